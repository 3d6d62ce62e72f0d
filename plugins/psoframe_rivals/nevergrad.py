"""Nevergrad's optimizers, run through ask and tell."""

import functools
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from psoframe import InputError, Search, Task, multi_objective
from psoframe_rivals.grid import Grid
from psoframe_rivals.isolation import Objective, draw_seed, drive, isolated
from psoframe_rivals.settings import check_name, check_settings, construct

_JOIN_SECONDS = 5  # Ample for a stopped thread to end, but a stuck one cannot hang the run.
# The range for each setting that is worth tuning, for the optimizers that have the setting.
_RANGES = {
    "popsize": "between(5, 200, log=True)",
    "F1": "between(0.2, 1.0)",
    "F2": "between(0.2, 1.0)",
    "omega": "between(0.2, 0.95)",
    "phip": "between(0.3, 2.5)",
    "phig": "between(0.3, 2.5)",
}


@multi_objective
def nevergrad(task: Task, name: str = "NGOpt", **settings: Any) -> Search:
    """An optimizer from Nevergrad's registry.

    Write nevergrad(NGOpt), or nevergrad(DE, popsize=20). The optimizer is given the budget and one
    worker. If all variables are plain floats, it searches one bounded `Array`. Otherwise each
    variable is a `Scalar`, a `Log` or a `Choice`. Only a configured optimizer, such as DE, takes
    settings. With several objectives, Nevergrad recommends DE.

    Many of these optimizers start at the centre of the box. Some use threads or the clock, so the
    same seed may not give the same run. `psoframe check` tests for that.

    Source: Rapin and Teytaud (2018), https://github.com/facebookresearch/nevergrad.
    """
    return drive(functools.partial(_search, _factory(name, **settings)), task)


def describe(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the optimizer's name in a sentence, and its whole configuration."""
    name = settings["name"]
    return f"Nevergrad's {name}.", {"name": name} | _configuration(settings)


def tunable(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return the ranges of a configured optimizer. A selector such as NGOpt has none."""
    return {name: _RANGES[name] for name in _configuration(settings) if name in _RANGES}


def _configuration(settings: Mapping[str, Any]) -> dict[str, Any]:
    factory = _factory(**settings)
    return {} if isinstance(factory, type) else factory.config()


def _factory(name: str, **settings: Any) -> Any:
    """Return what builds the optimizer: its class, or a configured optimizer with `settings`."""
    # Nevergrad draws some settings at random when it is imported, so the import has a fixed seed.
    with isolated(np.random.RandomState(0).get_state()):
        import nevergrad as ng

        check_name("Nevergrad optimizer", name, list(ng.optimizers.registry))
        optimizer = ng.optimizers.registry[name]
        if not settings:
            return optimizer
        if not isinstance(optimizer, ng.optimizers.base.ConfiguredOptimizer):
            raise InputError(f"{name} takes no settings.")
        check_settings(type(optimizer), settings)
        return construct(type(optimizer), **optimizer.config() | settings)


def _search(factory: Any, objective: Objective, task: Task) -> None:
    import nevergrad as ng

    grid = Grid(task)
    all_floats = not (task.steps.any() or task.log.any())
    centre = task.lower + (task.upper - task.lower) / 2
    if all_floats:
        parametrization = ng.p.Array(init=centre, lower=task.lower, upper=task.upper)
    else:
        parametrization = ng.p.Tuple(*(_parameter(task, grid, i) for i in range(task.dim)))
    parametrization.random_state = np.random.RandomState(draw_seed(task))
    threads: set[Any] = set()
    try:
        with _collect_threads(threads):
            optimizer = factory(parametrization, budget=task.budget, num_workers=1)
            for start in grid.counts(task.starts)[::-1]:  # The last suggestion is asked first.
                start[task.log] = np.exp(start[task.log])
                optimizer.suggest(start if all_floats else tuple(start.tolist()))
            candidate = optimizer.ask()
        while True:
            counts = np.array(candidate.value, dtype=float)
            counts[task.log] = np.log(counts[task.log])
            value = objective(grid.points(counts))
            with _collect_threads(threads):
                optimizer.tell(candidate, value)
                candidate = optimizer.ask()
    except ng.errors.NevergradEarlyStopping:
        return
    finally:
        # Optimizers such as Cobyla and Powell wait in a thread, which would keep the process alive.
        for thread in threads:
            thread.stop()
            thread.join(timeout=_JOIN_SECONDS)


def _parameter(task: Task, grid: Grid, i: int) -> Any:
    """Return the Nevergrad parameter for variable `i`."""
    from nevergrad import p

    low, high = grid.lower.item(i), grid.upper.item(i)
    if task.categorical[i] or low == high:
        return p.Choice(list(range(int(low), int(high) + 1)))
    if task.log[i]:
        return p.Log(lower=np.exp(low), upper=np.exp(high))
    scalar = p.Scalar(lower=low, upper=high)
    return scalar.set_integer_casting() if grid.integer[i] else scalar


@contextmanager
def _collect_threads(threads: set[Any]) -> Iterator[None]:
    """Add to `threads` every thread that Nevergrad starts inside the `with` block."""
    before = set(threading.enumerate())
    try:
        yield
    finally:
        started = set(threading.enumerate()) - before
        threads.update(t for t in started if type(t).__module__.startswith("nevergrad."))
