"""Set collinear coefficients to zero, and name them."""

from __future__ import annotations

import numpy as np

from ..design.coordinates import Coordinates
from ..fitting.degeneracy import redundant_directions
from ..fitting.fit import Problem
from ..linalg.arrays import Array, Index

NEGLIGIBLE = 1e-6
"""A coefficient with a smaller part in a null direction, relative to the largest, has none."""


def shares(directions: Array, coordinates: Coordinates, information: Array) -> Array:
    """Directions of the engine, in rows, as reported coefficients on a common scale."""
    lengths = np.sqrt(np.where(information.diagonal() > 0, information.diagonal(), 1))
    reported = coordinates.to_reported(directions.T).T
    # Parametric columns have the user's units; a smooth's columns are of one size among themselves.
    for number, (ours, theirs) in enumerate(
        zip(coordinates.reported, coordinates.internal, strict=True)
    ):
        if number == 0 and len(lengths[theirs]) == ours.stop:
            reported[:, ours] *= lengths[theirs]
            reported[:, :1] = (
                directions[:, :1] * lengths[0] if ours.stop else reported[:, :1]
            )
        elif theirs.stop > theirs.start:
            reported[:, ours] *= lengths[theirs].max()
    return reported / np.abs(reported).max(axis=1, keepdims=True)


def redundant_coefficients(problem: Problem, coordinates: Coordinates) -> Index:
    """The reported coefficients to drop. As in R, a later column gives way to earlier ones."""
    information = problem.start_information
    directions = redundant_directions(information, problem.penalties.unpenalised)
    if not len(directions):
        return np.empty(0, int)
    remaining, dropped = shares(directions, coordinates, information.matrix), []
    block = np.repeat(
        np.arange(len(coordinates.reported_sizes)), coordinates.reported_sizes
    )
    while len(remaining):
        size = np.abs(remaining).max(axis=0)
        column = np.flatnonzero(size > NEGLIGIBLE * size.max())[-1]
        if block[
            column
        ]:  # within a smooth any coefficient would do, so take one that matters
            own = np.where(block == block[column], size, 0)
            column = np.flatnonzero(own >= own.max() / 2)[-1]
        row = int(np.abs(remaining[:, column]).argmax())
        remaining = np.delete(
            remaining
            - np.outer(remaining[:, column] / remaining[row, column], remaining[row]),
            row,
            0,
        )
        remaining[:, column] = 0
        dropped.append(column)
    return np.sort(dropped)


def without(
    redundant: Index, coordinates: Coordinates, subspaces: list[Array | None]
) -> list[Array | None]:
    """Each block's subspace with its redundant coefficients held at zero."""
    result = []
    for run, subspace in zip(coordinates.reported, subspaces, strict=True):
        own = redundant[(run.start <= redundant) & (redundant < run.stop)] - run.start
        whole = np.eye(run.stop - run.start) if subspace is None and len(own) else subspace
        result.append(
            whole if whole is None or not len(own) else np.delete(whole, own, axis=1)
        )
    return result
