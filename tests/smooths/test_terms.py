"""Names, counts, regions, summation and side constraints."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import pygam_direct
from pygam_direct.errors import DataError
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import Categorical, Numeric
from pygam_direct.smooths.build import count_coefficients


@pytest.mark.parametrize(
    ("terms", "labels", "names"),
    [
        (
            "s(x, by=w) + te(x, z)",
            ["s(x):w", "te(x,z)"],
            ["s(x):w", "te(x,z)1", "te(x,z)2"],
        ),
        ("g + s(x, by=g)", ["s(x):g[a]", "s(x):g[b]"], ["s(x):g[a]", "s(x):g[b]"]),
        (
            "g + s(x, by=g, id=1) + s(z, id=1)",
            ["s(x):g[a]", "s(x):g[b]", "s(z)"],
            ["s(x):g[a]"] * 3,
        ),
        (
            "stage + s(x, fx=TRUE) + s(x, by=stage)",
            ["s(x)", "s(x):stage[b]", "s(x):stage[c]"],
            ["s(x):stage[b]", "s(x):stage[c]"],
        ),
        ('s(x) + s(x, bs="cc")', ["s(x)", "s(x)#2"], ["s(x)", "s(x)#2"]),
    ],
)
def test_labels_and_names(build, terms, labels, names):
    smooths = build(terms)
    assert [smooth.label for smooth in smooths] == labels
    assert [
        parameter.name for smooth in smooths for parameter in smooth.parameters
    ] == names


def test_sp_in_the_formula(build):
    smooths = build("te(x, z, sp=c(-1, 3)) + s(w, sp=0, id=1) + s(lon, id=1)")
    assert [p.fixed for smooth in smooths for p in smooth.parameters] == [None, 3, 0, 0]


def test_counting_builds_nothing(columns):
    names = [f"v{j}" for j in range(30)]
    specs = parse(
        f"y ~ te(x, z, k=1000000000, by=f) + s({', '.join(names)})"
    ).predictor.smooths
    counts = count_coefficients(specs, {**columns, **dict.fromkeys(names, columns["x"])})
    assert counts[0] == ("te(x,z):f", 3 * 10**18)
    assert counts[1][1] == math.comb(45, 30) + 100


def test_matrices_sum_the_smooth_over_their_columns(build, columns):
    (smooth,) = build("te(heat, lag, k=4, by=dose)")
    parts = [
        {name: Numeric(columns[name].values[:, j]) for name in ("heat", "lag", "dose")}
        for j in range(4)
    ]
    assert_allclose(smooth.basis(columns), sum(map(smooth.basis, parts)), atol=1e-12)


@pytest.mark.parametrize(
    ("options", "size"), [("k=4", 14), ("k=4, fx=TRUE", 12), ("k=4, by=dose", 16)]
)
def test_functions_of_the_lag_alone_are_constrained_away(build, columns, options, size):
    (smooth,) = build(f"te(heat, lag, {options})")
    assert smooth.size == size
    model = np.hstack([np.ones((100, 1)), smooth.basis(columns)])
    roots = [np.pad(penalty.dense_root(), ((0, 0), (1, 0))) for penalty in smooth.penalties]
    assert np.linalg.matrix_rank(np.vstack([model, *roots]), tol=1e-8) == size + 1


@pytest.mark.parametrize("terms", ["s(v)", 's(v, bs="ds")', 's(v, bs="gp")'])
def test_training_columns_equal_predicted_ones_despite_an_outlier(build, terms):
    data = {"v": Numeric(np.r_[np.linspace(0, 1, 199), 300])}
    (item,) = build(terms, data, whole=True)
    assert (
        np.abs(item.raw - item.smooth.raw(data)) <= 1e-10 * np.abs(item.raw).max(axis=0)
    ).all()


def test_a_point_constraint_of_two_covariates(build):
    (smooth,) = build("te(x, z, pc=c(0.3, 1))")
    assert smooth.size == 24
    assert_allclose(
        smooth.basis({"x": Numeric(np.array([0.3])), "z": Numeric(np.ones(1))}),
        0,
        atol=1e-13,
    )


def test_a_constant_by_is_centred(build):
    assert [
        build("s(x, by=c)", {"c": c})[0].size for c in (np.full(100, 2), np.arange(100))
    ] == [9, 10]


@pytest.mark.parametrize(
    "spell", [int, float, str, np.int32, np.float64, lambda n: f"{n}.0"]
)
def test_regions_match_by_value_and_may_have_no_data(build, spell):
    chain = {
        spell(n): [m for m in (n - 1, float(n + 1)) if 1 <= m <= 4] for n in range(4, 0, -1)
    }
    data = {"region": Categorical(np.arange(100) % 3, ("1", "2", "4"))}
    (smooth,) = build('s(region, bs="mrf", by=w)', data, neighbours={"region": chain})
    names = smooth.regions["region"]
    assert [float(name) for name in names] == [1, 2, 4, 3]
    laplacian = [[1, -1, 0, 0], [-1, 2, 0, -1], [0, 0, 1, -1], [0, -1, -1, 2]]
    assert_allclose(
        smooth.penalties[0].matrix() / smooth.parameters[0].scaling, laplacian, atol=1e-14
    )
    new = {
        "region": Categorical(np.array([0, 1]), (names[3], "2")),
        "w": Numeric(np.ones(2)),
    }
    assert smooth.basis(new).tolist() == [[0, 0, 0, 1], [0, 1, 0, 0]]
    with pytest.raises(DataError, match="not on the map"):
        smooth.basis({**new, "region": Categorical(np.array([0, 0]), ("9",))})


@pytest.mark.parametrize("k", ["", ", k=5"])
def test_each_island_has_a_free_level(build, neighbours, k):
    islands = {
        name: [other for other in others if "i" not in (name, other)]
        for name, others in neighbours.items()
    }
    (smooth,) = build(f's(region, bs="mrf"{k})', neighbours={"region": islands})
    assert np.linalg.matrix_rank(smooth.penalties[0].dense_root()) == smooth.size - 1


def test_a_region_without_data_is_the_mean_of_its_neighbours(table, neighbours):
    model = pygam_direct.gam(
        'y ~ s(sparse, bs="mrf")', table, neighbours={"sparse": neighbours}, sp=[0.1]
    )
    at = model.predict({"sparse": ["e", *neighbours["e"]]}).to_numpy()
    assert np.ptp(at) > 0.1
    assert_allclose(at[0], at[1:].mean(), rtol=1e-9)


@pytest.mark.parametrize(
    "terms",
    [
        "s(x) + s(z) + s(x, z)",
        "s(x) + s(z) + t2(x, z)",
        "te(x, z, k=4) + te(z, w, k=4) + s(z)",
    ],
)
def test_side_constraints_identify_the_model_and_lose_nothing(build, columns, terms):
    smooths = build(terms)
    joint = np.hstack([np.ones((100, 1)), *(smooth.basis(columns) for smooth in smooths)])
    roots = [
        np.vstack([np.empty((0, s.size)), *(p.dense_root() for p in s.penalties)])
        for s in smooths
    ]
    penalised = np.vstack([joint, block_diag(np.empty((0, 1)), *roots)])
    assert np.linalg.matrix_rank(penalised, tol=1e-7) == joint.shape[1]
    apart = [build(term)[0].basis(columns) for term in terms.split(" + ")]
    rank = np.linalg.matrix_rank(joint, tol=1e-7)
    assert np.linalg.matrix_rank(np.hstack([joint, *apart]), tol=1e-7) == rank


def test_few_rows_cost_only_the_shared_unpenalised_functions(build, columns):
    few = {name: column.take(slice(30)) for name, column in columns.items()}
    assert [smooth.size for smooth in build("s(x) + s(z) + te(x, z)", few)] == [9, 9, 22]
