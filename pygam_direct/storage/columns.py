"""Many records of one shape as a single record, with an array for each field that varies.

An archive pays for each array that it holds, and 30,000 fits have 300,000 small ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .codec import Record
from .faults import Damaged, unknown_kind

_NUMBERS = (bool, int, float)


def to_columns(values: Sequence[Any]) -> Record:
    """One field of all the records, or the records themselves. There is at least one."""
    first = values[0]
    if all(value is first for value in values):
        return {"kind": "same", "value": first}
    shapes = [_shape(value) for value in values]
    distinct = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    if len(distinct) > 1:
        return _mixed(values, [distinct[shape] for shape in shapes])
    if isinstance(first, dict):
        fields = {key: to_columns([value[key] for value in values]) for key in first}
        return {"kind": "records", "fields": fields}
    if isinstance(first, list | tuple):
        items = [to_columns(column) for column in zip(*values, strict=True)]
        return {"kind": "lists", "items": items}
    if isinstance(first, np.ndarray):
        sizes = np.array([value.shape for value in values], int)
        entries = np.concatenate([value.ravel() for value in values])
        return {"kind": "arrays", "shapes": sizes, "entries": entries}
    if isinstance(first, (*_NUMBERS, np.number, np.bool_)):
        return {"kind": "numbers", "values": np.array(values)}
    if all(value == first for value in values):
        return {"kind": "same", "value": first}
    return {"kind": "each", "values": list(values)}


def _shape(value: object) -> object:
    """Values that agree in this can share a column."""
    if isinstance(value, dict):
        return dict, tuple(value)
    if isinstance(value, list | tuple):
        return list, len(value)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.ndim
    return type(value.item() if isinstance(value, np.generic) else value)


def _mixed(values: Sequence[Any], choices: list[int]) -> Record:
    groups: list[list[Any]] = [[] for _ in range(max(choices) + 1)]
    for value, choice in zip(values, choices, strict=True):
        groups[choice].append(value)
    columns = [to_columns(group) for group in groups]
    return {"kind": "mixed", "choices": np.array(choices), "groups": columns}


def from_columns(record: Record, count: int) -> list[Any]:
    """The ``count`` values that `to_columns` was given."""
    values = _values(record, count)
    if len(values) != count:
        raise Damaged("its fits do not all have the same parts")
    return values


def _values(record: Record, count: int) -> list[Any]:
    match record["kind"]:
        case "same":
            return [record["value"]] * count
        case "each":
            return list(record["values"])
        case "numbers":
            return list(record["values"].tolist())
        case "arrays":
            return _arrays(record["shapes"].tolist(), record["entries"])
        case "records":
            fields = {
                key: from_columns(own, count) for key, own in record["fields"].items()
            }
            return [{key: own[j] for key, own in fields.items()} for j in range(count)]
        case "lists":
            items = [from_columns(own, count) for own in record["items"]]
            return [[own[j] for own in items] for j in range(count)]
        case "mixed":
            choices = record["choices"]
            groups = [
                iter(from_columns(own, int(np.count_nonzero(choices == number))))
                for number, own in enumerate(record["groups"])
            ]
            return [next(groups[choice]) for choice in choices.tolist()]
    raise unknown_kind("column", record["kind"])


def _arrays(shapes: list[list[int]], entries: np.ndarray) -> list[np.ndarray]:
    arrays = []
    start = 0
    for shape in shapes:
        stop = start + math.prod(shape)
        arrays.append(entries[start:stop].reshape(shape))
        start = stop
    return arrays
