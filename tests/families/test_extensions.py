"""Families written against the first release of ``pygam_direct.extend`` keep working.

Such a family knows nothing of ``distribution``. It writes ``cdf``, ``draw``, or neither.
"""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import pygam_direct as pg
from pygam_direct.extend import ExponentialFamily, Variance

X = np.linspace(0, 1, 200)
WEIGHTS = np.resize([1.0, 2.5], len(X))
NEW = {"x": [0.2, 0.7]}


@dataclass(frozen=True)
class Cubic(Variance):
    mean_range = (0, np.inf)

    def value(self, mu):
        return mu**3

    def deviance(self, y, mu):
        return (y - mu) ** 2 / (y * mu**2)


@dataclass(frozen=True)
class Linear(Variance):
    mean_range = (0, np.inf)

    def value(self, mu):
        return mu

    def deviance(self, y, mu):
        return 2 * (special.xlogy(y, y / mu) - y + mu)


@dataclass(frozen=True)
class BareWald(ExponentialFamily):
    link: str = "log"
    name = "own_wald"
    variance = Cubic()

    def saturated_density(self, y, scale):
        return -np.log(2 * np.pi * scale * y**3) / 2


class DrawnWald(BareWald):
    def draw(self, eta, weights, scale, rng):
        return rng.wald(self.mean(eta), weights / scale)


class WholeWald(DrawnWald):
    def cdf(self, data, eta, scale):
        shape = data.weights / scale
        chance = stats.invgauss.cdf(data.y, self.mean(eta) / shape, scale=shape)
        return chance, chance


@dataclass(frozen=True)
class OwnPoisson(ExponentialFamily):
    link: str = "log"
    name = "own_poisson"
    variance = Linear()
    fixed_scale = True

    def saturated_density(self, y, scale):
        return stats.poisson.logpmf(y, y) + 0 * scale

    def draw(self, eta, weights, scale, rng):
        return rng.poisson(self.mean(eta))

    def cdf(self, data, eta, scale):
        mean = self.mean(eta)
        return stats.poisson.cdf(data.y - 1, mean), stats.poisson.cdf(data.y, mean)


def amounts(family):
    y = np.random.default_rng(0).wald(np.exp(np.sin(4 * X)), 6 * WEIGHTS)
    return pg.gam("y ~ s(x)", {"x": X, "y": y}, family, weights=WEIGHTS, method="REML")


def counts(family):
    y = np.random.default_rng(0).poisson(np.exp(3 - 150 * (X - 0.7) ** 2))
    return pg.gam("y ~ s(x)", {"x": X, "y": y}, family, sp=[0.01])


@pytest.mark.parametrize(
    ("fit", "own", "built_in"),
    [
        (amounts, WholeWald(), pg.inverse_gaussian("log")),
        (counts, OwnPoisson(), pg.poisson),
    ],
    ids=["continuous", "discrete"],
)
def test_the_hooks_give_what_a_built_in_family_does(fit, own, built_in):
    models = fit(own), fit(built_in)
    for result in [
        lambda m: m.score,
        lambda m: m.residuals("quantile"),
        lambda m: m.predict_quantiles(NEW, weight=2),
        lambda m: m.predict_interval(NEW, interval="prediction", weight=2).iloc[:, 2:],
        lambda m: m.diagnostics_data(draws=20),
        lambda m: m.check().basis,
    ]:
        assert_allclose(*map(result, models), rtol=1e-3, atol=1e-3)


def test_a_missing_hook_blocks_only_what_needs_it():
    bare = amounts(BareWald())
    drawn = amounts(DrawnWald())
    assert "lower" not in bare.diagnostics_data()
    assert "lower" in drawn.diagnostics_data(draws=20)
    assert_allclose(
        bare.sample(NEW, 50, method="metropolis").mean(0), bare.predict(NEW), 0.1
    )
    for call in [
        lambda: bare.sample(NEW, kind="response"),
        lambda: drawn.residuals("quantile"),
        lambda: drawn.predict_quantiles(NEW),
    ]:
        with pytest.raises(pg.GAMError, match="no distribution"):
            call()
