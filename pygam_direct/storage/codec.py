"""Records to strict JSON and arrays, and back.

A record is a dict with text for keys. Its values are records, lists, text, numbers,
booleans, ``None`` and numeric arrays. A tuple comes back as a list. What JSON lacks becomes
an object with one key that starts with ``$``.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from ..linalg.arrays import Array
from .faults import no_record_for

Record: TypeAlias = dict[str, Any]
"""Its values come from a file, so they are typed only once a class has taken them."""

NUMERIC = "biuf"
"""The kinds of dtype that an array may have. Objects would need pickle."""


class Encoder:
    """Turns records into JSON, and gathers their arrays by their names in the archive."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self._names: dict[int, str] = {}

    def encode(self, value: object) -> Any:
        """The JSON form of a record, or of one of its values."""
        if isinstance(value, np.generic) and value.dtype.kind in NUMERIC:
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, np.ndarray) and value.dtype.kind in NUMERIC:
            return {"$array": self._name(value)}
        if isinstance(value, dict) and all(isinstance(key, str) for key in value):
            entries = {key: self.encode(item) for key, item in value.items()}
            if any(key.startswith("$") for key in entries):  # a column may be so named
                return {"$pairs": [[key, item] for key, item in entries.items()]}
            return entries
        raise no_record_for(value)

    def _name(self, array: Array) -> str:
        """An array that several records share, as the smooths of one ``by`` do, has one."""
        name = self._names.setdefault(id(array), f"arrays/{len(self._names)}.npy")
        self.arrays[name] = array
        return name


def decode(node: Any, arrays: Mapping[str, Array]) -> Any:
    """The value that ``Encoder.encode`` was given."""
    if isinstance(node, list):
        return [decode(item, arrays) for item in node]
    if not isinstance(node, dict):
        return node
    if "$float" in node:
        return float(node["$float"])
    if "$array" in node:
        return arrays[node["$array"]]
    pairs = node.get("$pairs", node.items())
    return {key: decode(item, arrays) for key, item in pairs}
