"""What a formula says, once it has been read."""

from __future__ import annotations

from dataclasses import dataclass

from .expression import Expression


@dataclass(frozen=True)
class SmoothSpec:
    """One call of ``s``, ``te``, ``ti`` or ``t2``.

    Variables are labels of the formula's ``expressions``. An option that was left out is ``None``.
    """

    kind: str
    variables: tuple[str, ...]
    source: str = ""
    """The call as the user wrote it, for messages."""
    bs: tuple[str, ...] | None = None
    k: tuple[int, ...] | None = None
    m: tuple[tuple[float, ...], ...] | None = None
    """For ``s``, one group: ``m=c(2, 3)`` is ``((2, 3),)``. For a product, one group for each margin or
    one for all: ``m=c(2, 3)`` is ``((2,), (3,))``, and ``m=list(c(2, 1), 3)`` is ``((2, 1), (3,))``.
    ``NA`` is NaN."""
    d: tuple[int, ...] | None = None
    by: str | None = None
    fx: tuple[bool, ...] | None = None
    sp: tuple[float, ...] | None = None
    id: str | None = None
    pc: tuple[float, ...] | None = None
    shape: tuple[str, ...] | None = None

    @property
    def label(self) -> str:
        """``s(x)`` or ``te(lon,lat)``, before any ``by``."""
        return f"{self.kind}({','.join(self.variables)})"


@dataclass(frozen=True)
class Predictor:
    """The terms of one linear predictor, by the labels of their variables."""

    intercept: bool
    terms: tuple[tuple[str, ...], ...]
    """Parametric terms in R's order, each the variables that it multiplies."""
    smooths: tuple[SmoothSpec, ...]
    offsets: tuple[str, ...]


@dataclass(frozen=True)
class Formula:
    """A model formula."""

    text: str
    response: tuple[str, ...]
    """One label, or two for ``cbind(successes, failures)``."""
    predictor: Predictor
    expressions: dict[str, Expression]
    """The tree behind every label above."""
    doubts: tuple[str, ...] = ()
    """Warnings, for the time of fitting, about parts that are valid but do nothing."""
