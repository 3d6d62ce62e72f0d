"""Samplers that follow a chaotic map."""

import math

import numpy as np
from numpy.typing import NDArray

from psoframe import Sampler

Array = NDArray[np.float64]


def logistic() -> Sampler:
    """Chaotic numbers from the logistic map, z = 4 z (1 - z), with mean 1/2 and variance 1/8.

    Each element of the array follows its own orbit, and each draw advances every orbit by one step.

    Source: named in the paper on uniform design (see `pso_ud`), section 2. Our choices: an orbit
    starts from the map's stationary distribution. It restarts if rounding puts it on 0, 0.25, 0.5,
    0.75 or 1, because these lead to a fixed point.
    """
    orbits = np.empty(0)

    def sample(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        nonlocal orbits
        count = math.prod(shape)
        if count > len(orbits):
            # New orbits are set to the fixed point 0, so `advance` gives them a random start.
            orbits = np.pad(orbits, (0, count - len(orbits)))
        orbits[:count] = advance(orbits[:count], rng)
        return orbits[:count].reshape(shape).copy()

    return sample


def advance(z: Array, rng: np.random.Generator) -> Array:
    """Return the next value of each orbit, and restart those that would reach a fixed point."""
    z = 4 * z * (1 - z)
    while (stuck := np.flatnonzero(4 * z == np.rint(4 * z))).size:
        z[stuck] = np.sin(np.pi / 2 * rng.random(stuck.size)) ** 2
    return z
