"""Draws a value near those of the best trials, for a parameter that is sampled on its own."""

import math

import numpy as np

from psoframe.core.task import Array

NEIGHBOURS = 12
"""The number of best trials that set a step's size and direction. Fewer would converge sooner."""

# These four balance refining the best value against looking elsewhere.
_REDRAW_SHARE = 0.1  # The share of draws that replace some coordinates with uniform values.
_STEP_SCALE = 0.5  # A typical step, as a share of the distance to a neighbour.
_LENGTH_SIGMA = 0.7  # The log-normal spread of step lengths: about a factor of 2 either way.
_NOISE_SHARE = 0.25  # The noise in a step, as a share of the farthest neighbour's distance.
# Neighbours closer than this share of the range count as equal. The noise is then a log-uniform
# share of the range, between these powers of ten.
_EQUAL_WITHIN = 1e-10
_FALLBACK_EXPONENTS = (-3, -0.5)
# Only the first of these steps is used. Drawing fewer would change the points that a seed gives.
_STEPS_DRAWN = 32


def nearby(rng: np.random.Generator, elite: list[list[float]], lower: Array, upper: Array) -> Array:
    """Return a point near `elite[0]`, or a uniform point of the box if `elite` is empty.

    `elite` holds the points of the best trials, best first.
    """
    dim = len(lower)
    uniform = lower + (upper - lower) * rng.random(dim)
    if not elite:
        return uniform
    points = np.array(elite)
    if rng.random() < _REDRAW_SHARE:
        redrawn = rng.random(dim) < 1 / dim
        redrawn[rng.integers(dim)] = True
        return np.where(redrawn, uniform, points[0])
    moved = points[0] + _STEP_SCALE * _step(rng, points[1:] - points[0], upper - lower)
    # Reflect at the bounds, because clipping alone would put many points on the same corner.
    return (2 * moved.clip(lower, upper) - moved).clip(lower, upper)


def _step(rng: np.random.Generator, offsets: Array, width: Array) -> Array:
    """Return a random combination of the `offsets` from the best point to its neighbours.

    Such steps shrink as the best trials converge, and follow a valley, without any stored state.
    """
    weights = rng.standard_normal((_STEPS_DRAWN, len(offsets)))
    mixes = weights @ offsets / math.sqrt(max(len(offsets), 1))
    # Without noise, a step could not move in a direction in which all the neighbours are equal.
    spread = np.abs(offsets).max(axis=0, initial=0)
    fallback = width * 10 ** rng.uniform(*_FALLBACK_EXPONENTS)
    noise = np.where(spread > _EQUAL_WITHIN * width, _NOISE_SHARE * spread, fallback)
    lengths = rng.lognormal(0, _LENGTH_SIGMA, (_STEPS_DRAWN, 1))
    return (lengths * (mixes + noise * rng.standard_normal(mixes.shape)))[0]
