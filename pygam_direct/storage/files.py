"""A model to a file and back, across the versions of the format."""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import GAMError
from ..inference.many.fits import Fits
from ..inference.model import Model, Statistics
from . import format_1
from .archive import Archive, opened, write_archive
from .codec import Encoder, Record, decode
from .consistency import check_variables
from .records import many
from .records.model import contents_from_record, contents_to_record

FORMAT = 2


def write_model(path: str | os.PathLike[str], model: Model, statistics: Statistics) -> None:
    """Write a model so that ``path`` holds either all of it or what it held before."""
    _write(path, contents_to_record(model, statistics))


def write_fits(path: str | os.PathLike[str], fits: Fits) -> None:
    """The same for the models of many responses."""
    _write(path, many.fits_to_record(fits))


def _write(path: str | os.PathLike[str], record: Record) -> None:
    encoder = Encoder()
    contents = encoder.encode(record)
    write_archive(_checked(path), FORMAT, contents, encoder.arrays)


def read_model(path: str | os.PathLike[str]) -> tuple[Model, Statistics] | Fits:
    """Read a model, or those of many responses, of this format or an earlier one."""
    with opened(_checked(path)) as archive:
        if archive.version > FORMAT:
            raise GAMError(
                f"{os.fspath(path)!r} has format {archive.version}, from a newer release "
                f"of pygam_direct; this one reads up to format {FORMAT}. "
                "Upgrade with: pip install --upgrade pygam_direct"
            )
        record = _contents(archive)
        if record["kind"] == many.KIND:
            return many.fits_from_record(record)
        model, statistics = contents_from_record(record)
        if archive.version == 1:  # later formats have a checksum
            check_variables(model, statistics)
        return model, statistics


def _contents(archive: Archive) -> Record:
    """What a file holds, as records of the current format."""
    if archive.version == 1:
        return format_1.upgrade(archive.manifest, archive.arrays())
    archive.verify()
    return decode(archive.manifest, archive.arrays())


def _checked(path: object) -> Path:
    name = os.fsdecode(path) if isinstance(path, str | os.PathLike) else ""
    if not name or "\0" in name:
        raise GAMError(
            f'path must be the name of a file, such as "model.gam", not {path!r}.'
        )
    return Path(os.path.expanduser(name))
