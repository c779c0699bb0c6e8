"""Effects of regression splines are shown against their argument."""

import numpy as np
import pandas as pd
import pytest

from pygam_direct import gam, load

X = np.random.default_rng(2).uniform(3, 8, 80)
DATA = pd.DataFrame({"x": X, "y": np.sin(X) + np.cos(np.arange(80)) / 5})


@pytest.mark.parametrize(
    "term", ["ns(x, 1)", "ns(x, 4)", "bs(x, 5, Boundary.knots = c(0, 9))"]
)
def test_the_effect_runs_over_the_data_and_adds_up_to_the_prediction(term, tmp_path):
    gam(f"y ~ {term}", DATA).save(tmp_path / "model")
    model = load(tmp_path / "model")
    effect = model.partial_effect(term)
    assert (effect.x.min(), effect.x.max()) == (X.min(), X.max())
    np.testing.assert_allclose(effect.fit + model.params.iloc[0], model.predict(effect))
    np.testing.assert_allclose(model.partial_effect(term, at=DATA).x, X)
