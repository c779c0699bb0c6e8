"""Records of what the training data taught: types, levels and the formula's functions."""

from __future__ import annotations

from ...formula.model import SCHEMES, Contrasts
from ...frame.spec import (
    Breaks,
    FrameSpec,
    Kind,
    Learned,
    Levels,
    Recurrence,
    RegressionSpline,
    Statistic,
)
from ..codec import Record
from ..faults import no_record_for, unknown_kind
from .custom import allow_in_fields


def frame_to_record(spec: FrameSpec) -> Record:
    """Columns by name, variables by label, and functions by the text of their call."""
    return {
        "columns": {name: _type_to_record(kind) for name, kind in spec.sources.items()},
        "numeric_variables": {
            label: _type_to_record(kind) for label, kind in spec.numbers.items()
        },
        "factors": {
            label: _factor_to_record(levels) for label, levels in spec.factors.items()
        },
        "functions": {
            call: _function_to_record(learned) for call, learned in spec.learned.items()
        },
    }


def frame_from_record(record: Record) -> FrameSpec:
    """The inverse of ``frame_to_record``."""
    columns = record["columns"].items()
    numeric_variables = record["numeric_variables"].items()
    factors = record["factors"].items()
    functions = record["functions"].items()
    return FrameSpec(
        sources={name: _type_from_record(entry) for name, entry in columns},
        numbers={label: _type_from_record(entry) for label, entry in numeric_variables},
        factors={label: _factor_from_record(entry) for label, entry in factors},
        learned={call: _function_from_record(entry) for call, entry in functions},
    )


def _type_to_record(kind: Kind) -> Record:
    return {"type": kind.name, "time_zone": kind.zone, "matrix_columns": kind.width}


def _type_from_record(record: Record) -> Kind:
    return Kind(
        name=record["type"], zone=record["time_zone"], width=record["matrix_columns"]
    )


def _factor_to_record(levels: Levels) -> Record:
    return {
        "levels": levels.labels,
        "ordered": levels.ordered,
        "from_numbers": levels.numeric,
    }


def _factor_from_record(record: Record) -> Levels:
    return Levels(
        labels=tuple(record["levels"]),
        ordered=record["ordered"],
        numeric=record["from_numbers"],
    )


def contrasts_to_record(contrasts: Contrasts | None) -> Record | None:
    """The scheme that codes a factor, from which its columns follow."""
    if contrasts is None:
        return None
    return {"scheme": contrasts.scheme, "base": contrasts.base, "count": contrasts.count}


def contrasts_from_record(record: Record | None) -> Contrasts | None:
    """The inverse of ``contrasts_to_record``."""
    if record is None:
        return None
    if record["scheme"] not in SCHEMES:
        raise unknown_kind("contrasts", record["scheme"])
    return Contrasts(record["scheme"], base=record["base"], count=record["count"])


def _function_to_record(learned: object) -> Record:
    """What one call in the formula learned. ``scale`` is a polynomial of degree one."""
    if isinstance(learned, Recurrence):
        return {
            "kind": "orthogonal_polynomials",
            "centres": learned.centres,
            "norms": learned.norms,
            "constant": learned.first,
        }
    if isinstance(learned, Statistic):
        return {"kind": "statistic", "value": learned.value}
    if isinstance(learned, RegressionSpline):
        return {
            "kind": "regression_spline",
            "natural": learned.natural,
            "degree": learned.degree,
            "intercept": learned.intercept,
            "interior_knots": learned.interior,
            "boundary_knots": learned.boundary,
            "range": learned.extent,
        }
    if isinstance(learned, Breaks):
        return {"kind": "breaks", "points": learned.points}
    raise no_record_for(learned)


def _function_from_record(record: Record) -> Learned:
    if record["kind"] == "orthogonal_polynomials":
        return Recurrence(
            centres=tuple(record["centres"]),
            norms=tuple(record["norms"]),
            first=record["constant"],
        )
    if record["kind"] == "statistic":
        return Statistic(value=record["value"])
    if record["kind"] == "regression_spline":
        low, high = record["boundary_knots"]
        least, greatest = record["range"]
        return RegressionSpline(
            natural=record["natural"],
            degree=record["degree"],
            intercept=record["intercept"],
            interior=tuple(record["interior_knots"]),
            boundary=(low, high),
            extent=(least, greatest),
        )
    if record["kind"] == "breaks":
        return Breaks(points=tuple(record["points"]))
    raise unknown_kind("function", record["kind"])


allow_in_fields("factor", Levels, _factor_to_record, _factor_from_record)
