"""What a formula says, once it has been read."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import Any

from .context import comparable
from .expression import Expression

SCHEMES = ("treatment", "SAS", "sum", "helmert", "poly")
"""Of contrasts, as R names them after ``contr.``."""

_XT_NAMES = frozenset(
    ("bs", "nb", "polys", "penalty", "bnd", "nmax", "max.knots", "seed", "sumConv")
)
"""The entries of ``xt`` that mgcv's bases read."""


@dataclass(frozen=True, eq=False)
class SmoothSpec:
    """One call of ``s``, ``te``, ``ti`` or ``t2``.

    Variables are labels of the formula's ``expressions``. An option that was left out is
    ``None``.
    """

    kind: str
    variables: tuple[str, ...]
    source: str = ""
    """The call as the user wrote it, for messages."""
    bs: tuple[str, ...] | None = None
    k: tuple[int, ...] | None = None
    m: tuple[tuple[float, ...], ...] | None = None
    """For ``s``, one group: ``m=c(2, 3)`` is ``((2, 3),)``. For a product, one group for
    each margin or one for all: ``m=c(2, 3)`` is ``((2,), (3,))``, and
    ``m=list(c(2, 1), 3)`` is ``((2, 1), (3,))``. ``NA`` is NaN."""
    d: tuple[int, ...] | None = None
    by: str | None = None
    fx: tuple[bool, ...] | None = None
    sp: tuple[float, ...] | None = None
    id: str | None = None
    pc: tuple[float, ...] | None = None
    shape: tuple[str, ...] | None = None
    xt: Any = None
    """As it was written: a dict for a list with names, a list for one without. Arrays,
    frames and geometries are the user's own objects. Bases read ``margin_xt``."""
    full: bool | None = None
    ord: tuple[int, ...] | None = None
    mc: tuple[bool, ...] | None = None
    np: bool | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SmoothSpec) and self.key == other.key

    def __hash__(self) -> int:
        return hash((self.kind, self.variables, self.by))

    @property
    def key(self) -> Hashable:
        """Equal for two calls that ask for the same smooth, however they are spelt."""
        names = [option.name for option in fields(self) if option.name != "source"]
        return comparable([getattr(self, name) for name in names])

    @property
    def margin_count(self) -> int:
        """The number of marginal bases, which is one for ``s``."""
        return 1 if self.kind == "s" else len(self.d or self.variables)

    @property
    def margin_xt(self) -> list[Any]:
        """The ``xt`` of each margin. A product takes one for all, or a list of them."""
        count = self.margin_count
        if self.kind != "s" and isinstance(self.xt, list):
            return self.xt * count if len(self.xt) == 1 else self.xt
        # As in mgcv, a list with an entry for each margin may have names of its own.
        one_each = isinstance(self.xt, dict) and len(self.xt) == count > 1
        if one_each and _XT_NAMES.isdisjoint(self.xt):
            return list(self.xt.values())
        return [self.xt] * count

    @property
    def label(self) -> str:
        """``s(x)`` or ``te(lon,lat)``, before any ``by``."""
        return f"{self.kind}({','.join(self.variables)})"


@dataclass(frozen=True)
class Contrasts:
    """How ``C()`` asks for a factor to be coded."""

    scheme: str
    """One of ``SCHEMES``."""
    base: str | int | None = None
    """The reference of treatment coding: a level, or as in R its position from one."""
    count: int | None = None
    """R's ``how.many``: only this many of the contrasts get a column."""
    level_count: int | None = None
    """The number of levels that the formula expects, as in ``contr.sum(3)``."""


@dataclass(frozen=True)
class Predictor:
    """The terms of one linear predictor, by the labels of their variables."""

    intercept: bool
    terms: tuple[tuple[str, ...], ...]
    """Parametric terms in R's order, each the variables that it multiplies."""
    smooths: tuple[SmoothSpec, ...]
    offsets: tuple[str, ...]
    contrasts: dict[str, Contrasts] = field(default_factory=dict, hash=False)
    """By the label of each factor for which ``C()`` names any."""


@dataclass(frozen=True)
class Formula:
    """A model formula."""

    text: str
    response: tuple[str, ...]
    """One label; two for ``cbind(successes, failures)``; or one for each of a list."""
    predictor: Predictor
    """For a list of formulas, the terms of them all."""
    expressions: dict[str, Expression]
    """The tree behind every label above."""
    doubts: tuple[str, ...] = ()
    """Warnings, for the time of fitting, about parts that are valid but do nothing."""
    censored: bool = False
    """Whether ``cbind`` holds the limits of a censored value, and not counts of trials."""
    survival: bool = False
    """Whether the response is a time to an event, and then any stratum."""
    status: str | None = None
    """The label of the second argument of ``Surv()``."""
    predictors: tuple[Predictor, ...] = ()
    texts: tuple[str, ...] = ()
    """These two have an entry for each of a list of formulas, and else are empty."""

    def padded(self, count: int) -> list[Predictor]:
        """At least ``count`` predictors. Each that a list leaves off its end is ``~ 1``."""
        missing = count - len(self.predictors)
        return [*self.predictors, *[Predictor(True, (), (), ())] * missing]

    @property
    def is_cbind(self) -> bool:
        """Whether the response is two numbers in ``cbind``."""
        return len(self.response) == 2 and not self.predictors and not self.survival

    @property
    def counts_trials(self) -> bool:
        """Whether the response is ``cbind(successes, failures)``."""
        return self.is_cbind and not self.censored
