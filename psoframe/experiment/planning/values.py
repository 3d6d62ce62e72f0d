"""Reads and checks the plain values of an experiment's keys: numbers, text and lists."""

import contextlib
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, suggest

_MOST_TERMS = 4  # as in "10*dim*dim*dim"


@dataclass(frozen=True)
class Budget:
    """A budget of `factor * dim ** power` evaluations."""

    factor: int
    power: int = 0

    @classmethod
    def read(cls, value: object) -> "Budget":
        """Read a number, or text such as `"5000"`, `"1e4"` or `"1000*dim"`."""
        if not isinstance(value, str):
            return cls(limits.whole_number("budget", value, limits.BUDGET))
        terms = [term.strip().lower() for term in value.split("*")]
        factors = [_number("budget", term) for term in terms if term != "dim"]
        if len(factors) > 1 or len(terms) > _MOST_TERMS or any(isinstance(f, str) for f in factors):
            raise InputError(
                f'budget must be a number or a multiple of dim, such as "1000*dim", '
                f"not {brief(value)}."
            )
        factor = limits.whole_number("budget", factors[0] if factors else 1, limits.BUDGET)
        return cls(factor, terms.count("dim"))

    def at(self, dim: int) -> int:
        """Return the number of evaluations in `dim` dimensions."""
        return limits.whole_number("budget", self.factor * dim**self.power, limits.BUDGET)


def check_keys(table: Iterable[Any], valid: Iterable[str], what: str) -> None:
    """Refuse any key of `table` that is not `valid`. `what` names a key in the message."""
    for key in table:
        if key not in valid:
            raise InputError(f"there is no {what} {brief(key)}. {suggest(str(key), valid)}")


def listed(value: Any) -> list[Any]:
    """Return `value` as a list. A single value becomes a list of one."""
    lone = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if lone else list(value)


def _number(name: str, value: Any) -> Any:
    """Convert text that spells a number to that number. Return anything else unchanged."""
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"\s*\d{1,3}([,. '\u00a0\u202f]\d{3})+\s*", value):
        raise InputError(
            f"{name} is {brief(value)}, and a separator in a number is ambiguous. "
            f"Write the digits alone, such as {re.sub('[^0-9]', '', value)}."
        )
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            continue
    return value


def read_whole(name: str, value: Any, most: int, least: int = 1) -> int:
    return limits.whole_number(name, _number(name, value), most, least)


def read_real(name: str, value: Any) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not abs(value) < 1e308:
        raise InputError(f"{name} must be a finite number, not {brief(value)}.")
    return float(value)


def read_text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text in quotes, and not empty, but is {brief(value)}.")
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", value):
        raise InputError(f"{name} must be one line of plain text, not {brief(value)}.")
    return value.strip()


def read_dims(value: Any) -> tuple[int, ...]:
    dims = tuple(dict.fromkeys(read_whole("dims", dim, limits.DIM) for dim in listed(value)))
    if not dims:
        raise InputError("dims is empty. Give one dimension or more, such as [10, 30].")
    return dims


def read_targets(value: Any) -> tuple[float, ...]:
    return tuple(dict.fromkeys(read_real("a target", target) for target in listed(value)))


def read_timeout(value: Any) -> float | None:
    with contextlib.suppress(ValueError):
        value = float(value) if isinstance(value, str) else value
    if value == math.inf:
        return None
    if read_real("timeout", value) <= 0:
        raise InputError(f"timeout must be above 0 seconds, not {value}.")
    return float(value)


def written(value: Any) -> Any:
    """Return a key's value in the form that an experiment file holds."""
    if not isinstance(value, Budget):
        return value
    return f"{value.factor}{'*dim' * value.power}" if value.power else value.factor


def literal(value: Any) -> Any:
    """Convert a setting to the plain types that a spec and an experiment file can hold."""
    value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's arrays and numbers
    if isinstance(value, Mapping):
        return {literal(key): literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return (tuple if isinstance(value, tuple) else list)(map(literal, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, int | float | str | None):
        raise InputError(
            f"a setting must be a number, text, None, or a list of those, not {brief(value)}. "
            "Give any other object to the variant with functools.partial."
        )
    return value
