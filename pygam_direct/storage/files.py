"""A model to a file and back, across the versions of the format."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import FormulaError, GAMError
from ..inference.model import Model, Statistics
from ..linalg.arrays import Array
from .archive import Damaged, opened, write_archive
from .codec import Encoder, decode

FORMAT = 1

MIGRATIONS: dict[int, Callable[[dict[str, Any], dict[str, Array]], None]] = {}
"""For each earlier format, what changes its manifest and arrays, in place, to those of the next."""


def write_model(path: str | os.PathLike[str], model: Model, statistics: Statistics) -> None:
    """Write a model so that ``path`` holds either all of it or what it held before."""
    encoder = Encoder()
    contents = {"model": encoder.encode(model), "statistics": encoder.encode(statistics)}
    write_archive(_checked(path), FORMAT, contents, encoder.arrays)


def read_model(path: str | os.PathLike[str]) -> tuple[Model, Statistics]:
    """Read a model of this format or an earlier one."""
    with opened(_checked(path)) as archive:
        if archive.version > FORMAT:
            raise GAMError(
                f"{os.fspath(path)!r} has format {archive.version}, from a newer release of pygam_direct; "
                f"this one reads up to format {FORMAT}. Upgrade with: pip install --upgrade pygam_direct"
            )
        manifest, arrays = archive.manifest, archive.arrays()
        for version in range(archive.version, FORMAT):
            MIGRATIONS[version](manifest, arrays)
        model, statistics = (
            decode(manifest["model"], arrays),
            decode(manifest["statistics"], arrays),
        )
        if not (
            isinstance(model, Model)
            and isinstance(statistics, Statistics)
            and _is_whole(model)
        ):
            raise Damaged("its parts do not fit together")
        return model, statistics


def _is_whole(model: Model) -> bool:
    try:
        offsets, posterior = model.formula.predictor.offsets, model.posterior
    except FormulaError:
        return False
    return (
        model.terms.size == len(posterior.coefficients) == len(model.root)
        and len(model.terms.sp_names) == len(posterior.sp)
        and model.terms.offsets == offsets
    )


def _checked(path: object) -> Path:
    if (
        not isinstance(path, str | os.PathLike)
        or not os.fspath(path)
        or "\0" in os.fsdecode(path)
    ):
        raise GAMError(
            f'path must be the name of a file, such as "model.gam", not {path!r}.'
        )
    return Path(os.path.expanduser(os.fsdecode(path)))
