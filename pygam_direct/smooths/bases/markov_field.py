"""Markov random fields, which penalise differences between neighbouring regions: ``mrf``."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np
from scipy.linalg import eigh

from ...errors import DataError, listing, suggestion
from ...frame.columns import Categorical
from ...linalg.algebra import signed
from ...linalg.arrays import Array, Index
from ...linalg.laplacian import FieldPenalty, Laplacian
from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft, Neighbours
from ..term import Margin, Regions


def _value(region: object) -> object:
    """What two spellings of one region share, so that 3, 3.0 and "3" are alike."""
    if isinstance(region, bool | np.bool_):
        return str(region).lower()
    text = str(region)
    if isinstance(region, numbers.Real | Decimal) or (
        text.strip() == text and "_" not in text
    ):
        try:
            number = Decimal(text)
        except ArithmeticError:
            return text.lower() if text.lower() in ("true", "false") else text
        if number.is_finite():
            return number
    return text


def _inputs(request: BasisRequest) -> tuple[Categorical, Neighbours]:
    name, factor = request.variables[0], request.columns[0]
    if not isinstance(factor, Categorical):
        raise DataError(
            f'{request.label} with bs="mrf" needs regions, but {name!r} holds numbers. Write factor({name}).'
        )
    if not isinstance(request.neighbours, Mapping):
        raise DataError(
            f'{request.label} with bs="mrf" needs each region\'s neighbours. '
            f'Pass neighbours={{{name!r}: {{"a": ["b", "c"], ...}}}}.'
        )
    return factor, request.neighbours


def _names(
    request: BasisRequest, levels: tuple[str, ...], regions: list[object]
) -> list[str]:
    """The name of each region on the map: the level that it matches, or else its own text."""
    exact, by_value = set(levels), {_value(level): level for level in levels}
    names = []
    for region in regions:
        value = _value(region)
        whole = (
            not isinstance(region, str)
            and isinstance(value, Decimal)
            and value == value.to_integral_value()
        )
        text = str(int(value)) if whole and isinstance(value, Decimal) else str(region)
        names.append(text if text in exact else by_value.get(value, text))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(
            f"The neighbours of {request.variables[0]!r} list the region {twice!r} twice. Merge the entries."
        )
    if missing := sorted(exact.difference(names)):
        raise DataError(
            f"The neighbours of {request.variables[0]!r} have no entry for {listing(missing)}."
            f"{suggestion(missing[0], set(names) - exact)} Give every region one, "
            "with an empty list for an island."
        )
    return names


def _graph(request: BasisRequest) -> tuple[tuple[str, ...], Index]:
    """The regions, the factor's levels first, and each pair of neighbours once."""
    factor, neighbours = _inputs(request)
    own = _names(request, factor.levels, list(neighbours))
    names = (*factor.levels, *sorted(set(own).difference(factor.levels)))
    place = {name: position for position, name in enumerate(names)}
    by_key = {region: place[name] for region, name in zip(neighbours, own, strict=True)}
    by_value = {_value(region): position for region, position in by_key.items()}
    where, pairs = f"In the neighbours of {request.variables[0]!r},", set()
    for region, others in neighbours.items():
        if isinstance(others, str | bytes) or not isinstance(others, Iterable):
            raise DataError(
                f"{where} the entry of {region!r} must be a list of regions, such as [{others!r}]."
            )
        for other in others:
            found = by_key.get(other) if isinstance(other, str | int) else None
            found = by_value.get(_value(other)) if found is None else found
            if found is None:
                raise DataError(
                    f"{where} {region!r} lists {other!r}, which has no entry.{suggestion(other, names)} "
                    "Add one, or remove it."
                )
            if found == by_key[region]:
                raise DataError(
                    f"{where} {region!r} lists itself. Remove it from its own list."
                )
            pairs.add((by_key[region], found))
    if one_sided := [(i, j) for i, j in pairs if (j, i) not in pairs]:
        first, second = (names[position] for position in min(one_sided))
        raise DataError(
            f"{where} {first!r} lists {second!r}, but {second!r} does not list {first!r}. List both ways."
        )
    if not pairs:
        raise DataError(f'{where} no region has any. For independent regions, use bs="re".')
    return names, np.array(sorted((i, j) for i, j in pairs if i < j))


def _smoothest(
    laplacian: Array, parts: Index, counts: Array, k: int
) -> tuple[Array, Array]:
    """The k smoothest patterns that are orthonormal over the rows, and their penalty's root."""
    shares = np.maximum(counts, 1) / np.maximum(counts, 1).sum()
    nulls, weights = parts.max() + 1, 1 / np.sqrt(shares)
    values, vectors = eigh(
        laplacian * weights * weights[:, None],
        subset_by_index=(nulls, k - 1),
        check_finite=False,
    )
    constants = (parts[:, None] == np.arange(nulls)) / np.sqrt(np.bincount(parts, shares))
    loadings = np.hstack([signed(vectors[:, ::-1]) * weights[:, None], constants])
    return loadings, np.concatenate([np.sqrt(values[::-1]), np.zeros(nulls)])


def build_markov_field(request: BasisRequest) -> Draft:
    """A coefficient for each region, or with ``k``, for each of the k smoothest patterns."""
    names, pairs = _graph(request)
    laplacian = Laplacian(len(names), pairs)
    parts = laplacian.parts
    codes = _inputs(request)[0].codes
    counts, k = np.bincount(codes, minlength=len(names)), min(_count(request), len(names))
    least = int(parts.max()) + 2
    if request.k and not least <= request.k[0] <= len(names):
        raise DataError(
            f"k={request.k[0]} does not suit the regions of {request.label}. "
            f"Use k from {least} to {len(names)}."
        )
    if k == len(names) or k < least:
        margin = Margin(request.variables, Regions(names))
        penalty = FieldPenalty(laplacian)
        return Draft((margin,), (penalty,), (None,), means=counts / len(codes))
    loadings, root = _smoothest(laplacian.sparse.toarray(), parts, counts, k)
    return request.draft(Regions(names, loadings), [Penalty(root)], loadings[codes])


def _count(request: BasisRequest) -> int:
    return request.wanted(len(_inputs(request)[1]))


MARKOV_FIELD = BasisKind(build_markov_field, _count, knots=False, margin="plain")
