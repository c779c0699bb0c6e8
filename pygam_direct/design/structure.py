"""Choose the terms that stay sparse."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from ..formula.model import SmoothSpec
from ..frame.columns import Categorical, Column, Columns
from ..linalg.arrays import Array
from ..linalg.laplacian import FieldPenalty, Laplacian
from ..linalg.penalty import Penalty
from ..smooths.term import Smooth
from .coordinates import SparseTerms, weighted_penalties
from .diagonal import diagonalise
from .levels import grouping_factors, has_matrix_covariate
from .terms import Term, Terms

LEAST_LEVELS = 16
"""A term with fewer levels is nearly as cheap among the dense columns."""

LEAST_SPARSE = 128
"""With fewer coefficients in all, a sparse block costs more in calls than it saves."""

Group = tuple[Term, ...]


def may_stay_sparse(spec: SmoothSpec, columns: Columns) -> int:
    """Over how many levels a term may spread its coefficients, before it is built."""
    if spec.kind == "s" and spec.bs in (("re",), ("fs",)):
        factors = [columns[label] for label in spec.variables]
        return math.prod(len(f.levels) for f in factors if isinstance(f, Categorical))
    if spec.kind == "s" and spec.bs == ("mrf",):
        region = columns[spec.variables[0]]
        return len(region.levels) if isinstance(region, Categorical) else 1
    by = None if spec.by is None else columns[spec.by]
    return len(by.levels) if isinstance(by, Categorical) else 1


def sparse_choices(terms: Terms, sp: Array, columns: Columns) -> list[SparseTerms]:
    """The arrangements with a sparse block that are worth trying, the sparsest first.

    A sparse factor cannot detect rank. So where unpenalised columns turn out to be
    collinear, they join the dense ones.
    """
    if terms.size < LEAST_SPARSE:
        return []
    positions = {name: k for k, name in enumerate(terms.sp_names)}
    penalties = {
        label: weighted_penalties(term, sp, positions)[0]
        for label, term in terms.by_label.items()
    }
    smooths = list(_smooth_groups(terms, penalties, columns))
    if not _is_worthwhile(smooths):
        return []
    factors = [
        (term,)
        for term in terms.parametric.terms
        if _has_many_levels(term, columns) and not term.penalties
    ]
    sparsest = _with_fields([*factors, *smooths], penalties, columns)
    penalised = [g for g in smooths if _has_no_null_space(g[0], penalties[g[0].label])]
    if _is_worthwhile(penalised) and len(penalised) < len(sparsest.groups):
        return [sparsest, _with_fields(penalised, penalties, columns)]
    return [sparsest]


def _is_worthwhile(groups: list[Group]) -> bool:
    return sum(term.size for group in groups for term in group) >= LEAST_SPARSE


def _has_many_levels(term: Term, columns: Columns) -> bool:
    return math.prod(grouping_factors(term, columns).values()) >= LEAST_LEVELS


def _smooth_groups(
    terms: Terms, penalties: Mapping[str, list[Penalty]], columns: Columns
) -> Iterator[Group]:
    # The smooths for the levels of one `by` factor share their margins.
    runs = (
        tuple(members)
        for predictor in terms.predictors
        for _, members in groupby(predictor.smooths, lambda s: (s.by, id(s.margins)))
    )
    for smooths in runs:
        if _has_many_levels(smooths[0], columns):
            yield from ((s,) for s in smooths if _is_sparse_as_it_is(s, penalties[s.label]))
        elif len(smooths) >= LEAST_LEVELS and _are_alike(smooths, penalties, columns):
            yield smooths


def _is_sparse_as_it_is(smooth: Smooth, penalties: list[Penalty]) -> bool:
    """Whether no constraint or penalty mixes its levels, other than a map's own."""
    if len(penalties) == 1 and isinstance(penalties[0], FieldPenalty):
        return True
    return smooth.transform is None and all(penalty.is_diagonal for penalty in penalties)


def _are_alike(
    smooths: tuple[Smooth, ...], penalties: Mapping[str, list[Penalty]], columns: Columns
) -> bool:
    """Whether one basis makes the penalties of every level diagonal."""
    first = smooths[0]
    if first.level is None or first.inequalities is not None:
        return False
    if has_matrix_covariate(first, columns):
        return False
    shared = list(map(id, penalties[first.label]))
    for smooth in smooths:
        if smooth.transform is not first.transform:
            return False
        if list(map(id, penalties[smooth.label])) != shared:
            return False
    return not diagonalise(penalties[first.label], first.size).roots


def _has_no_null_space(term: Term, penalties: list[Penalty]) -> bool:
    """The islands of a map do not count, as they are few."""
    if any(isinstance(penalty, FieldPenalty) for penalty in penalties):
        return True
    diagonals = diagonalise(penalties, term.size).diagonals
    return bool(diagonals) and bool(np.sum(diagonals, axis=0).all())


def _with_fields(
    groups: list[Group], penalties: Mapping[str, list[Penalty]], columns: Columns
) -> SparseTerms:
    fields: dict[str, Laplacian] = {}
    for term, *others in groups:
        for penalty in penalties[term.label]:
            if isinstance(penalty, FieldPenalty) and not others:
                fields[term.label] = _pinned(penalty.laplacian, columns[term.variables[0]])
    return SparseTerms(tuple(groups), fields)


def _pinned(laplacian: Laplacian, region: Column) -> Laplacian:
    """Hold the level of each island that has no data."""
    if laplacian.centring is not None:  # it has each region's share of the rows
        return laplacian.pinning_empty_parts(np.flatnonzero(laplacian.centring))
    assert isinstance(region, Categorical)
    return laplacian.pinning_empty_parts(np.arange(len(region.levels)))  # these come first
