"""Data simulated from a fit pass that fit's own diagnostics, in every family.

The first data set of each case comes from NumPy's generators, so a distribution that was
wrong in both its draws and its residuals would fail too.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import pygam_direct as pg

N = 500
X = np.linspace(0, 1, N)
ETA = np.sin(5 * X)
MEAN = np.exp(ETA)
CHANCE = special.expit(ETA)
WEIGHTS = np.random.default_rng(0).uniform(0.2, 5, N)
TRIALS = np.random.default_rng(1).integers(1, 30, N)
STARTS = np.arange(N) % 50 == 0
LEAST_P = 1e-3
"""Some hundred tests share it, so about one seed in ten would fail one by chance."""


def tweedie(rng, scale):
    """With power 1.5, the amounts are exponential."""
    return rng.gamma(rng.poisson(2 * np.sqrt(MEAN) / scale), scale * np.sqrt(MEAN) / 2)


def hurdle(rng):
    positive = stats.poisson.ppf(rng.uniform(np.exp(-3 * MEAN), 1), 3 * MEAN)
    return positive * (rng.random(N) < -np.expm1(-MEAN))


def correlated(rng):
    errors = rng.normal(size=N)
    for t in np.flatnonzero(~STARTS):
        errors[t] = 0.7 * errors[t - 1] + np.sqrt(0.51) * errors[t]
    return ETA + errors / np.sqrt(WEIGHTS)


def rates(counts):
    return counts / WEIGHTS


WEIGHTED = {"weights": WEIGHTS}
CASES = {
    "gaussian": (pg.gaussian, lambda r: r.normal(ETA, WEIGHTS**-0.5), WEIGHTED),
    "AR(1)": (pg.gaussian, correlated, WEIGHTED | {"rho": 0.7, "ar_start": STARTS}),
    "binary": (pg.binomial, lambda r: r.binomial(1, CHANCE), {}),
    "repeated binary": (
        pg.binomial,
        lambda r: r.binomial(1, CHANCE),
        {"weights": 1 + TRIALS % 2},
    ),
    "proportion": (
        pg.binomial,
        lambda r: r.binomial(TRIALS, CHANCE) / TRIALS,
        {"weights": TRIALS},
    ),
    "cbind": (pg.binomial, lambda r: r.binomial(TRIALS, CHANCE) / TRIALS, WEIGHTED),
    "poisson": (pg.poisson, lambda r: r.poisson(MEAN), {}),
    "rare counts": (pg.poisson, lambda r: r.poisson(MEAN**3 / 10), {}),
    "poisson rate": (pg.poisson, lambda r: rates(r.poisson(WEIGHTS * MEAN)), WEIGHTED),
    "negbin": (pg.negbin(2), lambda r: r.negative_binomial(2, 2 / (2 + MEAN)), {}),
    "nb": (pg.nb, lambda r: r.negative_binomial(2, 2 / (2 + 5 * MEAN)), {}),
    "nb rate": (
        pg.nb,
        lambda r: rates(r.negative_binomial(2 * WEIGHTS, 2 / (2 + MEAN))),
        WEIGHTED,
    ),
    "Gamma": (pg.Gamma("log"), lambda r: MEAN * rates(r.gamma(4 * WEIGHTS)) / 4, WEIGHTED),
    "inverse_gaussian": (
        pg.inverse_gaussian("log"),
        lambda r: r.wald(MEAN, 8 * WEIGHTS),
        WEIGHTED,
    ),
    "Tweedie": (pg.Tweedie(1.5), lambda r: tweedie(r, 1 / WEIGHTS), WEIGHTED),
    "tw": (pg.tw, lambda r: tweedie(r, 1), {}),
    "betar": (pg.betar, lambda r: r.beta(8 * CHANCE, 8 * (1 - CHANCE)), {}),
    "scat": (pg.scat, lambda r: ETA + r.standard_t(4, N) / 2, {}),
    "ocat": (pg.ocat(R=3), lambda r: 1 + np.digitize(r.logistic(2 * ETA), [-1, 1]), {}),
    "ziP": (pg.ziP, hurdle, {}),
    "cnorm": (pg.cnorm, lambda r: r.normal(ETA, WEIGHTS**-0.5), WEIGHTED),
}
each_case = pytest.mark.parametrize("case", CASES)


def fit(case, y, fitter=pg.gam):
    family, _, options = CASES[case]
    data = pd.DataFrame({"x": X, "y": y, "wins": np.rint(y * TRIALS), "trials": TRIALS})
    response = "cbind(wins, trials - wins)" if case == "cbind" else "y"
    return fitter(f"{response} ~ s(x, bs='cr')", data, family, method="REML", **options)


@cache
def responses(case):
    return CASES[case][1](np.random.default_rng(3))


@cache
def fitted(case):
    return fit(case, responses(case))


@each_case
@pytest.mark.parametrize("source", ["numpy", "sample"])
def test_a_true_model_passes_its_own_diagnostics(case, source):
    model = fitted(case)
    if source == "sample":
        model = fit(case, model.sample(draws=1, kind="response")[0], pg.bam)
    scores = model.residuals("quantile")
    assert stats.kstest(scores, "norm").pvalue > LEAST_P
    assert scores.std() == pytest.approx(1, abs=4 / np.sqrt(2 * N))
    assert abs(scores.autocorr()) < 4 / np.sqrt(N)
    assert model.check().basis["p_value"].item() > LEAST_P
    table = model.diagnostics_data(level=1 - LEAST_P, draws=500)
    assert table["residual"].between(table["lower"], table["upper"]).mean() > 0.9


@each_case
def test_quantiles_are_those_of_the_rows_and_of_their_draws(case):
    model = fitted(case)
    draws = model.sample(draws=40, kind="response")
    for share, quantile in model.predict_quantiles(q=[0.1, 0.5, 0.9]).items():
        quantile = quantile.to_numpy()
        # Four standard errors of a share of N rows.
        allowed = 4 * np.sqrt(share * (1 - share) / N)
        for y, error in [(responses(case), allowed), (draws, allowed / 3)]:
            assert (y < quantile).mean() < share + error
            assert (y <= quantile).mean() > share - error


@pytest.mark.parametrize("case", ["gaussian", "cbind", "poisson rate"])
def test_prediction_limits_of_the_rows_use_their_own_weights(case):
    model = fitted(case)
    limits = model.predict_interval(interval="prediction", level=0.8)
    # The fit's uncertainty is small, so the limits are close to the quantiles.
    gaps = limits[["lower", "upper"]] - model.predict_quantiles(q=[0.1, 0.9]).to_numpy()
    assert gaps.abs().mean(axis=None) < 0.03 * (limits["upper"] - limits["lower"]).mean()


def test_the_basis_check_has_its_level_on_rare_counts_and_keeps_its_power():
    rng = np.random.default_rng(0)
    p_values = [
        fit("poisson", rng.poisson(MEAN**3 / 10)).check().basis["p_value"].item()
        for _ in range(20)
    ]
    assert np.mean(np.less(p_values, 0.05)) <= 0.15
    wiggly = fit("poisson", rng.poisson(np.exp(np.sin(60 * X))))
    assert wiggly.check().basis["p_value"].item() < 0.01


def test_quantiles_equal_scipys():
    new = pd.DataFrame({"x": [0.1, np.nan, 0.9], "w": [2, 3, 7]}, index=list("abc"))
    shares = np.array([0.05, 0.5, 0.95])
    w = new[["w"]].to_numpy()

    def check(case, expected):
        model = fitted(case)
        table = model.predict_quantiles(new, weight="w")
        assert table.index.equals(new.index)
        assert list(table) == list(shares)
        assert_allclose(
            table, expected(model.predict(new).to_numpy()[:, None], model.scale)
        )

    check("gaussian", lambda mu, phi: stats.norm.ppf(shares, mu, np.sqrt(phi / w)))
    check("Gamma", lambda mu, phi: stats.gamma.ppf(shares, w / phi, scale=mu * phi / w))
    check("poisson rate", lambda mu, phi: stats.poisson.ppf(shares, w * mu) / w)
    for case in ("binary", "repeated binary", "cbind"):
        check(case, lambda mu, phi: stats.binom.ppf(shares, w, mu) / w)


@pytest.mark.parametrize("case", ["AR(1)", "cbind", "poisson rate", "nb rate"])
def test_a_loaded_model_draws_what_the_fit_does(case, tmp_path):
    fitted(case).save(tmp_path / "model.gam")
    loaded = pg.load(tmp_path / "model.gam")
    arguments = {"newdata": {"x": X[::50]}, "weight": TRIALS[:10]}
    assert_allclose(
        loaded.sample(kind="response", **arguments),
        fitted(case).sample(kind="response", **arguments),
    )


def test_correlated_draws_stop_at_the_start_of_a_series():
    model = fitted("AR(1)")
    new = pd.DataFrame({"x": X, "w": WEIGHTS, "first": STARTS})
    for arguments in ({}, {"newdata": new, "weight": "w", "ar_start": "first"}):
        noise = model.sample(draws=400, kind="response", **arguments)
        noise -= model.sample(draws=400, **arguments)
        z = noise * np.sqrt(WEIGHTS / model.scale)
        products = z[:, 1:] * z[:, :-1]
        assert z.var() == pytest.approx(1, abs=0.03)
        assert products[:, ~STARTS[1:]].mean() == pytest.approx(0.7, abs=0.03)
        assert products[:, STARTS[1:]].mean() == pytest.approx(0, abs=0.07)


def test_rows_of_zero_weight_leave_no_gap_in_a_series():
    kept = np.arange(N) % 7 != 1
    data = pd.DataFrame({"x": X, "y": responses("AR(1)"), "first": np.arange(N) % 49 == 1})
    data["series"] = data["first"].cumsum()
    absent = data[kept].assign(first=lambda d: d["series"].diff() != 0)
    options = {"rho": 0.7, "ar_start": "first", "method": "REML"}
    with_zeros = pg.gam("y ~ s(x)", data, weights=kept * 1.0, **options)
    without = pg.gam("y ~ s(x)", absent, **options)
    assert_allclose(
        with_zeros.residuals("quantile").dropna(), without.residuals("quantile")
    )
    assert_allclose(with_zeros.check().basis, without.check().basis)
    assert_allclose(
        with_zeros.sample(draws=3, kind="response")[:, kept],
        without.sample(draws=3, kind="response"),
    )


def test_a_long_series_is_whitened_before_it_is_thinned():
    rng = np.random.default_rng(0)
    t = np.arange(12_000)
    errors = np.convolve(rng.normal(size=len(t) + 99), 0.8 ** np.arange(100), "valid")
    model = pg.bam("y ~ s(t)", {"t": t, "y": np.sin(t / 2000) + errors}, rho=0.8)
    assert model.check().basis["k_index"].item() == pytest.approx(1, abs=0.05)
    table = model.diagnostics_data(type="quantile", draws=20)
    assert_allclose(table["residual"], model.residuals("quantile")[table.index])


def test_rows_in_parts_keep_their_exposures(tmp_path):
    import dask.dataframe as dd

    data = pd.DataFrame({"x": X, "y": responses("poisson rate"), "years": WEIGHTS})
    data.to_parquet(tmp_path / "rates.parquet", row_group_size=200)
    lazy = dd.from_pandas(data, npartitions=3)
    expected = fitted("poisson rate").predict_quantiles()
    found = fitted("poisson rate").predict_quantiles(lazy, weight="years")
    assert_allclose(found.compute(), expected)
    for source in (tmp_path / "rates.parquet", lazy):
        model = pg.bam("y ~ s(x, bs='cr')", source, pg.poisson, weights="years")
        assert_allclose(np.asarray(model.predict_quantiles()), expected)
        scores = np.asarray(model.residuals("quantile"))
        assert stats.kstest(scores, "norm").pvalue > LEAST_P
        counts = model.sample(draws=5, kind="response") * WEIGHTS
        assert_allclose(counts, np.rint(counts))
    with pytest.raises(pg.GAMError, match="read in parts"):
        model.predict_quantiles(weight=WEIGHTS)


def test_a_weighted_rate_has_the_likelihood_of_its_counts():
    data = {"x": X, "y": np.rint(responses("poisson rate") * WEIGHTS), "years": WEIGHTS}
    counts = pg.gam(
        "y ~ s(x, bs='cr') + offset(log(years))", data, "poisson", method="REML"
    )
    assert fitted("poisson rate").aic == pytest.approx(counts.aic, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.predict_quantiles(q=[0.5, 95]), "q must"),
        (lambda m: m.predict_quantiles(q=[]), "q is empty"),
        (lambda m: m.predict_quantiles(weight=2.5), "whole number"),
        (lambda m: m.predict_quantiles(weight="trials"), "needs newdata"),
        (lambda m: m.predict_quantiles({"x": [0.5]}, weight="n"), "'n'"),
        (lambda m: m.predict_quantiles({"x": [0.5]}, weight=[1, 2]), "length of weight"),
        (lambda m: m.predict_quantiles({"x": [0.5]}, weight=[np.nan]), "missing"),
        (lambda m: m.predict_quantiles({"x": [0.5]}, weight=[-1]), "positive"),
        (lambda m: m.sample({"x": [0.5]}, ar_start=[True]), "fitted with rho"),
        (lambda m: m.sample(method="metropolys"), "Did you mean 'metropolis'"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(pg.GAMError, match=message):
        call(fitted("cbind"))


def test_a_quasi_family_has_no_quantiles():
    model = pg.gam("y ~ x", {"x": X, "y": responses("poisson")}, pg.quasipoisson)
    with pytest.raises(pg.GAMError, match="no distribution"):
        model.predict_quantiles()
