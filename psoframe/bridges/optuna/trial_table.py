"""Turns a study's trials into the points and scores that the proposer starts from."""

import math
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from psoframe.bridges.optuna.history import History
from psoframe.bridges.optuna.space import Distributions, DistributionSpace
from psoframe.bridges.proposal import propose
from psoframe.core.kinds import Variant
from psoframe.core.search import INFEASIBLE
from psoframe.core.sense import to_loss
from psoframe.core.task import Array

# The best pruned trial's score. It must exceed every infeasible score, and those end at twice
# `INFEASIBLE`.
_PRUNED_SCORE = 3 * INFEASIBLE
# The proposer sees only this many of the latest unfinished trials. Each is encoded again for every
# proposal, so a study with thousands of them would otherwise slow down.
_MAX_PENDING = 256


class TrialTable:
    """Makes proposals for a study. Each finished trial is encoded once for each search space."""

    def __init__(self, proposer: Variant, history: History) -> None:
        self._proposer, self._history = proposer, history
        self._space: DistributionSpace | None = None
        # One row for each finished trial: the three numbers of `_outcome`, and then the point.
        self._rows = np.empty((0, 0))
        # The parameters proposed to each unfinished trial. They are remembered here because the
        # storage learns a parameter only when the objective asks for it.
        self._proposed: dict[int, dict[str, Any]] = {}

    def proposal(
        self, number: int, distributions: Distributions, rng: np.random.Generator
    ) -> dict[str, Any]:
        """Return values of `distributions` for the trial with this number."""
        history = self._history
        if (space := self._space) is None or space.distributions != distributions:
            space = self._space = DistributionSpace(distributions, indexed=True)
            self._rows = np.empty((0, 3 + len(distributions)))
        if new := history.finished[len(self._rows) :]:
            rows = [[*self._outcome(trial), *space.encode_partial(trial.params)] for trial in new]
            self._rows = np.vstack([self._rows, rows])
        self._proposed = {n: params for n, params in self._proposed.items() if n in history.pending}
        pending = [
            self._proposed.get(n, {}) | trial.system_attrs.get("fixed_params", {}) | trial.params
            for n, trial in list(history.pending.items())[-_MAX_PENDING:]
            if n != number
        ]
        points = np.vstack([self._rows[:, 3:], *map(space.encode_partial, pending)])
        scores = np.append(_rank_pruned(*self._rows[:, :3].T), np.full(len(pending), np.nan))
        informative = ~np.isnan(points).all(axis=1)
        point = propose(self._proposer, space, rng, points[informative], scores[informative])
        self._proposed[number] = space.decode(point)
        return dict(self._proposed[number])

    def _outcome(self, trial: FrozenTrial) -> tuple[float, float, float]:
        """Return the trial's score, and the step and loss at which it was pruned.

        The step is -1 unless the trial was pruned after it reported a usable value.
        """
        if trial.state == TrialState.PRUNED and (step := trial.last_step) is not None:
            loss = to_loss(trial.intermediate_values[step], self._history.maximize)
            if loss < math.inf:
                return math.inf, step, loss
        return self._history.score(trial), -1, 0.0


def _rank_pruned(scores: Array, steps: Array, losses: Array) -> Array:
    """Return `scores` with the pruned trials ranked: by latest step first, then by lowest loss."""
    ranked, pruned = scores.copy(), np.flatnonzero(steps >= 0)
    order = np.lexsort((losses[pruned], -steps[pruned]))
    ranked[pruned[order]] = _PRUNED_SCORE * (1 + np.arange(len(order)) / max(len(order), 1))
    return ranked
