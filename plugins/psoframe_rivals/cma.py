"""CMA-ES with restarts, from the package pycma."""

import copy
import functools
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from psoframe import InputError, Search, Task
from psoframe_rivals.grid import Grid
from psoframe_rivals.isolation import drive, isolated
from psoframe_rivals.settings import check_name, check_silent, without_effect

# pycma's restarts within one call, the most that `cma.fmin2` recommends. After them, "ipop" and
# "bipop" call it again, from the first population size.
_RESTARTS = 9
# An integer's bounds extend just under half a step, so that a point still rounds to a valid value.
_HALF_STEP = 0.49
# A random start lies between these shares of each range. On BBOB's box, that is the usual [-4, 4].
_START_RANGE = (0.1, 0.9)
_INCPOPSIZE = 2.0  # pycma's default
# The options whose defaults the report lists. pycma has about 80, most of them for research on it.
_MAIN_OPTIONS = ("popsize", "CMA_active", "CMA_elitist", "BoundaryHandler", "tolfun", "tolx")


def cma(
    task: Task,
    restarts: Literal["ipop", "bipop", "none"] | Annotated[int, Ge(0)] = "ipop",
    sigma: Annotated[float, Gt(0), Le(1)] = 0.2,
    bipop: bool = False,
    incpopsize: Annotated[float, Ge(1)] = _INCPOPSIZE,
    surrogate: bool = False,
    **options: Any,
) -> Search:
    """CMA-ES from the `cma` package, by default with IPOP restarts, which double the population.

    Each restart begins at a uniform point in the middle 80% of the box. The first step size is
    `sigma` times the width of the box. pycma is told which variables are stepped.

    `restarts` is ipop, bipop, none, or a number of restarts. `bipop` and `incpopsize` are as in
    `cma.fmin2`. `surrogate=True` runs lq-CMA-ES, which saves evaluations with a linear or quadratic
    model. Any other setting is one of `cma.CMAOptions`, such as popsize.

    Source: Auger and Hansen (2005), Hansen (2009, 2019); https://github.com/CMA-ES/pycma.
    """
    with isolated():
        from cma import CMAOptions

    for name in options:
        check_name("CMA option", name, set(CMAOptions()) - {"seed", "bounds", "integer_variables"})
    endless = restarts in ("ipop", "bipop")
    count = 0 if restarts == "none" else restarts
    check_silent(options, ("verbose", "verb_disp", "verb_disp_overwrite", "verb_time"))
    for name in options.keys() & {"verb_filenameprefix", "verb_append", "verb_log_expensive"}:
        if not options.get("verb_log"):
            raise without_effect(name, "without verb_log")
    if count == 0 and (bipop or incpopsize != _INCPOPSIZE):
        raise without_effect("bipop" if bipop else "incpopsize", "without restarts")
    settings = {
        "restarts": _RESTARTS if endless else count,
        "bipop": bipop or restarts == "bipop",
        "incpopsize": int(incpopsize) if incpopsize % 1 == 0 else incpopsize,
    }
    if surrogate and settings.pop("bipop"):
        raise InputError("pycma's surrogate has IPOP restarts only. Leave out bipop or surrogate.")
    return drive(
        functools.partial(
            _search,
            surrogate=surrogate,
            sigma=sigma,
            settings=settings,
            options=options,
            endless=endless,
        ),
        task,
    )


def describe(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the name of this form of CMA-ES in a sentence, and its main options."""
    with isolated():
        from cma import CMAOptions

    # pycma gives each default as a formula, followed by a comment.
    defaults = {
        name: CMAOptions.defaults()[name].partition("#")[0].strip() for name in _MAIN_OPTIONS
    }
    used = dict(settings) | {k: v for k, v in defaults.items() if k not in settings}
    bipop = used.pop("bipop") or used["restarts"] == "bipop"
    if used["restarts"] == "ipop" and bipop:
        used["restarts"] = "bipop"
    elif isinstance(used["restarts"], int):
        used["bipop"] = bipop
    method = "lq-CMA-ES" if settings["surrogate"] else "CMA-ES"
    if used["restarts"] in ("none", 0):
        return f"pycma's {method}, without restarts.", used
    return f"pycma's {method}, with {'BIPOP' if bipop else 'IPOP'} restarts.", used


def tunable(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return the ranges of the first step size and the first population."""
    return {"sigma": "between(0.03, 0.33, log=True)", "popsize": "between(4, 200, log=True)"}


def _search(
    objective: Callable[..., Any],
    task: Task,
    surrogate: bool,
    sigma: float,
    settings: Any,
    options: Any,
    endless: bool,
) -> None:
    """Call pycma once or, if `endless`, again and again until the budget is spent."""
    from cma import fmin2, fmin_lq_surr2

    # pycma sees a continuous variable scaled to [0, 1], and a stepped variable as an integer.
    grid = Grid(task)
    origin = np.where(grid.integer, 0.0, task.lower)
    unit = np.where(grid.integer, 1.0, task.upper - task.lower)
    # pycma does not support one dimension, so it then gets a second variable that has no effect.
    dim = max(task.dim, 2)
    lower = np.resize(np.where(grid.integer, grid.lower - _HALF_STEP, 0.0), dim)
    upper = np.resize(np.where(grid.integer, grid.upper + _HALF_STEP, 1.0), dim)
    starts = list((grid.counts(task.starts) - origin) / unit)
    objective(task.starts)

    def first_mean() -> Any:
        if starts:
            return np.resize(starts.pop(0), dim)
        return lower + (upper - lower) * task.rng.uniform(*_START_RANGE, dim)

    def evaluate(points: Any) -> list[float]:
        return objective(grid.points(origin + unit * np.array(points)[:, : task.dim])).tolist()

    # A seed of NaN stops pycma from reseeding NumPy's global generator, which `drive` has seeded.
    defaults = {
        "verbose": -9,
        "verb_log": 0,
        "verb_disp": 0,
        "signals_filename": "",
        "seed": np.nan,
    }
    defaults["bounds"] = [0, 1]
    if grid.integer.any():
        defaults["bounds"], defaults["CMA_stds"] = [lower.tolist(), upper.tolist()], upper - lower
        defaults["integer_variables"] = np.flatnonzero(grid.integer).tolist()
    while True:
        arguments = (first_mean, sigma, copy.deepcopy(defaults | options))
        if surrogate:
            fmin_lq_surr2(lambda x: evaluate([x])[0], *arguments, **settings)
        else:
            fmin2(None, *arguments, parallel_objective=evaluate, **settings)
        if not endless:
            return
