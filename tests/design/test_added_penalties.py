import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygam_direct import (
    GAMError,
    GAMWarning,
    anova,
    bam,
    gam,
    gam_many,
    gaulss,
    load,
    poisson,
)
from pygam_direct.sklearn import GAMRegressor

DIFFERENCES = np.diff(np.eye(5), axis=0)
S = DIFFERENCES.T @ DIFFERENCES


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x, z = rng.random((2, 400))
    f = rng.integers(0, 6, 400)
    g = rng.integers(0, 150, 400)
    eta = np.sin(6 * x) + 0.2 * f + 0.5 * rng.normal(size=150)[g]
    table = {"x": x, "z": z, "f": np.array(list("abcdef"))[f], "g": g.astype(str)}
    return pd.DataFrame(table).assign(y=rng.normal(eta, 0.5), n=rng.poisson(np.exp(eta)))


def assert_same(ours, theirs, atol=1e-5):
    assert_allclose(ours.fittedvalues, theirs.fittedvalues, atol=atol)
    assert_allclose(ours.edf_total, theirs.edf_total, atol=100 * atol)
    assert_allclose(ours.score, theirs.score, rtol=1e-6)


@pytest.mark.parametrize("fitter", [gam, bam])
def test_fixed_penalties_give_the_textbook_solution(data, fitter):
    given = {"poly(z, 5)": [S, np.eye(5)], "f": S}
    model = fitter("y ~ f + x + poly(z, 5)", data, paraPen=given, sp=[30, 2, 0.5])
    assert list(model.sp.index) == ["f", "poly(z, 5)1", "poly(z, 5)2"]
    X = model.lpmatrix(data).to_numpy()
    G = X.T @ X
    G[1:6, 1:6] += 30 * S
    G[7:, 7:] += 2 * S + 0.5 * np.eye(5)
    assert_allclose(model.params, np.linalg.solve(G, X.T @ data["y"]), atol=1e-9)
    assert_allclose(model.cov_params(), model.scale * np.linalg.inv(G), atol=1e-9)


@pytest.mark.parametrize("fitter", [gam, bam])
@pytest.mark.parametrize("other", ["s(x)", 's(x) + s(g, bs="re")'])
def test_a_ridge_is_a_random_effect(data, fitter, other):
    data = data.assign(f=data["f"].astype("category"))
    indicators = {**data, "F": pd.get_dummies(data["f"]).to_numpy(float)}
    options = {"family": poisson, "method": "REML"}
    ridge = fitter(f"n ~ F + {other}", indicators, paraPen={"F": [np.eye(6)]}, **options)
    random = fitter(f'n ~ s(f, bs="re") + {other}', data, **options)
    assert_same(ridge, random)
    assert_allclose(anova(ridge).loc["F", "edf"], random.edf["s(f)"], rtol=1e-3)
    assert_allclose(ridge.variance_components(), random.variance_components(), rtol=1e-3)


@pytest.mark.parametrize("fitter", [gam, bam])
def test_a_later_predictor_takes_both_and_survives_saving(data, fitter, tmp_path):
    formulas = ["y ~ f + s(x)", "~ f + s(z, k=4)"]
    given = {"f.1": [np.eye(5)]}
    model = fitter(formulas, data, gaulss, paraPen=given, min_sp={"f.1": 1e12})
    assert list(model.sp.index) == ["f.1", "s(x)", "s.1(z)"]
    without = fitter([formulas[0], "~ s(z, k=4)"], data, gaulss)
    assert_allclose(model.fittedvalues, without.fittedvalues, atol=1e-3)
    model.save(tmp_path / "model.gam")
    loaded = load(tmp_path / "model.gam")
    assert_allclose(loaded.predict(data), model.predict(data))
    assert str(loaded.summary()) == str(model.summary())
    pd.testing.assert_frame_equal(loaded.variance_components(), model.variance_components())


def test_every_form_of_a_matrix_gives_one_fit(data):
    from scipy.sparse import csr_array

    names = [f"f[T.{level}]" for level in "bcdef"]
    shuffled = [3, 0, 4, 1, 2]
    frames = [pd.DataFrame(S, n, n).iloc[shuffled, ::-1] for n in (names, list("bcdef"))]
    expected = gam("y ~ f", data, paraPen={"f": [S]})
    for form in [S, S.tolist(), [S.tolist()], S[None], csr_array(S), *frames]:
        assert_same(gam("y ~ f", data, paraPen={"f": form}), expected)


def test_a_redundant_direction_that_the_penalty_leaves_is_named(data):
    indicators = {**data, "F": pd.get_dummies(data["f"]).to_numpy(float)}
    steps = np.diff(np.eye(6), axis=0)
    given = {"F": [steps.T @ steps]}
    with pytest.warns(GAMWarning, match=r"collinear.*'F\["):
        model = gam("y ~ F", indicators, paraPen=given)
    assert_same(model, gam("y ~ F - 1", indicators, paraPen=given))


def test_penalties_of_different_terms_share_no_name(data):
    model = gam("y ~ x + x1", data.assign(x1=data["z"]), paraPen={"x": [1, 2], "x1": [1]})
    assert list(model.sp.index) == ["x#1", "x#2", "x1"]


@pytest.mark.parametrize("method", ["GCV.Cp", "REML", "ML"])
@pytest.mark.parametrize(
    "terms", ["s(x)", "te(x, z)", 's(x) + s(g, bs="re")', "f + s(x, by=f, id=1, k=5)"]
)
def test_a_floor_binds_only_above_the_optimum(data, terms, method):
    def fit(**options):
        return gam(f"y ~ {terms}", data, method=method, **options)

    free = fit()
    first = free.sp.index[0]
    low = fit(min_sp={first: free.sp[first] / 2})
    assert_same(low, free, atol=1e-3)
    assert_allclose(low.sp[first], free.sp[first] / 2, rtol=0.01)
    assert_allclose(
        low.variance_components().loc[first],
        free.variance_components().loc[first],
        rtol=0.01,
    )

    floor = {first: 20 * free.sp[first]}
    high = fit(min_sp=floor)
    fixed = fit(sp=floor)
    assert_same(high, fixed, atol=1e-3)
    assert_same(fit(min_sp=floor, sp=high.sp), high)
    assert_allclose(
        high.variance_components().loc[first],
        fixed.variance_components().loc[first],
        rtol=0.01,
    )


def test_many_responses_take_both(data):
    options = {"paraPen": {"f": [S]}, "min_sp": [100, 1e-4], "method": "REML"}
    many = gam_many("~ f + s(x)", data, ["y", "n"], **options)
    own = gam("n ~ f + s(x)", data, **options)
    assert_same(many["n"], own, atol=1e-3)
    assert list(many.sp.columns) == list(own.sp.index)
    assert_allclose(many.sp.loc["n", "s(x)"], own.sp["s(x)"], rtol=0.01)


def test_the_estimators_pass_both_on(data):
    options = {"paraPen": {"f": [S]}, "min_sp": [100, 1]}
    estimator = GAMRegressor("f + s(x)", **options).fit(data[["f", "x"]], data["y"])
    assert_same(estimator.model_, gam("y ~ f + s(x)", data, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paraPen": [S]}, "must be a dict"),
        ({"paraPen": {"F": [S]}}, "Did you mean 'f'"),
        ({"paraPen": {"s(x)": [S]}}, "a smooth"),
        ({"paraPen": {"f": []}}, "no matrix"),
        ({"paraPen": {"f": {"S": S, "sp": 1}}}, "fixes a smoothing parameter"),
        ({"paraPen": {"f": [np.eye(6)]}}, r"6 rows.*5 coefficients: 'f\[T.b\]'"),
        ({"paraPen": {"f": [-S]}}, "negative eigenvalue"),
        ({"paraPen": {"f": [np.triu(S)]}}, "not symmetric"),
        ({"paraPen": {"f": [pd.DataFrame(S, list("abcde"), list("abcde"))]}}, "label its"),
        ({"min_sp": [1, 1]}, "2 values, but the model has 1"),
        ({"min_sp": [-1]}, "0 for no bound"),
        ({"min_sp": [np.nan]}, "0 for no bound"),
        ({"min_sp": "big"}, "min_sp must be a list of numbers"),
        ({"min_sp": {"s(z)": 1}}, "Unknown name in min_sp"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(GAMError, match=message):
        gam("y ~ f + s(x)", data, **options)
