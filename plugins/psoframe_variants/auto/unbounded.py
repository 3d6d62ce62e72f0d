"""Handles bounds such as (-1e3, 1e12), which often stand for "unbounded".

The optimum of such a variable is often near 1, where a uniform search would never look.
"""

import dataclasses
from collections.abc import Callable
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from psoframe import Search, Task
from psoframe_variants.parts.series import Array, Series

# A range is huge if its width is this many times its distance from 0, and at least this large.
_HUGE_WIDTH = 1e7
# A coordinate is small if its magnitude is at most this fraction of the range's width.
_SMALL_SHARE = 1e-4
# The search has up to three phases. Each of the first two gets at least a third of the budget.
_PHASES = 3


def at_any_scale(variant: Callable[[Task], Search], task: Task) -> Search:
    """Run `variant` with each huge range mapped by asinh, which gives every decade an equal share.

    If the best point has a large coordinate after a third of the budget, the bounds may be meant
    literally. The search then restarts from that point without the mapping. If some coordinates
    are still small after another third, it restarts once more with only those mapped.
    """
    width = task.upper - task.lower
    distance_from_zero = np.maximum(np.maximum(task.lower, -task.upper), 0)
    huge = (width >= _HUGE_WIDTH * np.maximum(distance_from_zero, 1)) & (task.steps == 0)
    if not huge.any():
        return variant(task)

    series = Series()

    def large() -> NDArray[np.bool]:
        return huge & (np.abs(series.x) > _SMALL_SHARE * width)

    def remaining_task() -> Task:
        left = max(task.budget - series.spent, 1)
        return dataclasses.replace(task, budget=left, starts=series.x[None])

    def first_phase_is_over(values: Array) -> bool:
        return _PHASES * series.spent > task.budget and any(large())

    def phases() -> Search:
        yield from series.run(_in_asinh(variant, task, huge), first_phase_is_over)
        end = series.spent + task.budget / _PHASES
        plain = variant(remaining_task())
        yield from series.run(plain, lambda _: series.spent > end and (huge & ~large()).any())
        yield from _in_asinh(variant, remaining_task(), huge & ~large())

    return phases()


def _in_asinh(variant: Callable[[Task], Search], task: Task, huge: NDArray[np.bool]) -> Search:
    """Run `variant` on asinh(x) for the variables that `huge` marks."""
    lower, upper, mapped_starts = (
        np.where(huge, np.arcsinh(x), x) for x in (task.lower, task.upper, task.starts)
    )
    inner = dataclasses.replace(task, lower=lower, upper=upper, starts=mapped_starts)
    starts = task.starts
    with closing(variant(inner)) as search:
        batch = next(search)
        while True:
            points = batch.copy()
            points[:, huge] = np.sinh(batch[:, huge]).clip(task.lower[huge], task.upper[huge])
            # Use the exact starts, since mapping there and back rounds them.
            points[: len(starts)] = starts[: len(points)]
            starts = starts[:0]
            values = yield points
            batch = search.send(values)
