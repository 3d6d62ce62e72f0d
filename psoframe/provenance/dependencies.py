"""What a result depends on, and whether that still holds."""

import functools
import os
from pathlib import Path

from psoframe.core.digest import content_digest
from psoframe.host.libraries import release

Dependencies = dict[str, str]
"""A mark for each thing, which changes when the thing does and not when it moves.

A thing is a file's path, `LIBRARY` and a distribution, or `OTHER` and some words for a message.
"""

LIBRARY, OTHER = "library:", "other:"
_LARGEST_READ = 2**28


def file_mark(path: str) -> str:
    """A file's name and a digest of its content; for a very large one, its size and time."""
    try:
        stat = Path(path).stat()
        return _file_mark(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    except OSError:
        return ""


@functools.lru_cache(maxsize=4096)
def _file_mark(path: str, size: int, modified: int, changed: int) -> str:
    file = Path(path)
    content = f"{size} {modified}" if size > _LARGEST_READ else content_digest(file.read_bytes())
    return f"{file.name} #{content}"


def is_file(thing: str) -> bool:
    """Whether a thing is a file's path."""
    return not thing.startswith((LIBRARY, OTHER))


def mark_now(thing: str) -> str:
    """A file's or a library's mark on this machine; empty if it has none."""
    if thing.startswith(LIBRARY):
        return release(thing.removeprefix(LIBRARY))
    return file_mark(thing) if is_file(thing) else ""


def changes(then: Dependencies, now: Dependencies) -> list[str]:
    """The names of what differs. `now` lacks what only a run would use, and that is looked up."""
    old, new = set(then.values()), set(now.values())
    things = [thing for thing, mark in now.items() if mark not in old]
    things += [thing for thing, mark in then.items() if mark not in new and mark != mark_now(thing)]
    # An edited file also changes the functions in it, which need no second mention.
    named = [thing for thing in things if not thing.startswith(OTHER)] or things
    return sorted({Path(t).name if is_file(t) else t.partition(":")[2] for t in named})


def rebased(dependencies: Dependencies, folder: Path, relative: bool) -> Dependencies:
    """With paths relative to `folder`, so that a project may move; or absolute again."""

    def place(path: str) -> str:
        try:
            return os.path.relpath(path, folder) if relative else os.path.normpath(folder / path)
        except ValueError:  # on another drive
            return path

    return {place(t) if is_file(t) else t: mark for t, mark in dependencies.items()}
