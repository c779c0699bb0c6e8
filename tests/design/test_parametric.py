import json
import re
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix

from pygam_direct.design.parametric import build_parametric
from pygam_direct.errors import DataError
from pygam_direct.formula.parse import parse
from pygam_direct.frame.columns import UNSEEN, Categorical, Numeric
from pygam_direct.frame.training import read_training

RECORDED = json.loads((Path(__file__).parents[1] / "formula" / "recorded.json").read_text())
DATA = RECORDED["data"]


def build(side, data=DATA):
    formula = parse(f"y ~ {side}")
    frame = read_training(formula, data)
    parametric = build_parametric(formula.predictor, frame.columns)
    return parametric, parametric.matrix(frame.columns, len(frame))


def as_r_names_it(name):
    name = re.sub(r"\[(?:T\.)?(.*?)\]", r"\1", name)
    return (
        name.replace("True", "TRUE")
        .replace("False", "FALSE")
        .replace("Intercept", "(Intercept)")
    )


@pytest.mark.filterwarnings("ignore:The formula removes", "ignore:Between terms")
def test_columns_and_their_order_are_those_of_model_matrix_in_r():
    probe = np.sin(np.arange(1, 37))
    for model in RECORDED["models"]:
        parametric, matrix = build(model["side"])
        assert matrix.shape == (36, model["size"]), model["side"]
        assert len(set(parametric.names)) == parametric.size == model["size"]
        assert [as_r_names_it(name) for name in parametric.names[:12]] == model["names"], (
            model["side"]
        )
        digest = probe @ matrix @ np.sqrt(np.arange(1, parametric.size + 1))
        assert digest == pytest.approx(model["digest"], rel=1e-11, abs=1e-11), model["side"]


@pytest.mark.parametrize("side", ["x * f", "f * g * h", "0 + f + g", "x + x:f"])
def test_names_and_values_are_those_of_formulaic_where_it_follows_r(side):
    parametric, matrix = build(side)
    expected = model_matrix(side, pd.DataFrame(DATA))
    assert parametric.names == tuple(expected.columns)
    np.testing.assert_array_equal(matrix, expected.to_numpy())


def test_terms_tile_the_matrix():
    parametric, _ = build("x * f")
    found = [(term.label, term.variables, term.size) for term in parametric.terms]
    assert found == [
        ("Intercept", (), 1),
        ("x", ("x",), 1),
        ("f", ("f",), 2),
        ("x:f", ("x", "f"), 2),
    ]


def test_an_ordered_factor_gets_treatment_coding():
    grade = pd.Categorical(["low", "high", "mid"], ["low", "mid", "high"], ordered=True)
    parametric, matrix = build("grade", {"y": [1, 2, 3], "grade": grade})
    assert parametric.names == ("Intercept", "grade[T.mid]", "grade[T.high]")
    assert matrix.tolist() == [[1, 0, 0], [1, 0, 1], [1, 1, 0]]


def test_a_matrix_covariate_has_a_coefficient_for_each_column():
    parametric, matrix = build(
        "m - 1", {"y": [1, 2], "m": np.array([[1, 2, 3], [4, 5, 6]])}
    )
    assert parametric.names == ("m[1]", "m[2]", "m[3]")
    assert matrix.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_an_unseen_level_gives_nan_and_no_rows_give_no_rows():
    parametric, _ = build("x * f")
    columns = {
        "x": Numeric(np.array([2.0, 3.0])),
        "f": Categorical(np.array([2, UNSEEN]), ("a", "b", "c")),
    }
    expected = [[1, 2, 0, 1, 0, 2], [1, 3, *[np.nan] * 4]]
    np.testing.assert_array_equal(parametric.matrix(columns, 2), expected)
    none = {label: column.take(slice(0)) for label, column in columns.items()}
    assert parametric.matrix(none, 0).shape == (0, 6)


def test_the_size_of_a_huge_interaction_is_known_at_once():
    factor = Categorical(np.arange(100_000), tuple(map(str, range(100_000))))
    start = time.process_time()
    parametric = build_parametric(
        parse("y ~ a * b * c * d").predictor, dict.fromkeys("abcd", factor)
    )
    assert parametric.size == 10**20
    assert time.process_time() - start < 1


def test_a_factor_with_one_level_is_named():
    with pytest.raises(DataError, match="'f' has only one level, 'a'"):
        build("f", {"y": [1, 2], "f": ["a", "a"]})
