"""Models that another library can fit too, and parameters that simulation knows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import linalg, signal

import pygam_direct as pg
from tests.fitting.problems import simulate

links = sm.families.links


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("gaussian", sm.families.Gaussian()),
        ("gaussian", sm.families.Gaussian(links.Log())),
        ("binomial", sm.families.Binomial()),
        ("binomial", sm.families.Binomial(links.Probit())),
        ("binomial", sm.families.Binomial(links.CLogLog())),
        ("poisson", sm.families.Poisson()),
        ("Gamma", sm.families.Gamma(links.Log())),
        ("inverse_gaussian", sm.families.InverseGaussian(links.Log())),
    ],
)
def test_a_model_without_smooths_is_a_glm(name, family):
    data = simulate(name, 300)
    theirs = smf.glm(
        "y ~ g + x * z", data, family=family, offset=data["u"] / 5, var_weights=data["w"]
    )
    theirs = theirs.fit(tol=1e-13)
    ours = pg.gam("y ~ g + x * z + offset(u / 5)", data, family, weights="w")
    assert_allclose(ours.params[theirs.params.index], theirs.params, rtol=1e-5, atol=1e-7)
    # The scales differ by Fletcher's correction.
    assert_allclose(
        ours.bse[theirs.bse.index] / ours.scale**0.5,
        theirs.bse / theirs.scale**0.5,
        rtol=1e-5,
    )
    assert_allclose(
        [ours.deviance, ours.df_resid], [theirs.deviance, theirs.df_resid], rtol=1e-9
    )


@pytest.mark.parametrize("groups", [20, 150])
@pytest.mark.parametrize("method", ["REML", "ML"])
def test_a_random_intercept_is_a_linear_mixed_model(method, groups):
    rng = np.random.default_rng(1)
    group, x = rng.permutation(np.arange(700) % groups), rng.random(700)
    data = pd.DataFrame(
        {
            "g": group,
            "x": x,
            "y": x + 2 * rng.normal(size=groups)[group] + rng.normal(size=700),
        }
    )
    theirs = smf.mixedlm("y ~ x", data, groups="g").fit(
        reml=method == "REML", method="bfgs", gtol=1e-7
    )
    ours = pg.gam('y ~ x + s(factor(g), bs="re")', data, method=method)
    assert_allclose(ours.params[:2], theirs.fe_params, rtol=1e-5)
    assert_allclose(
        ours.params[2:],
        [value.iloc[0] for value in theirs.random_effects.values()],
        atol=1e-5,
    )
    variances = [theirs.cov_re.iloc[0, 0], theirs.scale]
    assert_allclose(ours.variance_components()["std_dev"] ** 2, variances, rtol=1e-4)
    assert ours.score == pytest.approx(-theirs.llf, abs=1e-6)


def series(rho, n, seed=2):
    rng, x = np.random.default_rng(seed), np.linspace(0, 1, n)
    errors = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=n))
    return pd.DataFrame(
        {"x": x, "y": 2 * np.sin(5 * x) + errors, "first": np.arange(n) % (n // 4) == 0}
    )


@pytest.mark.parametrize("fit", [pg.gam, pg.bam])
def test_given_rho_is_generalised_least_squares(fit):
    data = series(0.6, 200)
    correlation = linalg.block_diag(*[linalg.toeplitz(0.6 ** np.arange(50))] * 4)
    theirs = smf.gls("y ~ x + I(x**2)", data, sigma=correlation).fit()
    ours = fit("y ~ x + I(x^2)", data, rho=0.6, ar_start="first", method="ML")
    assert_allclose([ours.params, ours.bse], [theirs.params, theirs.bse], rtol=1e-8)
    assert_allclose([ours.llf, -ours.score], theirs.llf, rtol=1e-10)
    # statsmodels does not count the scale among the parameters.
    assert_allclose(
        [ours.aic, ours.bic], [theirs.aic + 2, theirs.bic + np.log(200)], rtol=1e-10
    )


@pytest.mark.parametrize("rho", [-0.4, 0.0, 0.7])
def test_rho_is_recovered_and_minimises_the_criterion(rho):
    data = series(rho, 3000)
    model = pg.gam("y ~ s(x)", data, rho="estimate")
    assert model.rho == pytest.approx(rho, abs=3 * np.sqrt((1 - rho**2) / 3000))
    for change in (-1e-3, 1e-3):
        assert (
            pg.gam("y ~ s(x)", data, rho=model.rho + change, method="REML").score
            > model.score
        )
