"""Keeps a search on a grid from paying twice for the same point."""

import dataclasses
import math
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

import numpy as np

from psoframe import Search, Task
from psoframe_variants.auto.precision import differ
from psoframe_variants.parts.series import INFEASIBLE, Array
from psoframe_variants.parts.unit_cube import GRID_TOLERANCE

# The variant may ask for this many known points for each evaluation. Beyond that it is stuck, and
# new points are evaluated in their place. This also bounds the time for each evaluation.
_FREE_REPEATS = 2
# A new point is found by changing one variable at a time. After this many changes the
# neighbourhood is taken to be used up, and a uniformly random point is drawn.
_MAX_CHANGES = 8
# Before the search ends on a full grid, this many of the best points are tested for noise again.
_FINAL_RETESTS = 10
# To bound the memory, the remembered points have at most this many coordinates in all.
_MAX_REMEMBERED = 20_000_000


def without_repeats(variant: Callable[[Task], Search], task: Task) -> Search:
    """Run `variant`. If every variable is stepped, answer for known points from memory.

    The first feasible point that is repeated is evaluated all the same. If its value differs, the
    objective is noisy, and every later point is evaluated too. Otherwise the search ends once it
    has evaluated every point of the grid. `variant` must go on yielding until then.
    """
    is_stepped = ((task.steps > 0) | (task.log_steps > 0))[task.lower < task.upper]
    if not (is_stepped.size and is_stepped.all()):
        return variant(task)
    grid = _Grid(task)
    # The stages treat a log-scaled variable as evenly stepped, with its shortest step.
    steps = np.where(task.log_steps > 0, grid.shortest_log_steps, task.steps)
    inner = dataclasses.replace(task, steps=steps, log=None)  # type: ignore[arg-type]
    return _remembering(variant(inner), grid, task.rng)


def _remembering(search: Search, grid: "_Grid", rng: np.random.Generator) -> Search:
    known: dict[bytes, Any] = {}  # A value is a float, or for several objectives a list.
    is_noisy: bool | None = None  # Unknown until a point has been evaluated twice.
    repeats = 0
    with closing(search):
        points = next(search)
        while not is_noisy and len(known) * points.shape[1] < _MAX_REMEMBERED:
            cells = grid.cells(points)
            keys = [cell.tobytes() for cell in cells]
            batch: dict[bytes, Array] = {}
            retested = None
            for key, cell, point in zip(keys, cells, points, strict=True):
                if key not in known and key not in batch:
                    batch[key] = point
                elif is_noisy is None and retested is None and _is_feasible(known.get(key)):
                    batch[key], retested = point, (key, known[key])
                elif repeats < _FREE_REPEATS * len(known):
                    repeats += 1
                elif (new := grid.untried_near(cell, known, batch, rng)) is not None:
                    batch[new.tobytes()] = grid.point(new)
            if batch:
                values = yield np.array(list(batch.values()))
                known.update(zip(batch, values.tolist(), strict=True))
            if retested:
                is_noisy = _any_differ(known[retested[0]], retested[1])
            if not is_noisy and len(known) == grid.size:
                is_noisy = yield from _best_points_differ(grid, known)
                if not is_noisy:
                    return
            points = search.send(np.array([known[key] for key in keys]))
        while True:
            points = search.send((yield points))


def _best_points_differ(grid: "_Grid", known: dict[bytes, Any]) -> Generator[Array, Array, bool]:
    """Evaluate the best points again, and return whether any has another value.

    Noise with few levels, such as an accuracy, often passes a single test.
    """
    best = sorted(known, key=known.__getitem__)[:_FINAL_RETESTS]
    values = yield np.array([grid.point(np.frombuffer(key)) for key in best])
    return any(_any_differ(known[key], value) for key, value in zip(best, values, strict=True))


def _is_feasible(value: Any) -> bool:
    return value is not None and bool(np.max(value) < INFEASIBLE)


def _any_differ(first: Any, second: Any) -> bool:
    return any(map(differ, np.ravel(first), np.ravel(second)))


class _Grid:
    """Converts between a task's points and their cells. A cell counts each variable's steps from 0.

    Attributes:
        size: The number of cells.
    """

    def __init__(self, task: Task) -> None:
        self._task, self._log = task, task.log_steps > 0
        steps = task.steps + task.log_steps
        self._steps = np.where(steps > 0, steps, 1.0)
        self._first = np.ceil(self._counts(task.lower) - GRID_TOLERANCE)
        last = np.floor(self._counts(task.upper) + GRID_TOLERANCE)
        self._last = np.maximum(last, self._first)  # A fixed float may lie between two counts.
        self.size = math.prod(int(span) + 1 for span in self._last - self._first)
        self.shortest_log_steps = np.log1p(1 / np.maximum(self._last, 1))

    def cells(self, points: Array) -> Array:
        # Adding 0.0 turns -0.0 into 0.0, which has other bytes.
        return np.rint(self._counts(points)).clip(self._first, self._last) + 0.0

    def point(self, cell: Array) -> Array:
        values = cell * self._steps
        return np.log(values, out=values, where=self._log).clip(self._task.lower, self._task.upper)

    def untried_near(
        self,
        cell: Array,
        known: dict[bytes, Any],
        batch: dict[bytes, Array],
        rng: np.random.Generator,
    ) -> Array | None:
        """Return a cell that is in neither dict, near `cell` if possible; None if none is left."""
        if len(known) + sum(key not in known for key in batch) >= self.size:
            return None
        cell, spans, changes = cell.copy(), self._last - self._first + 1, 0
        while (key := cell.tobytes()) in known or key in batch:
            changes += 1
            if changes > _MAX_CHANGES:
                cell = self._first + np.floor(spans * rng.random(len(cell)))
                continue
            i = rng.integers(len(cell))
            move = rng.integers(spans[i]) if self._task.categorical[i] else rng.choice([-1, 1])
            cell[i] = self._first[i] + (cell[i] - self._first[i] + move) % spans[i]
        return cell

    def _counts(self, points: Array) -> Array:
        return np.exp(points, out=points.copy(), where=self._log) / self._steps
