"""The families at mgcv's fitted predictors, against what record.R recorded there."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct.families import Observations, distributional

pytestmark = pytest.mark.usefixtures("quiet")

RECORDS = json.loads((Path(__file__).parent / "recorded.json").read_text())


def restored(name):
    record = RECORDS[name]
    family = getattr(distributional, record["family"])(**dict(record["arguments"]))
    y = np.squeeze(np.array(record["y"], dtype=float))
    count = y.shape[-1]
    constants = np.outer(record["precision_factor"], np.ones(count))
    eta = np.vstack([record["eta"], constants])
    return record, family, Observations(y, np.ones(count)), eta


@pytest.mark.parametrize("name", RECORDS)
def test_log_likelihood(name):
    record, family, data, eta = restored(name)
    expected = record["log_likelihood"]
    if name == "mvn":  # mgcv leaves out the constant
        expected -= data.y.size * np.log(2 * np.pi) / 2
    if (
        name == "multinom"
    ):  # mgcv adds 1 for each row of class 0, though not to the deviance
        expected -= np.count_nonzero(data.y == 0)
    assert -family.working(data, eta).loss == pytest.approx(expected, rel=1e-9)
    if name == "shash":  # and its ridge is no part of the true likelihood
        expected += family.phiPen * (eta[3] ** 2).sum()
    assert family.log_likelihood(data, eta) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", RECORDS)
def test_predictions(name):
    record, family, _, eta = restored(name)
    assert_allclose(family.response(eta), record["response"], rtol=1e-9, atol=1e-11)
    assert len(family.column_names) == len(record["response"])
    assert family.formulas == len(record["eta"])


@pytest.mark.parametrize("name", RECORDS)
def test_deviances(name):
    record, family, data, eta = restored(name)
    assert family.deviance(data, eta).sum() == pytest.approx(record["deviance"], rel=1e-7)


# mgcv's for twlss is not the deviance of any constant mean: it can be below their least.
@pytest.mark.parametrize("name", [name for name in RECORDS if name != "twlss"])
def test_null_deviances(name):
    record, family, data, eta = restored(name)
    averages = family.null_statistics(data.y).mean(axis=1)
    null = pytest.approx(record["null_deviance"] or np.nan, rel=1e-7, nan_ok=True)
    assert family.null_deviance(data, eta, averages) == null


def test_the_null_deviance_of_twlss_is_at_the_mean_response():
    _, family, data, eta = restored("twlss")
    y = data.y
    mean = y.mean()
    p = (family.a + family.b * np.exp(eta[1])) / (1 + np.exp(eta[1]))
    half = y ** (2 - p) / (1 - p) / (2 - p) - y * mean ** (1 - p) / (1 - p)
    half += mean ** (2 - p) / (2 - p)
    null = family.null_deviance(data, eta, np.array([mean]))
    assert null == pytest.approx(2 * (half / np.exp(eta[2])).sum(), rel=1e-12)


RESIDUALS = [
    (name, kind)
    for name, record in RECORDS.items()
    for kind, values in record["residuals"].items()
    if values and name != "shash"
]


@pytest.mark.parametrize(("name", "kind"), RESIDUALS)
def test_residuals(name, kind):
    record, family, data, eta = restored(name)
    expected = np.squeeze(record["residuals"][kind])
    assert_allclose(family.residuals(data, eta, kind), expected, rtol=1e-6, atol=1e-9)


def test_shash_residuals_differ_from_mgcvs_only_by_its_mean():
    # What mgcv subtracts is not the mean: it lacks the factor sinh(ε/δ).
    record, family, data, eta = restored("shash")
    theirs = data.y - np.squeeze(record["residuals"]["response"]) - eta[0]
    ours = data.y - family.residuals(data, eta, "response") - eta[0]
    assert_allclose(ours, theirs * np.sinh(eta[2] / np.exp(eta[3])), rtol=1e-8)
    sizes = np.abs(np.squeeze(record["residuals"]["deviance"]))
    assert_allclose(np.abs(family.residuals(data, eta, "deviance")), sizes, rtol=1e-8)
