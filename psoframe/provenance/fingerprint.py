"""Hashes an object by its code and its values. See `psoframe.provenance` for the overview.

Stores keep these hashes. A change to what is hashed, or to the order, would make their runs look
out of date.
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
"""Identifies a global of a user's module by the module's name and the global's name.

The second name is `SCALE` for a variable, `Model.scale` for a member of a class, and `loss()` for
the code of a function.
"""

_SCALARS = (bool, int, float, complex, bytes, types.NoneType)
# Attributes that Python adds to modules and classes, and that do not affect results.
_BOOKKEEPING = {
    *("__annotations__", "__builtins__", "__cached__", "__dataclass_fields__", "__dict__"),
    *("__dataclass_params__", "__doc__", "__firstlineno__", "__loader__", "__module__"),
    *("__slotnames__", "__spec__", "__warningregistry__", "__weakref__", "_abc_impl"),
}


class Fingerprint:
    """The hashes of an object, and of all user code and data that the object refers to.

    Args:
        roots: The object. Pass a list or a tuple to cover several.
        state: Also detect state that a run may leave behind. The size of each `functools` cache
            then counts, and an iterator that cannot be pickled always counts as changed.

    Attributes:
        own: The hash of `roots`. It leaves out the globals of the user's importable modules,
            which are hashed one by one, so that a caller can tell which of them differs.
        globals: The value of each of those globals.
        digests: The hash of each of those globals.
        files: The source files of the user's modules that the walk reached.
        libraries: The names of the other modules that the walk reached.
        late: The names of the modules that the functions may import when they are called. The
            walk does not enter these, or its result would depend on what has been called so far.
            An empty name stands for a name that is computed at run time.
    """

    def __init__(self, roots: object, state: bool = False) -> None:
        self.globals: dict[Global, Any] = {}
        self.digests: dict[Global, str] = {}
        self.files: set[str] = set()
        self.libraries: set[str] = set()
        self.late: set[str] = set()
        self._state = state
        # The folder of the code being walked. In strings it is replaced by ".", so that a path
        # built from `__file__` keeps its hash when the project is moved.
        self._folder = ""
        # Hashes by id. Each object is kept alive here, or Python could reuse its id.
        self._seen: dict[int, tuple[object, str]] = {}
        # The globals that are still to be hashed, each with the folder of its module.
        self._waiting: list[tuple[Global, str]] = []
        self.own = self._hash_root(roots)
        while self._waiting:
            key, self._folder = self._waiting.pop()
            self.digests[key] = self._hash_root(self.globals[key])

    def _hash_root(self, value: object) -> str:
        """Return the hash of a value. If it is nested too deeply, return one that never matches."""
        try:
            return _hash(self._digest(value))
        except RecursionError:
            return uuid.uuid4().hex

    def _digest(self, value: Any) -> str:
        """Return a text that identifies a value: a scalar or a string itself, or else a hash."""
        if type(value) in _SCALARS:
            return hex(value) if type(value) is int else repr(value)
        if type(value) is str or isinstance(value, PurePath):
            return repr(str(value).replace(self._folder, ".") if self._folder else str(value))
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"  # for any part that refers back to the value
            self._seen[id(value)] = value, _hash(type(value).__name__, *self._parts(value))
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        """Return the texts that are hashed together to identify a compound value."""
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
            body = (value.co_code, value.co_exceptiontable, value.co_consts)
            return self._parts((*body, names, counts))
        if kind is types.FunctionType:
            return self._function(value)
        if isinstance(value, types.ModuleType):
            return self._module(value)
        return self._class(value) if isinstance(value, type) else self._instance(value)

    def _module(self, module: types.ModuleType) -> list[str]:
        """Return a module's name, and record all the data in it if it is a user's module.

        Code that holds a module can read any of that data, by `getattr` or through a helper.
        """
        if users_file(namespace := vars(module)):
            for name, value in list(namespace.items()):
                if not (name.startswith("__") or callable(value) or type(value) is type(module)):
                    self._record_global(namespace, name, value)
        return [self._record_module(namespace)]

    def _record_module(self, namespace: dict[str, Any]) -> str:
        """Add a module to `files` or `libraries`, and return its file name or its module name."""
        if file := users_file(namespace):
            self.files.add(file)
            return Path(file).name
        if (name := namespace.get("__name__", "")) != "__main__":
            self.libraries.add(name)
        return name

    def _record_global(self, namespace: dict[str, Any], name: str, value: Any) -> None:
        """Add a global of a user's module to `globals`, and queue it to be hashed separately."""
        if (key := (namespace["__name__"], name)) not in self.globals:
            self.globals[key] = value
            self._waiting.append((key, str(Path(namespace["__file__"]).parent)))

    def _function(self, function: types.FunctionType) -> list[str]:
        """Return the parts of a function. A library's top-level function has only its name."""
        code, namespace = function.__code__, function.__globals__
        if _from_library(function) and "<locals>" not in function.__qualname__:
            module_name = self._record_module(vars(sys.modules[function.__module__]))
            return [module_name, function.__qualname__]
        outer_folder, file = self._folder, namespace.get("__file__")
        if file and not is_library(file):
            # Skip the root folder, or every "/" in every string would be replaced.
            self._folder = str(Path(file).parent) if len(Path(file).parts) > 2 else ""
        held = (function.__closure__, function.__defaults__, function.__kwdefaults__)
        attributes = {k: v for k, v in vars(function).items() if not k.startswith("__")}
        parts = self._parts((*held, attributes))
        if is_library(code.co_filename):  # A library's wrapper: the user's code is in `held`.
            parts.append(code.co_qualname)
        else:
            names = list(dict.fromkeys(n for part in _nested(code) for n in part.co_names))
            self.late.update(_imports(code, namespace.get("__package__")))
            if users_file(namespace):
                self._record_global(namespace, f"{code.co_qualname}()", code)
            parts += [self._digest(code), *self._used_globals(namespace, names, set())]
            for cell in function.__closure__ or ():
                if isinstance(module := _content(cell), types.ModuleType):
                    parts += self._used_globals(vars(module), names, set())
        self._folder = outer_folder
        return parts

    def _used_globals(
        self, namespace: dict[str, Any], names: list[str], visited: set[int]
    ) -> list[str]:
        """Follow the `names` that some bytecode uses to their values in `namespace`.

        A script's globals are returned as parts of the function. The globals of a user's module
        are recorded in `globals` instead. Bytecode lists attribute names along with global names,
        so `config.SCALE` is found by looking up the same names in the module `config`. `visited`
        holds the ids of the namespaces that have been searched.
        """
        imported, parts = users_file(namespace), []
        if imported:
            self._record_module(namespace)
        visited.add(id(namespace))
        for name in (name for name in names if name in namespace and name not in _BOOKKEEPING):
            value = namespace[name]
            if imported:
                self._record_global(namespace, name, value)
            else:
                parts += [name, self._digest(value)]
            inner = vars(value) if isinstance(value, types.ModuleType) else {}
            is_folder = "__path__" in inner and not inner.get("__file__")  # has no __init__.py
            if id(inner) not in visited and (users_file(inner) or is_folder):
                self._used_globals(inner, names, visited)
        return parts

    def _class(self, cls: type) -> list[str]:
        """Return the parts of a class. If it is importable, record its members as globals."""
        namespace = getattr(sys.modules.get(cls.__module__), "__dict__", {})
        if _from_library(cls):
            return [self._record_module(namespace), cls.__qualname__]
        members = {k: v for k, v in sorted(vars(cls).items()) if k not in _BOOKKEEPING}
        if not users_file(namespace) or namespace.get(cls.__name__) is not cls:
            return self._parts((cls.__name__, cls.__bases__, members))
        for name, member in members.items():
            self._record_global(namespace, f"{cls.__name__}.{name}", member)
        return [self._record_module(namespace), *self._parts((cls.__name__, cls.__bases__))]

    def _instance(self, value: Any) -> list[str]:
        """Return the parts of any other object: usually the state that it gives pickle."""
        kind = type(value)
        if kind is types.CellType:
            return [self._digest(_content(value))]
        if kind is types.MethodType:
            return self._parts((value.__func__, value.__self__))
        if _from_library(kind) and {"__wrapped__", "__name__"} <= {*getattr(value, "__dict__", ())}:
            # A wrapper such as a cache or a JIT compiler. Its pickle can differ between
            # processes, so use the function that it wraps.
            cached = self._state and hasattr(value, "cache_info") and value.cache_info().currsize
            return self._parts((kind, value.__wrapped__, cached))
        try:
            reducer = cloudpickle.Pickler.dispatch_table.get(kind)
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # a lock, a connection, a generator
            may_have_advanced = self._state and isinstance(value, Iterator)
            return [uuid.uuid4().hex if may_have_advanced else self._digest(kind)]
        if isinstance(reduced, str):
            return [reduced]
        return self._parts([kind, *(list(p) if isinstance(p, Iterator) else p for p in reduced)])


def namespace_of(module: types.ModuleType) -> dict[str, Any]:
    """Return a module's globals, without those that Python adds for its own use."""
    return {name: value for name, value in vars(module).items() if name not in _BOOKKEEPING}


def _from_library(definition: Any) -> bool:
    """Return whether a function or a class was defined in a library."""
    module = sys.modules.get(definition.__module__)
    if module is None or definition.__module__ == "__main__":
        return False
    return is_library(vars(module).get("__file__") or "<frozen>")


def _content(cell: types.CellType) -> Any:
    """Return the value in a closure's cell, or None if the cell is empty."""
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object, and the code of every function, class and comprehension inside it."""
    yield code
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _nested(inner)


def _imports(code: types.CodeType, package: str | None) -> Iterator[str]:
    """Yield the names of the modules that `code` may import. Some may not be modules at all."""
    for part in _nested(code):
        if {"import_module", "__import__"} & {*part.co_names}:
            # The name may be computed (""), or may be any string constant in the function.
            yield from ("", *(text for text in part.co_consts if isinstance(text, str)))
        if dis.opmap["IMPORT_NAME"] not in part.co_code[::2]:  # Every second byte is an opcode.
            continue
        # An import statement compiles to three instructions: load the number of leading dots,
        # load the names after `from ... import`, and IMPORT_NAME.
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with contextlib.suppress(ImportError):
                    name = importlib.util.resolve_name("." * level.argval + step.argval, package)
                    yield from (name, *(f"{name}.{member}" for member in members.argval or ()))


def _hash(*parts: str) -> str:
    """Return the first 128 bits of the SHA-256 of `parts`, in hex, as `core.digest` does."""
    return hashlib.sha256(",".join(parts).encode(errors="backslashreplace")).hexdigest()[:32]
