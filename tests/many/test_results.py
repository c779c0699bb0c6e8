"""The tables, plots and files of many responses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy.stats import false_discovery_control

import pygam_direct as pg
from pygam_direct import GAMError, gam_many
from pygam_direct.storage.columns import from_columns, to_columns
from tests.many.tables import COUNTS, cells, responses

FORMULA = COUNTS + " + s(z, k=4) + batch"


@pytest.fixture(scope="module")
def many():
    data = cells()
    table = responses(data, "nb", count=12).astype(float).assign(empty=0.0)
    table.iloc[:20, 1] = np.nan
    with pytest.warns(pg.GAMWarning, match="1 of 13 responses"):
        return gam_many(FORMULA, data, table, pg.nb)


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def test_q_values_are_within_each_term_and_over_the_fitted(many):
    summary = many.summary()
    assert summary.index.names == ["response", "term"]
    assert list(summary) == ["edf", "ref_df", "statistic", "p_value", "q_value"]
    for term in ("s(t)", "s(z)"):
        tests = summary.xs(term, level="term").drop("empty")
        assert_allclose(tests["q_value"], false_discovery_control(tests["p_value"]))


def test_a_failure_is_nan_everywhere_else(many):
    assert many.failures.index.tolist() == ["empty"]
    assert "The response empty is constant" in many.failures["empty"]
    tables = [many.summary(), many.params, many.edf, many.sp, many.predict().T]
    for table in [*tables, many.aic, many.deviance_explained]:
        assert np.isnan(np.asarray(table.loc["empty"])).all()
        assert not np.isnan(np.asarray(table.loc["g0"])).any()
    assert many.converged.tolist() == [True] * 12 + [False]
    with pytest.raises(GAMError, match=r"empty could not be fitted.*constant"):
        many["empty"]


def test_it_is_a_collection_of_names(many):
    assert len(many) == 13
    assert list(many)[:2] == ["g0", "g1"]
    assert "g1" in many
    assert "G1" not in many
    assert "13 responses, 1 failed" in repr(many)
    with pytest.raises(KeyError, match="Did you mean 'g1'"):
        many["G1"]
    with pytest.raises(GAMError, match="Give one name"):
        many[["g0", "g1"]]


def test_predictions_are_those_of_each_model(many):
    new = cells(5, seed=3)
    new.iloc[2, 0] = np.nan
    for options in ({}, {"type": "link"}, {"exclude": "s(z)"}):
        table = many.predict(
            new.drop(columns="z") if "exclude" in options else new, **options
        )
        assert table.index.equals(new.index)
        for name in ("g0", "g1", "g11"):
            assert_allclose(table[name], many[name].predict(new, **options), rtol=1e-12)
    assert many.predict(new.head(0)).shape == (0, 13)
    with pytest.raises(GAMError, match=r"no term 's\(x\)'"):
        many.predict(exclude="s(x)")


def test_the_plot_shows_the_smallest_p_values(many):
    p_values = many.summary().xs("s(t)", level="term")["p_value"]
    titles = [ax.get_title() for ax in many.plot("s(t)").axes]
    assert [title.split(",")[0] for title in titles] == list(p_values.nsmallest(9).index)

    (ax,) = many.plot("s(t)", "g1", scale="response").axes
    expected = many["g1"].plot_data("s(t)", scale="response")["fit"]
    assert_allclose(ax.lines[0].get_ydata(), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("s(x)",), "no term"),
        (("batch",), "Only smooths are tested"),
        (("s(t)", []), "from 1 to 100"),
        (("s(t)", ["empty"]), "could not be fitted"),
        (("s(t)", [True, False]), "not a mask"),
    ],
)
def test_a_plot_that_cannot_be_drawn(many, arguments, message):
    before = pyplot.get_fignums()
    with pytest.raises(GAMError, match=message):
        many.plot(*arguments)
    assert pyplot.get_fignums() == before


def assert_same_tables(first, second, new):
    assert_frame_equal(first.summary(), second.summary(), check_exact=True)
    assert_frame_equal(first.predict(new), second.predict(new), check_exact=True)
    for name in ("params", "edf", "sp"):
        assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    for name in ("converged", "aic", "deviance_explained", "failures"):
        assert_series_equal(getattr(first, name), getattr(second, name), rtol=1e-12)


def test_a_file_gives_back_everything_but_the_rows(many, tmp_path):
    many.save(tmp_path / "many.gam")
    loaded = pg.load(tmp_path / "many.gam")
    assert_same_tables(loaded, many, cells(5, seed=3))
    for name in ("g0", "g1"):
        assert str(loaded[name].summary()) == str(many[name].summary())
        assert_frame_equal(loaded[name].conditional("t"), many[name].conditional("t"))
    assert len(loaded.plot("s(t)", ["g0", "g1"]).axes) == 2
    with pytest.raises(GAMError, match="Pass newdata"):
        loaded.predict()

    loaded.save(tmp_path / "again.gam")
    assert_same_tables(pg.load(tmp_path / "again.gam"), many, cells(5, seed=3))
    loaded["g0"].save(tmp_path / "one.gam")
    assert pg.load(tmp_path / "one.gam").formula == f"g0 {FORMULA}"


def test_a_pickle_keeps_the_rows(many):
    copy = pickle.loads(pickle.dumps(many))
    assert_same_tables(copy, many, None)
    assert_series_equal(copy["g1"].residuals(), many["g1"].residuals())


@pytest.mark.parametrize(
    "names",
    [None, ["t", "TRUE", "a b`c\\"], [(0, 1), (0, 2), (1, 1)], ["each_response", "", "$1"]],
)
def test_any_name_makes_a_formula_and_is_saved(names, tmp_path):
    data = cells()
    table = responses(data, "normal", count=3)
    many = gam_many("~ s(t)", data, table.to_numpy(), names=names)
    many.save(tmp_path / "many.gam")
    loaded = pg.load(tmp_path / "many.gam")
    assert list(loaded) == (names or [0, 1, 2])
    for name, column in zip(many, table, strict=True):
        assert_allclose(
            many[name].residuals("response") + many.predict()[name], table[column]
        )
        assert_allclose(loaded[name].predict(data), many.predict()[name])


def test_results_without_any_fit_can_still_be_read(tmp_path):
    with pytest.warns(pg.GAMWarning, match="2 of 2 responses"):
        many = gam_many("~ s(t)", cells(), np.zeros((200, 2)), pg.poisson)
    many.save(tmp_path / "many.gam")
    loaded = pg.load(tmp_path / "many.gam")
    assert loaded.summary().shape == (2, 5)
    assert_series_equal(loaded.failures, many.failures)
    with pytest.raises(GAMError, match="No response could be fitted"):
        many.predict()


def test_records_of_any_shapes_come_back_from_columns():
    records = [
        {"a": 1, "b": [0.5, "x"], "c": np.eye(2), "d": None},
        {"a": 2.0, "b": [1.5, "y"], "c": np.ones((1, 3)), "d": {"e": True}},
        {"failure": "why"},
        {"a": 3, "b": [], "c": np.arange(2), "d": {"e": False}},
    ]
    back = from_columns(to_columns(records), len(records))
    assert repr(back) == repr(records)


def test_the_tables_are_copies(many):
    before = many.aic
    for table in (many.aic, many.params, many.edf, many.summary()):
        table.iloc[0] = -1
    assert_series_equal(many.aic, before)
    assert (many.edf.iloc[0] > 0).all()
    assert isinstance(many.params, pd.DataFrame)
    with pytest.raises(AttributeError, match="immutable"):
        many.params = None
