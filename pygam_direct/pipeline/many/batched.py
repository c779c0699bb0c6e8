"""Fit responses together by the batched engine, and make each the model of a single fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...design.coordinates import Coordinates
from ...design.rows import LocalRows
from ...families import Family, gaussian
from ...families.exponential.continuous import Gaussian
from ...families.exponential.counts import Binomial, Poisson
from ...families.extended.negative_binomial import (
    EstimatedNegativeBinomial,
    NegativeBinomial,
)
from ...families.links import Identity, Log, Logit
from ...families.stacked import StackedObservations
from ...fitting.control import Control
from ...fitting.many.design import SharedMatrix
from ...fitting.many.fit import BatchFit, fit_batch
from ...fitting.many.likelihood import BatchLikelihood
from ...fitting.many.newton import RECORDED
from ...fitting.many.stacks import transposed
from ...fitting.many.start import BatchProblem
from ...fitting.objective import DEAR_PASS
from ...fitting.search.newton import MINIMUM
from ...frame.training import TrainingFrame
from ...inference.checks.convergence import Convergence
from ...inference.correction import Uncertainty
from ...inference.estimands.inputs import summarise_data
from ...inference.model import Model, Statistics
from ...inference.posterior import Posterior
from ...inference.training import Training
from ...linalg.arrays import Array
from ...linalg.dense_factor import DenseFactor
from ..dense import prepare_dense
from ..options import Options
from ..prepared import Layout
from ..redundancy import identified
from .measures import RowSummaries, measure
from .study import Study

TUNED_LINKS = {
    Gaussian: Identity,
    Poisson: Log,
    Binomial: Logit,
    NegativeBinomial: Log,
    EstimatedNegativeBinomial: Log,
}
"""The families whose formulas broadcast over responses, each under one link."""

TUNED_CRITERIA = ("REML", "ML", "GCV", "UBRE", "GACV")

MOST_COEFFICIENTS = 80
"""With more, a single fit already spends its time in BLAS and not in Python."""

BATCH_ENTRIES = 2**18
"""Of a value for each row and response. Larger batches leave the cache, and smaller ones
spend their time in Python."""

MATRIX_ENTRIES = 2**20
"""Of a q × q matrix for each parameter and response."""


@dataclass(frozen=True, eq=False)
class BatchDesign:
    """A design in the form that the batched engine takes."""

    layout: Layout
    coordinates: Coordinates
    matrix: SharedMatrix
    weights: Array
    dropped: int
    summaries: RowSummaries
    rows: Training

    @property
    def batch_size(self) -> int:
        """The most responses to fit together."""
        matrices = (len(self.layout.sp) + 1) * self.matrix.size**2
        return max(min(BATCH_ENTRIES // self.matrix.count, MATRIX_ENTRIES // matrices), 1)


def is_tuned(options: Options) -> bool:
    """Whether the batched engine has this family and these options."""
    family = options.family
    kind = type(family)
    if kind not in TUNED_LINKS or type(family.link) is not TUNED_LINKS[kind]:
        return False
    control = replace(options.control, tolerance=Control.tolerance)
    if options.criterion not in ("REML", "ML") and not family.canonical:
        return False
    return (
        options.criterion in TUNED_CRITERIA and options.rho is None and control == Control()
    )


def batch_design(study: Study, frame: TrainingFrame, layout: Layout) -> BatchDesign | None:
    """The design for batches, unless the model is one for the careful engine alone."""
    options = study.options
    active = frame.weighted()
    size = layout.terms.size
    if not is_tuned(options) or any(s.shape for s in study.formula.predictor.smooths):
        return None
    tabulate = not options.family.quadratic
    if not 0 < size <= MOST_COEFFICIENTS or len(active) <= size:
        return None
    # Here a single fit spends its time on the rows too, and gam takes another path.
    if tabulate and len(active) * size**2 > DEAR_PASS:
        return None

    # The coordinates do not depend on the response, for which the rows' numbers stand in.
    plain = replace(options, family=gaussian(), scale=1.0)
    prepared = prepare_dense(study.formula, frame, plain, None, None, layout)
    setting, redundant = identified(prepared, plain, None)
    coordinates = setting.coordinates
    if len(redundant) or coordinates.groups or coordinates.penalties.overlaps:
        return None
    assert isinstance(setting.rows, LocalRows)
    (block,) = setting.rows.blocks
    matrix = SharedMatrix(block.matrix.transposed_rows(slice(None)), block.offset, tabulate)
    summaries = RowSummaries.of(frame, layout.terms)
    return BatchDesign(
        layout,
        coordinates,
        matrix,
        active.weights,
        frame.dropped,
        summaries,
        Training(frame),
    )


def fit_together(
    study: Study, design: BatchDesign, y: Array, families: Sequence[Family]
) -> dict[int, tuple[Model, Statistics]]:
    """The fits of those rows of ``y`` that the batch settles.

    ``families`` have each been started on their response, and differ only in parameters.
    """
    options = study.options
    data = StackedObservations(y, design.weights)
    parameters = np.array([family.parameters for family in families])
    likelihood = BatchLikelihood(design.matrix, data, families[0], parameters)
    problem = BatchProblem(
        likelihood=likelihood,
        parameter_bounds=np.array([family.parameter_bounds for family in families]),
        penalties=design.coordinates.penalties,
        sp=design.layout.sp,
        criterion=options.criterion,
        gamma=options.gamma,
        scale=options.scale,
        tolerance=options.control.tolerance,
        transforms=design.coordinates.dense_transforms,
    )
    try:
        fit = fit_batch(problem)
    except np.linalg.LinAlgError:  # which does not say whose matrix overflowed
        return {}
    if not fit.settled.any():
        return {}

    settled = np.flatnonzero(fit.settled)
    points = fit.descents.points
    own = parameters.shape[1]
    likelihood = replace(likelihood, parameters=points.x[:, :own]).select(settled)
    df_resid = design.matrix.count - fit.edf[settled]
    measures = measure(
        likelihood, fit.beta[settled], df_resid, options.scale, design.summaries
    )
    hessians = _profiled(points.hessian[settled] * points.unit[settled, None, None], own)
    fits = {}
    data_summary = None
    for r, measured, hessian in zip(settled.tolist(), measures, hessians, strict=True):
        model = Model(
            texts=(study.formula.text,),
            spec=design.layout.spec,
            terms=design.layout.terms,
            family=families[r].with_parameters(points.x[r, :own]),
            posterior=_posterior(fit, r, design.coordinates),
            convergence=_convergence(fit, r, hessian, design.layout.terms.sp_names),
            method=options.method,
            criterion=options.criterion,
            gamma=options.gamma,
            score=float(points.score[r]),
            scale=measured.scale,
            scale_known=options.scale is not None,
            deviance=measured.deviance,
            nobs=design.matrix.count,
            dropped=design.dropped,
        )
        data_summary = data_summary or summarise_data(
            model, design.rows
        )  # the same for all
        fits[r] = (model, replace(measured.statistics, data=data_summary))
    return fits


def _posterior(fit: BatchFit, r: int, coordinates: Coordinates) -> Posterior:
    points = fit.descents.points
    uncertainty = None
    if fit.is_marginal:
        scale = None if np.isnan(points.scale[r]) else float(points.scale[r])
        hessian = points.joint_hessian[r]
        uncertainty = Uncertainty(hessian, points.directions[r], fit.free, scale)
    return Posterior(
        beta=fit.beta[r],
        factor=DenseFactor(np.ascontiguousarray(fit.root[r])),
        H=fit.information[r],
        sp=fit.sp[r],
        coordinates=coordinates,
        redundant=fit.free[:0],
        uncertainty=uncertainty,
    )


def _profiled(hessians: Array, own: int) -> Array:
    """Each Hessian in the log smoothing parameters, the family's own being profiled out."""
    mixed = hessians[:, :own, own:]
    inverses = np.linalg.pinv(hessians[:, :own, :own], hermitian=True)
    through_own = transposed(mixed) @ inverses @ mixed
    profiled = hessians[:, own:, own:] - through_own
    return (profiled + transposed(profiled)) / 2


def _convergence(fit: BatchFit, r: int, hessian: Array, sp_names: list[str]) -> Convergence:
    points = fit.descents.points
    own = points.x.shape[1] - len(fit.free)
    steps = fit.descents.history[r, : fit.descents.steps[r]]
    return Convergence(
        converged=True,
        message=MINIMUM,
        inner_iterations=int(fit.inner_iterations[r]),
        passes=int(fit.passes[r]),
        _names=tuple(sp_names[k] for k in fit.free),
        _gradient=points.gradient[r, own:] * points.unit[r],
        _hessian=hessian,
        _steps=np.delete(steps, slice(RECORDED, RECORDED + own), axis=1),
    )
