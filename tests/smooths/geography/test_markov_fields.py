import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pygam_direct import DataError, GAMWarning, bam, gam, load
from pygam_direct.linalg.laplacian import Laplacian
from pygam_direct.smooths.geography import smoothest

FIELDS = json.loads(Path(__file__).with_name("recorded.json").read_text())["fields"]
NAMES = list("abcdefghijkl")


def lattice(side):
    """The pairs of neighbours among the squares of a board."""
    cells = np.arange(side**2).reshape(side, side)
    across = np.column_stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()])
    return np.vstack([across, np.column_stack([cells[:-1].ravel(), cells[1:].ravel()])])


@pytest.fixture(scope="module")
def by_name(context):
    weighted = context["weighted"]
    return {name: list(weighted.index[weighted[name] < 0]) for name in NAMES}


@pytest.mark.parametrize("case", FIELDS, ids=lambda case: case["formula"][4:70])
def test_against_mgcv(case, areas, context):
    options = {"method": "REML", "context": context}
    fixed = gam(case["formula"], areas, sp=case["sp"], **options)
    ours = fixed.predict_interval(areas[:25])
    assert len(fixed.params) == case["size"]
    assert_allclose(ours["fit"], case["fit"], atol=1e-6)
    assert_allclose(ours["se"], case["se"], rtol=1e-4)
    assert_allclose(fixed.score, case["score"], rtol=1e-6)
    free = gam(case["formula"], areas, **options)
    assert_allclose(free.edf_total, case["edf"], atol=0.02)


def test_every_form_of_a_map_gives_one_fit(field, areas, context, by_name, geometry):
    shuffled = NAMES[5:] + NAMES[:5]
    positions = {a: [shuffled.index(b) + 1 for b in by_name[a]] for a in shuffled}
    adjacent = 1.0 * (context["weighted"] < 0)
    laplacian = np.diag(adjacent.sum()) - adjacent
    shapes = {
        name: {"type": "Polygon", "coordinates": [loop.tolist()]}
        for name, loop in context["polys"].items()
    }
    features = [
        {"type": "Feature", "id": "0", "properties": {"region": name}, "geometry": shape}
        for name, shape in shapes.items()
    ]
    indexed = [{"type": "Feature", "id": n, "geometry": s} for n, s in shapes.items()]
    forms = [
        {"nb": by_name},
        {"nb": positions},
        {"nb": {name: np.array(others, float) for name, others in positions.items()}},
        {"polys": shapes},
        {"polys": pd.Series(context["polys"])},
        {"polys": geometry("FeatureCollection", features=features[::-1])},
        {"polys": geometry("FeatureCollection", features=indexed)},
        {"penalty": laplacian.loc[shuffled, NAMES[::-1]]},
        {"penalty": laplacian.to_numpy()},
        {"penalty": sparse.csr_array(laplacian.to_numpy())},
    ]
    expected = gam(
        'z ~ s(region, bs="mrf")', areas, method="REML", neighbours={"region": by_name}
    )
    for form in forms:
        assert_allclose(field(**form).fittedvalues, expected.fittedvalues, atol=1e-8)


@pytest.mark.parametrize("first", [0, 1, 101])
def test_numbered_regions_list_each_other_by_name(field, areas, by_name, first):
    number = {name: first + position for position, name in enumerate(NAMES)}
    nb = {number[a]: [number[b] for b in by_name[a]] for a in NAMES[5:] + NAMES[:5]}
    numbered = field(data=areas.assign(region=areas["region"].map(number)), nb=nb)
    assert_allclose(numbered.fittedvalues, field(nb=by_name).fittedvalues, atol=1e-8)


def test_numbers_under_text_names_are_positions_as_in_r(field, areas, by_name):
    number = dict(zip(NAMES, map(str, range(12, 0, -1)), strict=True))
    nb = {number[a]: [NAMES.index(b) + 1 for b in by_name[a]] for a in NAMES}
    numbered = field(data=areas.assign(region=areas["region"].map(number)), nb=nb)
    assert_allclose(numbered.fittedvalues, field(nb=by_name).fittedvalues, atol=1e-8)


def test_a_region_without_data_is_the_weighted_mean_of_its_neighbours(
    field, areas, context, tmp_path
):
    model = field(data=areas[areas["region"] != "f"], penalty=context["weighted"])
    model.save(tmp_path / "map.gam")
    for each in (model, load(tmp_path / "map.gam")):
        fit = each.predict({"region": NAMES}).to_numpy()
        assert abs(context["weighted"].loc["f"] @ fit) < 1e-8


def test_a_small_k_is_raised(field, by_name):
    with pytest.warns(GAMWarning, match="k=1 is too small.*k=2"):
        assert len(field(", k=1", nb=by_name).params) == 2


def test_lanczos_finds_repeated_eigenvalues_and_passes_over_islands():
    laplacian = Laplacian(902, lattice(30))
    shares = np.full(902, 1 / 902)
    loadings, penalty = smoothest.of_graph(laplacian, shares, 40)
    chain = 2 - 2 * np.cos(np.pi * np.arange(30) / 30)
    exact = np.append(np.sort(np.add.outer(chain, chain).ravel())[37::-1], [0, 0]) * 902
    assert_allclose(penalty.root**2, exact, atol=1e-7)
    assert_allclose(loadings.T @ loadings / 902, np.eye(40), atol=1e-9)
    assert_allclose(loadings.T @ laplacian.sparse @ loadings, np.diag(exact), atol=1e-6)


def test_a_sparse_weighted_map_is_the_dense_one():
    rng = np.random.default_rng(0)
    pairs = lattice(13)
    matrix = Laplacian(169, pairs, strengths=rng.uniform(0.1, 3, len(pairs))).sparse
    region = np.arange(600) % 169
    data = pd.DataFrame({"region": region, "z": np.sin(region / 30) + rng.normal(size=600)})
    model = gam(
        'z ~ s(region, bs="mrf", xt=list(penalty=S)) ', data, sp=[2], context={"S": matrix}
    )
    X = np.eye(169)[region]
    S = matrix.toarray() / abs(matrix).sum(axis=0).max()
    hat = X @ np.linalg.solve(X.T @ X + 2 * S, X.T)
    assert_allclose(model.fittedvalues, hat @ data["z"], atol=1e-9)
    assert_allclose(model.edf_total, np.trace(hat))


@pytest.mark.parametrize("options", ["", "k=20, "])
def test_a_large_map_forms_no_square_of_regions(options):
    rng = np.random.default_rng(0)
    count = 70**2
    pairs = lattice(70)
    matrix = Laplacian(count, pairs, strengths=rng.uniform(1, 2, len(pairs))).sparse
    data = pd.DataFrame({"region": np.arange(count), "z": rng.normal(size=count)})
    formula = f'z ~ s(region, bs="mrf", {options}xt=list(penalty=S))'
    tracemalloc.start()
    bam(formula, data, sp=[1], context={"S": matrix})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * count**2 / 2


def test_bad_input(field, context, by_name):
    weighted = context["weighted"]
    apart = {name: loop + 10 * j for j, (name, loop) in enumerate(context["polys"].items())}
    from_zero = {a: [NAMES.index(b) for b in by_name[a]] for a in NAMES}
    cases = [
        ({"nb": from_zero}, "position in nb, from 1 to 12"),
        ({"nb": list(by_name.values())}, "must name each region"),
        ({"polys": list(apart.values())}, "must name each region"),
        ({"polys": apart}, "share a vertex exactly"),
        ({"polys": {"a": apart["a"]}}, "no entry for 'b'"),
        ({"polys": apart | {"m": apart["a"]}, "nb": by_name}, "differ in the regions 'm'"),
        ({"penalty": np.eye(5)}, "5 rows, but the data have 12"),
        ({"penalty": np.triu(weighted)}, "not symmetric"),
        ({"penalty": -weighted}, "negative eigenvalue"),
        ({"penalty": weighted * np.nan}, "missing or infinite"),
        ({"penalty": "S"}, "square matrix of numbers"),
    ]
    for xt, message in cases:
        with pytest.raises(DataError, match=message):
            field(**xt)
