"""From rows to a fitted model: the part that ``gam`` and ``bam`` share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..design.autoregressive import lag
from ..design.coordinates import Coordinates
from ..design.rows import Block, Rows
from ..design.terms import Terms
from ..errors import ConvergenceWarning, GAMWarning, listing, warn
from ..families import Family
from ..fitting.fit import Fit, Problem
from ..fitting.likelihood import Sizes
from ..fitting.optimizer import Report
from ..formula.model import Formula
from ..frame.spec import FrameSpec
from ..inference.convergence import describe_convergence
from ..inference.model import Model
from ..inference.posterior import Posterior, Uncertainty
from ..inference.statistics import FittedRows, deviance_and_scale
from ..linalg.arrays import Array, Index
from ..linalg.arrow import dense
from .correlation import fit_with_correlation
from .options import Options
from .redundancy import redundant_coefficients, shares, without
from .setting import Setting
from .shapes import fit_with_shapes


@dataclass(frozen=True)
class Prepared:
    """A model that is ready to be fitted."""

    formula: Formula
    spec: FrameSpec
    terms: Terms
    family: Family
    sp: Array
    coordinates: Coordinates
    rows: Rows
    sizes: Sizes
    dropped: int
    series: tuple[Sequence[Block], Index] | None = None
    """For AR(1) errors: the blocks in their order, and which rows start a series."""


class Estimate(NamedTuple):
    """A fitted model, its rows, and anything about it that the user should know."""

    model: Model
    fitted: FittedRows
    faults: tuple[GAMWarning, ...]

    def warn(self) -> None:
        """Tell the user."""
        for fault in self.faults:
            warn(str(fault), type(fault))


def initial_setting(prepared: Prepared, options: Options) -> Setting:
    """The engine's problem, before any coefficient is dropped."""
    coordinates = prepared.coordinates
    problem = Problem(
        prepared.rows,
        prepared.sizes,
        prepared.family,
        coordinates.penalties,
        prepared.sp,
        options.criterion,
        options.gamma,
        options.scale,
        options.control,
    )
    subspaces = [coordinates.transforms[0], *[None] * len(prepared.terms.smooths)]
    return Setting(prepared.terms, problem, subspaces, coordinates, coordinates)


def estimate(prepared: Prepared, options: Options, report: Report) -> Estimate:
    """Choose the smoothness, and fit."""
    setting, rho, lagged = initial_setting(prepared, options), None, None
    setting = replace(setting, problem=replace(setting.problem, report=report))
    redundant = redundant_coefficients(setting.problem, setting.coordinates)
    if len(redundant):
        setting = setting.within(without(redundant, setting.coordinates, setting.subspaces))
    if prepared.series is None or options.rho is None:
        setting, fit = fit_with_shapes(setting)
    else:
        lagged = lag(prepared.series[0], prepared.terms.size, prepared.series[1])
        setting, fit, rho = fit_with_correlation(setting, lagged, options.rho)
    posterior, family, count = (
        _posterior(setting, fit, redundant),
        fit.inner.family,
        prepared.sizes.count,
    )
    beta = fit.beta if setting.problem.lift is None else setting.problem.lift @ fit.beta
    fitted = FittedRows(prepared.rows, beta, prepared.sizes, bool(prepared.terms.offsets))
    df_resid, scale = count - float(posterior.edf.sum()), options.scale
    if scale is None and family.reports_reml_scale:
        scale = fit.outcome.point.state.score.scale
    if lagged is not None and rho is not None:
        squares = 2 * fit.inner.expansion.loss
        scale, at = scale or squares / df_resid, scale or squares / count
        saturated = (
            lagged.log_weights - count * np.log(2 * np.pi * at)
        ) / 2 + lagged.log_jacobian(rho)
        fitted = replace(fitted, log_likelihood=float(saturated - squares / (2 * at)))
    deviance, scale = deviance_and_scale(fitted, family, df_resid, scale)
    model = Model(
        text=prepared.formula.text,
        spec=prepared.spec,
        terms=prepared.terms,
        family=family,
        posterior=posterior,
        convergence=describe_convergence(fit, prepared.terms.sp_names),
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
    )
    return Estimate(model, fitted, tuple(_faults(model, setting, fit)))


def _posterior(setting: Setting, fit: Fit, redundant: Index) -> Posterior:
    state, uncertainty = fit.outcome.point.state, None
    if state.score.joint_hessian is not None:
        uncertainty = Uncertainty(
            state.score.joint_hessian, state.directions, fit.free, state.score.scale
        )
    P, H = dense(fit.decomposition.P), dense(fit.information.matrix)
    return Posterior(
        fit.beta, P, H, fit.inner.penalty.sp, setting.coordinates, redundant, uncertainty
    )


def _faults(model: Model, setting: Setting, fit: Fit) -> Iterator[GAMWarning]:
    if len(model.posterior.redundant):
        names = [model.terms.names[j] for j in model.posterior.redundant]
        yield GAMWarning(
            "The model has collinear columns, so these redundant coefficients are set to zero, with NaN "
            f"standard errors: {listing(names)}. Remove the terms that repeat others."
        )
    if len(fit.separated):
        parts = np.abs(
            shares(
                fit.separated, setting.coordinates, setting.problem.start_information.matrix
            )
        ).max(axis=0)
        labels = [
            label
            for label, run in model.terms.columns.items()
            if parts[run].max(initial=0) > 1e-2
        ]
        yield GAMWarning(
            f"The data show separation: the response is predicted perfectly along {listing(labels)}, so some "
            "coefficients have no finite estimate. They were stopped at large values, and their standard "
            "errors and tests mean nothing. Merge or drop those levels, or penalise the term "
            '(bs="re", bs="ts" or select=True).'
        )
    if not model.convergence.converged:
        yield ConvergenceWarning(
            f"The fit did not converge: {model.convergence.message}. Do not rely on its numbers. See "
            'model.convergence; method="REML", a simpler model or another link often helps.'
        )
