"""What plot_diagnostics shows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pygam_direct import gam, ocat
from tests.report.drawn import DATA, band, fitted, layers, points


@pytest.mark.parametrize(("response", "family"), [("y", "gaussian"), ("count", "poisson")])
def test_the_four_panels_and_their_table(response, family):
    model = fitted(f"{response} ~ s(x) + s(z)", family)
    quantiles, against, histogram, observed = model.plot_diagnostics().axes
    residuals, table = model.residuals(), model.diagnostics_data()
    assert table["residual"].equals(residuals)
    ordered = table.sort_values("residual")
    assert_allclose(points(quantiles, "residuals"), ordered[["expected", "residual"]])
    assert_allclose(band(quantiles), ordered[["lower", "upper"]])
    assert_allclose(points(against, "residuals").T, [model.linear_predictor, residuals])
    assert_allclose(points(observed, "observed").T, [model.fittedvalues, DATA[response]])
    heights = [bar.get_height() for bar in histogram.patches]
    assert heights == list(np.histogram(residuals, len(heights))[0])
    assert (against.get_ylabel(), observed.get_ylabel()) == ("Deviance residual", response)


def test_the_envelope_of_normal_errors_is_that_of_their_order_statistics():
    model, n = fitted("y ~ s(x) + s(z)"), len(DATA)
    table = model.diagnostics_data(level=0.8, draws=2000).sort_values("residual")
    ranks = np.arange(1, n + 1)
    for column, share in [("lower", 0.1), ("expected", 0.5), ("upper", 0.9)]:
        reached = stats.beta.cdf(
            stats.norm.cdf(table[column] / np.sqrt(model.scale)), ranks, n + 1 - ranks
        )
        assert_allclose(
            reached, share, atol=4.5 * np.sqrt(share * (1 - share) / 2000)
        )  # standard errors


def test_the_wrong_family_leaves_the_envelope():
    def outside(family):
        table = fitted("amount ~ s(x)", family).diagnostics_data()
        return 1 - table["residual"].between(table["lower"], table["upper"]).mean()

    assert outside("Gamma") < 0.2 < 0.5 < outside("gaussian")


def test_the_envelope_is_reproducible_and_takes_a_seed():
    draw = fitted("y ~ s(x) + s(z)").diagnostics_data
    assert draw(draws=20).equals(draw(draws=20))
    assert not draw(draws=20).equals(draw(draws=20, seed=1))


def test_a_quasi_family_gets_normal_quantiles_and_no_envelope():
    ax = fitted("count ~ s(x)", "quasipoisson").plot_diagnostics().axes[0]
    assert not layers(ax, "band")
    assert ax.get_xlabel() == "Normal quantile"
    assert_allclose(
        points(ax, "residuals")[:, 0],
        stats.norm.ppf((np.arange(len(DATA)) + 0.5) / len(DATA)),
    )


def test_ordered_categories_get_quantile_residuals_and_their_names():
    model = gam("grade ~ s(x)", DATA, ocat(R=3))
    _, against, _, observed = model.plot_diagnostics().axes
    assert_allclose(points(against, "residuals")[:, 1], model.residuals("quantile"))
    assert [text.get_text() for text in observed.get_yticklabels()] == [
        "low",
        "$mid$",
        "high",
    ]
    assert_allclose(points(observed, "observed")[:, 1], DATA["grade"].cat.codes + 1)
