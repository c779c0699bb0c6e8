"""Any text is parsed or refused with a FormulaError, and what is parsed is read or refused
with a DataError.

FUZZ_EXAMPLES sets the length of a longer run, with fresh seeds.
"""

import os
import re
import warnings

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pygam_direct.design.parametric import build_parametric
from pygam_direct.errors import DataError, FormulaError, GAMWarning
from pygam_direct.formula.expression import deparse
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import Numeric
from pygam_direct.frame.prediction import read_new
from pygam_direct.frame.training import read_training

SETTINGS = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 200)),
    derandomize="FUZZ_EXAMPLES" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
DATA = {
    "y": np.arange(6.0),
    "x": np.array([-1.5, 0, 0.5, 2, 3, 1e200]),
    "n": np.array([1, 2, 3, 4, 5, 2**62]),
    "g": list("abcabc"),
    "o": pd.Categorical([2, 1, 2, 1, 3, 3], ordered=True),
    "b": [True, False] * 3,
    "t": pd.date_range("2020-01-01", periods=6, tz="Europe/Paris"),
    "m": np.arange(12.0).reshape(6, 2),
    "a b": np.arange(6, dtype="float32"),
}
NAMES = ["x", "n", "g", "o", "b", "t", "m", "`a b`", "pi"]
CONSTANTS = ["0", "1", "2", "-1", ".5", "1e308", "1e999", "9" * 20]
CONSTANTS += ["TRUE", "NA", "NULL", "'a'", "'2020-01-03'"]
OPERATORS = ["+", "-", "*", "/", ":", "^", "%in%", "%%", "//", "==", "!=", "<", "&", "|"]
FUNCTIONS = re.findall(
    r"\S+",
    """I log round exp poly scale factor ordered relevel ifelse pmin clip C droplevels
    base::abs t2 ti list atan2 qnorm interaction as.numeric as.integer offset gamma c
    rep s te cbind ns bs cut mean sd min max seq Sum
    var sum median quantile contr.treatment""",
)
KEYWORDS = re.findall(
    r"\S+",
    """k= m= by= bs= id= d= fx= sp= pc= shape= np= xt= full= mc= levels= raw= scale=
    ord= probs=
    ordered= drop= ref= df= knots= degree= intercept= Boundary.knots= labels= right=
    na.rm= include.lowest= dig.lab= base= how.many= length.out= `a`= 'nb'=""",
)


class Trap:
    """Fails the test if a formula uses it in any way."""

    def sprung(self, *args, **kwargs):
        raise AssertionError("a formula ran code from its context")

    __call__ = __getitem__ = __iter__ = __float__ = __add__ = __bool__ = sprung


CONTEXT = {
    "K": 3,
    "B": "cr",
    "nb": {"a": ["b"], 2: (1, None)},
    "S": np.eye(2),
    "v": np.array([2, 3]),
    "frame": pd.DataFrame({"a": [1.0], "b": ["u"]}),
    "dates": pd.date_range("2020", periods=2),
    "trap": Trap(),
    "traps": [{"a": Trap()}],
    "boxed": np.array([Trap(), Trap()]),
    "log": Trap(),
}
NAMES += ["K", "contr.sum"]
PIECES = [
    *NAMES,
    *CONTEXT,
    *CONSTANTS,
    *OPERATORS,
    *(f"{name}(" for name in FUNCTIONS),
    *KEYWORDS,
]
PIECES += "()[],~!`'\"“”\\#\n .ˆ−（）ﬁ≤"


def grown(parts):
    argument = st.tuples(st.sampled_from([""] * 40 + KEYWORDS), parts).map("".join)
    return st.one_of(
        st.tuples(parts, st.sampled_from(OPERATORS), parts).map(" ".join),
        st.tuples(st.sampled_from(["", "-", "!"]), parts).map(
            lambda pair: "{}({})".format(*pair)
        ),
        *(
            st.tuples(
                st.sampled_from(FUNCTIONS), st.lists(argument, min_size=1, max_size=most)
            ).map(lambda call: f"{call[0]}({', '.join(call[1])})")
            for most in (1, 3)
        ),
    )


EXPRESSIONS = st.recursive(st.sampled_from(NAMES * 3 + CONSTANTS), grown, max_leaves=6)
SHAPES = [
    "y ~ {}",
    "y ~ I({})",
    "y ~ factor({})",
    "y ~ s({})",
    "y ~ offset({})",
    "{} ~ x",
    "cbind(n, {}) ~ x",
]
GRAMMATICAL = st.builds(str.format, st.sampled_from(SHAPES), EXPRESSIONS)
JUMBLED = st.lists(st.sampled_from(PIECES) | st.characters(), max_size=20).map("".join)


@SETTINGS
@given(st.text() | JUMBLED | JUMBLED.map("y ~ {}".format) | GRAMMATICAL)
def test_any_text_is_parsed_or_refused(text):
    try:
        formula = parse(text)
    except FormulaError as error:
        assert str(error).endswith("^")
        return
    for tree in formula.expressions.values():
        again = parse(
            "`the response` ~ s(`the covariate`, "
            f"by={deparse(tree).removeprefix('offset')})"
        )
        by = again.expressions[again.predictor.smooths[0].by]
        assert deparse(by) in deparse(tree)


def lists_of(parts):
    entry = st.tuples(st.sampled_from(["", "", "a=", "nb=", "'x'="]), parts).map("".join)
    entries = st.lists(entry, max_size=3).map(", ".join)
    return st.builds("{}({})".format, st.sampled_from(["c", "list", "rep", "-"]), entries)


VALUES = st.recursive(
    st.sampled_from([*CONTEXT, *CONSTANTS, "1:2"]), lists_of, max_leaves=5
)
OPTIONS = st.just("xt") | st.sampled_from(
    ["k", "bs", "m", "d", "sp", "pc", "id", "fx", "np", "mc", "full"]
)


@SETTINGS
@given(
    st.sampled_from(["s", "te", "ti", "t2"]), st.dictionaries(OPTIONS, VALUES, max_size=2)
)
def test_any_options_are_refused_or_can_be_read_again_without_their_context(kind, options):
    listed = "".join(f", {name}={value}" for name, value in options.items())
    text = f"y ~ {kind}(x, n{listed})"
    try:
        formula = parse(text, context=CONTEXT)
    except FormulaError as error:
        assert str(error).endswith("^")
        return
    (smooth,) = formula.predictor.smooths
    assert {smooth} == set(parse(text, context=CONTEXT).predictor.smooths)
    assert len(smooth.margin_xt) == smooth.margin_count
    assert parse(text).expressions == formula.expressions


# Random arguments are seldom valid, so these calls draw from ones that nearly are.
ARGUMENTS = {
    "ns": [
        "2",
        "df=3",
        "knots=1",
        "knots=c()",
        "intercept=TRUE",
        "Boundary.knots=c(3, -1)",
    ],
    "bs": ["4", "degree=1", "degree=50", "knots=c(1, 1)", "Boundary.knots=c(0, 1e308)"],
    "cut": ["2", "c(-Inf, 1, Inf)", "0:5", "labels=FALSE", "right=F", "include.lowest=T"],
    "C": ["Sum", "poly", "contr.SAS", "1", "base=2", "base='b'", "contr.helmert(3)"],
    **dict.fromkeys(["mean", "sd", "min", "max"], ("na.rm=TRUE",)),
}


def learning_calls(parts):
    def call(name):
        options = st.lists(st.sampled_from(ARGUMENTS[name]), max_size=2, unique=True)
        arguments = st.builds(lambda x, rest: ", ".join([x, *rest]), parts, options)
        form = "({1} - {0}({2}))" if name in ("mean", "sd", "min", "max") else "{0}({2})"
        return st.builds(form.format, st.just(name), parts, arguments)

    return st.sampled_from(list(ARGUMENTS)).flatmap(call)


LEARNING = learning_calls(
    st.recursive(st.sampled_from(NAMES), learning_calls, max_leaves=2)
)


@SETTINGS
@given(EXPRESSIONS | LEARNING | JUMBLED)
def test_any_weights_are_usable_or_refused(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GAMWarning)
        try:
            weights = read_training(parse("y ~ n"), DATA, weights=text).weights
        except (FormulaError, DataError):
            return
    assert weights.shape == (6,) and np.isfinite(weights).all() and weights.min() >= 0


@settings(SETTINGS, max_examples=2 * SETTINGS.max_examples)
@given(GRAMMATICAL | LEARNING.map("y ~ {}".format))
def test_any_formula_is_read_the_same_for_prediction_or_refused(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GAMWarning)
        try:
            formula = parse(text)
            frame = read_training(formula, DATA)
            parametric = build_parametric(formula.predictor, frame.columns)
            assert parametric.matrix(frame.columns, 6).shape[1] == len(parametric.names)
        except (FormulaError, DataError) as error:
            assert str(error).endswith(("^", "."))
            return
    for rows in (slice(None), slice(2, 3), slice(0)):
        new = read_new(
            formula, frame.spec, {name: DATA[name][rows] for name in DATA}, frame.columns
        )
        for label, column in frame.columns.items():
            if isinstance(column, Numeric):
                assert np.isfinite(column.values).all()
                np.testing.assert_allclose(
                    new.columns[label].values, column.values[rows], rtol=1e-14
                )
            else:
                np.testing.assert_array_equal(new.columns[label].codes, column.codes[rows])
