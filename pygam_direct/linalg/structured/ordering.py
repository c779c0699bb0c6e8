"""An order of elimination that makes little fill, in rounds that NumPy can do at once.

This is minimum degree with multiple elimination (Liu 1985). Coefficients with the same
neighbours form one node. Each round eliminates nodes of low degree of which no two are
neighbours, and joins the neighbours of each. So one round takes all the levels of a
grouping factor, the next those of a factor that it is nested in, and a map takes a few
dozen. Once what is left is small or dense, as under crossed factors, it goes as one block.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..algebra import scattered
from ..arrays import Array, Index, Sparse
from ..symmetric import Sparsity

SMALL = 150
"""So few coefficients are quicker as one dense block than in further rounds."""

DENSE = 0.25
"""So are coefficients that each neighbour this share of the others."""

LOW_DEGREE = 0.4
"""The share of a map's nodes, from the lowest degree up, that a round chooses among."""

SCATTER_COST = 200
"""An entry that is added through an index costs about this many multiplications by BLAS."""

SAMPLED = 7
"""Nodes whose neighbours are counted, to foresee a dense block that is too large."""

WELL_CONNECTED = 0.05
"""Of the largest dense block allowed: a node with more neighbours has very many."""

_MIXER = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio, whose multiples are spread evenly."""


class Round(NamedTuple):
    """Blocks that are eliminated together. Columns stand for coefficients."""

    blocks: Sparse
    """A row for each block, with its coefficients."""
    neighbours: Sparse
    """The later coefficients that each block is joined to; or one row that serves all."""


@dataclass(frozen=True, eq=False)
class _Graph:
    """What is still to be eliminated."""

    links: Sparse
    """Between nodes, and from each to itself."""
    members: Sparse
    """Each node's coefficients."""
    groupings: Index

    @property
    def sizes(self) -> Index:
        return np.diff(self.members.indptr)

    @property
    def degrees(self) -> Array:
        """How many other coefficients each node is joined to."""
        return self.links @ self.sizes - self.sizes


class TooMuchFill(Exception):
    """Elimination leaves a dense block that is too large. Its argument is its members."""


def elimination_rounds(sparsity: Sparsity, most: float = np.inf) -> Iterator[Round]:
    """The rounds that eliminate every coefficient, with no dense block past ``most``."""
    links = sparsity.matrix(np.ones(len(sparsity.keys)))
    graph = _Graph(links, _indicators(np.arange(sparsity.size)), sparsity.groupings)
    while len(graph.groupings):
        graph = _merged(graph)
        if _is_last(graph):
            _check_size(graph.members, most)
            yield _as_one_block(graph.members)
            return
        chosen = _independent_nodes(graph)
        blocks, rest = graph.members[chosen], graph.members[~chosen]
        beside = graph.links[chosen][:, ~chosen]
        among_rest = graph.links[~chosen][:, ~chosen]
        if rest.nnz > most and _spreads_past(
            among_rest, beside, graph.sizes[~chosen], most
        ):
            raise TooMuchFill(rest.indices)
        joined = (beside @ graph.sizes[~chosen]) ** 2
        if _fills_the_rest(joined.sum(), rest.nnz):
            _check_size(rest, most)
            yield _before_dense_block(blocks, beside, rest, joined.sum())
            yield _as_one_block(rest)
            return
        yield Round(blocks, beside @ rest)
        links = _ones(among_rest + beside.T @ beside)
        graph = _Graph(links, rest, graph.groupings[~chosen])


def _check_size(members: Sparse, most: float) -> None:
    if members.nnz > max(most, SMALL):
        raise TooMuchFill(members.indices)


def _spreads_past(links: Sparse, beside: Sparse, sizes: Index, most: float) -> bool:
    """Whether what a round leaves is bound to fill in, judged before its links are made.

    It is if a typical node has very many neighbours, and theirs number more than ``most``.
    A map's nodes fail the second test, and those of nested factors the first.
    """
    reached = np.zeros((len(sizes), SAMPLED))
    reached[np.linspace(0, len(sizes) - 1, SAMPLED).astype(int), np.arange(SAMPLED)] = 1
    for least in (WELL_CONNECTED * most, most):
        reached = np.sign(links @ reached + beside.T @ (beside @ reached))
        if np.median(sizes @ reached) <= least:
            return False
    return True


def _ones(matrix: Sparse) -> Sparse:
    matrix = matrix.tocsr()
    matrix.data[:] = 1
    return matrix


def _indicators(codes: Index) -> Sparse:
    """A row for each code, with a one in that column."""
    from scipy.sparse import csr_array

    starts = np.arange(len(codes) + 1, dtype=np.int32)
    return csr_array((np.ones(len(codes)), codes.astype(np.int32), starts))


def _merged(graph: _Graph) -> _Graph:
    """Join the nodes that have the same neighbours, themselves included.

    They are recognised by a sum of hashes. Should two differ all the same, the joined node
    has the neighbours of both, so the order is still valid.
    """
    hashes = np.arange(1, len(graph.groupings) + 1, dtype=np.uint64) * _MIXER
    hashes = (hashes ^ (hashes >> np.uint64(31))) * _MIXER
    hashes ^= hashes >> np.uint64(29)
    sums = np.add.reduceat(hashes[graph.links.indices], graph.links.indptr[:-1])
    _, first, codes = np.unique(sums, return_index=True, return_inverse=True)
    if len(first) == len(sums):
        return graph
    # Number the joined nodes in the order of their first members, to keep memory local.
    order = np.argsort(first)
    joining = _indicators(np.argsort(order)[codes])
    gathering = joining.T.tocsr()
    links = _ones(gathering @ (graph.links @ joining))
    return _Graph(links, gathering @ graph.members, graph.groupings[first[order]])


def _is_last(graph: _Graph) -> bool:
    left = graph.members.nnz
    return left <= SMALL or (graph.degrees + graph.sizes).min() > (1 - DENSE) * left


def _as_one_block(members: Sparse) -> Round:
    from scipy.sparse import csr_array

    block = csr_array(np.ones((1, members.shape[0]))) @ members
    return Round(block, csr_array(block.shape))


def _fills_the_rest(joined: float, left: int) -> bool:
    """Whether a round that joins this many pairs leaves a block that is best held dense."""
    return left > 0 and joined > 2 * left**2 and left > SMALL


def _before_dense_block(
    blocks: Sparse, beside: Sparse, rest: Sparse, joined: float
) -> Round:
    """Where the blocks see much of the rest, one product serves them all."""
    if blocks.nnz * rest.nnz**2 < SCATTER_COST * joined:
        return Round(blocks, _as_one_block(rest).blocks)
    return Round(blocks, beside @ rest)


def _independent_nodes(graph: _Graph) -> Index:
    """Nodes of low degree, of which no two are neighbours, by the method of Luby (1986)."""
    degrees = graph.degrees
    # Mixing two crossed factors would block most of both, so one grouping goes at a time.
    counts = np.bincount(graph.groupings)
    means = np.bincount(graph.groupings, degrees) / np.maximum(counts, 1)
    undecided = graph.groupings == np.where(counts > 0, means, np.inf).argmin()
    if ((graph.links @ undecided)[undecided] == 1).all():
        return undecided
    undecided &= degrees <= np.quantile(degrees[undecided], LOW_DEGREE)
    ranks = np.argsort(np.argsort(degrees + scattered(len(degrees))))
    chosen = np.zeros(len(degrees), bool)
    while undecided.any():
        bids = np.where(undecided, ranks, len(ranks))
        lowest = np.minimum.reduceat(bids[graph.links.indices], graph.links.indptr[:-1])
        chosen |= undecided & (bids == lowest)
        undecided &= graph.links @ chosen == 0
    return chosen
