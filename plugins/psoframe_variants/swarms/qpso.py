"""The quantum-behaved swarm."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from psoframe import Search
from psoframe.swarm import Move, Swarm, with_parts

Contraction = Annotated[float, Ge(0)]


@with_parts(without=("inertia", "c1", "c2", "vmax", "draw"))
def qpso(swarm: Swarm, move: Move, start: Contraction = 1.0, end: Contraction = 0.5) -> Search:
    """The quantum-behaved swarm: no velocity, and a heavy-tailed draw around an attractor.

    x = r p + (1 - r) g +- b |m - x| ln(1 / u). Here p is a particle's personal best, g is that of
    its guide, and m is the mean of all personal bests. `sampler` draws r, and u is uniform. The
    contraction coefficient b goes linearly from `start` to `end` over the budget.

    Source: Sun, Feng and Xu (2004), with the mean best position of Sun, Xu and Feng (2004). Our
    choices: the size and the wall.
    """
    rng = swarm.task.rng
    while True:
        yield from swarm.evaluate()
        p, g = swarm.best_x, swarm.best_x[move.topology(swarm)]
        attractor = g + move.sampler(rng, p.shape) * (p - g)
        spread = (start + (end - start) * swarm.progress) * np.abs(p.mean(axis=0) - swarm.x)
        # ln(1 / u) with a random sign has the Laplace distribution.
        swarm.x[:] = attractor + spread * rng.laplace(size=p.shape)
        move.wall(swarm)
