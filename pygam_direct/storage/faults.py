"""What can be wrong with a saved model."""

from ..errors import GAMError


class Damaged(ValueError):
    """What is wrong with a file's contents, in words that can follow a colon."""


class MissingFileError(GAMError, FileNotFoundError):
    """A file or folder that does not exist."""


def unknown_kind(what: str, kind: object) -> Damaged:
    """The fault of a record whose ``kind`` this release does not have."""
    return Damaged(f"it holds a {what} of the unknown kind {kind!r}")


def no_record_for(value: object) -> GAMError:
    """The error for a part of a model that the format cannot describe."""
    return GAMError(
        "The model cannot be saved, because the format has no place for a "
        f"{type(value).__name__}. Use pickle."
    )


def unregistered(what: str, name: str, function: str) -> GAMError:
    """The error for a class of the user's own that a file names and nothing has defined."""
    return GAMError(
        f"The saved model uses the {what} {name!r}, which is not known here. Run or import "
        f"the code that defines it and calls {function}, and then load the model."
    )
