"""One run: a variant yields points, and they are evaluated and counted against the budget."""

import math
from collections.abc import Callable
from contextlib import closing
from time import perf_counter
from typing import Any, Literal

import numpy as np

from psoframe.core.archive import ParetoArchive
from psoframe.core.best import BestPoint
from psoframe.core.constraints import violation, widened
from psoframe.core.handover import DirectLoop
from psoframe.core.kinds import Variant
from psoframe.core.measure import (
    Keep,
    Measure,
    Measured,
    Row,
    join,
    may_skip_constraints,
    measure,
    scattered,
)
from psoframe.core.problem import Problem, coordinates, nan_values
from psoframe.core.search import next_batch, scores, start, with_failed_rows
from psoframe.core.sense import to_loss
from psoframe.core.spread import SpreadRecorder
from psoframe.core.task import Array, Context, Task, Valued, inform, set_context

RESULTS_VERSION = 1
"""Raise this when a change to the host alters any run's result. Stored runs are then redone."""

Ending = Literal["budget", "returned", "stopped", "target", "time"]
"""Why a run ended. "returned" means that the variant stopped by itself."""


class _Ended(BaseException):
    """Ends a run. Its argument is the `Ending`."""


class Run:
    """Drives a variant on a problem, counts the evaluations, and hands each batch to `best`.

    Args:
        best: Keeps the result. By default it is a new `BestPoint`, or for several objectives a new
            `ParetoArchive`.
        measure: Evaluates a batch. `minimize` passes one that uses workers or a checkpoint.
        spread: Whether to record how far apart the variant's points lie.

    Attributes:
        evaluations: The number spent so far.
        outside: How many of them were points outside the bounds, which are not evaluated.
        seconds, objective_seconds: The run's wall time, and the part spent in the objective.
    """

    def __init__(
        self,
        problem: Problem,
        budget: int,
        best: BestPoint | ParetoArchive | None = None,
        measure: Measure = measure,
        spread: bool = False,
    ) -> None:
        self.problem, self.budget = problem, budget
        keeper = BestPoint if problem.objectives == 1 else ParetoArchive
        self.best: Any = best or keeper(problem, budget)
        self._has_point = False
        self.evaluations = self.outside = 0
        self.seconds = self.objective_seconds = 0.0
        self._measure, self._may_skip_constraints = measure, may_skip_constraints(problem)
        self._box = box = coordinates(problem)
        self.spread = SpreadRecorder(box.lower, box.upper, budget) if spread else None
        self._highest_lower, self._lowest_upper = float(box.lower.max()), float(box.upper.min())
        # The points of the current batch that are done, in case the batch is interrupted.
        self._finished: dict[int, Row] = {}
        self._last: Valued | None = None
        self._started = perf_counter()

    def spend(
        self,
        variant: Variant,
        rng: np.random.Generator,
        starts: Array | None = None,
        after_batch: Callable[["Run"], Ending | None] | None = None,
        expired: Callable[[], bool] | None = None,
        context: Context = "seeded",
    ) -> Ending:
        """Drive `variant` until the budget is spent or the run ends early, and return the reason.

        Args:
            starts: The points that the user suggests, in the user's coordinates.
            after_batch: Called after each batch. It ends the run by returning a reason.
            expired: Says whether the time is up. It is called after each point, or after each
                batch if the problem is vectorized.
        """
        box, spread = self._box, self.spread
        starts = None if starts is None else box.to_search(starts).clip(box.lower, box.upper)
        problem = self.problem
        kinds = {"categorical": problem.categorical, "log": problem.log, "log_steps": problem.steps}
        remaining = self.budget - self.evaluations
        count = problem.objectives
        task = Task(
            box.lower, box.upper, remaining, rng, box.steps, starts, objectives=count, **kinds
        )
        set_context(task, context)

        def keep_and_check_time(index: int, row: Row) -> None:
            self._finished[index] = row
            if expired is not None and expired():
                raise _Ended("time")

        def evaluate(batch: Array) -> Array:
            values = self._evaluate(batch[: self.budget - self.evaluations], keep)
            inform(task, len(values), self._last)
            if spread is not None and self.evaluations >= spread.due:
                spread.add(batch, self.evaluations)
            if after_batch is not None and (ending := after_batch(self)):
                raise _Ended(ending)
            if self.evaluations == self.budget:
                raise _Ended("budget")
            if expired is not None and expired():
                raise _Ended("time")
            return values

        keep = self._finished.__setitem__ if expired is None else keep_and_check_time
        self._started = perf_counter()
        try:
            with closing(start(variant, task)) as search:
                if isinstance(search, DirectLoop) and search.is_callable_here:
                    search.run(evaluate)
                else:
                    sent = None
                    while (batch := next_batch(search, sent, task)) is not None:
                        sent = evaluate(batch)
                return "returned"
        except _Ended as ended:
            return ended.args[0]
        finally:
            self.seconds = perf_counter() - self._started

    def count(self, points: Array, measured: Measured, first_inside: int | None = 0) -> Array:
        """Count evaluated points against the budget, and return the scores for the variant.

        Args:
            first_inside: The index of the first point inside the bounds, or None if there is none.
        """
        losses, violations = to_loss(measured.values, self.problem.maximize), None
        if losses.ndim == 2:
            losses = with_failed_rows(losses)
        elif math.isnan(losses.item(losses.argmin())):  # argmin finds a NaN faster than isnan does.
            losses[np.isnan(losses)] = np.inf
        if measured.inequalities is not None and measured.equalities is not None:
            violations = violation(*measured[1:], self.problem.tolerance)  # type: ignore[arg-type]
            self._last = self._for_variant(losses, measured.inequalities, measured.equalities)
        sent = losses if violations is None else scores(losses, violations)
        if violations is not None and self._may_skip_constraints:
            # A blocked point's whole violation is unknown. It must rank behind every allowed point,
            # or the search would settle just outside the constraint that blocks it.
            blocked = (losses.reshape(len(points), -1)[:, 0] == np.inf) & (violations > 0)
            below_one = violations.clip(max=1e300) / (1 + violations.clip(max=1e300))
            sent = scores(losses, np.where(blocked, 1 + violations, below_one))
            violations = np.where(blocked, np.inf, violations)
        if not self._has_point and first_inside is not None:
            self._has_point = True
            first_violation = 0.0 if violations is None else violations.item(first_inside)
            self.best.start_at(points[first_inside], first_violation)
        self.best.add(points, losses, violations, self.evaluations, perf_counter() - self._started)
        self.evaluations += len(points)
        return sent

    def _evaluate(self, batch: Array, keep: Keep) -> Array:
        """Evaluate and count a batch, and return the scores for the variant."""
        box = self._box
        points, inside = batch if box.plain else box.to_true(batch), None
        # A quick test first: if the batch's two extremes are within every variable's bounds, then
        # all its points are inside. A NaN fails this test, because argmin and argmax find it.
        low, high = batch.item(batch.argmin()), batch.item(batch.argmax())
        if not (self._highest_lower <= low and high <= self._lowest_upper):
            within = np.logical_and.reduce((batch >= box.lower) & (batch <= box.upper), axis=1)
            inside = None if within.all() else np.flatnonzero(within)
        began = perf_counter()
        try:
            if inside is None:
                measured = self._measure(self.problem, points, keep)
            else:  # A point outside the box never reaches the objective.
                self.outside += len(points) - len(inside)
                measured = scattered(self._measure_some(points[inside], keep), inside, len(points))
        except (KeyboardInterrupt, _Ended):
            if done := sorted(self._finished):
                rows = join(self._finished[index] for index in done)
                self.count(points[done if inside is None else inside[done]], rows)
            raise
        finally:
            self._finished.clear()
        self.objective_seconds += perf_counter() - began
        return self.count(points, measured, 0 if inside is None else next(iter(inside), None))

    def _measure_some(self, points: Array, keep: Keep) -> Measured:
        """Evaluate `points`. If there are none, return an empty batch with the usual columns."""
        if len(points):
            return self._measure(self.problem, points, keep)
        values = nan_values(self.problem, 0)
        if not self.problem.constrained:
            return Measured(values)
        if self._last is None:
            return Measured(values, np.empty((0, 1)), np.empty((0, 0)))
        return Measured(values, self._last.inequalities[:0], self._last.equalities[:0])

    def _for_variant(self, losses: Array, g: Array, h: Array) -> Valued:
        """Return `task.last` for a batch. It has no NaN, and never fewer columns than before."""
        if last := self._last:
            g, h = widened(g, last.inequalities.shape[1]), widened(h, last.equalities.shape[1])
        g, h = (np.nan_to_num(part, nan=np.inf, posinf=np.inf, neginf=-np.inf) for part in (g, h))
        return Valued(losses.copy(), g, h, self.problem.tolerance)
