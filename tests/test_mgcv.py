"""Whole fits against the values that reference/record.R recorded from mgcv."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct
from pygam_direct import anova, datasets, gam

REFERENCE = Path(__file__).parent / "reference"
WANTED = json.loads((REFERENCE / "models.json").read_text())
RECORDED = json.loads((REFERENCE / "mgcv.json").read_text())

SCORE = 1e-6
"""The criterion is flat at its minimum, so it agrees far more closely than anything
else."""

FIT = 1e-3
"""Both optimizers stop at a small gradient, which leaves this much play in the smoothing
parameters."""

CROSS_TERM = 0.02
"""The share of a large statistic that its cross term may have."""

SMALLEST_P = 1e-4
"""mgcv's p-value for a smooth has an absolute error, so below this the statistics are
compared instead."""


@cache
def fitted(name, sp=None):
    case = WANTED["models"][name]
    data = datasets.load(case["data"])
    family = getattr(pygam_direct, case.get("family", "gaussian"))(
        **case.get("arguments", {})
    )
    starts = (
        {"ar_start": ~data[case["series"]].duplicated().to_numpy()}
        if "series" in case
        else {}
    )
    options = {
        "weights": case.get("weights"),
        "sp": sp,
        **case.get("options", {}),
        **starts,
    }
    return gam(case["formula"], data, family, **options)


def having(key):
    return pytest.mark.parametrize(
        "name", [name for name, values in RECORDED["models"].items() if key in values]
    )


def both(name):
    return fitted(name), RECORDED["models"][name]


def numbers(values):
    return np.array(values, dtype=float)


def test_every_model_is_recorded():
    assert list(RECORDED["models"]) == list(WANTED["models"])


def test_the_readme_example_has_its_degrees_of_freedom_and_says_nothing(capsys, recwarn):
    model = gam(
        "present ~ s(shelf_distance) + te(lon, lat)",
        family="binomial",
        data=datasets.load("mackerel"),
    )
    assert round(model.edf_total, 2) == 22.15
    assert (capsys.readouterr(), list(recwarn)) == (("", ""), [])


@having("score")
def test_the_minimum(name):
    model, mgcv = both(name)
    assert model.converged
    assert_allclose(model.score, mgcv["score"], rtol=SCORE)
    assert_allclose(model.edf_total, mgcv["edf_total"], rtol=FIT)


@having("sp")
def test_smoothing_parameters(name):
    model, mgcv = both(name)
    infinite = np.array(mgcv["infinite"])
    assert_allclose(model.sp[~infinite], numbers(mgcv["sp"])[~infinite], rtol=FIT)
    if infinite.any():
        smoother = fitted(name, tuple(model.sp * np.where(infinite, 100, 1)))
        assert_allclose(smoother.edf_total, model.edf_total, atol=FIT)


@having("theta")
def test_family_parameters(name):
    model, mgcv = both(name)
    assert_allclose(np.atleast_1d(model.family.theta), mgcv["theta"], rtol=FIT)


@having("aic")
def test_measures_of_fit(name):
    model, mgcv = both(name)
    summary = model.summary()
    assert_allclose(model.scale, mgcv["scale"], rtol=FIT)
    assert_allclose(model.deviance, mgcv["deviance"], rtol=FIT)
    assert_allclose(model.aic, numbers(mgcv["aic"]), atol=10 * FIT)
    assert_allclose(numbers(summary.r2_adj), numbers(mgcv.get("r2_adj")), atol=FIT / 10)
    assert_allclose(summary.deviance_explained, mgcv["deviance_explained"], atol=FIT / 10)


@having("parametric")
def test_parametric_table(name):
    model, mgcv = both(name)
    ours, theirs = model.summary().parametric, pd.DataFrame(mgcv["parametric"])
    assert_allclose(ours["se"], theirs["se"], rtol=FIT)
    assert_allclose(
        (ours["estimate"].to_numpy() - theirs["estimate"]) / theirs["se"], 0, atol=FIT
    )
    assert_allclose(ours["statistic"], theirs["statistic"], rtol=FIT, atol=FIT)
    assert_allclose(ours["p_value"], theirs["p_value"], rtol=10 * FIT, atol=1e-12)


@having("smooth")
def test_smooth_table(name):
    """mgcv's statistic has a cross term of arbitrary sign, which its p-value averages."""
    model, mgcv = both(name)
    ours, theirs = model.summary().smooth, pd.DataFrame(mgcv["smooth"])
    assert_allclose(ours[["edf", "ref_df"]], theirs[["edf", "ref_df"]], rtol=FIT, atol=FIT)
    logs = [np.log(np.maximum(table["p_value"], SMALLEST_P)) for table in (ours, theirs)]
    assert_allclose(*logs, atol=FIT)
    large = (theirs["p_value"] < SMALLEST_P).to_numpy()
    assert_allclose(ours["statistic"][large], theirs["statistic"][large], rtol=CROSS_TERM)


@having("link")
def test_predictions(name):
    model, mgcv = both(name)
    rows = pd.DataFrame(mgcv["rows"])
    link = model.predict_interval(rows, type="link")
    assert_allclose((link["fit"] - mgcv["link"]) / mgcv["se"], 0, atol=FIT)
    assert_allclose(link["se"], mgcv["se"], rtol=FIT)
    assert_allclose(np.ravel(model.predict(rows), order="F"), mgcv["response"], rtol=FIT)


@having("corrected_se")
def test_corrected_covariance(name):
    model, mgcv = both(name)
    X = model.lpmatrix(pd.DataFrame(mgcv["rows"])).to_numpy()
    se = np.sqrt((X @ model.cov_params("corrected").to_numpy() * X).sum(axis=1))
    assert_allclose(se, mgcv["corrected_se"], rtol=FIT)


@having("components")
def test_variance_components(name):
    model, mgcv = both(name)
    ours, theirs = (
        model.variance_components().to_numpy(),
        pd.DataFrame(mgcv["components"]).to_numpy(float),
    )
    assert ours.shape == theirs.shape
    vanished = np.flatnonzero(mgcv["infinite"])
    assert_allclose(
        np.delete(ours, vanished, axis=0), np.delete(theirs, vanished, axis=0), rtol=FIT
    )
    assert_allclose(ours[vanished, 1], theirs[vanished, 1], atol=1e-12)


@pytest.mark.parametrize(
    ("names", "mgcv"),
    list(zip(WANTED["comparisons"], RECORDED["comparisons"], strict=True)),
    ids=[large for _, large in WANTED["comparisons"]],
)
def test_anova(names, mgcv):
    table = anova(*map(fitted, names))
    assert_allclose(table["df_resid"], mgcv["df_resid"], atol=10 * FIT)
    assert_allclose(table["deviance"], mgcv["deviance"], rtol=FIT)
    assert_allclose(
        table[["df", "delta_deviance"]].iloc[1],
        [mgcv["df"], mgcv["delta_deviance"]],
        rtol=FIT,
    )
    assert_allclose(np.log(table["p_value"].iloc[1]), np.log(mgcv["p_value"]), rtol=FIT)
