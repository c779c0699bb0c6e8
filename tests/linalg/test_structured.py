"""Every answer of the structured factor, against the inverse of the matrix in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse

from pygam_direct.linalg.factor import CrossProduct
from pygam_direct.linalg.laplacian import Laplacian
from pygam_direct.linalg.penalties import Field, Penalties
from pygam_direct.linalg.solvers import solver_for
from pygam_direct.linalg.symmetric import Bordered, Sparsity, block
from pygam_direct.linalg.total_penalty import TotalPenalty

ROWS = 2500


def grid_pairs(side):
    cells = np.arange(side**2).reshape(side, side)
    across = np.column_stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()])
    return np.vstack([across, np.column_stack([cells[:-1].ravel(), cells[1:].ravel()])])


def groupings(name, rng):
    """Each grouping's codes, levels and functions of a level; and the pairs of any map."""
    first = rng.integers(240, size=ROWS)
    return {
        "blocks": ([(first, 240, 2)], None),
        "nested": ([(first, 240, 1), (first // 3, 80, 2), (first // 30, 8, 3)], None),
        "crossed": ([(first, 240, 1), (rng.integers(160, size=ROWS), 160, 1)], None),
        "curves": ([(first % 45, 45, 5), (rng.integers(32, size=ROWS), 32, 5)], None),
        "chain": (
            [(first, 240, 2), ((first + rng.integers(2, size=ROWS)) % 240, 240, 1)],
            None,
        ),
        # The last five regions are islands.
        "map": ([(np.arange(ROWS) % 405, 405, 1), (first % 6, 6, 1)], grid_pairs(20)),
    }[name]


class Case:
    def __init__(self, name, dense_size):
        self.rng = rng = np.random.default_rng(0)
        parts, pairs = groupings(name, rng)
        Z = [
            (np.eye(levels)[codes][:, :, None] * rng.normal(1, 1, (ROWS, 1, width)))
            for codes, levels, width in parts
        ]
        Z = [columns.reshape(ROWS, -1) for columns in Z]
        owner = np.repeat(np.arange(len(Z)), [columns.shape[1] for columns in Z])
        self.X = np.hstack([rng.normal(size=(ROWS, dense_size)), *Z])
        self.r, self.size = dense_size, self.X.shape[1]
        owners = np.append(np.full(dense_size, len(Z)), owner)
        diagonals = (owners == np.arange(len(Z) + 1)[:, None]) * rng.random(self.size)
        self.S = np.array([np.diag(row) for row in diagonals])
        fields, self.basis = (), np.eye(self.size)
        if pairs is not None:
            field = Field(dense_size, Laplacian(405, pairs, 0.7, rng.random(405)), 0)
            fields, diagonals[0] = (field,), 0
            self.S[0] = 0
            self.S[0][field.columns, field.columns] = field.laplacian.sparse.toarray()
        penalties = Penalties(diagonals, (), fields, len(owner))
        if pairs is not None:
            self.basis = linalg.null_space(penalties.constraints)
        self.penalty = TotalPenalty(penalties, rng.uniform(0.5, 2, len(diagonals)))
        self.S *= self.penalty.sp[:, None, None]
        H = self.X.T @ self.X
        G = H + self.S.sum(axis=0)
        self.sparsity = Sparsity.of([np.nonzero(G[dense_size:, dense_size:])], owner)
        self.reduced = self.basis.T @ G @ self.basis
        self.V = self.basis @ np.linalg.inv(self.reduced) @ self.basis.T
        stored = self.bordered(H)
        self.factor = solver_for(stored).factor(CrossProduct(stored, None), self.penalty)

    def bordered(self, matrix):
        r, sparsity = self.r, self.sparsity
        entries = matrix[..., r + sparsity.rows, r + sparsity.columns]
        return Bordered(sparsity, matrix[..., :r, :r].copy(), matrix[..., r:, :r], entries)

    def assert_on_pattern(self, ours, matrix):
        theirs = self.bordered(matrix)
        for part in ("corner", "border", "entries"):
            assert_allclose(getattr(ours, part), getattr(theirs, part), atol=1e-10)


NAMES = ["blocks", "nested", "crossed", "curves", "chain", "map"]


@pytest.fixture(
    scope="module", params=[*((name, 4) for name in NAMES), ("nested", 0)], ids=str
)
def case(request):
    return Case(*request.param)


def test_solves_determinant_and_draws(case):
    factor, vectors = case.factor, case.rng.normal(size=(3, case.size))
    assert_allclose(factor.solve(vectors), vectors @ case.V, atol=1e-10)
    assert_allclose(factor.solve(vectors[0]), case.V @ vectors[0], atol=1e-10)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(case.reduced)[1])
    assert factor.rank == len(case.reduced) == pytest.approx(factor.freedom.sum())
    root = factor.colour(np.eye(factor.width))
    assert_allclose(root.T @ root, case.V, atol=1e-10)


def test_the_inverse_on_and_off_the_pattern(case):
    case.assert_on_pattern(case.factor.inverse(), case.V)
    rows = case.rng.normal(size=(40, case.size)) * (case.rng.random((40, case.size)) < 0.02)
    expected = ((rows @ case.V) * rows).sum(axis=1)
    for stored in (rows, sparse.csr_array(rows)):
        assert_allclose(case.factor.variances(stored), expected, atol=1e-10)
    index = np.append(case.rng.choice(np.arange(1, case.size), 30, replace=False), 0)
    root = case.factor.block_root(index)
    assert_allclose(root @ root.T, case.V[np.ix_(index, index)], atol=1e-10)


def test_traces_of_products(case):
    factor, V, X = case.factor, case.V, case.X
    moved = np.array([X.T * w @ X for w in case.rng.normal(size=(len(case.S), ROWS))])
    parts = factor.whiten_penalties(case.penalty)
    ours = parts + factor.whiten_matrices(case.bordered(moved))
    total, S = parts.combined(np.ones((1, len(case.S)))), case.S.sum(axis=0)
    products = V @ (moved + case.S)
    assert_allclose(ours.traces(), products.trace(axis1=1, axis2=2), atol=1e-9)
    assert_allclose(
        ours.dots(ours), np.einsum("kij,mji->km", products, products), atol=1e-9
    )
    triples = np.einsum("kij,mji->km", products, products @ V @ S)
    assert_allclose(ours.triple_dots(total), triples, atol=1e-6 * np.abs(triples).max())
    vector = case.rng.normal(size=case.size)
    image = factor.colour(ours.times(factor.whiten(vector)))
    assert_allclose(image, products @ V @ vector, atol=1e-9)
    case.assert_on_pattern(factor.inverse(total), V @ S @ V)
    assert_allclose(factor.shrinkage(case.penalty), (V @ S).diagonal(), atol=1e-10)
    twice = (V @ S @ V @ S).diagonal()
    assert_allclose(factor.shrinkage(case.penalty, total), twice, atol=1e-10)


def test_products_and_blocks_of_a_bordered_matrix(case):
    H = case.X.T @ case.X
    vectors, index = case.rng.normal(size=(2, case.size)), np.arange(0, case.size, 7)
    assert_allclose(vectors @ case.bordered(H), vectors @ H, atol=1e-9)
    assert_allclose(block(case.bordered(H), index), H[np.ix_(index, index)])


def test_an_indefinite_matrix_has_no_factor(case):
    stored = case.bordered(-case.X.T @ case.X)
    assert solver_for(stored).factor(CrossProduct(stored, None), case.penalty) is None


@pytest.mark.parametrize("centred", [False, True])
def test_a_laplacians_determinant_and_null_space(centred):
    centring = np.random.default_rng(1).random(28) if centred else None
    laplacian = Laplacian(28, np.vstack([grid_pairs(5), [25, 26]]), 1.7, centring)
    basis = linalg.null_space(centring[None]) if centred else np.eye(28)
    values, vectors = np.linalg.eigh(basis.T @ laplacian.sparse.toarray() @ basis)
    null = basis @ vectors[:, values < 1e-9]
    assert laplacian.rank == (values > 1e-9).sum()
    assert laplacian.log_determinant == pytest.approx(np.log(values[values > 1e-9]).sum())
    assert_allclose(
        laplacian.null_space.T @ laplacian.null_space, null @ null.T, atol=1e-12
    )
    root = laplacian.dense_root()
    assert_allclose(root.T @ root, laplacian.sparse.toarray(), atol=1e-12)
