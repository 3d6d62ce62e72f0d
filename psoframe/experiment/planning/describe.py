"""Derives the facts about optimizers and problems that the store keeps for reports.

A report can be written with no plugin installed, so these facts are gathered while planning.
"""

import dataclasses
import itertools
import pickle
import random
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.core.digest import digest
from psoframe.core.errors import InputError, describe, within
from psoframe.core.kinds import Kind
from psoframe.core.problem import Problem
from psoframe.host.recipe import Recipe, map_leaves
from psoframe.host.resolve import try_build
from psoframe.host.user_files import Reference
from psoframe.provenance.fingerprint import Fingerprint
from psoframe.store.design import Optimizer

# These settings say where a function is searched or what is known of it, not which function it is.
_INCIDENTAL = {"dim", "instance", "bounds", "steps", "log", "optimum", "solution", "vectorized"}


class Names:
    """Gives recipes canonical names, which do not change when a project's folder moves."""

    def __init__(self, recipes: Iterable[Recipe]) -> None:
        parts = (part for recipe in recipes for part in recipe.ingredients())
        self._paths = {
            p.home for p in parts if isinstance(p, Reference) and isinstance(p.home, Path)
        }

    def path(self, path: Path) -> str:
        """Return a file's name, with as many parent folders as tell it from the other files."""
        others = self._paths - {path}
        length = next(
            n for n in itertools.count(1) if all(o.parts[-n:] != path.parts[-n:] for o in others)
        )
        return Path(*path.parts[-length:]).as_posix()

    def spec(self, recipe: Recipe, label: str) -> str:
        """Return a recipe's spec in canonical spelling. For a Python object, return its label."""
        return label if recipe.plugin.given is not None else repr(recipe.spec(self.path))

    def function(self, recipe: Recipe, problem: Problem) -> str:
        """Return a key that one function keeps in every dimension, box, shift and rotation."""
        if declared := problem.tags.get("function"):
            return declared
        if (given := recipe.plugin.given) is None:
            return repr(_function_alone(recipe).spec(self.path))
        if isinstance(given, Problem):
            given = (given.function, given.constraints, given.equalities, given.maximize)
        found = Fingerprint(given)
        return digest(found.own, sorted(found.digests.values()))

    def optimizer(self, label: str, recipe: Recipe) -> Optimizer:
        """Return the store's description of an optimizer."""
        plugin, hybrid = recipe.plugin, any(part.plugin.hybrid for part in recipe.parts())
        algorithm = [plugin.algorithm] if plugin.algorithm else []
        spec = self.spec(recipe, label)
        summary, _ = _described(recipe)
        return Optimizer(label, spec, summary, _flat_settings(recipe), hybrid, algorithm)


def stream(recipe: Recipe, label: str) -> str:
    """Return the name under which a problem enters the seeds of its runs.

    This must never change, or a seed would give other points than in an earlier release.
    """
    given = recipe.plugin.given is not None
    return f"{label}: given" if given else repr(recipe.spec(lambda path: path.name))


def _function_alone(recipe: Recipe) -> Recipe:
    """Return a problem's recipe without its wrappers and its incidental settings."""
    if isinstance(inner := recipe.settings.get(recipe.plugin.wraps or ""), Recipe):
        return _function_alone(inner)
    chosen = {name: value for name, value in recipe.chosen.items() if name not in _INCIDENTAL}
    chosen = map_leaves(lambda v: _function_alone(v) if isinstance(v, Recipe) else v, chosen)
    return dataclasses.replace(recipe, chosen=chosen)


def unshifted(recipe: Recipe) -> Recipe:
    """Return a problem's recipe without the wrappers that move its optimum."""
    if recipe.plugin.shifts and recipe.plugin.wraps:
        return unshifted(recipe.settings[recipe.plugin.wraps])
    chosen = map_leaves(lambda v: unshifted(v) if isinstance(v, Recipe) else v, recipe.chosen)
    return dataclasses.replace(recipe, chosen=chosen)


def _described(recipe: Recipe) -> tuple[str, Mapping[str, Any]]:
    """Return a plugin's method in a sentence, and the settings that it will really use."""
    plugin = recipe.plugin
    if plugin.describe is None:
        return plugin.summary, recipe.all_settings
    with within(f"the description of {plugin.name}"):
        try:
            summary, settings = plugin.describe(recipe.all_settings)
            return str(summary), dict(settings)
        except Exception as error:
            raise InputError(f"it must return a sentence and a dict: {describe(error)}") from error


def _flat_settings(recipe: Recipe, path: str = "") -> dict[str, Any]:
    """Return every setting, defaults included, by its dotted path and as a JSON value."""
    spelt = recipe.spec(lambda file: file.name).kwargs
    flat: dict[str, Any] = {path: recipe.plugin.name}
    for name, value in _described(recipe)[1].items():
        inner = f"{path}.{name}" if path else name
        if isinstance(value, Recipe):
            flat |= _flat_settings(value, inner)
        elif isinstance(value, int | float | str | None):
            flat[inner] = value
        else:
            flat[inner] = repr(spelt[name]) if name in spelt else _default_as_text(value)
    return flat


def _default_as_text(value: Any) -> str:
    """Return a default that JSON cannot hold as text, without an address or a path in it."""
    if type(value) in (list, tuple) and all(isinstance(v, int | float | str) for v in value):
        return repr(value)
    return getattr(value, "__name__", type(value).__name__)


def pinned_instance(recipe: Recipe) -> int | None:
    """Return the instance that a problem's spec fixes, or None if it varies or there is none."""
    named = (part.chosen.get("instance") for part in recipe.parts())
    return None if has_instances(recipe) else next(filter(None, named), None)


def has_instances(recipe: Recipe) -> bool:
    """Whether runs differ in instance: a factory takes `instance`, and the spec does not set it."""
    return any(
        part.plugin.kind is Kind.problem
        and "instance" in part.plugin.signature.parameters
        and "instance" not in part.chosen
        for part in recipe.parts()
    )


def draws_at_random(recipe: Recipe, dim: int) -> bool:
    """Whether a problem is drawn from a global generator, so that each run meets another one."""

    def state() -> bytes:
        return pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002

    def building_changes_state() -> bool:
        before = state()
        try_build(recipe, dim, 1)
        return state() != before

    # A factory that seeds the generator itself may change the state once, but not a second time.
    return building_changes_state() and building_changes_state()


def solution_moves(recipe: Recipe, problem: Problem) -> bool:
    """Whether the solution differs between instances. A central solution is then only chance."""
    if not has_instances(recipe):
        return False
    try:
        first, second = (try_build(recipe, problem.dim, instance).solution for instance in (1, 2))
    except InputError:  # The runs on that instance will report the error.
        return False
    return not np.array_equal(first, second)
