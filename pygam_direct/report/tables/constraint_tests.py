"""Tests of constraints as statsmodels' results. Importing this loads statsmodels."""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.stats.contrast import ContrastResults

from ...inference.model import Model
from ...inference.significance.hypotheses import Estimates
from .frames import PaperFrame


class ConstraintTest(ContrastResults):
    """statsmodels' results, which also write themselves for a paper."""

    constraints: list[str]
    """Those of a t test, written out."""

    def to_latex(self, **options: Any) -> Any:
        """Write a LaTeX ``table``. It takes ``caption``, ``label`` and ``digits``."""
        return self._table().to_latex(**options)

    def to_markdown(self, **options: Any) -> Any:
        """Write a pipe table. It takes ``digits``."""
        return self._table().to_markdown(**options)

    def to_html(self, **options: Any) -> Any:
        """Write a fragment of HTML. It takes ``digits``."""
        return self._table().to_html(**options)

    def _table(self) -> PaperFrame:
        test = {"statistic": np.ravel(self.statistic), "p_value": np.ravel(self.pvalue)}
        if self.effect is None:
            df = self.df_num if self.distribution == "F" else self.df_denom
            return PaperFrame({"df": [df], **test}, index=[self.distribution])
        lower, upper = self.conf_int().T
        return PaperFrame(
            {"fit": self.effect, "se": self.sd, "lower": lower, "upper": upper, **test},
            index=self.constraints,
        )


def t_test(model: Model, estimates: Estimates) -> ConstraintTest:
    """Each constraint by itself: z, or t where the scale is estimated."""
    sd = np.sqrt(estimates.covariance.diagonal())
    statistic = (estimates.effect - estimates.values) / sd
    known = {"effect": estimates.effect, "sd": sd, "df_denom": model.df_resid}
    if model.scale_known:
        test = ConstraintTest(statistic=statistic, distribution="norm", **known)
    else:
        test = ConstraintTest(t=statistic, **known)
    test.constraints = estimates.labels
    return test


def wald_test(model: Model, estimates: Estimates) -> ConstraintTest:
    """All the constraints together: χ², or F where the scale is estimated."""
    statistic, df = estimates.wald()
    if model.scale_known:
        return ConstraintTest(
            chi2=statistic,
            statistic=statistic,
            df_denom=df,
            distribution="chi2",
            distargs=(df,),
        )
    return ConstraintTest(F=statistic / df, df_num=df, df_denom=model.df_resid)
