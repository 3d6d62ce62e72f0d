"""The archive of `pareto_swarm`: the nondominated points, and how much each adds to the front."""

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import INFEASIBLE, Array

# Above this size, the points that add least are dropped, which bounds the time for a step.
_MAX_SIZE, _SIZE_AFTER_DROP = 2000, 1500
# The hypervolume's reference point lies this share of the front's range beyond its worst values.
_MARGIN = 0.1
# With more objectives than this, exact contributions are too slow, and distances stand in for them.
_MOST_EXACT_OBJECTIVES = 3


class Leaders:
    """Every nondominated point, filled up with the next best ranks while the front is small.

    Attributes:
        x, values: The points and their values. The nondominated points come first.
        scaled: The values, with the front running from 0 to 1.
        contributions: For each nondominated point, the hypervolume that it alone dominates.
    """

    def __init__(self, dim: int, objectives: int) -> None:
        self.x, self.values = np.empty((0, dim)), np.empty((0, objectives))
        self.scaled, self.contributions = self.values, np.empty(0)

    def add(self, x: Array, values: Array, least: int) -> Array:
        """Add a batch, and keep `least` points or more. Return each new point's contribution."""
        import moocore

        count, x, values = len(x), np.vstack([self.x, x]), np.vstack([self.values, values])
        # The second column lets one objective be handled like several.
        ranked = np.column_stack([values, values[:, 0]]) if values.shape[1] == 1 else values
        ranked = ranked.clip(-1e300, 1e300)
        is_front = moocore.is_nondominated(ranked)
        front = np.flatnonzero(is_front)
        ideal, span = ranked[front].min(axis=0), np.ptp(ranked[front], axis=0)
        with np.errstate(over="ignore"):
            scaled = ((ranked - ideal) / np.where(span > 0, span, 1)).clip(max=INFEASIBLE)
        contributions = _contributions(scaled[front])
        gains = np.zeros(len(x))
        gains[front] = contributions
        if len(front) > _MAX_SIZE:
            chosen = _after_drop(scaled[front])
            front, contributions = front[chosen], _contributions(scaled[front[chosen]])
        kept = front
        if len(front) < least:
            rest = np.flatnonzero(~is_front)[::-1]  # Of equal ranks, the newer point stays.
            order = moocore.pareto_rank(ranked[rest]).argsort(kind="stable") if rest.size else rest
            kept = np.append(front, rest[order[: least - len(front)]])
        self.x, self.values, self.scaled = x[kept], values[kept], scaled[kept]
        self.contributions = contributions
        return gains[len(gains) - count :]


def _contributions(front: Array) -> Array:
    """Return the hypervolume that each point of a scaled front adds, or a stand-in for it."""
    import moocore
    from scipy.spatial import KDTree

    objectives = front.shape[1]
    if len(front) < 2:
        return np.ones(len(front))
    if objectives <= _MOST_EXACT_OBJECTIVES:
        exact = moocore.hv_contributions(front, ref=np.full(objectives, 1 + _MARGIN))
        return np.fmax(exact, 0)  # With three objectives, rounding can make one negative.
    # A point's lead over a neighbour is the most by which it is better in any objective. The
    # stand-in is the square of its smallest lead.
    _, near = KDTree(front).query(front, min(len(front), 2 * objectives))
    return (front[near[:, 1:]] - front[:, None]).max(axis=2).min(axis=1) ** 2


def _after_drop(front: Array) -> NDArray[np.intp]:
    """Return the indices of the points to keep.

    Two close points both add little, but only one should go. So points are dropped in rounds.
    """
    kept = np.arange(len(front))
    while len(kept) > _SIZE_AFTER_DROP:
        kept = np.sort(kept[_contributions(front[kept]).argsort()[len(kept) // 16 :]])
    return kept
