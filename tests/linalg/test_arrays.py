"""Products by panels, against the textbook's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct.linalg.arrays import cross_products, quadratic_forms

WIDTHS = [0, 1, 20, 21, 77, 170]


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("count", [0, 1, 3])
def test_cross_products_with_weights_of_either_sign(width, count):
    rng = np.random.default_rng(width)
    X = rng.normal(size=(50, width))
    weights = rng.normal(size=(count, 50))
    expected = np.einsum("ia,ki,ib->kab", X, weights, X)
    assert_allclose(cross_products(X.T, weights), expected, atol=1e-12)


@pytest.mark.parametrize("width", WIDTHS)
def test_quadratic_forms(width):
    rng = np.random.default_rng(width)
    X = rng.normal(size=(50, width))
    half = rng.normal(size=(width, width))
    A = half + half.T
    assert_allclose(quadratic_forms(X.T, A), (X @ A @ X.T).diagonal(), atol=1e-10)
