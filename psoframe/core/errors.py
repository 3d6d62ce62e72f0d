"""The errors and warnings that users see, and helpers for writing their messages."""

import difflib
import functools
import inspect
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Raised for bad input, such as an unknown spec, reversed bounds or a malformed file.

    The message names the cause and the fix. It is a `ValueError`. The command line prints the
    message without a traceback, and exits with status 2.

    Examples:
        >>> import psoframe
        >>> try:
        ...     psoframe.minimize(sum, [(5, -5)])
        ... except psoframe.InputError as error:
        ...     print(error)
        the bounds of variable 0, (5, -5), are reversed. Put the low one first.
    """

    __module__ = "psoframe"


class ContractError(InputError):
    """A plugin or an objective broke its contract."""


class InputWarning(UserWarning):
    """Input is accepted, but psoframe may be reading it differently from how the user meant it."""


class PluginWarning(UserWarning):
    """A plugin could not be loaded, in whole or in part."""


_MOST_CHOICES = 30  # More names than this would bury the rest of a message.


def suggest(name: str, valid: Iterable[str]) -> str:
    """Return a sentence that proposes the valid name closest to `name`, or lists the choices."""
    choices = sorted(valid)
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {listing(choices, _MOST_CHOICES)}."


def listing(names: Sequence[str], most: int) -> str:
    """Join names with commas. If there are over `most`, end with "..." in place of the rest."""
    return ", ".join([*names[:most], "..."] if len(names) > most else names)


def brief(value: object, width: int = 80) -> str:
    """Return `repr(value)`, shortened to fit in a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def describe(error: BaseException) -> str:
    """Return an exception's message, preceded by its type unless it is an `InputError`."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


@contextmanager
def within(context: str) -> Iterator[None]:
    """Prefix any `InputError` with the place where it arose."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{context}: {error}") from error.__cause__


def innermost(function: Any) -> Any:
    """Return the original function, without any decorators or `functools.partial` around it."""
    function = inspect.unwrap(function)
    return innermost(function.func) if isinstance(function, functools.partial) else function


def locate(function: Any) -> str:
    """Return a function's name, file and line, so that a message can point to the user's code."""
    function = innermost(function)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    code = getattr(function, "__code__", None)
    return f"{name} ({code.co_filename}:{code.co_firstlineno})" if code else name
