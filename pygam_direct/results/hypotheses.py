"""Tests of linear constraints on the coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..errors import GAMError
from ..inference.significance.hypotheses import Estimates, estimates
from ..linalg.threads import contained
from .state import FittedState

if TYPE_CHECKING:
    from statsmodels.stats.contrast import ContrastResults


class HypothesisMethods(FittedState):
    """As in statsmodels, with the distributions of the summary."""

    @contained
    def t_test(
        self, r_matrix: Any, *, cov_p: Any = None, unconditional: bool = False
    ) -> ContrastResults:
        """Test each of some linear constraints: by z, or t where the scale is estimated.

        Parameters
        ----------
        r_matrix : str, list of str, array_like or tuple
            Text such as ``"fac[T.b] - fac[T.c] = 0"``, with commas between constraints; a
            matrix R, to test Rβ = 0; or a pair (R, values).
        cov_p : DataFrame, optional
            The covariance to use, such as ``cov_params("sandwich")``.
        unconditional : bool
            Use the corrected covariance.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            It also has ``to_latex()``, ``to_markdown()`` and ``to_html()``.

        Examples
        --------
        >>> from pygam_direct import datasets, gam
        >>> model = gam("weight ~ diet + s(day)", datasets.load("chicks"), method="REML")
        >>> print(f"{model.t_test('diet[T.C] = diet[T.D]').pvalue:.2f}")
        0.18
        """
        from ..report.tables.constraint_tests import t_test

        return t_test(self._model, self._estimates(r_matrix, cov_p, unconditional))

    @contained
    def wald_test(
        self, r_matrix: Any, *, cov_p: Any = None, unconditional: bool = False
    ) -> ContrastResults:
        """Test some linear constraints together: by χ², or F where the scale is estimated.

        Parameters
        ----------
        r_matrix, cov_p, unconditional
            As in `t_test`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            As from `t_test`.
        """
        from ..report.tables.constraint_tests import wald_test

        return wald_test(self._model, self._estimates(r_matrix, cov_p, unconditional))

    def _estimates(
        self, constraints: Any, covariance: Any, unconditional: bool
    ) -> Estimates:
        if unconditional and covariance is not None:
            raise GAMError("cov_p and unconditional each choose the covariance. Give one.")
        return estimates(self._model_for(unconditional), constraints, covariance)
