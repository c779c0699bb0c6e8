"""Neighbourhood cross validation (Wood 2024).

The score is the deviance of each row's prediction from a fit without its neighbourhood.
Where the family has parameters to estimate, deviances are not on one scale, and it is the
negative log likelihood. γ multiplies the change in each prediction.
"""

from __future__ import annotations

import math

import numpy as np

from ...linalg.arrays import Array
from ...linalg.total_penalty import TotalPenalty
from ..derivatives import Derivatives
from ..jet import Jet
from ..likelihood import Likelihood
from ..likelihoods.left_out import LeftOutLikelihood
from ..likelihoods.quadratic import WorkingLikelihood
from ..likelihoods.ridged import RidgedLikelihood
from ..pirls import LOOSE, PenalisedLoss, pirls
from ..profiles import OFFSETS, Profile
from ..units import Units
from .base import Criterion, Score
from .marginal import ML

HESSIAN_STEP = 1e-4
"""In each outer parameter. Differences of exact gradients give the Hessian four digits."""

SCAN_STRIDE = 2
"""Points of a profile from one refit to the next, which is a unit of log λ."""

SCAN_EDF = 0.2
"""Fits that differ by fewer degrees of freedom are not both made."""

SCAN_ITERATIONS = 10
"""Of P-IRLS. A fit that takes more is near separation, where NCV has no minimum."""


class NCV(Criterion):
    """Its gradient is exact. Its Hessian, which only steers the search, is a difference."""

    has_lower_asymptote = True
    lowest_is_best = True  # its valleys are shallow, and a search can stop in the wrong one

    def score(self, pieces: Derivatives, previous: Score | None) -> Score | None:
        if _is_working_model(pieces.likelihood):
            return None  # it has no rows to leave out
        score = self._first_order(pieces)
        if score is None or not pieces.second_order:
            return score
        value, gradient, _ = score.jet
        hessian = np.empty((len(gradient), len(gradient)))
        for k in range(len(gradient)):
            nearby = _moved(pieces, k)
            there = None if nearby is None else self._first_order(nearby)
            if there is None:
                return None
            hessian[k] = (there.jet.gradient - gradient) / HESSIAN_STEP
        return score._replace(jet=Jet(value, gradient, (hessian + hessian.T) / 2))

    def _first_order(self, pieces: Derivatives) -> Score | None:
        rows = with_neighbourhoods(pieces.likelihood)
        loss = self._loss(pieces, rows)
        if loss is None:
            return None
        if not pieces.own:
            if rows.family.needs_marginal_likelihood:  # its loss is not half the deviance
                data = rows.block.data
                eta = rows.block.eta(pieces.fit.expansion.beta)
                constant = rows.family.deviance(data, eta).sum() / 2
                constant -= rows.family.working(data, eta).loss
                loss = loss._replace(value=loss.value + float(constant))
            loss = self._floored(loss, self.floor)
            scale = self.scale or 2 * loss.value / self.count
            return Score(Jet(2 * loss.value, 2 * loss.gradient, None), unit=2 * scale)

        if self.scale is None:
            likeliest = ML(self.count, 1.0, None, self.floor)
            guess = math.log(2 * loss.value / self.count)
            best = likeliest.best_scale(rows, loss.value, 0, guess)
            if best is None:
                return None
            log_scale, saturated = best
        else:
            log_scale = math.log(self.scale)
            saturated = rows.saturated(log_scale)
        scale = math.exp(log_scale)
        value = loss.value / scale - saturated.value
        gradient = loss.gradient / scale
        gradient[: pieces.own] -= saturated.gradient[: pieces.own]
        return Score(Jet(value, gradient, None), unit=1.0, scale=scale)

    def _loss(self, pieces: Derivatives, rows: LeftOutLikelihood) -> Jet | None:
        """The cross-validated loss, corrected for the untaken step of P-IRLS."""
        fit = pieces.fit
        left_out = rows.left_out_loss(fit.expansion.beta, fit.factor, self.gamma)
        if left_out is None:
            return None
        value = left_out.value + left_out.in_beta @ fit.step
        gradient = pieces.directions @ left_out.in_beta
        gradient += np.tensordot(pieces.Sigma.each.in_full(), left_out.in_penalty)
        gradient[: pieces.own] += left_out.in_parameters
        return Jet(float(value), gradient, None)

    def rise(self, pieces: Derivatives, along: Profile) -> Array:
        """By refitting along each profile. The valleys of NCV follow no simpler model."""
        if _is_working_model(pieces.likelihood):
            return self._rise_of_cp(pieces, along)
        fit = pieces.fit
        here = self._refitted_loss(pieces, fit.penalty.sp)
        rises = np.empty_like(along.trace)
        for rise, k, trace in zip(rises, along.parameters, along.trace, strict=True):
            offsets = OFFSETS[_scanned(trace)]
            losses = []
            for offset in offsets:
                sp = fit.penalty.sp.copy()
                sp[pieces.free[k - pieces.own]] *= math.exp(offset)
                losses.append(self._refitted_loss(pieces, sp))
            rise[:] = np.interp(OFFSETS, offsets, losses) - here
        return rises / (self.scale or 2 * max(here, self.floor) / self.count)

    def _refitted_loss(self, pieces: Derivatives, sp: Array) -> float:
        """The cross-validated loss at other smoothing parameters, or infinity."""
        likelihood = pieces.likelihood
        penalty = TotalPenalty(pieces.fit.penalty.penalties, sp)
        units = Units(self.count, self.scale, likelihood.start.signal, likelihood.quadratic)
        loss = PenalisedLoss(likelihood, penalty, pieces.solver)
        fit = pirls(loss, pieces.fit.expansion, units, SCAN_ITERATIONS, LOOSE, current=True)
        if fit is None or not fit.converged:
            return math.inf
        rows = with_neighbourhoods(likelihood)
        K = fit.factor.whiten(rows.matrix)
        left_out = rows.left_out_eta(fit.expansion.beta + fit.step, K, self.gamma)
        if left_out is None:
            return math.inf
        value = rows.family.working(rows.block.data, left_out).loss
        return value if math.isfinite(value) else math.inf

    def _rise_of_cp(self, pieces: Derivatives, along: Profile) -> Array:
        """For a start: Mallows' Cp, at the price that NCV puts on a degree of freedom."""
        fit = pieces.fit
        rows = with_neighbourhoods(pieces.likelihood)
        scale = self.scale or 2 * max(fit.expansion.loss, self.floor) / self.count
        price = self.gamma * scale
        left_out = rows.left_out_loss(fit.expansion.beta, fit.factor, self.gamma)
        edf = fit.factor.rank - pieces.Sigma.total.traces()[0]
        if left_out is not None:
            price = (left_out.value - fit.expansion.loss) / max(edf, 1.0)
        return (along.loss() + price * along.trace) / scale


def with_neighbourhoods(likelihood: Likelihood) -> LeftOutLikelihood:
    """The rows behind a likelihood that the engine has wrapped."""
    if isinstance(likelihood, WorkingLikelihood):
        return with_neighbourhoods(likelihood.whole)
    if isinstance(likelihood, RidgedLikelihood):
        return with_neighbourhoods(likelihood.plain)
    assert isinstance(likelihood, LeftOutLikelihood)
    return likelihood


def _is_working_model(likelihood: Likelihood) -> bool:
    return isinstance(likelihood, WorkingLikelihood) and not likelihood.quadratic


def _scanned(trace: Array) -> list[int]:
    """The places on a profile at which to refit, given its degrees of freedom."""
    places = [0]
    for place in range(SCAN_STRIDE, len(trace), SCAN_STRIDE):
        if abs(trace[place] - trace[places[-1]]) > SCAN_EDF:
            places.append(place)
    return sorted({*places, int(np.abs(OFFSETS).argmin()), len(trace) - 1})


def _moved(pieces: Derivatives, k: int) -> Derivatives | None:
    """The fit a short way along outer parameter k. Its β follows without any iteration."""
    fit = pieces.fit
    likelihood = fit.likelihood
    sp = fit.penalty.sp.copy()
    if k < pieces.own:
        parameters = likelihood.parameters.copy()
        parameters[k] += HESSIAN_STEP
        likelihood = likelihood.with_parameters(parameters)
    else:
        sp[pieces.free[k - pieces.own]] *= math.exp(HESSIAN_STEP)
    penalty = TotalPenalty(fit.penalty.penalties, sp)
    at = likelihood.expand(fit.expansion.beta + HESSIAN_STEP * pieces.directions[k])
    factor = None if at is None else pieces.solver.factor(at.information, penalty)
    if at is None or factor is None:
        return None
    moved = fit._replace(
        likelihood=likelihood, penalty=penalty, expansion=at, factor=factor
    )
    return Derivatives(moved, pieces.free, False, pieces.solver)
