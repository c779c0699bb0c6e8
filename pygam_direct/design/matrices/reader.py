"""Read the terms of a plan from coded rows."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...frame.columns import Columns
from ...linalg.algebra import row_kronecker
from ...linalg.arrays import Array, Index
from ...smooths.term import Margin, numbers
from ..levels import by_multiplier, variables_of
from ..parametric import ParametricTerm
from .coded import CodedRows
from .indexed import ALL, IndexedMatrix
from .indexed_term import IndexedTerm, multiplied
from .piecewise import PiecewiseTerm, Sorted
from .plan import LooseTerm, Plan, Recipe
from .tabulation import MarginTable


def indexed_matrix(rows: CodedRows, plan: Plan) -> IndexedMatrix:
    """The dense columns of the model matrix at some coded rows."""
    return IndexedMatrix(len(rows), plan.size, _Reader(plan, rows))


class _Reader:
    """A `TermSource`. It keeps only compact indices, and widens them for each product."""

    def __init__(self, plan: Plan, rows: CodedRows) -> None:
        self.plan = plan
        self.rows = rows
        own = [part.columns for part in plan.loose]
        self.loose_columns = np.concatenate([np.empty(0, int), *own])
        self._indices: dict[tuple[str, ...], Index] = {}
        self._kept = self._evaluate(ALL) if plan.keep_loose else None
        self._sorted = [self._by_piece(recipe) for recipe in plan.recipes]

    def _by_piece(self, recipe: Recipe) -> Sorted | None:
        if recipe.pieces is None or not recipe.pieces.pays(recipe.shape, len(self.rows)):
            return None
        (narrow,) = recipe.others
        assert isinstance(narrow, MarginTable)
        return Sorted.of(recipe.pieces, self._index(narrow, ALL))

    def _index(self, table: MarginTable, run: slice) -> Index:
        key = table.key
        if key.labels not in self._indices:
            self._indices[key.labels] = key.index(self.rows)
        return self._indices[key.labels][run]

    def _columns(self, labels: Iterable[str], run: slice) -> Columns:
        return self.plan.codebook.decode(self.rows, labels, run)

    def indexed(self, rows: slice) -> list[IndexedTerm]:
        pairs = zip(self.plan.recipes, self._sorted, strict=True)
        return [self._indexed_term(recipe, rows, by_piece) for recipe, by_piece in pairs]

    def _indexed_term(
        self, recipe: Recipe, run: slice, by_piece: Sorted | None
    ) -> IndexedTerm:
        group = None
        for label, levels in recipe.factors.items():
            codes = self.rows.indices[label][run].astype(np.intp)
            group = codes if group is None else group * levels + codes
        level = None
        if recipe.lead is not None:
            level = self._index(recipe.lead, run).astype(np.intp)

        factors = [numbers(c)[None] for c in self._columns(recipe.scalars, run).values()]
        for other in recipe.others:
            if isinstance(other, Margin):
                factors.append(other.evaluate(self._columns(other.variables, run)).T)
            else:
                factors.append(other.values.T.take(self._index(other, run), axis=1))
        multipliers: list[Array | None] = [None]
        for factor in factors:
            multipliers = [multiplied(left, row) for left in multipliers for row in factor]
        if by_piece is not None and run == ALL:
            return PiecewiseTerm(recipe.shape, group, level, multipliers, by_piece)
        return IndexedTerm(recipe.shape, group, level, multipliers)

    def loose(self, rows: slice) -> Array:
        return self._evaluate(rows) if self._kept is None else self._kept[:, rows]

    def _evaluate(self, run: slice) -> Array:
        count = len(range(len(self.rows))[run])
        parts = [self._loose_term(part, run, count) for part in self.plan.loose]
        return np.vstack([np.empty((0, count)), *parts])

    def _loose_term(self, part: LooseTerm, run: slice, count: int) -> Array:
        term = part.term
        if isinstance(term, ParametricTerm):
            values = term.matrix(self._columns(term.variables, run), count)
            if part.transform is not None:
                values = values @ part.transform
            return (values if part.shift is None else values + part.shift).T
        if not part.tables:
            raw = term.raw(self._columns(variables_of(term), run))
        else:
            raw = row_kronecker([t.values[self._index(t, run)] for t in part.tables])
            if term.by is not None:
                by = self._columns([term.by], run)
                raw = raw * by_multiplier(term, by, count)[:, None]
        return raw.T if part.transform is None else part.transform.T @ raw.T
