"""How often gam_many and gam give a response different fits, and the CPU time of each.

python -m benchmarks.many_agreement [--responses 200] [--seed 0] [CASE ...]
"""

from __future__ import annotations

import argparse
import time
import warnings

import numpy as np
import pandas as pd

from pygam_direct import GAMWarning, gam, gam_many

ROWS = 300

FORMULAS = {
    "one": "~ s(x)",
    "three": "~ s(x) + s(z) + s(w)",
    "select": "~ s(x) + s(z)",
    "tensor": "~ te(x, z, k=4)",
}

FITS = [
    ("gaussian", "GCV.Cp"),
    ("gaussian", "REML"),
    ("poisson", "GCV.Cp"),
    ("binomial", "GCV.Cp"),
    ("binomial", "REML"),
    ("nb", "REML"),
]

DIFFERENT = 0.01
"""In total EDF. The tolerance of the search leaves a tenth of this in a flat term."""


def simulate(rng: np.random.Generator, family: str, count: int) -> pd.DataFrame:
    """Weak and absent effects of related covariates, which give the most valleys."""
    x, z, w = rng.random((3, ROWS, 1))
    z = (x + 2 * z) / 3
    heights = rng.uniform(0, 1, (2, count)) * (rng.random((2, count)) < 0.6)
    eta = heights[0] * np.sin(rng.uniform(2, 14, count) * x + rng.uniform(0, 6, count))
    eta += heights[1] * np.cos(rng.uniform(2, 10, count) * z)
    mean = np.exp(eta + rng.normal(0, 1, count))
    if family == "gaussian":
        y = eta + rng.normal(size=eta.shape)
    elif family == "binomial":
        y = (rng.logistic(size=eta.shape) < np.log(mean)).astype(int)
    elif family == "poisson":
        y = rng.poisson(mean)
    else:
        theta = rng.lognormal(1, 1.5, count)
        y = rng.poisson(mean * rng.gamma(theta, 1 / theta, eta.shape))
    return pd.DataFrame(y).add_prefix("y").assign(x=x[:, 0], z=z[:, 0], w=w[:, 0])


def compare(case: str, family: str, method: str, count: int, seed: int) -> str:
    """One line of the table."""
    data = simulate(np.random.default_rng(seed), family, count)
    formula = FORMULAS[case]
    options = {"family": family, "method": method, "select": case == "select"}
    started = time.process_time()
    many = gam_many(formula, data, list(data.filter(like="y")), **options)
    many.summary()
    together = time.process_time() - started

    names = many.edf.dropna().index
    started = time.process_time()
    tables = [gam(f"{name} {formula}", data, **options).summary().smooth for name in names]
    in_turn = time.process_time() - started
    gaps = np.abs(many.edf.loc[names].to_numpy() - [table["edf"] for table in tables])
    different = np.count_nonzero(gaps.sum(axis=1) > DIFFERENT)
    return (
        f"{case:7} {family:9} {method:7} {different} of {len(names)} differ; "
        f"{1e3 * together / count:.2f} ms each, against {1e3 * in_turn / len(names):.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(FORMULAS))
    parser.add_argument("--responses", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", GAMWarning)
    for case in arguments.cases or FORMULAS:
        for family, method in FITS:
            print(
                compare(case, family, method, arguments.responses, arguments.seed),
                flush=True,
            )


if __name__ == "__main__":
    main()
