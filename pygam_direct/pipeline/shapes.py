"""Fit with shape constraints, by an active set.

On the face of the constraints that bind, the model is an ordinary one with exact derivatives. So the search
alternates: choose the smoothness on a face, then find by constrained P-IRLS the face that this smoothness
gives. It ends when the two agree. If they cycle, it takes the best face whose fit has the required shape.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..fitting.cone import Cone
from ..fitting.fit import Fit, fit, refit_coefficients
from ..linalg.arrays import Array, Index
from .setting import Setting

ROUNDS = 10
"""Faces to try before constraints are only ever added, which must end."""

SLACK = 1e-10
"""A constraint may be missed by this share of the largest coefficient of its term."""


def fit_with_shapes(setting: Setting) -> tuple[Setting, Fit]:
    """The fit, and the setting of the face on which it lies."""
    result = fit(setting.problem)
    if (
        all(smooth.inequalities is None for smooth in setting.terms.smooths)
        or not _violations(setting, result).any()
    ):
        return setting, result
    face, seen = setting, set()
    feasible: list[tuple[Setting, Fit]] = []
    active = np.zeros(len(_violations(setting, result)), bool)
    for _ in range(ROUNDS):
        found = _binding(setting, face, result, np.zeros_like(active))
        if feasible and feasible[-1][1] is result and (found == active).all():
            return face, result
        if found.tobytes() in seen:
            break
        seen.add(found.tobytes())
        active, face = found, _on_face(setting, found)
        result = fit(face.problem)
        if not _violations(face, result).any():
            feasible.append((face, result))
    if feasible:
        return min(
            feasible,
            key=lambda pair: (not pair[1].outcome.converged, pair[1].outcome.point.score),
        )
    while (violated := _violations(face, result) & ~active).any():
        added = _binding(face, face, result, active) & ~active
        active = active | (added if added.any() else violated)
        face = _on_face(setting, active)
        result = fit(face.problem)
    return face, result


def _inequalities(setting: Setting) -> Array:
    """All the constraints, on the engine's coefficients."""
    coordinates, rows = setting.coordinates, []
    for smooth, T, run in zip(
        setting.terms.smooths,
        coordinates.transforms[1:],
        coordinates.internal[1:],
        strict=True,
    ):
        if smooth.inequalities is not None:
            rows.append(np.zeros((len(smooth.inequalities), coordinates.internal[-1].stop)))
            rows[-1][:, run] = smooth.inequalities if T is None else smooth.inequalities @ T
    return np.vstack(rows)


def _violations(setting: Setting, result: Fit) -> Index:
    beta, found = setting.coordinates.to_reported(result.beta), []
    for smooth, run in zip(
        setting.terms.smooths, setting.coordinates.reported[1:], strict=True
    ):
        if smooth.inequalities is not None:
            allowed = (
                SLACK * np.abs(smooth.inequalities).sum(axis=1) * np.abs(beta[run]).max()
            )
            found.append(smooth.inequalities @ beta[run] < -allowed)
    return np.concatenate(found)


def _binding(within: Setting, face: Setting, result: Fit, held: Index) -> Index:
    """The constraints, other than those ``held``, that bind at the smoothing parameters of ``result``."""
    beta = result.beta if face.problem.lift is None else face.problem.lift @ result.beta
    if within.problem.lift is not None:
        beta = np.linalg.lstsq(within.problem.lift, beta, rcond=None)[0]
    cone = Cone(_inequalities(within)[~held])
    refit_coefficients(
        within.problem, result.inner.penalty.sp, result.inner.family, beta, cone
    )
    binding = np.zeros_like(held)
    binding[~held] = cone.active
    return binding


def _on_face(setting: Setting, active: Index) -> Setting:
    """The model with the active constraints as equalities."""
    subspaces, start = list(setting.subspaces), 0
    for block, smooth in enumerate(setting.terms.smooths, 1):
        if smooth.inequalities is not None:
            rows = smooth.inequalities[active[start : start + len(smooth.inequalities)]]
            start += len(smooth.inequalities)
            if len(rows):
                whole = subspaces[block]
                whole = np.eye(smooth.size) if whole is None else whole
                subspaces[block] = whole @ linalg.null_space(
                    rows / np.linalg.norm(rows, axis=1)[:, None] @ whole, 1e-11
                )
    return setting.within(subspaces)
