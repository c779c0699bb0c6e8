"""The scikit-learn estimators."""

import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from pygam_direct import DataError, FormulaError, GAMError, binomial, gam, multinom
from pygam_direct.sklearn import GAMClassifier, GAMRegressor
from tests.fixtures.catalogue import DATA

X = DATA[["x", "z", "f"]]
LABELS = np.where(DATA["y"] > 0.6, "yes", "no")

CANNOT_APPLY = {
    "check_sample_weight_equivalence_on_dense_data": (
        "It fits 30 features to 9 rows, which identify no model with unpenalised linear "
        "parts. Nor does a prior weight add rows, as repeating them does, to the count "
        "that GCV and UBRE use."
    )
}


# The checks' toy data are often separable or collinear, and the estimators rightly say so.
@pytest.mark.filterwarnings("ignore::pygam_direct.GAMWarning")
@parametrize_with_checks(
    [GAMRegressor(), GAMClassifier()], expected_failed_checks=lambda _: CANNOT_APPLY
)
def test_scikit_learns_checks(estimator, check):
    if check.func.__name__ == "check_dtype_object" and isinstance(estimator, GAMClassifier):
        # By default its 40 rows would get 30 smooths, which take many seconds.
        estimator = clone(estimator).set_params(formula="s(x0) + x1")
    check(estimator)


@pytest.mark.filterwarnings("ignore::pygam_direct.GAMWarning")
@pytest.mark.parametrize("estimator", [GAMRegressor(), GAMClassifier()])
def test_column_names_are_checked(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


def test_regressor_is_gam():
    terms, options = (
        "f + s(x) + offset(z)",
        {"family": "poisson", "method": "REML", "gamma": 1.3, "select": True},
    )
    estimator = GAMRegressor(terms, **options).fit(
        X, DATA["count"], sample_weight=DATA["amount"]
    )
    assert_allclose(
        estimator.predict(X),
        gam(f"count ~ {terms}", DATA, weights="amount", **options).fittedvalues,
    )


@pytest.mark.parametrize("link", ["logit", "cloglog"])
def test_classifier_is_gam(link):
    estimator = GAMClassifier("~ s(x) + z", binomial(link)).fit(X, LABELS)
    chance = gam("I(y > 0.6) ~ s(x) + z", DATA, binomial(link)).fittedvalues
    assert_allclose(
        estimator.predict_proba(X), np.column_stack([1 - chance, chance]), atol=1e-12
    )
    assert_array_equal(estimator.predict(X), np.where(chance > 0.5, "yes", "no"))
    assert_array_equal(estimator.decision_function(X) > 0, chance > 0.5)


def test_classifier_of_three_classes_is_multinom():
    rng = np.random.default_rng(0)
    utility = np.array([0 * X["x"], np.sin(6 * X["x"]), X["z"]]) + rng.gumbel(
        size=(3, len(X))
    )
    labels = np.array(["ash", "beech", "oak"])[utility.argmax(axis=0)]
    estimator = GAMClassifier("s(x) + z", missing="drop").fit(X, labels)
    model = gam(["tree ~ s(x) + z", "~ s(x) + z"], X.assign(tree=labels), multinom)
    assert_allclose(estimator.predict_proba(X), model.fittedvalues, atol=1e-9)
    assert_array_equal(estimator.predict(X), model.fittedvalues.idxmax(axis=1))
    assert_allclose(
        estimator.decision_function(X)[:, 1:], model.linear_predictor, atol=1e-8
    )

    gap = X.assign(x=X["x"].mask(np.arange(len(X)) == 2))
    assert np.isnan(estimator.predict_proba(gap)[2]).all()
    with pytest.raises(DataError, match="row 2"):
        estimator.predict(gap)
    with pytest.raises(DataError, match="class 'oak' has zero weight"):
        estimator.fit(X, labels, sample_weight=labels != "oak")
    with pytest.raises(GAMError, match=r"3 classes.*Leave family out"):
        GAMClassifier("s(x)", binomial("probit")).fit(X, labels)


def test_default_terms():
    table = pd.DataFrame(
        {
            "y": DATA["x"],
            "a b": DATA["z"],
            "text": DATA["f"],
            "few": DATA["hits"],
            "same": 1,
        }
    )
    table = table.assign(
        group=pd.Categorical(np.arange(len(DATA)) % 12), flag=DATA["g"] > "C", one="k"
    )
    model = GAMRegressor().fit(table, DATA["y"]).model_
    assert model.formula == "y_ ~ s(y) + s(`a b`) + text + few + group + flag"


def test_rows_of_zero_weight_are_as_if_absent():
    table, kept = (
        X.assign(rare=np.where(DATA.index < 100, DATA["hits"] % 3, DATA["amount"])),
        DATA.index < 100,
    )
    weighted = GAMRegressor().fit(table, DATA["y"], sample_weight=kept)
    assert_allclose(
        weighted.predict(table),
        GAMRegressor().fit(table[kept], DATA["y"][kept]).predict(table),
    )


def test_arrays_and_every_kind_of_frame():
    expected, lists = GAMRegressor().fit(X, DATA["y"]).predict(X), X.to_dict("list")
    for table in (
        pl.DataFrame(lists),
        pa.table(lists),
        X.set_axis(np.arange(len(X))[::-1] // 2),
    ):
        assert_allclose(GAMRegressor().fit(table, DATA["y"]).predict(table), expected)
    array = X[["x", "z"]].to_numpy()
    for table in (array, array.tolist(), pd.DataFrame(array)):
        estimator = GAMRegressor("s(x0) + x1").fit(table, DATA["y"])
        assert_allclose(estimator.predict(table), gam("y ~ s(x) + z", DATA).fittedvalues)


def test_a_formula_without_predictors():
    assert_allclose(
        GAMRegressor("1").fit(X, DATA["y"]).predict(X), [DATA["y"].mean()] * len(X)
    )


def test_missing_values():
    gaps = X.assign(z=X["z"].mask(X.index == 4))
    assert np.isfinite(GAMRegressor("s(x)").fit(gaps, DATA["y"]).predict(gaps)).all()
    with pytest.raises(DataError, match="'z'"):
        GAMRegressor().fit(gaps, DATA["y"])
    with pytest.raises(DataError, match="row 4"):
        GAMRegressor().fit(X, DATA["y"]).predict(gaps)
    dropping = GAMRegressor(missing="drop").fit(gaps, DATA["y"])
    assert_array_equal(np.isnan(dropping.predict(gaps)), X.index == 4)
    with pytest.raises(DataError, match="no class"):
        GAMClassifier("x + z", missing="drop").fit(gaps, LABELS).predict(gaps)


def test_pipeline():
    gaps = X[["x", "z"]].mask(X[["x", "z"]] > 0.98)
    pipeline = make_pipeline(
        SimpleImputer(), StandardScaler(), GAMClassifier(method="REML")
    )
    scores = cross_val_score(pipeline, gaps, LABELS, cv=3, scoring="roc_auc")
    assert scores.min() > 0.75
    assert_allclose(
        cross_val_score(
            clone(pipeline).set_output(transform="pandas"),
            gaps,
            LABELS,
            cv=3,
            scoring="roc_auc",
        ),
        scores,
    )


def test_search_in_two_processes():
    grid = {"formula": ["x + f", "s(x) + z + f"], "gamma": [1.0, 1.4]}
    with joblib.parallel_config("loky", idle_worker_timeout=1):
        search = GridSearchCV(
            GAMRegressor(), grid, cv=3, n_jobs=2, error_score="raise"
        ).fit(X, DATA["y"])
    assert search.best_params_["formula"] == "s(x) + z + f"
    assert search.best_score_ == pytest.approx(
        cross_val_score(search.best_estimator_, X, DATA["y"], cv=3).mean()
    )


@pytest.mark.parametrize(
    ("estimator", "y", "error", "message"),
    [
        (GAMRegressor("y ~ s(x)"), DATA["y"], FormulaError, "right-hand side"),
        (GAMRegressor(["x"]), DATA["y"], FormulaError, "must be text"),
        (GAMRegressor("s(X)"), DATA["y"], DataError, "Did you mean 'x'"),
        (GAMRegressor("s(x) + y"), DATA["y"], DataError, "'y'"),
        (GAMRegressor(family="gausian"), DATA["y"], GAMError, "Did you mean 'gaussian'"),
        (GAMRegressor(family="ocat"), DATA["hits"], GAMError, "ocat"),
        (GAMRegressor(), DATA["y"][1:], ValueError, "inconsistent numbers"),
        (GAMClassifier(family="poisson"), LABELS, GAMError, "binomial"),
        (GAMClassifier(family="quasibinomial"), DATA["f"], GAMError, "OneVsRestClassifier"),
        (GAMClassifier(), np.ones(len(X)), DataError, "one class"),
    ],
)
def test_bad_input(estimator, y, error, message):
    with pytest.raises(error, match=message):
        estimator.fit(X, y)


DAYS = np.datetime64("2020-01-01") + np.arange(30)[:, None] * np.timedelta64(1, "D")
TREND = 2 * np.arange(30.0) + np.tile([1, -2, 1], 10)  # its slope is 2


class ArrayLike:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array.astype(dtype or self.array.dtype)


@pytest.mark.parametrize("unit", ["s", "ns"])
@pytest.mark.parametrize(
    "container",
    [
        np.asarray,
        list,
        ArrayLike,
        pd.DataFrame,
        lambda X: pd.DataFrame(X).astype(object).values,
    ],
)
def test_dates_are_days_in_any_container(container, unit):
    estimator = GAMRegressor("x0").fit(container(DAYS.astype(f"M8[{unit}]")), TREND)
    assert_allclose(estimator.model_.params["x0"], 2)
    assert_allclose(estimator.predict(DAYS[10:11]), 20)


def test_a_target_of_durations_is_in_days():
    hours = (24 * TREND).astype("m8[h]")
    estimator = GAMRegressor("x0").fit(np.arange(30)[:, None], hours)
    assert_allclose(estimator.model_.params["x0"], 2)


def test_a_masked_entry_is_missing():
    masked = np.ma.masked_less(np.arange(30)[:, None], 3)
    estimator = GAMRegressor("x0", missing="drop").fit(masked, TREND)
    assert estimator.model_.nobs == 27
    assert_array_equal(np.isnan(estimator.predict(masked)), masked.mask[:, 0])
    with pytest.raises(DataError, match="missing values in 'x0'"):
        GAMRegressor("x0").fit(masked, TREND)
    with pytest.raises(DataError, match="y has masked entries"):
        GAMRegressor("x0").fit(DAYS, np.ma.masked_less(TREND, 3))


@pytest.mark.parametrize("dtype", [np.int64, object])
def test_long_identifiers_stay_distinct(dtype):
    identifiers = (2**62 + np.arange(30)[:, None] % 3).astype(dtype)
    assert len(GAMRegressor("factor(x0)").fit(identifiers, TREND).model_.params) == 3


@pytest.mark.parametrize(
    "container",
    [
        lambda frame: pl.from_pandas(frame).lazy(),
        lambda frame: pa.Table.from_pandas(frame).to_reader(),
        lambda frame: dd.from_pandas(frame, npartitions=2),
        lambda frame: frame.to_records(index=False),
    ],
)
def test_lazy_tables_have_their_columns_and_no_index(container):
    frame = pd.DataFrame({"day": DAYS[:, 0]}, index=np.arange(30) ** 2)
    estimator = GAMRegressor("day").fit(container(frame), TREND)
    assert estimator.feature_names_in_.tolist() == ["day"]
    assert_allclose(estimator.predict(container(frame))[10], 20)


def test_the_context_reaches_the_formula():
    estimator = GAMRegressor("s(x, k=size)", context={"size": 4}).fit(X, DATA["y"])
    assert len(estimator.model_.params) == 4
