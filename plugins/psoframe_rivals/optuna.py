"""Optuna's samplers, run through a study's ask and tell."""

import functools
import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from psoframe import InputError, Search, Task, multi_objective
from psoframe_rivals.grid import Grid
from psoframe_rivals.isolation import Objective, draw_seed, drive, isolated
from psoframe_rivals.settings import (
    check_name,
    check_settings,
    construct,
    one_objective_only,
    plain_defaults,
)

_RANGES = {
    "TPESampler": {
        "n_startup_trials": "between(3, 50, log=True)",
        "n_ei_candidates": "between(4, 100, log=True)",
        "multivariate": "among(True, False)",
    },
    "CmaEsSampler": {"popsize": "between(4, 100, log=True)"},
    "NSGAIISampler": {
        "population_size": "between(5, 200, log=True)",
        "crossover_prob": "between(0.3, 1.0)",
    },
}


@multi_objective
def optuna(task: Task, name: str = "TPESampler", **settings: Any) -> Search:
    """A sampler from `optuna.samplers`.

    Write optuna(TPESampler, multivariate=True), for example. Trials run one at a time. Each
    variable becomes a float, log, integer or categorical parameter.

    Source: Akiba, Sano, Yanase, Ohta and Koyama (2019), https://optuna.org.
    """
    kind = _sampler_class(name)
    check_settings(kind, settings)
    if task.objectives > 1 and name == "CmaEsSampler":
        raise one_objective_only(f"optuna({name})", task.objectives, "TPESampler, NSGAIISampler")
    if "seed" in inspect.signature(kind).parameters:
        settings["seed"] = draw_seed(task)
    with isolated(), warnings.catch_warnings(record=True, action="always") as raised:
        sampler = construct(kind, **settings)
    for warning in raised:  # Optuna only warns of a deprecated setting that it ignores.
        if "falls back" in str(warning.message):
            raise InputError(f"Optuna would ignore a setting. Leave it out. {warning.message}")
    return drive(functools.partial(_search, sampler), task)


def describe(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the sampler's name in a sentence, and all its settings."""
    name = settings["name"]
    defaults = plain_defaults(_sampler_class(name))
    # Optuna's None stands for a default that it chooses later, or for a part that is not used.
    shown = {k for k, v in defaults.items() if v is not None} | tunable(settings).keys()
    stated = {k: v for k, v in defaults.items() if k in shown and not k.startswith("warn_")}
    return f"Optuna's {name}.", {"name": name} | stated | dict(settings)


def tunable(settings: Mapping[str, Any]) -> Mapping[str, str]:
    """Return the ranges of the sampler's main settings."""
    return _RANGES.get(settings["name"], {})


def _sampler_class(name: str) -> Any:
    with isolated():
        from optuna import samplers

        names = [n for n in samplers.__all__ if n.endswith("Sampler") and not n.startswith("Base")]
        check_name("Optuna sampler", name, names)
        return getattr(samplers, name)


def _search(sampler: Any, objective: Objective, task: Task) -> None:
    from optuna import create_study

    grid = Grid(task)
    space = {f"x{i}": _distribution(task, grid, i) for i in range(task.dim)}
    study = create_study(sampler=sampler, directions=["minimize"] * task.objectives)
    for start in grid.counts(task.starts):
        start[task.log] = np.exp(start[task.log])
        values = (
            int(x) if integer else float(x) for x, integer in zip(start, grid.integer, strict=True)
        )
        study.enqueue_trial(dict(zip(space, values, strict=True)))
    while True:
        trial = study.ask(space)
        params = trial.params
        counts = np.array([params[name] for name in space], dtype=float)
        counts[task.log] = np.log(counts[task.log])
        study.tell(trial, np.ravel(objective(grid.points(counts))).tolist())


def _distribution(task: Task, grid: Grid, i: int) -> Any:
    """Return the Optuna distribution for variable `i`."""
    from optuna import distributions

    low, high = grid.lower.item(i), grid.upper.item(i)
    if task.categorical[i]:
        return distributions.CategoricalDistribution(range(int(low), int(high) + 1))
    if grid.integer[i]:
        return distributions.IntDistribution(int(low), int(high))
    if task.log[i]:
        return distributions.FloatDistribution(np.exp(low), np.exp(high), log=True)
    return distributions.FloatDistribution(low, high)
