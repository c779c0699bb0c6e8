"""Fit one model by each method of choosing smoothness, and time it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pygam_direct import GAMError, gam
from pygam_direct.families import Family
from pygam_direct.fitting.fit import Problem, build_objective
from pygam_direct.fitting.pirls import TIGHT
from pygam_direct.formula.parse import parse
from pygam_direct.frame.training import read_training
from pygam_direct.linalg.arrays import Array
from pygam_direct.linalg.threads import contained
from pygam_direct.pipeline.dense import prepare_dense
from pygam_direct.pipeline.options import check_options
from pygam_direct.pipeline.redundancy import identified
from pygam_direct.pipeline.setting import Setting
from pygam_direct.smooths.registry import BASES

from . import comparators
from .comparators import Estimate

NEWTON = "Newton"
METHODS: dict[str, Callable[[Problem], Estimate]] = {
    NEWTON: partial(comparators.direct, optimizer="newton"),
    "BFGS": partial(comparators.direct, optimizer="bfgs"),
    "FD": comparators.finite_differences,
    "PI": comparators.performance_iteration,
    "PQL": comparators.penalised_quasi_likelihood,
}


class Trial(NamedTuple):
    """One method on one data set. A failure has no coefficients."""

    seconds: float
    params: Array | None = None
    log_sp: Array | None = None
    score: float = np.nan
    """The whole model's AIC, or n log GCV, at the method's smoothing parameters."""


@dataclass(frozen=True)
class Task:
    """A model to be fitted by AIC, or by GCV where the scale is unknown."""

    formula: str
    data: pd.DataFrame
    family: Family
    gamma: float = 1.0

    def setting(self) -> Setting:
        """Read the formula and the data, and build the model matrix and the penalties."""
        options = check_options(
            self.family,
            None,
            "GCV.Cp",
            self.gamma,
            None,
            False,
            None,
            None,
            None,
            "raise",
            None,
            False,
        )
        parsed = parse(self.formula, bases=BASES)
        frame = read_training(
            parsed, self.data, weights=None, ar_start=None, missing="raise"
        )
        prepared = prepare_dense(parsed, frame, options, None, None)
        return identified(prepared, options, None)[0]

    @contained
    def attempt(self, method: str) -> Trial:
        """Fit from the formula on. The time is CPU time, with that of the bases."""
        started = time.process_time()
        setting = self.setting()
        try:
            estimate = METHODS[method](setting.problem)
        except GAMError:  # A diverging iteration ends in a working model that overflows.
            estimate = None
        seconds = time.process_time() - started
        if estimate is None or not estimate.converged:
            return Trial(seconds)
        params = setting.coordinates.to_reported(estimate.beta)
        return Trial(seconds, params, estimate.log_sp, _score(setting.problem, estimate))

    def compare(
        self,
        methods: Iterable[str],
        new: pd.DataFrame,
        loss: Callable[[Array], float],
        exclude: str | None = None,
    ) -> list[dict[str, object]]:
        """For each method, the ``loss`` of its η on ``new``, less the term ``exclude``."""
        trials = {method: self.attempt(method) for method in methods}
        # The prediction matrix does not depend on the smoothing parameters, so any will do.
        any_sp = np.ones(len(self.setting().problem.sp))
        matrix = gam(self.formula, self.data, self.family, sp=any_sp).lpmatrix(new)
        kept = np.array(
            [
                exclude is None or not name.startswith(f"{exclude}.")
                for name in matrix.columns
            ]
        )
        return [
            {
                "method": method,
                "failed": trial.params is None,
                "seconds": trial.seconds,
                "score": trial.score,
                "loss": np.nan
                if trial.params is None
                else loss(matrix.to_numpy() @ (trial.params * kept)),
            }
            for method, trial in trials.items()
        ]


def _score(problem: Problem, estimate: Estimate) -> float:
    objective, _ = build_objective(problem)
    objective.guide = objective.likelihood.expand(estimate.beta) or objective.guide
    inner = objective.inner_fit(estimate.log_sp, None, TIGHT)
    return np.nan if inner is None else comparators.whole_model_score(problem, inner)
