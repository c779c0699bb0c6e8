"""The ``responses`` of ``gam_many``, whatever their container, read a few at a time."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...errors import DataError, GAMError, listing
from ...frame.readers.convert import convert, library_of
from ...frame.readers.tables import Table, aligned, column_names, open_table
from ...frame.values import Numbers
from ...linalg.algebra import row_blocks
from ...linalg.arrays import Array

COPIED = 2**22
"""Dense responses with no more entries are copied, so that the user may change theirs."""

COMPUTED_AT_ONCE = 2**24
"""Entries of a Dask array. Each computation may have to read whole chunks again."""

_KINDS = "a list of column names, a frame, a 2-D array, a sparse matrix or a Dask array"


class ResponsePart(NamedTuple):
    """Some neighbouring responses: one task for a worker."""

    start: int
    matrix: Any
    """A dense or sparse matrix with a column for each."""
    others: dict[int, Any]
    """By place in the part, the columns that are not numbers, such as categories."""

    def numbers(self) -> Array:
        """A row for each response, with NaN where it is missing."""
        matrix = self.matrix
        if hasattr(matrix, "todense"):
            matrix = matrix.todense()
        if np.ma.isMaskedArray(matrix):
            matrix = np.ma.filled(matrix.astype(float), np.nan)
        return np.array(matrix.T, dtype=float, order="C")


def checksum(values: Array) -> int:
    """Tells whether a response has changed since it was fitted."""
    return zlib.crc32(values.tobytes())


class Responses(ABC):
    """Named responses, with a row for each row of the data."""

    names: pd.Index

    def __len__(self) -> int:
        return len(self.names)

    @abstractmethod
    def part(self, start: int, stop: int) -> ResponsePart:
        """These responses, in memory."""

    def parts(self, size: int) -> Iterator[ResponsePart]:
        """All of them, each part being read only when it is asked for."""
        for start in range(0, len(self), size):
            yield self.part(start, min(start + size, len(self)))


class MatrixResponses(Responses):
    """The columns of an array, or of a sparse matrix that is stored by columns."""

    def __init__(self, matrix: Any, names: pd.Index) -> None:
        self.matrix = matrix
        self.names = names

    def part(self, start: int, stop: int) -> ResponsePart:
        return ResponsePart(start, self.matrix[:, start:stop], {})


class DaskResponses(MatrixResponses):
    """The columns of a Dask array."""

    def part(self, start: int, stop: int) -> ResponsePart:
        return ResponsePart(start, self.matrix[:, start:stop].compute(), {})

    def parts(self, size: int) -> Iterator[ResponsePart]:
        for run in row_blocks(len(self), self.matrix.shape[0], COMPUTED_AT_ONCE):
            matrix = self.matrix[:, run].compute()
            if hasattr(matrix, "tocsc"):
                matrix = matrix.tocsc()
            for start in range(0, matrix.shape[1], size):
                yield ResponsePart(run.start + start, matrix[:, start : start + size], {})


class ColumnResponses(Responses):
    """Columns of a table, each of its own type. ``order`` aligns them with the data."""

    def __init__(
        self, columns: Any, names: pd.Index, count: int, order: Any = None
    ) -> None:
        self.columns = columns
        self.names = names
        self.count = count
        self.order = order

    def _column(self, position: int) -> Any:
        if not isinstance(self.columns, pd.DataFrame):
            return self.columns[position]
        column = self.columns.iloc[:, position]
        return column if self.order is None else column.iloc[self.order]

    def part(self, start: int, stop: int) -> ResponsePart:
        if isinstance(self.columns, pd.DataFrame):
            block = self.columns.iloc[:, start:stop]
            if all(
                isinstance(own, np.dtype) and own.kind in "biuf" for own in block.dtypes
            ):
                values = block.to_numpy(float)
                return ResponsePart(
                    start, values if self.order is None else values[self.order], {}
                )
        return self._one_by_one(start, stop)

    def _one_by_one(self, start: int, stop: int) -> ResponsePart:
        matrix = np.zeros((self.count, stop - start), order="F")
        others = {}
        for place in range(stop - start):
            column = self._column(start + place)
            numbers = _as_numbers(column)
            if numbers is None:
                others[place] = column.array if isinstance(column, pd.Series) else column
            else:
                matrix[:, place] = numbers
        return ResponsePart(start, matrix, others)


def _as_numbers(column: Any) -> Array | None:
    """A column of numbers or booleans as doubles. Any other is left to `gam`'s reader."""
    try:
        value, missing = convert("", column)
    except DataError:
        return None
    if not isinstance(value, Numbers) or value.raw.ndim != 1:
        return None
    if value.kind not in ("number", "boolean"):
        return None
    return value.values if missing is None else np.where(missing, np.nan, value.values)


def read_responses(responses: Any, names: Any, data: Any, table: Table) -> Responses:
    """Check the argument against the ``table`` of predictors. No value is read yet."""
    if responses is None:
        raise DataError(f"gam_many needs responses=: {_KINDS}.")
    library = library_of(responses)
    if library in ("dask", "dask_expr") and hasattr(responses, "columns"):
        raise DataError(
            "responses is a Dask frame, whose rows are in parts. Pass "
            "responses.to_dask_array(lengths=True), with names=responses.columns."
        )
    is_labels = _is_labels(responses)
    is_table = isinstance(responses, Mapping) or hasattr(responses, "columns")
    if not (is_labels or is_table):
        return _of_matrix(responses, names, table)
    if names is not None:
        raise GAMError(
            "These responses have names already. Leave names out, or rename them."
        )
    if is_labels:
        return _of_labels(list(responses), data, table)
    if isinstance(responses, pd.DataFrame):
        return _of_frame(responses, table)
    labels = column_names(responses)
    if isinstance(responses, Mapping):
        columns = [aligned("responses", column, table) for column in responses.values()]
        labels = list(responses)
    else:
        own = open_table(responses, labels)
        _check_rows(len(own), len(labels), table)
        columns = list(own.columns.values())
    return ColumnResponses(columns, _checked_names(labels), len(table))


def _is_labels(responses: Any) -> bool:
    if isinstance(responses, pd.Index):
        return True
    if isinstance(responses, np.ndarray | pd.Series) and responses.ndim != 1:
        return False
    is_list = isinstance(responses, list | tuple | np.ndarray | pd.Series)
    return is_list and all(isinstance(label, str) for label in responses)


def _of_labels(labels: list[Any], data: Any, table: Table) -> Responses:
    names = _checked_names(labels)
    _refuse_predictors([label for label in labels if label in table.columns])
    if isinstance(data, pd.DataFrame) and names.isin(data.columns).all():
        return _of_frame(data[labels], table)
    own = open_table(data, map(str, labels))
    _check_rows(len(own), len(labels), table)
    columns = [aligned("responses", column, table) for column in own.columns.values()]
    return ColumnResponses(columns, names, len(table))


def _of_frame(frame: pd.DataFrame, table: Table) -> Responses:
    """Its rows are matched to the data's by their index, as a Series of weights is."""
    names = _checked_names(frame.columns)
    order = None
    if not frame.index.equals(table.alignment):
        if len(frame) < len(table):
            _check_rows(len(frame), len(names), table)
        positions = pd.Series(np.arange(len(frame)), frame.index)
        order = aligned("responses", positions, table).to_numpy()
    # A gene may have a predictor's name, but not its values too.
    namesakes = [name for name in table.columns if name in names]
    _refuse_predictors([n for n in namesakes if frame[n].equals(table.columns[n])])
    return ColumnResponses(frame.copy(deep=frame.size <= COPIED), names, len(table), order)


def _refuse_predictors(names: list[str]) -> None:
    if names:
        raise DataError(
            f"The responses include {listing(names)}, which the model reads from the data. "
            "Leave the predictors and weights out of responses."
        )


def _of_matrix(matrix: Any, names: Any, table: Table) -> Responses:
    shape = getattr(matrix, "shape", ())
    if len(shape) != 2 or not hasattr(matrix, "dtype"):
        cure = " For one response, use gam." if len(shape) == 1 else ""
        raise DataError(f"responses must be {_KINDS}, not {_described(matrix)}.{cure}")
    if np.isnan(shape).any():
        raise DataError(
            "responses is a Dask array of unknown size. Call its compute_chunk_sizes()."
        )
    if np.dtype(matrix.dtype).kind not in "biuf":
        raise DataError(
            f"An array of responses must hold real numbers, not {matrix.dtype}. Convert it "
            "with astype(float), or pass categories as the columns of a frame."
        )
    rows, columns = matrix.shape
    _check_rows(rows, columns, table)
    names = _names_of_columns(names, columns)
    if library_of(matrix) == "dask":
        return DaskResponses(matrix, names)
    if hasattr(matrix, "tocsc"):
        return MatrixResponses(matrix.tocsc(copy=True), names)
    matrix = np.asanyarray(matrix)
    return MatrixResponses(matrix.copy() if matrix.size <= COPIED else matrix, names)


def _described(value: Any) -> str:
    shape = getattr(value, "shape", None)
    return f"a {type(value).__name__}" + ("" if shape is None else f" of shape {shape}")


def _check_rows(rows: int, columns: int, table: Table) -> None:
    if rows == len(table):
        return
    cure = "Give it a row for each row of the data, and a column for each response."
    if columns == len(table):
        cure = "It seems to have a row for each response: pass its transpose, responses.T."
    raise DataError(
        f"responses has {rows:,} rows, but the data have {len(table):,}. {cure}"
    )


def _names_of_columns(names: Any, count: int) -> pd.Index:
    if names is None:
        return _checked_names(pd.RangeIndex(count))
    if isinstance(names, str | set) or not hasattr(names, "__len__") or len(names) != count:
        raise GAMError(
            f"names must be a list with one name for each of the {count:,} columns."
        )
    return _checked_names(names)


def _checked_names(labels: Any) -> pd.Index:
    names = pd.Index(list(labels), name="response", tupleize_cols=False)
    if not len(names):
        raise DataError(f"There are no responses. Give {_KINDS}, with at least one column.")
    if names.hasnans:
        raise DataError("Some responses have a missing name. Give each a name of its own.")
    if not names.is_unique:
        repeated = names[names.duplicated()].unique().tolist()
        raise DataError(
            f"Several responses share each of the names {listing(repeated)}. Give each a "
            "name of its own."
        )
    return names
