"""SMPSO, the speed-constrained multi-objective swarm."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from psoframe import Search, Task, multi_objective
from psoframe_variants.parts.series import Array

_PULL_RANGE = (1.5, 2.5)  # of c1 and c2
_MUTATE_EVERY = 6  # Every sixth particle is mutated.
_DISTRIBUTION_INDEX = 20  # of the polynomial mutation


@multi_objective
def smpso(
    task: Task,
    size: Annotated[int, Ge(1), Le(100_000)] = 100,
    leaders: Annotated[int, Ge(2), Le(10_000)] = 100,
    w: float = 0.1,
) -> Search:
    """SMPSO, a swarm for several objectives with a limit on its speed and an archive of leaders.

    Each particle follows its own best point and a leader, which is the less crowded of two from an
    archive of nondominated points. The velocity is constricted, and limited to half of each range.
    A particle that hits a wall stops there and reverses. Every sixth particle is then mutated.

    A step at the speed limit leads from a wall exactly to the centre of the box. SMPSO therefore
    does far better on problems whose optimum lies at either place, as in the ZDT and DTLZ suites.

    Source: Nebro and others (2009), with the constants of their jMetalPy. As there, the
    constriction factor is negative if c1 + c2 > 4.
    """
    rng, lower, upper = task.rng, task.lower, task.upper
    x = rng.uniform(lower, upper, (size, task.dim))
    x[: len(task.starts)] = task.starts[:size]
    v, limit = np.zeros_like(x), (upper - lower) / 2
    values = (yield x).reshape(size, -1)
    best_x, best_values = x.copy(), values.copy()
    archive_x, archive_values = _updated(x[:0], values[:0], x, values, leaders)
    while True:
        crowding = _crowding_distances(archive_values)
        first = rng.integers(len(crowding), size=size)
        second = (first + rng.integers(1, max(len(crowding), 2), size)) % len(crowding)
        g = archive_x[np.where(crowding[first] >= crowding[second], first, second)]
        (r1, r2), (c1, c2) = rng.random((2, size, 1)), rng.uniform(*_PULL_RANGE, (2, size, 1))
        rho = (c1 + c2).clip(min=4)
        chi = np.where(rho > 4, 2 / (2 - rho - np.sqrt(rho**2 - 4 * rho)), 1)
        v = (chi * (w * v + c1 * r1 * (best_x - x) + c2 * r2 * (g - x))).clip(-limit, limit)
        moved = x + v
        x = moved.clip(lower, upper)
        v[x != moved] *= -1
        x[::_MUTATE_EVERY] = _mutated(rng, x[::_MUTATE_EVERY], lower, upper)
        values = (yield x).reshape(size, -1)
        # A particle keeps its best point only if that dominates the new one.
        replaced = ~((best_values <= values).all(axis=1) & (best_values < values).any(axis=1))
        best_x[replaced], best_values[replaced] = x[replaced], values[replaced]
        archive_x, archive_values = _updated(archive_x, archive_values, x, values, leaders)


def _updated(
    archive_x: Array, archive_values: Array, x: Array, values: Array, size: int
) -> tuple[Array, Array]:
    """Add the points to the archive one at a time. If it overflows, drop its most crowded point."""
    is_new = ~np.any(np.all(archive_values <= values[:, None], axis=2), axis=1)
    for point, value in zip(x[is_new], values[is_new], strict=True):
        if (archive_values <= value).all(axis=1).any():
            continue
        kept = ~(value <= archive_values).all(axis=1)
        archive_x = np.vstack([archive_x[kept], point])
        archive_values = np.vstack([archive_values[kept], value])
        if len(archive_x) > size:
            kept = np.arange(size + 1) != _crowding_distances(archive_values).argmin()
            archive_x, archive_values = archive_x[kept], archive_values[kept]
    return archive_x, archive_values


def _crowding_distances(front: Array) -> Array:
    """Return the sum over the objectives of the scaled gap between each point's two neighbours."""
    distances = np.zeros(len(front))
    for column in front.T:
        order = column.argsort(kind="stable")
        if len(order) > 2 and (span := column[order[-1]] - column[order[0]]) > 0:
            distances[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / span
        distances[order[[0, -1]]] = np.inf
    return distances


def _mutated(rng: np.random.Generator, x: Array, lower: Array, upper: Array) -> Array:
    """Apply Deb's bounded polynomial mutation to each variable, with the chance 1 / dim."""
    width, u, power = upper - lower, rng.random(x.shape), _DISTRIBUTION_INDEX + 1
    position = (x - lower) / np.where(width > 0, width, 1)
    down = (2 * u + (1 - 2 * u) * (1 - position) ** power) ** (1 / power) - 1
    up = 1 - (2 * (1 - u) + (2 * u - 1) * position**power) ** (1 / power)
    moved = (x + np.where(u <= 0.5, down, up) * width).clip(lower, upper)
    return np.where(rng.random(x.shape) < 1 / x.shape[1], moved, x)
