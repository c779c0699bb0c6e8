"""Contrasts and average effects for every basis and family, against differences."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg
from pygam_direct.inference.covariance import block_root
from tests.fixtures.catalogue import CASES, DATA

NEW = DATA[DATA["x"].between(0.1, 0.9) & DATA["z"].between(0.1, 0.9)].head(12)
MEAN = "s(x, k=4) + f"

SEVERAL = {
    "gaulss": ([f"y ~ {MEAN}", "~ x + offset(z / 5)"], 1),
    "gammals": ([f"amount ~ {MEAN}", "~ x"], 0),
    "gumbls": ([f"y ~ {MEAN}", "~ x"], 1),
    "gevlss": ([f"y ~ {MEAN}", "~ x", "~ 1"], 0),
    "twlss": ([f"I(amount * count) ~ {MEAN}"], 0),
    "ziplss": ([f"count ~ {MEAN}", "~ x + f"], 0),
    "shash": ([f"y ~ {MEAN}", "~ x"], 0),
    "multinom": ([f"grade ~ {MEAN}", "~ x"], "high"),
    "mvn": ([f"y ~ {MEAN}", "amount ~ x"], 1),
}
MODELS = {
    **{name: case for name, case in CASES.items() if name not in ("dates", "bs_sos")},
    **{name: {"formula": case[0], "family": name} for name, case in SEVERAL.items()},
    "computed": {
        "formula": "count ~ s(log(x), k=4) + I(x^2):f + offset(log(1 + x))",
        "family": "poisson",
    },
    "ncv": {"formula": f"y ~ {MEAN}", "method": "NCV"},
}


@cache
def fitted(name):
    options = dict(MODELS[name])
    return options.pop("fit", pg.gam)(data=DATA, **options)


def chosen(name):
    return {"parameter": SEVERAL[name][1]} if name in SEVERAL else {}


def predicted(name, model, rows):
    values = model.predict(rows)
    if name not in SEVERAL:
        return values.to_numpy()
    column = SEVERAL[name][1]
    return (values[column] if column in values else values.iloc[:, column]).to_numpy()


def moved(results, change):
    """The same model at other coefficients."""
    model = results._model
    posterior = replace(model.posterior, beta=model.posterior.beta + change)
    return type(results)(replace(model, posterior=posterior), None, results._statistics)


def delta_method(results, function, step=1e-3):
    """Standard errors from differences of predictions, along a root of the covariance."""
    root = block_root(results._model, np.arange(len(results._model.posterior.beta)))
    pairs = [(moved(results, step * c), moved(results, -step * c)) for c in root.T]
    directions = np.array([up.params - down.params for up, down in pairs]) / (2 * step)
    covariance = results.cov_params().to_numpy()
    assert_allclose(directions.T @ directions, covariance, atol=1e-8 * covariance.max())
    slopes = np.array([function(up) - function(down) for up, down in pairs]) / (2 * step)
    return np.sqrt((slopes**2).sum(axis=0))


@pytest.mark.parametrize("name", MODELS)
def test_contrasts_and_average_slopes_equal_finite_differences(name):
    model = fitted(name)
    variable = "z" if name == "shape" else "x"
    step = 1e-5
    others = NEW.iloc[::-1]
    shifted = [NEW.assign(**{variable: NEW[variable] + h}) for h in (step, -step)]
    rows = pd.concat([NEW, others, *shifted])

    def by_hand(model):
        a, b, above, below = np.split(predicted(name, model, rows), 4)
        return np.concatenate([a - b, [(above - below).mean(axis=0) / (2 * step)]])

    tables = [model.contrast(NEW, others, **chosen(name))]
    if name != "bs_mrf":  # which has no number
        tables.append(model.average_effect(variable, NEW, **chosen(name)))
    found = pd.concat(tables)
    assert_allclose(found["fit"], by_hand(model)[: len(found)], rtol=1e-5, atol=1e-8)
    errors = delta_method(model, by_hand)[: len(found)]
    assert_allclose(found["se"], errors, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_leverages_add_up_to_the_edf(name):
    model = fitted(name)
    table = model.influence()
    assert table["leverage"].sum() == pytest.approx(model.edf_total, rel=1e-5)
    assert (table["cooks_distance"] >= 0).all()


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_gives_the_conditional_predictions_of_the_fit(name, tmp_path):
    model = fitted(name)
    model.save(tmp_path / "model.gam")
    variable = {"shape": "z", "bs_mrf": "g"}.get(name, "x")
    table = pg.load(tmp_path / "model.gam").conditional(variable, n=4, **chosen(name))
    pd.testing.assert_frame_equal(table, model.conditional(variable, n=4, **chosen(name)))
    if name not in ("bs_re", "bs_fs"):  # whose random effects are left out
        rows = table.droplevel(1, axis=1) if table.columns.nlevels > 1 else table
        rows = rows.drop(columns=["fit", "se", "lower", "upper"])
        assert_allclose(table["fit"], predicted(name, model, rows), rtol=1e-9)


@pytest.mark.parametrize("name", [name for name in MODELS if not name.startswith("bs_")])
def test_a_sandwich_is_near_the_usual_covariance_and_residuals_are_uncorrelated(name):
    model = fitted(name)
    ratios = np.diag(model.cov_params("sandwich")) / np.diag(model.cov_params())
    # The responses suit most of these families only roughly.
    assert 0.3 < np.median(ratios) < 5
    table = model.autocorrelation(5, level=0.9999)
    assert table["acf"].between(table["lower"], table["upper"]).all()
