"""Each argument is checked, and the error says what to write."""

import numpy as np
import pandas as pd
import pytest

from pygam_direct import GAMError, GAMWarning, bam, binomial, gam, poisson

FORMULA = "y ~ s(x) + s(z) + g"


@pytest.fixture(scope="module")
def model(clean):
    return gam(FORMULA, clean)


@pytest.mark.parametrize("fit", [gam, bam])
@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        *(
            ("gamma", value, "gamma must be a positive number")
            for value in (0, -1, np.nan, np.inf, "1.4", True)
        ),
        *(
            ("scale", value, "scale must be a positive number")
            for value in (np.nan, np.inf, "1", True)
        ),
        ("scale", 1e-200, "between 1e-100 and 1e100"),
        (
            "sp",
            [1],
            r"sp has 1 value, but the model has 2 smoothing parameters: 's\(x\)', 's\(z\)'",
        ),
        ("sp", [1, 2, 3], "sp has 3 values"),
        *(
            ("sp", value, "list of numbers")
            for value in ("12", True, [1, "2"], [[1, 2]], [[1], [1, 2]], {"s(x)": [1, 2]})
        ),
        *(
            ("sp", [1, value], "between 1e-100 and 1e100")
            for value in (np.inf, 10**400, 1e-200)
        ),
        *(
            ("sp", kind({"s(z)": 1, "s(X)": 2}), r"'s\(X\)'. Did you mean 's\(x\)'")
            for kind in (dict, pd.Series)
        ),
        ("knots", [0, 1], "must map covariates"),
        ("knots", {"x": [0, np.nan]}, "finite numbers"),
        ("family", "poison", "Did you mean 'poisson'"),
        ("method", "RMEL", "Did you mean 'REML'"),
        ("method", 1, "Use one of 'GCV.Cp', 'GACV.Cp', 'REML', 'ML'"),
        ("select", "yes", "True or False"),
        ("progress", 1, "True or False"),
        ("missing", "omit", "'drop', 'raise'"),
        ("control", {"maxit": 5}, r"control=Control\("),
        *(("rho", value, "between -1 and 1") for value in (1, "guess", np.zeros(2))),
        ("ar_start", "w", "needs rho"),
        ("weights", "W", "Did you mean 'w'"),
        ("weights", "1/sqrt(W)", "Did you mean 'w'"),
        ("weight", "w", "no argument weight=. Did you mean 'weights'"),
        ("colour", 1, "no argument colour=. It takes 'formula'"),
        ("offset", 1, "offset in the formula"),
        ("exposure", 1, r"offset\(log"),
        ("subset", 1, "Select the rows first"),
        *((name, 1, 'missing="drop"') for name in ("na_action", "na.action")),
        *((name, 1, "Write ar_start=") for name in ("AR.start", "AR_start")),
        ("nei", 1, 'method="NCV", leave_out='),
        ("drop.unused.levels", False, "always dropped"),
        ("use.chol", True, 'solver="cholesky"'),
        ("contrasts", 1, r"C\(f, contr.sum\)"),
        ("discrete", True, "bins="),
        ("random", 1, 'bs="re"'),
        ("correlation", 1, "rho="),
    ],
)
def test_an_argument_of_a_fit(clean, fit, name, value, words):
    with pytest.raises(GAMError, match=words):
        fit(FORMULA, clean, **{name: value})


@pytest.mark.parametrize("fit", [gam, bam])
@pytest.mark.parametrize("spare", [[0, 1], ["2020-01-01"]])
def test_spare_knots_are_ignored_with_a_warning(clean, fit, spare):
    with pytest.warns(GAMWarning, match="knots of 'X' are ignored.*Did you mean 'x'"):
        model = fit(FORMULA, clean, knots={"X": spare})
    assert model.params.equals(fit(FORMULA, clean).params)


def test_an_unknown_keyword_is_a_type_error_too(clean):
    with pytest.raises(TypeError, match="Did you mean 'bins'"):
        bam(FORMULA, clean, bin=10)


def test_the_order_of_arguments_in_r(clean):
    with pytest.raises(GAMError, match=r"write gam\(formula, data, family\)"):
        gam(FORMULA, poisson, clean)


def test_an_unknown_link():
    with pytest.raises(GAMError, match="Did you mean 'probit'"):
        binomial(link="Probit")


@pytest.mark.parametrize(
    "sp",
    [
        np.array([-1, 2]),
        (np.nan, 2),
        [None, 2],
        {"s( z )": 2},
        pd.Series({"s(z)": 2, "s(x)": -1}),
        pd.Series([-1, 2]),
    ],
)
def test_ways_to_give_smoothing_parameters(clean, assert_same_fit, sp):
    assert_same_fit(gam(FORMULA, clean, sp=sp), gam("y ~ s(x) + s(z, sp=2) + g", clean))


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_knots_may_be_dates(clean, assert_same_fit, zone):
    data = clean.assign(
        x=pd.Timestamp("2020-01-01", tz=zone) + pd.to_timedelta(clean["x"], unit="D")
    )
    found = gam("y ~ s(x, bs='cc')", data, knots={"x": ["2019-12-31", "2020-03-11"]})
    assert_same_fit(found, gam("y ~ s(x, bs='cc')", clean, knots={"x": [-1, 70]}), 1e-6)


@pytest.mark.parametrize("level", [0, 1, 95, -0.5, np.nan, "0.9"])
def test_a_level_outside_zero_and_one(model, level):
    for call in (
        lambda: model.predict_interval(level=level),
        lambda: model.partial_effect("s(x)", level=level),
        lambda: model.derivative("s(x)", level=level),
        lambda: model.conf_int(alpha=level),
        lambda: model.plot(level=level),
    ):
        with pytest.raises(GAMError, match="must be a number between 0 and 1"):
            call()


@pytest.mark.parametrize(
    ("method", "options", "nearest"),
    [
        ("predict", {"type": "respones"}, "response"),
        ("predict_interval", {"type": "Link"}, "link"),
        ("predict_interval", {"interval": "predict"}, "prediction"),
        ("residuals", {"type": "Pearson"}, "pearson"),
        ("sample", {"kind": "means"}, "mean"),
        ("cov_params", {"kind": "bayes"}, "bayesian"),
        ("predict", {"exclude": ["s(Z)"]}, "s(z)"),
        ("partial_effect", {"term": "s(X)"}, "s(x)"),
    ],
)
def test_a_misspelt_option_or_term(model, method, options, nearest):
    with pytest.raises(GAMError) as raised:
        getattr(model, method)(**options)
    assert f"Did you mean {nearest!r}" in str(raised.value)


@pytest.mark.parametrize(
    "name",
    [
        "subset",
        "na.action",
        "offset",
        "optimizer",
        "min.sp",
        "H",
        "fit",
        "paraPen",
        "G",
        "in.out",
        "drop.unused.levels",
        "drop.intercept",
        "nei",
        "discrete",
        "chunk.size",
        "AR.start",
        "cluster",
        "nthreads",
        "gc.level",
        "use.chol",
        "samfrac",
        "coef",
    ],
)
def test_every_other_argument_of_mgcv_has_advice_of_its_own(clean, name):
    with pytest.raises(GAMError, match=name) as error:
        gam(FORMULA, clean, **{name: "anything"})
    assert "It takes" not in str(error.value)
