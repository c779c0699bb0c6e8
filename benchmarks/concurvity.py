"""Section 4.3 of Wood (2008): severe concurvity, over replicates and on its own sample."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from pygam_direct import GAMResults, binomial, gam
from pygam_direct.linalg.arrays import Array

from . import contest
from .methods import METHODS, Task
from .r_stream import RStream
from .simulation import ROWS, generator
from .study import Report, command, run_replicates

REPLICATES, QUICK_REPLICATES = 200, 2
FORMULA = "y ~ s(x, z, bs='ts', k=30) + s(d, bs='ts')"
PUBLISHED_SEED, PUBLISHED_EDF = 23, 0.8


def truth(d: Array) -> Array:
    """The true logit. It depends on ``d`` alone, which is nearly a function of ``x``."""
    return 10 * (d - 0.5) + 100 * (d - 0.5) ** 3


def sample(rng: np.random.Generator | RStream) -> pd.DataFrame:
    """The paper's recipe, with its draws in the paper's order."""
    x, z = rng.random(ROWS), rng.random(ROWS)
    d = x**3 + 0.01 * rng.standard_normal(ROWS)
    return pd.DataFrame(
        {"x": x, "z": z, "d": d, "y": rng.binomial(1, special.expit(truth(d)))}
    )


def replicate(case: str, number: int) -> list[dict[str, object]]:
    """Fit by every method. The loss is in probabilities, as extreme logits are free."""
    data = sample(generator("concurvity", case, number))
    chance = special.expit(truth(data["d"].to_numpy()))
    task = Task(FORMULA, data, binomial())
    return task.compare(
        METHODS, data, lambda eta: float(np.mean((special.expit(eta) - chance) ** 2))
    )


def picture(model: GAMResults, data: pd.DataFrame) -> Figure:
    """The data, the spurious term, and the real one beside its truth."""
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    for value, marker in ((0, "+"), (1, ".")):
        left.plot(
            *data.loc[data["y"] == value, ["x", "d"]].to_numpy().T,
            marker,
            markersize=4,
            label=f"y = {value}",
        )
    left.set(xlabel="x", ylabel="d")
    left.legend()
    model.plot_term("s(x,z)", ax=middle)
    model.plot_term("s(d)", ax=right)
    d = np.sort(data["d"].to_numpy())
    right.legend(handles=right.plot(d, truth(d) - truth(d).mean(), "k--", label="truth"))
    return figure


def study(quick: bool, workers: int) -> Report:
    """Run every replicate, and fit the paper's sample."""
    records = run_replicates(
        replicate, {"binary": QUICK_REPLICATES if quick else REPLICATES}, workers
    )
    data = sample(RStream(PUBLISHED_SEED))
    model = gam(FORMULA, data, binomial)
    tables = {
        "concurvity-replicates": contest.failures(records, {})
        .merge(contest.losses(records, {}))
        .drop(columns="response"),
        "concurvity-methods": contest.single(Task(FORMULA, data, binomial())),
        "concurvity-edf": pd.DataFrame(
            {
                "term": model.edf.index,
                "EDF": model.edf.to_numpy(),
                "in the paper": [str(PUBLISHED_EDF), None],
            }
        ),
    }
    return Report(tables, {"concurvity": picture(model, data)})


if __name__ == "__main__":
    command(study, __doc__)
