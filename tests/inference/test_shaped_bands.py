"""Unconditional bands of smooths whose shape constraints bind."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg

SHAPED = "s(x, shape='increasing')"
FREE = "s(x, bs='bs')"


def rise(x):
    return 1 / (1 + np.exp(-25 * (x - 0.5)))


def simulate(seed, n=300):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.random(n), "w": rng.random(n)})
    data["f"] = rng.choice(["a", "b"], n)
    data["id"] = pd.Categorical(rng.permutation(n) // 2)
    data["y"] = rise(data["x"]) + rng.normal(0, 0.3, n)
    data["count"] = rng.poisson(np.exp(1 + rise(data["x"])))
    data["time"] = rng.exponential(np.exp(-3 * rise(data["x"])))
    return data.assign(twice=2 * data["w"], event=1)


DATA = simulate(0, 600)
CASES = {
    "gaussian": ("y ~ w + {}", {}),
    "counts": ("count ~ f + {}", {"family": "poisson"}),
    "correlated": ("y ~ {}", {"rho": 0.2}),
    "sparse": ("y ~ {} + s(id, bs='re')", {}),
    "cox": ("Surv(time, event) ~ w + {}", {"family": "cox_ph"}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_band_has_the_shaped_fit_and_the_width_of_the_free_one(name, tmp_path):
    formula, options = CASES[name]
    shaped, free = (
        pg.gam(formula.format(term), DATA, method="REML", **options)
        for term in (SHAPED, FREE)
    )
    shaped.save(tmp_path / "model.gam")
    both = {"unconditional": True, "with_intercept": True}
    expected = free.partial_effect("s(x)", **both)["se"]
    plain = shaped.partial_effect("s(x)")
    assert not np.allclose(plain["fit"], free.partial_effect("s(x)")["fit"], atol=1e-3)
    for model in (shaped, pg.load(tmp_path / "model.gam")):
        found = model.partial_effect("s(x)", **both)
        assert_allclose(found["fit"], plain["fit"], atol=1e-9)
        # The two estimate the scale apart.
        assert_allclose(found["se"], expected, rtol=0.02)
        band = model.predict_interval(DATA.head(), unconditional=True)
        assert_allclose(band["fit"], shaped.predict(DATA.head()), atol=1e-9)


def test_a_survival_band_is_about_that_of_the_free_fit():
    shaped, free = (
        pg.gam(f"Surv(time, event) ~ {term}", DATA, pg.cox_ph).survival(
            {"x": [0.1, 0.9]}, times=0.1, unconditional=True
        )
        for term in (SHAPED, FREE)
    )
    assert_allclose(shaped["se"], free["se"], rtol=0.15)


def test_every_method_uses_the_same_covariance():
    with pytest.warns(pg.GAMWarning, match="collinear"):
        model = pg.gam(
            "y ~ f + w + twice + s(x, by=f, shape='increasing')", DATA, method="REML"
        )
    X = model.lpmatrix()
    own = X.columns.str.startswith("s(x):f[a]")
    level = DATA[DATA["f"] == "a"]
    rows = np.where(own, X.loc[level.index], X.mean())
    for kind, unconditional in [("bayesian", False), ("corrected", True)]:
        V = model.cov_params(kind).to_numpy()
        options = {"with_intercept": True, "unconditional": unconditional}
        band = model.partial_effect("s(x):f[a]", at=level, **options)
        assert_allclose(band["se"] ** 2, ((rows @ V) * rows).sum(axis=1), rtol=1e-7)
        limits = model.conf_int(unconditional=unconditional).dropna()
        widths = (limits["upper"] - limits["lower"]) / np.sqrt(
            pd.Series(V.diagonal(), X.columns)[limits.index]
        )
        assert_allclose(widths.dropna(), widths.iloc[0], rtol=1e-7)
    assert (
        model.plot_term("s(x):f[a]", unconditional=True)
        .get_title()
        .endswith(f"EDF {model.edf.iloc[0]:.2f}")
    )


def test_unconditional_draws_keep_the_shape():
    model = pg.gam(f"y ~ {SHAPED}", DATA, method="REML")
    grid = {"x": np.linspace(0, 1, 30)}
    draws = model.sample(grid, 400, unconditional=True)
    assert (np.diff(draws) > -1e-9).all()
    assert draws.std(axis=0).mean() > model.sample(grid, 400).std(axis=0).mean()


def test_the_band_covers_a_curve_with_flat_stretches():
    shares = []
    for seed in range(30):
        data = simulate(seed, 200)
        model = pg.gam("y ~ s(x, shape='increasing', k=15)", data, method="REML")
        band = model.partial_effect("s(x)", data, unconditional=True, with_intercept=True)
        truth = rise(data["x"]) - rise(data["x"]).mean()
        shares.append(truth.between(band["lower"], band["upper"]).mean())
    assert np.mean(shares) > 0.94
