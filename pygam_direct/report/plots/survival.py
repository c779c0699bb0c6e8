"""Survival curves, as steps with bands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import labels
from .curves import Strand, draw_strands
from .figures import Canvas, whole_figure
from .styles import main_colour

MARGIN = 0.02
"""Beyond 0 and 1, so that the frame hides no part of a curve."""


def plot_survival(
    curves: pd.DataFrame,
    covariates: Mapping[str, pd.Series],
    index: pd.Index,
    time: str,
    as_steps: bool,
    canvas: Canvas,
    color: Any,
) -> Figure:
    """A curve for each position in ``curves["row"]``, named by the covariates that vary."""
    colour = main_colour(color)
    varying = {name: own for name, own in covariates.items() if own.nunique() > 1}
    if not 1 <= len(varying) <= 2:
        varying = {"Row": index.to_flat_index().to_series()}
    strands = []
    for row, curve in curves.dropna().groupby("row"):
        name = ", ".join(labels.value_text(own.tolist()[row]) for own in varying.values())
        across = up = np.argsort(curve["time"].to_numpy())
        if as_steps:  # each value holds until the next event
            across = np.repeat(across, 2)[1:]
            up = np.repeat(up, 2)[:-1]
        times = curve["time"].iloc[across].reset_index(drop=True)
        values = curve.iloc[up].reset_index(drop=True)
        strands.append(Strand(name, times.rename(time), values, None, None))
    (ax,) = canvas.open([1])
    draw_strands(ax, strands, colour, ", ".join(varying), as_points=False)
    labels.name_axis(ax, ax.yaxis, "Survival")
    ax.set_ylim(-MARGIN, 1 + MARGIN)
    labels.set_heights([ax])
    ax.set_yticks(np.linspace(0, 1, 6))
    return whole_figure(ax)
