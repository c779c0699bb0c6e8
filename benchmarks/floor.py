"""The time of the cross products that a fit's steps need, with nothing around them."""

from __future__ import annotations

import math
import timeit

import numpy as np
from scipy.linalg import blas
from threadpoolctl import threadpool_limits

from pygam_direct import GAMResults

from .workloads import LEVELS, Workload


def cross_products(model: GAMResults) -> int:
    """One XᵀWX for each pass, and one for each outer parameter of the last Hessian."""
    if model.family.quadratic:
        return 1
    parameters = len(model.sp) + len(model.family.parameters)
    return model.convergence.passes + parameters


def floor(work: Workload, model: GAMResults) -> float:
    """Seconds on one core: of dsyrk, or for bam of a bincount for each pair of terms."""
    rng = np.random.default_rng(0)
    if work.function == "bam":
        index, weights = rng.integers(1000, size=work.rows), rng.random(work.rows)
        calls, call = (
            math.comb(len(work.terms) + 1, 2),
            lambda: np.bincount(index, weights, 1000),
        )
    else:
        X = np.asfortranarray(
            rng.random((work.rows, len(model.params) - LEVELS * ("g" in work.covariates)))
        )
        calls, call = 1, lambda: blas.dsyrk(1.0, X, trans=1)
    with threadpool_limits(1):
        each = min(timeit.repeat(call, number=1, repeat=20))
    return each * calls * (cross_products(model) if work.task == "fit" else 1)
