"""The first stage of `auto`: a swarm that a model of the objective guides."""

import dataclasses
from collections.abc import Generator
from contextlib import closing

import numpy as np

from psoframe import Task
from psoframe_variants.auto.guided_swarm import MAX_MODELLED_DIM, guided_swarm
from psoframe_variants.auto.progress import Progress
from psoframe_variants.parts.series import Array, Samples
from psoframe_variants.surrogate.gp_swarm import gp_swarm

# A budget up to this suggests costly evaluations, which justify a millisecond or two of modelling.
_COSTLY_BUDGET = 2000
# The batch size of `gp_swarm`. Smaller batches learn faster, but leave parallel workers idle.
_COSTLY_BATCH = 4
# The length of the opening, in evaluations. Under constraints, SLSQP takes over early.
_LENGTH, _CONSTRAINED_LENGTH = 80, 16
# `gp_swarm` runs longer if some or all variables are stepped, since the descent cannot move those.
_MIXED_LENGTH, _GRID_LENGTH = 120, 250


def is_costly(task: Task) -> bool:
    """Return whether to spend time on models in order to save evaluations."""
    return task.budget <= _COSTLY_BUDGET and task.dim <= MAX_MODELLED_DIM


def opening(task: Task, progress: Progress) -> Generator[Array, Array, Samples]:
    """Run the opening swarm, record it in `progress`, and return its points and their values."""
    length = _LENGTH
    if is_costly(task):
        # `gp_swarm` expects a variable's values at the multiples of its step. In this task they
        # lie half a step further on (see `in_equal_cells`).
        shift = task.steps / 2
        moved = dataclasses.replace(task, lower=-shift, upper=1 - shift, starts=task.starts - shift)
        swarm = gp_swarm(moved, _COSTLY_BATCH)
        if task.steps.any():
            length = _GRID_LENGTH if task.steps.all() else _MIXED_LENGTH
    else:
        shift = np.zeros(task.dim)
        swarm = guided_swarm(task)
    points: list[Array] = []
    values: list[Array] = []
    with closing(swarm):
        # Whether there are constraints is known only after the first batch.
        while progress.spent < (_CONSTRAINED_LENGTH if progress.suits_sqp else length):
            batch = swarm.send(values[-1]) if values else next(swarm)
            points.append(batch + shift)
            values.append((yield points[-1]))
            progress.record(points[-1], values[-1])
    return Samples(np.concatenate(points), np.concatenate(values))
