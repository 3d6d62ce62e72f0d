"""What a report must know about a plugin, read off while the plugin is at hand."""

import dataclasses
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.core.digest import digest
from psoframe.core.errors import InputError
from psoframe.core.kinds import Kind
from psoframe.core.problem import Problem
from psoframe.host.recipe import Recipe, map_leaves
from psoframe.host.resolve import try_build
from psoframe.host.user_files import Reference
from psoframe.provenance.fingerprint import Fingerprint
from psoframe.store.design import Optimizer

# These say where a function is searched or what is known of it, and not which function it is.
_PLACING = {"dim", "instance", "bounds", "steps", "log", "optimum", "solution", "vectorized"}


class Names:
    """Spells recipes with as little of each file's path as tells it from the others."""

    def __init__(self, recipes: Iterable[Recipe]) -> None:
        parts = (part for recipe in recipes for part in recipe.ingredients())
        self._paths = {
            p.home for p in parts if isinstance(p, Reference) and isinstance(p.home, Path)
        }

    def path(self, path: Path) -> str:
        """A file's name, with folders only where another file has that name."""
        others = self._paths - {path}
        length = next(
            n for n in itertools.count(1) if all(o.parts[-n:] != path.parts[-n:] for o in others)
        )
        return Path(*path.parts[-length:]).as_posix()

    def spec(self, recipe: Recipe, label: str) -> str:
        """What a recipe is, whatever its spelling and wherever it lies. An object has its label."""
        return label if recipe.plugin.given is not None else repr(recipe.spec(self.path))

    def function(self, recipe: Recipe, problem: Problem) -> str:
        """The same for one function in any size, box, shift or rotation."""
        if declared := problem.tags.get("function"):
            return declared
        if (given := recipe.plugin.given) is None:
            return repr(_bare(recipe).spec(self.path))
        if isinstance(given, Problem):
            given = (given.function, given.constraints, given.equalities, given.maximize)
        found = Fingerprint(given)
        return digest(found.own, sorted(found.digests.values()))

    def optimizer(self, label: str, recipe: Recipe) -> Optimizer:
        """What the store keeps of an optimizer."""
        plugin, hybrid = recipe.plugin, any(part.plugin.hybrid for part in recipe.parts())
        algorithm = [plugin.algorithm] if plugin.algorithm else []
        spec = self.spec(recipe, label)
        return Optimizer(label, spec, plugin.summary, _settings(recipe), hybrid, algorithm)


def stream(recipe: Recipe, label: str) -> str:
    """A problem's name in its runs' random streams. For a seed to keep its points, it is fixed."""
    given = recipe.plugin.given is not None
    return f"{label}: given" if given else repr(recipe.spec(lambda path: path.name))


def _bare(recipe: Recipe) -> Recipe:
    if isinstance(inner := recipe.settings.get(recipe.plugin.wraps or ""), Recipe):
        return _bare(inner)
    chosen = {name: value for name, value in recipe.chosen.items() if name not in _PLACING}
    chosen = map_leaves(lambda v: _bare(v) if isinstance(v, Recipe) else v, chosen)
    return dataclasses.replace(recipe, chosen=chosen)


def unshifted(recipe: Recipe) -> Recipe:
    """A problem without the wrappers that move its optimum."""
    if recipe.plugin.shifts and recipe.plugin.wraps:
        return unshifted(recipe.settings[recipe.plugin.wraps])
    chosen = map_leaves(lambda v: unshifted(v) if isinstance(v, Recipe) else v, recipe.chosen)
    return dataclasses.replace(recipe, chosen=chosen)


def _settings(recipe: Recipe, path: str = "") -> dict[str, Any]:
    """Every setting by its dotted path, defaults too, as JSON can hold it."""
    parameters = recipe.plugin.signature.parameters
    defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
    spelt = recipe.spec(lambda file: file.name).kwargs
    flat: dict[str, Any] = {path: recipe.plugin.name}
    for name, value in (defaults | recipe.settings).items():
        inner = f"{path}.{name}" if path else name
        if isinstance(value, Recipe):
            flat |= _settings(value, inner)
        elif isinstance(value, int | float | str | None):
            flat[inner] = value
        else:
            flat[inner] = repr(spelt[name]) if name in spelt else "default"
    return flat


def pinned_instance(recipe: Recipe) -> int | None:
    """The instance that its spec names, if the host gives it none."""
    named = (part.chosen.get("instance") for part in recipe.parts())
    return None if has_instances(recipe) else next(filter(None, named), None)


def has_instances(recipe: Recipe) -> bool:
    """Whether the host hands an instance to any of its factories."""
    return any(
        part.plugin.kind is Kind.problem
        and "instance" in part.plugin.signature.parameters
        and "instance" not in part.chosen
        for part in recipe.parts()
    )


def moves(recipe: Recipe, problem: Problem) -> bool:
    """Whether other instances have other solutions, so that a central one was mere chance."""
    if not has_instances(recipe):
        return False
    try:
        first, second = (try_build(recipe, problem.dim, instance).solution for instance in (1, 2))
    except InputError:  # That is for the instance's own runs to report.
        return False
    return not np.array_equal(first, second)
