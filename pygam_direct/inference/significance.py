"""Tests of coefficients and terms (Wood 2013a, 2013b)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import linalg, special

from ..design.terms import INTERCEPT
from ..linalg.arrays import Array
from .model import Model
from .tails import weighted_chi2_tail

COUNTED = 1e-12
"""Eigenvalues below this share of the largest do not count toward a rank."""


def critical_value(model: Model, alpha: float) -> float:
    """The two-sided critical value of the distribution that the coefficient table uses."""
    if model.scale_known:
        return float(-special.ndtri(alpha / 2))
    return float(-special.stdtrit(model.df_resid, alpha / 2))


def coefficient_table(model: Model) -> pd.DataFrame:
    """A z test for each parametric coefficient, or a t test where the scale is estimated."""
    size = model.terms.parametric.size
    estimate, se = model.posterior.coefficients[:size], model.standard_errors[:size]
    statistic = estimate / se
    tail = (
        special.ndtr(-abs(statistic))
        if model.scale_known
        else special.stdtr(model.df_resid, -abs(statistic))
    )
    table = {"estimate": estimate, "se": se, "statistic": statistic, "p_value": 2 * tail}
    return pd.DataFrame(table, index=model.terms.names[:size])


def parametric_table(model: Model) -> pd.DataFrame:
    """A Wald test for each parametric term: χ², or F where the scale is estimated."""
    rows = {}
    for term in model.terms.parametric.terms:
        if term.label == INTERCEPT:
            continue
        run = model.terms.columns[term.label]
        kept = model.root[run].any(axis=1)
        df = int(kept.sum())
        if not df:
            rows[term.label] = (0, np.nan, np.nan)
            continue
        R = np.linalg.qr(model.root[run][kept].T, mode="r")
        scores = linalg.solve_triangular(
            R, model.posterior.coefficients[run][kept], trans="T"
        )
        wald = float(scores @ scores)
        if model.scale_known:
            rows[term.label] = (df, wald, float(special.chdtrc(df, wald)))
        else:
            rows[term.label] = (
                df,
                wald / df,
                float(special.fdtrc(df, model.df_resid, wald / df)),
            )
    table = pd.DataFrame(
        list(rows.values()), index=list(rows), columns=["df", "statistic", "p_value"]
    )
    return table.astype({"df": int, "statistic": float, "p_value": float})


def smooth_table(model: Model) -> pd.DataFrame:
    """A test that each smooth is zero."""
    posterior = model.posterior
    penalised = np.count_nonzero(posterior.coordinates.penalties.strengths, axis=0) > 0
    residual_df = None if model.scale_known else max(1, round(model.df_resid))
    rows = []
    for j, run in enumerate(posterior.coordinates.internal[1:]):
        if not posterior.P[run].any():
            rows.append((0.0, 0.0, 0.0, 1.0))
            continue
        test = _as_random_effect if penalised[run].all() else _with_null_space
        ref_df, statistics, weights, dof = test(model, j, run)
        p_value = float(
            np.mean([weighted_chi2_tail(s, weights, dof, residual_df) for s in statistics])
        )
        statistic = float(np.mean(statistics)) / (1 if model.scale_known else ref_df)
        rows.append((max(posterior.edf[run].sum(), 0.0), ref_df, statistic, p_value))
    labels = [smooth.label for smooth in model.terms.smooths]
    return pd.DataFrame(
        rows, index=labels, columns=["edf", "ref_df", "statistic", "p_value"], dtype=float
    )


def _symmetric_root(matrix: Array) -> Array:
    """R with RᵀR = matrix, which may be singular or badly scaled."""
    lengths = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    values, vectors = np.linalg.eigh(matrix / lengths / lengths[:, None])
    return np.sqrt(np.maximum(values, 0))[:, None] * vectors.T * lengths


def _with_null_space(
    model: Model, j: int, run: slice
) -> tuple[float, list[float], Array, Array]:
    """A Wald test on the term's fitted values, truncated at a fractional rank."""
    posterior = model.posterior
    R = _symmetric_root(posterior.H[run, run])
    U, spreads, _ = np.linalg.svd(R @ posterior.P[run], full_matrices=False)
    available = max(int((spreads**2 > COUNTED * spreads[0] ** 2).sum()), 1)
    u = (
        (R @ posterior.beta[run])
        @ U[:, :available]
        / (spreads[:available] * np.sqrt(max(model.scale, 1e-300)))
    )
    ref_df = min(max(float(posterior.reference_df[run].sum()), 1.0), available)
    k, nu = int(ref_df), ref_df % 1
    if nu == 0:
        return ref_df, [float(u[:k] @ u[:k])], np.ones(1), np.array([k])
    centre = u[:k] @ u[:k] + nu * u[k] ** 2
    # The sign of the cross term is that of two eigenvectors, which is arbitrary; so both are used.
    cross = np.sqrt(2 * nu * (1 - nu)) * u[k - 1] * u[k]
    a = (1 + nu + np.sqrt(1 - nu**2)) / 2
    weights, dof = np.array([1, a, 1 + nu - a]), np.array([k - 1, 1, 1])
    used = (dof > 0) & (weights > 0)
    return ref_df, [float(centre + cross), float(centre - cross)], weights[used], dof[used]


def _as_random_effect(
    model: Model, j: int, run: slice
) -> tuple[float, list[float], Array, Array]:
    """The likelihood-ratio test of a fully penalised term, with the other random effects integrated out."""
    posterior = model.posterior
    P, H, size = posterior.P, posterior.H, len(posterior.beta)
    others, own = np.zeros(size, bool), np.zeros(size, bool)
    for i, other in enumerate(posterior.coordinates.internal[1:]):
        others[other] = i != j and model.terms.smooths[i].bs == "re"
    others &= posterior.penalty.diagonal > 0
    own[run] = P[run].any(axis=1)
    spread = H[others] / np.sqrt(posterior.penalty.diagonal[others])[:, None]
    if others.any():
        order = np.concatenate(
            [np.flatnonzero(P.any(axis=1) & ~others & ~own), np.flatnonzero(own)]
        )
        stacked = np.vstack([_symmetric_root(H), spread, posterior.penalty.root()])[
            :, order
        ]
        root = np.asarray(np.linalg.qr(stacked, mode="r"))[-own.sum() :, -own.sum() :]
    else:
        root = linalg.solve_triangular(
            np.linalg.qr(P[own].T, mode="r"), np.eye(own.sum())
        ).T
    scores, smoother = root @ posterior.beta[own], root @ P[own] @ P.T
    through_others = smoother @ spread.T
    values = np.linalg.eigvalsh(
        smoother @ H @ smoother.T + through_others @ through_others.T
    )
    values = values[values > COUNTED * values[-1]] if values[-1] > 0 else np.ones(1)
    return (
        float(len(values)),
        [float(scores @ scores / max(model.scale, 1e-300))],
        values,
        np.ones(len(values)),
    )
