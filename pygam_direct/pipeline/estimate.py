"""From rows to a fitted model: the part that ``gam`` and ``bam`` share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..design.coordinates import Coordinates
from ..design.rows import LocalRows
from ..errors import ConvergenceWarning, GAMWarning, listing, warn
from ..families import Family
from ..families.quantile import Quantile
from ..families.survival.cox import ProportionalHazards
from ..fitting.criteria.neighbourhood import with_neighbourhoods
from ..fitting.fit import Fit
from ..fitting.likelihoods.autoregressive import series_of
from ..fitting.likelihoods.partial import PartialLikelihood
from ..fitting.search.fixed_point import FIXED_POINT
from ..fitting.search.newton import Report
from ..inference.checks.convergence import describe_convergence
from ..inference.correction import Uncertainty
from ..inference.dependence import allowing_for_dependence
from ..inference.model import Model
from ..inference.posterior import Posterior
from ..inference.statistics import FittedRows, deviance_and_scale
from ..inference.unconstrained import Unconstrained
from ..linalg.arrays import Index
from ..linalg.dense_factor import DenseFactor
from .correlation import fit_with_correlation
from .leave_out import require_predictable
from .options import Options
from .precision import dense_retry
from .prepared import Prepared
from .quantile import calibrated, quantile_faults, with_mean_loss
from .redundancy import identified, shares
from .setting import Setting
from .shapes import fit_with_shapes

SEPARATED_SHARE = 1e-2
"""A term with a smaller part in a separated direction is not named in the warning."""


class Estimate(NamedTuple):
    """A fitted model, its rows, and anything about it that the user should know."""

    model: Model
    fitted: FittedRows
    stored: Coordinates
    """Those of the rows."""
    faults: tuple[GAMWarning, ...]

    def warn(self) -> None:
        """Tell the user."""
        for fault in self.faults:
            warn(str(fault), type(fault))


def estimate(prepared: Prepared, options: Options, report: Report) -> Estimate:
    """Choose the smoothness, and fit."""
    whole, redundant = identified(prepared, options, report)
    if isinstance(prepared.family, Quantile):
        whole = calibrated(whole)
    if prepared.folds is not None:
        rows = with_neighbourhoods(whole.likelihood)
        require_predictable(rows, whole.coordinates.penalties)
    series = rho = None
    if prepared.starts is None or options.rho is None:
        setting, fit, free = fit_with_shapes(whole)
    else:
        assert isinstance(whole.rows, LocalRows)
        series = series_of(whole.rows.blocks, prepared.starts)
        (setting, fit, free), rho = fit_with_correlation(whole, series, options.rho)
    if careful := dense_retry(setting, fit):
        return estimate(prepared, careful, report)

    terms = setting.terms
    family = _fitted_family(setting, fit)
    posterior = _posterior(setting, fit, redundant)
    count = prepared.sizes.count
    df_resid = count - float(posterior.edf.sum())
    beta = setting.as_stored(fit.beta)
    fitted = FittedRows(whole.rows, beta, prepared.sizes, bool(terms.offsets))
    scale = options.scale
    if scale is None and family.reports_reml_scale:
        scale = fit.outcome.point.criterion.scale
    if series is not None and rho is not None:
        squares = 2 * fit.inner.expansion.loss  # of the whitened residuals
        likeliest = scale or squares / count
        log_likelihood = series.saturated(rho, likeliest) - squares / (2 * likeliest)
        fitted = replace(fitted, log_likelihood=log_likelihood)
        scale = scale or squares / df_resid
    deviance, scale = deviance_and_scale(fitted, family, df_resid, scale)
    if prepared.folds is not None:
        posterior = allowing_for_dependence(posterior, fit, scale)

    passes = setting.likelihood.rows.passes
    model = Model(
        texts=prepared.formula.texts or (prepared.formula.text,),
        spec=prepared.layout.spec,
        terms=terms,
        family=family,
        posterior=posterior,
        convergence=describe_convergence(fit, terms.sp_names, passes),
        method=options.method,
        criterion=options.criterion,
        gamma=options.gamma,
        score=fit.outcome.point.score,
        scale=scale,
        scale_known=options.scale is not None,
        deviance=deviance,
        nobs=count,
        dropped=prepared.dropped,
        rho=rho,
        rho_estimated=options.rho == "estimate",
        unconstrained=free and _unconstrained(*free, posterior),
    )
    return Estimate(model, fitted, setting.stored, tuple(_faults(model, setting, fit)))


def _fitted_family(setting: Setting, fit: Fit) -> Family:
    family = setting.family
    if isinstance(family, Quantile):
        return with_mean_loss(family, setting, fit)
    if isinstance(family, ProportionalHazards):
        assert isinstance(setting.likelihood, PartialLikelihood)
        return replace(family, baseline=setting.likelihood.baseline(fit.beta))
    own = len(family.parameters)
    return family.with_parameters(fit.outcome.point.x[:own]) if own else family


def _posterior(setting: Setting, fit: Fit, redundant: Index) -> Posterior:
    point = fit.outcome.point
    score = point.criterion
    uncertainty = None
    if score.joint_hessian is not None:
        directions = point.pieces.directions
        uncertainty = Uncertainty(score.joint_hessian, directions, fit.free, score.scale)
    factor = fit.factor
    if not setting.coordinates.groups:
        # As a file holds it, so that both give the same digits.
        factor = DenseFactor(np.ascontiguousarray(factor.root_rows(slice(None))))
    return Posterior(
        beta=fit.beta,
        factor=factor,
        H=fit.information.matrix,
        sp=fit.inner.penalty.sp,
        coordinates=setting.coordinates,
        redundant=redundant,
        uncertainty=uncertainty,
    )


def _unconstrained(setting: Setting, fit: Fit, shaped: Posterior) -> Unconstrained | None:
    """From the fit without the shapes. Only the corrected covariance uses it."""
    free = _posterior(setting, fit, shaped.redundant)
    if free.uncertainty is None:
        return None
    result = Unconstrained.about(shaped, free)
    if isinstance(setting.likelihood, PartialLikelihood):
        baseline = setting.likelihood.baseline(result.posterior.beta)
        return replace(result, baseline_rows=baseline.mean_row)
    return result


def _faults(model: Model, setting: Setting, fit: Fit) -> Iterator[GAMWarning]:
    if len(model.posterior.redundant):
        names = [model.terms.names[j] for j in model.posterior.redundant]
        yield GAMWarning(
            "The model has collinear columns, so these redundant coefficients are set to "
            f"zero, with NaN standard errors: {listing(names)}. Remove the terms that "
            "repeat others."
        )
    if isinstance(model.family, Quantile):
        yield from quantile_faults(model.family, setting, fit)
    if len(fit.separated):
        information = setting.likelihood.start.information.matrix
        parts = np.abs(shares(fit.separated, setting.coordinates, information)).max(axis=0)
        labels = [
            label
            for label, run in model.terms.columns.items()
            if parts[run].max(initial=0) > SEPARATED_SHARE
        ]
        yield GAMWarning(
            "The data show separation: the response is predicted perfectly along "
            f"{listing(labels)}, so some coefficients have no finite estimate. They were "
            "stopped at large values, and their standard errors and tests mean nothing. "
            "Merge "
            'or drop those levels, or penalise the term (bs="re", bs="ts" or select=True).'
        )
    if model.convergence.message == FIXED_POINT:
        yield GAMWarning(
            "The likelihood has several modes, or a nearly flat one, and REML has no "
            "minimum. The smoothing parameters come from an approximation to it: see "
            "model.convergence. Another mode may fit as well. Check the residuals, and try "
            "simpler formulas for the scale and shape."
        )
    if not model.convergence.converged:
        yield ConvergenceWarning(
            f"The fit did not converge: {model.convergence.message}. Do not rely on its "
            'numbers. See model.convergence; method="REML", a simpler model or another '
            "link often helps."
        )
