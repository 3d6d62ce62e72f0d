"""Turns a spec into a recipe. Names are looked up and settings are checked before anything runs."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, describe, innermost, suggest, within
from psoframe.core.kinds import Kind, Variant
from psoframe.core.problem import Problem
from psoframe.core.search import start
from psoframe.core.task import Task
from psoframe.host.plugin import Plugin
from psoframe.host.ranges import ranges_in
from psoframe.host.recipe import Constant, Recipe
from psoframe.host.registry import Registry, installed, split_kind
from psoframe.host.settings import Role, accept, role_of
from psoframe.host.spec import Spec, check_sweep, expand, parse
from psoframe.host.user_files import Reference, folders_for
from psoframe.host.working_folder import beside_data

DEFAULT_OPTIMIZER = "auto"


@dataclass(frozen=True)
class Resolver:
    """Turns specs into recipes. Every method raises `InputError` for a bad spec.

    Attributes:
        registry: The plugins that a spec may name.
        find: Turns a file name in a spec, such as `model.py`, into the path of that file.
    """

    registry: Registry
    find: Callable[[str], Path] = Path

    def sweep(self, kind: Kind, text: str) -> list[tuple[Spec, tuple[str, ...]]]:
        """Expand every `each(...)` and every suite in `text`, and return the single specs.

        Each spec is paired with the choices that distinguish it from the others, such as
        `("size=10",)`. Labels are made from these choices.
        """
        stated, text = split_kind(text)
        if stated is not None and stated.namespace is not kind.namespace:
            raise InputError(f"a {stated.name} cannot stand where a {kind.name} is wanted.")
        specs = _expand(parse(text))
        if kind is not Kind.problem:
            return specs
        members = []
        for spec, choices in specs:
            members += [
                (member, choices if member == spec else (*choices, repr(member)))
                for member in self._members(spec, 0)
            ]
            check_sweep(len(members))
        return members

    def one(self, kind: Kind, source: object) -> Recipe:
        """Return the recipe for a Python object, or for a spec that expands to a single plugin."""
        if not isinstance(source, str):
            return self.bind(unregistered(kind, source), Spec(""))
        specs = self.sweep(kind, source)
        if len(specs) != 1:
            raise InputError(
                f"{brief(source)} stands for {len(specs)} {kind.value}, and one is wanted here. "
                "Pick one, or run them all with psoframe.compare."
            )
        return self.recipe(kind, specs[0][0])

    def recipe(self, kind: Kind, spec: Spec, depth: int = 0) -> Recipe:
        """Return the recipe for a parsed spec without sweeps, nested `depth` deep in another."""
        return self.bind(self.registry.get(kind, spec.name), spec, depth)

    def _members(self, spec: Spec, depth: int) -> list[Spec]:
        """Return the problem specs that result from replacing each suite by each of its members.

        A suite may be nested in a wrapper: `shifted(bbob)` gives one spec for each BBOB function.
        """
        plugin = self.registry.get(Kind.problem, spec.name)
        _check_depth(plugin, depth)
        if plugin.kind is Kind.suite:
            texts = try_build(self.bind(plugin, spec, depth))
            check_sweep(len(texts))
            return [
                member
                for text in texts
                for one, _ in _expand(parse(text))
                for member in self._members(one, depth + 1)
            ]
        parameters = plugin.signature.parameters
        options = []
        for name, value in by_name(plugin, spec).items():
            role = role_of(parameters[name].annotation) if name in parameters else None
            is_problem = role is Kind.problem and isinstance(value, Spec)
            options.append(self._members(value, depth + 1) if is_problem else [value])
        check_sweep(math.prod(map(len, options)))
        return [spec.with_values(values) for values in itertools.product(*options)]

    def bind(self, plugin: Plugin, spec: Spec, depth: int = 0) -> Recipe:
        """Check the settings in `spec` against the signature of `plugin`, and return the recipe."""
        _check_depth(plugin, depth)
        if plugin.install:
            raise InputError(
                f"the {plugin.kind.name} {plugin.name} needs a library that is missing or too old. "
                f"Add it with: {plugin.install}"
            )

        def resolve(role: Role, value: Any) -> Any:
            if not isinstance(role, Kind):
                return Reference.read(value, self.find)
            if isinstance(value, float):
                return Constant(value)
            return self.recipe(role, parse(value) if isinstance(value, str) else value, depth + 1)

        def checked(parameter: inspect.Parameter, name: str, value: Any) -> Any:
            with within(f"{plugin.name}, setting {name}"):
                return accept(parameter, value, resolve)

        given = by_name(plugin, spec)
        if ranges_in(spec):
            raise InputError(
                f"{brief(spec)} has a range, and only an optimizer that is tuned can have one. "
                "Add tune = 300 or --tune 300 to the experiment, or give one value."
            )
        maximum = {"dim": limits.DIM, "instance": limits.INSTANCE}
        chosen, default_parts = {}, {}
        for name, parameter in plugin.signature.parameters.items():
            default = parameter.default
            if parameter.kind is parameter.VAR_KEYWORD:
                continue
            if role_of(parameter.annotation) and isinstance(default, str | int | float):
                default = default_parts[name] = checked(parameter, name, default)
            if name in plugin.placement and name in given:
                chosen[name] = limits.whole_number(name, given.pop(name), maximum[name])
            elif name in given:
                value = checked(parameter, name, given.pop(name))
                if _spelling(value) != _spelling(default):
                    chosen[name] = value
            elif default is parameter.empty and name not in plugin.placement:
                hint = f"See its help with: psoframe show {plugin.name}"
                if plugin.given is not None and plugin.kind is Kind.problem:
                    hint = f"If it is an objective, give psoframe.Problem({plugin.name}, bounds)."
                raise InputError(f"{plugin.name} needs the setting {name!r}. {hint}")
        for name, value in sorted(given.items()):  # The signature does not list these names.
            chosen[name] = checked(_catch_all(plugin, name), name, value)
        return Recipe(plugin, chosen, default_parts)


def try_build(recipe: Recipe, dim: int | None = None, instance: int = 1) -> Any:
    """Build a recipe before any run starts, and report a factory's exception as `InputError`."""
    try:
        with within(recipe.plugin.name):
            return beside_data(folders_for(recipe.files()), lambda: recipe.build(dim, instance))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot build {brief(recipe.spec())}: {describe(error)}") from error


def try_start(recipe: Recipe, problem: Problem, budget: int) -> None:
    """Let an optimizer and its parts check their settings, without running the search.

    Calling a generator function runs none of its body. A variant that wants to refuse a setting
    early must therefore be a plain function, which checks and then returns a generator.

    Raises:
        InputError: A factory refused its settings, or a part could not be built.
    """
    for part in recipe.ingredients():
        if not isinstance(part, Recipe):
            part.load()
        elif part.plugin.kind.namespace is not Kind.variant:
            try_build(part, problem.dim)
        else:
            rng = np.random.default_rng(0)
            # A part, such as the variant inside `decomposed`, may be given only one objective.
            count = problem.objectives if part is recipe else 1
            task = Task(problem.lower, problem.upper, budget, rng, problem.steps, objectives=count)
            try:
                with within(part.plugin.name):
                    start(part.build(), task).close()
            except InputError:
                raise
            except (Exception, SystemExit):
                continue  # The run will raise this error again, and store it with its traceback.


def kind_of(registry: Registry, text: str) -> Kind:
    """Return the kind of plugin that a spec names. Rivals count as variants, suites as problems."""
    stated, spec = split_kind(text)
    if stated is not None:
        return stated.namespace
    first, _ = _expand(parse(spec))[0]
    return registry.find(first.name).kind.namespace


def get_variant(optimizer: str | Callable[..., Any]) -> Variant:
    """Return the function `variant(task)` for a spec or a factory, with its settings filled in."""
    return Resolver(installed()).one(Kind.variant, optimizer).build()


def get_problem(spec: str, *, dim: int | None = None, instance: int = 1) -> Problem:
    """Build the problem that a spec names.

    `psoframe list` shows the installed problems, and `psoframe show NAME` their settings.

    Args:
        spec: A problem's name, with any settings in Python's call syntax, such as `"sphere"`,
            `"rastrigin(bounds=(-10, 10))"` or `"shifted(rastrigin)"`.
        dim: The number of variables. A problem that comes in any size needs it, unless the spec
            sets `dim`. A problem of a fixed size ignores it.
        instance: Which version of the problem to build, counting from 1. For example, each
            instance of `shifted(...)` has another shift. The same number always gives the same
            problem. A problem without instances ignores it.

    Returns:
        A new `Problem`. Call it on a point, or pass it to `minimize` or `compare`.

    Raises:
        InputError: The spec cannot be parsed, has an unknown name or a bad setting, or stands
            for several problems, as a suite does. Also raised if `dim` is needed but missing, if
            `dim` or `instance` is out of range, or if the problem's factory fails.

    Examples:
        >>> import psoframe
        >>> sphere = psoframe.get_problem("sphere", dim=2)
        >>> float(sphere([3, 4]))
        25.0

        A shifted problem has the same optimal value at another point:

        >>> shifted = psoframe.get_problem("shifted(sphere)", dim=2, instance=3)
        >>> bool(shifted([0, 0]) > 0), float(shifted(shifted.solution))
        (True, 0.0)
    """
    if dim is not None:
        dim = limits.whole_number("dim", dim, limits.DIM)
    instance = limits.whole_number("instance", instance, limits.INSTANCE)
    return try_build(Resolver(installed()).one(Kind.problem, spec), dim, instance)


def unregistered(kind: Kind, source: Any) -> Plugin:
    """Wrap a variant function, a problem's factory or a `Problem` in a `Plugin`."""
    if not callable(source):
        raise InputError(f"a {kind.name} must be a spec or a function, not {brief(source)}.")
    is_problem = isinstance(source, Problem)
    function = innermost(source.function if is_problem else source)
    name = getattr(function, "__name__", type(function).__name__)
    if not is_problem:
        return Plugin(kind, name, source, given=source)

    @functools.wraps(function, updated=())
    def factory() -> Problem:
        return source

    factory.__signature__ = inspect.Signature()  # type: ignore[attr-defined]
    return Plugin(kind, name, factory, given=source)


def _expand(spec: Spec) -> list[tuple[Spec, tuple[str, ...]]]:
    """Expand the sweeps in a spec, and refuse a result that is not a spec, as in `each(1, 2)`."""
    specs = expand(spec)
    for one, _ in specs:
        if not isinstance(one, Spec):
            raise InputError(f"{brief(one)} in {brief(spec)} is not a plugin's name.")
    return specs


def _check_depth(plugin: Plugin, depth: int) -> None:
    if depth > limits.SPEC_DEPTH:
        raise InputError(f"{plugin.name} is nested over the limit of {limits.SPEC_DEPTH}.")


def by_name(plugin: Plugin, spec: Spec) -> dict[str, Any]:
    """Return a spec's arguments by name. Positional ones skip a problem's `dim` and `instance`."""
    names = [
        name
        for name, parameter in plugin.signature.parameters.items()
        if parameter.kind is not parameter.VAR_KEYWORD and name not in plugin.placement
    ]
    if len(spec.args) > len(names):
        raise InputError(
            f"{brief(spec)} has too many values: {plugin.name} takes "
            f"{', '.join(names) or 'no settings'}."
        )
    positional = dict(zip(names, spec.args, strict=False))
    if twice := positional.keys() & spec.kwargs.keys():
        raise InputError(f"{brief(spec)} gives the setting {min(twice)!r} twice.")
    return positional | spec.kwargs


def _catch_all(plugin: Plugin, name: str) -> inspect.Parameter:
    """Return the `**settings` parameter that accepts the unlisted `name`, or refuse the name."""
    parameters = plugin.signature.parameters
    for parameter in parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            return parameter
    raise InputError(f"{plugin.name} has no setting {name!r}. {suggest(name, parameters)}")


def _spelling(value: Any) -> str:
    """Return a setting's value as canonical text, so that it can be compared with its default."""
    return repr(value.spec() if isinstance(value, Recipe) else value)
