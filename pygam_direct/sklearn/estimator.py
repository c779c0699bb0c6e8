"""What the regressor and the classifier share."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_array, column_or_1d
from sklearn.utils.validation import check_is_fitted, validate_data

from ..api import gam
from ..errors import DataError, FormulaError
from ..families import DistributionalFamily, Family
from ..fitting.control import Control
from ..frame.readers.features import (
    array_columns,
    days_if_times,
    is_table,
    keeps_types,
    table_columns,
)
from ..linalg.arrays import Array
from .inputs import (
    default_terms,
    has_response,
    refuse_masked,
    require_complete,
)


class GAMEstimator(BaseEstimator):
    """What the two estimators share: the options of `gam`, and the reading of X."""

    def __init__(
        self,
        formula: str | None = None,
        family: Any = "gaussian",
        *,
        method: str | None = None,
        gamma: float = 1.0,
        scale: float | None = None,
        select: bool = False,
        sp: Any = None,
        knots: Mapping[str, Any] | None = None,
        neighbours: Mapping[str, Any] | None = None,
        rho: float | str | None = None,
        ar_start: str | None = None,
        missing: str = "raise",
        control: Control | None = None,
        progress: bool | None = False,
        context: Mapping[str, Any] | None = None,
        min_sp: Any = None,
        paraPen: Mapping[str, Any] | None = None,
    ) -> None:
        self.formula = formula
        self.family = family
        self.method = method
        self.gamma = gamma
        self.scale = scale
        self.select = select
        self.sp = sp
        self.knots = knots
        self.neighbours = neighbours
        self.rho = rho
        self.ar_start = ar_start
        self.missing = missing
        self.control = control
        self.progress = progress
        self.context = context
        self.min_sp = min_sp
        self.paraPen = paraPen

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "drop"
        return tags

    def _columns(self, X: Any, *, reset: bool) -> dict[str, Any]:
        """The columns of X by name. They pair with y by position, whatever the index."""
        if isinstance(X, Mapping) and not sparse.issparse(X):
            raise DataError(
                "X must be a frame or a 2-D array. "
                "Wrap a dict in pandas.DataFrame, or use gam()."
            )
        if isinstance(X, pd.DataFrame):
            columns = [column.reset_index(drop=True) for _, column in X.items()]
        elif is_table(X):
            named = table_columns(X)
            columns = list(named.values())
            # scikit-learn takes the names and their number from a frame.
            X = pd.DataFrame(columns=list(named))
        else:
            X = self._checked_array(X, reset)
            columns = array_columns(X)
        validate_data(self, X, reset=reset, skip_check_array=True)
        numbered = [f"x{position}" for position in range(len(columns))]
        names = list(getattr(self, "feature_names_in_", numbered))
        if len(set(names)) < len(names):
            repeated = max(names, key=names.count)
            raise DataError(f"X has two columns named {repeated!r}. Rename or drop one.")
        return dict(zip(names, columns, strict=True))

    def _checked_array(self, X: Any, reset: bool) -> Array:
        """X as a 2-D array. Dates, text and masks are left for `gam` to read."""
        X = keeps_types(X)
        plain = not isinstance(X, np.ndarray) or X.dtype.kind not in "MmOUS"
        # Long identifiers that differ can be the same double.
        is_integer = isinstance(X, np.ndarray) and X.dtype.kind in "iu"
        # A formula need not read every column.
        finite = plain and self.formula is None and self.missing != "drop"
        masked = np.ma.is_masked(X)
        checked = check_array(
            X,
            dtype=float if plain and not is_integer else None,
            ensure_all_finite=finite and not masked,
            ensure_min_samples=2 if reset else 1,
            estimator=self,
        )
        return np.ma.MaskedArray(checked, X.mask) if masked else checked

    def _target(self, y: Any, dtype: type | None) -> Array:
        if y is None:
            raise DataError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        refuse_masked("y", y)
        if dtype is float:
            y = days_if_times("y", y)
        y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y")
        return column_or_1d(y, warn=True)

    def _fit(
        self,
        columns: dict[str, Any],
        y: Array,
        weights: Array | None,
        family: Family | DistributionalFamily,
    ) -> Self:
        terms = self._terms(columns, weights)
        # The response gets a name that no column has, and that the terms cannot reach.
        response = "y"
        while response in columns or re.search(rf"\b{response}\b", terms):
            response += "_"
        options = {name: getattr(self, name) for name in GAMEstimator._get_param_names()}
        options["formula"] = f"{response} ~ {terms}"
        if isinstance(family, DistributionalFamily):  # each class has the same terms
            later = [f"~ {terms}"] * (family.formulas - 1)
            options["formula"] = [options["formula"], *later]
        options["family"] = family
        options["weights"] = weights
        self.model_ = gam(data={**columns, response: y}, **options)
        return self

    def _terms(self, columns: dict[str, Any], weights: Array | None) -> str:
        if self.formula is None:
            ar_start = self.ar_start if isinstance(self.ar_start, str) else None
            names = [name for name in columns if name != ar_start]
            return default_terms(columns, names, weights)
        if not isinstance(self.formula, str):
            raise FormulaError(
                f'formula must be text, such as "s(x0) + x1", not {self.formula!r}.'
            )
        if has_response(self.formula):
            raise FormulaError(
                'Give only the right-hand side, such as "s(x0) + x1". '
                "The response is the y of fit."
            )
        return self.formula.strip().removeprefix("~").lstrip()

    def _predict(self, X: Any, type: str) -> Array:
        check_is_fitted(self, "model_")
        columns = self._columns(X, reset=False)
        values = np.array(self.model_.predict(columns, type=type))
        if self.missing != "drop":
            require_complete(
                values, 'Fill it first, or set missing="drop" to get NaN there.'
            )
        return values
