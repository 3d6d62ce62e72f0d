"""Builds a ZDT or DTLZ problem, whose front is where its last variables have one known value."""

from collections.abc import Callable

import numpy as np

from psoframe import Problem
from psoframe_problems.box import Array

_IGD_POINTS, _SOLUTION_POINTS = 2000, 20
# By title and number of objectives: the sample's positions and values, its range and hypervolume.
_FRONTS: dict[tuple[str, int], tuple[Array, Array, Array, float | None]] = {}


def with_true_front(
    function: Callable[[Array], Array],
    bounds: list[tuple[float, float]],
    positions: Callable[[], Array],
    at: float,
    tags: dict[str, str],
    optimum: float | None = None,
) -> Problem:
    """Return the problem, with a sample of its true front.

    Args:
        positions: Returns many rows of the first variables, which set the place on the front.
        at: The value of every other variable on the front.
        optimum: The front's hypervolume, if it is known exactly. With two objectives, the sample
            is dense enough to give it.
    """
    import moocore

    def points(first: Array, dim: int) -> Array:
        return np.pad(first, ((0, 0), (0, dim - first.shape[1])), constant_values=at)

    objectives = function(np.full((1, len(bounds)), float(at))).shape[1]
    if (key := (tags["title"], objectives)) not in _FRONTS:
        first = positions()
        values = function(points(first, objectives))
        kept = np.flatnonzero(moocore.is_nondominated(values))
        first, values = first[kept], values[kept]
        ends = np.array([values.min(axis=0), values.max(axis=0)])
        chosen, volume = np.linspace(0, len(kept) - 1, _IGD_POINTS).astype(int), None
        if objectives == 2:
            order = values[:, 0].argsort()
            scaled = (values[order] - ends[0]) / np.ptp(ends, axis=0)
            volume = float(moocore.hypervolume(scaled, ref=[1, 1]))
            # The positions crowd some parts of a front, so take the sample at even distances.
            along = scaled[:, 0] - scaled[:, 1]
            even = along.searchsorted(np.linspace(-1, 1, _IGD_POINTS))
            chosen = order[np.unique(even.clip(max=len(order) - 1))]
        _FRONTS[key] = first[chosen], values[chosen], ends, volume
    first, front, (ideal, nadir), volume = _FRONTS[key]
    return Problem(
        function,
        bounds,
        vectorized=True,
        objectives=objectives,
        front=front,
        ideal=ideal,
        nadir=nadir,
        optimum=volume if optimum is None else optimum,
        solution=points(first[:: len(first) // _SOLUTION_POINTS], len(bounds)),
        tags=tags,
    )
