"""Build a model's terms, once it is known that they are within the limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from ..errors import FormulaError, GAMError
from ..formula.model import Predictor
from ..frame.columns import Columns
from ..linalg.arrays import Array
from ..smooths.build import build_smooths, count_coefficients
from ..smooths.inputs import bare_name
from ..smooths.request import Keep, Means, Neighbours
from .limits import Limits, check_dense_size, check_memory, check_total_size
from .parametric import Parametric, build_parametric
from .several import numbered_label, numbered_smooth, stack
from .structure import LEAST_LEVELS, may_stay_sparse
from .terms import Terms

T = TypeVar("T")


class BuiltTerms(NamedTuple):
    """The terms, and by label the raw columns that were computed on the way."""

    terms: Terms
    raws: dict[str, Array]


def build_terms(
    predictor: Predictor,
    columns: Columns,
    *,
    knots: Mapping[str, Array],
    neighbours: Mapping[str, Neighbours] | None,
    select: bool,
    limits: Limits,
    dense_rows: int = 0,
    means: Means | None = None,
    keep: Keep | None = None,
) -> BuiltTerms:
    """``dense_rows`` is the height of a model matrix that is to be held in full."""
    _check_is_mapping(neighbours)
    parametric = build_parametric(predictor, columns)
    sizes = [(term.label, term.size) for term in parametric.terms]
    smooth_sizes = count_coefficients(predictor.smooths, columns, neighbours=neighbours)
    if not sizes and not smooth_sizes:
        raise FormulaError(
            "The formula has no terms, so there is nothing to estimate. Write 1 for an "
            "intercept."
        )
    # A term that may stay sparse needs dense algebra only within one of its levels.
    dense_sizes = []
    for spec, (label, size) in zip(predictor.smooths, smooth_sizes, strict=True):
        levels = may_stay_sparse(spec, columns)
        dense_sizes.append((label, size // levels if levels >= LEAST_LEVELS else size))
    check_dense_size(sizes + dense_sizes, limits.dense)
    check_total_size(sizes + smooth_sizes, limits.total)
    if dense_sizes == smooth_sizes:  # else large factors may join the sparse terms
        dense_sizes += sizes
    check_memory(dense_rows, sum(size for _, size in dense_sizes))

    built = build_smooths(
        predictor,
        columns,
        knots=knots,
        neighbours=neighbours,
        select=select,
        means=means,
        keep=keep,
    )
    terms = Terms(parametric, tuple(item.smooth for item in built), predictor.offsets)
    raws = {item.smooth.label: item.raw for item in built if item.raw is not None}
    return BuiltTerms(terms, raws)


def without_intercept(terms: Terms) -> Terms:
    """The terms of a model whose baseline hazard takes the intercept's place."""
    _, *others = terms.parametric.terms
    if not others and not terms.smooths:
        raise FormulaError(
            "A cox_ph model has no intercept, so this formula leaves nothing to estimate. "
            "Add a term."
        )
    return replace(terms, parametric=Parametric(tuple(others)))


def _check_is_mapping(neighbours: object) -> None:
    if neighbours is not None and not isinstance(neighbours, Mapping):
        raise GAMError(
            'neighbours must be a dict, as in {"region": {"a": ["b", "c"], ...}}.'
        )


def build_several(
    predictors: Sequence[Predictor],
    constants: Sequence[str],
    build: Callable[..., BuiltTerms],
    knots: Mapping[str, Array],
    neighbours: Mapping[str, Neighbours] | None,
) -> BuiltTerms:
    """``build`` each predictor on its own, as `build_terms` does, and stack them."""
    _check_is_mapping(neighbours)
    covariates = [{v for s in own.smooths for v in s.variables} for own in predictors]
    own_knots = _shared_out(knots, covariates)
    own_maps = _shared_out(neighbours or {}, [_regions(own) for own in predictors])
    parts = []
    raws: dict[str, Array] = {}
    each: list[BuiltTerms] = []
    for number, predictor in enumerate(predictors):
        twin = predictors.index(predictor)
        if twin < number:  # as the classes of a multinomial model usually are
            built = each[twin]
        else:
            built = build(predictor, knots=own_knots[number], neighbours=own_maps[number])
        each.append(built)
        smooths = tuple(numbered_smooth(smooth, number) for smooth in built.terms.smooths)
        parts.append(replace(built.terms, smooths=smooths))
        raws |= {numbered_label(label, number): raw for label, raw in built.raws.items()}
    return BuiltTerms(stack(parts, constants), raws)


def _regions(predictor: Predictor) -> set[str]:
    """The names under which a predictor's Markov random fields look for their maps."""
    fields = [smooth for smooth in predictor.smooths if "mrf" in (smooth.bs or ())]
    labels = {label for smooth in fields for label in smooth.variables}
    return labels | set(map(bare_name, labels))


def _shared_out(given: Mapping[str, T], names: Sequence[set[str]]) -> list[dict[str, T]]:
    """The entries that each predictor names. The first gets any others, to complain of."""
    wanted = [names[0] | (set(given) - set().union(*names)), *names[1:]]
    return [{key: value for key, value in given.items() if key in own} for own in wanted]
