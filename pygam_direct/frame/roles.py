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
    """The variables of the terms, without the offsets; and a survival model's response."""
    labels = [label for term in formula.predictor.terms for label in term]
    for smooth in formula.predictor.smooths:
        labels += smooth.variables if smooth.by is None else (*smooth.variables, smooth.by)
    if formula.survival:  # it predicts at each row's own time, in the row's stratum
        labels += formula.response
    return list(dict.fromkeys(labels))


def factor_labels(formula: Formula, values: Mapping[str, Value]) -> list[str]:
    """The variables that are factors: labels, boolean vectors and a field's regions."""
    regions = {
        label
        for smooth in formula.predictor.smooths
        if smooth.bs
        for label, basis in _bases(smooth)
        if basis == "mrf"
    }
    in_cbind = formula.response if formula.is_cbind else ()

    def is_factor(label: str, value: Value) -> bool:
        if isinstance(value, Labels):
            return True
        if value.raw.ndim > 1:
            return False
        return label in regions or (value.kind == "boolean" and label not in in_cbind)

    return [label for label, value in values.items() if is_factor(label, value)]


def check_uses(formula: Formula, tallies: Mapping[str, Tally]) -> None:
    """Refuse a factor where numbers are needed, and warn of text that seems misread."""
    if not tallies:
        return
    diagnoses = {
        label: diagnose(tally.labels, tally.counts)
        for label, tally in tallies.items()
        if tally.kind == "text"
    }
    # A few whole numbers are a usual way to code a factor.
    misread = {
        label: diagnosis
        for label, diagnosis in diagnoses.items()
        if diagnosis and diagnosis.form != "codes"
    }
    parametric = {label for term in formula.predictor.terms for label in term}

    for label in formula.response[:1] if formula.survival else formula.response:
        if label in tallies:
            _check_response(formula, label, tallies[label], diagnoses.get(label))
    require_numeric_covariates(formula, tallies)
    for smooth in formula.predictor.smooths:
        _check_smooth(smooth, tallies, misread)
    for label, tally in tallies.items():
        if tally.kind in ("number", "date", "duration"):
            _check_region(formula, label, label in parametric)
        _check_reference(formula.expressions[label], label, tally)

    for label, tally in tallies.items():
        diagnosis = misread.get(label)
        if diagnosis and (label in parametric or diagnosis.form == "numbers"):
            warn(
                f"{label!r} is text, so it is fitted as a factor with {len(tally.present)} "
                f"levels. {diagnosis.advice} If it is a factor, write factor({label})."
            )
        elif not tally.numeric:
            _warn_of_lookalikes(label, tally)
            _warn_of_markers(label, tally)


def _refuse(label: str, use: str, tally: Tally, cure: str = "") -> DataError:
    return DataError(not_numbers(label, use, tally.labels, tally.counts, tally.kind, cure))


def _check_response(
    formula: Formula, label: str, tally: Tally, diagnosis: Diagnosis | None
) -> None:
    """Check a response that is a factor."""
    if formula.is_cbind:
        use = "cbind(lower, upper)" if formula.censored else "cbind(successes, failures)"
        raise _refuse(label, use, tally)
    if diagnosis and (diagnosis.form != "codes" or len(tally.present) > 2):
        raise DataError(f"The response {label!r} is text. {diagnosis.advice}")
    if tally.kind == "text" and len(tally.present) == 2:
        failure, success = tally.present
        if failure.strip().casefold() > success.strip().casefold():
            warn(
                f"Capitals and spaces sort first, so in the response {label!r} the failure "
                f"is {failure!r} and the success {success!r}. To choose the success, "
                f'write {label} == "{failure}" before the ~.'
            )


def require_numeric_covariates(formula: Formula, tallies: Mapping[str, Tally]) -> None:
    """Refuse a factor in a basis of numbers. Any one part of the data shows this."""
    for smooth in formula.predictor.smooths:
        name = smooth.source or smooth.label
        for label, basis in _bases(smooth):
            if label not in tallies or basis not in _NUMERIC_BASES:
                continue
            if tallies[label].kind == "boolean":
                raise DataError(
                    f"{name} cannot be built: {label!r} is a boolean, with at most two "
                    f"values. Write {label} as a parametric term, or as by={label} in "
                    "another smooth."
                )
            if tallies[label].kind in ("text", "category"):
                cure = (
                    f'Write {label} as a parametric term, as s({label}, bs="re"), '
                    f"or as by={label}."
                )
                raise _refuse(label, name, tallies[label], cure)


def _check_smooth(
    smooth: SmoothSpec, tallies: Mapping[str, Tally], misread: Mapping[str, Diagnosis]
) -> None:
    """Refuse numbers that were read as text, where a factor would make another model."""
    name = smooth.source or smooth.label
    only_factors = all(label in tallies for label in smooth.variables)
    suspects = [label for label in smooth.variables if label in misread]
    if smooth.bs in (("fs",), ("sz",)) and only_factors and suspects:
        # Identifiers are more likely to be the factor than the covariate.
        label = min(suspects, key=lambda label: misread[label].form == "identifiers")
        raise _refuse(label, name, tallies[label])
    by = smooth.by
    if by is not None and by in misread and misread[by].form == "numbers":
        raise DataError(
            f"In {name}, {by!r} is text. {misread[by].advice} "
            f"For a smooth at each of its levels, write by=factor({by})."
        )


def _check_region(formula: Formula, label: str, parametric: bool) -> None:
    """A number that a field takes as a factor must not be a number elsewhere."""
    as_numbers: list[str | None] = []
    for smooth in formula.predictor.smooths:
        as_numbers.append(smooth.by)
        as_numbers += [variable for variable, basis in _bases(smooth) if basis != "mrf"]
    if parametric or label in as_numbers:
        raise DataError(
            f'{label!r} names the regions of bs="mrf", and is a number in another term. '
            f"Write factor({label}) wherever it names regions."
        )


def _check_reference(node: Expression, label: str, tally: Tally) -> None:
    if node.kind != "call":
        return
    call = bind(node)
    if call.function == "relevel" and level_label(call.options["ref"]) not in tally.present:
        raise DataError(
            f"The reference of {label} is not one of its levels: {listing(tally.present)}."
        )


def _warn_of_lookalikes(label: str, tally: Tally) -> None:
    groups = lookalikes(tally.present)
    if not groups:
        return
    trimmed = {level.strip().lower() for group in groups for level in group}
    if len(trimmed) == len(groups):
        show = repr
        difference = "letter case or outer spaces"
        cure = ".str.strip().str.lower()"
    else:
        show = ascii  # escapes show the differences that cannot be seen
        difference = "letter case, spaces, encoding or a full stop"
        cure = '.str.normalize("NFKC") or .replace()'
    shown = "; ".join(" and ".join(map(show, group[:4])) for group in groups[:5])
    warn(
        f"Some levels of {label!r} differ only in {difference}, and are kept apart: "
        f"{shown}. To merge them, use {cure}."
    )


def _warn_of_markers(label: str, tally: Tally) -> None:
    if tally.kind == "text" and (markers := missing_markers(tally.present)):
        warn(
            f"{label!r} has the level {listing(markers)}. If that means a missing value, "
            f"read the file with na_values={markers!r}. "
            f"If it is a level, write factor({label})."
        )
