"""A fit depends on its arguments alone, and changes nothing outside itself."""

import pickle
import random
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pygam_direct import GAMError, bam, binomial, gam, nb, poisson
from pygam_direct.linalg.threads import single_threaded_blas

MODELS = [
    (gam, "y ~ s(x, z, k=12) + g", {"weights": "w"}),
    (gam, "count ~ s(x) + s(site, bs='re') + offset(log(w))", {"family": nb}),
    (gam, "cbind(hits, trials - hits) ~ te(x, z, k=rep(4, 2))", {"family": binomial}),
    (bam, "count ~ s(x) + poly(z, 2)", {"family": poisson, "bins": 20}),
    (bam, "y ~ s(x) + scale(z)", {"rho": 0.3}),
]


def numbers(case, data):
    fit, formula, options = case
    model = fit(formula, data, **options)
    results = (
        model.params,
        model.predict_interval(data),
        model.sample(draws=2),
        model.residuals("quantile"),
    )
    return np.concatenate(
        [np.ravel(result) for result in (*results, model.check().basis)]
    ).tobytes()


@pytest.fixture(scope="module")
def expected(clean):
    return [numbers(case, clean) for case in MODELS]


def blas_threads():
    return [
        library["num_threads"]
        for library in threadpool_info()
        if library["user_api"] == "blas"
    ]


def test_fits_repeat_exactly_and_leave_global_state_alone(clean, expected):
    def state():
        seeds = np.random.get_state(), random.getstate()  # noqa: NPY002
        arithmetic = np.geterr(), np.getbufsize()
        return pickle.dumps(seeds), arithmetic, list(warnings.filters), blas_threads()

    np.random.random()  # noqa: NPY002
    with threadpool_limits(2, "blas"), np.errstate(all="warn", under="ignore"):
        before = state()
        assert [numbers(case, clean) for case in MODELS] == expected
        for fit in (gam, bam):
            with pytest.raises(GAMError):
                fit("y ~ s(x, k=500)", clean)
        assert state() == before


def test_a_basis_from_a_subset_of_the_rows_repeats_exactly():
    data = pd.DataFrame(np.random.default_rng(0).random((2100, 3)), columns=["y", "x", "z"])
    first, second = (gam("y ~ s(x, z, k=8)", data).params for _ in range(2))
    assert first.tolist() == second.tolist()


@pytest.fixture
def two_threads():
    """From a thread that has ended, as threadpoolctl guards a live thread's limit."""
    with ThreadPoolExecutor(1) as setter:
        original = setter.submit(threadpool_limits, 2, "blas").result()
    yield blas_threads()
    with ThreadPoolExecutor(1) as setter:
        setter.submit(original.restore_original_limits).result()


def test_threads_do_not_disturb_each_other(clean, expected, two_threads):
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(5) as pool:
            assert (
                list(pool.map(lambda case: numbers(case, clean), MODELS * 2))
                == expected * 2
            )
    finally:
        sys.setswitchinterval(interval)
    assert blas_threads() == two_threads


def test_the_last_of_two_overlapping_fits_restores_the_threads(two_threads):
    first, second = single_threaded_blas(), single_threaded_blas()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert set(blas_threads()) == {1}
        other.submit(second.__exit__, None, None, None).result()
    assert blas_threads() == two_threads


def test_the_data_are_never_written_to(clean, expected):
    frame, arrays = clean.copy(), {name: np.array(clean[name]) for name in clean}
    for array in arrays.values():
        array.flags.writeable = False
    for data in (frame, arrays):
        assert [numbers(case, data) for case in MODELS] == expected
    pd.testing.assert_frame_equal(frame, clean)
    assert list(arrays) == list(clean)


@pytest.mark.parametrize("fit", [gam, bam])
def test_a_model_does_not_follow_later_changes_to_its_arguments(clean, fit):
    data = {name: np.array(clean[name]) for name in "yxzw"}
    knots, sp = np.linspace(0, 63, 5), np.array([2.0])
    model = fit(
        "y ~ s(x, bs='cr', k=5) + offset(z)",
        data,
        weights=data["w"],
        knots={"x": knots},
        sp=sp,
    )
    for array in (*data.values(), knots, sp):
        array[:] = 1
    fresh = fit(
        model.formula, clean, weights="w", knots={"x": np.linspace(0, 63, 5)}, sp=[2]
    )
    for result in (
        lambda m: m.residuals(),
        lambda m: m.predict(),
        lambda m: m.predict(clean),
        lambda m: m.sp,
    ):
        np.testing.assert_array_equal(result(model), result(fresh))


@pytest.mark.parametrize(
    "side", ["open({!r}, 'w')", "s(x, k=open({!r}, 'w'))", "np.save({!r}, x)"]
)
def test_a_formula_runs_no_code(clean, tmp_path, side):
    with pytest.raises(GAMError, match=r"Unknown function|A constant is needed"):
        gam("y ~ " + side.format(str(tmp_path / "made")), clean)
    assert not list(tmp_path.iterdir())
