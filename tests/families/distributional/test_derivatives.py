"""Every derivative of every family, against finite differences of the one below it."""

import inspect
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct.families import Observations, distributional
from pygam_direct.families.distributional import derivatives, multinom

STEP = 2e-4


def differences(function, eta):
    """The five-point derivative in each predictor, along a new axis before the rows."""
    columns = []
    for unit in np.eye(len(eta))[:, :, None]:
        near = function(eta + STEP * unit) - function(eta - STEP * unit)
        far = function(eta + 2 * STEP * unit) - function(eta - 2 * STEP * unit)
        columns.append((8 * near - far) / (12 * STEP))
    return np.stack(columns, axis=-2)


def agree(actual, expected):
    assert np.isfinite(actual).all()
    assert_allclose(actual, expected, rtol=1e-7, atol=1e-8)


def probes(eta):
    rng = np.random.default_rng(1)
    leverage = rng.normal(size=(len(eta), *eta.shape))
    return rng.normal(size=(3, *eta.shape)), leverage + leverage.swapaxes(0, 1)


def test_every_family_is_among_the_cases(every_case):
    exported = (getattr(distributional, name) for name in distributional.__all__)
    constructors = {item.__name__ for item in exported if inspect.isfunction(item)}
    assert constructors - {"where"} <= {family.name for family in every_case}


def test_working(case):
    family, data, eta = case

    def losses(eta):
        return family.losses(data.y, eta, 0).value * data.weights

    working = family.working(data, eta)
    assert working.loss == pytest.approx(losses(eta).sum(), rel=1e-13)
    agree(working.slope, differences(losses, eta))
    agree(working.curvature, differences(lambda eta: family.working(data, eta).slope, eta))


def test_weight_derivatives(case):
    family, data, eta = case
    directions, leverage = probes(eta)

    def first_order(eta):
        return family.weight_derivatives(data, eta, directions, leverage, False)

    third = differences(lambda eta: family.working(data, eta).curvature, eta)
    both = family.weight_derivatives(data, eta, directions, leverage, True)
    agree(both.slopes, np.einsum("abcn,mcn->mabn", third, directions))
    agree(both.pull, np.einsum("abcn,abn->cn", third, leverage))
    agree(both.bend, differences(lambda eta: first_order(eta).pull, eta))
    slopes, pull, bend = first_order(eta)
    agree(pull, both.pull)
    assert slopes is None
    assert bend is None


def test_response_jacobian(case):
    family, _, eta = case
    agree(family.response_jacobian(eta), differences(family.response, eta))


def test_blocks_of_rows_change_nothing(case, monkeypatch):
    family, data, eta = case

    def everything():
        higher = family.weight_derivatives(data, eta, *probes(eta), True)
        return [*family.working(data, eta), *higher]

    whole = everything()
    monkeypatch.setattr(derivatives, "BLOCK", 17)
    for actual, expected in zip(everything(), whole, strict=True):
        agree(actual, expected)


def test_expected_weights_are_the_variance_of_the_slope(typical):
    family, centre = typical
    count = 20_000
    eta = np.repeat(centre, count, axis=1)
    y = family.distribution(eta).draw(np.random.default_rng(2))
    data = Observations(y, np.ones(count))
    slope = family.working(data, eta).slope
    expected = family.expected(data, eta)
    assert np.linalg.eigvalsh(expected[..., :100].T).min() > -1e-12
    if family.name == "shash":
        expected[3, 3] -= 2 * family.phiPen
    gap = slope[:, None] * slope - expected
    error = gap.std(axis=-1) / np.sqrt(count)
    assert (np.abs(gap.mean(axis=-1)) <= 4 * error + 1e-12).all()


def test_many_classes_need_memory_only_for_pairs():
    size = 30
    eta = np.random.default_rng(3).normal(size=(size, 100))
    data = Observations(np.arange(100.0) % size, np.ones(100))
    directions, leverage = probes(eta)
    tracemalloc.start()
    multinom(K=size).weight_derivatives(data, eta, directions, leverage, True)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < size * leverage.nbytes / 2
