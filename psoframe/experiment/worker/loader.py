"""A worker's copy of the user's code, which every run finds as it was given."""

import contextlib
import functools
import importlib
import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from psoframe.core.errors import InputError, describe
from psoframe.core.run import RESULTS_VERSION
from psoframe.experiment.job import PackedRecipe
from psoframe.host.libraries import release, users_file
from psoframe.host.recipe import Recipe
from psoframe.host.registry import Registry
from psoframe.host.resolve import Resolver, unregistered
from psoframe.host.user_files import data_folders, forget_files, lasting_name, users_modules
from psoframe.provenance.dependencies import LIBRARY, OTHER, Dependencies, is_file
from psoframe.provenance.fingerprint import Fingerprint, Global, namespace_of
from psoframe.provenance.tracking import Tracker
from psoframe.workers.child import untimed

HOST = {
    f"{OTHER}psoframe": f"results of version {RESULTS_VERSION}",
    f"{OTHER}Python": f"Python {sys.version_info.major}.{sys.version_info.minor}",
}


@dataclass(frozen=True)
class Code:
    """All that a worker needs to load the recipes.

    Attributes:
        globals: Pickles of those globals of modules that the caller has set.
        folders: Where relative paths to data may start from, in order.
        root: Where the user's files were copied to, on a machine that does not have them.
        front, back: The caller's import path, before and after the standard library.
    """

    plugin_files: tuple[Path, ...]
    recipes: tuple[PackedRecipe, ...]
    folders: tuple[Path, ...]
    globals: dict[Global, bytes] = field(default_factory=dict)
    root: Path | None = None
    front: tuple[str, ...] = ()
    back: tuple[str, ...] = ()

    @property
    def data_folders(self) -> list[Path]:
        """`folders` on this machine. A cluster worker's own folder comes before the copies."""
        return [Path.cwd()] * bool(self.root and self.folders) + list(
            map(self.placed, self.folders)
        )

    def placed(self, path: str | Path) -> Path:
        """Where a user's file is on this machine."""
        return Path(path) if self.root is None else self.root.joinpath(*Path(path).parts[1:])


@dataclass(frozen=True)
class Inspection:
    """What a recipe is made of: files and libraries, and digests as in a `Fingerprint`."""

    dependencies: Dependencies
    own: list[str]
    globals: dict[Global, str]


def digests_of(fingerprints: Sequence[Fingerprint]) -> dict[Global, str]:
    """The digests of their globals, under names that are the same in every process."""
    return {
        (lasting_name(module), name): found
        for fingerprint in fingerprints
        for (module, name), found in fingerprint.digests.items()
    }


class Loader:
    """Builds recipes, and imports the user's code afresh once a job has changed its state."""

    def __init__(self, code: Code, watched: bool) -> None:
        self._code = code
        self.tracker = Tracker()
        if watched:
            self.tracker.install()
        data_folders[:] = code.data_folders
        sys.path[:0] = map(str, map(code.placed, code.front))
        sys.path += map(str, map(code.placed, code.back))
        self._resolver: Resolver | None = None
        self._recipes: dict[int, tuple[Recipe, Inspection]] = {}
        self._fingerprints: dict[int, tuple[object, Fingerprint]] = {}
        self._states: dict[int | None, object] = {}
        self._modules: list[object] = []
        self._count = 0

    def load(self, indices: Sequence[int]) -> list[tuple[Recipe, Inspection]]:
        """The recipes, as they were given."""
        if missing := [index for index in indices if index not in self._recipes]:
            with untimed():
                for index in missing:
                    self._recipes[index] = self._load(self._code.recipes[index])
                self._states |= {part: self._state(part) for part in (None, *missing)}
        return [self._recipes[index] for index in indices]

    def inspect_modules(self, names: Sequence[str]) -> Inspection:
        """The data that these modules have when a run imports them."""
        modules = []
        for name in names:
            with contextlib.suppress(Exception):  # A run will meet it again, and record it.
                modules.append(importlib.import_module(name))
        found = Inspection({}, [], digests_of([Fingerprint(modules)]))
        self.restore(())
        return found

    def restore(self, indices: Sequence[int]) -> None:
        """After a job on these recipes: drop whatever it changed."""
        given = [index for index in indices if self._code.recipes[index].value is not None]
        if not (given or self._modules or len(sys.modules) != self._count):
            return
        with untimed():
            if self._state(None) != self._states[None]:
                forget_files(everything=True)
                self._resolver, self._recipes, self._fingerprints = None, {}, {}
            for index in given:
                if index in self._recipes and self._state(index) != self._states[index]:
                    del self._recipes[index]

    def dependencies(self, used: set[str]) -> Dependencies:
        """With paths as they are on the caller's machine."""
        found, root = self.tracker.dependencies(used), str(self._code.root or "")
        return {t.removeprefix(root) if is_file(t) else t: mark for t, mark in found.items()}

    def _state(self, index: int | None) -> object:
        """Of a recipe's Python object; for None, of the user's modules."""
        if index is None:
            modules = users_modules()
            self._modules, self._count = list(modules), len(sys.modules)
            roots: object = list(map(namespace_of, modules))
        else:
            roots = self._recipes[index][0].plugin.given
        fingerprint = Fingerprint(roots, state=True)
        return fingerprint.own, fingerprint.digests

    def _load(self, packed: PackedRecipe) -> tuple[Recipe, Inspection]:
        code = self._code
        try:
            if self._resolver is None:
                self._resolver = Resolver(
                    Registry(map(code.placed, code.plugin_files)), code.placed
                )
                for (module, name), value in code.globals.items():
                    *path, last = name.split(".")
                    owner = functools.reduce(getattr, path, importlib.import_module(module))
                    with contextlib.suppress(AttributeError):  # An enum's members are fixed.
                        setattr(owner, last, pickle.loads(value))
            if packed.value is None:
                recipe = self._resolver.recipe(packed.kind, packed.spec)
            else:
                plugin = unregistered(packed.kind, pickle.loads(packed.value))
                recipe = self._resolver.bind(plugin, packed.spec)
            return recipe, self._inspect(recipe)
        except Exception as error:
            faults = " ".join(self._resolver.registry.faults if self._resolver else ())
            raise InputError(
                f"a worker cannot load {packed.name}: {describe(error)} {faults}".strip()
            ) from None

    def _inspect(self, recipe: Recipe) -> Inspection:
        if recipe.plugin.given is not None:
            prints = [Fingerprint(part) for part in recipe.code()]
        else:  # The members of a sweep or a suite share their code.
            for part in (part for part in recipe.code() if id(part) not in self._fingerprints):
                self._fingerprints[id(part)] = part, Fingerprint(part)
            prints = [self._fingerprints[id(part)][1] for part in recipe.code()]
        used = {"numpy"}.union(*(found.files | found.libraries for found in prints))
        used |= {users_file(vars(r.module)) or str(r.home) for r in recipe.references()}
        # The built-in plugins go by their content, and the host by a version of its own.
        declared = {LIBRARY + name: release(name) for name in recipe.versions.keys() - {"psoframe"}}
        own = [found.own for found in prints]
        return Inspection(self.dependencies(used) | declared | HOST, own, digests_of(prints))
