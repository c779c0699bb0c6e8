"""Terms that share an ``id`` share one basis, built from their pooled covariates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import DataError, FormulaError
from ..formula.context import comparable
from ..formula.model import SmoothSpec
from ..frame.columns import Categorical, Column, Columns, Numeric
from ..linalg.arrays import Array
from .bases.radial_knots import distinct_rows
from .inputs import matrix_width
from .population import pooled_numbers
from .request import Means
from .term import Margin

SHARED_OPTIONS = ("bs", "k", "m", "d", "fx", "sp", "shape", "xt", "full", "ord", "mc", "np")

MOSTLY_DISTINCT = 0.9
"""As in mgcv, pooled points keep their repeats only if this share of them is distinct."""


def linked_groups(specs: Sequence[SmoothSpec]) -> list[list[int]]:
    """The positions of the terms of each ``id``; a term without one is alone."""
    groups: dict[str | int, list[int]] = {}
    for position, spec in enumerate(specs):
        group = groups.setdefault(position if spec.id is None else spec.id, [])
        group.append(position)
        if len(group) > 1:
            _check_alike(specs[group[0]], spec)
    return list(groups.values())


def _check_alike(first: SmoothSpec, spec: SmoothSpec) -> None:
    """A later term may leave an option out, but may not contradict the first."""
    differing = [
        name
        for name in SHARED_OPTIONS
        if getattr(spec, name) is not None
        and comparable(getattr(spec, name)) != comparable(_option_of(first, name))
    ]
    if (spec.kind, len(spec.variables)) != (first.kind, len(first.variables)):
        differing = ["kind or number of covariates"]
    if differing:
        raise FormulaError(
            f"{first.label} and {spec.label} share id={spec.id}, and so a basis and its "
            f"smoothing parameters, but differ in {' and '.join(differing)}. Make them "
            "alike, or remove id."
        )


def _option_of(spec: SmoothSpec, name: str) -> object:
    """An option, or if it was left out, its default where that is simple to state."""
    if getattr(spec, name) is not None or spec.shape:
        return getattr(spec, name)
    basis = "tp" if spec.kind == "s" else "cr"
    return {"bs": (basis,), "fx": (False,), "full": False, "np": True}.get(name)


def pooled_columns(specs: Sequence[SmoothSpec], columns: Columns) -> dict[str, Column]:
    """The points from which the basis is built, as vectors under the first term's names.

    They are the rows of one term, or all entries of matrices or several terms, `thinned`.
    """
    widths = [matrix_width(spec, columns) for spec in specs]
    if widths == [0]:
        return {name: columns[name] for name in specs[0].variables}
    pooled: dict[str, Column] = {}
    for names in zip(*(spec.variables for spec in specs), strict=True):
        first, *rest = parts = [columns[name] for name in names]
        numeric = [part for part in parts if isinstance(part, Numeric)]
        if len(numeric) == len(parts):
            pooled[names[0]] = pooled_numbers(numeric)
        elif isinstance(first, Categorical) and all(
            isinstance(p, Categorical) and p.levels == first.levels for p in rest
        ):
            codes = [part.codes for part in parts if isinstance(part, Categorical)]
            pooled[names[0]] = Categorical(
                np.concatenate(codes), first.levels, first.ordered
            )
        else:
            raise DataError(
                f"Terms with id={specs[0].id} share a basis, so "
                f"{' and '.join(map(repr, names))} must all be numbers, or factors with "
                "the same levels. Remove id."
            )
    return dict(zip(pooled, thinned(list(pooled.values())), strict=True))


def thinned(columns: Sequence[Column]) -> tuple[Column, ...]:
    """Pooled columns, with each point only once if many repeat."""
    coordinates = [c.codes if isinstance(c, Categorical) else c.values for c in columns]
    distinct, places = distinct_rows(np.column_stack(coordinates))
    if len(distinct) >= MOSTLY_DISTINCT * len(places):
        return tuple(columns)
    rows = np.empty(len(distinct), np.intp)
    rows[places] = np.arange(len(places))
    return tuple(column.take(rows) for column in columns)


def pooled_whole(specs: Sequence[SmoothSpec], columns: Columns, points: Columns) -> bool:
    """Whether the ``points`` were pooled, and not thinned."""
    copies = sum(max(matrix_width(spec, columns), 1) for spec in specs)
    name = specs[0].variables[0]
    return copies > 1 and len(points[name]) == copies * len(columns[name])


def renamed(
    margins: tuple[Margin, ...], first: SmoothSpec, spec: SmoothSpec
) -> tuple[Margin, ...]:
    """The first term's margins, on the covariates of ``spec``."""
    if spec.variables == first.variables:
        return margins
    names = dict(zip(first.variables, spec.variables, strict=True))
    return tuple(
        Margin(tuple(names[name] for name in margin.variables), margin.basis)
        for margin in margins
    )


def pooled_means(
    specs: Sequence[SmoothSpec], columns: Columns, points: Columns, means: Means | None
) -> Means | None:
    """``means`` over the pooled ``points``, unless they are from matrices or thinned."""
    name = specs[0].variables[0]
    was_thinned = len(points[name]) != len(specs) * len(columns[name])
    if means is None or was_thinned or matrix_width(specs[0], columns):
        return None

    def pooled(margins: tuple[Margin, ...]) -> Array:
        return np.mean([means(renamed(margins, specs[0], spec)) for spec in specs], axis=0)

    return pooled
