"""One term at a time."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..errors import GAMError, flag, probability, whole_number
from ..inference.bands import Band
from ..inference.effects import partial
from ..inference.seeds import generator
from ..linalg.threads import contained
from ..report.tables.frames import for_paper
from .state import FittedState


class EffectMethods(FittedState):
    """Tables of a term, its derivatives and its differences."""

    @contained
    def partial_effect(
        self,
        term: str,
        at: Any = None,
        n: int = 200,
        level: float = 0.95,
        simultaneous: bool = False,
        *,
        seed: int | None = None,
        unconditional: bool = False,
        with_intercept: bool = False,
        reference: Any = None,
        exponentiate: bool = False,
    ) -> pd.DataFrame:
        """One term's share of the linear predictor.

        Parameters
        ----------
        term : str
            Its label.
        at : table, optional
            Where to evaluate it; by default on a grid. If the term's ``by`` column is
            absent, the smooth itself is given: at its own level, or for a multiplier of
            one.
        n : int
            The grid's points along each covariate. Three or more covariates get fewer.
        level : float
        simultaneous : bool
            Whether the band should cover the whole curve, and not each point, with that
            probability.
        seed : int, optional
            For the simulation behind a simultaneous band, which is reproducible without
            one.
        unconditional : bool
            Allow for the uncertainty of the smoothing parameters, and of which shape
            constraints bind. It needs REML or ML.
        with_intercept : bool
            Let the band of a centred smooth include the uncertainty of the overall mean.
            ``fit`` is unchanged, and so is the band of any other term.
        reference : dict, optional
            Values of covariates, such as ``{"temp": 20}``. The term's value there is taken
            off. A covariate that is left out follows each row.
        exponentiate : bool
            Give a rate, odds or hazard ratio. The link must be one that has such.

        Returns
        -------
        DataFrame
            The term's covariates, then ``fit``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from pygam_direct import datasets, gam
        >>> model = gam("weight ~ diet + s(day)", datasets.load("chicks"), method="REML")
        >>> model.partial_effect("s(day)", n=3, reference={"day": 0}).round()
            day    fit   se  lower  upper
        0   0.0    0.0  0.0    0.0    0.0
        1  10.0   75.0  5.0   65.0   85.0
        2  21.0  180.0  5.0  170.0  191.0
        """
        where = _where(at, n, level, simultaneous, seed)
        model = self._model_for(unconditional)
        options = self._effect_options(reference, exponentiate, with_intercept)
        found = model.terms.find(term)
        return for_paper(
            partial.partial_effect(model, self._statistics, found, options, *where)
        )

    @contained
    def random_effects(
        self, term: str, *, level: float = 0.95, unconditional: bool = False
    ) -> pd.DataFrame:
        """The estimated effect of each level of a random effect, or region of a map.

        Parameters
        ----------
        term : str
            The label of an ``re`` or ``mrf`` term. A slope is per unit of its covariate.
        level, unconditional
            As in `partial_effect`.

        Returns
        -------
        DataFrame
            ``fit``, ``se``, ``lower`` and ``upper``, indexed by level. Of several factors,
            it has the combinations that occur in the data.
        """
        band = Band(probability("level", level), False, generator(None))
        model = self._model_for(unconditional)
        return for_paper(partial.random_effects(model, model.terms.find(term), band))

    @contained
    def derivative(
        self,
        term: str,
        order: int = 1,
        *,
        at: Any = None,
        n: int = 200,
        level: float = 0.95,
        simultaneous: bool = False,
        variable: str | None = None,
        seed: int | None = None,
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """The slope or curvature of a smooth, on the link scale.

        Parameters
        ----------
        term, at, n, level, simultaneous, seed, unconditional
            As in `partial_effect`.
        order : {1, 2}
        variable : str, optional
            The covariate, where the smooth has several. The derivative is in the covariate
            as the smooth sees it: in ``log(x)`` for ``s(log(x))``, and per day for a date.

        Returns
        -------
        DataFrame
            As from `partial_effect`.
        """
        if whole_number("order", order, 1) > 2:
            raise GAMError(f"order must be 1 or 2, not {order}.")
        smooth = self._model.terms.find(term)
        where = _where(at, n, level, simultaneous, seed)
        model = self._model_for(unconditional)
        return for_paper(
            partial.derivative(model, self._statistics, smooth, order, variable, *where)
        )

    @contained
    def difference(
        self,
        term: str,
        other: str,
        *,
        at: Any = None,
        n: int = 200,
        level: float = 0.95,
        simultaneous: bool = False,
        seed: int | None = None,
        unconditional: bool = False,
    ) -> pd.DataFrame:
        """One ``by`` smooth less another, without the factor's parametric main effect.

        Parameters
        ----------
        term, other : str
            The labels of two smooths of the same covariates.
        at, n, level, simultaneous, seed, unconditional
            As in `partial_effect`.

        Returns
        -------
        DataFrame
            As from `partial_effect`.
        """
        find = self._model.terms.find
        where = _where(at, n, level, simultaneous, seed)
        model = self._model_for(unconditional)
        return for_paper(
            partial.difference(model, self._statistics, find(term), find(other), *where)
        )


def _where(
    at: Any, n: int, level: float, simultaneous: bool, seed: int | None
) -> tuple[Any, int, Band]:
    band = Band(
        probability("level", level), flag("simultaneous", simultaneous), generator(seed)
    )
    return at, whole_number("n", n, 2), band
