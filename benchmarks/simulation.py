"""The simulated problems of Wood (2008), sections 4.1 and 4.2."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from pygam_direct import Gamma, binomial, poisson, quasi
from pygam_direct.families import Family
from pygam_direct.linalg.arrays import Array

ROWS = 400
GROUPS = 40
GROUP_DEVIATION = 2.0
ADDITIVE = "y ~ s(x1) + s(x2) + s(x3) + s(x4)"

FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "x1": lambda x: 2 * np.sin(np.pi * x),
    "x2": lambda x: np.exp(2 * x),
    "x3": lambda x: x**11 * (10 * (1 - x)) ** 6 / 5 + 1e4 * x**3 * (1 - x) ** 10,
    "x4": np.zeros_like,
}


@dataclass(frozen=True)
class Response:
    """How the sum of the test functions, the signal, becomes a response."""

    family: Family
    eta: Callable[[Array], Array]
    """The link of the true mean."""
    draw: Callable[[np.random.Generator, Array], Array]


def _censored_normal(rng: np.random.Generator, signal: Array) -> Array:
    centre = np.exp(signal / 6)
    return np.maximum(rng.normal(centre, 2 * np.sqrt(centre)), 0)


def _log_censored_mean(signal: Array) -> Array:
    centre = np.exp(signal / 6)
    ratio = np.sqrt(centre) / 2
    return np.log(centre * (special.ndtr(ratio) + stats.norm.pdf(ratio) / ratio))


RESPONSES = {
    "binary": Response(
        binomial(),
        lambda f: (f - 5) / 2.5,
        lambda rng, f: rng.binomial(1, special.expit((f - 5) / 2.5)),
    ),
    "Poisson": Response(
        poisson(), lambda f: f / 7, lambda rng, f: rng.poisson(np.exp(f / 7))
    ),
    "gamma": Response(
        Gamma(link="log"), lambda f: f / 7, lambda rng, f: rng.exponential(np.exp(f / 7))
    ),
    "quasi": Response(
        quasi(link="log", variance="mu"), _log_censored_mean, _censored_normal
    ),
}


def generator(study: str, case: str, replicate: int) -> np.random.Generator:
    """A stream of its own for each replicate, whatever the order in which they are run."""
    return np.random.default_rng([zlib.crc32(f"{study} {case}".encode()), replicate])


def covariates(rng: np.random.Generator, rows: int = ROWS) -> pd.DataFrame:
    """Four uniform covariates and their ``signal``."""
    columns = {name: rng.random(rows) for name in FUNCTIONS}
    return pd.DataFrame(
        {**columns, "signal": sum(f(columns[name]) for name, f in FUNCTIONS.items())}
    )


def additive_sample(
    response: Response, rng: np.random.Generator, rows: int = ROWS
) -> pd.DataFrame:
    """A sample of section 4.1, with the true ``eta``."""
    table = covariates(rng, rows)
    signal = table["signal"].to_numpy()
    return table.assign(
        y=response.draw(rng, signal).astype(float), eta=response.eta(signal)
    )


def mixed_sample(response: Response, rng: np.random.Generator) -> pd.DataFrame:
    """A sample of section 4.2. Its ``eta`` is the truth for a group of no effect."""
    table, group = covariates(rng), np.repeat(np.arange(GROUPS), ROWS // GROUPS)
    signal = table["signal"].to_numpy()
    y = response.draw(rng, signal + rng.normal(0, GROUP_DEVIATION, GROUPS)[group])
    return table.assign(
        group=pd.Categorical(group), y=y.astype(float), eta=response.eta(signal)
    )
