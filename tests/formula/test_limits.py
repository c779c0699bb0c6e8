"""The limits are met, and what is past them is refused at once, with little memory."""

import json

import pytest

from tests.child import printed_by

CHILD = """
import json, resource, sys, time
from pygam_direct.errors import FormulaError
from pygam_direct.formula.parse import parse

with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 300 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
outcomes = {}
context = {"K": 5, "long": [1] * 9000, "big": [1] * 10**5}
waiting = json.load(sys.stdin)
for pause in (0, 3, 6):  # a busy machine can double even the CPU time, for some seconds
    time.sleep(pause if waiting else 0)
    for name, text in waiting.items():
        start = time.process_time()
        try:
            outcome = len(parse(text, context=context).predictor.terms)
        except FormulaError as error:
            outcome = str(error)
        outcomes[name] = outcome, time.process_time() - start
    waiting = {name: text for name, text in waiting.items() if outcomes[name][1] >= 1}
print(json.dumps(outcomes))
"""


def names(count, stem="x", joint="+"):
    return joint.join(f"{stem}{j}" for j in range(count))


CASES = {
    "longest": ("x".ljust(99_996), 1),
    "too long": ("x".ljust(99_997), "limit is 100,000"),
    "deepest brackets": ("(" * 100 + "x" + ")" * 100, 1),
    "deepest calls": ("log(1|1&1<1+2*3%%2^" * 100 + "x" + ")" * 100, 1),
    "too many brackets": ("(" * 101 + "x" + ")" * 101, "more than 100 deep"),
    "only brackets": ("(" * 99_000, "more than 100 deep"),
    "too many prefixes": ("I(" + "-" * 100 + "x)", "more than 100 deep"),
    "prefixes between powers": ("I(x" + "^-x" * 1000 + ")", "more than 100 deep"),
    "prefixes that are not nested": ("I(x" + "+-x" * 1000 + ")", 1),
    "long sum in a call": ("I(x" + "+x" * 49_000 + ")", 1),
    "long power in a call": ("I(x" + "^x" * 20_000 + ")", 1),
    "repeated term": ("x" + "+x" * 20_000, 1),
    "long interaction": (names(10_000, joint=":"), 1),
    "most terms": (names(10_000), 10_000),
    "too many terms": (names(10_001), "10,000 terms"),
    "largest square": (f"({names(140)})^2", 9870),
    "too large a square": (f"({names(5000)})^2", "10,000 terms"),
    "too large a product": (f"({names(5000)}):({names(5000, 'z')})", "10,000 terms"),
    "full factorial": (names(60, joint="*"), "10,000 terms"),
    "high power": (f"({names(60)})^60", "10,000 terms"),
    "idle power": ("(a+b+c)^1e300", 7),
    "expanded over and over": ("+".join([f"({names(13)})^13"] * 1000), "10,000 terms"),
    "nested over and over": (f"({names(9000)})" + "/x1" * 10_000, "10,000 terms"),
    "tower": ("s(x, k=9^9^9^9)", "too large"),
    "long number": ("s(x, k=" + "9" * 90_000 + ")", "whole number"),
    "long range": ("s(x, k=1:1e15)", "10,000 values"),
    "repeated repeats": ("te(x, k=rep(rep(rep(1, 9999), 9999), 9999))", "10,000 values"),
    "many ranges": ("+".join(f"I(x%in%{j}:9999)" for j in range(5000)), "values"),
    "high degree": ("poly(x, 1e9)", "from 1 to 50"),
    "deepest xt": ("s(x, xt=" + "list(a=" * 99 + "K" + ")" * 100, 0),
    "too deep an xt": ("s(x, xt=" + "list(a=" * 100 + "K" + ")" * 101, "100 deep"),
    "longest xt": ("s(x, xt=list(" + names(11_000, "a", "=1,") + "=1))", 0),
    "ranges in xt": ("s(x, xt=list(a=1:9999, b=1:9999))", "10,000 values"),
    "a value named over and over": ("s(x, sp=c(" + "long," * 19_000 + "1))", "values"),
    "a value joined over and over": ("s(x, xt=c(" + "big," * 24_000 + "1))", "entries"),
    "a value listed over and over": ("s(x, xt=list(" + "big," * 24_000 + "1))", "entries"),
    "a value in many smooths": (names(5000, "s(x", ",xt=big)+") + ")", "entries"),
    "long sequence": ("cut(x, seq(0, 1e300, 1e-300))", "10,000 values"),
    "many intervals": ("cut(x, 1e9)", "from 2 to 1,000"),
    "wide spline": ("ns(x, 1e9)", "from 1 to 1,000"),
    "many wide splines": (names(11, "ns(x", ", 1000)+") + ", 1000)", "10,000 values"),
    "deepest splines": ("ns(" * 100 + "x" + ")" * 100, 1),
    "deepest contrasts": ("C(" * 99 + "x" + ", Sum())" * 99, "would be lost"),
    "unclosed quotes": ("“" + "x" * 99_000, "never closed"),
    "long unknown function": ("f" * 99_000 + "(x)", "Unknown function"),
}


@pytest.fixture(scope="module")
def outcomes():
    return json.loads(
        printed_by(CHILD, {name: f"y ~ {side}" for name, (side, _) in CASES.items()})
    )


@pytest.mark.parametrize("name", CASES)
def test_a_limit(outcomes, name):
    (outcome, seconds), expected = outcomes[name], CASES[name][1]
    assert outcome == expected if isinstance(expected, int) else expected in outcome
    assert seconds < 1
