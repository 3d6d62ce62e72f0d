"""Records the spread of a run's points: how far apart they lie, at a few moments of the run."""

import math

import numpy as np
from numpy.typing import NDArray

from psoframe.core.task import Array

SPREAD = np.dtype([("evaluation", "<i8"), ("spread", "<f4")])
"""One sample: the points' root mean square distance from their mean, over the box's diagonal."""

Spread = NDArray[np.void]

# Both are judgements: enough for a smooth curve in the report, at little cost to a run.
_SAMPLES = 20
_FEWEST_POINTS, _MOST_POINTS = 10, 100


class SpreadRecorder:
    """Samples the spread after each twentieth of the budget.

    A sample uses one batch, or several in a row if they are small.

    Attributes:
        due: The number of evaluations from which `add` should be called again.
    """

    def __init__(self, lower: Array, upper: Array, budget: int) -> None:
        self.due = 0
        self._lower, self._upper, self._step = lower, upper, max(budget // _SAMPLES, 1)
        self._width = np.where(upper > lower, upper - lower, 1.0)
        self._free = max(int(np.count_nonzero(upper > lower)), 1)
        self._points: list[Array] = []
        self._samples: list[tuple[int, float]] = []

    def add(self, batch: Array, spent: int) -> None:
        """Take a batch. `spent` is the number of evaluations so far, including this batch."""
        self._points.append(np.minimum(np.maximum(batch[:_MOST_POINTS], self._lower), self._upper))
        if sum(map(len, self._points)) < _FEWEST_POINTS:
            return
        unit = self._points[0] if len(self._points) == 1 else np.concatenate(self._points)
        unit = (unit - unit[0]) / self._width
        unit -= np.add.reduce(unit) / len(unit)
        self._samples.append((spent, math.sqrt(np.vdot(unit, unit) / (len(unit) * self._free))))
        self._points, self.due = [], (spent // self._step + 1) * self._step

    def finish(self) -> Spread:
        """Return the samples so far."""
        return np.array(self._samples, SPREAD)
