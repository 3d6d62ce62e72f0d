"""Decides which of an optimizer's settings are tuned, and over which ranges."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any

from psoframe.core.errors import InputError, brief, within
from psoframe.core.kinds import Kind
from psoframe.host.plugin import Plugin
from psoframe.host.ranges import extremes, fill, first_option, is_range, ranges_in
from psoframe.host.recipe import map_leaves
from psoframe.host.resolve import Resolver, by_name
from psoframe.host.settings import role_of
from psoframe.host.spec import Scientific, Spec, parse_value

_LARGEST_COUNT = 2**53  # Every float above this is whole.


@dataclass(frozen=True)
class Space:
    """The specs among which the tuner chooses for one optimizer.

    Attributes:
        given: The spec as the user wrote it, with each setting by name.
        template: `given` with the ranges that the plugin offers, unless it has ranges of its own.
        defaults: The spec in which every setting that is tuned has its default.
        resolver: Turns these specs into recipes.
    """

    given: Spec
    template: Spec
    defaults: Spec
    resolver: Resolver

    @classmethod
    def of(cls, spec: Spec, resolver: Resolver, overridden: Set[str] = frozenset()) -> "Space":
        """Return the space of a spec. Raise `InputError` if a range has an impossible value.

        Args:
            overridden: The settings that some problem overrides, which cannot be tuned.
        """
        if is_range(spec):
            raise InputError(f"{brief(spec)} is not an optimizer. A range is a setting's value.")
        plugin = resolver.registry.get(Kind.variant, spec.name)
        given = template = Spec(spec.name, (), by_name(plugin, _with_ints(spec)))
        defaults = _without_ranges(plugin, given, resolver)
        settings = resolver.bind(plugin, defaults).all_settings
        overridden = overridden & plugin.signature.parameters.keys()
        for name in (name for name in overridden if ranges_in(given.kwargs.get(name))):
            raise InputError(
                f"{name} cannot be tuned, because a problem's settings override it. Remove the "
                "range, or that setting of the problem."
            )
        if ranges_in(given):
            _check_extremes(plugin, template, resolver)
        else:
            with within(f"the tunable ranges of {plugin.name}"):
                offered = {
                    k: v
                    for k, v in _offered(plugin, settings).items()
                    if k not in {*given.kwargs, *overridden}
                }
                template = Spec(spec.name, (), given.kwargs | offered)
                _check_extremes(plugin, template, resolver)
        return cls(given, template, defaults, resolver)

    @property
    def ranges(self) -> dict[str, str]:
        """The text of each setting that is tuned. It is empty if there is nothing to tune."""
        return {name: repr(v) for name, v in self.template.kwargs.items() if ranges_in(v)}


def _offered(plugin: Plugin, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parsed ranges that a plugin declares for these settings."""
    declared = plugin.tunable(settings) if callable(plugin.tunable) else plugin.tunable or {}
    example = "such as {'step': 'between(1e-3, 1, log=True)'}"
    if not isinstance(declared, Mapping):
        raise InputError(f"they must be a dict, {example}, not {brief(declared)}.")
    offered = {k: parse_value(v) if isinstance(v, str) else None for k, v in declared.items()}
    for name, value in offered.items():
        if not ranges_in(value):
            raise InputError(f"{name} must be a range in quotes, {example}.")
    return map_leaves(_with_ints, offered)


def _with_ints(value: Any) -> Any:
    """Turn each count such as `1e3` into an int. Written out as text, it would become `1000.0`."""
    if isinstance(value, Spec):
        return value.with_values(map_leaves(_with_ints, [*value.args, *value.kwargs.values()]))
    is_count = isinstance(value, Scientific) and value.is_integer() and value < _LARGEST_COUNT
    return int(value) if is_count else value


def _check_extremes(plugin: Plugin, template: Spec, resolver: Resolver) -> None:
    for spec in extremes(template):
        resolver.bind(plugin, spec)


def _without_ranges(plugin: Plugin, spec: Spec, resolver: Resolver) -> Spec:
    """Leave out each setting that is a range, so that it has its default.

    A part keeps its name and its other settings: `restarts(clpso(size=between(5, 50)))` becomes
    `restarts(clpso)`. A setting without a default gets the first value of its range.
    """
    kept, parameters = {}, plugin.signature.parameters
    for name, value in by_name(plugin, spec).items():
        parameter = parameters.get(name)
        role = parameter and role_of(parameter.annotation)
        if not ranges_in(value):
            kept[name] = value
        elif isinstance(role, Kind) and isinstance(value, Spec) and not is_range(value):
            kept[name] = _without_ranges(resolver.registry.get(role, value.name), value, resolver)
        elif parameter and parameter.default is parameter.empty:
            kept[name] = fill(value, first_option)
    return Spec(spec.name, (), kept)
