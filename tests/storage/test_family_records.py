"""What a family learned from the data comes back from its record."""

import numpy as np
import pytest

from pygam_direct import gam, load, nb, negbin, poisson


@pytest.mark.parametrize("family", [poisson(), negbin(3), nb()], ids=repr)
def test_weights_are_still_exposures_after_loading(family, tmp_path):
    rng = np.random.default_rng(0)
    exposure = rng.uniform(1, 5, 60)
    rate = rng.negative_binomial(3, 3 / (3 + 2 * exposure)) / exposure
    model = gam("rate ~ 1", {"rate": rate}, family, weights=exposure)
    model.save(tmp_path / "model")
    assert load(tmp_path / "model").family.rates
