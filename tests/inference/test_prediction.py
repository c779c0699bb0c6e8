"""Predictions, their intervals and posterior draws, through the public methods."""

import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from pygam_direct import DataError, GAMError, Gamma, bam, gam, ocat, ziP


def simulate(n=300):
    rng = np.random.default_rng(2)
    data = pd.DataFrame(
        {"x": rng.random(n), "z": rng.random(n), "area": rng.uniform(0.5, 2, n)}
    )
    data["f"], data["g"] = rng.choice(["a", "b"], n), rng.integers(1, 7, n)
    eta = (
        1
        + np.sin(5 * data["x"])
        + data["z"] / 2
        + (data["f"] == "b") / 3
        + np.cos(data["g"]) / 3
    )
    return data.assign(
        count=rng.poisson(data["area"] * np.exp(eta)), y=rng.normal(eta, 0.3)
    )


DATA = simulate()
NEW = DATA.head(6).drop(columns=["count", "y"])
GROUPS = "s(factor(g))"


@cache
def counts():
    return gam(
        "count ~ f + s(x) + s(z) + s(factor(g), bs='re') + offset(log(area))",
        DATA,
        "poisson",
    )


METHODS = {
    "predict": lambda model, rows: model.predict(rows),
    "interval": lambda model, rows: model.predict_interval(rows),
    "prediction": lambda model, rows: model.predict_interval(rows, interval="prediction"),
    "terms": lambda model, rows: model.predict_terms(rows),
    "lpmatrix": lambda model, rows: model.lpmatrix(rows),
    "sample": lambda model, rows: pd.DataFrame(
        model.sample(rows, draws=5).T, getattr(rows, "index", None)
    ),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def test_the_pieces_add_up():
    model, offset = counts(), np.log(DATA["area"])
    eta = model.predict(DATA, type="link")
    assert_allclose(eta, model.linear_predictor)
    assert_allclose(eta, model.lpmatrix() @ model.params + offset)
    assert_allclose(
        eta, model.predict_terms().sum(axis=1) + model.params["Intercept"] + offset
    )
    assert_allclose(model.predict(), np.exp(eta))


def test_limits_are_made_on_the_link_scale():
    model = counts()
    link, response = (
        model.predict_interval(NEW, "link", 0.9),
        model.predict_interval(NEW, level=0.9),
    )
    matrix = model.lpmatrix(NEW)
    assert_allclose(link["se"] ** 2, np.diag(matrix @ model.cov_params() @ matrix.T))
    assert_allclose(link["lower"], link["fit"] - stats.norm.ppf(0.95) * link["se"])
    assert_allclose(response.drop(columns="se"), np.exp(link.drop(columns="se")))
    assert_allclose(response["se"], response["fit"] * link["se"])


def test_a_decreasing_link_keeps_its_limits_in_order():
    model = gam("area ~ x", DATA, Gamma)
    rows = {"x": [0.5, 1e3 * np.sign(model.params["x"])]}
    link, response = model.predict_interval(rows, "link"), model.predict_interval(rows)
    assert link["lower"][1] < 0 < link["fit"][1]
    assert_allclose(response["lower"], 1 / link["upper"])
    assert_allclose(response["upper"], [1 / link["lower"][0], np.inf])


@each_method
def test_any_table_and_any_order(method):
    expected = method(counts(), NEW).to_numpy()
    lists = NEW.to_dict("list")
    recoded = NEW.assign(
        f=pd.Categorical(NEW["f"], ["z", "b", "a"]), g=NEW["g"].astype(float)
    ).iloc[:, ::-1]
    for table in (lists, pl.DataFrame(lists), pa.table(lists), recoded):
        assert_allclose(method(counts(), table), expected)


@each_method
def test_gaps_and_a_repeated_index(method):
    rows = NEW.assign(
        x=NEW["x"].mask(NEW.index == 1), f=NEW["f"].mask(NEW.index == 4)
    ).set_axis(list("aabbaa"))
    found, gaps = method(counts(), rows), np.isin(np.arange(6), [1, 4])
    assert found.index.equals(rows.index)
    assert found[gaps].isna().all(axis=None)
    assert_allclose(found[~gaps], method(counts(), NEW)[~gaps])


@each_method
def test_one_row_and_none(method):
    everything = method(counts(), NEW)
    assert_allclose(method(counts(), NEW.iloc[[3]]), everything.iloc[[3]])
    assert method(counts(), NEW.iloc[:0]).shape == (0, *everything.shape[1:])
    assert method(counts(), NEW.assign(x=np.nan)).isna().all(axis=None)


@each_method
def test_an_unseen_level_of_a_fixed_factor_is_refused(method):
    with pytest.raises(DataError, match="known levels are 'a', 'b'"):
        method(counts(), NEW.assign(f="c"))


def test_a_new_group_is_the_same_as_excluding_the_random_effect():
    model, without = counts(), NEW.drop(columns="g")
    assert_allclose(model.predict(NEW.assign(g=99)), model.predict(without, exclude=GROUPS))
    assert_allclose(
        model.predict_interval(NEW.assign(g=99)),
        model.predict_interval(without, exclude=[GROUPS]),
    )
    assert_allclose(model.sample(NEW.assign(g=99)), model.sample(without, exclude=GROUPS))


def test_exclude_removes_exactly_those_terms():
    model, left_out = counts(), ["f", "s(z)"]
    expected = model.predict(type="link") - model.predict_terms()[left_out].sum(axis=1)
    assert_allclose(model.predict(type="link", exclude=left_out), expected)
    assert_allclose(
        model.predict(DATA.drop(columns=["f", "z"]), "link", left_out), expected
    )


def test_a_model_with_no_predictors_counts_the_rows():
    model = gam("y ~ 1", DATA)
    for rows in (NEW, NEW.to_dict("list"), NEW[[]]):
        assert_allclose(model.predict(rows), [DATA["y"].mean()] * 6)


def test_a_region_without_data_borrows_from_its_neighbours():
    chain = {str(i): [str(j) for j in (i - 1, i + 1) if 1 <= j <= 6] for i in range(1, 7)}
    data = DATA[DATA["g"] != 3].assign(g=lambda d: d["g"].astype(str))
    model = gam(
        "y ~ s(x) + s(g, bs='mrf') + s(g, bs='re')",
        data,
        neighbours={"g": chain},
        sp=[-1, 1, 1],
    )
    field, random = model.edf.index[1:]
    terms = model.predict_terms({"x": [0.5] * 3, "g": ["2", "3", "4"]})
    assert terms[field][1] == pytest.approx((terms[field][0] + terms[field][2]) / 2)
    assert terms[random][1] == 0
    assert model.partial_effect(field).set_index("g")["fit"]["3"] == pytest.approx(
        terms[field][1]
    )
    with pytest.raises(DataError, match="'7'"):
        model.predict({"x": [0.5], "g": ["7"]})


def test_offsets_count_everywhere():
    model, larger = counts(), NEW.assign(area=1000 * NEW["area"])
    assert_allclose(model.predict(larger), 1000 * model.predict(NEW))
    assert_allclose(model.predict_interval(larger), 1000 * model.predict_interval(NEW))
    assert_allclose(model.sample(larger), 1000 * model.sample(NEW))
    assert_allclose(
        model.sample(larger, kind="response").mean(axis=0), model.predict(larger), rtol=0.03
    )
    limits = model.predict_interval(larger, interval="prediction")
    assert_allclose(
        limits[["lower", "upper"]],
        model.predict_interval(larger)[["lower", "upper"]],
        rtol=0.03,
    )
    with pytest.raises(DataError, match="area"):
        model.predict(NEW.drop(columns="area"))


@each_method
@pytest.mark.parametrize("fit", [gam, bam])
def test_the_training_rows_bring_their_offsets(method, fit):
    data = DATA.head(40)
    model = fit("count ~ s(x, k=5) + offset(log(area)) + offset(z)", data, "poisson")
    assert_allclose(method(model, None), method(model, data), rtol=1e-9, atol=1e-12)


def test_zero_inflated_responses_are_drawn_where_the_log_rate_is_negative():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 600)
    model = gam(
        "y ~ s(x)", {"x": x, "y": ziP((0.5, -0.5)).draw(4 * x - 2, 1.0, 1.0, rng)}, ziP
    )
    new = {"x": [0.1, 0.3, 0.9]}
    assert (model.predict(new, "link") < 0).tolist() == [True, True, False]
    draws = model.sample(new, 40_000, "response")
    assert_allclose(draws.mean(axis=0), model.sample(new, 40_000).mean(axis=0), rtol=0.02)
    assert model.predict_interval(new, interval="prediction")["lower"].tolist()[:2] == [
        0,
        0,
    ]


@pytest.mark.parametrize(
    "call",
    [
        METHODS["predict"],
        METHODS["interval"],
        lambda model, rows: model.sample(rows, 10, "response"),
    ],
    ids=["predict", "interval", "sample"],
)
def test_memory_beyond_the_result_does_not_grow(call):
    model, extra = counts(), []
    for count in (40_000, 160_000):
        rows = DATA.sample(count, replace=True, random_state=0, ignore_index=True)
        tracemalloc.start()
        result = call(model, rows)
        extra.append(tracemalloc.get_traced_memory()[1] - np.asarray(result).nbytes)
        tracemalloc.stop()
    assert (
        extra[1] - extra[0] < 120_000 * 16
    )  # two numbers a row, where the model matrix has 26


def test_blocks_join_up():
    rows = pd.concat([DATA.assign(x=DATA["x"].mask(DATA.index % 7 == 0))] * 150)
    assert_allclose(counts().predict(rows), np.tile(counts().predict(rows.head(300)), 150))


def test_normal_prediction_interval_is_the_textbooks():
    import statsmodels.formula.api as smf

    expected = smf.ols("y ~ x + f", DATA).fit().get_prediction(NEW).summary_frame(alpha=0.1)
    found = gam("y ~ x + f", DATA).predict_interval(NEW, level=0.9, interval="prediction")
    assert_allclose(
        found[["fit", "lower", "upper"]], expected[["mean", "obs_ci_lower", "obs_ci_upper"]]
    )


@pytest.mark.parametrize(
    ("family", "draw", "weight"),
    [
        ("gaussian", lambda rng, mu: rng.normal(mu, 0.5), 4),
        (Gamma(link="log"), lambda rng, mu: rng.gamma(3, mu / 3), 1),
        ("poisson", lambda rng, mu: rng.poisson(200 * mu), 1),
        ("nb", lambda rng, mu: rng.negative_binomial(4, 4 / (4 + 100 * mu)), 1),
        ("binomial", lambda rng, mu: rng.binomial(900, mu / 3) / 900, 900),
    ],
    ids=["gaussian", "Gamma", "poisson", "nb", "binomial"],
)
def test_prediction_intervals_cover_new_data(family, draw, weight):
    rng = np.random.default_rng(6)
    x, grid = rng.random(3000), np.linspace(0.02, 0.98, 25)
    data = {"x": x, "y": draw(rng, np.exp(np.sin(4 * x)))}
    model = gam(
        "y ~ s(x, bs='cr')", data, family, weights=np.full(len(x), weight), method="REML"
    )
    limits = model.predict_interval(
        {"x": grid}, level=0.9, interval="prediction", weight=weight
    )
    new = draw(rng, np.tile(np.exp(np.sin(4 * grid)), (1000, 1)))
    assert (new < limits["lower"].to_numpy()).mean() == pytest.approx(0.05, abs=0.012)
    assert (new > limits["upper"].to_numpy()).mean() == pytest.approx(0.05, abs=0.012)


def test_draws_have_the_posteriors_moments():
    model = counts()
    draws = model.sample(draws=20_000, kind="coefficients")
    assert_allclose((draws.mean(axis=0) - model.params) / model.bse, 0, atol=0.04)
    assert_allclose(
        (np.cov(draws.T) - model.cov_params()) / np.outer(model.bse, model.bse),
        0,
        atol=0.05,
    )
    eta = draws @ model.lpmatrix(NEW).to_numpy().T
    assert_allclose(model.sample(NEW, 20_000), NEW["area"].to_numpy() * np.exp(eta))


def test_responses_add_the_noise_of_an_observation():
    model = counts()
    means, responses = (model.sample(NEW, 20_000, kind) for kind in ("mean", "response"))
    assert_array_equal(responses, responses.round())
    assert_allclose(
        responses.var(axis=0), means.mean(axis=0) + means.var(axis=0), rtol=0.06
    )


def test_training_rows_keep_their_weights_in_draws():
    weights = np.resize([1.0, 25.0, 0.0], len(DATA))
    model = gam("y ~ 1", DATA, weights=weights)
    draws = model.sample(draws=500, kind="response")
    assert np.isnan(draws[:, weights == 0]).all()
    for weight in (1, 25):
        expected = model.scale / weight + model.bse.item() ** 2
        assert draws[:, weights == weight].var() == pytest.approx(expected, rel=0.03)
    assert np.isfinite(model.sample(draws=2)).all()


def test_draws_are_reproducible_and_leave_the_global_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second, third = (
        counts().sample(NEW, kind="response", seed=seed) for seed in (None, None, 1)
    )
    assert_array_equal(first, second)
    assert (first != third).any()
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_ordered_categories():
    data = DATA.assign(grade=pd.qcut(DATA["y"], 3, ["low", "mid", "high"]))
    model, rows = (
        gam("grade ~ s(x)", data, ocat(R=3)),
        NEW.assign(x=NEW["x"].mask(NEW.index == 0)),
    )
    found, limits = model.predict(NEW), model.predict_interval(NEW)
    assert list(found) == ["low", "mid", "high"]
    cumulative = special.expit(
        np.array(model.family.theta) - model.predict(NEW, "link").to_numpy()[:, None]
    )
    assert_allclose(found.cumsum(axis=1).iloc[:, :2], cumulative)
    assert ((limits["lower"] < found) & (found <= limits["upper"])).all(axis=None)
    draws = model.sample(rows, 4000)
    assert draws.shape == (4000, 6, 3)
    assert_allclose(draws.mean(axis=0), model.predict(rows), atol=0.03)
    assert set(model.sample(NEW, 200, "response").ravel()) == {1, 2, 3}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.predict(NEW, type="respons"), "Did you mean 'response'"),
        (lambda m: m.predict(NEW, type="terms"), "predict_terms"),
        (lambda m: m.predict(NEW, exclude="s(y)"), "no term"),
        (lambda m: m.predict(NEW.drop(columns="x")), "'x'"),
        (lambda m: m.predict(NEW.assign(x=np.inf)), "x"),
        (lambda m: m.predict(NEW.assign(area=0.0)), r"log\(area\)"),
        (lambda m: m.predict(NEW.to_numpy()), "(?i)frame"),
        (lambda m: m.predict_interval(NEW, level=95), "level"),
        (lambda m: m.predict_interval(NEW, interval="credible"), "Unknown interval"),
        (
            lambda m: m.predict_interval(NEW, "link", interval="prediction"),
            "response scale",
        ),
        (lambda m: m.sample(NEW, draws=0), "draws"),
        (lambda m: m.sample(NEW, draws=10**13), "memory"),
        (lambda m: m.sample(NEW, kind="means"), "Did you mean 'mean'"),
        (lambda m: m.sample(NEW, seed=-1), "seed"),
        (lambda m: m.sample(NEW, kind="response", weight=0), "weight"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(GAMError, match=message):
        call(counts())
