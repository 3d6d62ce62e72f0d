"""Maps a task's floats, integers and categories to the unit cube, and to a model's features."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psoframe import Task
from psoframe_variants.parts.series import Array
from psoframe_variants.parts.unit_cube import GRID_TOLERANCE

# `all_points` lists a grid of up to this many points, which limits its time and memory.
_MAX_LISTED_POINTS = 50_000
# It needs an array axis for each variable, and NumPy limits the number of axes.
_MAX_LISTED_DIM = 32
# A switch may have this many values. With more, some would explain any absence by chance.
_MAX_INTEGER_VALUES, _MAX_CATEGORIES = 16, 100
# A switch must explain more than this fraction of a variable's absences. It need not explain all,
# since a trial that returned early may lack the variable too.
_MIN_EXPLAINED = 0.7
# Stands for NaN where values are compared. It lies outside the unit cube.
_ABSENT = -1.0
# Two one-hot rows differ in two columns, so with this height they are a distance of 1 apart.
_ONE_HOT = math.sqrt(0.5)


class _Condition(NamedTuple):
    """`variable` is absent whenever the variable `switch` has one of `off_values`."""

    variable: int
    switch: int
    off_values: Array


class MixedSpace:
    """Converts between a task's points and the unit cube, and learns the conditional variables.

    Each value of a stepped variable lies in the middle of an equal cell of [0, 1]. A variable that
    is both log and stepped is the logarithm of an integer, and its cells are not equal.

    In a conditional space, a point lacks some variables, and NaN marks them. A switch is a stepped
    variable whose value decides whether another variable is present. A branch is a set of points
    that have the same variables.

    A variable whose bounds are equal is held at that value. The task's starts may have other values
    of it, and the cube then covers those too, so that a model can learn from them.

    Attributes:
        held: Marks the variables that are held.
        float_share: The fraction of the variables that are continuous.
        levels: The number of values of each variable; 0 for a continuous variable.
        categorical: Marks the variables whose values have no order.
    """

    def __init__(self, task: Task) -> None:
        self.held, held_values = task.lower == task.upper, task.lower
        if self.held.any():
            seen = np.vstack([held_values, task.starts])
            lower = np.where(self.held, np.fmin.reduce(seen), task.lower)
            upper = np.where(self.held, np.fmax.reduce(seen), task.upper)
            task = dataclasses.replace(task, lower=lower, upper=upper)
        self._task, stepped = task, task.steps > 0
        self._step = np.where(stepped, task.steps, 1.0)
        self._logged, self._even = stepped & task.log, stepped & ~task.log
        first, last = (self._counts(end) for end in (task.lower, task.upper))
        self._first = np.ceil(first - GRID_TOLERANCE)
        self._last = np.floor(last + GRID_TOLERANCE)
        self._lower = np.where(self._even, (self._first - 0.5) * self._step, task.lower)
        upper = np.where(self._even, (self._last + 0.5) * self._step, task.upper)
        self._width = upper - self._lower
        self.levels = np.where(stepped, self._last - self._first + 1, self._width == 0)
        self.categorical = task.categorical & self._even
        self.float_share = float(np.mean(self.levels == 0))
        self._held_point = self.to_unit(held_values)
        self._conditions: list[_Condition] = []

    def holding(self, unit: Array) -> Array:
        """Return a copy of `unit` in which each held variable has its value."""
        return np.where(self.held, self._held_point, unit)

    def holds(self, unit: Array) -> NDArray[np.bool]:
        """Return whether each row of `unit` has the value of every held variable that it has."""
        differs = np.abs(unit - self._held_point)[:, self.held] > GRID_TOLERANCE
        return np.logical_and.reduce(~differs, axis=1)

    def to_unit(self, points: Array) -> Array:
        """Round the task's points to their grid, and map them to the cube."""
        return (self._round(points) - self._lower) / np.where(self._width > 0, self._width, 1)

    def from_unit(self, unit: Array) -> Array:
        """Map points of the cube to the task's box, and round them to their grid."""
        points = self._round(self._lower + self._width * unit)
        return points.clip(self._task.lower, self._task.upper)

    def on_grid(self, unit: Array) -> Array:
        """Round points of the cube to their grid."""
        return self.to_unit(self._lower + self._width * unit)

    def snapped(self, unit: Array) -> Array:
        """Apply `on_grid` and then `masked`."""
        return self.masked(self.on_grid(unit))

    def masked(self, unit: Array) -> Array:
        """Return a copy of `unit`, with NaN for each variable that is switched off."""
        unit = unit.copy()
        for variable, switch, off_values in self._conditions:
            is_off = np.isin(np.nan_to_num(unit[:, switch], nan=_ABSENT), off_values)
            unit[is_off, variable] = np.nan
        return unit

    def learn_switches(self, unit: Array) -> None:
        """For each variable that some rows lack, find the switch that best explains when."""
        absent = np.isnan(unit)
        if not absent.any():
            return
        settings, absences = np.nan_to_num(unit, nan=_ABSENT), absent.sum(axis=0)
        to_beat = _MIN_EXPLAINED * absences
        found = {}
        # Of two switches that explain as much, the one with fewer levels wins.
        for switch in np.argsort(self.levels, kind="stable").tolist():
            if not self.levels[switch]:
                continue
            values, value_of_row, counts = np.unique(
                settings[:, switch], return_inverse=True, return_counts=True
            )
            limit = _MAX_CATEGORIES if self.categorical[switch] else _MAX_INTEGER_VALUES
            if len(values) > limit or (self.levels[switch] > limit and counts.min() < 2):
                continue
            has_value = value_of_row == np.arange(len(values))[:, None]
            # off[k, j] is true if variable j is absent from every row that has the k-th value.
            off = has_value @ absent.astype(float) == counts[:, None]
            explained = counts @ off
            is_better = (explained > to_beat) & (absences > absences[switch])
            for variable in np.flatnonzero(is_better).tolist():
                to_beat[variable] = explained[variable]
                found[variable] = _Condition(variable, switch, values[off[:, variable]])
        # A switch is absent less often than its variables, so `masked` handles the switch first.
        self._conditions = sorted(found.values(), key=lambda rule: absences[rule.variable])

    def unseen_branches(self, unit: Array) -> list[tuple[int, float]]:
        """Return (switch, value) for each category of a switch that no row of `unit` has."""
        found = []
        switches = {rule.switch for rule in self._conditions if self.categorical[rule.switch]}
        for switch in sorted(switches - set(np.flatnonzero(self.held).tolist())):
            count = int(self.levels[switch])
            seen = set(np.floor(unit[:, switch] * count).tolist())
            found += [(switch, (k + 0.5) / count) for k in range(count) if k not in seen]
        return found

    def all_points(self) -> Array | None:
        """Return every point of the grid, or None if there are floats or too many points."""
        if not self.levels.all() or len(self.levels) > _MAX_LISTED_DIM:
            return None
        if math.prod(self.levels.tolist()) > _MAX_LISTED_POINTS:
            return None
        counts = np.indices(self.levels.astype(int).tolist()).reshape(len(self.levels), -1).T
        return self.to_unit(self._from_counts(self._first + counts))

    def features(self, unit: Array, known: Array) -> tuple[Array, NDArray[np.intp]]:
        """Return a model's features for the rows of `unit`, and the variable of each column.

        Two different categories are a distance of 1 apart. A variable that is sometimes absent gets
        an extra column that marks its absence. Floats are scaled to their range in `known`.
        """
        numeric = np.flatnonzero(~self.categorical)
        low, high = np.fmin.reduce(known[:, numeric]), np.fmax.reduce(known[:, numeric])
        span = np.where((self.levels[numeric] > 0) | ~(high > low), 1.0, high - low)
        columns = [np.nan_to_num((unit[:, numeric] - (low + high) / 2) / span)]
        optional = np.flatnonzero(np.isnan(known).any(axis=0))
        columns.append(np.isnan(unit[:, optional]) * _ONE_HOT)
        column_variables = [numeric, optional]
        for variable in np.flatnonzero(self.categorical):
            same = unit[:, variable, None] == np.unique(known[:, variable])
            unseen = ~same.any(axis=1, keepdims=True)
            columns += [same * _ONE_HOT, unseen * _ONE_HOT]
            column_variables.append(np.full(same.shape[1] + 1, variable))
        return np.hstack(columns), np.concatenate(column_variables)

    def _counts(self, points: Array) -> Array:
        """Return each variable's value as a multiple of its step."""
        return np.exp(points, out=points.copy(), where=self._logged) / self._step

    def _from_counts(self, counts: Array) -> Array:
        values = counts * self._step
        return np.log(values, out=values, where=self._logged)

    def _round(self, points: Array) -> Array:
        stepped = self._even | self._logged
        if not stepped.any():
            return points
        counts = np.rint(self._counts(points)).clip(self._first, self._last)
        return np.where(stepped, self._from_counts(counts), points)
