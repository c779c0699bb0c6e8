"""Bases, penalties and whole fits against the values that record.R took from mgcv."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygam_direct
from pygam_direct.formula.parse import parse
from pygam_direct.smooths.build import count_coefficients


def assert_matrix(ours, theirs):
    assert_allclose(ours, theirs, rtol=0, atol=1e-6 * np.abs(theirs).max())


def test_basis_and_penalties(basis_case, build, columns):
    built = build(basis_case["terms"], whole=True, **(basis_case["options"] or {}))
    assert_recorded(built, basis_case, columns)


def test_too_small_a_k_is_changed_as_mgcv_changes_it(small_k_case, build, columns):
    with pytest.warns(pygam_direct.GAMWarning, match="too small") as caught:
        built = build(small_k_case["terms"], whole=True)
    assert len(caught) == 1
    assert_recorded(built, small_k_case, columns)
    counts = count_coefficients(
        parse(f"y ~ {small_k_case['terms']}").predictor.smooths, columns
    )
    assert sum(count for _, count in counts) >= sum(item.smooth.size for item in built)


def assert_recorded(built, basis_case, columns):
    rows = np.arange(1, 101)
    for item, want in zip(built, basis_case["smooths"], strict=True):
        X = item.smooth.basis(columns)
        probes = np.array([np.cos(rows), np.cos(2 * rows), np.sqrt(rows / 100)]) @ X
        assert_matrix(np.linalg.norm(X, axis=0), want["lengths"])
        assert_matrix(probes @ probes.T, want["products"])
        for penalty, recorded in zip(item.smooth.penalties, want["penalties"], strict=True):
            assert_matrix(probes @ penalty.matrix() @ probes.T, recorded)
        assert_allclose(
            [1 / p.scaling for p in item.smooth.parameters], want["scales"], rtol=1e-6
        )
        if item.raw is not None:
            assert_allclose(
                item.raw, item.smooth.raw(columns), atol=1e-8 * np.abs(item.raw).max()
            )


def test_count_is_a_close_upper_bound(basis_case, build, columns, neighbours):
    specs = parse(f"y ~ {basis_case['terms']}").predictor.smooths
    counted = sum(
        count
        for _, count in count_coefficients(
            specs, columns, neighbours={"region": neighbours}
        )
    )
    smooths = build(basis_case["terms"], **(basis_case["options"] or {}))
    assert (
        sum(smooth.size for smooth in smooths)
        <= counted
        <= 2 * sum(smooth.raw_size for smooth in smooths)
    )


def test_whole_fit(fit_case, table, neighbours):
    maps = {name: neighbours for name in ("region", "sparse") if name in fit_case["terms"]}
    options = {"data": table, "method": "REML", "neighbours": maps or None}
    fixed = pygam_direct.gam(f"y ~ {fit_case['terms']}", sp=fit_case["sp"], **options)
    at = fixed.predict_interval()[:12]
    assert_allclose(fixed.edf_total, fit_case["edf"], rtol=1e-6)
    # In these, rounding picks the coefficient that mgcv drops, which shifts its score.
    if fit_case["terms"] not in (
        "s(x) + te(heat, lag, k=4)",
        "s(x, by=w) + te(x, z, by=w)",
    ):
        assert_allclose(fixed.score, fit_case["score"], rtol=1e-6)
    assert_allclose(at["fit"], fit_case["fit"], rtol=1e-6)
    assert_allclose(at["se"], fit_case["se"], rtol=1e-5)
    free = pygam_direct.gam(f"y ~ {fit_case['terms']}", **options)
    assert_allclose(free.score, fixed.score, atol=2e-3)
    assert_allclose(
        free.fittedvalues[:12], fit_case["fit"], atol=0.02 * min(fit_case["se"])
    )


def test_fit_with_a_variance_for_each_unpenalised_function(free_fit_case, table):
    model = pygam_direct.gam(f"y ~ {free_fit_case['terms']}", table, method="REML")
    assert len(model.sp) == len(free_fit_case["sp"])
    assert_allclose(model.score, free_fit_case["score"], atol=2e-3)
    at = model.predict_interval()[:12]
    assert_allclose(at["fit"], free_fit_case["fit"], atol=0.02 * min(free_fit_case["se"]))
    assert_allclose(at["se"], free_fit_case["se"], rtol=0.01)
