"""The heights in a plot of a term: its partial effect, or the mean of the response."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ...design.terms import Term
from ...errors import GAMError
from ...families.distributional.parameter import ParameterFamily
from ...families.quantile import Quantile
from ...frame.columns import Numeric
from ...inference.bands import Band
from ...inference.effects.grids import Places, with_by
from ...inference.effects.held import HeldModel, hold_others, multipliers
from ...inference.effects.held_limits import HeldLimits
from ...inference.effects.term_sums import TermSum
from ...inference.estimands.references import EffectOptions
from ...inference.model import Model, Statistics, statistics_of_predictor
from ...inference.training import response_name
from ...linalg.arrays import Array, Index
from .selection import reads_matrix

LONGEST_NOTE = 32
"""In letters: about one line of an axis's label. Held values are named if they fit."""


@dataclass(frozen=True)
class Heights:
    """A term at some places, on the scale of the plot."""

    predictor: TermSum
    quantity: tuple[str, ...]
    """What the heights are, in lines of words."""
    others: HeldModel | None = None
    """The rest of the model, on the response scale."""
    limits: HeldLimits | None = None
    """For a family whose mean has an edge, near which normal limits fail."""

    @property
    def held_at(self) -> dict[str, Any]:
        """Where the other variables are."""
        return {} if self.others is None else self.others.values

    def fit(self) -> Array:
        """The estimates alone."""
        if self.others is None:
            return self.predictor.fit()
        return self.predictor.model.family.mean(self.predictor.fit() + self.others.offset)

    def table(self, band: Band, wanted: Index | None) -> pd.DataFrame:
        """``fit`` at every place; ``se``, ``lower`` and ``upper`` at those ``wanted``."""
        link = self.predictor.interval(band, wanted)
        if self.others is None:
            return link
        family = self.predictor.model.family
        eta, lower, upper = (
            link[["fit", "lower", "upper"]].to_numpy().T + self.others.offset
        )
        rows = np.flatnonzero(np.isfinite(upper) & (link["se"] > 0))
        if self.limits is not None and len(rows):
            errors = link["se"].to_numpy()[rows]
            level = band.level
            if band.simultaneous:  # the pointwise level of a band of this width
                level = 2 * scipy.special.ndtr(np.median((upper - eta)[rows] / errors)) - 1
            margins = self.limits.margins(self.others, rows, eta[rows], errors, level)
            lower[rows] = eta[rows] + margins[0]
            upper[rows] = eta[rows] + margins[1]
        lower, upper = family.mean_limits(eta, lower, upper)
        se = np.abs(family.mean_slope(eta)) * link["se"].to_numpy()
        return pd.DataFrame(
            {"fit": family.mean(eta), "se": se, "lower": lower, "upper": upper}
        )


def partial_effect(
    model: Model, statistics: Statistics, term: Term, places: Places, options: EffectOptions
) -> Heights:
    """The term's share of the linear predictor, per unit of whatever multiplies it."""
    count = len(places.complete)
    columns = dict(with_by(model, term, places.columns, count))
    quantity = [options.quantity(model, term)]
    if given := options.of_term(model, term):
        values = ", ".join(f"{name} = {brief(value)}" for name, value in given.items())
        quantity.append(f"against {values}")
    if names := multipliers(model, term):
        columns = {name: Numeric(np.ones(count)) for name in names} | columns
        quantity.append(f"per unit of {' × '.join(names)}")
    effect = options.applied(TermSum(model, [term], columns, count), statistics)
    return Heights(effect, tuple(quantity))


def mean_response(
    model: Model,
    statistics: Statistics,
    term: Term,
    places: Places,
    limits: HeldLimits | None,
) -> Heights:
    """The model's prediction along the term's covariates, with all else typical."""
    model = model.predictor_with(term.label)
    statistics = statistics_of_predictor(model, statistics)
    others = hold_others(model, statistics, term, places)
    predictor = TermSum(model, others.terms, others.columns, len(places.complete))
    quantity = (_predicted(model), *_notes(model, term, others))
    return Heights(predictor, quantity, others, limits)


def _predicted(model: Model) -> str:
    """What a predictor gives on the response scale."""
    family = model.family
    if isinstance(family, Quantile):
        return f"{family.tau:g} quantile of {response_name(model)}"
    if not isinstance(family, ParameterFamily):
        return f"Mean of {response_name(model)}"
    name = family.column_name.partition(".")[0].replace("_", " ").capitalize()
    responses = model.formula.response
    return f"{name} of {responses[min(family.number, len(responses) - 1)]}"


def _notes(model: Model, term: Term, others: HeldModel) -> list[str]:
    """Say where the other variables are: each by name, if there is room."""

    def named(labels: Sequence[str]) -> str:
        return "at " + ", ".join(f"{key} = {brief(others.values[key])}" for key in labels)

    if not others.values:
        return []
    everything = named(list(others.values))
    if len(everything) <= LONGEST_NOTE:
        return [everything]
    own = [name for name in multipliers(model, term) if name in others.values]
    notes = [named(own)] if own else []
    if len(own) < len(others.values):
        where = "mid-range" if others.guessed else "typical values"
        notes.append(f"(other terms at {where})")
    return notes


def brief(value: object) -> str:
    """A value for a label."""
    if isinstance(value, float):
        return f"{value:z.6g}" if abs(value) >= 1000 else f"{value:z.3g}"
    return str(value).removesuffix(" 00:00:00")


def check_response_scale(model: Model, terms: Sequence[Term]) -> None:
    """Refuse the terms that have no picture on the response scale."""
    if model.family.is_ordinal:
        raise GAMError(
            'Ordered categories have no single response scale. Use scale="link", or draw '
            "the probabilities that predict() gives."
        )
    for term in terms:
        if reads_matrix(model, term):
            raise GAMError(
                f"{term.label} sums over a matrix, so no point of it has a response. "
                'Use scale="link".'
            )
