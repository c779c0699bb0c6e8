"""Gather the predictions of many responses in one frame."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, GAMError, listing, warn
from ..frame.prediction import table_index
from ..frame.readers.convert import library_of
from ..inference.many.fits import Fits, without_caches
from ..inference.many.prediction import points
from ..inference.model import Model
from ..inference.newdata import require_memory
from ..inference.training import Training
from ..linalg.arrays import Array
from ..pipeline.many.run import Source
from .choice import results_of
from .gam_results import GAMResults

SINGLE = "fit"
"""The label of a prediction that is one number."""


def predict_all(
    fits: Fits, source: Source | None, newdata: Any, kind: str, exclude: Any
) -> pd.DataFrame:
    """A column for each response, or several for a family that predicts several numbers."""
    if not fits.fitted:
        raise GAMError(
            "No response could be fitted, so none can be predicted. See failures."
        )
    # The design that has the most rows has every term and level that any has.
    groups = sorted(fits.by_design, key=lambda own: -fits.fitted[own[0]].model.nobs)
    fullest = fits.fitted[groups[0][0]].model
    excluded = _excluded(fits, groups, exclude)
    index = _index(fullest, source, newdata)
    require_memory(len(index), len(fits.names), "Predict at fewer rows, such as a grid.")

    values: dict[object, Array] = {}
    refused: dict[int, DataError] = {}
    for members in groups:
        places = np.arange(len(index))
        rows = None
        if newdata is None and source is not None:
            own = source.rows_of(fits.fitted[members[0]])
            places = np.searchsorted(source.complete.positions, own.positions)
            rows = Training(own.frame)
        try:
            parts = _predictions(fits, members, rows, newdata, kind, excluded)
        except DataError as error:  # as when a level is missing from these responses' rows
            refused |= dict.fromkeys(members, error)
            continue
        for label, part in parts.items():
            if label not in values:
                values[label] = np.full((len(index), len(fits.names)), np.nan)
            values[label][places[:, None], members] = part
    _report(fits, refused)
    return _frame(values, index, fits.names)


def _excluded(fits: Fits, groups: list[list[int]], exclude: Any) -> list[str]:
    """The labels that ``exclude`` stands for in any of the designs."""
    labels: list[str] = []
    errors = []
    for members in groups:
        try:
            labels += fits.fitted[members[0]].model.terms.expand(exclude)
        except GAMError as error:
            errors.append(error)
    if len(errors) == len(groups):
        raise errors[0]
    return list(dict.fromkeys(labels))


def _index(model: Model, source: Source | None, newdata: Any) -> pd.Index:
    if library_of(newdata) in ("dask", "dask_expr"):
        raise GAMError("newdata must be in memory here. Pass newdata.compute(), or a grid.")
    if newdata is not None:
        return table_index(newdata, model.formula)
    if source is None:
        raise GAMError("Loaded models do not keep the rows of their data. Pass newdata.")
    return source.complete.frame.index


def _predictions(
    fits: Fits,
    members: list[int],
    rows: Training | None,
    newdata: Any,
    kind: str,
    excluded: list[str],
) -> dict[object, Array]:
    """For each number that the family predicts, an array with a column for each member."""
    chosen = [fits.fitted[j] for j in members]
    first = results_of(chosen[0].model, rows, chosen[0].statistics)
    exclude = [label for label in excluded if label in chosen[0].model.terms.by_label]
    if type(first) is GAMResults and (kind == "link" or first.family.has_scalar_mean):
        function = points([fit.model for fit in chosen], kind, exclude)
        return {SINGLE: function.over(newdata, first._training).to_numpy()}
    parts: dict[object, Array] = {}
    for place, fit in enumerate(chosen):
        results = results_of(without_caches(fit.model), rows, fit.statistics)
        table = pd.DataFrame(results.predict(newdata, kind, exclude))
        for label, column in table.items():
            if label not in parts:
                parts[label] = np.full((len(table), len(members)), np.nan)
            parts[label][:, place] = column
    return parts


def _report(fits: Fits, refused: dict[int, DataError]) -> None:
    """What stops every response is an error. What stops some must not stop the rest."""
    if not refused:
        return
    error = next(iter(refused.values()))
    if len(refused) == len(fits.fitted):
        raise error
    warn(
        f"The predictions of {len(refused):,} responses are NaN "
        f"({listing(fits.names[list(refused)].tolist())}). For the first: {error}"
    )


def _frame(values: dict[object, Array], index: pd.Index, names: pd.Index) -> pd.DataFrame:
    if len(values) == 1:
        (only,) = values.values()
        return pd.DataFrame(only, index, names, copy=False)
    columns = pd.MultiIndex.from_product([names, list(values)], names=[names.name, None])
    stacked = np.stack(list(values.values()), axis=-1)
    return pd.DataFrame(stacked.reshape(len(index), len(columns)), index, columns)
