"""Presents stepped variables as integers, which is the form that libraries support."""

from typing import Any

import numpy as np

from psoframe import Task

# A bound within this share of a step of a grid value includes that value. This allows for
# rounding, as in 0.3 / 0.1 = 2.9999999999999996, and is far too small to add a real step.
_ROUNDING = 1e-9


class Grid:
    """Coordinates in which a stepped variable is divided by its step. Others are unchanged.

    Attributes:
        integer: Marks the stepped variables.
        lower, upper: The box in these coordinates. A stepped variable's bounds are integers.
    """

    def __init__(self, task: Task) -> None:
        self._task, self.integer = task, task.steps > 0
        self._unit = np.where(self.integer, task.steps, 1.0)
        first = np.ceil(task.lower / self._unit - _ROUNDING)
        last = np.floor(task.upper / self._unit + _ROUNDING)
        self.lower = np.where(self.integer, first, task.lower)
        self.upper = np.where(self.integer, last, task.upper)

    def counts(self, points: Any) -> Any:
        """Convert the task's points to grid coordinates, rounded and clipped to the box."""
        counted = np.where(self.integer, np.rint(points / self._unit), points)
        return counted.clip(self.lower, self.upper)

    def points(self, counts: Any) -> Any:
        """Convert grid coordinates to the task's points, clipped to the box."""
        return (np.asarray(counts, float) * self._unit).clip(self._task.lower, self._task.upper)
