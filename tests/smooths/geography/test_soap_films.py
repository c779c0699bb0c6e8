import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygam_direct import DataError, FormulaError, GAMWarning, bam, gam, load

FILMS = json.loads(Path(__file__).with_name("recorded.json").read_text())["films"]
ASHORE = pd.DataFrame({"x": [0.3, 5, 1e300, -0.5], "y": [0, 0, 0, 0], "t": 0.5})


@pytest.mark.parametrize("case", FILMS, ids=lambda case: case["formula"][4:60])
def test_against_mgcv(case, recorded, water, context):
    """mgcv moves knots and boundary to its grid, so the two agree only to that."""
    model = gam(
        case["formula"], water, method="REML", knots=recorded["knots"], context=context
    )
    ours = model.predict_interval(water[:25])
    assert len(model.params) == case["size"]
    assert np.all(abs(ours["fit"] - case["fit"]) < 0.25 * np.array(case["se"]))
    assert_allclose(ours["se"], case["se"], rtol=0.08)
    assert_allclose(model.edf_total, case["edf"], rtol=0.02)


def test_every_form_of_a_boundary_gives_one_fit(film, recorded, geometry):
    loops = [np.column_stack([loop["x"], loop["y"]]) for loop in recorded["lake"]]
    rings = [[(x, y, 7.0) for x, y in [*loop, loop[0]]] for loop in loops]
    polygon = {"type": "Polygon", "coordinates": rings}
    forms = [
        loops,
        [loop.tolist() for loop in loops],
        np.vstack([loops[0], [np.nan, np.nan], loops[1]]),
        [pd.DataFrame(loop)[["y", "x"]] for loop in recorded["lake"]],
        polygon,
        geometry("MultiPolygon", coordinates=[rings]),
        geometry("FeatureCollection", features=[{"type": "Feature", "geometry": polygon}]),
    ]
    expected = film().fittedvalues
    for form in forms:
        assert_allclose(film(bnd=form).fittedvalues, expected, atol=1e-10)


def test_units_and_origin_do_not_matter(film, recorded, water):
    def moved(table):
        table = pd.DataFrame(table)
        return table.assign(x=5e5 + 1e4 * table["x"], y=6e6 + 1e4 * table["y"])

    other = film(bnd=[moved(loop) for loop in recorded["lake"]], data=moved(water))
    assert_allclose(other.fittedvalues, film().fittedvalues, atol=1e-5)


def test_separate_waters_each_have_their_own_level(film):
    rng = np.random.default_rng(0)
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    data = pd.DataFrame(rng.uniform(size=(200, 2)), columns=["x", "y"])
    data.loc[100:, "x"] += 1.001
    truth = 5.0 * (data["x"] > 1)
    data["z"] = truth + rng.normal(0, 0.1, 200)
    model = film(bnd=[square, square + np.array([1.001, 0])], data=data)
    assert abs(model.fittedvalues - truth).max() < 0.1


def test_predictions_outside_are_missing_and_survive_saving(film, tmp_path):
    model = film()
    model.save(tmp_path / "film.gam")
    expected = model.predict_interval(ASHORE)
    assert expected.isna().all(axis=1).tolist() == [True, True, True, False]
    assert model.predict(ASHORE).isna().tolist() == [True, True, True, False]
    for copy in (load(tmp_path / "film.gam"), pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.predict_interval(ASHORE), expected, rtol=1e-9)


@pytest.mark.parametrize("fitter", [gam, bam])
def test_data_outside_are_named(film, water, fitter):
    data = pd.concat([water, ASHORE[:2].assign(z=1).set_axis(["island", "far"])])
    with pytest.raises(DataError, match=r"2 points outside.*\(0.3, 0\), \(5, 0\)") as info:
        film(data=data, fitter=fitter)
    assert "'island', 'far'" in str(info.value)


def test_knots_at_the_edge_do_no_harm(film, recorded):
    knots = recorded["knots"]
    plain = film(knots=knots)
    near = film(knots={"x": [*knots["x"], 0], "y": [*knots["y"], 1 - 1e-5]})
    assert len(near.params) == len(plain.params) + 1
    assert abs(near.fittedvalues - plain.fittedvalues).max() < 0.1
    for x, y in [(0, 1), (0.3, 0), (knots["x"][0], knots["y"][0])]:
        with pytest.warns(GAMWarning, match=rf"leaves out 1 of its.*\({x}, {y}\)"):
            other = film(knots={"x": [*knots["x"], x], "y": [*knots["y"], y]})
        assert_allclose(other.fittedvalues, plain.fittedvalues, atol=1e-6)


def test_bam_on_more_rows_than_its_sample_is_gam(film):
    """Rounded coordinates would fall outside a slanting boundary."""
    rng = np.random.default_rng(2)
    x, y = np.sort(rng.uniform(size=(2, 60_000)), axis=0)
    data = pd.DataFrame({"x": x, "y": y, "z": np.sin(6 * x * y) + rng.normal(size=60_000)})
    term = 's(x, y, bs="so", xt=list(bnd=bnd, nmax=30, max.knots=8))'
    triangle = [[0, 0], [1, 1], [0, 1]]
    large = film(term, triangle, data, fitter=bam)
    assert_allclose(large.fittedvalues, film(term, triangle, data).fittedvalues, atol=1e-4)
    data.loc[31_234, ["x", "y"]] = [0.5, 0.4]
    with pytest.raises(DataError, match=r"1 point outside.*\(0.5, 0.4\)"):
        film(term, triangle, data, fitter=bam)


def test_a_film_for_each_level_is_the_film_of_its_rows(film, water, recorded):
    data = water.assign(half=np.where(water["t"] < 0.5, "a", "b"))
    term = 's(x, y, bs="so", fx=TRUE, k=5, {xt}'
    both = film(f"half + {term}, by=half)", data=data, knots=recorded["knots"])
    own = film(f"{term})", data=data[data["half"] == "b"], knots=recorded["knots"])
    assert_allclose(both.fittedvalues[own.fittedvalues.index], own.fittedvalues, atol=1e-7)


def test_a_slope_is_taken_without_leaving_the_boundary(film, water):
    model = film()
    rows = pd.concat([water[:20], water[:1].assign(x=0.01, y=0.9989)])
    step = 1e-7
    slopes = (model.predict(rows.assign(y=rows["y"] + step)) - model.predict(rows)) / step
    assert_allclose(model.average_effect("y", rows)["fit"], slopes.mean(), rtol=0.01)


def test_other_terms_are_drawn_at_a_place_inside(film, water):
    ring = water[np.hypot(water["x"], water["y"]) > 0.45]
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    model = film('s(t, k=4) + s(x, y, bs="so", {xt})', [square, 0.3 * square], ring)
    assert np.isfinite(model.plot_data("s(t)", scale="response")["fit"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"term": 's(x, y, bs="so")'}, "needs a boundary"),
        ({"term": 's(x, y, bs="so", k=c(5, 5, 5), {xt})'}, "has 2 loops"),
        ({"term": 'te(x, y, t, bs=c("so", "cr"), d=c(2, 1), {xt})'}, 'once with bs="sf"'),
        ({"term": 's(x, y, bs="so", xt=list(bnd=bnd, nmax=1e6))'}, "from 10 to 2000"),
        ({"bnd": [{"u": [0, 1, 1], "v": [0, 0, 1]}]}, "Name its coordinates 'x', 'y'"),
        ({"bnd": [{"x": [0, 1, 1], "y": [0, 0, 1], "f": [0, 0, 0]}]}, "known values"),
        ({"bnd": [[0, 1, 1], [0, 0, 1]]}, r"shape \(2, 3\)"),
        ({"bnd": [[0, 0], [1, 1], [0, 0]]}, "fewer than three"),
        ({"bnd": [[0, 0], [1, 1], [2, 2]]}, "no area"),
        ({"bnd": [[0, 0], [1, np.nan], [2, 0]]}, "two finite numbers"),
        ({"bnd": {"type": "Point", "coordinates": [0, 0]}}, "bounds no area"),
        ({"bnd": [[[0, 0], [1, 0], [1, 1]], [[0, 0], [0, 1], [1, 1]]]}, "one edge twice"),
        ({"bnd": "lake"}, "holds a str"),
        ({"knots": {"x": [0, 0.1]}}, "as many values of both"),
        ({"knots": {"x": [5], "y": [5]}}, "only knots outside"),
    ],
)
def test_bad_input(film, options, message):
    with pytest.raises((DataError, FormulaError), match=message):
        film(**options)
