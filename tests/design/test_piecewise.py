"""The products of a large tensor product, piece by piece, against its columns in full."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygam_direct as pg
from pygam_direct.design.matrices.indexed_term import IndexedTerm, Shape
from pygam_direct.design.matrices.piecewise import PiecewiseTerm, Sorted, find_pieces


def survey(count):
    rng = np.random.default_rng(0)
    lon, lat, t = rng.random((3, count))
    y = rng.poisson(np.exp(np.sin(5 * lon + 3 * t) * np.cos(3 * lat) + np.sin(7 * t)))
    return pd.DataFrame({"y": y, "lon": lon, "lat": lat, "t": t})


@pytest.mark.parametrize(("bs", "pays"), [("cr", True), ("ps", True), (None, False)])
def test_products_match_those_of_the_columns(bs, pays):
    rng = np.random.default_rng(1)
    count = 3000
    narrow = rng.normal(size=(count, 10))
    if bs:
        data = {"t": np.linspace(0, 1, count), "y": narrow[:, 0]}
        narrow = pg.gam(f'y ~ s(t, bs="{bs}")', data).lpmatrix().to_numpy()
    shape = Shape(1, rng.normal(size=(count, 26)), 10, np.arange(260), None)
    level, index = rng.integers(count, size=(2, count))
    index[index < 300] = 300  # so that some pieces have no rows
    pieces = find_pieces(shape, narrow)
    assert pieces.pays(shape, count) == pays

    parts = (shape, None, level, list(narrow[index].T))
    term = PiecewiseTerm(*parts, Sorted.of(pieces, index))
    X = IndexedTerm(*parts).transposed().T
    weights = rng.normal(size=count)
    gram = X.T * weights @ X
    assert_allclose(term.gram(weights), gram, rtol=0, atol=1e-12 * np.abs(gram).max())
    leverage = (X @ gram * X).sum(axis=1)
    allowed = 1e-12 * np.abs(leverage).max()
    assert_allclose(term.leverage(gram), leverage, rtol=0, atol=allowed)


def test_a_field_through_time_is_fitted_as_gam_fits_it(monkeypatch):
    monkeypatch.delattr(IndexedTerm, "gram")  # so that only the pieces can make it
    formula = "y ~ te(lon, lat, t, d=c(2, 1), k=c(26, 10))"
    data = survey(3000)
    large = pg.bam(formula, data, pg.poisson)
    exact = pg.gam(formula, data, pg.poisson, method="REML")
    assert large.score == pytest.approx(exact.score, rel=1e-8)
    assert_allclose(large.linear_predictor, exact.linear_predictor, atol=1e-3)
