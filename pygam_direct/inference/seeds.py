"""Where random numbers come from."""

import numpy as np

from ..errors import whole_number

DEFAULT_SEED = 2008
"""Random results are reproducible even when no seed is given."""


def generator(seed: object) -> np.random.Generator:
    """A generator of its own, so that NumPy's global state is left alone."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(
        DEFAULT_SEED if seed is None else whole_number("seed", seed, 0)
    )
