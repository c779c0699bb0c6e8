"""A slow, literal version of Wood (2008), sections 3.1 to 3.3, as a second oracle.

It forms the n × n matrices and iterates under the expected weights, neither of which the
package does.
"""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg
from tests.fitting.problems import objective_of, simulate

LOG = (np.exp, lambda m: 1 / m, lambda m: -1 / m**2, lambda m: 2 / m**3)
SQRT = (
    np.square,
    lambda m: m**-0.5 / 2,
    lambda m: -(m**-1.5) / 4,
    lambda m: 3 * m**-2.5 / 8,
)


def literal(X, y, penalties, beta, link, power):
    """The gradients and Hessians of D and tr(A), where V(μ) = μ to the ``power``."""
    eta = X @ beta
    mu = link[0](eta)
    g1, g2, g3 = (derivative(mu) for derivative in link[1:])
    V, V1, V2 = (
        mu**power,
        power * mu ** (power - 1),
        power * (power - 1) * mu ** (power - 2),
    )
    w, z = V**-0.5 / g1, eta + g1 * (y - mu)
    c1, c2 = (y - mu) * g2 / g1, (y - mu) * (g3 / g1**2 - g2**2 / g1**3) - g2 / g1**2
    c3, c4 = (
        w**3 * (V1 * g1 + 2 * V * g2) / 2,
        w**3 * (V2 * g1 + 2 * g3 * V + 3 * g2 * V1) / (2 * g1),
    )
    WX = w[:, None] * X
    Gi = np.linalg.inv(WX.T @ WX + sum(penalties))
    B = Gi @ WX.T
    A, M = WX @ B, len(penalties)
    beta1, beta2, trace1, trace2 = (
        np.zeros((M, len(beta))),
        np.zeros((M, M, len(beta))),
        np.zeros(M),
        np.zeros((M, M)),
    )
    for _ in range(60):
        eta1, eta2 = beta1 @ X.T, beta2 @ X.T
        z1, w1 = c1 * eta1, -c3 * eta1
        z2 = c1 * eta2 + c2 * eta1[:, None] * eta1
        w2 = 3 / w * w1[:, None] * w1 - c3 * eta2 - c4 * eta1[:, None] * eta1
        zw1, zw2 = w1 * z + w * z1, w2 * z + w1[:, None] * z1 + z1[:, None] * w1 + w * z2
        T = [np.diag(row / w) for row in w1]
        B1 = [-2 * B @ T[k] @ A - Gi @ penalties[k] @ B + B @ T[k] for k in range(M)]
        A1 = [T[k] @ A + WX @ B1[k] for k in range(M)]
        Gi1 = [-2 * B @ T[k] @ B.T - Gi @ penalties[k] @ Gi for k in range(M)]
        for k, m in itertools.product(range(M), repeat=2):
            Tkm, S = np.diag(w2[k, m] / w - w1[k] * w1[m] / w**2), penalties[k]
            B2 = (
                -2 * (B1[m] @ T[k] @ A + B @ Tkm @ A + B @ T[k] @ A1[m])
                + B1[m] @ T[k]
                + B @ Tkm
            )
            B2 -= Gi1[m] @ S @ B + Gi @ S @ B1[m] + (k == m) * Gi @ S @ B
            beta2[k, m] = B2 @ (w * z) + B1[k] @ zw1[m] + B1[m] @ zw1[k] + B @ zw2[k, m]
            beta1[k], trace1[k] = B1[k] @ (w * z) + B @ zw1[k], np.trace(A1[k])
            trace2[k, m] = np.trace(Tkm @ A + T[k] @ A1[m] + T[m] @ WX @ B1[k] + WX @ B2)
    c = X.T @ (-2 * (y - mu) / (V * g1))
    e = 2 * (1 / (V * g1**2) + (y - mu) * (V1 * g1 + V * g2) / (V**2 * g1**3))
    return beta1, beta1 @ c, beta1 @ (X.T * e) @ X @ beta1.T + beta2 @ c, trace1, trace2


@pytest.mark.parametrize(
    ("family", "link", "power"),
    [
        (pg.poisson(), LOG, 1),
        (pg.Gamma(link="log"), LOG, 2),
        (pg.poisson(link="sqrt"), SQRT, 1),
    ],
)
def test_the_engine_gives_the_papers_derivatives(family, link, power):
    data = simulate(family.name, 70)
    objective, x = objective_of("y ~ s(x, k=6) + s(z, k=5)", data, family, "GCV.Cp")
    pieces = objective.at(x, objective.inner_fit(x, None, 1e-20), None, True).pieces
    trace = pieces.trace()
    deviance = pieces.deviance()
    X = objective.likelihood.rows.rows.blocks[0].matrix.transposed.T
    penalties = [np.diag(part) for part in pieces.fit.penalty.parts]
    expected = literal(X, data["y"].to_numpy(), penalties, pieces.beta, link, power)
    found = (
        pieces.directions,
        deviance.gradient,
        deviance.hessian,
        trace.gradient,
        trace.hessian,
    )
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, atol=1e-8 * np.abs(theirs).max())
