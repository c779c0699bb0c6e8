"""Checked, typed columns: all that the later stages know of the user's table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from ..linalg.arrays import Array, Index

UNSEEN = -1
"""The code of a level that the training data did not have."""


@dataclass(frozen=True, eq=False)
class Numeric:
    """Finite numbers of shape (n,), or (n, width) for a matrix covariate or ``poly``."""

    values: Array

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Index | slice) -> Numeric:
        """The same column at some of its rows."""
        return replace(self, values=self.values[rows])


@dataclass(frozen=True, eq=False)
class Categorical:
    """Positions in ``levels``, of shape (n,), with ``UNSEEN`` for a new level."""

    codes: Index
    levels: tuple[str, ...]
    ordered: bool = False

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Index | slice) -> Categorical:
        """The same column at some of its rows."""
        return replace(self, codes=self.codes[rows])


Column: TypeAlias = Numeric | Categorical
Columns: TypeAlias = Mapping[str, Column]
"""Columns by the label of the expression that made them."""
