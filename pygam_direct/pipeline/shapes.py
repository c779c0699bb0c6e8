"""Fit with shape constraints, by an active set.

On the face of the constraints that bind, the model is an ordinary one with exact
derivatives. So the search alternates: choose the smoothness on a face, then find by
constrained P-IRLS the face that this smoothness gives. It ends when the two agree. If they
cycle, it takes the best face whose fit has the required shape.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..design.coordinates import Section
from ..design.matrices.confined import lifted
from ..fitting.cone import Cone
from ..fitting.fit import Fit, fit, fit_in_cone
from ..linalg.arrays import Array, Index
from .setting import Setting

ROUNDS = 10
"""Faces to try before constraints are only ever added, which must end."""

MISS = 1e-10
"""A constraint may be missed by this share of the largest coefficient of its term."""

DEPENDENT = 1e-11
"""Binding constraints of unit length with a smaller singular value repeat each other."""


class ShapedFit(NamedTuple):
    """A fit, with the setting of the face on which it lies."""

    setting: Setting
    fit: Fit
    free: tuple[Setting, Fit] | None
    """The same without the shapes, if any constraint binds."""


def fit_with_shapes(setting: Setting) -> ShapedFit:
    """Fit, under any shapes that the smooths have."""
    free = fit(setting.problem)
    face, result = _best_face(setting, free)
    return ShapedFit(face, result, None if face is setting else (setting, free))


def _best_face(setting: Setting, result: Fit) -> tuple[Setting, Fit]:
    violated = _violations(setting, result)
    if not violated.any():
        return setting, result

    face = setting
    none = np.zeros_like(violated)
    active = none
    seen = set()
    feasible: list[tuple[Setting, Fit]] = []
    for _ in range(ROUNDS):
        binding = _binding(setting, face, result, held=none)
        if not violated.any() and (binding == active).all():
            return face, result
        if binding.tobytes() in seen:
            break
        seen.add(binding.tobytes())
        active = binding
        face = _on_face(setting, active)
        result = fit(face.problem)
        violated = _violations(face, result)
        if not violated.any():
            feasible.append((face, result))
    if feasible:
        return min(feasible, key=lambda pair: _demerit(pair[1]))

    while (violated := _violations(face, result) & ~active).any():
        added = _binding(face, face, result, held=active)
        active = active | (added if added.any() else violated)
        face = _on_face(setting, active)
        result = fit(face.problem)
    return face, result


def _demerit(result: Fit) -> tuple[bool, float]:
    return not result.outcome.converged, result.outcome.point.score


def _shaped(setting: Setting) -> Iterator[tuple[Section, Array]]:
    """Each section that has a shape, with the A of Aβ ≥ 0 on its reported coefficients."""
    for smooth in setting.terms.smooths:
        if smooth.inequalities is not None:
            yield setting.coordinates.of(smooth.label), smooth.inequalities


def _inequalities(setting: Setting) -> Array:
    """All the constraints, on the engine's coefficients."""
    blocks = []
    for section, A in _shaped(setting):
        rows = np.zeros((len(A), setting.coordinates.penalties.size))
        rows[:, section.internal] = section.to_engine(A)
        blocks.append(rows)
    return np.vstack(blocks)


def _violations(setting: Setting, result: Fit) -> Index:
    masks = [np.zeros(0, bool)]
    for section, A in _shaped(setting):
        beta = section.to_reported(result.beta[section.internal])
        allowed = MISS * np.abs(A).sum(axis=1) * np.abs(beta).max()
        masks.append(A @ beta < -allowed)
    return np.concatenate(masks)


def _binding(within: Setting, face: Setting, result: Fit, held: Index) -> Index:
    """The constraints, but for those ``held``, that bind at the λ of ``result``."""
    beta = face.as_stored(result.beta)
    if within.lift is not None:
        beta = lifted(beta, np.linalg.pinv(within.lift))
    cone = Cone(_inequalities(within)[~held])
    fit_in_cone(within.problem, result.inner, beta, cone)
    binding = np.zeros_like(held)
    binding[~held] = cone.active
    return binding


def _on_face(setting: Setting, active: Index) -> Setting:
    """The model with the active constraints as equalities."""
    subspaces = dict(setting.subspaces)
    start = 0
    for section, A in _shaped(setting):
        rows = A[active[start : start + len(A)]]
        start += len(A)
        if len(rows):
            (label,) = section.labels
            whole = subspaces.get(label, np.eye(A.shape[1]))
            normals = rows / np.linalg.norm(rows, axis=1, keepdims=True)
            subspaces[label] = whole @ linalg.null_space(normals @ whole, DEPENDENT)
    return setting.within(subspaces)
