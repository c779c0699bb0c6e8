"""Plots and summaries of terms with more levels than a page can show."""

import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pygam_direct import GAMWarning, gam
from pygam_direct.inference import bands, covariance
from pygam_direct.report.plots import terms as term_plots
from tests.report import drawn
from tests.report.drawn import collisions, curves, layers

INTERVAL = ["fit", "se", "lower", "upper"]


def simulate(levels, each):
    rng = np.random.default_rng(levels)
    codes = np.repeat(np.arange(levels), each)
    data = pd.DataFrame(rng.random((len(codes), 2)), columns=["x", "z"])
    data["g"] = [f"site {code:04}" for code in codes]
    effects = rng.normal(size=levels)[codes]
    return data.assign(y=effects * (1 + data["x"]) + rng.normal(0, 0.3, len(codes)))


@cache
def fitted(terms, levels, each, penalties):
    return gam(f"y ~ {terms}", simulate(levels, each), sp=[1.0] * penalties or None)


def random_effect():
    return fitted("z + s(g, bs='re')", 700, 2, 1)


def random_curves():
    return fitted("z + s(x, g, bs='fs', k=3)", 220, 5, 3)


def smooth_by_level():
    return fitted("g + s(x, by=g, k=3, id=1)", 60, 8, 1)


def test_a_random_effect_has_every_point_and_some_intervals():
    model = random_effect()
    table = model.plot_data("s(g)")
    order = model.params.filter(like="s(g)").sort_values().index
    assert_allclose(table[["fit", "se"]].T, [model.params[order], model.bse[order]])
    ax = model.plot_term("s(g)")
    assert_allclose(curves(ax), [table[["Normal quantile", "fit"]]])
    bars = np.array(layers(ax, "band")[0].get_segments())
    limits = table.set_index("Normal quantile").loc[bars[:, 0, 0], ["lower", "upper"]]
    assert_allclose(bars[:, :, 1], limits)
    assert_allclose(bars[[0, -1], 0, 0], table["Normal quantile"].iloc[[0, -1]])
    assert ax.get_title().endswith(f"intervals for {len(bars)} of 700 levels")
    assert len(bars) <= 500


@pytest.mark.parametrize(
    ("model", "label"), [(random_effect, "s(g)"), (random_curves, "s(x,g)")]
)
def test_sparse_rows_give_the_prediction_on_the_response_scale(model, label):
    table = model().plot_data(label, scale="response", n=4)
    rows = table.assign(**table.attrs["held_at"])
    assert_allclose(table[INTERVAL], model().predict_interval(rows), atol=1e-9)


def test_a_simultaneous_band_too_wide_to_simulate_is_a_close_bound(monkeypatch):
    def critical_value():
        table = random_effect().plot_data("s(g)", simultaneous=True)
        return ((table["upper"] - table["fit"]) / table["se"]).median()

    simulated = critical_value()
    monkeypatch.setattr(bands, "MOST_SIMULATED", 100)
    assert critical_value() == pytest.approx(stats.norm.ppf((1 + 0.95 ** (1 / 700)) / 2))
    assert critical_value() == pytest.approx(simulated, rel=0.01)


def test_many_curves_are_thinned_in_the_plot_and_whole_in_the_table():
    model = random_curves()
    table = model.plot_data("s(x,g)", n=5)
    pd.testing.assert_frame_equal(table, model.partial_effect("s(x,g)", n=5))
    ax = model.plot_term("s(x,g)", n=5)
    assert ax.get_title().endswith("200 of 220 levels")
    assert len(curves(ax)) == 200
    assert_allclose(curves(ax)[-1], table[["x", "fit"]].tail(5))
    chosen = model.plot_term("s(x,g)", n=5, slices={"g": ["site 0005", "site 0016"]})
    assert_allclose(curves(chosen)[0], table.query("g == 'site 0005'")[["x", "fit"]])
    assert len(layers(chosen, "band")) == 2


def test_no_dense_matrix_of_rows_by_levels_is_made():
    model = random_curves()
    model.plot_data("s(x,g)", n=2)  # what is cached does not count
    tracemalloc.start()
    table = model.plot_data("s(x,g)")
    model.plot_data("s(x,g)", residuals=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(table) * len(model.params) / 10


def test_partial_residuals_of_many_curves():
    model = random_curves()
    table = model.plot_data("s(x,g)", residuals=True)
    expected = model.predict_terms()["s(x,g)"] + model.residuals("response")
    assert_allclose(table["partial_residual"], expected, atol=1e-9)


@pytest.mark.parametrize(
    "term",
    [
        "s(g, f, z, bs='re')",
        "s(g, bs='re', by=z)",
        "s(x, g, bs='fs', k=4, by=f)",
        "te(g, x, bs=c('re', 'cr'), k=4)",
        "s(g, x, bs='sz', k=4)",
        "f * z + g",
    ],
)
def test_a_sparse_term_matrix_is_the_dense_one(term):
    assert_sparse_is_dense(drawn.fitted(f"y ~ {term}"))


def test_sparse_rows_of_a_map():
    ring = {
        name: ["ABCDEFGH"[at - 1], "BCDEFGHA"[at]] for at, name in enumerate("ABCDEFGH")
    }
    assert_sparse_is_dense(
        gam("y ~ s(g, bs='mrf', by=z)", drawn.DATA, neighbours={"g": ring})
    )


def assert_sparse_is_dense(model):
    frame = model._rows.frame
    inner = model._model
    rows = covariance.rows_at(inner, frame.columns, len(frame))
    dense = inner.posterior.coordinates.to_engine(model.lpmatrix().to_numpy())
    assert_allclose(rows @ np.eye(rows.shape[1]), dense, atol=1e-12)


def test_the_smooths_of_many_levels_share_a_panel(monkeypatch):
    model = smooth_by_level()
    figure = model.plot(n=5)
    (ax,) = figure.axes
    table = model.plot_data("s(x):g", n=5)
    assert_allclose(np.vstack(curves(ax)), table[["x", "fit"]])
    assert ax.get_title() == "s(x):g\n60 levels"
    assert collisions(figure) == []
    assert len(model.plot(list(model.edf.index[:21]), n=5).axes) == 21
    monkeypatch.setattr(term_plots, "MOST_CURVES", 30)
    assert model.plot_term("s(x):g", n=5).get_title() == "s(x):g\n30 of 60 levels"


def test_only_the_first_surfaces_of_many_levels_are_drawn():
    model = fitted("g + s(x, z, by=g, k=4, id=1)", 21, 10, 1)
    with pytest.warns(GAMWarning, match="21 levels, and the first 12 are drawn"):
        figure = model.plot(n=4)
    assert sum(bool(ax.get_title()) for ax in figure.axes) == 12


def test_a_factor_of_many_levels_has_every_point_and_legible_names():
    model = fitted("g", 500, 2, 0)
    figure = model.plot()
    (ax,) = figure.axes
    assert_allclose(curves(ax)[0][1:, 1], model.params.iloc[1:])
    assert_allclose(model.plot_data("g")["se"][1:], model.bse.iloc[1:])
    for tick in ax.get_xticklabels():
        assert tick.get_text() == f"site {tick.get_position()[0]:04}"
    assert collisions(figure) == []


def test_a_summary_shows_the_first_levels_and_exports_them_all():
    summary = smooth_by_level().summary()
    for shown in str(summary), summary._repr_html_(), summary.to_latex(abridged=True):
        assert shown.count("site 0009") == 2
        assert "site 0011" not in shown
        assert "... and 49 more" in shown  # of the coefficients
        assert "... and 50 more" in shown  # of the smooths
        assert "$$" not in shown
    assert len(str(summary).splitlines()) < 45
    for whole in summary.to_html(), summary.to_markdown(), summary.to_latex():
        assert whole.count("site 0059") == 2
        assert "more" not in whole
    assert (len(summary.parametric), len(summary.smooth)) == (60, 60)
