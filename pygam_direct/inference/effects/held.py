"""The rest of a model, held at typical values while one term's covariates vary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...design.terms import Term, variables_of
from ...errors import DataError, GAMError, listing, warn
from ...formula.calls import bind, operands
from ...formula.expression import unbracketed
from ...frame.columns import Categorical, Column, Columns, Numeric
from ...frame.functions.curves import curves_among
from ...frame.prediction import read_new
from ...frame.reading import source_names
from ...linalg.arrays import Array
from ...smooths.term import Smooth, numbers
from ..model import Model, Statistics
from .grids import Places, with_by

OFFSET = "offset"
"""The name under which the sum of the offsets is reported."""

Inverse: TypeAlias = Callable[[Any], Any]
"""A function of a pandas Series, as a NumPy ufunc is."""

_RELABELLINGS = ("factor", "ordered", "relevel", "C")

_INVERSES: dict[str, Inverse] = {
    "log": np.exp,
    "log2": np.exp2,
    "log10": lambda values: 10.0**values,
    "log1p": np.expm1,
    "sqrt": np.square,
    "exp": np.log,
}
"""By which a column is recovered from a covariate such as ``log(area)``."""


@dataclass(frozen=True, eq=False)
class HeldModel:
    """All that gives the linear predictor along one term's covariates."""

    terms: list[Term]
    columns: Columns
    """A column that is held has one row."""
    offset: Array
    """For each row, or one for all. NaN where the model has no prediction."""
    values: dict[str, Any]
    """What is held, as the user knows it: a number, a date, a level or a matrix's row."""
    guessed: bool
    """Whether any of them stands in for a median that the model's file did not keep."""


def hold_others(
    model: Model, statistics: Statistics, term: Term, places: Places
) -> HeldModel:
    """Hold each number at its median, and each factor at its commonest level.

    Random effects of other factors are zero. A variable or offset that is a function of
    columns with known values is computed from them, so that ``I(x^2)`` moves with ``x``.
    """
    holder = _Holder(model, statistics, term, places)
    holder.settle(holder.terms_that_count())
    terms = holder.terms_that_count()  # fewer, now that every ``by`` factor has a level
    offset = holder.offset() + holder.drop_regions_without_data(terms)
    guessed = statistics.typical is None and bool(holder.values)
    if guessed:
        warn(
            "This model was saved in format 1, which keeps no medians. On the response "
            "scale its other numbers are at the middle of their range, its factors at "
            "their first level, and its offsets at zero. Refit it to get typical values."
        )
    if holder.detached:
        warn(
            f"{listing(holder.detached)} cannot be computed from the covariates of "
            f"{term.label}, and is held at a typical value although it shares a column "
            "with them. To move them together, call predict_interval() on a grid."
        )
    return HeldModel(terms, holder.columns, offset, holder.values, guessed)


class _Holder:
    """Finds a value for each variable in turn."""

    def __init__(
        self, model: Model, statistics: Statistics, term: Term, places: Places
    ) -> None:
        self.model = model
        self.statistics = statistics
        self.term = term
        self.columns: dict[str, Column] = dict(places.columns)
        self.values: dict[str, Any] = {}
        self.detached: list[str] = []
        """Variables that should move with the term's covariates, and cannot."""
        self.sources: dict[str, pd.Series] = {}
        """The columns of the data whose values are known. One that is held has one row."""
        for label in places.table:
            self._learn_source(label, places.table[label].reset_index(drop=True))
        if isinstance(term, Smooth) and term.by is not None:
            self._fix_by(term, term.by)
        self.own_sources = set(source_names(model.formula, places.columns))

    def terms_that_count(self) -> list[Term]:
        """All but random effects of other factors, and smooths of other levels."""
        return [
            each for each in self.model.terms.by_label.values() if not self._is_zero(each)
        ]

    def _is_zero(self, term: Term) -> bool:
        if not isinstance(term, Smooth):
            return False
        factors = [name for name in term.variables if name in self.model.spec.factors]
        if term.random and not set(factors) <= set(variables_of(self.term)):
            return True
        by = self.columns.get(term.by or "")
        return isinstance(by, Categorical) and term.level not in by.codes

    def settle(self, terms: list[Term]) -> None:
        """Give every variable a column: first those that others may be computed from."""
        labels = [label for term in terms for label in variables_of(term)]
        for label in labels:
            if label in self.model.spec.sources and label not in self.columns:
                self._settle(label)
        parametric = [name for term in self.model.formula.predictor.terms for name in term]
        curves = curves_among(parametric, self.model.formula, self.model.spec)
        for label, curve in curves.items():
            if label not in self.columns and not self._follows(label):
                argument = curve.inverse(self._median(label)[None])
                self.columns[label] = Numeric(curve.at(argument))
                self._note(curve.argument, Numeric(argument))
                self._check_attached(label)
        for label in labels:
            if label not in self.columns:
                self._settle(label)

    def offset(self) -> Array:
        """The offsets at the known columns, or else the median of their sum."""
        labels = self.model.terms.offsets
        if all(self._follows(label) for label in labels):
            return sum((numbers(self.columns.pop(label)) for label in labels), np.zeros(1))
        for label in labels:
            self.columns.pop(label, None)
            self._check_attached(label)
        typical = self.statistics.typical
        self.values[OFFSET] = 0.0 if typical is None else typical.offset
        return np.array([self.values[OFFSET]])

    def drop_regions_without_data(self, terms: list[Term]) -> Array:
        """NaN at regions of a map for which some other term has no coefficient, or zero."""
        gaps = np.zeros(1)
        for label in self.term.variables:
            column = self.columns[label]
            levels = self.model.spec.levels(label)
            if levels is None or not isinstance(column, Categorical):
                continue
            if column.levels != levels and any(_needs_data(each, label) for each in terms):
                has_data = column.codes < len(levels)
                self.columns[label] = Categorical(column.codes * has_data, levels)
                gaps = gaps + np.where(has_data, 0.0, np.nan)
        return gaps

    def _fix_by(self, term: Smooth, by: str) -> None:
        """A smooth by a factor is drawn at its own level."""
        if term.level is not None and by not in self.columns:
            self.columns[by] = with_by(self.model, term, {}, 1)[by]
            self._learn_source(by, self._as_series(by, self.columns[by]))

    def _settle(self, label: str) -> None:
        if not self._follows(label):
            self.columns[label] = self._typical(label)
            self._note(label, self.columns[label])
            self._check_attached(label)

    def _follows(self, label: str) -> bool:
        """Compute a variable from the known columns, if they determine it."""
        model = self.model
        names = source_names(model.formula, [label])
        if not names or not all(name in self.sources for name in names):
            return False
        count = max(len(self.sources[name]) for name in names)
        table = {}
        for name in names:
            known = self.sources[name]
            table[name] = known.repeat(count // len(known)).reset_index(drop=True)
        try:
            frame = read_new(model.formula, model.spec, pd.DataFrame(table), [label])
        except DataError:  # factor(x) has no level between those of the data, for one
            return False
        self.columns[label] = frame.columns[label]
        return True

    def _check_attached(self, label: str) -> None:
        if self.own_sources.intersection(source_names(self.model.formula, [label])):
            self.detached.append(label)

    def _typical(self, label: str) -> Column:
        typical = self.statistics.typical
        levels = self.model.spec.levels(label)
        if levels is not None:
            code = 0 if typical is None else levels.index(typical.commonest[label])
            return Categorical(np.array([code]), levels)
        median = self._median(label)
        if self.model.spec.numbers[label].width:
            if typical is None:
                raise GAMError(
                    f"This model was saved in format 1, which keeps no typical row of the "
                    f'matrix {label!r}. Use scale="link", or refit the model.'
                )
            return Numeric(median[None])
        if median[0] == 0 and label in multipliers(self.model, self.term):
            # The term would vanish. An indicator is taken at one.
            return Numeric(np.array([max(self.statistics.extents[label], key=abs)]))
        return Numeric(median)

    def _median(self, label: str) -> Array:
        """Of each column; for format 1, the middle of the first column's range."""
        if self.statistics.typical is not None:
            return np.array(self.statistics.typical.medians[label])
        extents = self.statistics.extents
        return np.array([np.mean(extents.get(f"{label}[1]", extents[label]))])

    def _note(self, label: str, column: Column) -> None:
        """Record where a variable is held."""
        if isinstance(column, Numeric) and column.values.ndim == 2:
            self.values[label] = column.values[0].tolist()
            return
        known = self._as_series(label, column)
        self.values[label] = known.tolist()[0]
        self._learn_source(label, known)

    def _as_series(self, label: str, column: Column) -> pd.Series:
        if isinstance(column, Categorical):
            return pd.Series([column.levels[column.codes[0]]])
        return pd.Series(self.model.spec.restore(label, column.values))

    def _learn_source(self, label: str, values: pd.Series) -> None:
        """Take the values of a column of the data from those of a variable, if possible."""
        source = _source_of(self.model, label)
        if source is None:
            return
        name, inverse = source
        kind = self.model.spec.sources[name].name
        if kind == "boolean":
            values = values.astype(str).str.lower() == "true"
        elif kind == "number":  # a level such as "2010" counts as its number
            values = inverse(pd.to_numeric(values.astype(object), errors="coerce"))
        if values.notna().all():
            self.sources.setdefault(name, values)


def _source_of(model: Model, label: str) -> tuple[str, Inverse] | None:
    """The column that a variable determines, and the function that recovers it."""
    if label in model.spec.sources:
        return label, np.positive
    node = model.formula.expressions.get(label)
    if node is None or (node := unbracketed(node)).kind != "call":
        return None
    call = bind(node)
    arguments = [unbracketed(operand) for operand in operands(node)]
    if len(arguments) != 1 or arguments[0].kind != "name":
        return None
    name = arguments[0].value
    if name not in model.spec.sources:
        return None
    if call.function in _RELABELLINGS:
        return name, np.positive
    if call.function in _INVERSES and not call.options:
        return name, _INVERSES[call.function]
    return None


def multipliers(model: Model, term: Term) -> list[str]:
    """The numbers that multiply a smooth: a random slope's covariates, and ``by``."""
    if not isinstance(term, Smooth):
        return []
    slopes = [name for name in term.variables if name not in model.spec.factors]
    is_random_slope = term.bs == "re" and len(slopes) < len(term.variables)
    by = [term.by] if term.by is not None and term.level is None else []
    return (slopes if is_random_slope else []) + by


def _needs_data(term: Term, factor: str) -> bool:
    """Whether the term reads the factor, and has no value at a level without rows."""
    if not isinstance(term, Smooth):
        return factor in term.variables
    if term.by == factor:
        return True
    return factor in term.variables and not term.random and factor not in term.regions
