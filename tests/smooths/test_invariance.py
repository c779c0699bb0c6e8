"""What must not change a smooth: the order and number of rows, units, and pickling."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct.frame.columns import UNSEEN, Categorical, Numeric
from pygam_direct.linalg.algebra import row_kronecker

OF_ONE_COVARIATE = [
    f's(v, bs="{bs}")' for bs in ("tp", "ts", "cr", "cs", "cc", "ps", "cp", "bs", "ad")
]
UNIT_FREE = [
    *OF_ONE_COVARIATE,
    "s(v, m=3)",
    'te(v, z, bs=c("tp", "cr"))',
    "ti(v, z)",
    "t2(v, z)",
    's(v, f, bs="fs")',
    's(v, f, bs="sz")',
    *(f's(v, f, bs="fs", xt="{bs}")' for bs in ("cr", "cs", "cc", "ps", "bs")),
    's(v, f, bs="fs", xt="ps", m=3)',
    "t2(v, z, full=TRUE)",
    "s(v, xt=list(max.knots=30, seed=1))",
    's(v, shape="convex")',
    "s(v) + te(v, z)",
    "s(v, by=w) + te(v, z, by=w)",
]
ALL = [
    *UNIT_FREE,
    "s(v, z)",
    's(v, bs="ds")',
    's(v, z, bs="gp")',
    's(lat, lon, bs="sos")',
    's(region, bs="mrf")',
    's(region, bs="mrf", k=5)',
    's(v, f, bs="re")',
    "f + s(v, by=f)",
    "te(heat, lag, k=4, by=dose)",
]


@pytest.fixture(scope="module")
def data(columns):
    """Whole numbers survive an offset of 1e9 exactly."""
    return {**columns, "v": Numeric(np.round(columns["x"].values * 1e5))}


def assert_same(first, first_data, second, second_data):
    for one, other in zip(first, second, strict=True):
        assert_allclose(
            one.basis(first_data), other.basis(second_data), rtol=1e-6, atol=1e-7
        )
        for ours, theirs in zip(one.penalties, other.penalties, strict=True):
            assert_allclose(ours.matrix(), theirs.matrix(), atol=1e-6 * ours.matrix().max())


@pytest.mark.parametrize("terms", ALL)
def test_row_order(build, data, terms):
    order = np.random.default_rng(0).permutation(100)
    assert_same(
        build(terms, data),
        data,
        build(terms, {k: c.take(order) for k, c in data.items()}),
        data,
    )


@pytest.mark.parametrize("terms", UNIT_FREE)
@pytest.mark.parametrize(("scale", "offset"), [(1, 1e9), (1e-14, 0), (1e4, 0)])
def test_units(build, data, terms, scale, offset):
    changed = {**data, "v": Numeric(data["v"].values * scale + offset)}
    assert_same(build(terms, data), data, build(terms, changed), changed)


@pytest.mark.parametrize("terms", ["s(v, z)", 's(v, z, bs="ds")', 's(v, z, bs="gp")'])
def test_offset_of_an_isotropic_smooth(build, data, terms):
    near = {"v": data["v"], "z": Numeric(np.round(data["z"].values * 1e4))}
    far = {name: Numeric(column.values + 1e9) for name, column in near.items()}
    (one,), (other,) = build(terms, near), build(terms, far)
    assert_allclose(
        one.basis(near), other.basis(far), atol=1e-7 * np.abs(one.basis(near)).max()
    )


def test_even_knots_give_one_basis_in_any_units(build):
    years = np.random.default_rng(0).integers(0, 25, 200).astype(float)
    tables = [
        {"v": Numeric(years * scale + offset)}
        for scale, offset in [(1, 0), (0.1, 0), (7.3, 1990), (1e-9, 0)]
    ]
    for table in tables[1:]:
        assert_same(build("s(v)", tables[0]), tables[0], build("s(v)", table), table)


@pytest.mark.parametrize("terms", ["s(a)", "s(a, b, k=10)"])
def test_a_subset_of_knots_does_not_depend_on_row_order(build, terms):
    a, b = np.random.default_rng(0).random((2, 2300))
    data, backwards = {"a": Numeric(a), "b": Numeric(b)}, {"a": a[::-1], "b": b[::-1]}
    smooths = build(terms, data)
    assert len(smooths[0].margins[0].basis.knots) == 2000
    assert_same(smooths, data, build(terms, backwards), data)


@pytest.mark.parametrize(
    "terms",
    [
        "s(x, xt=list(max.knots=40{}))",
        's(x, z, bs="gp", xt=list(max.knots=40{}))',
        's(x, f, bs="fs", xt=list(bs="ds", max.knots=40{}))',
        "te(w, x, z, d=c(1, 2), xt=list(max.knots=40{}))",
        'te(w, x, bs="tp", xt=list(NULL, list(max.knots=40{})))',
    ],
)
def test_xt_sets_the_size_and_the_seed_of_the_subset(build, terms):
    subsets = set()
    for seed in ("", ", seed=1", ", seed=1", ", seed=2"):
        basis = build(terms.format(seed))[0].margins[-1].basis
        knots = getattr(basis, "inner", basis).knots
        assert len(np.unique(knots, axis=0)) == 40
        subsets.add(knots.tobytes())
    assert len(subsets) == 3


@pytest.mark.parametrize("terms", ALL)
def test_any_number_of_rows(build, data, terms):
    smooth = pickle.loads(pickle.dumps(build(terms, data)[-1]))
    whole = smooth.basis(data)
    for rows in (np.arange(0), np.array([7]), np.arange(4500) % 100):
        part = smooth.basis({name: column.take(rows) for name, column in data.items()})
        assert part.shape == (len(rows), smooth.size)
        assert_allclose(part, whole[rows], atol=1e-9 * np.abs(whole).max())


def leaves(value):
    if dataclasses.is_dataclass(value):
        assert value.__dataclass_params__.frozen
        value = tuple(vars(value).values())
    return (
        [leaf for part in value for leaf in leaves(part)]
        if isinstance(value, tuple)
        else [value]
    )


@pytest.mark.parametrize("terms", ALL)
def test_a_smooth_is_plain_data(build, data, terms):
    for leaf in leaves(tuple(build(terms, data))):
        assert (
            leaf.dtype.kind in "fi"
            if isinstance(leaf, np.ndarray)
            else type(leaf) in (str, int, float, bool, type(None))
        )


@pytest.mark.parametrize("bs", ["tp", "cr", "ps", "bs"])
def test_extrapolation_follows_the_tangent(build, columns, bs):
    (smooth,), x = build(f's(x, bs="{bs}")'), columns["x"].values
    reach = 0.001 * np.ptp(x) * (bs in ("ps", "bs"))
    for end, side in ((x.min() - reach, -1), (x.max() + reach, 1)):
        inside, at, *beyond = smooth.basis(
            {"x": Numeric(end + side * np.array([-1e-6, 0, 1, 1e6]))}
        )
        assert_allclose(beyond[0] - at, (at - inside) / 1e-6, atol=1e-3)
        assert_allclose((beyond[1] - at) / 1e6, beyond[0] - at, atol=1e-9)


@pytest.mark.parametrize("bs", ["cc", "cp"])
def test_cyclic_bases_wrap(build, bs):
    (smooth,), x = (
        build(f's(x, bs="{bs}")', knots={"x": [-0.5, 1.5]}),
        np.linspace(-0.5, 1.5, 21),
    )
    for turns in (-3, 1):
        assert_allclose(
            smooth.basis({"x": Numeric(x + 2 * turns)}),
            smooth.basis({"x": Numeric(x)}),
            atol=1e-12,
        )


@pytest.mark.parametrize(
    "terms", ['s(f, bs="re")', 's(x, f, bs="fs")', 'te(x, f, bs=c("cr", "re"))']
)
def test_an_unseen_level_of_a_random_effect_adds_zero(build, terms):
    (smooth,) = build(terms)
    rows = smooth.basis(
        {
            "x": Numeric(np.full(2, 0.5)),
            "f": Categorical(np.array([UNSEEN, 1]), ("a", "b", "c")),
        }
    )
    assert smooth.random
    assert rows.any(axis=1).tolist() == [False, True]


@pytest.mark.parametrize(
    "terms",
    ["s(x)", "te(x, z)", "ti(x, z)", "t2(x, z)", "s(x, m=c(2, 0))", 's(region, bs="mrf")'],
)
def test_means_of_all_rows_centre_a_basis_built_from_a_sample(build, columns, terms):
    def means(margins):
        return row_kronecker([margin.evaluate(columns) for margin in margins]).mean(axis=0)

    (smooth,) = build(
        terms,
        {name: column.take(slice(40)) for name, column in columns.items()},
        means=means,
    )
    assert_allclose(
        means(smooth.margins[:1])
        if smooth.transform is None
        else smooth.basis(columns).mean(axis=0),
        0,
        atol=1e-9,
    )


def test_many_levels_stay_cheap(build):
    rng = np.random.default_rng(0)
    data = {
        "id": Categorical(np.arange(50000), tuple(map(str, range(50000)))),
        "t": rng.integers(0, 50, 50000),
    }
    for item in build(
        's(id, bs="re") + s(id, t, bs="re") + s(t, id, bs="fs", k=4)',
        data,
        whole=True,
        select=True,
    ):
        assert item.raw is None
        assert item.smooth.transform is None
        assert all(penalty.is_diagonal for penalty in item.smooth.penalties)
