"""A list of formulas, one for each linear predictor, read as one ``Formula``."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from ..errors import FormulaError, listing
from .formulaic_text import formula_text
from .model import Formula, Predictor
from .parse import parse


def parse_list(
    formulas: Sequence[object], responses: int = 1, read: Callable[[str], Formula] = parse
) -> Formula:
    """Join some formulas, of which the first ``responses`` each have their own response.

    The result has the variables of all, so that a row which one lacks leaves them all.
    """
    texts = tuple(formula_text(formula) for formula in formulas)
    if sum(map(_has_response, texts[:responses])) < responses:
        raise FormulaError(_lacks_responses(responses))
    parts = [read(text) for text in texts[:responses]]
    labels = _response_labels(parts)
    parts += [_read_later(text, parts[0], read) for text in texts[responses:]]
    predictors = tuple(part.predictor for part in parts)
    return Formula(
        text="; ".join(texts),
        response=labels,
        predictor=_union(predictors),
        expressions={k: node for part in parts for k, node in part.expressions.items()},
        doubts=(
            *(doubt for part in parts for doubt in part.doubts),
            *_unlinked(predictors),
        ),
        predictors=predictors,
        texts=texts,
    )


def _has_response(text: str) -> bool:
    return not text.lstrip().startswith("~")


def _lacks_responses(responses: int) -> str:
    if responses == 1:
        return 'The first formula needs a response, as in ["y ~ s(x)", "~ s(z)"].'
    return (
        f"The family has {responses} responses, and each needs a formula of its own, as in "
        '["y1 ~ s(x)", "y2 ~ s(z)"]. For mvn, set d to their number.'
    )


def _response_labels(parts: Sequence[Formula]) -> tuple[str, ...]:
    if any(len(part.response) > 1 for part in parts):
        raise FormulaError(
            "A family with several linear predictors cannot take cbind(). Give each "
            "formula at most one response. For classes, give a row to each observation."
        )
    labels = tuple(part.response[0] for part in parts)
    for label in labels:
        if sum(label in part.expressions for part in parts) > 1:
            raise FormulaError(
                f"The response {label} is in another response's formula too. The fitted "
                "covariance is what relates the responses, so use each only once."
            )
    return labels


def _read_later(text: str, first: Formula, read: Callable[[str], Formula]) -> Formula:
    """A later formula borrows the first one's response, which it may also repeat."""
    if "~" not in text:
        raise FormulaError(f'A later formula starts with a ~, as in "~ {text.strip()}".')
    if not _has_response(text):
        node = first.expressions[first.response[0]]
        return read(f"{first.text[node.start : node.end]} {text.lstrip()}")
    part = read(text)
    if part.response != first.response:
        raise FormulaError(
            f"The later formula {text!r} has a response, but the family has none left for "
            'it. Start it with the ~, as in "~ s(x)". For several responses use mvn(d=), '
            "with d their number."
        )
    return part


def _union(predictors: Sequence[Predictor]) -> Predictor:
    """Every term, for the stages that only ask how the variables are used."""
    return Predictor(
        intercept=predictors[0].intercept,
        terms=tuple(term for own in predictors for term in own.terms),
        smooths=tuple(smooth for own in predictors for smooth in own.smooths),
        offsets=tuple(label for own in predictors for label in own.offsets),
    )


def _unlinked(predictors: Sequence[Predictor]) -> list[str]:
    """A warning, if an ``id`` seems meant to link smooths of different predictors."""
    uses = Counter(key for own in predictors for key in {s.id for s in own.smooths})
    shared = sorted(key for key, count in uses.items() if key is not None and count > 1)
    if not shared:
        return []
    return [
        f"The id {listing(shared)} is in several formulas, but links smooths only within "
        "each. Give each formula ids of its own."
    ]
