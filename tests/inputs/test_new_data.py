"""Every method that takes new data reads them in one way."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pygam_direct import DataError, gam, poisson

CALLS = {
    "predict": lambda model, new: model.predict(new),
    "predict_interval": lambda model, new: model.predict_interval(new),
    "predict_terms": lambda model, new: model.predict_terms(new),
    "lpmatrix": lambda model, new: model.lpmatrix(new),
    "sample": lambda model, new: model.sample(new, draws=3, seed=1).T,
    "partial_effect": lambda model, new: model.partial_effect("s(x):g[1]", at=new)[
        ["fit", "se"]
    ],
    "derivative": lambda model, new: model.derivative("s(x):g[1]", at=new)[["fit", "se"]],
    "difference": lambda model, new: model.difference("s(x):g[1]", "s(x):g[2]", at=new)[
        ["fit", "se"]
    ],
}
WHOLE_MODEL = list(CALLS)[:5]


@pytest.fixture(scope="module")
def data(clean):
    return clean.assign(g=pd.Categorical(np.arange(90) % 3 + 1))


@pytest.fixture(scope="module")
def model(data):
    return gam(
        "count ~ g + s(x, by=g, k=5) + s(site, bs='re') + offset(log(w))", data, poisson
    )


@pytest.fixture
def new(data):
    return data.loc[[40, 3, 77, 12], ["w", "site", "x", "g"]]


@pytest.fixture(params=CALLS)
def call(request, model):
    return lambda table: np.asarray(CALLS[request.param](model, table))


def test_any_table_of_the_predictors(call, data, new):
    expected = call(data)[new.index]
    typed = new.astype({"x": "Int8", "w": "float32", "site": "category"})
    for table in (
        new,
        typed,
        new.to_dict("list"),
        pl.DataFrame(new.to_dict("list")),
        pa.Table.from_pandas(new),
    ):
        np.testing.assert_allclose(call(table), expected, rtol=1e-9, atol=1e-12)


def test_one_row_and_none(call, new):
    np.testing.assert_allclose(call(new[:1]), call(new)[:1], rtol=1e-9, atol=1e-12)
    assert call(new[:0]).shape == (0, *call(new).shape[1:])


def test_a_missing_predictor_gives_nan_in_its_place(call, new):
    found = call(new.assign(x=new["x"].mask(new.index == 3)))
    assert np.isnan(found[1]).all()
    np.testing.assert_allclose(
        found[[0, 2, 3]], call(new)[[0, 2, 3]], rtol=1e-9, atol=1e-12
    )


def test_levels_match_by_value(call, new):
    levels = new["g"].astype(int)
    for g in (
        levels,
        levels.astype(float),
        levels.astype(str),
        pd.Categorical(levels, [3, 9, 2, 1]),
    ):
        np.testing.assert_array_equal(call(new.assign(g=g)), call(new))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda new: new.rename(columns={"x": "X"}), "no column 'x'. Did you mean 'X'"),
        (lambda new: new.assign(x="1,5"), "'x' has text.*decimal="),
        (lambda new: new.assign(x=np.inf), "x is infinite at row 40"),
        (lambda new: new.to_numpy(), "named columns"),
    ],
)
def test_new_data_that_cannot_be_used(call, new, change, words):
    with pytest.raises(DataError, match=words):
        call(change(new))


@pytest.mark.parametrize("name", WHOLE_MODEL)
def test_an_unseen_level_of_a_fixed_factor_lists_the_known_ones(model, new, name):
    with pytest.raises(DataError, match=r"not seen: '4'.*known levels are '1', '2', '3'"):
        CALLS[name](model, new.assign(g=4))


def test_an_unseen_level_of_a_random_effect_adds_zero(model, new):
    new = new.assign(site="new")
    assert not model.predict_terms(new)["s(site)"].any()
    assert not model.lpmatrix(new).filter(like="s(site)").to_numpy().any()
    for method in (model.predict, model.predict_interval, model.sample):
        np.testing.assert_allclose(
            method(new), method(new.drop(columns="site"), exclude=["s(site)"])
        )


@pytest.mark.parametrize("name", ["predict", "predict_interval", "sample"])
def test_offsets_count(model, new, name):
    doubled = CALLS[name](model, new.assign(w=2 * new["w"]))
    np.testing.assert_allclose(doubled, 2 * CALLS[name](model, new), rtol=1e-12)
