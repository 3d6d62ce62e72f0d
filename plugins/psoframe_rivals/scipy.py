"""SciPy's optimizers. The global methods are here, and the local ones are in `scipy_local`."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from psoframe import InputError, Search, Task
from psoframe_rivals.grid import Grid
from psoframe_rivals.isolation import drive
from psoframe_rivals.scipy_local import (
    OPTIONS,
    READ_OPTIONS,
    default_options,
    minimize_with_restarts,
)
from psoframe_rivals.separate import Separate
from psoframe_rivals.settings import (
    canonical_name,
    check_name,
    check_settings,
    check_silent,
    plain_defaults,
    without_effect,
)

_GLOBAL = ("differential_evolution", "dual_annealing", "basinhopping", "direct", "shgo")
_RESERVED = ("func", "bounds", "x0", "args", "workers", "vectorized", "constraints", "callback")
_DETERMINISTIC = ("direct", "shgo")
_MAX_SHGO_DIMENSIONS = 6  # In more dimensions, one triangulation can take hours.
_MAX_DIRECT_EVALUATIONS = 1_000_000  # `direct` allocates memory for all of them at the start.
# SciPy's own default for `popsize`, and its smallest population.
_POPSIZE, _MIN_POPULATION = 15, 5
# Polishing gets a tenth of the remaining budget, or this many finite-difference gradients if that
# is more, but never over half. These shares are a judgement between evolving and converging.
_POLISH_GRADIENTS = 20
_OUTPUT = ("disp", "iprint", "verbose", "return_all")
# basinhopping uses these to adapt its own step, which is replaced by one that stays in the box.
_STEP_ADAPTATION = ("interval", "target_accept_rate", "stepwise_factor")
_BY_BUDGET = "set by the budget"
# The report's words for the settings in which `_evolve` and `_arguments` replace SciPy's defaults.
_REPLACED: dict[str, dict[str, Any]] = {
    "differential_evolution": {"maxiter": _BY_BUDGET},
    "dual_annealing": {"maxiter": _BY_BUDGET, "maxfun": _BY_BUDGET},
    "basinhopping": {"niter": _BY_BUDGET, "stepsize": "a tenth of the box"},
    "direct": {"maxiter": _BY_BUDGET, "maxfun": _BY_BUDGET, "vol_tol": 0, "len_tol": 0},
    "shgo": {"iters": _BY_BUDGET, "sampling_method": "sobol"},
}
_RANGES = {
    "differential_evolution": {
        "strategy": "among(best1bin, rand1bin, currenttobest1bin)",
        "popsize": "between(2, 30, log=True)",
        "mutation": "(between(0.1, 0.6), between(0.6, 1.2))",
        "recombination": "between(0.0, 1.0)",
    },
    "dual_annealing": {
        "initial_temp": "between(10.0, 50000.0, log=True)",
        "visit": "between(1.5, 2.9)",
        "no_local_search": "among(False, True)",
    },
}


def scipy(task: Task, name: str = "differential_evolution", **settings: Any) -> Search:
    """A global or local method of `scipy.optimize`.

    Write scipy(dual_annealing), or scipy(SLSQP, ftol=1e-6).

    `differential_evolution` has SciPy's defaults. It is told of stepped variables and of each
    constraint, and stops evolving early enough to polish its result within the budget.

    The other global methods run without their limits on iterations and their tolerances.
    `dual_annealing` and `basinhopping` are restarted if they stop. `direct` and `shgo` are
    deterministic, and are not restarted. `basinhopping` uses L-BFGS-B, and hops by up to
    `stepsize`, by default a tenth of the box. `shgo` samples Sobol points, in up to 6 dimensions.

    The local methods are SLSQP, COBYLA, COBYQA, trust_constr, L_BFGS_B, TNC, Nelder_Mead and
    Powell. Each restarts from a random point when it stops, and takes its SciPy `options` as
    settings. The first four are given each constraint separately, tightened by 1e-9. An equality
    becomes a band as wide as its tolerance. Finite differences count as evaluations.

    Source: Virtanen et al. (2020), https://scipy.org.
    """
    from scipy import optimize

    name = _canonical(name)
    check_silent(settings, _OUTPUT)
    settings = {key: value for key, value in settings.items() if key not in _OUTPUT}
    if name in OPTIONS:
        for setting in settings:
            check_name(f"{name} option", setting, READ_OPTIONS[name].split())
        return drive(functools.partial(minimize_with_restarts, name=name, options=settings), task)
    check_settings(getattr(optimize, name), settings, _RESERVED)
    for setting in settings.keys() & _STEP_ADAPTATION:
        raise without_effect(setting, "here, because basinhopping's stepsize is not adapted")
    if "f_min_rtol" in settings and "f_min" not in settings:
        raise without_effect("f_min_rtol", "without f_min")
    if settings.get("no_local_search") and settings.get("minimizer_kwargs"):
        raise without_effect("minimizer_kwargs", "with no_local_search=True")
    if name == "shgo" and task.dim > _MAX_SHGO_DIMENSIONS:
        raise InputError(f"shgo runs in up to {_MAX_SHGO_DIMENSIONS} dimensions, not {task.dim}.")
    if name == "differential_evolution":
        return drive(functools.partial(_evolve, settings=settings), task)
    return drive(functools.partial(_search, name=name, settings=settings), task)


def describe(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the method's name in a sentence, and its settings."""
    from scipy import optimize

    name = _canonical(settings["name"])
    if name in OPTIONS:
        summary, defaults = f"SciPy's {name}, restarted from random points.", default_options(name)
    else:
        unread = (*_RESERVED, *_OUTPUT, *_STEP_ADAPTATION)
        summary = f"SciPy's {name}."
        defaults = plain_defaults(getattr(optimize, name), unread) | _REPLACED[name]
    stated = {key: value for key, value in defaults.items() if value is not None}
    return summary, {"name": name} | stated | {k: v for k, v in settings.items() if k != "name"}


def tunable(settings: Mapping[str, Any]) -> Mapping[str, str]:
    """Return the ranges of a stochastic global method's main settings."""
    return _RANGES.get(_canonical(settings["name"]), {})


def _canonical(name: str) -> str:
    return canonical_name("SciPy method", name, [*_GLOBAL, *OPTIONS])


def _evolve(objective: Callable[..., Any], task: Task, settings: Any) -> None:
    """Run `differential_evolution`, and restart it with the remaining budget when it stops."""
    from scipy.optimize import Bounds, differential_evolution

    grid = Grid(task)
    population = max(settings.get("popsize", _POPSIZE) * task.dim, _MIN_POPULATION)

    def score(x: Any) -> float:
        return objective(grid.points(x))

    first = task.starts
    if not len(first):
        first = task.rng.uniform(task.lower, task.upper, (1, task.dim))
    separate = Separate(score, task, grid.counts(first[0]))
    objective(first[1:])
    function = separate.objective if separate.constrained else score
    fixed = {"bounds": Bounds(grid.lower, grid.upper), "rng": task.rng, "integrality": grid.integer}
    if separate.constrained:
        fixed["constraints"] = separate.constraints()
    x0 = grid.counts(first[0]) if len(task.starts) else None
    while True:
        left = task.budget - task.spent if task.spent < task.budget else task.budget
        polishing = 0
        if settings.get("polish", True):
            polishing = min(max(left // 10, _POLISH_GRADIENTS * (task.dim + 1)), left // 2)
        generations = max((left - polishing) // population - 1, 0)  # Less the first population.
        before = task.spent
        differential_evolution(function, **fixed | {"x0": x0, "maxiter": generations} | settings)
        x0 = None
        if task.spent == before:  # On a small grid, every point may be in the cache already.
            return


def _search(objective: Callable[..., Any], task: Task, name: str, settings: Any) -> None:
    """Run any other global method. Restart it when it stops, unless it is deterministic."""
    from scipy import optimize

    def evaluate(x: Any) -> float:
        point = task.lower + x * (task.upper - task.lower) if name == "shgo" else x
        # dual_annealing moves a point 1e-10 off a bound, which is outside a very narrow box.
        return objective(np.clip(point, task.lower, task.upper))

    method = getattr(optimize, name)
    first = task.starts[0] if len(task.starts) else None
    # Evaluate the starts that SciPy cannot take. A deterministic method takes none, the others one.
    objective(task.starts if name in _DETERMINISTIC else task.starts[1:])
    method(evaluate, **_arguments(name, task, first, settings) | settings)
    while name not in _DETERMINISTIC:
        method(evaluate, **_arguments(name, task, None, settings) | settings)


def _arguments(name: str, task: Task, x0: Any, settings: Any) -> dict[str, Any]:
    """Return the arguments that let a global method use the whole budget."""
    from scipy.optimize import Bounds

    rng, budget, bounds = task.rng, task.budget, Bounds(task.lower, task.upper)
    if name == "dual_annealing":
        return {"bounds": bounds, "x0": x0, "rng": rng, "maxiter": budget, "maxfun": budget}
    if name == "basinhopping":
        reach = settings.get("stepsize", (task.upper - task.lower) / 10)
        return {
            "x0": rng.uniform(task.lower, task.upper) if x0 is None else x0,
            "rng": rng,
            "niter": budget,
            "minimizer_kwargs": {"method": "L-BFGS-B", "bounds": bounds},
            "take_step": lambda x: np.clip(rng.uniform(x - reach, x + reach), bounds.lb, bounds.ub),
        }
    if name == "direct":
        most = min(budget, _MAX_DIRECT_EVALUATIONS)
        return {"bounds": bounds, "maxfun": most, "maxiter": most, "vol_tol": 0, "len_tol": 0}
    # shgo works in the unit cube, because Qhull fails on a box with very unequal sides.
    return {"bounds": [(0, 1)] * task.dim, "sampling_method": "sobol", "iters": budget}
