"""The first stage of `auto`: a swarm that a model steers."""

import dataclasses
from collections.abc import Generator
from contextlib import closing

import numpy as np

from psoframe import Task
from psoframe_variants.auto.guided_swarm import MOST_MODELLED, guided_swarm
from psoframe_variants.auto.sqp import is_solvable
from psoframe_variants.parts.series import Array, Series
from psoframe_variants.surrogate.gp_swarm import gp_swarm

_COSTLY_BUDGET = 2000
_COSTLY_BATCH = 4
_ON_FLOATS, _ON_GRID, _CONSTRAINED = 80, 250, 16


def is_costly(task: Task) -> bool:
    """A small budget is a sign of costly evaluations, which justify a millisecond or two each."""
    return task.budget <= _COSTLY_BUDGET and task.dim <= MOST_MODELLED


def opening(task: Task, series: Series) -> Generator[Array, Array, tuple[Array, Array]]:
    """Run it as a part of `series`, and return its points and their values."""
    costly = is_costly(task)
    # `gp_swarm` takes a variable's values to be the multiples of its step.
    shift = task.steps / 2 * costly
    moved = dataclasses.replace(task, lower=-shift, upper=1 - shift, starts=task.starts - shift)
    length = _ON_FLOATS + costly * np.mean(task.steps > 0) * (_ON_GRID - _ON_FLOATS)
    points, values = list[Array](), list[Array]()
    with closing(gp_swarm(moved, _COSTLY_BATCH) if costly else guided_swarm(task)) as swarm:
        while series.spent < (_CONSTRAINED if is_solvable(task) else length):
            points.append((swarm.send(values[-1]) if values else next(swarm)) + shift)
            values.append((yield points[-1]))
            series.record(points[-1], values[-1])
    return np.concatenate(points), np.concatenate(values)
