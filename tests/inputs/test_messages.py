"""Doubtful input gets a warning, and unusable input an error, with cause and cure."""

import numpy as np
import pandas as pd
import pytest

from pygam_direct import (
    Control,
    ConvergenceWarning,
    DataError,
    FormulaError,
    GAMError,
    Gamma,
    GAMWarning,
    anova,
    bam,
    binomial,
    compare,
    gam,
    poisson,
)

ROWS = np.arange(90)


def warned(words, *arguments, category=GAMWarning, **options):
    """Fit a model that must warn once, at this file's line."""
    with pytest.warns(category, match=words) as caught:
        model = gam(*arguments, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return model


def test_the_default_k_is_lowered(clean, assert_same_fit):
    data = clean.assign(x=clean["x"] // 16)
    assert_same_fit(
        warned(r"'x'.*k=10.*uses k=4", "y ~ s(x)", data), gam("y ~ s(x, k=4)", data)
    )


@pytest.mark.parametrize(("side", "reduced"), [("x + I(2 * x)", "x"), ("x + s(x)", "s(x)")])
def test_collinear_coefficients_are_zero_and_named(clean, assert_same_fit, side, reduced):
    with pytest.warns(GAMWarning, match="collinear") as caught:
        model = gam(f"y ~ {side}", clean)
    (name,) = model.bse.index[model.bse.isna()]
    assert model.params[name] == 0 and repr(name) in str(caught[0].message)
    assert_same_fit(model, gam(f"y ~ {reduced}", clean), 1e-6)


def test_nested_smooths_are_constrained_in_silence(clean):
    model = gam("y ~ s(x) + s(z) + te(x, z)", clean)
    assert model.rank == len(model.params) and np.isfinite(model.bse).all()


@pytest.mark.parametrize(
    ("side", "column", "words"),
    [
        ("s(x, by=g, k=5)", None, "Add g to the formula"),
        ("f + s(x, by=f, k=5)", pd.Categorical(ROWS % 2, ordered=True), r"Add s\(x\)"),
        ("s(f, bs='re')", ROWS % 9, r"random slope.*factor\(f\)"),
        ("f", [*"123456789" * 10, "lost"][1:], "'f' is text.*except for 'lost'"),
        ("f", [f"{j}.5" if j < 30 else "LOD" for j in ROWS], "except for 'LOD'"),
        ("f", [f"{j % 30}.5 cm" for j in ROWS], "numbers with a unit, such as '0.5 cm'"),
        ("f", ["<0.4", "0.5", "0.6"] * 30, "bounds in place of numbers, such as '<0.4'"),
        ("f", ["oak", "Oak", "elm"] * 30, "letter case or outer spaces.*'Oak' and 'oak'"),
        ("f", ["oak", "oak ", "elm"] * 30, "'oak' and 'oak '"),
        ("f", ["é", "e\u0301", "elm"] * 30, r"encoding.*'e\\u0301' and '\\xe9'.*normalize"),
        *(
            ("f", ["red oak", other, "elm"] * 30, "differ only in")
            for other in ("red\xa0oak", "red oak.", "red oak\u200b", "ｒed oak")
        ),
        ("x + x^2", None, r"x\^2 is no power.*I\(x\^2\)"),
        ("x * z - x:zz", None, "removes x:zz, which is not among the terms"),
        ("g + x-max", None, "removes max.*backticks"),
    ],
)
def test_a_fit_with_a_warning(clean, side, column, words):
    assert warned(words, f"y ~ {side}", clean.assign(f=column)).converged


@pytest.mark.parametrize(
    "levels",
    [
        ["10mg", "20mg", "0.5mg"],
        ["<5", ">=5"],
        ["0", "1", ">1"],
        ["A+", "A-"],
        [f"{j // 3}{'abc'[j % 3]}" for j in range(30)],
    ],
)
def test_levels_that_only_resemble_numbers_or_each_other_pass_in_silence(clean, levels):
    assert len(gam("y ~ f", clean.assign(f=levels * (90 // len(levels)))).params) == len(
        levels
    )


def test_a_text_response_whose_capitals_reverse_it(clean):
    data = clean.assign(y=np.where(clean["y"] > 0.7, "Yes", "no"))
    model = warned("failure is 'Yes'.*y == \"Yes\"", "y ~ x", data, binomial)
    np.testing.assert_allclose(model.params, -gam('y == "Yes" ~ x', data, binomial).params)


def test_separation(clean):
    data = clean.assign(y=(clean["g"] == "c") | (ROWS % 2 == 0))
    model = warned("separation.*'g'", "y ~ g + s(x)", data, binomial)
    assert np.isfinite([*model.params, *model.bse, model.aic]).all()


def test_extreme_fitted_values_are_no_separation(clean):
    data = clean.assign(
        x=np.r_[-900, 900, clean["x"][2:]],
        y=np.r_[0, 1, (clean["x"] + clean["z"] > 45)[2:]],
    )
    assert gam("y ~ x", data, binomial).fittedvalues.min() < 1e-15


@pytest.mark.parametrize(
    ("response", "family", "words"),
    [
        ("count / 4", poisson, "quasipoisson.*weights"),
        ("hits / trials", binomial, "quasibinomial.*weights"),
        ("cbind(hits / 4, trials)", binomial, "quasibinomial"),
        ("cbind(hits, trials / 4)", binomial, "quasibinomial"),
    ],
)
def test_fractional_counts(clean, response, family, words):
    assert warned(
        f"fractional counts.*{words}", f"{response} ~ s(x)", clean, family
    ).converged


def test_proportions_with_their_trials_are_counts(clean, assert_same_fit):
    found = gam("hits / trials ~ s(x)", clean, binomial, weights="trials")
    assert_same_fit(found, gam("cbind(hits, trials - hits) ~ s(x)", clean, binomial))


def test_no_convergence(clean):
    options = {"category": ConvergenceWarning, "control": Control(max_iterations=1)}
    model = warned("max_iterations", "count ~ s(x) + s(z)", clean, poisson, **options)
    assert not model.converged
    assert "not converge" in "\n".join(str(model.summary()).splitlines()[:3])


@pytest.mark.parametrize("function", [compare, anova])
def test_models_of_other_rows_or_responses_are_not_compared(clean, function):
    first = gam("y ~ x", clean[1:])
    for other in (
        gam("y ~ s(x)", clean),
        gam("y ~ s(x)", clean[:-1]),
        gam("count ~ s(x)", clean[1:]),
    ):
        with pytest.raises(GAMError, match=r"rows|responses"):
            function(first, other)


@pytest.mark.parametrize(
    ("formula", "fault", "words"),
    [
        ("y ~ s(x) +* z", "*", "missing before"),
        ("y ~ lgo(x)", "lgo", "Did you mean 'log'"),
        ("y ~ s(x, bs='crr')", "'crr'", "Did you mean 'cr'"),
        ("y ~ s(x, bss='cr')", "bss", "Did you mean 'bs'"),
        ("gam(y ~ s(x), data=d)", "gam(y ~ s(x), data=d)", "formula alone"),
        ("y ~ s(x), data=d", ",", r"arguments of gam\(\)"),
        ("y ~ s(x, k={k})", "{", "f-string"),
        ("y ~ s(x, k=nlevels(g))", "nlevels(g)", "Compute the value in Python"),
        ("y ~ cut(x, 0.5)", "0.5", "number of intervals"),
        ("y ~ rcs(x, 3)", "rcs", r"write s\(x\)"),
        ("y ~ C(g, Treatment(2))", "2", "in quotes"),
        ("y ~ relevel(factor(w), ref=2)", "2", "in quotes"),
        ("y ~ factor(w, labels=1:3)", "labels", "Rename the levels"),
        ("y ~ poly(x, z, degree=2)", "z", "one covariate"),
        ("hits | trials(n) ~ x", "hits | trials(n)", "cbind"),
        ("c(hits, n) ~ x", "c(hits, n)", "cbind"),
    ],
)
def test_a_fault_in_the_formula_is_underlined(clean, formula, fault, words):
    with pytest.raises(FormulaError, match=words) as raised:
        gam(formula, clean)
    line, carets = str(raised.value).splitlines()[-2:]
    assert line[carets.index("^") : len(carets)] == fault


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bodymas", "Did you mean 'bodymas'"),
        ("BODY.MASS", "Did you mean 'BODY.MASS'"),
        ("body.mass ", r"Did you mean 'body.mass '.*str\.strip"),
        ("\ufeffbody.mass", "utf-8-sig"),
        ("Body Mass", "write it `Body Mass`"),
    ],
)
def test_an_unknown_column_offers_the_nearest(clean, name, words):
    with pytest.raises(DataError, match=f"no column 'body.mass'.*{words}"):
        gam("y ~ s(body.mass)", clean.rename(columns={"x": name}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: pd.DataFrame({"y;é": ["1;2"]}), 'sep=";"'),
        (lambda d: pd.DataFrame({"y\té": ["1\t2"]}), r'sep="\\t"'),
        (lambda d: d.rename(columns={"é": "e\u0301"}), "accents.*normalize"),
        (lambda d: pd.concat({"survey": d}, axis=1), "several levels.*droplevel"),
        (lambda d: {"Sheet1": d}, r"pass data\['Sheet1'\]"),
        (lambda d: pd.DataFrame(d.to_numpy()), "only numbers for names"),
        (lambda d: d.to_dict("records"), r"pd\.DataFrame\(data\)"),
        (lambda d: pd.concat([d, d[["é"]]], axis=1), "2 columns named 'é'"),
        (lambda d: {"y": d["y"].tolist(), "é": [1, 2]}, "'y' has 90, 'é' has 2"),
        (lambda d: d[:0], "no rows"),
        (lambda d: d.assign(é=np.nan), "No rows are left.*'é' lacks 90"),
    ],
)
def test_a_table_that_cannot_be_used(clean, change, words):
    with pytest.raises(DataError, match=words):
        gam("y ~ s(é)", change(clean.rename(columns={"x": "é"})))


def spoilt(value):
    """Positive numbers, but for rows 7 and 9."""
    return np.where(np.isin(ROWS, [7, 9]), value, ROWS + 1.0)


@pytest.mark.parametrize("fit", [gam, bam])
@pytest.mark.parametrize(
    ("formula", "column", "options", "words"),
    [
        ("y ~ s(f)", ["oak", "elm"] * 45, {}, "'f' is text.*parametric term"),
        ("y ~ s(f)", 3, {}, "'f' is constant. Remove"),
        ("y ~ s(f)", ROWS % 2, {}, r"2 distinct values. Write f or factor\(f\)"),
        ("y ~ s(f)", [f"{j},5" for j in ROWS], {}, "'0,5'.*decimal=\",\""),
        ("y ~ s(f)", "2020-01-31", {}, "'2020-01-31'.*to_datetime"),
        ("y ~ s(f, k=7)", ROWS % 6, {}, "Use k from 3 to 6"),
        ("y ~ s(f, k=7, bs='ps')", ROWS % 6, {}, "Use k from 4 to 6"),
        (
            "f ~ s(x)",
            spoilt(-1),
            {"family": poisson},
            "support in 2 rows; the first is row 7, with -1",
        ),
        (
            "f ~ s(x)",
            spoilt(0),
            {"family": Gamma},
            "support in 2 rows; the first is row 7, with 0",
        ),
        (
            "f ~ s(x)",
            ROWS % 2 + 1,
            {"family": binomial},
            "45 rows; the first is row 1.*f == 2",
        ),
        (
            "cbind(f, w) ~ s(x)",
            spoilt(-1),
            {"family": binomial},
            "2 rows; the first is row 7",
        ),
        ("cbind(hits, w) ~ s(x)", 0, {}, "family=binomial"),
        ("g ~ s(x)", 0, {"family": binomial}, "3 levels 'a', 'b', 'c'"),
        ("f ~ s(x)", 0, {"family": poisson}, "constant: it is 0 in all 90 rows"),
        ("f ~ s(x)", True, {"family": binomial}, "constant: it is 1 in all 90 rows"),
        ("f ~ s(x)", 2.5, {}, "constant: it is 2.5 in all 90 rows"),
        ("y ~ s(f)", spoilt(np.inf), {}, "f is infinite at row 7.* 2 rows"),
        ("f ~ s(x)", spoilt(-np.inf), {}, "f is infinite at row 7"),
        ("y ~ s(log(f))", spoilt(-1), {}, r"log\(f\) is not a number \(NaN\) at row 7"),
        ("y ~ offset(log(f))", spoilt(0), {}, r"offset\(log\(f\)\) is infinite at row 7"),
        ("y ~ s(x)", spoilt(-1), {"weights": "f"}, "'f' are negative.*row 7"),
    ],
)
def test_values_that_cannot_be_used(clean, fit, formula, column, options, words):
    with pytest.raises(GAMError, match=words):
        fit(formula, clean.assign(f=column), **options)
