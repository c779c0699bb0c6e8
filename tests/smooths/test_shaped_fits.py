"""Shapes in whole fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import pygam_direct as pg
from pygam_direct import bam, gam
from pygam_direct.pipeline import shapes
from tests.fixtures.families import ONE_PREDICTOR

SIGNS = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}
SHAPES = [[s] for s in SIGNS] + [
    [a, b] for a in ("increasing", "decreasing") for b in ("convex", "concave")
]
TRUTHS = [
    lambda x: np.tanh(20 * (x - 0.5)),
    lambda x: np.sin(7 * x),
    lambda x: 0 * x,
    lambda x: 1 - 8 * (x - 0.5) ** 2,
    lambda x: 2 * np.exp(-6 * x) - 1,
]
GRID = np.linspace(-0.5, 1.5, 401)
AT = pd.DataFrame(
    {
        "x": np.tile(GRID, 2),
        "f": np.repeat(["a", "b"], len(GRID)),
        "z": 0.5,
        "w": 1.0,
        "g": "p",
    }
)
SOURCES = {
    "Gamma": pg.Gamma("log"),
    "inverse_gaussian": pg.inverse_gaussian("log"),
    "quasi": pg.gaussian(),
    "quasibinomial": pg.binomial(),
    "quasipoisson": pg.poisson(),
    "negbin": pg.negbin(3),
    "Tweedie": pg.Tweedie(1.5),
    "nb": pg.nb(3),
    "tw": pg.tw(1.5),
    "betar": pg.betar(20),
    "scat": pg.scat((5, 0.3)),
    "ocat": pg.ocat([1, 1]),
    "ziP": pg.ziP((0, 0)),
}


def simulate(seed, truth, family="gaussian", n=150):
    rng, source = (
        np.random.default_rng(seed),
        SOURCES.get(family) or ONE_PREDICTOR[family](),
    )
    x, z = rng.random((2, n))
    y = source.draw(0.4 + truth(x), np.ones(n), 0.2, rng)
    return {
        "y": y,
        "x": x,
        "z": z,
        "w": rng.uniform(0.5, 1.5, n),
        "f": rng.choice(["a", "b"], n),
        "g": rng.choice(list("pqrstu"), n),
    }


def assert_shape(model, shape):
    assert model.converged
    curves = model.predict_terms(AT).filter(like="s(x)").to_numpy().T.reshape(-1, len(GRID))
    assert len(curves)
    for order, sign in map(SIGNS.get, shape):
        assert (sign * np.diff(curves, order)).min() >= -1e-11 * max(
            1, np.abs(curves).max()
        )


@pytest.mark.parametrize("shape", SHAPES, ids="+".join)
def test_the_shape_holds_past_the_data_in_every_replicate(shape):
    for seed in range(100):
        data = simulate(seed, TRUTHS[seed % len(TRUTHS)])
        assert_shape(
            gam(f"y ~ s(x, shape={shape})", data, method=["GCV", "REML"][seed % 2]), shape
        )


@pytest.mark.parametrize("name", ONE_PREDICTOR)
def test_every_family(name):
    own = {"ocat": pg.ocat(R=4)} | {
        key: SOURCES[key] for key in ("Gamma", "inverse_gaussian", "negbin", "Tweedie")
    }
    family = own.get(name) or ONE_PREDICTOR[name]()
    for seed, shape in enumerate(SHAPES):
        method = ["ML" if family.needs_marginal_likelihood else "GCV", "REML"][seed % 2]
        data = simulate(seed, TRUTHS[seed % len(TRUTHS)], name)
        assert_shape(gam(f"y ~ s(x, shape={shape})", data, family, method=method), shape)


@pytest.mark.parametrize("fit", [gam, bam])
@pytest.mark.parametrize(
    "terms",
    [
        "f + s(x, by=f, shape={})",
        "s(x, by=w, shape={})",
        "s(x, shape={}) + te(z, w, k=3) + s(g, bs='re')",
        "s(x, bs='cr', shape={}) + s(z, shape='convex')",
    ],
)
def test_with_by_and_beside_other_terms(fit, terms):
    for seed, shape in enumerate(SHAPES):
        data = simulate(seed, TRUTHS[seed % len(TRUTHS)], "poisson")
        assert_shape(
            fit(
                f"y ~ {terms.format(shape)}",
                data,
                "poisson",
                method=["GCV", "REML"][seed % 2],
            ),
            shape,
        )


@pytest.mark.parametrize("method", ["GCV", "REML"])
@pytest.mark.parametrize(
    ("shape", "truth", "plain"),
    [
        ("increasing", lambda x: -9 * x, "y ~ 1"),
        ("convex", lambda x: 9 * x - 30 * (x - 0.5) ** 2, "y ~ x"),
    ],
    ids=["flat", "straight"],
)
def test_a_contradicted_shape_leaves_the_parametric_model(method, shape, truth, plain):
    data = simulate(0, truth)
    model, expected = (
        gam(f"y ~ s(x, shape='{shape}')", data, method=method),
        gam(plain, data),
    )
    assert_allclose(model.predict_interval(AT), expected.predict_interval(AT), rtol=1e-8)
    assert model.edf_total == pytest.approx(expected.edf_total)
    assert model.variance_components()["std_dev"]["s(x)"] == 0


@pytest.mark.parametrize("shape", ["increasing", "convex"])
def test_a_projection_on_the_tip_of_the_cone_ends_the_iteration(shape, monkeypatch):
    found, refit = [], shapes.fit_in_cone
    monkeypatch.setattr(shapes, "fit_in_cone", lambda *given: found.append(refit(*given)))
    for seed in range(10):
        gam(f"y ~ s(x, shape='{shape}')", simulate(seed, lambda x: -9 * x**2))
    assert all(fit.converged for fit in found)
    assert max(fit.iterations for fit in found) <= 2


def test_a_shape_that_does_not_bind_changes_nothing():
    data = simulate(0, lambda x: 10 * np.exp(x))
    free, shaped = (
        gam(f"y ~ s(x, {option})", data) for option in ("bs='bs'", "shape='increasing'")
    )
    assert_allclose(shaped.predict_interval(AT), free.predict_interval(AT))


@pytest.mark.parametrize("truth", TRUTHS[:2])
def test_the_fit_is_the_solution_of_the_quadratic_programme(truth):
    data = simulate(1, truth)
    model = gam("y ~ s(x, shape='increasing')", data, method="REML")
    (smooth,), X = model._model.terms.smooths, model.lpmatrix().to_numpy()[:, 1:]
    # In the slopes Aβ the programme is non-negative least squares.
    design = np.vstack(
        [X, np.sqrt(model.sp.iloc[0]) * smooth.penalties[0].root]
    ) @ np.linalg.inv(smooth.inequalities)
    slopes = optimize.nnls(
        design, np.pad(data["y"] - data["y"].mean(), (0, len(design) - len(X)))
    )[0]
    assert (slopes == 0).any()
    assert_allclose(smooth.inequalities @ model.params[1:], slopes, atol=1e-8)


@pytest.mark.parametrize("method", ["GCV", "REML"])
@pytest.mark.parametrize(
    "truth", [lambda x: -2 * np.exp(-6 * x), lambda x: 4 * np.maximum(x - 0.6, 0)]
)
def test_a_true_shape_lowers_the_error(method, truth):
    def error(formula, data):
        return np.mean(
            (gam(formula, data, method=method).fittedvalues - 0.4 - truth(data["x"])) ** 2
        )

    samples = [simulate(seed, truth) for seed in range(25)]
    shaped, free = (
        np.mean([error(f, d) for d in samples])
        for f in ("y ~ s(x, shape='increasing')", "y ~ s(x)")
    )
    assert shaped < free
