"""What the panels of curves, points and random effects show."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from numpy.testing import assert_allclose
from scipy import stats

from pygam_direct import Gamma, bam, gam, load, scat
from tests.report.drawn import DATA, band, curves, fitted, layers, points

ADDITIVE, BY = "y ~ s(x) + s(z)", "y ~ f + s(x, by=f) + s(z)"


def rug(ax):
    return np.sort(
        [segment[0, 0] for layer in layers(ax, "rug") for segment in layer.get_segments()]
    )


@pytest.mark.parametrize(
    "options", [{}, {"level": 0.5, "n": 17}, {"simultaneous": True, "seed": 3}]
)
def test_each_panel_is_the_partial_effect(options):
    model = fitted(ADDITIVE)
    for ax, name in zip(model.plot(**options).axes, "xz", strict=True):
        label = f"s({name})"
        table = model.partial_effect(label, **options)
        assert_allclose(curves(ax), [table[[name, "fit"]]])
        assert_allclose(band(ax), table[["lower", "upper"]])
        assert_allclose(rug(ax), np.sort(DATA[name]))
        assert ax.get_title() == f"{label}, EDF {model.edf[label]:.2f}"
        assert (ax.get_xlabel(), ax.get_ylabel()) == (name, "Partial effect")
        pd.testing.assert_frame_equal(model.plot_data(label, **options), table)


def test_partial_residuals_are_the_response_less_the_other_terms():
    model = fitted(ADDITIVE)
    expected = DATA["y"] - model.predict(exclude="s(x)")
    assert_allclose(
        points(model.plot_term("s(x)", residuals=True), "residuals").T,
        [DATA["x"], expected],
    )
    table = model.plot_data("s(x)", residuals=True)
    pd.testing.assert_frame_equal(table, DATA[["x"]].assign(partial_residual=expected))
    bare = model.plot_term("s(x)", rug=False)
    assert not layers(bare, "residuals") + layers(bare, "rug")


def test_partial_residuals_are_centred_under_a_link_that_is_not_canonical():
    model = gam("amount ~ s(x)", DATA, Gamma(link="log"))
    scatter = (
        model.plot_data("s(x)", residuals=True)["partial_residual"]
        - model.predict_terms()["s(x)"]
    )
    assert_allclose(scatter, DATA["amount"] / model.fittedvalues - 1, atol=1e-10)
    assert abs(scatter.mean()) < 1e-6


def test_partial_residuals_of_counts_have_one_variance():
    model = fitted("count ~ s(x)", "poisson")
    scatter = (
        model.plot_data("s(x)", residuals=True)["partial_residual"]
        - model.predict_terms()["s(x)"]
    )
    assert_allclose(
        scatter, model.residuals("pearson") / np.sqrt(model.fittedvalues.mean())
    )


def test_partial_residuals_stay_near_the_data_where_a_loss_has_no_curvature():
    heavy = DATA.assign(
        y=np.sin(6 * DATA["x"]) + 0.3 * np.random.default_rng(0).standard_t(3, len(DATA))
    )
    model = gam("y ~ s(x)", heavy, scat)
    assert np.ptp(model.plot_data("s(x)", residuals=True)["partial_residual"]) < np.ptp(
        heavy["y"]
    )


@pytest.mark.parametrize(("shared_y", "ranges"), [(None, 2), (True, 1), (False, 4)])
def test_which_panels_share_a_y_range(shared_y, ranges):
    axes = fitted(BY).plot(shared_y=shared_y).axes
    assert len({ax.get_ylim() for ax in axes}) == ranges
    assert all(
        ax.get_ylim()[0] < band(ax).min() < band(ax).max() < ax.get_ylim()[1] for ax in axes
    )


def test_the_axis_of_a_transformed_covariate_says_so():
    ax = fitted("y ~ s(log(size))").plot_term("s(log(size))")
    assert ax.get_xlabel() == "log(size)"
    assert_allclose(rug(ax), np.sort(np.log(DATA["size"])))
    assert_allclose(curves(ax)[0][[0, -1], 0], rug(ax)[[0, -1]])


def test_dates_have_a_date_axis():
    ax = fitted("y ~ s(day)").plot_term("s(day)")
    assert_allclose(
        curves(ax)[0][[0, -1], 0], dates.date2num([DATA["day"].min(), DATA["day"].max()])
    )
    ticks = {text.get_text(): text.get_position()[0] for text in ax.get_xticklabels()}
    assert ticks["2021"] == dates.date2num(np.datetime64("2021-01-01"))


def test_by_smooths_side_by_side_have_their_own_rows():
    model = fitted(BY)
    table = model.plot_data("s(x):f", residuals=True)
    assert (
        table.sort_index()[["x", "f"]]
        .astype({"f": object})
        .equals(DATA.sort_index()[["x", "f"]].astype({"f": object}))
    )
    for ax, level in zip(model.plot("s(x):f", residuals=True).axes, "abc", strict=True):
        assert_allclose(
            curves(ax)[0][:, 1], model.partial_effect(f"s(x):f[{level}]")["fit"]
        )
        assert_allclose(rug(ax), np.sort(DATA["x"][DATA["f"] == level]))
        assert_allclose(
            points(ax, "residuals"), table[table["f"] == level][["x", "partial_residual"]]
        )


def test_overlaid_by_smooths_have_a_legend_that_hides_nothing():
    model = fitted(BY)
    figure = model.plot(overlay=True)
    ax, table = figure.axes[0], model.plot_data("s(x):f")
    assert len(figure.axes) == 2
    assert_allclose(
        curves(ax), [table[table["f"] == level][["x", "fit"]] for level in "abc"]
    )
    names = [f"{level}, EDF {model.edf[f's(x):f[{level}]']:.2f}" for level in "abc"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == names
    colours = [line.get_color() for line in ax.get_legend().legend_handles]
    assert colours == [line.get_color() for line in ax.lines[:3]]
    assert len(set(colours)) == 3
    figure.draw_without_rendering()
    assert (
        ax.transData.transform((0, table["upper"].max()))[1]
        < ax.get_legend().get_window_extent().y0
    )


@pytest.mark.parametrize(
    "term", ["s(x, g, bs='fs', k=4)", "s(x, k=5) + s(g, x, bs='sz', k=4)"]
)
def test_a_smooth_by_group_has_a_curve_for_each_level(term):
    model = fitted(f"y ~ {term}")
    label = model.edf.index[-1]
    groups = model.partial_effect(label).groupby("g", observed=True)
    assert_allclose(
        curves(model.plot_term(label)), [table[["x", "fit"]] for _, table in groups]
    )


def test_a_random_effect_is_a_normal_quantile_plot():
    model = fitted("y ~ s(x) + s(g, bs='re')")
    ax, table = model.plot_term("s(g)"), model.plot_data("s(g)")
    effects = model.params.filter(like="s(g)").set_axis(list("ABCDEFGH")).sort_values()
    scores = stats.norm.ppf((np.arange(1, 9) - 3 / 8) / 8.25)
    assert_allclose(curves(ax)[0].T, [scores, effects])
    assert_allclose(band(ax), table[["lower", "upper"]])
    assert list(table["g"]) == list(effects.index)
    assert ax.get_xlabel() == "Normal quantile"


def test_parametric_terms_are_points_and_lines_with_intervals():
    model = fitted("y ~ f + z")
    factor, slope = model.plot().axes
    estimates, half = (
        np.r_[0, values.filter(like="f[")]
        for values in (model.params, 1.959964 * model.bse)
    )
    assert [text.get_text() for text in factor.get_xticklabels()] == list("abc")
    assert_allclose(curves(factor)[0].T, [range(3), estimates])
    assert_allclose(band(factor).T, [estimates - half, estimates + half], rtol=1e-6)
    z, effect = curves(slope)[0].T
    assert_allclose(effect, model.params["z"] * z)


def test_a_signal_is_drawn_per_unit_of_its_multiplier():
    rng = np.random.default_rng(0)
    nm, light = np.tile(np.linspace(0, 6, 20), (150, 1)), rng.normal(size=(150, 20))
    data = {
        "nm": nm,
        "light": light,
        "y": (light * np.sin(nm)).sum(axis=1) + rng.normal(0, 0.1, 150),
    }
    ax = gam("y ~ s(nm, by=light)", data).plot().axes[0]
    x, effect = curves(ax)[0].T
    assert_allclose(effect, np.sin(x), atol=0.05)
    assert_allclose(rug(ax), nm[0])
    assert ax.get_ylabel() == "Partial effect\nper unit of light"


def test_a_loaded_model_draws_the_same_curve_without_a_rug(tmp_path):
    fitted(ADDITIVE).save(tmp_path / "model.gam")
    ax = load(tmp_path / "model.gam").plot_term("s(x)")
    assert_allclose(curves(ax), curves(fitted(ADDITIVE).plot_term("s(x)")))
    assert not layers(ax, "rug")


def test_a_large_model_shows_a_subset_of_its_rows_that_its_table_repeats():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.random(12_000), "y": rng.normal(size=12_000)})
    model = bam("y ~ s(x, bs='cr')", data)
    table = model.plot_data("s(x)", residuals=True)
    assert len(table) == 5_000
    assert_allclose(
        table["partial_residual"],
        data["y"][table.index] - model.params["Intercept"],
        atol=1e-9,
    )
    assert_allclose(points(model.plot_term("s(x)", residuals=True), "residuals"), table)
    assert (
        model.plot_diagnostics(draws=20)
        .axes[0]
        .get_title()
        .endswith("10,000 of 12,000 rows")
    )
