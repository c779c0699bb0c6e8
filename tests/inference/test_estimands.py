"""Conditional predictions, contrasts, average effects and references."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import pygam_direct as pg
from pygam_direct import GAMError, GAMWarning

DATA = pd.read_csv(Path(__file__).parent / "diagnostics.csv")
A = DATA.head(6)
B = DATA.tail(6)
FIVE = ["fit", "se", "lower", "upper", "p_value"]


@cache
def counts():
    formula = 'count ~ f + s(x) + s(log(z)) + s(g, bs="re") + offset(log(area))'
    return pg.gam(formula, DATA, pg.poisson, method="REML")


@cache
def hits():
    return pg.gam("hit ~ f + s(x) + w", DATA, pg.binomial, method="REML")


@pytest.mark.parametrize(
    ("response", "ours", "theirs"),
    [
        ("hit", pg.binomial(), sm.families.Binomial()),
        ("hit", pg.binomial("probit"), sm.families.Binomial(sm.families.links.Probit())),
        ("count", pg.poisson(), sm.families.Poisson()),
    ],
)
def test_average_effects_equal_statsmodels(response, ours, theirs):
    data = DATA.assign(high=DATA["t"] > 12)
    formula = f"{response} ~ high + x + w"
    model = pg.gam(formula, data, ours)
    margins = smf.glm(formula, data, family=theirs).fit(tol=1e-13).get_margeff(dummy=True)
    found = pd.concat([model.average_effect(name) for name in ("high", "x", "w")])
    assert found.columns.tolist() == FIVE
    assert_allclose(found["fit"], margins.margeff, rtol=1e-6)
    assert_allclose(found["se"], margins.margeff_se, rtol=1e-5)
    assert_allclose(found["p_value"], margins.pvalues, rtol=1e-3)
    assert_allclose(found[["lower", "upper"]], margins.conf_int(), rtol=1e-4)


@pytest.mark.parametrize(
    ("kind", "scale"),
    [("ratio", np.log), ("odds_ratio", lambda p: np.log(p / (1 - p)))],
)
def test_ratios_agree_with_posterior_draws(kind, scale):
    model = hits()
    # Near the estimate, where the delta method is exact.
    draws = model.sample(draws=40_000, kind="coefficients", method="normal")
    near = model.params.to_numpy() + (draws - model.params.to_numpy()) / 1000
    a, b = (1 / (1 + np.exp(-near @ model.lpmatrix(rows).to_numpy().T)) for rows in (A, B))
    logs = scale(a) - scale(b)
    found = model.contrast(A, B, kind)
    assert found.index.equals(A.index)
    assert_allclose(np.log(found["fit"]), logs.mean(axis=0), atol=1e-4)
    assert_allclose(found["se"] / found["fit"], 1000 * logs.std(axis=0), rtol=0.015)
    assert_allclose(
        np.log(found["upper"] / found["fit"]), 1960 * logs.std(axis=0), rtol=0.015
    )


def test_a_simultaneous_contrast_holds_whole_curves_at_its_level():
    model = counts()
    grid = model.conditional("x", n=40)
    options = {"type": "link", "exclude": "s(g)"}
    band = model.contrast(grid, grid.assign(f="a").iloc[[7]], simultaneous=True, **options)
    rows = pd.concat([grid, grid.assign(f="a").iloc[[7]]])
    draws = np.log(model.sample(rows, 10_000, exclude="s(g)", method="normal", seed=3))
    curves = draws[:, :-1] - draws[:, -1:]
    inside = (band["lower"].to_numpy() - 1e-9 <= curves) & (
        curves <= band["upper"].to_numpy() + 1e-9
    )
    assert inside.all(axis=1).mean() == pytest.approx(0.95, abs=0.01)


def test_a_contrast_counts_offsets_and_leaves_a_gap_for_a_missing_value():
    doubled = A.assign(area=2 * A["area"], x=A["x"].where(A.index != 2))
    found = counts().contrast(doubled, A, "ratio")
    assert_allclose(found["fit"], [2, 2, np.nan, 2, 2, 2])


def test_averages_by_group_are_those_of_each_groups_rows():
    model = counts()
    found = model.average_effect("f", by="g")
    for group, rows in DATA.groupby("g"):
        change = model.predict(rows.assign(f="c")) - model.predict(rows.assign(f="a"))
        assert found.loc[("c", group), "fit"] == pytest.approx(change.mean())
        assert_allclose(found.xs(group, level="g"), model.average_effect("f", rows))


def test_an_average_slope_follows_the_units_of_its_column():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(100 * DATA["x"], "D")
    slopes = [
        pg.gam("y ~ s(x)", DATA.assign(x=x)).average_effect("x")[["fit", "se"]] * unit
        for x, unit in [(DATA["x"], 1), (1e9 + 1000 * DATA["x"], 1000), (days, 100)]
    ]
    assert_allclose(slopes[1], slopes[0], rtol=1e-4)
    assert_allclose(slopes[2], slopes[0], rtol=1e-4)


def test_conditional_holds_the_rest_typical_and_leaves_out_random_effects():
    model = counts()
    found = model.conditional("z", "f", n=3, at={"area": 1.0})
    rows = pd.DataFrame(
        {
            "z": np.tile(np.linspace(DATA["z"].min(), DATA["z"].max(), 3), 3),
            "f": np.repeat(list("abc"), 3),
            "x": DATA["x"].median(),
            "area": 1.0,
        }
    )
    expected = model.predict_interval(rows, exclude="s(g)")
    assert found.columns.tolist() == [*rows, *expected]
    assert_allclose(found[["z", "x"]], rows[["z", "x"]])
    assert_allclose(found[expected.columns], expected)
    assert (model.conditional("z", n=2)["f"] == DATA["f"].mode()[0]).all()
    by_group = model.conditional("g")
    assert_allclose(by_group["fit"], model.predict(by_group))


def test_a_reference_gives_the_contrast_of_two_predictions():
    model = counts()
    found = model.partial_effect("s(log(z))", at=A, reference={"z": 5}, exponentiate=True)
    expected = model.contrast(A, A.assign(z=5.0), "ratio")
    assert_allclose(found[FIVE[:4]], expected[FIVE[:4]], rtol=1e-9)
    at_reference = model.partial_effect("s(x)", at={"x": [0.3]}, reference={"x": 0.3})
    assert at_reference[["fit", "se"]].to_numpy().tolist() == [[0, 0]]


def test_a_sparse_model_gives_what_a_dense_one_does():
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(250), 4)
    data = pd.DataFrame({"id": pd.Categorical(group), "x": rng.random(1000)})
    data["y"] = rng.poisson(np.exp(np.sin(3 * data["x"]) + rng.normal(0, 0.5, 250)[group]))
    model = pg.gam('y ~ s(x) + s(id, bs="re")', data, pg.poisson, method="REML")
    assert model._model.posterior.coordinates.groups
    X = model.lpmatrix().to_numpy()
    V = model.cov_params().to_numpy()
    mean = model.fittedvalues.to_numpy()

    def errors(gradients):
        return np.sqrt(((gradients @ V) * gradients).sum(axis=1))

    gradients = mean[:, None] * X
    found = model.contrast(data, data.iloc[::-1])
    assert_allclose(found["se"], errors(gradients - gradients[::-1]), rtol=1e-7)
    own = model.params.index.str.startswith("s(x)")
    found = model.partial_effect("s(x)", at=data, with_intercept=True)
    assert_allclose(found["se"], errors(np.where(own, X, X.mean(axis=0))), rtol=1e-7)
    assert_allclose(model.influence()["leverage"], mean * errors(X) ** 2, rtol=1e-5)
    moved = [data.assign(x=data["x"] + step) for step in (1e-5, -1e-5)]
    above, below = (model.predict(rows) @ model.lpmatrix(rows) / 1000 for rows in moved)
    slope = (above - below).to_numpy()[None] / 2e-5
    assert_allclose(model.average_effect("x")["se"], errors(slope), rtol=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.conditional("X"), "Did you mean 'x'"),
        (lambda m: m.conditional(["x", "f"]), "separate arguments"),
        (lambda m: m.conditional("x", at={"f": "q"}), "Its levels are 'a', 'b', 'c'"),
        (lambda m: m.conditional("x", at={"z": [1, 2]}), "name the column"),
        (lambda m: m.contrast(A, B.head(2)), "a has 6 rows and b has 2"),
        (lambda m: m.contrast(A, B, "ratio", "link"), "means nothing on the link scale"),
        (lambda m: m.contrast(A, B, "odds_ratio"), "compares probabilities"),
        (lambda m: m.contrast(A, B, parameter=1), "this model has one"),
        (lambda m: m.average_effect("w"), "no column that the model predicts from"),
        (lambda m: m.average_effect("x", by="t"), "pass a table that has it as newdata"),
        (lambda m: m.partial_effect("s(x)", reference={"z": 1}), "no covariate of"),
        (lambda m: m.partial_effect("s(x)", reference=0.5), "a value by covariate"),
    ],
)
def test_a_wrong_request_names_its_cause(call, message):
    with pytest.raises(GAMError, match=message):
        call(counts())


def test_a_ratio_needs_a_link_that_has_one():
    with pytest.raises(GAMError, match="no ratio under the identity link"):
        pg.gam("y ~ s(x)", DATA).partial_effect("s(x)", exponentiate=True)
    with pytest.raises(GAMError, match="needs predictions that are positive"):
        pg.gam("y ~ s(x)", DATA).contrast(DATA, A.head(1), "ratio")
    with pytest.raises(GAMError, match="no ratio for the mean of gaulss"):
        pg.gam(["y ~ s(x)"], DATA, pg.gaulss).partial_effect("s(x)", exponentiate=True)


def test_a_value_outside_the_data_is_warned_of():
    with pytest.warns(GAMWarning, match="reference of x is outside the range"):
        counts().partial_effect("s(x)", reference={"x": 2})
    with pytest.warns(GAMWarning, match="'z' outside the range"):
        counts().conditional("x", at={"z": 20})
