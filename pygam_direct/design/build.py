"""Build a model's terms, the engine's coordinates for them, and the dense model matrix."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import FormulaError, GAMError
from ..formula.model import Predictor
from ..frame.columns import Columns, Numeric
from ..linalg.arrays import Array
from ..linalg.arrow import Split
from ..smooths.build import build_smooths, count_coefficients
from ..smooths.term import Margin, Smooth
from .coordinates import Coordinates, TermPenalties, build_coordinates
from .limits import check_coefficients, check_memory
from .matrices.dense import DenseMatrix, chunk_rows
from .matrices.grouped import grouped_matrix
from .parametric import Parametric, build_parametric
from .rows import ModelMatrix
from .terms import INTERCEPT, Terms


def build_terms(
    predictor: Predictor,
    columns: Columns,
    *,
    knots: Mapping[str, Array],
    neighbours: Any,
    select: bool,
    max_coefficients: int,
    dense_rows: int = 0,
    means: Callable[[tuple[Margin, ...]], Array] | None = None,
) -> tuple[Terms, list[Array | None]]:
    """The terms, and for each smooth its raw columns if they were computed on the way.

    The limits are checked first; ``dense_rows`` is the height of a model matrix that is held in full.
    """
    if neighbours is not None and not isinstance(neighbours, Mapping):
        raise GAMError(
            'neighbours must be a dict, as in {"region": {"a": ["b", "c"], ...}}.'
        )
    parametric = build_parametric(predictor, columns)
    sizes = [(term.label, term.size) for term in parametric.terms]
    sizes += count_coefficients(predictor.smooths, columns, neighbours=neighbours)
    if not sizes:
        raise FormulaError(
            "The formula has no terms, so there is nothing to estimate. Write 1 for an intercept."
        )
    check_coefficients(sizes, max_coefficients)
    check_memory(dense_rows, sum(size for _, size in sizes))
    built = build_smooths(
        predictor, columns, knots=knots, neighbours=neighbours, select=select, means=means
    )
    return Terms(parametric, tuple(item.smooth for item in built), predictor.offsets), [
        item.raw for item in built
    ]


def centring(parametric: Parametric, columns: Columns) -> Array | None:
    """The map that moves the means of plain numeric terms into the intercept.

    It keeps a covariate near 1e9 from being taken for a copy of the intercept, and its determinant is one.
    """
    if not parametric.terms or parametric.terms[0].label != INTERCEPT:
        return None
    shifts, start = np.zeros(parametric.size), 0
    for term in parametric.terms:
        if term.variables and all(
            isinstance(columns[name], Numeric) for name in term.variables
        ):
            shifts[start : start + term.size] = term.matrix(columns).mean(axis=0)
        start += term.size
    if not shifts.any():
        return None
    transform = np.eye(parametric.size)
    transform[0] -= shifts
    return transform


def term_coordinates(
    terms: Terms, sp: Array, subspaces: Sequence[Array | None]
) -> Coordinates:
    """Coordinates for the terms, within one subspace for each block. A penalty with λ = 0 is left out."""
    position = {name: k for k, name in enumerate(terms.sp_names)}
    blocks = [TermPenalties(terms.parametric.size, [], [], subspaces[0])]
    for smooth, subspace in zip(terms.smooths, subspaces[1:], strict=True):
        pairs = [
            (p, position[own.name])
            for p, own in zip(smooth.penalties, smooth.parameters, strict=True)
        ]
        pairs = [(penalty, owner) for penalty, owner in pairs if sp[owner] != 0]
        blocks.append(
            TermPenalties(
                smooth.size, [p for p, _ in pairs], [k for _, k in pairs], subspace
            )
        )
    return build_coordinates(blocks, len(position))


def raw_transforms(terms: Terms, coordinates: Coordinates) -> list[Array | None]:
    """For each smooth, the map from the engine's coefficients to its raw ones."""
    pairs = zip(
        (smooth.transform for smooth in terms.smooths),
        coordinates.transforms[1:],
        strict=True,
    )
    return [
        inner if outer is None else outer if inner is None else outer @ inner
        for outer, inner in pairs
    ]


def model_matrix(
    terms: Terms,
    coordinates: Coordinates,
    split: Split | None,
    columns: Columns,
    count: int,
    raws: list[Array | None],
) -> ModelMatrix:
    """The model matrix in the engine's coordinates. ``raws`` is emptied as it is used, to free its memory."""
    indexed = None
    transposed = np.empty((terms.size if split is None else len(split.rest), count))
    parametric, shift = transposed[coordinates.internal[0]], coordinates.transforms[0]
    parametric[:] = terms.parametric.matrix(columns, count).T
    if shift is not None:
        parametric[1:] += shift[0, 1:, None]
    done = len(parametric)
    blocks = zip(
        terms.smooths,
        raw_transforms(terms, coordinates),
        coordinates.internal[1:],
        strict=True,
    )
    for smooth, transform, run in blocks:
        whole = raws.pop(0)
        if split is not None and run == split.run:
            indexed = smooth
        else:
            _fill(transposed[done : done + smooth.size], smooth, transform, columns, whole)
            done += smooth.size
    if split is None or indexed is None:
        return DenseMatrix(transposed)
    return grouped_matrix(indexed, split, columns, transposed)


def _fill(
    out: Array,
    smooth: Smooth,
    transform: Array | None,
    columns: Columns,
    whole: Array | None,
) -> None:
    count = out.shape[1]
    step = count if whole is not None else 8 * chunk_rows(smooth.size)
    for start in range(0, count, step):
        rows = slice(start, start + step)
        raw = (
            smooth.raw({name: c.take(rows) for name, c in columns.items()})
            if whole is None
            else whole
        )
        if transform is None:
            out[:, rows] = raw.T
        else:
            np.matmul(transform.T, raw.T, out=out[:, rows])
