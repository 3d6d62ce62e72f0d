"""Walls: what becomes of a particle that leaves the box."""

import numpy as np

from psoframe import Wall
from psoframe.swarm import Swarm, confine


def absorb() -> Wall:
    """Stop at the wall, and lose the velocity across it."""
    return lambda swarm: confine(swarm, bounce=0.0)


def clamp() -> Wall:
    """Stop at the wall, and keep the velocity."""
    return lambda swarm: confine(swarm, bounce=1.0)


def reflect() -> Wall:
    """Bounce off the wall like a ball, as often as the step is long."""

    def wall(swarm: Swarm) -> None:
        lower, upper = swarm.task.lower, swarm.task.upper
        rows, columns = np.nonzero(((swarm.x < lower) | (swarm.x > upper)) & (lower < upper))
        low, width = lower[columns], (upper - lower)[columns]
        # An unstable swarm gains speed at every bounce, until a step is no longer finite.
        with np.errstate(invalid="ignore", over="ignore"):
            bounces, rest = np.divmod(swarm.x[rows, columns] - low, width)
            turned = bounces % 2 == 1
        swarm.x[rows, columns] = low + np.where(turned, width - rest, np.nan_to_num(rest))
        # Past 2^52 widths a float no longer tells where in the box the particle lands.
        speed = np.where(np.abs(bounces) < 2.0**52, swarm.v[rows, columns], 0.0)
        swarm.v[rows, columns] = np.where(turned, -speed, speed)
        confine(swarm, 1.0)

    return wall


def invisible() -> Wall:
    """Fly on. A point outside the box gets no value, and still costs an evaluation."""
    return lambda swarm: None


def resample() -> Wall:
    """Draw a coordinate that has left the box afresh, uniformly, with no velocity."""

    def wall(swarm: Swarm) -> None:
        task = swarm.task
        rows, columns = np.nonzero((swarm.x < task.lower) | (swarm.x > task.upper))
        swarm.x[rows, columns] = task.rng.uniform(task.lower[columns], task.upper[columns])
        swarm.v[rows, columns] = 0.0

    return wall
