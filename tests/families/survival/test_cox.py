"""Cox models: against coxph and mgcv, by finite differences, and by their invariances."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pygam_direct as pg
from pygam_direct import DataError, FormulaError, GAMError, GAMWarning, cox_ph, gam
from pygam_direct.fitting.fit import build_objective
from pygam_direct.fitting.risk_sets import RiskSets
from pygam_direct.formula.parse import parse
from pygam_direct.formula.survival import as_survival
from pygam_direct.frame.training import read_training
from pygam_direct.linalg.threads import contained
from pygam_direct.pipeline.dense import prepare_dense
from pygam_direct.pipeline.options import check_options
from pygam_direct.pipeline.redundancy import identified
from tests.fitting.problems import jet_at

RECORDED = json.loads((Path(__file__).parent / "recorded.json").read_text())
TRIAL = pg.datasets.load("gbsg")
TRIAL["month"] = np.ceil(TRIAL["days"] / 30)
TRIAL["clinic"] = pd.Categorical(TRIAL.index % 30)
ROWS = TRIAL.iloc[RECORDED["rows"]]
RESPONSE = "cbind(Surv(month, status), grade) ~ "
LINEAR = "hormone + age + log(nodes) + offset(log(size) / 4)"
SMOOTH = "hormone + s(age) + s(log(nodes)) + offset(log(size) / 4)"


@pytest.fixture(scope="module")
def linear():
    return gam(RESPONSE + LINEAR, TRIAL, cox_ph)


@pytest.fixture(scope="module")
def smooth():
    return gam(RESPONSE + SMOOTH, TRIAL, cox_ph)


def test_against_coxph(linear):
    want = RECORDED["coxph"]
    assert_allclose(linear.params, want["params"], rtol=1e-6)
    assert_allclose(linear.cov_params(), want["covariance"], rtol=1e-5)
    assert_allclose(linear.llf, want["llf"], rtol=1e-9)
    for kind in ("martingale", "deviance"):
        assert_allclose(linear.residuals(kind)[ROWS.index], want[kind], rtol=1e-6)
    curves = linear.survival(ROWS, RECORDED["times"])
    for name in ("fit", "se", "lower", "upper"):
        assert_allclose(curves[name], want[name], rtol=1e-5)
    clustered = linear.cov_params("sandwich", groups=TRIAL["clinic"].to_numpy())
    factor = linear.nobs / linear.df_resid
    assert_allclose(clustered / factor, want["clustered"], rtol=1e-5)


def test_against_mgcv(smooth):
    want = RECORDED["mgcv"]
    band = smooth.predict_interval(ROWS, type="link")
    assert_allclose(smooth.summary().smooth["edf"], want["edf"], rtol=1e-3)
    assert_allclose(band["fit"], want["link"], atol=1e-4)
    assert_allclose(band["se"], want["se"], rtol=1e-3)
    assert_allclose(smooth.aic, want["aic"], atol=0.02)
    frailty = 'month ~ hormone + s(factor(nodes), bs="re")'
    assert_allclose(
        gam(frailty, TRIAL, cox_ph, weights="status").sp, want["frailty_sp"], 1e-3
    )


@pytest.mark.parametrize("method", ["REML", "ML"])
@pytest.mark.parametrize("time", ["days", "month"])
@contained
def test_derivatives_of_the_criterion(method, time):
    text = f"cbind(Surv({time}, status), grade) ~ s(age, k=5) + te(size, nodes, k=3)"
    formula = as_survival(parse(text))
    options = check_options(
        cox_ph, method, "REML", 1.0, None, False, None, None, None, "drop", None, None
    )
    prepared = prepare_dense(formula, read_training(formula, TRIAL), options, None, None)
    objective, x = build_objective(identified(prepared, options, None)[0].problem)
    jet = jet_at(objective, x)
    for k, step in enumerate(1e-3 * np.eye(len(x))):
        above = jet_at(objective, x + step)
        below = jet_at(objective, x - step)
        assert_allclose(jet.gradient[k], (above.value - below.value) / 2e-3, atol=1e-6)
        assert_allclose(jet.hessian[k], (above.gradient - below.gradient) / 2e-3, atol=1e-6)


@pytest.mark.parametrize("distinct", [3, 1000])
@pytest.mark.parametrize("strata", [1, 4, 40])
def test_running_sums_are_those_over_the_risk_sets(distinct, strata):
    rng = np.random.default_rng(strata)
    time = rng.integers(distinct, size=120).astype(float)
    stratum = rng.integers(strata, size=120)
    sets = RiskSets(time, 1.0 * (rng.random(120) < 0.6), stratum)
    time = time[sets.order]
    stratum = stratum[sets.order]
    at_risk = (time >= time[sets.ends, None]) & (stratum == stratum[sets.ends, None])
    by_row = rng.random((2, 120))
    by_time = rng.random((2, len(sets.ends)))
    assert_allclose(sets.over_sets(by_row), by_row @ at_risk.T)
    assert_allclose(sets.over_times(by_time), by_time @ at_risk)


@pytest.mark.parametrize(
    ("response", "change", "weights"),
    [
        ("cbind(month, grade)", {}, "status"),
        ("cbind(month, grade)", {}, TRIAL["status"] == 1),
        ("cbind(Surv(event=status == 1, time=month^2), grade)", {}, None),
        (RESPONSE[:-3], {"grade": TRIAL["grade"].map({1: "z", 2: "a", 3: "m"})}, None),
        (RESPONSE[:-3], {"month": pd.to_timedelta(TRIAL["month"], unit="D")}, None),
        (RESPONSE[:-3], {"age": TRIAL["age"] + 1e9, "size": TRIAL["size"] * 1e300}, None),
    ],
)
def test_the_same_model_in_other_words(linear, response, change, weights):
    data = TRIAL.assign(**change).sample(frac=1, random_state=0)
    model = gam(f"{response} ~ {LINEAR} - 1", data, cox_ph, weights=weights)
    assert_allclose(model.params, linear.params, rtol=1e-7)
    got = model.predict_interval().sort_index()
    assert_allclose(got, linear.predict_interval(), atol=1e-6)
    assert_allclose(model.influence().sort_index(), linear.influence(), atol=1e-6)


def test_censored_rows_teach_the_functions_of_a_formula():
    model = gam("month ~ scale(age)", TRIAL, cox_ph, weights="status")
    assert_allclose(model.lpmatrix().iloc[:, 0], stats.zscore(TRIAL["age"], ddof=1))


def test_fitted_values_are_survival_at_the_rows_own_times(smooth):
    hazard = TRIAL["status"] - smooth.residuals("martingale")
    assert_allclose(smooth.fittedvalues, np.exp(-hazard))
    assert_allclose(smooth.predict(ROWS), smooth.fittedvalues[ROWS.index])
    assert_allclose(smooth.influence()["leverage"].sum(), smooth.edf_total)


def test_default_curves_keep_labels_and_gaps(smooth):
    curves = smooth.survival(ROWS.assign(age=[40, np.nan, 60]))
    first, gap, _ = (own for _, own in curves.groupby("row"))
    assert list(curves["row"].unique()) == list(ROWS.index)
    stratum = TRIAL[TRIAL["grade"] == ROWS["grade"].iloc[0]]
    events = stratum.loc[stratum["status"] == 1, "month"]
    assert set(first["time"]) == {0, *events, stratum["month"].max()}
    assert first.iloc[0, 2:].tolist() == [1, 0, 1, 1]
    assert gap["fit"].isna().all()
    with pytest.warns(GAMWarning, match="Follow-up ended"):
        smooth.survival(ROWS, 1000)


def test_hazard_ratios(linear):
    a = ROWS.assign(hormone="yes").drop(columns="month")
    b = a.assign(hormone="no")
    ratios = linear.contrast(a, b, kind="hazard_ratio")
    want = np.exp([linear.params.iloc[0], *linear.conf_int().iloc[0]])
    assert_allclose(ratios[["fit", "lower", "upper"]], np.tile(want, (3, 1)))
    with pytest.raises(GAMError, match="differ in their stratum"):
        linear.contrast(a.assign(grade=2), b.assign(grade=3), kind="hazard_ratio")
    with pytest.raises(DataError, match="hazard_ratio"):
        linear.contrast(a, b, kind="ratio")
    with pytest.warns(GAMWarning, match="ratio of survival"):
        linear.contrast(ROWS, ROWS.assign(age=30), kind="ratio")


@pytest.mark.parametrize("change", [{"hormone": "yes"}, {"month": 20}, {"grade": 3}])
@pytest.mark.parametrize("kind", ["difference", "odds_ratio"])
def test_contrasts_of_survival_against_draws(linear, change, kind):
    a = ROWS.iloc[:1].assign(month=40)
    b = a.assign(**change)
    draws = linear.sample(pd.concat([a, b]), draws=3000)
    got = linear.contrast(a, b, kind=kind).iloc[0]
    if kind == "odds_ratio":
        draws = np.log(draws / (1 - draws))
        got["se"] /= got["fit"]
    assert_allclose(got["se"], np.std(draws[:, 0] - draws[:, 1]), rtol=0.06)


def test_a_simultaneous_band_of_survival_holds_its_share_of_draws(linear):
    a = ROWS.iloc[[0] * 8].assign(month=np.linspace(20, 60, 8))
    b = a.assign(grade=3)
    band = linear.contrast(a, b, level=0.8, simultaneous=True)
    gaps = np.subtract(*np.split(linear.sample(pd.concat([a, b]), draws=2000), 2, axis=1))
    inside = (gaps > band["lower"].to_numpy()) & (gaps < band["upper"].to_numpy())
    assert_allclose(inside.all(axis=1).mean(), 0.8, atol=0.04)


def test_average_effects_on_survival(linear):
    rows = TRIAL.iloc[:40].assign(month=np.arange(40) + 15)
    both = pd.concat([rows.assign(hormone="yes"), rows.assign(hormone="no")])
    draws = np.subtract(*np.split(linear.sample(both, draws=3000), 2, axis=1)).mean(axis=1)
    got = linear.average_effect("hormone", rows).iloc[0]
    assert_allclose(
        got["fit"], np.subtract(*linear.predict(both).values.reshape(2, -1)).mean()
    )
    assert_allclose(got["se"], draws.std(), rtol=0.06)

    row = rows.iloc[[5]]
    step = linear.contrast(*(row.assign(age=row["age"] + h) for h in (5e-4, -5e-4)))
    assert_allclose(
        linear.average_effect("age", row)[["fit", "se"]], step[["fit", "se"]] * 1e3, 1e-5
    )


def test_quantile_residuals_are_standard_normal():
    rng = np.random.default_rng(0)
    x = rng.random(3000)
    event = rng.exponential(np.exp(-2 * x))
    end = np.ceil(5 * rng.exponential(1, 3000))
    data = {"x": x, "t": np.minimum(np.ceil(50 * event), 10 * end), "e": 5 * event <= end}
    scores = gam("Surv(t, e) ~ s(x)", data, cox_ph).residuals("quantile")
    assert stats.kstest(scores, "norm").pvalue > 0.05
    assert abs(np.corrcoef(scores, x)[0, 1]) < 0.05


def test_saved_and_pickled_models_give_the_same_curves(smooth, tmp_path):
    smooth.save(tmp_path / "model.gam")
    for copy in (pg.load(tmp_path / "model.gam"), pickle.loads(pickle.dumps(smooth))):
        pd.testing.assert_frame_equal(copy.survival(ROWS), smooth.survival(ROWS))
        pd.testing.assert_frame_equal(copy.conditional("age"), smooth.conditional("age"))
        assert str(copy.summary()) == str(smooth.summary())


def test_plots(smooth):
    from matplotlib import pyplot

    arms = ROWS.iloc[[0, 0]].assign(hormone=["no", "yes"])
    (ax,) = smooth.plot_survival(arms).axes
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["no", "yes"]
    assert_allclose(ax.lines[0].get_ydata()[::2], smooth.survival(arms.iloc[:1])["fit"])
    cox_snell = smooth.plot_diagnostics().axes[3].collections[0].get_offsets()
    assert np.ma.median(np.abs(cox_snell[:, 0] - cox_snell[:, 1])) < 0.03
    pyplot.close("all")


def test_models_with_other_strata_or_events_are_not_compared(linear):
    for response in ("Surv(month, status)", "cbind(Surv(month, 1 - status), grade)"):
        with pytest.raises(GAMError, match="different rows, responses"):
            pg.compare(linear, gam(f"{response} ~ {LINEAR}", TRIAL, cox_ph))


def test_warnings():
    with pytest.warns(GAMWarning, match=r"write Surv\(days, status\)"):
        gam("cbind(days, status) ~ age", TRIAL, cox_ph)
    with pytest.warns(GAMWarning, match="redundant"):
        gam(RESPONSE + "age + grade", TRIAL, cox_ph)
    spared = (TRIAL["status"] == 0) & (TRIAL.index % 5 == 0)
    with pytest.warns(GAMWarning, match="separation"):
        gam(RESPONSE + "s(age) + spared", TRIAL.assign(spared=spared), cox_ph)


@pytest.mark.parametrize(
    ("formula", "options", "error", "message"),
    [
        ("Surv(days, 0 * status) ~ age", {}, DataError, "no events"),
        ("Surv(days - 100, status) ~ age", {}, DataError, "cannot be negative"),
        ("Surv(days, status + 1) ~ age", {}, DataError, "status == 2"),
        ("Surv(days, hormone) ~ age", {}, DataError, "Name the event"),
        ("Surv(hormone, status) ~ age", {}, DataError, "length of follow-up"),
        ("days ~ age", {"weights": "size"}, DataError, "no prior weights"),
        ("Surv(days, status) ~ age", {"weights": "size"}, GAMError, "no prior weights"),
        ("Surv(age, days, status) ~ size", {}, FormulaError, "Late entry"),
        ("Surv(days, status) ~ 1", {}, FormulaError, "nothing to estimate"),
        ("Surv(days, status) ~ status", {}, FormulaError, "part of the response"),
        ("cbind(days, grade) ~ s(days)", {}, FormulaError, "part of the response"),
        ("Surv(days, status) ~ strata(grade)", {}, FormulaError, "cbind"),
        ("Surv(days, status) ~ age", {"family": "gaussian"}, FormulaError, "needs family"),
        ("Surv(days, status) ~ age", {"method": "NCV"}, GAMError, "cannot be fitted by"),
        ("Surv(days, status) ~ age", {"scale": 2}, GAMError, "no scale"),
    ],
)
def test_errors(formula, options, error, message):
    with pytest.raises(error, match=message):
        gam(formula, TRIAL, **{"family": cox_ph} | options)


def test_the_other_fitters_refuse_it():
    with pytest.raises(GAMError, match="sum over rows"):
        pg.bam("Surv(days, status) ~ age", TRIAL, cox_ph)
    with pytest.raises(GAMError, match="status of its own"):
        pg.gam_many("~ age", TRIAL, ["days"], cox_ph)
