"""A task's floats, integers and categories, as rows of the unit cube."""

import math

import numpy as np
from numpy.typing import NDArray

from psoframe import Task
from psoframe_variants.parts.series import Array

_MOST_LISTED = 50_000
_MOST_KINDS, _MOST_BRANCHES = 16, 100
_ABSENT = -1.0


class MixedSpace:
    """Each value of a stepped variable has an equal cell of [0, 1], and lies at its middle.

    A log variable that has a step is a whole number's logarithm. In a start, NaN marks a variable
    that the point does not have, as in a conditional space.

    Attributes:
        levels: The number of each variable's values; 0 for a continuous one.
    """

    def __init__(self, task: Task) -> None:
        self._task, stepped = task, task.steps > 0
        self._step = np.where(stepped, task.steps, 1.0)
        self._logged, self._even = stepped & task.log, stepped & ~task.log
        first, last = (self._counts(end) for end in (task.lower, task.upper))
        self._first, self._last = np.ceil(first - 1e-9), np.floor(last + 1e-9)
        self._lower = np.where(self._even, (self._first - 0.5) * self._step, task.lower)
        upper = np.where(self._even, (self._last + 0.5) * self._step, task.upper)
        self._width = upper - self._lower
        self.levels = np.where(stepped, self._last - self._first + 1, self._width == 0)
        self.categorical = task.categorical & self._even
        self._switches: list[tuple[int, int, Array]] = []

    def unit(self, points: Array) -> Array:
        """The task's points in the cube, on their grid."""
        return (self._on_grid(points) - self._lower) / np.where(self._width > 0, self._width, 1)

    def points(self, unit: Array) -> Array:
        """The reverse."""
        points = self._on_grid(self._lower + self._width * unit)
        return points.clip(self._task.lower, self._task.upper)

    def on_grid(self, unit: Array) -> Array:
        """The nearest points of the grid."""
        return self.unit(self._lower + self._width * unit)

    def snapped(self, unit: Array) -> Array:
        """On the grid, and `masked`."""
        return self.masked(self.on_grid(unit))

    def masked(self, unit: Array) -> Array:
        """With NaN for the variables that the other values switch off."""
        unit = unit.copy()
        for variable, switch, off in self._switches:
            unit[np.isin(np.nan_to_num(unit[:, switch], nan=_ABSENT), off), variable] = np.nan
        return unit

    def learn_switches(self, unit: Array) -> None:
        """Find for each variable that some rows lack a stepped one whose value says when."""
        absent = np.isnan(unit)
        if not absent.any():
            return
        values, lacks = np.nan_to_num(unit, nan=_ABSENT), absent.sum(axis=0)
        # A trial that returned early may lack it too, so a switch need not explain every row.
        most, found = 0.7 * lacks, {}
        for switch in np.argsort(self.levels, kind="stable"):
            if not self.levels[switch]:
                continue
            kinds, kind, sizes = np.unique(values[:, switch], False, True, True)
            # Among many integers, some explain any absence by chance.
            few = _MOST_BRANCHES if self.categorical[switch] else _MOST_KINDS
            if len(kinds) > few or (self.levels[switch] > few and sizes.min() < 2):
                continue
            off = (kind == np.arange(len(kinds))[:, None]) @ absent.astype(float) == sizes[:, None]
            explained = sizes @ off
            for variable in np.flatnonzero((explained > most) & (lacks > lacks[switch])).tolist():
                most[variable] = explained[variable]
                found[variable] = (variable, int(switch), kinds[off[:, variable]])
        self._switches = sorted(found.values(), key=lambda rule: lacks[rule[0]])

    def unseen_branches(self, unit: Array) -> list[tuple[int, float]]:
        """Each category of a switch that no row has: the switch, and the value."""
        found = []
        for switch in sorted({rule[1] for rule in self._switches if self.categorical[rule[1]]}):
            count = int(self.levels[switch])
            seen = set(np.floor(unit[:, switch] * count).tolist())
            found += [(switch, (k + 0.5) / count) for k in range(count) if k not in seen]
        return found

    def everything(self) -> Array | None:
        """All points of a small grid."""
        if (
            not self.levels.all()
            or math.prod(self.levels.tolist()) > _MOST_LISTED
            or len(self.levels) > 32
        ):
            return None
        counts = np.indices(self.levels.astype(int).tolist()).reshape(len(self.levels), -1).T
        return self.unit(self._from_counts(self._first + counts))

    def features(self, unit: Array, known: Array) -> tuple[Array, NDArray[np.intp]]:
        """Columns whose squared distances suit each kind of variable, and each column's variable.

        Two categories are 1 apart, and so are a value and its absence. Numbers are in units of
        their range in `known`.
        """
        numeric = np.flatnonzero(~self.categorical)
        low, high = np.fmin.reduce(known[:, numeric]), np.fmax.reduce(known[:, numeric])
        span = np.where((self.levels[numeric] > 0) | ~(high > low), 1.0, high - low)
        columns = [np.nan_to_num((unit[:, numeric] - (low + high) / 2) / span)]
        optional = np.flatnonzero(np.isnan(known).any(axis=0))
        columns.append(np.isnan(unit[:, optional]) * math.sqrt(0.5))
        owners = [numeric, optional]
        for variable in np.flatnonzero(self.categorical):
            same = unit[:, variable, None] == np.unique(known[:, variable])
            columns += [same * math.sqrt(0.5), ~same.any(axis=1, keepdims=True) * math.sqrt(0.5)]
            owners.append(np.full(same.shape[1] + 1, variable))
        return np.hstack(columns), np.concatenate(owners)

    def _counts(self, points: Array) -> Array:
        return np.exp(points, out=points.copy(), where=self._logged) / self._step

    def _from_counts(self, counts: Array) -> Array:
        return np.log(values := counts * self._step, out=values, where=self._logged)

    def _on_grid(self, points: Array) -> Array:
        if not (stepped := self._even | self._logged).any():
            return points
        counts = np.rint(self._counts(points)).clip(self._first, self._last)
        return np.where(stepped, self._from_counts(counts), points)
