"""The basis check, concurvity and quantile residuals."""

import copy
import json
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pygam_direct import Control, ConvergenceWarning, GAMError, gam

HERE = Path(__file__).parent
DATA = pd.read_csv(HERE / "diagnostics.csv")
RECORDED = json.loads((HERE / "diagnostics.json").read_text())
MEASURES = ["worst", "observed", "estimate"]


@cache
def fitted(name):
    """At mgcv's smoothing parameters, so that only the diagnostics are compared."""
    case = RECORDED[name]
    return gam(
        case["formula"],
        DATA,
        case["family"],
        weights=case["weights"],
        sp=case["sp"],
        method="REML",
    )


def recorded(name, field):
    return np.array(RECORDED[name][field], dtype=float)


@pytest.mark.parametrize("name", RECORDED)
def test_basis_check_equals_mgcv(name):
    basis = fitted(name).check().basis
    for column in ["k", "edf", "k_index"]:
        assert_allclose(basis[column], recorded(name, column), rtol=1e-6)
    # Four standard errors of a share of 400 shuffles.
    assert_allclose(basis["p_value"], recorded(name, "p_value"), atol=0.1)


@pytest.mark.parametrize("name", RECORDED)
def test_pairwise_concurvity_equals_mgcv(name):
    table = fitted(name).concurvity(pairwise=True)
    for measure in MEASURES:
        assert_allclose(table[measure], recorded(name, measure), atol=1e-6)


@pytest.mark.parametrize("name", [name for name in RECORDED if name != "random"])
def test_concurvity_equals_mgcv(name):
    assert_allclose(
        fitted(name).concurvity().to_numpy().ravel(),
        recorded(name, "concurvity"),
        atol=1e-6,
    )


@pytest.mark.parametrize("name", RECORDED)
def test_predictions_and_effects_equal_mgcv(name):
    model, rows = fitted(name), DATA.head(5)
    interval, effect = (
        model.predict_interval(rows),
        model.partial_effect(model.edf.index[-1], at=rows),
    )
    assert_allclose(interval["fit"], recorded(name, "fit"), rtol=1e-6)
    assert_allclose(interval["se"], recorded(name, "se"), rtol=1e-6)
    assert_allclose(effect["fit"], recorded(name, "last_term"), rtol=1e-6)
    assert_allclose(effect["se"], recorded(name, "last_term_se"), rtol=1e-6)


def test_concurvity_is_a_projection_where_the_rest_is_rank_deficient():
    """A random effect spans the intercept, and mgcv projects on a direction too many."""
    model = fitted("random")
    matrix = model.lpmatrix()
    own = matrix.filter(like="s(x)")
    rest = matrix.drop(columns=own.columns).to_numpy()
    projection, beta = (
        rest @ np.linalg.lstsq(rest, own, rcond=1e-10)[0],
        model.params[own.columns].to_numpy(),
    )
    found = model.concurvity().loc["s(x)"]
    assert found["estimate"] == pytest.approx((projection**2).sum() / (own**2).sum().sum())
    assert found["observed"] == pytest.approx(
        ((projection @ beta) ** 2).sum() / ((own @ beta) ** 2).sum()
    )


def test_concurvity_over_several_blocks_and_without_rows_of_zero_weight():
    formula = "y ~ s(x, bs='cr') + s(w, bs='cr')"
    idle = DATA.assign(w=DATA["w"].to_numpy()[::-1])
    many = pd.concat([DATA] * 80 + [idle])
    repeated = gam(
        formula,
        many,
        weights=np.repeat([1 / 80, 0], [80 * len(DATA), len(DATA)]),
        sp=[0, 0],
    )
    assert_allclose(
        repeated.concurvity(), gam(formula, DATA, sp=[0, 0]).concurvity(), atol=1e-8
    )


def test_model_without_smooths():
    model = gam("y ~ x", DATA)
    assert model.check().basis.empty
    assert "no smooth" in repr(model.check())
    with pytest.raises(GAMError, match="no smooth"):
        model.concurvity()


def test_check_says_what_to_do():
    x = np.linspace(0, 1, 100)
    cramped = gam(
        "y ~ s(x, k=5)", {"x": x, "y": np.sin(14 * x) + 9 * np.sin(6 * x)}
    ).check()
    assert "k is probably too low for s(x):" in repr(cramped)
    assert "Double k" in cramped.advice[0]
    assert "no k-index" in repr(fitted("random").check())
    sound = gam(
        "y ~ s(x)", {"x": x, "y": np.sin(3 * x) + np.resize([-0.3, 0.3], 100)}
    ).check()
    assert sound.converged
    assert "no sign" in repr(sound)


def test_check_warns_off_a_fit_that_did_not_converge():
    with pytest.warns(ConvergenceWarning):
        model = gam(
            "count ~ s(x) + s(t) + s(z)", DATA, "poisson", control=Control(max_iterations=1)
        )
    check = model.check()
    assert not check.converged
    assert check.iterations == model.convergence.iterations
    assert "Do not rely" in repr(check)
    assert max(map(len, repr(check).splitlines())) <= 80


def test_check_escapes_names_and_can_be_copied():
    check = gam("y ~ s(`<b>x`, k=3)", DATA.rename(columns={"x": "<b>x"})).check()
    assert "<b>" not in check._repr_html_()
    assert check._repr_html_().count("&lt;b&gt;x") == 2
    assert (
        repr(pickle.loads(pickle.dumps(check))) == repr(copy.deepcopy(check)) == repr(check)
    )


def test_check_is_reproducible_and_takes_a_seed():
    model = fitted("by")
    assert model.check().basis.equals(model.check().basis)
    assert not model.check(seed=1).basis.equals(model.check().basis)


def test_check_with_many_rows_in_the_same_place():
    data = DATA.assign(x=DATA["x"].round(1), v=DATA["v"].round(0) + (DATA["f"] == "a"))
    noise = np.random.default_rng(0).normal(size=len(data))
    index = gam("y ~ s(x, v, k=8)", data.assign(y=noise)).check().basis["k_index"].item()
    assert 0.8 < index < 1.2  # a row that was its own neighbour would make it 2/3


@pytest.mark.parametrize("family", ["gaussian", "poisson", "binomial", "Gamma", "nb"])
def test_quantile_residuals_are_standard_normal(family):
    rng = np.random.default_rng(3)
    x = rng.random(2000)
    mean = 1 + 0.8 * np.sin(5 * x)
    y = {
        "gaussian": rng.normal(mean, 3),
        "poisson": rng.poisson(mean),
        "binomial": rng.binomial(1, mean / 2),
        "Gamma": rng.gamma(2, mean / 2),
        "nb": rng.negative_binomial(2, 2 / (2 + mean)),
    }[family]
    model = gam("y ~ s(x, bs='cr')", {"x": x, "y": y}, family)
    residuals = model.residuals("quantile")
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    assert residuals.equals(model.residuals("quantile"))
    assert residuals.equals(model.residuals("quantile", seed=1)) == (
        family in ("gaussian", "Gamma")
    )


def test_quantile_residuals_expose_the_wrong_family():
    rng = np.random.default_rng(4)
    model = gam(
        "y ~ s(x)",
        {"x": rng.random(500), "y": rng.negative_binomial(1, 0.2, 500)},
        "poisson",
    )
    assert model.residuals("quantile").std() > 1.5
