"""Sets of loss vectors: which are nondominated, and how a large set is thinned.

One row *dominates* another if it is no worse in any objective and better in at least one. A *front*
is a set of rows of which none dominates another. Throughout, lower is better.
"""

import numpy as np
from numpy.typing import NDArray

from psoframe.core.task import Array

Indices = NDArray[np.intp]

# `thinned` looks for its grid among cells from 2^0 down to 2^-50 of the front's range.
_FINEST_GRID, _BISECTIONS = 50.0, 10


def nondominated(losses: Array) -> Indices:
    """Return the indices of the nondominated rows, in order. Of equal rows, only one is kept."""
    import moocore

    if len(losses) < 2:
        return np.arange(len(losses))
    return np.flatnonzero(moocore.is_nondominated(losses))


def best_first(scores: Array) -> Indices:
    """Return the order of scores: by value, or by Pareto rank if each is a row. NaN is last."""
    if scores.ndim == 1:
        return scores.argsort(kind="stable")
    if len(scores) < 2:
        return np.arange(len(scores))
    import moocore

    ranks = moocore.pareto_rank(np.nan_to_num(scores, nan=np.inf).clip(-1e300, 1e300))
    return np.lexsort((ranks, np.isnan(scores[:, 0])))


def thinned(front: Array, size: int) -> Indices:
    """Return the indices of at most `size` evenly spread rows of a front, in order.

    A grid is laid over the front's range, as fine as `size` allows. Each cell keeps the row with
    the lowest sum of scaled losses. The best row in each objective is kept too. The units of the
    objectives therefore do not matter, and neither does their order.
    """
    if len(front) <= size:
        return np.arange(len(front))
    halves = front / 2  # The range of the halves cannot overflow.
    span = np.ptp(halves, axis=0)
    scaled = (halves - halves.min(axis=0)) / np.where(span > 0, span, 1)
    order = scaled.sum(axis=1).argsort(kind="stable")
    # Random odd weights turn a cell's coordinates into one number, which wraps around.
    weights = np.random.PCG64(0).random_raw(front.shape[1]) | np.uint64(1)
    kept, coarse, fine = order[:1], 0.0, _FINEST_GRID
    for _ in range(_BISECTIONS):
        middle = (coarse + fine) / 2
        cells = (scaled[order] * 2**middle).astype(np.uint64) @ weights
        first_in_cell = order[np.unique(cells, return_index=True)[1]]
        if len(first_in_cell) <= size - front.shape[1]:
            kept, coarse = first_in_cell, middle
        else:
            fine = middle
    return np.union1d(kept, front.argmin(axis=0))
