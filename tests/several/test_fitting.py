"""Fits with several predictors: terms of every kind, routes, and hard likelihoods."""

from dataclasses import dataclass

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pygam_direct as pg
from benchmarks.beyond_mean import CASES, sample
from pygam_direct import Control, GAMWarning, bam, gam, gaulss
from pygam_direct.extend import DistributionalFamily, SciPyDistribution, register_family
from pygam_direct.families import FAMILIES
from pygam_direct.fitting.saddles import least_curved
from pygam_direct.linalg.dense_factor import DenseFactor
from tests.fixtures.catalogue import CASES as CATALOGUE
from tests.fixtures.catalogue import DATA, fitted

SEVERAL = [name for name, case in CASES.items() if isinstance(case.formula, list)]
CHICKS = ["log(weight) ~ s(day, k=6) + s(chick, bs='re')", "~ s(day, k=6)"]


def groups(count, size):
    """Each group has its own mean and its own scale."""
    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(count), size)
    x = rng.random(len(group))
    scale = np.exp(x - 1 + 0.4 * rng.normal(size=count)[group])
    y = rng.normal(np.sin(6 * x) + rng.normal(size=count)[group], scale)
    return pd.DataFrame({"y": y, "x": x, "g": pd.Categorical(group)})


@pytest.mark.parametrize(
    "name", [n for n in CATALOGUE if n.startswith(("bs_", "product_"))]
)
def test_a_later_predictor_has_the_columns_of_a_first(name):
    terms = CATALOGUE[name]["formula"].partition("~")[2]
    alone = fitted(name)
    options = CATALOGUE[name] | {"formula": ["amount ~ 1", f"~ {terms}"], "family": gaulss}
    model = gam(data=DATA, **options | {"method": "REML"})
    assert model.converged
    assert_allclose(model.lpmatrix(DATA).iloc[:, 1:], alone.lpmatrix(DATA), atol=1e-9)


def test_an_offset_in_each_predictor():
    data, _ = sample("gaulss", 200, 0)
    plain = gam(["y ~ s(x1) + x2", "~ x3"], data, gaulss)
    formulas = ["y ~ s(x1) + x2 + offset(2 * x2)", "~ x3 + offset(-x3)"]
    moved = gam(formulas, data, gaulss)
    assert_allclose((plain.params - moved.params)[["x2", "x3.1"]], [2, -1], atol=1e-5)
    assert_allclose(moved.predict(data), plain.fittedvalues, atol=1e-5)


def test_select_removes_a_term_from_the_scale():
    data, _ = sample("gaulss", 500, 0)
    data["noise"] = np.tile([0.0, 1, 2, 3, 4], 100)
    model = gam(["y ~ s(x1) + s(x2)", "~ s(x3) + s(noise, k=4)"], data, gaulss, select=True)
    assert model.edf["s.1(noise)"] < 0.5
    assert model.edf["s.1(x3)"] > 2


@pytest.mark.parametrize("size", [4, 12], ids=["indefinite Hessian", "definite"])
def test_sparse_random_effects_give_the_dense_fit(size):
    data = groups(70, size)
    formulas = ["y ~ s(x) + s(g, bs='re')", "~ x + s(g, bs='re')"]
    sparse = gam(formulas, data, gaulss)
    dense = gam(formulas, data, gaulss, control=Control(solver="cholesky"))
    assert_allclose(sparse.edf, dense.edf, atol=2e-3)
    assert_allclose(sparse.params, dense.params, atol=1e-3)
    assert_allclose(sparse.bse, dense.bse, rtol=1e-3)


def test_thousands_of_random_effects_in_both_predictors():
    model = bam(
        ["y ~ s(x) + s(g, bs='re')", "~ x + s(g, bs='re')"], groups(2000, 8), gaulss
    )
    deviations = model.variance_components().iloc[:, 0]
    assert_allclose(deviations[["s(g)", "s.1(g)"]], [1, 0.4], rtol=0.1)
    assert (model.summary().smooth["p_value"] < 1e-10).all()


@pytest.mark.parametrize("name", SEVERAL)
def test_bam_gives_the_fit_of_gam_by_every_route(name, tmp_path):
    case = CASES[name]
    data, _ = sample(name, 400, 0)
    data = data.round({"x1": 2, "x2": 2, "x3": 2})  # so that bam rounds nothing
    data.to_parquet(tmp_path / "rows.parquet", row_group_size=150)
    exact = gam(case.formula, data, case.family)
    routes = [data, tmp_path / "rows.parquet", dd.from_pandas(data, npartitions=3)]
    for route in routes:
        model = bam(case.formula, route, case.family)
        assert_allclose(model.predict(data), exact.fittedvalues, atol=2e-3, rtol=2e-3)
        assert model.llf == pytest.approx(exact.llf, abs=0.01)
        assert_allclose(np.asarray(model.residuals()), exact.residuals(), atol=5e-3)


def test_weights_count_copies_of_a_row():
    data, _ = sample("gammals", 150, 0)
    copies = 1 + np.arange(150) % 3
    formulas = ["y ~ x1 + x2", "~ x3"]
    weighted = gam(formulas, data, pg.gammals, weights=copies)
    repeated = gam(formulas, data.loc[data.index.repeat(copies)], pg.gammals)
    assert_allclose(weighted.params, repeated.params, atol=1e-6)
    assert_allclose(weighted.bse, repeated.bse, rtol=1e-6)


def test_a_mode_that_vanishes_is_left_for_a_true_one():
    """At these values the first mode is a shelf. The reference is mgcv's other mode."""
    sp = [21.20233186, 23.08531979 * (1 - 1e-7), 0.2601108515]
    model = gam(CHICKS, pg.datasets.load("chicks"), gaulss, sp=sp)
    assert model.converged
    assert model.llf == pytest.approx(352.387, abs=0.01)
    assert_allclose(model.edf, [3.874, 47.348, 3.744], atol=0.01)


def test_a_criterion_with_no_minimum_gets_a_fixed_point():
    with pytest.warns(GAMWarning, match="several modes"):
        model = gam(CHICKS, pg.datasets.load("chicks"), gaulss)
    assert model.converged
    # At a fixed point, a random effect's penalty equals its degrees of freedom. Those
    # reported use the observed Hessian in place of the expected one, so are only near.
    effects = model.random_effects("s(chick)")["fit"]
    variance = model.variance_components().loc["s(chick)"].iloc[0] ** 2
    assert effects @ effects / variance == pytest.approx(model.edf["s(chick)"], rel=0.03)


def test_least_curved_direction():
    rotation, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 40)))
    curvatures = np.append(-0.01, np.linspace(0.5, 3, 39))
    observed = (rotation * curvatures) @ rotation.T
    direction = least_curved(observed, np.eye(40), DenseFactor(np.eye(40)))
    assert abs(direction @ rotation[:, 0]) == pytest.approx(1, abs=1e-6)


@dataclass(frozen=True)
class OwnNormal(DistributionalFamily):
    link: tuple[str, str] = ("identity", "log")
    name = "own_normal"
    parameter_names = ("mean", "deviation")

    def log_density(self, y, parameters):
        mean, deviation = parameters
        return -np.log(2 * np.pi * deviation**2) / 2 - ((y - mean) / deviation) ** 2 / 2

    def starting_parameters(self, data):
        return data.y.mean(), data.y.std()

    def distribution(self, eta):
        return SciPyDistribution(stats.norm(*self.parameters_at(eta)))


def test_a_family_of_the_users_own(tmp_path, request):
    register_family(OwnNormal)
    request.addfinalizer(lambda: FAMILIES.pop("own_normal"))
    data, _ = sample("gaulss", 300, 0)
    model = gam(CASES["gaulss"].formula, data, "own_normal")
    built_in = gam(CASES["gaulss"].formula, data, gaulss(b=0))
    assert model.aic == pytest.approx(built_in.aic, abs=1e-3)
    assert_allclose(model.residuals("quantile"), built_in.residuals("quantile"), atol=1e-3)
    assert model.check().basis["k_index"].between(0.8, 1.2).all()
    assert len(model.plot_diagnostics().axes) == 4
    drawn = model.sample(data[:1], 4000, "response", seed=0)
    assert drawn.std() == pytest.approx(model.predict(data[:1])["deviation"][0], rel=0.1)

    model.save(tmp_path / "own.gam")
    loaded = pg.load(tmp_path / "own.gam")
    assert_allclose(loaded.predict_quantiles(data), built_in.predict_quantiles(), atol=1e-3)
