"""Holds the code that workers import against the objects that the caller gave.

A worker imports a module afresh, and so misses what the caller has set in it since.
"""

import contextlib
import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from psoframe.core.errors import InputError
from psoframe.experiment.job import Inspect
from psoframe.experiment.worker.loader import Inspection, digests_of
from psoframe.host.recipe import Recipe
from psoframe.host.user_files import lasting_name, users_modules
from psoframe.provenance.fingerprint import Fingerprint, Global
from psoframe.workers.pool import pickled


@dataclass(frozen=True)
class Differences:
    """The globals that are not the same here and in a worker.

    Attributes:
        job, seen: What a worker was asked, and its answer.
        volatile: Those that differ at every import, such as an unseeded generator or the time.
        sent: Pickles of those that the caller has set.
    """

    job: Inspect
    seen: list[Inspection]
    volatile: set[Global]
    sent: dict[Global, bytes]
    warnings: list[str]


def differences(
    recipes: Sequence[Recipe],
    ask: Callable[[Inspect], list[Inspection]],
    ask_another: Callable[[Inspect], list[Inspection]],
) -> Differences:
    """`ask` has a worker inspect the recipes."""
    parts = {id(part): (part, _is_given(recipe)) for recipe in recipes for part in recipe.code()}
    prints = [(Fingerprint(part), given) for part, given in parts.values()]
    late = {name for fingerprint, given in prints if given for name in fingerprint.late}
    modules = [module for module in users_modules() if module.__name__ in late]
    prints.append((Fingerprint(modules), True))
    seen = ask(job := Inspect(tuple(module.__name__ for module in modules)))
    here, there = digests_of([found for found, _ in prints]), _merged(seen)
    unlike = {place for place in here.keys() & there.keys() if here[place] != there[place]}
    other = _merged(ask_another(job)) if unlike else {}
    volatile = {place for place in unlike if there[place] != other.get(place)}
    found = Differences(job, seen, volatile, {}, [])
    values = {
        (lasting_name(module), name): (value, given)
        for fingerprint, given in sorted(prints, key=lambda pair: pair[1])
        for (module, name), value in fingerprint.globals.items()
    }
    for place in sorted(unlike):
        (value, given), name = values[place], _name(place)
        if place in found.volatile:
            if isinstance(value, float | np.ndarray):
                found.warnings.append(
                    f"{name} is another value at every import, so the runs may not all have had "
                    "the same one. If it is random, seed it."
                )
        elif isinstance(value, CodeType | FunctionType) and _is_instrumented(value):
            continue
        elif given and isinstance(value, CodeType):
            raise InputError(
                f"{name} in this process is not the one in its file, which workers import. "
                f"After an edit, reload the module {place[0]} or restart Python."
            )
        elif given:
            found.warnings.append(_send(place, value, found.sent))
    return found


def _is_given(recipe: Recipe) -> bool:
    """Whether the caller may hold its code too: it is an object, or in a module of that name."""
    named = any(isinstance(reference.home, str) for reference in recipe.references())
    return named or recipe.plugin.given is not None


def _send(place: Global, value: Any, sent: dict[Global, bytes]) -> str:
    with contextlib.suppress(InputError):
        sent[place] = pickled(value)
    used = "this process's" if place in sent else "the file's, since this one cannot be sent"
    return f"{_name(place)} in this process is not what its file sets. The runs used {used}."


def _is_instrumented(definition: Any) -> bool:
    """Whether this process compiled it otherwise than a worker does, as pytest and -O do."""
    module = inspect.getmodule(definition, getattr(definition, "co_filename", None))
    loader = getattr(getattr(module, "__spec__", None), "loader", None)
    return bool(sys.flags.optimize) or type(loader) not in (SourceFileLoader, type(None))


def _merged(inspections: list[Inspection]) -> dict[Global, str]:
    return {place: found for one in inspections for place, found in one.globals.items()}


def _name(place: Global) -> str:
    module, name = place
    return name if module.startswith("_psoframe") else f"{module}.{name}"
