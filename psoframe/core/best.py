"""Keeps the best point of a run, and records each improvement in the run's trace."""

import math
from collections.abc import Sequence

import numpy as np

from psoframe.core.problem import Problem
from psoframe.core.search import is_informative
from psoframe.core.sense import to_loss, to_value
from psoframe.core.task import Array
from psoframe.core.trace import ERROR_TARGETS, THIN_ABOVE, Recorder, Trace


class BestPoint:
    """The best point so far: the one with the least violation, and then with the least loss.

    A `Run` hands every evaluated batch to this object, and does not itself know what "best" means.

    Args:
        targets: The trace keeps the exact evaluation at which each is first reached. They are
            errors, or values if the problem's optimum is unknown.
        thin_above: The number of improvements above which the trace is thinned.
        marks: Further counts of evaluations at which the trace keeps the exact best loss.

    Attributes:
        x: The best point, or None before any point inside the bounds is evaluated.
        loss, violation: The loss and the total constraint violation at `x`.
    """

    def __init__(
        self,
        problem: Problem,
        budget: int,
        targets: Sequence[float] = (),
        thin_above: int = THIN_ABOVE,
        marks: Sequence[int] = (),
    ) -> None:
        self.x: Array | None = None
        self.loss = self.violation = np.inf
        self._maximize = maximize = problem.maximize
        if problem.optimum is None:
            offset, levels = 0.0, [to_loss(target, maximize) for target in targets]
        else:
            offset, levels = to_loss(problem.optimum, maximize), [*ERROR_TARGETS, *targets]
        self._recorder = Recorder(budget, offset, levels, thin_above, marks)

    @property
    def value(self) -> float:
        """The objective's value at `x`."""
        return to_value(self.loss, self._maximize)

    @property
    def feasible(self) -> bool:
        """Whether `x` meets the constraints."""
        return self.violation == 0

    def trace(self) -> Trace:
        """Return the improvements so far."""
        return self._recorder.finish()

    def start_at(self, point: Array, violation: float) -> None:
        """Take the first evaluated point, so that `x` is a point even if every evaluation fails."""
        self.x, self.violation = point.copy(), violation

    def add(
        self, points: Array, losses: Array, violations: Array | None, spent: int, seconds: float
    ) -> None:
        """Take an evaluated batch.

        Args:
            losses: One for each point, with inf in place of NaN.
            violations: One for each point, or None if the problem has no constraints.
            spent: The number of evaluations before this batch.
            seconds: The time since the run began.
        """
        if violations is None:
            index, violation = int(losses.argmin()), 0.0
            if not losses.item(index) < self.loss:
                return
        else:
            # A failed evaluation gets a violation of NaN, which sorts last.
            violations = np.where(is_informative(losses, violations), violations, np.nan)
            index = int(np.lexsort((losses, violations))[0])
            violation = violations.item(index)
            if math.isnan(violation) or not self._is_beaten_by(violation, losses.item(index)):
                return
        self.x, self.loss, self.violation = points[index].copy(), losses.item(index), violation
        if violation == 0:
            feasible = losses if violations is None else np.where(violations == 0, losses, np.inf)
            self._recorder.add(spent, feasible[: index + 1].copy(), seconds)

    def _is_beaten_by(self, violation: float, loss: float) -> bool:
        failed = not is_informative(self.loss, self.violation)
        return failed or (violation, loss) < (self.violation, self.loss)
