"""Keeps the nondominated points of a run with several objectives."""

import numpy as np
from numpy.typing import NDArray

from psoframe.core.pareto import nondominated, thinned
from psoframe.core.problem import Problem
from psoframe.core.search import is_informative
from psoframe.core.sense import to_value
from psoframe.core.task import Array
from psoframe.core.trace import TRACE, Trace, checkpoints

MAX_FRONT = {2: 10_000, 3: 5000, 4: 2000, 5: 1000}
"""By the number of objectives, the size above which a front is thinned to half of that size.

The time for a hypervolume grows steeply with the objectives, so the limit falls with them.
"""

# The history gains at most this many points at a checkpoint.
_MAX_NEW_IN_HISTORY = 500
# Filtering is much faster for many batches at once, so it is put off until they hold this many.
_MAX_PENDING = 2000


class ParetoArchive:
    """The nondominated set of all feasible evaluations. A `Run` uses it as it does a `BestPoint`.

    Args:
        with_history: Whether to record how the front grew, for `history`.

    Attributes:
        violation: The least constraint violation so far.
        least_violating: The point with that violation, and its losses, or None at first.
    """

    def __init__(self, problem: Problem, budget: int, with_history: bool = False) -> None:
        self.violation = np.inf
        self.least_violating: tuple[Array, Array] | None = None
        self._maximize, self._objectives = problem.maximize, problem.objectives
        # Each row holds an evaluation's number, its seconds, its losses and its point.
        self._rows = np.empty((0, 2 + problem.objectives + problem.dim))
        self._losses = slice(2, 2 + problem.objectives)
        self._pending: list[Array] = []
        self._pending_rows = 0
        self._marks: list[int] = checkpoints(budget).tolist()[::-1] if with_history else []
        self._history: list[Array] = []
        self._last_mark = 0

    @property
    def x(self) -> Array:
        """The nondominated points, one in each row, best in the first objective first."""
        return self._sorted()[:, self._losses.stop :]

    @property
    def value(self) -> Array:
        """The objectives' values at `x`."""
        return to_value(self._sorted()[:, self._losses], self._maximize)

    @property
    def feasible(self) -> bool:
        """Whether any point has met the constraints."""
        return self.violation == 0

    def trace(self) -> Trace:
        """Return an empty trace. A hypervolume needs a scale, so `history` takes its place."""
        return np.empty(0, TRACE)

    def history(self) -> Array:
        """Return the points that were nondominated at some checkpoint, or at the end.

        Each row holds the number of the evaluation, its time in seconds and its losses.
        """
        self._merge()
        return np.vstack([*self._history, self._since_last_mark()])

    def start_at(self, point: Array, violation: float) -> None:
        """Take the first evaluated point, so that there is one even if every evaluation fails."""
        self.least_violating = point.copy(), np.full(self._objectives, np.inf)
        self.violation = violation

    def add(
        self, points: Array, losses: Array, violations: Array | None, spent: int, seconds: float
    ) -> None:
        """Take an evaluated batch, as `BestPoint.add` does. A failed row of losses is all inf."""
        count, has_result = len(points), losses[:, 0] < np.inf
        if violations is not None:
            self._track_violation(points, losses, violations)
            has_result &= violations == 0
        numbers = spent + 1 + np.arange(count)
        rows = np.column_stack([numbers, np.full(count, seconds), losses, points])[has_result]
        while self._marks and self._marks[-1] <= spent + count:
            mark = self._marks.pop()
            self._pending.append(rows[rows[:, 0] <= mark])
            rows = rows[rows[:, 0] > mark]
            self._merge()
            self._history.append(self._since_last_mark())
            self._last_mark = mark
        self._pending.append(rows)
        self._pending_rows += count
        if self._pending_rows > _MAX_PENDING:
            self._merge()

    def _track_violation(self, points: Array, losses: Array, violations: Array) -> None:
        known = np.where(is_informative(losses[:, 0], violations), violations, np.inf)
        index = int(known.argmin())
        # The first point may have been feasible but failed. It then gives way to any other.
        has_failed = self.least_violating and not is_informative(
            self.least_violating[1][0], self.violation
        )
        if known[index] < (np.inf if has_failed else self.violation):
            self.violation = known.item(index)
            self.least_violating = points[index].copy(), losses[index].copy()

    def _merge(self) -> None:
        if self._pending:
            rows = np.vstack([self._rows, *self._pending])
            self._pending, self._pending_rows = [], 0
            rows = rows[nondominated(rows[:, self._losses])]
            if len(rows) > (limit := MAX_FRONT[self._objectives]):
                rows = rows[thinned(rows[:, self._losses], limit // 2)]
            self._rows = rows

    def _sorted(self) -> NDArray[np.float64]:
        self._merge()
        return self._rows[np.lexsort(self._rows[:, self._losses].T[::-1])]

    def _since_last_mark(self) -> Array:
        new = self._rows[self._rows[:, 0] > self._last_mark, : self._losses.stop]
        return new[thinned(new[:, self._losses], _MAX_NEW_IN_HISTORY)]
