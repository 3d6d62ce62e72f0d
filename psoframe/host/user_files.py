"""Loading a user's Python file, and the functions in it."""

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

_PREFIX = "_psoframe_file_"


data_folders: list[Path] = []
"""Where this process looks for the data that a user's code names by a relative path."""

_folders: dict[Path, Neighbours] = {}
_imported: set[str] = set()


def folders_for(files: Iterable[Path]) -> list[Path]:
    """`data_folders`, and then those of some code's own files; never those of other code."""
    own = [file.parent for file in files] if data_folders else []
    return list(dict.fromkeys([*data_folders, *own]))


def loaded_from(function: object) -> Path | None:
    """The file that defines a function, if `load_file` loaded that."""
    module = sys.modules.get(name := getattr(function, "__module__", None) or "")
    return Path(vars(module)["__file__"]) if module and name.startswith(_PREFIX) else None


def existing_file(path: Path) -> Path:
    """The absolute path of a file that is there."""
    try:
        if path.is_file():
            return path.resolve()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    shown = str(path).encode("unicode_escape").decode() if not str(path).isprintable() else path
    hint = SLASHES if "\\" in str(shown) else "Check the path."
    raise InputError(f"there is no file {shown}. {hint}")


def load_file(path: Path) -> ModuleType:
    """Import a file, once for each content. It can import what is beside it, or in its package."""
    return beside_data(folders_for([path]), functools.partial(_load_file, path))


def _load_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    # Compiled from the bytes: a cached .pyc can miss an edit made within the same second.
    name = f"{_PREFIX}{content_digest(source)}_{content_digest(bytes(path))}"
    if name in sys.modules:
        return sys.modules[name]
    root = import_root(path)
    for folder in {path.parent, root} - _folders.keys():
        _folders[folder] = Neighbours(folder)
    before = set(sys.modules)
    module = sys.modules[name] = ModuleType(name)
    module.__file__, module.__package__ = str(path), ".".join(path.parent.relative_to(root).parts)
    try:
        with neighbours_first(str(path)):
            exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f" at line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        raise InputError(
            f"{path} failed to import{''.join(lines[-1:])}: {describe(error)}"
        ) from error
    finally:
        _imported.update(sys.modules.keys() - before)
    return module


def import_root(path: Path) -> Path:
    """The folder that holds a file's top package, or else the file itself."""
    return next(folder for folder in path.parents if not (folder / "__init__.py").is_file())


@contextlib.contextmanager
def neighbours_first(importer: str) -> Iterator[None]:
    """Meanwhile, imports are as the file `importer` means them, if it is a user's file."""
    with contextlib.ExitStack() as stack:
        for folder in _homes(importer):
            if folder in _folders:
                stack.enter_context(_folders[folder].first())
        yield


def users_modules() -> list[ModuleType]:
    """The loaded modules that can be imported afresh: no library's, no built-in plugin's."""
    kept = [module for neighbours in _folders.values() for module in neighbours.kept.values()]
    modules = [m for m in (*sys.modules.copy().values(), *kept) if type(m) is ModuleType]
    found = [(module, file) for module in modules if (file := users_file(vars(module)))]
    fixed = {e.module for e in plugin_entry_points() if e.dist and e.dist.name == "psoframe"}
    # A package with compiled code cannot be imported twice.
    fixed |= {m.__name__.partition(".")[0] for m, file in found if not file.endswith(".py")}
    return [module for module, _ in found if module.__name__.partition(".")[0] not in fixed]


def forget_files(everything: bool = False) -> None:
    """Have files, and the user's modules that they brought in, read again on their next use."""
    for module in users_modules():
        if everything or module.__name__ in _imported:
            sys.modules.pop(module.__name__, None)
    _imported.clear()
    _folders.clear()


def lasting_name(module: str) -> str:
    """A module's name; for a loaded file, without the part that tells where it lies."""
    return module.rpartition("_")[0] if module.startswith(_PREFIX) else module


@functools.cache
def _homes(importer: str) -> list[Path]:
    path = Path(importer)
    return list(dict.fromkeys((path.parent, import_root(path)))) if path.is_absolute() else []


@dataclass(frozen=True)
class Reference:
    """A function in a file, or in an importable module."""

    home: Path | str
    name: str

    @classmethod
    def read(cls, text: str, find: Callable[[str], Path]) -> "Reference":
        """Read `'file.py:name'` or `'package.module:name'`; `find` places a file."""
        home, _, name = text.rpartition(":")
        if not home or not name.isidentifier():
            raise InputError(f"{text!r} names no function. Write it as 'model.py:loss'.")
        if home.endswith(".py"):
            return cls(existing_file(find(home)), name)
        top = home.partition(".")[0]
        if top.isidentifier() and top not in sys.modules and not importlib.util.find_spec(top):
            beside = [place for place in (find(top), Path(top)) if _is_source(place)]
            sys.path += [str(place.resolve().parent) for place in beside[:1]]
        return cls(home, name)

    @functools.cached_property
    def module(self) -> ModuleType:
        """The module that holds the function, loaded once, so a later edit cannot slip in."""
        if isinstance(self.home, Path):
            return load_file(self.home)
        try:
            return beside_data(data_folders, functools.partial(importlib.import_module, self.home))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"cannot import {self.home!r}: {describe(error)}. A file's name must end in .py."
            ) from error

    def load(self) -> Any:
        """The function itself, or an object in its place such as a list of constraints."""
        module = self.module
        function = getattr(module, self.name, None)
        if function is None or isinstance(function, int | float | str | ModuleType):
            names = [name for name, value in vars(module).items() if callable(value)]
            raise InputError(
                f"{self.home} has no function {self.name!r}. {suggest(self.name, names)}"
            )
        return function


def _is_source(stem: Path) -> bool:
    return stem.is_dir() or stem.with_suffix(".py").is_file()
