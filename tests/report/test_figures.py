"""How plots sit in the user's figure and style, and what they refuse."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from benchmarks import demo
from pygam_direct import GAMError, gam, load
from tests.report.drawn import DATA, collisions, curves, fitted

MIXED = "y ~ f + s(x, by=f, k=5) + te(z, w, k=3)"


def test_twelve_long_names_in_any_units_do_not_overlap():
    rng = np.random.default_rng(0)
    names = [f"mean_annual_quantity_{j}_measured_at_the_nearest_station" for j in range(12)]
    data = pd.DataFrame(rng.random((200, 12)) * 10.0 ** np.arange(-4, 8), columns=names)
    data[names[4]] = pd.Timestamp("2020-03-01") + pd.to_timedelta(36 * data[names[4]], "h")
    formula = "y ~ " + " + ".join(f"s({name}, k=4, bs='cr')" for name in names)
    figure = gam(formula, data.assign(y=rng.normal(size=200))).plot()
    assert [ax.get_xlabel().replace("\n", "") for ax in figure.axes] == names
    assert collisions(figure) == []
    figure.set_layout_engine("none")
    figure.axes[0].set_title(names[0] * 2)
    assert collisions(figure), "the check itself must be able to fail"


def test_surfaces_legends_and_levels_do_not_overlap():
    data = DATA.assign(f=DATA["f"] + " is a rather long name for a level")
    figure = gam(MIXED, data).plot(["f", "s(x):f", "te(z,w)"], overlay=True, se=True, n=20)
    assert collisions(figure) == []


def test_a_dollar_starts_no_mathematics():
    name, levels = r"$\cost$", {"a": r"$\a$", "b": "$b^$", "c": "_c"}
    data = DATA.rename(columns={"x": name, "y": "$y_$"}).assign(f=DATA["f"].map(levels))
    model = gam(f"`$y_$` ~ f + s(`{name}`, by=f, k=4)", data)
    figure = model.plot(["f", f"s({name}):f"], overlay=True, scale="response")
    figure.draw_without_rendering()  # none of these names is valid mathtext
    factor, smooth = figure.axes
    assert [text.get_text() for text in factor.get_xticklabels()] == list(levels.values())
    assert [
        text.get_text().split(",")[0] for text in smooth.get_legend().get_texts()
    ] == list(levels.values())
    assert (smooth.get_xlabel(), smooth.get_ylabel()) == (name, "Mean of $y_$")


def test_plots_take_the_style_and_change_no_setting():
    with matplotlib.rc_context(
        {"axes.prop_cycle": "cycler(color=['green'])", "lines.linewidth": 4}
    ):
        before = dict(matplotlib.rcParams)
        line = fitted(MIXED).plot(se=True, n=10).axes[0].lines[0]
        fitted(MIXED).plot_diagnostics(draws=20)
        assert dict(matplotlib.rcParams) == before
    assert (line.get_color(), line.get_linewidth()) == ("green", 4)
    assert fitted(MIXED).plot_term("f", color="red").lines[0].get_color() == "red"


def test_the_users_axes_are_used_and_no_figure_is_opened():
    model, figure = fitted(MIXED), Figure()
    axes = figure.subplots(2, 2)
    assert model.plot("s(x):f", axes=axes) is figure
    assert [len(curves(ax)) for ax in axes.flat] == [1, 1, 1, 0]
    assert model.plot_term("s(x):f", axes[1, 1]) is axes[1, 1]
    assert len(curves(axes[1, 1])) == 3
    whole = Figure()
    assert model.plot_diagnostics(draws=20, fig=whole.subfigures(1, 2)[1]) is whole
    assert pyplot.get_fignums() == []


def test_a_second_model_on_the_same_axes_is_not_cut_off():
    ax = fitted(MIXED).plot_term("s(x):f")
    gam("I(10 * y) ~ s(x)", DATA).plot_term("s(x)", ax)
    assert ax.get_ylim()[1] > curves(ax)[-1][:, 1].max() > 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.plot("s(q)"), "no term 's.q.'"),
        (lambda m: m.plot([]), "terms is empty"),
        (lambda m: m.plot("Intercept"), "no covariate"),
        (lambda m: m.plot(scale="response", residuals=True), "link scale"),
        (lambda m: m.plot("f", se=True), "none is drawn here"),
        (lambda m: m.plot("te(z,w)", residuals=True), "Leave out residuals"),
        (lambda m: m.plot_data("te(z,w)", residuals=True), "Leave out residuals"),
        (lambda m: m.plot(slices={"q": 1}), "slices names 'q'"),
        (lambda m: m.plot(slices={"z": 0.5, "w": 0.5}), "Leave one out"),
        (lambda m: m.plot(shared_y="yes"), "True or False"),
        (lambda m: m.plot(too_far=-1), "too_far must be"),
        (lambda m: m.plot(cmap="virdis"), "viridis"),
        (lambda m: m.plot(color="reddish"), "color must be"),
        (lambda m: m.plot(axes=Figure().subplots(2)), "4 panels, but axes holds 2"),
        (lambda m: m.plot_term(["f"]), "use plot"),
        (lambda m: m.plot_term("f", Figure()), "must be a matplotlib Axes"),
        (lambda m: m.plot_diagnostics(type="raw"), "residual type"),
        (lambda m: m.plot_diagnostics(draws=10**9), "at most 10,000"),
    ],
)
def test_a_bad_request_names_its_cure_and_leaves_no_figure(call, message):
    with pytest.raises(GAMError, match=message):
        call(fitted(MIXED))
    assert pyplot.get_fignums() == []


def test_a_loaded_model_says_what_needs_the_rows(tmp_path):
    fitted(MIXED).save(tmp_path / "model.gam")
    model = load(tmp_path / "model.gam")
    for options in [{"rug": True}, {"residuals": True}, {"too_far": 0.1}]:
        with pytest.raises(GAMError, match="needs the rows"):
            model.plot(**options)
    with pytest.raises(GAMError, match="needs the rows"):
        model.plot_diagnostics()


def test_the_demo_prints_a_summary_and_writes_a_picture(tmp_path, capsys):
    demo.main([str(tmp_path / "demo.png")])
    assert "Total EDF = 10.06" in capsys.readouterr().out
    assert pyplot.imread(tmp_path / "demo.png")[..., :3].std() > 0.05
