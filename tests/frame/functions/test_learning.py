"""What functions learn: from which rows, in any units and parts, and what they refuse."""

from fractions import Fraction
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygam_direct import DataError, FormulaError, GAMWarning, gam
from pygam_direct.formula.parse import parse
from pygam_direct.frame.functions import quantiles
from pygam_direct.frame.state import learn_state
from pygam_direct.frame.training import read_training

RNG = np.random.default_rng(5)
DATA = pd.DataFrame(
    {"x": RNG.uniform(1, 2, 40), "w": RNG.uniform(1, 3, 40), "f": list("abcd") * 10}
).assign(y=RNG.normal(size=40))
EVERY_KIND = "ns(x - mean(x), 4) + bs(x / sd(x), 5) + cut(x, 3) + I(x * max(x) - min(x))"


class Pieces:
    """A frame in parts, which counts how often it is read."""

    def __init__(self, frame, cuts):
        ends = [0, *cuts, len(frame)]
        self.tables = [frame[a:b] for a, b in pairwise(ends)]
        self.passes = 0

    def summarise(self, part, merge):
        self.passes += 1
        return reduce(merge, (part(table, 0) for table in self.tables))


def columns(side, data=DATA, **options):
    return read_training(parse(f"y ~ {side}"), data, **options).columns


def matrix(side, data=DATA, **options):
    values = columns(side, data, **options).values()
    return np.column_stack(
        [getattr(v, "codes", getattr(v, "values", None)) for v in values]
    )


@pytest.mark.parametrize(
    "values",
    [
        RNG.normal(size=3001),
        RNG.standard_cauchy(2000) ** 7,
        1e9 + np.arange(2500) * 1e-7,
        RNG.choice([-0.0, 0.0, 5e-324, -1e308, 1e308], 999),
        np.append(np.zeros(1500), RNG.normal(size=1000)),
    ],
)
def test_quantiles_are_exact_in_bounded_memory(values, monkeypatch):
    monkeypatch.setattr(quantiles, "MOST_BINS", 64)
    probabilities = [Fraction(j, 7) for j in range(8)]
    search = quantiles.QuantileSearch(probabilities)
    while isinstance(search, quantiles.QuantileSearch):
        parts = [search.summarise(part) for part in np.array_split(values, 9)]
        histogram = reduce(quantiles.Histogram.merged, parts)
        assert len(histogram.keys) <= 64
        search = search.conclude(histogram)
    ranked = [Fraction(value) for value in np.sort(np.append(values, values.max()))]
    for probability, quantile in zip(probabilities, search, strict=True):
        rank, share = divmod(probability * (len(values) - 1), 1)
        exact = (1 - share) * ranked[rank] + share * ranked[rank + 1]
        assert quantile == pytest.approx(float(exact), rel=1e-15, abs=0)


def test_parts_learn_what_the_whole_does():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": np.sort(rng.lognormal(size=150_000)), "y": 1.0})
    data.loc[:99, "x"] = np.nan
    formula = parse("y ~ ns(x - mean(x), 9) + cut(x, 4) + I(x / sd(x) - min(x) + max(x))")
    pieces = Pieces(data, [0, 50, 101, 90_000])
    learned = learn_state(formula, pieces, None, list(data))
    whole = read_training(formula, data).spec.learned
    assert learned.pop("sd(x)").value == pytest.approx(data.x.std(), rel=1e-14)
    assert whole.pop("sd(x)").value == pytest.approx(data.x.std(), rel=1e-14)
    assert learned == whole
    expected = (data.x - data.x.mean()).quantile(np.arange(1, 9) / 9)
    assert_allclose(learned["ns(x - mean(x), 9)"].interior, expected, rtol=1e-13)
    assert pieces.passes == 3


@pytest.mark.parametrize(("shift", "unit"), [(1e9, 1e3), (0, 1e-170), (0, 1e170)])
def test_units_change_nothing(shift, unit):
    side = "ns(x, 4) + bs(x, 5) + cut(x, 3) + I((x - mean(x)) / sd(x))"
    assert_allclose(
        matrix(side, DATA.assign(x=shift + unit * DATA.x)), matrix(side), atol=1e-8
    )


def test_rows_of_zero_weight_or_no_trials_teach_nothing():
    weights = np.where((DATA.x > 1.3) & (DATA.x < 1.6), 0, 1)
    active = weights > 0
    expected = matrix(EVERY_KIND, DATA[active])
    assert_allclose(matrix(EVERY_KIND, weights=weights)[active], expected)
    assert_allclose(matrix(EVERY_KIND, weights="x <= 1.3 | x >= 1.6")[active], expected)
    counts = parse(f"cbind(n, n) ~ {EVERY_KIND}")
    assert (
        read_training(counts, DATA.assign(n=weights)).spec.learned
        == read_training(counts, DATA.assign(n=weights)[active]).spec.learned
    )


def test_dates_count_in_days():
    data = DATA.assign(t=pd.date_range("2020-03-01", periods=40, tz="UTC"))
    assert matrix("I(t - min(t))", data).ravel().tolist() == list(range(40))
    assert matrix("pmin(t, mean(t))", data).max() == matrix("t", data).mean()
    assert_allclose(matrix("ns(t, 3)", data), matrix("ns(t - min(t), 3)", data), atol=1e-12)


def test_a_column_that_only_gives_a_mean_drops_no_row_and_is_not_needed_to_predict():
    data = DATA.assign(v=DATA.w.where(DATA.f != "a"))
    model = gam("y ~ I(x - mean(v, na.rm=TRUE))", data, weights="w / max(v)")
    expected = gam(f"y ~ I(x - {data.v.mean()})", data, weights=data.w / data.v.max())
    assert model.nobs == len(data)
    assert_allclose([*model.params, model.scale], [*expected.params, expected.scale])
    assert_allclose(model.predict({"x": [1.5]}), expected.predict({"x": [1.5]}))


def test_weights_are_a_column_before_they_are_an_expression():
    def weights(text, data):
        return read_training(parse("y ~ I(x - mean(w))"), data, weights=text).weights

    assert_allclose(weights("w / 2", DATA), DATA.w / 2)
    assert_allclose(weights("w / 2", DATA.assign(**{"w / 2": 7})), 7)
    assert_allclose(weights("`a b` * pi", DATA.assign(**{"a b": 2})), 2 * np.pi)
    gappy = DATA.assign(v=DATA.w.where(DATA.f != "a"))
    assert_allclose(weights("v / mean(v)", gappy), gappy.v.dropna() / gappy.v.mean())


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        ("W", DataError, "Did you mean 'w'"),
        ("my weight", DataError, "'my weight'"),
        ("w / mean(v)", DataError, "'v'"),
        ("w / maen(w)", FormulaError, "Did you mean 'mean'"),
        ("__import__('os')", FormulaError, "Unknown function"),
        ("1 / mean(w)", FormulaError, "one number for all the rows"),
        ("log(w - 2)", DataError, r"weights=log\(w - 2\) is not a number"),
        ("w - mean(w)", DataError, "negative"),
        ("factor(f)", DataError, "one number for each row"),
        ("(" * 101 + "w" + ")" * 101, FormulaError, "100 deep"),
        ("w+" * 50_000 + "w", FormulaError, "limit is 100,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_weights_that_are_refused(weights, error, message):
    with pytest.raises(error, match=message):
        gam("y ~ x", DATA, weights=weights)


@pytest.mark.parametrize(
    ("side", "error", "message"),
    [
        ("mean(x)", FormulaError, "one number for all the rows"),
        ("I(x + max(x, 0))", FormulaError, "pmin and pmax"),
        ("I(x - mean(f))", DataError, "'f'"),
        ("I(x - mean(log(x - 1.5)))", DataError, "argument of mean.* not a number"),
        ("ns(x, 2.5)", FormulaError, "whole number"),
        ("ns(x, knots=3)", DataError, "between its boundary knots"),
        ("ns(0 * x, 3)", DataError, "from 0 to 0"),
        ("ns(x > 1.9, 2)", DataError, "every knot"),
        ("ns(log(x - 1.5), 2)", DataError, "NaN"),
        ("bs(x, 5, Boundary.knots=c(5, 6))", DataError, "no value between"),
        ("bs(x, Boundary.knots=1)", FormulaError, "two different"),
        ("cut(x)", FormulaError, "'breaks'"),
        ("cut(x, 1)", FormulaError, "from 2 to"),
        ("cut(x, c(1, 1, 2))", FormulaError, "different ends"),
        ("cut(x, 3, labels=c('a', 'b'))", FormulaError, "each of 3"),
        ("cut(x, c(0, 1.2, 1.5))", DataError, "row 0"),
        ("cut(0 * x, 2)", DataError, "cannot divide"),
        ("cut(x, seq(2, 1, 0.5))", FormulaError, "does not lead"),
    ],
)
def test_terms_that_are_refused(side, error, message):
    with pytest.raises(error, match=message):
        gam(f"y ~ {side}", DATA)


@pytest.mark.parametrize(
    ("side", "message"),
    [
        ("bs(x, 2)", "df=3, because that is the least"),
        ("ns(x, df=5, knots=1.5)", "df=2, because its knots"),
        ("ns(pmax(x, 1.5), 4)", "moved inward"),
    ],
)
def test_knots_other_than_those_asked_for_warn(side, message):
    with pytest.warns(GAMWarning, match=message):
        columns(side)
