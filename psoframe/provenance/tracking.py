"""Watches which files and libraries a user's code really uses. It is for worker processes alone."""

import builtins
import contextlib
import functools
import importlib
import importlib.util
import os
import re
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from psoframe.host.libraries import (
    distributions_of,
    is_library,
    plugin_entry_points,
    release,
    users_file,
)
from psoframe.host.user_files import neighbours_first
from psoframe.provenance.dependencies import LIBRARY, Dependencies, file_mark

_WRITING = os.O_WRONLY | os.O_RDWR
# The system's files, and the caches and settings of libraries.
_IGNORED = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/")
_CACHES = re.compile(r"__pycache__|\.(dist|egg)-info|\.(cache.|config.)?(matplotlib|fontconfig)")
_SOURCE_READERS = ("tokenize.py", "linecache.py", "_bootstrap_external>")
_compile = functools.lru_cache(maxsize=4096)(functools.partial(compile, dont_inherit=True))


class Tracker:
    """Records imports and opened files.

    What a module imports or reads as it is executed is that module's dependency, so whoever
    imports it later has it too. Anything else goes to the set of `watching`.
    """

    def __init__(self) -> None:
        self._uses: defaultdict[str, set[str]] = defaultdict(set)
        self._marks: dict[str, str] = {}
        self._written: set[str] = set()
        self._watched: set[str] = set()
        self._began = time.time()
        self._busy = False

    def install(self) -> None:
        """Hook into this process, for good."""
        plugin_entry_points()  # The hooks need them, and reading them would set the hooks off.
        builtins.__import__ = self._hooked(builtins.__import__, _statement)
        importlib.import_module = self._hooked(importlib.import_module, _call)
        cached = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
            return cached(loader, name) if is_library(loader.path) else self._code(loader.path)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
        sys.addaudithook(lambda event, args: self._opened(*args) if event == "open" else None)

    @contextlib.contextmanager
    def watching(self) -> Iterator[set[str]]:
        """The files and the libraries' modules that are used meanwhile."""
        self._watched = set()
        try:
            yield self._watched
        finally:
            self._watched = set()

    def dependencies(self, used: Iterable[str]) -> Dependencies:
        """Those of `used`, which holds absolute paths and names of modules, and theirs in turn."""
        found: Dependencies = {}
        waiting, seen = list(used), set(self._written)
        while waiting:
            if (item := waiting.pop()) in seen:
                continue
            seen.add(item)
            waiting += self._uses.get(item, ())
            if not os.path.isabs(item):  # noqa: PTH117
                found |= {LIBRARY + name: release(name) for name in distributions_of(item)}
            else:
                found[item] = self._marks.get(item) or self._mark(item)
        return found

    def _mark(self, path: str) -> str:
        self._busy = True
        try:
            self._marks[path] = file_mark(path)
        finally:
            self._busy = False
        return self._marks[path]

    def _owner(self) -> set[str]:
        frame: FrameType | None = sys._getframe(1)
        while frame is not None:
            if frame.f_code.co_name == "<module>" and frame.f_code.co_filename[0] != "<":
                return self._uses[frame.f_code.co_filename]
            frame = frame.f_back
        return self._watched

    def _hooked(self, original: Any, names: Any) -> Any:
        def hooked(*args: Any, **kwargs: Any) -> Any:
            importer = sys._getframe(1).f_code.co_filename
            if is_library(importer):
                return original(*args, **kwargs)
            with neighbours_first(importer):
                result = original(*args, **kwargs)
                for name in names(*args, **kwargs):
                    namespace = getattr(sys.modules.get(name), "__dict__", {})
                    self._owner().add(users_file(namespace) or name)
            return result

        return hooked

    def _code(self, path: str) -> CodeType:
        """From the source: a cached .pyc can miss an edit made within the same second."""
        self._mark(path)
        # A package is also executed on the way to its modules, which need not use it.
        if not path.endswith("__init__.py"):
            self._owner().add(path)
        self._busy = True
        try:
            return _compile(Path(path).read_bytes(), path, "exec")
        finally:
            self._busy = False

    def _opened(self, given: Any, mode: str | None, flags: int) -> None:
        if self._busy or isinstance(given, int):
            return
        path = os.path.abspath(os.fsdecode(given))  # noqa: PTH100
        if path in self._watched and not flags & _WRITING:
            return
        if is_library.__wrapped__(path) or path.startswith(_IGNORED) or _CACHES.search(path):
            return
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            if path in self._marks and not path.endswith(".py"):
                self._written.add(path)
        elif not sys._getframe(2).f_code.co_filename.endswith(_SOURCE_READERS) and self._is_input(
            path
        ):
            self._mark(path)
            self._owner().add(path)

    def _is_input(self, path: str) -> bool:
        """A file written since this process began is taken for a simulation's own output."""
        try:
            return Path(path).is_file() and (
                path.endswith(".py")
                or not self._began <= Path(path).stat().st_mtime < time.time() + 2
            )
        except (OSError, ValueError):
            return False


def _statement(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> list[str]:
    """The modules that an import statement gives access to."""
    if fromlist == []:  # Compiled code imports so, in the frame of whoever called it.
        return []
    if level:
        name = importlib.util.resolve_name("." * level + name, globals["__package__"])
    if not fromlist:
        return [name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1)]
    return [f"{name}.{item}" if f"{name}.{item}" in sys.modules else name for item in fromlist]


def _call(name: str, package: str | None = None) -> list[str]:
    return [importlib.util.resolve_name(name, package)]
