"""The four plots of residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import labels
from .figures import Canvas, whole_figure
from .residuals import Diagnostics
from .styles import dots, guide, main_colour
from .ticks import level_name, space_numbers

MOST_BINS = 50


def plot_diagnostics(diagnostics: Diagnostics, canvas: Canvas, color: Any) -> Figure:
    """Draw the quantile plot, the residuals by predictor, their histogram, and the fit."""
    colour = main_colour(color)
    rows = diagnostics.rows
    quantiles, against, histogram, observed = canvas.open([1] * 4)
    name = f"{diagnostics.kind.capitalize()} residual"
    style = dots(len(rows), colour)
    subset = ""
    if len(rows) < diagnostics.total:
        subset = f"{len(rows):,} of {diagnostics.total:,} rows"

    _quantile_plot(quantiles, diagnostics, colour)
    reference = (
        "Normal quantile" if diagnostics.slope is not None else "Expected under the model"
    )
    _name(quantiles, "Quantile plot", reference, name, subset)

    against.scatter(rows["linear_predictor"], rows["residual"], label="_residuals", **style)
    against.axhline(0, **_over_dots())
    _name(against, "Residuals and predictor", diagnostics.predictor_name, name, subset)

    bins = int(np.clip(np.sqrt(len(rows)), 5, MOST_BINS))
    finite = rows["residual"][np.isfinite(rows["residual"])]
    histogram.hist(
        finite,
        bins,
        color=colour,
        alpha=0.7,
        edgecolor=rcParams["axes.facecolor"],
        linewidth=0.5,
    )
    _name(histogram, "Histogram of residuals", name, "Rows", subset)

    observed.scatter(rows["fitted"], rows["observed"], label="_observed", **style)
    if diagnostics.categories:
        names = [level_name(category) for category in diagnostics.categories]
        observed.set_yticks(range(1, len(names) + 1), names, **labels.LITERAL)
    else:
        ends = [rows["fitted"].min(), rows["fitted"].max()]
        observed.plot(ends, ends, **_over_dots())
    if diagnostics.is_survival:
        _name(
            observed, "Cox-Snell plot", "Fitted cumulative hazard", "Nelson-Aalen", subset
        )
    else:
        fitted = "Latent mean" if diagnostics.categories else "Fitted value"
        fitted = diagnostics.fitted_name or fitted
        _name(observed, "Observed and fitted", fitted, diagnostics.response, subset)
    return whole_figure(quantiles)


def _over_dots() -> dict[str, Any]:
    return guide() | {"alpha": 0.8, "zorder": 3}


def _quantile_plot(ax: Axes, diagnostics: Diagnostics, colour: Any) -> None:
    table = diagnostics.quantiles
    expected = table["expected"].to_numpy()
    if "lower" in table:
        ax.fill_between(
            expected,
            table["lower"],
            table["upper"],
            color=colour,
            alpha=0.2,
            linewidth=0,
            label="_band",
        )
    ends = expected[[0, -1]]
    ax.plot(
        ends,
        ends
        if diagnostics.slope is None
        else diagnostics.centre + diagnostics.slope * ends,
        **_over_dots(),
    )
    ax.scatter(expected, table["residual"], label="_residuals", **dots(len(table), colour))


def _name(ax: Axes, title: str, across: str, up: str, subset: str) -> None:
    labels.title(ax, title, subset)
    labels.name_axis(ax, ax.xaxis, across)
    space_numbers(ax)
    labels.name_axis(ax, ax.yaxis, up)
