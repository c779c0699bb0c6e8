"""Checks of what a model's smooths are given, beyond any one basis: knots, matrices and ``by``."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import DataError, FormulaError, listing, suggestion, warn
from ..formula.model import Predictor, SmoothSpec
from ..frame.columns import Categorical, Column, Columns, Numeric
from ..linalg.arrays import Array
from .registry import BASES
from .request import BasisRequest

WIDEST_RANGE = 1e30


def checked_knots(knots: Mapping[str, Array] | None) -> dict[str, Array]:
    """The knots as vectors of finite numbers."""
    if not isinstance(knots, Mapping | None):
        raise DataError(
            'knots must map covariates to numbers, as in knots={"month": [0.5, 12.5]}.'
        )
    checked = {}
    for name, given in (knots or {}).items():
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
            raise DataError(f"The knots of {name!r} must be a list of finite numbers.")
        checked[name] = values
    return checked


def bare_name(label: str) -> str:
    """``region`` for ``factor(region)``, under which name ``neighbours`` may list it too."""
    call = label.endswith(")") and re.fullmatch(
        r"(?:factor|as\.factor|C)\(`?(.*?)`?\)", label
    )
    return call[1] if call else label


def check_used(
    knots: Mapping[str, Array],
    neighbours: Mapping[str, object],
    requests: Sequence[BasisRequest],
) -> None:
    """Refuse knots and neighbours that no basis would read."""
    knotted = [
        name
        for request in requests
        for name, column in zip(request.variables, request.columns, strict=True)
        if BASES[request.bs].knots and isinstance(column, Numeric)
    ]
    mapped = [request.variables[0] for request in requests if request.bs == "mrf"]
    mapped += map(bare_name, mapped.copy())
    for what, given, known in (
        ("knots", knots, knotted),
        ("neighbours", neighbours, mapped),
    ):
        for name in given:
            if name not in known:
                cure = (
                    f"Use one of {listing(dict.fromkeys(known))}."
                    if known
                    else f"Remove {what}."
                )
                raise DataError(
                    f"{what} names {name!r}, but no smooth takes {what} for it.{suggestion(name, known)} "
                    f"{cure}"
                )


def _width(column: Column) -> int:
    return (
        column.values.shape[1]
        if isinstance(column, Numeric) and column.values.ndim == 2
        else 0
    )


def matrix_width(spec: SmoothSpec, columns: Columns) -> int:
    """How many columns the term's matrix covariates have; zero if they are vectors."""
    names = spec.variables if spec.by is None else (*spec.variables, spec.by)
    widths = [_width(columns[name]) for name in names]
    if len(set(widths)) > 1:
        shapes = ", ".join(
            f"{n!r} has {w} columns" if w else f"{n!r} is a vector"
            for n, w in zip(names, widths, strict=True)
        )
        raise DataError(
            f"{spec.label} sums over the columns of matrices, so its covariates and by must all be matrices "
            f"of one shape, but {shapes}. Repeat a vector across the columns with numpy.tile."
        )
    return widths[0]


def by_levels(spec: SmoothSpec, columns: Columns) -> Sequence[int | None]:
    """The code of each level of ``by`` that gets a smooth. An ordered factor's first level gets none."""
    by = None if spec.by is None else columns[spec.by]
    return range(int(by.ordered), len(by.levels)) if isinstance(by, Categorical) else [None]


def by_varies(spec: SmoothSpec, columns: Columns) -> bool:
    """Whether a numeric ``by`` makes the smooth's constant differ from the intercept."""
    by = None if spec.by is None else columns[spec.by]
    if not isinstance(by, Numeric):
        return False
    if not by.values.any():
        raise DataError(
            f"{spec.label} cannot be estimated: by={spec.by} is always zero. Remove the term."
        )
    rows = by.values.reshape(len(by), -1)
    return bool(np.ptp(rows.sum(axis=1)) > 1e-12 * np.abs(rows).sum(axis=1).max())


def check_ranges(specs: Sequence[SmoothSpec], columns: Columns) -> None:
    """Refuse a covariate whose powers would overflow or vanish."""
    for spec in specs:
        for name in spec.variables:
            column = columns[name]
            width = (
                column.values.max() - column.values.min()
                if isinstance(column, Numeric)
                else 0
            )
            if width and not 1 / WIDEST_RANGE <= width <= WIDEST_RANGE:
                raise DataError(
                    f"The values of {name!r} span {width:.3g}, which is beyond what {spec.label} can "
                    "compute with. Rescale the column, or check it for a code that stands for missing."
                )


def _splits(column: Column, by: Categorical) -> bool:
    """Whether a column is a factor each of whose levels lies within one level of ``by``."""
    if column is by or not isinstance(column, Categorical):
        return column is by
    level_of = np.zeros(len(column.levels), int)
    level_of[column.codes] = by.codes
    return bool((level_of[column.codes] == by.codes).all())


def check_by(
    spec: SmoothSpec, predictor: Predictor, columns: Columns, *, centred: bool
) -> None:
    """Warn where a factor ``by`` lacks a term that its centred or differenced smooths count on."""
    by = None if spec.by is None else columns[spec.by]
    if not isinstance(by, Categorical):
        return
    if spec.by in spec.variables:
        raise FormulaError(
            f"{spec.by!r} is both a covariate and the by of {spec.label}. Remove one of them."
        )
    if by.ordered and len(by.levels) < 2:
        raise DataError(
            f"The ordered factor {spec.by!r} has one level, so {spec.label} has no differences. Remove by."
        )
    has_means = any(
        len(term) == 1 and _splits(columns[term[0]], by) for term in predictor.terms
    ) or any(
        spec.by in other.variables
        and (other.bs in (("fs",), ("sz",)) or other.variables == (spec.by,))
        for other in predictor.smooths
    )
    if centred and spec.pc is None and len(by.levels) > 1 and not has_means:
        warn(
            f"The smooths of {spec.label} by {spec.by} are centred, so all levels are given the same mean. "
            f"Add {spec.by} to the formula as a term of its own."
        )
    if by.ordered and not any(
        o.by is None and set(o.variables) >= set(spec.variables) for o in predictor.smooths
    ):
        warn(
            f"{spec.by!r} is ordered, so {spec.label} by {spec.by} gives differences from the level "
            f"{by.levels[0]!r}, which has no smooth. Add {spec.label} to the formula."
        )
