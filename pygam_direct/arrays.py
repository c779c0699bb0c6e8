"""Names for the two kinds of array that the package passes around."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Double-precision numbers."""

Index: TypeAlias = NDArray[Any]
"""Whole-number positions or codes, or a boolean mask."""
