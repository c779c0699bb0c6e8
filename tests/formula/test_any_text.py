"""Any text is parsed or refused with a FormulaError, and what is parsed is read or refused with a DataError.

FUZZ_EXAMPLES sets the length of a longer run, with fresh seeds.
"""

import os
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
FUNCTIONS = [
    "I",
    "log",
    "round",
    "exp",
    "poly",
    "scale",
    "factor",
    "ordered",
    "relevel",
    "ifelse",
    "pmin",
]
FUNCTIONS += ["clip", "C", "droplevels", "base::abs", "t2", "ti", "list", "atan2", "qnorm"]
FUNCTIONS += [
    "interaction",
    "as.numeric",
    "as.integer",
    "offset",
    "gamma",
    "c",
    "rep",
    "s",
    "te",
    "cbind",
]
KEYWORDS = [
    "k=",
    "m=",
    "by=",
    "bs=",
    "id=",
    "d=",
    "fx=",
    "sp=",
    "pc=",
    "shape=",
    "np=",
    "xt=",
]
KEYWORDS += ["levels=", "raw=", "scale=", "ordered=", "drop=", "ref="]
PIECES = [*NAMES, *CONSTANTS, *OPERATORS, *(f"{name}(" for name in FUNCTIONS), *KEYWORDS]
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
            f"`the response` ~ s(`the covariate`, by={deparse(tree).removeprefix('offset')})"
        )
        by = again.expressions[again.predictor.smooths[0].by]
        assert deparse(by) in deparse(tree)


@SETTINGS
@given(GRAMMATICAL)
def test_any_formula_is_read_the_same_for_prediction_or_refused(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GAMWarning)
        try:
            formula = parse(text)
            frame = read_training(formula, DATA)
            build_parametric(formula.predictor, frame.columns)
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
