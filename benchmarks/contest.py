"""Tables and pictures of a study in which several methods fit the same replicates."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from scipy import stats

from .methods import METHODS, NEWTON, Task

DIRECT = (NEWTON, "BFGS", "FD")
"""The methods that minimise the whole model's criterion, so that their scores compete."""

HIGHER = 0.1
"""A score this far above the lowest found, on the scale of AIC, belongs to another
minimum or to none."""

SAME_FIT = 1e-3
"""Losses that differ by less than this share are ties: such a difference reflects only
the stopping rules."""

LEVEL = 0.05


def failures(
    records: pd.DataFrame, published: Mapping[tuple[str, str], int]
) -> pd.DataFrame:
    """Failures beside the ``published`` counts, higher minima, and times of successes."""
    rivals = records["score"].where(records["method"].isin(DIRECT))
    lowest = rivals.groupby([records["case"], records["replicate"]]).transform("min")
    rows = []
    for (case, method), own in records.assign(higher=rivals > lowest + HIGHER).groupby(
        ["case", "method"], sort=False
    ):
        milliseconds = 1000 * own.loc[~own["failed"], "seconds"]
        rows.append(
            {
                "response": case,
                "method": method,
                "replicates": len(own),
                "failures": int(own["failed"].sum()),
                "in the paper": published.get((case, method)),
                "higher minimum": int(own["higher"].sum()) if method in DIRECT else None,
                "median ms": milliseconds.median(),
                "mean ms": milliseconds.mean(),
            }
        )
    table = pd.DataFrame(rows).astype({"in the paper": "Int64", "higher minimum": "Int64"})
    return table if published else table.drop(columns="in the paper")


def losses(records: pd.DataFrame, published: Mapping[tuple[str, str], str]) -> pd.DataFrame:
    """Each method's loss, and its paired Wilcoxon test against Newton's."""
    rows = []
    for case, own in records.groupby("case", sort=False):
        loss = own.pivot(index="replicate", columns="method", values="loss")
        for method in own["method"].unique():
            p_value, verdict = (
                (np.nan, None)
                if method == NEWTON
                else paired_test(loss[method], loss[NEWTON])
            )
            rows.append(
                {
                    "response": case,
                    "method": method,
                    "median loss": loss[method].median(),
                    "mean loss": loss[method].mean(),
                    "Wilcoxon p": p_value,
                    "against Newton": verdict,
                    "in the paper": published.get((case, method)),
                }
            )
    return (
        pd.DataFrame(rows) if published else pd.DataFrame(rows).drop(columns="in the paper")
    )


def paired_test(loss: pd.Series, reference: pd.Series) -> tuple[float, str]:
    """The two-sided signed rank p-value, and whether ``loss`` is better or worse."""
    differences = (loss - reference).dropna()
    differences = differences[
        differences.abs() > SAME_FIT * reference[differences.index].abs()
    ].to_numpy()
    if not len(differences):
        return np.nan, "no difference"
    p_value = float(stats.wilcoxon(differences).pvalue)
    worse = stats.rankdata(np.abs(differences)) @ np.sign(differences) > 0
    return p_value, "no difference" if p_value >= LEVEL else "worse" if worse else "better"


def boxplots(records: pd.DataFrame, loss_labels: Mapping[str, str]) -> Figure:
    """A column for each case: CPU time above, loss below. Failures are left out."""
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    grid = figure.subplots(2, len(loss_labels), squeeze=False, sharex=True)
    methods = list(records["method"].unique())
    for (above, below), (case, label) in zip(grid.T, loss_labels.items(), strict=True):
        own = records[(records["case"] == case) & ~records["failed"]]
        for axes, values in ((above, 1000 * own["seconds"]), (below, own["loss"])):
            groups = [values[own["method"] == method] for method in methods]
            axes.boxplot(groups, flierprops={"markersize": 2}, widths=0.55)
            axes.set_xticks(range(1, len(methods) + 1), methods, fontsize=8)
            if (values > 0).all():
                axes.set_yscale("log")
                axes.yaxis.set(
                    major_locator=LogLocator(subs=(1, 2, 5)),
                    major_formatter="{x:g}",
                    minor_formatter="",
                )
        above.set(title=case, ylabel="CPU milliseconds")
        below.set(ylabel=label)
    return figure


def single(task: Task) -> pd.DataFrame:
    """How each method fares on one data set."""
    trials = {method: task.attempt(method) for method in METHODS}
    scores = pd.Series([trial.score for trial in trials.values()])
    return pd.DataFrame(
        {
            "method": list(trials),
            "converged": [
                "no" if trial.params is None else "yes" for trial in trials.values()
            ],
            "score above the lowest": [
                None if np.isnan(gap) else f"{gap:.2f}" for gap in scores - scores.min()
            ],
            "ms": [1000 * trial.seconds for trial in trials.values()],
        }
    )
