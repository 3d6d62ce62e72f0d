"""The user's files that a cluster's workers need, since they share no disk with the caller."""

import ast
import dataclasses
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from psoframe.experiment.worker.loader import Code
from psoframe.host.libraries import is_library, plugin_entry_points
from psoframe.host.user_files import import_root

_LARGEST = 2**26


def files_for(code: Code, used: Iterable[str]) -> tuple[Code, dict[Path, bytes]]:
    """`code` with the caller's import path, and the content of each file to send.

    Beside the files in `used`, it takes those that their import statements name, as one inside a
    function may not have run yet. Installed plugins are not sent.
    """
    folders = [Path(entry).resolve() for entry in sys.path]
    first = next((i for i, folder in enumerate(folders) if is_library(f"{folder}/x")), 0)
    front, back = (
        [f for f in part if not is_library(f"{f}/x")] for part in (folders[:first], folders[first:])
    )
    installed = list(_installed())
    waiting = [*code.plugin_files, *map(Path, used)]
    script = Path(getattr(sys.modules["__main__"], "__file__", ""))
    if script.is_file() and any(recipe.value for recipe in code.recipes):
        waiting += _imports(script, script.read_bytes(), [*front, *back])
    contents: dict[Path, bytes] = {}
    while waiting:
        path = waiting.pop()
        if path in contents or not path.is_file() or path.stat().st_size > _LARGEST:
            continue
        if any(map(path.is_relative_to, installed)):
            continue
        contents[path] = path.read_bytes()
        if path.suffix == ".py":
            root = import_root(path)
            waiting += [up / "__init__.py" for up in path.parents if root in up.parents]
            waiting += _imports(path, contents[path], [path.parent, root, *front, *back])
    paths = {"front": tuple(map(str, front)), "back": tuple(map(str, back))}
    return dataclasses.replace(code, **paths), contents  # type: ignore[arg-type]


def _installed() -> Iterator[Path]:
    for entry in plugin_entry_points():
        if file := getattr(sys.modules.get(entry.module.partition(".")[0]), "__file__", None):
            yield Path(file).parent if file.endswith("__init__.py") else Path(file)


def _imports(file: Path, content: bytes, roots: list[Path]) -> Iterator[Path]:
    """Every file that an import statement in `content` could mean."""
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
