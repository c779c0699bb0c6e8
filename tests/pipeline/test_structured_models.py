"""A model with a sparse block gives the numbers of the same model held dense."""

import tracemalloc

import dask.dataframe
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pygam_direct as pg
from benchmarks import hierarchical
from pygam_direct.inference import correction
from pygam_direct.inference.significance import random_tests
from tests.pipeline.hierarchies import TERMS, hierarchy, lattice

DENSE = pg.Control(solver="cholesky")
LARGE = ["intercepts", "slopes", "map", "varying map"]
FAMILIES = [pg.gaussian(), pg.poisson(), pg.binomial(), pg.Gamma("log"), pg.nb(), pg.scat()]

pytestmark = pytest.mark.filterwarnings("ignore:.*(main effect|is text|are centred)")


def is_sparse(model):
    return bool(model._model.posterior.coordinates.groups)


def offered(model, data):
    """Everything numerical that a model gives."""
    summary = model.summary()
    new = data.head(20)
    results = {
        name: getattr(model, name)
        for name in ("params", "bse", "edf", "score", "llf", "aic", "scale", "rank")
    }
    results |= {
        "smooth tests": summary.smooth.drop(columns="p_value"),
        "their p-values": np.log(summary.smooth["p_value"] + 1e-12),
        "parametric tests": summary.terms,
        "intervals": model.predict_interval(new, "link"),
        "terms": model.predict_terms(new),
        "lpmatrix": model.lpmatrix(new),
        "covariance": model.cov_params(),
        "frequentist": model.cov_params("frequentist"),
        "components": model.variance_components()["std_dev"],
    }
    for label in model.edf.index[[0, -1]]:
        results[label] = model.partial_effect(label, at=new)[["fit", "se"]]
    if model.method != "GCV.Cp":
        results["corrected"] = model.cov_params("corrected")
    return {name: np.asarray(value, float) for name, value in results.items()}


def assert_same(model, other, data, tolerance=1e-6):
    theirs = offered(other, data)
    for name, ours in offered(model, data).items():
        allowed = tolerance * np.nanmax(np.abs(theirs[name]), initial=1e-6)
        assert_allclose(ours, theirs[name], rtol=0, atol=allowed, err_msg=name)


def drawn(seed):
    """A model, its data and its options."""
    rng = np.random.default_rng(seed)
    others = [kind for kind in TERMS if kind not in LARGE]
    kinds = [LARGE[seed % 4], *rng.choice(others, rng.integers(3), replace=False)]
    family = FAMILIES[seed % 5 + (seed % 10 == 9)]
    formula, data, neighbours = hierarchy(kinds, family.name, seed, islands=seed % 3)
    methods = ["REML", "ML"] + ["GCV.Cp"] * (not family.needs_marginal_likelihood)
    options = {"method": str(rng.choice(methods)), "neighbours": neighbours}
    if family.name != "binomial" and rng.random() < 0.3:
        options["weights"] = "w"
    if family.name == "gaussian" and seed % 2:
        options |= {"rho": 0.3, "ar_start": np.arange(len(data)) % 9 == 0}
    return formula, data, family, options


@pytest.mark.parametrize("seed", range(16))
def test_random_nestings_and_crossings(seed, tmp_path):
    formula, data, family, options = drawn(seed)
    fit = pg.bam if seed % 7 == 3 else pg.gam
    model = fit(formula, data, family, **options)
    dense = fit(formula, data, family, control=DENSE, **options)
    assert is_sparse(model) and not is_sparse(dense)
    assert model.converged
    assert model.score == pytest.approx(dense.score, rel=1e-7)
    assert_allclose(model.linear_predictor, dense.linear_predictor, atol=2e-3)
    # Where a criterion is flat the two searches stop apart, so hold the smoothness.
    options["sp"] = np.clip(dense.sp, 1e-4, 1e6)
    model = fit(formula, data, family, **options)
    assert_same(model, fit(formula, data, family, control=DENSE, **options), data, 1e-5)
    model.save(tmp_path / "model.gam")
    assert_same(pg.load(tmp_path / "model.gam"), model, data, 1e-9)


@pytest.mark.parametrize("kinds", [["intercepts", "slopes"], ["map", "crossed"]])
def test_the_uncertainty_of_the_smoothness(kinds):
    formula, data, neighbours = hierarchy(kinds, "poisson", 1, rows=3000)
    options = {"method": "REML", "neighbours": neighbours}
    model = pg.gam(formula, data, pg.poisson, **options)
    dense = pg.gam(formula, data, pg.poisson, control=DENSE, **options)
    assert_same(model, dense, data, 1e-4)
    assert_allclose(model.variance_components(), dense.variance_components(), rtol=1e-3)


@pytest.mark.parametrize(
    "kinds",
    [
        ["intercepts"],
        ["intercepts", "slopes"],
        ["crossed", "map"],
        ["curves", "nested", "slopes"],
    ],
)
def test_the_approximations_for_large_terms(kinds, monkeypatch):
    formula, data, neighbours = hierarchy(kinds, "poisson", 2, rows=500)
    options = {"method": "REML", "neighbours": neighbours}
    exact = pg.gam(formula, data, pg.poisson, **options)
    exact_table, exact_aic = exact.summary().smooth, exact.aic
    monkeypatch.setattr(random_tests, "MOST_EXACT", 0)
    monkeypatch.setattr(correction, "MOST_EXACT", 0)
    model = pg.gam(formula, data, pg.poisson, **options)
    table = model.summary().smooth
    assert_allclose(table[["ref_df", "statistic"]], exact_table[["ref_df", "statistic"]])
    z, exact_z = (stats.norm.isf(t["p_value"].clip(1e-20)) for t in (table, exact_table))
    assert_allclose(z, exact_z, atol=0.12, rtol=0.1)
    # A Cholesky root has more slope than the symmetric one, by at most a factor of 2.
    plain = -2 * exact.llf + 2 * exact.edf_total
    assert 0.5 < (model.aic - plain) / (exact_aic - plain) < 1.02


def test_the_test_of_many_levels_has_uniform_p_values():
    p_values = [hierarchical.null_p_value(450, "gaussian", seed) for seed in range(60)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_an_island_without_data_is_held_at_zero():
    formula, data, neighbours = hierarchy(["map"], "gaussian", 0, islands=1)
    neighbours["r"] |= {"far": ["near"], "near": ["far"], "lone": []}
    fits = []
    for control in (pg.Control(), DENSE):
        with pytest.warns(pg.GAMWarning, match="redundant"):
            fits.append(
                pg.gam(formula, data, method="REML", neighbours=neighbours, control=control)
            )
    assert is_sparse(fits[0])
    assert fits[0].bse.isna().sum() == 2
    assert_same(*fits, data, 1e-4)


@pytest.mark.parametrize("kinds", [["slopes", "curves"], ["map", "by"]])
def test_from_parquet_and_dask(kinds, tmp_path):
    formula, data, neighbours = hierarchy(kinds, "poisson", 3)
    data = data.sort_values("a", ignore_index=True)  # so that parts have different levels
    data.to_parquet(tmp_path / "rows.parquet", row_group_size=300)
    model = pg.bam(formula, data, pg.poisson, neighbours=neighbours)
    for source in (tmp_path / "rows.parquet", dask.dataframe.from_pandas(data, 3)):
        other = pg.bam(formula, source, pg.poisson, neighbours=neighbours)
        assert is_sparse(other)
        assert_same(other, model, data, 1e-5)


def grouped(noise):
    rng = np.random.default_rng(0)
    g = np.arange(1500) % 150
    x = rng.random(len(g))
    y = rng.normal(size=150)[g] + 2 * x + noise * rng.normal(size=len(g))
    return pd.DataFrame({"y": y, "x": x, "year": 2000 + 10 * x, "g": pd.Categorical(g)})


@pytest.mark.parametrize("method", ["REML", "ML", "GCV.Cp"])
def test_a_perfect_fit_converges(method):
    data = grouped(0)
    model = pg.gam('y ~ s(x) + s(g, bs="re")', data, method=method)
    assert model.converged and is_sparse(model)
    assert_allclose(model.fittedvalues, data["y"], atol=1e-8)


@pytest.mark.parametrize(
    ("terms", "noise"),
    [
        ('s(x, sp=1) + s(g, bs="re", sp=1e-14)', 1),
        ('s(x, sp=1) + s(g, bs="re", sp=1e-20)', 1),
        ('x + s(g, bs="re")', 1e-7),
        ('year + I(year^2) + I(year^3) + s(g, bs="re")', 1),
    ],
)
def test_what_a_sparse_factor_cannot_resolve_is_fitted_densely(terms, noise):
    data = grouped(noise)
    model = pg.gam(f"y ~ {terms}", data, method="REML")
    careful = pg.gam(f"y ~ {terms}", data, method="REML", control=pg.Control(solver="qr"))
    assert model.converged
    assert model.edf_total == pytest.approx(careful.edf_total, abs=1e-4)
    assert model.score == pytest.approx(careful.score, abs=1e-4)


def test_an_extreme_sp_is_refused_where_the_model_cannot_be_dense():
    control = pg.Control(max_coefficients=100)
    with pytest.raises(pg.DataError, match=r"given for .*s\(g\).* so extreme"):
        pg.gam('y ~ x + s(g, bs="re", sp=1e-14)', grouped(1), control=control)


def test_a_shape_beside_a_sparse_block():
    data = grouped(1)
    formula = 'y ~ s(x, shape="concave") + s(g, bs="re")'
    model = pg.gam(formula, data, sp=[0.01, 1], method="REML")
    assert is_sparse(model)
    assert_same(
        model, pg.gam(formula, data, sp=[0.01, 1], method="REML", control=DENSE), data
    )


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_grows_in_proportion_to_the_levels():
    def use(people):
        data = hierarchical.cohort(people)
        return peak_bytes(lambda: pg.bam(hierarchical.COHORT, data, pg.poisson).summary())

    use(100)
    assert use(4000) < 5 * use(1000)


def test_a_large_map_is_never_dense():
    neighbours = lattice(60, 60, islands=2)
    rng = np.random.default_rng(0)
    data = {"r": list(neighbours), "y": rng.poisson(5 + np.arange(len(neighbours)) / 500)}

    def use():
        pg.gam(
            'y ~ s(r, bs="mrf")',
            data,
            pg.poisson,
            neighbours={"r": neighbours},
            method="REML",
        ).summary()

    assert peak_bytes(use) < 8 * len(neighbours) ** 2 / 2


def test_very_many_rows_of_a_small_model_are_counted_densely(monkeypatch):
    formula, data, _ = hierarchy(["intercepts"], "poisson", 0)
    sparse = pg.bam(formula, data, pg.poisson)
    monkeypatch.setattr("pygam_direct.pipeline.large.COUNTED_ROWS", len(data) - 1)
    counted = pg.bam(formula, data, pg.poisson)
    assert is_sparse(sparse) and not is_sparse(counted)
    assert counted.score == pytest.approx(sparse.score, rel=1e-7)
