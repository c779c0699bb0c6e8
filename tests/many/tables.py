"""Simulated responses, and the comparison of each with its own call of gam."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from pygam_direct import gam

COUNTS = '~ s(t, bs="cr", k=6) + offset(log(depth))'


def cells(rows=200, seed=0):
    rng = np.random.default_rng(seed)
    columns = {
        "t": rng.random(rows),
        "z": rng.random(rows),
        "depth": rng.lognormal(0, 0.3, rows),
        "batch": rng.choice(list("abcd"), rows),
        "w": rng.integers(1, 6, rows),
    }
    return pd.DataFrame(columns, index=rng.permutation(rows) + 1000)


def responses(data, kind, count=6, seed=1):
    """Waves along t. Every third is flat."""
    rng = np.random.default_rng(seed)
    t = data[["t"]].to_numpy()
    wave = np.sin(rng.uniform(2, 8, count) * t + rng.uniform(0, 6, count))
    eta = wave * (np.arange(count) % 3 < 2)
    mean = 2 * np.exp(eta) * data[["depth"]].to_numpy()
    trials = data[["w"]].to_numpy()
    values = {
        "normal": lambda: eta + rng.normal(size=eta.shape),
        "poisson": lambda: rng.poisson(mean),
        "nb": lambda: rng.poisson(mean * rng.gamma(2, 1 / 2, eta.shape)),
        "binary": lambda: (rng.logistic(size=eta.shape) < eta).astype(int),
        "proportion": lambda: rng.binomial(trials, 1 / (1 + np.exp(-eta))) / trials,
        "rate": lambda: rng.poisson(mean * trials) / trials,
        "positive": lambda: mean * rng.gamma(4, 1 / 4, eta.shape),
        "ordinal": lambda: 1 + np.digitize(eta + rng.logistic(size=eta.shape), [-1, 1]),
    }[kind]()
    return pd.DataFrame(values, index=data.index).add_prefix("g")


def alone(formula, data, table, name, **options):
    first, *later = [formula] if isinstance(formula, str) else formula
    text = f"{name} {first}"
    return gam([text, *later] if later else text, data.join(table[name]), **options)


def assert_as_gam(many, formula, data, table, **options):
    """Both searches stop at a gradient of 1e-5, which leaves a flat term's EDF to 1e-3."""
    summary = many.summary()
    predictions = many.predict(type="link")
    for name in table:
        single = alone(formula, data, table, name, **options)
        expected = single.summary()
        own = many[name]
        assert own.formula == single.formula
        assert own.nobs == single.nobs
        assert many.converged[name] == single.converged
        assert_allclose(own.score, single.score, rtol=1e-6, atol=1e-6)
        assert_allclose(own.scale, single.scale, rtol=1e-4)
        assert_allclose(own.linear_predictor, single.linear_predictor, atol=1e-3)
        assert_allclose(predictions[name].dropna(), single.predict(type="link"), atol=1e-3)
        assert_allclose(many.params.loc[name].dropna(), single.params, atol=2e-3)
        assert_allclose(many.edf.loc[name].dropna(), single.edf, atol=2e-3)
        assert_allclose(many.aic[name], single.aic, atol=1e-2)
        explained = many.deviance_explained[name]
        assert_allclose(explained, expected.deviance_explained, atol=1e-4)
        assert_allclose(own.summary().r2_adj, expected.r2_adj, atol=1e-4)
        assert_allclose(own.null_deviance, single.null_deviance, rtol=1e-4)
        tests = summary.loc[[(name, label) for label in expected.smooth.index]]
        assert_allclose(tests["ref_df"], expected.smooth["ref_df"], atol=5e-3)
        logs = np.log(tests["p_value"])
        assert_allclose(logs, np.log(expected.smooth["p_value"]), rtol=5e-3, atol=5e-3)
