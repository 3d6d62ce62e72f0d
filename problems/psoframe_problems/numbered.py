"""Helpers for the suites whose functions are numbered."""

from collections.abc import Collection, Iterable, Sequence

from psoframe import InputError


def members(problem: str, functions: Sequence[int] | None, default: Iterable[int]) -> list[str]:
    """Return a spec such as `bbob_function(3)` for each number in `functions`, or in `default`."""
    if functions is not None and not functions:
        raise InputError("functions is empty. List some, such as [1, 8], or leave it out.")
    return [f"{problem}({number})" for number in functions or default]


def check_dim(suite: str, dim: int, dims: Collection[int]) -> None:
    """Raise an `InputError` unless `dim` is one of the suite's dimensions."""
    if dim not in dims:
        raise InputError(f"{suite} has the dimensions {', '.join(map(str, dims))}, not {dim}.")
