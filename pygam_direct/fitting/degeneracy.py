"""Coefficients that the data cannot determine: collinear ones, and ones that separation sends to infinity.

A penalised direction is determined by its penalty, whatever its λ. So both faults lie wholly among the
unpenalised coefficients, and are found once, with no risk of mistaking a huge λ for a deficiency.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..linalg.arrays import Array, Index
from ..linalg.arrow import block
from .likelihood import Information
from .pirls import InnerFit

COLLINEAR = 1e-8
"""A column is redundant if the earlier ones reproduce it to this share of its length."""

CLEARLY_INDEPENDENT = 1e-9
"""A pivot of the scaled cross product above this settles the matter without a QR decomposition."""

RIDGE = 1e-9
"""The relative weight of the pseudo-data that hold a separated model. It stops η near ±18."""


def redundant_directions(information: Information, unpenalised: Index) -> Array:
    """A basis, in rows, of the unpenalised coefficient vectors that change no linear predictor."""
    size, own = len(information.matrix), block(information.matrix, unpenalised)
    if not len(own):
        return np.empty((0, size))
    R, failed = lapack.dpotrf(own)
    if not failed and (R.diagonal() ** 2 > CLEARLY_INDEPENDENT * own.diagonal()).all():
        return np.empty((0, size))
    columns = information.roots[0][:, unpenalised]
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    _, values, vectors = linalg.svd(columns / lengths)
    null = vectors[int((values > COLLINEAR).sum()) :]
    directions = np.zeros((len(null), size))
    directions[:, unpenalised] = null / lengths
    return directions


def is_drifting(fit: InnerFit, start: Information, mean_weight: float) -> bool:
    """Whether the last Newton step, which promises no gain, would still move some rows' η a long way.

    That is the mark of separation: the loss falls like e^(−η), so every step moves η by about one.
    """
    lost_rank = (
        fit.decomposition.P.shape[1] < len(fit.step)
        if fit.decomposition.kept is not None
        else False
    )
    return lost_rank or bool(fit.step @ start.matrix @ fit.step > 1e-2 * mean_weight)


def separation_ridge(start: Information, unpenalised: Index) -> Array:
    """Pseudo-data that give separated coefficients a finite optimum and move the others by about 1e-8."""
    values, vectors = _scaled_eigen(block(start.matrix, unpenalised))
    ridge = np.zeros((len(unpenalised), len(start.matrix)))
    ridge[:, unpenalised] = np.sqrt(RIDGE * values)[:, None] * vectors
    return ridge


def vanishing_directions(fit: InnerFit, start: Information, unpenalised: Index) -> Array:
    """In rows, the unpenalised directions along which the weights have all but vanished."""
    values, vectors = _scaled_eigen(block(start.matrix, unpenalised))
    whiten = np.linalg.pinv(vectors) / np.sqrt(np.maximum(values, 1e-300))
    ratios, rotation = np.linalg.eigh(
        whiten.T @ block(fit.expansion.information.matrix, unpenalised) @ whiten
    )
    directions = np.zeros((int((ratios < 1e3 * RIDGE).sum()), len(start.matrix)))
    directions[:, unpenalised] = (whiten @ rotation[:, : len(directions)]).T
    return directions


def _scaled_eigen(matrix: Array) -> tuple[Array, Array]:
    """Values d and rows V with matrix = VᵀdV, found after scaling to a unit diagonal."""
    lengths = np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(matrix / lengths / lengths[:, None])
    return np.maximum(values, 0), vectors.T * lengths
