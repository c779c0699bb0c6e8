"""One replicate of the coverage study's second part: the intervals that a paper reports.

The problem is that of Wood (2008), section 4.1, with two groups added, and fitted by REML.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pygam_direct import GAMResults, gam, gaussian
from pygam_direct.linalg.arrays import Array

from .simulation import ADDITIVE, FUNCTIONS, RESPONSES, Response, covariates, generator
from .study import covered

GAUSSIAN = Response(gaussian(), lambda f: f, lambda rng, f: rng.normal(f, 2))

CASES = {
    "Gaussian": (GAUSSIAN, ADDITIVE),
    # These data are precise enough to show what the default basis misses of s(x3).
    "Gaussian, k=20": (GAUSSIAN, ADDITIVE.replace("s(x3)", "s(x3, k=20)")),
    "binary": (RESPONSES["binary"], ADDITIVE),
    "Poisson": (RESPONSES["Poisson"], ADDITIVE),
}

GROUP_EFFECT = 1.0
"""What the second group adds to the signal."""

STEP = 1e-6
"""Of the central difference that gives the true slopes."""

BANDS = {
    "default": {},
    "unconditional": {"unconditional": True},
    "with_intercept": {"with_intercept": True},
    "both": {"unconditional": True, "with_intercept": True},
}


def signal(rows: pd.DataFrame) -> Array:
    """The sum of the test functions and of the group's effect."""
    curves = sum(f(rows[name].to_numpy()) for name, f in FUNCTIONS.items())
    return np.asarray(curves + GROUP_EFFECT * (rows["group"] == "b"))


def true_mean(response: Response, rows: pd.DataFrame) -> Array:
    """That of the response at some rows."""
    return response.family.mean(response.eta(signal(rows)))


def term_coverage(
    model: GAMResults, response: Response, data: pd.DataFrame, options: dict[str, bool]
) -> dict[str, float]:
    """Of each centred term, at the sample's own rows."""
    shares = {}
    for name, function in FUNCTIONS.items():
        effect = response.eta(function(data[name].to_numpy()))
        band = model.partial_effect(f"s({name})", at=data, **options)
        shares[f"s({name})"] = covered(band, effect - effect.mean())
    return shares


def effect_coverage(
    model: GAMResults, response: Response, data: pd.DataFrame, unconditional: bool
) -> dict[str, float]:
    """Of each row against the next, of ratios along each curve, and of average effects."""
    others = data.iloc[np.roll(np.arange(len(data)), 1)]
    differences = model.contrast(data, others, unconditional=unconditional)
    truth = true_mean(response, data) - true_mean(response, others)
    shares = {"contrast": covered(differences, truth)}
    against_middle = []
    for name, function in FUNCTIONS.items():
        band = model.partial_effect(
            f"s({name})", at=data, reference={name: 0.5}, unconditional=unconditional
        )
        effect = response.eta(function(np.append(data[name], 0.5)))
        against_middle.append(covered(band, effect[:-1] - effect[-1]))
    shares["term against a reference"] = float(np.mean(against_middle))
    averages = {}
    changes = {name: (data[name] + STEP, data[name] - STEP, 2 * STEP) for name in FUNCTIONS}
    for name, (above, below, width) in (changes | {"group": ("b", "a", 1)}).items():
        high = true_mean(response, data.assign(**{name: above}))
        low = true_mean(response, data.assign(**{name: below}))
        average = model.average_effect(name, unconditional=unconditional)
        averages[name] = covered(average, (high - low).mean() / width)
    return {
        **shares,
        "average effects": float(np.mean(list(averages.values()))),
        **averages,
    }


def replicate(case: str, number: int) -> list[dict[str, object]]:
    """Fit one sample, and hold its intervals against the truth under each option."""
    response, formula = CASES[case]
    rng = generator("estimands", case, number)
    data = covariates(rng)
    data["group"] = rng.choice(["a", "b"], len(data))
    data["y"] = response.draw(rng, signal(data)).astype(float)
    model = gam(f"{formula} + group", data, response.family, method="REML")
    records: list[dict[str, object]] = []
    for name, options in BANDS.items():
        shares = term_coverage(model, response, data, options)
        records.append({"table": "terms", "options": name, **shares})
    for name in ("default", "unconditional"):
        shares = effect_coverage(model, response, data, name == "unconditional")
        records.append({"table": "effects", "options": name, **shares})
    return records
