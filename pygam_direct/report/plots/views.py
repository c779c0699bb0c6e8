"""What one panel of a term shows, as data, and the same as a tidy table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from ...design.terms import Term
from ...errors import GAMError
from ...inference.model import Model
from ...linalg.arrays import Array, Index
from ...smooths.term import Smooth

ViewKind: TypeAlias = Literal["curves", "points", "quantiles", "surface", "regions"]


@dataclass(frozen=True, eq=False)
class View:
    """One panel."""

    kind: ViewKind
    term: Term
    edf: float | None
    quantity: tuple[str, ...]
    """What the values are, in lines of words."""
    axes: tuple[str, ...]
    covariates: pd.DataFrame
    values: pd.DataFrame
    """``fit``, ``se``, ``lower`` and ``upper``, for each row of ``covariates``. The last
    three are NaN where no interval is drawn."""
    held: dict[str, Any] = field(default_factory=dict)
    """The term's covariates that have one value throughout."""
    others: dict[str, Any] = field(default_factory=dict)
    """On the response scale, where the model's other variables are held."""
    omission: str = ""
    """What the panel leaves out for want of room, in words."""
    rows: pd.DataFrame | None = None
    """The covariates of the observations."""
    partial_residuals: Array | None = None
    blank: Index | None = None
    """The mask of the points of a surface that are far from the data."""
    line: tuple[float, float] | None = None
    """The intercept and slope of a quantile plot's line through the quartiles."""
    no_effect: float | None = 0.0
    """The height of a term that does nothing: 1 for a ratio, and none for a mean."""

    @property
    def is_coloured(self) -> bool:
        """Whether its values are shown by colour, under a colour bar."""
        return self.kind in ("surface", "regions")

    @property
    def groups(self) -> list[str]:
        """The covariates whose values each have a curve, or a set of points."""
        if self.kind == "quantiles":
            return []
        return [name for name in self.covariates if name not in (*self.axes, *self.held)]


def require_residuals(views: Sequence[View]) -> None:
    """Refuse a request for partial residuals that no panel can meet."""
    if all(view.partial_residuals is None for view in views):
        raise GAMError(
            "None of these terms can show partial residuals: surfaces, maps, numeric "
            "slices, random effects, and terms with a numeric by or a matrix have "
            "none. Leave out residuals=True."
        )


def tidy_table(model: Model, views: Sequence[View], residuals: bool) -> pd.DataFrame:
    """The panels in turn: their effects or, if those are asked for, partial residuals."""
    if residuals:
        require_residuals(views)
    tables = [_tidy(view) for view in views]
    table = pd.concat(tables, ignore_index=not residuals)
    term = views[0].term
    if isinstance(term, Smooth) and term.by and term.level is not None:
        codes = [view.term.level for view in views if isinstance(view.term, Smooth)]
        by = pd.Categorical.from_codes(
            np.repeat(np.array(codes), [len(each) for each in tables]),
            list(model.spec.factors[term.by].labels),
        )
        name = f"{term.by}_" if term.by in _results(views[0]) else term.by
        if name not in table:
            table.insert(table.shape[1] - _results(views[0]).shape[1], name, by)
    if views[0].others:
        table.attrs["held_at"] = _plain(views[0].others)
    return table


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """Dates become text, as pandas can write only plain attributes to Parquet."""
    return {
        name: str(value) if isinstance(value, pd.Timestamp | pd.Timedelta) else value
        for name, value in values.items()
    }


def _results(view: View) -> pd.DataFrame:
    if view.partial_residuals is not None:
        return pd.DataFrame({"partial_residual": view.partial_residuals})
    if view.blank is not None:
        return view.values.assign(too_far=view.blank)
    return view.values


def _tidy(view: View) -> pd.DataFrame:
    covariates = view.covariates
    if view.rows is not None and view.partial_residuals is not None:
        covariates = view.rows
    results = _results(view)
    # A covariate that is named as a result, such as "fit", gives way.
    table = covariates.rename(columns={name: f"{name}_" for name in results})
    return table.assign(**{name: results[name].to_numpy() for name in results})
