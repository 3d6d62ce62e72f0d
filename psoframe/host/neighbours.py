"""Lets a user's file import the modules beside it, even if another folder has the same names.

Suppose that `a/model.py` and `b/model.py` both say `import helpers`, and each folder has its own
`helpers.py`. Python keeps one module for each name, so the second file would silently get the
first file's helpers. `Neighbours` swaps the right module into `sys.modules` while a file imports.
"""

import contextlib
import importlib.util
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from psoframe.host.libraries import is_library


class Neighbours:
    """The modules in one folder. Creating this object adds the folder to the end of `sys.path`.

    A module *clashes* if importing its name would find user code in another folder. A clashing
    module is in `sys.modules` only inside `first`. It never hides a library.

    Attributes:
        folder: The folder.
        kept: The clashing modules that have been imported from this folder, by name.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.kept: dict[str, ModuleType] = {}
        self._active = False
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        importlib.invalidate_caches()
        sources = (p for p in folder.iterdir() if p.suffix == ".py" or p.is_dir())
        self._clashing = {p.stem for p in sources if p.stem.isidentifier() and self._clashes(p)}

    @contextlib.contextmanager
    def first(self) -> Iterator[None]:
        """Within this context, imports prefer this folder's modules to the user's other modules."""
        if self._active or not self._clashing:
            yield
            return
        others, self._active = self._pop_clashing(), True
        sys.modules.update(self.kept)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self.kept, self._active = self._pop_clashing(), False
            sys.modules.update(others)

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        """Find a clashing module in this folder. Python calls this method of a meta path finder."""
        spec = PathFinder.find_spec(name, [str(self.folder)]) if name in self._clashing else None
        if spec is not None and spec.submodule_search_locations is not None:
            spec.submodule_search_locations = [str(self.folder / name)]
        return spec

    def _clashes(self, path: Path) -> bool:
        """Return whether importing the name of this file or folder finds other user code."""
        try:
            spec = importlib.util.find_spec(path.stem)
        except (ImportError, ValueError):
            return False
        if spec is None or (spec.origin and not spec.has_location):
            return False  # There is no such module, or it is built into Python.
        if spec.origin and path.is_dir() and not (path / "__init__.py").exists():
            return False  # Python prefers any module to a folder without __init__.py.
        places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
        own = (path, path / "__init__.py", path.with_suffix(".py"))
        return any(not is_library(p) and Path(p).resolve() not in own for p in places[:1])

    def _pop_clashing(self) -> dict[str, ModuleType]:
        """Remove every module that has a clashing name from `sys.modules`, and return them."""
        names = [name for name in sys.modules if name.partition(".")[0] in self._clashing]
        return {name: sys.modules.pop(name) for name in names}
