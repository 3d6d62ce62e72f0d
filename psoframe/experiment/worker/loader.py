"""Loads the user's code in a worker, and resets it so that no run can affect the next."""

import contextlib
import functools
import importlib
import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from psoframe.core.errors import InputError, describe, listing
from psoframe.core.run import RESULTS_VERSION
from psoframe.experiment.job import InspectJob, PackedRecipe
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
class WorkerSetup:
    """What a worker is given when it starts. Recipes arrive later, with the jobs.

    Attributes:
        folders: The folders that relative paths to data files are tried in, in order.
        objects: A pickle of each Python object that stands for an optimizer or a problem.
        globals: A pickle of each module global that the caller has set.
        timeout: The seconds that one job may take.
        root: On a cluster, the folder that the user's files were copied to.
        path_before, path_after: On a cluster, the folders of the caller's import path that come
            before and after the standard library.
    """

    plugin_files: tuple[Path, ...] = ()
    folders: tuple[Path, ...] = ()
    objects: dict[str, bytes] = field(default_factory=dict)
    globals: dict[Global, bytes] = field(default_factory=dict)
    timeout: float | None = None
    root: Path | None = None
    path_before: tuple[Path, ...] = ()
    path_after: tuple[Path, ...] = ()

    def local_path(self, path: str | Path) -> Path:
        """Return where one of the caller's files is on this machine."""
        return Path(path) if self.root is None else self.root.joinpath(*Path(path).parts[1:])


@dataclass(frozen=True)
class Inspection:
    """What a recipe depends on.

    Attributes:
        dependencies: Its files and libraries.
        own, globals: Hashes of its own code and of the globals that it uses; see `Fingerprint`.
    """

    dependencies: Dependencies
    own: list[str]
    globals: dict[Global, str]


def digests_of(fingerprints: Sequence[Fingerprint]) -> dict[Global, str]:
    """Return the hash of each global in the fingerprints, under a name that all processes share."""
    return {
        (lasting_name(module), name): found
        for fingerprint in fingerprints
        for (module, name), found in fingerprint.digests.items()
    }


class Loader:
    """Builds recipes, and imports the user's code again whenever a job has changed its state.

    Args:
        tracked: Whether to record what the user's code imports and reads. That cannot be undone.
    """

    def __init__(self, setup: WorkerSetup, tracked: bool) -> None:
        self._setup = setup
        self.tracker = Tracker()
        if tracked:
            self.tracker.install()
        data_folders[:] = map(setup.local_path, setup.folders)
        if setup.root and setup.folders:  # A cluster worker's own folder goes before the copies.
            data_folders.insert(0, Path.cwd())
        sys.path[:0] = [str(setup.local_path(folder)) for folder in setup.path_before]
        sys.path += [str(setup.local_path(folder)) for folder in setup.path_after]
        self._resolver: Resolver | None = None
        self._recipes: dict[PackedRecipe, tuple[Recipe, Inspection]] = {}
        self._fingerprints: dict[int, tuple[object, Fingerprint]] = {}
        # The state just after loading, of each recipe's object and (under None) of the modules.
        self._states: dict[PackedRecipe | None, object] = {}
        self._has_modules, self._module_count = False, 0

    def load(self, recipes: Sequence[PackedRecipe]) -> list[Recipe]:
        """Return the recipes, in the state in which the user gave them."""
        if missing := [packed for packed in recipes if packed not in self._recipes]:
            with untimed():
                self._recipes.update((packed, self._load(packed)) for packed in missing)
                self._states |= {part: self._state(part) for part in (None, *missing)}
        return [self._recipes[packed][0] for packed in recipes]

    def inspect(self, job: InspectJob) -> list[Inspection]:
        """Return an inspection of each of the job's recipes, and then one of its modules."""
        self.load(job.recipes)
        found, modules = [self._recipes[packed][1] for packed in job.recipes], []
        for name in job.modules:
            with untimed(), contextlib.suppress(Exception):  # A run will record the error.
                modules.append(importlib.import_module(name))
        found.append(Inspection({}, [], digests_of([Fingerprint(modules)])))
        self.restore(())
        return found

    def check(self, packed: PackedRecipe, planned: frozenset[str]) -> None:
        """Raise `InputError` if a loaded recipe has a dependency whose hash was not planned."""
        check_planned(packed.name, self._recipes[packed][1].dependencies, planned)

    def restore(self, recipes: Sequence[PackedRecipe]) -> None:
        """After a job on these recipes, forget whatever it changed, so that it is loaded again."""
        objects = [packed for packed in recipes if packed.object_key is not None]
        if not (objects or self._has_modules or len(sys.modules) != self._module_count):
            return
        with untimed():
            if self._state(None) != self._states.get(None):
                forget_files(everything=True)
                self._resolver, self._recipes, self._fingerprints = None, {}, {}
            for packed in objects:
                if packed in self._recipes and self._state(packed) != self._states[packed]:
                    del self._recipes[packed]

    def dependencies(self, used: set[str]) -> Dependencies:
        """Return the dependencies of `used`, with each path as it is on the caller's machine."""
        found, root = self.tracker.dependencies(used), str(self._setup.root or "")
        return {k.removeprefix(root) if is_file(k) else k: value for k, value in found.items()}

    def _state(self, packed: PackedRecipe | None) -> object:
        """Hash the state of a recipe's Python object or, for None, of all the user's modules."""
        if packed is None:
            modules = users_modules()
            self._has_modules, self._module_count = bool(modules), len(sys.modules)
            roots: object = list(map(namespace_of, modules))
        else:
            roots = self._recipes[packed][0].plugin.given
        fingerprint = Fingerprint(roots, state=True)
        return fingerprint.own, fingerprint.digests

    def _load(self, packed: PackedRecipe) -> tuple[Recipe, Inspection]:
        setup = self._setup
        try:
            if self._resolver is None:
                registry = Registry(map(setup.local_path, setup.plugin_files))
                self._resolver = Resolver(registry, setup.local_path)
                for (module, name), value in setup.globals.items():
                    *path, last = name.split(".")
                    owner = functools.reduce(getattr, path, importlib.import_module(module))
                    with contextlib.suppress(AttributeError):  # An enum's members cannot be set.
                        setattr(owner, last, pickle.loads(value))
            if packed.object_key is None:
                recipe = self._resolver.recipe(packed.kind, packed.spec)
            else:
                plugin = unregistered(packed.kind, pickle.loads(setup.objects[packed.object_key]))
                recipe = self._resolver.bind(plugin, packed.spec)
            return recipe, self._inspect(recipe)
        except Exception as error:
            faults = " ".join(self._resolver.registry.faults if self._resolver else ())
            raise InputError(
                f"a worker cannot load {packed.name}: {describe(error)} {faults}".strip()
            ) from None

    def _inspect(self, recipe: Recipe) -> Inspection:
        if recipe.plugin.given is not None:
            fingerprints = [Fingerprint(part) for part in recipe.code()]
        else:  # The members of a sweep or a suite share their code, so it is hashed only once.
            for part in (part for part in recipe.code() if id(part) not in self._fingerprints):
                self._fingerprints[id(part)] = part, Fingerprint(part)
            fingerprints = [self._fingerprints[id(part)][1] for part in recipe.code()]
        used = {"numpy"}.union(*(found.files | found.libraries for found in fingerprints))
        used |= {users_file(vars(r.module)) or str(r.home) for r in recipe.references()}
        # psoframe's own version is left out. Its plugins are hashed, and `HOST` covers the rest.
        declared = {LIBRARY + name: release(name) for name in recipe.versions.keys() - {"psoframe"}}
        own = [found.own for found in fingerprints]
        return Inspection(self.dependencies(used) | declared | HOST, own, digests_of(fingerprints))


def check_planned(name: str, found: Dependencies, planned: frozenset[str]) -> None:
    """Raise `InputError` if a recipe has a dependency whose hash is not in `planned`."""
    other = [value.partition(" #")[0] for value in found.values() if value not in planned]
    # A library reads "numpy 2.1". A file has only its name.
    if names := [what if " " in what else f"another {what}" for what in other]:
        raise InputError(
            f"a worker has another version of {name} than was planned (it has {listing(names, 5)})."
            " Install the same code everywhere; if you have just edited it, run the command again."
        )
