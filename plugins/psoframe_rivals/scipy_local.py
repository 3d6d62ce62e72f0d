"""SciPy's local methods, restarted from a random point whenever they stop."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from psoframe import Task
from psoframe_rivals.separate import Separate

_MANY = 10**9  # In effect no limit, so that the budget ends the run.
_CONSTRAINED = ("SLSQP", "COBYLA", "COBYQA", "trust-constr")
# A solver's result can violate an active constraint very slightly. Tightening each constraint by
# this much keeps the result feasible. It is a tenth of the smallest error that reports resolve.
_MARGIN = 1e-9

OPTIONS: dict[str, dict[str, float]] = {
    "SLSQP": {"ftol": 1e-12, "maxiter": 1000},
    "COBYLA": {"tol": 1e-10, "maxiter": 10_000},
    "COBYQA": {"final_tr_radius": 1e-10},
    "trust-constr": {"gtol": 1e-12, "xtol": 1e-12},
    "L-BFGS-B": {"ftol": 1e-15, "gtol": 1e-12, "maxfun": _MANY},
    "TNC": {"ftol": 1e-15, "gtol": 1e-12, "maxfun": _MANY},
    "Nelder-Mead": {"xatol": 1e-10, "fatol": 1e-12, "maxfev": _MANY},
    "Powell": {"xtol": 1e-10, "ftol": 1e-12, "maxfev": _MANY},
}
"""Each method's options, with tolerances tight enough to reach an error of 1e-8.

Reports resolve errors down to 1e-8, and SciPy's defaults often stop a method before that.
"""


def minimize_with_restarts(
    objective: Callable[..., Any], task: Task, name: str, options: Any
) -> None:
    """Run `scipy.optimize.minimize` from each of `task.starts`, and then from random points."""
    from scipy.optimize import Bounds, minimize

    def evaluate(x: Any) -> float:
        return objective(np.clip(x, task.lower, task.upper))  # COBYLA steps outside the box.

    draws = (task.rng.uniform(task.lower, task.upper) for _ in itertools.count())
    for x0 in itertools.chain(task.starts, draws):
        separate = Separate(evaluate, task, x0)
        pass_constraints = separate.constrained and name in _CONSTRAINED
        minimize(
            separate.objective if pass_constraints else separate.score,
            x0,
            method=name,
            bounds=Bounds(task.lower, task.upper),
            constraints=separate.constraints(_MARGIN) if pass_constraints else (),
            options=OPTIONS[name] | options,
        )
