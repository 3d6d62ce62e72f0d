"""Finds the search space for proposals: every parameter that a recent trial has had."""

import copy
from collections import deque
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

# A parameter is dropped once this many trials in a row have lacked it. A lower value would forget
# rare branches, and a higher one would keep parameters that the objective no longer has.
_RECENT_TRIALS = 50
# A changed range replaces the old one once this many trials in a row agree on it. Until then, the
# range may be one that depends on another parameter.
_AGREEING_TRIALS = 10


class Ranges:
    """Tracks the range of each recent parameter.

    A parameter normally has its latest range. While the range keeps changing, the parameter has
    the smallest range that contains all of them.
    """

    def __init__(self) -> None:
        self._count = 0
        self._seen_at: dict[str, int] = {}
        self._latest: dict[str, deque[Any]] = {}
        self._ranges: dict[str, Any] = {}

    def add(self, trial: FrozenTrial) -> None:
        """Record the parameters of a trial."""
        if trial.distributions:
            self._count += 1
        for name, new in trial.distributions.items():
            self._seen_at[name] = self._count
            latest = self._latest.setdefault(name, deque(maxlen=_AGREEING_TRIALS))
            latest.append(new)
            steady = isinstance(new, CategoricalDistribution) or latest.count(new) == len(latest)
            self._ranges[name] = new if steady else _hull(self._ranges[name], new)

    def distributions(self) -> dict[str, BaseDistribution]:
        """Return the recent parameters that have more than one possible value, by name."""
        return {
            name: distribution
            for name, distribution in self._ranges.items()
            if self._count - self._seen_at[name] < _RECENT_TRIALS and not distribution.single()
        }


def _hull(old: Any, new: Any) -> Any:
    """Return the smallest distribution that contains both, or `new` if types or grids differ."""
    step = new.step
    if type(old) is not type(new) or old.step != step or (step and (old.low - new.low) % step):
        return new
    hull = copy.copy(new)
    hull.low, hull.high = min(old.low, new.low), max(old.high, new.high)
    return hull
