"""What is kept of each of many responses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import pandas as pd

from ...design.terms import Terms
from ...errors import GAMError, suggestion
from ...formula.expression import backticked
from ...formula.parse import parse
from ...linalg.arrays import Array, Index
from ..model import Model, Statistics

T = TypeVar("T")

PLACEHOLDER = "each_response"
"""Stands for the response in the formula, until a message or a model needs its name."""


@dataclass(frozen=True, slots=True)
class ResponseFit:
    """One fitted response, whose formula still has the placeholder for its name."""

    model: Model
    statistics: Statistics
    tests: Array
    """A row of `SMOOTH_COLUMNS` for each smooth."""
    warnings: tuple[str, ...] = ()
    """What ``gam`` would have warned of."""
    gaps: Index | None = None
    """The rows of the table at which it is missing. A saved result does not keep them."""
    checksum: int = 0
    """Of its values."""


Attempt: TypeAlias = ResponseFit | str
"""A fit, or the reason why there is none."""


class Headings(NamedTuple):
    """The labels of a model that has all the rows. One with fewer may lack a few."""

    coefficients: list[str]
    smooths: list[str]
    sp: list[str]

    @classmethod
    def of(cls, terms: Terms) -> Headings:
        """Those of some terms."""
        smooths = [smooth.label for smooth in terms.smooths]
        return cls(terms.names, smooths, terms.reported_sp_names)


@dataclass(frozen=True)
class Fits:
    """What became of every response."""

    names: pd.Index
    attempts: Sequence[Attempt]
    headings: Headings

    @cached_property
    def fitted(self) -> dict[int, ResponseFit]:
        """By position, all but the failures."""
        return {j: fit for j, fit in enumerate(self.attempts) if not isinstance(fit, str)}

    @cached_property
    def by_design(self) -> list[list[int]]:
        """The positions of the fits, in groups that share the very same terms."""
        groups = defaultdict(list)
        for j, fit in self.fitted.items():
            groups[id(fit.model.terms)].append(j)
        return list(groups.values())

    def position(self, name: object) -> int:
        """Of the response with this name."""
        if isinstance(name, Hashable) and name in self.names:
            position = self.names.get_loc(name)
            if isinstance(position, int):
                return position
        nearest = suggestion(name, (own for own in self.names if isinstance(own, str)))
        raise UnknownResponse(
            f"There is no response {name!r}.{nearest} Give one name, such as "
            f"{self.names[:1].tolist()[0]!r}."
        )

    def fit_at(self, position: int) -> ResponseFit:
        """A response's fit. For a failure, an error gives the reason."""
        attempt = self.attempts[position]
        if isinstance(attempt, str):
            name = self.names[position]
            raise GAMError(f"{name} could not be fitted. {about(name, attempt)}")
        return attempt


class UnknownResponse(GAMError, KeyError):
    """A name that no response has, which to Python is a KeyError."""

    def __str__(self) -> str:
        return str(self.args[0])  # a KeyError would quote it


def about(name: object, message: str) -> str:
    """A message with the response's name in place of the placeholder."""
    return message.replace(PLACEHOLDER, str(name))


def without_caches(model: Model) -> Model:
    """The model without what it has worked out so far, which is larger than it is."""
    return replace(model, posterior=replace(model.posterior))


def named(model: Model, name: object) -> Model:
    """The model as ``gam`` would have made it, from a column with this name."""
    spec = model.spec
    column = str(name) or "response"
    while column in spec.sources:  # a gene may have the name of a predictor
        column += "_response"
    written = column if column.isidentifier() else backticked(column)
    try:
        (label,) = parse(f"{written} ~ 1").response
    except GAMError:  # a word such as TRUE
        written = backticked(column)
        (label,) = parse(f"{written} ~ 1").response
    spec = replace(
        spec,
        sources=_renamed(spec.sources, column),
        numbers=_renamed(spec.numbers, label),
        factors=_renamed(spec.factors, label),
    )
    first, *later = model.texts
    return replace(model, texts=(first.replace(PLACEHOLDER, written, 1), *later), spec=spec)


def _renamed(entries: dict[str, T], key: str) -> dict[str, T]:
    return {key if own == PLACEHOLDER else own: value for own, value in entries.items()}
