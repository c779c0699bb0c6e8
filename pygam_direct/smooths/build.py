"""From a formula's smooth terms and the model frame to built smooths."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import FormulaError
from ..formula.model import Predictor, SmoothSpec
from ..frame.columns import Categorical, Columns
from ..linalg.algebra import row_kronecker
from ..linalg.arrays import Array
from ..linalg.complement import Complement
from .by import by_levels, by_varies, check_by
from .constraints import absorbed, at_point, column_means, null_penalty, scalings
from .inputs import (
    check_neighbours,
    check_ranges,
    checked_knots,
    matrix_width,
    warn_of_unused_knots,
)
from .linking import linked_groups, pooled_columns, pooled_means, pooled_whole, renamed
from .naming import label_of, parameters_of, unique
from .nesting import side_constrained
from .options import each_margin, requests_for, warn_of_reset_k
from .registry import BASES
from .request import BasisRequest, Draft, Keep, Means, Neighbours
from .shape import shape_inequalities
from .split_tensor import build_split_tensor
from .summation import without_invisible
from .tensor import build_tensor
from .term import Smooth, SmoothingParameter, numbers


@dataclass(frozen=True, eq=False)
class BuiltSmooth:
    """A smooth, with its raw columns at the training rows if building it gave them."""

    smooth: Smooth
    raw: Array | None


def count_coefficients(
    specs: Sequence[SmoothSpec],
    columns: Columns,
    *,
    neighbours: Mapping[str, Neighbours] | None = None,
) -> list[tuple[str, int]]:
    """Count each term's coefficients from k and the levels, before anything is built.

    Parameters
    ----------
    specs : sequence of SmoothSpec
        The terms.
    columns : Columns
        The model frame, of which only the levels are read.
    neighbours : mapping, optional
        As for `build_smooths`.

    Returns
    -------
    list of (str, int)
        Each term's label, and its coefficients before constraints, for all of ``by``.
    """
    counts = {}
    for group in linked_groups(specs):
        requests = requests_for(specs[group[0]], columns, {}, neighbours or {})
        size = math.prod(BASES[request.bs].count(request) for request in requests)
        for position in group:
            spec = specs[position]
            copies = len(by_levels(spec, columns))
            counts[position] = label_of(spec, columns, None), size * copies
    return [counts[position] for position in range(len(specs))]


def build_smooths(
    predictor: Predictor,
    columns: Columns,
    *,
    knots: Mapping[str, Array] | None = None,
    neighbours: Mapping[str, Neighbours] | None = None,
    select: bool = False,
    means: Means | None = None,
    keep: Keep | None = None,
) -> list[BuiltSmooth]:
    """Build the smooths of a linear predictor, with their constraints and scaled penalties.

    Parameters
    ----------
    predictor : Predictor
        The terms.
    columns : Columns
        The model frame, or a sample of its rows.
    knots : mapping, optional
        A basis's knots, or its two ends, by covariate.
    neighbours : mapping, optional
        For each covariate of a Markov random field, each region's neighbours.
    select : bool
        Whether to add a penalty on each term's null space.
    means : callable, optional
        Where ``columns`` are a sample, gives the column means of a product of margins over
        all the rows.
    keep : callable, optional
        Takes the values of each margin, where their product is not wanted.

    Returns
    -------
    list of BuiltSmooth
        In the order of the formula, with one for each level of a factor ``by``.
    """
    specs = predictor.smooths
    check_ranges(specs, columns)
    usable_knots = checked_knots(knots, specs, columns)
    positions = linked_groups(specs)
    groups = []
    for group in positions:
        linked = [specs[position] for position in group]
        requests = _pooled_requests(linked, columns, usable_knots, neighbours or {}, means)
        groups.append((linked, requests))
    if knots:
        warn_of_unused_knots(knots, groups)
    if neighbours:
        check_neighbours(neighbours, groups)

    constant = _spans_constant(predictor, columns)
    terms: dict[int, tuple[BuiltSmooth, Draft]] = {}
    for group, (linked, requests) in zip(positions, groups, strict=True):
        draft = _draft(linked[0], requests)
        for position, spec in zip(group, linked, strict=True):
            check_by(spec, predictor, columns, centred=draft.centred)
            smooth = _constrained(spec, linked[0], draft, requests[0], columns, select)
            raw = None
            if matrix_width(spec, columns):
                raw = smooth.raw(columns)
                smooth = without_invisible(smooth, draft, raw, constant=constant)
            elif len(linked) == 1 and keep is None:
                raw = _raw(spec, draft, columns)
            elif len(linked) == 1 and keep is not None:
                for margin, values in zip(draft.margins, draft.values, strict=True):
                    if values is not None:
                        keep(margin, values)
            terms[position] = BuiltSmooth(smooth, raw), draft
    in_order = [terms[position] for position in range(len(specs))]
    built, nests = _named(specs, in_order, columns)
    return _identified(built, nests, predictor, columns, constant)


def _pooled_requests(
    linked: Sequence[SmoothSpec],
    columns: Columns,
    knots: Mapping[str, Array],
    neighbours: Mapping[str, Neighbours],
    means: Means | None,
) -> list[BasisRequest]:
    """A request for each margin of the basis that some linked terms share."""
    pooled = pooled_columns(linked, columns)
    means = pooled_means(linked, columns, pooled, means)
    requests = requests_for(linked[0], pooled, knots, neighbours, means)
    if linked[0].kind == "ti" and pooled_whole(linked, columns, pooled):
        return [replace(request, pooled=True) for request in requests]
    return requests


def _spans_constant(predictor: Predictor, columns: Columns) -> bool:
    """Whether the parametric terms do: by an intercept, or by factors in its place."""
    return predictor.intercept or any(
        all(isinstance(columns[name], Categorical) for name in term)
        for term in predictor.terms
    )


def _draft(spec: SmoothSpec, requests: Sequence[BasisRequest]) -> Draft:
    warn_of_reset_k(spec)
    fixed = each_margin(spec, "fx", spec.fx, False)
    by_values = spec.np is not False
    if spec.kind == "te":
        return build_tensor(requests, fixed, None, by_values=by_values)
    if spec.kind == "ti":
        centre_margins = each_margin(spec, "mc", spec.mc, True)
        return build_tensor(requests, fixed, centre_margins, by_values=by_values)
    if any(fixed) and not all(fixed):
        raise FormulaError(
            f"The penalties of {spec.label} do not belong to single margins. Give fx one "
            "value."
        )
    if spec.kind == "t2":
        draft = build_split_tensor(requests, full=bool(spec.full), orders=spec.ord)
    else:
        draft = BASES[requests[0].bs].build(requests[0])
    return replace(draft, penalties=()) if fixed[0] else draft


def _constrained(
    spec: SmoothSpec,
    first: SmoothSpec,
    draft: Draft,
    request: BasisRequest,
    columns: Columns,
    select: bool,
) -> Smooth:
    """The smooth of ``spec``, but for its label, its level and its parameters' names.

    ``first`` is the term that the ``draft`` was built for, which differs under ``id``.
    """
    factors = scalings(draft)
    penalties = [
        p.scaled(factor) for p, factor in zip(draft.penalties, factors, strict=True)
    ]
    transform: Array | Complement | None = draft.transform

    constraint = _constraint(spec, draft, columns, request.means)
    if constraint is not None:
        if transform is not None:
            constraint = constraint @ transform
        free, penalties = absorbed(constraint, penalties, draft.unpenalised)
        transform = free if draft.transform is None else draft.transform @ free

    inequalities = None
    if first.shape:
        inequalities = shape_inequalities(first, draft.margins[0].basis)
        if transform is not None:
            inequalities = inequalities @ transform

    if select and penalties and (shrinkage := null_penalty(penalties)):
        penalties.append(shrinkage)
        factors = (*factors, 1.0)

    return Smooth(
        label=spec.label,
        bs=request.bs if spec.kind == "s" else spec.kind,
        variables=spec.variables,
        margins=renamed(draft.margins, first, spec),
        transform=transform,
        penalties=tuple(penalties),
        parameters=tuple([SmoothingParameter("", factor) for factor in factors]),
        by=spec.by,
        random=draft.random,
        inequalities=inequalities,
    )


def _constraint(
    spec: SmoothSpec, draft: Draft, columns: Columns, means: Means | None
) -> Array | None:
    """c, where cβ = 0 separates the raw smooth from the intercept; ``None`` if needless."""
    varies = by_varies(spec, columns)
    if spec.pc is not None:
        return at_point(spec, draft, columns)
    if draft.centred and not varies:
        return column_means(draft, means)
    return None


def _raw(spec: SmoothSpec, draft: Draft, columns: Columns) -> Array | None:
    """The raw columns from the draft's values, unless they would be wide."""
    dense = [values for values in draft.values if values is not None]
    if len(dense) < len(draft.values) or by_levels(spec, columns) != [None]:
        return None
    product = row_kronecker(dense)
    return product if spec.by is None else product * numbers(columns[spec.by])[:, None]


def _named(
    specs: Sequence[SmoothSpec],
    terms: Sequence[tuple[BuiltSmooth, Draft]],
    columns: Columns,
) -> tuple[list[BuiltSmooth], list[bool]]:
    """A named copy of each term for each level of ``by``, and whether it can be nested."""
    built = []
    nests = []
    labels: set[str] = set()
    names: set[str] = set()
    shared: dict[str, tuple[SmoothingParameter, ...]] = {}
    for spec, (term, draft) in zip(specs, terms, strict=True):
        factors = [parameter.scaling for parameter in term.smooth.parameters]
        for level in by_levels(spec, columns):
            label = unique(label_of(spec, columns, level), labels)
            if spec.id in shared:
                parameters = shared[spec.id][: len(factors)]
                # Under select, an uncentred term may have a penalty that the first lacks.
                parameters += parameters_of(
                    label, None, factors[len(parameters) :], (), names
                )
            else:
                parameters = parameters_of(label, spec.sp, factors, draft.suffixes, names)
                if spec.id is not None:
                    shared[spec.id] = parameters
            smooth = replace(term.smooth, label=label, level=level, parameters=parameters)
            built.append(BuiltSmooth(smooth, term.raw))
            nests.append(draft.nests)
    return built, nests


def _identified(
    built: list[BuiltSmooth],
    nests: list[bool],
    predictor: Predictor,
    columns: Columns,
    constant: bool,
) -> list[BuiltSmooth]:
    """The smooths with their side constraints, if any covariate is in two terms."""
    names = [name for spec in predictor.smooths for name in spec.variables]
    if len(set(names)) == len(names):
        return built

    def columns_of(position: int) -> Array:
        smooth = built[position].smooth
        raw = built[position].raw
        if raw is None:
            return smooth.basis(columns)
        return raw if smooth.transform is None else raw @ smooth.transform

    smooths = side_constrained(
        [term.smooth for term in built], nests, columns_of, constant=constant
    )
    return [
        BuiltSmooth(smooth, term.raw) for smooth, term in zip(smooths, built, strict=True)
    ]
