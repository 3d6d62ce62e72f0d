"""A pure swarm that adapts its coordinate axes and its inertia."""

import functools
import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from psoframe import Search, Task
from psoframe.swarm import Swarm, scatter
from psoframe_variants.parts.series import Array
from psoframe_variants.parts.unit_cube import in_unit_cube, stay_inside
from psoframe_variants.swarms.restarts import restarts

# These constants were chosen by trial, on BBOB instances from 16 up.
_C1, _C2 = 1.3, 1.3
# The normal distribution of r1 and r2.
_R_MEAN, _R_SD = 0.5, 0.38
# Fractions of the swarm: the best, which serve as guides; the worst, which are replaced on each
# step; and those that draw r1 and r2 along the axes of the box.
_GUIDE_SHARE, _REPLACED_SHARE, _UNROTATED_SHARE = 0.15, 0.3, 0.15
# After each step, w changes by gain * (the fraction of particles that improved - target).
_INERTIA_GAIN, _TARGET_SUCCESS_RATE = 0.07, 0.35
_FIRST_INERTIA, _MAX_INERTIA = 0.5, 0.9
# The learning rate of the axes is this factor times size / dim^2, up to the maximum.
_AXES_RATE, _MAX_AXES_RATE = 0.6, 0.5
# Learning the axes costs dim^3 operations on each step, which is too slow in more dimensions.
_MAX_ROTATED_DIM = 100
# The default size is base + slope * dim. It is limited to a multiple of sqrt(budget), so that a
# small budget still allows enough steps.
_BASE_SIZE, _SIZE_PER_DIM, _MAX_SIZE = 10, 1.3, 60
_SIZE_PER_ROOT_BUDGET = 2 / 3
# Each restart multiplies the size by this factor.
_GROWTH = 1.5


def adaptive_pso(task: Task, size: Annotated[int, Ge(4), Le(100_000)] | None = None) -> Search:
    """A pure swarm that adapts its coordinate axes and its inertia, and restarts when it stalls.

    It uses no model and no gradient. Its rule is v = w v + c1 r1 (p - x) + c2 r2 (g - x), with
    five changes:

    - Most particles draw r1 and r2 along the principal axes of the personal bests, so the swarm
      can follow a rotated valley. Above 100 dimensions, all particles use the axes of the box.
    - r1 and r2 are Gaussian and sometimes negative, so the swarm does not collapse into a subspace.
    - g is a random one of the best few personal bests.
    - w rises while more than 35% of the particles improve in a step, and falls otherwise.
    - The worst 30% of the particles copy the positions and velocities of the best 30%. They keep
      their own personal bests.

    `size` is the number of particles, and by default follows from the dimension and the budget.
    Each restart increases it by half. See `restarts` for when a restart happens.

    Source: original to psoframe, and tuned on BBOB instances from 16 up. The last change follows
    Angeline (1998).
    """
    return in_unit_cube(functools.partial(_restarted, size=size), task)


def _restarted(task: Task, size: int | None) -> Search:
    if size is None:
        affordable = max(_BASE_SIZE, _SIZE_PER_ROOT_BUDGET * math.sqrt(task.budget))
        size = round(min(_BASE_SIZE + _SIZE_PER_DIM * task.dim, affordable, _MAX_SIZE))
    return restarts(task, functools.partial(_one_run, size=size), grow=_GROWTH)


def _one_run(task: Task, size: int) -> Search:
    rng, swarm = task.rng, scatter(task, size)
    x, v = swarm.x, swarm.v
    guide_count = max(round(_GUIDE_SHARE * size), 2)
    replaced_count = round(_REPLACED_SHARE * size)
    axes = _Axes(swarm) if task.dim <= _MAX_ROTATED_DIM else None
    w = _FIRST_INERTIA
    yield from swarm.evaluate()
    while True:
        guides = swarm.best_values.argsort(kind="stable")[rng.integers(guide_count, size=size)]
        offsets = np.array([swarm.best_x - x, swarm.best_x[guides] - x])
        r = rng.normal(_R_MEAN, _R_SD, offsets.shape)
        pulls = r * offsets
        if axes:
            basis = axes.update()
            unrotated = rng.random((size, 1)) < _UNROTATED_SHARE
            pulls = np.where(unrotated, pulls, (r * (offsets @ basis)) @ basis.T)
        v[:] = stay_inside(x, w * v + _C1 * pulls[0] + _C2 * pulls[1])
        x += v

        before = swarm.best_values.copy()
        yield from swarm.evaluate()
        success_rate = np.count_nonzero(swarm.best_values < before) / size
        w += _INERTIA_GAIN * (success_rate - _TARGET_SUCCESS_RATE)
        w = min(max(w, 0.0), _MAX_INERTIA)
        order = swarm.values.argsort(kind="stable")
        best, worst = order[:replaced_count], order[-replaced_count:]
        x[worst], v[worst] = x[best], v[best]


class _Axes:
    """The principal axes of a swarm's personal bests, averaged over its steps."""

    def __init__(self, swarm: Swarm) -> None:
        dim = swarm.task.dim
        self._swarm = swarm
        # Each step provides `size` points, and the matrix has dim^2 entries to learn.
        self._rate = min(_AXES_RATE * swarm.size / dim**2, _MAX_AXES_RATE)
        self._centre = swarm.x.mean(axis=0)
        self._shape = np.eye(dim) / dim

    def update(self) -> Array:
        """Add the current personal bests to the average, and return the axes as columns."""
        # Measure from the previous centre, so that the direction of travel becomes an axis.
        offsets = self._swarm.best_x - self._centre
        self._centre = self._swarm.best_x.mean(axis=0)
        moments = offsets.T @ offsets
        # Normalise the moments, or the wide swarm of the first steps would dominate the average.
        if total := moments.trace():
            self._shape += self._rate * (moments / total - self._shape)
        return np.linalg.eigh(self._shape).eigenvectors
