"""What a search found, and why it ended."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from psoframe.core.archive import ParetoArchive
from psoframe.core.run import Run
from psoframe.core.search import is_informative
from psoframe.core.sense import to_value
from psoframe.core.task import Array

_ENDINGS = {
    "budget": "The budget is spent.",
    "returned": "The optimizer stopped before the end of the budget.",
    "stopped": "The callback stopped the search.",
    "target": "The target is reached.",
    "time": "The time is up.",
    "interrupted": "The search was interrupted.",
    "running": "The search is running.",
}


@dataclass(frozen=True, eq=False)
class Result:
    """The best point that `minimize` found, and how the search ended.

    Attributes:
        x: The best point. If no point was feasible, the one with the smallest violation.
        fun: The objective's value at `x`. For a maximised problem this is the highest value found.
        nfev: The number of evaluations spent. A point that the optimizer proposed outside the
            bounds counts as one, although the objective is not called there.
        success: True if `x` is feasible and `fun` is finite. It does not mean that `x` is optimal.
        message: Why the search ended or, if `success` is False, what went wrong.
        feasible: True if `x` meets the constraints.
        history: Each improvement of the best feasible value. `history["nfev"]` is an array of
            evaluation counts, and `history["fun"]` has the best value at each. A history of over
            20,000 improvements is thinned.

    With several objectives, `x` has a row for each nondominated feasible point, and `fun` has its
    values in the same row. The rows are sorted by the first objective, best first. If `success` is
    False, there is one row: the point that came nearest to being feasible. `history` is empty.

    Examples:
        >>> import psoframe
        >>> result = psoframe.minimize(lambda x: abs(x[0] - 3), [(0, 9)], steps=1, seed=1)
        >>> result.x, result.fun, result.success
        (array([3.]), 0.0, True)
        >>> result.message  # There are only ten points to try.
        'The optimizer stopped before the end of the budget.'
    """

    __module__ = "psoframe"

    x: Array
    fun: Any
    nfev: int
    success: bool
    message: str
    feasible: bool
    history: dict[str, Any] = field(default_factory=dict, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of the first release have no history.
        vars(self).update({"history": {"nfev": np.empty(0, int), "fun": np.empty(0)}} | state)


def result_of(run: Run, ending: str) -> Result:
    """Return the `Result` of a run so far. `ending` says why the run ended, or is "running"."""
    best, problem = run.best, run.problem
    if isinstance(best, ParetoArchive):
        x, fun, failure = best.x, best.value, ""
        if not len(x):
            unknown = np.full(problem.dim, np.nan), np.full(problem.objectives, np.inf)
            point, losses = best.least_violating or unknown
            x, fun = point[None].copy(), to_value(losses[None], problem.maximize)
            failure = _failure(best.least_violating is not None, losses[0], best.violation, ending)
        history = {"nfev": np.empty(0, int), "fun": np.empty(0)}
    else:
        x, fun = np.full(problem.dim, np.nan) if best.x is None else best.x.copy(), best.value
        failure = _failure(best.x is not None, best.loss, best.violation, ending)
        if not failure and best.loss == -math.inf:
            failure = f"The best value is not finite: the objective returned {best.value}."
        trace = best.trace()
        values = to_value(trace["loss"].copy(), problem.maximize)
        history = {"nfev": trace["evaluation"].copy(), "fun": values}
    message = failure or _ENDINGS[ending]
    return Result(x, fun, run.evaluations, not failure, message, best.feasible, history)


def _failure(has_point: bool, loss: float, violation: float, ending: str) -> str:
    """Return why a run has no result, or "" if it has one."""
    if not has_point:
        no_point = "The optimizer proposed no point inside the bounds."
        return _ENDINGS[ending] if ending == "interrupted" else no_point
    if not is_informative(loss, violation):
        return "The objective never returned a finite value: it was inf or NaN at every point."
    if violation > 0:
        return f"No feasible point was found; the least violation is {violation:g}."
    return ""
