"""A basis of the user's own gets all that the built-in ones do."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct.errors import FormulaError, GAMError
from pygam_direct.extend import Basis, Penalty, register_basis
from pygam_direct.smooths.registry import BASES


@dataclass(frozen=True)
class Hats(Basis):
    knots: np.ndarray

    @property
    def size(self):
        return len(self.knots)

    def evaluate(self, columns):
        return np.column_stack(
            [np.interp(columns[0].values, self.knots, unit) for unit in np.eye(self.size)]
        )


def hats(request):
    x = request.distinct()
    k, reach = request.size(10, 3, len(x)), 0.001 * np.ptp(x)
    return Hats(np.linspace(x[0] - reach, x[-1] + reach, k)), [
        Penalty(np.diff(np.eye(k), 2, axis=0))
    ]


@pytest.fixture(autouse=True)
def forget():
    yield
    BASES.pop("hats", None)


@pytest.mark.parametrize(
    "terms", ["s(x, {})", "f + s(x, by=f, k=6, {})", "ti(x, z, {})", "s(heat, by=dose, {})"]
)
def test_hat_functions_are_linear_p_splines(build, columns, terms):
    register_basis("hats", hats)
    order = "list(c(0, 2))" if terms.startswith("ti") else "c(0, 2)"
    ours, theirs = (
        build(terms.format(bs), select=True)[-1]
        for bs in ('bs="hats"', f'bs="ps", m={order}')
    )
    assert_allclose(ours.basis(columns), theirs.basis(columns), atol=1e-10)
    for one, other in zip(ours.penalties, theirs.penalties, strict=True):
        assert_allclose(one.matrix(), other.matrix(), atol=1e-10)


def test_a_basis_reads_the_entries_of_xt_that_it_names(build, monkeypatch):
    seen = []

    def builder(request):
        seen.append(dict(request.xt))
        draft = BASES["cr"].build(request)
        return draft.margins[0].basis, list(draft.penalties)

    monkeypatch.setitem(BASES, "mine", None)
    register_basis("mine", builder, xt=["period"])
    build('s(x, bs="mine", xt=list(period=12))')
    build('te(x, z, bs=c("mine", "tp"), xt=list(period=7, max.knots=50))')
    build('s(x, f, bs="fs", xt=list(bs="mine", period=24))')
    assert seen == [{"period": 12}, {"period": 7}, {"period": 24}]
    with pytest.raises(GAMError, match="Did you mean 'period'"):
        build('s(x, bs="mine", xt=list(periods=12))')


def test_options_are_declared(build):
    register_basis("hats", hats)
    with pytest.raises(FormulaError, match="m has no meaning"):
        build('s(x, bs="hats", m=1)')
    register_basis("hats", hats, orders=1, knots=True, centred=False)
    assert build('s(x, bs="hats", m=1)', knots={"x": [0, 1]})[0].size == 10


@pytest.mark.parametrize(
    ("name", "builder", "message"),
    [("tp", hats, "built in"), (3, hats, "text"), ("hats", 3, "function")],
)
def test_bad_registrations(name, builder, message):
    with pytest.raises(GAMError, match=message):
        register_basis(name, builder)


@pytest.mark.parametrize(
    ("built", "message"),
    [
        (Hats(np.arange(3.0)), "a basis and a list of penalties"),
        ((np.eye(3), []), "derives from Basis"),
        ((Hats(np.full(3, np.nan)), []), "finite numbers of shape"),
        ((Hats(np.arange(3.0)), [np.eye(3)]), r"Penalty\(root\)"),
        ((Hats(np.arange(3.0)), [Penalty(np.eye(4))]), "3 columns"),
        ((Hats(np.arange(3.0)), [Penalty(np.zeros(3))]), "zero or not finite"),
    ],
)
def test_bad_builders(build, built, message):
    register_basis("hats", lambda request: built)
    with pytest.raises(GAMError, match=message):
        build('s(x, bs="hats")')
