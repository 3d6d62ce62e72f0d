"""The test functions of an optimizer's audit. Each takes rows of points, and is 0 at the origin."""

from collections.abc import Callable

import numpy as np

from psoframe.core.problem import Problem
from psoframe.core.task import Array

Rows = Callable[[Array], Array]
"""A vectorized objective: it maps `(n, dim)` points to `n` values."""

HALF_WIDTH = 5.0  # As in the box of the BBOB functions, [-5, 5].


def sphere(z: Array) -> Array:
    """Return the values of a plain bowl."""
    return (z * z).sum(axis=1)


def half_nan(z: Array) -> Array:
    """Return the values of the sphere, but NaN wherever the first coordinate is positive."""
    return np.where(z[:, 0] > 0, np.nan, sphere(z))


def rastrigin(z: Array) -> Array:
    """Return the values of Rastrigin's function, a bowl with many local minima."""
    return (z * z + 10 * (1 - np.cos(2 * np.pi * z))).sum(axis=1)


def cusp(z: Array) -> Array:
    """Return the values of a function that is not smooth at its minimum."""
    return np.abs(z).sum(axis=1) + np.abs(z).max(axis=1)


def ellipsoid(z: Array) -> Array:
    """Return the values of a narrow valley along the axes, with the condition number 1e6."""
    return (z * z) @ np.geomspace(1, 1e6, z.shape[1])


def cube(function: Rows, dim: int, centre: float = 0.0) -> Problem:
    """Return the problem of minimising `function` in a cube around (centre, ..., centre)."""
    return Problem(function, [(centre - HALF_WIDTH, centre + HALF_WIDTH)] * dim, vectorized=True)
