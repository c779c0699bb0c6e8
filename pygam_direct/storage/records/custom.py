"""Records of the user's own classes: the name of the class, and whatever its fields hold.

A name in a file only selects among classes that are already defined. Nothing is imported or
called for it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import GAMError
from ..codec import NUMERIC, Record
from ..faults import no_record_for, unknown_kind, unregistered

_PACKAGE = __name__.partition(".")[0] + "."


class _Holdable(NamedTuple):
    base: type
    to_record: Callable[[Any], object]
    from_record: Callable[[Any], object]


_HOLDABLE: dict[str, _Holdable] = {}


def allow_in_fields(
    kind: str,
    base: type,
    to_record: Callable[[Any], object],
    from_record: Callable[[Any], object],
) -> None:
    """Let the fields of a user's class hold instances of ``base``, as ``kind``."""
    _HOLDABLE[kind] = _Holdable(base, to_record, from_record)


def is_built_in(cls: type) -> bool:
    """Whether this package defines the class."""
    return cls.__module__.startswith(_PACKAGE)


def custom_to_record(instance: object) -> Record:
    """A basis or variance of the user's own, which is known by its class's name."""
    cls = type(instance)
    if is_built_in(cls):
        raise no_record_for(instance)
    return {
        "kind": "custom",
        "class": cls.__name__,
        "module": cls.__module__,
        "fields": fields_to_record(instance),
    }


def custom_from_record(record: Record, base: type, what: str, register: str) -> Any:
    """An instance of a subclass of ``base``. ``what`` and ``register`` are for messages."""
    name = record["class"]
    named = [cls for cls in _users_subclasses(base) if cls.__name__ == name]
    # The class may have moved since, as from a notebook to a module.
    candidates = [cls for cls in named if cls.__module__ == record["module"]] or named
    if not candidates:
        raise unregistered(what, name, register)
    if len({cls.__module__ for cls in candidates}) > 1:
        raise GAMError(
            f"Several modules define a class {name!r}. "
            "Import only the model's before load()."
        )
    latest = candidates[-1]  # a notebook may have run the definition again
    return instance_with_fields(latest, name, record["fields"])


def _users_subclasses(base: type) -> Iterator[type]:
    cls: type
    for cls in base.__subclasses__():
        if dataclasses.is_dataclass(cls) and not is_built_in(cls):
            yield cls
        yield from _users_subclasses(cls)


def fields_to_record(instance: Any) -> Record:
    """Each field of a user's dataclass, by its name."""
    if not dataclasses.is_dataclass(instance):
        raise _not_plain_data(instance)
    names = [field.name for field in dataclasses.fields(instance)]
    return {name: _value_to_record(getattr(instance, name)) for name in names}


def instance_with_fields(cls: type, name: str, fields: Record) -> Any:
    """An instance of a user's dataclass, which messages call ``name``."""
    if set(fields) != {field.name for field in dataclasses.fields(cls)}:
        raise GAMError(
            f"The class of {name!r} has other fields than when the model was saved. "
            "Refit it."
        )
    # The fields were checked when the original was made, so no constructor is run.
    instance: object = object.__new__(cls)
    for field, record in fields.items():
        object.__setattr__(instance, field, _value_from_record(record))
    return instance


def _value_to_record(value: Any) -> object:
    """Scalars and arrays stand for themselves. Anything else says what it is."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in NUMERIC:
        return _array_to_record(value)
    if type(value) is tuple:
        return {"kind": "tuple", "value": [_value_to_record(item) for item in value]}
    if type(value) is list:
        return {"kind": "list", "value": [_value_to_record(item) for item in value]}
    if type(value) is dict:
        pairs = [[_value_to_record(part) for part in pair] for pair in value.items()]
        return {"kind": "dict", "value": pairs}
    for kind, holdable in _HOLDABLE.items():
        if isinstance(value, holdable.base):
            return {"kind": kind, "value": holdable.to_record(value)}
    raise _not_plain_data(value)


def _array_to_record(array: Any) -> object:
    """Two subclasses of ndarray change arithmetic, so they must come back as they were."""
    if isinstance(array, np.ma.MaskedArray):
        return {"kind": "masked_array", "value": [array.data, np.ma.getmaskarray(array)]}
    if isinstance(array, np.matrix):
        return {"kind": "matrix", "value": array}
    return array


def _value_from_record(record: Any) -> object:
    if not isinstance(record, dict):
        return record
    value = record["value"]
    match record["kind"]:
        case "tuple":
            return tuple(_value_from_record(item) for item in value)
        case "list":
            return [_value_from_record(item) for item in value]
        case "dict":
            return {
                _value_from_record(key): _value_from_record(item) for key, item in value
            }
        case "masked_array":
            return np.ma.MaskedArray(value[0], mask=value[1])
        case "matrix":
            return value.view(np.matrix)
        case kind if kind in _HOLDABLE:
            return _HOLDABLE[kind].from_record(value)
    raise unknown_kind("value", record["kind"])


def _not_plain_data(value: object) -> GAMError:
    return GAMError(
        f"The model cannot be saved, because it holds a {type(value).__name__}. A basis or "
        "family of your own must be a dataclass of numbers, text, numeric arrays, tuples, "
        "lists and dicts. pickle has no such limit."
    )
