"""One replicate of the coverage study's third part: the band of a smooth with a shape."""

from __future__ import annotations

import numpy as np

from pygam_direct import gam

from .estimands import BANDS
from .simulation import generator
from .study import covered

ROWS = 200
NOISE = 0.3

CASES = {
    "plateau": ("increasing", lambda x: 1 - np.exp(-10 * x)),
    "step": ("increasing", lambda x: 1 / (1 + np.exp(-25 * (x - 0.5)))),
    "faint slope": ("increasing", lambda x: x / 10),
    "flat, then convex": ("convex", lambda x: 4 * np.maximum(x - 0.5, 0) ** 2),
}


def replicate(case: str, number: int) -> list[dict[str, object]]:
    """Fit one Gaussian sample by REML, and hold the centred term against the truth."""
    shape, function = CASES[case]
    rng = generator("shapes", case, number)
    x = rng.random(ROWS)
    truth = function(x)
    data = {"x": x, "y": rng.normal(truth, NOISE)}
    model = gam(f"y ~ s(x, shape='{shape}')", data, method="REML")
    record: dict[str, object] = {"shape": shape}
    for name, options in BANDS.items():
        band = model.partial_effect("s(x)", at=data, **options)
        record[name] = covered(band, truth - truth.mean())
    return [record]
