"""Tables with a row for each response. That of a failure is NaN."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...linalg.arrays import Array
from ..model import information_criteria
from ..significance.terms import SMOOTH_COLUMNS
from .fits import Fits, Headings, ResponseFit, about, without_caches


def _aligned(
    fits: Fits,
    labels_in: Callable[[Headings], list[str]],
    values_of: Callable[[ResponseFit], Array],
    *shape: int,
) -> tuple[list[str], Array]:
    """All the labels that any response has, and each response's values under them."""
    own_labels = [
        labels_in(Headings.of(fits.fitted[members[0]].model.terms))
        for members in fits.by_design
    ]
    places: dict[str, int] = {}
    for labels in [labels_in(fits.headings), *own_labels]:
        for label in labels:
            places.setdefault(label, len(places))
    table = np.full((len(fits.names), len(places), *shape), np.nan)
    for members, labels in zip(fits.by_design, own_labels, strict=True):
        columns = np.array([places[label] for label in labels], int)
        table[np.c_[members], columns] = [values_of(fits.fitted[j]) for j in members]
    return list(places), table


def _tests(fits: Fits) -> tuple[list[str], Array]:
    return _aligned(
        fits, lambda own: own.smooths, lambda fit: fit.tests, len(SMOOTH_COLUMNS)
    )


def smooth_summary(fits: Fits) -> pd.DataFrame:
    """The test of each smooth of each response, with q-values within each term."""
    labels, tests = _tests(fits)
    index = pd.MultiIndex.from_product([fits.names, labels], names=["response", "term"])
    table = pd.DataFrame(tests.reshape(-1, len(SMOOTH_COLUMNS)), index, SMOOTH_COLUMNS)
    p_values = tests[..., SMOOTH_COLUMNS.index("p_value")]
    adjusted = np.empty(p_values.shape)
    for term in range(len(labels)):
        adjusted[:, term] = q_values(p_values[:, term])
    return table.assign(q_value=adjusted.ravel())


def q_values(p_values: Array) -> Array:
    """By Benjamini and Hochberg (1995). NaN is no test, and is not counted."""
    # SciPy and statsmodels have this too, but importing either takes as long as 400 fits.
    tested = np.flatnonzero(~np.isnan(p_values))
    falling = tested[np.argsort(-p_values[tested])]
    ranks = np.arange(len(falling), 0, -1)
    adjusted = np.full(len(p_values), np.nan)
    adjusted[falling] = np.minimum.accumulate(p_values[falling] * (len(falling) / ranks))
    return adjusted


def coefficients(fits: Fits) -> pd.DataFrame:
    """In the reported basis."""
    labels, table = _aligned(
        fits, lambda own: own.coefficients, lambda fit: fit.model.posterior.coefficients
    )
    return pd.DataFrame(table, fits.names, labels)


def smoothing_parameters(fits: Fits) -> pd.DataFrame:
    """By penalty."""
    labels, table = _aligned(fits, lambda own: own.sp, lambda fit: fit.model.sp)
    return pd.DataFrame(table, fits.names, labels)


def degrees_of_freedom(fits: Fits) -> pd.DataFrame:
    """The effective ones, by smooth."""
    labels, tests = _tests(fits)
    return pd.DataFrame(tests[..., SMOOTH_COLUMNS.index("edf")], fits.names, labels)


def _by_response(
    fits: Fits, name: str, value_of: Callable[[ResponseFit], float]
) -> pd.Series:
    values = np.full(len(fits.names), np.nan)
    for position, fit in fits.fitted.items():
        values[position] = value_of(fit)
    return pd.Series(values, fits.names, name=name)


def converged(fits: Fits) -> pd.Series:
    """False for a failure, so that the Series can serve as a mask."""
    return _by_response(fits, "converged", lambda fit: fit.model.convergence.converged) == 1


def aic(fits: Fits) -> pd.Series:
    """Akaike's criterion."""

    def of_fit(fit: ResponseFit) -> float:
        return information_criteria(without_caches(fit.model), fit.statistics)[1]

    return _by_response(fits, "aic", of_fit)


def deviance_explained(fits: Fits) -> pd.Series:
    """A share, from 0 to 1."""

    def of_fit(fit: ResponseFit) -> float:
        null = fit.statistics.null_deviance
        return 1 - fit.model.deviance / null if null > 0 else np.nan

    return _by_response(fits, "deviance_explained", of_fit)


def failures(fits: Fits) -> pd.Series:
    """Why each response that has no fit has none."""
    failed = {j: why for j, why in enumerate(fits.attempts) if isinstance(why, str)}
    messages = [about(fits.names[j], why) for j, why in failed.items()]
    return pd.Series(messages, fits.names[list(failed)], dtype=str, name="failure")
