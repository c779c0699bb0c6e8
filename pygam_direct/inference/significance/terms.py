"""Tests of coefficients and terms (Wood 2013a, 2013b)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from scipy import linalg

from ...design.coordinates import Section
from ...design.several import Constant
from ...linalg.arrays import Array, symmetric_root
from ...linalg.symmetric import block
from ..model import Model
from .marginal import MarginalTerm
from .random_tests import COUNTED, NullTest, as_random_effect
from .tails import weighted_chi2_tails

SMOOTH_COLUMNS = ["edf", "ref_df", "statistic", "p_value"]

MOST_TRUNCATED = 1000
"""The test of a term with a null space takes all its eigenvectors. A larger sparse term,
such as a map with islands, has the test of a random effect, which holds for it too."""


def critical_value(model: Model, alpha: float) -> float:
    """The two-sided critical value of the distribution that the coefficient table uses."""
    if model.scale_known:
        return float(-scipy.special.ndtri(alpha / 2))
    return float(-scipy.special.stdtrit(model.df_resid, alpha / 2))


def coefficient_table(model: Model) -> pd.DataFrame:
    """A z test of each parametric coefficient, or a t test if the scale is estimated."""
    terms = [t for t in model.terms.parametric.terms if not isinstance(t, Constant)]
    positions = model.terms.positions(term.label for term in terms)
    estimate = model.posterior.coefficients[positions]
    se = model.standard_errors[positions]
    statistic = estimate / se
    if model.scale_known:
        tail = scipy.special.ndtr(-abs(statistic))
    else:
        tail = scipy.special.stdtr(model.df_resid, -abs(statistic))
    table = {"estimate": estimate, "se": se, "statistic": statistic, "p_value": 2 * tail}
    return pd.DataFrame(table, index=[name for term in terms for name in term.names])


def parametric_table(model: Model) -> pd.DataFrame:
    """A Wald test for each parametric term: χ², or F where the scale is estimated."""
    rows = {}
    for term in model.terms.parametric.terms:
        if not term.variables:  # an intercept
            continue
        df, wald = _wald(model, term.label)
        if not df:
            rows[term.label] = (0, np.nan, np.nan)
        elif model.scale_known:
            rows[term.label] = (df, wald, scipy.special.chdtrc(df, wald))
        else:
            rows[term.label] = (
                df,
                wald / df,
                scipy.special.fdtrc(df, model.df_resid, wald / df),
            )
    dfs, statistics, p_values = np.reshape(list(rows.values()), (len(rows), 3)).T
    table = {"df": dfs.astype(int), "statistic": statistics, "p_value": p_values}
    return pd.DataFrame(table, index=list(rows))


def _wald(model: Model, label: str) -> tuple[int, float]:
    """The number of a term's coefficients that are estimated, and βᵀV⁻¹β."""
    posterior = model.posterior
    section = posterior.coordinates.of(label)
    if section.group is not None:
        term = MarginalTerm(
            posterior, section.internal, np.zeros(len(posterior.beta), bool)
        )
        return len(section.reported), term.wald() / _positive_scale(model)
    positions = model.terms.positions([label])
    root = posterior.root(positions)
    kept = root.any(axis=1)
    if not kept.any():
        return 0, np.nan
    R = np.linalg.qr(root[kept].T, mode="r")
    scores = linalg.solve_triangular(R, posterior.coefficients[positions[kept]], trans="T")
    return int(kept.sum()), float(scores @ scores) / _positive_scale(model)


def _positive_scale(model: Model) -> float:
    return max(model.scale, np.finfo(float).tiny)


def smooth_table(model: Model) -> pd.DataFrame:
    """A test that each smooth is zero."""
    labels = [smooth.label for smooth in model.terms.smooths]
    return pd.DataFrame(smooth_tests([model])[0], index=labels, columns=SMOOTH_COLUMNS)


def smooth_tests(models: Sequence[Model]) -> list[Array]:
    """For each model, a row of `SMOOTH_COLUMNS` for each smooth.

    The tails are most of the work, and are found for all the models together.
    """
    tables = []
    waiting = []
    for model in models:
        table = np.zeros((len(model.terms.smooths), len(SMOOTH_COLUMNS)))
        tables.append(table)
        residual_df = np.inf if model.scale_known else max(1, round(model.df_resid))
        for row, smooth in zip(table, model.terms.smooths, strict=True):
            section = model.posterior.coordinates.of(smooth.label)
            if not model.posterior.factor.freedom[section.internal].any():
                row[-1] = 1.0
                continue
            test = _null_test(model, smooth.label, section)
            statistic = sum(test.statistics) / len(test.statistics)
            if not model.scale_known:
                statistic /= test.ref_df  # F
            edf = max(model.posterior.edf[section.internal].sum(), 0.0)
            row[:-1] = (edf, test.ref_df, statistic)
            waiting.append((row, test, residual_df))
    if waiting:
        rows, tests, residual_dfs = zip(*waiting, strict=True)
        for row, p_value in zip(rows, _p_values(tests, residual_dfs), strict=True):
            row[-1] = p_value
    return tables


def _p_values(tests: Sequence[NullTest], residual_dfs: Sequence[float]) -> Array:
    """The mean of the tails at each test's statistics."""
    weights = np.zeros((max(len(test.weights) for test in tests), len(tests)))
    dof = np.zeros_like(weights)
    for j, test in enumerate(tests):
        weights[: len(test.weights), j] = test.weights
        dof[: len(test.weights), j] = test.dof
    counts = [len(test.statistics) for test in tests]
    owners = np.repeat(np.arange(len(tests)), counts)
    statistics = np.array([statistic for test in tests for statistic in test.statistics])
    residual_df = np.array(residual_dfs, float)[owners]
    tails = weighted_chi2_tails(statistics, weights[:, owners], dof[:, owners], residual_df)
    return np.bincount(owners, tails) / counts


def _null_test(model: Model, label: str, section: Section) -> NullTest:
    unpenalised = model.posterior.coordinates.penalties.null_space.support()
    is_too_large = section.group is not None and len(section.index) > MOST_TRUNCATED
    if unpenalised[section.internal].any() and not is_too_large:
        return _with_null_space(model, section)
    return as_random_effect(model, label)


def _with_null_space(model: Model, section: Section) -> NullTest:
    """A Wald test on the term's fitted values, truncated at a fractional rank k + ν."""
    posterior = model.posterior
    R = symmetric_root(block(posterior.H, section.index))
    root = posterior.factor.block_root(section.index)
    U, deviations, _ = np.linalg.svd(R @ root, full_matrices=False)
    rank = max(int((deviations**2 > COUNTED * deviations[0] ** 2).sum()), 1)
    scores = (R @ posterior.beta[section.internal]) @ U[:, :rank]
    u = scores / (deviations[:rank] * np.sqrt(_positive_scale(model)))

    ref_df = min(max(float(posterior.reference_df[section.internal].sum()), 1.0), rank)
    k = int(ref_df)
    nu = ref_df - k
    if nu == 0:
        return NullTest(ref_df, [float(u[:k] @ u[:k])], np.ones(1), np.array([k]))
    centre = float(u[:k] @ u[:k] + nu * u[k] ** 2)
    # The cross term has the sign of two eigenvectors, which is arbitrary; so both are used.
    cross = float(np.sqrt(2 * nu * (1 - nu)) * u[k - 1] * u[k])
    a = (1 + nu + np.sqrt(1 - nu**2)) / 2
    weights = np.array([1, a, 1 + nu - a])
    dof = np.array([k - 1, 1, 1])
    used = (dof > 0) & (weights > 0)
    return NullTest(ref_df, [centre + cross, centre - cross], weights[used], dof[used])
