"""Labels for smooths and names for their smoothing parameters, each unique in its model."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ..errors import FormulaError
from ..formula.model import SmoothSpec
from ..frame.columns import Categorical, Columns
from .term import SmoothingParameter


def bare_name(label: str) -> str:
    """``region`` for ``factor(region)``: ``neighbours`` may list it under either."""
    if not label.endswith(")"):
        return label
    call = re.fullmatch(r"(?:factor|as\.factor|C)\(`?(.*?)`?\)", label)
    return call[1] if call else label


def unique(name: str, taken: set[str]) -> str:
    """Claim ``name``, or ``name#2`` and so on if it is taken."""
    candidate = name
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name}#{number}"
    taken.add(candidate)
    return candidate


def label_of(spec: SmoothSpec, columns: Columns, level: int | None) -> str:
    """``s(x)``, ``s(x):z`` or ``s(x):fac[b]``."""
    if spec.by is None:
        return spec.label
    by = columns[spec.by]
    if isinstance(by, Categorical) and level is not None:
        return f"{spec.label}:{spec.by}[{by.levels[level]}]"
    return f"{spec.label}:{spec.by}"


def parameters_of(
    label: str,
    sp: Sequence[float] | None,
    scalings: Sequence[float],
    suffixes: Sequence[str],
    taken: set[str],
) -> tuple[SmoothingParameter, ...]:
    """A parameter for each penalty, fixed where ``sp`` is neither negative nor NaN."""
    count = len(scalings)
    if sp is not None and len(sp) != count:
        cure = "Remove sp or fx."
        if count:
            cure = "Give one for each; select=True adds a penalty."
        raise FormulaError(
            f"sp has {len(sp)} values in {label}, which has {count} penalties. {cure}"
        )
    if sp is not None and math.inf in sp:
        raise FormulaError(
            f"sp must be finite in {label}. Use a large number, such as 1e10."
        )
    if len(suffixes) != count:
        suffixes = [""] if count == 1 else [str(j + 1) for j in range(count)]
    fixed: list[float | None] = [None] * count
    if sp is not None:
        fixed = [float(value) if value >= 0 else None for value in sp]
    return tuple(
        SmoothingParameter(unique(label + suffix, taken), scaling, value)
        for suffix, scaling, value in zip(suffixes, scalings, fixed, strict=True)
    )
