"""An ordinary table gives the fit of a clean one."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pygam_direct import DataError, bam, binomial, gam, poisson, quasipoisson

FORMULA = "y ~ s(x, k=6) + z + g"
SEEDED = settings(max_examples=10, derandomize=True, database=None, deadline=None)
ROUNDING = 1e-6
"""Allowed where the arithmetic differs, so that the search may stop at a slightly
different place."""
TYPES = {
    **{
        name: lambda column, name=name: column.astype(name)
        for name in (
            "int64",
            "uint8",
            "float32",
            "Int16",
            "Float64",
            "int32[pyarrow]",
            "double[pyarrow]",
            "object",
        )
    },
    "Decimal": lambda column: column.map(Decimal),
}
TABLES = {
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "lists": lambda data: data.to_dict("list"),
    "arrays": lambda data: {name: data[name].to_numpy() for name in data},
    "records": lambda data: data.to_records(),
}
INDEXES = {
    "shuffled": pd.Index(np.random.default_rng(0).permutation(90)),
    "repeated": pd.Index(np.arange(90) % 7),
    "text": pd.Index([f"row {j}" for j in range(90)]),
    "dates": pd.date_range("2020-01-01", periods=90, tz="UTC"),
    "levels": pd.MultiIndex.from_product([list("abc"), range(30)], names=["plot", "visit"]),
}


@pytest.fixture(scope="module")
def reference(clean):
    return gam(FORMULA, clean, weights="w")


@pytest.mark.parametrize("name", TYPES)
def test_types_of_number(clean, reference, assert_same_fit, name):
    data = clean.assign(**{column: TYPES[name](clean[column]) for column in "xzw"})
    assert_same_fit(gam(FORMULA, data, weights="w"), reference)


@pytest.mark.parametrize("kind", [bool, "boolean", "bool[pyarrow]", object])
def test_booleans_are_zero_and_one(clean, assert_same_fit, kind):
    flags = pd.DataFrame({"y": clean["y"] > 0.7, "z": clean["z"] > 12})
    found, expected = (
        gam("y ~ s(x) + z", flags.astype(t).assign(x=clean["x"]), binomial)
        for t in (kind, int)
    )
    assert_same_fit(found, expected)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("fit", [gam, bam])
def test_kinds_of_table(clean, assert_same_fit, fit, name):
    assert_same_fit(
        fit(FORMULA, TABLES[name](clean), weights="w"), fit(FORMULA, clean, weights="w")
    )


@pytest.mark.parametrize("name", INDEXES)
def test_results_carry_any_index(clean, reference, assert_same_fit, name):
    data = clean.set_axis(INDEXES[name])
    model = gam(FORMULA, data, weights=data["w"])
    assert_same_fit(model, reference)
    rows = (
        model.fittedvalues,
        model.linear_predictor,
        model.residuals(),
        model.predict(),
        model.lpmatrix(),
    )
    for result in rows:
        pd.testing.assert_index_equal(result.index, data.index)


def test_a_series_of_weights_is_aligned_or_refused(clean, reference, assert_same_fit):
    assert_same_fit(gam(FORMULA, clean, weights=clean["w"][::-1]), reference)
    with pytest.raises(DataError, match=r"weights cannot be aligned.*to_numpy"):
        gam(FORMULA, clean, weights=clean["w"].set_axis(clean.index + 1))


@pytest.mark.parametrize(
    "side", ["s(x) + f", "f + s(x, by=f, k=5)", "s(x) + s(f, bs='re')"]
)
@pytest.mark.parametrize(
    "spelling",
    [
        lambda flag: flag,
        lambda flag: flag.map({False: "Z", True: "a"}),
        lambda flag: pd.Categorical(
            flag.map({False: "z", True: "a"}), ["z", "unused", "a"]
        ),
    ],
)
def test_text_categories_and_booleans_are_factors(clean, side, spelling):
    flag = clean["g"] == "c"
    found = gam(f"y ~ {side}", clean.assign(f=spelling(flag)))
    expected = gam(f"y ~ {side}", clean.assign(f=pd.Categorical(flag.astype(int))))
    np.testing.assert_allclose(found.params, expected.params, rtol=1e-9)


@pytest.mark.parametrize("marker", [np.nan, None, pd.NA, pd.NaT])
def test_incomplete_rows_are_dropped_and_counted(clean, assert_same_fit, marker):
    data = clean.astype(object).assign(unused=marker)
    for row, column in enumerate("yxgw"):
        data.loc[row, column] = marker
    model = gam(FORMULA, data, weights="w")
    assert_same_fit(model, gam(FORMULA, clean[4:], weights="w"))
    assert model.fittedvalues.index.tolist() == list(range(4, 90))
    assert "4 rows with missing values were dropped" in str(model.summary())
    with pytest.raises(
        DataError,
        match=r"'y' \(1, the first at row 0\), 'x' .*'g' .*'w' \(1, the first at row 3\)",
    ):
        gam(FORMULA, data, weights="w", missing="raise")


@pytest.mark.parametrize("method", ["GCV.Cp", "REML"])
@pytest.mark.parametrize(
    ("response", "family", "idle"),
    [
        ("count", quasipoisson, ["w"]),
        ("cbind(hits, trials - hits)", binomial, ["hits", "trials"]),
    ],
)
def test_rows_without_weight_are_absent_but_get_fitted_values(
    clean, response, family, idle, method
):
    data = clean.copy()
    data.loc[:9, idle] = 0
    found, expected = (
        gam(f"{response} ~ s(x) + g", rows, family, weights="w", method=method)
        for rows in (data, data[10:])
    )
    for name in ("nobs", "score", "scale", "df_resid", "aic", "params", "bse"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9)
    np.testing.assert_allclose(found.fittedvalues, expected.predict(data), rtol=1e-9)


@pytest.mark.parametrize("unit", ["s", "ns"])
@pytest.mark.parametrize(
    "origin",
    [
        pd.Timestamp("2020-01-01"),
        pd.Timestamp("2020-01-01", tz="Asia/Tokyo"),
        pd.Timedelta(0),
    ],
)
def test_times_are_days(clean, reference, assert_same_fit, origin, unit):
    times = (origin + pd.to_timedelta(clean["x"], unit="D")).dt.as_unit(unit)
    model = gam(FORMULA, clean.assign(x=times), weights="w")
    assert_same_fit(model, reference, ROUNDING)
    slope = model.derivative("s(x)", n=5)
    assert (slope["x"].iloc[0], slope["x"].iloc[-1]) == (times.min(), times.max())
    np.testing.assert_allclose(
        slope["fit"], reference.derivative("s(x)", n=5)["fit"], atol=ROUNDING
    )


@pytest.mark.parametrize(
    "side", ["s(x) + g", "x * g", "x * z", "te(x, z)", "s(z, by=g, k=4) + g + poly(x, 3)"]
)
@pytest.mark.parametrize(("origin", "unit"), [(1.6e9, 60), (0, 1e9), (0, 1e-9)])
def test_units_of_a_covariate(clean, assert_same_fit, side, origin, unit):
    found = gam(f"y ~ {side}", clean.assign(x=origin + unit * clean["x"]))
    assert_same_fit(found, gam(f"y ~ {side}", clean), ROUNDING)


@pytest.mark.parametrize("method", ["GCV.Cp", "REML"])
@pytest.mark.parametrize(("origin", "unit"), [(0, 1e12), (0, 1e-12), (1e9, 1)])
def test_units_of_a_gaussian_response(clean, method, origin, unit):
    found, expected = (
        gam(FORMULA, clean.assign(y=y), method=method)
        for y in (origin + unit * clean["y"], clean["y"])
    )
    np.testing.assert_allclose(
        (found.fittedvalues - origin) / unit, expected.fittedvalues, atol=1e-5
    )
    np.testing.assert_allclose(
        [found.edf_total, found.scale / unit**2], [expected.edf_total, expected.scale], 1e-5
    )


def test_counts_in_the_billions(clean):
    large = clean.assign(count=clean["count"] * 10**9)
    found, expected = (
        gam("count ~ s(x) + g", data, quasipoisson) for data in (large, clean)
    )
    np.testing.assert_allclose(
        found.fittedvalues, 1e9 * expected.fittedvalues, rtol=ROUNDING
    )
    # With the scale known, such counts swamp the penalty.
    found, expected = (
        gam("count ~ s(x) + g", large, poisson),
        gam("count ~ s(x, fx=TRUE) + g", clean, poisson),
    )
    np.testing.assert_allclose(
        found.fittedvalues, 1e9 * expected.fittedvalues, rtol=ROUNDING
    )


@pytest.mark.parametrize(
    "name",
    [
        "temp.20m",
        "`body mass (g)`",
        "größe",
        "温度",
        "lambda",
        "class",
        "s",
        "c",
        "I",
        "log",
    ],
)
def test_names_of_columns(clean, reference, assert_same_fit, name):
    for column, formula in (
        ("x", f"y ~ s({name}, k=6) + z + g"),
        ("z", f"y ~ s(x, k=6) + I({name}) + g"),
    ):
        assert_same_fit(
            gam(formula, clean.rename(columns={column: name.strip("`")}), weights="w"),
            reference,
        )


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ s(x, k=6) +\n    z +  # the trend\n    g",
        "y ~ s(x, k=6) +\n+     z + g",
        "y ~ s(x, k=6) + \\\n z + g",
        "y ∼ s(x, bs=“tp”, k=6) + I(zˆ1) + g + oﬀset(z − z)",
        "y～s（x，k＝6）＋z＋g",
        "(y ~ mgcv::s(x, k=6, xt=NULL) + stats::poly(z, 1) + droplevels(g))",
    ],
)
def test_pasted_formulas(clean, reference, assert_same_fit, formula):
    assert_same_fit(gam(formula, clean, weights="w"), reference, ROUNDING)


def test_more_coefficients_than_rows(clean):
    model = gam("y ~ s(x) + s(z) + s(g, bs='re')", clean[:16], method="REML")
    assert (len(model.params), model.rank, model.converged) == (22, 22, True)
    assert model.edf_total < 16 and np.isfinite(model.bse).all()


@SEEDED
@given(
    st.permutations(range(90)),
    st.sampled_from(
        ["s(x) + s(z, bs='cr')", "te(x, z, k=4) + g", "s(x, bs='ps') + s(site, bs='re')"]
    ),
    st.sampled_from(["GCV.Cp", "REML"]),
)
def test_the_order_of_rows_changes_no_fit(clean, order, side, method):
    found, expected = (
        gam(f"count ~ {side}", data, poisson, method=method)
        for data in (clean.iloc[order], clean)
    )
    np.testing.assert_allclose(
        found.fittedvalues.sort_index(), expected.fittedvalues, rtol=ROUNDING
    )


@SEEDED
@given(
    st.fixed_dictionaries({column: st.sampled_from(list(TYPES)) for column in "xzw"}),
    st.sampled_from(["object", "string", "category", "string[pyarrow]"]),
    st.lists(st.integers(-50, 50), min_size=90, max_size=90),
)
def test_types_and_the_index_change_no_fit(
    clean, reference, assert_same_fit, types, text, index
):
    data = clean.assign(
        g=clean["g"].astype(text), **{c: TYPES[name](clean[c]) for c, name in types.items()}
    )
    assert_same_fit(gam(FORMULA, data.set_axis(index), weights="w"), reference)


@SEEDED
@given(
    st.floats(-9, 9), st.floats(-1e4, 1e4), st.sampled_from(["tp", "cr", "ps", "cc", "bs"])
)
def test_the_units_of_a_covariate_change_no_fit(
    clean, assert_same_fit, power, origin, basis
):
    formula = f"y ~ s(x, bs='{basis}') + z + g"
    data = clean.assign(
        x=10**power * (clean["x"] + origin), z=(clean["z"] - origin) / 10**power
    )
    assert_same_fit(gam(formula, data), gam(formula, clean), ROUNDING)
