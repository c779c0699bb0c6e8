"""A plot on the response scale is a prediction, with the other variables typical."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygam_direct import GAMError, GAMWarning, bam, gam, load
from pygam_direct.frame.sampling import lowest, priorities
from tests.report import drawn
from tests.report.drawn import band, curves

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format_1"
INTERVAL = ["fit", "se", "lower", "upper"]

DATA = drawn.DATA.assign(
    year=2000 + (20 * drawn.DATA["w"]).round(),
    wave=(3 * drawn.DATA["w"]).round(),
    flag=drawn.DATA["w"] > 0.3,
    treated=(drawn.DATA["z"] > 0.8).astype(float),
    effort=1000 * np.exp(drawn.DATA["w"]),
).iloc[1:]  # of an odd number of rows, the median of a logarithm is that of the median

TYPICAL = {name: DATA[name].median() for name in ("x", "z", "w", "year", "effort", "size")}
TYPICAL |= {name: DATA[name].mode()[0] for name in ("f", "g", "flag", "wave")}
TYPICAL["day"] = DATA["day"].median()


def predicted(model, table, exclude=(), **values):
    """The interval at the table's covariates, and otherwise at typical values."""
    rows = pd.DataFrame(TYPICAL | values, index=table.index)
    covariates = table.drop(columns=[*INTERVAL, "too_far"], errors="ignore")
    return model.predict_interval(rows.assign(**covariates), exclude=exclude)


@pytest.mark.parametrize(
    ("terms", "label"),
    [
        ("year + s(x)", "s(x)"),
        ("s(x) + s(z) + f + flag + day", "s(x)"),
        ("s(x) + offset(log(effort))", "s(x)"),
        ("s(x) + offset(log(1 + x))", "s(x)"),
        ("s(x) + z + I(z^2) + I(x * z * flag) + flag", "s(x)"),
        ("s(x) + poly(z, 3) + scale(year) + factor(wave)", "s(x)"),
        ("s(x) + ns(z, 3) + bs(year, 4) + cut(x, 3)", "s(x)"),
        ("ns(z, 3) + I(z > 0.5) + s(x)", "ns(z, 3)"),
        ("poly(x, 2) + I(x^3) + year", "poly(x, 2)"),
        ("f + s(x, by=f, k=5) + year", "s(x):f"),
        ("f + s(x, by=f, k=5) + s(z)", "s(z)"),
        ("f * year + s(x)", "f"),
        ("s(x, by=year, k=5) + s(z)", "s(x):year"),
        ("te(x, z, k=3) + year + f", "te(x,z)"),
        ("s(x, k=5) + s(z, k=5) + ti(x, z, k=3)", "s(x)"),
        ("s(x, k=5) + s(x, g, bs='fs', k=3) + year", "s(x,g)"),
        ("s(x, k=5) + s(g, x, bs='sz', k=3)", "s(x)"),
    ],
)
def test_the_table_is_a_prediction_at_typical_values(terms, label, tmp_path):
    model = gam(f"count ~ {terms}", DATA, "poisson")
    table = model.plot_data(label, scale="response", n=7)
    assert_allclose(table[INTERVAL], predicted(model, table), rtol=1e-7)
    model.save(tmp_path / "model.gam")
    again = load(tmp_path / "model.gam").plot_data(label, scale="response", n=7)
    assert_allclose(again[INTERVAL], table[INTERVAL])


def test_the_panel_draws_the_table_and_says_where_the_others_are():
    model = gam("count ~ year + f + s(x)", DATA, "poisson")
    ax = model.plot_term("s(x)", scale="response")
    table = model.plot_data("s(x)", scale="response")
    assert_allclose(curves(ax), [table[["x", "fit"]]])
    assert_allclose(band(ax), table[["lower", "upper"]])
    year = TYPICAL["year"]
    assert ax.get_ylabel() == f"Mean of count\nat year = {year:.0f}, f = {TYPICAL['f']}"
    assert table.attrs["held_at"] == {"year": year, "f": TYPICAL["f"]}
    assert table["fit"].mean() == pytest.approx(DATA["count"].mean(), rel=0.3)


def test_a_slice_holds_its_covariate_in_the_other_terms_too():
    model = gam("count ~ s(z, k=4) + ti(x, z, k=3) + year", DATA, "poisson")
    table = model.plot_data("ti(x,z)", scale="response", slices={"z": [0.1, 0.8]}, n=5)
    assert_allclose(table[INTERVAL], predicted(model, table))


def test_an_offset_moves_with_a_transformed_covariate():
    model = gam("count ~ s(log(effort), k=5) + offset(log(effort))", DATA, "poisson")
    table = model.plot_data("s(log(effort))", scale="response", n=7)
    expected = model.predict_interval({"effort": np.exp(table["log(effort)"])})
    assert_allclose(table[INTERVAL], expected)


def test_a_variable_that_cannot_follow_the_covariate_is_warned_of():
    model = gam("count ~ s(x) + I(x * z)", DATA, "poisson")
    with pytest.warns(GAMWarning, match="cannot be computed from the covariates of s.x."):
        model.plot_data("s(x)", scale="response")


def test_random_effects_are_zero_unless_their_factor_is_drawn():
    formula = "count ~ s(x) + year + s(g, bs='re') + s(g, z, bs='re')"
    model = gam(formula, DATA, "poisson", sp=[1, 1, 1])
    table = model.plot_data("s(x)", scale="response", n=7)
    assert_allclose(table[INTERVAL], predicted(model, table, ["s(g)", "s(g,z)"]))
    for label in "s(g)", "s(g,z)":
        table = model.plot_data(label, scale="response")
        assert_allclose(table[INTERVAL], predicted(model, table))
        assert table["fit"].is_monotonic_increasing
    assert (table["z"] == TYPICAL["z"]).all()


def test_a_smooth_by_an_indicator_is_drawn_where_it_acts():
    model = gam("count ~ s(z) + s(x, by=treated, k=4)", DATA, "poisson")
    table = model.plot_data("s(x):treated", scale="response", n=7)
    assert_allclose(table[INTERVAL], predicted(model, table, treated=1.0))
    other = model.plot_data("s(z)", scale="response", n=7)
    assert_allclose(other[INTERVAL], predicted(model, other, treated=0.0))


def test_a_matrix_is_held_at_the_median_of_each_column():
    rng = np.random.default_rng(0)
    lag = np.tile(np.arange(6.0), (len(DATA), 1))
    heat = 20 + rng.normal(size=lag.shape)
    data = {"count": DATA["count"], "x": DATA["x"], "lag": lag, "heat": heat}
    model = gam("count ~ s(x) + s(lag, by=heat, k=4)", data, "poisson")
    table = model.plot_data("s(x)", scale="response", n=3)
    rows = {"x": table["x"], "lag": lag[:3], "heat": np.tile(np.median(heat, 0), (3, 1))}
    assert_allclose(table[INTERVAL], model.predict_interval(rows))


def test_rows_of_no_weight_are_not_typical():
    data = DATA.assign(weight=1.0 * (DATA["year"] > 2012))
    model = gam("count ~ year + s(x)", data, "poisson", weights="weight")
    held = model.plot_data("s(x)", scale="response").attrs["held_at"]
    assert held == {"year": data.query("weight > 0")["year"].median()}


def test_parquet_gives_the_same_plot(tmp_path):
    DATA.drop(columns="grade").to_parquet(tmp_path / "rows.parquet", row_group_size=100)
    formula = "count ~ year + f + s(x) + offset(log(effort))"
    model = bam(formula, tmp_path / "rows.parquet", "poisson")
    table = model.plot_data("s(x)", scale="response", n=7)
    assert_allclose(table[INTERVAL], predicted(model, table))


def test_the_commonest_level_is_that_of_all_the_rows_in_parquet(tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((60_001, 2)), columns=["x", "y"])
    in_sample = lowest(priorities(np.arange(len(data))), 50_000)
    # Level b has the most rows, and level a the most of the sample.
    data["f"] = np.where(in_sample & (in_sample.cumsum() <= 28_000), "a", "b")
    data.to_parquet(tmp_path / "rows.parquet")
    model = bam("y ~ f + s(x, bs='cr')", tmp_path / "rows.parquet")
    assert model.plot_data("s(x)", scale="response").attrs["held_at"] == {"f": "b"}


@pytest.mark.filterwarnings("ignore::pygam_direct.GAMWarning")
def test_limits_in_a_run_of_zeros_are_those_of_predict_interval(tmp_path):
    day = np.arange(365)
    counts = np.random.default_rng(1).poisson(np.exp(4 - ((day - 200) / 18) ** 2))
    data = {"day": day, "y": counts, "effort": 1 + day % 3}
    model = gam("y ~ s(day, k=15) + offset(log(effort))", data, "poisson", method="REML")
    model.save(tmp_path / "model.gam")
    for each in model, load(tmp_path / "model.gam"):
        table = each.plot_data("s(day)", scale="response", n=20)
        rows = table[["day"]].assign(effort=2)
        assert_allclose(table[INTERVAL], each.predict_interval(rows), rtol=1e-6)
        assert table["upper"].iloc[0] < 5
    assert model.predict_interval(rows, method="normal")["upper"].iloc[0] > 1e3
    wider = model.plot_data("s(day)", scale="response", n=20, simultaneous=True)
    assert wider["upper"].iloc[0] < 10


def test_a_model_of_format_1_says_that_it_has_no_medians():
    model = load(FORMAT_1 / "parametric.gam")
    with pytest.warns(GAMWarning, match="format 1.*middle of their range"):
        table = model.plot_data("scale(x)", scale="response", n=5)
    held = table.attrs["held_at"]
    assert held == {"f": "a", "z": pytest.approx(0.5, abs=0.02), "offset": 0.0}
    rows = table[["x"]].assign(f="a", z=held["z"], amount=1.0)
    assert_allclose(table[INTERVAL], model.predict_interval(rows))


def test_a_model_of_format_1_with_nothing_to_hold_needs_no_warning():
    model = load(FORMAT_1 / "family_poisson.gam")
    table = model.plot_data("s(x)", scale="response", n=5)
    assert_allclose(table[INTERVAL], model.predict_interval(table[["x"]]))


def test_ordered_categories_have_no_response_scale():
    with pytest.raises(GAMError, match="no single response scale"):
        load(FORMAT_1 / "family_ocat.gam").plot_data("s(x)", scale="response")
