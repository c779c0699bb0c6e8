"""Penalties that the arguments add to built terms: ``paraPen`` and ``min_sp``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, GAMError, listing
from ..linalg.penalty import Penalty
from ..smooths.given_penalty import penalty_of, symmetric_matrix
from ..smooths.term import SmoothingParameter
from .parametric import ParametricTerm
from .terms import Term, Terms


def with_parametric_penalties(terms: Terms, given: Any) -> Terms:
    """``given`` has, by a parametric term's label, a penalty matrix or a list of them."""
    if given is None:
        return terms
    if not isinstance(given, Mapping):
        raise GAMError(
            'paraPen must be a dict of matrices by term, as in {"factor(month)": [S]}.'
        )
    changed: dict[str, Term] = {}
    taken = {*terms.by_label, "scale"}
    for label, matrices in given.items():
        term = terms.find(label)
        if not isinstance(term, ParametricTerm):
            raise GAMError(
                f"paraPen names {term.label}, a smooth, which has its own penalty. Name a "
                "parametric term."
            )
        if term.label in changed:
            raise GAMError(f"paraPen names {term.label} twice. List its matrices once.")
        penalties = tuple(_penalty(term, matrix) for matrix in _listed(term, matrices))
        names = _sp_names(term.label, len(penalties), taken)
        taken.update(names)
        # Unlike a smooth's, these penalties are not rescaled.
        parameters = tuple(SmoothingParameter(name, scaling=1.0) for name in names)
        changed[term.label] = replace(term, penalties=penalties, parameters=parameters)
    return terms.replacing(changed)


def _listed(term: ParametricTerm, given: Any) -> Sequence[Any]:
    """The matrices, where one alone may be a list of its rows."""
    if isinstance(given, Mapping):
        raise GAMError(
            f"paraPen takes a list of matrices for {term.label}, not a dict. Ranks are "
            f'found here, and sp={{"{term.label}": ...}} fixes a smoothing parameter. In '
            "place of L, add up the matrices that share one."
        )
    if isinstance(given, np.ndarray) and given.ndim == 3:
        given = list(given)
    if not isinstance(given, list | tuple):
        return [given]
    if not given:
        raise GAMError(
            f"paraPen has no matrix for {term.label}. Give one, or leave it out."
        )
    first = given[0]
    is_row = getattr(first, "ndim", None) == 1 or (
        isinstance(first, list | tuple) and all(map(np.isscalar, first))
    )
    return [given] if is_row else given


def _penalty(term: ParametricTerm, given: Any) -> Penalty:
    what = f"The penalty of {term.label} in paraPen"
    if isinstance(given, pd.DataFrame):
        given = _in_order(term, given, what)
    matrix = symmetric_matrix(given, what)
    if matrix.shape[0] != term.size:
        raise DataError(
            f"{what} has {matrix.shape[0]} rows, but the term has {term.size} "
            f"coefficient{'s' * (term.size > 1)}: {listing(term.names)}. Give a row and a "
            "column for each."
        )
    return penalty_of(matrix.toarray(), what)


def _in_order(term: ParametricTerm, frame: pd.DataFrame, what: str) -> pd.DataFrame:
    """A frame's rows and columns by their labels, unless they are merely numbered."""
    if all(isinstance(axis, pd.RangeIndex) for axis in frame.axes):
        return frame
    frame = frame.rename(index=str, columns=str)
    orders = [list(term.names)]
    if len(term.codings) == 1 and term.codings[0].contrasts is None:
        orders.append(list(term.codings[0].levels or ())[-term.size :])
    for order in orders:
        if all(sorted(axis) == sorted(order) for axis in frame.axes):
            return frame.loc[order, order]
    raise DataError(
        f"{what} is a frame, so label its rows and columns {listing(term.names)}. Or give "
        "an array in that order."
    )


def _sp_names(label: str, count: int, taken: set[str]) -> list[str]:
    """mgcv's names, but that two alike would share a smoothing parameter."""
    if count == 1:
        return [label]
    names = [f"{label}{j + 1}" for j in range(count)]
    return names if taken.isdisjoint(names) else _sp_names(f"{label}#", count, taken)


def with_floors(terms: Terms, floors: Sequence[float]) -> Terms:
    """``floors`` has a least λ for each penalty, in the order of `Terms.penalised`.

    As in mgcv, λ is then the floor plus the smoothing parameter. So a floor is a copy of
    its penalty with a fixed weight, and the search needs no bound.
    """
    remaining = iter(floors)
    changed: dict[str, Term] = {}
    for term in terms.penalised:
        penalties = list(term.penalties)
        parameters = list(term.parameters)
        for j, own in enumerate(term.parameters):
            if floor := next(remaining):
                name = f"min_sp[{j}] of {term.label}"
                penalties.append(term.penalties[j])
                parameters.append(replace(own, name=name, fixed=floor, floor_of=own.name))
        changed[term.label] = replace(
            term, penalties=tuple(penalties), parameters=tuple(parameters)
        )
    return terms.replacing(changed)
