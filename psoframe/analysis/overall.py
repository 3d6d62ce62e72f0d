"""Summaries over all blocks, other than ranks and tests."""

from collections import defaultdict

import numpy as np

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.scores import Scores
from psoframe.core.task import Array


def cliques(comparison: Comparison) -> list[list[int]]:
    """Return the groups of optimizers that the critical-difference diagram joins with a bar.

    A group is a longest stretch of neighbours in rank of which none beats another. With a baseline,
    the only group is the baseline and the optimizers that are not shown to differ from it.
    """
    order, apart = comparison.order, comparison.beats | comparison.beats.T
    if comparison.baseline is not None:
        groups = [[i for i in order if not apart[i, comparison.baseline]]]
    else:
        groups, reached = [], 0
        for start in range(len(order)):
            end = start + 1
            while end < len(order) and not apart[order[end], order[start:end]].any():
                end += 1
            if end > reached:
                groups.append(order[start:end])
                reached = end
    return [group for group in groups if len(group) > 1]


def share_reached(blocks: list[Scores], optimizer: int, evaluations: Array) -> Array:
    """Return the ECDF: the share of (run, target) pairs reached by each count of evaluations."""
    times = [np.sort(scores.hitting_times(optimizer)) for scores in blocks]
    return np.mean([t.searchsorted(evaluations, side="right") / len(t) for t in times], axis=0)


def own_microseconds(comparison: Comparison, optimizer: int) -> float | None:
    """Return the median over the runs of the time per evaluation outside the objective."""
    own = [
        1e6 * (run.seconds - run.objective_seconds) / run.evaluations
        for scores in comparison.scores
        for run in scores.runs[optimizer]
        if run.status == "ok" and run.evaluations and run.seconds
    ]
    return float(np.median(own)) if own else None


def versions(comparison: Comparison) -> dict[str, list[str]]:
    """Return the versions of each package that any run used."""
    found = defaultdict(set)
    # Runs with equal versions share one dict, so each dict needs to be read only once.
    for used in {id(run.versions): run.versions for run in comparison.stored.runs}.values():
        for name, version in used.items():
            found[name].add(version)
    return {name: sorted(found[name]) for name in sorted(found)}
