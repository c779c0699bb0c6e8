"""Limits and draws where the normal approximation fails, and under shape constraints."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import pygam_direct as pg
from pygam_direct.inference.simulation import sampler

DAY = np.arange(365)
SEASON = np.exp(4 - ((DAY - 200) / 18) ** 2)
WINTER = {"day": [0, 30, 340]}
SHARES = [0.025, 0.25, 0.5, 0.75, 0.975]


def season(y, family="poisson"):
    return pg.gam("y ~ s(day, k=15)", {"day": DAY, "y": y}, family, method="REML")


@cache
def migration():
    return season(np.random.default_rng(0).poisson(SEASON))


def reloaded(model, folder):
    model.save(folder / "model.gam")
    return pg.load(folder / "model.gam")


def test_metropolis_gives_the_gamma_posterior_of_a_count():
    """Under a flat prior on log μ, a total of 2 in 10 rows makes μ gamma(2, rate 10)."""
    model = pg.gam("y ~ 1", {"y": [1, 1] + [0] * 8}, pg.poisson)
    exact = stats.gamma(2, scale=0.1)
    means = model.sample(draws=8000, method="metropolis")[:, 0]
    assert_allclose(exact.cdf(np.quantile(means, SHARES)), SHARES, atol=0.02)
    limits = model.predict_interval(level=0.8, method="metropolis").iloc[0]
    assert_allclose(exact.cdf(limits[["lower", "upper"]]), [0.1, 0.9], atol=0.03)
    normal = model.sample(method="normal")[:, 0]
    assert exact.cdf(np.median(normal)) > 0.56


@pytest.mark.parametrize("link", ["logit", "cloglog"])
def test_metropolis_agrees_with_quadrature(link):
    x = np.linspace(-1, 1, 12)
    wins = np.array([0, 0, 0, 0, 0, 0, 1, 0, 2, 1, 3, 3])
    weights = np.resize([0.5, 1.0], 12)
    data = {"x": x, "wins": wins, "losses": 3 - wins}
    model = pg.gam("cbind(wins, losses) ~ x", data, pg.binomial(link), weights=weights)
    a, b = np.meshgrid(np.linspace(-14, 3, 300), np.linspace(-2, 30, 600))
    eta = a[..., None] + b[..., None] * x
    chance = special.expit(eta) if link == "logit" else -np.expm1(-np.exp(eta))
    density = (stats.binom.pmf(wins, 3, chance) ** weights).prod(axis=-1)
    slopes = model.sample(draws=8000, kind="coefficients", method="metropolis")[:, 1]
    reached = [density[b <= q].sum() / density.sum() for q in np.quantile(slopes, SHARES)]
    assert_allclose(reached, SHARES, atol=0.03)


@pytest.mark.parametrize(
    "family",
    [pg.Gamma("log"), pg.nb(5), pg.betar(9), pg.scat((5, 1)), pg.ziP((0.5, 0))],
    ids=["Gamma", "nb", "betar", "scat", "ziP"],
)
def test_metropolis_counts_the_weights_and_the_scale(family):
    """With a precise intercept the approximation is good, so the two must agree."""
    rng = np.random.default_rng(0)
    y = family.draw(np.ones(200), np.ones(200), 0.1, rng)
    model = pg.gam("y ~ 1", {"y": y}, family, weights=rng.integers(2, 6, 200))
    draws = model.sample(draws=1000, kind="coefficients", method="metropolis")
    assert draws.std() == pytest.approx(model.bse.item(), rel=0.12)
    assert draws.mean() == pytest.approx(model.params.item(), abs=0.15 * model.bse.item())


def test_metropolis_reads_censored_rows():
    rng = np.random.default_rng(0)
    y = rng.normal(1, 2, 200)
    data = {"low": np.minimum(y, 2), "high": np.where(y > 2, np.inf, y)}
    model = pg.gam("cbind(low, high) ~ 1", data, pg.cnorm, weights=rng.uniform(2, 6, 200))
    draws = model.sample(draws=1000, kind="coefficients", method="metropolis")
    assert draws.std() == pytest.approx(model.bse.item(), rel=0.12)
    assert draws.mean() == pytest.approx(model.params.item(), abs=0.15 * model.bse.item())


def test_metropolis_keeps_the_penalty():
    """With large counts the approximation is good, so the two must agree."""
    rng = np.random.default_rng(0)
    model = season(rng.poisson(200 * np.exp(np.sin(DAY / 200))))
    draws = model.sample(draws=2000, kind="coefficients", method="metropolis")
    assert_allclose(draws.std(axis=0), model.bse, rtol=0.08)
    assert_allclose((draws.mean(axis=0) - model.params) / model.bse, 0, atol=0.12)


@pytest.mark.parametrize("family", ["poisson", "nb", "tw", "ziP", "binomial"])
def test_a_run_of_zeros_with_and_without_the_rows(family, tmp_path):
    counts = np.random.default_rng(0).poisson(SEASON)
    fit = season(counts > 0 if family == "binomial" else counts, family)
    assert fit.predict_interval(WINTER, method="normal")["upper"].max() > 0.99
    for model in (fit, reloaded(fit, tmp_path)):
        assert (model.predict_interval(WINTER, interval="prediction")["upper"] == 0).all()
        assert model.predict_interval(WINTER)["upper"].between(0, 0.25).all()
        assert (model.sample(WINTER, 400, "response") > 0).mean() < 0.025


def test_limits_away_from_the_zeros_stay_the_normal_ones():
    summer = {"day": [170, 200, 230]}
    model = migration()
    assert model.predict_interval(summer).equals(
        model.predict_interval(summer, method="normal")
    )


def test_prediction_limits_cover_new_seasons(tmp_path):
    """The exact chance, under the truth, of a new count within the limits."""
    rng = np.random.default_rng(1)
    days = DAY[::6]
    truth = stats.poisson(SEASON[days])
    best = truth.cdf(truth.ppf(0.95)) - truth.cdf(truth.ppf(0.05) - 1)
    covered = []
    for _ in range(4):
        fit = season(rng.poisson(SEASON))
        for model in (fit, reloaded(fit, tmp_path)):
            limits = model.predict_interval({"day": days}, level=0.9, interval="prediction")
            covered.append(truth.cdf(limits["upper"]) - truth.cdf(limits["lower"] - 1))
            assert (limits["upper"] <= 1.3 * truth.ppf(0.95) + 1).all()
    assert np.mean(covered, axis=0).min() > 0.88
    assert np.mean(covered) == pytest.approx(best.mean(), abs=0.005)


def test_doubt_beyond_the_data_is_kept(tmp_path):
    """The mean falls towards zero, but no zero was seen there to hold it down."""
    fit = pg.gam("y ~ x", {"x": np.arange(5), "y": [23, 20, 19, 20, 17]}, pg.poisson)
    far = {"x": [50.0, 100.0]}
    normal = fit.predict_interval(far, method="normal")
    assert normal["fit"][1] < 0.1 < 10 < normal["upper"][1]
    for model in (fit, reloaded(fit, tmp_path)):
        assert_allclose(model.predict_interval(far), normal, rtol=0.01)


@pytest.mark.parametrize("route", ["gam", "bam", "loaded", "parquet"])
def test_a_separated_level_blocks_no_other_row(route, tmp_path):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.random(400), "site": rng.choice(list("abc"), 400)})
    data["y"] = rng.poisson(np.exp(1 + np.sin(5 * data["x"]))) * (data["site"] != "c")
    data.to_parquet(tmp_path / "sites.parquet")
    source = tmp_path / "sites.parquet" if route == "parquet" else data
    fitter = pg.bam if route in ("bam", "parquet") else pg.gam
    with pytest.warns(pg.GAMWarning, match="separation"):
        model = fitter("y ~ site + s(x)", source, pg.poisson, method="REML")
    if route == "loaded":
        model = reloaded(model, tmp_path)
    new = pd.DataFrame({"x": 0.3, "site": list("abc")})
    others = pg.gam("y ~ site + s(x)", data[data["site"] != "c"], "poisson", method="REML")
    limits = model.predict_interval(new, interval="prediction")
    expected = others.predict_interval(new[:2], interval="prediction")
    assert_allclose(limits["se"][:2], expected["se"], rtol=0.02)
    assert limits["upper"][2] == 0
    assert model.sample(new, 200, "response").max() < 30
    # The limit from a single zero, and not infinity or zero.
    assert model.predict_interval(new)["upper"][2] == pytest.approx(-np.log(0.025), 1e-3)
    if route in ("loaded", "parquet"):
        with pytest.raises(pg.GAMError, match="needs the rows"):
            model.sample(new, method="metropolis")


def test_a_separated_category_is_always_drawn():
    rng = np.random.default_rng(0)
    site = np.resize(list("abc"), 150)
    grade = np.where(site == "c", 3, rng.integers(1, 4, 150))
    with pytest.warns(pg.GAMWarning, match="separation"):
        model = pg.gam("grade ~ site", {"site": site, "grade": grade}, pg.ocat(R=3))
    assert (model.sample({"site": ["c"]}, kind="response") == 3).mean() > 0.99


def test_slow_chains_give_way_to_walls_or_warn(monkeypatch):
    monkeypatch.setattr(sampler, "QUICK_BURN_IN", 2)
    monkeypatch.setattr(sampler, "LONGEST_BURN_IN", 2)
    assert migration().sample(WINTER).max() < 1
    with pytest.warns(pg.GAMWarning, match="had not mixed"):
        migration().sample(WINTER, 10, method="metropolis")


def test_a_rows_limits_do_not_depend_on_the_others():
    days = {"day": [0, 150, 200]}
    together = migration().predict_interval(days, interval="prediction")
    alone = migration().predict_interval({"day": [150]}, interval="prediction")
    assert_allclose(alone, together.iloc[[1]])


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize(
    ("shape", "order", "sign"), [("increasing", 1, 1), ("concave", 2, -1)]
)
def test_every_draw_keeps_the_shape(family, shape, order, sign, tmp_path):
    rng = np.random.default_rng(0)
    x = rng.random(150)
    y = rng.poisson(np.exp(1 + np.minimum(3 * x, 1)))
    model = pg.gam(f"y ~ s(x, shape='{shape}')", {"x": x, "y": y}, family, method="REML")
    grid = {"x": np.linspace(-0.5, 1.5, 40)}
    for method in sampler.METHODS:
        eta = model.family.link.link(model.sample(grid, 300, method=method))
        assert (sign * np.diff(eta, order) > -1e-9).all()
        ratios = eta.std(axis=0) / model.predict_interval(grid, "link")["se"]
        assert ratios.between(0.4, 1.3).all()
    assert_array_equal(reloaded(model, tmp_path).sample(grid), model.sample(grid))


def test_the_draws_of_a_rising_line_have_their_known_distributions():
    rng = np.random.default_rng(0)
    x = rng.random(60)
    data = {"x": x, "y": x / 2 + rng.normal(0, 0.7, 60)}
    model = pg.gam("y ~ s(x, shape='increasing')", data, sp=[1e8])
    ends = {"x": [0.0, 1.0]}
    rise = np.diff(model.lpmatrix(ends), axis=0)[0]
    centre = rise @ model.params
    se = np.sqrt(rise @ model.cov_params() @ rise)
    assert 0 < centre < 2 * se
    exact = stats.truncnorm(-centre / se, np.inf, centre, se)
    rises = np.diff(model.sample(ends, 4000, method="metropolis"))[:, 0]
    assert_allclose(exact.cdf(np.quantile(rises, SHARES)), SHARES, atol=0.025)
    # The default flattens a draw that would fall, and leaves the others alone.
    flattened = np.diff(model.sample(ends, 8000))[:, 0]
    expected = np.maximum(stats.norm.ppf(SHARES, centre, se), 0)
    assert_allclose(np.quantile(flattened, SHARES), expected, atol=0.1 * se)
    # Far to the left, a line that may not fall cannot be high.
    left = {"x": [-50.0]}
    upper = model.predict_interval(left, interval="prediction")["upper"].item()
    draws = model.sample(left, 8000, "response")
    assert (draws > upper).mean() == pytest.approx(0.025, abs=0.012)


def test_the_upper_limit_has_no_step_where_strain_begins():
    meadows = pg.datasets.load("meadows")
    formula = "present ~ s(degree_days) + s(slope)"
    model = pg.gam(formula, meadows, pg.binomial, method="REML")
    new = {"degree_days": np.linspace(325, 900, 400), "slope": np.full(400, 10)}
    upper = model.predict_interval(new, seed=0)["upper"]
    assert upper.iloc[0] < model.predict_interval(new, method="normal")["upper"].iloc[0] / 2
    assert upper.diff().abs().max() < 0.01
