"""Finds the module globals that differ between the caller's process and a worker.

A worker imports the user's modules afresh. It would therefore miss an assignment such as
`model.LEVEL = 3` that the caller made after importing `model`, and optimize another function.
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
from psoframe.experiment.worker.loader import Inspection, digests_of
from psoframe.host.recipe import Recipe
from psoframe.host.user_files import lasting_name, users_modules
from psoframe.provenance.fingerprint import Fingerprint, Global
from psoframe.workers.pool import pickled


@dataclass(frozen=True)
class Differences:
    """The result of `compare_globals`.

    Attributes:
        modules: The user's modules that the recipes import only when they run.
        inspections: A worker's inspection of each recipe, and then of `modules`.
        volatile: The globals that differ at every import, such as the time.
        to_send: A pickle of each global that the caller has set.
    """

    modules: tuple[str, ...]
    inspections: list[Inspection]
    volatile: set[Global]
    to_send: dict[Global, bytes]
    warnings: list[str]


def compare_globals(
    recipes: Sequence[Recipe], inspect_in_worker: Callable[..., list[Inspection]]
) -> Differences:
    """Compare the globals that the recipes use in this process with those in a worker.

    Args:
        inspect_in_worker: Takes names of modules, and has a worker inspect the recipes and those
            modules. With `second=True` it asks another process.

    Raises:
        InputError: A function in this process is not the one in its file.
    """
    parts = {id(part): (part, _is_shared(recipe)) for recipe in recipes for part in recipe.code()}
    fingerprints = [(Fingerprint(part), shared) for part, shared in parts.values()]
    late = {name for fingerprint, shared in fingerprints if shared for name in fingerprint.late}
    modules = [module for module in users_modules() if module.__name__ in late]
    fingerprints.append((Fingerprint(modules), True))
    names = tuple(module.__name__ for module in modules)
    inspections = inspect_in_worker(names)
    here, there = digests_of([found for found, _ in fingerprints]), _merged(inspections)
    different = {key for key in here.keys() & there.keys() if here[key] != there[key]}
    # If two workers disagree with each other too, then the caller did not cause the difference.
    second = _merged(inspect_in_worker(names, second=True)) if different else {}
    volatile = {key for key in different if there[key] != second.get(key)}
    found = Differences(names, inspections, volatile, {}, [])
    values = {  # Shared fingerprints come last, so a global is shared if any of its users is.
        (lasting_name(module), name): (value, shared)
        for fingerprint, shared in sorted(fingerprints, key=lambda pair: pair[1])
        for (module, name), value in fingerprint.globals.items()
    }
    for key in sorted(different):
        value, shared = values[key]
        if key in volatile:
            if isinstance(value, float | np.ndarray):
                found.warnings.append(
                    f"{_name(key)} is another value at every import, so the runs may not all have "
                    "had the same one. If it is random, seed it."
                )
        elif isinstance(value, CodeType | FunctionType) and _is_instrumented(value):
            continue
        elif shared and isinstance(value, CodeType):
            raise InputError(
                f"{_name(key)} in this process is not the one in its file, which workers import. "
                f"After an edit, reload the module {key[0]} or restart Python."
            )
        elif shared:
            found.warnings.append(_send(key, value, found.to_send))
    return found


def _is_shared(recipe: Recipe) -> bool:
    """Whether the caller's program can reach the recipe's code: an object, or a named module."""
    named = any(isinstance(reference.home, str) for reference in recipe.references())
    return named or recipe.plugin.given is not None


def _send(key: Global, value: Any, to_send: dict[Global, bytes]) -> str:
    """Add the value to `to_send` if it can be pickled, and return a warning about it."""
    with contextlib.suppress(InputError):
        to_send[key] = pickled(value)
    used = "this process's value"
    if key not in to_send:
        used = "the file's value, because the other cannot be sent to a worker"
    return f"{_name(key)} in this process is not what its file sets. The runs used {used}."


def _is_instrumented(definition: Any) -> bool:
    """Whether this process compiled the code differently from a worker, as pytest and -O do."""
    module = inspect.getmodule(definition, getattr(definition, "co_filename", None))
    loader = getattr(getattr(module, "__spec__", None), "loader", None)
    return bool(sys.flags.optimize) or type(loader) not in (SourceFileLoader, type(None))


def _merged(inspections: list[Inspection]) -> dict[Global, str]:
    return {key: found for one in inspections for key, found in one.globals.items()}


def _name(key: Global) -> str:
    module, name = key
    return name if module.startswith("_psoframe") else f"{module}.{name}"
