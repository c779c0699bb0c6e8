"""bam against gam, and against itself with the rows stored in other ways."""

import pickle
import sys
import threading

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import pygam_direct as pg
from pygam_direct.design.matrices.partitioned import PartitionedRows
from pygam_direct.pipeline import census
from pygam_direct.smooths.bases import radial_knots
from tests.fitting.problems import response, simulate

FORMULA = 'y ~ f + s(u) + te(x, z, k=4) + s(g, bs="re") + offset(log(w))'


def table(name="poisson", n=12_000, groups=140):
    data = simulate(name, n, groups)
    return data.assign(
        f=np.array(list("abcd"))[np.arange(n) * 4 // n], v=np.cos(np.arange(n))
    )


def distance(model, reference, data=None):
    """The largest difference of linear predictors, in the reference's standard errors."""
    theirs = reference.predict_interval(data, type="link")
    return (
        np.abs(np.asarray(model.predict(data, type="link")) - theirs["fit"]) / theirs["se"]
    ).max()


@pytest.fixture(scope="module")
def data():
    data = table()
    data.loc[5:9, "u"], data.loc[20:29, "v"] = np.nan, 0
    return data.assign(v=data["v"].abs())


@pytest.fixture(scope="module")
def in_memory(data):
    return pg.bam(FORMULA, data, pg.poisson, weights="v")


@pytest.mark.parametrize(
    "terms",
    [
        "f * x + z",
        's(g, bs="re", sp=2) + s(x, fx=TRUE, k=5)',
        "f * v + s(x) + s(z, by=u)",
        "f + s(x, by=f, k=6) + te(z, u, k=4)",
        's(x, z, k=20) + s(g, bs="re") + s(g, x, bs="re")',
        's(x, f, bs="fs", k=5) + ti(z, u, k=3) + s(z, k=5) + f:v',
        't2(x, z, k=3) + s(u, bs="cc", k=5) + poly(v, 2) - 1',
        's(x, k=6) + s(z, shape="increasing", k=6)',
    ],
)
def test_every_kind_of_term(terms):
    data = table(n=11_000)
    exact = pg.gam(f"y ~ {terms}", data, pg.poisson, method="REML")
    assert distance(pg.bam(f"y ~ {terms}", data, pg.poisson), exact) < 0.3


@pytest.mark.parametrize(
    ("family", "method"),
    [
        (pg.gaussian(), "GCV.Cp"),
        (pg.binomial(link="probit"), "GCV.Cp"),
        (pg.Gamma(link="log"), "GACV.Cp"),
        (pg.quasipoisson(), "ML"),
        *(
            (family, "REML")
            for family in (pg.nb(), pg.tw(), pg.betar(), pg.scat(), pg.ocat(R=4), pg.ziP())
        ),
    ],
    ids=str,
)
def test_without_rounding_every_family_gives_gams_fit(family, method):
    arguments = (
        'y ~ v + s(x, k=6) + s(z, k=4) + s(g, bs="re")',
        table(family.name, 500, 6),
        family,
    )
    ours, exact = pg.bam(*arguments, method=method), pg.gam(*arguments, method=method)
    assert distance(ours, exact) < 1e-3
    assert_allclose(
        [ours.score, ours.aic, ours.null_deviance],
        [exact.score, exact.aic, exact.null_deviance],
        1e-6,
    )


@pytest.mark.parametrize("noise", [1.0, 0.01])
@pytest.mark.parametrize("basis", ["tp", "cr"])
def test_a_skewed_covariate_loses_nothing(basis, noise):
    rng = np.random.default_rng(3)
    x = rng.lognormal(0, 1.5, 15_000)
    data = pd.DataFrame({"x": x, "y": np.log1p(x) + noise * rng.normal(size=len(x))})
    formula = f'y ~ s(x, bs="{basis}")'
    assert distance(pg.bam(formula, data), pg.gam(formula, data, method="REML")) < 0.3


def test_a_large_basis_gets_more_bins():
    rng, x = np.random.default_rng(0), np.arange(15_000) / 15_000
    data = pd.DataFrame({"x": x, "y": 0.3 * np.sin(250 * x) + rng.normal(size=len(x))})
    formula = 'y ~ s(x, bs="cr", k=200)'
    assert distance(pg.bam(formula, data), pg.gam(formula, data, method="REML")) < 0.3


def test_a_matrix_covariate_is_evaluated_in_blocks():
    rng = np.random.default_rng(0)
    signal, x = rng.normal(size=(11_000, 6)), rng.random(11_000)
    data = {"at": np.tile(np.arange(6.0), (11_000, 1)), "signal": signal, "x": x}
    data["y"] = response("poisson", signal @ np.linspace(0, 0.3, 6) + np.sin(5 * x), rng)
    arguments = "y ~ s(at, by=signal, k=5) + s(x)", data, pg.poisson
    assert distance(pg.bam(*arguments), pg.gam(*arguments, method="REML")) < 0.3


def test_bins_sets_the_rounding_and_predictions_stay_exact():
    data = table("gaussian", 3000).assign(y=lambda d: d["x"])
    model = pg.bam("y ~ s(x, k=4)", data, bins=10)
    assert model.scale == pytest.approx((1 / 9) ** 2 / 12, rel=0.1)
    assert model.fittedvalues.nunique() == 3000


def assert_same_fit(model, reference, data):
    assert model.converged
    assert model.nobs == reference.nobs == len(data) - 15
    assert distance(model, reference, data.dropna()) < 1e-3
    assert_allclose(
        model.summary().smooth, reference.summary().smooth, rtol=1e-3, atol=1e-3
    )
    assert_allclose(
        [model.aic, model.null_deviance],
        [reference.aic, reference.null_deviance],
        rtol=1e-7,
    )


def test_parquet_parts_may_be_sorted_empty_or_lack_levels(data, in_memory, tmp_path):
    ordered = data.assign(unused=[[1]] * len(data)).sort_values("x")
    parts = [ordered[:0], ordered[:30], ordered[30:7000], ordered[:0], ordered[7000:]]
    for number, part in enumerate(parts):
        part.to_parquet(tmp_path / f"part.{number}.parquet", index=False)
    model = pg.bam(FORMULA, tmp_path, pg.poisson, weights="v")
    assert_same_fit(model, in_memory, data)
    assert_allclose(
        model.residuals(), in_memory.residuals()[ordered.dropna().index], atol=1e-4
    )
    assert_allclose(pickle.loads(pickle.dumps(model)).params, model.params)


def knots_of(model):
    """Of each margin that has any, in the covariates' own units."""
    found = []
    for smooth in model._model.terms.smooths:
        for margin in smooth.margins:
            basis = getattr(margin.basis, "inner", margin.basis)
            if hasattr(basis, "knots"):
                found.append(basis.knots + getattr(basis, "shift", 0))
    return found


@pytest.fixture(scope="module")
def many_rows():
    """More rows than bam's sample. t is skewed and has ties, with rare values."""
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.random((60_000, 3)), columns=["x", "z", "u"])
    data["t"] = rng.lognormal(0, 1.3, len(data)).round(2)
    data["f"] = rng.choice(list("abc"), len(data))
    data["w"] = 1.0 * (rng.random(len(data)) > 0.02)
    surface = np.sin(9 * data["x"]) * np.cos(8 * data["z"]) + 3 * data["x"] * data["z"]
    data["y"] = surface + np.sin(3 * np.log1p(data["t"])) + rng.normal(0, 0.3, len(data))
    return data


@pytest.fixture
def few_knots(monkeypatch):
    """The rule that picks the knots is the same, and kernels cost a tenth."""
    monkeypatch.setattr(radial_knots, "MOST_KNOTS", 200)


@pytest.mark.usefixtures("few_knots")
@pytest.mark.parametrize(
    "terms",
    [
        's(x, z, k=15) + s(t, bs="cr")',
        'f + s(x, t, by=f, bs="ds", k=8) + s(z, bs="ts")',
        's(x, z, bs="gp", k=12) + s(t, bs="cc", k=6)',
        's(x, z, bs="sos", k=8) + s(t, f, bs="sz", k=5)',
        'te(x, z, t, d=c(2, 1), k=c(6, 4)) + s(u, f, bs="fs", k=4)',
        "s(x, z, k=8, id=1) + s(u, t, k=8, id=1)",
        "s(x) + s(z) + s(x, z, k=15)",
    ],
)
def test_past_the_sample_the_knots_and_the_fit_are_gams(many_rows, terms):
    exact = pg.gam(f"y ~ {terms}", many_rows, weights="w", method="REML")
    model = pg.bam(f"y ~ {terms}", many_rows.sort_values("z"), weights="w")
    for ours, theirs in zip(knots_of(model), knots_of(exact), strict=True):
        assert_allclose(ours, theirs, atol=1e-10)
    assert distance(model, exact, many_rows[:500]) < 0.3


@pytest.mark.parametrize(
    ("terms", "penalties"), [("s(t)", 1), ('s(t, f, bs="fs", k=5)', 3), ("t2(t)", 1)]
)
def test_past_the_sample_a_skewed_curve_keeps_gams_scale_of_sp(terms, penalties):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"t": rng.lognormal(size=120_000).round(1)})
    data["f"] = rng.choice(list("abc"), len(data))
    data["y"] = np.log1p(data["t"]) + rng.normal(size=len(data))
    options = {"sp": [0.1] * penalties, "method": "REML"}
    exact = pg.gam(f"y ~ {terms}", data, **options)
    assert_allclose(pg.bam(f"y ~ {terms}", data, **options).edf, exact.edf, rtol=1e-6)


@pytest.mark.usefixtures("few_knots")
def test_neither_the_source_nor_the_order_changes_the_fit(many_rows, tmp_path, monkeypatch):
    monkeypatch.setattr(census, "RANGE_ROWS", 20_000)
    formula = 'y ~ s(t, x, k=10) + s(z, bs="cr", id=1) + s(u, bs="cr", id=1)'
    reference = pg.bam(formula, many_rows, weights="w")
    many_rows.sort_values("x").to_parquet(tmp_path / "data.parquet")
    frame = dd.from_pandas(many_rows.sort_values("t", ignore_index=True), npartitions=3)
    for source in (tmp_path / "data.parquet", dd.concat([frame[frame["x"] > 2], frame])):
        model = pg.bam(formula, source, weights="w")
        for ours, theirs in zip(knots_of(model), knots_of(reference), strict=True):
            assert_allclose(ours, theirs, atol=1e-10)
        assert distance(model, reference, many_rows[:500]) < 1e-3


def test_dask_results_by_row_are_lazy(data, in_memory):
    frame = dd.from_pandas(data, npartitions=5)
    model = pg.bam(
        FORMULA, dd.concat([frame[frame["x"] > 2], frame]), pg.poisson, weights="v"
    )
    assert_same_fit(model, in_memory, data)
    lazy = [
        model.fittedvalues,
        model.residuals(),
        model.predict(frame),
        model.predict_interval(frame),
    ]
    eager = (
        in_memory.fittedvalues,
        in_memory.residuals(),
        in_memory.predict(data),
        in_memory.predict_interval(data),
    )
    for ours, theirs in zip(lazy, eager, strict=True):
        assert isinstance(ours, dd.Series | dd.DataFrame)
        assert_allclose(ours.compute(), theirs, rtol=1e-3, atol=1e-4)
        assert ours.compute().index.equals(theirs.index)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("restart", [False, True])
def test_a_cluster_gives_the_same_fit_even_if_a_worker_is_lost(
    data, in_memory, client, restart, monkeypatch
):
    total, sizes, before = PartitionedRows.total, [], set(client.nthreads())

    def watched(rows, *arguments):
        if restart and len(sizes) == 7:
            holders = [worker for worker, keys in client.has_what().items() if keys]
            client.restart_workers(holders[:1])
        result = total(rows, *arguments)
        sizes.append(len(pickle.dumps(result)))
        return result

    monkeypatch.setattr(PartitionedRows, "total", watched)
    model = pg.bam(FORMULA, dd.from_pandas(data, npartitions=4), pg.poisson, weights="v")
    assert_same_fit(model, in_memory, data)
    assert (set(client.nthreads()) != before) == restart
    assert max(sizes) < 8 * len(model.params) ** 2 * len(model.sp)


def test_correlated_errors_are_refused_across_parts(data):
    with pytest.raises(pg.GAMError, match=r"AR\(1\).*one frame"):
        pg.bam("y ~ s(x)", dd.from_pandas(data, npartitions=2), rho=0.5)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(pg.GAMError, match=r"pip install .*\[parquet\]"):
        pg.bam("y ~ s(x)", tmp_path)


def test_a_fit_leaves_no_thread_behind(data):
    before = threading.active_count()
    pg.bam("y ~ s(x)", pd.concat([data] * 12), pg.poisson)
    assert threading.active_count() <= before
