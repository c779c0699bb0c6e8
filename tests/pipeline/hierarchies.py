"""Random hierarchical and spatial models, small enough to be fitted densely too."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.fitting.problems import response

TERMS = {
    "intercepts": 's(a, bs="re")',
    "slopes": 's(a, z, bs="re")',
    "crossed": 's(b, bs="re")',
    "nested": 's(c, bs="re")',
    "interaction": 's(a, f, bs="re")',
    "curves": 's(x, b, bs="fs", k=4)',
    "by": 'c + s(z, by=c, k=4, id=1, bs="cr")',
    "by, apart": "s(u, by=c, k=3, m=1)",
    "map": 's(r, bs="mrf")',
    "varying map": 's(r, bs="mrf", by=u)',
}


class Hierarchy(NamedTuple):
    formula: str
    data: pd.DataFrame
    neighbours: dict | None


def lattice(rows, columns, islands=0):
    """A grid of regions, then some that have no neighbour."""
    name = {(i, j): f"r{i * columns + j}" for i in range(rows) for j in range(columns)}
    steps = ((-1, 0), (1, 0), (0, -1), (0, 1))
    neighbours = {
        own: [name[i + a, j + b] for a, b in steps if (i + a, j + b) in name]
        for (i, j), own in name.items()
    }
    return neighbours | {f"island{k}": [] for k in range(islands)}


def hierarchy(kinds, family, seed, rows=900, levels=130, islands=0):
    """The factor a is nested in c, and crossed with b and with the regions r."""
    rng = np.random.default_rng(seed)
    neighbours = lattice(levels // 10, 10, islands)
    x, z, u = rng.random((3, rows))
    a = rng.permutation(np.arange(rows) % levels)
    b = rng.permutation(np.arange(rows) % (levels // 4))
    c = a % 17
    r = rng.integers(len(neighbours), size=rows)  # a few regions may have no data
    truth = (
        np.sin(5 * x) + 0.5 * np.sin(r / 25) + 0.4 * (1 + z) * rng.normal(size=levels)[a]
    )
    truth += 0.4 * (1 + x) * rng.normal(size=levels)[b] + 0.3 * u * rng.normal(size=17)[c]
    data = pd.DataFrame(
        {
            "y": response(family, truth / 1.5, rng),
            "x": x,
            "z": z,
            "u": u,
            "a": a.astype(str),
            "b": b.astype(str),
            "c": c.astype(str),
            "f": rng.choice(["p", "q"], rows),
            "r": np.array(list(neighbours))[r],
            "w": rng.integers(1, 3, rows),
        }
    )
    formula = " + ".join(["y ~ f + s(x, k=6)", *(TERMS[kind] for kind in kinds)])
    has_map = any("map" in kind for kind in kinds)
    return Hierarchy(formula, data, {"r": neighbours} if has_map else None)
