"""Variables such as ``poly(x, 2)`` and ``ns(x, 3)``, as curves along their argument."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...formula.calls import Call, bind
from ...formula.expression import deparse, unbracketed
from ...formula.model import Formula
from ...formula.signatures import SPLINES
from ...linalg.arrays import Array
from ..spec import FrameSpec, Learned, Recurrence, RegressionSpline
from . import polynomials, splines

CURVES = ("poly", "scale", *SPLINES)


def curve_columns(call: Call, state: Learned | None, x: Array) -> Array:
    """The columns at ``x``, of shape (n, width). Raw powers have no state."""
    if isinstance(state, RegressionSpline):
        return splines.evaluate(state, x)
    if isinstance(state, Recurrence):
        return polynomials.evaluate(state, x)
    return x[:, None] ** np.arange(1, polynomials.degree_of(call.options) + 1)


@dataclass(frozen=True)
class Curve:
    """One such variable of a fitted model."""

    argument: str
    """The name of the argument's column, or the text of its expression."""
    call: Call
    state: Learned | None

    def at(self, x: Array) -> Array:
        """The variable's columns, of shape (n, width)."""
        return curve_columns(self.call, self.state, x)

    def inverse(self, values: Array) -> Array:
        """The argument, from the variable's values of shape (n,) or (n, width).

        A polynomial needs only its first column.
        """
        columns = values[:, None] if values.ndim == 1 else values
        if isinstance(self.state, RegressionSpline):
            return splines.invert(self.state, columns)
        if isinstance(self.state, Recurrence):
            slope = self.state.norms[0] / self.state.first
            return self.state.centres[0] + slope * columns[:, 0]
        return columns[:, 0]

    def extent(self, first_column: tuple[float, float]) -> tuple[float, float]:
        """The argument's range in the training data, given that of the first column."""
        if isinstance(self.state, RegressionSpline):
            return self.state.extent
        low, high = self.inverse(np.array(first_column))
        return float(low), float(high)


def curves_among(
    labels: Iterable[str], formula: Formula, spec: FrameSpec
) -> dict[str, Curve]:
    """Those of some variables that are curves, by their labels."""
    curves = {}
    for label in labels:
        node = unbracketed(formula.expressions[label])
        if node.kind != "call" or (call := bind(node)).function not in CURVES:
            continue
        argument = unbracketed(call.operands[0])
        name = argument.value if argument.kind == "name" else deparse(argument)
        if name not in spec.factors:
            curves[label] = Curve(name, call, spec.learned.get(deparse(node)))
    return curves
