"""Terms, labels and values of expressions, against what record.R wrote down."""

import json
from pathlib import Path

import numpy as np
import pytest

from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import Categorical
from pygam_direct.frame.training import read_training

RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())


def test_terms_and_their_order_are_those_of_r():
    assert len(RECORDED["models"]) > 200
    for model in RECORDED["models"]:
        predictor = parse(f"y ~ {model['side']}").predictor
        found = [":".join(term) for term in predictor.terms], predictor.intercept
        assert found == (model["terms"], model["intercept"]), model["side"]


@pytest.mark.parametrize("case", RECORDED["expressions"], ids=lambda case: case["text"])
def test_an_expression_has_the_label_and_the_values_that_r_gives(case):
    formula = parse(f"y ~ I({case['text']})")
    ((label, column),) = read_training(formula, RECORDED["data"]).columns.items()
    assert label == f"I({case['label']})".replace("2L", "2")
    if isinstance(column, Categorical):
        values = np.array(column.levels)[column.codes] == "True"
    else:
        values = column.values.ravel(order="F")
    np.testing.assert_allclose(values, case["values"], rtol=1e-12, atol=1e-13)
