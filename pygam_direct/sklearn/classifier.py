"""The scikit-learn classifier."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from ..errors import DataError, GAMError, listing
from ..families import DistributionalFamily, Family, binomial, multinom, resolve_family
from ..fitting.control import Control
from ..linalg.arrays import Array
from .estimator import GAMEstimator
from .inputs import (
    checked_weights,
    require_complete,
)


class GAMClassifier(ClassifierMixin, GAMEstimator):
    """A generalized additive model as a scikit-learn classifier.

    More than two classes get the `multinom` family, with the same terms for each.

    Parameters
    ----------
    formula : str, optional
        As in `GAMRegressor`.
    family : Family, constructor or str
        ``binomial`` or ``quasibinomial``, with any link. More than two classes need the
        default.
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
        The fit of the probability of ``classes_[1]``; or of every class, each known by
        its position in ``classes_``.
    classes_ : ndarray of shape (classes,)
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, and choose its smoothness.

        Parameters
        ----------
        X : frame or array of shape (n, features)
        y : array of shape (n,)
            Labels of two classes or more.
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
        weights = checked_weights(columns, y, sample_weight)
        totals = np.bincount(codes, weights)
        if np.count_nonzero(totals) < 2:
            raise DataError(
                "y has only one class among the rows of positive weight. "
                "A classifier needs two."
            )
        if not totals.all():
            raise DataError(
                f"Every row of the class {listing(map(str, classes[totals == 0]))} has "
                "zero weight, so its probability cannot be estimated. Remove those rows."
            )
        self._fit(columns, codes.astype(float), weights, _family_for(family, len(classes)))
        self.classes_ = classes
        return self

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class.

        Parameters
        ----------
        X : frame or array of shape (n, features)

        Returns
        -------
        ndarray of shape (n, classes)
            In the order of ``classes_``.
        """
        probabilities = self._predict(X, "response")
        if probabilities.ndim > 1:
            return probabilities
        second = np.clip(probabilities, 0, 1)  # a log or identity link can leave the range
        return np.column_stack([1 - second, second])

    def decision_function(self, X: Any) -> Array:
        """The linear predictor, measured from where the classes are equally likely.

        Parameters
        ----------
        X : frame or array of shape (n, features)

        Returns
        -------
        ndarray of shape (n,) or (n, classes)
            Of two classes, positive for ``classes_[1]``; with the logit link, it is the
            log odds. Of more, the log odds of each against ``classes_[0]``.
        """
        eta = self._predict(X, "link")
        if eta.ndim > 1:
            reference = 0 * eta[:, 0]  # NaN in an incomplete row, as the others are
            return np.column_stack([reference, eta])
        link = self.model_.family.link
        # A link may fall as the probability rises.
        even, likely = link.link(np.array([0.5, 0.75]))
        return (eta - even) * np.sign(likely - even)

    def predict(self, X: Any) -> Array:
        """The most probable class.

        Parameters
        ----------
        X : frame or array of shape (n, features)

        Returns
        -------
        ndarray of shape (n,)
        """
        scores = self.decision_function(X)
        require_complete(
            scores, "Such a row has no class: fill it first, or use predict_proba."
        )
        if scores.ndim > 1:
            return self.classes_[scores.argmax(axis=1)]
        return self.classes_[(scores > 0).astype(int)]


def _family_for(family: Family, classes: int) -> Family | DistributionalFamily:
    """The multinomial model extends the binomial one with the logit link, and no other."""
    if classes == 2:
        return family
    if family != binomial():
        raise GAMError(
            f"y has {classes} classes, which need the multinomial logistic model, and "
            f"{family!r} has no such form. Leave family out, or wrap the estimator in "
            "OneVsRestClassifier."
        )
    return multinom(K=classes - 1)
