"""Models written as scripts and textbooks write them, against mgcv's fits."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct import GAMError, bam, datasets, gam, load

CASES = json.loads(Path(__file__).with_name("recorded.json").read_text())


def fit(case, **extra):
    options = {key.replace(".", "_"): value for key, value in dict(case["options"]).items()}
    data = datasets.load(case["data"])
    options |= {"method": case["method"], "context": {"K": 12}}
    model = gam(case["formula"], data, case["family"], **options, **extra)
    assert model.converged
    return model, model.predict_interval(data.iloc[case["rows"]], type="link")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["formula"][:70])
def test_against_mgcv(case):
    model, ours = fit(case, sp=case["sp"] or None)
    assert len(model.params) == case["size"]
    assert np.all(abs(ours["fit"] - case["fit"]) < 0.005 * np.array(case["se"]))
    assert_allclose(ours["se"], case["se"], rtol=0.005)
    assert_allclose(model.edf_total, case["edf"], atol=0.005)
    assert_allclose(model.score, case["score"], rtol=2e-5)
    assert fit(case)[0].score < case["score"] + 2e-5 * abs(case["score"])


def test_quantiles_are_learned_from_parts_and_saved(tmp_path):
    data = datasets.load("mackerel")
    formula = (
        "sqrt(density) ~ ns(lat, knots=quantile(lat, c(0.7, 0.2))) + I(lon > median(lon)) "
        "+ cut(depth, quantile(depth), include.lowest=TRUE) + cbind(lon / sum(depth), "
        "poly(shelf_distance, 2))"
    )
    for number, rows in enumerate(np.array_split(np.arange(len(data)), 3)):
        data.iloc[rows].to_parquet(tmp_path / f"part{number}.parquet")
    whole = gam(formula, data)
    assert_allclose(bam(formula, tmp_path).params, whole.params, rtol=1e-7)
    whole.save(tmp_path / "model.gam")
    assert_allclose(load(tmp_path / "model.gam").predict(data[:3]), whole.fittedvalues[:3])


def test_cbind_in_a_smooth_is_a_matrix_covariate():
    data = datasets.load("mackerel")
    bound = gam("density ~ s(cbind(lat, lat - 1))", data)
    matrix = {"density": data["density"], "X": data[["lat"]].to_numpy() - [0, 1]}
    assert_allclose(bound.params, gam("density ~ s(X)", matrix).params)
    (panel,) = bound.plot().axes
    assert panel.get_xlim()[0] < data["lat"].min() - 1


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("I(lat - quantile(lat))", "needs one probability"),
        ("I(lat - quantile(lat, 90))", "from 0 to 1"),
        ("ns(lat, knots=quantile(lon, 0.5))", "only of lat itself"),
        ("ns(lat, knots=quantile(lat))", "between its boundary knots"),
        ("cut(lat, quantile(lat, 0.5))", "bounds no interval"),
        ("cut(lat, quantile(lat))", "include.lowest"),
        ("cut(density, quantile(density))", "two breaks"),
        ("cbind(lat, factor(present))", "factor"),
        ("t2(lon, lat, ord=3)", "up to 2"),
        ('t2(lon, factor(present), lat, bs="re", ord=1)', "no part of the orders"),
    ],
)
def test_bad_input(term, message):
    with pytest.raises(GAMError, match=message):
        gam(f"shelf_distance ~ {term}", datasets.load("mackerel"))
