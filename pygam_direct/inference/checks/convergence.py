"""The evidence that a fit converged, or did not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...fitting.fit import Fit
from ...linalg.arrays import Array


@dataclass(frozen=True, repr=False)
class Convergence:
    """How the search for the smoothing parameters ended.

    Attributes
    ----------
    converged : bool
        Whether the gradient is small and the Hessian has no materially negative eigenvalue.
    message : str
        Why the search stopped.
    inner_iterations, passes : int
        The steps of P-IRLS and the passes over the rows, in all.
    """

    converged: bool
    message: str
    inner_iterations: int
    passes: int
    _names: tuple[str, ...]
    _gradient: Array
    _hessian: Array
    _steps: Array

    @property
    def iterations(self) -> int:
        """The number of outer steps."""
        return len(self._steps)

    @property
    def gradient(self) -> pd.Series:
        """Of the score in the free log smoothing parameters."""
        return pd.Series(self._gradient.copy(), index=list(self._names), name="gradient")

    @property
    def hessian(self) -> pd.DataFrame:
        """Of the score in the free log λ, with any other parameters profiled out."""
        return pd.DataFrame(
            self._hessian.copy(), index=list(self._names), columns=list(self._names)
        )

    @property
    def trace(self) -> pd.DataFrame:
        """For each outer step: where it led, its length, and the trials it rejected."""
        names = [
            "score",
            "max_gradient",
            "step_length",
            "rejected",
            *(f"log_sp[{name}]" for name in self._names),
        ]
        index = pd.RangeIndex(1, len(self._steps) + 1, name="step")
        return pd.DataFrame(self._steps.copy(), index=index, columns=names).astype(
            {"rejected": int}
        )

    def __repr__(self) -> str:
        verdict = "Converged" if self.converged else "Did not converge"
        steps = "step" if self.iterations == 1 else "steps"
        text = f"{verdict} after {self.iterations} {steps}: {self.message}."
        if not self._names:
            return text
        values = (
            np.linalg.eigvalsh(self._hessian)
            if np.isfinite(self._hessian).all()
            else [np.nan]
        )
        return (
            f"{text}\nLargest gradient {np.abs(self._gradient).max():.2g}; "
            f"Hessian eigenvalues from {values[0]:.2g} to {values[-1]:.2g}."
        )


def describe_convergence(fit: Fit, sp_names: list[str], passes: int) -> Convergence:
    """Gather the optimizer's evidence under the names of the smoothing parameters."""
    outcome = fit.outcome
    _, gradient, hessian = outcome.point.criterion.jet
    own = len(gradient) - len(fit.free)
    if hessian is None:
        hessian = np.full((len(gradient),) * 2, np.nan)
    elif own:
        flat = np.linalg.pinv(hessian[:own, :own], hermitian=True)
        hessian = hessian - hessian[:, :own] @ flat @ hessian[:own]
    steps = np.array([[*step[:4], *step.x[own:]] for step in outcome.history])[1:]
    names = tuple(sp_names[k] for k in fit.free)
    hessian = (hessian[own:, own:] + hessian[own:, own:].T) / 2
    return Convergence(
        outcome.converged,
        outcome.message,
        fit.inner_iterations,
        passes,
        names,
        gradient[own:],
        hessian,
        steps,
    )
