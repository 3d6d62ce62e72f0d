"""The single-objective algorithms of pymoo."""

import functools
from collections.abc import Callable
from importlib import import_module
from typing import Any, Literal

import numpy as np

from psoframe import Search, Task
from psoframe_rivals.grid import Grid
from psoframe_rivals.isolation import draw_seed, drive, isolated
from psoframe_rivals.settings import check_settings, construct


def pymoo(task: Task, name: Literal["PSO", "DE", "GA", "ES"] = "PSO", **settings: Any) -> Search:
    """An algorithm from pymoo, with its defaults or your settings: pymoo(DE, CR=0.9).

    Stepped variables are rounded by a repair operator, as pymoo's manual advises. Suggested
    starting points are evaluated, but pymoo draws its own first population.

    Source: Blank and Deb (2020), https://pymoo.org.
    """
    with isolated():
        module = import_module(f"pymoo.algorithms.soo.nonconvex.{name.lower()}")
        algorithm = getattr(module, name)
        # An algorithm forwards settings to its base classes. DE also forwards them to `Variant`.
        parents = list(algorithm.__mro__[1:-1])
        if name == "DE":
            parents.append(module.Variant)
        check_settings(algorithm, settings, ("termination", "evaluator", "callback"), parents)
        if task.steps.any():
            settings = {"repair": _rounding(task)} | settings
        return drive(functools.partial(_search, algorithm=construct(algorithm, **settings)), task)


def _search(objective: Callable[..., Any], task: Task, algorithm: Any) -> None:
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.optimize import minimize

    class Bridge(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = objective(x)

    objective(task.starts)
    problem = Bridge(n_var=task.dim, n_obj=1, xl=task.lower, xu=task.upper)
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
