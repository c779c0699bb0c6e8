"""A term's effect against a reference, as a ratio, or with the doubt of the mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...design.coordinates import Section
from ...design.terms import Term
from ...errors import GAMError, flag, listing, suggestion
from ...families.distributional.parameter import ParameterFamily
from ...frame.columns import Columns, Numeric
from ...frame.functions.curves import curves_among
from ...frame.prediction import read_new
from ...linalg.arrays import Array
from ...smooths.term import Smooth
from ..data_summary import DataSummary
from ..effects.grids import argument_extent, with_vectors
from ..effects.term_sums import TermSum
from ..model import Model, Statistics
from ..newdata import with_all_regions
from .inputs import as_times, columns_behind, warn_of_extrapolation
from .ratios import ratio_name


@dataclass(frozen=True, eq=False)
class EffectOptions:
    """How a term's effect is to be shown."""

    reference: Mapping[str, Any]
    """A value by the name of a column or of a variable; empty for the centred term."""
    exponentiate: bool = False
    mean_row: Array | None = None
    """Of the model matrix, if the band is to include the uncertainty of the mean."""

    def require_use(self, model: Model, terms: list[Term]) -> None:
        """Refuse a reference that none of the terms reads."""
        known = dict.fromkeys(name for term in terms for name in _names(model, term))
        for name in self.reference:
            if name not in known:
                labels = listing([term.label for term in terms])
                cure = f"Use {listing(known)}." if known else "Leave it out."
                raise GAMError(
                    f"reference names {name!r}, which is no covariate of {labels}."
                    f"{suggestion(name, known)} {cure}"
                )

    def of_term(self, model: Model, term: Term) -> dict[str, Any]:
        """The part of the reference that a term reads."""
        names = _names(model, term)
        return {name: value for name, value in self.reference.items() if name in names}

    def quantity(self, model: Model, term: Term) -> str:
        """What the values are, in words."""
        if self.exponentiate:
            return ratio_name(model.predictor_with(term.label))
        family = model.predictor_with(term.label).family
        if isinstance(family, ParameterFamily):
            return f"Partial effect for {family.parameter_label(model.formula.response)}"
        return "Partial effect"

    def applied(self, effect: TermSum, statistics: Statistics) -> TermSum:
        """One term's effect under these options."""
        model = effect.model
        (term,) = effect.terms
        if self.exponentiate:
            ratio_name(model.predictor_with(term.label))
        effect = replace(effect, exponentiate=self.exponentiate)
        if given := self.of_term(model, term):  # the mean cancels in the difference
            return replace(effect, reference=_reference(model, statistics, term, given))
        if self.mean_row is None or not _trades_with_the_mean(model, term):
            return effect
        return replace(effect, shared=_others_at_means(model, term, self.mean_row))


def effect_options(
    reference: object, exponentiate: object, data: DataSummary | None
) -> EffectOptions:
    """Check the user's options. ``data`` is given for ``with_intercept``."""
    if reference is not None and not (isinstance(reference, Mapping) and reference):
        raise GAMError(
            "reference must give a value by covariate, such as {'temp': 20}, "
            f"not {reference!r}."
        )
    for name, value in (reference or {}).items():
        if pd.api.types.is_list_like(value) or pd.isna(value):
            raise GAMError(f"reference must give one value for {name!r}, not {value!r}.")
    if data is not None and data.mean_row is None:
        raise GAMError(
            "with_intercept needs the means of the model's columns, which format 1 did not "
            "save. Refit the model, or leave it out."
        )
    mean_row = None if data is None else data.mean_row
    return EffectOptions(reference or {}, flag("exponentiate", exponentiate), mean_row)


def _names(model: Model, term: Term) -> list[str]:
    return [*columns_behind(model, term.variables), *term.variables]


def _reference(
    model: Model, statistics: Statistics, term: Term, given: Mapping[str, Any]
) -> Columns:
    """One row of the variables that the reference sets. The others follow each row."""
    labels = []
    for label in term.variables:
        sources = columns_behind(model, [label])
        missing = [name for name in sources if name not in given]
        if label in given or not missing:
            labels.append(label)
        elif len(missing) < len(sources):
            raise GAMError(
                f"The reference of {label} also needs {listing(missing)}. Add that, or "
                f"give the value of {label!r} itself."
            )
    kinds = model.spec.numbers | model.spec.sources
    table = {
        name: as_times(name, [value], kinds[name]) if name in kinds else [value]
        for name, value in given.items()
    }
    spec = with_all_regions(model.spec, [term])
    if isinstance(term, Smooth):
        spec = with_vectors(spec, table)
    columns = read_new(model.formula, spec, table, labels, by_label=True).columns
    for label, column in columns.items():
        if isinstance(column, Numeric):
            _check_range(model, statistics, label, column)
    return columns


def _check_range(model: Model, statistics: Statistics, label: str, column: Numeric) -> None:
    what = f"The reference of {label} is"
    curve = curves_among([label], model.formula, model.spec).get(label)
    if curve is None:
        warn_of_extrapolation(what, column.values, statistics.extents[label])
    else:
        extent = argument_extent(curve, label, statistics)
        warn_of_extrapolation(what, curve.inverse(column.values), extent)


def _trades_with_the_mean(model: Model, term: Term) -> bool:
    """Whether centring moved the term's level into the intercept.

    Any other term has a level of its own, and the mean's error would partly cancel its
    error, or be in other units. A Cox model has no mean: its baseline absorbs any constant.
    """
    if not isinstance(term, Smooth) or term.random or model.family.is_survival:
        return False
    return term.by is None or term.level is not None


def _others_at_means(model: Model, term: Term, mean_row: Array) -> Array:
    """The mean row, with zeros for a smooth and for any other linear predictor."""
    terms = model.predictor_with(term.label).terms
    others = terms.by_label.keys() - {term.label}
    if model.unconstrained is not None:
        mean_row = model.unconstrained.confined(mean_row)
    row = mean_row.copy()
    for section in model.posterior.coordinates.sections.values():
        if others.isdisjoint(section.labels):
            row[section.internal] = 0
        elif not others.issuperset(section.labels):
            # The parametric terms of all the predictors share one section.
            counted = np.isin(section.reported, terms.positions(others))
            row[section.internal] = _masked(section, mean_row[section.internal], counted)
    return row


def _masked(section: Section, row: Array, counted: Array) -> Array:
    """A row in the engine's basis, with only some reported coefficients counted."""
    if section.transform is None:
        return row * counted
    transform = np.asarray(section.transform)
    estimated = transform.any(axis=1)
    reported = np.zeros(len(transform))
    reported[estimated] = np.linalg.solve(transform[estimated].T, row)
    return (reported * counted) @ transform
