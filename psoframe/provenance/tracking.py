"""Records the imports and files that user code uses. See `psoframe.provenance` for the overview."""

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
# Writing in one of these modes replaces a file's content or adds to it, without reading it.
_OVERWRITING = os.O_WRONLY | os.O_TRUNC | os.O_EXCL
# A file's time may be this far ahead of the clock and still mean "just written". A later time is
# taken for a wrong clock. The value is a judgement that allows for coarse file times.
_CLOCK_SLACK_SECONDS = 2
# The system's files, and the caches and settings of libraries, are never dependencies.
_IGNORED = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/")
_CACHES = re.compile(r"__pycache__|\.(dist|egg)-info|\.(cache.|config.)?(matplotlib|fontconfig)")
# Python opens source files from these modules, to import them or to show a traceback.
_SOURCE_READERS = ("tokenize.py", "linecache.py", "_bootstrap_external>")
# User modules are imported again whenever a run changes their state. Compile each source once.
_compile = functools.lru_cache(maxsize=4096)(functools.partial(compile, dont_inherit=True))


class Tracker:
    """Records which modules are imported and which files are read.

    Each use is recorded as a string: the absolute path of a data file or of a user's module, or
    the name of a library's module. A use that occurs while a module is being executed belongs to
    that module. Any other use goes into the set that `watching` yields.
    """

    def __init__(self) -> None:
        self._uses: defaultdict[str, set[str]] = defaultdict(set)  # by the path of the module
        self._hashes: dict[str, str] = {}  # of each file, from when it was last loaded or read
        self._written: set[str] = set()  # files that were read, but then proved to be outputs
        self._watched: set[str] = set()
        self._began = time.time()
        self._reading = False  # True while the tracker itself opens a file

    def install(self) -> None:
        """Patch this process's imports and add the audit hook. This cannot be undone."""
        # Fill this cache now. The hooks need it, and filling it opens files, which calls the hooks.
        plugin_entry_points()
        builtins.__import__ = self._recording(builtins.__import__, _modules_of_statement)
        importlib.import_module = self._recording(importlib.import_module, _modules_of_call)
        original = SourceFileLoader.get_code

        def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
            path = loader.path
            return original(loader, name) if is_library(path) else self._compile_module(path)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
        sys.addaudithook(lambda event, args: self._on_open(*args) if event == "open" else None)

    @contextlib.contextmanager
    def watching(self) -> Iterator[set[str]]:
        """Yield a set that collects the files and modules used within this context."""
        self._watched = set()
        try:
            yield self._watched
        finally:
            self._watched = set()

    def dependencies(self, used: Iterable[str]) -> Dependencies:
        """Return the hashes of the paths and modules in `used`, and of all that those use."""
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
                found[item] = self._hashes.get(item) or self._hash_file(item)
        return found

    def _hash_file(self, path: str) -> str:
        """Hash a file and remember the result, without recording this read as a use."""
        self._reading = True
        try:
            self._hashes[path] = file_mark(path)
        finally:
            self._reading = False
        return self._hashes[path]

    def _current_uses(self) -> set[str]:
        """Return the set to record a use in: the innermost executing module's, or `watching`'s."""
        frame: FrameType | None = sys._getframe(1)
        while frame is not None:
            if frame.f_code.co_name == "<module>" and frame.f_code.co_filename[0] != "<":
                return self._uses[frame.f_code.co_filename]
            frame = frame.f_back
        return self._watched

    def _recording(self, original: Any, names: Any) -> Any:
        """Wrap an import function. `names` maps its arguments to the modules that it imports."""

        def hooked(*args: Any, **kwargs: Any) -> Any:
            importer = sys._getframe(1).f_code.co_filename
            if is_library(importer):
                return original(*args, **kwargs)
            with neighbours_first(importer):
                result = original(*args, **kwargs)
                for name in names(*args, **kwargs):
                    namespace = getattr(sys.modules.get(name), "__dict__", {})
                    self._current_uses().add(users_file(namespace) or name)
            return result

        return hooked

    def _compile_module(self, path: str) -> CodeType:
        """Hash and record a user's module, and compile it from its source."""
        self._hash_file(path)
        # Importing `package.module` also executes the package's __init__.py, but the importer
        # need not use anything in it.
        if not path.endswith("__init__.py"):
            self._current_uses().add(path)
        self._reading = True
        try:
            return _compile(Path(path).read_bytes(), path, "exec")
        finally:
            self._reading = False

    def _on_open(self, given: Any, mode: str | None, flags: int) -> None:
        """Handle the audit event `open`: record the file if it is an input of the user's code."""
        if self._reading or isinstance(given, int):
            return
        path = os.path.abspath(os.fsdecode(given))  # noqa: PTH100
        if path in self._watched and not flags & _WRITING:
            return
        # Bypass the cache of `is_library`, which would grow with every temporary file.
        if is_library.__wrapped__(path) or path.startswith(_IGNORED) or _CACHES.search(path):
            return
        if flags & _OVERWRITING:
            if path in self._hashes and not path.endswith(".py"):
                self._written.add(path)
            return
        opener = sys._getframe(2).f_code.co_filename  # Frame 1 is the lambda in `install`.
        if not opener.endswith(_SOURCE_READERS) and self._is_input(path):
            self._hash_file(path)
            self._current_uses().add(path)

    def _is_input(self, path: str) -> bool:
        """Return whether a file is source code, or data from before this tracker was created.

        Newer data is taken to be output that a simulation wrote and is now reading back.
        """
        try:
            modified = Path(path).stat().st_mtime
            is_new = self._began <= modified < time.time() + _CLOCK_SLACK_SECONDS
            return Path(path).is_file() and (path.endswith(".py") or not is_new)
        except (OSError, ValueError):
            return False


def _modules_of_statement(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> list[str]:
    """Return the modules that an import statement makes accessible, from `__import__`'s input."""
    # C code passes an empty list. Such code has no frame of its own, so its imports would
    # otherwise be taken for those of the user's function that called it.
    if fromlist == []:
        return []
    if level:
        name = importlib.util.resolve_name("." * level + name, globals["__package__"])
    if not fromlist:  # `import a.b.c` gives access to a.b.c, a.b and a.
        return [name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1)]
    return [f"{name}.{item}" if f"{name}.{item}" in sys.modules else name for item in fromlist]


def _modules_of_call(name: str, package: str | None = None) -> list[str]:
    """Return the module that `importlib.import_module` imports when given these arguments."""
    return [importlib.util.resolve_name(name, package)]
