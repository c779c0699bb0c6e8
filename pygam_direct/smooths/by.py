"""A smooth's ``by``: the levels that get a smooth, and the terms that it counts on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import DataError, FormulaError, warn
from ..formula.model import Predictor, SmoothSpec
from ..frame.columns import Categorical, Column, Columns, Numeric
from ..linalg.arrays import Index

CONSTANT_SUM = 1e-12
"""Row sums that differ by less than this share of their size differ by rounding alone."""


def by_column(spec: SmoothSpec, columns: Columns) -> Column | None:
    """The term's ``by``, if it has one."""
    return None if spec.by is None else columns[spec.by]


def by_levels(spec: SmoothSpec, columns: Columns) -> Sequence[int | None]:
    """The code of each level that gets a smooth. An ordered factor's first gets none."""
    by = by_column(spec, columns)
    if not isinstance(by, Categorical):
        return [None]
    return range(int(by.ordered), len(by.levels))


def by_varies(spec: SmoothSpec, columns: Columns) -> bool:
    """Whether a numeric ``by`` makes the smooth's constant differ from the intercept."""
    by = by_column(spec, columns)
    if not isinstance(by, Numeric):
        return False
    if not by.values.any():
        raise DataError(
            f"{spec.label} cannot be estimated: by={spec.by} is always zero. Remove the "
            "term."
        )
    rows = by.values.reshape(len(by), -1)
    return bool(np.ptp(rows.sum(axis=1)) > CONSTANT_SUM * np.abs(rows).sum(axis=1).max())


def _level_codes(column: Column) -> Index | None:
    """A factor's codes, or those of a number with two values, which acts as a factor."""
    if isinstance(column, Categorical):
        return column.codes
    is_high = column.values == column.values.max()
    if is_high.ndim == 1 and (is_high | (column.values == column.values.min())).all():
        return is_high.astype(np.intp)
    return None


def _cells(columns: Sequence[Column]) -> Index | None:
    """Each row's combination of levels; ``None`` unless all the columns have levels."""
    cells = None
    for column in columns:
        codes = _level_codes(column)
        if codes is None:
            return None
        if cells is not None:
            pairs = cells.astype(np.int64) * (int(codes.max()) + 1) + codes
            codes = np.unique(pairs, return_inverse=True)[1]
        cells = codes
    return cells


def _determines(cells: Index, codes: Index) -> bool:
    """Whether the rows of each cell all have one code."""
    code_of = np.zeros(int(cells.max()) + 1, np.intp)
    code_of[cells] = codes
    return bool((code_of[cells] == codes).all())


def _has_own_means(by: Categorical, predictor: Predictor, columns: Columns) -> bool:
    """Whether some term lets each level of ``by`` have its own mean."""
    for term in predictor.terms:
        cells = _cells([columns[name] for name in term])
        if cells is not None and _determines(cells, by.codes):
            return True
    for smooth in predictor.smooths:
        covariates = [columns[name] for name in smooth.variables]
        factors = [column for column in covariates if isinstance(column, Categorical)]
        is_slope = smooth.bs == ("re",) and len(factors) < len(covariates)
        if not factors or is_slope or smooth.kind == "ti" or by_varies(smooth, columns):
            continue
        # Random effects of finer groups would shrink the levels' means with their own.
        cells = _cells(factors)
        assert cells is not None
        if _determines(cells, by.codes) and _determines(by.codes, cells):
            return True
    return False


def _has_reference(spec: SmoothSpec, predictor: Predictor, columns: Columns) -> bool:
    """Whether a smooth of the same covariates reaches an ordered factor's first level."""
    for smooth in predictor.smooths:
        by = by_column(smooth, columns)
        covers_all_rows = by is None or (isinstance(by, Categorical) and not by.ordered)
        if covers_all_rows and set(smooth.variables) >= set(spec.variables):
            return True
    return False


def check_by(
    spec: SmoothSpec, predictor: Predictor, columns: Columns, *, centred: bool
) -> None:
    """Warn where a factor ``by`` lacks a term that its smooths count on."""
    by = by_column(spec, columns)
    if not isinstance(by, Categorical):
        return
    if spec.by in spec.variables:
        raise FormulaError(
            f"{spec.by!r} is both a covariate and the by of {spec.label}. Remove one of "
            "them."
        )
    if by.ordered and len(by.levels) < 2:
        raise DataError(
            f"The ordered factor {spec.by!r} has one level, so {spec.label} has no "
            "differences. Remove by."
        )
    needs_means = centred and spec.pc is None and len(by.levels) > 1
    if needs_means and not _has_own_means(by, predictor, columns):
        warn(
            f"The smooths of {spec.label} by {spec.by} are centred, so all levels are "
            f"given the same mean. Add {spec.by} to the formula as a term of its own."
        )
    if by.ordered and not _has_reference(spec, predictor, columns):
        warn(
            f"{spec.by!r} is ordered, so {spec.label} by {spec.by} gives differences from "
            f"the level {by.levels[0]!r}, which has no smooth. Add {spec.label} to the "
            "formula."
        )
