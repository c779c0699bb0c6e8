"""Whether REML fits ever fail, in Wood's four families and those with parameters."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pygam_direct import GAMError, Tweedie, betar, gam, nb, negbin, ocat, scat, tw, ziP
from pygam_direct.families import Family
from pygam_direct.linalg.arrays import Array

from .simulation import ADDITIVE, RESPONSES, covariates, generator
from .study import Report, command, run_replicates

REPLICATES, EXTENDED_REPLICATES, QUICK_REPLICATES = 200, 50, 1

SIZE = 3.0
POWER, DISPERSION = 1.5, 1.3
PRECISION = 10.0
FREEDOM, SPREAD = 4.0, 2.0
CUTS = (-1.0, 0.5, 2.0)
HURDLE = (-0.5, 1.3)


class Case(NamedTuple):
    """A family, a way to draw its response, and the parameters that it should find."""

    family: Family
    draw: Callable[[np.random.Generator, Array], Array]
    theta: tuple[float, ...] = ()


def _negative_binomial(rng: np.random.Generator, signal: Array) -> Array:
    return rng.poisson(rng.gamma(SIZE, np.exp(signal / 5) / SIZE))


def _tweedie(rng: np.random.Generator, signal: Array) -> Array:
    """A Poisson number of gamma variables, summed."""
    mean = np.exp((signal - 5) / 5)
    events = rng.poisson(mean ** (2 - POWER) / (DISPERSION * (2 - POWER)))
    return rng.gamma(
        events * (2 - POWER) / (POWER - 1), DISPERSION * (POWER - 1) * mean ** (POWER - 1)
    )


def _beta(rng: np.random.Generator, signal: Array) -> Array:
    mean = special.expit((signal - 8) / 6)
    return rng.beta(PRECISION * mean, PRECISION * (1 - mean))


def _scaled_t(rng: np.random.Generator, signal: Array) -> Array:
    return signal + SPREAD * rng.standard_t(FREEDOM, len(signal))


def _ordered(rng: np.random.Generator, signal: Array) -> Array:
    return 1.0 + np.searchsorted(CUTS, rng.logistic((signal - 7) / 2.5))


def _zero_inflated(rng: np.random.Generator, signal: Array) -> Array:
    """Presence by a cloglog model; then a Poisson process's first event, and the rest."""
    eta = (signal - 5) / 4
    present = rng.exponential(size=len(eta)) < np.exp(HURDLE[0] + HURDLE[1] * eta)
    rate = np.exp(eta)
    first = -np.log1p(rng.random(len(eta)) * np.expm1(-rate))
    return present * (1 + rng.poisson(rate - first))


CASES = {
    **{name: Case(response.family, response.draw) for name, response in RESPONSES.items()},
    "negbin": Case(negbin(theta=SIZE), _negative_binomial),
    "Tweedie": Case(Tweedie(p=POWER), _tweedie),
    "nb": Case(nb(), _negative_binomial, (SIZE,)),
    "tw": Case(tw(), _tweedie, (POWER,)),
    "betar": Case(betar(), _beta, (PRECISION,)),
    "scat": Case(scat(), _scaled_t, (FREEDOM, SPREAD)),
    "ocat": Case(ocat(R=len(CUTS) + 1), _ordered, CUTS),
    "ziP": Case(ziP(), _zero_inflated, HURDLE),
}


def replicate(case: str, number: int) -> list[dict[str, object]]:
    """Fit one sample. An error, a warning or an infinite standard error is a failure."""
    rng = generator("reliability", case, number)
    data = covariates(rng)
    data["y"] = CASES[case].draw(rng, data["signal"].to_numpy())
    started = time.process_time()
    try:
        with warnings.catch_warnings(action="error"):
            model = gam(ADDITIVE, data, CASES[case].family, method="REML")
    except (GAMError, Warning):
        return [{"failed": True, "seconds": np.nan, "steps": np.nan, "theta": None}]
    seconds = time.process_time() - started
    failed = not (model.converged and np.isfinite(model.bse).all())
    return [
        {
            "failed": failed,
            "seconds": seconds,
            "steps": model.convergence.iterations,
            "theta": model.family.theta,
        }
    ]


def _row(case: str, records: pd.DataFrame) -> dict[str, object]:
    sound, truth = records[~records["failed"]], CASES[case].theta
    found = (
        np.median([np.atleast_1d(theta) for theta in sound["theta"]], axis=0)
        if truth and len(sound)
        else ()
    )
    return {
        "family": case,
        "replicates": len(records),
        "failures": int(records["failed"].sum()),
        "most steps": f"{sound['steps'].max():.0f}",
        "median ms": 1000 * sound["seconds"].median(),
        "true theta": ", ".join(f"{value:g}" for value in truth),
        "median estimate": ", ".join(f"{value:.2f}" for value in found),
    }


def study(quick: bool, workers: int) -> Report:
    """Run every replicate."""
    counts = {
        case: REPLICATES if case in RESPONSES else EXTENDED_REPLICATES for case in CASES
    }
    records = run_replicates(
        replicate, dict.fromkeys(CASES, QUICK_REPLICATES) if quick else counts, workers
    )
    return Report(
        {
            "reliability": pd.DataFrame(
                _row(*group) for group in records.groupby("case", sort=False)
            )
        }
    )


if __name__ == "__main__":
    command(study, __doc__)
