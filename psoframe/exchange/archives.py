"""Unpacks zip and tar archives within limits, and never outside the folder that it is given."""

import functools
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PureWindowsPath
from typing import IO, Any

from psoframe.core import limits
from psoframe.core.errors import InputError, brief

SUFFIXES = (".zip", ".tgz", ".tar.gz", ".tar", ".tar.bz2", ".tar.xz")
_CHUNK = 2**20  # bytes
# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown compression.
_FAULTS = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)

_Member = tuple[str, int, Callable[[], IO[bytes]] | None]
"""A member's name, its size, and a function that opens it. Only a regular file can be opened."""


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES)


def unpack(path: Path, folder: Path) -> None:
    """Write the archive's regular files into `folder`. Links and devices are left out."""
    files = size = 0
    try:
        for name, length, opened in _zip_members(path) if _is_zip(path) else _tar_members(path):
            files, size = files + 1, size + length
            check_size(files, size)
            if opened is not None:
                target = _target(folder, name)
                target.parent.mkdir(parents=True, exist_ok=True)
                # Both libraries stop reading a member at the size that it declares.
                with opened() as source, target.open("wb") as copy:
                    copy.writelines(iter(functools.partial(source.read, _CHUNK), b""))
    except InputError:
        raise
    except _FAULTS as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"it cannot be unpacked: {cause}. Check that it is whole.") from None


def check_size(files: int, size: int) -> None:
    """Refuse an archive that has so many members, or unpacks to so many bytes."""
    for count, most, unit in (
        (files, limits.UNPACKED_FILES, "files"),
        (size, limits.UNPACKED_BYTES, "bytes"),
    ):
        if count > most:
            raise InputError(
                f"it unpacks to over {most:,} {unit}, which is the limit. Unpack it yourself, and "
                "import the part that you need."
            )


def _is_zip(path: Path) -> bool:
    """Go by the first bytes, since some servers give a zip file the name of a tar file."""
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _target(folder: Path, name: str) -> Path:
    # A Windows path splits at both kinds of slash, and recognises a drive as well as a root.
    inner = PureWindowsPath(name)
    if inner.anchor or ".." in inner.parts:
        raise InputError(f"its member {brief(name)} lies outside the archive. Pack it again.")
    return folder.joinpath(*inner.parts)


def _zip_members(path: Path) -> Iterator[_Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            opened = None if member.is_dir() else functools.partial(archive.open, member)
            yield member.filename, member.file_size, opened


def _tar_members(path: Path) -> Iterator[_Member]:
    with tarfile.open(path) as archive:
        for member in archive:
            opened: Any = functools.partial(archive.extractfile, member)
            yield member.name, member.size, opened if member.isfile() else None
