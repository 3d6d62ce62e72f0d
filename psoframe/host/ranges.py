"""Reads the ranges in a spec, which say what to tune: `between(low, high)` and `among(a, b)`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from psoframe.core.errors import InputError, brief
from psoframe.host.spec import Scientific, Spec

_EXAMPLES = "between(10, 200, log=True), or between(0.2, 0.9)"


@dataclass(frozen=True)
class Between:
    """A range of numbers that includes both ends. If the ends are ints, it has only integers."""

    low: float
    high: float
    log: bool

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int)

    @property
    def options(self) -> tuple[float, float]:
        """The two ends."""
        return self.low, self.high


@dataclass(frozen=True)
class Among:
    """A choice between values. An option may itself contain ranges."""

    options: tuple[Any, ...]


Range = Between | Among
Choose = Callable[[str, Range], Any]
"""Takes a range's path, which is unique within its spec, and the range. Returns a value."""


def is_range(value: Any) -> bool:
    """Return whether a value in a spec is a range. A bare name is not one."""
    return isinstance(value, Spec) and value.name in ("between", "among") and not value.bare


def ranges_in(value: Any) -> dict[str, Range]:
    """Return the outermost ranges in a spec or a setting's value, by their paths."""
    found: dict[str, Range] = {}
    fill(value, lambda path, range_: found.update({path: range_}))
    return found


def fill(value: Any, choose: Choose, path: str = "") -> Any:
    """Return a spec or a setting's value, with each range replaced by what `choose` returns."""
    if is_range(value):
        range_ = _read(value)
        chosen = choose(path, range_)
        return fill(chosen, choose, f"{path}={chosen!r}")
    if isinstance(value, Spec):
        items = [*enumerate(value.args), *value.kwargs.items()]
        return value.with_values([fill(item, choose, f"{path}.{key}") for key, item in items])
    if isinstance(value, dict):
        return {key: fill(item, choose, f"{path}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(fill(item, choose, f"{path}.{i}") for i, item in enumerate(value))
    return value


def first_option(path: str, range_: Range) -> Any:
    """A `Choose` that takes the lower end, or the first option."""
    return range_.options[0]


def extremes(value: Any) -> list[Any]:
    """Return values without ranges, among which each end and each option of a range occurs."""
    if not (ranges := ranges_in(value)):
        return [value]

    def with_option(path: str, option: Any) -> Any:
        return fill(value, lambda p, range_: option if p == path else first_option(p, range_))

    return [
        with_option(path, inner)
        for path, range_ in ranges.items()
        for option in range_.options
        for inner in extremes(option)
    ]


def _read(spec: Spec) -> Range:
    if spec.name == "among":
        if spec.kwargs:
            raise InputError(f"{brief(spec)} must list values alone, such as among(star, ring).")
        return Among(tuple({repr(option): option for option in spec.args}.values()))
    ends, log = spec.args, spec.kwargs.get("log", False)
    are_numbers = all(type(end) in (int, float, Scientific) and abs(end) < 1e300 for end in ends)
    if len(ends) != 2 or not are_numbers or spec.kwargs.keys() - {"log"} or type(log) is not bool:
        raise InputError(f"{brief(spec)} must have two finite numbers, such as {_EXAMPLES}.")
    low, high = ends
    if low > high:
        raise InputError(f"{brief(spec)} is reversed. Put the lower end first.")
    if low == high:
        raise InputError(f"{brief(spec)} is empty. Widen it, or write the number {low:g} alone.")
    if log and low <= 0:
        raise InputError(f"{brief(spec)} must lie above 0 to have log=True.")
    if isinstance(low, int) and isinstance(high, int):
        return Between(low, high, log)
    return Between(float(low), float(high), log)
