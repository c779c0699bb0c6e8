"""The terms of a linear predictor, and the model matrix that they make."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias, cast

import numpy as np

from ..errors import GAMError, listing, suggestion
from ..formula.parse import INTERCEPT as INTERCEPT
from ..frame.columns import Columns, Numeric
from ..linalg.arrays import Array, Index, runs
from ..smooths.term import Smooth, SmoothingParameter
from .levels import by_level, by_multiplier, grouping_factors
from .levels import variables_of as variables_of
from .parametric import Parametric, ParametricTerm

Term: TypeAlias = ParametricTerm | Smooth


def term_matrix(term: Term, columns: Columns, count: int) -> Array:
    """A term's columns of the model matrix."""
    if isinstance(term, Smooth):
        return term.basis(columns)
    return term.matrix(columns, count)


def term_effect(term: Term, columns: Columns, count: int, coefficients: Array) -> Array:
    """A term's share of the linear predictor. No matrix of rows by levels is formed."""
    if isinstance(term, Smooth) and term.transform is not None:
        coefficients = term.transform @ coefficients
    if grouping_factors(term, columns):
        return by_level(term, columns, count).times(coefficients)
    if not isinstance(term, Smooth):
        return term.matrix(columns, count) @ coefficients
    if term.level is None:
        return term.raw(columns) @ coefficients
    effect = np.zeros(count)
    rows = np.flatnonzero(by_multiplier(term, columns, count))
    if len(rows):
        own = {label: columns[label].take(rows) for label in variables_of(term)}
        effect[rows] = term.raw(own) @ coefficients
    return effect


def _names(term: Term) -> Sequence[str]:
    if isinstance(term, Smooth):
        return [f"{term.label}.{j + 1}" for j in range(term.size)]
    return term.names


@dataclass(frozen=True)
class Terms:
    """Everything that makes up one linear predictor."""

    parametric: Parametric
    smooths: tuple[Smooth, ...]
    offsets: tuple[str, ...]

    @cached_property
    def by_label(self) -> dict[str, Term]:
        """Every term, in the order of the coefficients."""
        terms: list[Term] = [*self.parametric.terms, *self.smooths]
        return {term.label: term for term in terms}

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Each term's coefficients."""
        sizes = [term.size for term in self.by_label.values()]
        return dict(zip(self.by_label, runs(sizes), strict=True))

    @property
    def predictors(self) -> tuple[Terms, ...]:
        """The terms of each linear predictor."""
        return (self,)

    def predictor_of(self, label: str) -> int:
        """The number of the predictor that has a term."""
        return next(k for k, own in enumerate(self.predictors) if label in own.by_label)

    def positions(self, labels: Iterable[str]) -> Index:
        """The places of some terms' coefficients."""
        own = [self.columns[label] for label in labels]
        return np.concatenate([np.arange(0), *(np.arange(r.start, r.stop) for r in own)])

    def smooth(self, label: str) -> Smooth:
        """A term that is known to be a smooth."""
        term = self.by_label[label]
        assert isinstance(term, Smooth)
        return term

    @cached_property
    def size(self) -> int:
        """The number of coefficients."""
        return self.parametric.size + sum(smooth.size for smooth in self.smooths)

    @cached_property
    def names(self) -> list[str]:
        """The names of the coefficients."""
        return [name for term in self.by_label.values() for name in _names(term)]

    @cached_property
    def penalised(self) -> list[Term]:
        """The terms that have penalties, in the order of ``sp``: parametric ones first."""
        terms: list[Term] = [*self.parametric.terms, *self.smooths]
        return [term for term in terms if term.parameters]

    @cached_property
    def parameters(self) -> list[SmoothingParameter]:
        """One for each penalty, with the floors of ``min_sp`` last."""
        every = [own for term in self.penalised for own in term.parameters]
        return sorted(every, key=lambda own: own.floor_of is not None)

    @cached_property
    def sp_names(self) -> list[str]:
        """The names of the engine's smoothing parameters; linked penalties share one."""
        return list(dict.fromkeys(own.name for own in self.parameters))

    @cached_property
    def reported_sp_names(self) -> list[str]:
        """The first of them, which are all but the floors."""
        floors = {own.name for own in self.parameters if own.floor_of}
        return [name for name in self.sp_names if name not in floors]

    def replacing(self, changed: Mapping[str, Term]) -> Self:
        """The same terms, with some in a new form, by label."""
        parametric = (changed.get(term.label, term) for term in self.parametric.terms)
        smooths = (changed.get(smooth.label, smooth) for smooth in self.smooths)
        return replace(
            self,
            parametric=Parametric(cast("tuple[ParametricTerm, ...]", tuple(parametric))),
            smooths=cast("tuple[Smooth, ...]", tuple(smooths)),
        )

    def find(self, label: object) -> Term:
        """The term with this label, whatever its spaces."""
        if isinstance(label, str):
            matches = [
                term
                for name, term in self.by_label.items()
                if bare_label(name) == bare_label(label)
            ]
            if matches:
                return self.by_label.get(label, matches[0])
        raise GAMError(
            f"The model has no term {label!r}.{suggestion(label, self.by_label)} "
            f"Its terms are {listing(self.by_label)}."
        )

    def expand(self, labels: object) -> list[str]:
        """Check one label or several. ``s(x):fac`` stands for all the levels of ``fac``."""
        several = isinstance(labels, Collection) and not isinstance(labels, str)
        of_levels = [smooth.label for smooth in self.smooths if smooth.level is not None]
        expanded = []
        for label in labels if several else [labels]:  # type: ignore[attr-defined]
            stem = f"{bare_label(label)}["
            levels = [own for own in of_levels if bare_label(own).startswith(stem)]
            expanded += levels or [self.find(label).label]
        return expanded

    def offset(self, columns: Columns, count: int) -> Array:
        """The sum of the offsets."""
        total = np.zeros(count)
        for label in self.offsets:
            column = columns[label]
            assert isinstance(column, Numeric)
            total += column.values
        return total

    def matrix(self, columns: Columns, count: int, exclude: Sequence[str] = ()) -> Array:
        """The model matrix in the reported basis, with zeros for the excluded terms."""
        matrix = np.zeros((count, self.size), order="F")
        for label, term in self.by_label.items():
            if label not in exclude and count:
                matrix[:, self.columns[label]] = term_matrix(term, columns, count)
        return matrix

    def effects(
        self, columns: Columns, count: int, beta: Array, exclude: Sequence[str] = ()
    ) -> Array:
        """Each term's share of the linear predictor, of shape (terms, n)."""
        effects = np.zeros((len(self.by_label), count))
        for effect, (label, term) in zip(effects, self.by_label.items(), strict=True):
            if label not in exclude and count:
                effect[:] = term_effect(term, columns, count, beta[self.columns[label]])
        return effects


def bare_label(label: object) -> str:
    """A label without the spaces and backticks that a user may or may not write."""
    return "".join(str(label).replace("`", "").split())
