"""Plain data to JSON and arrays, and back.

Text, whole numbers, finite numbers, booleans and ``None`` stand for themselves, and a tuple is a list.
Anything else is an object with a ``type``.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import GAMError
from ..families import Link
from ..linalg.arrays import Array
from .archive import Damaged
from .types import class_named, link_name, link_named, name_of


class Encoder:
    """Turns values into JSON, and gathers their arrays by the name of a file."""

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self._names: dict[int, str] = {}

    def encode(self, value: Any) -> Any:
        """The JSON form of a value."""
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"type": "float", "value": repr(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if type(value) is tuple:
            return [self.encode(item) for item in value]
        if type(value) is list:
            return {"type": "list", "items": self.encode(tuple(value))}
        if type(value) is dict:
            return {"type": "dict", "items": self.encode(tuple(value.items()))}
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            name = self._names.setdefault(id(value), f"arrays/{len(self._names)}.npy")
            self.arrays[name] = value
            return {"type": "array", "file": name}
        if isinstance(value, Link):
            return {"type": "link", "name": link_name(value)}
        if dataclasses.is_dataclass(type(value)):
            fields = {
                field.name: self.encode(getattr(value, field.name))
                for field in dataclasses.fields(value)
            }
            return {**name_of(type(value)), "fields": fields}
        raise GAMError(
            f"The model cannot be saved, because it holds a {type(value).__name__}. A basis or family of "
            "your own must be a dataclass of numbers, text, numeric arrays, tuples, lists and dicts. "
            "pickle has no such limit."
        )


def decode(node: Any, arrays: Mapping[str, Array]) -> Any:
    """The value that ``Encoder.encode`` was given."""
    if isinstance(node, list):
        return tuple(decode(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    match node["type"]:
        case "float":
            return float(node["value"])
        case "list":
            return list(decode(node["items"], arrays))
        case "dict":
            return dict(decode(node["items"], arrays))
        case "array":
            return arrays[node["file"]]
        case "link":
            return link_named(node["name"])
    kind = class_named(node)
    if set(node["fields"]) != {field.name for field in dataclasses.fields(kind)}:
        if "name" in node:
            raise GAMError(
                f"The class of {node['name']!r} has other fields than when the model was saved. Refit it."
            )
        raise Damaged(f"its {node['type']} has the wrong fields")
    # The fields were checked when the original was made, so no constructor is run.
    value: Any = object.__new__(kind)
    for name, field in node["fields"].items():
        object.__setattr__(value, name, decode(field, arrays))
    return value
