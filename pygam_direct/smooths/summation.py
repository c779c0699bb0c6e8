"""Identify a smooth that is summed over the columns of matrices.

In te(temperature, lag) every row sums over the same lags, so a function of the lag alone
adds the same to every row. The penalties settle the wiggly ones. The unpenalised ones need
a constraint, as the constant does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..linalg.algebra import complement, null_space, row_kronecker
from ..linalg.arrays import Array
from .request import Draft
from .term import Smooth

INVISIBLE = 1e-10
"""Sums that vary by less than this share of the term's size differ only by rounding."""


def without_invisible(
    smooth: Smooth, draft: Draft, raw: Array, *, constant: bool
) -> Smooth:
    """Make the smooth orthogonal, over the entries, to hidden unpenalised functions.

    ``raw`` holds the sums. ``constant`` says whether the parametric terms span a constant.
    """
    values = [values for values in draft.values if values is not None]
    if len(smooth.variables) < 2 or len(values) < len(draft.values):
        return smooth
    transform = np.eye(smooth.size) if smooth.transform is None else smooth.transform
    free = transform @ null_space(smooth.penalties) if smooth.penalties else transform
    if not 0 < free.shape[1] < len(raw):
        return smooth
    sums = raw @ free
    if constant:
        sums -= sums.mean(axis=0)
    _, singular, right = np.linalg.svd(sums, full_matrices=False)
    hidden = right[singular < INVISIBLE * np.linalg.norm(raw)]
    if not 0 < len(hidden) < smooth.size:
        return smooth
    entries = row_kronecker(values)
    hidden_values = entries @ (free @ hidden.T)
    kept = complement(transform.T @ (entries.T @ hidden_values))
    penalties = tuple(penalty.transformed(kept) for penalty in smooth.penalties)
    return replace(smooth, transform=transform @ kept, penalties=penalties)
