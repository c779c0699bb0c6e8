"""Which of the engine's dense coefficients belong to each linear predictor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..linalg.arrays import Index
from ..linalg.penalties import Penalties
from .coordinates import PARAMETRIC, Coordinates, Section
from .terms import Terms


def dense_owners(terms: Terms, coordinates: Coordinates) -> Index:
    """The number of each dense coefficient's predictor. No transform mixes predictors."""
    owners = np.zeros(coordinates.penalties.dense_size, int)
    for key, section in coordinates.sections.items():
        if section.group is not None or not len(section.index):
            continue
        if key != PARAMETRIC:
            owners[section.internal] = terms.predictor_of(key)
            continue
        numbers = [terms.predictor_of(label) for label in section.labels]
        sizes = [terms.by_label[label].size for label in section.labels]
        reported = np.repeat(numbers, sizes)
        if section.transform is not None:
            reported = reported[np.abs(np.asarray(section.transform)).argmax(axis=0)]
        owners[section.internal] = reported
    return owners


def own_coordinates(terms: Terms, coordinates: Coordinates, number: int) -> Coordinates:
    """Those in which one predictor's dense columns are built, as if it stood alone.

    They only place columns, and have no penalties. Sparse sections are left as they are.
    """
    own = terms.predictors[number]
    if own is terms:
        return coordinates
    shared = coordinates.sections[PARAMETRIC]
    sections = {PARAMETRIC: _parametric_section(terms, shared, own)}
    size = sections[PARAMETRIC].internal.stop
    for key, section in coordinates.sections.items():
        if key not in own.by_label:
            continue
        sections[key] = section
        if section.group is None:
            internal = slice(size, size + len(section.index))
            sections[key] = replace(section, internal=internal)
            size = internal.stop
    return Coordinates(sections, Penalties(np.zeros((0, size))))


def _parametric_section(terms: Terms, shared: Section, own: Terms) -> Section:
    """One predictor's part of the section that all share, whose transform is square."""
    labels = tuple(label for label in shared.labels if label in own.by_label)
    places = np.flatnonzero(np.isin(shared.reported, terms.positions(labels)))
    transform = None
    if shared.transform is not None:
        block = np.asarray(shared.transform)[np.ix_(places, places)]
        if not np.array_equal(block, np.eye(len(places))):
            transform = block
    return Section(labels, own.positions(labels), slice(0, len(places)), transform)
