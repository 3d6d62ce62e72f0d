"""The classic test functions.

Most have their optimum at the centre of the box, which flatters an optimizer that is drawn to the
centre. The wrapper `shifted` moves the optimum. In the formulas, D is the dimension.
"""

import numpy as np

from psoframe import InputError, Problem
from psoframe_problems.box import Array, Bounds, on_diagonal, pairs


def sphere(dim: int, bounds: Bounds = (-100.0, 100.0)) -> Problem:
    """The sum of squares. The minimum is 0, at the origin."""
    return on_diagonal(lambda x: np.einsum("ij,ij->i", x, x), bounds, dim, at=0.0)


def rastrigin(dim: int, bounds: Bounds = (-5.12, 5.12)) -> Problem:
    """A bowl with a regular grid of local minima. The minimum is 0, at the origin.

    sum(x^2 - 10 cos(2 pi x) + 10)
    """

    def function(x: Array) -> Array:
        return (x * x + 10 * (1 - np.cos(2 * np.pi * x))).sum(axis=1)

    return on_diagonal(function, bounds, dim, at=0.0)


def rosenbrock(dim: int, bounds: Bounds = (-30.0, 30.0)) -> Problem:
    """A narrow, curved valley. The minimum is 0, at (1, ..., 1).

    sum(100 (x[i+1] - x[i]^2)^2 + (x[i] - 1)^2)
    """
    if len(pairs(bounds, dim)) < 2:
        raise InputError("Rosenbrock's function needs at least 2 dimensions.")

    def function(x: Array) -> Array:
        head, tail = x[:, :-1], x[:, 1:]
        return (100 * (tail - head * head) ** 2 + (head - 1) ** 2).sum(axis=1)

    return on_diagonal(function, bounds, dim, at=1.0)


def griewank(dim: int, bounds: Bounds = (-600.0, 600.0)) -> Problem:
    """A wide bowl with fine ripples. The minimum is 0, at the origin.

    sum(x^2) / 4000 - prod(cos(x[i] / sqrt(i))) + 1
    """

    def function(x: Array) -> Array:
        ripples = np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(axis=1)
        return (x * x).sum(axis=1) / 4000 + (1 - ripples)

    return on_diagonal(function, bounds, dim, at=0.0)


def ackley(dim: int, bounds: Bounds = (-32.0, 32.0)) -> Problem:
    """A rippled plain with one deep funnel. The minimum is 0, at the origin.

    -20 exp(-0.2 sqrt(mean(x^2))) - exp(mean(cos(2 pi x))) + 20 + e
    """

    def function(x: Array) -> Array:
        # Written with expm1, the formula is exactly 0 at the origin and accurate near it.
        funnel = -20 * np.expm1(-0.2 * np.sqrt((x * x).mean(axis=1)))
        return funnel - np.e * np.expm1(np.cos(2 * np.pi * x).mean(axis=1) - 1)

    return on_diagonal(function, bounds, dim, at=0.0)


def levy_montalvo(dim: int, bounds: Bounds = (-5.0, 5.0)) -> Problem:
    """Levy and Montalvo's second function, a rippled bowl. The minimum is 0, at (1, ..., 1).

    0.1 (sin^2(3 pi x[1]) + sum((x[i] - 1)^2 (1 + sin^2(3 pi x[i+1])))
    + (x[D] - 1)^2 (1 + sin^2(2 pi x[D])))
    """

    def function(x: Array) -> Array:
        # The squared sines have period 1. Using x - 1 makes them exactly 0 at the solution.
        z = x - 1
        ripples = np.sin(3 * np.pi * z) ** 2
        middle = (z[:, :-1] ** 2 * (1 + ripples[:, 1:])).sum(axis=1)
        last = z[:, -1] ** 2 * (1 + np.sin(2 * np.pi * z[:, -1]) ** 2)
        return 0.1 * (ripples[:, 0] + middle + last)

    return on_diagonal(function, bounds, dim, at=1.0)


def sinusoidal(dim: int, bounds: Bounds = (0.0, np.pi)) -> Problem:
    """Products of sines, nearly flat in many dimensions. The minimum is -3.5, at x[i] = 2 pi / 3.

    -2.5 prod(sin(x - pi / 6)) - prod(sin(5 (x - pi / 6)))
    """

    def function(x: Array) -> Array:
        z = x - np.pi / 6
        return -2.5 * np.sin(z).prod(axis=1) - np.sin(5 * z).prod(axis=1)

    return on_diagonal(function, bounds, dim, at=2 * np.pi / 3, optimum=-3.5)


def expanded_schaffer(dim: int, bounds: Bounds = (-100.0, 100.0)) -> Problem:
    """Schaffer's rings, summed over pairs of adjacent variables. The minimum is 0, at the origin.

    sum(0.5 + (sin^2(r) - 0.5) / (1 + 0.001 r^2)^2), with r^2 = x[i]^2 + x[i+1]^2.
    The last variable is paired with the first.
    """

    def function(x: Array) -> Array:
        r2 = x * x + np.roll(x * x, -1, axis=1)
        return (0.5 + (np.sin(np.sqrt(r2)) ** 2 - 0.5) / (1 + 0.001 * r2) ** 2).sum(axis=1)

    return on_diagonal(function, bounds, dim, at=0.0)


def alpine(dim: int, bounds: Bounds = (-10.0, 10.0)) -> Problem:
    """Sharp valleys between ridges. The minimum is 0, at the origin and at many other points.

    sum(abs(x sin(x) + 0.1 x)), which is 0 wherever each x[i] is 0 or has a sine of -0.1.
    """
    return on_diagonal(lambda x: np.abs(x * (np.sin(x) + 0.1)).sum(axis=1), bounds, dim, at=0.0)


def hyperellipsoid(dim: int, bounds: Bounds = (-5.12, 5.12)) -> Problem:
    """The "moved axis parallel hyper-ellipsoid". Despite the name, its minimum is 0 at the origin.

    sum(5 i x[i]^2)
    """

    def function(x: Array) -> Array:
        return (5 * np.arange(1, x.shape[1] + 1) * x * x).sum(axis=1)

    return on_diagonal(function, bounds, dim, at=0.0)


def schwefel(dim: int, bounds: Bounds = (-500.0, 500.0)) -> Problem:
    """Deep basins that lie far apart, with the best one near a corner of the box.

    -sum(x sin(sqrt(abs(x)))). The minimum is -418.9829 times the dimension, at x[i] = 420.9687.
    """
    box = pairs(bounds, dim)
    if any(low < -500 or high > 500 for low, high in box):
        raise InputError("the bounds must lie within (-500, 500): there are lower values beyond.")

    def function(x: Array) -> Array:
        return -(x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1)

    optimum = -418.9828872724338 * len(box)
    return on_diagonal(function, bounds, dim, at=420.968746359982, optimum=optimum, tags={})
