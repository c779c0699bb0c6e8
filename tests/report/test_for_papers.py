"""The plots and the written tables of ratios, contrasts and average effects."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg
from tests.report.drawn import DATA, curves, layers, points

RATIO = {"reference": {"x": 0.5}, "exponentiate": True}


@cache
def counts(formula="count ~ f + s(x) + s(z)"):
    return pg.gam(formula, DATA, pg.poisson, method="ML")


def band_range(ax):
    heights = layers(ax, "band")[0].get_paths()[0].vertices[:, 1]
    return [heights.min(), heights.max()]


def guides(ax):
    return [line.get_ydata()[0] for line in ax.lines if line.get_label() == "_guide"]


def cells(markdown):
    rows = [line for line in markdown.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in row[1:-1].split(" | ")] for row in rows]


@pytest.mark.parametrize(
    "options", [RATIO, {"with_intercept": True}, {"unconditional": True}]
)
def test_a_plot_of_a_term_draws_its_partial_effect(options):
    table = counts().partial_effect("s(x)", n=200, **options)
    assert_allclose(counts().plot_data("s(x)", **options), table)
    for ax in (counts().plot_term("s(x)", **options), counts().plot(**options).axes[0]):
        assert_allclose(curves(ax)[0], table[["x", "fit"]])
        assert_allclose(band_range(ax), [table["lower"].min(), table["upper"].max()])


def test_a_ratio_is_named_and_its_residuals_move_with_it():
    ax = counts().plot_term("s(x)", residuals=True, **RATIO)
    assert ax.get_ylabel() == "Rate ratio\nagainst x = 0.5"
    assert guides(ax) == [1]
    assert ax.get_yscale() == "log"
    centred = points(counts().plot_term("s(x)", residuals=True), "residuals")[:, 1]
    shift = counts().partial_effect("s(x)", at={"x": [0.5]})["fit"][0]
    assert_allclose(points(ax, "residuals")[:, 1], np.exp(centred - shift))


def test_an_idle_reference_is_refused():
    with pytest.raises(pg.GAMError, match="no covariate of"):
        counts().plot("s(z)", **RATIO)
    with pytest.raises(pg.GAMError, match="plot_contrast"):
        counts().plot(scale="response", **RATIO)


def test_plot_conditional_has_a_curve_for_each_level_and_a_panel_for_each_value():
    figure = counts().plot_conditional("x", "f", "z", at={"z": [0.2, 0.8]}, n=7)
    assert [ax.get_title() for ax in figure.axes] == ["z = 0.2", "z = 0.8"]
    table = counts().conditional("x", "f", at={"z": 0.8}, n=7)
    assert_allclose(np.vstack(curves(figure.axes[1])), table[["x", "fit"]])


def test_plot_contrast_finds_its_axis_and_says_what_is_compared():
    a = counts().conditional("x", at={"f": "b"}, n=7)
    b = a.assign(f="a")
    (ax,) = counts().plot_contrast(a, b).axes
    assert_allclose(curves(ax)[0][:, 0], a["x"])
    assert_allclose(curves(ax)[0][:, 1], counts().contrast(a, b)["fit"])
    assert ax.get_ylabel() == "Difference in mean of count\nf = b against a"


def test_the_other_plots_draw_their_tables():
    (ax,) = counts().plot_average_effect("f").axes
    assert_allclose(curves(ax)[0][:, 1], counts().average_effect("f")["fit"])
    (ax,) = counts().plot_autocorrelation(5).axes
    assert_allclose(curves(ax)[0], counts().autocorrelation(5)["acf"].reset_index())


def test_a_plot_names_the_parameter_of_several():
    model = pg.gam(["y ~ s(x)", "~ z"], DATA, pg.gaulss)
    (ax,) = model.plot_conditional("z", parameter="precision", n=5).axes
    assert ax.get_ylabel() == "Precision of y"
    assert_allclose(
        curves(ax)[0][:, 1], model.predict(model.conditional("z", n=5))["precision"]
    )


def test_a_table_is_written_with_its_numbers_and_its_labels_escaped():
    data = DATA.assign(f=DATA["f"].map({"a": "a", "b": "b_<&>", "c": "c%"}))
    table = pg.gam("y ~ f + s(x)", data).average_effect("f")
    heading, _, *rows = cells(table.to_markdown(digits=6))
    assert heading == ["f", "Estimate", "Std. error", "Lower", "Upper", "p-value"]
    assert_allclose(np.array(rows)[:, 1:].astype(float), table, atol=1e-6)
    latex = table.to_latex(caption="50% more", label="tab:f")
    assert "\\caption{50\\% more}" in latex
    assert "c\\% &" in latex
    assert "b_&lt;&amp;&gt;" in table.to_html()
    assert table.to_html(index=False) == pd.DataFrame(table).to_html(index=False)


def test_a_test_is_written_with_its_constraints():
    test = counts().t_test("2 * f[T.b] = f[T.c] + 1")
    assert cells(test.to_markdown())[2][0] == r"2\*f\[T.b\] - f\[T.c\] = 1"


def test_models_are_written_side_by_side():
    small = counts("count ~ s(x)")
    table = pg.compare(small, counts())
    rows = {row[0]: row[1:] for row in cells(table.to_markdown(digits=3))}
    estimate = f"{counts().params['f[T.b]']:.3f} ({counts().bse['f[T.b]']:.3f})"
    assert rows[r"f\[T.b\]"] == ["", estimate]
    assert rows["s(x)"][0].startswith(f"{small.edf['s(x)']:.3f} (")
    assert rows["n"] == ["300", "300"]
    assert_allclose(pickle.loads(pickle.dumps(table)), table)
