"""The swarm without velocities."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Lt

from psoframe import Search
from psoframe.swarm import Move, Swarm, with_parts


@with_parts(without=("inertia", "c1", "c2", "sampler", "vmax", "draw"))
def bare_bones(swarm: Swarm, move: Move, keep: Annotated[float, Ge(0), Lt(1)] = 0.0) -> Search:
    """The bare-bones swarm, which has no velocities and draws each position from a Gaussian.

    Each coordinate is drawn with mean (p + g) / 2 and standard deviation |p - g|, where p is the
    particle's personal best and g is that of its guide. With probability `keep`, the coordinate is
    copied from p instead. `keep=0.5` gives the paper's second, exploiting form.

    Source: Kennedy (2003), doi 10.1109/SIS.2003.1202251. Our choices: the size and the wall.
    """
    rng = swarm.task.rng
    while True:
        yield from swarm.evaluate()
        p, g = swarm.best_x, swarm.best_x[move.topology(swarm)]
        drawn = p + (g - p) / 2 + np.abs(p - g) * rng.standard_normal(p.shape)
        swarm.x[:] = np.where(rng.random(p.shape) < keep, p, drawn)
        move.wall(swarm)
