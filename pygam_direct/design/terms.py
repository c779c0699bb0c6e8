"""The terms of a linear predictor, and the model matrix that they make."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..errors import GAMError, listing, suggestion
from ..formula.parse import INTERCEPT as INTERCEPT
from ..frame.columns import Categorical, Columns, Numeric
from ..linalg.arrays import Array
from ..smooths.term import Indicators, Smooth
from .coordinates import runs
from .parametric import Parametric, ParametricTerm

Term: TypeAlias = ParametricTerm | Smooth


def variables_of(term: Term) -> tuple[str, ...]:
    """The labels of every column that a term reads."""
    by = (term.by,) if isinstance(term, Smooth) and term.by is not None else ()
    return (*term.variables, *by)


def term_matrix(term: Term, columns: Columns, count: int) -> Array:
    """A term's columns of the model matrix."""
    if isinstance(term, Smooth):
        return term.basis(columns)
    return term.matrix(columns, count)


def term_effect(term: Term, columns: Columns, count: int, coefficients: Array) -> Array:
    """A term's share of the linear predictor, without forming the columns of a plain random effect."""
    if not isinstance(term, Smooth):
        return term_matrix(term, columns, count) @ coefficients
    raw = coefficients if term.transform is None else term.transform @ coefficients
    if (
        term.by is None
        and len(term.margins) == 1
        and isinstance(term.margins[0].basis, Indicators)
    ):
        factor = columns[term.margins[0].variables[0]]
        assert isinstance(factor, Categorical)
        return np.append(raw, 0.0)[np.minimum(factor.codes, len(raw))]
    return term.raw(columns) @ raw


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
        return dict(
            zip(
                self.by_label,
                runs([term.size for term in self.by_label.values()]),
                strict=True,
            )
        )

    @cached_property
    def size(self) -> int:
        """The number of coefficients."""
        return self.parametric.size + sum(smooth.size for smooth in self.smooths)

    @cached_property
    def names(self) -> list[str]:
        """The names of the coefficients."""
        return [
            *self.parametric.names,
            *(f"{s.label}.{j + 1}" for s in self.smooths for j in range(s.size)),
        ]

    @cached_property
    def sp_names(self) -> list[str]:
        """The names of the smoothing parameters; linked penalties share one."""
        return list(
            dict.fromkeys(
                parameter.name for smooth in self.smooths for parameter in smooth.parameters
            )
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
        """Check one label or several. ``s(x):fac`` stands for the smooths of all the levels of ``fac``."""
        found = []
        for label in (
            labels
            if isinstance(labels, Collection) and not isinstance(labels, str)
            else [labels]
        ):
            stem = f"{bare_label(label)}["
            family = [
                s.label
                for s in self.smooths
                if s.level is not None and bare_label(s.label).startswith(stem)
            ]
            found += family or [self.find(label).label]
        return found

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
