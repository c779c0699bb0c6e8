import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def clean():
    """A table whose covariates every numeric type holds exactly. Do not change it."""
    random, rows = np.random.default_rng(5), 90
    x, z, g = (
        random.integers(0, 64, rows),
        random.integers(1, 32, rows),
        np.arange(rows) % 3,
    )
    signal = np.sin(x / 10) + (z / 16 - 1) ** 2 + g / 2
    return pd.DataFrame(
        {
            "y": np.round(64 * (signal + random.normal(0, 0.4, rows))) / 64,
            "x": x.astype(float),
            "z": z.astype(float),
            "g": np.array(["a", "b", "c"])[g],
            "site": [f"s{j // 10}" for j in range(rows)],
            "w": random.integers(1, 4, rows).astype(float),
            "count": random.poisson(np.exp(signal + 1)),
            "hits": random.binomial(6, 1 / (1 + np.exp(1 - signal))),
            "trials": 6,
        }
    )


@pytest.fixture(scope="session")
def assert_same_fit():
    """Compare two fits of the same rows, in the same order."""

    def compare(found, expected, tolerance=1e-9):
        assert (found.nobs, found.converged) == (expected.nobs, True)
        np.testing.assert_allclose(found.edf_total, expected.edf_total, rtol=tolerance)
        np.testing.assert_allclose(found.deviance, expected.deviance, rtol=tolerance)
        np.testing.assert_allclose(
            found.predict_interval(), expected.predict_interval(), tolerance, tolerance
        )

    return compare
