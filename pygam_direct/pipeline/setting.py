"""A problem for the engine together with the terms that it stands for."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..design.build import term_coordinates
from ..design.coordinates import Coordinates
from ..design.terms import Terms
from ..fitting.fit import Problem
from ..linalg.arrays import Array


@dataclass(frozen=True)
class Setting:
    """The engine's problem, and how its coefficients map to the terms'."""

    terms: Terms
    problem: Problem
    subspaces: list[Array | None]
    coordinates: Coordinates
    stored: Coordinates
    """The coordinates in which the rows are held."""

    def within(self, subspaces: list[Array | None]) -> Setting:
        """The same model, with each block confined to a subspace of its reported coefficients."""
        coordinates = term_coordinates(self.terms, self.problem.sp, subspaces)
        problem = self.problem.confined(
            self.stored.lift_from(coordinates), coordinates.penalties
        )
        return replace(self, problem=problem, subspaces=subspaces, coordinates=coordinates)
