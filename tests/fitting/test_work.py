"""Speed comes from few steps and few passes over the rows, so their counts are held."""

import tracemalloc

import numpy as np
import pytest

import pygam_direct as pg
from benchmarks.peers import fit_ours
from benchmarks.workloads import Workload, additive
from pygam_direct.smooths.bases.radial_knots import MOST_KNOTS

GROUPS = (*additive(2), ("re", "g"))


@pytest.mark.parametrize(
    ("work", "outer", "inner", "passes"),
    [
        (Workload("small", 400, additive(4, "tp"), "binomial", "GCV.Cp"), 7, 19, 30),
        (Workload("small", 400, additive(4), "poisson"), 3, 6, 15),
        (Workload("normal", 400, additive(4), "gaussian"), 3, 6, 4),
        (Workload("theta", 2000, additive(4), "nb"), 6, 13, 36),
        (
            Workload("tensor", 20_000, (("te", "x1", "x2"), ("cr", "x3")), "binomial"),
            2.5,
            4,
            11,
        ),
        (Workload("groups", 4000, GROUPS, "poisson"), 4.5, 9, 21),
        (Workload("rounded", 200_000, additive(4), "binomial", function="bam"), 2, 4, 10),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_mean_counts(work, outer, inner, passes):
    found = [fit_ours(work, work.sample(seed)).convergence for seed in range(work.repeats)]
    assert all(each.converged for each in found)
    counts = np.mean(
        [(each.iterations, each.inner_iterations, each.passes) for each in found], axis=0
    )
    assert (counts <= [outer, inner, passes]).all(), counts


def peak_bytes(work):
    frame = work.sample(0)
    tracemalloc.start()
    try:
        size = len(fit_ours(work, frame).params)
        return tracemalloc.get_traced_memory()[1], 8 * work.rows * size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("terms", [additive(4, "tp"), (("te", "x1", "x2"),)])
def test_gam_takes_at_most_four_model_matrices(terms):
    peak, matrix = peak_bytes(Workload("dense", 20_000, terms, "binomial"))
    assert peak < 4 * matrix


def test_a_surface_takes_its_kernel_matrix_besides():
    peak, matrix = peak_bytes(
        Workload("surface", 20_000, (("tp", "x1", "x2"),), "binomial")
    )
    assert peak < 8 * MOST_KNOTS**2 + 2 * matrix


def test_a_large_random_effect_is_never_expanded():
    peak, matrix = peak_bytes(Workload("groups", 50_000, GROUPS, "poisson"))
    assert peak < matrix / 4


def test_a_result_does_not_keep_the_model_matrix():
    frame = Workload("dense", 20_000, additive(4), "poisson").sample(0)
    tracemalloc.start()
    model = pg.gam("y ~ s(x1, k=30) + s(x2, k=30)", frame, pg.poisson)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 8 * len(frame) * len(model.params) / 2
