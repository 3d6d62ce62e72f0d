"""SciPy's local methods, restarted from a random point whenever they stop."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from psoframe import Task
from psoframe_rivals.separate import Separate
from psoframe_rivals.settings import plain_defaults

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

READ_OPTIONS = {
    "SLSQP": "ftol eps maxiter",
    "COBYLA": "rhobeg tol maxiter catol f_target",
    "COBYQA": "maxfev maxiter f_target feasibility_tol initial_tr_radius final_tr_radius scale",
    "trust-constr": "gtol xtol barrier_tol sparse_jacobian initial_tr_radius maxiter "
    "initial_constr_penalty initial_barrier_parameter initial_barrier_tolerance "
    "factorization_method finite_diff_rel_step",
    "L-BFGS-B": "maxcor ftol gtol eps maxfun maxiter maxls",
    "TNC": "eps scale offset maxCGit eta stepmx accuracy minfev ftol xtol gtol rescale maxfun",
    "Nelder-Mead": "maxiter maxfev initial_simplex xatol fatol adaptive",
    "Powell": "xtol ftol maxiter maxfev direc",
}
"""The options that change each method's search. SciPy only warns of an unknown option."""


def default_options(name: str) -> dict[str, Any]:
    """Return the options with which a method runs unless the user gives others."""
    from scipy.optimize import _minimize

    # SciPy states its defaults only in the signatures of these private functions.
    suffix = "trustregion_constr" if name == "trust-constr" else name.replace("-", "").lower()
    function = getattr(_minimize, f"_minimize_{suffix}", None)
    defaults = plain_defaults(function) if function else {}
    return {k: v for k, v in defaults.items() if k in READ_OPTIONS[name].split()} | OPTIONS[name]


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
