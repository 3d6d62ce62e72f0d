"""Hashes files and libraries, and compares hashes. See `psoframe.provenance` for the overview."""

import functools
import os
from pathlib import Path

from psoframe.core.digest import content_digest
from psoframe.host.libraries import release

Dependencies = dict[str, str]
"""Maps each dependency to its hash. Stores keep both texts, so their format must not change.

A dependency is written in one of three ways:

- the path of a file;
- `LIBRARY` followed by the name of a distribution, as in `library:numpy`;
- `OTHER` followed by the words that name it in a message, as in `other:Python`.
"""

LIBRARY, OTHER = "library:", "other:"
# 256 MiB. A judgement: every worker reads a file whole to hash it, which costs time and memory.
_MAX_HASHED_BYTES = 2**28


def file_mark(path: str) -> str:
    """Return a file's hash, or "" if the file cannot be read.

    The hash is the file's name and a digest of its content. For a very large file, the size and
    the modification time replace the digest.
    """
    try:
        stat = Path(path).stat()
        return _cached_file_hash(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    except OSError:
        return ""


@functools.lru_cache(maxsize=4096)
def _cached_file_hash(path: str, size: int, modified: int, changed: int) -> str:
    """Hash a file. The size and both times are part of the cache's key, so an edit is noticed."""
    file = Path(path)
    if size > _MAX_HASHED_BYTES:
        return f"{file.name} #{size} {modified}"
    return f"{file.name} #{content_digest(file.read_bytes())}"


def is_file(dependency: str) -> bool:
    """Return whether a dependency is the path of a file."""
    return not dependency.startswith((LIBRARY, OTHER))


def mark_now(dependency: str) -> str:
    """Return the current hash of a file or a library on this machine, or "" for anything else."""
    if dependency.startswith(LIBRARY):
        return release(dependency.removeprefix(LIBRARY))
    return file_mark(dependency) if is_file(dependency) else ""


def changes(then: Dependencies, now: Dependencies) -> list[str]:
    """Return the names of the dependencies that have changed, for use in a message.

    Hashes are compared and paths are not, so a file that was only moved has not changed.

    Args:
        then: The dependencies of a stored run.
        now: The dependencies that are known before running it again. They lack whatever is only
            imported or read during a run, so the current hashes of those are looked up.
    """
    old, new = set(then.values()), set(now.values())
    changed = [name for name in now if now[name] not in old]
    changed += [name for name in then if then[name] not in new and then[name] != mark_now(name)]
    # An edited file also changes the functions in it, which need no second mention.
    shown = [name for name in changed if not name.startswith(OTHER)] or changed
    return sorted({Path(name).name if is_file(name) else name.partition(":")[2] for name in shown})


def rebased(dependencies: Dependencies, folder: Path, relative: bool) -> Dependencies:
    """Return a copy whose paths are relative to `folder`, or absolute again if not `relative`.

    Stores keep relative paths, so that a project can be moved together with its results.
    """

    def convert(name: str) -> str:
        if not is_file(name):
            return name
        try:
            return os.path.relpath(name, folder) if relative else os.path.normpath(folder / name)
        except ValueError:  # On Windows, no relative path leads to another drive.
            return name

    return {convert(name): hashed for name, hashed in dependencies.items()}
