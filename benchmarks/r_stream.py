"""R's default random numbers, to redraw a sample that was published as a seed."""

import numpy as np
from scipy import special

from pygam_direct.linalg.arrays import Array

STATE_WORDS = 624
DISCARDED_WORDS = 51
"""R fills the Mersenne Twister's state from a congruential sequence, and does not use its
start."""


class RStream:
    """The draws that follow ``set.seed(seed)``, under NumPy's names for them."""

    def __init__(self, seed: int) -> None:
        words = [seed]
        for _ in range(DISCARDED_WORDS + STATE_WORDS):
            words.append((69069 * words[-1] + 1) % 2**32)
        self._bits = np.random.MT19937()
        state = {"key": np.array(words[-STATE_WORDS:], dtype=np.uint32), "pos": STATE_WORDS}
        self._bits.state = {"bit_generator": "MT19937", "state": state}

    def random(self, size: int) -> Array:
        """``runif(size)``."""
        return self._bits.random_raw(size) / 2**32

    def standard_normal(self, size: int) -> Array:
        """``rnorm(size)``: the normal quantile of a probability made from two uniforms."""
        leading, trailing = self.random(2 * size).reshape(size, 2).T
        return special.ndtri((np.floor(leading * 2**27) + trailing) / 2**27)

    def binomial(self, trials: int, chance: Array) -> Array:
        """``rbinom(length(chance), 1, chance)``: the rarer outcome takes the top."""
        if trials != 1 or not ((chance > 0) & (chance < 1)).all():
            raise ValueError(
                "Only single trials with chances strictly between 0 and 1 follow R's "
                "stream."
            )
        rare = self.random(len(chance)) >= np.maximum(chance, 1 - chance)
        return (rare != (chance > 0.5)).astype(float)
