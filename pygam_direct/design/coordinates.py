"""The basis in which the engine works, and the map from it to the reported coefficients.

Each term's penalties are diagonal there, if they can be. The terms that stay sparse come
last.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..linalg.arrays import Array, Index
from ..linalg.complement import Complement
from ..linalg.laplacian import Laplacian
from ..linalg.penalties import Field, Overlap, Penalties
from ..linalg.penalty import Penalty
from .diagonal import Diagonalised, diagonalise
from .terms import Term, Terms

PARAMETRIC = ""
"""The key of the section that the dense, unpenalised parametric terms share."""


@dataclass(frozen=True, eq=False)
class Section:
    """The coefficients of one smooth, sparse or penalised term, or of all the others."""

    labels: tuple[str, ...]
    """Of its terms."""
    reported: Index
    """Their places among the reported coefficients."""
    internal: slice
    """Its coefficients in the engine."""
    transform: Array | Complement | None
    """From those to the reported ones. ``None`` is the identity."""
    group: int | None = None
    """Which `GroupedColumns` it is in, or ``None`` if it is dense."""

    @property
    def index(self) -> Index:
        """``internal`` as an array."""
        return np.arange(self.internal.start, self.internal.stop)

    def to_reported(self, values: Array) -> Array:
        """Apply the transform to the first axis of its own coefficients."""
        return values if self.transform is None else self.transform @ values

    def to_engine(self, rows: Array) -> Array:
        """From rows that multiply its reported coefficients, to the engine's."""
        return rows if self.transform is None else rows @ self.transform


@dataclass(frozen=True)
class Coordinates:
    """A map T from the engine's coefficients to the reported ones, section by section."""

    sections: dict[str, Section]
    """In the engine's order, each under its term's label or `PARAMETRIC`."""
    penalties: Penalties

    @cached_property
    def reported_size(self) -> int:
        return sum(len(section.reported) for section in self.sections.values())

    def of(self, label: str) -> Section:
        """The section that holds a term."""
        return self.sections.get(label) or self.sections[PARAMETRIC]

    @cached_property
    def groups(self) -> list[list[Section]]:
        """The sparse sections. The smooths for the levels of one factor go together."""
        groups: dict[int, list[Section]] = {}
        for section in self.sections.values():
            if section.group is not None:
                groups.setdefault(section.group, []).append(section)
        return list(groups.values())

    @property
    def dense_transforms(self) -> tuple[tuple[slice, Array], ...]:
        """The coefficients and transform of each dense section that has a matrix."""
        return tuple(
            (section.internal, section.transform)
            for section in self.sections.values()
            if section.group is None and isinstance(section.transform, np.ndarray)
        )

    def to_reported(self, values: Array) -> Array:
        """T times a vector or matrix."""
        result = np.empty((self.reported_size, *values.shape[1:]))
        for section in self.sections.values():
            result[section.reported] = section.to_reported(values[section.internal])
        return result

    def to_engine(self, rows: Array) -> Array:
        """Some rows times T."""
        sections = self.sections.values()
        return np.hstack(
            [section.to_engine(rows[:, section.reported]) for section in sections]
        )

    def lift_from(self, subspace: Coordinates) -> Array:
        """The matrix that takes the dense coefficients of ``subspace`` to these."""
        lift = np.zeros((self.penalties.dense_size, subspace.penalties.dense_size))
        for key, ours in self.sections.items():
            if ours.group is None:
                theirs = subspace.sections[key]
                block = theirs.to_reported(np.eye(len(theirs.index)))
                if ours.transform is theirs.transform:
                    block = np.eye(len(block))
                elif ours.transform is not None:
                    block = np.linalg.solve(ours.transform, block)
                lift[ours.internal, theirs.internal] = block
        return lift


@dataclass(frozen=True)
class SparseTerms:
    """The terms that stay sparse."""

    groups: tuple[tuple[Term, ...], ...] = ()
    """Those of each `GroupedColumns`."""
    fields: Mapping[str, Laplacian] = field(default_factory=dict)
    """For each map among them, its Laplacian, with any pins."""

    @cached_property
    def labels(self) -> set[str]:
        return {term.label for group in self.groups for term in group}


def weighted_penalties(
    term: Term, sp: Array, positions: Mapping[str, int]
) -> tuple[list[Penalty], list[int]]:
    """A term's penalties and the place of each in ``sp``, but for those whose λ is zero."""
    owners = [positions[parameter.name] for parameter in term.parameters]
    kept = [j for j, owner in enumerate(owners) if sp[owner] != 0]
    return [term.penalties[j] for j in kept], [owners[j] for j in kept]


def own_sections(terms: Terms, sparse: SparseTerms) -> set[str]:
    """The labels of the terms that are not in the `PARAMETRIC` section."""
    apart: list[Term] = [*terms.smooths, *terms.penalised]
    return sparse.labels | {term.label for term in apart}


def build_coordinates(
    terms: Terms, sp: Array, sparse: SparseTerms, subspaces: Mapping[str, Array]
) -> Coordinates:
    """``subspaces`` confines some dense sections to the span of its columns."""
    builder = _Sections(terms, sp)
    apart = own_sections(terms, sparse)
    parametric = [term for term in terms.parametric.terms if term.label not in apart]
    size = sum(term.size for term in parametric)
    builder.add(PARAMETRIC, parametric, diagonalise([], size, subspaces.get(PARAMETRIC)))
    for term in terms.by_label.values():
        if term.label in apart and term.label not in sparse.labels:
            penalties, _ = builder.penalties_of(term)
            basis = diagonalise(penalties, term.size, subspaces.get(term.label))
            builder.add(term.label, [term], basis)
    dense_size = builder.size
    for number, group in enumerate(sparse.groups):
        if group[0].label in sparse.fields:
            builder.add_field(group[0], sparse.fields[group[0].label], number)
            continue
        penalties, _ = builder.penalties_of(group[0])
        basis = diagonalise(penalties, group[0].size)  # which serves all of the group
        for term in group:
            builder.add(term.label, [term], basis, number)
    return builder.finished(builder.size - dense_size)


class _Sections:
    """Gathers sections, and their penalties, in the engine's order."""

    def __init__(self, terms: Terms, sp: Array) -> None:
        self.terms = terms
        self.sp = sp
        self.positions = {name: k for k, name in enumerate(terms.sp_names)}
        self.size = 0
        self.sections: dict[str, Section] = {}
        self.diagonals: list[tuple[int, slice, Array]] = []
        self.overlaps: list[Overlap] = []
        self.fields: list[Field] = []

    def penalties_of(self, term: Term) -> tuple[list[Penalty], list[int]]:
        return weighted_penalties(term, self.sp, self.positions)

    def _place(
        self,
        key: str,
        members: Sequence[Term],
        size: int,
        transform: Array | Complement | None,
        group: int | None,
    ) -> slice:
        labels = tuple(term.label for term in members)
        internal = slice(self.size, self.size + size)
        reported = self.terms.positions(labels)
        self.sections[key] = Section(labels, reported, internal, transform, group)
        self.size += size
        return internal

    def add(
        self,
        key: str,
        members: Sequence[Term],
        basis: Diagonalised,
        group: int | None = None,
    ) -> None:
        internal = self._place(key, members, basis.size, basis.transform, group)
        owners = self.penalties_of(members[0])[1] if members else []
        if basis.roots:
            of_rows = np.repeat(owners, [len(root) for root in basis.roots])
            self.overlaps.append(Overlap(internal.start, np.vstack(basis.roots), of_rows))
            return
        for owner, diagonal in zip(owners, basis.diagonals, strict=True):
            self.diagonals.append((owner, internal, diagonal))

    def add_field(self, term: Term, laplacian: Laplacian, group: int) -> None:
        """A map keeps a coefficient for each region, and its centring as a constraint."""
        transform = None
        if laplacian.centring is not None:
            transform = Complement(laplacian.centring, transposed=True)
        internal = self._place(term.label, [term], laplacian.regions, transform, group)
        (owner,) = self.penalties_of(term)[1]
        self.fields.append(Field(internal.start, laplacian, owner))

    def finished(self, sparse_size: int) -> Coordinates:
        diagonals = np.zeros((len(self.sp), self.size))
        for owner, internal, diagonal in self.diagonals:
            diagonals[owner, internal] += diagonal
        penalties = Penalties(
            diagonals, tuple(self.overlaps), tuple(self.fields), sparse_size
        )
        return Coordinates(self.sections, penalties)
