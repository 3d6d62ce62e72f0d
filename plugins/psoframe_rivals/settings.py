"""Checks the names and settings given for a library, so that a typo is caught before any run."""

import difflib
import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from psoframe import InputError

# difflib's least similarity for a suggestion. Its default, 0.6, misses TPESampler for "TPE".
_SIMILARITY = 0.3
_MAX_LISTED = 20  # A longer list of names would bury the message.
_SEEDS = ("seed", "rng", "random_state")


def check_name(what: str, name: str, names: Collection[str]) -> None:
    """Raise an `InputError` that suggests the closest match, unless `name` is in `names`.

    `what` says in the message what kind of name it is, such as "CMA option".
    """
    if name in names:
        return
    message = f"there is no {what} {name!r}."
    by_lower_case = {known.lower(): known for known in names}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=_SIMILARITY)
    if close:
        message += f" Did you mean {by_lower_case[close[0]]!r}?"
    if 0 < len(names) <= _MAX_LISTED:
        message += f" Choose from: {', '.join(sorted(names))}."
    raise InputError(message)


def canonical_name(
    what: str, name: str, names: Collection[str], aliases: Mapping[str, str] = {}
) -> str:
    """Return the member of `names` that `name` spells, ignoring case, spaces, `-` and `_`.

    `aliases` maps further spellings to members. Raise an `InputError` if nothing matches.
    """

    def letters(text: str) -> str:
        return re.sub("[-_ ]", "", text.lower())

    by_letters = {letters(known): known for known in names}
    by_letters |= {letters(alias): known for alias, known in aliases.items()}
    name = by_letters.get(letters(name), name)
    check_name(what, name, names)
    return name


def check_settings(
    target: Callable[..., Any],
    settings: Mapping[str, Any],
    reserved: Collection[str] = (),
    passed_to: Collection[Callable[..., Any]] = (),
) -> None:
    """Raise an `InputError` for a setting that is unknown, or that the user may not set.

    Args:
        target: The library's function or class that will get the settings.
        settings: The user's settings.
        reserved: The arguments that psoframe must control. Seeds are always reserved.
        passed_to: The functions to which `target` forwards settings that it does not name.
    """
    names = [
        name
        for function in (target, *passed_to)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    ]
    controlled = {*_SEEDS, *reserved}
    for name in settings:
        if name in controlled:
            raise InputError(f"{name} is set by the experiment, to keep runs fair. Leave it out.")
        check_name(f"{target.__name__} setting", name, set(names) - controlled)


def one_objective_only(spec: str, objectives: int, others: str) -> InputError:
    """Return the error for an algorithm that cannot take several objectives."""
    return InputError(
        f"{spec} optimizes one objective, and the problem has {objectives}. Use {others}, or "
        f"decomposed({spec}), which runs it on a series of problems with one objective."
    )


def without_effect(name: str, condition: str) -> InputError:
    """Return the error for a setting that the library would ignore under `condition`."""
    return InputError(f"{name} has no effect {condition}. Leave it out.")


def check_silent(settings: Mapping[str, Any], names: Collection[str]) -> None:
    """Refuse a request for output. `names` are the settings that switch the output on."""
    for name in names:
        if isinstance(value := settings.get(name), int | float) and value > 0:
            raise without_effect(name, "here, because psoframe hides a library's output")


def plain_defaults(target: Callable[..., Any], without: Collection[str] = ()) -> dict[str, Any]:
    """Return the defaults of `target` that a spec could give, such as numbers and names."""
    return {
        name: float(default) if isinstance(default, float) else default  # not NumPy's float
        for name, parameter in inspect.signature(target).parameters.items()
        if isinstance(default := parameter.default, int | float | str | tuple | None)
        and name not in {*_SEEDS, *without}
    }


def construct(target: Callable[..., Any], **settings: Any) -> Any:
    """Return `target(**settings)`. If the library rejects the settings, raise an `InputError`."""
    try:
        return target(**settings)
    except (TypeError, ValueError, AssertionError) as error:
        raise InputError(f"{target.__name__} refused its settings: {error}") from error
