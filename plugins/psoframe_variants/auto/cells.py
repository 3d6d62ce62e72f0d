"""Maps a task to the unit cube so that each value of a stepped variable gets an equal cell."""

import dataclasses
from collections.abc import Callable
from contextlib import closing

import numpy as np

from psoframe import Search, Task
from psoframe_variants.parts.unit_cube import GRID_TOLERANCE, in_unit_cube


def in_equal_cells(variant: Callable[[Task], Search], task: Task) -> Search:
    """Run `variant` as `in_unit_cube` does, with each stepped range half a step wider at both ends.

    Otherwise the first and last values would get only half a cell. In the cube, the values of a
    stepped variable lie at the odd multiples of half its step.
    """
    stepped = task.steps > 0
    if not stepped.any():
        return in_unit_cube(variant, task)
    step = np.where(stepped, task.steps, 1.0)
    first = np.ceil(task.lower / step - GRID_TOLERANCE)
    last = np.floor(task.upper / step + GRID_TOLERANCE)
    half = np.where(last > first, 0.5, 0.0)  # A variable with one value stays fixed.
    lower = np.where(stepped, (first - half) * step, task.lower)
    upper = np.where(stepped, (last + half) * step, task.upper)

    def clipped() -> Search:
        wider = dataclasses.replace(task, lower=lower, upper=upper)
        with closing(in_unit_cube(variant, wider)) as search:
            batch = next(search)
            while True:
                values = yield batch.clip(task.lower, task.upper)
                batch = search.send(values)

    return clipped()
