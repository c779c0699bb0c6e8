"""Each response gets what gam would give it."""

import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg
from benchmarks.many_agreement import simulate
from pygam_direct import gam_many
from pygam_direct.pipeline.many import task
from tests.many.tables import COUNTS, alone, assert_as_gam, cells, responses

TWO = "~ s(t, k=7) + s(z, k=5) + batch"

TUNED = {
    "gcv": ("normal", "~ s(t)", {}),
    "gacv": ("normal", "~ s(t)", {"method": "GACV.Cp"}),
    "known scale": ("normal", "~ s(t)", {"scale": 1.1, "gamma": 1.4}),
    "reml": ("normal", TWO, {"method": "REML", "weights": "w"}),
    "ml": ("normal", TWO, {"method": "ML"}),
    "zero weights": ("normal", "~ s(t)", {"method": "REML", "weights": "w - 1"}),
    "ubre": ("poisson", COUNTS, {"family": pg.poisson}),
    "rates": ("rate", COUNTS, {"family": pg.poisson, "weights": "w", "method": "REML"}),
    "binary": ("binary", TWO, {"family": pg.binomial, "method": "REML"}),
    "trials": ("proportion", "~ s(t)", {"family": pg.binomial, "weights": "w"}),
    "nb": ("nb", COUNTS, {"family": pg.nb}),
    "nb at its limit": ("poisson", COUNTS, {"family": pg.nb}),
    "nb, weighted": ("nb", COUNTS, {"family": pg.nb, "weights": "w", "method": "ML"}),
    "nb, known": ("nb", COUNTS, {"family": pg.nb(theta=2)}),
    "negbin": ("nb", COUNTS, {"family": pg.negbin(2), "method": "REML"}),
    "fixed sp": ("nb", COUNTS, {"family": pg.nb, "sp": [3.0]}),
    "nothing to estimate": ("poisson", COUNTS, {"family": pg.poisson, "sp": [3.0]}),
    "no smooth": ("nb", "~ t + batch", {"family": pg.nb}),
    "random": ("nb", COUNTS + ' + s(batch, bs="re")', {"family": pg.nb}),
    "by": ("normal", "~ batch + s(t, by=batch, k=4, id=1)", {"method": "REML"}),
    "select": ("normal", "~ s(t)", {"method": "REML", "select": True}),
    "min_sp": ("nb", COUNTS, {"family": pg.nb, "min_sp": [30.0]}),
    "paraPen": ("normal", TWO, {"method": "REML", "paraPen": {"batch": [np.eye(3)]}}),
    "tensor": ("normal", "~ te(t, z, k=4)", {"method": "REML"}),
}

ONE_BY_ONE = {
    "Gamma": ("positive", COUNTS, {"family": pg.Gamma(link="log")}),
    "probit": ("binary", "~ s(t)", {"family": pg.binomial(link="probit")}),
    "quasi": ("nb", COUNTS, {"family": pg.quasipoisson}),
    "ocat": ("ordinal", "~ s(t, k=5)", {"family": pg.ocat(R=3)}),
    "gaulss": ("normal", ["~ s(t, k=5)", "~ z"], {"family": pg.gaulss}),
    "ar1": ("normal", "~ s(t)", {"rho": 0.3}),
    "ncv": ("normal", "~ s(t, k=5)", {"method": "NCV"}),
    "shape": ("normal", '~ s(t, shape="increasing")', {}),
}


@pytest.fixture
def careful_fits(monkeypatch):
    """A list that grows with each response that is fitted alone."""
    calls = []
    original = task._fit_carefully

    def counted(*arguments):
        calls.append(1)
        return original(*arguments)

    monkeypatch.setattr(task, "_fit_carefully", counted)
    return calls


@pytest.mark.parametrize("case", TUNED)
def test_a_batch_gives_what_gam_gives(case, careful_fits):
    kind, formula, options = TUNED[case]
    data = cells()
    table = responses(data, kind)
    many = gam_many(formula, data, table, **options)
    assert len(careful_fits) <= 3, "most of the six should be settled by the batch"
    assert_as_gam(many, formula, data, table, **options)


@pytest.mark.parametrize("case", ONE_BY_ONE)
def test_other_models_are_fitted_one_by_one(case):
    kind, formula, options = ONE_BY_ONE[case]
    data = cells()
    table = responses(data, kind, count=2)
    many = gam_many(formula, data, table, **options)
    assert_as_gam(many, formula, data, table, **options)
    for name in table:
        expected = alone(formula, data, table, name, **options).predict(data.head())
        assert_allclose(many.predict(data.head())[name], expected, rtol=1e-9)


def test_it_takes_every_option_of_gam():
    ours = inspect.signature(gam_many).parameters
    for name, parameter in inspect.signature(pg.gam).parameters.items():
        assert ours[name].default == parameter.default


def test_a_missing_value_drops_its_row_for_that_response_alone():
    data = cells()
    data.loc[data.index[7], "t"] = np.nan
    table = responses(data.fillna(0.5), "nb", count=7).astype(float)
    table.iloc[:30, :4] = np.nan  # enough of one pattern for a batch
    table.loc[data["batch"] == "d", "g4"] = np.nan  # which loses a level
    formula = COUNTS + " + batch"
    many = gam_many(formula, data, table, pg.nb)
    assert_as_gam(many, formula, data, table, family=pg.nb)
    assert many.params.isna().stack().loc[lambda gap: gap].index.tolist() == [
        ("g4", "batch[T.d]")
    ]
    complete = data.index.delete(7)
    assert many.predict().isna().equals(table.loc[complete].isna())

    with pytest.warns(pg.GAMWarning, match="1 responses are NaN .'g4'.*'d'"):
        at_new_rows = many.predict(data.loc[complete])
    assert at_new_rows.columns[at_new_rows.isna().any()].tolist() == ["g4"]
    with pytest.raises(pg.DataError, match="'e'"):
        many.predict(data.assign(batch="e"))


def test_the_results_of_one_response_do_all_that_those_of_gam_do():
    data = cells()
    table = responses(data, "nb")
    own = gam_many(COUNTS, data, table, pg.nb)["g0"]
    single = alone(COUNTS, data, table, "g0", family=pg.nb)
    for measure in (
        lambda model: model.family.theta,
        lambda model: model.sp,
        lambda model: model.bse,
        lambda model: model.llf,
        lambda model: model.residuals("quantile", seed=1),
        lambda model: model.cov_params("corrected"),
        lambda model: model.cov_params("sandwich"),
        lambda model: model.variance_components(),
        lambda model: model.convergence.hessian,
        lambda model: model.partial_effect("s(t)", with_intercept=True),
        lambda model: model.conditional("t"),
        lambda model: model.influence(),
    ):
        assert_allclose(measure(own), measure(single), rtol=1e-3, atol=1e-5)
    assert own.convergence.trace.columns.equals(single.convergence.trace.columns)
    assert_allclose(own.convergence.trace.iloc[-1, -1], np.log(own.sp.iloc[0]))
    assert_allclose(pg.compare(own, single)["delta_aic"], 0, atol=1e-3)


def test_categories_are_responses_too():
    data = cells()
    codes = responses(data, "binary", count=2)
    table = codes.map({0: "no", 1: "yes"}.get)
    many = gam_many("~ s(t)", data, table, pg.binomial)
    assert_as_gam(many, "~ s(t)", data, table, family=pg.binomial)

    classes = responses(data, "ordinal", count=2).map({1: "a", 2: "b", 3: "c"}.get)
    classes["g1"] = classes["g1"].replace("c", "a")
    many = gam_many("~ s(t, k=4)", data, classes, pg.multinom)
    for name in classes:
        expected = alone("~ s(t, k=4)", data, classes, name, family=pg.multinom).predict()
        pd.testing.assert_frame_equal(many.predict()[name].dropna(axis=1), expected)


@pytest.mark.parametrize(
    ("family", "method"), [("gaussian", "GCV.Cp"), ("poisson", "GCV.Cp"), ("nb", "REML")]
)
def test_a_batch_ends_in_the_valley_that_gam_chooses(family, method):
    """A search of its own, with another start, differs in a few of these responses."""
    data = simulate(np.random.default_rng(0), family, 100)
    names = list(data.filter(like="y"))
    options = {"family": family, "method": method}
    many = gam_many("~ te(x, z, k=4)", data, names, **options)
    expected = [pg.gam(f"{name} ~ te(x, z, k=4)", data, **options).edf for name in names]
    assert_allclose(many.edf, expected, atol=2e-3)


def test_a_weight_is_read_as_each_response_makes_gam_read_it():
    data = cells()
    table = (
        responses(data, "binary")
        .iloc[:, :3]
        .join(responses(data, "proportion").iloc[:, 3:])
    )
    options = {"family": pg.binomial, "weights": "w", "method": "REML"}
    many = gam_many("~ s(t)", data, table, **options)
    assert_as_gam(many, "~ s(t)", data, table, **options)
    for name in ("g0", "g5"):
        assert many[name].family == alone("~ s(t)", data, table, name, **options).family
