"""The optimizers of minionpy, which include recent winners of the CEC competitions."""

import contextlib
import functools
import itertools
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from psoframe import InputError, Search, Task
from psoframe_rivals.isolation import Objective, draw_seed, drive
from psoframe_rivals.minion_options import ALGORITHMS, used_options
from psoframe_rivals.settings import canonical_name

_MAX_EVALUATIONS = 2**31 - 1  # The largest signed 32-bit integer, for minionpy's C++ code.

# The range for each option that is worth tuning, for the algorithms that have the option.
_RANGES = {
    "population_size": "between(8, 600, log=True)",
    "memory_size": "between(2, 50, log=True)",
    "archive_size_ratio": "between(0.5, 3.0)",
    "archive_rate": "between(0.5, 3.0)",
    "p_best_fraction": "between(0.05, 0.3)",
    "c": "between(0.02, 0.5, log=True)",
    "tau1": "between(0.02, 0.5, log=True)",
    "tau2": "between(0.02, 0.5, log=True)",
    "mutation_rate": "between(0.2, 1.0)",
    "crossover_rate": "between(0.0, 1.0)",
    "perturbation_rate": "between(0.0, 0.8)",
    "rel_initial_step": "between(0.05, 0.5, log=True)",
    "inertia_weight": "between(0.2, 0.95)",
    "cognitive_coefficient": "between(0.3, 2.5)",
    "social_coefficient": "between(0.3, 2.5)",
    "local_coefficient": "between(0.3, 2.5)",
    "global_coefficient": "between(0.0, 2.0)",
    "limit": "between(10, 1000, log=True)",
}
_SMALL_POPULATIONS = "between(5, 200, log=True)"  # for CMA-ES and the swarms
_LARGE_POPULATIONS = "between(20, 600, log=True)"  # for those that refuse a small population
_FEWEST_FOR_DE = 4  # With fewer, some of minionpy's differential evolutions crash the process.


def minion(task: Task, name: str = "LSHADE", **options: Any) -> Search:
    """An optimizer of minionpy, which has the winners of recent CEC competitions.

    Write minion(ARRDE), or minion(jSO, population_size=50). The names include LSHADE, jSO,
    NLSHADE_RSP, LSRTDE, ARRDE, RDEX and BIPOP_aCMAES. An option that the algorithm does not read is
    refused, with a list of those that it does read. The defaults are minionpy's, and the report
    lists them. If the optimizer stops early, or breaks down as RDEX can, it is restarted with the
    remaining budget.

    Source: Muzakka, Möller and Finsterbusch, https://github.com/khoirulmuzakka/Minion.
    """
    name = _canonical(name)
    used = used_options(name, options)
    given = {option: used[option] for option in options if option in used}
    if size := given.get("population_size"):
        _check_population(name, size, given, task)
    return drive(functools.partial(_search, name=name, options=given), task, isolate=False)


def describe(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the algorithm's name in a sentence, and all the options that it will read."""
    name, used = _name_and_options(settings)
    algorithm = ALGORITHMS[name]
    if algorithm.population and not used.get("population_size"):
        used["population_size"] = algorithm.population
    if used.get("memory_size") == 0:
        used["memory_size"] = "chosen from D"
    return f"minionpy's {algorithm.title}.", {"name": name} | used


def tunable(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return the ranges of the algorithm's main options."""
    name, used = _name_and_options(settings)
    ranges = {option: _RANGES[option] for option in used if option in _RANGES}
    if name in ("ARRDE", "AGSK", "RCMAES"):
        ranges["population_size"] = _LARGE_POPULATIONS
    elif "CMAES" in name or "PSO" in name:
        ranges["population_size"] = _SMALL_POPULATIONS
    return ranges


def _canonical(name: str) -> str:
    return canonical_name("minionpy algorithm", name, ALGORITHMS, {"BIPOP_CMAES": "BIPOP_aCMAES"})


def _name_and_options(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    options = dict(settings)
    name = _canonical(options.pop("name"))
    return name, used_options(name, options)


def _check_population(name: str, size: int, options: Any, task: Task) -> None:
    """Refuse a population that minionpy would silently enlarge. The limit depends on the task."""
    from minionpy import Minimizer

    is_evolution = not ("CMAES" in name or "PSO" in name or name == "ABC")
    if size < (least := _FEWEST_FOR_DE if is_evolution else 1):
        raise InputError(f"population_size must be at least {least}, not {size}.")
    sizes: list[int] = []

    def count_and_stop(points: list[list[float]]) -> list[float]:
        sizes.append(len(points))
        raise RuntimeError

    def start() -> None:
        bounds = [(0.0, 1.0)] * max(int((task.lower < task.upper).sum()), 1)
        budget = min(max(task.budget, 2 * size), _MAX_EVALUATIONS)
        with contextlib.suppress(RuntimeError):
            Minimizer(count_and_stop, bounds, [], name, budget, seed=1, options=options).optimize()

    # minionpy has a generator for each thread, and this thread's may be in use.
    thread = threading.Thread(target=start)
    thread.start()
    thread.join()
    if sizes and sizes[0] > size:
        raise InputError(
            f"{name} would use a population of {sizes[0]} here, not {size}. Give at least that."
        )


def _search(objective: Objective, task: Task, name: str, options: Any) -> None:
    """Run the algorithm, and restart it until the budget is spent or it evaluates nothing."""
    from minionpy import Minimizer

    def evaluate(points: list[list[float]]) -> list[float]:
        if not points:
            return []
        # This is `np.clip(points, lower, upper)`, written out for speed.
        rows = np.fromiter(itertools.chain.from_iterable(points), float).reshape(len(points), -1)
        return objective(np.minimum(np.maximum(rows, task.lower), task.upper)).tolist()

    bounds, x0 = list(zip(task.lower, task.upper, strict=True)), task.starts.tolist()
    objective(task.starts)
    while True:
        before = task.spent
        # A bridge may continue past the budget. Then plan up to the next multiple of the budget.
        left = min(task.budget - before % task.budget, _MAX_EVALUATIONS)
        if ALGORITHMS[name].population is None and not x0:
            x0 = [task.rng.uniform(task.lower, task.upper).tolist()]
        try:
            Minimizer(
                evaluate, bounds, x0, name, left, seed=draw_seed(task), options=options
            ).optimize()
        except RuntimeError as error:  # minionpy turns most exceptions into a RuntimeError.
            if str(error).startswith("KeyboardInterrupt"):
                raise KeyboardInterrupt from None
            if task.spent == before:  # After a breakdown part of the way through, start again.
                raise
        if task.spent == before:
            return
        x0 = []
