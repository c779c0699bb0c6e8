"""Notice the extreme smoothing parameters at which a sparse factor loses its digits.

A sparse block has only Cholesky's decomposition, where a dense model can turn to QR.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import DataError, listing
from ..fitting.fit import Fit
from ..fitting.start import balanced_log_sp
from ..linalg.total_penalty import TotalPenalty
from .options import Options
from .setting import Setting

MOST_ROUNDING = 1e-5
"""The EDF has about this error, which is below the last digit that a summary prints."""

STRAINED = 1e-7
"""A search that fails with this much rounding has run into the limit of a sparse λ."""


def resolves_fixed_sp(setting: Setting) -> bool:
    """Whether a sparse factor is accurate at the smoothing parameters that were given."""
    penalties = setting.coordinates.penalties
    fixed = ~np.isnan(setting.sp) & penalties.are_sparse
    if not fixed.any():
        return True
    information = setting.likelihood.start.information
    balanced = np.exp(balanced_log_sp(information.matrix, penalties).start)
    penalty = TotalPenalty(penalties, np.where(fixed, setting.sp, balanced))
    factor = setting.problem.solver.factor(information, penalty)
    if factor is not None and factor.rounding <= MOST_ROUNDING:
        return True
    if _fits_densely(setting):
        return False
    names = [setting.terms.sp_names[k] for k in np.flatnonzero(fixed)]
    raise DataError(
        f"The smoothing parameter given for {listing(names)} is so extreme that only dense "
        f"algebra can honour it, and {setting.terms.size:,} coefficients are too many for "
        "that. Give a value nearer to 1, or leave it to be estimated."
    )


def dense_retry(setting: Setting, fit: Fit) -> Options | None:
    """The options for a second, dense fit, if a sparse one failed for want of digits."""
    if fit.outcome.converged or not setting.coordinates.groups:
        return None
    if fit.factor.rounding < STRAINED or not _fits_densely(setting):
        return None
    options = setting.options
    return replace(options, control=replace(options.control, solver="qr"))


def _fits_densely(setting: Setting) -> bool:
    return setting.terms.size <= setting.options.control.max_coefficients
