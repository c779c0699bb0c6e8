"""The rival methods must be what they claim to be, or the comparison means nothing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import comparators
from benchmarks.methods import METHODS, Task
from benchmarks.simulation import RESPONSES, additive_sample, generator, mixed_sample
from pygam_direct import gam, gaussian

FORMULA = "y ~ s(x3)"


def task(case, formula=FORMULA, family=None):
    data = additive_sample(RESPONSES[case], generator("test", case, 0))
    return Task(formula, data, family or RESPONSES[case].family)


@pytest.mark.parametrize("case", RESPONSES)
@pytest.mark.parametrize("method", ["Newton", "BFGS", "FD"])
def test_the_direct_methods_reach_the_minimum_of_gam(case, method):
    problem = task(case)
    trial, model = problem.attempt(method), gam(FORMULA, problem.data, problem.family)
    assert_allclose((trial.params - model.params) / model.bse, 0, atol=5e-3)
    count = model.nobs
    score = (
        count * (model.score + 1)
        if problem.family.fixed_scale
        else count * np.log(model.score)
    )
    assert_allclose(trial.score, score, atol=1e-4)


@pytest.mark.parametrize(("method", "criterion"), [("PI", "GCV.Cp"), ("PQL", "ML")])
def test_a_gaussian_model_is_its_own_working_model(method, criterion):
    problem = task("quasi", "y ~ s(x2) + s(x3) + offset(x1)", gaussian())
    model = gam(problem.formula, problem.data, method=criterion)
    assert_allclose(
        (problem.attempt(method).params - model.params) / model.bse, 0, atol=1e-3
    )


@pytest.mark.parametrize(("method", "criterion"), [("PI", "GCV.Cp"), ("PQL", "ML")])
@pytest.mark.parametrize(
    ("case", "scale", "power"), [("Poisson", 1.0, 1), ("gamma", None, 0)]
)
def test_an_iteration_ends_at_the_fit_to_its_own_pseudo_data(
    method, criterion, case, scale, power
):
    problem = task(case)
    trial = problem.attempt(method)
    eta = gam(FORMULA, problem.data, sp=[1]).lpmatrix().to_numpy() @ trial.params
    pseudo = problem.data.assign(y=eta + problem.data["y"] / np.exp(eta) - 1)
    working = gam(
        FORMULA, pseudo, weights=np.exp(power * eta), method=criterion, scale=scale
    )
    assert_allclose((trial.params - working.params) / working.bse, 0, atol=5e-3)


@pytest.mark.parametrize("method", ["FD", "PI", "PQL"])
def test_running_out_of_iterations_is_a_failure(method, monkeypatch):
    monkeypatch.setattr(comparators, "MAX_ITERATIONS", 1)
    problem = task("binary", "y ~ s(x2) + s(x3)")
    (record,) = problem.compare([method], problem.data, np.mean)
    assert record["failed"]
    assert np.isnan(record["loss"])


def test_an_excluded_term_is_left_out_of_the_prediction():
    data = mixed_sample(RESPONSES["Poisson"], generator("test", "mixed", 0))
    problem = Task("y ~ s(x3) + s(group, bs='re')", data, RESPONSES["Poisson"].family)
    expected = gam(problem.formula, data, problem.family).predict(
        type="link", exclude=["s(group)"]
    )
    records = problem.compare(
        list(METHODS)[:1],
        data,
        lambda eta: np.abs(eta - expected).max(),
        exclude="s(group)",
    )
    assert records[0]["loss"] < 1e-6
