"""A fitted model as plain data, which holds no row of the table that it was fitted to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..design.several import StackedTerms
from ..design.terms import Terms
from ..families import DistributionalFamily, Family
from ..families.distributional.parameter import ParameterFamily
from ..families.links import Identity
from ..formula.lists import parse_list
from ..formula.model import Formula
from ..formula.parse import parse
from ..formula.survival import as_survival
from ..frame.spec import FrameSpec
from ..linalg.arrays import Array
from .checks.convergence import Convergence
from .data_summary import DataSummary
from .posterior import Posterior
from .unconstrained import Unconstrained


@dataclass(frozen=True)
class Model:
    """All that prediction needs."""

    texts: tuple[str, ...]
    """The formula, or each of a list, as it was written."""
    spec: FrameSpec
    terms: Terms
    family: Family
    posterior: Posterior
    convergence: Convergence
    method: str
    """As the user names it: GCV.Cp, GACV.Cp, REML or ML."""
    criterion: str
    """What was minimised: UBRE, GCV, GACV, REML or ML."""
    gamma: float
    score: float
    scale: float
    scale_known: bool
    deviance: float
    nobs: int
    dropped: int
    """Rows left out for missing values."""
    rho: float | None = None
    rho_estimated: bool = False
    unconstrained: Unconstrained | None = None
    """Where a shape constraint binds, under REML or ML."""

    @property
    def text(self) -> str:
        """The formulas on one line."""
        return "; ".join(self.texts)

    @cached_property
    def formula(self) -> Formula:
        family = self.family
        if isinstance(family, DistributionalFamily):
            return parse_list(self.texts, family.responses)
        if isinstance(family, ParameterFamily):
            whole = parse_list(self.texts, family.whole.responses)
            return replace(whole, predictor=whole.padded(family.number + 1)[family.number])
        formula = parse(self.text)
        return as_survival(formula) if family.is_survival else formula

    @cached_property
    def predictors(self) -> tuple[Model, ...]:
        """Each linear predictor as a model of its own, with the posterior of all."""
        if not isinstance(self.terms, StackedTerms):
            return (self,)
        whole: object = self.family
        assert isinstance(whole, DistributionalFamily)
        return tuple(
            replace(
                self, terms=view, family=ParameterFamily(Identity(), whole=whole, number=k)
            )
            for k, view in enumerate(self.terms.views)
        )

    def predictor_with(self, label: str) -> Model:
        """The one of `predictors` that has a term."""
        return self.predictors[self.terms.predictor_of(label)]

    @property
    def sp(self) -> Array:
        """The smoothing parameters, without the floors that ``min_sp`` adds to them."""
        return self.posterior.sp[: len(self.terms.reported_sp_names)]

    @cached_property
    def edf_total(self) -> float:
        return float(self.posterior.edf.sum())

    @property
    def df_resid(self) -> float:
        return self.nobs - self.edf_total

    @cached_property
    def standard_errors(self) -> Array:
        """NaN for a redundant coefficient."""
        errors = np.sqrt(self.scale * self.posterior.variances)
        errors[self.posterior.redundant] = np.nan
        return errors

    @property
    def smooth_edf(self) -> Array:
        """The edf of each smooth."""
        return self.by_smooth(self.posterior.edf)

    def by_smooth(self, values: Array) -> Array:
        """Add up values of the engine's coefficients over each smooth."""
        sections = (self.posterior.coordinates.of(s.label) for s in self.terms.smooths)
        return np.array([values[section.internal].sum() for section in sections])


@dataclass(frozen=True)
class Fingerprint:
    """Sums that tell if two models share rows, responses and weights, in any order."""

    moments: tuple[float, ...]
    """Of the weighted responses."""
    by_index: float | None
    """The responses' correlation with a hash of their index labels; ``None`` for rows not
    held in memory."""
    by_variable: dict[str, float]
    """Their correlation with each variable, which recognises the same rows under another
    index."""

    def matches(self, other: Fingerprint) -> bool:
        """Whether nothing tells the two apart."""
        if not np.allclose(self.moments, other.moments, rtol=1e-10, atol=0):
            return False
        if (
            self.by_index is None
            or other.by_index is None
            or abs(self.by_index - other.by_index) < 1e-10
        ):
            return True
        shared = self.by_variable.keys() & other.by_variable.keys()
        return bool(shared) and all(
            abs(self.by_variable[v] - other.by_variable[v]) < 1e-10 for v in shared
        )


@dataclass(frozen=True)
class TypicalValues:
    """Where the variables are held while another is varied."""

    medians: dict[str, tuple[float, ...]]
    """Of each numeric variable, with an entry for each of its columns."""
    commonest: dict[str, str]
    """The level of each factor that has the most rows."""
    offset: float
    """The median of the sum of the offsets."""


@dataclass(frozen=True)
class Goodness:
    """What a summary needs from the rows. It is computed on first use."""

    llf: float
    null_deviance: float
    r2_adj: float


@dataclass(frozen=True)
class Statistics(Goodness):
    """With what plots, comparisons and files need from them."""

    extents: dict[str, tuple[float, float]]
    """The least and greatest value of each numeric variable."""
    fingerprint: Fingerprint
    typical: TypicalValues | None = None
    """``None`` for a model that was saved in format 1."""
    data: DataSummary | None = None
    """Filled in only for a file, since the rows can give it."""


def statistics_of_predictor(predictor: Model, statistics: Statistics) -> Statistics:
    """With the typical offset of one of `Model.predictors`, where there are several."""
    typical = statistics.typical
    if typical is None or not isinstance(predictor.family, ParameterFamily):
        return statistics
    offset = sum(typical.medians[label][0] for label in predictor.terms.offsets)
    return replace(statistics, typical=replace(typical, offset=float(offset)))


def information_criteria(model: Model, goodness: Goodness) -> tuple[float, float, float]:
    """The degrees of freedom that the likelihood is charged for, AIC and BIC."""
    extra = len(model.family.parameters) + (not model.scale_known) + model.rho_estimated
    df = model.posterior.corrected_edf(model.scale) + extra
    return (
        df,
        2 * (df - goodness.llf),
        float(np.log(model.nobs) * df - 2 * goodness.llf),
    )
