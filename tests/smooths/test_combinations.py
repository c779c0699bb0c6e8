"""Models drawn at random from the smooths' options, held to what must not change a fit.

For a longer search, set COMBINATIONS to the number of models.
"""

import os
import random

import numpy as np
import pytest

from pygam_direct import bam, gam, load

ROWS = 200
CURVES = ["tp", "ts", "cr", "cs", "cc", "ps", "cp", "bs"]
PRODUCT_OPTIONS = {
    "te": ["", ", np=FALSE"],
    "ti": ["", ", np=FALSE", ", mc=c(TRUE, FALSE)"],
    "t2": ["", ", full=TRUE"],
}


def draw_term(choose, x, z):
    first = choose(CURVES)
    product = choose(list(PRODUCT_OPTIONS))
    options = choose(PRODUCT_OPTIONS[product])
    margins = f'bs=c("{first}", "{choose(CURVES)}"), k=5{options}'
    by = choose(["", "", ", by=w", ", by=h", f', by=h, id="{x}"'])
    lags = f"{x}_lags, {z}_lags"
    return choose(
        [
            f's({x}, f, bs="fs", xt="{first}", k=5{by})',
            f's({x}, k=6) + s({x}, f, bs="sz", xt="{first}", k=5)',
            f"{product}({x}, {z}, {margins}{by})",
            f's({x}, bs="{first}", k=5) + {product}({x}, {z}, {margins})',
            f's({x}, k=6) + {product}({x}, f, bs=c("{first}", "re"), k=5{options})',
            f's({x}_lags, bs="{first}", k=6{choose(["", ", by=dose"])})',
            f"{product}({lags}, {margins}{choose(['', ', by=dose'])})",
        ]
    )


def draw_formula(seed):
    choose = random.Random(seed).choice
    return f"y ~ h + {draw_term(choose, 'a', 'b')} + {draw_term(choose, 'c', 'd')}"


def simulate(seed, rows=ROWS):
    rng = np.random.default_rng(seed)
    data = {name: rng.random(rows) for name in "abcd"}
    data |= {f"{name}_lags": rng.random((rows, 3)) for name in "abcd"}
    data["dose"] = rng.normal(size=(rows, 3))
    data["w"] = rng.uniform(0.5, 2, rows)
    data["f"] = rng.choice(list("pqr"), rows)
    data["h"] = rng.choice(list("uv"), rows)
    curves = np.sin(5 * data["a"]) * (1 + (data["f"] == "p")) + 3 * data["c"] * data["d"]
    sums = np.sin(3 * data["a_lags"] * data["b_lags"]).sum(axis=1)
    data["y"] = curves + sums + rng.normal(0, 0.3, rows)
    return data


def disguised(data, names):
    """The same data in other units, with other names for levels and the lags reversed."""
    other = dict(data)
    for name, values in data.items():
        if name[0] in "ac":
            other[name] = 1e4 * values + 1e6
        if values.ndim == 2:
            other[name] = other[name][:, ::-1]
    other["f"] = np.array([names["pqr".index(level)] for level in data["f"]])
    return other


@pytest.mark.parametrize("seed", range(int(os.environ.get("COMBINATIONS", 20))))
def test_order_units_labels_engine_and_saving_change_nothing(seed, tmp_path):
    formula = draw_formula(seed)
    data = simulate(seed)
    select = seed % 4 == 0
    # Fixed sp keep the optimizer's tolerance out of the comparison.
    count = len(gam(formula, data, method="REML", select=select).sp)
    options = {"method": "REML", "select": select, "sp": [0.3] * count}
    model = gam(formula, data, **options)
    want = model.predict_interval(data)

    # As in mgcv, the penalty that select adds to sz depends on which level is the last.
    other = disguised(data, "yxz" if select and '"sz"' in formula else "zxy")
    backwards = {name: values[::-1] for name, values in other.items()}
    model.save(tmp_path / "model.zip")
    for name, got in {
        "disguised": gam(formula, backwards, **options).predict_interval(other),
        "bam": bam(formula, data, **options).predict_interval(data),
        "saved": load(tmp_path / "model.zip").predict_interval(data),
    }.items():
        errors = (got - want)[["fit", "se"]].abs().max(axis=1) / want["se"]
        assert errors.max() < 1e-5, f"{name}: {formula}"
