"""Bands, sandwiches and influence against the values that record_bands.R took from mgcv."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg

HERE = Path(__file__).parent
DATA = pd.read_csv(HERE / "diagnostics.csv").assign(positive=lambda rows: np.exp(rows["y"]))
NEW = DATA.head(5)
RECORDED = json.loads((HERE / "bands.json").read_text())
OPTIONS = {
    "with_intercept": {"with_intercept": True},
    "unconditional": {"unconditional": True},
    "both": {"with_intercept": True, "unconditional": True},
}


@cache
def fitted(name):
    case = RECORDED[name]
    family = getattr(pg, case["family"])(
        **{key: case[key] for key in case.keys() & {"link"}}
    )
    return pg.gam(case["formula"], DATA, family, weights=case.get("weights"), method="REML")


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("name", RECORDED)
def test_the_band_of_every_term_equals_mgcv(name, options):
    model = fitted(name)
    effects = model.predict_terms(NEW)
    recorded = np.reshape(RECORDED[name][options], (-1, len(NEW)))
    for term, errors in zip(effects, recorded, strict=True):
        band = model.partial_effect(term, at=NEW, **OPTIONS[options])
        counted = effects[term] != 0
        assert_allclose(band["fit"][counted], effects[term][counted], rtol=1e-9)
        assert_allclose(band["se"][counted], errors[counted], rtol=1e-4)


@pytest.mark.parametrize("name", RECORDED)
def test_unconditional_predictions_equal_mgcv(name):
    found = fitted(name).predict_interval(NEW, "link", unconditional=True)
    assert_allclose(found["se"], RECORDED[name]["link_unconditional"], rtol=1e-4)


# mgcv's sandwich leaves prior weights out of the scores. test_robust.py has that case.
@pytest.mark.parametrize("name", [name for name in RECORDED if name != "weighted"])
def test_the_sandwich_equals_mgcv(name):
    model = fitted(name)
    X = model.lpmatrix(NEW).to_numpy()
    recorded = np.reshape(RECORDED[name]["sandwich"], (len(NEW), len(NEW)))
    found = X @ model.cov_params("sandwich").to_numpy() @ X.T
    assert_allclose(found, recorded, atol=1e-5 * recorded.max())


@pytest.mark.parametrize("name", RECORDED)
def test_influence_equals_mgcv(name):
    for column, values in fitted(name).influence().head(5).items():
        assert_allclose(values, RECORDED[name][column], rtol=1e-4)


def test_a_loaded_model_has_the_same_bands(tmp_path):
    fitted("poisson").save(tmp_path / "model.gam")
    band = pg.load(tmp_path / "model.gam").partial_effect("s(x)", at=NEW, **OPTIONS["both"])
    assert_allclose(band["se"], RECORDED["poisson"]["both"][5:10], rtol=1e-4)


def test_unconditional_draws_and_limits_have_the_corrected_covariance():
    model = fitted("binomial")
    errors = np.sqrt(np.diag(model.cov_params("corrected")))
    assert (errors / model.bse).max() > 1.1
    draws = model.sample(
        draws=40_000, kind="coefficients", unconditional=True, method="normal"
    )
    assert_allclose(draws.std(axis=0), errors, rtol=0.02)
    limits = model.conf_int(unconditional=True)
    assert_allclose(limits["upper"] - model.params, 1.959964 * errors, rtol=1e-6)


def test_the_mean_is_that_of_the_terms_own_predictor():
    model = pg.gam(["y ~ s(x) + w", "~ s(z) + w"], DATA, pg.gaulss)
    X = model.lpmatrix()
    rows = pd.DataFrame(0.0, NEW.index, X.columns)
    rows[["Intercept.1", "w.1"]] = [1.0, DATA["w"].mean()]
    own = [name for name in X if name.startswith("s.1(z)")]
    rows[own] = X.loc[NEW.index, own]
    expected = np.sqrt(((rows @ model.cov_params()) * rows).sum(axis=1))
    found = model.partial_effect("s.1(z)", at=NEW, with_intercept=True)
    assert_allclose(found["se"], expected, rtol=1e-8)


def test_a_cox_band_does_not_depend_on_the_origin_of_another_covariate():
    bands = [
        pg.gam(
            "Surv(positive, hit) ~ s(x) + w", DATA.assign(w=DATA["w"] + shift), pg.cox_ph
        ).partial_effect("s(x)", n=5, with_intercept=True)
        for shift in (0, 100)
    ]
    assert_allclose(*bands, rtol=1e-6)


def test_unconditional_needs_a_marginal_likelihood():
    with pytest.raises(pg.GAMError, match="REML"):
        pg.gam("y ~ s(x)", DATA).partial_effect("s(x)", unconditional=True)
