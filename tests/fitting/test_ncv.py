"""Neighbourhood cross validation, against refits and finite differences."""

import numpy as np
import pandas as pd
import pytest

import pygam_direct as pg
from pygam_direct import DataError, GAMError, gam

N = 120
FORMULA = "y ~ s(x, k=6) + s(z, k=5) + offset(o)"


def window(count, reach):
    return [list(range(max(0, i - reach), min(count, i + reach + 1))) for i in range(count)]


def clusters(count, size):
    return [list(range(i - i % size, i - i % size + size)) for i in range(count)]


def table(draw=lambda rng, mu: rng.normal(mu), count=N, seed=1):
    rng = np.random.default_rng(seed)
    x, z, o = rng.uniform(size=(3, count))
    mean = np.exp(np.sin(4 * x) + z**2 + o)
    return pd.DataFrame({"x": x, "z": z, "o": o, "y": draw(rng, mean)})


@pytest.mark.parametrize("leave_out", [window(N, 0), window(N, 3), clusters(N, 20)])
def test_a_gaussian_score_is_that_of_real_refits(leave_out):
    data = table()
    w = np.linspace(0.5, 2, N)
    plain = gam(FORMULA, data, weights=w, sp=[0.1, 2])
    X = plain.lpmatrix().to_numpy()
    G = np.linalg.inv(plain.cov_params() / plain.scale)
    y = (data.y - data.o).to_numpy()
    expected = 0.0
    for i, rows in enumerate(leave_out):
        dropped = X[rows].T * w[rows]
        beta = np.linalg.solve(G - dropped @ X[rows], X.T @ (w * y) - dropped @ y[rows])
        expected += w[i] * (y[i] - X[i] @ beta) ** 2
    model = gam(FORMULA, data, weights=w, sp=[0.1, 2], method="NCV", leave_out=leave_out)
    assert model.score == pytest.approx(expected, rel=1e-8)
    assert model.edf_total == pytest.approx(plain.edf_total)


def test_a_prediction_keeps_its_offset():
    data = table(lambda rng, mu: rng.poisson(mu))
    plain = gam(FORMULA, data, pg.poisson, sp=[0.1, 2])
    spread = plain.predict_interval(type="link")["se"] ** 2
    mu = plain.fittedvalues
    eta = np.log(mu) + spread * (mu - data.y) / (1 - spread * mu)
    deviance = data.y * (np.log(data.y.clip(lower=1)) - eta) - data.y + np.exp(eta)
    model = gam(FORMULA, data, pg.poisson, sp=[0.1, 2], method="NCV")
    assert model.score == pytest.approx(2 * deviance.sum(), rel=1e-8)


def tweedie(rng, mu):
    return rng.gamma(2 * rng.poisson(mu / 2) + 1e-300, 1.0)


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        (pg.gaussian, lambda rng, mu: rng.normal(mu)),
        (pg.Gamma(link="log"), lambda rng, mu: rng.gamma(3, mu / 3)),
        (pg.binomial(link="probit"), lambda rng, mu: rng.binomial(1, mu / (mu + 4))),
        (pg.nb, lambda rng, mu: rng.poisson(rng.gamma(3, mu / 3))),
        (pg.tw, tweedie),
        (pg.scat, lambda rng, mu: mu + rng.standard_t(4, len(mu))),
    ],
)
@pytest.mark.parametrize("leave_out", [window(N, 2), clusters(N, 15)])
def test_the_gradient_is_exact(family, draw, leave_out, monkeypatch):
    from pygam_direct.fitting.fit import build_objective
    from pygam_direct.pipeline import shapes

    problems = []
    fit = shapes.fit
    monkeypatch.setattr(shapes, "fit", lambda p: problems.append(p) or fit(p))
    model = gam(FORMULA, table(draw), family, method="NCV", leave_out=leave_out, gamma=1.3)
    assert model.converged

    objective, x = build_objective(problems[0])

    def at(x, second_order=False):
        inner = objective.inner_fit(x, None, 1e-20)
        return objective.at(x, inner, None, second_order).criterion.jet

    x = x + 0.5
    steps = 1e-4 * np.eye(len(x))
    slopes = [(at(x + step).value - at(x - step).value) / 2e-4 for step in steps]
    bends = [(at(x + step).gradient - at(x - step).gradient) / 2e-4 for step in steps]
    np.testing.assert_allclose(at(x).gradient, slopes, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(at(x, True).hessian, bends, rtol=2e-3, atol=1e-3)


def test_it_does_not_chase_correlated_errors_and_its_bands_cover():
    x = np.linspace(0, 1, 300)
    truth = np.sin(6 * x)
    covered, edf = [], []
    for seed in range(12):
        noise = np.random.default_rng(seed).normal(0, 0.25, 304)
        data = {"x": x, "y": truth + np.convolve(noise, np.ones(5), "valid")}
        model = gam("y ~ s(x, k=30)", data, method="NCV", leave_out=window(300, 4))
        band = model.predict_interval()
        covered.append(((band.lower < truth) & (truth < band.upper)).mean())
        edf.append([model.edf_total, gam("y ~ s(x, k=30)", data).edf_total])
    ours, by_gcv = np.median(edf, axis=0)
    assert ours < 10 < 20 < by_gcv
    assert 0.9 < np.mean(covered) < 0.995


def test_positions_count_the_rows_that_are_dropped():
    data = table().assign(w=1.0)
    data.loc[[3, 50], "x"] = np.nan
    data.loc[[7, 90], "w"] = 0
    kept = np.flatnonzero(data.x.notna() & (data.w > 0))
    among_kept = [np.flatnonzero(abs(kept - row) <= 3) for row in kept]
    whole = gam(FORMULA, data, weights="w", method="NCV", leave_out=window(N, 3))
    clean = gam(FORMULA, data.iloc[kept], method="NCV", leave_out=among_kept)
    assert whole.score == pytest.approx(clean.score, rel=1e-9)
    np.testing.assert_allclose(whole.bse, clean.bse, rtol=1e-5)


def test_a_saved_model_keeps_its_covariance(tmp_path):
    data = table().assign(g=[f"g{i % 60}" for i in range(N)])
    formula = 'y ~ s(x) + s(z, bs="cs", k=5) + s(g, bs="re")'
    model = gam(formula, data, method="NCV", leave_out=window(N, 2))
    model.save(tmp_path / "model.gam")
    loaded = pg.load(tmp_path / "model.gam")
    pd.testing.assert_frame_equal(loaded.summary().smooth, model.summary().smooth)
    X = model.lpmatrix().to_numpy()
    variances = np.einsum("ij,jk,ik->i", X, model.cov_params(), X)
    np.testing.assert_allclose(loaded.predict_interval(data)["se"] ** 2, variances)
    bias = model.cov_params() - model.cov_params("frequentist")
    assert np.linalg.eigvalsh(bias).min() > -1e-10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"leave_out": 4}, "cannot be of type int"),
        ({"leave_out": window(N - 1, 1)}, "119 entries"),
        ({"leave_out": [[i, i + 1] for i in range(N)]}, "has the position 120"),
        ({"leave_out": [[i, -1] for i in range(N)]}, "has the position -1"),
        ({"leave_out": [[0]] * N}, "lacks 1"),
        ({"leave_out": np.eye(N, dtype=bool)}, "not a list of whole numbers"),
        ({"leave_out": pd.Series(window(N, 1))[::-1]}, "index is not that of the data"),
        ({"leave_out": window(N, 1), "method": "REML"}, 'needs method="NCV"'),
        ({"rho": 0.3}, "takes no rho"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(GAMError, match=message):
        gam(FORMULA, table(), **{"method": "NCV", **options})


def test_what_it_cannot_do():
    data = table().assign(g=np.arange(N) // 20)
    with pytest.raises(DataError, match="cannot predict the row at position 0"):
        gam("y ~ s(x) + factor(g)", data, method="NCV", leave_out=clusters(N, 20))
    with pytest.raises(GAMError, match="Use gam"):
        pg.bam(FORMULA, data, method="NCV")
    with pytest.raises(GAMError, match="does not come from the likelihood"):
        gam(FORMULA, data, method="NCV").sample(method="metropolis")
