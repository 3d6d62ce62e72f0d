"""Walls, which decide what happens to a particle that leaves the box."""

import numpy as np

from psoframe import Wall
from psoframe.swarm import Swarm, confine

# Beyond this many bounces, a float's 52 bits no longer tell where in the box a particle lands.
_MAX_BOUNCES = 2.0**52


def absorb() -> Wall:
    """Stop a coordinate at its bound, and set its velocity to zero."""
    return lambda swarm: confine(swarm, bounce=0.0)


def clamp() -> Wall:
    """Stop a coordinate at its bound, and keep its velocity."""
    return lambda swarm: confine(swarm, bounce=1.0)


def reflect() -> Wall:
    """Bounce off the bounds like a ball, several times if the step is long enough."""

    def wall(swarm: Swarm) -> None:
        lower, upper = swarm.task.lower, swarm.task.upper
        rows, columns = np.nonzero(((swarm.x < lower) | (swarm.x > upper)) & (lower < upper))
        low, width = lower[columns], (upper - lower)[columns]
        # An unstable swarm gains speed at every bounce, until a step is no longer finite.
        with np.errstate(invalid="ignore", over="ignore"):
            bounces, rest = np.divmod(swarm.x[rows, columns] - low, width)
            turned = bounces % 2 == 1
        swarm.x[rows, columns] = low + np.where(turned, width - rest, np.nan_to_num(rest))
        speed = np.where(np.abs(bounces) < _MAX_BOUNCES, swarm.v[rows, columns], 0.0)
        swarm.v[rows, columns] = np.where(turned, -speed, speed)
        confine(swarm, 1.0)

    return wall


def invisible() -> Wall:
    """Let particles leave the box. A point outside gets no value, but costs an evaluation."""
    return lambda swarm: None


def resample() -> Wall:
    """Give a coordinate that has left the box a new uniform value and zero velocity."""

    def wall(swarm: Swarm) -> None:
        task = swarm.task
        rows, columns = np.nonzero((swarm.x < task.lower) | (swarm.x > task.upper))
        swarm.x[rows, columns] = task.rng.uniform(task.lower[columns], task.upper[columns])
        swarm.v[rows, columns] = 0.0

    return wall
