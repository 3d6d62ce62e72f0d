"""Runs user code in the folder where its relative paths to data files work."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def beside_data(folders: Sequence[Path], action: Callable[[], T]) -> T:
    """Call `action` with each of `folders` as the working folder, until it finds its files.

    The next folder is tried only after a `FileNotFoundError`. If every folder fails, the first
    error is raised. If none of the folders exists, `action` runs in the current working folder.
    """
    missed: list[Exception] = []
    for folder in filter(Path.is_dir, folders):
        try:
            with contextlib.chdir(folder):
                return action()
        except Exception as error:
            if not _is_missing_file(error):
                raise
            missed.append(error)
    if missed:
        raise missed[0]
    return action()


def _is_missing_file(error: BaseException | None) -> bool:
    """Return whether an error is a `FileNotFoundError`, or was raised from one."""
    return isinstance(error, FileNotFoundError) or bool(error and _is_missing_file(error.__cause__))
