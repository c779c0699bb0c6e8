"""Plots of conditional predictions, contrasts, average effects and autocorrelations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...errors import GAMError
from ...inference.bands import INTERVAL
from . import labels
from .curves import Strand, draw_strands
from .figures import Canvas, whole_figure
from .selection import MOST_CURVES, MOST_PANELS
from .styles import guide, main_colour

CATEGORY = "category"


def plot_intervals(
    covariates: pd.DataFrame,
    values: pd.DataFrame,
    quantity: Sequence[str],
    no_effect: float | None,
    canvas: Canvas,
    color: Any,
) -> Figure:
    """The first covariate runs along x, a second has the colours, and any more the panels.

    Categories of the response count as a last covariate.
    """
    colour = main_colour(color)
    covariates, values = _categories_in_rows(covariates, values)
    axis, *others = covariates.columns
    panels = _groups(covariates, others[1:])
    curves = len(_groups(covariates, others[:1]))
    if len(panels) > MOST_PANELS or curves > MOST_CURVES:
        raise GAMError(
            f"The plot would have {len(panels):,} panels of {curves:,} curves, and there "
            f"is room for {MOST_PANELS} of {MOST_CURVES}. Choose fewer values, or draw the "
            "table."
        )
    axes = canvas.open([1] * len(panels))
    for ax, (title, panel) in zip(axes, panels, strict=True):
        strands = []
        for _, rows in _groups(panel, others[:1]):
            name = labels.value_text(rows[others[0]].tolist()[0]) if others else ""
            x = rows[axis] if _is_discrete(rows[axis]) else rows[axis].sort_values()
            strands.append(Strand(name, x, values.loc[x.index], None, None))
        heading = str(others[0]) if others else ""
        draw_strands(ax, strands, colour, heading, _is_discrete(covariates[axis]))
        labels.name_axis(ax, ax.yaxis, *quantity)
        labels.title(ax, title)
        if no_effect is not None:
            ax.axhline(no_effect, **guide())
    labels.set_heights(axes)
    return whole_figure(axes[0])


def _is_discrete(column: pd.Series) -> bool:
    return column.dtype.kind not in "fiumM"


def _categories_in_rows(
    covariates: pd.DataFrame, values: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    covariates = covariates.reset_index(drop=True)
    if values.columns.nlevels == 1:
        return covariates, values[INTERVAL].reset_index(drop=True)
    categories = list(values["fit"].columns)
    name = f"{CATEGORY}_" if CATEGORY in covariates else CATEGORY
    repeated = [covariates.assign(**{name: str(category)}) for category in categories]
    own = [values.xs(category, axis=1, level=1) for category in categories]
    return pd.concat(repeated, ignore_index=True), pd.concat(own, ignore_index=True)


def _groups(table: pd.DataFrame, names: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """The rows at each combination of some columns, with a title for it."""
    if not names:
        return [("", table)]
    groups = []
    for key, rows in table.groupby(names, observed=True, sort=False):
        parts = zip(names, map(labels.value_text, key), strict=True)
        groups.append((", ".join(f"{name} = {text}" for name, text in parts), rows))
    return groups


def plot_autocorrelation(
    table: pd.DataFrame, whitened: bool, canvas: Canvas, color: Any
) -> Figure:
    """A spike at each lag, over the band that independent residuals stay within."""
    colour = main_colour(color)
    (ax,) = canvas.open([1])
    table = table.dropna()
    lags = table.index.to_numpy()
    edges = np.repeat(lags, 2) + np.tile([-0.5, 0.5], len(lags))
    lower, upper = np.repeat(table[["lower", "upper"]].to_numpy(), 2, axis=0).T
    ax.fill_between(edges, lower, upper, color=colour, alpha=0.2, lw=0, label="_band")
    ax.axhline(0, **guide())
    ax.vlines(lags, 0, table["acf"], color=colour)
    ax.plot(lags, table["acf"], "o", color=colour, markersize=4)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    labels.name_axis(ax, ax.xaxis, "Lag")
    labels.name_axis(ax, ax.yaxis, "Autocorrelation")
    labels.title(ax, "Whitened residuals" if whitened else "Pearson residuals")
    return whole_figure(ax)
