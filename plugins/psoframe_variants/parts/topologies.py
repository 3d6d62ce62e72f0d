"""Topologies, which choose the guide whose personal best attracts each particle."""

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

    The length of a row is about the square root of the swarm's size. Each row continues into the
    next, so the lattice has no gap, whatever the size.
    """
    return _circulant(lambda size: [-1, 1, -math.isqrt(size), math.isqrt(size)])


def random_informants(count: Annotated[int, Ge(1), Le(1000)] = 3) -> Topology:
    """Each particle informs itself and `count` random others, and follows its best informant.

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
        informant_rank = rank.copy()
        np.minimum.at(informant_rank, informed.ravel(), rank.repeat(count))
        return order[informant_rank]

    return guides


def _circulant(offsets: Callable[[int], list[int]]) -> Topology:
    """Return the topology in which particle i follows the best of i and i + offsets, mod size."""

    @functools.cache
    def neighbours(size: int) -> Indices:
        return (np.arange(size)[:, None] + [0, *offsets(size)]) % size

    def guides(swarm: Swarm) -> Indices:
        candidates = neighbours(swarm.size)
        return candidates[np.arange(swarm.size), swarm.best_values[candidates].argmin(axis=1)]

    return guides
