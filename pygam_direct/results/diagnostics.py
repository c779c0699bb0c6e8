"""Residuals and checks."""

from __future__ import annotations

import pandas as pd

from ..errors import choose, flag
from ..inference import training
from ..inference.basis_check import basis_table
from ..inference.concurvity import concurvity_table
from ..inference.seeds import generator
from ..linalg.threads import contained
from ..report.tables.check import Check
from .state import FittedState


class DiagnosticMethods(FittedState):
    """Whether the model suits its rows."""

    @contained
    def residuals(self, type: str = "deviance", *, seed: int | None = None) -> pd.Series:
        """The residuals, with the index of the rows used.

        Parameters
        ----------
        type : {"deviance", "pearson", "response", "working", "quantile"}
            Quantile residuals are independent and standard normal under the model. They
            are randomised where it is discrete, and whitened where it has AR(1) errors.
        seed : int, optional
            For that randomisation, which is reproducible without one.

        Returns
        -------
        Series
        """
        kind = choose("residual type", type, training.RESIDUALS)
        return training.all_residuals(self._model, self._training(), kind, seed)

    @contained
    def check(self, *, seed: int | None = None) -> Check:
        """Report on convergence, and on whether each basis is large enough.

        Parameters
        ----------
        seed : int, optional
            For the test of each basis, which is reproducible without one.

        Returns
        -------
        Check
            It shows itself, with what to do next. ``basis`` is a frame of ``k``, ``edf``,
            ``k_index`` and ``p_value`` by smooth.
        """
        return Check(
            self._model.convergence,
            basis_table(self._model, self._training(), generator(seed)),
        )

    @contained
    def concurvity(self, pairwise: bool = False) -> pd.DataFrame:
        """How far each term could be replaced by the others, from 0 to 1.

        Parameters
        ----------
        pairwise : bool
            Compare each term with each other one, and not with all the rest together.

        Returns
        -------
        DataFrame
            ``worst``, ``observed`` and ``estimate`` by term; if pairwise, by both terms.
        """
        return concurvity_table(self._model, self._training(), flag("pairwise", pairwise))
