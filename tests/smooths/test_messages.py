"""Every error and warning names its cause and its cure."""

from dataclasses import replace

import numpy as np
import pytest

from pygam_direct.errors import DataError, FormulaError, GAMWarning
from pygam_direct.formula.model import Predictor, SmoothSpec
from pygam_direct.frame.columns import Categorical
from pygam_direct.smooths.build import build_smooths

ROWS = np.arange(100)
ODD = {
    "one": np.ones(100),
    "zero": np.zeros(100),
    "two": ROWS % 2,
    "three": ROWS % 3,
    "six": ROWS % 6,
    "row": ROWS,
    "twice": 2 * ROWS,
    "wild": np.r_[np.linspace(0, 1, 99), 1e7],
    "single": Categorical(np.zeros(100, int), ("a",), ordered=True),
}


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        ("s(one)", DataError, "'one' is constant. Remove"),
        ("s(x, one)", DataError, "'one' is constant"),
        ("te(x, two)", DataError, r"only 2 distinct values. Write two or factor\(two\)"),
        ("s(f)", DataError, 'is a factor.*bs="re"'),
        ("s(six, k=7)", DataError, "Use k from 3 to 6"),
        ('s(six, k=7, bs="ps")', DataError, "Use k from 4 to 6"),
        ("s(three, m=3)", DataError, "at least 4 distinct values"),
        ("s(row, twice)", DataError, "lie on a line"),
        ("s(x, z, m=1)", FormulaError, "whole number from 2 to 50, not 1"),
        ("s(x, m=1.5)", FormulaError, "whole number"),
        ("s(x, m=c(2, 1))", FormulaError, "second entry"),
        ("s(x, m=c(2, 0, 1))", FormulaError, "at most 2"),
        ('s(x, bs="cr", m=1)', FormulaError, "m has no meaning.*second derivative"),
        ("te(x, z, m=1)", FormulaError, "m has no meaning"),
        (
            's(x, bs="bs", m=c(2, 3))',
            FormulaError,
            "entry 2 of m must be a whole number from 0 to 2",
        ),
        ('s(x, bs="bs", m=c(3, 2, 2))', FormulaError, "same penalty twice"),
        ('s(x, z, bs="cr")', FormulaError, r"takes 1. Use te\(\)"),
        ('s(x, bs="sos")', FormulaError, "takes 2"),
        ('s(x, bs="crs")', FormulaError, "Unknown basis 'crs'.*Did you mean"),
        ('s(x, xt="cr")', FormulaError, "cannot use 'bs' in xt.*may hold 'max.knots'"),
        ("s(x, xt=list(maxknots=50))", FormulaError, "Did you mean 'max.knots'"),
        ("s(x, xt=list(max.knots=5))", FormulaError, "whole number of at least 10"),
        ('s(x, xt=list(seed="a"))', FormulaError, "seed must be a whole number"),
        ('s(x, z, bs="ad", xt="cc")', FormulaError, "for one covariate also 'cr'"),
        ("s(x, xt=list(1, 2))", FormulaError, "need names"),
        ("te(x, z, xt=list(max.knots=50))", FormulaError, "reads no xt"),
        (
            'te(x, z, bs=c("tp", "cr"), xt=list(NULL, list(max.knots=50)))',
            FormulaError,
            "reads no xt",
        ),
        ('s(x, f, bs="fs", xt="crr")', FormulaError, "Unknown basis 'crr'.*Did you mean"),
        ('s(x, f, bs="fs", xt="sz")', FormulaError, "basis of its curves"),
        ('s(x, f, bs="sz", xt="ad")', FormulaError, "must have one penalty"),
        ('s(x, z, f, bs="fs", xt="cr")', FormulaError, "the basis takes 1"),
        ('s(x, f, bs="fs", xt=list(bs="cr", seed=1))', FormulaError, "cannot use 'seed'"),
        ("s(x, id=1) + s(z, id=1, xt=list(seed=1))", FormulaError, "differ in xt"),
        ("te(x, z, id=1) + te(w, lat, id=1, np=FALSE)", FormulaError, "differ in np"),
        ('s(zero, f, bs="re")', DataError, "always zero"),
        ("te(x, z, k=c(3, 4, 5))", FormulaError, "one for each of its 2 margins"),
        ('te(x, z, bs="ad")', FormulaError, "cannot be a margin"),
        ('te(x, z, bs="bs", m=list(c(3, 2, 1)))', FormulaError, "must have one penalty"),
        ("t2(x, z, fx=c(TRUE, FALSE))", FormulaError, "Give fx one value"),
        ("te(x, z, sp=1)", FormulaError, "has 2 penalties"),
        ("s(x, fx=TRUE, sp=1)", FormulaError, "Remove sp or fx"),
        ("s(x, by=zero)", DataError, "always zero"),
        ("s(x, by=single)", DataError, "one level"),
        ('s(f, bs="re", by=f)', FormulaError, "both a covariate and the by"),
        ("s(x, id=1) + s(z, k=5, id=1)", FormulaError, "differ in k"),
        ("s(x, id=1) + s(z, w, id=1)", FormulaError, "number of covariates"),
        ('s(f, bs="re", id=1) + s(g, bs="re", id=1)', DataError, "same levels"),
        ("s(x, z, pc=1)", FormulaError, "one finite number for each covariate"),
        ('s(f, bs="re", pc=1)', FormulaError, "numbers alone"),
        ("te(heat, x)", DataError, "'heat' has 4 columns, 'x' is a vector"),
        ("s(x, by=dose)", DataError, "must all be matrices"),
        (
            's(x, bs="cr", fx=TRUE) + ti(x, k=10, fx=TRUE)',
            FormulaError,
            r"ti\(x\) adds nothing to 's\(x\)'",
        ),
        ('s(x, bs="ad", k=10, m=9)', FormulaError, "from 1 to 7"),
        ('s(x, bs="ad", m=c(3, 3))', FormulaError, "Give one"),
        ('s(x, z, bs="ds", m=c(1, 0))', FormulaError, "multiple of 0.5 from 0.5 to 0.5"),
        ('s(x, bs="gp", m=6)', FormulaError, "starts with 1"),
        ('s(x, bs="gp", m=c(3, 1, 1.5))', FormulaError, "third entry"),
        ('s(lon, lat, bs="sos")', DataError, "latitude and then longitude"),
        ('s(lat, lon, bs="sos", m=5)', FormulaError, "from -2 to 4"),
        ('s(x, six, bs="fs")', DataError, "needs a factor"),
        ('s(f, g, bs="sz")', DataError, "needs a numeric covariate"),
        ('s(x, f, g, bs="fs")', DataError, "takes one factor"),
        ('s(x, single, bs="sz")', DataError, "one level"),
        ('s(region, bs="mrf", k=10)', DataError, "Use k from 2 to 9"),
        ('s(x, shape=["increasing", "decreasing"])', FormulaError, "cannot be both"),
        ('s(x, shape=["concave", "convex"])', FormulaError, "cannot be both"),
        ('s(x, bs="tp", shape="convex")', FormulaError, "Leave bs out"),
        ('te(x, z, shape="convex")', FormulaError, "one covariate"),
        ('s(x, m=c(0, 0), shape="convex")', FormulaError, "Raise m or k"),
    ],
)
def test_errors(build, terms, error, message):
    with pytest.raises(error, match=message):
        build(terms, ODD)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": ("x", "x")}, "repeats a covariate"),
        ({"d": (1,)}, "d groups"),
        ({"kind": "te", "d": (2,)}, "add up"),
        ({"k": (5, 5)}, "k has too many values"),
        ({"k": (0,)}, "k must be positive"),
        ({"sp": (np.inf,)}, "sp must be finite"),
        ({"shape": ("rising",)}, "Unknown shape 'rising'"),
    ],
)
def test_specifications_that_were_not_parsed(columns, options, message):
    with pytest.raises(FormulaError, match=message):
        build_smooths(
            Predictor(True, (), (replace(SmoothSpec("s", ("x",)), **options),), ()), columns
        )


@pytest.mark.parametrize(
    ("terms", "knots", "message"),
    [
        ("s(x)", [0, 1], "must map covariates"),
        ("s(x)", {"x": [0, np.nan]}, "finite numbers"),
        ("s(x)", {"x": ["low", "high"]}, "finite numbers"),
        ("s(x)", {"x": [0, 1]}, "k=10 but only 2 distinct knots"),
        ("s(x, z)", {"x": ROWS}, "equally many for each"),
        ('s(x, bs="cr")', {"x": [0, 1]}, r"has 2 values.*takes 10 \(k\)"),
        ('s(x, bs="ps")', {"x": [0, 0.5, 1]}, r"takes 14 \(k \+ 4\), or 2"),
        ('s(x, bs="cr", k=3)', {"x": [0, 1, 1]}, "repeat a value"),
        ('s(x, bs="cc")', {"x": [0, 0.5]}, "Widen the knots"),
        ('s(x, bs="cc", k=4)', {"x": [0.3, 0.4, 0.5, 1]}, "Widen the knots"),
        ('s(x, bs="cp")', {"x": [0, 0.5]}, "Widen the knots"),
        ('s(x, bs="ps")', {"x": np.linspace(0, 1, 14)}, "Widen the knots"),
    ],
)
def test_bad_knots(build, terms, knots, message):
    with pytest.raises(DataError, match=message):
        build(terms, knots=knots)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a": ["b", "d", "zz"]}, "'a' lists 'zz', which has no entry"),
        ({"a": ["b"]}, "'d' lists 'a', but 'a' does not list 'd'"),
        ({"a": ["a", "b", "d"]}, "lists itself"),
        ({"a": "bd"}, "must be a list of regions"),
        ({"a": None}, "no entry for 'a'"),
        ({1: [], "1": []}, "'1' twice"),
        ({name: [] for name in "abcdefghi"}, "no region has any"),
    ],
)
def test_bad_maps(build, neighbours, changes, message):
    given = {
        name: others
        for name, others in {**neighbours, **changes}.items()
        if others is not None
    }
    with pytest.raises(DataError, match=message):
        build('s(region, bs="mrf")', neighbours={"region": given})


def test_maps_and_fields_must_meet(build, neighbours):
    with pytest.raises(DataError, match="Pass neighbours="):
        build('s(region, bs="mrf")', neighbours=None)
    with pytest.raises(DataError, match="Did you mean 'region'"):
        build('s(region, bs="mrf")', neighbours={"regoin": neighbours})
    with pytest.raises(DataError, match=r"Write factor\(x\)"):
        build('s(x, bs="mrf")', neighbours={"x": neighbours})


@pytest.mark.parametrize(
    ("terms", "message", "size"),
    [
        ("s(six)", r"default k=10, so s\(six\) uses k=6", 5),
        ('s(three, bs="cr")', "uses k=3", 2),
        ('s(three, bs="cc")', "uses k=3", 1),
        ('s(six, bs="cp")', "uses k=6", 5),
        ('s(six, bs="ad")', "default k=40", 5),
        ("te(x, three)", "default k=5", 14),
        ("s(x, by=f)", "Add f to the formula", 9),
        ("stage + s(x, by=stage)", r"Add s\(x\) to the formula", 9),
        ('s(six, bs="re")', r"random slope.*factor\(six\)", 1),
        ("s(wild)", "lost in rounding", 9),
        ('s(x, bs="gp", m=c(2, 1, 2), k=30)', "lost in rounding", 29),
    ],
)
def test_warnings(build, columns, terms, message, size):
    with pytest.warns(GAMWarning, match=message) as caught:
        smooths = build(terms, ODD)
    assert len(caught) == 1
    assert smooths[0].size == size
    assert all(np.isfinite(penalty.root).all() for penalty in smooths[0].penalties)


@pytest.mark.parametrize(
    ("terms", "size"),
    [
        ('s(x, by=f) + s(f, bs="re")', 9),
        ('s(x, bs="cc", m=2)', 8),
        ('s(f, bs="re", k=10)', 3),
        ('s(x, id=1) + s(z, bs="tp", id=1)', 9),
        ("f * g + s(x, by=cell)", 9),
        ("f:g + s(x, by=f)", 9),
        ('s(x, by=cell) + s(f, g, bs="re")', 9),
        ('s(x, by=f) + te(z, f, bs=c("cr", "re"))', 9),
        ("two + s(x, by=pair)", 9),
        ("stage + f + s(x, by=f) + s(x, by=stage)", 9),
        ('te(x, f, bs=c("tp", "re"), k=c(4, 10), m=2)', 12),
        ("s(x, two, k=10)", 9),
    ],
)
def test_habits_from_mgcv_pass_in_silence(build, crossed, terms, size):
    assert build(terms, crossed)[0].size == size


@pytest.fixture
def crossed(columns):
    """With the interaction of f and g, and ``two`` as a factor."""
    cell = Categorical(2 * columns["f"].codes + columns["g"].codes, tuple("uvwxyz"))
    return {**ODD, "cell": cell, "pair": Categorical(ROWS % 2, ("0", "1"))}


@pytest.mark.parametrize(
    "terms",
    [
        "f + g + s(x, by=cell)",
        "f:z + s(x, by=f)",
        's(x, by=f) + s(z, f, bs="re")',
        's(x, by=f) + ti(z, f, bs=c("cr", "re"))',
        "three + s(x, by=pair)",
    ],
)
def test_terms_that_do_not_give_the_levels_their_means(build, crossed, terms):
    with pytest.warns(GAMWarning, match="same mean"):
        build(terms, crossed)


@pytest.mark.parametrize(
    ("terms", "knots", "message"),
    [
        ("s(lon)", {"long": [0, 1]}, "no smooth takes knots for it. Did you mean 'lon'"),
        ('s(x, bs="re")', {"x": [0, 1]}, "Remove knots"),
        ('s(x, f, bs="fs")', {"f": ["a", "b", "c"]}, "knots of 'f' are ignored"),
        (
            "s(x, k=4, id=1) + s(z, k=4, id=1)",
            {"z": [0, 1, 2, 3]},
            "Give the knots for 'x'",
        ),
    ],
)
def test_knots_that_are_not_read_are_named(build, columns, terms, knots, message):
    with pytest.warns(GAMWarning, match=message) as caught:
        warned = build(terms, knots=knots)
    assert len(caught) == 1
    assert (warned[-1].basis(columns) == build(terms)[-1].basis(columns)).all()
