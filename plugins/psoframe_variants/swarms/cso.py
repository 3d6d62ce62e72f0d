"""The competitive swarm."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from psoframe import InputError, Search
from psoframe.swarm import Move, Swarm, with_parts


@with_parts(without=("inertia", "c1", "c2", "topology", "vmax", "draw"), size=100, wall="clamp")
def cso(swarm: Swarm, move: Move, phi: Annotated[float, Ge(0)] = 0.0) -> Search:
    """The competitive swarm: particles meet in random pairs, and the loser learns from the winner.

    v = r1 v + r2 (x_winner - x) + phi r3 (mean x - x). Winners stay where they are and are not
    evaluated again. Particles have no personal bests. The defaults suit up to about 100 dimensions.
    For 1,000 dimensions, use `size=500` and a `phi` of 0.1 to 0.15.

    Source: Cheng and Jin (2015), A Competitive Swarm Optimizer for Large Scale Optimization.
    """
    if swarm.size < 2:
        raise InputError(f"cso needs a size of at least 2, not {swarm.size}.")
    rng, x, v, pairs = swarm.task.rng, swarm.x, swarm.v, swarm.size // 2
    v[:] = 0.0
    yield from swarm.evaluate()
    while True:
        a, b = rng.permutation(swarm.size)[: 2 * pairs].reshape(2, pairs)
        winners, losers = np.where(swarm.values[a] <= swarm.values[b], (a, b), (b, a))
        r1, r2, r3 = (move.sampler(rng, (pairs, swarm.task.dim)) for _ in range(3))
        lost = x[losers]
        v[losers] = r1 * v[losers] + r2 * (x[winners] - lost) + phi * r3 * (x.mean(axis=0) - lost)
        x[losers] += v[losers]
        move.wall(swarm)
        swarm.values[losers] = yield from swarm.probe(x[losers])
