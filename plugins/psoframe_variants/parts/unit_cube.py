"""Runs a search in the unit cube, where all variables have the same scale and none is fixed."""

import dataclasses
from collections.abc import Callable
from contextlib import closing

import numpy as np

from psoframe import Search, Task
from psoframe_variants.parts.series import Array

GRID_TOLERANCE = 1e-9
"""A bound within this many steps of a grid value includes that value, despite rounding errors."""


def in_unit_cube(variant: Callable[[Task], Search], task: Task) -> Search:
    """Run `variant` on the variables that are not fixed, each scaled to [0, 1].

    The variant must stay inside the cube, and must begin its first batch with its task's starts.
    """
    free = np.flatnonzero(task.upper > task.lower)
    if not free.size:
        while True:
            yield task.lower[None]
    lower, upper = task.lower[free], task.upper[free]
    width = upper - lower
    search = variant(
        dataclasses.replace(
            task,
            lower=np.zeros(len(free)),
            upper=np.ones(len(free)),
            steps=task.steps[free] / width,
            starts=(task.starts[:, free] - lower) / width,
            categorical=task.categorical[free],
            log=task.log[free],
        )
    )
    unit, starts = next(search), task.starts
    with closing(search):
        while True:
            points = moved = np.minimum(lower + width * unit, upper)
            if len(free) < task.dim:
                points = np.tile(task.lower, (len(unit), 1))
                points[:, free] = moved
            if len(starts):  # Use the exact starts, since scaling there and back rounds them.
                points[: len(starts)] = starts[: len(points)]
                starts = starts[:0]
            values = yield points
            unit = search.send(values)


def stay_inside(x: Array, v: Array) -> Array:
    """Return the velocities `v`, shortened where `x + v` would leave the cube.

    Such a coordinate goes half way to the bound. If particles stopped on the bound, they would all
    have the same value there, and nothing would pull them off it again.
    """
    target = x + v
    clipped = target.clip(0, 1)
    return np.where(clipped == target, v, (clipped - x) / 2)


def mirror(x: Array) -> Array:
    """Reflect points at the bounds until they lie in the cube. This favours no part of it."""
    return np.abs(x - 2 * np.rint(x / 2))


def latin_hypercube(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Return `shape[0]` points, with one in each of as many equal parts of every variable."""
    return (rng.random(shape).argsort(axis=0) + rng.random(shape)) / shape[0]
