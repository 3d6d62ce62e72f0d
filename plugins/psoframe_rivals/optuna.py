"""Optuna's samplers, run through a study's ask and tell."""

import functools
import inspect
from typing import Any

import numpy as np

from psoframe import Search, Task
from psoframe_rivals.grid import Grid
from psoframe_rivals.isolation import Objective, draw_seed, drive, isolated
from psoframe_rivals.settings import check_name, check_settings, construct


def optuna(task: Task, name: str = "TPESampler", **settings: Any) -> Search:
    """A sampler from `optuna.samplers`, with its settings: optuna(TPESampler, multivariate=True).

    Trials run one at a time. Each variable becomes a float, log, integer or categorical parameter.

    Source: Akiba, Sano, Yanase, Ohta and Koyama (2019), https://optuna.org.
    """
    with isolated():
        from optuna import samplers

        names = [n for n in samplers.__all__ if n.endswith("Sampler") and not n.startswith("Base")]
        check_name("Optuna sampler", name, names)
        sampler = getattr(samplers, name)
        check_settings(sampler, settings)
        if "seed" in inspect.signature(sampler).parameters:
            settings["seed"] = draw_seed(task)
        return drive(functools.partial(_search, construct(sampler, **settings)), task)


def _search(sampler: Any, objective: Objective, task: Task) -> None:
    from optuna import create_study

    grid = Grid(task)
    space = {f"x{i}": _distribution(task, grid, i) for i in range(task.dim)}
    study = create_study(sampler=sampler)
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
        study.tell(trial, objective(grid.points(counts)))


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
