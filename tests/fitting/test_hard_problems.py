"""Hard problems end at a true minimum with finite numbers, or say that they did not."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg
from tests.fitting.problems import simulate

CONTROLS = {
    "bfgs": pg.Control(optimizer="bfgs"),
    "qr": pg.Control(solver="qr"),
    "cholesky": pg.Control(solver="cholesky"),
}
METHODS = ["GCV.Cp", "REML"]


def assert_minimum(model):
    unit = (
        1 if "ML" in model.method else 2 * max(abs(model.score), model.scale) / model.nobs
    )
    assert model.converged
    assert np.isfinite([model.score, model.edf_total, model.scale, *model.params]).all()
    assert np.abs(model.convergence.gradient).max() < 1e-3 * unit
    assert np.linalg.eigvalsh(model.convergence.hessian).min() > -1e-3 * unit


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(
    ("family", "method", "groups"),
    [
        (pg.gaussian(), "GCV.Cp", 5),
        (pg.binomial(), "GCV.Cp", 5),
        (pg.Gamma(link="log"), "GACV.Cp", 5),
        (pg.poisson(), "ML", 130),
        (pg.nb(), "REML", 5),
        (pg.scat(), "REML", 5),
    ],
)
def test_optimizers_and_solvers_give_one_fit(family, method, groups, control):
    arguments = (
        'y ~ s(x) + s(z) + s(u) + s(g, bs="re")',
        simulate(family.name, 400, groups),
        family,
    )
    usual, other = (
        pg.gam(*arguments, method=method, control=c) for c in (None, CONTROLS[control])
    )
    assert_minimum(other)
    assert other.rank == usual.rank
    assert other.score == pytest.approx(usual.score, rel=1e-7, abs=1e-7)
    assert_allclose(other.linear_predictor, usual.linear_predictor, atol=1e-3)


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("method", METHODS)
def test_an_exact_copy_of_a_covariate(method, control):
    data = simulate("poisson").assign(copy=lambda d: d["x"])
    with pytest.warns(pg.GAMWarning, match=r"collinear.*s\(copy\)"):
        twice = pg.gam(
            "y ~ s(x) + s(copy)", data, pg.poisson, method=method, control=CONTROLS[control]
        )
    once = pg.gam("y ~ s(x)", data, pg.poisson, method=method)
    assert_minimum(twice)
    assert twice.rank == 18
    assert_allclose(twice.linear_predictor, once.linear_predictor, atol=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise", [1e-2, 1e-4, 1e-6])
def test_severe_concurvity(noise, method):
    data = simulate("binomial", 400).assign(d=lambda d: d["x"] ** 3 + noise * d["u"])
    assert_minimum(pg.gam("y ~ s(x, z) + s(d)", data, pg.binomial, method=method))


@pytest.mark.parametrize("solver", ["auto", "qr", "cholesky"])
@pytest.mark.parametrize("method", METHODS)
def test_extreme_smoothing_parameters_give_their_limits(method, solver):
    data, options = (
        simulate("poisson"),
        {"family": pg.poisson, "method": method, "control": pg.Control(solver=solver)},
    )
    model = pg.gam("y ~ s(x) + s(z)", data, sp=[1e-12, 1e20], **options)
    limit = pg.gam("y ~ s(x, fx=TRUE) + z", data, **options)
    assert model.rank == 19
    assert_allclose(model.edf, [9, 1], atol=1e-6)
    assert_allclose(model.predict_interval(), limit.predict_interval(), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_nearly_separated_data(method):
    data = simulate("binomial").assign(y=lambda d: d["x"] + 0.15 * d["u"] > 0.6)
    assert_minimum(pg.gam("y ~ s(x) + s(z)", data, pg.binomial, method=method))


@pytest.mark.parametrize("method", METHODS)
def test_a_separated_level_is_named_and_leaves_the_rest_alone(method):
    data = simulate("binomial", 400)
    data.loc[data["g"] == "3", "y"] = 0
    with pytest.warns(pg.GAMWarning, match="separation.* along 'g'|separation.* along g"):
        model = pg.gam('y ~ g + s(x, bs="cr", sp=10)', data, pg.binomial, method=method)
    assert np.isfinite([*model.params, *model.bse]).all()
    assert model.fittedvalues[data["g"] == "3"].max() < 1e-6
    assert model.fittedvalues[data["g"] == "2"].mean() == pytest.approx(
        data["y"][data["g"] == "2"].mean()
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "family",
    [
        pg.Gamma(link="identity"),
        pg.Gamma(),
        pg.poisson(link="identity"),
        pg.poisson(link="sqrt"),
        pg.binomial(link="log"),
    ],
    ids=str,
)
def test_links_that_can_leave_their_domain(family, method):
    for seed in range(4):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pg.ConvergenceWarning)
            model = pg.gam(
                "y ~ s(x) + s(z)",
                simulate(family.name, 300, seed=seed),
                family,
                method=method,
            )
        assert model.fittedvalues.between(0, 1 if family.is_binomial else np.inf).all()
        assert bool(caught) != model.converged
        if model.converged or not family.is_binomial:
            assert_minimum(model)


@pytest.mark.parametrize("method", METHODS)
def test_pure_noise_leaves_a_line_and_select_removes_it(method):
    data = simulate("gaussian").assign(y=lambda d: (-1.0) ** d["x"].rank())
    assert pg.gam("y ~ s(x)", data, method=method).edf.iloc[0] == pytest.approx(1, abs=1e-3)
    assert pg.gam("y ~ s(x)", data, method=method, select=True).edf.iloc[0] < 1e-3


@pytest.mark.parametrize("method", [*METHODS, "ML", "GACV.Cp"])
@pytest.mark.parametrize("family", [pg.gaussian(), pg.Gamma(link="identity")], ids=str)
def test_a_perfect_fit(family, method):
    data = simulate("gaussian").assign(y=lambda d: 1 + 2 * d["x"])
    model = pg.gam("y ~ s(x) + s(z)", data, family, method=method)
    assert model.converged
    assert np.isfinite([model.score, *model.bse]).all()
    assert_allclose(model.fittedvalues, data["y"], rtol=1e-7)


def test_a_fit_that_is_cut_short_says_so():
    with pytest.warns(pg.ConvergenceWarning, match="max_iterations=1"):
        model = pg.gam(
            "y ~ te(x, z) + s(u)",
            simulate("binomial"),
            pg.binomial,
            control=pg.Control(max_iterations=1),
        )
    assert not model.converged
    assert model.convergence.iterations == 1


def test_the_trace_falls_to_the_score():
    model = pg.gam("y ~ te(x, z) + s(u)", simulate("binomial"), pg.binomial)
    trace = model.convergence.trace
    assert len(trace) == model.convergence.iterations > 1
    assert (trace["score"].diff().dropna() < 1e-10).all()
    assert trace["score"].iloc[-1] == model.score
    assert_allclose(np.exp(trace.filter(like="log_sp").iloc[-1]), model.sp)
