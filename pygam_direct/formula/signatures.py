"""The functions that a formula may call: their arguments, and what each option must be."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from . import arithmetic
from .constants import Constant, flattened, is_number, is_whole

SMOOTHS = ("s", "te", "ti", "t2")
STATISTICS = ("mean", "sd", "var", "sum", "min", "max", "median", "quantile")
SPLINES = ("ns", "bs")

MAX_DEGREE = 50
"""Of ``poly`` and ``bs``. Far below this, a smooth is the better tool."""
MAX_PIECES = 1000
"""Of ``ns``, ``bs`` and ``cut``: enough for ten knots a year over a century."""
MOST_DIGITS = 22
"""R's limit on the digits of a number that it prints."""


@dataclass(frozen=True)
class Signature:
    """A function's arguments, in R's order."""

    operands: tuple[str, ...] = ("x",)
    """The arguments that are computed for each row. Empty means two or more."""
    options: tuple[str, ...] = ()
    """The arguments that are constants."""
    required: int = 1


SIGNATURES = {
    **dict.fromkeys(arithmetic.UNARY, Signature()),
    **dict.fromkeys(("I", "offset", "as.numeric", "as.integer"), Signature()),
    **dict.fromkeys(("pmin", "pmax", "cbind"), Signature(())),
    **dict.fromkeys(STATISTICS, Signature(options=("na.rm",))),
    "quantile": Signature(options=("probs", "na.rm")),
    "interaction": Signature((), ("drop",)),
    "log": Signature(("x", "base")),
    "round": Signature(("x", "digits")),
    "atan2": Signature(("y", "x"), required=2),
    "power": Signature(("x", "exponent"), required=2),
    "clip": Signature(("x", "min", "max"), required=3),
    "ifelse": Signature(("test", "yes", "no"), required=3),
    "factor": Signature(options=("levels", "ordered")),
    "ordered": Signature(options=("levels",)),
    "relevel": Signature(options=("ref",), required=2),
    "C": Signature(options=("contr", "how.many", "base", "levels", "ordered")),
    "poly": Signature(options=("degree", "raw")),
    "scale": Signature(options=("center", "scale")),
    "ns": Signature(options=("df", "knots", "intercept", "Boundary.knots")),
    "bs": Signature(
        options=("df", "knots", "degree", "intercept", "Boundary.knots", "warn.outside")
    ),
    "cut": Signature(
        options=(
            "breaks",
            "labels",
            "include.lowest",
            "right",
            "dig.lab",
            "ordered_result",
        ),
        required=2,
    ),
}
ALIASES = {
    "as.factor": "factor",
    "droplevels": "factor",
    "as.ordered": "ordered",
    "as.double": "as.numeric",
    "logit": "qlogis",
    "expit": "plogis",
    "ceil": "ceiling",
    "absolute": "abs",
    "minimum": "pmin",
    "maximum": "pmax",
    "where": "ifelse",
    **{
        f"arc{name}": f"a{name}"
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")
    },
}
ARGUMENT_ALIASES = {
    "C": {"object": "x", "contrasts": "contr"},
    "ns": {"Boundary": "Boundary.knots"},
    "bs": {"Boundary": "Boundary.knots", "include_intercept": "intercept"},
    "cut": {"ordered": "ordered_result"},
    "quantile": {"prob": "probs", "p": "probs"},
}
"""formulaic's names, and the abbreviations that R scripts commonly use."""
NULLABLE = ("df", "knots", "labels")
"""The options whose default in R is NULL."""

FUNCTION_ADVICE = {
    **dict.fromkeys(
        ("cr", "cc", "lo", "rcs", "pb", "pspline"),
        "For a spline write s(x), and choose it with bs=. ns(x, df) has no penalty.",
    ),
    **dict.fromkeys(("center", "standardize"), "scale(x) centres and standardises."),
    "std": "sd(x) is the standard deviation, with divisor n - 1.",
    **dict.fromkeys(
        ("length", "nrow", "len"),
        "For weights that add up to the number of rows, write w / mean(w). Otherwise put "
        "the number in with an f-string.",
    ),
    **dict.fromkeys(
        ("as.Date", "as.POSIXct", "year", "month", "yday", "hour"),
        "Make the column first, with pd.to_datetime and .dt. Dates can be used as they "
        "are.",
    ),
    **dict.fromkeys(("lag", "diff"), "Make the column first, with .shift() or .diff()."),
    **dict.fromkeys(
        ("Error", "random", "re"), 'A random effect is written s(group, bs="re").'
    ),
    **dict.fromkeys(("as.character", "f"), "For a factor write factor(x)."),
    "Surv": "Surv(time, status) can only be the response, with family=cox_ph.",
    "strata": "A stratum is written cbind(Surv(time, status), stratum), before the ~.",
    "frailty": 'A frailty is written s(group, bs="re").',
    "cluster": 'For errors that allow for clusters, use cov_params("sandwich", groups=).',
    "is.na": "Rows with a missing value are dropped before any expression is computed.",
    "Q": "Put backticks round an unusual name.",
    "ln": "The natural logarithm is log.",
}
ARGUMENT_ADVICE = {
    "labels": "Rename the levels in the data, with .map(), or leave labels= out.",
    "na.rm": "Rows with a missing value are always dropped. Leave na.rm= out.",
    "lower_bound": "Write Boundary.knots=c(lower, upper).",
    "upper_bound": "Write Boundary.knots=c(lower, upper).",
}


def is_level(value: Constant) -> bool:
    """Whether a constant can be a level of a factor."""
    return isinstance(value, str | int) or _is_finite(value)


def _is_flag(value: Constant) -> bool:
    return isinstance(value, bool)


def _is_finite(value: Constant) -> bool:
    return is_number(value) and math.isfinite(value)


def _is_between(value: Constant, least: int, most: int) -> bool:
    return is_whole(value) and least <= value <= most


def _are_levels(value: Constant) -> bool:
    levels = flattened(value)
    return all(map(is_level, levels)) and 0 < len(set(levels)) == len(levels)


def _are_knots(value: Constant) -> bool:
    knots = flattened(value)
    return len(knots) <= MAX_PIECES and all(map(_is_finite, knots))


def _are_ends(value: Constant) -> bool:
    ends = flattened(value)
    return _are_knots(ends) and len(ends) == len(set(map(float, ends))) == 2


def _are_breaks(value: Constant) -> bool:
    breaks = flattened(value)
    if len(breaks) == 1:
        return _is_between(breaks[0], 2, MAX_PIECES)
    if not all(is_number(point) and not math.isnan(point) for point in breaks):
        return False
    return 2 <= len(set(map(float, breaks))) == len(breaks) <= MAX_PIECES + 1


def _are_probabilities(value: Constant) -> bool:
    shares = flattened(value)
    if not shares or not _are_knots(shares):
        return False
    return len(set(shares)) == len(shares) and all(0 <= share <= 1 for share in shares)


def _whole_rule(least: int, most: int) -> tuple[Callable[[Constant], bool], str]:
    wanted = f"a whole number from {least} to {most:,}"
    return lambda value: _is_between(value, least, most), wanted


_FLAGS = (
    *("ordered", "raw", "drop", "na.rm", "intercept", "warn.outside"),
    *("include.lowest", "right", "ordered_result"),
)
OPTION_RULES: dict[str, tuple[Callable[[Constant], bool], str]] = {
    **dict.fromkeys(_FLAGS, (_is_flag, "TRUE or FALSE")),
    "levels": (_are_levels, "a list of different values"),
    # R would take a bare number for the level's position, and most readers for its value.
    "ref": (lambda v: isinstance(v, str | bool), 'one level in quotes, such as "b" or "2"'),
    "degree": _whole_rule(1, MAX_DEGREE),
    "center": (lambda v: _is_flag(v) or _is_finite(v), "TRUE, FALSE or a number"),
    "scale": (
        lambda v: _is_flag(v) or (_is_finite(v) and v > 0),
        "TRUE, FALSE or a positive number",
    ),
    "df": _whole_rule(1, MAX_PIECES),
    "knots": (_are_knots, f"a list of at most {MAX_PIECES:,} finite numbers"),
    "Boundary.knots": (_are_ends, "two different finite numbers"),
    "breaks": (
        _are_breaks,
        f"a number of intervals from 2 to {MAX_PIECES:,}, or a list of their different "
        "ends",
    ),
    "labels": (
        lambda v: v is False or all(map(is_level, flattened(v))),
        "a name for each interval, or FALSE",
    ),
    "probs": (_are_probabilities, "a number from 0 to 1, or a list of different ones"),
    "dig.lab": _whole_rule(1, MOST_DIGITS),
}
"""For each option: a test of its value, and the words for what passes."""
