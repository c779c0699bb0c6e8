"""Checks of plain arguments, shared by the public functions."""

from numbers import Integral, Real
from typing import cast

import numpy as np

from .errors import GAMError

DEFAULT_SEED = 2008
"""Random results are reproducible even when no seed is given."""


def is_number(value: object) -> bool:
    """Whether this is a finite real number, and not a boolean."""
    return isinstance(value, Real) and not isinstance(value, bool) and -1e300 < cast(float, value) < 1e300


def probability(name: str, value: object) -> float:
    """A number strictly between 0 and 1."""
    if not (is_number(value) and 0 < float(value) < 1):  # type: ignore[arg-type]
        example = "0.05" if name == "alpha" else "0.95"
        raise GAMError(f"{name} must be a number between 0 and 1, such as {example}, not {value!r}.")
    return float(value)  # type: ignore[arg-type]


def whole_number(name: str, value: object, least: int) -> int:
    """An integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise GAMError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise GAMError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def generator(seed: object) -> np.random.Generator:
    """A generator of its own, so that NumPy's global state is left alone."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(DEFAULT_SEED if seed is None else whole_number("seed", seed, 0))
