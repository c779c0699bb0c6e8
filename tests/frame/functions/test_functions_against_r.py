"""Splines, intervals, statistics, contrasts and weights, against what record.R wrote."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygam_direct import bam, gam, load
from pygam_direct.design.parametric import build_parametric
from pygam_direct.formula.parse import parse
from pygam_direct.frame.functions.curves import curves_among
from pygam_direct.frame.prediction import read_new
from pygam_direct.frame.training import read_training

RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())
DATA = pd.DataFrame(RECORDED["data"])


def cases(group, key):
    return pytest.mark.parametrize("case", RECORDED[group], ids=lambda case: case[key])


def digest(columns):
    rows = np.arange(1, len(columns) + 1)
    probes = np.array([np.sin(rows), np.cos(3 * rows)])
    return (probes @ columns).ravel(order="F")


@pytest.mark.filterwarnings("ignore:.*(moved inward|that is the least)")
@cases("splines", "text")
def test_a_spline_has_the_columns_of_r_inside_and_beyond_the_data(case):
    formula = parse(f"y ~ {case['text']}")
    frame = read_training(formula, DATA)
    ((label, column),) = frame.columns.items()
    assert_allclose(digest(column.values), case["digest"], atol=1e-11)
    new = read_new(formula, frame.spec, RECORDED["beyond"], [label]).columns[label]
    assert_allclose(new.values.ravel(order="F"), case["beyond"], rtol=1e-11, atol=1e-11)
    (curve,) = curves_among([label], formula, frame.spec).values()
    x = np.linspace(*np.add(curve.state.extent, [-0.5, 0.5]), 30)
    assert_allclose(curve.inverse(curve.at(x)), x, atol=1e-9)


@cases("intervals", "text")
def test_cut_has_the_levels_of_r(case):
    (column,) = read_training(parse(f"y ~ {case['text']}"), DATA).columns.values()
    assert list(column.levels) == case["levels"]
    assert column.codes.tolist() == case["codes"]
    assert column.ordered == case["ordered"]


@cases("matrices", "side")
def test_the_model_matrix_is_that_of_r(case):
    formula = parse(f"y ~ {case['side']}")
    frame = read_training(formula, DATA)
    parametric = build_parametric(formula.predictor, frame.columns)
    matrix = parametric.matrix(frame.columns, len(frame))
    assert_allclose(digest(matrix), case["digest"], atol=1e-11)
    assert len(set(parametric.names)) == matrix.shape[1]


@pytest.mark.parametrize("route", ["gam", "bam", "parquet", "dask"])
@cases("fits", "formula")
def test_a_fit_is_that_of_mgcv_by_every_route_and_once_saved(case, route, tmp_path):
    data = DATA
    if route == "parquet":
        pytest.importorskip("pyarrow")
        data = tmp_path / "data.parquet"
        DATA.to_parquet(data, row_group_size=7)
    if route == "dask":
        data = pytest.importorskip("dask.dataframe").from_pandas(DATA, npartitions=3)
    fit = gam if route == "gam" else bam
    model = fit(case["formula"], data, weights=case["weights"], method="REML")
    parametric = model.params.iloc[: len(case["parametric"])]
    assert_allclose(parametric, case["parametric"], atol=1e-4)
    assert model.scale == pytest.approx(case["scale"], rel=1e-4)

    model.save(tmp_path / "model")
    saved = load(tmp_path / "model")
    rows = DATA.iloc[case["rows"]]
    assert_allclose(saved.predict(rows), case["fitted"], atol=1e-4)
    assert_allclose(saved.predict(rows[3:4]), case["fitted"][3:4], atol=1e-4)
    assert saved.params.index.equals(model.params.index)
