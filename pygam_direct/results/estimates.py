"""What was fitted, the coefficients, and the measures of fit."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GAMError, choose, flag, probability
from ..families import Family
from ..inference.checks.convergence import Convergence
from ..inference.components import variance_components
from ..inference.covariance import widest
from ..inference.model import information_criteria
from ..inference.newdata import require_room
from ..inference.rowwise.sandwich import sandwich
from ..inference.significance.terms import critical_value
from ..inference.summary import summarise
from ..linalg.threads import contained
from ..report.tables.summary import Summary
from .state import FittedState


class EstimateMethods(FittedState):
    """The numbers of the model as a whole."""

    # What was fitted

    @property
    def formula(self) -> str:
        """The formula, as it was written."""
        return self._model.text

    @property
    def family(self) -> Family:
        """The family; its ``theta`` holds any parameters that were estimated."""
        return self._model.family

    @property
    def method(self) -> str:
        """``"GCV.Cp"``, ``"GACV.Cp"``, ``"REML"`` or ``"ML"``."""
        return self._model.method

    @property
    def score(self) -> float:
        """The minimised criterion, as mgcv reports it."""
        return self._model.score

    @property
    def rho(self) -> float | None:
        """The AR(1) coefficient, or ``None``."""
        return self._model.rho

    @property
    def converged(self) -> bool:
        """Whether the fit ended at a minimum of the criterion."""
        return self._model.convergence.converged

    @property
    def convergence(self) -> Convergence:
        """``iterations``, ``message``, ``gradient``, ``hessian`` and ``trace``."""
        return self._model.convergence

    # Coefficients

    @property
    def params(self) -> pd.Series:
        """The coefficients, by name."""
        return pd.Series(
            self._model.posterior.coefficients.copy(),
            index=self._model.terms.names,
            name="params",
        )

    @property
    def bse(self) -> pd.Series:
        """Their Bayesian standard errors; NaN for a redundant coefficient."""
        return pd.Series(
            self._model.standard_errors.copy(), index=self._model.terms.names, name="bse"
        )

    @contained
    def cov_params(
        self, kind: str = "bayesian", *, groups: Any = None, terms: Any = None
    ) -> pd.DataFrame:
        """The covariance matrix of the coefficients.

        Parameters
        ----------
        kind : {"bayesian", "frequentist", "corrected", "sandwich"}
            ``"corrected"`` adds the uncertainty of the smoothing parameters, and needs REML
            or ML. ``"sandwich"`` is robust to a wrong variance, and needs the rows.
        groups : str or array_like, optional
            Make the sandwich robust to dependence within these groups: a column of the
            model, or a label for each row of the fit.
        terms : str or list of str, optional
            Give only the block of these terms' coefficients.

        Returns
        -------
        DataFrame
            By coefficient name. A redundant coefficient, being fixed at zero, has a row of
            zeros.
        """
        kind = choose("kind", kind, ["bayesian", "frequentist", "corrected", "sandwich"])
        if groups is not None and kind != "sandwich":
            raise GAMError(
                "groups is for the robust covariance. Use "
                'cov_params("sandwich", groups=...).'
            )
        model = self._model
        labels = model.terms.by_label if terms is None else model.terms.expand(terms)
        positions = model.terms.positions(dict.fromkeys(labels))
        cure = "Ask for a smaller block with cov_params(terms=[...]), or use bse."
        require_room(model, len(positions), len(positions), cure)
        if kind == "sandwich":
            covariance = sandwich(model, self._training(), positions, groups)
        elif kind == "corrected":
            covariance = widest(model).posterior.covariance(kind, self.scale, positions)
        else:
            covariance = model.posterior.covariance(kind, self.scale, positions)
        names = [model.terms.names[position] for position in positions]
        return pd.DataFrame(covariance, index=names, columns=names)

    def conf_int(self, alpha: float = 0.05, *, unconditional: bool = False) -> pd.DataFrame:
        """Limits for the coefficients, which agree with the summary's z or t tests.

        Parameters
        ----------
        alpha : float
            One minus the level.
        unconditional : bool
            Use the corrected covariance, and not the summary's.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, by coefficient name.
        """
        errors = self.bse
        if flag("unconditional", unconditional):
            errors = pd.Series(self._corrected.corrected_errors(), errors.index)
        half = critical_value(self._model, probability("alpha", alpha)) * errors
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

    @property
    def sp(self) -> pd.Series:
        """The smoothing parameters, by penalty, in mgcv's order and on its scale."""
        names = self._model.terms.reported_sp_names
        return pd.Series(self._model.sp.copy(), names, name="sp")

    @property
    def edf(self) -> pd.Series:
        """The effective degrees of freedom of each smooth."""
        values = np.maximum(self._model.by_smooth(self._model.posterior.edf), 0.0)
        return pd.Series(
            values, index=[smooth.label for smooth in self._model.terms.smooths], name="edf"
        )

    @contained
    def variance_components(self, *, level: float = 0.95) -> pd.DataFrame:
        """The smoothing parameters as standard deviations, for the unscaled penalties.

        Parameters
        ----------
        level : float
            Of the limits, which need REML or ML and are NaN otherwise.

        Returns
        -------
        DataFrame
            ``std_dev``, ``lower`` and ``upper`` by penalty, with a last row ``scale`` if
            that is estimated.
        """
        return variance_components(self._model, probability("level", level))

    # Measures of fit

    @property
    def edf_total(self) -> float:
        """The effective degrees of freedom of the whole model."""
        return self._model.edf_total

    @property
    def df_resid(self) -> float:
        """``nobs`` less ``edf_total``."""
        return self._model.df_resid

    @property
    def nobs(self) -> int:
        """The number of complete rows with positive weight."""
        return self._model.nobs

    @property
    def rank(self) -> int:
        """The number of coefficients that the data and penalties determine."""
        return int(self._model.posterior.factor.rank)

    @property
    def scale(self) -> float:
        """The scale parameter, known or estimated."""
        return self._model.scale

    @property
    def deviance(self) -> float:
        """The deviance, without the penalty."""
        return self._model.deviance

    @property
    def null_deviance(self) -> float:
        """The deviance of the model with only an intercept and the offsets."""
        return self._goodness.null_deviance

    @property
    def llf(self) -> float:
        """The log likelihood; NaN for a quasi family."""
        return self._goodness.llf

    @cached_property
    @contained
    def _criteria(self) -> tuple[float, float, float]:
        return information_criteria(self._model, self._goodness)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Under REML and ML it allows for the uncertainty of λ."""
        return self._criteria[1]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the same degrees of freedom as ``aic``."""
        return self._criteria[2]

    @contained
    def summary(self) -> Summary:
        """The tables of coefficients and terms, with the measures of fit.

        Returns
        -------
        Summary
            It shows itself in a terminal or notebook, and has ``parametric``, ``terms``,
            ``smooth``, ``r2_adj``, ``deviance_explained``, ``to_latex()``, ``to_html()``
            and ``to_markdown()``.
        """
        return Summary(**vars(summarise(self._model, self._goodness)))
