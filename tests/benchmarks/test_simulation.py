import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import contest, coverage
from benchmarks.r_stream import RStream
from benchmarks.reliability import CASES
from benchmarks.simulation import FUNCTIONS, RESPONSES, covariates, generator
from pygam_direct import gam


@pytest.mark.parametrize("case", RESPONSES)
@pytest.mark.parametrize("signal", [1.5, 12.0])
def test_a_response_has_the_mean_that_it_is_scored_against(case, signal):
    response, signals = RESPONSES[case], np.full(200_000, signal)
    y = response.draw(np.random.default_rng(0), signals)
    assert abs(
        y.mean() - response.family.mean(response.eta(signals[:1]))[0]
    ) < 4 * y.std() / np.sqrt(len(y))


@pytest.mark.parametrize("case", [name for name, case in CASES.items() if case.theta])
def test_a_large_sample_gives_back_its_parameters(case):
    rng = generator("test", case, 0)
    data = covariates(rng, 8000)
    data["y"] = CASES[case].draw(rng, data["signal"].to_numpy())
    model = gam("y ~ signal", data, CASES[case].family)
    assert_allclose(model.family.theta, CASES[case].theta, rtol=0.15)


def test_each_replicate_has_its_own_repeatable_stream():
    keys = [("a", "b", 0), ("a", "b", 1), ("a", "c", 0), ("d", "b", 0)]
    assert len({generator(*key).random() for key in keys * 2}) == len(keys)


def test_the_stream_is_that_of_r():
    """Against set.seed(23); runif(3); rnorm(2); rbinom(12, 1, (1:12) / 13)."""
    stream = RStream(23)
    assert_allclose(
        stream.random(3), [0.5766036596615, 0.2230728557333, 0.3318965893704], rtol=1e-11
    )
    assert_allclose(
        stream.standard_normal(2), [0.555502657699, -0.1923843679076], rtol=1e-11
    )
    assert_array_equal(
        stream.binomial(1, np.arange(1, 13) / 13), [1, 0, 1, 1, 1, 0, 1, 0, 1, 1, 1, 0]
    )


def test_the_main_effect_of_an_additive_truth_is_its_function():
    difference = coverage.main_effect("Poisson", "x3") - FUNCTIONS["x3"](coverage.GRID) / 7
    assert np.ptp(difference) < 1e-12


@pytest.mark.parametrize(
    ("factor", "verdict"), [(1.1, "worse"), (0.9, "better"), (1 + 1e-6, "no difference")]
)
def test_the_paired_test_names_the_direction(factor, verdict):
    reference = pd.Series(np.arange(1.0, 21))
    assert (
        contest.paired_test((factor * reference).where(reference != 3), reference)[1]
        == verdict
    )


def test_failures_are_counted_and_kept_out_of_the_times():
    records = pd.DataFrame(
        [
            ("a", 0, "Newton", False, 0.01, 10.0),
            ("a", 0, "FD", False, 0.02, 10.5),
            ("a", 0, "PI", False, 0.03, 9.0),
            ("a", 1, "Newton", False, 0.03, 20.0),
            ("a", 1, "FD", False, 0.04, 20.01),
            ("a", 1, "PI", True, 9.0, np.nan),
        ],
        columns=["case", "replicate", "method", "failed", "seconds", "score"],
    )
    table = contest.failures(records, {})
    assert table["failures"].tolist() == [0, 0, 1]
    assert table["higher minimum"].tolist() == [0, 1, pd.NA]
    assert_allclose(table["mean ms"], [20, 30, 30])
