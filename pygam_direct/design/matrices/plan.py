"""Decide which terms are indexed and how, and turn coded rows into blocks for the engine."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ...linalg.algebra import row_kronecker
from ...linalg.arrays import Array, Index
from ...linalg.arrow import Split
from ...smooths.term import Indicators, Margin, Smooth
from ..build import raw_transforms
from ..coordinates import Coordinates
from ..parametric import ParametricTerm
from ..rows import Block
from ..terms import Terms
from .coded import Codebook, CodedRows
from .indexed import Indexed, IndexedMatrix, Shape
from .tabulation import Key, Tabulator

MOST_MULTIPLIERS = 12
"""The cost of counting grows as their square, and past this many BLAS on dense rows is quicker."""

MOST_CELLS = 200_000
"""Groups times rows of the table. Past this, a factor smooth's basis values become multipliers."""

CACHED_ENTRIES = 4e7
"""Columns that are not indexed are kept if they have no more entries than this, and otherwise recomputed."""

Tabled = tuple[Key, Array]


@dataclass(frozen=True)
class Recipe:
    """How to read one indexed term from coded rows."""

    shape: Shape
    factors: tuple[tuple[str, int], ...]
    """The factors whose combinations are the groups, with their numbers of levels."""
    lead: Key | None
    others: tuple[Tabled | Margin, ...]
    """The margins whose row-wise Kronecker product gives the multipliers."""
    scalars: tuple[str, ...]
    """Numeric variables that multiply the whole term."""


@dataclass(frozen=True)
class Loose:
    """A term that is evaluated in blocks of rows."""

    term: ParametricTerm | Smooth
    columns: Index
    transform: Array | None
    shift: Array | None = None
    tables: tuple[Tabled, ...] | None = None


@dataclass(frozen=True)
class Plan:
    """The whole model matrix, whatever its rows."""

    codebook: Codebook
    size: int
    recipes: tuple[Recipe, ...]
    loose: tuple[Loose, ...]
    keep_loose: bool
    split: Split | None


def make_plan(
    terms: Terms,
    coordinates: Coordinates,
    split: Split | None,
    tabulator: Tabulator,
    count: int,
) -> Plan:
    """Index every term that gains by it."""
    recipes, loose, codebook = [], [], tabulator.codebook
    centring = coordinates.transforms[0]
    for term in terms.parametric.terms:
        columns = np.arange(terms.size)[terms.columns[term.label]]
        recipe = _parametric_recipe(term, columns, codebook)
        recipes += [recipe] if recipe else []
        shift = None if centring is None or not term.variables else centring[0, columns]
        loose += [] if recipe else [Loose(term, columns, None, shift)]
    members = zip(
        terms.smooths,
        raw_transforms(terms, coordinates),
        coordinates.internal[1:],
        strict=True,
    )
    # The smooths for the levels of one factor share their margins, and are counted together.
    for _, same in groupby(
        members,
        key=lambda m: id(m[0]) if m[0].level is None else (m[0].by, *map(id, m[0].margins)),
    ):
        group = [
            (smooth, transform, np.arange(run.start, run.stop))
            for smooth, transform, run in same
        ]
        recipe = _smooth_recipe(group, tabulator)
        recipes += [recipe] if recipe else []
        loose += [] if recipe else [_loose_smooth(*member, tabulator) for member in group]
    width = sum(len(item.columns) for item in loose)
    return Plan(
        codebook,
        terms.size,
        tuple(recipes),
        tuple(loose),
        count * width <= CACHED_ENTRIES,
        split,
    )


def _parametric_recipe(
    term: ParametricTerm, columns: Index, codebook: Codebook
) -> Recipe | None:
    factors = [coding for coding in reversed(term.codings) if coding.levels is not None]
    numbers = [coding for coding in term.codings if coding.levels is None]
    if not factors or term.size < 3 or any(coding.size > 1 for coding in numbers):
        return None
    counts = [codebook.count(coding.label) for coding in factors]
    transform: Array = np.ones((1, 1))
    for coding, levels in zip(factors, counts, strict=True):
        transform = np.kron(transform, np.eye(levels)[:, levels - coding.size :])
    shape = Shape(math.prod(counts), None, 1, columns, transform)
    named = tuple(
        (coding.label, levels) for coding, levels in zip(factors, counts, strict=True)
    )
    return Recipe(shape, named, None, (), tuple(coding.label for coding in numbers))


def _has_matrix(smooth: Smooth, tabulator: Tabulator) -> bool:
    exact = tabulator.sample.exact
    return any(
        name in exact and exact[name].values.ndim > 1
        for name in (*smooth.variables, smooth.by)
    )


def _loose_smooth(
    smooth: Smooth, transform: Array | None, columns: Index, tabulator: Tabulator
) -> Loose:
    tables = [
        None if _has_matrix(smooth, tabulator) else tabulator.table(margin)
        for margin in smooth.margins
    ]
    found = tuple(table for table in tables if table is not None)
    return Loose(
        smooth, columns, transform, None, found if len(found) == len(tables) else None
    )


def _smooth_recipe(
    group: list[tuple[Smooth, Array | None, Index]], tabulator: Tabulator
) -> Recipe | None:
    smooth, codebook = group[0][0], tabulator.codebook
    if _has_matrix(smooth, tabulator):
        return None
    margins, by_level = smooth.margins, smooth.level is not None
    grouping = [
        j for j, margin in enumerate(margins) if isinstance(margin.basis, Indicators)
    ]
    labels = [
        *([str(smooth.by)] if by_level else []),
        *(margins[j].variables[0] for j in grouping),
    ]
    factors = tuple((label, codebook.count(label)) for label in labels)
    groups = math.prod(levels for _, levels in factors)
    tables = {
        j: tabulator.table(margin) for j, margin in enumerate(margins) if j not in grouping
    }
    able = [
        j
        for j, found in tables.items()
        if found is not None
        and margins[j].basis.size > 1
        and groups * len(found[1]) <= max(MOST_CELLS, len(found[1]))
    ]
    lead = max(able, key=lambda j: margins[j].basis.size, default=None)
    rest = [j for j in tables if j != lead]
    width = math.prod(margins[j].basis.size for j in rest)
    if (lead is None and groups == 1) or width > MOST_MULTIPLIERS * math.sqrt(groups):
        return None
    key, table = (None, None) if lead is None else tables[lead] or (None, None)
    # The term's raw columns run over its by-levels, then its margins; the indexed ones have another order.
    sizes = [factors[0][1] if by_level else 1, *(margin.basis.size for margin in margins)]
    axes = [
        *(j + 1 for j in rest),
        0,
        *(j + 1 for j in grouping),
        *([] if lead is None else [lead + 1]),
    ]
    order = np.arange(math.prod(sizes)).reshape(sizes).transpose(axes).ravel()
    columns, transform = (
        np.concatenate([member[2] for member in group]),
        _joint_transform(group, sizes[0]),
    )
    columns, transform = (
        (columns[order], None) if transform is None else (columns, transform[order])
    )
    if transform is not None and table is not None and groups * width == 1:
        table, transform = table @ transform, None
    scalars = () if smooth.by is None or by_level else (smooth.by,)
    others = tuple(tables[j] or margins[j] for j in rest)
    return Recipe(
        Shape(groups, table, width, columns, transform), factors, key, others, scalars
    )


def _joint_transform(
    group: list[tuple[Smooth, Array | None, Index]], levels: int
) -> Array | None:
    """From the coefficients of a group's smooths to the raw columns of all the levels of their factor."""
    if group[0][0].level is None:
        return group[0][1]
    raw = group[0][0].raw_size
    own = {
        smooth.level: np.eye(raw) if transform is None else transform
        for smooth, transform, _ in group
    }
    return block_diag(*(own.get(level, np.empty((raw, 0))) for level in range(levels)))


class _Reader:
    """Supplies the terms of a plan at some rows."""

    def __init__(self, plan: Plan, rows: CodedRows) -> None:
        self.plan, self.rows = plan, rows
        self._indices: dict[tuple[str, ...], Index] = {}
        self._kept = self._evaluate(slice(0, len(rows.data.y))) if plan.keep_loose else None

    def _index(self, key: Key) -> Index:
        if key.labels not in self._indices:
            self._indices[key.labels] = key.index(self.rows)
        return self._indices[key.labels]

    def _columns(self, labels: Any, run: slice) -> Any:
        rows = self.rows
        indices = {label: index for label, index in rows.indices.items() if label in labels}
        exact = {label: column for label, column in rows.exact.items() if label in labels}
        return self.plan.codebook.decode(replace(rows, indices=indices, exact=exact), run)

    def terms(self) -> list[Indexed]:
        return [self._term(recipe) for recipe in self.plan.recipes]

    def _term(self, recipe: Recipe) -> Indexed:
        group, everything = None, slice(None)
        for label, levels in recipe.factors:
            codes = self.rows.indices[label].astype(np.intp)
            group = codes if group is None else group * levels + codes
        parts = [
            column.values[None]
            for column in self._columns(recipe.scalars, everything).values()
        ]
        for other in recipe.others:
            if isinstance(other, Margin):
                parts.append(other.evaluate(self._columns(other.variables, everything)).T)
            else:
                parts.append(other[1].T.take(self._index(other[0]), axis=1))
        multipliers: list[Any] = [None]
        for part in parts:
            multipliers = [
                row if left is None else left * row for left in multipliers for row in part
            ]
        level = None if recipe.lead is None else self._index(recipe.lead).astype(np.intp)
        return Indexed(recipe.shape, group, level, multipliers)

    def loose(self, run: slice) -> Array:
        return self._evaluate(run) if self._kept is None else self._kept[:, run]

    def _evaluate(self, run: slice) -> Array:
        count = len(self.rows.data.y[run])
        return np.vstack(
            [
                np.empty((0, count)),
                *(self._loose_term(item, run, count) for item in self.plan.loose),
            ]
        )

    def _loose_term(self, item: Loose, run: slice, count: int) -> Array:
        term = item.term
        if isinstance(term, ParametricTerm):
            values = term.matrix(self._columns(term.variables, run), count)
            return (values if item.shift is None else values + item.shift).T
        if item.tables is None:
            raw = term.raw(self._columns((*term.variables, term.by), run))
        else:
            raw = row_kronecker(
                [table[self._index(key)[run]] for key, table in item.tables]
            )
            for by in self._columns((term.by,), run).values():
                raw = (
                    raw
                    * (by.values if term.level is None else by.codes == term.level)[:, None]
                )
        return raw.T if item.transform is None else item.transform.T @ raw.T


def make_block(rows: CodedRows, plan: Plan) -> Block:
    """The engine's view of some coded rows."""
    reader = _Reader(plan, rows)
    columns = np.concatenate([np.empty(0, int), *(item.columns for item in plan.loose)])
    matrix = IndexedMatrix(
        len(rows.data.y), plan.size, reader.terms, reader.loose, columns, plan.split
    )
    return Block(matrix, rows.data, rows.offset)
