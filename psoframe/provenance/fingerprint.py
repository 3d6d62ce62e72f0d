"""Knows an object by its code and the values that it refers to.

Line numbers, paths and the bytes of a pickle play no part, so a script may be moved or commented.
"""

import contextlib
import dis
import hashlib
import importlib.util
import sys
import types
import uuid
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import cloudpickle
import numpy as np

from psoframe.host.libraries import is_library, users_file

Global = tuple[str, str]
"""A module's name, and a name in it: `SCALE`, `Model.scale`, or `loss()` for a function's code."""

_SCALARS = (bool, int, float, complex, bytes, types.NoneType)
_BOOKKEEPING = {
    *("__annotations__", "__builtins__", "__cached__", "__dataclass_fields__", "__dict__"),
    *("__dataclass_params__", "__doc__", "__firstlineno__", "__loader__", "__module__"),
    *("__slotnames__", "__spec__", "__warningregistry__", "__weakref__", "_abc_impl"),
}


class Fingerprint:
    """Walks from `roots` through the user's code, and stops at libraries.

    Args:
        state: Count what caches hold, and take an iterator that cannot be read to have moved.

    Attributes:
        own: A digest of the roots, but for the globals of importable modules.
        globals, digests: Those globals, each with a digest of its own.
        files: The source files of the user's modules that were met.
        libraries: The names of the other modules that were met.
        late: The names of the modules that its functions may import when they run. They are not
            walked, as that would depend on what has run. An empty name is one made at run time.
    """

    def __init__(self, roots: object, state: bool = False) -> None:
        self.globals: dict[Global, Any] = {}
        self.digests: dict[Global, str] = {}
        self.files: set[str] = set()
        self.libraries: set[str] = set()
        self.late: set[str] = set()
        self._state = state
        self._folder = ""
        self._seen: dict[int, tuple[object, str]] = {}  # holds each object, or its id could recur
        self._waiting: list[tuple[Global, str]] = []
        self.own = self._guarded(roots)
        while self._waiting:
            place, self._folder = self._waiting.pop()
            self.digests[place] = self._guarded(self.globals[place])

    def _guarded(self, value: object) -> str:
        try:
            return _hash(self._digest(value))
        except RecursionError:
            return uuid.uuid4().hex  # What cannot be read is never the same.

    def _digest(self, value: Any) -> str:
        if type(value) in _SCALARS:
            return hex(value) if type(value) is int else repr(value)
        if type(value) is str or isinstance(value, PurePath):
            return repr(str(value).replace(self._folder, ".") if self._folder else str(value))
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            self._seen[id(value)] = value, _hash(type(value).__name__, *self._parts(value))
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        kind = type(value)
        if kind in (list, tuple):
            return list(map(self._digest, value))
        if kind in (set, frozenset):
            return sorted(map(self._digest, value))
        if kind is dict:
            return [self._digest(part) for item in value.items() for part in item]
        if kind is np.ndarray and not value.dtype.hasobject:
            data = np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
            return [str(value.dtype), str(value.shape), hashlib.sha256(data).hexdigest()]
        if kind is types.CodeType:
            counts = (value.co_argcount, value.co_kwonlyargcount, value.co_flags)
            names = (value.co_names, value.co_varnames, value.co_freevars)
            return self._parts(
                (value.co_code, value.co_exceptiontable, value.co_consts, names, counts)
            )
        if kind is types.FunctionType:
            return self._function(value)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        return self._class(value) if isinstance(value, type) else self._instance(value)

    def _module(self, module: types.ModuleType) -> list[str]:
        """Code that holds a module may read any of its data, by `getattr` or through a helper."""
        if users_file(namespace := vars(module)):
            for name, value in list(namespace.items()):
                if not (name.startswith("__") or callable(value) or type(value) is type(module)):
                    self._refer(namespace, name, value)
        return [self._meet(namespace)]

    def _meet(self, namespace: dict[str, Any]) -> str:
        if file := users_file(namespace):
            self.files.add(file)
            return Path(file).name
        if (name := namespace.get("__name__", "")) != "__main__":
            self.libraries.add(name)
        return name

    def _refer(self, namespace: dict[str, Any], name: str, value: Any) -> None:
        if (place := (namespace["__name__"], name)) not in self.globals:
            self.globals[place] = value
            self._waiting.append((place, str(Path(namespace["__file__"]).parent)))

    def _function(self, function: types.FunctionType) -> list[str]:
        code, namespace = function.__code__, function.__globals__
        if _is_librarys(function) and "<locals>" not in function.__qualname__:
            return [self._meet(vars(sys.modules[function.__module__])), function.__qualname__]
        outer, file = self._folder, namespace.get("__file__")
        if file and not is_library(file):
            self._folder = str(Path(file).parent) if len(Path(file).parts) > 2 else ""
        held = (function.__closure__, function.__defaults__, function.__kwdefaults__)
        parts = self._parts((*held, {k: v for k, v in vars(function).items() if k[:2] != "__"}))
        if is_library(code.co_filename):  # a library's wrapper around what it holds
            parts.append(code.co_qualname)
        else:
            names = list(dict.fromkeys(n for part in _nested(code) for n in part.co_names))
            self.late.update(_imports(code, namespace.get("__package__")))
            if users_file(namespace):
                self._refer(namespace, f"{code.co_qualname}()", code)
            parts += [self._digest(code), *self._named(namespace, names, set())]
            for cell in function.__closure__ or ():
                if isinstance(module := _content(cell), types.ModuleType):
                    parts += self._named(vars(module), names, set())
        self._folder = outer
        return parts

    def _named(self, namespace: dict[str, Any], names: list[str], met: set[int]) -> list[str]:
        """What code that uses `names` can reach from a namespace, through modules too."""
        imported, parts = users_file(namespace), []
        if imported:
            self._meet(namespace)
        met.add(id(namespace))
        for name in (name for name in names if name in namespace and name not in _BOOKKEEPING):
            value = namespace[name]
            if imported:
                self._refer(namespace, name, value)
            else:
                parts += [name, self._digest(value)]
            inner = vars(value) if isinstance(value, types.ModuleType) else {}
            is_folder = "__path__" in inner and not inner.get("__file__")  # has no __init__.py
            if id(inner) not in met and (users_file(inner) or is_folder):
                self._named(inner, names, met)
        return parts

    def _class(self, cls: type) -> list[str]:
        namespace = getattr(sys.modules.get(cls.__module__), "__dict__", {})
        if _is_librarys(cls):
            return [self._meet(namespace), cls.__qualname__]
        members = {k: v for k, v in sorted(vars(cls).items()) if k not in _BOOKKEEPING}
        if not users_file(namespace) or namespace.get(cls.__name__) is not cls:
            return self._parts((cls.__name__, cls.__bases__, members))
        for name, member in members.items():
            self._refer(namespace, f"{cls.__name__}.{name}", member)
        return [self._meet(namespace), *self._parts((cls.__name__, cls.__bases__))]

    def _instance(self, value: Any) -> list[str]:
        kind = type(value)
        if kind is types.CellType:
            return [self._digest(_content(value))]
        if kind is types.MethodType:
            return self._parts((value.__func__, value.__self__))
        if _is_librarys(kind) and {"__wrapped__", "__name__"} <= {*getattr(value, "__dict__", ())}:
            # A cache or a compiler, whose pickle would tell of this process.
            cached = self._state and hasattr(value, "cache_info") and value.cache_info().currsize
            return self._parts((kind, value.__wrapped__, cached))
        try:
            reducer = cloudpickle.Pickler.dispatch_table.get(kind)
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # a lock, a connection, a generator
            moves = self._state and isinstance(value, Iterator)
            return [uuid.uuid4().hex if moves else self._digest(kind)]
        if isinstance(reduced, str):
            return [reduced]
        return self._parts([kind, *(list(p) if isinstance(p, Iterator) else p for p in reduced)])


def namespace_of(module: types.ModuleType) -> dict[str, Any]:
    """What a module holds, without the import system's own entries."""
    return {name: value for name, value in vars(module).items() if name not in _BOOKKEEPING}


def _is_librarys(definition: Any) -> bool:
    module = sys.modules.get(definition.__module__)
    if module is None or definition.__module__ == "__main__":
        return False
    return is_library(vars(module).get("__file__") or "<frozen>")


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _nested(inner)


def _imports(code: types.CodeType, package: str | None) -> Iterator[str]:
    for part in _nested(code):
        if {"import_module", "__import__"} & {*part.co_names}:
            yield from ("", *(text for text in part.co_consts if isinstance(text, str)))
        if dis.opmap["IMPORT_NAME"] not in part.co_code[::2]:
            continue
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with contextlib.suppress(ImportError):
                    name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                    yield from (name, *(f"{name}.{member}" for member in members.argval or ()))


def _hash(*parts: str) -> str:
    return hashlib.sha256(",".join(parts).encode(errors="backslashreplace")).hexdigest()[:32]
