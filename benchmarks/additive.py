"""Section 4.1 of Wood (2008): failures, time and predictive loss of five methods."""

from __future__ import annotations

import numpy as np

from pygam_direct.families import Observations
from pygam_direct.linalg.arrays import Array

from . import contest
from .methods import METHODS, NEWTON, Task
from .simulation import ADDITIVE, RESPONSES, additive_sample, generator
from .study import Report, command, run_replicates

REPLICATES, QUICK_REPLICATES = 200, 2
NEW_ROWS = 10_000

PUBLISHED_FAILURES = {
    (case, method): count
    for method, counts in {
        NEWTON: (0, 0, 0, 0),
        "PI": (13, 5, 5, 10),
        "PQL": (20, 8, 13, 23),
    }.items()
    for case, count in zip(RESPONSES, counts, strict=True)
}
PUBLISHED_VERDICTS = {
    ("Poisson", "PQL"): "worse",
    ("gamma", "PI"): "worse",
    ("quasi", "PI"): "worse",
    ("quasi", "PQL"): "better",
}


def replicate(case: str, number: int) -> list[dict[str, object]]:
    """Fit one sample by every method, and score each fit on new rows."""
    response, rng = RESPONSES[case], generator("additive", case, number)
    data, new = additive_sample(response, rng), additive_sample(response, rng, NEW_ROWS)
    family, truth = response.family, new["eta"].to_numpy()
    observed = Observations(new["y"].to_numpy(), np.ones(NEW_ROWS))

    def loss(eta: Array) -> float:
        if not family.has_likelihood:
            return float(np.mean((family.mean(eta) - family.mean(truth)) ** 2))
        return float(
            np.mean(family.deviance(observed, eta) - family.deviance(observed, truth))
        )

    return Task(ADDITIVE, data, family).compare(METHODS, new, loss)


def study(quick: bool, workers: int) -> Report:
    """Run every replicate."""
    records = run_replicates(
        replicate,
        dict.fromkeys(RESPONSES, QUICK_REPLICATES if quick else REPLICATES),
        workers,
    )
    labels = {
        case: "predictive deviance loss"
        if response.family.has_likelihood
        else "squared error of the mean"
        for case, response in RESPONSES.items()
    }
    tables = {
        "additive-failures": contest.failures(records, PUBLISHED_FAILURES),
        "additive-loss": contest.losses(records, PUBLISHED_VERDICTS),
    }
    return Report(tables, {"additive": contest.boxplots(records, labels)})


if __name__ == "__main__":
    command(study, __doc__)
