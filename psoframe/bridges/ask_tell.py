"""Drives a variant's generator through an ask-and-tell interface."""

import math
from collections.abc import Sequence

import numpy as np

from psoframe.core.kinds import Variant
from psoframe.core.search import next_batch, start
from psoframe.core.task import Array, Task, Valued, inform, value_shape

Score = float | Array
"""What a variant is sent for one point. With several objectives, a float is used for each."""

DEFAULT_BUDGET = 200
"""The evaluations that a variant plans for if the user gives no budget: a long tuning study."""

# A run ends after this many batches in a row with nothing to evaluate. Without a limit, a variant
# that has left the box for good would hang the caller.
_MAX_IDLE_BATCHES = 1000
# A run has not stalled until this many batches in a row have failed to improve it. This protects
# a variant with large batches, for which a third of the run may be a single batch.
_MIN_STALE_BATCHES = 10


class AskTell:
    """One run of a variant. Points are numbered from 0, in the order that the variant yields them.

    The run depends on its task and on each point's value, but not on the order of the calls to
    `tell`. A new `AskTell` that is told the same values therefore reaches the same state. This is
    called *replay*, and it is how the bridges restore a run.

    Args:
        variant: The variant to run.
        task: The task to start the variant on.
        known: The values of the first `len(known)` points of `task.starts`. The first time that
            the variant yields such a point, it gets the known value without an evaluation.

    Attributes:
        waiting: The points of the current batch that still need a value, by number. It is empty
            once the run has ended. A point outside the box never waits, but gets `inf`.
    """

    def __init__(self, variant: Variant, task: Task, known: Sequence[Score] = ()) -> None:
        self.waiting: dict[int, Array] = {}
        self._task = task
        self._lower, self._upper = task.lower.copy(), task.upper.copy()
        self._initial_rng_state = _rng_state(task.rng)
        self._known = {x.tobytes(): value for x, value in zip(task.starts, known, strict=False)}
        self._sent = 0  # The number of values sent so far, and so the number of the batch's row 0.
        self._values = np.empty(0)
        self._details: dict[int, Sequence[float]] = {}  # By row of the current batch.
        self._best = math.inf
        self._improved_at = 0
        self._stale_batches = 0
        self._generator = start(variant, task)
        self._advance(None)

    @property
    def used_rng(self) -> bool:
        """Whether the variant has drawn from `task.rng`. If not, a restart would repeat the run."""
        return _rng_state(self._task.rng) != self._initial_rng_state

    @property
    def stalled(self) -> bool:
        """Whether the run is past its budget, and did not improve during its last third."""
        return (
            self._sent > self._task.budget
            and self._stale_batches >= _MIN_STALE_BATCHES
            and 3 * self._improved_at <= 2 * self._sent
        )

    def tell(self, number: int, value: Score, detail: Sequence[float] = ()) -> None:
        """Give a waiting point its value. After the last value of a batch, fetch the next batch.

        Args:
            number: The point's key in `waiting`.
            value: The score to send to the variant. Lower is better.
            detail: The point's losses followed by its constraint values, if it has constraints. The
                variant sees these on `task.last`.
        """
        if detail:
            self._details[number - self._sent] = detail
        del self.waiting[number]
        self._values[number - self._sent] = value
        if not self.waiting:
            self._advance(self._values)

    def close(self) -> None:
        """End the run, and let the variant clean up."""
        self.waiting = {}
        self._generator.close()

    def _advance(self, values: Array | None) -> None:
        """Send a batch's values, and go on until a point needs evaluating or the run ends."""
        for _ in range(_MAX_IDLE_BATCHES):
            if values is not None:
                self._record_batch(values)
                if self.stalled:
                    break
            batch = next_batch(self._generator, values, self._task)
            if batch is None:
                break
            values = self._open_batch(batch.copy())
            if self.waiting:
                return
        self.close()

    def _open_batch(self, batch: Array) -> Array:
        """Put the batch's new points in `waiting`, and return its values as far as known."""
        self._values = np.full(value_shape(self._task, len(batch)), np.inf)
        inside = ((batch >= self._lower) & (batch <= self._upper)).all(axis=1)
        for row in np.flatnonzero(inside).tolist():
            point = batch[row]
            if self._known and point.tobytes() in self._known:
                self._values[row] = self._known.pop(point.tobytes())
            else:
                self.waiting[self._sent + row] = point
        return self._values

    def _record_batch(self, values: Array) -> None:
        """Update `task.spent`, `task.last` and the counts behind `stalled` for a finished batch."""
        inform(self._task, len(values), self._pop_details(len(values)))
        self._sent += len(values)
        if values.ndim == 2:  # A front has no single best value, so such a run never stalls.
            return
        self._stale_batches += 1
        if (best := values[values.argmin()]) < self._best:
            self._best, self._improved_at, self._stale_batches = best, self._sent, 0

    def _pop_details(self, size: int) -> Valued | None:
        """Return the batch's `task.last`, or None if its constraints are absent or uneven."""
        details, self._details = self._details, {}
        widths = set(map(len, details.values()))
        if len(widths) != 1:
            return None
        rows = np.full((size, widths.pop()), np.inf)
        rows[list(details)] = list(details.values())
        return as_task_last(rows, self._task)


def as_task_last(rows: Array, task: Task) -> Valued:
    """Return `task.last` for rows that hold a point's losses, and then its constraint values."""
    losses = rows[:, : task.objectives].reshape(value_shape(task, len(rows)))
    return Valued(losses, rows[:, task.objectives :], equalities=rows[:, :0], tolerance=0.0)


def _rng_state(rng: np.random.Generator) -> tuple[object, int]:
    """Return a value that changes whenever `rng` draws a number or spawns a child generator."""
    source = rng.bit_generator
    return source.state, getattr(source.seed_seq, "n_children_spawned", 0)
