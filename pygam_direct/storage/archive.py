"""The zip file: a manifest, and the arrays that it declares."""

from __future__ import annotations

import json
import math
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ..errors import GAMError
from ..linalg.arrays import Array

MANIFEST = "manifest.json"
SIGNATURE = "pygam_direct model"

MANIFEST_BYTES = 2**26
HEADER_BYTES = 1024
"""More than the header of any ``.npy`` file of plain numbers."""
MOST_COMPRESSION = 1032
"""The best ratio that deflate can reach. A file that claims more is not telling the truth."""

_FAULTS = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
    EOFError,
    OSError,
)


class Damaged(ValueError):
    """What is wrong with a file's contents, in words that can follow a colon."""


class MissingFileError(GAMError, FileNotFoundError):
    """A file or folder that does not exist."""


def write_archive(
    path: Path, version: int, contents: Mapping[str, Any], arrays: Mapping[str, Array]
) -> None:
    """Write to a temporary file beside ``path``, and rename it."""
    shapes = {
        name: {"dtype": array.dtype.str, "shape": array.shape}
        for name, array in arrays.items()
    }
    manifest = {"format": SIGNATURE, "version": version, **contents, "arrays": shapes}
    text = json.dumps(manifest, allow_nan=False, separators=(",", ":"))
    if len(text) > MANIFEST_BYTES:
        raise GAMError(
            f"The model's names and levels take over {MANIFEST_BYTES:,} bytes. Shorten them."
        )
    target = Path(os.path.realpath(path))
    if not os.path.isdir(target.parent):
        raise MissingFileError(
            f"Cannot save to {str(path)!r}: its folder does not exist. Create it first."
        )
    if os.path.exists(target) and not os.path.isfile(target):
        raise GAMError(
            f"Cannot save to {str(path)!r}: it is a folder or a device. Give the name of a file."
        )
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "xb") as file:
            with zipfile.ZipFile(
                file, "w", zipfile.ZIP_DEFLATED, compresslevel=1
            ) as archive:
                with archive.open(MANIFEST, "w") as member:
                    member.write(text.encode())
                for name, array in arrays.items():
                    with archive.open(
                        name, "w", force_zip64=array.nbytes > 2**30
                    ) as member:
                        npy.write_array(member, array, (1, 0), allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise GAMError(
            f"Cannot save to {str(path)!r}: {error.strerror or error}. Choose another place."
        ) from error
    finally:
        if os.path.exists(temporary):
            temporary.unlink()


class Archive:
    """An open file whose manifest has been read, and nothing else."""

    def __init__(self, members: zipfile.ZipFile, size: int, path: Path) -> None:
        self._members, self._size = members, size
        if MANIFEST not in members.namelist():
            raise _foreign(path)
        if members.getinfo(MANIFEST).file_size > MANIFEST_BYTES:
            raise Damaged(f"its manifest is over the limit of {MANIFEST_BYTES:,} bytes")
        with members.open(MANIFEST) as member:
            self.manifest = json.loads(member.read(MANIFEST_BYTES))
        if not isinstance(self.manifest, dict) or self.manifest.get("format") != SIGNATURE:
            raise _foreign(path)
        self.version: int = self.manifest["version"]
        if type(self.version) is not int or self.version < 1:
            raise Damaged("its format version is not a positive whole number")

    def arrays(self) -> dict[str, Array]:
        """Every array, once all their sizes are known to be as declared."""
        declared = {
            name: (tuple(entry["shape"]), np.dtype(entry["dtype"]))
            for name, entry in self.manifest["arrays"].items()
        }
        if sorted(self._members.namelist()) != sorted([MANIFEST, *declared]):
            raise Damaged("its members are not those that its manifest lists")
        for name, (shape, dtype) in declared.items():
            header = (
                self._members.getinfo(name).file_size - math.prod(shape) * dtype.itemsize
            )
            if dtype.kind not in "biuf" or not 0 < header <= HEADER_BYTES:
                raise Damaged(
                    f"{name} is not an array of numbers of the size that the manifest gives"
                )
        if (
            sum(member.file_size for member in self._members.infolist())
            > MOST_COMPRESSION * self._size
        ):
            raise Damaged("it declares more data than a file of its size can hold")
        return {name: self._array(name, *layout) for name, layout in declared.items()}

    def _array(self, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        with self._members.open(name) as member:
            if npy.read_magic(member) != (1, 0) or npy.read_array_header_1_0(member)[
                ::2
            ] != (shape, dtype):
                raise Damaged(
                    f"{name} does not have the shape and type that the manifest gives"
                )
        with self._members.open(name) as member:
            array = npy.read_array(member, allow_pickle=False)
            if member.read(1):  # reaching the end is also what checks the CRC
                raise Damaged(f"{name} is longer than its array")
        return array.astype(dtype.newbyteorder("="), copy=False)


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """Open a saved model. Whatever then goes wrong in reading it becomes an error that names the file."""
    if not os.path.exists(path):
        raise MissingFileError(
            f"There is no file {str(path)!r}. Check the path and the working folder."
        )
    if not os.path.isfile(path):
        raise GAMError(
            f"{str(path)!r} is a folder or a device. Give the file that save() wrote."
        )
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise GAMError(f"Cannot read {str(path)!r}: {error.strerror}.") from error
    try:
        with file:
            if file.read(2) != b"PK":
                raise _foreign(path)
            with zipfile.ZipFile(file) as members:
                yield Archive(members, path.stat().st_size, path)
    except GAMError:
        raise
    except (*_FAULTS, zipfile.BadZipFile, zlib.error) as error:
        cause = f": {error}" if isinstance(error, Damaged) else ""
        raise GAMError(
            f"{str(path)!r} is damaged or truncated{cause}. Copy it again, or save the model again."
        ) from error


def _foreign(path: Path) -> GAMError:
    return GAMError(
        f"{str(path)!r} is not a saved pygam_direct model. load() reads only what save() wrote, "
        "and not pickles or R's files."
    )
