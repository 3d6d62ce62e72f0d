"""Checks the value of a setting against the annotation of the factory's parameter."""

import inspect
import operator
import types
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from psoframe.core.errors import InputError, brief, suggest
from psoframe.core.kinds import ByPath, Kind
from psoframe.core.problem import Problem
from psoframe.host.plugin import Plugin
from psoframe.host.recipe import map_leaves
from psoframe.host.spec import Spec

Role = Kind | type[ByPath]
"""What a setting refers to: a plugin of some kind, or a function that is given by its path."""

Resolve = Callable[[Role, Any], Any]
"""Turns the value of a setting that has a role into a recipe, a reference or a constant."""

# Just under the largest float, 1.8e308. It rules out inf, NaN and integers that overflow a float.
_LARGEST_NUMBER = 1e308

# The attributes of annotated_types' Ge, Gt, Le, Lt and Interval.
_RANGES = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}
_SEQUENCES = (list, tuple, Sequence, Iterable)
_WORDS = {
    bool: "True or False",
    int: "a whole number",
    float: "a finite number",
    str: "a name or a quoted string",
    types.NoneType: "None",
}


class _Mismatch(Exception):
    """A value does not fit an annotation. Another member of a union may still accept the value."""


def accept(parameter: inspect.Parameter, value: Any, resolve: Resolve) -> Any:
    """Return `value` converted to its parameter's type, or raise `InputError` if it does not fit.

    A value that names a plugin or a function is passed to `resolve`.
    """
    annotation = annotation_of(parameter)
    if value is None and (parameter.default is None or parameter.annotation is parameter.empty):
        return None
    try:
        return _accept(annotation, value, resolve)
    except _Mismatch:
        hint = ""
        if get_origin(annotation) is Literal:
            hint = " " + suggest(str(value), map(str, get_args(annotation)))
        raise InputError(f"must be {in_words(annotation)}, not {brief(value)}.{hint}") from None


def annotation_of(parameter: inspect.Parameter) -> Any:
    """Return a parameter's annotation. If it has none, infer one from a number or bool default."""
    if parameter.annotation is not parameter.empty:
        return parameter.annotation
    if isinstance(parameter.default, bool):
        return bool
    # The order matters. `1e3` is converted to the first member, which is the default's type.
    if isinstance(parameter.default, float):
        return float | int
    return int | float if isinstance(parameter.default, int) else Any


def role_of(annotation: Any) -> Role | None:
    """Return the `Role` that an annotation asks for, or None if it asks for a plain value."""
    if annotation is Problem:
        return Kind.problem
    if _is_union(annotation):
        return next(filter(None, map(role_of, get_args(annotation))), None)
    extras = get_args(annotation)[1:] if get_origin(annotation) is Annotated else ()
    return next((extra for extra in extras if isinstance(extra, Kind) or extra is ByPath), None)


def in_words(annotation: Any) -> str:
    """Describe what an annotation accepts, such as "a whole number, at least 1"."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if _is_union(annotation):
        members = [m for m in arguments if not (m is int and float in arguments)]
        return " or ".join(dict.fromkeys(map(in_words, members)))
    if role := role_of(annotation):
        if not isinstance(role, Kind):
            return "a function's path, such as 'model.py:loss'"
        return "a number or a schedule" if role is Kind.schedule else f"a {role.name}"
    if origin is Annotated:
        ranges = [f"{words} {limit}" for _, words, limit in _ranges(annotation)]
        return ", ".join([in_words(arguments[0]), *ranges])
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin is tuple and ... not in arguments:
        return f"({', '.join(map(in_words, arguments))})"
    if origin in _SEQUENCES and arguments:
        return f"a list, each {in_words(arguments[0])}"
    return "a list" if annotation in _SEQUENCES else _WORDS.get(annotation, "any value")


def described(plugin: Plugin) -> list[tuple[str, str, str]]:
    """Return a row of text for each setting: its name, its default, and what it accepts."""
    rows = []
    for name, parameter in plugin.signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            rows.append((f"**{name}", "", "any further setting"))
        elif name not in plugin.placement:
            default = getattr(parameter.default, "__name__", parameter.default)
            shown = "required" if parameter.default is parameter.empty else str(default)
            rows.append((name, shown, in_words(annotation_of(parameter))))
    return rows


def _is_union(annotation: Any) -> bool:
    return get_origin(annotation) in (Union, types.UnionType)


def _base(annotation: Any) -> Any:
    """Return the class in an annotation, such as `list` for `Annotated[list[int], ...]`."""
    origin = get_origin(annotation)
    return _base(get_args(annotation)[0]) if origin is Annotated else origin or annotation


def _ranges(annotation: Any) -> list[tuple[Callable[[Any, Any], bool], str, Any]]:
    """Return the comparison, its wording and the limit, for each bound in an `Annotated`."""
    return [
        (holds, words, getattr(extra, name))
        for extra in get_args(annotation)[1:]
        for name, (holds, words) in _RANGES.items()
        if getattr(extra, name, None) is not None
    ]


def _accept(annotation: Any, value: Any, resolve: Resolve) -> Any:
    """Return `value` converted to fit `annotation`, or raise `_Mismatch`."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if _is_union(annotation):
        # Try the value's own type first, so that 3.0 stays a float for `int | float`.
        for member in sorted(arguments, key=lambda member: _base(member) is not type(value)):
            try:
                return _accept(member, value, resolve)
            except _Mismatch:
                continue
        raise _Mismatch
    if role := role_of(annotation):
        if role is Kind.schedule and isinstance(value, int | float):
            return resolve(role, _scalar(float, value))
        if isinstance(value, str) or (isinstance(value, Spec) and role is not ByPath):
            return resolve(role, value)
        raise _Mismatch
    if origin is Annotated:
        value = _accept(arguments[0], value, resolve)
        if value is None or all(holds(value, limit) for holds, _, limit in _ranges(annotation)):
            return value
        raise _Mismatch
    if origin is Literal:
        value = value.name if isinstance(value, Spec) and value.bare else value
        if value in arguments:
            return arguments[arguments.index(value)]
        raise _Mismatch
    if (origin or annotation) in _SEQUENCES:
        return _sequence(origin or annotation, arguments, value, resolve)
    return _scalar(annotation, value) if annotation in _WORDS else map_leaves(_untyped, value)


def _sequence(origin: Any, arguments: tuple[Any, ...], value: Any, resolve: Resolve) -> Any:
    """Convert each item of a list or a tuple. `arguments` are the annotation's item types."""
    if not isinstance(value, list | tuple):
        raise _Mismatch
    if origin is not tuple or not arguments or ... in arguments:
        arguments = (arguments[0] if arguments else Any,) * len(value)
    if len(arguments) != len(value):
        raise _Mismatch
    items = [_accept(kind, item, resolve) for kind, item in zip(arguments, value, strict=True)]
    return tuple(items) if origin is tuple else items


def _scalar(wanted: type, value: Any) -> Any:
    """Convert a number, a bool, a string or None. A float passes as an int only if it is whole."""
    if wanted is str and isinstance(value, Spec) and value.bare:
        return value.name
    if wanted in (int, float) and isinstance(value, int | float) and type(value) is not bool:
        if abs(value) < _LARGEST_NUMBER and (wanted is float or value % 1 == 0):
            return wanted(value)
    elif type(value) is wanted:
        return value
    raise _Mismatch


def _untyped(value: Any) -> Any:
    """Convert one value for a parameter that accepts any type. A bare name becomes a string."""
    if isinstance(value, Spec):
        if value.bare:
            return value.name
        raise InputError(
            f"cannot be the call {brief(value)}. To take a plugin, the parameter needs an "
            "annotation such as psoframe.Sampler."
        )
    return float(value) if isinstance(value, float) else value  # `Scientific` becomes a float.
