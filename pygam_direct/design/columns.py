"""A model's columns at some rows, in the engine's coordinates."""

from __future__ import annotations

from collections.abc import Collection, Iterator, MutableMapping

import numpy as np

from ..frame.columns import UNSEEN, Categorical, Columns, Numeric
from ..linalg.algebra import row_kronecker
from ..linalg.arrays import Array, Matrix
from ..smooths.term import Smooth
from .coordinates import PARAMETRIC, Coordinates, Section
from .levels import ByLevel, by_level, grouping_factors, variables_of
from .matrices.dense import chunk_rows
from .matrices.grouped import GroupedColumns
from .terms import Terms, term_matrix


def centring(terms: Terms, sparse: Collection[str], columns: Columns) -> Array | None:
    """The map that moves the means of plain numeric terms into their predictor's intercept.

    It keeps a covariate near 1e9 from being taken for a copy of the intercept, and its
    determinant is one. It is on the parametric terms that are not ``sparse``.
    """
    shifts = []
    size = 0
    for predictor in terms.predictors:
        intercept = None
        for term in predictor.parametric.terms:
            if term.label in sparse:
                continue
            is_plain = all(isinstance(columns[label], Numeric) for label in term.variables)
            if not term.variables:
                intercept = size
            elif is_plain and intercept is not None:
                shifts.append((intercept, size, term.matrix(columns).mean(axis=0)))
            size += term.size
    if not any(means.any() for _, _, means in shifts):
        return None
    transform = np.eye(size)
    for row, first, means in shifts:
        transform[row, first : first + len(means)] = -means
    return transform


def raw_transform(smooth: Smooth, section: Section) -> Array | None:
    """From a smooth's coefficients in the engine to its raw ones."""
    if smooth.transform is None:
        return None if section.transform is None else np.asarray(section.transform)
    if section.transform is None:
        return np.asarray(smooth.transform)
    return smooth.transform @ np.asarray(section.transform)


def dense_columns(
    terms: Terms,
    coordinates: Coordinates,
    columns: Columns,
    count: int,
    exclude: Collection[str] = (),
    raws: MutableMapping[str, Array] | None = None,
) -> Array:
    """The transposed columns of the dense sections, with zeros for the excluded terms.

    So are those of another predictor, which ``terms`` lack.
    ``raws`` has raw columns that are known already. It is emptied, to free their memory.
    """
    transposed = np.zeros((coordinates.penalties.dense_size, count))
    for key, section in coordinates.sections.items():
        out = transposed[section.internal]
        if key == PARAMETRIC:
            _fill_parametric(out, terms, section, columns, exclude)
        elif section.group is None and key in terms.by_label and key not in exclude:
            term = terms.by_label[key]
            if isinstance(term, Smooth):
                known = raws.pop(key, None) if raws else None
                _fill_smooth(out, term, raw_transform(term, section), columns, known)
            else:
                _fill_parametric(out, terms, section, columns, exclude)
    return transposed


def _fill_parametric(
    out: Array, terms: Terms, section: Section, columns: Columns, exclude: Collection[str]
) -> None:
    count = out.shape[1]
    reported = (
        out if section.transform is None else np.zeros((len(section.reported), count))
    )
    start = 0
    for label in section.labels:
        size = terms.columns[label].stop - terms.columns[label].start
        if label in terms.by_label and label not in exclude:
            values = term_matrix(terms.by_label[label], columns, count)
            reported[start : start + size] = values.T
        start += size
    if section.transform is not None:
        out[:] = section.transform.T @ reported


def _fill_smooth(
    out: Array,
    smooth: Smooth,
    transform: Array | None,
    columns: Columns,
    known: Array | None,
) -> None:
    count = out.shape[1]
    step = 3 * chunk_rows(smooth.size) if known is None else count
    for start in range(0, count, step):
        rows = slice(start, start + step)
        raw = known
        if raw is None:
            raw = smooth.raw(
                {label: columns[label].take(rows) for label in variables_of(smooth)}
            )
        if transform is None:
            out[:, rows] = raw.T
        else:
            np.matmul(transform.T, raw.T, out=out[:, rows])


def grouped_columns(
    terms: Terms,
    coordinates: Coordinates,
    columns: Columns,
    count: int,
    exclude: Collection[str] = (),
) -> Iterator[GroupedColumns]:
    """The columns of the sparse sections, but for groups that are wholly excluded."""
    groupings: dict[frozenset[str], int] = {}
    for sections in coordinates.groups:
        term = terms.by_label.get(sections[0].labels[0])
        if term is None or all(section.labels[0] in exclude for section in sections):
            continue
        if len(sections) == 1:
            factors = frozenset(grouping_factors(term, columns))
            codes, values, levels = by_level(term, columns, count)
        else:
            assert isinstance(term, Smooth) and term.by is not None
            factors = frozenset([term.by])
            codes, values, levels = _smooth_for_each_level(
                terms, sections, columns, exclude
            )
        first = sections[0].internal.start - coordinates.penalties.dense_size
        grouping = groupings.setdefault(factors, len(groupings))
        predictor = terms.predictor_of(term.label)
        yield GroupedColumns(codes, values, levels, first, grouping, predictor)


def _smooth_for_each_level(
    terms: Terms, sections: list[Section], columns: Columns, exclude: Collection[str]
) -> ByLevel:
    """The smooths of one ``by`` factor, with their basis evaluated once for all."""
    smooths = [terms.smooth(section.labels[0]) for section in sections]
    factor = columns[str(smooths[0].by)]
    assert isinstance(factor, Categorical)
    # The entry after the levels is the one that the code UNSEEN picks.
    places = np.full(len(factor.levels) + 1, UNSEEN)
    for place, smooth in enumerate(smooths):
        if smooth.label not in exclude:
            places[smooth.level] = place
    codes = places[factor.codes]
    values = row_kronecker([margin.evaluate(columns) for margin in smooths[0].margins])
    transform = raw_transform(smooths[0], sections[0])
    if transform is not None:
        values = values @ transform
    values = np.multiply(values, (codes != UNSEEN)[:, None], order="C")
    return ByLevel(np.maximum(codes, 0), values, len(smooths))


def model_rows(
    terms: Terms,
    coordinates: Coordinates,
    columns: Columns,
    count: int,
    exclude: Collection[str] = (),
) -> Matrix:
    """Rows of the model matrix, which are sparse if the model has a sparse block.

    ``columns`` need only have what the terms that are not excluded read.
    """
    dense = dense_columns(terms, coordinates, columns, count, exclude).T
    penalties = coordinates.penalties
    if not penalties.sparse_size:
        return dense
    from scipy.sparse import csr_array

    values = [dense]
    places = [np.broadcast_to(np.arange(penalties.dense_size), dense.shape)]
    for group in grouped_columns(terms, coordinates, columns, count, exclude):
        values.append(group.values)
        places.append(penalties.dense_size + group.coefficients(group.codes))
    entries = np.hstack(values)
    starts = np.arange(count + 1) * entries.shape[1]
    parts = (entries.ravel(), np.hstack(places).ravel(), starts)
    rows = csr_array(parts, (count, penalties.size))
    rows.eliminate_zeros()
    return rows
