"""The record of a Cox model's baseline hazard."""

from __future__ import annotations

from ...families.survival.baseline import Baseline
from ...families.survival.cox import ProportionalHazards
from ..codec import Record
from ..faults import Damaged


def cox_to_record(family: ProportionalHazards) -> Record:
    """A step for each time with an event."""
    baseline = family.baseline
    if baseline is None:
        return {"baseline": None}
    steps = {
        "strata": baseline.stratum,
        "times": baseline.time,
        "events": baseline.events,
        "log_total_risks": baseline.log_total_risk,
        "risk_set_means": baseline.mean_row,
    }
    return {"baseline": {"steps": steps, "ends_of_follow_up": baseline.last_time}}


def cox_arguments(record: Record) -> Record:
    """The inverse of ``cox_to_record``."""
    if record["baseline"] is None:
        return {}
    steps = record["baseline"]["steps"]
    if len({len(values) for values in steps.values()}) > 1:
        raise Damaged("the steps of its baseline hazard do not fit together")
    baseline = Baseline(
        stratum=steps["strata"],
        time=steps["times"],
        events=steps["events"],
        log_total_risk=steps["log_total_risks"],
        mean_row=steps["risk_set_means"],
        last_time=record["baseline"]["ends_of_follow_up"],
    )
    return {"baseline": baseline}
