"""How the formula uses each variable, and whether the variable's type suits that use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..errors import DataError, listing, warn
from ..formula.calls import bind
from ..formula.expression import Expression
from ..formula.model import Formula, SmoothSpec
from .levels import Tally
from .readers.text import Diagnosis, diagnose, lookalikes, missing_markers, not_numbers
from .values import Labels, Value, level_label

_NUMERIC_BASES = frozenset(
    ("tp", "ts", "cr", "cs", "cc", "ps", "cp", "bs", "ad", "ds", "gp", "sos")
)


def _bases(smooth: SmoothSpec) -> Iterator[tuple[str, str]]:
    """Each covariate of a smooth, with the basis of its margin."""
    names = smooth.bs or ("tp",)
    sizes = smooth.d or (1,) * len(smooth.variables)
    margins = [margin for margin, size in enumerate(sizes) for _ in range(size)]
    for label, margin in zip(smooth.variables, margins, strict=True):
        yield label, names[margin % len(names)]


def predictor_labels(formula: Formula) -> list[str]:
    """The variables of the terms, without the offsets."""
    labels = [label for term in formula.predictor.terms for label in term]
    for smooth in formula.predictor.smooths:
        labels += smooth.variables if smooth.by is None else (*smooth.variables, smooth.by)
    return list(dict.fromkeys(labels))


def factor_labels(formula: Formula, values: Mapping[str, Value]) -> list[str]:
    """The variables that are factors: text, categories, vectors of booleans, and the regions of a field."""
    regions = {
        label
        for s in formula.predictor.smooths
        if s.bs
        for label, bs in _bases(s)
        if bs == "mrf"
    }
    counts = formula.response if len(formula.response) == 2 else ()
    return [
        label
        for label, value in values.items()
        if isinstance(value, Labels)
        or (
            value.raw.ndim == 1
            and (label in regions or (value.kind == "boolean" and label not in counts))
        )
    ]


def check_uses(formula: Formula, tallies: Mapping[str, Tally]) -> None:
    """Refuse a factor where numbers are needed, and warn of text that seems to be misread."""
    if not tallies:
        return
    diagnoses = {
        label: diagnose(t.labels, t.counts)
        for label, t in tallies.items()
        if t.kind == "text"
    }
    doubts = {
        label: found
        for label, found in diagnoses.items()
        if found and found.form != "codes"
    }
    _check_response(formula, tallies, diagnoses.get(formula.response[0]))
    require_numeric_covariates(formula, tallies)
    parametric = {label for term in formula.predictor.terms for label in term}
    for smooth in formula.predictor.smooths:
        _check_smooth(smooth, tallies, doubts)
    for label, tally in tallies.items():
        if tally.kind in ("number", "date", "duration"):
            _check_region(formula, label, label in parametric)
        _check_reference(formula.expressions[label], label, tally)
    for label, tally in tallies.items():
        doubt = doubts.get(label)
        if doubt and (label in parametric or doubt.form == "numbers"):
            warn(
                f"{label!r} is text, so it is fitted as a factor with {len(tally.present)} levels. "
                f"{doubt.advice} If it is a factor, write factor({label})."
            )
        elif not tally.numeric:
            _warn_of_levels(label, tally)


def _refuse(label: str, use: str, tally: Tally, cure: str = "") -> DataError:
    return DataError(not_numbers(label, use, tally.labels, tally.counts, tally.kind, cure))


def _check_response(
    formula: Formula, tallies: Mapping[str, Tally], doubt: Diagnosis | None
) -> None:
    for label in formula.response:
        if label in tallies and len(formula.response) == 2:
            raise _refuse(label, "cbind(successes, failures)", tallies[label])
        if doubt and (doubt.form != "codes" or len(tallies[label].present) > 2):
            raise DataError(f"The response {label!r} is text. {doubt.advice}")
        if (
            label in tallies
            and tallies[label].kind == "text"
            and len(tallies[label].present) == 2
        ):
            failure, success = tallies[label].present
            if failure.strip().casefold() > success.strip().casefold():
                warn(
                    f"Capitals and spaces sort first, so in the response {label!r} the failure is "
                    f"{failure!r} and "
                    f'the success {success!r}. To choose the success, write {label} == "{failure}" before '
                    "the ~."
                )


def require_numeric_covariates(formula: Formula, tallies: Mapping[str, Tally]) -> None:
    """Refuse a factor in a basis that takes only numbers. Any one part of the data shows this."""
    for smooth in formula.predictor.smooths:
        name = smooth.source or smooth.label
        for label, basis in _bases(smooth):
            kind = (
                tallies[label].kind
                if label in tallies and basis in _NUMERIC_BASES
                else None
            )
            if kind == "boolean":
                raise DataError(
                    f"{name} cannot be built: {label!r} is a boolean, with at most two values. "
                    f"Write {label} as a parametric term, or as by={label} in another smooth."
                )
            if kind in ("text", "category"):
                cure = f'Write {label} as a parametric term, as s({label}, bs="re"), or as by={label}.'
                raise _refuse(label, name, tallies[label], cure)


def _check_smooth(
    smooth: SmoothSpec, tallies: Mapping[str, Tally], doubts: Mapping[str, Diagnosis]
) -> None:
    name = smooth.source or smooth.label
    if smooth.bs in (("fs",), ("sz",)) and all(
        label in tallies for label in smooth.variables
    ):
        suspects = [label for label in smooth.variables if label in doubts]
        for label in sorted(
            suspects, key=lambda label: doubts[label].form == "identifiers"
        ):
            raise _refuse(label, name, tallies[label])
    if (
        smooth.by is not None
        and smooth.by in doubts
        and doubts[smooth.by].form == "numbers"
    ):
        raise DataError(
            f"In {name}, {smooth.by!r} is text. {doubts[smooth.by].advice} "
            f"For a smooth at each of its levels, write by=factor({smooth.by})."
        )


def _check_region(formula: Formula, label: str, parametric: bool) -> None:
    """A number that a field takes as a factor must not be a number elsewhere."""
    smooths = formula.predictor.smooths
    elsewhere = any(
        s.by == label or any(v == label and bs != "mrf" for v, bs in _bases(s))
        for s in smooths
    )
    if parametric or elsewhere:
        raise DataError(
            f'{label!r} names the regions of bs="mrf", and is a number in another term. '
            f"Write factor({label}) wherever it names regions."
        )


def _check_reference(node: Expression, label: str, tally: Tally) -> None:
    relevelled = node.kind == "call" and (call := bind(node)).function == "relevel"
    if relevelled and level_label(call.options["ref"]) not in tally.present:
        raise DataError(
            f"The reference of {label} is not one of its levels: {listing(tally.present)}."
        )


def _warn_of_levels(label: str, tally: Tally) -> None:
    levels = tally.present
    if groups := lookalikes(levels):
        alike = [level for group in groups for level in group]
        simple = len({level.strip().lower() for level in alike}) == len(groups)
        # Escapes show the differences that cannot be seen.
        shown = "; ".join(
            " and ".join(map(repr if simple else ascii, group[:4])) for group in groups[:5]
        )
        how = (
            "letter case or outer spaces"
            if simple
            else "letter case, spaces, encoding or a full stop"
        )
        cure = (
            ".str.strip().str.lower()" if simple else '.str.normalize("NFKC") or .replace()'
        )
        warn(
            f"Some levels of {label!r} differ only in {how}, and are kept apart: {shown}. To merge them, "
            f"use {cure}."
        )
    if tally.kind == "text" and (markers := missing_markers(levels)):
        warn(
            f"{label!r} has the level {listing(markers)}. If that means a missing value, read the file with "
            f"na_values={markers!r}. If it is a level, write factor({label})."
        )
