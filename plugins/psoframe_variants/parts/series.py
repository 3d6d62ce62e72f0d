"""Runs searches one after another, and detects when a search has stalled."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psoframe import Search

Array = NDArray[np.float64]

INFEASIBLE = 1e18
"""The host sends at least this value for a point that violates a constraint."""

# The thresholds of `Stall` are judgements. Stricter ones end runs that could still improve, and
# looser ones spend the budget on runs that cannot.
# A round has this many batches, plus this many evaluations for each variable.
_ROUND_BATCHES, _ROUND_EVALUATIONS_PER_DIM = 5, 15
# A search has converged when its spread is below this fraction of its best value.
_CONVERGED_SPREAD = 1e-12


class Samples(NamedTuple):
    """Evaluated points, one in each row, and their values."""

    points: Array
    values: Array


class Series:
    """Tracks the evaluations and the best point across several searches.

    Attributes:
        spent: The number of evaluations so far.
        x, value: The best point and its value; an empty array and `inf` before the first batch.
    """

    def __init__(self) -> None:
        self.spent = 0
        self.x: Array = np.empty(0)
        self.value = math.inf

    def run(self, search: Search, until: Callable[[Array], bool] = lambda _: False) -> Search:
        """Run and record `search` until it returns, or `until` is true of a batch's values."""
        with closing(search):
            values = None
            while True:
                try:
                    points = search.send(values)  # type: ignore[arg-type]
                except StopIteration:
                    return
                values = yield points
                if len(values):
                    self.record(points, values)
                    if until(values):
                        return

    def record(self, points: Array, values: Array) -> None:
        """Count an evaluated batch, and keep its best point if that is the best so far."""
        self.spent += len(values)
        best = values.argmin()
        value = values.item(best)
        if value < self.value or not self.x.size:
            self.x, self.value = np.array(points[best], float), value


class Stall:
    """A stopping rule. Call it with each batch's values, and it returns whether to stop the search.

    Batches are grouped into rounds. The spread is the distance from the best value to the lower
    quartile, over the last two rounds. The search has stalled if any of these holds:

    - The spread is tiny compared with the best value, so the search has converged.
    - The spread is small compared with the gap to `record`, so the search will not catch up.
    - Neither the best value nor the lower quartile has improved for `patience` rounds.

    Every test is relative, so the scale of the objective does not matter.

    Args:
        dim: The number of variables.
        record: The best value of earlier searches.
        patience: The number of rounds without improvement after which to stop.
        spread_to_gap: The search stops if its spread is below this fraction of its gap to `record`.
    """

    def __init__(
        self, dim: int, record: float = math.inf, patience: int = 6, spread_to_gap: float = 1e-2
    ) -> None:
        self._dim, self._record, self._patience = dim, record, patience
        self._spread_to_gap = spread_to_gap
        self._round: list[Array] = []
        self._count = self._largest_batch = self._idle_rounds = 0
        self._best = self._best_quartile = self._last_quartile = math.inf
        self._last_best = -math.inf

    def __call__(self, values: Array) -> bool:
        self._round.append(values.copy())
        self._count += len(values)
        self._largest_batch = max(self._largest_batch, len(values))
        length = _ROUND_BATCHES * self._largest_batch + _ROUND_EVALUATIONS_PER_DIM * self._dim
        if self._count < length:
            return False
        ordered = np.sort(np.concatenate(self._round))
        self._round, self._count = [], 0
        return self._end_round(float(ordered[0]), float(ordered[len(ordered) // 4]))

    def _end_round(self, best: float, quartile: float) -> bool:
        """Record a round's best value and lower quartile, and return whether to stop."""
        improved = best < self._best or quartile < self._best_quartile
        self._idle_rounds = 0 if improved else self._idle_rounds + 1
        self._best, self._best_quartile = min(self._best, best), min(self._best_quartile, quartile)
        spread = max(quartile, self._last_quartile) - min(best, self._last_best)
        self._last_best, self._last_quartile = best, quartile
        return (
            spread <= _CONVERGED_SPREAD * abs(best) < math.inf
            or spread < self._spread_to_gap * (self._best - self._record)
            or self._idle_rounds >= self._patience
        )
