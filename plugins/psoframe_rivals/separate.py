"""Splits one evaluation into the separate objective and constraint functions that SciPy calls."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from psoframe import Task
from psoframe_rivals.isolation import WORST

# The number of recent points whose results are kept. A library may ask for the constraints of a
# whole population or gradient before it asks for the objective, so the cache must hold that many.
_CACHE_SIZE = 4096
# The places of the four arrays that `Separate._evaluate` returns.
_SCORE, _OBJECTIVE, _INEQUALITIES, _EQUALITIES = range(4)


class Separate:
    """The objective and the constraints as functions that share one evaluation for each point.

    Args:
        objective: The function that `from_loop` provides. Each call spends budget.
        task: The task, whose `last` holds the constraint values of the latest evaluation.
        first: A point to evaluate at once, to learn how many constraints there are.

    Attributes:
        constrained: Whether the problem has any constraints.
    """

    def __init__(self, objective: Callable[[Any], Any], task: Task, first: Any) -> None:
        self._objective, self._task = objective, task
        self._cached = functools.lru_cache(_CACHE_SIZE)(self._evaluate)
        self._sizes = [len(part) for part in self._cached(np.asarray(first, float).tobytes())]
        self.constrained = task.last is not None

    def score(self, x: Any) -> float:
        """Return the objective at a feasible point, and a worse value at any infeasible point."""
        return float(self._part(_SCORE, x)[0])

    def objective(self, x: Any) -> float:
        """Return the objective, whether or not the point is feasible."""
        return float(self._part(_OBJECTIVE, x)[0])

    def constraints(self, margin: float = 0.0) -> list[Any]:
        """Return SciPy's constraint objects, each tightened by `margin`.

        An equality becomes a band as wide as its tolerance.
        """
        from scipy.optimize import NonlinearConstraint

        assert self._task.last is not None
        tolerance = self._task.last.tolerance
        band = max(tolerance - margin, tolerance / 2)
        limits = {_INEQUALITIES: (-np.inf, -margin), _EQUALITIES: (-band, band)}
        return [
            NonlinearConstraint(functools.partial(self._part, kind), low, high)
            for kind, (low, high) in limits.items()
            if self._sizes[kind]
        ]

    def _part(self, kind: int, x: Any) -> Any:
        part = self._cached(np.asarray(x, float).tobytes())[kind]
        if len(part) != self._sizes[kind]:  # SciPy needs the same number of values every time.
            return np.full(self._sizes[kind], WORST)
        return part.copy()

    def _evaluate(self, x: bytes) -> list[Any]:
        """Return the score and, with constraints, the objective, inequalities and equalities."""
        score = [self._objective(np.frombuffer(x))]
        if (last := self._task.last) is None:
            return [np.array(score)]
        parts = (last.objective, last.inequalities[0], last.equalities[0])
        return [np.array(score), *(part.clip(-WORST, WORST) for part in parts)]
