"""Every registered basis and family goes through all that a user does with a model."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pygam_direct import load
from tests.fixtures.catalogue import CASES, DATA, ROWS, fitted, numbers


def drawn(model):
    """The coordinates of all that a plot shows."""
    from matplotlib.figure import Figure

    figure = model.plot(rug=False, too_far=0, n=12, fig=Figure())
    lines = [line.get_xydata() for axes in figure.axes for line in axes.lines]
    shapes = [
        path.vertices
        for axes in figure.axes
        for group in axes.collections
        for path in group.get_paths()
    ]
    return np.concatenate([np.asarray(points, dtype=float) for points in lines + shapes])


@pytest.mark.parametrize("name", CASES)
def test_fit_predict_summarise_plot_save_and_copy(name, tmp_path):
    model = fitted(name)
    assert model.converged
    assert model.deviance < model.null_deviance
    assert_allclose(model.predict(DATA, "link"), model.linear_predictor, atol=1e-9)
    assert_allclose(model.predict(), model.predict(DATA), atol=1e-12)

    limits = model.predict_interval(ROWS)
    assert np.all((limits["lower"] < limits["fit"]) & (limits["fit"] <= limits["upper"]))
    assert_allclose(
        np.median(model.sample(ROWS), axis=0), limits["fit"], atol=np.max(limits["se"]) / 2
    )
    assert (
        list(model.check().basis.index)
        == list(model.summary().smooth.index)
        == list(model.edf.index)
    )
    if model.family.has_likelihood:
        assert abs(model.residuals("quantile").mean()) < 0.3
        assert np.isfinite(model.sample(ROWS, 20, "response")).all()
    envelope = model.diagnostics_data(draws=20)
    assert envelope.index.equals(DATA.index)
    assert np.isfinite(envelope.to_numpy()).all()
    if name.startswith("family"):
        scatter = (
            model.plot_data("s(x)", residuals=True)["partial_residual"]
            - model.predict_terms()["s(x)"]
        )
        assert abs(scatter.mean()) < 0.05 * scatter.std()

    model.save(tmp_path / "model.gam")
    loaded, expected = load(tmp_path / "model.gam"), numbers(model)
    copies = [pickle.loads(pickle.dumps(model)), copy.deepcopy(model)]
    for other in [loaded, *copies]:
        assert other.family == model.family
        for key, values in numbers(other).items():
            assert_allclose(values, expected[key], rtol=1e-9, atol=1e-12, err_msg=key)
    assert all(other.residuals().equals(model.residuals()) for other in copies)
    assert str(loaded.summary()) == str(model.summary())

    picture = drawn(model)
    assert len(picture) > 5
    assert_allclose(drawn(loaded), picture, atol=1e-9)
