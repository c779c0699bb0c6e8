"""How often 95% bands cover the truth, and the test of a null term rejects."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from pygam_direct import gam
from pygam_direct.linalg.arrays import Array

from . import estimands, shapes
from .simulation import ADDITIVE, FUNCTIONS, RESPONSES, additive_sample, generator
from .study import Report, command, covered, run_replicates

REPLICATES, QUICK_REPLICATES = 500, 5
CRITERIA = ("GCV.Cp", "REML")
REAL, NULL = ("x1", "x2", "x3"), "x4"
LEVEL = 0.05
GRID = np.linspace(0, 1, 501)


@cache
def main_effect(case: str, name: str) -> Array:
    """The true η on ``GRID``, averaged over the other covariates.

    Censoring leaves the quasi response not quite additive. For the others this is the test
    function, scaled.
    """
    midpoints = (np.arange(25) + 0.5) / 25
    others = np.add.outer(
        *[FUNCTIONS[other](midpoints) for other in REAL if other != name]
    ).ravel()
    return RESPONSES[case].eta(FUNCTIONS[name](GRID)[:, None] + others).mean(axis=1)


def replicate(case: str, number: int) -> list[dict[str, object]]:
    """Fit one sample by each criterion, and hold its bands against the truth."""
    response, records = RESPONSES[case], []
    data = additive_sample(response, generator("coverage", case, number))
    eta = data["eta"].to_numpy()
    for criterion in CRITERIA:
        model = gam(ADDITIVE, data, response.family, method=criterion)
        record = {
            "criterion": criterion,
            "η": covered(model.predict_interval(type="link"), eta),
        }
        record["η, corrected"] = (
            covered(model.predict_interval(type="link", unconditional=True), eta)
            if criterion == "REML"
            else np.nan
        )
        shifted = []
        for name in REAL:
            effect = np.interp(data[name], GRID, main_effect(case, name))
            effect -= effect.mean()
            record[f"s({name})"] = covered(
                model.partial_effect(f"s({name})", at=data), effect
            )
            others = [f"s({other})" for other in (*REAL, NULL) if other != name]
            shifted.append(
                covered(
                    model.predict_interval(type="link", exclude=others), effect + eta.mean()
                )
            )
        record["term and intercept"] = np.mean(shifted)
        record[f"s({NULL}) rejected"] = float(
            model.summary().smooth.loc[f"s({NULL})", "p_value"] < LEVEL
        )
        records.append(record)
    return records


def percentages(records: pd.DataFrame, setting: str) -> pd.DataFrame:
    """The mean of each share, with its Monte Carlo standard error, by case and setting."""

    def cell(shares: pd.Series) -> str:
        if shares.isna().all():
            return ""
        return f"{100 * shares.mean():.1f} ± {100 * shares.sem():.1f}"

    groups = records.drop(columns="replicate").groupby(["case", setting], sort=False)
    table = groups.agg(cell)
    table.insert(0, "replicates", groups.size())
    return table.reset_index(names=["response", setting])


def study(quick: bool, workers: int) -> Report:
    """Run every replicate."""
    count = QUICK_REPLICATES if quick else REPLICATES
    defaults = run_replicates(replicate, dict.fromkeys(RESPONSES, count), workers)
    for_papers = run_replicates(
        estimands.replicate, dict.fromkeys(estimands.CASES, count), workers
    )
    tables = {"coverage": percentages(defaults, "criterion")}
    for name, records in for_papers.groupby("table", sort=False):
        own = records.drop(columns="table").dropna(axis=1, how="all")
        tables[f"coverage-{name}"] = percentages(own, "options")
    shaped = run_replicates(shapes.replicate, dict.fromkeys(shapes.CASES, count), workers)
    tables["coverage-shapes"] = percentages(shaped, "shape").rename(
        columns={"response": "truth"}
    )
    return Report(tables)


if __name__ == "__main__":
    command(study, __doc__)
