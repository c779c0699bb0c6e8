"""Which terms a plot shows, and which of their levels when there are too many."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...design.terms import Term, variables_of
from ...errors import GAMError
from ...frame.functions.curves import curves_among
from ...inference.model import Model
from ...linalg.arrays import Index
from ...smooths.term import Smooth

MOST_PANELS = 20
"""The smooths of a ``by`` factor with more levels than this share one panel."""

MOST_CURVES = 200
"""On one panel. More would only darken it."""

MOST_BANDS = 6
"""More curves than this would be hidden by their bands."""

MOST_INTERVALS = 500
"""In one set of points. A panel is about this many pixels wide."""

MOST_MARKS = 5_000
"""The most marks in one rug, or partial residuals of one term."""


def evenly(count: int, most: int) -> Index:
    """At most ``most`` positions, spread evenly from the first to the last of ``count``."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def reads_matrix(model: Model, term: Term) -> bool:
    """Whether the term reads a matrix, from the data or ``cbind``, but not ``poly``."""
    spec = model.spec
    labels = variables_of(term)
    curves = curves_among(labels, model.formula, spec)
    numbers = [label for label in labels if label in spec.numbers and label not in curves]
    return any(spec.numbers[label].width for label in numbers)


def is_random_effect(model: Model, term: Term) -> bool:
    """Whether the term is a coefficient for each level, with no curve to draw."""
    has_factor = any(name in model.spec.factors for name in term.variables)
    return isinstance(term, Smooth) and term.bs == "re" and has_factor


def _has_an_axis(model: Model, term: Term) -> bool:
    if isinstance(term, Smooth):
        return True
    return bool(term.variables) and not reads_matrix(model, term)


def chosen_terms(model: Model, labels: object) -> list[Term]:
    """The terms with these labels; by default the smooths, or else the parametric terms."""
    if labels is None:
        return _default_terms(model)
    expanded = dict.fromkeys(model.terms.expand(labels))
    terms = [model.terms.by_label[label] for label in expanded]
    if not terms:
        raise GAMError("terms is empty. Name a term, or leave it out to plot the smooths.")
    for term in terms:
        if not _has_an_axis(model, term):
            raise GAMError(
                f"{term.label} has no covariate to plot along. See params and conf_int()."
            )
    return terms


def _default_terms(model: Model) -> list[Term]:
    candidates = model.terms.smooths or model.terms.parametric.terms
    terms: list[Term] = [term for term in candidates if _has_an_axis(model, term)]
    if not terms:
        raise GAMError(
            "The model has no term to plot. Its coefficients are in params and summary()."
        )
    return terms


def one_term(model: Model, label: object) -> list[Term]:
    """The term with this label, or the smooths of all the levels of a ``by`` factor."""
    if not isinstance(label, str):
        raise GAMError(
            f"term must be one label, such as 's(x)', not {label!r}. "
            "To draw several, use plot()."
        )
    return chosen_terms(model, label)


def stem_and_level(term: Term) -> tuple[str, str]:
    """The label of a term without any level of a ``by`` factor, and that level."""
    if not isinstance(term, Smooth) or term.level is None:
        return term.label, ""
    stem, _, rest = term.label.partition(f":{term.by}[")
    level, _, suffix = rest.rpartition("]")
    return f"{stem}:{term.by}{suffix}", level


def by_stem(terms: Sequence[Term]) -> dict[str, list[Term]]:
    """The terms, with the smooths of one ``by`` factor together."""
    stems: dict[str, list[Term]] = {}
    for term in terms:
        stems.setdefault(stem_and_level(term)[0], []).append(term)
    return stems
