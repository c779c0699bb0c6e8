"""The gradient and Hessian of every criterion, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg
from pygam_direct.linalg.symmetric import Bordered
from tests.fitting.problems import jet_at, objective_of, simulate

ADDITIVE = 'y ~ s(x, k=6) + s(z, bs="cr", k=5) + offset(u / 10)'
ORDINARY = [
    pg.gaussian(),
    pg.gaussian(link="log"),
    pg.binomial(),
    pg.binomial(link="probit"),
    pg.binomial(link="cloglog"),
    pg.binomial(link="cauchit"),
    pg.poisson(),
    pg.poisson(link="sqrt"),
    pg.Gamma(),
    pg.Gamma(link="log"),
    pg.Gamma(link="identity"),
    pg.inverse_gaussian(link="log"),
    pg.quasipoisson(),
    pg.quasibinomial(link="probit"),
    pg.quasi(link="log", variance="mu"),
    pg.negbin(theta=3),
    pg.Tweedie(p=1.4),
]
OWN_PARAMETERS = [
    pg.nb(),
    pg.nb(link="sqrt"),
    pg.tw(),
    pg.betar(),
    pg.scat(),
    pg.ocat(R=4),
    pg.ziP(),
]
CASES = [
    (family, method)
    for family in ORDINARY
    for method in ("GCV.Cp", "GACV.Cp", "REML", "ML")
]
CASES += [(family, method) for family in OWN_PARAMETERS for method in ("REML", "ML")]


def label(value):
    return f"{value.name}-{value.link.name}" if hasattr(value, "link") else None


def assert_exact(objective, x, step=1e-4):
    x = x + 0.3 * np.sin(np.arange(len(x)) + 1)
    _, gradient, hessian = jet_at(objective, x)
    pairs = [
        (jet_at(objective, x + move), jet_at(objective, x - move))
        for move in step * np.eye(len(x))
    ]
    slopes = [(up.value - down.value) / (2 * step) for up, down in pairs]
    curvatures = [(up.gradient - down.gradient) / (2 * step) for up, down in pairs]
    assert_allclose(gradient, slopes, atol=1e-6 * np.abs(gradient).max())
    assert_allclose(hessian, curvatures, atol=1e-6 * np.abs(hessian).max())


@pytest.mark.parametrize(("family", "method"), CASES, ids=label)
def test_every_family_and_criterion(family, method):
    assert_exact(
        *objective_of(
            ADDITIVE, simulate(family.name), family, method, gamma=1.3, weights="w"
        )
    )


@pytest.mark.parametrize("solver", ["auto", "qr", "cholesky"])
@pytest.mark.parametrize("method", ["GCV.Cp", "REML", "ML"])
@pytest.mark.parametrize(
    "terms",
    [
        "te(x, z, k=4)",
        's(x, bs="ad", k=12, m=3)',
        "s(x, k=5, id=1) + s(z, k=5, id=1) + s(u, k=5, sp=2)",
    ],
)
def test_overlapping_linked_and_fixed_penalties(terms, method, solver):
    assert_exact(
        *objective_of(
            f"y ~ {terms}", simulate("Gamma"), pg.Gamma(link="log"), method, solver=solver
        )
    )


@pytest.mark.parametrize(
    ("family", "method"),
    [
        (f, m)
        for f in (pg.gaussian(), pg.poisson(), pg.Gamma(link="log"))
        for m in ("GACV.Cp", "REML", "ML")
    ]
    + [(pg.nb(), "REML"), (pg.tw(), "ML")],
    ids=label,
)
def test_eliminating_a_large_random_effect_changes_no_number(family, method):
    formula = 'y ~ s(z, k=5) + s(g, u, bs="re") + s(x, bs="ad", k=10, m=3)'
    data = simulate(family.name, 600, groups=130)
    objective, x = objective_of(formula, data, family, method)
    assert isinstance(objective.guide.information.matrix, Bordered)
    plain = objective_of(formula, data, family, method, solver="cholesky")[0]
    assert isinstance(plain.guide.information.matrix, np.ndarray)
    for ours, theirs in zip(jet_at(objective, x), jet_at(plain, x), strict=True):
        assert_allclose(ours, theirs, atol=1e-9 * np.abs(theirs).max())


@pytest.mark.parametrize("terms", ["te(x, z, k=4)", 's(x, bs="ad", k=12, m=2)'])
@pytest.mark.parametrize("gap", [1e8, 1e16, 1e24])
def test_reml_is_accurate_when_overlapping_penalties_differ_hugely(terms, gap):
    data = simulate("poisson")
    scores = [
        pg.gam(f"y ~ {terms}", data, pg.poisson, method="REML", sp=[0.1, size])
        for size in (1e13, gap * 1e5)
    ]
    # The larger penalty has done all its work by then, so the score has reached its limit.
    assert scores[1].score == pytest.approx(scores[0].score, abs=1e-6)
    assert scores[1].edf_total == pytest.approx(scores[0].edf_total, abs=1e-6)
