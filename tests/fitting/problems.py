"""Simulated data for every family, and the engine's view of a model."""

import numpy as np
import pandas as pd
from scipy import special

from pygam_direct.fitting.control import Control
from pygam_direct.fitting.fit import build_objective
from pygam_direct.formula.parse import parse
from pygam_direct.frame.training import read_training
from pygam_direct.linalg.threads import contained
from pygam_direct.pipeline.dense import prepare_dense
from pygam_direct.pipeline.options import check_options
from pygam_direct.pipeline.redundancy import identified
from pygam_direct.smooths.registry import BASES


def response(name, f, rng):
    mu, p = np.exp(f / 2 + 0.5), special.expit(f - 0.5)
    return {
        "gaussian": lambda: mu + rng.normal(size=len(f)) * 10 ** rng.uniform(-3, 0),
        "binomial": lambda: rng.binomial(1, p),
        "poisson": lambda: rng.poisson(mu),
        "Gamma": lambda: rng.gamma(3, mu / 3),
        "inverse_gaussian": lambda: rng.wald(mu, 10),
        "nb": lambda: rng.poisson(
            mu * rng.gamma(size := 10 ** rng.uniform(0, 3), 1 / size, len(f))
        ),
        "tw": lambda: rng.gamma(2.0 * rng.poisson(mu), 0.5),
        "betar": lambda: np.clip(rng.beta(8 * p, 8 * (1 - p)), 1e-6, 1 - 1e-6),
        "scat": lambda: f + rng.standard_t(rng.choice([3, 8, 200]), len(f)),
        "ziP": lambda: rng.poisson(2 * mu) * (rng.random(len(f)) < special.expit(f + 1)),
        "ocat": lambda: 1 + np.searchsorted([-1, 0, 1], f + rng.logistic(size=len(f))),
    }[
        {"negbin": "nb", "Tweedie": "tw", "quasi": "poisson"}.get(
            name, name.removeprefix("quasi")
        )
    ]()


def simulate(name, n=200, groups=5, seed=0):
    rng = np.random.default_rng(seed)
    (x, z, u), group = rng.random((3, n)), rng.permutation(np.arange(n) % groups)
    f = np.sin(5 * x) + z + rng.normal(0, 0.4, groups)[group]
    columns = {"x": x, "z": z, "u": u, "g": group.astype(str), "w": rng.integers(1, 3, n)}
    return pd.DataFrame(columns | {"y": response(name, f, rng)})


@contained
def objective_of(
    formula, data, family, method, *, gamma=1.0, scale=None, weights=None, solver="auto"
):
    """The criterion as a function of the outer parameters, and where they start."""
    control = Control(solver=solver)
    options = check_options(
        family,
        method,
        method,
        gamma,
        scale,
        False,
        None,
        None,
        None,
        "raise",
        control,
        False,
    )
    parsed = parse(formula, bases=BASES)
    frame = read_training(parsed, data, weights=weights, ar_start=None, missing="raise")
    prepared = prepare_dense(parsed, frame, options, None, None)
    return build_objective(identified(prepared, options, None)[0].problem)


@contained
def jet_at(objective, x):
    """The score, gradient and Hessian, after P-IRLS has converged to rounding error."""
    return objective.at(x, objective.inner_fit(x, None, 1e-26), None, True).criterion.jet
