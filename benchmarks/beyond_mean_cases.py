"""The simulated models of `beyond_mean`. Responses are drawn without the package's help."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special, stats

import pygam_direct as pg
from pygam_direct.linalg.arrays import Array

Generator = np.random.Generator
Drawn = tuple[dict[str, Array], Sequence[Array | float]]
"""The columns that a case adds to the covariates, and its true linear predictors."""

FIRST = "y ~ s(x1) + s(x2)"
SECOND = "~ s(x3)"


@dataclass(frozen=True)
class StudyCase:
    """A model, and a way to draw its responses at the uniform covariates x1, x2 and x3."""

    formula: str | list[str]
    family: object
    r_arguments: str | None
    """What mgcv's ``gam`` takes after the formula and data; ``None`` if it cannot."""
    draw: Callable[[Generator, pd.DataFrame], Drawn]
    options: Mapping[str, object] = field(default_factory=dict)


def location(x: pd.DataFrame) -> Array:
    """A wave in x1 and a bowl in x2."""
    return np.asarray(np.sin(2 * np.pi * x["x1"]) + 4 * (x["x2"] - 0.5) ** 2)


def spread(x: pd.DataFrame) -> Array:
    """A hump in x3, over which a scale changes by a factor of e."""
    return np.asarray(np.sin(np.pi * x["x3"]) - 1)


def _normal(rng: Generator, x: pd.DataFrame) -> Drawn:
    eta = (location(x), spread(x))
    return {"y": rng.normal(eta[0], 0.01 + np.exp(eta[1]))}, eta


def _gamma(rng: Generator, x: pd.DataFrame) -> Drawn:
    eta = (location(x), spread(x) - 0.5)
    dispersion = np.exp(-7) + np.exp(eta[1])
    return {"y": rng.gamma(1 / dispersion, dispersion * np.exp(eta[0]))}, eta


def _gumbel(rng: Generator, x: pd.DataFrame) -> Drawn:
    eta = (location(x), spread(x))
    return {"y": rng.gumbel(eta[0], np.exp(-7) + np.exp(eta[1]))}, eta


def _extreme_value(rng: Generator, x: pd.DataFrame) -> Drawn:
    shape = 0.1
    eta = (location(x), spread(x), special.logit((shape + 1) / 1.5))
    # SciPy's shape has the opposite sign.
    y = stats.genextreme.rvs(-shape, eta[0], np.exp(eta[1]), random_state=rng)
    return {"y": y}, eta


def _tweedie(rng: Generator, x: pd.DataFrame) -> Drawn:
    """A Poisson number of gamma variables, summed. The power is 1.5."""
    eta = (location(x), 0.0, spread(x))
    root_mean = np.exp(eta[0] / 2)
    dispersion = np.exp(eta[2])
    events = rng.poisson(2 * root_mean / dispersion)
    return {"y": rng.gamma(events, dispersion * root_mean / 2)}, eta


def _hurdle(rng: Generator, x: pd.DataFrame) -> Drawn:
    eta = (location(x) + 0.5, spread(x) + 0.5)
    present = rng.exponential(size=len(x)) < np.exp(eta[1])
    rate = np.exp(eta[0])
    # The first event of a Poisson process that has one, and then the rest.
    first = -np.log1p(rng.random(len(x)) * np.expm1(-rate))
    return {"y": present * (1 + rng.poisson(rate - first))}, eta


def _sinh_arcsinh(rng: Generator, x: pd.DataFrame) -> Drawn:
    skew = 0.3
    eta = (location(x), spread(x), skew, 0.0)
    standard = np.sinh(np.arcsinh(rng.standard_normal(len(x))) + skew)
    return {"y": eta[0] + (0.01 + np.exp(eta[1])) * standard}, eta


def _classes(rng: Generator, x: pd.DataFrame) -> Drawn:
    eta = (location(x) - 0.5, 2 * spread(x) + 1)
    utility = np.array([np.zeros(len(x)), *eta]) + rng.gumbel(size=(3, len(x)))
    return {"y": utility.argmax(axis=0)}, eta


def _two_responses(rng: Generator, x: pd.DataFrame) -> Drawn:
    eta = (location(x), spread(x))
    errors = rng.multivariate_normal([0, 0], [[1, 0.3], [0.3, 0.25]], len(x)).T
    return {"y": eta[0] + errors[0], "z": eta[1] + errors[1]}, eta


def _survival_times(rng: Generator, x: pd.DataFrame) -> Drawn:
    """Weibull times in whole days, of which about a third are censored."""
    eta = location(x) - location(x).mean()  # the baseline takes any constant
    event = np.sqrt(rng.exponential(np.exp(-eta)))
    end = rng.uniform(0, 3, len(x))
    days = np.ceil(365 * np.minimum(event, end))
    return {"y": days, "status": 1 * (event <= end)}, [eta]


def _below_detection(rng: Generator, x: pd.DataFrame) -> Drawn:
    """About a third of the values are known only to lie below zero."""
    y = rng.normal(location(x), 0.5)
    return {"y": np.maximum(y, 0), "end": np.where(y > 0, y, -np.inf)}, [location(x)]


def _quantile_case(tau: float) -> StudyCase:
    """Skewed errors whose spread changes."""
    errors = stats.gamma(4, scale=0.5)

    def draw(rng: Generator, x: pd.DataFrame) -> Drawn:
        size = np.exp(spread(x))
        y = location(x) + size * errors.rvs(len(x), random_state=rng)
        return {"y": y}, [location(x) + size * errors.ppf(tau)]

    return StudyCase(f"{FIRST} + s(x3)", pg.quantile(tau), None, draw)


CASES = {
    "gaulss": StudyCase([FIRST, SECOND], pg.gaulss, "family=gaulss", _normal),
    "gammals": StudyCase([FIRST, SECOND], pg.gammals, "family=gammals", _gamma),
    "gumbls": StudyCase([FIRST, SECOND], pg.gumbls, "family=gumbls", _gumbel),
    "gevlss": StudyCase([FIRST, SECOND, "~ 1"], pg.gevlss, "family=gevlss", _extreme_value),
    "twlss": StudyCase([FIRST, "~ 1", SECOND], pg.twlss, "family=twlss", _tweedie),
    "ziplss": StudyCase([FIRST, SECOND], pg.ziplss, "family=ziplss", _hurdle),
    "shash": StudyCase(
        [FIRST, SECOND, "~ 1", "~ 1"], pg.shash, "family=shash", _sinh_arcsinh
    ),
    "multinom": StudyCase(
        [FIRST, SECOND], pg.multinom(K=2), "family=multinom(K=2)", _classes
    ),
    "mvn": StudyCase(
        [FIRST, f"z {SECOND}"], pg.mvn(d=2), "family=mvn(d=2)", _two_responses
    ),
    "cox_ph": StudyCase(
        FIRST,
        pg.cox_ph,
        "family=cox.ph, weights=status",
        _survival_times,
        {"weights": "status"},
    ),
    "cnorm": StudyCase(
        "cbind(y, end) ~ s(x1) + s(x2)",
        pg.cnorm,
        'family=cnorm, method="REML"',
        _below_detection,
    ),
    **{f"quantile {tau}": _quantile_case(tau) for tau in (0.1, 0.5, 0.9)},
}
