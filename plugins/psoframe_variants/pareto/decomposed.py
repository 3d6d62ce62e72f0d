"""Runs a variant for one objective on a series of combinations of several."""

import dataclasses
import math
from collections.abc import Generator
from contextlib import closing
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from psoframe import Search, Task, Variant, multi_objective
from psoframe_variants.pareto.scalarising import Chebyshev
from psoframe_variants.parts.series import Array, Samples

# The first scale comes from random points: this many, but at most a tenth of the budget.
_SAMPLE = 20
# By default, each problem gets about this many evaluations for each variable.
_EVALUATIONS_PER_DIM, _MAX_DEFAULT_PROBLEMS = 60, 50
# So many random weight vectors are drawn, and the one furthest from all earlier ones is used.
_WEIGHT_CANDIDATES = 50
# The scale and the starting points come from at most this many of the best points.
_MAX_KEPT = 500


@multi_objective
def decomposed(
    task: Task,
    variant: Variant = "pso",  # type: ignore[assignment]
    problems: Annotated[int, Ge(1), Le(10_000)] | None = None,
) -> Search:
    """Runs any variant on a series of weighted combinations of the objectives: decomposed(pso).

    `problems` is the number of combinations. Each gets one run, with an equal share of the budget.
    By default a run has about 60 evaluations for each variable, with at most 50 runs. The first
    runs take each objective alone, which finds the ends of the front. The weights of later runs
    fill the gaps between earlier weights.

    Each run minimises the augmented Chebyshev function, with the objectives scaled to the front so
    far. It starts from the best point so far for its weights. With one objective, the variant just
    runs once.

    Source: the Chebyshev decomposition, as in Zhang and Li (2007). The series of runs is ours.
    """
    if task.objectives == 1:
        yield from variant(task)
        return
    default = min(task.budget // (_EVALUATIONS_PER_DIM * task.dim), _MAX_DEFAULT_PROBLEMS)
    count = problems or max(default, task.objectives + 1)
    size = max(min(_SAMPLE, task.budget // 10), 2)
    x = np.vstack([task.starts, task.rng.uniform(task.lower, task.upper, (size, task.dim))])
    best = Samples(x, (yield x))
    share = max(math.ceil((task.budget - len(x)) / count), 1)  # The budget of each run.
    used = np.empty((0, task.objectives))  # The weights of the runs so far.
    while True:
        used = np.vstack([used, _next_weights(task.rng, used)])
        combine = Chebyshev.fit(best.values, used[-1])
        start = best.points[combine(best.values).argmin()]
        inner = dataclasses.replace(task, objectives=1, budget=share, starts=start[None])
        found = yield from _run(variant(inner), combine, share, best)
        if found is best:  # A variant that yields nothing would be restarted for ever.
            return
        best = found


def _run(
    search: Search, combine: Chebyshev, budget: int, best: Samples
) -> Generator[Array, Array, Samples]:
    """Run `search` for `budget` evaluations, and return `best` with its points merged in."""
    batches, spent, sent = [best], 0, None
    with closing(search):
        while spent < budget:
            try:
                batch = search.send(sent)  # type: ignore[arg-type]
            except StopIteration:
                break
            points = np.array(batch, np.float64).reshape(-1, best.points.shape[1])[: budget - spent]
            values = yield points
            sent, spent = combine(values), spent + len(points)
            batches.append(Samples(points, values))
            if len(batches) > _MAX_KEPT:
                batches = [_best_of(batches, combine)]
    return _best_of(batches, combine) if spent else best


def _best_of(batches: list[Samples], combine: Chebyshev) -> Samples:
    """Return the points of the best Pareto ranks, spread evenly over the last of those ranks."""
    import moocore

    points, values = (np.vstack(part) for part in zip(*batches, strict=True))
    ranks = moocore.pareto_rank(values.clip(max=1e300))
    order = np.lexsort((values[:, 0], ranks))
    front = order[: max(np.count_nonzero(ranks == ranks.min()), min(len(order), _SAMPLE))]
    spread = front[np.linspace(0, len(front) - 1, min(len(front), _MAX_KEPT)).astype(int)]
    kept = np.union1d(spread, [*values.argmin(axis=0), combine(values).argmin()])
    return Samples(points[kept], values[kept])


def _next_weights(rng: np.random.Generator, used: Array) -> Array:
    """Return each objective alone at first, and then weights that are far from those `used`."""
    count, objectives = used.shape
    if count < objectives:
        return np.eye(objectives)[count]
    candidates = rng.dirichlet(np.ones(objectives), _WEIGHT_CANDIDATES)
    distances = np.linalg.norm(candidates[:, None] - used[-_MAX_KEPT:], axis=2)
    return candidates[distances.min(axis=1).argmax()]
