"""Collects the user's files for a cluster's workers, which share no disk with the caller."""

import ast
import dataclasses
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from psoframe.experiment.worker.loader import WorkerSetup
from psoframe.host.libraries import is_library, plugin_entry_points
from psoframe.host.user_files import import_root

_LARGEST_BYTES = 2**26  # 64 MiB. A larger file would strain the scheduler; workers need their own.


def files_for(setup: WorkerSetup, used: Iterable[str]) -> tuple[WorkerSetup, dict[Path, bytes]]:
    """Return `setup` with the caller's import path added, and the content of each file to send.

    The files are those in `used`, and those that their import statements name: an import inside a
    function may not have run yet. Installed plugins are not sent.
    """
    folders = [Path(entry).resolve() for entry in sys.path]
    libraries = [folder for folder in folders if is_library(f"{folder}/any_file")]
    first = folders.index(libraries[0]) if libraries else 0
    before, after = folders[:first], [f for f in folders[first:] if f not in libraries]
    installed = list(_installed_plugins())
    waiting = [*setup.plugin_files, *map(Path, used)]
    script = Path(getattr(sys.modules["__main__"], "__file__", ""))
    if script.is_file() and setup.objects:
        waiting += _imports(script, script.read_bytes(), [*before, *after])
    contents: dict[Path, bytes] = {}
    while waiting:
        path = waiting.pop()
        if path in contents or not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
            continue
        if any(map(path.is_relative_to, installed)):
            continue
        contents[path] = path.read_bytes()
        if path.suffix == ".py":
            root = import_root(path)
            waiting += [up / "__init__.py" for up in path.parents if root in up.parents]
            waiting += _imports(path, contents[path], [path.parent, root, *before, *after])
    return dataclasses.replace(setup, path_before=tuple(before), path_after=tuple(after)), contents


def _installed_plugins() -> Iterator[Path]:
    for entry in plugin_entry_points():
        if file := getattr(sys.modules.get(entry.module.partition(".")[0]), "__file__", None):
            yield Path(file).parent if file.endswith("__init__.py") else Path(file)


def _imports(file: Path, content: bytes, roots: list[Path]) -> Iterator[Path]:
    """Yield every path that an import statement in `content` could refer to."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(content)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None) or ""
            for base in file.parents[level - 1 : level] if level else roots:
                for name in (module, *(f"{module}.{alias.name}" for alias in node.names)):
                    stem = base.joinpath(*name.split("."))
                    yield from (Path(f"{stem}.py"), stem / "__init__.py")
