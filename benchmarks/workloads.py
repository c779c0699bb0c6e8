"""The speed benchmark's models, in a form that each package can translate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .simulation import FUNCTIONS

Term = tuple[str, ...]
"""A kind (tp, cr, te or re), then its covariates."""

LEVELS = 500


@dataclass(frozen=True)
class Workload:
    """A model, the size of its data, and whether its fit, predict or summary is timed."""

    name: str
    rows: int
    terms: tuple[Term, ...]
    family: str
    method: str = "REML"
    function: str = "gam"
    task: str = "fit"

    @property
    def formula(self) -> str:
        calls = (
            f"te({', '.join(names)})"
            if kind == "te"
            else f's({", ".join(names)}, bs="{kind}")'
            for kind, *names in self.terms
        )
        return f"y ~ {' + '.join(calls)}"

    @property
    def covariates(self) -> list[str]:
        return [name for _, *names in self.terms for name in names]

    @property
    def repeats(self) -> int:
        """How many different data sets are fitted."""
        return max(1, min(10, 40_000 // (self.rows * len(self.terms))))

    def sample(self, seed: int) -> pd.DataFrame:
        """The test functions of Wood (2008), each covariate taking the next in turn."""
        rng, shapes = np.random.default_rng(seed), list(FUNCTIONS.values())
        table, eta = {}, np.zeros(self.rows)
        for number, name in enumerate(self.covariates):
            if name == "g":
                table[name] = rng.permutation(np.arange(self.rows) % LEVELS)
                eta += rng.normal(0, 0.5, LEVELS)[table[name]]
            else:
                table[name] = rng.random(self.rows)
                effect = shapes[number % len(shapes)](table[name])
                eta += (effect - effect.mean()) / (4 * max(1, len(self.terms) / 4) ** 0.5)
        mean = np.exp(eta + 0.5)
        table["y"] = {
            "gaussian": lambda: rng.normal(eta, 0.5),
            "binomial": lambda: rng.binomial(1, special.expit(1.5 * eta)),
            "poisson": lambda: rng.poisson(mean),
            "nb": lambda: rng.poisson(rng.gamma(3, mean / 3)),
            "tw": lambda: rng.gamma(rng.poisson(2 * mean**0.5), mean**0.5 / 2),
        }[self.family]()
        frame = pd.DataFrame(table)
        return frame.astype({"g": "category"}) if "g" in frame else frame


def additive(count: int, kind: str = "cr") -> tuple[Term, ...]:
    """One smooth for each of ``count`` covariates."""
    return tuple((kind, f"x{number}") for number in range(1, count + 1))


BY_SIZE = [
    Workload(
        "4 smooths", rows, additive(4), "poisson", function="gam" if rows < 10**6 else "bam"
    )
    for rows in (400, 4000, 20_000, 100_000, 10**6)
]
WORKLOADS = [
    *BY_SIZE,
    Workload("4 thin plate smooths", 400, additive(4, "tp"), "binomial", "GCV.Cp"),
    Workload("1 smooth", 400, additive(1), "gaussian"),
    Workload("1 thin plate smooth", 4000, additive(1, "tp"), "gaussian", "GCV.Cp"),
    Workload("10 smooths", 4000, additive(10), "poisson"),
    Workload("20 smooths", 4000, additive(20), "poisson"),
    Workload("2-D thin plate", 1500, (("tp", "x1", "x2"), ("cr", "x3")), "poisson"),
    Workload("tensor product", 20_000, (("te", "x1", "x2"), ("cr", "x3")), "binomial"),
    Workload(f"{LEVELS} groups", 4000, (*additive(2), ("re", "g")), "poisson"),
    Workload(
        f"{LEVELS} groups", 100_000, (*additive(2), ("re", "g")), "poisson", function="bam"
    ),
    Workload("4 smooths", 4000, additive(4), "nb"),
    Workload("4 smooths", 4000, additive(4), "tw"),
    Workload("prediction", 20_000, additive(4), "poisson", task="predict"),
    Workload("summary", 4000, additive(4), "poisson", task="summary"),
]
