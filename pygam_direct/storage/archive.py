"""The zip file: a manifest, and the arrays that it declares.

The manifest gives the SHA-256 of each array, and ends with a checksum of all its other
entries, so one number covers the whole file.
"""

from __future__ import annotations

import hashlib
import io
import json
import math
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..errors import GAMError
from ..linalg.arrays import Array
from .codec import NUMERIC, Record
from .faults import Damaged, MissingFileError

MANIFEST = "manifest.json"
SIGNATURE = "pygam_direct model"

MANIFEST_BYTES = 2**26
"""Room for millions of level names, and little enough to read before any check."""
HEADER_BYTES = 1024
"""More than the header of any ``.npy`` file of plain numbers."""
MOST_COMPRESSION = 1032
"""The best ratio that deflate can reach. A file that claims more is damaged."""
NPY_VERSION = (1, 0)


def checksum(manifest: Record) -> str:
    """The SHA-256 of a manifest's other entries, as compact JSON in their own order."""
    covered = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(_compact(covered)).hexdigest()


def _compact(manifest: Record) -> bytes:
    return json.dumps(manifest, allow_nan=False, separators=(",", ":")).encode()


def write_archive(
    path: Path, version: int, contents: Record, arrays: Mapping[str, Array]
) -> None:
    """Write JSON contents and their arrays, or leave ``path`` as it was."""
    with (
        _replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as members,
    ):
        manifest = {"format": SIGNATURE, "version": version, **contents}
        manifest["arrays"] = {
            name: _write_array(members, name, array) for name, array in arrays.items()
        }
        manifest["checksum"] = checksum(manifest)
        text = _compact(manifest)
        if len(text) > MANIFEST_BYTES:
            raise GAMError(
                f"The model's names and levels take over {MANIFEST_BYTES:,} bytes. "
                "Shorten them."
            )
        with members.open(MANIFEST, "w") as member:
            member.write(text)


def _write_array(members: zipfile.ZipFile, name: str, array: Array) -> Record:
    """Add an array to the zip, and return its entry in the manifest."""
    buffer = io.BytesIO()
    npy.write_array(buffer, np.asarray(array), NPY_VERSION, allow_pickle=False)
    content = buffer.getbuffer()
    with members.open(name, "w", force_zip64=len(content) > 2**30) as member:
        member.write(content)
    return {
        "dtype": array.dtype.str,
        "shape": list(array.shape),
        "sha256": hashlib.sha256(content).hexdigest(),
    }


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """A temporary file beside ``path``, which takes its place once it is complete."""
    refusal = f"Cannot save to {str(path)!r}"
    target = Path(os.path.realpath(path))
    if not os.path.isdir(target.parent):
        raise MissingFileError(f"{refusal}: its folder does not exist. Create it first.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise GAMError(f"{refusal}: it is a folder or a device. Give the name of a file.")
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        cause = error.strerror or error
        raise GAMError(f"{refusal}: {cause}. Choose another place.") from error
    finally:
        if os.path.exists(temporary):
            temporary.unlink()


class Archive:
    """An open file whose manifest has been read, and nothing else."""

    def __init__(self, members: zipfile.ZipFile, path: Path) -> None:
        self._members = members
        self._size = path.stat().st_size
        if MANIFEST not in members.namelist():
            raise _foreign(path)
        if members.getinfo(MANIFEST).file_size > MANIFEST_BYTES:
            raise Damaged(f"its manifest is over the limit of {MANIFEST_BYTES:,} bytes")
        manifest = json.loads(self._content(MANIFEST))
        if not isinstance(manifest, dict) or manifest.get("format") != SIGNATURE:
            raise _foreign(path)
        self.manifest: Record = manifest
        self.version: int = manifest["version"]
        if type(self.version) is not int or self.version < 1:
            raise Damaged("its format version is not a positive whole number")

    def verify(self) -> None:
        """Require the manifest, and so the digests of the arrays, to be as written."""
        if self.manifest.get("checksum") != checksum(self.manifest):
            raise Damaged("its manifest does not match its checksum")

    def arrays(self) -> dict[str, Array]:
        """Every array, once all their sizes are known to be as declared."""
        declared = self.manifest["arrays"]
        if sorted(self._members.namelist()) != sorted([MANIFEST, *declared]):
            raise Damaged("its members are not those that its manifest lists")
        for name, entry in declared.items():
            self._check_size(name, entry)
        unpacked = sum(member.file_size for member in self._members.infolist())
        if unpacked > MOST_COMPRESSION * self._size:
            raise Damaged("it declares more data than a file of its size can hold")
        return {name: self._array(name, entry) for name, entry in declared.items()}

    def _check_size(self, name: str, entry: Record) -> None:
        dtype = np.dtype(entry["dtype"])
        data_bytes = math.prod(map(int, entry["shape"])) * dtype.itemsize
        header_bytes = self._members.getinfo(name).file_size - data_bytes
        if dtype.kind not in NUMERIC or not 0 < header_bytes <= HEADER_BYTES:
            raise Damaged(
                f"{name} is not an array of numbers of the size that the manifest gives"
            )

    def _content(self, name: str) -> bytes:
        """A member's bytes. No more are unpacked than the zip's directory declares."""
        declared = self._members.getinfo(name)
        if declared.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Damaged(f"{name} is compressed by a method that save() does not use")
        with self._members.open(name) as member:
            return member.read(declared.file_size + 1)  # reaching the end checks the CRC

    def _array(self, name: str, entry: Record) -> Array:
        content = self._content(name)
        has_digests = self.version > 1
        if has_digests and hashlib.sha256(content).hexdigest() != entry["sha256"]:
            raise Damaged(f"{name} does not match its checksum")
        stream = io.BytesIO(content)
        version = npy.read_magic(stream)
        shape, _, dtype = npy.read_array_header_1_0(stream)
        if (version, list(shape), dtype) != (NPY_VERSION, entry["shape"], entry["dtype"]):
            raise Damaged(
                f"{name} does not have the shape and type that the manifest gives"
            )
        stream.seek(0)
        array = npy.read_array(stream, allow_pickle=False)
        if stream.read(1):
            raise Damaged(f"{name} is longer than its array")
        return array.astype(dtype.newbyteorder("="), copy=False)


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """Open a saved model. Whatever goes wrong in reading it is an error that names it."""
    with _open_file(path) as file:
        try:
            if file.read(2) != b"PK":
                raise _foreign(path)
            with zipfile.ZipFile(file) as members:
                yield Archive(members, path)
        except (GAMError, MemoryError):
            raise
        except Exception as error:
            # zipfile, zlib, json and NumPy's header parser each have errors of their own.
            cause = f": {error}" if isinstance(error, Damaged) else ""
            raise GAMError(
                f"{str(path)!r} is damaged or truncated{cause}. "
                "Copy it again, or save the model again."
            ) from error


def _open_file(path: Path) -> BinaryIO:
    name = repr(str(path))
    if not os.path.exists(path):
        raise MissingFileError(
            f"There is no file {name}. Check the path and the working folder."
        )
    if not os.path.isfile(path):
        raise GAMError(f"{name} is a folder or a device. Give the file that save() wrote.")
    try:
        return open(path, "rb")
    except OSError as error:
        raise GAMError(f"Cannot read {name}: {error.strerror}.") from error


def _foreign(path: Path) -> GAMError:
    return GAMError(
        f"{str(path)!r} is not a saved pygam_direct model. load() reads only what save() "
        "wrote, and not pickles or R's files."
    )
