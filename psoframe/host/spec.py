"""Parses specs, and expands their sweeps.

A *spec* is a plugin's name and settings in Python's call syntax, such as `pso(size=30)`. It is
parsed and never evaluated, so it cannot run code. A *sweep*, such as `pso(size=each(10, 20))`,
stands for one spec for each value.
"""

import ast
import functools
import itertools
import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from psoframe.core import limits
from psoframe.core.errors import InputError, brief

_EXAMPLE = "pso(size=30, sampler=gaussian(mean=0.5, sd=0.24))"
# A Windows path such as 'lab\new.py', in which Python has read "\n" as a control character.
_ESCAPED_PATH = re.compile(r"[\x00-\x1f].*\.\w{1,4}(:\w+)?$", re.DOTALL)

SLASHES = "Write paths with / in place of \\, on Windows too."


class Scientific(float):
    """A number with an exponent and no decimal point, such as `1e3`.

    Users write counts this way, so a setting that accepts both ints and floats may read it as an
    int. In contrast, `1000.0` stays a float there.
    """


@dataclass(frozen=True)
class Spec:
    """A parsed spec. Its `repr` is the spec as text.

    Attributes:
        name: The plugin's name.
        args, kwargs: The settings. Each is a literal, a list, a tuple, a dict or another `Spec`.
    """

    name: str
    args: tuple[Any, ...] = ()
    kwargs: dict[str, Any] = field(default_factory=dict)

    @property
    def bare(self) -> bool:
        """Whether the spec is only a name. Where no plugin is wanted, such a name is a string."""
        return not self.args and not self.kwargs

    def with_values(self, values: Sequence[Any]) -> "Spec":
        """Return a copy with new values for all arguments, the positional ones first."""
        n = len(self.args)
        return Spec(self.name, tuple(values[:n]), dict(zip(self.kwargs, values[n:], strict=True)))

    def __repr__(self) -> str:
        settings = [*map(repr, self.args), *(f"{k}={v!r}" for k, v in self.kwargs.items())]
        return f"{self.name}({', '.join(settings)})" if settings else self.name


def parse(text: str) -> Spec:
    """Parse a spec, or raise `InputError`."""
    value = parse_value(text)
    if not isinstance(value, Spec):
        raise InputError(f"{brief(text)} is not a spec. Start with a name, as in {_EXAMPLE}.")
    return value


@functools.lru_cache(maxsize=256)
def parse_value(text: str) -> Any:
    """Parse a spec or any other value of a setting. The result is cached, so do not change it."""
    if len(text) > limits.SPEC_CHARACTERS:
        raise InputError(
            f"a spec has {len(text):,} characters, over the limit of {limits.SPEC_CHARACTERS:,}."
        )
    if not text.strip():
        raise InputError(f"a spec is empty. Write one such as {_EXAMPLE}.")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, ValueError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else str(error)
        escaped = "\\" in text or _ESCAPED_PATH.search(text.partition(":")[0])
        hint = SLASHES if escaped else f"Write it as a call, such as {_EXAMPLE}."
        raise InputError(f"cannot read the spec {brief(text)}: {cause}. {hint}") from None
    except (RecursionError, MemoryError):
        raise _too_deep(text) from None
    return _read(tree.body, text.strip(), 0)


def _too_deep(text: str) -> InputError:
    return InputError(f"the spec {brief(text)} is nested over the limit of {limits.SPEC_DEPTH}.")


def _read(node: ast.expr, text: str, depth: int) -> Any:
    """Convert a node of the syntax tree of `text` to a value, and refuse any other syntax."""
    if depth > limits.SPEC_DEPTH:
        raise _too_deep(text)

    def read(child: ast.expr) -> Any:
        return _read(child, text, depth + 1)

    match node:
        case ast.Constant(value=str() as value) if _ESCAPED_PATH.search(value):
            raise InputError(
                f"{brief(value)} looks like a path, and has an escape in it. {SLASHES}"
            )
        case ast.Constant(value=float() as value) if "." not in _segment(text, node):
            return Scientific(value)
        case ast.Constant(value=int() | float() | str() | None as value):
            return value
        case ast.UnaryOp(ast.USub() | ast.UAdd() as op, ast.Constant(int() | float() as number)):
            return -number if isinstance(op, ast.USub) else +number
        case ast.Name(id=name):
            return Spec(name)
        case ast.Tuple(elts=items):
            return tuple(map(read, items))
        case ast.List(elts=items):
            return list(map(read, items))
        case ast.Dict(keys, items) if all(isinstance(key, ast.Constant) for key in keys):
            return {read(key): read(item) for key, item in zip(keys, items, strict=True) if key}
        case ast.Call(ast.Name(id=name), args, keywords) if all(k.arg for k in keywords):
            kwargs = {str(keyword.arg): read(keyword.value) for keyword in keywords}
            if len(kwargs) < len(keywords):
                raise InputError(f"the spec {brief(text)} gives a setting of {name} twice.")
            if name in ("between", "among") and not (args or keywords):
                raise InputError(f"the range {name}() in {brief(text)} is empty. Give its values.")
            return Spec(name, tuple(map(read, args)), kwargs)
    raise InputError(
        f"cannot read {brief(_segment(text, node))} in the spec {brief(text)}. "
        "A spec holds names, calls, numbers, quoted strings, lists and tuples; it is not evaluated."
    )


def _segment(text: str, node: ast.expr) -> str:
    """Return the first line of a node's source text.

    `ast.get_source_segment` is too slow to be called for each number in a long list.
    """
    line = text.encode().splitlines()[node.lineno - 1]
    end = node.end_col_offset if node.end_lineno == node.lineno else None
    return line[node.col_offset : end].decode()


def expand(value: Any, setting: str = "") -> list[tuple[Any, tuple[str, ...]]]:
    """Return every combination of the `each(...)` in `value`, with the choices that made it.

    For example, `pso(size=each(10, 20))` gives `pso(size=10)` with the choices `("size=10",)`,
    and `pso(size=20)` with `("size=20",)`.

    Args:
        value: A spec, or the value of one of its settings.
        setting: The name of that setting, for the text of the choices.
    """
    if isinstance(value, Spec) and value.name == "each":
        if value.kwargs or not value.args:
            raise InputError("each takes the values to sweep, such as each(10, 20, 40).")
        prefix = f"{setting}=" if setting else ""
        swept: list[tuple[Any, tuple[str, ...]]] = []
        for option in value.args:
            swept += [(one, (f"{prefix}{one!r}",)) for one, _ in expand(option, setting)]
            check_sweep(len(swept))
        return swept
    if isinstance(value, Spec):
        unnamed = [("", argument) for argument in value.args]
        return _combine([*unnamed, *value.kwargs.items()], value.with_values)
    if isinstance(value, tuple | list):
        return _combine([(setting, item) for item in value], type(value))
    if isinstance(value, dict):
        return _combine(list(value.items()), lambda new: dict(zip(value, new, strict=True)))
    return [(value, ())]


def _combine(
    children: Sequence[tuple[str, Any]], rebuild: Callable[[list[Any]], Any]
) -> list[tuple[Any, tuple[str, ...]]]:
    """Expand each `(setting, value)` in `children`, and call `rebuild` on every combination."""
    options = [expand(child, setting) for setting, child in children]
    check_sweep(math.prod(map(len, options)))
    combinations = []
    for picks in itertools.product(*options):
        all_choices = tuple(choice for _, choices in picks for choice in choices)
        combinations.append((rebuild([value for value, _ in picks]), all_choices))
    return combinations


def check_sweep(size: int) -> None:
    """Raise `InputError` if a sweep of `size` combinations is over the limit."""
    if size > limits.SWEEP:
        raise InputError(
            f"the sweep has over {limits.SWEEP:,} combinations, which is the limit. "
            "Give each(...) fewer values."
        )
