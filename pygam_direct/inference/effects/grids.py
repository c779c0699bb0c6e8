"""Where one term is evaluated: on a grid over its covariates, or at the rows of a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...design.terms import Term
from ...errors import GAMError
from ...frame.columns import Categorical, Column, Columns, Numeric
from ...frame.functions.curves import Curve, curves_among
from ...frame.prediction import read_new
from ...frame.readers.tables import column_names
from ...frame.reading import source_names
from ...frame.spec import FrameSpec, Kind
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth
from ..model import Model, Statistics
from ..newdata import require_memory, with_all_regions

GRID_ROWS = 40_000
"""The most rows in a grid over three or more covariates."""


@dataclass(frozen=True, eq=False)
class Places:
    """The rows at which a term is evaluated."""

    table: pd.DataFrame
    """The covariates as the user knows them, for every row."""
    columns: Columns
    """As the term reads them, for the complete rows."""
    complete: Index
    """The mask of the rows with no missing value."""


def on_grid(model: Model, statistics: Statistics, term: Term, n: int) -> Places:
    """``n`` points along each numeric covariate, crossed with every level of each factor.

    The first covariate varies fastest. A smooth of matrices is evaluated at single values.
    """
    spec = with_all_regions(model.spec, [term])
    derived = _curves(model, term)
    levels = {
        label: spec.factors[label].labels
        for label in term.variables
        if label in spec.factors
    }
    extents: dict[str, tuple[float, float]] = {}
    for label in term.variables:
        if label in derived:
            extents.setdefault(
                derived[label].argument, argument_extent(derived[label], label, statistics)
            )
        elif label not in levels:
            if spec.numbers[label].width and not isinstance(term, Smooth):
                raise GAMError(
                    f"{label!r} is a matrix, so {term.label} has no grid. Give its rows "
                    "with at=."
                )
            extents[label] = statistics.extents[label]
    if extents and len(term.variables) > 2:
        room = GRID_ROWS / math.prod(map(len, levels.values()))
        n = min(n, max(int(room ** (1 / len(extents)) + 1e-9), 2))
    count = int(n) ** len(extents) * math.prod(map(len, levels.values()))
    require_memory(
        count,
        4 * (len(term.variables) + 4),
        "Lower n, which counts the points along each covariate.",
    )
    points: dict[str, Array] = {
        label: np.arange(len(names)) for label, names in levels.items()
    }
    points |= {label: np.linspace(low, high, n) for label, (low, high) in extents.items()}
    axes = list(
        dict.fromkeys(
            derived[label].argument if label in derived else label
            for label in term.variables
        )
    )
    mesh = np.meshgrid(*(points[axis] for axis in axes), indexing="ij")
    crossed: dict[str, Column] = {}
    for axis, values in zip(axes, (values.ravel("F") for values in mesh), strict=True):
        crossed[axis] = (
            Categorical(values, levels[axis]) if axis in levels else Numeric(values)
        )
    columns = {label: crossed[label] for label in term.variables if label not in derived}
    for label, curve in derived.items():
        columns[label] = Numeric(curve.at(mesh[axes.index(curve.argument)].ravel("F")))
    complete = np.ones(count, bool)
    return Places(
        _shown(spec, crossed, complete, pd.RangeIndex(len(complete))), columns, complete
    )


def on_levels(model: Model, term: Smooth) -> Places:
    """Each level of a random effect or a map. The first factor varies fastest."""
    spec = with_all_regions(model.spec, [term])
    factors = {name: spec.factors[name] for name in term.variables if name in spec.factors}
    shape = [len(factor.labels) for factor in factors.values()]
    coefficients = np.arange(math.prod(shape))
    # Of nested factors only some combinations exist, and the rest are zero. So are the
    # levels that never meet this smooth's level of ``by``.
    if term.bs == "re" and (len(term.variables) > 1 or term.by is not None):
        coefficients = coefficients[_informed_levels(model, term)]
    columns: dict[str, Column] = {}
    table = {}
    all_codes = np.unravel_index(coefficients, shape, order="F")
    for (name, factor), codes in zip(factors.items(), all_codes, strict=True):
        columns[name] = Categorical(codes, factor.labels)
        table[name] = pd.Categorical.from_codes(codes, list(factor.labels), factor.ordered)
    return Places(pd.DataFrame(table), columns, np.ones(len(coefficients), bool))


def _informed_levels(model: Model, term: Smooth) -> Index:
    """The mask of a random effect's coefficients that some row bears on."""
    section = model.posterior.coordinates.of(term.label)
    information = model.posterior.H.diagonal()[section.internal]
    if section.transform is not None:
        information = np.abs(np.asarray(section.transform)) @ information
    return information != 0


def on_rows(model: Model, term: Term, at: Any) -> Places:
    """The rows of a table, with the data's columns or with the term's own variables.

    A ``by`` variable is read if the table has it.
    """
    spec = with_all_regions(model.spec, [term])
    labels = list(term.variables)
    lenient: tuple[str, ...] = ()
    if isinstance(term, Smooth):
        present = set(column_names(at))
        if term.random:
            lenient = term.variables
        if term.by is not None:
            sources = set(source_names(model.formula, [term.by])) & set(spec.sources)
            if term.by in present or sources <= present:
                labels.append(term.by)
        spec = with_vectors(spec, at)
    frame = read_new(model.formula, spec, at, labels, lenient=lenient, by_label=True)
    derived = _curves(model, term)
    shown: dict[str, Column] = {}
    for label, column in frame.columns.items():
        if isinstance(column, Numeric) and label in derived:
            curve = derived[label]
            shown.setdefault(curve.argument, Numeric(curve.inverse(column.values)))
        elif isinstance(column, Categorical) or column.values.ndim == 1:
            shown[label] = column
    return Places(
        _shown(spec, shown, frame.complete, frame.index), frame.columns, frame.complete
    )


def with_by(model: Model, term: Term, columns: Columns, count: int) -> Columns:
    """Add a smooth's ``by`` column if it is absent: its own level, or else ones."""
    if not isinstance(term, Smooth) or term.by is None:
        return columns
    if term.by in columns:
        return columns
    levels = model.spec.levels(term.by)
    if levels is None:
        return {**columns, term.by: Numeric(np.ones(count))}
    return {**columns, term.by: Categorical(np.full(count, term.level), levels)}


def with_vectors(spec: FrameSpec, at: Any) -> FrameSpec:
    """Let a plain column stand for a matrix covariate."""

    def flattened(kinds: Mapping[str, Kind]) -> dict[str, Kind]:
        return {name: replace(kind, width=None) for name, kind in kinds.items()}

    matrices = [name for name, kind in (spec.sources | spec.numbers).items() if kind.width]
    if not matrices or (
        isinstance(at, Mapping) and any(np.ndim(at.get(name, 0)) == 2 for name in matrices)
    ):
        return spec
    return replace(spec, sources=flattened(spec.sources), numbers=flattened(spec.numbers))


def _curves(model: Model, term: Term) -> dict[str, Curve]:
    """A parametric term's variables that are shown against their argument."""
    if isinstance(term, Smooth):
        return {}
    return curves_among(term.variables, model.formula, model.spec)


def argument_extent(
    curve: Curve, label: str, statistics: Statistics
) -> tuple[float, float]:
    """The range of the x of ``poly(x, 2)`` or the like."""
    return curve.extent(statistics.extents.get(f"{label}[1]", statistics.extents[label]))


def _shown(
    spec: FrameSpec, columns: Columns, complete: Index, index: pd.Index
) -> pd.DataFrame:
    """Columns as categoricals, dates and numbers, with gaps at the incomplete rows."""
    spec = replace(spec, numbers=spec.sources | spec.numbers)
    table = {}
    for label, column in columns.items():
        if isinstance(column, Categorical):
            codes = np.full(len(complete), -1)
            codes[complete] = column.codes
            table[label] = pd.Categorical.from_codes(
                codes, list(column.levels), spec.factors[label].ordered
            )
        else:
            values = np.full(len(complete), np.nan)
            values[complete] = column.values
            table[label] = spec.restore(label, values)
    return pd.DataFrame(table, index=pd.RangeIndex(len(complete))).set_axis(index)
