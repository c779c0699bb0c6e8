"""Data frames that write themselves for a paper, as the summary does."""

from __future__ import annotations

from typing import Any, TypeVar

import pandas as pd

from .grid import Grid
from .numbers import checked_digits, fixed, measured, p_value
from .sheet import visible

HEADINGS = {
    "fit": "Estimate",
    "se": "Std. error",
    "lower": "Lower",
    "upper": "Upper",
    "p_value": "p-value",
    "statistic": "Statistic",
    "edf": "EDF",
    "acf": "ACF",
    "aic": "AIC",
    "leverage": "Leverage",
    "cooks_distance": "Cook's distance",
}

WITHOUT_UNITS = ("edf", "df", "df_resid", "statistic", "acf")
"""These are shown to fixed places. Others get more, if they are small."""

Frame = TypeVar("Frame")


class PaperFrame(pd.DataFrame):
    """A DataFrame whose ``to_latex``, ``to_markdown`` and ``to_html`` suit a paper.

    Given any of pandas' own arguments, each is pandas' method.
    """

    @property
    def _constructor(self) -> type[PaperFrame]:
        return PaperFrame

    def to_latex(
        self,
        *arguments: Any,
        caption: str | None = None,
        label: str | None = None,
        digits: int = 3,
        **options: Any,
    ) -> Any:
        """Write a LaTeX ``table``, which needs the booktabs package.

        Parameters
        ----------
        caption, label, digits
            As for the summary.
        *arguments, **options
            For pandas' method.

        Returns
        -------
        str
        """
        if arguments or options:
            options |= {"caption": caption, "label": label}
            return pd.DataFrame(self).to_latex(*arguments, **options)
        return self._grid(checked_digits(digits)).as_latex(caption, label)

    def to_markdown(self, *arguments: Any, digits: int = 3, **options: Any) -> Any:
        """Write a pipe table. See `to_latex`."""
        if arguments or options:
            return pd.DataFrame(self).to_markdown(*arguments, **options)
        return self._grid(checked_digits(digits)).as_markdown()

    def to_html(self, *arguments: Any, digits: int = 3, **options: Any) -> Any:
        """Write a fragment of HTML. See `to_latex`."""
        if arguments or options:
            return pd.DataFrame(self).to_html(*arguments, **options)
        return self._grid(checked_digits(digits)).as_html()

    def _grid(self, digits: int) -> Grid:
        columns = [column for _, column in self.items()]
        headings = [_heading(name) for name in self.columns]
        cells = [_cells(column, digits) for column in columns]
        is_text = [column.dtype.kind not in "fiu" for column in columns]
        if self._has_row_labels:
            levels = [self.index.get_level_values(j) for j in range(self.index.nlevels)]
            headings[:0] = [visible(str(level.name or "")) for level in levels]
            cells[:0] = [list(map(_text, level)) for level in levels]
            is_text[:0] = [True] * len(levels)
        return Grid(headings, is_text, [[list(row) for row in zip(*cells, strict=True)]])

    @property
    def _has_row_labels(self) -> bool:
        """Bare row numbers add nothing where covariates come first."""
        if self.index.name is not None or self.index.dtype.kind not in "iu":
            return True
        return self.columns.empty or self.columns.get_level_values(0)[0] in HEADINGS


def for_paper(table: Frame) -> Frame:
    """The table as a `PaperFrame`. A Dask frame stays as it is."""
    if not isinstance(table, pd.DataFrame):
        return table
    return PaperFrame(table).__finalize__(table)


def _heading(name: object) -> str:
    first, *inner = name if isinstance(name, tuple) else (name,)
    parts = [HEADINGS.get(str(first), str(first)), *map(str, inner)]
    return visible(", ".join(filter(None, parts)))


def _text(value: object) -> str:
    return visible(str(value).removesuffix(" 00:00:00"))


def _cells(column: pd.Series, digits: int) -> list[str]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else _text(value) for value in column]
    name = column.name[0] if isinstance(column.name, tuple) else column.name
    write = fixed if name in WITHOUT_UNITS else measured
    if name == "p_value":
        write = p_value
    elif name not in HEADINGS and (column.dropna() % 1 == 0).all():
        write = fixed
        digits = 0
    return ["" if pd.isna(value) else write(value, digits) for value in column]
