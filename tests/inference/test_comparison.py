"""compare and anova: their tables, and what they refuse."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from pygam_direct import GAMError, GAMWarning, anova, bam, compare, gam

DATA = pd.read_csv(Path(__file__).parent / "diagnostics.csv")
both = pytest.mark.parametrize("function", [compare, anova])


def test_compare_keeps_the_order_and_measures_from_the_best():
    models = [gam(formula, DATA) for formula in ("y ~ s(x)", "y ~ s(x) + s(z)", "y ~ s(x)")]
    table = compare(*models)
    assert table.index.tolist() == ["y ~ s(x) [1]", "y ~ s(x) + s(z)", "y ~ s(x) [3]"]
    assert_allclose(
        table,
        [[m.edf_total, m.deviance, m.score, m.aic, m.aic - models[1].aic] for m in models],
    )


def test_anova_of_linear_models_is_the_f_test():
    formulas = ["y ~ x", "y ~ x + f", "y ~ x + f + z"]
    expected = sm.stats.anova_lm(*(smf.ols(formula, DATA).fit() for formula in formulas))
    table = anova(*(gam(formula, DATA) for formula in formulas))
    assert_allclose(table.iloc[1:, :5], expected.iloc[1:, :5])
    assert_allclose(
        table["p_value"].iloc[1:], stats.f.sf(expected["F"][1:], [2, 1], len(DATA) - 5)
    )


def test_anova_of_poisson_models_is_the_likelihood_ratio_test_in_either_order():
    formulas = ["count ~ x", "count ~ x + f"]
    small, large = (
        smf.glm(formula, DATA, family=sm.families.Poisson()).fit() for formula in formulas
    )
    models = [gam(formula, DATA, "poisson") for formula in formulas]
    for ordered in (models, models[::-1]):
        assert anova(*ordered)["p_value"].iloc[1] == pytest.approx(
            stats.chi2.sf(2 * (large.llf - small.llf), 2)
        )


def test_a_model_has_no_test_against_itself():
    model = gam("y ~ s(x)", DATA)
    assert anova(model, model)["p_value"].isna().all()


@both
@pytest.mark.parametrize(
    ("formula", "data", "options", "message"),
    [
        (
            "y ~ x + z",
            DATA.assign(z=DATA["z"].where(DATA.index > 0)),
            {},
            "199 rows and model 1 to 200",
        ),
        ("exp(y) ~ x", DATA, {}, "different rows, responses or weights"),
        ("I(-y) ~ x", DATA, {}, "different rows, responses or weights"),
        (
            "y ~ x",
            DATA.assign(y=DATA["y"].to_numpy()[::-1]),
            {},
            "different rows, responses or weights",
        ),
        ("y ~ x", DATA, {"weights": "area"}, "different rows, responses or weights"),
    ],
    ids=["missing", "transformed", "negated", "shuffled response", "weights"],
)
def test_other_data_are_refused(function, formula, data, options, message):
    with pytest.raises(GAMError, match=message):
        function(gam("y ~ x", DATA), gam(formula, data, **options))


@both
def test_the_same_rows_in_another_order_or_from_bam_are_accepted(function):
    small, expected = gam("y ~ s(x)", DATA), gam("y ~ s(x) + z", DATA)
    shuffled = DATA.sample(frac=1, random_state=0)
    for data in (shuffled, shuffled.reset_index(drop=True)):
        for fit in (gam, bam):
            found = function(small, fit("y ~ s(x) + z", data, method="GCV"))
            assert_allclose(found, function(small, expected), rtol=1e-4)


@both
@pytest.mark.parametrize("extra", ["f", "s(z)"])
def test_reml_warns_of_different_fixed_effects(function, extra):
    with pytest.warns(GAMWarning, match='REML scores cannot be compared.*method="ML"'):
        function(
            *(
                gam(formula, DATA, method="REML")
                for formula in ("y ~ s(x)", f"y ~ s(x) + {extra}")
            )
        )


@both
@pytest.mark.parametrize(
    ("extra", "method"), [("s(g, bs='re')", "REML"), ("s(z, bs='ts')", "REML"), ("f", "ML")]
)
def test_comparable_scores_bring_no_warning(function, extra, method, recwarn):
    table = function(
        *(
            gam(formula, DATA, method=method)
            for formula in ("y ~ s(x)", f"y ~ s(x) + {extra}")
        )
    )
    assert np.isfinite(table["deviance"]).all()
    assert not recwarn.list


def test_different_criteria_and_families():
    with pytest.warns(GAMWarning, match="different criteria"):
        compare(gam("y ~ s(x)", DATA), gam("y ~ s(x)", DATA, method="ML"))
    models = [
        gam("count ~ s(x)", DATA, family, method="REML") for family in ("poisson", "nb")
    ]
    assert compare(*models)["aic"].tolist() == [model.aic for model in models]
    with pytest.raises(GAMError, match=r"one family.*Use compare"):
        anova(*models)


def test_anova_refuses_to_test_for_correlation():
    with pytest.raises(GAMError, match=r"AR.*Use compare"):
        anova(
            gam("y ~ s(x)", DATA, method="ML"), gam("y ~ s(x)", DATA, method="ML", rho=0.2)
        )
