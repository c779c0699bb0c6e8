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


def plot_diagnostics(found: Diagnostics, canvas: Canvas, color: Any) -> Figure:
    """Draw the quantile plot, the residuals against the predictor, their histogram, and the fit."""
    colour, rows = main_colour(color), found.rows
    quantiles, against, histogram, observed = canvas.open([1] * 4)
    name, style = f"{found.kind.capitalize()} residual", dots(len(rows), colour)
    subset = f"{len(rows):,} of {found.total:,} rows" * (len(rows) < found.total)

    _quantile_plot(quantiles, found, colour)
    reference = "Normal quantile" if found.slope is not None else "Expected under the model"
    _name(quantiles, "Quantile plot", reference, name, subset)

    against.scatter(rows["linear_predictor"], rows["residual"], label="_residuals", **style)
    against.axhline(0, **_over_dots())
    _name(against, "Residuals and predictor", "Linear predictor", name, subset)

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
    if found.categories:
        names = [level_name(category) for category in found.categories]
        observed.set_yticks(range(1, len(names) + 1), names, **labels.LITERAL)
    else:
        ends = [rows["fitted"].min(), rows["fitted"].max()]
        observed.plot(ends, ends, **_over_dots())
    fitted = "Latent mean" if found.categories else "Fitted value"
    _name(observed, "Observed and fitted", fitted, found.response, subset)
    return whole_figure(quantiles)


def _over_dots() -> dict[str, Any]:
    return guide() | {"alpha": 0.8, "zorder": 3}


def _quantile_plot(ax: Axes, found: Diagnostics, colour: Any) -> None:
    table = found.quantiles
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
        ends if found.slope is None else found.centre + found.slope * ends,
        **_over_dots(),
    )
    ax.scatter(expected, table["residual"], label="_residuals", **dots(len(table), colour))


def _name(ax: Axes, title: str, across: str, up: str, subset: str) -> None:
    labels.title(ax, title, subset)
    labels.name_axis(ax, ax.xaxis, across)
    space_numbers(ax)
    labels.name_axis(ax, ax.yaxis, up)
