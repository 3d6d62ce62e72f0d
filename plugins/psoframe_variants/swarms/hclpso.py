"""The heterogeneous comprehensive learning swarm."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Lt

from psoframe import InputError, Schedule, Search
from psoframe.swarm import Move, Swarm, with_parts
from psoframe_variants.swarms.clpso import pick_teachers

_MIN_EXPLORERS = 3  # A teacher is the better of two other particles.
_MAX_LEARNING_PROBABILITY = 0.25


@with_parts(
    without=("topology", "draw"),
    size=50,
    inertia="linear(0.99, 0.2)",
    c1="linear(2.5, 0.5)",
    c2="linear(0.5, 2.5)",
    vmax=0.2,
)
def hclpso(
    swarm: Swarm,
    move: Move,
    c: Schedule = "linear(3, 1.5)",  # type: ignore[assignment]
    explorers: Annotated[float, Gt(0), Lt(1)] = 0.3,
    gap: Annotated[int, Ge(0)] = 5,
) -> Search:
    """The heterogeneous comprehensive learning swarm, with one group to explore and one to exploit.

    Each particle follows an exemplar e, which is built as in `clpso`. The first particles, a share
    `explorers` of the swarm, take their exemplars from their own group alone, and move by
    v = w v + c r (e - x). The others take theirs from the whole swarm, and also follow the global
    best g: v = w v + c1 r1 (e - x) + c2 r2 (g - x). The learning probabilities rise from 0 to 0.25
    across the swarm. A particle chooses its exemplar again after more than `gap` steps in a row
    without improvement.

    Source: Lynn and Suganthan (2015), Swarm and Evolutionary Computation 24, 11-24. This is a
    reconstruction from the paper's constants. Our choices: all particles move at once, there is a
    wall as in `clpso`, and there are at least 3 explorers.
    """
    size, rng, columns = swarm.size, swarm.task.rng, np.arange(swarm.task.dim)
    if size <= _MIN_EXPLORERS:
        raise InputError(f"hclpso needs a size of at least {_MIN_EXPLORERS + 1}, not {size}.")
    group = min(max(round(explorers * size), _MIN_EXPLORERS), size - 1)
    explores = (np.arange(size) < group)[:, None]
    # 0.25 (e^(10 j) - 1) / (e^10 - 1), for j evenly from 0 to 1
    probabilities = _MAX_LEARNING_PROBABILITY * np.expm1(np.linspace(0, 10, size)) / np.expm1(10)
    teachers = np.empty(swarm.x.shape, dtype=np.intp)
    idle = np.full(size, gap + 1)
    yield from swarm.evaluate()
    while True:
        stale = np.flatnonzero(idle > gap)
        for learners, pool in ((stale[stale < group], group), (stale[stale >= group], size)):
            if learners.size:
                teachers[learners] = pick_teachers(swarm, learners, probabilities[learners], pool)
        idle[stale] = 0
        w, own, c1, c2 = (
            np.reshape(schedule(swarm) if callable(schedule) else schedule, (-1, 1))
            for schedule in (move.inertia, c, move.c1, move.c2)
        )
        r1, r2 = move.sampler(rng, swarm.x.shape), move.sampler(rng, swarm.x.shape)
        swarm.v *= w
        swarm.v += np.where(explores, own, c1) * r1 * (swarm.best_x[teachers, columns] - swarm.x)
        swarm.v += np.where(explores, 0.0, c2) * r2 * (swarm.best_x[swarm.leader] - swarm.x)
        move.advance(swarm)
        before = swarm.best_values.copy()
        yield from swarm.evaluate()
        idle = np.where(swarm.best_values < before, 0, idle + 1)
