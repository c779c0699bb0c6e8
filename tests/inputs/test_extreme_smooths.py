"""Extreme options or units get their fit, or an error that names the cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct import GAMError, gam
from pygam_direct.design import limits
from tests.fitting.problems import simulate

DATA = simulate("poisson")


@pytest.mark.parametrize(
    ("terms", "options", "words"),
    [
        ("s(x)", {"neighbours": 3}, "neighbours must be a dict"),
        ("s(x, bs='cp', m=1000)", {}, "from 0 to 50"),
        ("s(x, m=1000, shape='convex')", {}, "m must be|m has|order"),
        ("s(x, pc=1e300)", {}, "pc is too far"),
        ("s(x * 1e60)", {}, "Rescale"),
        ("te(z, x * 1e-60)", {}, "Rescale"),
    ],
)
def test_an_error(terms, options, words):
    with pytest.raises(GAMError, match=words):
        gam(f"y ~ {terms}", DATA, **options)


@pytest.mark.parametrize("unit", [1e-25, 1e-9, 1e3, 1e6, 1e15, 1e25])
@pytest.mark.parametrize("basis", ["tp", "cr", "ps", "bs", "gp", "ds", "cc"])
def test_units_change_nothing_up_to_the_limit(basis, unit):
    formula = f"y ~ z + s(x, bs='{basis}')"
    scaled = gam(
        formula, DATA.assign(x=DATA["x"] * unit, z=DATA["z"] * unit), method="REML"
    )
    assert_allclose(
        scaled.fittedvalues, gam(formula, DATA, method="REML").fittedvalues, atol=1e-4
    )


@pytest.mark.parametrize("unit", [1e-9, 1e4, 1e6, 1e12])
@pytest.mark.parametrize(
    "term", ["s(x, z, bs='ds', m=c(1, 0.5))", "s(x, z, bs='gp')", "te(x, z, bs='gp')"]
)
def test_map_coordinates_in_any_unit(term, unit):
    scaled = gam(
        f"y ~ {term}", DATA.assign(x=DATA["x"] * unit, z=DATA["z"] * unit), method="REML"
    )
    assert_allclose(
        scaled.fittedvalues, gam(f"y ~ {term}", DATA, method="REML").fittedvalues, atol=1e-4
    )


def test_derivatives_that_would_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr(limits, "_memory", lambda: 1e9)
    with pytest.raises(
        GAMError, match=r"derivatives of 1,\d{3} coefficients in 45 smoothing parameters"
    ):
        gam("y ~ g + s(x, z, bs='ad', by=g)", simulate("poisson", 300))


def test_the_main_effect_may_be_the_same_factor_under_another_name():
    model = gam("y ~ g + s(x, k=5) + s(x, by=ordered(g), k=4)", DATA)
    assert np.isfinite(model.bse).all()
