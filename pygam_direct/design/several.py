"""The terms of several linear predictors, whose coefficients follow one another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..errors import FormulaError, GAMError
from ..frame.columns import Columns
from ..linalg.arrays import Array
from ..smooths.term import Smooth
from .parametric import Parametric, ParametricTerm
from .terms import Term, Terms


@dataclass(frozen=True)
class LaterTerm(ParametricTerm):
    """A parametric term of a later predictor, whose number ends its names: ``x.1``."""

    number: int

    @property
    def label(self) -> str:
        return f"{super().label}.{self.number}"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{name}.{self.number}" for name in super().names)


@dataclass(frozen=True)
class Constant(ParametricTerm):
    """A parameter of the family that is the same in every row, such as ``mvn``'s R.1."""

    name: str

    @property
    def label(self) -> str:
        return self.name

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)


def numbered_label(label: str, number: int) -> str:
    """``s.1(x)`` for the ``s(x)`` of predictor 1, as in mgcv. The first keeps its own."""
    return label.replace("(", f".{number}(", 1) if number else label


def numbered_smooth(smooth: Smooth, number: int) -> Smooth:
    """A smooth, and its smoothing parameters, under the labels of a predictor."""
    parameters = tuple(
        replace(own, name=numbered_label(own.name, number)) for own in smooth.parameters
    )
    return replace(
        smooth, label=numbered_label(smooth.label, number), parameters=parameters
    )


def stack(predictors: Sequence[Terms], constants: Sequence[str]) -> StackedTerms:
    """Join predictors whose smooths are numbered, and add one for each of ``constants``."""
    parts = [predictors[0]]
    for number, terms in enumerate(predictors[1:], start=1):
        later = tuple(
            LaterTerm(t.codings, number, penalties=t.penalties, parameters=t.parameters)
            for t in terms.parametric.terms
        )
        parts.append(replace(terms, parametric=Parametric(later)))
    parts += [Terms(Parametric((Constant((), name),)), (), ()) for name in constants]
    labels = Counter(label for part in parts for label in part.by_label)
    label, count = labels.most_common(1)[0]
    if count > 1:
        raise FormulaError(
            f"Two terms would be labelled {label!r}, since the terms of later formulas end "
            f"in .1, .2 and so on. Rename the column {label!r}, or write I({label})."
        )
    return StackedTerms(
        Parametric(tuple(term for part in parts for term in part.parametric.terms)),
        tuple(smooth for part in parts for smooth in part.smooths),
        tuple(label for part in parts for label in part.offsets),
        tuple(parts),
    )


@dataclass(frozen=True)
class StackedTerms(Terms):
    """The terms of K predictors. What concerns single terms works as for one."""

    parts: tuple[Terms, ...]

    @property
    def predictors(self) -> tuple[Terms, ...]:
        return self.parts

    @cached_property
    def by_label(self) -> dict[str, Term]:
        return {k: term for part in self.parts for k, term in part.by_label.items()}

    def replacing(self, changed: Mapping[str, Term]) -> Self:
        parts = tuple(part.replacing(changed) for part in self.parts)
        return replace(super().replacing(changed), parts=parts)

    def offset(self, columns: Columns, count: int) -> Array:
        # Whatever asks for this is about to add up the terms of different predictors.
        raise GAMError(
            "This needs a model with one linear predictor. For one of several, use "
            "predict_interval(parameter=) or sample()."
        )

    def offsets_by_predictor(self, columns: Columns, count: int) -> Array | None:
        """Of shape (K, n), or ``None`` if no predictor has an offset."""
        if not self.offsets:
            return None
        return np.array([part.offset(columns, count) for part in self.parts])

    def linear_predictors(
        self, columns: Columns, count: int, beta: Array, exclude: Sequence[str] = ()
    ) -> Array:
        """η with its offsets, of shape (K, n)."""
        eta = np.empty((len(self.parts), count))
        for row, view in zip(eta, self.views, strict=True):
            effects = view.effects(columns, count, beta, exclude)
            row[:] = effects.sum(axis=0) + view.offset(columns, count)
        return eta

    @cached_property
    def views(self) -> tuple[TermsInStack, ...]:
        """Each predictor, as it lies among the coefficients of all."""
        return tuple(
            TermsInStack(part.parametric, part.smooths, part.offsets, self)
            for part in self.parts
        )


@dataclass(frozen=True)
class TermsInStack(Terms):
    """One predictor's terms, in a model matrix that is zero for the other predictors'."""

    whole: StackedTerms = field(repr=False, compare=False)

    @cached_property
    def columns(self) -> dict[str, slice]:
        return self.whole.columns

    @cached_property
    def size(self) -> int:
        return self.whole.size

    @cached_property
    def names(self) -> list[str]:
        return self.whole.names

    @cached_property
    def sp_names(self) -> list[str]:
        return self.whole.sp_names
