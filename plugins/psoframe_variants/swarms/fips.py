"""The fully informed swarm."""

import math
from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt

from psoframe import Search
from psoframe.swarm import Move, Swarm, with_parts


@with_parts(without=("inertia", "c1", "c2", "topology", "draw"))
def fips(
    swarm: Swarm,
    move: Move,
    phi: Annotated[float, Gt(4)] = 4.1,
    neighbours: Literal["von_neumann", "ring"] = "von_neumann",
) -> Search:
    """The fully informed swarm: every neighbour pulls on a particle, not only the best one.

    v = chi (v + sum over the K neighbours of r (phi / K) (p_k - x)). p_k is a neighbour's personal
    best, and chi is the constriction factor for `phi`. A particle is not its own neighbour. All
    neighbours have the same weight, whatever their values.

    Source: Mendes, Kennedy and Neves (2004), IEEE Trans. Evol. Comput. 8(3), 204-210. Our choices:
    the size, the wall, and the lattice, which is that of the topology `von_neumann`.
    """
    chi = 2 / (phi - 2 + math.sqrt(phi * (phi - 4)))
    row = math.isqrt(swarm.size)
    offsets = [-1, 1] if neighbours == "ring" else [-1, 1, -row, row]
    neighbour_indices = (np.array(offsets)[:, None] + np.arange(swarm.size)) % swarm.size
    while True:
        yield from swarm.evaluate()
        for neighbour in neighbour_indices:
            r = move.sampler(swarm.task.rng, swarm.x.shape)
            swarm.v += phi / len(neighbour_indices) * r * (swarm.best_x[neighbour] - swarm.x)
        swarm.v *= chi
        move.advance(swarm)
