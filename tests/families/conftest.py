import numpy as np
import pytest


@pytest.fixture
def quiet():
    """The engine calls families with floating-point warnings silenced."""
    with np.errstate(all="ignore"):
        yield
