"""The package's errors and warnings, and the checks of plain arguments that raise them."""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import cast

import numpy as np

_PACKAGE = os.path.dirname(__file__) + os.sep
_LONGEST_COMPARED = 200
"""Characters of a name. The time to compare two grows as the square of their length."""
_LARGEST_NUMBER = 1e300
"""Below this a Python integer can be made a double."""


class GAMError(ValueError):
    """An unusable model, argument or file. The message names the cause and the cure."""


class FormulaError(GAMError):
    """A formula that cannot be read, or that asks for something impossible."""


class DataError(GAMError):
    """Data that do not suit the model."""


class GAMWarning(UserWarning):
    """The model was fitted, but something about it deserves a look."""


class ConvergenceWarning(GAMWarning):
    """The fit stopped before it reached a minimum."""


_HELD: ContextVar[list[GAMWarning] | None] = ContextVar("held_warnings", default=None)


@contextmanager
def held_warnings() -> Iterator[list[GAMWarning]]:
    """Collect this thread's warnings, where ``catch_warnings`` would take all threads'."""
    held: list[GAMWarning] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def warn(message: str, category: type[GAMWarning] = GAMWarning) -> None:
    """Issue a warning that points at the first line outside the package."""
    if (held := _HELD.get()) is not None:
        held.append(category(message))
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def suggestion(name: object, known: Iterable[str], likeness: float = 0.5) -> str:
    """Return `` Did you mean 'x'?`` for the nearest known name, or nothing if none is near.

    Letter case, outer spaces and a byte-order mark do not count as distance. ``likeness``,
    from 0 to 1, is the least that counts as near.
    """

    def plain(text: str) -> str:
        return text.replace("\ufeff", "").replace("ï»¿", "").strip().casefold()

    by_plain = {plain(option): option for option in known}
    nearest = difflib.get_close_matches(
        plain(str(name))[:_LONGEST_COMPARED], by_plain, n=1, cutoff=likeness
    )
    return f" Did you mean {by_plain[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote names for a message, and count those past the first ``most``."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def choose(what: str, value: object, options: Iterable[str]) -> str:
    """Return ``value`` if it is one of ``options``, or raise an error that lists them."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    raise GAMError(
        f"Unknown {what} {value!r}.{suggestion(value, options)} Use one of "
        f"{listing(options, 30)}."
    )


def is_number(value: object) -> bool:
    """Whether this is a finite real number, and not a boolean."""
    return (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and -_LARGEST_NUMBER < cast(float, value) < _LARGEST_NUMBER
    )


def probability(name: str, value: object) -> float:
    """A number strictly between 0 and 1."""
    if not (is_number(value) and 0 < float(value) < 1):  # type: ignore[arg-type]
        example = "0.05" if name == "alpha" else "0.95"
        raise GAMError(
            f"{name} must be a number between 0 and 1, such as {example}, not {value!r}."
        )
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
