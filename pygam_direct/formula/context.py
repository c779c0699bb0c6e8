"""The Python values that a smooth's options may name, as plain data.

Nothing here calls a value, or reads an attribute whose name came from a formula.
"""

import hashlib
import math
from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GAMError
from .expression import Expression
from .faults import Fault, brief
from .grammar import MAX_DEPTH

MAX_ENTRIES = 2_000_000
"""In all that one formula names, counted each time it is named. An array counts as one."""

_LARGEST_INTEGER = 2**64
_EXACT = (str, int)
_ARRAYS = (np.ndarray, pd.DataFrame, pd.Series, pd.Index)


class Context:
    """The argument ``context=``, for one formula. A value is looked at only once named."""

    def __init__(self, values: object) -> None:
        if values is None:
            values = {}
        if not isinstance(values, Mapping) or not all(isinstance(k, str) for k in values):
            raise GAMError(
                'context must map names to values, as in context={"K": 20, "nb": nb}. '
                f"It is a {type(values).__name__} that does not."
            )
        self.values: Mapping[str, Any] = values
        self._copies: dict[str, tuple[Any, int]] = {}
        self._entries_by_place: dict[int, int] = {}
        self._entries = 0

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def look_up(self, name: Expression) -> Any:
        """The value of a name, with mappings as dicts and sequences as lists."""
        if name.value not in self._copies:
            self._copies[name.value] = _Copier(name).copy(self.values[name.value], 0)
        value, count = self._copies[name.value]
        # A place in the formula may be read more than once.
        self._entries += count - self._entries_by_place.get(name.start, 0)
        self._entries_by_place[name.start] = count
        _Copier(name).allow(self._entries)
        return value


def plain(value: object, name: Expression) -> Any:
    """Part of the value of a name, with Python's own types for NumPy's."""
    return _Copier(name).copy(value, 0)[0]


def _passes_through(value: object) -> bool:
    """Whether this is an array, a frame, a SciPy sparse matrix or a geometry."""
    if isinstance(value, _ARRAYS) or type(value).__module__.startswith("scipy.sparse"):
        return True
    # Asking the class first avoids running a property.
    return hasattr(type(value), "__geo_interface__") or hasattr(value, "__geo_interface__")


class _Copier:
    """Copies each container once, so that a list held many times over costs little."""

    def __init__(self, name: Expression) -> None:
        self.name = name
        # The original is kept, so that no other object takes its id.
        self.copies: dict[int, tuple[object, Any, int]] = {}

    def refuse(self, reason: str) -> Fault:
        return Fault(f"context[{brief(self.name.value)!r}] {reason}", self.name)

    def copy(self, value: object, depth: int) -> tuple[Any, int]:
        """The plain value, and the number of its entries."""
        if value is None or type(value) in (str, float, bool):
            return value, 1
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool | np.bool_):
            return bool(value), 1
        if isinstance(value, int | Integral):
            if abs(int(value)) > _LARGEST_INTEGER:
                raise self.refuse("holds a whole number of more than 64 bits.")
            return int(value), 1
        if isinstance(value, Real):
            return float(value), 1
        if isinstance(value, str):
            return str(value), 1
        if type(value) not in (list, tuple, dict) and _passes_through(value):
            return value, 1
        if not isinstance(value, Mapping | list | tuple | range | set | frozenset):
            raise self.refuse(
                f"holds a {type(value).__name__}. A formula can use numbers, text, arrays, "
                "frames, geometries, and lists or mappings of them. It calls nothing."
            )
        if id(value) not in self.copies:
            self.copies[id(value)] = (value, *self.container(value, depth))
        return self.copies[id(value)][1:]

    def container(self, value: Any, depth: int) -> tuple[Any, int]:
        if depth >= MAX_DEPTH:
            raise self.refuse(f"is nested more than {MAX_DEPTH} deep, which is the limit.")
        # A slice, because len() overflows on a huge range.
        self.allow(len(value[: MAX_ENTRIES + 1] if isinstance(value, range) else value))
        if isinstance(value, set | frozenset):
            value = sorted(value, key=str)
        entries = []
        total = 1
        for entry in value.values() if isinstance(value, Mapping) else value:
            copy, count = self.copy(entry, depth + 1)
            entries.append(copy)
            total += count
            self.allow(total)
        if isinstance(value, Mapping):
            return dict(zip(value, entries, strict=True)), total
        return entries, total

    def allow(self, count: int) -> None:
        if count > MAX_ENTRIES:
            raise self.refuse(
                f"brings the formula to more than {MAX_ENTRIES:,} entries, which is the "
                "limit. Use an array."
            )


def comparable(value: Any) -> Hashable:
    """A hashable stand-in for an option, equal where the contents are. NA equals NA."""
    if value is None or isinstance(value, _EXACT):
        return value
    if isinstance(value, float):
        return ("NA",) if math.isnan(value) else value
    if isinstance(value, dict):
        return ("names", tuple(value), comparable(list(value.values())))
    if isinstance(value, list | tuple):
        return ("list", *map(comparable, value))
    if isinstance(value, pd.DataFrame):
        return ("frame", *map(comparable, (value.columns, value.index, value.to_numpy())))
    if isinstance(value, pd.Series):
        return ("series", comparable(value.index), comparable(value.to_numpy()))
    if isinstance(value, np.ndarray | pd.Index):
        array = np.asarray(value)
        if array.dtype == object:
            return ("array", array.shape, *map(comparable, array.flat))
        digest = hashlib.sha256(array.tobytes()).digest()
        return ("array", array.shape, array.dtype.str, digest)
    # A geometry or a sparse matrix equals only itself.
    return ("object", id(value))
