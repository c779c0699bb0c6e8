"""Tensor products whose penalties do not overlap (Wood, Scheipl and Faraway 2013): ``t2``.

Each margin is split into a range space, with an identity penalty, and a null space. Every
product of such parts that holds a range space gets a ridge penalty of its own.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..errors import FormulaError
from ..linalg.algebra import ZERO_PIVOT, null_space, row_blocks, row_kronecker, signed
from ..linalg.arrays import Array, Index
from ..linalg.penalty import Penalty
from .request import BasisRequest, Draft
from .tensor import build_margin, mapped, margin_values, product_values


def _split(request: BasisRequest) -> tuple[Draft, int]:
    """A margin with its range space first, and that space's dimension."""
    draft = build_margin(request)
    (penalty,) = draft.penalties
    if penalty.is_diagonal and (penalty.root == 1).all():
        return draft, penalty.size
    values = margin_values(request, draft)
    null = null_space([penalty])
    rank = penalty.size - null.shape[1]
    _, singular, right = np.linalg.svd(penalty.dense_root(), full_matrices=False)
    curves = signed(right[:rank].T) / singular[:rank]
    gram = request.gram(draft.margins[0], values)
    curves /= np.sqrt(_mean_squares(curves, gram).mean())
    means = values.mean(axis=0) if request.means is None else request.means(draft.margins)
    functions = np.hstack([curves, _null_functions(null, gram, means)])
    return mapped(request, draft, functions), rank


def _mean_squares(functions: Array, gram: Array) -> Array:
    return np.einsum("ij,ij->j", functions, gram @ functions)


def _null_functions(null: Array, gram: Array, means: Array) -> Array:
    """A basis of the null space with the constant first.

    The ridge penalties make its scaling matter. mgcv's is reproduced by rotating until one
    function alone involves the first coefficient, and scaling each to unit size there.
    """

    def constant_first(null: Array) -> Array:
        covariance = null.T @ (gram - np.outer(means, means)) @ null
        return null @ np.linalg.eigh(covariance)[1]

    null = constant_first(null)
    if np.linalg.norm(null[0]) > ZERO_PIVOT:
        null = null @ np.linalg.qr(null[:1].T, mode="complete")[0]
    sizes = np.sqrt(_mean_squares(null, gram))
    return signed(constant_first(null / sizes))


def _blocks(
    sizes: Sequence[int], ranks: Sequence[int], full: bool
) -> dict[tuple[str, ...], Index]:
    """The raw columns of each block, in mgcv's order and under its names.

    A name has a mark for each margin: r for its range space, and n for its null space, or
    if ``full``, the number of one function in it.
    """
    spaces = []
    for size, rank in zip(sizes, ranks, strict=True):
        null = {"n": slice(rank, size)}
        if full:
            null = {str(j - rank + 1): slice(j, j + 1) for j in range(rank, size)}
        spaces.append([{"r": slice(rank)}, null])
    places = np.arange(math.prod(sizes)).reshape(sizes)
    blocks = {}
    # The first margin changes space fastest, but the last changes function fastest.
    for chosen in itertools.product(*reversed(spaces)):
        for parts in itertools.product(*(space.items() for space in reversed(chosen))):
            marks, runs = zip(*parts, strict=True)
            blocks[marks] = places[runs].ravel()
    return {marks: block for marks, block in blocks.items() if len(block)}


def _largest_row_sum(values: Sequence[Array], columns: Index) -> float:
    """‖X‖∞ of some columns of the margins' row-wise Kronecker product."""
    largest = 0.0
    for rows in row_blocks(len(values[0]), math.prod(own.shape[1] for own in values)):
        product = row_kronecker([own[rows] for own in values])
        largest = max(largest, np.abs(product[:, columns]).sum(axis=1).max())
    return largest


def build_split_tensor(
    requests: Sequence[BasisRequest], *, full: bool, orders: Sequence[int] | None = None
) -> Draft:
    """The products in blocks, with the unpenalised ones last.

    With ``orders``, only the blocks that have so many range spaces are kept.
    """
    drafts, ranks = zip(*map(_split, requests), strict=True)
    sizes = [draft.penalties[0].size for draft in drafts]
    blocks = _blocks(sizes, ranks, full)
    if orders is not None:
        blocks = {marks: b for marks, b in blocks.items() if marks.count("r") in orders}
    if not blocks:
        raise FormulaError(
            f"{requests[0].label} has no part of the orders in ord, as a margin is wholly "
            "penalised. Give a higher order."
        )
    order = np.concatenate(list(blocks.values()))
    penalised = {marks: block for marks, block in blocks.items() if "r" in marks}
    unpenalised = len(order) - sum(map(len, penalised.values()))
    roots = [np.isin(order, block).astype(float) for block in penalised.values()]
    scalings: tuple[float, ...] = ()
    if orders is not None:  # mgcv's sp is on the scale of the columns that are kept
        values = list(map(margin_values, requests, drafts))
        scalings = (_largest_row_sum(values, order) ** 2,) * len(roots)
    return Draft(
        margins=tuple(margin for draft in drafts for margin in draft.margins),
        penalties=tuple(map(Penalty, roots)),
        values=product_values(requests, drafts),
        transform=np.eye(math.prod(sizes))[:, order],
        centred=unpenalised > 0 and all(draft.centred for draft in drafts),
        random=any(draft.random for draft in drafts),
        suffixes=tuple(map("".join, penalised)) if len(penalised) > 1 else (),
        unpenalised=unpenalised,
        scalings=scalings,
    )
