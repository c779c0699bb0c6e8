"""A model matrix of indexed terms, beside some *loose* columns that are given in full."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Protocol

import numpy as np

from ...linalg.arrays import Array, Index
from ...linalg.symmetric import Symmetric
from .dense import chunk_rows
from .indexed_term import IndexedTerm, Place, Shape, TermPair, as_run, multiplied

ALL = slice(None)

LOOSE_CHUNKS = 6
"""Loose columns are evaluated in longer runs than BLAS likes, as each costs many calls."""


class TermSource(Protocol):
    """Supplies the terms of a block of rows."""

    @property
    def loose_columns(self) -> Index:
        """The coefficients of the loose columns."""

    def indexed(self, rows: slice) -> list[IndexedTerm]:
        """The indexed terms at a run of rows."""

    def loose(self, rows: slice) -> Array:
        """The loose columns at a run of rows, transposed."""


class IndexedMatrix:
    """The products of X, of shape (count, size)."""

    def __init__(self, count: int, size: int, source: TermSource) -> None:
        self.count = count
        self.dense_size = size
        self.source = source
        self.loose_size = len(source.loose_columns)
        self.loose = as_run(source.loose_columns)

    def _loose_chunks(self) -> Iterator[tuple[slice, Array]]:
        step = LOOSE_CHUNKS * chunk_rows(self.loose_size)
        for start in range(0, self.count if self.loose_size else 0, step):
            rows = slice(start, start + step)
            yield rows, self.source.loose(rows)

    def transposed_rows(self, rows: slice) -> Array:
        loose = self.source.loose(rows)
        chunk = np.empty((self.dense_size, loose.shape[1]))
        chunk[self.loose] = loose
        for term in self.source.indexed(rows):
            chunk[term.shape.place] = term.transposed()
        return chunk

    def times(self, coefficients: Array) -> Array:
        betas = np.atleast_2d(coefficients)
        result = np.zeros((len(betas), self.count))
        for rows, chunk in self._loose_chunks():
            result[:, rows] = np.dot(betas[:, self.loose], chunk)
        for term in self.source.indexed(ALL):
            raw = term.shape.to_raw(betas[:, term.shape.place].T)
            for run, multiplier in term.runs():
                by_cell = term.shape.spread(raw[run]).T.copy()
                for out, own in zip(result, by_cell, strict=True):
                    out += multiplied(own.take(term.cell), multiplier)
        return result.reshape(*coefficients.shape[:-1], self.count)

    def transpose_times(self, values: Array) -> Array:
        vectors = values.reshape(-1, self.count)
        result = np.zeros((len(vectors), self.dense_size))
        for rows, chunk in self._loose_chunks():
            result[:, self.loose] += vectors[:, rows] @ chunk.T
        for term in self.source.indexed(ALL):
            shape = term.shape
            for out, vector in zip(result, vectors, strict=True):
                raw = [shape.gather(term.counts(vector, m)) for m in term.multipliers]
                out[shape.place] = shape.from_raw(np.concatenate(raw))
        return result.reshape(*values.shape[:-1], self.dense_size)

    def gram(self, weights: Array) -> Array:
        stack = np.atleast_2d(weights)
        result = np.zeros((len(stack), self.dense_size, self.dense_size))
        terms = self.source.indexed(ALL) if len(stack) else []
        for term in terms:
            place = term.shape.place
            _put(result, place, place, np.array([term.gram(own) for own in stack]))
        for two in combinations(terms, 2):
            pair = TermPair(*two)
            blocks = np.array(pair.grams(stack))
            _put(result, pair.first.shape.place, pair.second.shape.place, blocks)
        if self.loose_size:
            self._put_loose_grams(result, stack, terms)
        return result if weights.ndim > 1 else result[0]

    def _put_loose_grams(
        self, result: Array, stack: Array, terms: list[IndexedTerm]
    ) -> None:
        """The loose columns' own block, and their block with each term."""
        width = self.loose_size
        own = np.zeros((len(stack), width, width))
        crossed = [
            np.zeros((len(stack), t.shape.width * t.shape.run, width)) for t in terms
        ]
        for rows, chunk in self._loose_chunks():
            for k, weights in enumerate(stack):
                weighted = chunk * weights[rows]
                own[k] += weighted @ chunk.T
                for term, out in zip(terms, crossed, strict=True):
                    _add_sums_by_cell(out[k], term, rows, weighted)
        _put(result, self.loose, self.loose, own)
        for term, raw in zip(terms, crossed, strict=True):
            _put(result, term.shape.place, self.loose, term.shape.from_raw(raw))

    def leverage(self, inner: Symmetric) -> Array:
        assert isinstance(inner, np.ndarray)
        result = np.zeros(self.count)
        terms = self.source.indexed(ALL)
        for term in terms:
            result += term.leverage(_raw_block(inner, term.shape, term.shape))
        for two in combinations(terms, 2):
            pair = TermPair(*two)
            pair.add_leverage(
                result, 2 * _raw_block(inner, pair.first.shape, pair.second.shape)
            )
        for rows, chunk in self._loose_chunks():
            image = np.dot(inner[_cut(self.loose, self.loose)], chunk)
            for term in terms:
                raw = term.shape.to_raw(2 * inner[_cut(term.shape.place, self.loose)])
                for run, multiplier in term.runs():
                    values = term.shape.spread(raw[run]).T.take(term.cell[rows], axis=1)
                    image += values if multiplier is None else values * multiplier[rows]
            result[rows] += np.einsum("ij,ij->j", image, chunk)
        return result


def _add_sums_by_cell(out: Array, term: IndexedTerm, rows: slice, weighted: Array) -> None:
    """Add the cross product of a term's raw columns with some transposed weighted ones."""
    cell = term.cell[rows]
    for run, multiplier in term.runs():
        scaled = weighted if multiplier is None else weighted * multiplier[rows]
        sums = [np.bincount(cell, column, term.shape.cells) for column in scaled]
        out[run] += term.shape.gather(np.stack(sums, axis=1))


def _cut(rows: Place, columns: Place) -> tuple[Place, ...]:
    """The index of a block."""
    if isinstance(rows, slice) or isinstance(columns, slice):
        return rows, columns
    return np.ix_(rows, columns)


def _put(stack: Array, rows: Place, columns: Place, blocks: Array) -> None:
    """Write a block, and its mirror image, into each matrix."""
    stack[:, *_cut(rows, columns)] = blocks
    stack[:, *_cut(columns, rows)] = blocks.swapaxes(1, 2)


def _raw_block(inner: Array, first: Shape, second: Shape) -> Array:
    block = inner[_cut(first.place, second.place)]
    return second.to_raw(first.to_raw(block).T).T
