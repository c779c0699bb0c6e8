"""A ``formulaic.Formula`` in place of the text."""

import pytest
from formulaic import Formula

from pygam_direct import FormulaError, bam, datasets, gam
from pygam_direct.formula.parse import parse


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("y ~ a * b + s(x, k=5, bs='cr')", 'y ~ a * b + s(x, k=5, bs="cr")'),
        ("log(y) ~ x - 1", "log(y) ~ x - 1"),
        ("y ~ 1", "y ~ 1"),
        (
            "y ~ `a b` + `x+1` + s(`a b`, by=`c d`)",
            "y ~ `a b` + `x+1` + s(`a b`, by=`c d`)",
        ),
        ("{y / n} ~ {x + 1} + I(x**2) + I(z^3)", "I(y/n) ~ I(x + 1) + I(x^2) + I(z^3)"),
        ("y ~ I((a > 1) & (b < 2))", "y ~ I((a > 1) & (b < 2))"),
        ("cbind(k, n - k) ~ C(f):x", "cbind(k, n - k) ~ C(f):x"),
    ],
)
def test_it_has_the_terms_of_its_text(given, meant):
    found, expected = parse(Formula(given)), parse(meant)
    assert (found.response, found.predictor) == (expected.response, expected.predictor)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("y ~ I((x + 1)^2)", "group .* differently"),
        ("y ~ I((a & b) == c)", "group .* differently"),
        ("y ~ x | z", "several parts"),
        ("y + z ~ x", "one response"),
        ("x + z", "response"),
        ("y ~ 2:x", "not a term"),
        ("y ~ exec('raise SystemExit')", "Unknown function"),
    ],
)
def test_what_is_refused(given, message):
    with pytest.raises(FormulaError, match=message):
        parse(Formula(given))


@pytest.mark.parametrize("fit", [gam, bam])
def test_it_is_fitted(fit):
    data = datasets.load("mcycle")
    model = fit(Formula("accel ~ s(times, k=K)"), data, context={"K": 12})
    assert model.formula == "accel ~ s(times, k=K)"
    assert model.params.equals(fit("accel ~ s(times, k=12)", data).params)
