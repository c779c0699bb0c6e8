"""What kind of family it is, which every user of one may ask."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from ...linalg.arrays import Array, Index
from ..links import Link


class Traits(ABC):
    """A family's name, link and kind of response."""

    name: ClassVar[str]
    link: Link

    is_binomial: ClassVar[bool] = False
    """Whether it takes ``cbind``, boolean and two-level factor responses."""

    is_ordinal: ClassVar[bool] = False
    """Whether it takes an ordered categorical response. Only this package asks."""

    is_censored: ClassVar[bool] = False
    """Whether it takes ``cbind(lower, upper)``, the limits of a censored response."""

    is_survival: ClassVar[bool] = False
    """Whether its response is a time to an event. Only this package asks."""

    whole_numbers: ClassVar[bool] = False
    """Whether its responses, or its binomial successes, ought to be counts."""

    takes_rates: ClassVar[bool] = False
    """Whether a response may be a count divided by its weight, as its exposure."""

    gaussian_likelihood: ClassVar[bool] = False
    """Whether the likelihood of AIC takes D/n for an unknown scale."""

    @property
    @abstractmethod
    def fixed_scale(self) -> bool:
        """Whether φ is 1 unless the user says otherwise."""

    @abstractmethod
    def outside_support(self, y: Array) -> tuple[Index, str]:
        """A mask of the impossible responses, and a sentence with the support and cure."""

    @property
    def has_likelihood(self) -> bool:
        """False for a quasi family."""
        return True
