"""Read ``leave_out``, and refuse neighbourhoods that leave nothing to predict from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set

import numpy as np
import pandas as pd

from ..errors import DataError, GAMError
from ..fitting.likelihoods.left_out import LeftOutLikelihood
from ..fitting.neighbourhoods import Neighbourhoods
from ..frame.training import TrainingFrame
from ..linalg.arrays import Index
from ..linalg.penalties import Penalties

FORM = (
    "Give a list with an entry for each row of the data: the positions, from 0, of the "
    "rows that are left out to predict it, its own among them."
)

WHOLE_SHARE = 1 - 1e-9
"""Rows with this share of all that is known about a coefficient are all that fix it."""


def check_leave_out(leave_out: object, method: str) -> None:
    """Refuse neighbourhoods that the method would not use."""
    if leave_out is not None and method != "NCV":
        raise GAMError(f'leave_out needs method="NCV", and the method is {method}.')


def read_neighbourhoods(leave_out: object, whole: TrainingFrame) -> Neighbourhoods:
    """The neighbourhoods among the rows that are fitted.

    The user's positions count every row of the table, even those that are incomplete or
    have no weight.
    """
    total = len(whole) + whole.dropped
    complete = np.arange(total) if whole.kept is None else np.flatnonzero(whole.kept)
    fitted = complete if whole.active is None else complete[whole.active]
    if leave_out is None:
        return Neighbourhoods.single_rows(fitted)
    entries = _entries(leave_out, total)
    if isinstance(leave_out, pd.Series) and not leave_out.index[complete].equals(
        whole.index
    ):
        raise GAMError(
            "leave_out is a Series whose index is not that of the data. Put it in the "
            "order of the data's rows, and pass it as a list."
        )
    places = np.full(total, -1)
    places[fitted] = np.arange(len(fitted))
    neighbours = []
    for row in fitted:
        listed = places[_positions(entries[row], row, total)]
        neighbours.append(listed[listed >= 0])
    return Neighbourhoods.of(neighbours, fitted)


def _entries(leave_out: object, total: int) -> list[object]:
    is_listed = isinstance(leave_out, Sequence | pd.Series) and not isinstance(
        leave_out, str
    )
    if not (is_listed or (isinstance(leave_out, np.ndarray) and leave_out.ndim)):
        raise GAMError(f"leave_out cannot be of type {type(leave_out).__name__}. {FORM}")
    entries = list(leave_out)  # type: ignore[call-overload]
    if len(entries) != total:
        raise GAMError(
            f"leave_out has {len(entries)} entries, and the data have {total} rows. {FORM}"
        )
    return entries


def _positions(entry: object, row: int, total: int) -> Index:
    """One row's neighbours, sorted and without repeats."""
    if isinstance(entry, Set):
        entry = list(entry)
    positions = None
    if not isinstance(entry, Mapping):
        try:
            positions = np.asarray(entry)
        except ValueError:  # lists of unequal length
            positions = None
    if positions is None or positions.ndim != 1 or positions.dtype.kind not in "iu":
        raise GAMError(f"leave_out[{row}] is not a list of whole numbers. {FORM}")
    outside = positions[(positions < 0) | (positions >= total)]
    if len(outside):
        raise GAMError(
            f"leave_out[{row}] has the position {outside[0]}, and the rows run from 0 to "
            f"{total - 1}. {FORM}"
        )
    if row not in positions:
        raise GAMError(
            f"leave_out[{row}] lacks {row}, so that row would help to predict itself. "
            f"{FORM}"
        )
    return np.unique(positions)


def require_predictable(likelihood: LeftOutLikelihood, penalties: Penalties) -> None:
    """Refuse a neighbourhood without which an unpenalised coefficient has no data."""
    if not len(penalties.null_space):
        return
    basis, _ = np.linalg.qr(likelihood.matrix @ penalties.null_space.rows().T)
    for left_out, predicted in likelihood.folds.batches(basis.shape[1]):
        rows = basis[left_out]
        # The sum of the leverages bounds the largest share, and is seldom near 1.
        suspects = np.flatnonzero((rows**2).sum(axis=(1, 2)) > WHOLE_SHARE)
        for fold in suspects:
            if np.linalg.norm(rows[fold], 2) ** 2 > WHOLE_SHARE:
                row = likelihood.folds.positions[left_out[fold][predicted[fold]][0]]
                raise DataError(
                    f"NCV cannot predict the row at position {row}: without its "
                    "neighbourhood, no row tells of one of the unpenalised coefficients. A "
                    "level of a factor that lies within one neighbourhood does this. Merge "
                    'such levels, write s(f, bs="re"), or leave fewer rows out.'
                )
