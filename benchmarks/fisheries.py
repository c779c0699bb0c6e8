"""Section 4.4 of Wood (2008), and its introduction's model, on the 1992 mackerel survey.

The table is ``mack`` of the R package gamair. In R:
data(mack, package = "gamair"); write.csv(mack, "mack.csv")
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pygam_direct import GAMResults, binomial, gam, quasipoisson
from pygam_direct.errors import listing

from . import contest
from .methods import Task
from .study import Report, options

COLUMNS = [
    "egg.count",
    "net.area",
    "lon",
    "lat",
    "b.depth",
    "c.dist",
    "temp.surf",
    "temp.20m",
]
COUNTS = (
    "egg.count ~ s(lon, lat, bs='ts', k={spatial}) + s(sqrt(b.depth), bs='ts', k={k})"
    " + s(c.dist, bs='ts', k={k}) + s(temp.surf, bs='ts', k={k})"
    " + s(temp.20m, bs='ts', k={k})"
    " + offset(log(net.area))"
)
PRESENCE = (
    "present ~ te(lon, lat, k=c({margin}, {margin})) + s(c.dist, k={k}) + s(b.depth, k={k})"
    " + s(temp.surf, k={k}) + s(temp.20m, k={k})"
)
SIZES, QUICK_SIZES = (
    {"spatial": 100, "margin": 8, "k": 10},
    {"spatial": 12, "margin": 3, "k": 4},
)
SMOOTHER = 1.4


def read_survey(path: str) -> pd.DataFrame:
    """The columns that the models use. It serves as the type of a command's argument."""
    try:
        table = pd.read_csv(Path(path))
    except (OSError, ValueError) as error:
        raise argparse.ArgumentTypeError(f"cannot read {path} as CSV: {error}") from None
    wanting = [
        c
        for c in COLUMNS
        if c not in table or not np.isfinite(pd.to_numeric(table[c], errors="coerce")).all()
    ]
    if wanting:
        raise argparse.ArgumentTypeError(
            f"{path} lacks complete numeric columns {listing(wanting)}. Give gamair's mack "
            "table."
        )
    return table[COLUMNS].assign(present=(table["egg.count"] > 0).astype(int))


def picture(model: GAMResults, survey: pd.DataFrame) -> Figure:
    """The egg densities, and every term of the model."""
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    panels = figure.subplot_mosaic("MSab;MScd", width_ratios=[1.15, 1.15, 1, 1])
    density = survey["egg.count"] / survey["net.area"]
    panels["M"].plot(survey["lon"], survey["lat"], ".", color="0.6", markersize=1.5)
    panels["M"].scatter(
        survey["lon"], survey["lat"], 150 * density / density.max(), alpha=0.5, linewidths=0
    )
    panels["M"].set(xlabel="lon", ylabel="lat", title="egg density")
    for key, term in zip("Sabcd", model.edf.index, strict=True):
        model.plot_term(term, ax=panels[key])
    limits = [panels[key].get_ylim() for key in "abcd"]
    for key in "abcd":
        panels[key].set_ylim(np.min(limits), np.max(limits))
    return figure


def study(survey: pd.DataFrame, quick: bool) -> Report:
    """Fit each model by every method, and describe the direct fits."""
    sizes = QUICK_SIZES if quick else SIZES
    smoother = f"counts, γ = {SMOOTHER}"
    tasks = {
        "presence": Task(PRESENCE.format(**sizes), survey, binomial()),
        "counts": Task(COUNTS.format(**sizes), survey, quasipoisson()),
        smoother: Task(COUNTS.format(**sizes), survey, quasipoisson(), SMOOTHER),
    }
    models = {
        name: gam(task.formula, survey, task.family, gamma=task.gamma)
        for name, task in tasks.items()
    }
    methods = pd.concat(
        {name: contest.single(task) for name, task in tasks.items()}, names=["model"]
    )
    edf = pd.DataFrame(
        {name: models[name].edf.map("{:.2f}".format) for name in ("counts", smoother)}
    )
    minima = [
        {
            "model": name,
            "score": f"{model.score:.5f}",
            "EDF": model.edf_total,
            "largest gradient": float(np.abs(np.asarray(model.convergence.gradient)).max()),
            "least eigenvalue": np.linalg.eigvalsh(model.convergence.hessian)[0],
        }
        for name, model in models.items()
    ]
    tables = {
        "fisheries-methods": methods.reset_index("model"),
        "fisheries-minima": pd.DataFrame(minima),
        "fisheries-edf": edf.reset_index(names="term"),
    }
    return Report(tables, {"fisheries": picture(models[smoother], survey)})


if __name__ == "__main__":
    parser = options(__doc__, workers=False)
    parser.add_argument(
        "mack", type=read_survey, metavar="PATH", help="gamair's mack table, as CSV"
    )
    given = parser.parse_args()
    study(given.mack, given.quick).publish(given.plots)
