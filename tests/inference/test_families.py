"""Working residuals and variance components, with other links and families."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg

HERE = Path(__file__).parent
DATA = pd.read_csv(HERE / "diagnostics.csv")
CASES = {
    f"{c['family']}-{c['arguments']['link']}": c
    for c in json.loads((HERE / "families.json").read_text())
}


@cache
def fitted(name):
    case = CASES[name]
    return pg.gam(
        case["formula"],
        DATA,
        getattr(pg, case["family"])(**case["arguments"]),
        method="REML",
    )


@pytest.mark.parametrize("name", CASES)
def test_working_residuals_equal_mgcv(name):
    assert_allclose(
        fitted(name).residuals("working")[:20], CASES[name]["working"], rtol=1e-3, atol=1e-4
    )


@pytest.mark.parametrize("name", CASES)
def test_variance_components_equal_mgcv(name):
    assert_allclose(
        fitted(name).variance_components(), CASES[name]["components"], rtol=1e-3
    )


def test_components_have_no_limits_without_a_likelihood_for_their_parameter():
    by_gcv = pg.gam("y ~ s(x) + s(z)", DATA).variance_components()
    assert by_gcv.index.tolist() == ["s(x)", "s(z)", "scale"]
    assert by_gcv.isna().all().tolist() == [False, True, True]
    held = pg.gam("y ~ s(x, sp=0.1) + s(z)", DATA, method="REML").variance_components()
    assert np.isnan(held["lower"]).tolist() == [True, False, False]
