"""Notice the extreme smoothing parameters at which a sparse factor loses its digits.

A sparse block has only Cholesky's decomposition, where a dense model can turn to QR.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import DataError, listing
from ..fitting.fit import Fit
from ..fitting.semidefinite import is_indefinite
from ..fitting.start import balanced_log_sp
from ..linalg.symmetric import block
from ..linalg.total_penalty import TotalPenalty
from .options import Options
from .setting import Setting

MOST_ROUNDING = 1e-5
"""The EDF has about this error, which is below the last digit that a summary prints."""

STRAINED = 1e-7
"""A search that fails with this much rounding has run into the limit of a sparse λ."""

MOST_REFITTED = 600
"""A dense fit of more coefficients than this, in several predictors, takes many seconds."""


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
    """The options for a second, dense fit, if a sparse one will not do."""
    if not setting.coordinates.groups or not _fits_densely(setting):
        return None
    options = setting.options
    if not fit.outcome.converged and fit.factor.rounding >= STRAINED:
        return replace(options, control=replace(options.control, solver="qr"))
    size = setting.coordinates.penalties.size
    # Only dense algebra finds the nearest semidefinite Hessian, which mgcv reports from.
    may_differ = fit.inner.likelihood.multimodal and size <= MOST_REFITTED
    if may_differ and is_indefinite(block(fit.information.matrix, np.arange(size))):
        return replace(options, control=replace(options.control, solver="cholesky"))
    return None


def _fits_densely(setting: Setting) -> bool:
    return setting.terms.size <= setting.options.control.max_coefficients
