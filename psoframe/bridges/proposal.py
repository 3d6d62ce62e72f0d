"""Proposes one new point from all the results so far, without keeping any state."""

from contextlib import closing
from typing import Protocol

import numpy as np

from psoframe.bridges.ask_tell import as_task_last
from psoframe.core.kinds import Variant
from psoframe.core.pareto import Indices, best_first, nondominated, thinned
from psoframe.core.search import next_batch, start
from psoframe.core.task import Array, Mask, Task, inform

PROPOSER = "gp_swarm"
"""The variant that makes proposals.

Its whole state is the points so far and their values, so it can be started anew for each point.
"""

# In a long study, the proposer sees only this many of the best points and this many of the latest.
# That bounds the time for a proposal, and is still more than `gp_swarm` fits its model to.
_KEPT = 100


class Box(Protocol):
    """A framework's parameters as the fields of a `Task`. A category is encoded as its index."""

    lower: Array
    upper: Array
    steps: Array
    categorical: Mask
    log: Mask


def propose(
    proposer: Variant,
    box: Box,
    rng: np.random.Generator,
    points: Array,
    scores: Array,
    fixed: Array | None = None,
    parts: Array | None = None,
) -> Array:
    """Start `proposer` from `points` and their `scores`, and return the first new point it yields.

    A coordinate of NaN marks a parameter that a point lacks. A score of NaN marks a point that is
    still being evaluated. `fixed` holds the coordinates that the new point must have, and NaN for
    the others. `parts` holds each point's losses and its largest constraint value, for `task.last`.
    With several objectives, `scores` has a row for each point.
    """
    if len(points) > 2 * _KEPT:
        # The proposer needs an old point only to avoid repeating it. It cannot repeat one by chance
        # if the point has a continuous parameter that is free.
        is_free = box.steps == 0 if fixed is None else (box.steps == 0) & np.isnan(fixed)
        is_pending = np.isnan(scores.reshape(len(points), -1)[:, 0])
        kept = is_pending | np.isnan(points[:, is_free]).all(axis=1)
        kept[_best(scores)] = True
        kept[-_KEPT:] = True
        points, scores, parts = points[kept], scores[kept], None if parts is None else parts[kept]
    lower, upper = box.lower, box.upper
    if fixed is not None:
        lower, upper = (np.where(np.isnan(fixed), end, fixed) for end in (lower, upper))
    kinds = {"categorical": box.categorical, "log": box.log}
    count = scores.shape[1] if scores.ndim == 2 else 1
    task = Task(lower, upper, len(points) + 1, rng, box.steps, points, objectives=count, **kinds)
    with closing(start(proposer, task)) as search:
        batch = next_batch(search, None, task)
        if len(points):  # The first batch is then `points` itself.
            if parts is not None:
                inform(task, len(points), as_task_last(parts, task))
            batch = next_batch(search, scores, task)
    assert batch is not None
    return batch[0]


def _best(scores: Array) -> Indices:
    """Return the indices of the best scores. Of a large front, return an evenly spread part."""
    order = best_first(scores)[:_KEPT]
    if scores.ndim == 1:
        return order
    finite = np.flatnonzero(np.isfinite(scores).all(axis=1))
    front = finite[nondominated(scores[finite])]
    return order if len(front) <= _KEPT else front[thinned(scores[front], _KEPT)]
