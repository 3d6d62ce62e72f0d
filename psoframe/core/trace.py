"""A run's trace: the evaluations at which its best loss improved, kept in bounded memory."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from psoframe.core.task import Array

ERROR_TARGETS = 10.0 ** np.linspace(2, -8, 51)
"""COCO's 51 error targets, five per decade from 1e2 to 1e-8. AOCC and the ECDFs count them."""

TRACE = np.dtype([("evaluation", "<i8"), ("loss", "<f8"), ("seconds", "<f4")])
"""One improvement at a feasible point. `psoframe.core.sense` defines the loss."""

Trace = NDArray[np.void]

# About the number of rows that thinning keeps, so a shorter trace would gain nothing from it.
THIN_ABOVE = 128
# Pending losses are merged once they take about half a megabyte. Each batch's own overhead is
# counted as a few more losses.
_PENDING_VALUES, _BATCH_OVERHEAD = 65_536, 8


class Recorder:
    """Builds a trace from batches of losses.

    A trace with more than `thin_above` improvements is thinned. Thinning keeps the evaluation that
    first reaches each of `targets`, and the last improvement before each checkpoint, so both stay
    exact. A target is reached when `loss - offset <= target`. `marks` are further checkpoints.
    """

    def __init__(
        self,
        budget: int,
        offset: float,
        targets: Sequence[float],
        thin_above: int,
        marks: Sequence[int] = (),
    ) -> None:
        self._budget, self._marks = budget, np.array(marks, np.int64)
        self._offset = offset
        self._thin_above = thin_above
        self._targets = np.sort(targets)
        self._kept: Trace = np.empty(0, TRACE)
        self._pending: list[tuple[int, Array, float]] = []
        self._pending_values = 0

    def add(self, spent: int, losses: Array, seconds: float) -> None:
        """Take a batch of losses. `spent` is the number of evaluations before the batch."""
        # Finding the improvements is much faster for many batches at once, so it is put off.
        self._pending.append((spent, losses, seconds))
        self._pending_values += len(losses) + _BATCH_OVERHEAD
        if self._pending_values > _PENDING_VALUES:
            self._merge_pending()

    def finish(self) -> Trace:
        """Return the trace so far."""
        if self._pending:
            self._merge_pending()
        return self._kept

    def _merge_pending(self) -> None:
        spent, batches, seconds = zip(*self._pending, strict=True)
        self._pending, self._pending_values = [], 0
        losses = np.concatenate(batches)
        before = self._kept["loss"][-1:] if len(self._kept) else [np.inf]
        improved = np.flatnonzero(losses < np.minimum.accumulate(np.append(before, losses[:-1])))
        starts = np.cumsum([0, *map(len, batches)])
        batch = starts.searchsorted(improved, side="right") - 1
        new = np.empty(len(improved), TRACE)
        new["evaluation"] = np.take(spent, batch) + improved - starts[batch] + 1
        new["loss"] = losses[improved]
        new["seconds"] = np.take(seconds, batch)
        self._kept = np.concatenate([self._kept, new])
        if len(self._kept) > self._thin_above:
            self._kept = self._thin(self._kept)

    def _thin(self, trace: Trace) -> Trace:
        unreached = self._targets.searchsorted(trace["loss"] - self._offset)
        interval = np.union1d(checkpoints(self._budget), self._marks).searchsorted(
            trace["evaluation"]
        )
        keep = np.diff(unreached, prepend=-1) != 0
        keep |= np.diff(interval, append=-1) != 0
        return trace[keep]


@functools.lru_cache(maxsize=64)
def checkpoints(budget: int) -> NDArray[np.int64]:
    """Return the evaluation counts at which even a thinned trace is exact.

    There are 60 on a logarithmic scale and 20 on a linear one, so curves look smooth on both.
    """
    marks = np.append(np.geomspace(1, budget, 60), np.linspace(0, budget, 21)[1:])
    return np.unique(np.rint(marks).clip(1, budget).astype(np.int64))


def best_so_far(trace: Trace, evaluations: NDArray[np.int64]) -> Array:
    """Return the best loss after each count of evaluations; `inf` until a point is feasible."""
    losses = np.append(np.inf, trace["loss"])
    return losses[trace["evaluation"].searchsorted(evaluations, side="right")]


def time_to_reach(trace: Trace, offset: float, targets: Array, field: str = "evaluation") -> Array:
    """Return the evaluations (or `"seconds"`) taken to reach each target, or else `inf`."""
    first = (offset - trace["loss"]).searchsorted(-targets)
    return np.append(trace[field], np.inf)[first]


def aocc(trace: Trace, offset: float, budget: int, targets: Array = ERROR_TARGETS) -> float:
    """Return the area over the convergence curve (AOCC), from 0 to 1, where higher is better.

    It is the share of `targets` reached so far, averaged over every evaluation of the budget.
    """
    held_for = budget + 1 - time_to_reach(trace, offset, targets)
    return float(held_for.clip(min=0).mean() / budget)
