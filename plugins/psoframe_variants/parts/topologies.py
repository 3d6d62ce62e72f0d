"""Topologies: whose personal best guides each particle."""

import functools
import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

from psoframe import Topology
from psoframe.swarm import Swarm

Indices = NDArray[np.intp]


def star() -> Topology:
    """Every particle follows the best of the whole swarm."""

    def guides(swarm: Swarm) -> Indices:
        leader = np.empty(len(swarm.x), dtype=np.intp)
        leader.fill(swarm.best_values.argmin())
        return leader

    return guides


def ring(reach: Annotated[int, Ge(1)] = 1) -> Topology:
    """Each particle follows the best of itself and `reach` neighbours on either side."""

    def offsets(size: int) -> list[int]:
        return [side * i for i in range(1, min(reach, size) + 1) for side in (-1, 1)]

    return _circulant(offsets)


def von_neumann() -> Topology:
    """Each particle follows the best of itself and its four neighbours on a torus.

    The rows are about the square root of the size long, and each runs on into the next, so that
    a swarm of any size has a lattice with no hole.
    """
    return _circulant(lambda size: [-1, 1, -math.isqrt(size), math.isqrt(size)])


def random_informants(count: Annotated[int, Ge(1), Le(1000)] = 3) -> Topology:
    """Each particle informs itself and `count` random others.

    The links are drawn again after each step that did not improve the global best, as in
    Clerc's standard PSO.
    """
    informed = np.empty((0, count), dtype=np.intp)
    record = math.inf

    def guides(swarm: Swarm) -> Indices:
        nonlocal informed, record
        best = swarm.best_values.min()
        if len(informed) != swarm.size or not best < record:
            informed = swarm.task.rng.integers(swarm.size, size=(swarm.size, count))
        record = best
        order = swarm.best_values.argsort(kind="stable")
        rank = order.argsort()
        best_heard = rank.copy()
        np.minimum.at(best_heard, informed.ravel(), rank.repeat(count))
        return order[best_heard]

    return guides


def _circulant(offsets: Callable[[int], list[int]]) -> Topology:
    """Particle i hears itself and the particles at i + offsets, around the swarm."""

    @functools.cache
    def neighbours(size: int) -> Indices:
        return (np.arange(size)[:, None] + [0, *offsets(size)]) % size

    def guides(swarm: Swarm) -> Indices:
        heard = neighbours(swarm.size)
        return heard[np.arange(swarm.size), swarm.best_values[heard].argmin(axis=1)]

    return guides
