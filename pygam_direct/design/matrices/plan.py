"""Decide how each dense term of a discretised model is held: indexed, or loose.

A term is indexed where counting its indices is quicker than multiplying its columns.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...linalg.arrays import Array, Index, runs
from ...smooths.term import Indicators, Margin, Smooth
from ..columns import raw_transform
from ..coordinates import PARAMETRIC, Coordinates
from ..levels import variables_of
from ..parametric import ParametricTerm
from ..terms import Terms
from .coded import Codebook
from .indexed_term import Shape
from .piecewise import Pieces, find_pieces
from .tabulation import MarginTable, Tabulator

LEAST_COLUMNS = 3
"""A factor with fewer columns is quicker loose."""

MOST_MULTIPLIERS = 12
"""The cost of counting grows as their square, and past this many BLAS is quicker."""

MOST_CELLS = 200_000
"""Groups times rows of the table. Past this, a term's basis values become multipliers."""

CACHED_ENTRIES = 4e7
"""Loose columns are kept if they have no more entries than this, and else recomputed."""


@dataclass(frozen=True)
class Recipe:
    """How to read one indexed term from coded rows."""

    shape: Shape
    factors: dict[str, int]
    """The factors whose combinations are the groups, with their numbers of levels."""
    lead: MarginTable | None = None
    """The margin whose table the term indexes."""
    others: tuple[MarginTable | Margin, ...] = ()
    """The margins whose row-wise Kronecker product gives the multipliers."""
    scalars: tuple[str, ...] = ()
    """Numeric variables that multiply the whole term."""
    pieces: Pieces | None = None
    """Those of the one other margin, where the term is large."""


@dataclass(frozen=True, eq=False)
class LooseTerm:
    """A term that is evaluated in runs of rows."""

    term: ParametricTerm | Smooth
    columns: Index
    """Its coefficients in the engine."""
    transform: Array | None = None
    """From those to a smooth's raw ones, or to a penalised parametric term's own."""
    shift: Array | None = None
    """What centring adds to a parametric term's columns."""
    tables: tuple[MarginTable, ...] = ()
    """One for each of a smooth's margins, if all have one."""


@dataclass(frozen=True)
class Plan:
    """The dense columns of the model matrix, whatever its rows."""

    codebook: Codebook
    size: int
    recipes: tuple[Recipe, ...]
    loose: tuple[LooseTerm, ...]
    keep_loose: bool


class _Member(NamedTuple):
    """A dense smooth, with its coefficients in the engine and their map to the raw ones."""

    smooth: Smooth
    columns: Index
    transform: Array | None


def make_plan(
    terms: Terms, coordinates: Coordinates, tabulator: Tabulator, count: int
) -> Plan:
    """Index every term that gains by it."""
    parts = _parametric_parts(terms, coordinates, tabulator.codebook)
    members = [
        _Member(smooth, section.index, raw_transform(smooth, section))
        for smooth in terms.smooths
        if (section := coordinates.of(smooth.label)).group is None
    ]
    for _, same in groupby(members, _shared_basis):
        group = list(same)
        if recipe := _smooth_recipe(group, tabulator):
            parts.append(recipe)
        else:
            parts += [_loose_smooth(member, tabulator) for member in group]
    recipes = tuple(part for part in parts if isinstance(part, Recipe))
    loose = tuple(part for part in parts if isinstance(part, LooseTerm))
    keep = count * sum(len(part.columns) for part in loose) <= CACHED_ENTRIES
    return Plan(tabulator.codebook, coordinates.penalties.dense_size, recipes, loose, keep)


def _shared_basis(member: _Member) -> object:
    """The smooths for the levels of one factor share their margins, and count together."""
    smooth = member.smooth
    return smooth.label if smooth.level is None else (smooth.by, id(smooth.margins))


def _parametric_parts(
    terms: Terms, coordinates: Coordinates, codebook: Codebook
) -> list[Recipe | LooseTerm]:
    section = coordinates.sections[PARAMETRIC]
    members = [term for term in terms.parametric.terms if term.label in section.labels]
    parts: list[Recipe | LooseTerm] = []
    for term, run in zip(members, runs([term.size for term in members]), strict=True):
        columns = section.index[run]
        shift = None
        if section.transform is not None and term.variables:
            shift = np.asarray(section.transform)[0, run]
        recipe = _parametric_recipe(term, columns, codebook)
        parts.append(recipe or LooseTerm(term, columns, shift=shift))
    for term in terms.parametric.terms:
        if term.penalties:
            own = coordinates.of(term.label)
            transform = None if own.transform is None else np.asarray(own.transform)
            recipe = _parametric_recipe(term, own.index, codebook, transform)
            parts.append(recipe or LooseTerm(term, own.index, transform))
    return parts


def _parametric_recipe(
    term: ParametricTerm, columns: Index, book: Codebook, basis: Array | None = None
) -> Recipe | None:
    """A product of factors and numbers has a group for each combination of levels.

    ``basis`` takes the engine's coefficients to the term's own.
    """
    factors = [coding for coding in reversed(term.codings) if coding.levels is not None]
    numbers = [coding for coding in term.codings if coding.levels is None]
    if not factors or term.size < LEAST_COLUMNS or any(c.size > 1 for c in numbers):
        return None
    transform: Array = np.ones((1, 1))
    for coding in factors:
        transform = np.kron(transform, coding.level_matrix)
    if basis is not None:
        transform = transform @ basis
    levels = {coding.label: book.count(coding.label) for coding in factors}
    shape = Shape(len(transform), None, 1, columns, transform)
    return Recipe(shape, levels, scalars=tuple(coding.label for coding in numbers))


def _has_matrix(smooth: Smooth, tabulator: Tabulator) -> bool:
    exact = tabulator.sample.exact
    return any(exact[v].values.ndim > 1 for v in variables_of(smooth) if v in exact)


def _loose_smooth(member: _Member, tabulator: Tabulator) -> LooseTerm:
    smooth, columns, transform = member
    tables = []
    if not _has_matrix(smooth, tabulator):
        tables = [table for margin in smooth.margins if (table := tabulator.table(margin))]
    complete = len(tables) == len(smooth.margins)
    return LooseTerm(smooth, columns, transform, tables=tuple(tables) if complete else ())


def _smooth_recipe(group: list[_Member], tabulator: Tabulator) -> Recipe | None:
    """Factors make the groups, the widest margin the table, and the rest multipliers."""
    smooth = group[0].smooth
    if _has_matrix(smooth, tabulator):
        return None
    margins = smooth.margins
    grouping = [
        j for j, margin in enumerate(margins) if isinstance(margin.basis, Indicators)
    ]
    by_factor = [str(smooth.by)] if smooth.level is not None else []
    labels = by_factor + [margins[j].variables[0] for j in grouping]
    if len(set(labels)) < len(labels):
        return None
    factors = {label: tabulator.codebook.count(label) for label in labels}
    groups = math.prod(factors.values())

    tables = {j: tabulator.table(m) for j, m in enumerate(margins) if j not in grouping}
    leading = _leading_margin(tables, groups)
    rest = [j for j in tables if j not in leading]
    width = math.prod(margins[j].basis.size for j in rest)
    if (not leading and groups == 1) or width > MOST_MULTIPLIERS * math.sqrt(groups):
        return None

    # Raw columns run over the by-levels (axis 0), then the margins. Reorder them as
    # `Shape`.
    by_levels = math.prod(factors[label] for label in by_factor)
    sizes = [by_levels, *(margin.basis.size for margin in margins)]
    axes = [j + 1 for j in (*rest, -1, *grouping, *leading)]
    order = np.arange(math.prod(sizes)).reshape(sizes).transpose(axes).ravel()
    columns = np.concatenate([member.columns for member in group])
    transform = _joint_transform(group, by_levels)
    if transform is None:
        columns = columns[order]
    else:
        transform = transform[order]

    lead = tables[leading[0]] if leading else None
    values = None if lead is None else lead.values
    if transform is not None and values is not None and groups * width == 1:
        values = values @ transform  # a lone table can hold the engine's own columns
        transform = None
    scalars = () if smooth.by is None or by_factor else (smooth.by,)
    others = tuple(tables[j] or margins[j] for j in rest)
    shape = Shape(groups, values, width, columns, transform)
    pieces = None
    if len(others) == 1 and isinstance(others[0], MarginTable) and not scalars:
        pieces = find_pieces(shape, others[0].values)
    return Recipe(shape, factors, lead, others, scalars, pieces)


def _leading_margin(tables: dict[int, MarginTable | None], groups: int) -> list[int]:
    """The position of the widest margin that can be indexed within each group, if any."""
    widths = {}
    for position, table in tables.items():
        if table is not None:
            rows, width = table.values.shape
            if width > 1 and (groups == 1 or groups * rows <= MOST_CELLS):
                widths[position] = width
    return [max(widths, key=widths.__getitem__)] if widths else []


def _joint_transform(group: list[_Member], levels: int) -> Array | None:
    """From a group's coefficients to the raw columns of all the levels of its factor."""
    first = group[0]
    if first.smooth.level is None:
        return first.transform
    raw_size = first.smooth.raw_size
    blocks = [np.empty((raw_size, 0))] * levels  # a reference level has no smooth
    for smooth, _, transform in group:
        assert smooth.level is not None
        blocks[smooth.level] = np.eye(raw_size) if transform is None else transform
    return block_diag(*blocks)
