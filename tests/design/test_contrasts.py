"""The names and spellings of contrasts. Their values are tested against R's elsewhere."""

import numpy as np
import pandas as pd
import pytest
from formulaic import Formula

from pygam_direct import DataError, FormulaError, bam, gam

DATA = pd.DataFrame(
    {"f": list("abc") * 14, "n": np.arange(42) // 2, "y": np.sin(np.arange(42.0))}
)


@pytest.mark.parametrize(
    ("spellings", "names"),
    [
        (["contr.sum", '"contr.sum"', "sum", "Sum", "Sum()"], ["S.a", "S.b"]),
        (["contr.helmert", "Helmert"], ["H.b", "H.c"]),
        (["contr.poly", "Poly", "contr = contr.poly(3)"], [".L", ".Q"]),
        (["contr.SAS", "base = 3", 'Treatment(reference = "c")'], ["T.a", "T.b"]),
        (['contr.treatment("b")', "contr.treatment(3, 2)"], ["T.a", "T.c"]),
        (["contr.treatment", "Treatment"], ["T.b", "T.c"]),
    ],
)
def test_each_spelling_gives_the_same_named_coefficients(spellings, names):
    fits = [gam(f"y ~ C(f, {spelling})", DATA).params for spelling in spellings]
    for spelling, params in zip(spellings, fits, strict=True):
        assert list(params.index[1:]) == [f"C(f, {spelling})[{name}]" for name in names]
        np.testing.assert_allclose(params, fits[0], atol=1e-14)


def test_sum_contrasts_are_departures_from_the_mean_of_the_levels():
    means = DATA.groupby("f").y.mean()
    expected = [means.mean(), *(means - means.mean())[:2]]
    np.testing.assert_allclose(gam("y ~ C(f, contr.sum)", DATA).params, expected)


@pytest.mark.parametrize(
    ("term", "error", "message"),
    [
        ("C(f, contr.summ)", FormulaError, "Did you mean 'contr.sum'"),
        ("C(f, c(1, 0, -1))", FormulaError, "names contrasts"),
        ("C(f, contr.treatment(base=2))", FormulaError, "level in quotes"),
        ("C(f, contr.sum, base=2)", FormulaError, "Only contr.treatment"),
        ("C(f, contr.poly(scores=c(1, 2, 4)))", FormulaError, "no scores="),
        ("relevel(C(f, sum), 'b')", FormulaError, "would be lost"),
        ("C(f, contr.sum(4))", DataError, "3 levels.* for 4"),
        ("C(f, sum, 3)", DataError, "at most 2"),
        ("C(f, base=4)", DataError, "not one of its levels"),
        ("C(f, Treatment('z'))", DataError, "not one of its levels"),
        ("C(n, poly)", DataError, "at most 20"),
    ],
)
def test_what_is_refused(term, error, message):
    with pytest.raises(error, match=message):
        gam(f"y ~ {term}", DATA)


def test_a_formulaic_formula_names_contrasts_too():
    params = gam(Formula("y ~ C(f, contr.sum)"), DATA).params
    assert params.equals(gam("y ~ C(f, contr.sum)", DATA).params)


@pytest.mark.parametrize("fit", [gam, bam])
@pytest.mark.parametrize("side", ["C(g, sum) + s(x)", "C(g, helmert) * x", "C(g, SAS) + x"])
def test_contrasts_of_many_levels_give_the_fit_of_treatment_coding(fit, side):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": np.arange(1500) % 150, "x": rng.uniform(size=1500)})
    data["y"] = np.sin(data.g) + np.sin(5 * data.x) + rng.normal(size=1500)
    plain = "factor(g)" + side.partition(")")[2]
    model, expected = (fit(f"y ~ {s}", data, method="GCV.Cp") for s in (side, plain))
    np.testing.assert_allclose(model.predict(data), expected.predict(data), atol=1e-5)
    np.testing.assert_allclose(model.fittedvalues, expected.fittedvalues, atol=1e-5)
    assert abs(model.params.iloc[0] - expected.params.iloc[0]) > 1e-3
