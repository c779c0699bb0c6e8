"""Small multiples: one term, in a panel for each of some responses."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import GAMError
from ...inference.many.fits import Fits
from ...inference.many.tables import smooth_summary
from . import labels
from .figures import Canvas, whole_figure
from .selection import one_term

DEFAULT_PANELS = 9

MOST_PANELS = 100
"""More could not be read on one page, and would take minutes to lay out."""

SMALL_PANEL = (3.2, 2.5)
"""In inches, with the labels."""


def plot_responses(
    fits: Fits,
    term: str,
    responses: object,
    canvas: Canvas,
    draw: Callable[[int, Axes], None],
) -> Figure:
    """``draw`` puts the term of the response at a position on an Axes."""
    tests = _tests_of(fits, term)
    if responses is None:
        positions = _most_significant(tests, term)
    else:
        positions = _positions(fits, responses)
    axes = _sized(canvas, len(positions)).open([1] * len(positions))
    for position, ax in zip(positions, axes, strict=True):
        draw(position, ax)
        # The last lines of the panel's own title say where other covariates are held.
        held = ax.get_title().split("\n")[1:]
        name = labels.value_text(fits.names[position])
        labels.title(ax, name + _evidence(tests, position), *held)
    return whole_figure(axes[0])


def _tests_of(fits: Fits, term: str) -> pd.DataFrame:
    """The summary's rows for a term, or for its levels, by the response's position."""
    if not fits.fitted:
        raise GAMError("No response could be fitted, so there is no plot. See failures.")
    fullest = max((fit.model for fit in fits.fitted.values()), key=lambda own: own.nobs)
    chosen = [own.label for own in one_term(fullest, term)]
    table = smooth_summary(replace(fits, names=pd.RangeIndex(len(fits.names))))
    return table[table.index.isin(chosen, level="term")].dropna().droplevel("term")


def _most_significant(tests: pd.DataFrame, term: str) -> list[int]:
    if tests.empty:
        raise GAMError(
            f"Only smooths are tested, so {term} has no p-values to choose the responses "
            "by. Name them, as in plot(term, responses=[...])."
        )
    # The statistic decides among p-values that have underflowed to zero.
    ranked = tests.sort_values(["p_value", "statistic"], ascending=[True, False])
    return ranked.index.unique()[:DEFAULT_PANELS].tolist()


def _positions(fits: Fits, responses: object) -> list[int]:
    is_several = isinstance(responses, Iterable) and not isinstance(responses, str)
    names = list(responses) if is_several else [responses]  # type: ignore[call-overload]
    if names and all(isinstance(name, bool | np.bool_) for name in names):
        raise GAMError("responses takes names, not a mask. Pass mask.index[mask].")
    if not 0 < len(names) <= MOST_PANELS:
        raise GAMError(
            f"responses has {len(names):,} names, and a figure takes from 1 to "
            f"{MOST_PANELS}. To show more, draw predict() as a heat map."
        )
    positions = [fits.position(name) for name in names]
    for position in positions:
        fits.fit_at(position)  # a failure is refused before a figure is opened
    return positions


def _sized(canvas: Canvas, count: int) -> Canvas:
    """Panels smaller than those of one model, unless the user has set their size."""
    if not (canvas.figsize is None and canvas.fig is None and canvas.axes is None):
        return canvas
    square = count if count <= 3 else math.ceil(math.sqrt(count))
    ncols = min(canvas.ncols or square, count)
    width, height = SMALL_PANEL
    return Canvas(ncols, (width * ncols, height * math.ceil(count / ncols)))


def _evidence(tests: pd.DataFrame, position: int) -> str:
    """The EDF and q-value, where the panel shows exactly one smooth."""
    own = tests[tests.index == position]
    if len(own) != 1:
        return ""
    edf, q_value = own.iloc[0][["edf", "q_value"]]
    # A no-break space keeps each figure with its name if the title is wrapped.
    q_text = f"q\u00a0=\u00a0{q_value:.2g}" if q_value > 1e-300 else "q\u00a0<\u00a01e-300"
    return f", EDF {edf:.1f}, {q_text}"
