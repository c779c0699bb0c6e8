"""The kinds of responses, the bad ones among them, and wrong arguments."""

import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pygam_direct as pg
from pygam_direct import GAMError, GAMWarning, gam_many
from pygam_direct.pipeline.many import responses as reader
from pygam_direct.pipeline.many import task, workers
from tests.many.tables import COUNTS, cells, responses

DATA = cells()
TABLE = responses(DATA, "poisson", count=4)
NAMES = list(TABLE)
VALUES = TABLE.to_numpy()

ROUTES = {
    "names": lambda: {"data": DATA.join(TABLE), "responses": NAMES},
    "names in polars": lambda: {
        "data": pl.from_pandas(DATA.join(TABLE)),
        "responses": NAMES,
    },
    "shuffled frame": lambda: {"responses": TABLE.sort_index()},
    "nullable frame": lambda: {"responses": TABLE.astype("Int64").sort_index()},
    "sparse frame": lambda: {"responses": TABLE.astype(pd.SparseDtype(int, 0))},
    "polars": lambda: {"responses": pl.from_pandas(TABLE)},
    "arrow": lambda: {"responses": pa.table(TABLE.to_dict("list"))},
    "dict": lambda: {"responses": TABLE.to_dict("list")},
    "bytes": lambda: {"responses": VALUES.astype(np.uint8), "names": NAMES},
    "csr": lambda: {"responses": sparse.csr_matrix(VALUES), "names": NAMES},
    "coo": lambda: {"responses": sparse.coo_array(VALUES, dtype="f4"), "names": NAMES},
    "dask": lambda: {"responses": da.from_array(VALUES, (70, 3)), "names": NAMES},
    "sparse dask": lambda: {
        "responses": da.from_array(VALUES, (70, 3)).map_blocks(sparse.csr_matrix),
        "names": NAMES,
    },
}


@pytest.mark.parametrize("route", ROUTES)
def test_the_route_changes_nothing(route):
    expected = gam_many(COUNTS, DATA, TABLE, pg.poisson)
    many = gam_many(COUNTS, **{"data": DATA, "family": pg.poisson} | ROUTES[route]())
    pd.testing.assert_frame_equal(many.summary(), expected.summary(), rtol=1e-9)
    assert_allclose(many["g3"].residuals(), expected["g3"].residuals(), rtol=1e-9)


def test_a_masked_value_is_missing():
    masked = np.ma.masked_array(VALUES, mask=VALUES > 8)
    many = gam_many(COUNTS, DATA, masked, pg.poisson)
    assert [many[j].nobs for j in many] == (VALUES <= 8).sum(axis=0).tolist()


def test_bad_responses_are_reported_and_the_others_go_on():
    first = np.arange(len(DATA)) == 0
    bad = {
        "zeros": (0, "constant"),
        "absent": (np.nan, "[Nn]o rows"),
        "negative": (np.where(first, -1, TABLE["g0"]), f"first is row {DATA.index[0]}"),
        "infinite": (np.where(first, np.inf, TABLE["g0"]), "infinit"),
        "words": (DATA["batch"], "levels"),
        "few_rows": (
            np.where(np.arange(len(DATA)) < 4, TABLE["g0"] + 1, np.nan),
            "distinct",
        ),
        "rare": (np.where(DATA["t"].rank() <= 3, 40, 0), "too rare.* 3 of its 200 rows"),
    }
    table = TABLE.assign(**{name: values for name, (values, _) in bad.items()})
    with pytest.warns(GAMWarning, match="7 of 11 responses") as caught:
        many = gam_many(COUNTS, DATA, table, pg.nb)
    assert [warning.filename for warning in caught] == [__file__]
    assert list(many.failures.index) == list(bad)
    for name, (_, message) in bad.items():
        assert many.failures.str.contains(message)[name], many.failures[name]
    assert not many.failures.str.contains("each_response").any()
    clean = gam_many(COUNTS, DATA, TABLE, pg.nb).summary()
    pd.testing.assert_frame_equal(many.summary().dropna(), clean, rtol=1e-9)


@pytest.mark.parametrize("family", ["nb", "binomial", "quasipoisson", "gaussian"])
def test_a_rare_response_is_never_fitted(family, monkeypatch):
    monkeypatch.setattr(task, "estimate", None)
    monkeypatch.setattr(task, "fit_together", None)
    rare = np.column_stack([DATA["t"].rank() <= seen for seen in (1, 3, 9)])
    with pytest.warns(GAMWarning, match="3 of 3 responses.*too rare"):
        many = gam_many("~ s(t)", DATA, rare, family)
    assert many.summary()["q_value"].isna().all()


def test_few_events_are_not_rare_in_a_small_table():
    data = DATA.head(40)
    events = np.arange(40)[:, None] % [7, 8, 9] == 0
    assert gam_many("~ s(t, k=3)", data, events, pg.binomial).converged.all()


def test_what_gam_would_warn_of_is_counted_once_and_repeated_on_request():
    table = responses(DATA, "binary", count=4)
    table.loc[DATA["batch"] == "d", ["g1", "g2"]] = 0
    with pytest.warns(
        GAMWarning, match="2 of 4 responses .'g1', 'g2'.*separation"
    ) as caught:
        many = gam_many("~ s(t) + batch", DATA, table, pg.binomial)
    assert len(caught) == 1
    assert many.failures.empty
    assert many["g0"].converged
    with pytest.warns(GAMWarning, match="separation"):
        many["g1"]


def test_fits_that_do_not_converge_are_marked():
    with pytest.warns(pg.ConvergenceWarning, match="4 of 4 responses.*did not converge"):
        many = gam_many(COUNTS, DATA, TABLE, pg.nb, control=pg.Control(max_iterations=0))
    assert not many.converged.any()


def test_a_warning_about_the_predictors_is_given_once():
    table = TABLE.astype(float)
    table.iloc[0, 0] = np.nan
    with pytest.warns(GAMWarning, match="k") as caught:
        gam_many("~ s(w)", DATA, table, pg.poisson)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"formula": "y ~ s(t)"}, r'only a right-hand side.*"~ s\(t\)"'),
        ({"formula": "~ s(tt)"}, "Did you mean 't'"),
        ({"formula": "~ s(t, kk=4)"}, r"\n {4}~ s\(t, kk=4\)\n {11}\^\^$"),
        ({"responses": None}, "needs responses="),
        ({"responses": "g0"}, "list of column names"),
        ({"responses": ["g9"]}, "g9"),
        ({"responses": []}, "no responses"),
        ({"responses": ["z", "t"]}, "include 't'"),
        ({"responses": DATA.join(TABLE)}, "include 't', 'depth'"),
        ({"responses": VALUES.T}, "transpose"),
        ({"responses": TABLE.T}, "transpose"),
        ({"responses": VALUES[:-1]}, "199 rows, but the data have 200"),
        ({"responses": VALUES[:, 0]}, "For one response, use gam"),
        ({"responses": VALUES.astype(str)}, "real numbers"),
        ({"responses": TABLE.reset_index(drop=True)}, "index"),
        ({"responses": TABLE[["g0", "g0"]]}, "share each of the names 'g0'"),
        ({"responses": VALUES, "names": ["a"]}, "each of the 4 columns"),
        ({"names": NAMES}, "have names already"),
        ({"method": "REM"}, "Did you mean 'REML'"),
        ({"n_jobs": 2}, "chosen automatically"),
        ({"sp": [1, 2]}, "1 smoothing parameter"),
        ({"method": "NCV", "leave_out": [[0]]}, "leave_out"),
        ({"family": pg.mvn(d=2)}, "several responses at once"),
    ],
)
def test_a_wrong_argument_is_an_error_and_no_failure(arguments, message):
    call = {"formula": COUNTS, "data": DATA, "responses": TABLE} | arguments
    with pytest.raises(GAMError, match=message) as caught:
        gam_many(**call)
    assert "each_response" not in str(caught.value)


def test_the_results_do_not_change_with_the_arguments(monkeypatch):
    data = DATA.copy()
    values = VALUES.astype(float)
    weights = data["w"].to_numpy(float, copy=True)
    many = gam_many(COUNTS, data, values, pg.poisson, weights=weights)
    before = many[0].residuals()
    assert (values == VALUES).all()
    values += 1
    weights += 1
    data.loc[:, "t"] = 0.0
    assert many[0].residuals().equals(before)

    monkeypatch.setattr(reader, "COPIED", 0)
    many = gam_many(COUNTS, DATA, values, pg.poisson)
    values[0, 0] += 1
    with pytest.raises(pg.DataError, match="have changed"):
        many[0]


def test_a_sparse_matrix_is_never_dense_as_a_whole(monkeypatch):
    monkeypatch.setattr(workers, "core_count", lambda: 2)
    data = cells(20_000)
    table = sparse.hstack([responses(data, "poisson", 4), sparse.csc_array((20_000, 1000))])
    tracemalloc.start()
    with pytest.warns(GAMWarning, match="1,000 of 1,004"):
        gam_many(COUNTS, data, table, pg.poisson)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * np.prod(table.shape) / 3


def test_the_bar_counts_the_responses(capsys):
    gam_many(COUNTS, DATA, TABLE, pg.poisson, progress=True)
    assert "4/4" in capsys.readouterr().err
    gam_many(COUNTS, DATA, TABLE, pg.poisson)
    assert not capsys.readouterr().err
