"""Samplers that draw each number independently."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

from psoframe import InputError, Sampler


def uniform(low: float = 0.0, high: float = 1.0) -> Sampler:
    """Uniform numbers from `low` to `high`."""
    if low > high:
        raise InputError(f"low ({low:g}) must not be above high ({high:g}).")
    if (low, high) == (0.0, 1.0):
        return lambda rng, shape: rng.random(shape)  # The same numbers as below, but faster.
    return lambda rng, shape: rng.uniform(low, high, shape)


def constant(value: float = 0.5) -> Sampler:
    """Always `value`, which makes the move deterministic."""
    return lambda rng, shape: np.full(shape, value)


def gaussian(mean: float = 0.0, sd: Annotated[float, Ge(0)] = 1.0) -> Sampler:
    """Normal numbers with the given mean and standard deviation."""
    return lambda rng, shape: rng.normal(mean, sd, shape)


def half_gaussian(sd: Annotated[float, Ge(0)] = 1.0) -> Sampler:
    """The magnitude of a normal number with mean 0: abs(N(0, sd^2)).

    Its mean is 0.798 sd, while the mean of `uniform` is 0.5. To get the same mean pull as `uniform`
    with sd = 1, multiply c1 and c2 by 0.627.

    Source: the reference method in "On the use of random variables in particle swarm
    optimizations: a comparative study of Gaussian and uniform distributions", section 4.
    """
    return lambda rng, shape: np.abs(rng.normal(0.0, sd, shape))


def cauchy(location: float = 0.0, scale: Annotated[float, Ge(0)] = 1.0) -> Sampler:
    """Cauchy numbers: half lie within `scale` of `location`, and a few very far away."""
    return lambda rng, shape: location + scale * rng.standard_cauchy(shape)


def levy(
    alpha: Annotated[float, Ge(0.3), Le(2)] = 1.5,
    location: float = 0.0,
    scale: Annotated[float, Ge(0)] = 1.0,
) -> Sampler:
    """The steps of a Levy flight: symmetric stable numbers, with heavier tails at a lower `alpha`.

    alpha = 1 is `cauchy`, and alpha = 2 is normal with variance 2 scale^2.

    Source: the exact method of Chambers, Mallows and Stuck (1976).
    """

    def sample(rng: np.random.Generator, shape: tuple[int, ...]) -> NDArray[np.float64]:
        angle = rng.uniform(-np.pi / 2, np.pi / 2, shape)
        stretch = np.cos((1 - alpha) * angle) / rng.standard_exponential(shape)
        stable = np.sin(alpha * angle) / np.cos(angle) ** (1 / alpha) * stretch ** (1 / alpha - 1)
        return location + scale * stable

    return sample
