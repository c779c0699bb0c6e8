"""The levels of a random effect, laid out for a normal quantile plot."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import special

from ...frame.columns import Categorical, Column
from ...inference.grids import Places
from ...inference.model import Model
from ...inference.term_sums import informed_levels
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth
from .selection import MOST_INTERVALS

QUANTILE = "Normal quantile"

NORMAL_IQR = 2 * float(special.ndtri(0.75))


def level_places(model: Model, term: Smooth) -> Places:
    """A row for each coefficient, in their order: the first factor varies fastest."""
    factors = {
        name: model.spec.factors[name]
        for name in term.variables
        if name in model.spec.factors
    }
    shape = [len(factor.labels) for factor in factors.values()]
    coefficients = np.arange(math.prod(shape))
    # Of nested factors only some combinations exist. The rest are zero, and would bend the
    # plot. So are the levels that never meet this smooth's level of ``by``.
    if len(term.variables) > 1 or term.by is not None:
        coefficients = coefficients[informed_levels(model, term)]
    columns: dict[str, Column] = {}
    table = {}
    all_codes = np.unravel_index(coefficients, shape, order="F")
    for (name, factor), codes in zip(factors.items(), all_codes, strict=True):
        columns[name] = Categorical(codes, factor.labels)
        table[name] = pd.Categorical.from_codes(codes, list(factor.labels), factor.ordered)
    return Places(pd.DataFrame(table), columns, np.ones(len(coefficients), bool))


def ranks_with_intervals(scores: Array) -> Index:
    """Every rank; or, of very many, ranks evenly spaced along the axis, tails and all."""
    if len(scores) <= MOST_INTERVALS:
        return np.arange(len(scores))
    marks = np.linspace(scores[0], scores[-1], MOST_INTERVALS)
    return np.unique(np.searchsorted(scores, marks))


def quartile_line(effects: Array) -> tuple[float, float]:
    """The intercept and slope of the line through the quartiles, as R's ``qqline``."""
    first, third = np.quantile(effects, [0.25, 0.75])
    return (first + third) / 2, (third - first) / NORMAL_IQR
