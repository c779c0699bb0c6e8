"""Whole fits of the nine families against those that record.R recorded from mgcv."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg

MODELS = json.loads((Path(__file__).parent / "models.json").read_text())
RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())


@pytest.mark.parametrize("name", MODELS)
def test_fit(name):
    case = MODELS[name]
    want = RECORDED[name]
    data = pg.datasets.load(case["data"])
    family = getattr(pg, name.split()[0])(**case.get("arguments", {}))
    model = pg.gam(case["formula"], data, family)
    assert model.converged
    if name == "twlss":  # mgcv has only an approximate search for this family
        found, model = model, pg.gam(case["formula"], data, family, sp=want["sp"])
        assert model.score - 0.1 < found.score < model.score
    assert_allclose(model.edf, want["edf"], atol=0.01)
    assert model.deviance == pytest.approx(want["deviance"], rel=1e-3)
    pairs = zip(np.transpose(want["link"]), np.transpose(want["se"]), strict=True)
    for number, (link, se) in enumerate(pairs):
        band = model.predict_interval(data.iloc[want["rows"]], "link", parameter=number)
        assert_allclose((band["fit"] - link) / se, 0, atol=0.01)
        assert_allclose(band["se"], se, rtol=0.01)
