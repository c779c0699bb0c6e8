"""Several models in one table, with a column for each."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import pandas as pd

from ...inference.significance.comparison import Fitted
from ...inference.summary import SummaryTables, summarise
from .frames import PaperFrame
from .grid import Grid
from .numbers import fixed, measured, p_value
from .sheet import alert, measures_of_fit, one_line, visible


class Comparison(PaperFrame):
    """What ``compare`` returns. For a paper, it writes the models side by side.

    A frame that is derived from it, or unpickled, writes only its own numbers.
    """

    _internal_names = [*pd.DataFrame._internal_names, "_models"]  # noqa: RUF012
    _internal_names_set = set(_internal_names)  # noqa: RUF012
    _models: Sequence[Fitted] = ()

    def _grid(self, digits: int) -> Grid:
        if not self._models:
            return super()._grid(digits)
        return side_by_side([summarise(*fitted) for fitted in self._models], digits)


def comparison(table: pd.DataFrame, models: Sequence[Fitted]) -> Comparison:
    """The table of some models, which remembers them."""
    remembering = Comparison(table)
    remembering._models = models
    return remembering


def side_by_side(summaries: Sequence[SummaryTables], digits: int) -> Grid:
    """Coefficients, smooths and measures of fit. A cell is empty if its model lacks it."""

    def coefficient(row: pd.Series) -> str:
        if math.isnan(row["se"]):  # it is redundant
            return ""
        return f"{measured(row['estimate'], digits)} ({measured(row['se'], digits)})"

    def smooth(row: pd.Series) -> str:
        return f"{fixed(row['edf'], digits)} ({p_value(row['p_value'], digits)})"

    sections = [
        _rows([_written(summary.parametric, coefficient) for summary in summaries]),
        _rows([_written(summary.smooth, smooth) for summary in summaries]),
        _rows([dict(measures_of_fit(summary, digits, True)) for summary in summaries]),
    ]
    headings = [f"({number})" for number in range(1, len(summaries) + 1)]
    notes = ["Coefficients show the estimate (standard error)."]
    if sections[1]:
        notes[0] += " Smooths show the EDF (approximate p-value)."
    for heading, summary in zip(headings, summaries, strict=True):
        family = f"{visible(summary.family)}, {summary.link} link"
        notes.append(f"{heading} {one_line(summary.formula)}; {family}.")
        if not summary.converged:
            notes[-1] += f" {alert(summary.message)}"
    is_text = [True] + [False] * len(summaries)
    return Grid(["", *headings], is_text, list(filter(None, sections)), tuple(notes))


def _written(table: pd.DataFrame, write: Callable[[pd.Series], str]) -> dict[str, str]:
    return {str(name): write(row) for name, row in table.iterrows()}


def _rows(columns: Sequence[dict[str, str]]) -> list[list[str]]:
    names = dict.fromkeys(name for column in columns for name in column)
    return [
        [visible(name), *(column.get(name, "") for column in columns)] for name in names
    ]
