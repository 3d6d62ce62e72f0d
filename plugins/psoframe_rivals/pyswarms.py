"""The swarms of pyswarms."""

import functools
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le

from psoframe import InputError, Search, Task
from psoframe_rivals.isolation import drive
from psoframe_rivals.settings import check_name, plain_defaults, without_effect

Handling = Literal["periodic", "nearest", "random", "shrink", "reflective", "intermediate"]

_ENDLESS = 2**62  # More iterations than any budget allows, so that the budget ends the run.
_OPTIONS = ("w", "c1", "c2", "k", "p")  # pyswarms takes these in the dict `options`.
_LOCAL_ONLY = ("k", "p", "static")
_RANGES = {
    "n_particles": "between(5, 200, log=True)",
    "w": "between(0.2, 0.95)",
    "c1": "between(0.3, 2.5)",
    "c2": "between(0.3, 2.5)",
    "bh_strategy": "among(periodic, nearest, reflective, intermediate)",
}


def pyswarms(
    task: Task,
    name: Literal["GlobalBestPSO", "LocalBestPSO"] = "GlobalBestPSO",
    n_particles: Annotated[int, Ge(1), Le(100_000)] = 40,
    w: float = 0.729844,
    c1: float = 1.496180,
    c2: float = 1.496180,
    k: Annotated[int, Ge(1)] = 3,
    bh_strategy: Handling = "periodic",
    p: Literal[1, 2] = 2,
    options: Any = None,
    velocity_clamp: tuple[float, float] | None = None,
    vh_strategy: Literal["unmodified", "adjust", "invert", "zero"] = "unmodified",
    oh_strategy: Any = None,
    ftol: float | None = None,
    ftol_iter: Annotated[int, Ge(1)] = 1,
    static: bool = False,
) -> Search:
    """A swarm from pyswarms: GlobalBestPSO or LocalBestPSO.

    pyswarms has no defaults for the swarm's size or its coefficients, so they default to the values
    of `pso`. The boundary handling, `bh_strategy`, has pyswarms' own default. `k` is the number of
    neighbours in LocalBestPSO. You may also give w, c1, c2, k and p as the dict `options`. The
    other settings are as in pyswarms' manual.

    Source: Miranda (2018), doi 10.21105/joss.00433.
    """
    used = _used_settings({key: value for key, value in locals().items() if key != "task"})
    settings = {
        "n_particles": n_particles,
        "options": {key: used[key] for key in _OPTIONS if key in used},
        "bh_strategy": bh_strategy,
        "velocity_clamp": velocity_clamp,
        "vh_strategy": vh_strategy,
        "oh_strategy": oh_strategy,
        "ftol": -math.inf if ftol is None else ftol,
        "ftol_iter": ftol_iter,
    }
    if name == "LocalBestPSO":
        settings["static"] = static
    return drive(functools.partial(_search, name=name, settings=settings), task)


def describe(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the swarm's name in a sentence, and the settings that it will read."""
    return f"The {settings['name']} of pyswarms.", _used_settings(settings)


def tunable(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return the ranges of the main settings, less those that the dict `options` fixes."""
    return {key: text for key, text in _RANGES.items() if key not in (settings["options"] or ())}


def _used_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that pyswarms will read, with `options` merged in. Refuse the others."""
    used, defaults = dict(settings), plain_defaults(pyswarms)
    options = used.pop("options") or {}
    for table, keys in ((options, _OPTIONS), (used["oh_strategy"] or {}, ("w", "c1", "c2"))):
        if not isinstance(table, dict):
            raise InputError("options and oh_strategy must be dicts, such as {'w': 0.9}.")
        for key in table:
            check_name("pyswarms option", key, keys)
    for key, value in options.items():
        if used[key] not in (defaults[key], value):
            raise without_effect(key, "if the dict `options` also gives it")
    if used["vh_strategy"] in ("invert", "zero"):  # Both act on particles outside the box.
        raise without_effect(f"vh_strategy={used['vh_strategy']}", "as bh_strategy acts first")
    used |= options
    unread = dict.fromkeys(_LOCAL_ONLY, "in GlobalBestPSO") if "Global" in used["name"] else {}
    if used["ftol"] is None:
        unread["ftol_iter"] = "without ftol"
    for key, condition in unread.items():
        if used.pop(key) != defaults[key]:
            raise without_effect(key, condition)
    if "k" in used:
        used["k"] = min(used["k"], used["n_particles"])
    return used


def _search(objective: Callable[..., Any], task: Task, name: str, settings: Any) -> None:
    size = settings["n_particles"]
    first = task.rng.uniform(task.lower, task.upper, (size, task.dim))
    first[: len(task.starts)] = task.starts[:size]
    with _preserve_logging():
        from pyswarms import single

        optimizer = getattr(single, name)(
            dimensions=task.dim, bounds=(task.lower, task.upper), init_pos=first, **settings
        )

    def without_history(points: Any) -> Any:
        for attribute, history in vars(optimizer).items():
            if attribute.endswith("_history"):  # pyswarms would keep every step in memory.
                history.clear()
        return objective(points)

    # The schedules of `oh_strategy` are spread over the iterations, so they need the true number.
    iterations = math.ceil(task.budget / size) if settings["oh_strategy"] else _ENDLESS
    optimizer.optimize(without_history, iters=iterations, verbose=False)


@contextmanager
def _preserve_logging() -> Iterator[None]:
    """Point pyswarms at a logging configuration that changes nothing.

    Unless LOG_CFG names a file, pyswarms reconfigures logging and writes report.log.
    """
    before = os.environ.get("LOG_CFG")
    os.environ["LOG_CFG"] = str(Path(__file__).with_name("pyswarms_logging.yaml"))
    try:
        yield
    finally:
        if before is None:
            del os.environ["LOG_CFG"]
        else:
            os.environ["LOG_CFG"] = before
