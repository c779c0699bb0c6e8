"""``xt=``, the options of products, and the values that they take from ``context``."""

import pickle

import numpy as np
import pandas as pd
import pytest

from pygam_direct import FormulaError, GAMError, bam, datasets, gam, load
from pygam_direct.formula.parse import parse


def smooth(term, **context):
    (spec,) = parse(f"y ~ {term}", context=context).predictor.smooths
    return spec


class Region:
    @property
    def __geo_interface__(self):
        raise AssertionError("reading a formula must not run this")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('"cr"', "cr"),
        ('list(bs="cc")', {"bs": "cc"}),
        ("list(max.knots=2 * 500, seed=K)", {"max.knots": 1000, "seed": 7}),
        (
            'list(nb=list(a=c(2, 3:4), `b c`=1, "3"=c()))',
            {"nb": {"a": [2, 3, 4], "b c": 1, "3": []}},
        ),
        ("list(bnd=list(list(x=c(0, -1), y=1:2)))", {"bnd": [{"x": [0, -1], "y": [1, 2]}]}),
        ("list(nb=nb)", {"nb": {1: [2, 3], "b": []}}),
        ("NULL", None),
    ],
)
def test_xt_is_plain_data(text, value):
    assert smooth(f"s(x, xt={text})", K=np.int8(7), nb={1: (2, 3), "b": []}).xt == value


@pytest.mark.parametrize("value", [np.eye(2), pd.DataFrame(np.eye(2)), Region()])
def test_arrays_frames_and_geometries_pass_through(value):
    assert smooth("s(x, xt=list(a=v))", v=value).xt["a"] is value
    assert smooth("s(x, xt=v)", v={"a": [value]}).xt["a"][0] is value


@pytest.mark.parametrize(
    ("text", "margins"),
    [
        ('"cr"', ["cr", "cr"]),
        ('c("cr", "cc")', ["cr", "cc"]),
        ("list(nb=1)", [{"nb": 1}] * 2),
        ("list(max.knots=9, seed=2)", [{"max.knots": 9, "seed": 2}] * 2),
        ("list(list(nb=1), NULL)", [{"nb": 1}, None]),
        ("list(x=list(nb=1), z=NULL)", [{"nb": 1}, None]),
    ],
)
def test_each_margin_gets_its_xt(text, margins):
    assert smooth(f"te(x, z, xt={text})").margin_xt == margins


def test_the_options_of_products():
    assert smooth("t2(x, z, full=T)").full is True
    assert smooth("te(x, z, np=FALSE)").np is False
    assert smooth("ti(x, z, mc=c(0, 1))").mc == (False, True)
    assert smooth("te(x, z, pc=list(z=1, x=2))").pc == (2, 1)


def test_other_options_take_values_from_the_context():
    named = smooth("te(x, z, k=c(K + 1, T), bs=B, m=M)", K=4, T=6, B=["ps"], M=np.ones(2))
    assert named == smooth('te(x, z, k=c(5, 6), bs="ps", m=c(1, 1))')


def test_specifications_with_arrays_compare_and_hash_by_content():
    changed = np.eye(2000)
    changed[1000, 999] = 1
    one, same, other = (
        smooth("s(x, m=c(NA, 1), xt=list(penalty=S))", S=penalty)
        for penalty in (np.eye(2000), np.eye(2000), changed)
    )
    assert one == same == pickle.loads(pickle.dumps(one)) != other
    assert len({one, same, other}) == 2
    both = parse("y ~ s(x, xt=A) + s(x, xt=B)", context={"A": np.eye(2000), "B": changed})
    assert len(both.predictor.smooths) == 2


def endless():
    value = []
    value.append(value)
    return value


def doubled(times):
    value = [1]
    for _ in range(times):
        value = [value, value]
    return value


@pytest.mark.parametrize(
    ("term", "value", "message"),
    [
        ("s(x, k=v(3))", print, "makes none"),
        ("s(x, k=v)", print, "calls nothing"),
        ("s(x, xt=list(a=v))", {"f": [print]}, "calls nothing"),
        ("v(x)", print, "Unknown function"),
        ("s(x, k=v.real)", 3, "cannot see Python variables"),
        ("s(x, k=V)", 3, "Did you mean 'v'"),
        ("s(x, k=v)", {"a": 1}, "holds a dict"),
        ("s(x, k=v)", 10**400, "64 bits"),
        ("s(x, sp=v)", [1.0] * 10_001, "10,000 values"),
        ("s(x, xt=v)", endless(), "100 deep"),
        ("s(x, xt=v)", doubled(80), "2,000,000 entries"),
        ("s(x, xt=v)", range(10**30), "2,000,000 entries"),
        ("s(x, xt=list(a=1, 2))", 0, "Name every entry"),
        ("s(x, xt=list(a=1, a=2))", 0, "given twice"),
        ("te(x, z, xt=list(1, 2, 3))", 0, "one for each"),
        ("ti(x, z, mc=c(1, 0, 1))", 0, "each of the 2"),
        ("te(x, z, full=TRUE)", 0, "belongs to t2"),
        ("te(x, z, pc=c(x=1, w=2))", 0, "names in pc"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_refused(term, value, message):
    with pytest.raises(FormulaError, match=message):
        smooth(term, v=value)


@pytest.mark.parametrize("fit", [gam, bam])
def test_a_saved_model_needs_no_context(fit, tmp_path):
    data = datasets.load("mcycle")
    context = {"T": 15, "B": "cr", "times": "not the column"}
    fit("accel ~ s(times, k=T, bs=B)", data, context=context).save(tmp_path / "model")
    expected = fit('accel ~ s(times, k=15, bs="cr")', data).predict(data)
    np.testing.assert_allclose(load(tmp_path / "model").predict(data), expected, rtol=1e-12)
    with pytest.raises(GAMError, match="context must map names"):
        fit("accel ~ s(times)", data, context=[15])
    with pytest.raises(FormulaError, match="context="):
        fit("accel ~ s(times, k=K)", data)
