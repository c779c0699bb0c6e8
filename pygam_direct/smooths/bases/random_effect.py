"""Independent Gaussian random effects: ``re``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import DataError, warn
from ...frame.columns import Categorical, Column
from ...linalg.arrays import Array
from ...linalg.penalty import Penalty
from ..request import BasisKind, BasisRequest, Draft
from ..term import Basis, Indicators, Margin, numbers


@dataclass(frozen=True)
class Slope(Basis):
    """The covariate itself."""

    @property
    def size(self) -> int:
        return 1

    def evaluate(self, columns: Sequence[Column]) -> Array:
        return numbers(columns[0])[:, None].astype(float)


def _count(request: BasisRequest) -> int:
    return math.prod(
        len(column.levels) for column in request.columns if isinstance(column, Categorical)
    )


def build_random_effect(request: BasisRequest) -> Draft:
    """A coefficient for each combination of levels, the first varying fastest.

    Numeric covariates multiply the indicators. As in mgcv, ``k`` is ignored.
    """
    size = _count(request)
    margins: list[Margin] = []
    values: list[Array | None] = []
    for name, column in zip(request.variables[::-1], request.columns[::-1], strict=True):
        if isinstance(column, Categorical):
            margins.append(Margin((name,), Indicators(len(column.levels))))
            values.append(None)
            continue
        if not column.values.any():
            raise DataError(
                f"{request.label} cannot be estimated: {name!r} is always zero. Remove "
                "the term."
            )
        if len(request.variables) == 1 and not (column.values % 1).any():
            warn(
                f"{name!r} holds numbers, so {request.label} is one random slope. "
                f'For an intercept in each group, write s(factor({name}), bs="re").'
            )
        margins.append(Margin((name,), Slope()))
        values.append(column.values[:, None])
    return Draft(
        tuple(margins),
        (Penalty(np.ones(size)),),
        tuple(values),
        centred=False,
        random=True,
        nests=False,
    )


RANDOM_EFFECT = BasisKind(
    build_random_effect, _count, covariates=(1, math.inf), knots=False, margin="plain"
)
