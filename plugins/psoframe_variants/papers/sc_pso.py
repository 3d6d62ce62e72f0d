"""The swarm with randomly sampled control parameters."""

import math
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

from psoframe import Search
from psoframe.swarm import Move, Swarm, with_parts

Array = NDArray[np.float64]
# Above c1 = c2 = 2.017 no inertia is stable.
Coefficient = Annotated[float, Ge(0.01), Le(2)]

# The correction takes its values from g and the five best personal bests, as in the paper.
_DONORS = 6
# w is drawn from the middle half of its stable interval. This is our choice, not the paper's.
_INERTIA_RANGE = (0.25, 0.75)


@with_parts(size=20, without=("inertia", "c1", "c2"))
def sc_pso(
    swarm: Swarm,
    move: Move,
    c_range: tuple[Coefficient, Coefficient] = (0.5, 2.0),
    correction: Literal["any_dimension", "same_dimension"] = "any_dimension",
) -> Search:
    """A swarm that draws stable coefficients for each step, and then refines its best point.

    A step costs size + 4 + dim evaluations, and has three parts:

    1. The swarm moves. c1 and c2 are drawn uniformly from `c_range`. w is drawn from the middle
       half of the interval in which the swarm is mean-square stable.
    2. Four intermediate particles are evaluated, and the best may replace the global best g.
    3. Each coordinate of g in turn is redrawn between two values, and kept if that is better. The
       two values come from g and the five best personal bests.

    With `correction=any_dimension`, the two values come from two random dimensions. This favours
    an optimum whose coordinates are all equal. With `same_dimension`, they come from the dimension
    that is being corrected. The paper's text allows both readings, and is closer to the first.

    Source: Sun, Song and Chen (2019), doi 10.1155/2019/7478498. This is a reconstruction from a
    copy of the text that lacks the formulas. Our choices: `c_range`, the middle half, and the wall.
    We also store g as the best particle's personal best, so that it works with any topology.
    """
    rng = swarm.task.rng
    low, high = sorted(c_range)
    yield from swarm.evaluate()
    while True:
        c1, c2 = rng.uniform(low, high), rng.uniform(low, high)
        move.c1, move.c2 = c1, c2
        least, most = stable_inertia(c1, c2)
        move.inertia = least + (most - least) * rng.uniform(*_INERTIA_RANGE)
        move(swarm)
        yield from swarm.evaluate()
        yield from _try_as_global_best(swarm, intermediates(swarm.x))
        for d, value in enumerate(_corrections(swarm, correction == "same_dimension")):
            trial = swarm.best_x[swarm.leader].copy()
            trial[d] = value
            yield from _try_as_global_best(swarm, trial[None])


def stable_inertia(c1: float, c2: float) -> tuple[float, float]:
    """Return the interval of w in which a particle's mean and variance both converge."""
    m, variance = (c1 + c2) / 2, (c1 * c1 + c2 * c2) / 12  # of c1 r1 + c2 r2
    # The roots of 2 m w^2 - (m^2 - variance) w + (m^2 + variance - 2 m).
    b = m * m - variance
    root = math.sqrt(b * b - 8 * m * (m * m + variance - 2 * m))
    return (b - root) / (4 * m), (b + root) / (4 * m)


def intermediates(x: Array) -> Array:
    """Return the paper's four intermediate particles, computed for each dimension of `x`.

    They are the mean, the median, the extreme value of larger magnitude, and the other extreme.
    """
    ordered = np.sort(x, axis=0)
    low, high = ordered[0], ordered[-1]
    median = (ordered[(len(x) - 1) // 2] + ordered[len(x) // 2]) / 2
    extremes = np.where(np.abs(high) >= np.abs(low), [high, low], [low, high])
    # If all particles lie on a bound, rounding can put their mean just outside the box.
    return np.vstack([x.mean(axis=0).clip(low, high), median, extremes])


def _corrections(swarm: Swarm, same_dimension: bool) -> Array:
    """Return a new value for each coordinate of g, between those of two different donors."""
    task, rng = swarm.task, swarm.task.rng
    donors = swarm.best_x[swarm.best_values.argsort(kind="stable")[:_DONORS]]
    pairs = rng.random((len(donors), task.dim)).argsort(axis=0)[[0, -1]]
    columns = np.arange(task.dim) if same_dimension else rng.integers(task.dim, size=pairs.shape)
    a, b = donors[pairs, columns]
    return (a + rng.random(task.dim) * (b - a)).clip(task.lower, task.upper)


def _try_as_global_best(swarm: Swarm, points: Array) -> Search:
    """Evaluate `points`, and replace g with the best of them if that point is better."""
    values = yield from swarm.probe(points)
    best, leader = values.argmin(), swarm.leader
    if values[best] < swarm.best_values[leader]:
        swarm.best_x[leader], swarm.best_values[leader] = points[best], values[best]
