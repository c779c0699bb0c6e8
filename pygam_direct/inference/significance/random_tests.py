"""The test that a fully penalised term is zero (Wood 2013b).

Write j for the term, and o for the other random effects, which are integrated out:
H⁺ = H + H·ₒ Sₒₒ⁻¹ Hₒ·. Drop o from H⁺ + S, and let C be the Schur complement that leaves j.
The statistic is βⱼᵀCβⱼ/φ, and its null distribution is a sum of χ²₁ variables, weighted by
the eigenvalues of CW, where W = (G⁻¹H⁺G⁻¹)ⱼⱼ.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...design.coordinates import Section
from ...design.levels import level_width
from ...linalg.algebra import row_blocks
from ...linalg.arrays import Array, Index, symmetric_root
from ...linalg.symmetric import Bordered, Symmetric, block
from ..dependence import DependentPosterior
from ..model import Model
from ..posterior import SOLVED_AT_ONCE, Posterior
from ..seeds import generator
from .marginal import MarginalTerm

COUNTED = 1e-12
"""Eigenvalues below this share of the largest do not count toward a rank."""

H_ROUNDING = 1e-15
"""The error of an entry of H, relative to its diagonal."""

SPANNED = 1e-9
"""A cross product of columns of unit length has a rank of its eigenvalues above this."""

MOST_EXACT = 400
"""In a sparse block, a term with more coefficients has its null distribution estimated."""

PROBE_ERROR = 0.03
"""The error allowed in the null mean: in its standard deviations, or as a share of the
distance from it to the statistic if that is more."""

LEAST_PROBES = 8
"""Before their own spread is trusted."""

MOST_PROBES = 256
"""They leave an error of a sixteenth of a standard deviation, at worst."""

PROBED_AT_ONCE = 2**15
"""Entries of a batch of probes."""

SHIFT_WEIGHT = 1e-4
"""A constant is stood in for by a χ² with this share of the main weight."""


class NullTest(NamedTuple):
    """Statistics, whose p-values are to be averaged, and their null distribution."""

    ref_df: float
    statistics: list[float]
    weights: Array
    dof: Array
    """The distribution is the sum of χ² variables with these weights and these dof."""


def as_random_effect(model: Model, label: str) -> NullTest:
    """The likelihood-ratio test of a term."""
    posterior = model.posterior
    coordinates = posterior.coordinates
    section = coordinates.of(label)
    others = np.zeros(len(posterior.beta), bool)
    for smooth in model.terms.smooths:
        if smooth.bs == "re" and smooth.label != label:
            others[coordinates.of(smooth.label).internal] = True
    others &= posterior.penalty.diagonal > 0
    scale = max(model.scale, np.finfo(float).tiny)
    if isinstance(posterior, DependentPosterior):
        return _with_eigenvalues(_with_dependence(posterior, section, others), scale)
    if not coordinates.groups:
        return _with_eigenvalues(_by_square_roots(posterior, section, others), scale)
    if not others.any() and _has_small_covariance(posterior, section):
        return _with_eigenvalues(_by_covariance(posterior, section), scale)

    term = MarginalTerm(posterior, section.internal, others)
    if section.group is None or len(section.index) <= MOST_EXACT:
        return _with_eigenvalues(_by_products(term), scale)
    statistic = term.wald() / scale
    deviations = np.sqrt(posterior.inverse_diagonal[section.internal])
    weights, dof = _matched(*_power_sums(term, deviations, statistic))
    rank = _rank(posterior, section, level_width(model.terms.smooth(label)))
    return NullTest(rank, [statistic], weights, dof)


class _Exact(NamedTuple):
    """The test in full."""

    wald: float  # βⱼᵀCβⱼ
    product: Array  # RWRᵀ, where RᵀR = C
    rounding: float  # the error of its eigenvalues


def _with_eigenvalues(exact: _Exact, scale: float) -> NullTest:
    values = np.linalg.eigvalsh((exact.product + exact.product.T) / 2)
    values = values[values > max(COUNTED * values[-1], exact.rounding, 0)]
    if not len(values):
        values = np.ones(1)
    return NullTest(len(values), [exact.wald / scale], values, np.ones(len(values)))


def _rounding(smoother: Array, H: Symmetric) -> float:
    """H is rounded, and a weak penalty magnifies that in directions that no row sees."""
    reach = np.abs(smoother) @ np.sqrt(np.abs(H.diagonal()))
    return H_ROUNDING * float(reach @ reach)


def _by_products(term: MarginalTerm) -> _Exact:
    """For a small term of a model with a sparse block."""
    H = term.posterior.H
    size = term.own.stop - term.own.start
    batches = list(row_blocks(size, len(H), SOLVED_AT_ONCE))
    C = np.vstack([term.precision(np.eye(size)[batch]) for batch in batches])
    root = symmetric_root((C + C.T) / 2)
    product = np.empty((size, size))
    rounding = 0.0
    for batch in batches:
        smoother = term.solved(root[batch])
        product[batch] = term.spread_solved(smoother) @ root.T
        rounding += _rounding(smoother, H)
    return _Exact(term.wald(), product, rounding)


def _by_square_roots(posterior: Posterior, section: Section, others: Index) -> _Exact:
    """For a dense model, however ill-conditioned."""
    if not others.any():
        return _by_covariance(posterior, section)
    factor = posterior.factor
    H = np.asarray(posterior.H)
    free = factor.freedom > 0
    own = section.index[free[section.internal]]
    through_others = H[others] / np.sqrt(posterior.penalty.diagonal[others])[:, None]
    rest = np.setdiff1d(np.flatnonzero(free & ~others), own)
    stacked = np.vstack([symmetric_root(H), through_others, posterior.penalty.root()])
    R = np.asarray(np.linalg.qr(stacked[:, np.append(rest, own)], mode="r"))
    root = R[len(rest) :, len(rest) :]
    scores = root @ posterior.beta[own]
    smoother = factor.colour(root @ factor.root_rows(own))
    noise = smoother @ through_others.T
    product = smoother @ H @ smoother.T + noise @ noise.T
    return _Exact(float(scores @ scores), product, _rounding(smoother, H))


def _has_small_covariance(posterior: Posterior, section: Section) -> bool:
    """Whether it can be held as rows of P, and no constraint makes it singular."""
    size = len(section.index)
    is_free = (posterior.factor.freedom[section.internal] == 1).all()
    return is_free and size <= MOST_EXACT and size * len(posterior.beta) <= SOLVED_AT_ONCE


def _by_covariance(posterior: Posterior, section: Section) -> _Exact:
    """With no other random effect, C is the inverse of the term's covariance."""
    factor = posterior.factor
    own = section.index[factor.freedom[section.internal] > 0]
    rows = factor.root_rows(own)
    root = linalg.solve_triangular(np.linalg.qr(rows.T, mode="r"), np.eye(len(own))).T
    scores = root @ posterior.beta[own]
    smoother = factor.colour(root @ rows)
    product = smoother @ posterior.H @ smoother.T
    return _Exact(float(scores @ scores), product, _rounding(smoother, posterior.H))


def _with_dependence(
    posterior: DependentPosterior, section: Section, others: Index
) -> _Exact:
    """The same with C the inverse of the term's covariance, for dependent rows."""
    fitted = posterior.independent.factor
    own = section.index[fitted.freedom[section.internal] > 0]
    R = np.linalg.qr(posterior.factor.root_rows(own).T, mode="r")
    # The other random effects reach this term through G⁻¹H = I − G⁻¹S.
    leaks = fitted.colour(fitted.root_rows(own))[:, others]
    leaks *= np.sqrt(posterior.inflation * posterior.penalty.diagonal[others])
    columns = np.column_stack([posterior.beta[own], posterior.sampling_root[own], leaks])
    scores, noise = np.split(linalg.solve_triangular(R, columns, trans="T"), [1], axis=1)
    return _Exact(float(np.sum(scores**2)), noise @ noise.T, rounding=0.0)


def _power_sums(term: MarginalTerm, deviations: Array, statistic: float) -> Array:
    """tr CW, tr (CW)² and tr (CW)³, by random signs (Hutchinson 1989).

    On the scale of the coefficients' ``deviations``, CW is nearly diagonal for a random
    effect, and few probes are needed.
    """
    rng = generator(None)
    deviations = np.where(deviations > 0, deviations, 1)
    batch = min(max(PROBED_AT_ONCE // len(deviations), 1), LEAST_PROBES)
    samples = np.empty((0, 3))
    while len(samples) < MOST_PROBES:
        signs = rng.choice([-1.0, 1.0], (batch, len(deviations)))
        left = term.precision(signs * deviations)
        right = [term.spread(signs / deviations)]
        for _ in range(2):
            right.append(term.spread(term.precision(right[-1])))
        samples = np.vstack([samples, np.einsum("ij,kij->ik", left, right)])

        first, second, _ = samples.mean(axis=0)
        null_sd = math.sqrt(2 * abs(second))
        one_error = samples[:, 0].std() if len(samples) >= LEAST_PROBES else null_sd
        allowed = PROBE_ERROR * max(null_sd, abs(statistic - first))
        if one_error / math.sqrt(len(samples)) <= allowed:
            break
    return samples.mean(axis=0)


def _matched(first: float, second: float, third: float) -> tuple[Array, Array]:
    """A shifted χ² whose first three cumulants are those of these power sums."""
    if min(first, second) <= 0:
        return np.ones(1), np.ones(1)
    # Positive eigenvalues make this at least second/first; an estimate may fall short.
    weight = max(third / second, second / first)
    dof = second / weight**2
    shift = first - weight * dof
    if shift <= 0:
        return np.array([weight]), np.array([dof])
    tiny = SHIFT_WEIGHT * weight
    return np.array([weight, tiny]), np.array([dof, shift / tiny])


def _rank(posterior: Posterior, section: Section, width: int) -> int:
    """Of CW: that of the term's columns, less what they share with unpenalised ones."""
    H = posterior.H
    assert isinstance(H, Bordered)
    penalties = posterior.coordinates.penalties
    own = section.index.reshape(-1, width) - H.dense_size
    blocks = H.entries[H.sparsity.locate(own[:, :, None], own[:, None, :])]
    lengths = np.sqrt(blocks.diagonal(axis1=1, axis2=2))[:, :, None]
    lengths = np.where(lengths > 0, lengths, 1)
    values, vectors = np.linalg.eigh(blocks / lengths / lengths.swapaxes(1, 2))
    spanned = values > SPANNED

    unpenalised = penalties.dense_part.null_space.coefficients
    sides = vectors.swapaxes(1, 2) @ (H.border[:, unpenalised][own] / lengths)
    projections = sides[spanned] / np.sqrt(values[spanned])[:, None]
    gram = block(H, unpenalised)
    norms = np.sqrt(gram.diagonal())
    left = (gram - projections.T @ projections) / norms / norms[:, None]
    shared = int(np.count_nonzero(np.linalg.eigvalsh(left) <= SPANNED))
    is_centred = section.transform is not None  # which takes the constant in any case
    return int(np.count_nonzero(spanned) - max(shared, is_centred))
