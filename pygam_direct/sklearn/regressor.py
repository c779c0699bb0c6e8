"""The scikit-learn regressor."""

from __future__ import annotations

from typing import Any, Self

from sklearn.base import RegressorMixin

from ..errors import GAMError
from ..families import DistributionalFamily, resolve_family
from ..linalg.arrays import Array
from .estimator import GAMEstimator
from .inputs import (
    checked_weights,
)


class GAMRegressor(RegressorMixin, GAMEstimator):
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
        if isinstance(family, DistributionalFamily) or not family.has_scalar_mean:
            raise GAMError(
                f"The {family.name} family does not predict one number for each row. "
                "Fit it with gam()."
            )
        columns = self._columns(X, reset=True)
        y = self._target(y, float)
        return self._fit(columns, y, checked_weights(columns, y, sample_weight), family)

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
