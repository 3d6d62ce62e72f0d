"""Decides when a bridge starts a new run of its variant, and from which points."""

from typing import NamedTuple

from psoframe.bridges.ask_tell import AskTell

MAX_STARTS = 10
"""A run starts from at most this many of the best results. More would crowd out random points."""


class Restart(NamedTuple):
    """How to start a run.

    Attributes:
        starts: How many of the best results so far become `task.starts`.
        budget: The number of evaluations that the variant plans for.
    """

    starts: int
    budget: int


def plan_restart(
    first: bool, ended: AskTell | None, budget: int, spent: int, starts_pending: bool
) -> Restart | None:
    """Return how to start the next run, or None if no run should start now.

    Args:
        first: Whether there has been no run yet.
        ended: The previous run, or None if it could not be replayed.
        budget: The user's budget.
        spent: The number of evaluations so far, in all runs.
        starts_pending: Whether points from before the first run are still being evaluated. The
            first run waits for them, because they may be the best starting points.
    """
    if first:
        return None if starts_pending else Restart(MAX_STARTS, budget)
    if ended is None:
        return Restart(MAX_STARTS, max(budget, spent))
    if not ended.used_rng:
        return None
    # Starting from the best point would only lead a stalled search back to where it stalled.
    return Restart(0 if ended.stalled else 1, max(budget, spent))
