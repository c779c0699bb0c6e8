import math
import pickle

import pytest

from pygam_direct.errors import FormulaError
from pygam_direct.formula.calls import column_names
from pygam_direct.formula.parse import parse


def smooth(call):
    (spec,) = parse(f"y ~ {call}").predictor.smooths
    return spec


def labels(side):
    return [":".join(term) for term in parse(f"y ~ {side}").predictor.terms]


def test_a_whole_formula():
    formula = parse(
        "cbind(hits, n - hits) ~ s(I(b.depth^.5), by=fac) + fac + te(a, b) + "
        "offset(log(n)) - 1"
    )
    assert formula.response == ("hits", "n - hits")
    assert formula.predictor.terms == (("fac",),)
    assert not formula.predictor.intercept
    assert formula.predictor.offsets == ("offset(log(n))",)
    first, second = formula.predictor.smooths
    assert (first.label, first.by, first.source) == (
        "s(I(b.depth^0.5))",
        "fac",
        "s(I(b.depth^.5), by=fac)",
    )
    assert second.label == "te(a,b)"
    assert set(formula.expressions) == {
        "hits",
        "n - hits",
        "I(b.depth^0.5)",
        "fac",
        "a",
        "b",
        "offset(log(n))",
    }


@pytest.mark.parametrize(
    ("call", "option", "value"),
    [
        *(
            (f"te(a, b, k={k})", "k", (4, 9))
            for k in ("c(4, 9)", "[4, 9]", "(4, 9)", "c(2^2, 3**2,)")
        ),
        ("te(a, b, k=rep(5L, 2))", "k", (5, 5)),
        ("te(a, b, k=4:5)", "k", (4, 5)),
        *((f"s(a, k={k})", "k", None) for k in ("-1", "NA", "None")),
        *((f"s(a, fx={fx})", "fx", (True,)) for fx in ("TRUE", "True", "T")),
        *(
            (f"s(a, bs={bs})", "bs", ("cr",))
            for bs in ('"cr"', "'cr'", "“cr”", "‘cr’", "”cr”", 'c("cr")')
        ),
        ("s(a, m=c(2, 3))", "m", ((2, 3),)),
        ("s(a, m=c(-1, .5))", "m", ((-1, 0.5),)),
        ("te(a, b, m=c(2, 3))", "m", ((2,), (3,))),
        ("te(a, b, m=list(c(2, 1), 3))", "m", ((2, 1), (3,))),
        ("te(a, b, m=2)", "m", ((2,),)),
        ("te(a, b, c, d=c(2, 1))", "d", (2, 1)),
        ("s(a, id=1.0)", "id", "1"),
        ("s(a, id='x')", "id", "x"),
        ("s(a, sp=1e-3)", "sp", (0.001,)),
        ("s(a, pc=2 * pi)", "pc", (2 * math.pi,)),
        ("s(a, by=NA)", "by", None),
        ("s(a, by=as.numeric(g=='u'))", "by", 'as.numeric(g == "u")'),
        ("s(a, shape=['increasing', 'convex'])", "shape", ("increasing", "convex")),
    ],
)
def test_options_of_smooths(call, option, value):
    assert getattr(smooth(call), option) == value


def test_na_in_m_is_nan():
    (first,), (second,) = smooth("te(a, b, m=c(NA, 2))").m
    assert math.isnan(first) and second == 2


def test_identical_smooths_collapse_and_can_be_removed():
    smooths = parse(
        "y ~ s(x, k=5) + s(z) + s( x,k = 5 ) + s(x) + s(w) - s(w)"
    ).predictor.smooths
    assert [(spec.label, spec.k) for spec in smooths] == [
        ("s(x)", (5,)),
        ("s(z)", None),
        ("s(x)", None),
    ]


def test_a_removed_variable_is_not_needed():
    assert set(parse("y ~ a + b - b").expressions) == {"y", "a"}


def test_lines_comments_and_typeset_operators():
    formula = parse("\ufeff\n  y ∼ a  # the main effect\r\n  + b\xa0− 1\n")
    assert (formula.predictor.terms, formula.predictor.intercept) == (
        (("a",), ("b",)),
        False,
    )


@pytest.mark.parametrize(
    "name",
    [
        "s",
        "c",
        "I",
        "log",
        "T",
        "lambda",
        "class",
        "in",
        "not",
        "and",
        "temp.20m",
        "größe",
        "温度",
        "आयु",
        "_x",
    ],
)
def test_any_word_can_name_a_column(name):
    formula = parse(f"y ~ {name} + s({name}) + log({name})")
    assert list(formula.expressions) == ["y", name, f"log({name})"]
    assert column_names(formula.expressions[f"log({name})"]) == [name]


def test_backticks_are_dropped_from_a_bare_name_unless_it_would_be_ambiguous():
    assert labels(r"`body mass` + log(`body mass`) + `x` + `a\`b` + `TRUE`") == [
        *("body mass", "log(`body mass`)", "x", "a`b", "TRUE")
    ]
    assert labels("`log(x)` + log(x)") == ["`log(x)`", "log(x)"]
    assert labels("`a:b` + a:b") == ["`a:b`", "a:b"]
    assert labels("`a b:c` + `a b`:c") == ["`a b:c`", "a b:c"]
    assert labels("`s(x).1` + `f[T.b]` + f + s(x) + Intercept") == [
        "`s(x).1`",
        "`f[T.b]`",
        "f",
        "`Intercept`",
    ]


def test_python_spellings():
    assert labels("I(x**2) + np.log(x) + C(g) + I(not a and b or c)") == [
        *("I(x^2)", "np.log(x)", "C(g)", "I(!a & b | c)")
    ]


@pytest.mark.parametrize(
    ("text", "fault", "words"),
    [
        ("y ~ s(x", "(", "never closed"),
        ("y ~ s(x))", ")", "closes nothing"),
        ("y ~ a + * b", "*", "missing before"),
        ("y ~ body mass", "mass", "backticks"),
        ("y = x", "=", "Write ~"),
        ("s(x) + z", "s(x) + z", "needs a response"),
        ("~ s(x)", "~", "response ~ terms"),
        ("y ~ x ~ z", "y ~ x", "only one ~"),
        ("y ~ .", ".", "Name each term"),
        ("y ~ a, b", ",", r"joined with \+"),
        ("y ~ d$x", "$", "columns of the data"),
        ("y ~ x[1]", "[", "Indexing"),
        ("y ~ s(x, bs='cr)", "'", "never closed"),
        ("y ~ a +\n  lgo(x) + b", "lgo", "Did you mean 'log'"),
        ("y ~ S(x)", "S", "Did you mean 's'"),
        ("y ~ rcs(x, 3)", "rcs", r"write s\(x\)"),
        ("y ~ eval('1')", "eval", "Unknown function"),
        ("y ~ __import__('os')", "__import__", "Unknown function"),
        ("y ~ np.load(x)", "np.load", "Unknown function"),
        ("y ~ s(x, bss='cr')", "bss", "Did you mean 'bs'"),
        ("y ~ s(x, K=5)", "K", "Did you mean 'k'"),
        ("y ~ s(x, d=1)", "d", "no argument 'd'"),
        ("y ~ te(x, z, bs=c('cr', 'tps'))", "'tps'", "Did you mean 'tp'"),
        ("y ~ s(x, bs=cr)", "cr", 'write "cr"'),
        ("y ~ s(x, shape='increase')", "'increase'", "Did you mean 'increasing'"),
        ("y ~ s(x, xt=list(nb=graph))", "graph", "context="),
        ("y ~ s(x, k=5, k=6)", "k", "given twice"),
        ("y ~ s(x, k=4.5)", "4.5", "whole number"),
        ("y ~ s(x, k=TRUE)", "TRUE", "whole number"),
        ("y ~ s(x, k=n)", "n", "f-string"),
        ("y ~ s(x, k=9^9^9^9)", "9^9^9", "too large"),
        ("y ~ s(x, z, k=c(4, 5))", "c(4, 5)", r"use te\(\)"),
        ("y ~ te(x, z, d=c(2, 1))", "c(2, 1)", "add up"),
        ("y ~ s(x, 5)", "5", "k=5"),
        ("y ~ s(x, x)", "x", "twice"),
        ("y ~ s(k=5)", "s(k=5)", "needs a covariate"),
        ("y ~ s(x, by='g')", "'g'", "without quotes"),
        ("y ~ s(x):g", "s(x)", "by=z.*ti"),
        ("y ~ (s(x) + g)^2", "s(x)", "interaction"),
        ("y ~ log(s(x))", "s(x)", "term of its own"),
        ("y ~ x + (1 | g)", "1 | g", 'bs="re"'),
        ("y ~ x > 1", "x > 1", r"inside I\(\)"),
        ("y ~ 2 * x", "2", r"I\(2 \* x\)"),
        ("y ~ x^0.5", "0.5", r"I\(x\^0.5\)"),
        ("y ~ 1:x", "1:x", "would be empty"),
        ("y ~ I(0 < x < 1)", "<", "chained"),
        ("y ~ x - offset(z)", "offset(z)", "cannot be subtracted"),
        ("y ~ x * offset(z)", "offset(z)", "interaction"),
        ("y ~ I(offset(z))", "offset(z)", "term of its own"),
        ("y ~ x + y", "y", "response cannot also"),
        ("y ~ s(y)", "y", "response cannot also"),
        ("cbind(a, b, c) ~ x", "cbind(a, b, c)", "two columns"),
        ("y ~ poly(x, 0)", "0", "whole number from 1"),
        ("y ~ sqrt(x, 2)", "2", "Too many"),
        ("y ~ ifelse(x, 1)", "ifelse(x, 1)", "needs its argument 'no'"),
        ("y ~ I(x * c(1, 2))", "c(1, 2)", "list of values"),
    ],
)
def test_a_mistake_is_underlined_and_explained(text, fault, words):
    with pytest.raises(FormulaError, match=words) as raised:
        parse(text, bases=("tp", "cr", "re"))
    line, carets = str(raised.value).splitlines()[-2:]
    assert line[carets.index("^") : len(carets)] == fault


def test_carets_allow_for_wide_letters_and_long_lines():
    with pytest.raises(FormulaError) as raised:
        parse("y ~ 温度 + lgo(x)")
    assert str(raised.value).endswith("\n    " + " " * 11 + "^^^")
    with pytest.raises(FormulaError) as raised:
        parse("y ~ " + "a + " * 5000 + "lgo(x)" + " + a" * 5000)
    assert len(str(raised.value)) < 400


@pytest.mark.parametrize("text", [None, 3, b"y ~ x", "", "y ~"])
def test_what_is_not_a_formula(text):
    with pytest.raises(FormulaError, match="formula"):
        parse(text)


def test_a_formula_with_a_long_sum_survives_pickling():
    formula = parse("y ~ poly(x, degree=2) + I(" + " + ".join(["x"] * 3000) + ")")
    assert pickle.loads(pickle.dumps(formula)) == formula
