"""Section 4.2 of Wood (2008): additive mixed models, by the direct method and by PQL."""

from __future__ import annotations

import numpy as np

from . import contest
from .methods import NEWTON, Task
from .simulation import ADDITIVE, RESPONSES, generator, mixed_sample
from .study import Report, command, run_replicates

REPLICATES, QUICK_REPLICATES = 200, 2
FORMULA = f"{ADDITIVE} + s(group, bs='re')"

PUBLISHED_FAILURES = {
    (case, method): count
    for method, counts in {NEWTON: (0, 0, 0, 0), "PQL": (22, 12, 16, 12)}.items()
    for case, count in zip(RESPONSES, counts, strict=True)
}
PUBLISHED_VERDICTS = {
    (case, "PQL"): "better" if case == "quasi" else "no difference" for case in RESPONSES
}


def replicate(case: str, number: int) -> list[dict[str, object]]:
    """Fit one sample by both methods, and score η with the group effects set to zero."""
    response = RESPONSES[case]
    data = mixed_sample(response, generator("mixed", case, number))
    truth, task = data["eta"].to_numpy(), Task(FORMULA, data, response.family)
    return task.compare(
        [NEWTON, "PQL"],
        data,
        lambda eta: float(np.mean((eta - truth) ** 2)),
        exclude="s(group)",
    )


def study(quick: bool, workers: int) -> Report:
    """Run every replicate."""
    records = run_replicates(
        replicate,
        dict.fromkeys(RESPONSES, QUICK_REPLICATES if quick else REPLICATES),
        workers,
    )
    tables = {
        "mixed-failures": contest.failures(records, PUBLISHED_FAILURES).drop(
            columns="higher minimum"
        ),
        "mixed-loss": contest.losses(records, PUBLISHED_VERDICTS),
    }
    return Report(
        tables,
        {
            "mixed": contest.boxplots(
                records, dict.fromkeys(RESPONSES, "squared error of η")
            )
        },
    )


if __name__ == "__main__":
    command(study, __doc__)
