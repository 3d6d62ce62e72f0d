"""The canonical move, with its exchangeable parts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from psoframe.core.errors import ContractError, brief, locate
from psoframe.core.kinds import Sampler
from psoframe.core.task import Array
from psoframe.swarm import arithmetic
from psoframe.swarm.state import Schedule, Swarm, Topology, Wall


@dataclass
class Move:
    """v = w v + c1 r1 (p - x) + c2 r2 (g - x); x = x + v. Call it with a swarm to take a step.

    A variant may set any attribute between steps, or act between `accelerate` and `advance`.

    Attributes:
        inertia, c1, c2: Each a schedule, a number, or an array with one value a particle.
        sampler: The source of r1 and r2.
        topology: Picks each particle's g.
        wall: Deals with particles that have left the box.
        vmax: The limit on each component of v, as a share of the box's width.
        draw: One r for each `"dimension"` of a particle, or one for the whole `"particle"`.
    """

    __module__ = "psoframe.swarm"

    inertia: Schedule | float | Array
    c1: Schedule | float | Array
    c2: Schedule | float | Array
    sampler: Sampler
    topology: Topology
    wall: Wall
    vmax: float | None = None
    draw: Literal["dimension", "particle"] = "dimension"

    def __call__(self, swarm: Swarm) -> None:
        self.accelerate(swarm)
        self.advance(swarm)

    def accelerate(self, swarm: Swarm) -> None:
        """Update the velocities."""
        rng, x = swarm.task.rng, swarm.x
        shape = x.shape if self.draw == "dimension" else (len(x), 1)
        guides = np.asarray(self.topology(swarm))
        if guides.shape != shape[:1] or guides.dtype.kind not in "iu":
            raise ContractError(
                f"the topology {locate(self.topology)} must return {swarm.size} integers, the "
                f"index of each particle's guide, but returned {brief(guides)}."
            )
        w, c1, c2 = self.inertia, self.c1, self.c2
        arithmetic.pull(
            x,
            swarm.v,
            swarm.best_x,
            guides,
            float(w) if isinstance(w, float) else _coefficient(w, swarm),
            float(c1) if isinstance(c1, float) else _coefficient(c1, swarm),
            float(c2) if isinstance(c2, float) else _coefficient(c2, swarm),
            self.sampler(rng, shape),
            self.sampler(rng, shape),
        )

    def advance(self, swarm: Swarm) -> None:
        """Limit the velocities, add them to the positions, and apply the wall."""
        if self.vmax is not None:
            limit = self.vmax * (swarm.task.upper - swarm.task.lower)
            np.minimum(np.maximum(swarm.v, -limit, out=swarm.v), limit, out=swarm.v)
        swarm.x += swarm.v
        self.wall(swarm)


def confine(swarm: Swarm, bounce: float = 0.0) -> None:
    """Stop at the wall, and multiply the velocity of each coordinate that hit it by `bounce`."""
    arithmetic.confine(swarm.x, swarm.v, swarm.task.lower, swarm.task.upper, bounce)


def _coefficient(schedule: Schedule | float | Array, swarm: Swarm) -> float | Array:
    """One number, or a column with one for each particle."""
    value = schedule(swarm) if callable(schedule) else schedule
    if isinstance(value, float):
        return float(value)
    values = np.asarray(value)
    if values.dtype.kind in "fiu" and values.shape in ((), (swarm.size,), (swarm.size, 1)):
        return values.astype(float).reshape(-1, 1) if values.ndim else float(values)
    raise ContractError(
        f"the schedule {locate(schedule)} must return a number, or shape ({swarm.size},) with "
        f"one for each particle, but returned {brief(value)}."
    )
