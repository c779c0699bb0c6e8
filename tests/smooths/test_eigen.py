"""The iterative eigensolvers and piecewise polynomials, against textbook formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct.frame.columns import Numeric
from pygam_direct.linalg.algebra import locate
from pygam_direct.linalg.eigen import dense_eigenpairs, lanczos
from pygam_direct.smooths.bases.odd_power import OddPowerBasis
from pygam_direct.smooths.bases.radial import PowerKernel, RadialBasis, squared_distances

rng = np.random.default_rng(0)
LINES = {
    "uniform": rng.random(400),
    "even": np.arange(365.0),
    "skewed": rng.lognormal(0, 1.5, 400),
    "two clumps": np.r_[rng.random(150), 30 + rng.random(150)],
}
PLANES = {
    "uniform": rng.random((500, 2)),
    "square grid": np.indices((22, 22)).reshape(2, -1).T / 22,
    "cubic grid": np.indices((8, 8, 8)).reshape(3, -1).T / 8,
}


def kernel_matrix(power, points):
    return PowerKernel(power, 1.0)(squared_distances(points, points))


def assert_eigenpairs(found, matrix, count):
    every = np.linalg.eigvalsh(matrix)
    rounding = 1e-13 * np.abs(every).max()
    assert_allclose(
        found.values,
        np.sort(every[np.argsort(-np.abs(every))[:count]])[::-1],
        rtol=1e-9,
        atol=rounding,
    )
    assert_allclose(found.vectors.T @ found.vectors, np.eye(count), atol=1e-12)
    assert_allclose(found.products, matrix @ found.vectors, atol=rounding)
    residuals = np.linalg.norm(
        matrix @ found.vectors - found.vectors * found.values, axis=0
    )
    assert (residuals < 2e-9 * np.abs(found.values) + rounding).all()


@pytest.mark.parametrize("name", LINES)
@pytest.mark.parametrize(("power", "count"), [(1, 10), (3, 3), (3, 10), (3, 40), (5, 12)])
def test_one_covariate(name, power, count):
    x = np.sort(LINES[name]) - LINES[name].mean()
    found = OddPowerBasis.eigenpairs(PowerKernel(power, 0.5), x[:, None], count)
    assert_eigenpairs(found, 0.5 * np.abs(x[:, None] - x) ** power, count)


@pytest.mark.parametrize("name", PLANES)
@pytest.mark.parametrize("count", [5, 30, 100])
def test_several_covariates_with_repeated_eigenvalues(name, count):
    points = PLANES[name]
    matrix = kernel_matrix(4 - points.shape[1], points)
    assert_eigenpairs(dense_eigenpairs(np.tril(matrix), count), matrix, count)


@pytest.mark.parametrize(
    "matrix", [np.eye(300), np.ones((300, 300)), np.diag(np.linspace(1, 1.001, 600))]
)
def test_matrices_that_break_or_stall_the_iteration(matrix):
    assert_eigenpairs(dense_eigenpairs(matrix, 12), matrix, 12)


@pytest.mark.parametrize("name", LINES)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_piecewise_polynomials_equal_the_kernel_sums(build, name, order):
    x = LINES[name]
    basis = build(f"s(v, m={order}, k=8)", {"v": x})[0].margins[0].basis
    at = [Numeric(np.r_[x, np.linspace(x.min() - 0.1, x.max() + 0.1, 1500)])]
    assert_allclose(
        basis.evaluate(at), RadialBasis(**vars(basis)).evaluate(at), rtol=1e-6, atol=1e-6
    )


@pytest.mark.parametrize("count", [0, 5, 63, 64, 500])
def test_locate_is_searchsorted(count):
    breaks, x = (
        np.arange(float(count)),
        np.random.default_rng(0).integers(-4, 2 * count + 4, 3000) / 2,
    )
    assert (locate(breaks, x) == breaks.searchsorted(x)).all()


@pytest.mark.parametrize("jitter", [0, 1e-8])
def test_one_starting_vector_never_drops_a_repeated_eigenvalue(jitter):
    points = np.indices((6, 6, 6)).reshape(3, -1).T + jitter * np.random.default_rng(
        1
    ).normal(size=(216, 3))
    matrix = kernel_matrix(3, points)
    results = {
        count: lanczos(lambda rows: rows @ matrix, len(matrix), count, probe=True)
        for count in range(2, 40)
    }
    accepted = {count: found for count, found in results.items() if found}
    assert 0 < len(accepted) < len(results)
    sizes = np.sort(np.abs(np.linalg.eigvalsh(matrix)))[::-1]
    for count, found in accepted.items():
        assert_allclose(np.sort(np.abs(found.values))[::-1], sizes[:count], rtol=1e-8)


@pytest.mark.parametrize(("name", "width"), [("square grid", 3), ("cubic grid", 8)])
def test_several_starting_vectors_reach_repeated_eigenvalues(name, width):
    matrix = kernel_matrix(4 - PLANES[name].shape[1], PLANES[name])
    found = lanczos(lambda rows: rows @ matrix, len(matrix), 30, width=width)
    assert_eigenpairs(found, matrix, 30)
