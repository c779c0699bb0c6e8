"""Choose how sparse a model can be, and set its collinear coefficients to zero."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..design.coordinates import PARAMETRIC, Coordinates, SparseTerms
from ..design.structure import sparse_choices
from ..errors import DataError
from ..fitting.degeneracy import is_clearly_independent, redundant_directions
from ..fitting.search.newton import Report
from ..linalg.arrays import Array, Index
from ..linalg.complement import Complement
from ..linalg.symmetric import Symmetric
from .options import Options
from .precision import resolves_fixed_sp
from .prepared import Prepared
from .setting import Setting

NEGLIGIBLE = 1e-6
"""A coefficient with a smaller part in a null direction, beside the largest, has none."""


def identified(
    prepared: Prepared, options: Options, report: Report
) -> tuple[Setting, Index]:
    """The sparsest setting that is identified, and the reported coefficients it drops."""
    layout = prepared.layout
    control = options.control
    choices = []
    is_dense = options.needs_dense_algebra or prepared.prefers_dense
    if control.solver == "auto" and not is_dense:
        choices = sparse_choices(layout.terms, layout.sp, layout.columns)
    for sparse in choices:
        setting, dropped = _without_redundant(Setting.of(prepared, sparse, options, report))
        null_space = setting.coordinates.penalties.null_space
        information = setting.likelihood.start.information.matrix
        if is_clearly_independent(null_space.restricted(information)):
            if not resolves_fixed_sp(setting):
                break
            return setting, np.union1d(dropped, _pinned(setting.coordinates))
    if choices and layout.terms.size > control.max_coefficients:
        raise DataError(
            "The unpenalised columns are so nearly collinear that only dense algebra can "
            f"fit them, and {layout.terms.size:,} coefficients are too many for that. "
            "Write raw powers as poly(x, 3), centre any covariate that is far from zero, "
            "or remove a term that repeats others."
        )
    return _without_redundant(Setting.of(prepared, SparseTerms(), options, report))


def _without_redundant(setting: Setting) -> tuple[Setting, Index]:
    coordinates = setting.coordinates
    information = setting.likelihood.start.information
    directions = redundant_directions(information, coordinates.penalties)
    if not len(directions):
        return setting, np.empty(0, int)
    redundant = _chosen(shares(directions, coordinates, information.matrix), coordinates)
    return setting.within(
        _held_at_zero(redundant, coordinates, setting.subspaces)
    ), redundant


def _pinned(coordinates: Coordinates) -> Index:
    """The reported coefficients of the regions that hold islands with no data."""
    pinned = [np.empty(0, int)]
    fields = {field.start: field.laplacian for field in coordinates.penalties.fields}
    for section, *_ in coordinates.groups:
        if laplacian := fields.get(section.internal.start):
            regions = np.arange(laplacian.regions)
            if isinstance(section.transform, Complement):
                regions = section.transform.columns
            pinned.append(section.reported[np.isin(regions, laplacian.pinned)])
    return np.concatenate(pinned)


def shares(directions: Array, coordinates: Coordinates, information: Symmetric) -> Array:
    """Directions of the engine, in rows, as reported coefficients on a common scale."""
    diagonal = information.diagonal()
    lengths = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    reported = coordinates.to_reported(directions.T).T
    for key, section in coordinates.sections.items():
        own = lengths[section.internal]
        if key == PARAMETRIC and len(own) == len(section.reported):
            # These columns have the user's units. The intercept is that of centred ones.
            reported[:, section.reported] = directions[:, section.internal] * own
        elif len(own):  # a smooth's columns are of one size among themselves
            reported[:, section.reported] *= own.max()
    return reported / np.abs(reported).max(axis=1, keepdims=True)


def _chosen(directions: Array, coordinates: Coordinates) -> Index:
    """A coefficient for each direction. As in R, a later column gives way."""
    owners = np.empty(coordinates.reported_size, int)
    for number, section in enumerate(coordinates.sections.values()):
        owners[section.reported] = number
    chosen = []
    while len(directions):
        sizes = np.abs(directions).max(axis=0)
        column = np.flatnonzero(sizes > NEGLIGIBLE * sizes.max())[-1]
        if owners[column]:  # within a smooth any would do, so take one that matters
            own = np.where(owners == owners[column], sizes, 0)
            column = np.flatnonzero(own >= own.max() / 2)[-1]
        chosen.append(column)
        # Eliminate it from the other directions.
        pivot = int(np.abs(directions[:, column]).argmax())
        multiples = directions[:, column] / directions[pivot, column]
        directions = np.delete(
            directions - np.outer(multiples, directions[pivot]), pivot, 0
        )
        directions[:, column] = 0
    return np.sort(chosen)


def _held_at_zero(
    redundant: Index, coordinates: Coordinates, subspaces: Mapping[str, Array]
) -> dict[str, Array]:
    """The subspaces without those coefficients."""
    result = dict(subspaces)
    for key, section in coordinates.sections.items():
        own = np.isin(section.reported, redundant)
        if own.any():
            result[key] = subspaces.get(key, np.eye(len(own)))[:, ~own]
    return result
