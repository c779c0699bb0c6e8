"""Partial effects, derivatives, differences and their bands."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate, stats

from pygam_direct import DataError, GAMError, gam

RESULTS = ["fit", "se", "lower", "upper"]


def simulate(n=240):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.random((n, 3)), columns=["x", "z", "v"])
    data["f"] = pd.Categorical(rng.choice(list("abc"), n), list("cab"))
    data["size"] = np.exp(3 * data["v"])
    data["day"] = pd.Timestamp("2020-03-01", tz="Europe/Paris") + pd.to_timedelta(
        100 * data["x"], "D"
    ).dt.round("s")
    data["y"] = (
        np.sin(6 * data["x"]) * (1 + (data["f"] == "a"))
        + data["z"] ** 2
        + rng.normal(0, 0.3, n)
    )
    return data


DATA = simulate()


@cache
def fitted(terms):
    return gam(f"y ~ {terms}", DATA)


def test_effect_is_its_columns_of_the_model_matrix():
    model = fitted("s(x) + s(z) + f")
    effect = model.partial_effect("s( x )", n=7, level=0.8)
    assert list(effect) == ["x", *RESULTS]
    assert_allclose(effect["x"], np.linspace(DATA["x"].min(), DATA["x"].max(), 7))
    matrix = model.lpmatrix(effect[["x"]].assign(z=0.5, f="a")).filter(like="s(x)")
    covariance = model.cov_params().loc[matrix.columns, matrix.columns]
    assert_allclose(effect["fit"], matrix @ model.params[matrix.columns])
    assert_allclose(effect["se"] ** 2, np.diag(matrix @ covariance @ matrix.T))
    assert_allclose(effect["upper"] - effect["fit"], stats.norm.ppf(0.9) * effect["se"])


def test_grids_cross_covariates_and_levels():
    assert (
        len(fitted("te(x, z)").partial_effect("te(x,z)", n=30).drop_duplicates(["x", "z"]))
        == 900
    )
    assert 35_000 < len(fitted("te(x, z, v, k=3)").partial_effect("te(x,z,v)")) <= 40_000
    curves = fitted("s(x, f, bs='fs', k=5)").partial_effect("s(x,f)", n=10)
    assert list(curves["f"].value_counts(sort=False).items()) == [
        ("c", 10),
        ("a", 10),
        ("b", 10),
    ]


def test_parametric_terms():
    model = fitted("s(x) + s(z) + f")
    effect = model.partial_effect("f")
    assert list(effect["f"]) == list("cab")
    assert_allclose(effect["fit"], [0, *model.params[["f[T.a]", "f[T.b]"]]])
    assert_allclose(effect["se"], [0, *model.bse[["f[T.a]", "f[T.b]"]]], atol=1e-14)
    assert model.partial_effect("Intercept")["fit"].item() == model.params["Intercept"]


@pytest.mark.parametrize(
    "term", ["scale(z)", "poly(z, 1)", "poly(z, 3)", "poly(z, 2, raw=TRUE)", "poly(z, 2):f"]
)
def test_polynomials_are_shown_against_their_column(term):
    model = fitted(f"{term} + s(x)")
    label = model.predict_terms().columns[0]
    effect = model.partial_effect(label, n=9)
    assert_allclose(
        effect["fit"], model.predict_terms(effect.assign(x=0.5))[label], atol=1e-12
    )
    assert_allclose(
        effect["z"].iloc[[0, -1]], [DATA["z"].min(), DATA["z"].max()], atol=0.02
    )
    assert_allclose(model.partial_effect(label, at=DATA)["z"], DATA["z"], atol=1e-12)


def test_rows_by_label_or_by_column():
    model = fitted("s(x) + s(log(size))")
    raw = model.partial_effect("s(log(size))", at={"size": [2.0, 5.0]})
    assert_allclose(raw["log(size)"], np.log([2, 5]))
    pd.testing.assert_frame_equal(raw, model.partial_effect("s(log(size))", at=raw))


def test_rows_keep_their_index_and_gaps():
    model, at = (
        fitted("s(x) + s(z) + f"),
        pd.DataFrame({"x": [0.2, None, 0.7]}, index=["p", "q", "p"]),
    )
    for method in (model.partial_effect, model.derivative):
        table = method("s(x)", at=at, simultaneous=True)
        assert list(table.index) == ["p", "q", "p"]
        assert list(table.isna().all(axis=1)) == [False, True, False]
        assert method("s(x)", at=at.iloc[:0], simultaneous=True).shape == (0, 5)
        assert method("s(x)", at=at.iloc[[1]], simultaneous=True).isna().all(axis=None)


def test_by_is_optional_and_honoured():
    model, at = fitted("f + s(x, by=f) + s(z, by=v)"), DATA.head(12)
    for label, multiplier in [("s(x):f[a]", at["f"] == "a"), ("s(z):v", at["v"])]:
        given, plain = (
            model.partial_effect(label, at=at),
            model.partial_effect(label, at=at[["x", "z"]]),
        )
        assert_allclose(given["fit"], model.predict_terms(at)[label], atol=1e-12)
        assert_allclose(given["fit"], plain["fit"] * multiplier, atol=1e-12)


def test_dates_are_shown_and_a_slope_is_per_day():
    dated, plain = fitted("s(day)").derivative("s(day)"), fitted("s(x)").derivative("s(x)")
    assert str(dated["day"].dt.tz) == "Europe/Paris"
    assert abs(dated["day"].iloc[0] - DATA["day"].min()) < pd.Timedelta("1ms")
    assert_allclose(100 * dated["fit"], plain["fit"], atol=1e-4)
    assert_allclose(
        fitted("s(day)").derivative("s(day)", at=dated)["fit"], dated["fit"], atol=1e-7
    )


def test_matrix_covariates_are_shown_at_single_values():
    rng = np.random.default_rng(2)
    lags, loads = np.tile(np.linspace(0, 1, 12), (150, 1)), rng.normal(size=(150, 12))
    data = {
        "L": lags,
        "W": loads,
        "y": (np.sin(3 * lags) * loads).sum(axis=1) + rng.normal(0, 0.1, 150),
    }
    model = gam("y ~ s(L, by=W)", data)
    effect = model.partial_effect("s(L):W", n=12)
    summed = model.predict_terms()["s(L):W"]
    assert_allclose(loads @ effect["fit"], summed, atol=1e-10)
    assert_allclose(model.partial_effect("s(L):W", at=effect)["fit"], effect["fit"])
    assert_allclose(model.partial_effect("s(L):W", at=data)["fit"], summed, atol=1e-10)


def test_a_covariate_named_like_a_result_is_kept():
    effect = gam("y ~ s(fit)", DATA.rename(columns={"x": "fit"})).partial_effect("s(fit)")
    assert list(effect) == ["fit_", *RESULTS]


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("bs", ["tp", "cr", "cc", "ps", "bs", "gp", "ds"])
def test_derivative_against_finite_differences(bs, order):
    model, x, step = fitted(f"s(x, bs='{bs}')"), np.linspace(0.03, 0.97, 23), 1e-4
    below, centre, above = (
        model.lpmatrix({"x": x + shift}).to_numpy() for shift in (-step, 0, step)
    )
    matrix = (
        (above - below) / (2 * step)
        if order == 1
        else (above - 2 * centre + below) / step**2
    )
    found, expected = model.derivative("s(x)", order, at={"x": x}), matrix @ model.params
    assert_allclose(
        found["fit"], expected, atol=10.0 ** (2 * order - 7) * np.abs(expected).max()
    )
    se = np.sqrt(np.diag(matrix @ model.cov_params() @ matrix.T))
    assert_allclose(found["se"], se, rtol=10.0 ** (2 * order - 7))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "x",
    [
        DATA["x"],
        1e9 + DATA["x"],
        1e9 + 1e-3 * DATA["x"],
        1e-9 * DATA["x"],
        np.exp(12 * DATA["x"]),
    ],
    ids=["plain", "far", "far and narrow", "tiny", "skewed"],
)
def test_derivative_equals_that_of_the_exact_spline(x, order):
    knots = np.quantile(x, np.linspace(0, 1, 8))
    model = gam("y ~ s(x, bs='cr', k=8)", DATA.assign(x=x), knots={"x": knots}, sp=[0])
    spline = interpolate.CubicSpline(
        knots, model.partial_effect("s(x)", at={"x": knots})["fit"], bc_type="natural"
    )
    at = knots[:-1] + 0.3 * np.diff(knots)
    assert_allclose(
        model.derivative("s(x)", order, at={"x": at})["fit"], spline(at, order), rtol=1e-4
    )


def test_curvature_is_zero_where_a_spline_is_extended_as_a_line():
    found = fitted("s(x, bs='cr')").derivative("s(x)", 2, at={"x": [-3.0, -0.1, 1.2, 40.0]})
    assert_allclose(found[["fit", "se"]], 0, atol=1e-4)


def test_partial_derivative_of_a_surface():
    model, at = fitted("te(x, z)"), DATA.head(10)
    above, below = (
        model.partial_effect("te(x,z)", at=at.assign(z=at["z"] + h))["fit"]
        for h in (1e-5, -1e-5)
    )
    assert_allclose(
        model.derivative("te(x,z)", at=at, variable="z")["fit"],
        (above - below) / 2e-5,
        atol=1e-6,
    )


def test_difference_allows_for_the_covariance():
    model = fitted("f + s(x, by=f) + s(z, by=v)")
    found = model.difference("s(x):f[a]", "s(x):f[b]", n=9)
    first, second = (model.lpmatrix(found[["x"]].assign(f=f, z=0.5, v=0.5)) for f in "ab")
    contrast = (first - second).assign(**{"f[T.a]": 0, "f[T.b]": 0})
    assert_allclose(found["fit"], contrast @ model.params, atol=1e-12)
    assert_allclose(found["se"] ** 2, np.diag(contrast @ model.cov_params() @ contrast.T))


def multiplier(table):
    return ((table["upper"] - table["fit"]) / table["se"]).iloc[0]


def test_simultaneous_band_of_a_line_is_scheffes():
    model = gam("y ~ s(x, by=z, k=5) - 1", DATA, sp=[1e12])
    at = {"x": 0.5 + np.tan(np.linspace(-1.57, 1.57, 300))}
    band = model.partial_effect("s(x):z", at=at, simultaneous=True)
    assert multiplier(band) == pytest.approx(np.sqrt(stats.chi2.ppf(0.95, 2)), abs=0.06)


def test_simultaneous_band_is_reproducible_and_takes_a_seed():
    bands = [
        fitted("s(x)").partial_effect("s(x)", simultaneous=True, seed=seed)
        for seed in (None, None, 1)
    ]
    assert multiplier(bands[0]) == multiplier(bands[1]) != multiplier(bands[2])


def test_simultaneous_bands_cover_whole_curves():
    rng, x = np.random.default_rng(5), np.linspace(0, 1, 150)
    truth, covered = np.sin(6 * x) - np.sin(6 * x).mean(), []
    for _ in range(150):
        model = gam(
            "y ~ s(x, bs='cr')",
            {"x": x, "y": truth + rng.normal(0, 0.4, len(x))},
            method="REML",
        )
        band = model.partial_effect("s(x)", at={"x": x[::4]}, simultaneous=True)
        error = (np.abs(band["fit"] - truth[::4]) / band["se"]).max()
        covered.append([error < multiplier(band), error < 1.96])
    simultaneous, pointwise = np.mean(covered, axis=0)
    assert 0.91 < simultaneous < 0.995
    assert pointwise < 0.85


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.partial_effect("s(X)"), r"Did you mean 's\(x\)'"),
        (lambda m: m.partial_effect("s(x)", n=1), "n must be"),
        (lambda m: m.partial_effect("s(x)", level=95), "level must be"),
        (lambda m: m.partial_effect("s(x)", at={"z": [1]}), "'x'"),
        (lambda m: m.partial_effect("s(x)", at=[0.1, 0.2]), "frame"),
        (lambda m: m.derivative("s(x)", order=3), "1 or 2"),
        (lambda m: m.derivative("f"), "needs a smooth"),
        (lambda m: m.derivative("te(z,v)"), "variable='z'"),
        (lambda m: m.derivative("te(z,v)", variable="x"), "Unknown variable"),
        (lambda m: m.difference("s(x)", "te(z,v)"), "same covariates"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(GAMError, match=f"(?i){message}"):
        call(fitted("f + s(x) + te(z, v, k=3)"))


def test_unseen_level_of_a_fixed_factor():
    with pytest.raises(DataError, match="known levels"):
        fitted("s(x) + s(z) + f").partial_effect("f", at={"f": ["new"]})


def test_the_grid_of_a_polynomial_and_a_label_with_backticks():
    z = np.random.default_rng(0).random(100) ** 2
    model = gam(
        "y ~ poly(z, 3) + s(`a b`)",
        {"z": z, "a b": np.cos(np.arange(100)), "y": np.sin(9 * z)},
    )
    assert_allclose(
        model.partial_effect("poly(z, 3)")["z"].iloc[[0, -1]],
        [z.min(), z.max()],
        atol=1e-12,
    )
    assert model.partial_effect("s(`a b`)").equals(model.partial_effect("s(a b)"))
