"""The option ``xt=``: mgcv's extra information for a basis."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .constants import allow_values, constant
from .context import Context
from .expression import Expression, unbracketed
from .faults import Fault, brief


def read_xt(node: Expression, context: Context) -> Any:
    """A dict for a list with names, a list for one without, or a single value.

    It recurses only into brackets, whose depth is limited.
    """
    node = unbracketed(node)
    if node.kind == "name" and node.value in context:
        return context.look_up(node)
    if node.kind != "vector":
        value = constant(node, context)
        return list(value) if isinstance(value, tuple) else value
    entries = [read_xt(argument, context) for argument in node.arguments]
    if any(node.keywords):
        return dict(zip(entry_names(node), entries, strict=True))
    if node.value == "c":
        return _concatenated(entries, node)
    return entries


def entry_names(node: Expression) -> Collection[str]:
    """The names in ``list(a=1, b=2)``. Each entry must have its own."""
    names: dict[str, None] = {}
    for keyword, argument in zip(node.keywords, node.arguments, strict=True):
        if keyword is None:
            raise Fault("Name every entry of this list, or none.", argument)
        if keyword.value in names:
            raise Fault(f"The name {brief(keyword.value)!r} is given twice.", keyword)
        names[keyword.value] = None
    return names


def _concatenated(entries: list[Any], node: Expression) -> list[Any]:
    """R's ``c``, which joins vectors where ``list`` nests them."""
    joined = []
    for entry, argument in zip(entries, node.arguments, strict=True):
        if isinstance(entry, np.ndarray) and entry.ndim == 1:
            allow_values(len(entry), argument)
            joined.extend(entry.tolist())
        elif isinstance(entry, list):
            joined.extend(entry)
        else:
            joined.append(entry)
    return joined
