"""A problem for the engine, together with the terms and rows that it stands for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..design.columns import centring
from ..design.coordinates import (
    PARAMETRIC,
    Coordinates,
    SparseTerms,
    build_coordinates,
    own_sections,
)
from ..design.limits import check_dense_size, check_derivatives
from ..design.matrices.confined import lifted
from ..design.predictor_columns import dense_owners
from ..design.rows import Rows
from ..design.terms import Terms
from ..families import DistributionalFamily, Family
from ..fitting.fit import Problem
from ..fitting.likelihoods.block import CountedRows, Sizes, confined
from ..fitting.likelihoods.left_out import LeftOutLikelihood
from ..fitting.likelihoods.partial import PartialLikelihood
from ..fitting.likelihoods.several import SeveralLikelihood
from ..fitting.likelihoods.single import RowLikelihood
from ..fitting.neighbourhoods import Neighbourhoods
from ..fitting.search.newton import Report
from ..linalg.arrays import Array
from ..linalg.factor import Solver
from ..linalg.solvers import solver_for
from ..linalg.structured.ordering import TooMuchFill
from ..linalg.symmetric import Bordered
from .options import Options
from .prepared import Prepared


@dataclass(frozen=True, eq=False)
class Setting:
    """A model in some coordinates, which may be confined to a subspace of its rows' own."""

    terms: Terms
    sp: Array
    family: Family
    options: Options
    report: Report
    rows: Rows
    sizes: Sizes
    stored: Coordinates
    """The coordinates in which the rows are held."""
    coordinates: Coordinates
    """Those in which the engine works."""
    sparse: SparseTerms
    subspaces: Mapping[str, Array]
    """By section, the span of reported coefficients that it may take."""
    known_solver: Solver | None = None
    """One that is known to suit these rows, and need not be found again."""
    folds: Neighbourhoods | None = None

    @classmethod
    def of(
        cls,
        prepared: Prepared,
        sparse: SparseTerms,
        options: Options,
        report: Report = None,
    ) -> Setting:
        """The whole model, with these terms sparse."""
        layout = prepared.layout
        terms = layout.terms
        dense = [
            term for term in terms.by_label.values() if term.label not in sparse.labels
        ]
        sizes = [(term.label, term.size) for term in dense]
        check_dense_size(sizes, options.control.max_coefficients)
        dense_size = sum(size for _, size in sizes)
        check_derivatives(len(layout.sp), terms.size, terms.size * dense_size)

        shift = centring(terms, own_sections(terms, sparse), layout.columns)
        subspaces = {} if shift is None else {PARAMETRIC: shift}
        coordinates = build_coordinates(terms, layout.sp, sparse, subspaces)
        return cls(
            terms=terms,
            sp=layout.sp,
            family=prepared.family,
            options=options,
            report=report,
            rows=prepared.arrange(coordinates),
            sizes=prepared.sizes,
            stored=coordinates,
            coordinates=coordinates,
            sparse=sparse,
            subspaces=subspaces,
            folds=prepared.folds,
        )

    def within(self, subspaces: Mapping[str, Array]) -> Setting:
        """The same model, with some sections confined to other subspaces."""
        coordinates = build_coordinates(self.terms, self.sp, self.sparse, subspaces)
        return replace(self, subspaces=subspaces, coordinates=coordinates)

    @cached_property
    def lift(self) -> Array | None:
        """From the engine's dense coefficients to the rows' own, where they differ."""
        if self.coordinates is self.stored:
            return None
        return self.stored.lift_from(self.coordinates)

    def as_stored(self, beta: Array) -> Array:
        """The engine's coefficients in the coordinates of the rows."""
        return beta if self.lift is None else lifted(beta, self.lift)

    @cached_property
    def likelihood(self) -> RowLikelihood | SeveralLikelihood | PartialLikelihood:
        rows = self.rows if self.lift is None else self.rows.map(confined, self.lift)
        if self.folds is not None:
            return LeftOutLikelihood(CountedRows(rows), self.family, self.sizes, self.folds)
        if self.family.is_survival:
            return PartialLikelihood(CountedRows(rows))
        if isinstance(self.family, DistributionalFamily):
            owners = dense_owners(self.terms, self.coordinates)
            return SeveralLikelihood(CountedRows(rows), self.family, self.sizes, owners)
        return RowLikelihood(CountedRows(rows), self.family, self.sizes)

    @cached_property
    def problem(self) -> Problem:
        options = self.options
        return Problem(
            likelihood=self.likelihood,
            penalties=self.coordinates.penalties,
            solver=self.known_solver or self._new_solver(),
            sp=self.sp,
            criterion=options.criterion,
            gamma=options.gamma,
            scale=options.scale,
            control=options.control,
            report=self.report,
            transforms=self.coordinates.dense_transforms,
        )

    def _new_solver(self) -> Solver:
        control = self.options.control
        information = self.likelihood.start.information.matrix
        if isinstance(information, Bordered):
            entries = information.border.size + information.entries.size
            check_derivatives(len(self.sp), self.terms.size, entries)
        try:
            return solver_for(information, control.solver, control.max_coefficients)
        except TooMuchFill as error:
            filled = np.zeros(len(information), int)
            filled[self.coordinates.penalties.dense_size + error.args[0]] = 1
            sizes = [
                (sections[0].labels[0], sum(filled[s.internal].sum() for s in sections))
                for sections in self.coordinates.groups
            ]
            why = ", as its factors are crossed"
            check_dense_size(sizes, control.max_coefficients, why)
            raise
