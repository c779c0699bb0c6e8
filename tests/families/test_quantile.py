"""Smooth quantiles: against linear programming, by their invariances and their coverage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.quantile_regression import QuantReg

import pygam_direct as pg
from pygam_direct import DataError, GAMError, GAMWarning, gam, quantile
from pygam_direct.families.quantile import Calibration, Quantile, SpreadObservations

FORMULA = "y ~ s(x) + z"


def fan(seed, count=600, errors=stats.norm(), tau=0.8):  # noqa: B008
    rng = np.random.default_rng(seed)
    x, z = rng.random((2, count))
    spread = 0.5 * np.exp(1.5 * (x - 0.5))
    centre = np.sin(6 * x) + z
    y = centre + spread * errors.rvs(count, random_state=rng)
    return pd.DataFrame(
        {"x": x, "z": z, "y": y, "truth": centre + spread * errors.ppf(tau)}
    )


DATA = fan(0)


@pytest.fixture(scope="module")
def model():
    return gam(FORMULA, DATA, quantile(0.8))


def test_derivatives_of_the_loss():
    family = Quantile("identity", 0.3, Calibration(1.0, 0.4, 0.7, 0.2, 0.32))
    rng = np.random.default_rng(0)
    y, weights, spread, eta = 0.5 + rng.random((4, 20))
    data = SpreadObservations(y, weights, spread=spread, guess=eta)

    def series(at):
        return [*family.working(data, at), *family.higher(data, at)]

    here = series(eta)
    differences = [
        (a - b) / 2e-5 for a, b in zip(series(eta + 1e-5), series(eta - 1e-5), strict=True)
    ]
    assert_allclose(differences[0], here[1].sum(), rtol=1e-7)
    assert_allclose(differences[1:4], here[2:], atol=1e-7)


@pytest.mark.parametrize("tau", [0.1, 0.5, 0.9])
def test_a_line_against_linear_programming(tau):
    rng = np.random.default_rng(1)
    x = rng.random(5000)
    y = x + rng.logistic(size=5000)
    exact = QuantReg(y, np.column_stack([np.ones(5000), x])).fit(tau)
    model = gam("y ~ x", {"x": x, "y": y}, quantile(tau))
    # The logistic density at its τ quantile is τ(1 − τ).
    se = np.sqrt(np.array([4, 12]) / (5000 * tau * (1 - tau)))
    assert (np.abs(model.params - exact.params) < se).all()
    assert_allclose(model.bse, se, rtol=0.2)
    assert_allclose(model.summary().deviance_explained, exact.prsquared, atol=1e-3)


@pytest.mark.parametrize(("errors", "tau"), [(stats.norm(), 0.1), (stats.gamma(2), 0.5)])
def test_bands_cover_where_the_spread_is_small_and_where_it_is_large(errors, tau):
    covered = []
    for seed in range(25):
        data = fan(seed, errors=errors, tau=tau)
        band = gam(FORMULA, data, quantile(tau)).predict_interval(level=0.9)
        inside = data["truth"].between(band["lower"], band["upper"])
        covered.append(inside.groupby(data["x"] > 0.5).mean())
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.07)


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e6, 1e12), (-1, 0)])
def test_units_change_nothing(model, unit, origin):
    data = DATA.assign(y=origin + unit * DATA["y"])
    band = gam(FORMULA, data, quantile(0.8 if unit > 0 else 0.2)).predict_interval()
    assert_allclose((band["fit"] - origin) / unit, model.fittedvalues, atol=1e-5)
    assert_allclose(band["se"] / abs(unit), model.predict_interval()["se"], rtol=1e-4)


def test_other_routes_to_the_same_fit(model, tmp_path):
    DATA.to_parquet(tmp_path / "rows.parquet", row_group_size=200)
    model.save(tmp_path / "model.gam")
    family = quantile(0.8)
    for other in (
        gam(FORMULA, DATA.iloc[::-1], family),
        gam(FORMULA, DATA, family, sp=model.sp),
        gam(FORMULA, DATA, family, weights=np.full(len(DATA), 1e3)),
        pg.bam(FORMULA, tmp_path / "rows.parquet", family),
        pg.load(tmp_path / "model.gam"),
    ):
        assert_allclose(other.predict_interval(DATA), model.predict_interval(), atol=1e-4)
        assert_allclose(other.llf, model.llf, atol=1e-3)


def test_the_size_of_an_outlier_does_not_matter():
    near, far = (
        gam(FORMULA, DATA.assign(y=DATA["y"].mask(DATA.index < 5, size)), quantile())
        for size in (1e3, 1e9)
    )
    gaps = np.abs(near.fittedvalues - far.fittedvalues) / near.predict_interval()["se"]
    assert gaps.max() < 0.5


def test_a_perfect_fit():
    model = gam("y ~ x", DATA.assign(y=2 * DATA["x"]), quantile(0.9))
    assert_allclose(model.params, [0, 2], atol=1e-7)


def test_row_diagnostics_use_each_rows_spread(model):
    assert model.family.spread_coefficients is not None
    assert_allclose(model.influence()["leverage"].sum(), model.edf_total)
    robust = np.sqrt(np.diag(model.cov_params("sandwich")))
    assert_allclose(robust[:2], model.bse[:2], rtol=0.2)


def test_only_models_of_one_quantile_are_compared(model):
    smaller = gam("y ~ s(x)", DATA, quantile(0.8))
    table = pg.compare(model, smaller)
    assert table["score"].isna().all()
    assert table["delta_aic"].iloc[1] > 20
    with pytest.raises(GAMError, match="same tau"):
        pg.compare(model, gam(FORMULA, DATA, quantile(0.5)))
    with pytest.raises(GAMError, match="no likelihood"):
        pg.anova(smaller, model)


def test_warnings():
    with pytest.warns(GAMWarning, match="too few for this model"):
        gam(FORMULA, DATA, quantile(0.995))
    with pytest.warns(GAMWarning, match="assume a continuous response"):
        gam(FORMULA, DATA.assign(y=DATA["y"].clip(lower=0.5)), quantile())


def test_errors(model):
    with pytest.raises(GAMError, match=r"tau=0\.9"):
        quantile(90)
    with pytest.raises(DataError, match="is constant"):
        gam(FORMULA, DATA.assign(y=1.0), quantile())
    with pytest.raises(GAMError, match="cannot be fitted by NCV"):
        gam(FORMULA, DATA, quantile(), method="NCV")
    with pytest.raises(GAMError, match="quantile alone"):
        model.predict_quantiles()
    with pytest.raises(GAMError, match="metropolis"):
        model.sample(method="metropolis")
