"""Criteria that estimate the error of prediction (section 2.1).

D is the deviance, τ the effective degrees of freedom, and P the Pearson statistic.
"""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Array
from ..derivatives import Derivatives
from ..jet import Jet, compose, nowhere, select
from ..profiles import Profile
from .base import Criterion, Score

LEAST_RESIDUAL_SHARE = 1e-9
"""Of n: with fewer residual degrees of freedom, n − γτ is rounding error."""


class PredictionError(Criterion):
    """What they share."""

    has_lower_asymptote = True

    def rise(self, pieces: Derivatives, along: Profile) -> Array:
        trace = along.trace + along.linear(pieces.weight_gradient)
        if self.scale is not None:
            return along.loss() / self.scale + self.gamma * trace
        residual_df = self.count - self.gamma * pieces.edf
        loss = np.maximum(pieces.loss, self.floor)
        misfit = np.log1p(along.loss() / loss) / 2
        return self.count * (misfit - np.log1p(-self.gamma * trace / residual_df))

    def _residual_df(self, trace: Jet) -> float | None:
        """n − γτ, if any is left."""
        left = self.count - self.gamma * trace.value
        enough = left > LEAST_RESIDUAL_SHARE * self.count
        return None if nowhere(enough) else select(enough, left, np.nan)


class UBRE(PredictionError):
    """D/n + 2γτφ/n − φ: the paper's AIC."""

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        assert self.scale is not None
        trace = pieces.trace()
        if trace is None:
            return None
        deviance = pieces.deviance()
        n = self.count
        cost = 2 * self.gamma * self.scale
        value = (deviance.value + cost * trace.value) / n - self.scale
        jet = compose(value, [1 / n, cost / n], {}, [deviance, trace])
        return Score(jet, unit=2 * self.scale / n)


class GCV(PredictionError):
    """nD/(n − γτ)²."""

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        trace = pieces.trace()
        if trace is None or (left := self._residual_df(trace)) is None:
            return None
        deviance = self._floored(pieces.deviance(), 2 * self.floor)
        n = self.count
        by_deviance = n / left**2
        value = by_deviance * deviance.value
        rate = 2 * self.gamma / left  # ∂ log(score)/∂τ
        first = [by_deviance, rate * value]
        second = {(0, 1): rate * by_deviance, (1, 1): 1.5 * rate**2 * value}
        jet = compose(value, first, second, [deviance, trace])
        return Score(jet, unit=2 * value / n)


class GACV(PredictionError):
    """D/n + 2γτP/(n(n − γτ))."""

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        trace = pieces.trace(with_pearson=True)
        if trace is None or (left := self._residual_df(trace)) is None:
            return None
        deviance = self._floored(pieces.deviance(), 2 * self.floor)
        pearson = self._floored(pieces.pearson(), 2 * self.floor)
        n = self.count
        share = 2 * self.gamma * trace.value / (n * left)
        rate = 2 * self.gamma / left**2  # ∂share/∂τ
        value = deviance.value / n + share * pearson.value
        first = [1 / n, rate * pearson.value, share]
        second = {(1, 1): 2 * self.gamma * rate * pearson.value / left, (1, 2): rate}
        jet = compose(value, first, second, [deviance, trace, pearson])
        return Score(jet, unit=2 * value / n)
