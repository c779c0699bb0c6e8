"""A model past a limit is refused within a second, without the memory to build it."""

import json

import pytest

from tests.child import printed_by

CHILD = """
import json, resource, sys, time
import numpy as np
import pygam_direct as pg

rows = np.arange(50_000)
columns = np.random.default_rng(0).random((4, len(rows)))
data = dict(zip("yxzv", columns), f=rows % 12_000, h=rows % 150)
data["j"] = rows % 200
data["a"], data["b"] = np.random.default_rng(0).integers(1_000, size=(2, len(rows)))
model = pg.gam("y ~ s(x, bs='cr')", {name: data[name][:200] for name in "yx"})
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 300 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
names = dict(vars(pg), data=data, model=model)
for name, call in json.load(sys.stdin).items():
    start = time.process_time()
    try:
        outcome = repr(eval(call, names))
    except (pg.GAMError, MemoryError) as error:
        outcome = f"{type(error).__name__}: {error}"
    print(json.dumps([name, [outcome, time.process_time() - start]]), flush=True)
"""
SIDES = {
    "characters": ("x".ljust(100_000), "limit is 100,000"),
    "brackets": ("(" * 101 + "x" + ")" * 101, "more than 100 deep"),
    "prefixes": ("I(" + "-" * 101 + "x)", "more than 100 deep"),
    "terms": ("*".join(f"I(x + {j})" for j in range(40)), "10,000 terms"),
    "tower": ("s(x, k=9^9^9^9)", "too large"),
    "k": ("s(z) + s(x, k=1e9)", "limit of 10,000. The largest term is s(x)"),
    "huge k": ("s(x, k=1e300)", "more than 1e18"),
    "product": ("te(x, z, v, k=30)", "largest term is te(x,z,v)"),
    "levels": ("s(x) + factor(f)", "largest term is factor(f), with 11,999"),
    "crossed levels": ("factor(f) * factor(h)", "largest term is factor(f):factor(h)"),
    "by": ("s(x, by=factor(f), k=200)", "largest term is s(x)"),
    "many penalties": ("s(x, by=factor(f))", "share their smoothing parameters"),
    "random effect": (
        "s(factor(f), factor(j), bs='re')",
        "limit of 2,000,000. The largest term is s(factor(f),factor(j))",
    ),
    "factor smooth": ("s(x, factor(f), bs='fs', k=200)", "largest term is s(x,factor(f))"),
    "order": ("s(x, z, v, m=1e6)", "Error"),
}
CASES = {
    **{
        f"{fit}: {name}": (f"{fit}({'y ~ ' + side!r}, data)", words)
        for fit in ("gam", "bam")
        for name, (side, words) in SIDES.items()
    },
    "dense matrix": ("gam('y ~ te(x, z, k=90)', data)", "Use bam"),
    "raised limit": (
        "gam('y ~ factor(f)', data, control=Control(max_coefficients=10**5))",
        "Use bam",
    ),
    "lowered limit": (
        "gam('y ~ s(x)', data, control=Control(max_coefficients=9))",
        "limit of 9",
    ),
    "crossed effects": (
        """bam('y ~ s(factor(a), bs="re") + s(factor(b), bs="re")', data,
        control=Control(max_coefficients=900))""",
        "crossed, past the limit of 900. The largest term is s(factor(",
    ),
    "draws": ("model.sample(data, draws=10**6)", "memory"),
}


@pytest.fixture(scope="module")
def outcomes():
    printed = printed_by(CHILD, {name: call for name, (call, _) in CASES.items()})
    return dict(map(json.loads, printed.splitlines()))


@pytest.mark.parametrize("name", CASES)
def test_a_limit(outcomes, name):
    outcome, seconds = outcomes[name]
    assert outcome.startswith(("GAMError", "FormulaError", "DataError")), outcome
    assert CASES[name][1] in outcome
    assert seconds < 1
