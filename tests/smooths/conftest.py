import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import Categorical, Numeric
from pygam_direct.smooths.build import build_smooths

RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())
CASES = {
    "basis_case": "bases",
    "small_k_case": "small_k",
    "fit_case": "fits",
    "free_fit_case": "free_fits",
}


def pytest_generate_tests(metafunc):
    for name, key in CASES.items():
        if name in metafunc.fixturenames:
            metafunc.parametrize(
                name, RECORDED[key], ids=[case["terms"] for case in RECORDED[key]]
            )


@pytest.fixture(scope="session")
def neighbours():
    return RECORDED["neighbours"]


@pytest.fixture(scope="session")
def table():
    """The recorded data, as a user would pass them."""
    arrays = {name: np.array(values) for name, values in RECORDED["data"].items()}
    return {**arrays, "stage": pd.Categorical(arrays["stage"], ordered=True)}


@pytest.fixture(scope="session")
def columns():
    """The recorded data, as a model frame."""
    result = {}
    for name, values in RECORDED["data"].items():
        if isinstance(values[0], str):
            levels, codes = np.unique(values, return_inverse=True)
            result[name] = Categorical(
                codes, tuple(levels.tolist()), ordered=name == "stage"
            )
        else:
            result[name] = Numeric(np.array(values, dtype=float))
    return result


@pytest.fixture(scope="session")
def build(columns, neighbours):
    """The smooths of a right-hand side. ``data`` adds or replaces numeric columns."""

    def build(terms, data=None, *, whole=False, **options):
        given = {
            k: Numeric(v.astype(float)) if isinstance(v, np.ndarray) else v
            for k, v in (data or {}).items()
        }
        if "mrf" in terms:
            options.setdefault("neighbours", {"region": neighbours})
        built = build_smooths(
            parse(f"y ~ {terms}").predictor, {**columns, **given}, **options
        )
        return built if whole else [item.smooth for item in built]

    return build
