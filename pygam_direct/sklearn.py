"""Estimators for scikit-learn's pipelines and searches."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from .api import gam
from .errors import DataError, FormulaError, GAMError
from .families import Family, resolve_family
from .fitting.control import Control
from .formula.expression import quoted
from .formula.parse import parse
from .frame.readers.features import (
    array_columns,
    days_if_times,
    is_table,
    keeps_types,
    table_columns,
)
from .frame.readers.tables import open_table
from .frame.reading import read_columns
from .frame.values import Labels
from .linalg.arrays import Array

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils import Tags, check_array, check_consistent_length, column_or_1d
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "pygam_direct.sklearn needs scikit-learn 1.6 or later. "
        'Install it with: pip install "pygam_direct[sklearn]"'
    ) from error

__all__ = ["GAMClassifier", "GAMRegressor"]

LEAST_DISTINCT = 10
"""Without a formula, a numeric column gets a smooth if it has as many distinct values as
the default basis has functions."""


class _GAMEstimator(BaseEstimator):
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
        _refuse_masked("y", y)
        if dtype is float:
            y = days_if_times("y", y)
        y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y")
        return column_or_1d(y, warn=True)

    def _fit(
        self, columns: dict[str, Any], y: Array, weights: Array | None, family: Family
    ) -> Self:
        terms = self._terms(columns, weights)
        # The response gets a name that no column has, and that the terms cannot reach.
        response = "y"
        while response in columns or re.search(rf"\b{response}\b", terms):
            response += "_"
        options = {name: getattr(self, name) for name in _GAMEstimator._get_param_names()}
        options["formula"] = f"{response} ~ {terms}"
        options["family"] = family
        options["weights"] = weights
        self.model_ = gam(data={**columns, response: y}, **options)
        return self

    def _terms(self, columns: dict[str, Any], weights: Array | None) -> str:
        if self.formula is None:
            ar_start = self.ar_start if isinstance(self.ar_start, str) else None
            names = [name for name in columns if name != ar_start]
            return _default_terms(columns, names, weights)
        if not isinstance(self.formula, str):
            raise FormulaError(
                f'formula must be text, such as "s(x0) + x1", not {self.formula!r}.'
            )
        if _has_response(self.formula):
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
            _require_complete(
                values, 'Fill it first, or set missing="drop" to get NaN there.'
            )
        return values


class GAMRegressor(RegressorMixin, _GAMEstimator):
    """A generalized additive model as a scikit-learn regressor.

    Parameters
    ----------
    formula : str, optional
        A right-hand side, such as ``"s(depth) + te(lon, lat)"``. An array's columns are
        ``x0``, ``x1``, and so on. By default each numeric column with ten or more values
        gets a smooth, and each other column that is not constant a parametric term.
    family : Family, constructor or str
    method, gamma, scale, select, sp, knots, neighbours, rho, ar_start, control, progress
        As in `gam`.
    context, min_sp, paraPen
        As in `gam`.
    missing : {"raise", "drop"}
        With ``"drop"``, incomplete rows are left out of the fit and predicted as NaN.

    Attributes
    ----------
    model_ : GAMResults
        The fit, with its summary, plots and intervals.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        If X had column names.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, and choose its smoothness.

        Parameters
        ----------
        X : frame or array of shape (n, features)
        y : array of shape (n,)
        sample_weight : array of shape (n,), optional
            Prior weights, as in `gam`.

        Returns
        -------
        self
        """
        family = resolve_family(self.family)
        if family.is_survival:
            raise GAMError(
                "A regressor has no place for the status of each time. Use gam() with "
                "family=cox_ph."
            )
        if not family.has_scalar_mean:
            raise GAMError(
                f"The {family.name} family does not predict one number for each row. "
                "Fit it with gam()."
            )
        columns = self._columns(X, reset=True)
        y = self._target(y, float)
        return self._fit(columns, y, _weights(columns, y, sample_weight), family)

    def predict(self, X: Any) -> Array:
        """The mean response.

        Parameters
        ----------
        X : frame or array of shape (n, features)

        Returns
        -------
        ndarray of shape (n,)
        """
        return self._predict(X, "response")


class GAMClassifier(ClassifierMixin, _GAMEstimator):
    """A generalized additive model as a scikit-learn classifier of two classes.

    Parameters
    ----------
    formula : str, optional
        As in `GAMRegressor`.
    family : Family, constructor or str
        ``binomial`` or ``quasibinomial``, with any link.
    method, gamma, scale, select, sp, knots, neighbours, control, progress, context
        As in `gam`.
    min_sp, paraPen
        As in `gam`.
    missing : {"raise", "drop"}
        With ``"drop"``, incomplete rows are left out of the fit, and have NaN
        probabilities and no class.

    Attributes
    ----------
    model_ : GAMResults
        The fit of the probability of ``classes_[1]``.
    classes_ : ndarray of shape (2,)
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        If X had column names.
    """

    def __init__(
        self,
        formula: str | None = None,
        family: Any = "binomial",
        *,
        method: str | None = None,
        gamma: float = 1.0,
        scale: float | None = None,
        select: bool = False,
        sp: Any = None,
        knots: Mapping[str, Any] | None = None,
        neighbours: Mapping[str, Any] | None = None,
        missing: str = "raise",
        control: Control | None = None,
        progress: bool | None = False,
        context: Mapping[str, Any] | None = None,
        min_sp: Any = None,
        paraPen: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(
            formula,
            family,
            method=method,
            gamma=gamma,
            scale=scale,
            select=select,
            sp=sp,
            knots=knots,
            neighbours=neighbours,
            missing=missing,
            control=control,
            progress=progress,
            context=context,
            min_sp=min_sp,
            paraPen=paraPen,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, and choose its smoothness.

        Parameters
        ----------
        X : frame or array of shape (n, features)
        y : array of shape (n,)
            Labels of two classes.
        sample_weight : array of shape (n,), optional
            Prior weights, as in `gam`.

        Returns
        -------
        self
        """
        family = resolve_family(self.family)
        if not family.is_binomial:
            raise GAMError(
                "GAMClassifier needs the binomial or quasibinomial family, "
                f"not {family.name}."
            )
        columns = self._columns(X, reset=True)
        y = self._target(y, None)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) > 2:
            raise DataError(
                f"Only binary classification is supported. y has {len(classes)} classes: "
                "wrap the estimator in OneVsRestClassifier, or use gam() with family=ocat "
                "if they are ordered."
            )
        weights = _weights(columns, y, sample_weight)
        if len(np.unique(codes if weights is None else codes[weights != 0])) < 2:
            raise DataError(
                "y has only one class among the rows of positive weight. "
                "A classifier needs two."
            )
        self._fit(columns, codes.astype(float), weights, family)
        self.classes_ = classes
        return self

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class.

        Parameters
        ----------
        X : frame or array of shape (n, features)

        Returns
        -------
        ndarray of shape (n, 2)
            In the order of ``classes_``.
        """
        # A log or identity link can leave the range.
        second = np.clip(self._predict(X, "response"), 0, 1)
        return np.column_stack([1 - second, second])

    def decision_function(self, X: Any) -> Array:
        """The linear predictor, measured from where the classes are equally likely.

        Parameters
        ----------
        X : frame or array of shape (n, features)

        Returns
        -------
        ndarray of shape (n,)
            Positive for ``classes_[1]``. With the logit link, it is the log odds.
        """
        eta = self._predict(X, "link")
        link = self.model_.family.link
        # A link may fall as the probability rises.
        even, likely = link.link(np.array([0.5, 0.75]))
        return (eta - even) * np.sign(likely - even)

    def predict(self, X: Any) -> Array:
        """The more probable class.

        Parameters
        ----------
        X : frame or array of shape (n, features)

        Returns
        -------
        ndarray of shape (n,)
        """
        scores = self.decision_function(X)
        _require_complete(
            scores, "Such a row has no class: fill it first, or use predict_proba."
        )
        return self.classes_[(scores > 0).astype(int)]


def _refuse_masked(name: str, values: Any) -> None:
    if np.ma.is_masked(values):
        raise DataError(
            f"{name} has masked entries. Remove their rows, or use gam(), which drops them."
        )


def _weights(columns: dict[str, Any], y: Array, sample_weight: Any) -> Array | None:
    check_consistent_length(*list(columns.values())[:1], y)
    if sample_weight is None:
        return None
    _refuse_masked("sample_weight", sample_weight)
    if np.isscalar(sample_weight):
        sample_weight = np.full(len(y), sample_weight)
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=float, input_name="sample_weight"
    )
    if weights.shape != y.shape:
        raise DataError(
            f"sample_weight has shape {weights.shape}, "
            f"but needs one number for each of {len(y)} rows."
        )
    if not weights.any():
        raise DataError(
            "Every sample weight is zero, so no rows are left. "
            "At least one must be positive."
        )
    return weights


def _has_response(formula: str) -> bool:
    try:
        return not formula.lstrip().startswith("~") and bool(parse(formula).response)
    except FormulaError:
        return False


def _default_terms(columns: dict[str, Any], names: list[str], weights: Array | None) -> str:
    """A term for each column that varies among the rows that will be fitted."""
    values, gaps = read_columns(open_table(columns, names))
    unused = list(gaps.values())
    if weights is not None:
        unused.append(weights == 0)
    used = ~np.logical_or.reduce(unused, initial=False)
    terms = []
    for name, value in values.items():
        entries = value.codes if isinstance(value, Labels) else value.values
        if entries.ndim > 1:
            raise DataError(
                f"The column {name!r} of X is a matrix, which has no default term. "
                "Give a formula."
            )
        distinct = len(pd.unique(entries[np.broadcast_to(used, len(entries))]))
        if distinct >= LEAST_DISTINCT and not isinstance(value, Labels):
            terms.append(f"s({quoted(name)})")
        elif distinct > 1 or name in gaps:
            terms.append(quoted(name))
    return " + ".join(terms) or "1"


def _require_complete(values: Array, cure: str) -> None:
    if (gaps := np.isnan(values)).any():
        raise DataError(
            f"X has a missing value (NaN) in row {int(gaps.argmax())}, counted from 0. "
            + cure
        )
