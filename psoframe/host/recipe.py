"""A recipe is a spec whose settings have been checked. It builds its plugin anew for each run."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from inspect import Parameter, Signature
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.core.errors import ContractError, InputError, brief, locate
from psoframe.core.kinds import Kind, Sampler, Search, Variant
from psoframe.core.problem import Problem
from psoframe.core.task import Array, Task
from psoframe.host.plugin import Plugin
from psoframe.host.spec import Spec
from psoframe.host.user_files import Reference, loaded_from


class Constant(float):
    """A number given where a schedule is wanted. Calling it with a swarm returns the number."""

    def __call__(self, swarm: object) -> float:
        return float(self)


@dataclass(frozen=True, eq=False)
class Recipe:
    """A plugin with checked settings.

    A setting that names another plugin, as in `pso(wall=reflect)`, holds a nested `Recipe`. A
    setting that names a user's function holds a `Reference`.

    Attributes:
        plugin: The plugin to build.
        chosen: The settings that differ from their defaults.
        default_parts: The defaults that must be converted before the factory can use them, after
            that conversion. For example, the default `"absorb"` becomes a recipe, and the default
            number of a schedule becomes a `Constant`.
    """

    plugin: Plugin
    chosen: dict[str, Any]
    default_parts: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The factory's keyword arguments, with nested recipes not yet built."""
        return self.default_parts | self.chosen

    @property
    def all_settings(self) -> dict[str, Any]:
        """Like `settings`, but with every default filled in."""
        parameters = self.plugin.signature.parameters
        defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
        return defaults | self.settings

    def spec(self, show_path: Callable[[Path], str] = str) -> Spec:
        """Return the canonical spec, which is the same however the user spelt the settings.

        Args:
            show_path: Turns the path of a user's file into the text that the spec shows.
        """

        def spell(value: Any) -> Any:
            if isinstance(value, Reference):
                home = show_path(value.home) if isinstance(value.home, Path) else value.home
                return f"{home}:{value.name}"
            return value.spec(show_path) if isinstance(value, Recipe) else value

        return Spec(self.plugin.name, (), {k: map_leaves(spell, v) for k, v in self.chosen.items()})

    def ingredients(self) -> Iterator["Recipe | Reference"]:
        """Yield this recipe, and every recipe and reference nested in its settings."""
        yield self
        leaves: list[Any] = []
        map_leaves(leaves.append, self.settings)
        for leaf in leaves:
            if isinstance(leaf, Recipe):
                yield from leaf.ingredients()
            elif isinstance(leaf, Reference):
                yield leaf

    def parts(self) -> list["Recipe"]:
        """Return this recipe and every recipe nested in its settings."""
        return [part for part in self.ingredients() if isinstance(part, Recipe)]

    def code(self) -> list[object]:
        """Return the factories and the user's objects that this recipe and its parts will call."""
        code: list[object] = []
        for part in self.ingredients():
            if isinstance(part, Reference):
                code.append(part.load())
            else:
                code.append(part.plugin.factory if part.plugin.given is None else part.plugin.given)
        return code

    def references(self) -> list[Reference]:
        """Return the references to functions, such as `'model.py:loss'`, in the settings."""
        return [part for part in self.ingredients() if isinstance(part, Reference)]

    def files(self) -> list[Path]:
        """Return the files, given by path, that hold this recipe's functions and plugins."""
        homes = [part.home for part in self.references()]
        homes += [loaded_from(part.plugin.factory) or "" for part in self.parts()]
        return [home for home in homes if isinstance(home, Path)]

    @property
    def versions(self) -> dict[str, str]:
        """The version of each distribution that provides, or is declared by, one of the parts."""
        return {
            name: found for part in self.parts() for name, found in part.plugin.versions.items()
        }

    def build(self, dim: int | None = None, instance: int = 1) -> Any:
        """Build a new instance of the plugin.

        Args:
            dim: The number of variables, for a problem whose factory takes `dim`.
            instance: The instance number, for a problem whose factory takes `instance`.

        Returns:
            For a variant or a rival, a function `variant(task)` with its settings filled in. For
            any other kind, the result of the factory, such as a sampler or a `Problem`.

        Raises:
            InputError: A problem needs `dim`, or the factory returned the wrong type.
        """
        plugin = self.plugin
        if plugin.kind.namespace is Kind.variant:
            return self._variant(instance)
        settings = self._built_settings(dim, instance)
        if plugin.kind is Kind.problem:
            settings = self._placement(dim, instance) | settings
        return _checked(plugin, plugin.factory(**settings))

    def _variant(self, instance: int) -> Variant:
        """Return `variant(task, **overrides)`. Wrappers read the settings from its signature."""
        plugin, settings = self.plugin, self.settings

        # Parts are built on each call, so that a restarted variant gets fresh ones.
        @functools.wraps(plugin.factory, updated=())
        def variant(task: Task, **overrides: Any) -> Search:
            return plugin.factory(task, **self._built_settings(task.dim, instance) | overrides)

        variant.__signature__ = Signature(  # type: ignore[attr-defined]
            [
                Parameter("task", Parameter.POSITIONAL_ONLY),
                *(
                    Parameter(name, p.KEYWORD_ONLY, default=settings.get(name, p.default))
                    for name, p in plugin.signature.parameters.items()
                    if p.kind is not p.VAR_KEYWORD
                ),
            ]
        )
        return variant

    def _built_settings(self, dim: int | None, instance: int) -> dict[str, Any]:
        """Return the settings with each nested recipe built and each reference loaded."""

        def build(value: Any) -> Any:
            if isinstance(value, Recipe):
                return value.build(dim, instance)
            return value.load() if isinstance(value, Reference) else value

        return map_leaves(build, self.settings)

    def _placement(self, dim: int | None, instance: int) -> dict[str, int]:
        """Return `dim` and `instance` as keyword arguments, if the problem's factory takes them."""
        named = self.plugin.signature.parameters
        needs_dim = "dim" in named and named["dim"].default is named["dim"].empty
        if dim is None and needs_dim and "dim" not in self.chosen:
            raise InputError(f"{self.plugin.name} comes in any size. Give a dimension: dim=10.")
        offered = {"dim": dim, "instance": instance}
        return {
            name: value for name, value in offered.items() if name in named and value is not None
        }


def map_leaves(function: Callable[[Any], Any], value: Any) -> Any:
    """Copy nested lists, tuples and dicts, and apply `function` to every other value in them."""
    if isinstance(value, dict):
        return {key: map_leaves(function, item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map_leaves(function, item) for item in value)
    return function(value)


def _checked(plugin: Plugin, made: Any) -> Any:
    """Return what a factory made, or raise `ContractError` if it is wrong for the plugin's kind."""
    if plugin.kind is Kind.problem:
        fits, wanted = isinstance(made, Problem), "a psoframe.Problem"
    elif plugin.kind is Kind.suite:
        fits = isinstance(made, list | tuple) and all(isinstance(spec, str) for spec in made)
        wanted = "a list of problem specs"
    elif plugin.kind is Kind.sampler:
        fits, wanted = callable(made), "a function of (rng, shape)"
    else:
        fits, wanted = callable(made), "a function of the swarm"
    if not fits:
        raise ContractError(
            f"the {plugin.kind.name} {locate(plugin.factory)} must return {wanted}, "
            f"but returned {brief(made)}."
        )
    return _shape_checked(plugin, made) if plugin.kind is Kind.sampler else made


def _shape_checked(plugin: Plugin, sampler: Sampler) -> Sampler:
    """Wrap a sampler so that a result of the wrong shape raises `ContractError`.

    NumPy would often broadcast such a result, which would silently change the algorithm.
    """

    def sample(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        numbers = np.asarray(sampler(rng, shape), dtype=float)
        if numbers.shape != shape and numbers.shape != tuple(np.atleast_1d(shape)):
            raise ContractError(
                f"the sampler {locate(plugin.factory)} was asked for shape {shape}, "
                f"but returned shape {numbers.shape}."
            )
        return numbers

    return sampler if getattr(sampler, "_standard", None) is sampler else sample
