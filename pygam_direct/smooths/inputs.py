"""Checks of what a model's smooths are given, beyond any one basis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..errors import DataError, listing, suggestion, warn
from ..formula.context import comparable
from ..formula.model import SmoothSpec
from ..frame.columns import Columns, Numeric
from ..linalg.arrays import Array
from .naming import bare_name
from .registry import BASES
from .request import BasisRequest
from .term import entries_per_row

WIDEST_RANGE = 1e30
"""The powers that kernels and penalties take of a wider range would overflow."""

LinkedRequests: TypeAlias = Sequence[tuple[Sequence[SmoothSpec], Sequence[BasisRequest]]]
"""The terms of each ``id``, with the first term's request for each margin."""


def checked_knots(
    knots: Mapping[str, Array] | None, specs: Sequence[SmoothSpec], columns: Columns
) -> dict[str, Array]:
    """The knots of the smooths' numeric covariates, as vectors of finite numbers."""
    if not isinstance(knots, Mapping | None):
        raise DataError(
            'knots must map covariates to numbers, as in knots={"month": [0.5, 12.5]}.'
        )
    checked = {}
    for name, given in (knots or {}).items():
        is_covariate = any(name in spec.variables for spec in specs)
        if not (is_covariate and isinstance(columns[name], Numeric)):
            continue
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
            raise DataError(f"The knots of {name!r} must be a list of finite numbers.")
        checked[name] = values
    return checked


def _counterparts(specs: Sequence[SmoothSpec], name: str) -> list[str]:
    """The covariate of each linked term in the place where the first has ``name``."""
    place = specs[0].variables.index(name)
    return [spec.variables[place] for spec in specs]


def warn_of_unused_knots(knots: Mapping[str, Array], groups: LinkedRequests) -> None:
    """Warn of knots that no basis reads. Linked smooths read those of their first term."""
    takers = []
    for specs, requests in groups:
        for request in requests:
            for name, column in zip(request.variables, request.columns, strict=True):
                if BASES[request.bs].knots and isinstance(column, Numeric):
                    takers += _counterparts(specs, name)
                    _warn_of_other_knots(knots, specs, name)
    known = list(dict.fromkeys(takers))
    for name in knots:
        if name not in known:
            cure = f"Use one of {listing(known)}." if known else "Remove knots."
            warn(
                f"The knots of {name!r} are ignored, since no smooth takes knots for it."
                f"{suggestion(name, known)} {cure}"
            )


def _warn_of_other_knots(
    knots: Mapping[str, Array], specs: Sequence[SmoothSpec], first: str
) -> None:
    for name in _counterparts(specs, first):
        if name in knots and not np.array_equal(knots[name], knots.get(first, [])):
            warn(
                f"The smooths with id={specs[0].id} share the basis of {specs[0].label}, "
                f"so they ignore the knots of {name!r}. Give the knots for {first!r}, or "
                "remove id."
            )


def check_neighbours(neighbours: Mapping[str, object], groups: LinkedRequests) -> None:
    """Refuse a map that no Markov random field would read."""
    known = []
    for specs, requests in groups:
        for request in requests:
            if request.bs != "mrf":
                continue
            for label in _counterparts(specs, request.variables[0]):
                for name in (label, bare_name(label)):
                    known.append(name)
                    given = neighbours.get(name, request.neighbours)
                    if comparable(given) != comparable(request.neighbours):
                        raise DataError(
                            f"{request.label} has one map, which any smooth of its id "
                            f"shares, but the neighbours of {name!r} are not those of "
                            f"{request.variables[0]!r}. Give one map, or remove id."
                        )
    for name in neighbours:
        if name not in known:
            cure = "Remove neighbours."
            if known:
                cure = f"Use one of {listing(dict.fromkeys(known))}."
            raise DataError(
                f"neighbours names {name!r}, but no smooth takes neighbours for it."
                f"{suggestion(name, known)} {cure}"
            )


def matrix_width(spec: SmoothSpec, columns: Columns) -> int:
    """How many columns the term's matrix covariates have; zero if they are vectors."""
    names = spec.variables if spec.by is None else (*spec.variables, spec.by)
    widths = [entries_per_row(columns[name]) for name in names]
    if len(set(widths)) > 1:
        shapes = ", ".join(
            f"{name!r} has {width} columns" if width else f"{name!r} is a vector"
            for name, width in zip(names, widths, strict=True)
        )
        raise DataError(
            f"{spec.label} sums over the columns of matrices, so its covariates and by "
            f"must all be matrices of one shape, but {shapes}. Repeat a vector across the "
            "columns with numpy.tile."
        )
    return widths[0]


def check_ranges(specs: Sequence[SmoothSpec], columns: Columns) -> None:
    """Refuse a covariate whose powers would overflow or vanish."""
    for spec in specs:
        for name in spec.variables:
            column = columns[name]
            if not isinstance(column, Numeric):
                continue
            width = column.values.max() - column.values.min()
            if width and not 1 / WIDEST_RANGE <= width <= WIDEST_RANGE:
                raise DataError(
                    f"The values of {name!r} span {width:.3g}, which is beyond what "
                    f"{spec.label} can compute with. Rescale the column, or check it for "
                    "a code that stands for missing."
                )
