"""A built smooth: plain data that can be evaluated, saved and sent to a worker."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..frame.columns import Column, Columns, Factor
from ..penalty import Penalty


class Basis(ABC):
    """Functions of one or more covariates. Subclasses are frozen dataclasses of arrays, numbers and text."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of functions."""

    @abstractmethod
    def evaluate(self, columns: Sequence[Column]) -> Array:
        """The functions at each row, of shape (n, size). Numeric columns are vectors."""


@dataclass(frozen=True)
class Indicators(Basis):
    """One column for each level of a factor. An unseen level gives a row of zeros."""

    count: int

    @property
    def size(self) -> int:
        return self.count

    def evaluate(self, columns: Sequence[Column]) -> Array:
        (factor,) = columns
        assert isinstance(factor, Factor)
        return (factor.codes[:, None] == np.arange(self.count)).astype(float)


@dataclass(frozen=True)
class Margin:
    """A basis, and the labels of the columns that it takes."""

    variables: tuple[str, ...]
    basis: Basis


@dataclass(frozen=True)
class SmoothingParameter:
    """How one penalty of a smooth is weighted."""

    name: str
    """Its entry in ``sp``. Penalties with the same name share one smoothing parameter."""
    scaling: float
    """The factor by which the basis's own penalty was multiplied, to put ``sp`` on mgcv's scale."""
    fixed: float | None = None
    """The value that ``sp=`` gave inside the formula."""


@dataclass(frozen=True)
class Smooth:
    """One smooth term. A factor ``by`` makes one of these for each level.

    Its raw columns are the row-wise Kronecker product of its margins, the last varying fastest,
    multiplied by ``by``, and summed over the columns of any matrix covariates.
    """

    label: str
    bs: str
    """The basis's name, or ``te``, ``ti`` or ``t2``."""
    variables: tuple[str, ...]
    """The covariates in the order of the formula, without ``by``."""
    margins: tuple[Margin, ...]
    transform: Array | None
    """From the reported coefficients to the raw ones; it holds the constraints. ``None`` is the identity."""
    penalties: tuple[Penalty, ...]
    """On the reported coefficients, and on the scale of ``sp``."""
    parameters: tuple[SmoothingParameter, ...]
    """One for each penalty."""
    by: str | None = None
    level: int | None = None
    """The code of the level of a factor ``by``."""
    random: bool = False
    """Whether it is a random effect, in which an unseen level adds zero."""
    inequalities: Array | None = None
    """A, where a shape requires Aβ ≥ 0."""

    @property
    def size(self) -> int:
        """The number of reported coefficients."""
        if self.transform is not None:
            return int(self.transform.shape[1])
        return int(np.prod([margin.basis.size for margin in self.margins]))

    def raw(self, columns: Columns) -> Array:
        """The columns before ``transform``."""
        raise NotImplementedError

    def basis(self, columns: Columns) -> Array:
        """The term's columns of the model matrix, of shape (n, size)."""
        raw = self.raw(columns)
        return raw if self.transform is None else raw @ self.transform
