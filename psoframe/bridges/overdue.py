"""Decides when to stop waiting for an evaluation whose worker may have died."""

from collections.abc import Iterable

# An evaluation may take about this many times as long as the others. A lower value discards more
# slow results, and a higher one lets a dead worker hold up a batch for longer.
_PATIENCE = 10


def overdue(pending: Iterable[int], issued: int) -> set[int]:
    """Return the numbers of the pending evaluations that count as lost.

    An evaluation is lost once `_PATIENCE` later evaluations for each worker have finished. Time is
    measured in evaluations, so the rule needs no clock and suits fast and slow objectives alike.

    Args:
        pending: The numbers of the unfinished evaluations. Numbers count from 0 in starting order.
        issued: The number of evaluations that have started.
    """
    lost = set()
    workers = 1  # Estimated as this evaluation's worker, plus one for each later live evaluation.
    for later_pending, number in enumerate(sorted(pending, reverse=True)):
        later_finished = issued - 1 - number - later_pending
        if later_finished >= _PATIENCE * workers:
            lost.add(number)
        else:
            workers += 1
    return lost
