"""The one warning that tells of all the responses that need a look."""

from __future__ import annotations

import re
from collections import defaultdict

from ...errors import ConvergenceWarning, GAMWarning, listing, warn
from ...inference.many.fits import Fits, about

MOST_NAMED = 5
"""Responses, for each kind of trouble."""

MOST_KINDS = 4
"""Of warning. Any others are only counted."""


def warn_of_troubles(fits: Fits) -> None:
    """Count the failures, and the responses of which ``gam`` would have warned."""
    lines = _failures(fits) + _warnings(fits)
    if not lines:
        return
    converged = all(fit.model.convergence.converged for fit in fits.fitted.values())
    warn("\n".join(lines), GAMWarning if converged else ConvergenceWarning)


def _counted(fits: Fits, positions: list[int]) -> str:
    names = listing(fits.names[positions].tolist(), MOST_NAMED)
    return f"{len(positions):,} of {len(fits.names):,} responses ({names})"


def _failures(fits: Fits) -> list[str]:
    failed = [j for j in range(len(fits.names)) if j not in fits.fitted]
    if not failed:
        return []
    first = about(fits.names[failed[0]], str(fits.attempts[failed[0]]))
    return [
        f"{_counted(fits, failed)} could not be fitted. Their rows are NaN, and the "
        f"results' failures give each reason. The first: {first}"
    ]


def _warnings(fits: Fits) -> list[str]:
    """A line for each kind, the commonest first. Within one, only numbers differ."""
    kinds: dict[str, dict[int, str]] = defaultdict(dict)
    for position, fit in fits.fitted.items():
        for message in fit.warnings:
            kinds[re.sub(r"\d+", "", message)][position] = message
    ordered = sorted(kinds.values(), key=len, reverse=True)
    lines = []
    for messages in ordered[:MOST_KINDS]:
        position, message = next(iter(messages.items()))
        example = about(fits.names[position], message)
        lines.append(
            f"{_counted(fits, list(messages))} drew a warning like this: {example}"
        )
    others = sorted(
        {position for messages in ordered[MOST_KINDS:] for position in messages}
    )
    if others:
        lines.append(
            f"{_counted(fits, others)} drew other warnings. Taking one from the results, "
            "by its name, repeats its own."
        )
    return lines
