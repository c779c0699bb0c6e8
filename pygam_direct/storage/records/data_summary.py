"""The record of the summary of a model's data."""

from __future__ import annotations

from ...inference.data_summary import DataSummary, FactorSummary, NumberSummary
from ..codec import Record


def data_to_record(data: DataSummary | None) -> Record | None:
    """``None`` for a model that came from format 1."""
    if data is None:
        return None
    columns = {name: _column_to_record(column) for name, column in data.columns.items()}
    return {"columns": columns, "mean_row": data.mean_row}


def data_from_record(record: Record | None) -> DataSummary | None:
    """The inverse of ``data_to_record``."""
    if record is None:
        return None
    columns = {name: _column_from_record(own) for name, own in record["columns"].items()}
    return DataSummary(columns, record["mean_row"])


def _column_to_record(column: NumberSummary | FactorSummary) -> Record:
    if isinstance(column, FactorSummary):
        return {"levels": column.levels, "commonest": column.commonest}
    return {"median": column.median, "range": column.extent}


def _column_from_record(record: Record) -> NumberSummary | FactorSummary:
    if "levels" in record:
        return FactorSummary(tuple(record["levels"]), record["commonest"])
    low, high = record["range"]
    return NumberSummary(tuple(record["median"]), (low, high))
