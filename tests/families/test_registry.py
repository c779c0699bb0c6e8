"""Constructors, their arguments, and the ways to name a family."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from statsmodels.genmod import families as sm

from pygam_direct import families as f
from pygam_direct.errors import GAMError
from pygam_direct.families import Observations, resolve_family
from pygam_direct.families.calculus import differentiate
from tests.fixtures.families import ONE_PREDICTOR

EXAMPLES = [
    f.negbin(2),
    f.Tweedie(1.5),
    f.quasi("log", variance="mu"),
    f.ocat(R=5),
    *(make() for name, make in ONE_PREDICTOR.items() if name not in ("negbin", "Tweedie")),
]


@pytest.mark.parametrize(
    ("value", "family"),
    [
        (f.binomial, f.binomial("logit")),
        ("Gamma", f.Gamma("inverse")),
        ("inverse.gaussian", f.inverse_gaussian("1/mu^2")),
        ("quasi", f.quasi("identity", variance="constant")),
        (sm.Poisson, f.poisson("log")),
        (sm.Gaussian(), f.gaussian("identity")),
        (sm.Gamma(), f.Gamma("inverse")),
        (sm.InverseGaussian(), f.inverse_gaussian()),
        (sm.Binomial(sm.links.Probit()), f.binomial("probit")),
        (sm.Binomial(sm.links.Cauchy()), f.binomial("cauchit")),
        (sm.Binomial(sm.links.CLogLog()), f.binomial("cloglog")),
        (sm.Poisson(sm.links.Sqrt()), f.poisson("sqrt")),
        (sm.NegativeBinomial(alpha=0.25), f.negbin(4)),
        (sm.Tweedie(var_power=1.4), f.Tweedie(1.4)),
        (sm.Tweedie(var_power=2), f.Gamma("log")),
    ],
)
def test_ways_to_name_a_family(value, family):
    assert resolve_family(value) == family


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: resolve_family("gamma"), "Did you mean 'Gamma'"),
        (lambda: resolve_family("poison"), "Did you mean 'poisson'"),
        (lambda: resolve_family(3), "not a family"),
        (lambda: resolve_family(np.exp), "not a family"),
        (lambda: resolve_family(f.negbin), "use nb to estimate"),
        (
            lambda: resolve_family(sm.Binomial(sm.links.LogLog())),
            "LogLog has no counterpart",
        ),
        (
            lambda: resolve_family(sm.Tweedie(sm.links.Power(0.3), 1.5)),
            "Power has no counterpart",
        ),
        (lambda: f.binomial("Probit"), "Did you mean 'probit'"),
        (lambda: f.quasi(variance="mu2"), r"Did you mean 'mu\^2'"),
        (lambda: f.betar(link="log"), "no 'log' link"),
        (lambda: f.negbin(0), "above 0"),
        (lambda: f.nb(np.nan), "finite number"),
        (lambda: f.nb("log"), "finite number"),
        (lambda: f.Tweedie(2), "Gamma"),
        (lambda: f.tw(2.5), "below 2"),
        (lambda: f.tw(-1.2, a=1.3), "above 1.3"),
        (lambda: f.tw(a=1.6, b=1.4), "above 1.6"),
        (lambda: f.scat(4), "list of 2"),
        (lambda: f.scat((-2.5, 1)), "nu above 3"),
        (lambda: f.ocat(R=1), "from 2 to 100"),
        (lambda: f.ocat(R=3.5), "whole number"),
        (lambda: f.ocat([1, 1], R=3), "R - 2 gaps"),
        (lambda: f.ocat(R=3).with_categories(4), "Leave out R"),
        (lambda: f.ocat().outside_support(np.ones(2)), r"ocat\(R=4\)"),
        (lambda: f.ziP(b=-1), "above 0"),
        (lambda: f.nb().with_free_scale(), "Leave out scale"),
        (lambda: f.quasipoisson().draw(np.ones(2), np.ones(2), 1, None), "nb for counts"),
        (
            lambda: f.poisson("identity").draw(-np.ones(2), np.ones(2), 1, None),
            "keeps the mean in range",
        ),
        (lambda: f.register_link(type(f.LINKS["log"])), "built-in link"),
        (lambda: f.register_family(type(f.poisson())), "built-in family"),
        (lambda: f.register_family(f.poisson), "subclass of Family"),
        (lambda: differentiate(special.ndtr, np.ones(2), 2), "it calls ndtr"),
        (
            lambda: differentiate(lambda x: np.clip(x, 0, 1), np.ones(2), 2),
            "Cannot differentiate",
        ),
    ],
)
def test_errors_name_the_cure(make, message):
    with pytest.raises(GAMError, match=message):
        make()


def test_theta_is_fixed_if_positive_and_a_start_if_negative():
    data = Observations(np.array([1.0, 2, 3, 3]), np.ones(4))
    for make, theta, natural in [
        (f.nb, 2.0, 2),
        (f.tw, 1.3, 1.3),
        (f.betar, 7.0, 7),
        (f.scat, np.array([5, 0.4]), (5, 0.4)),
        (f.ocat, np.array([0.5]), (-1, -0.5)),
    ]:
        fixed, started = make(theta).started(data), make(-theta).started(data)
        assert fixed.theta == pytest.approx(natural)
        assert started.theta == pytest.approx(natural)
        assert fixed.parameter_bounds.shape == (2, len(fixed.parameters)) == (2, 0)
        assert (
            started.parameter_bounds.shape
            == (2, len(started.parameters))
            == (2, np.size(theta))
        )
        assert fixed.needs_marginal_likelihood
        assert make().theta is None


def test_descriptions():
    assert repr(f.binomial("probit")) == "binomial(link='probit')"
    assert f.nb(2.31).describe() == "nb(theta=2.31)"
    assert f.quasi("log", variance="mu**2").describe() == "quasi(variance='mu^2')"


def test_a_free_scale_keeps_the_loss():
    data, eta = (
        Observations(np.array([0.0, 0.5, 1]), np.full(3, 2.0)),
        np.array([0.2, 0.5, -1]),
    )
    for family in (f.binomial("probit"), f.poisson(), f.negbin(2)):
        free = family.with_free_scale()
        assert not free.fixed_scale
        assert free.working(data, eta).loss == family.working(data, eta).loss


def is_plain(value):
    if dataclasses.is_dataclass(value):
        return all(
            is_plain(getattr(value, field.name)) for field in dataclasses.fields(value)
        )
    return (
        all(map(is_plain, value))
        if type(value) is tuple
        else type(value) in (str, int, float, bool, type(None))
    )


@pytest.mark.parametrize("family", EXAMPLES, ids=repr)
def test_families_are_plain_frozen_data(family):
    family = family.with_parameters(family.parameters + 0.1)
    assert is_plain(family)
    assert {family: 1}[pickle.loads(pickle.dumps(family))] == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        family.link = f.LINKS["log"]


def test_automatic_derivatives():
    def function(x):
        smooth = (
            np.tanh(x) * np.arctan(x)
            - np.sin(x) / np.cos(x / 3)
            + np.expm1(-x) * np.log1p(x)
        )
        return smooth + 2**x + x**x + np.sqrt(np.square(x) + 1) - np.reciprocal(x) * x**3

    x = np.array([0.4, 1.7])
    assert_allclose(differentiate(function, x, 0)[0], function(x))
    above, below = (np.array(differentiate(function, x + h, 3)) for h in (1e-5, -1e-5))
    assert_allclose(differentiate(function, x, 4)[1:], (above - below) / 2e-5, rtol=1e-7)


def test_families_load_no_heavy_library():
    loaded = "'statsmodels' in sys.modules, 'scipy.stats' in sys.modules"
    code = f"import sys, pygam_direct.families; print({loaded})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "False",
        "False",
    ]
