"""The algorithms of pymoo."""

import functools
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, Literal

import numpy as np

from psoframe import Search, Task, multi_objective
from psoframe_rivals.grid import Grid
from psoframe_rivals.isolation import draw_seed, drive, isolated
from psoframe_rivals.settings import (
    check_settings,
    check_silent,
    construct,
    one_objective_only,
    plain_defaults,
)

_TITLES = {
    "PSO": "PSO, which by default adapts its coefficients and mutates its best particle",
    "DE": "differential evolution",
    "GA": "genetic algorithm",
    "ES": "evolution strategy",
    "NSGA2": "NSGA-II, which selects by Pareto rank and then by crowding distance",
    "SMSEMOA": "SMS-EMOA, which selects by Pareto rank and then by hypervolume contribution",
    "CMOPSO": "CMOPSO, a swarm for several objectives whose particles learn from competing leaders",
}
_MULTI_OBJECTIVE_MODULES = {"NSGA2": "nsga2", "SMSEMOA": "sms", "CMOPSO": "cmopso"}
_INFEASIBLE = 1e18  # psoframe sends at least this for an infeasible or failed point.
_RANGES = {
    "PSO": {
        "pop_size": "between(5, 200, log=True)",
        "adaptive": "among(True, False)",
        "w": "between(0.2, 0.95)",
        "c1": "between(0.3, 2.5)",
        "c2": "between(0.3, 2.5)",
    },
    "DE": {
        "pop_size": "between(8, 200, log=True)",
        "variant": "among('DE/best/1/bin', 'DE/rand/1/bin')",
        "F": "between(0.2, 1.0)",
        "CR": "between(0.0, 1.0)",
    },
    "GA": {"pop_size": "between(5, 200, log=True)"},
    "ES": {"n_offsprings": "between(14, 400, log=True)"},
    "NSGA2": {"pop_size": "between(5, 200, log=True)"},
    "SMSEMOA": {"pop_size": "between(5, 200, log=True)"},
    "CMOPSO": {"pop_size": "between(12, 200, log=True)", "mutation_rate": "between(0.05, 1.0)"},
}
_OUTPUT = ("verbose", "save_history")  # Every algorithm takes these, but nobody sees the result.
_RESERVED = ("termination", "evaluator", "callback", "output")


@multi_objective
def pymoo(
    task: Task,
    name: Literal["PSO", "DE", "GA", "ES", "NSGA2", "SMSEMOA", "CMOPSO"] = "PSO",
    **settings: Any,
) -> Search:
    """An algorithm from pymoo. NSGA2, SMSEMOA and CMOPSO are for several objectives.

    Write pymoo(DE, CR=0.9), for example. Stepped variables are rounded by a repair operator, as
    pymoo's manual advises. Suggested starting points are evaluated, but pymoo draws its own first
    population.

    Source: Blank and Deb (2020), https://pymoo.org.
    """
    if task.objectives > 1 and name not in _MULTI_OBJECTIVE_MODULES:
        raise one_objective_only(f"pymoo({name})", task.objectives, "NSGA2, SMSEMOA, CMOPSO")
    check_silent(settings, _OUTPUT)
    settings = {key: value for key, value in settings.items() if key not in _OUTPUT}
    algorithm, *others = _classes(name)
    check_settings(algorithm, settings, _RESERVED, others)
    with isolated():
        if task.steps.any():
            settings = {"repair": _rounding(task)} | settings
        return drive(functools.partial(_search, algorithm=construct(algorithm, **settings)), task)


def describe(settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return the algorithm's name in a sentence, and its settings."""
    name, used = settings["name"], dict[str, Any]()
    for taker in _classes(name):
        used |= {key: value for key, value in plain_defaults(taker).items() if value is not None}
    if name == "DE" and settings.get("variant", True) is not None:  # `variant` gives these three.
        used = {k: v for k, v in used.items() if k not in ("selection", "n_diffs", "crossover")}
    if name == "ES":  # It derives one of these sizes from the other.
        given = {key: settings[key] for key in settings.keys() & plain_defaults(taker).keys()}
        made = construct(taker, **given)
        used |= {"pop_size": made.pop_size, "n_offsprings": made.n_offsprings}
    return f"pymoo's {_TITLES[name]}.", {"name": name} | used | dict(settings)


def tunable(settings: Mapping[str, Any]) -> Mapping[str, str]:
    """Return the ranges of the algorithm's main settings."""
    return _RANGES[settings["name"]]


def _classes(name: str) -> list[Any]:
    """Return an algorithm's class, followed by any class to which it forwards settings."""
    short = _MULTI_OBJECTIVE_MODULES.get(name)
    home = f"moo.{short}" if short else f"soo.nonconvex.{name.lower()}"
    with isolated():
        module = import_module(f"pymoo.algorithms.{home}")
    return [getattr(module, name), *([module.Variant] if name == "DE" else [])]


def _search(objective: Callable[..., Any], task: Task, algorithm: Any) -> None:
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.optimize import minimize

    class Bridge(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = values = objective(x)
            if is_doubled:
                out["F"] = np.column_stack([values, values])
            # These algorithms scale the objectives by their range, which a huge score would ruin.
            if has_several:
                out["G"] = np.where(values[:, 0] < _INFEASIBLE, 0, values[:, 0] / _INFEASIBLE)

    objective(task.starts)
    has_several = task.objectives > 1
    # If the task has one objective and the algorithm needs several, it gets two copies of that one.
    is_doubled = not has_several and type(algorithm).__name__ in _MULTI_OBJECTIVE_MODULES
    sizes = {
        "n_var": task.dim,
        "n_obj": task.objectives + is_doubled,
        "n_ieq_constr": int(has_several),
    }
    problem = Bridge(**sizes, xl=task.lower, xu=task.upper)
    minimize(problem, algorithm, NoTermination(), seed=draw_seed(task))


def _rounding(task: Task) -> Any:
    """Return a pymoo repair operator that rounds stepped variables to their grid."""
    from pymoo.core.repair import Repair

    grid, free = Grid(task), task.lower < task.upper

    class Rounding(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, x: Any, **kwargs: Any) -> Any:
            # pymoo sees only the free variables, but the grid has the fixed ones too.
            points = np.tile(task.lower, (len(x), 1))
            points[:, free] = x
            return grid.points(grid.counts(points))[:, free]

    return Rounding()
