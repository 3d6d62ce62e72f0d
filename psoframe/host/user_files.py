"""Loads Python files that the user names by path, and finds the functions in them."""

import contextlib
import functools
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from psoframe.core.digest import content_digest
from psoframe.core.errors import InputError, describe, suggest
from psoframe.host.libraries import plugin_entry_points, users_file
from psoframe.host.neighbours import Neighbours
from psoframe.host.spec import SLASHES
from psoframe.host.working_folder import beside_data

# A loaded file's module is named PREFIX + hash of its content + "_" + hash of its path.
_PREFIX = "_psoframe_file_"

data_folders: list[Path] = []
"""The working folders to try, in order, when user code opens a file by a relative path."""

_neighbours: dict[Path, Neighbours] = {}
_imported_by_files: set[str] = set()


def folders_for(files: Iterable[Path]) -> list[Path]:
    """Return the working folders to try for the code in `files`.

    These are `data_folders`, followed by the folders of the files themselves. While `data_folders`
    is empty the result is empty too, so that the working folder is left alone.
    """
    own = [file.parent for file in files] if data_folders else []
    return list(dict.fromkeys([*data_folders, *own]))


def loaded_from(function: object) -> Path | None:
    """Return the file that defines a function, or None unless `load_file` loaded that file."""
    name = getattr(function, "__module__", None) or ""
    module = sys.modules.get(name)
    return Path(vars(module)["__file__"]) if module and name.startswith(_PREFIX) else None


def existing_file(path: Path) -> Path:
    """Return the absolute path of a file, or raise `InputError` if there is no such file."""
    try:
        if path.is_file():
            return path.resolve()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    shown = str(path) if str(path).isprintable() else str(path).encode("unicode_escape").decode()
    hint = SLASHES if "\\" in shown else "Check the path."
    raise InputError(f"there is no file {shown}. {hint}")


def load_file(path: Path) -> ModuleType:
    """Import a Python file by its path, and return the module.

    A later call returns the same module, unless the file was edited. The file can import the
    modules beside it and those of its package.

    Raises:
        InputError: The file cannot be read, or it raises an exception.
    """
    return beside_data(folders_for([path]), functools.partial(_load_file, path))


def _load_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    name = f"{_PREFIX}{content_digest(source)}_{content_digest(bytes(path))}"
    if name in sys.modules:
        return sys.modules[name]
    root = import_root(path)
    for folder in {path.parent, root} - _neighbours.keys():
        _neighbours[folder] = Neighbours(folder)
    before = set(sys.modules)
    module = sys.modules[name] = ModuleType(name)
    module.__file__, module.__package__ = str(path), ".".join(path.parent.relative_to(root).parts)
    try:
        # Compile the source, because a cached .pyc can miss an edit made within the same second.
        with neighbours_first(str(path)):
            exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f" at line {lines[-1]}" if lines else ""
        raise InputError(f"{path} failed to import{where}: {describe(error)}") from error
    finally:
        _imported_by_files.update(sys.modules.keys() - before)
    return module


def import_root(path: Path) -> Path:
    """Return the folder that contains a file's top-level package, or else the file's own folder."""
    return next(folder for folder in path.parents if not (folder / "__init__.py").is_file())


@contextlib.contextmanager
def neighbours_first(importer: str) -> Iterator[None]:
    """Within this context, imports prefer the modules near the file `importer`.

    This has an effect only in folders that `load_file` has loaded a file from. See `Neighbours`.
    """
    with contextlib.ExitStack() as stack:
        for folder in _import_folders(importer):
            if folder in _neighbours:
                stack.enter_context(_neighbours[folder].first())
        yield


def users_modules() -> list[ModuleType]:
    """Return the loaded modules of user code that can safely be imported again.

    That leaves out libraries, the built-in plugins, and packages that contain compiled code.
    """
    kept = [module for neighbours in _neighbours.values() for module in neighbours.kept.values()]
    modules = [m for m in (*sys.modules.copy().values(), *kept) if type(m) is ModuleType]
    found = [(module, file) for module in modules if (file := users_file(vars(module)))]
    excluded = {e.module for e in plugin_entry_points() if e.dist and e.dist.name == "psoframe"}
    # A package with compiled code cannot be imported twice.
    excluded |= {m.__name__.partition(".")[0] for m, file in found if not file.endswith(".py")}
    return [module for module, _ in found if module.__name__.partition(".")[0] not in excluded]


def forget_files(everything: bool = False) -> None:
    """Unload the user's modules, so that they are read from disk again when next imported.

    Args:
        everything: Unload all of `users_modules`. By default, unload only the modules that were
            first imported by a file that `load_file` loaded.
    """
    for module in users_modules():
        if everything or module.__name__ in _imported_by_files:
            sys.modules.pop(module.__name__, None)
    _imported_by_files.clear()
    _neighbours.clear()


def lasting_name(module: str) -> str:
    """Return a module's name in a form that stays the same when the user's folder is moved.

    For a file that `load_file` loaded, this drops the hash of the path from the name.
    """
    return module.rpartition("_")[0] if module.startswith(_PREFIX) else module


@functools.cache
def _import_folders(importer: str) -> list[Path]:
    """Return the folders that the file `importer` imports from: its own, and its import root."""
    path = Path(importer)
    return list(dict.fromkeys((path.parent, import_root(path)))) if path.is_absolute() else []


@dataclass(frozen=True)
class Reference:
    """A user's function, as a spec names it: `'model.py:loss'` or `'package.module:loss'`.

    Attributes:
        home: The absolute path of the file, or the name of the module.
        name: The function's name there.
    """

    home: Path | str
    name: str

    @classmethod
    def read(cls, text: str, find: Callable[[str], Path]) -> "Reference":
        """Parse a reference without loading it. `find` turns a file's name into its path.

        If the module is not importable but lies where `find` looks, or in the working folder, that
        folder is added to `sys.path`.
        """
        home, _, name = text.rpartition(":")
        if not home or not name.isidentifier():
            raise InputError(f"{text!r} names no function. Write it as 'model.py:loss'.")
        if home.endswith(".py"):
            return cls(existing_file(find(home)), name)
        top = home.partition(".")[0]
        if top.isidentifier() and top not in sys.modules and not importlib.util.find_spec(top):
            beside = [place for place in (find(top), Path(top)) if _is_source(place)]
            if beside:
                sys.path.append(str(beside[0].resolve().parent))
        return cls(home, name)

    @functools.cached_property
    def module(self) -> ModuleType:
        """The module that holds the function. It is loaded once, so later edits have no effect."""
        if isinstance(self.home, Path):
            return load_file(self.home)
        try:
            return beside_data(data_folders, functools.partial(importlib.import_module, self.home))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"cannot import {self.home!r}: {describe(error)}. A file's name must end in .py."
            ) from error

    def load(self) -> Any:
        """Return the function, or another object of that name, such as a list of constraints."""
        module = self.module
        function = getattr(module, self.name, None)
        if function is None or isinstance(function, int | float | str | ModuleType):
            names = [name for name, value in vars(module).items() if callable(value)]
            raise InputError(
                f"{self.home} has no function {self.name!r}. {suggest(self.name, names)}"
            )
        return function


def _is_source(stem: Path) -> bool:
    """Return whether a path without a suffix names a folder or a Python file."""
    return stem.is_dir() or stem.with_suffix(".py").is_file()
