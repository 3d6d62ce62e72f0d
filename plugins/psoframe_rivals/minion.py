"""The optimizers of minionpy, which include recent winners of the CEC competitions."""

import functools
import itertools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from psoframe import Search, Task
from psoframe_rivals.isolation import draw_seed, drive
from psoframe_rivals.settings import canonical_name, check_name

# These search from one point, so they need a start.
_LOCAL = ("NelderMead", "DA", "L_BFGS_B", "L_BFGS", "GradientDescent")
_NAMES = (
    *("LSHADE", "LSHADE_cnEpSin", "NLSHADE_RSP", "NLSHADE_LBC", "jSO", "j2020", "JADE", "DE"),
    *("ARRDE", "RDEX", "LSRTDE", "IMODE", "AGSK", "CMAES", "ACMAES", "RCMAES", "BIPOP_aCMAES"),
    *("PSO", "SPSO2011", "DMSPSO", "ABC", *_LOCAL),
)
_MAX_EVALUATIONS = 2**31 - 1  # The largest signed 32-bit integer, for minionpy's C++ code.


def minion(task: Task, name: str = "LSHADE", **options: Any) -> Search:
    """An optimizer of minionpy, with its options: minion(ARRDE), minion(jSO, population_size=50).

    The names include LSHADE, jSO, NLSHADE_RSP, LSRTDE, ARRDE, RDEX and BIPOP_aCMAES. The defaults
    are minionpy's, which can differ from the papers. For example, its LSHADE starts with 5
    individuals per variable, and the paper has 18. If the optimizer stops early, or breaks down as
    RDEX can, it is restarted with the remaining budget.

    Source: Muzakka, Möller and Finsterbusch, https://github.com/khoirulmuzakka/Minion.
    """
    name = canonical_name("minionpy algorithm", name, _NAMES, {"BIPOP_CMAES": "BIPOP_aCMAES"})
    for option in options:
        check_name(f"{name} option", option, _options(name))
    return drive(functools.partial(_search, name=name, options=options), task, isolate=False)


def _options(name: str) -> set[str]:
    """Return the names of an algorithm's options, or of all algorithms' if it documents none.

    minionpy silently ignores an unknown option, and lists the known ones only in its docstrings.
    """
    import minionpy

    def documented(algorithm: str) -> set[str]:
        text = getattr(minionpy, algorithm, object).__init__.__doc__
        return set(re.findall(r'"(\w+)"\s*:', text or ""))

    return documented(name) or {option for other in _NAMES for option in documented(other)}


def _search(objective: Callable[..., Any], task: Task, name: str, options: Any) -> None:
    """Run the algorithm, and restart it until the budget is spent or it evaluates nothing."""
    from minionpy import Minimizer

    def evaluate(points: list[list[float]]) -> list[float]:
        if not points:
            return []
        # This is twice as fast as `np.clip(points, ...)`, and takes most of the wrapper's time.
        rows = np.fromiter(itertools.chain.from_iterable(points), float).reshape(len(points), -1)
        return objective(np.minimum(np.maximum(rows, task.lower), task.upper)).tolist()

    bounds, x0 = list(zip(task.lower, task.upper, strict=True)), task.starts.tolist()
    objective(task.starts)
    while True:
        before = task.spent
        # A bridge may continue past the budget. Then plan up to the next multiple of the budget.
        left = min(task.budget - before % task.budget, _MAX_EVALUATIONS)
        if name in _LOCAL and not x0:
            x0 = [task.rng.uniform(task.lower, task.upper).tolist()]
        try:
            Minimizer(
                evaluate, bounds, x0, name, left, seed=draw_seed(task), options=options
            ).optimize()
        except RuntimeError as error:  # minionpy turns every exception into a RuntimeError.
            if str(error).startswith("KeyboardInterrupt"):
                raise KeyboardInterrupt from None
            if task.spent == before:  # After a breakdown part of the way through, start again.
                raise
        if task.spent == before:
            return
        x0 = []
