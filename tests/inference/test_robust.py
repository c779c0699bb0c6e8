"""Tests of constraints, sandwiches, influence and autocorrelation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.stats.contrast import ContrastResults
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tsa.stattools import acf

import pygam_direct as pg
from pygam_direct import GAMError, GAMWarning

DATA = pd.read_csv(Path(__file__).parent / "diagnostics.csv")
CONSTRAINTS = "f[T.b] - f[T.c] = 0, 2 * x + w = 0.5"


def both(response):
    formula = f"{response} ~ f + x + w"
    if response == "y":
        return pg.gam(formula, DATA), smf.ols(formula, DATA).fit()
    theirs = smf.glm(formula, DATA, family=sm.families.Poisson()).fit(tol=1e-13)
    return pg.gam(formula, DATA, pg.poisson), theirs


def series(rho, groups=20, length=40):
    rng = np.random.default_rng(1)
    errors = signal.lfilter([1], [1, -rho], rng.normal(size=(groups, length))).ravel()
    data = pd.DataFrame({"id": np.repeat(np.arange(groups), length)})
    data["time"] = np.tile(np.arange(length), groups)
    return data.assign(start=data["time"] == 0, y=np.sin(data["time"] / 6) + errors)


@pytest.mark.parametrize("response", ["y", "count"])
def test_tests_of_constraints_equal_statsmodels(response):
    ours, theirs = both(response)
    found = ours.t_test(CONSTRAINTS)
    assert isinstance(found, ContrastResults)
    assert_allclose(found.summary_frame(), theirs.t_test(CONSTRAINTS).summary_frame(), 1e-5)
    found = ours.wald_test(CONSTRAINTS)
    expected = theirs.wald_test(CONSTRAINTS, scalar=True)
    assert found.distribution == expected.distribution
    assert_allclose(
        [found.statistic, found.pvalue], [expected.statistic, expected.pvalue], 1e-5
    )


def test_a_constraint_may_name_a_smooths_coefficient_or_be_a_matrix():
    model = pg.gam("y ~ f + s(x)", DATA)
    row = (model.params.index == "s(x).2") * 1.0
    robust = model.cov_params("sandwich")
    for constraint in ("s(x).2 = 0", row):
        found = model.t_test(constraint, cov_p=robust)
        assert_allclose(found.effect, model.params["s(x).2"])
        assert_allclose(found.sd**2, robust.loc["s(x).2", "s(x).2"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f[T.d] = 0", "no coefficient 'f\\[T.d\\]'"),
        ("x * w = 0", "no linear constraint"),
        ("x = 0, x = 1", "contradict"),
        ("x - x = 0", "no variance"),
    ],
)
def test_a_wrong_constraint_is_named(text, message):
    with pytest.raises(GAMError, match=message):
        both("y")[0].wald_test(text)


def test_anova_of_one_model_has_the_tests_of_its_summary():
    model = pg.gam("y ~ f + w + s(x)", DATA)
    summary = model.summary()
    expected = pd.concat([summary.terms["p_value"], summary.smooth["p_value"]])
    assert pg.anova(model)["p_value"].to_dict() == expected.to_dict()


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_weighted_sandwich_is_hc1_in_any_unit_of_weight(unit):
    model = pg.gam("y ~ f + x", DATA, weights=unit * DATA["area"])
    expected = smf.wls("y ~ f + x", DATA, weights=DATA["area"]).fit(cov_type="HC1")
    assert_allclose(model.cov_params("sandwich"), expected.cov_params(), rtol=1e-8)


def test_a_sandwich_by_groups_equals_statsmodels():
    ours, theirs = both("count")
    options = {"groups": DATA["t"], "use_correction": False}
    expected = theirs.model.fit(
        tol=1e-13, cov_type="cluster", cov_kwds=options
    ).cov_params()
    found = ours.cov_params("sandwich", groups=DATA["t"].sample(frac=1, random_state=0))
    assert_allclose(found, expected * 200 / 195, rtol=1e-6)
    with pytest.warns(GAMWarning, match="only 3 groups"):
        ours.cov_params("sandwich", groups="f")
    with pytest.raises(GAMError, match=r"groups=data\['t'\]"):
        ours.cov_params("sandwich", groups="t")


def test_influence_equals_statsmodels():
    ours, theirs = both("count")
    expected = theirs.get_influence()
    assert_allclose(ours.influence()["leverage"], expected.hat_matrix_diag, rtol=1e-6)
    assert_allclose(ours.influence()["cooks_distance"], expected.cooks_distance[0], 1e-6)


def test_cooks_distance_with_two_predictors_is_that_of_a_newton_step():
    model = pg.gam(["y ~ w", "~ x"], DATA, pg.gaulss(b=0))
    beta = model.params.to_numpy()

    def loss(beta, rows):
        spread = np.exp(beta[2] + beta[3] * rows["x"])
        return -stats.norm.logpdf(rows["y"], beta[0] + beta[1] * rows["w"], spread).sum()

    precision = approx_hess(beta, loss, args=(DATA,))
    for row, distance in model.influence()["cooks_distance"].nlargest(3).items():
        rest = (DATA.drop(row),)
        gradient = approx_fprime(beta, loss, args=rest, centered=True)
        move = np.linalg.solve(approx_hess(beta, loss, args=rest), gradient)
        assert distance == pytest.approx(move @ precision @ move / 4, rel=1e-4)


def test_autocorrelation_equals_statsmodels():
    model = pg.gam("y ~ s(time)", series(0.5))
    found = model.autocorrelation(6)
    assert found.index.tolist() == [1, 2, 3, 4, 5, 6]
    assert_allclose(found["acf"], acf(model.residuals("pearson"), nlags=6)[1:], atol=1e-12)
    assert_allclose(found["upper"], 1.96 / np.sqrt(800), rtol=0.01)


def test_autocorrelation_never_crosses_series_even_if_they_are_interleaved():
    data = series(0.5)
    model = pg.gam("y ~ s(time)", data.sort_values(["time", "id"]))
    errors = model.residuals("pearson").sort_index().to_numpy().reshape(20, 40)
    expected = (errors[:, 1:] * errors[:, :-1]).sum() / (errors**2).sum()
    found = model.autocorrelation(45, by=data["id"])["acf"]
    assert found[1] == pytest.approx(expected)
    assert found.isna().tolist() == [False] * 39 + [True] * 6


def test_whitened_residuals_are_the_innovations_within_each_series():
    model = pg.gam("y ~ s(time)", series(0.6), rho=0.6, ar_start="start")
    errors = model.residuals("response").to_numpy().reshape(20, 40)
    expected = np.hstack([errors[:, :1], (errors[:, 1:] - 0.6 * errors[:, :-1]) / 0.8])
    assert_allclose(model.residuals("whitened"), expected.ravel(), atol=1e-12)
    assert abs(model.autocorrelation(1)["acf"][1]) < 0.1


def test_a_sandwich_under_ar1_errors_is_that_of_the_whitened_rows():
    data = series(0.6)
    model = pg.gam("y ~ time", data, rho=0.6, ar_start="start")
    rows = data.assign(one=1.0)[["y", "one", "time"]].astype(float)
    whitened = rows.where(data["start"], (rows - 0.6 * rows.shift()) / 0.8, axis=0)
    expected = smf.ols("y ~ one + time - 1", whitened).fit(cov_type="HC1")
    assert_allclose(model.cov_params("sandwich"), expected.cov_params(), rtol=1e-8)


@pytest.mark.parametrize(
    ("truth", "rho", "is_reported"),
    [(0.6, 0.0, True), (0.6, 0.9, True), (0.6, "estimate", False), (0.0, 0.0, False)],
)
def test_check_reports_correlated_series_and_the_cure(truth, rho, is_reported):
    model = pg.gam("y ~ s(time)", series(truth), rho=rho, ar_start="start")
    words = " ".join(str(model.check()).split())
    assert ('refit with rho="estimate"' in words) == is_reported
