"""No draw of family, link, basis, size and collinearity fails, or falsely converges."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pygam_direct as pg
from tests.fitting.problems import response

LINKS = {
    "gaussian": ["identity", "log", "inverse"],
    "binomial": ["logit", "probit", "cloglog", "cauchit", "log"],
    "quasibinomial": ["logit"],
    "poisson": ["log", "identity", "sqrt"],
    "quasipoisson": ["log", "sqrt"],
    "Gamma": ["inverse", "identity", "log"],
    "inverse_gaussian": ["1/mu^2", "log", "inverse"],
    **{name: ["log"] for name in ("nb", "tw")},
    "betar": ["logit"],
    **{name: ["identity"] for name in ("scat", "ziP", "ocat")},
}
FORMULAS = [
    's(x, bs="{}", k=8) + s(z, bs="{}", k=6)',
    's(x, bs="{}") + s(z, bs="{}") + s(g, bs="re")',
    'g + s(x, bs="{}", k=5, by=g) + s(z, bs="{}", k=5)',
    "te(x, z, k=4)",
    's(x, bs="{}", k=6) + ti(x, z, k=4) + z',
    "s(x, z, k=15)",
]


def draw(seed):
    rng = np.random.default_rng(seed)
    name = rng.choice(list(LINKS))
    n, x = (n := int(rng.choice([30, 60, 150, 400]))), rng.random(n)
    z = x**2 + rng.choice([0, 1e-6, 1e-2, 1, 1]) * rng.random(n)
    f = rng.choice([0, 1, 2]) * np.sin(5 * x) + rng.choice([0, 1]) * (z - z.mean())
    data = pd.DataFrame(
        {"x": x, "z": z, "g": np.resize(list("abc"), n), "y": response(name, f, rng)}
    )
    family = (
        pg.ocat(R=4)
        if name == "ocat"
        else getattr(pg, name)(link=str(rng.choice(LINKS[name])))
    )
    methods = ["REML", "ML"] + ["GCV.Cp", "GCV.Cp", "GACV.Cp"] * (
        not family.needs_marginal_likelihood
    )
    formula = "y ~ " + rng.choice(FORMULAS).format(
        *rng.choice(["tp", "ts", "cr", "cs", "ps", "cc"], 2)
    )
    return (
        formula,
        data,
        {
            "family": family,
            "method": str(rng.choice(methods)),
            "select": bool(rng.random() < 0.2),
        },
    )


def examine(seed):
    """Fit a draw, and try to refute its convergence. None if it was refused."""
    formula, data, options = draw(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pg.GAMWarning)
        try:
            model = pg.gam(formula, data, **options)
        except pg.GAMError:
            return None
        assert np.isfinite(
            [
                model.score,
                model.scale,
                model.edf_total,
                *model.params,
                *model.linear_predictor,
            ]
        ).all()
        assert model.converged != any(w.category is pg.ConvergenceWarning for w in caught)
        assert model.summary().smooth["p_value"].between(0, 1).all()
        unit = (
            1
            if "ML" in model.method
            else 2 * (1 if model._model.criterion == "UBRE" else model.score) / model.nobs
        )
        for step in (
            np.vstack([np.eye(len(model.sp)), -np.eye(len(model.sp))]) * 0.02
            if model.converged
            else []
        ):
            moved = pg.gam(formula, data, **options, sp=model.sp * np.exp(step))
            assert not moved.converged or moved.score > model.score - 1e-5 * unit
    return model


@pytest.mark.parametrize("batch", range(6))
def test_no_draw_fails_or_claims_a_false_minimum(batch):
    models = [examine(seed) for seed in range(15 * batch, 15 * batch + 15)]
    assert sum(model is not None and model.converged for model in models) >= 11
