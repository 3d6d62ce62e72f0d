"""One step of the canonical particle swarm, built from exchangeable parts."""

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
    """The rule that moves a swarm by one step: v = w v + c1 r1 (p - x) + c2 r2 (g - x); x += v.

    Here p is a particle's personal best, and g is the personal best of its guide. `move(swarm)`
    calls `accelerate` and then `advance`. A variant may call the two itself and change the
    velocities in between. It may also set any attribute between steps.

    Attributes:
        inertia: The weight w of the old velocity. It is a number, an array with one number for
            each particle, or a schedule: a function of the swarm that returns either.
        c1: The weight of the pull towards p, in the same forms as `inertia`.
        c2: The weight of the pull towards g, in the same forms as `inertia`.
        sampler: A function `(rng, shape)` that draws the random factors r1 and r2.
        topology: A function of the swarm that returns the index of each particle's guide.
        wall: A function of the swarm that handles the particles that have left the box.
        vmax: The largest speed along each variable, as a fraction of that variable's range.
            None means no limit.
        draw: With `"dimension"`, r1 and r2 are drawn for each coordinate. With `"particle"`,
            all coordinates of a particle share one r1 and one r2.

    Examples:
        With r1 = r2 = 0.5, the particle at 8 moves half way to its guide at 2.

        >>> import numpy as np
        >>> from psoframe import Task
        >>> from psoframe.swarm import Move, Swarm, confine
        >>> swarm = Swarm(Task([0], [10], 100, np.random.default_rng(1)), [[2], [8]])
        >>> move = Move(
        ...     inertia=0.7,
        ...     c1=1.0,
        ...     c2=1.0,
        ...     sampler=lambda rng, shape: np.full(shape, 0.5),
        ...     topology=lambda swarm: np.array([0, 0]),
        ...     wall=confine,
        ... )
        >>> move(swarm)
        >>> swarm.x.tolist()
        [[2.0], [5.0]]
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
        """Move `swarm` by one step, in place."""
        self.accelerate(swarm)
        self.advance(swarm)

    def accelerate(self, swarm: Swarm) -> None:
        """Update the velocities, and leave the positions as they are.

        Args:
            swarm: The swarm whose `v` is changed in place.

        Raises:
            InputError: If the topology or a schedule returns the wrong shape or type.
        """
        rng, x = swarm.task.rng, swarm.x
        shape = x.shape if self.draw == "dimension" else (len(x), 1)
        guides = np.asarray(self.topology(swarm))
        if guides.shape != shape[:1] or guides.dtype.kind not in "iu":
            raise ContractError(
                f"the topology {locate(self.topology)} must return {swarm.size} integers, the "
                f"index of each particle's guide, but returned {brief(guides)}."
            )
        w, c1, c2 = self.inertia, self.c1, self.c2
        # The common case of a float is tested here, which saves three calls on each step.
        arithmetic.update_velocities(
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
        """Limit the velocities to `vmax`, add them to the positions, and apply the wall.

        Args:
            swarm: The swarm whose `x` and `v` are changed in place.
        """
        if self.vmax is not None:
            limit = self.vmax * (swarm.task.upper - swarm.task.lower)
            np.maximum(swarm.v, -limit, out=swarm.v)
            np.minimum(swarm.v, limit, out=swarm.v)
        swarm.x += swarm.v
        self.wall(swarm)


def confine(swarm: Swarm, bounce: float = 0.0) -> None:
    """Move each coordinate that lies outside the box to the nearest bound.

    Args:
        swarm: The swarm whose `x` and `v` are changed in place.
        bounce: The factor for the velocity of each coordinate that was outside. 0 stops the
            coordinate, 1 keeps its velocity, and a negative factor sends it back.

    Examples:
        >>> import numpy as np
        >>> from psoframe import Task
        >>> from psoframe.swarm import Swarm, confine
        >>> task = Task([0, 0], [10, 10], 100, np.random.default_rng(1))
        >>> swarm = Swarm(task, x=[[12, 5]], v=[[4, 4]])
        >>> confine(swarm, bounce=-0.5)
        >>> swarm.x.tolist(), swarm.v.tolist()
        ([[10.0, 5.0]], [[-2.0, 4.0]])
    """
    arithmetic.confine(swarm.x, swarm.v, swarm.task.lower, swarm.task.upper, bounce)


def _coefficient(schedule: Schedule | float | Array, swarm: Swarm) -> float | Array:
    """Return this step's w, c1 or c2: a float, or a column with a row for each particle."""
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
