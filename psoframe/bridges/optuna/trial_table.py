"""Turns a study's trials into the points and scores that the proposer starts from."""

import math
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from psoframe.bridges.optuna.constraints import read_constraints
from psoframe.bridges.optuna.history import History
from psoframe.bridges.optuna.space import Distributions, DistributionSpace
from psoframe.bridges.proposal import propose
from psoframe.core.kinds import Variant
from psoframe.core.search import INFEASIBLE
from psoframe.core.sense import to_loss
from psoframe.core.task import Array

# A complete, feasible trial scores its loss, and a failed trial scores inf. Between them are three
# classes of trials, best first. A class's scores start at this value, and span `INFEASIBLE`.
_PRUNED_BUT_FEASIBLE = 1 * INFEASIBLE
_VIOLATING = 2 * INFEASIBLE  # Complete or pruned.
_PRUNED_WITHOUT_CONSTRAINTS = 3 * INFEASIBLE
# A complete trial whose loss is inf ranks after those. It has not failed, so it is not retried.
_INFINITE_LOSS = 4 * INFEASIBLE
# The proposer sees only this many of the latest unfinished trials. Each is encoded again for every
# proposal, so a study with thousands of them would otherwise slow down.
_MAX_PENDING = 256


class TrialTable:
    """Makes proposals for a study. Each finished trial is encoded once for each search space."""

    def __init__(self, proposer: Variant, history: History) -> None:
        self._proposer, self._history = proposer, history
        self._space: DistributionSpace | None = None
        # A row for each finished trial: its `_outcome`, its `_parts_of` and its point.
        self._outcomes, self._points = np.empty((0, 3)), np.empty(0)
        self._parts = np.empty((0, history.objectives + 1))
        # The parameters proposed to each unfinished trial. They are remembered here because the
        # storage learns a parameter only when the objective asks for it.
        self._proposed: dict[int, dict[str, Any]] = {}

    def proposal(
        self, asker: FrozenTrial, distributions: Distributions, rng: np.random.Generator
    ) -> dict[str, Any]:
        """Return values of `distributions` for `asker`. They suit any values that it has fixed."""
        history, number = self._history, asker.number
        if (space := self._space) is None or space.distributions != distributions:
            space = self._space = DistributionSpace(distributions, indexed=True)
            self._points = np.empty((0, len(distributions)))
        if new := history.finished[len(self._points) :]:
            self._points = np.vstack([self._points, [space.encode_partial(t.params) for t in new]])
        if new := history.finished[len(self._outcomes) :]:
            self._outcomes = np.vstack([self._outcomes, [*map(self._outcome, new)]])
            self._parts = np.vstack([self._parts, [*map(self._parts_of, new)]])
        self._proposed = {n: params for n, params in self._proposed.items() if n in history.pending}
        pending = [
            self._proposed.get(n, {}) | trial.system_attrs.get("fixed_params", {}) | trial.params
            for n, trial in list(history.pending.items())[-_MAX_PENDING:]
            if n != number
        ]
        points = np.vstack([self._points, *map(space.encode_partial, pending)])
        unknown = np.full((len(pending), history.objectives + 1), np.nan)
        scores = np.append(_rank_within_classes(*self._outcomes.T), unknown[:, 0])
        parts, kept = np.vstack([self._parts, unknown]), ~np.isnan(points).all(axis=1)
        if history.objectives > 1:
            # A complete, feasible trial has a loss for each objective. Any other repeats its score.
            scores = np.where(scores[:, None] < INFEASIBLE, parts[:, :-1], scores[:, None])
        fixed = np.array(space.encode_partial(asker.system_attrs.get("fixed_params", {})))
        point = propose(self._proposer, space, rng, points[kept], scores[kept], fixed, parts[kept])
        self._proposed[number] = space.decode(point)
        return dict(self._proposed[number])

    def _parts_of(self, trial: FrozenTrial) -> list[float]:
        """Return the trial's losses, or inf, and then its largest constraint value, or NaN."""
        losses = np.full(self._history.objectives, np.inf)
        if trial.state == TrialState.FAIL:
            return [*losses, math.inf]
        if trial.state == TrialState.COMPLETE:
            losses = self._history.losses(trial)
        constraints = read_constraints(trial)
        return [*losses, np.fmin(np.max(constraints), np.inf) if constraints else math.nan]

    def _outcome(self, trial: FrozenTrial) -> tuple[float, float, float]:
        """Return the trial's score, with a step and a loss that rank it within its class.

        The step is NaN if the score alone ranks the trial.
        """
        if trial.state == TrialState.FAIL:
            return math.inf, math.nan, 0.0
        is_pruned, constraints = trial.state == TrialState.PRUNED, read_constraints(trial)
        if (violation := np.maximum(constraints, 0).sum()) != 0:
            return _VIOLATING, 0, np.fmin(violation, np.inf)  # fmin turns NaN into inf.
        if not is_pruned:
            return min(float(np.max(self._history.score(trial))), _INFINITE_LOSS), math.nan, 0.0
        score = _PRUNED_BUT_FEASIBLE if constraints else _PRUNED_WITHOUT_CONSTRAINTS
        if (step := trial.last_step) is not None and self._history.objectives == 1:
            loss = to_loss(trial.intermediate_values[step], self._history.maximize)
            if loss < math.inf:
                return score, step, loss
        return score, -1, 0.0


def _rank_within_classes(scores: Array, steps: Array, losses: Array) -> Array:
    """Return `scores` with each class ranked: by latest step first, then by lowest loss."""
    ranked, members = scores.copy(), np.flatnonzero(~np.isnan(steps))
    order = members[np.lexsort((losses[members], -steps[members]))]
    # Trials with the same step and the same loss are tied.
    differs = (np.diff(steps[order]) != 0) | (losses[order][1:] != losses[order][:-1])
    ranked[order[1:]] += INFEASIBLE * np.cumsum(differs) / max(len(order), 1)
    return ranked
