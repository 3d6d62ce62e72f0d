"""Keeps an index of a study's trials up to date, without reading a finished trial twice."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from psoframe.bridges.ask_tell import Score
from psoframe.bridges.optuna.attribute import KEY, Attribute, RunSetup, read_attribute
from psoframe.bridges.optuna.constraints import read_constraints
from psoframe.bridges.optuna.coverage import Coverage
from psoframe.bridges.optuna.ranges import Ranges
from psoframe.bridges.optuna.space import DistributionSpace
from psoframe.bridges.optuna.storage import read_trials
from psoframe.core.pareto import best_first
from psoframe.core.search import scores, with_failed_rows
from psoframe.core.sense import Senses, to_loss
from psoframe.core.task import Array

RunId = tuple[int, int]
"""A run's serial number, and the number of the trial that began it."""


def params_key(params: dict[str, Any]) -> str:
    """Return a string that is equal for equal parameters, which need not be hashable."""
    return repr(sorted(params.items()))


class History:
    """An index of one study's trials. Processes that have read the same trials agree on it.

    Attributes:
        size: The number of trials.
        pending: The trials that have not finished, by number.
        finished: The complete, pruned and failed trials, in the order in which they were read.
        tried: The `params_key` of each finished trial.
        complete: The trials that have a value, by number.
        run: The current run. If two trials begin a run at once, the later trial's run wins.
        plan: The setup of the current run, or None before the first run.
        first_in_run: The lowest number of a trial that has asked a run for a point.
        maximize: Whether the study maximises, with a flag for each objective if it has several.
        objectives: Their number.
    """

    def __init__(self, maximize: Senses) -> None:
        self.size = 0
        self.pending: dict[int, FrozenTrial] = {}
        self.finished: list[FrozenTrial] = []
        self.tried: set[str] = set()
        self.complete: dict[int, FrozenTrial] = {}
        self.run: RunId = (0, 0)
        self.plan: RunSetup | None = None
        self.first_in_run = math.inf
        self.maximize, self.objectives = maximize, np.size(maximize)
        self._scores: dict[int, Score] = {}
        self._claims: dict[int, tuple[RunId, int]] = {}  # Each pending trial's run and point.
        self._settled: defaultdict[RunId, dict[int, FrozenTrial | None]] = defaultdict(dict)
        # For each parameter: the first score and the number of each trial that has it, in order.
        self._ranked: defaultdict[str, list[tuple[float, int]]] = defaultdict(list)
        # The parameters of trials that this sampler chose, of added trials, and of all trials.
        self._sampled, self._added, self._ranges = Coverage(), Coverage(), Ranges()
        self._copied_runs: set[RunId] = set()

    def update(self, study: Study) -> None:
        """Read the pending trials again, and read the new trials."""
        for trial in read_trials(study, list(self.pending), self.size):
            if trial is not self.pending.get(trial.number):  # A changed trial is a new object.
                self._record(trial)
                self.size = max(self.size, trial.number + 1)

    def steady_distributions(self) -> dict[str, BaseDistribution]:
        """Return the search space for a run. See `Coverage`.

        Added trials are ignored once a sampled trial has completed, because they may come from
        another version of the objective.
        """
        return (self._sampled or self._added).distributions()

    def recent_distributions(self) -> dict[str, BaseDistribution]:
        """Return the search space for a proposal. See `Ranges`.

        While the finished trials give no parameters, those of the running trials are used.
        """
        if found := self._ranges.distributions():
            return found
        running = Ranges()
        for trial in self.pending.values():
            running.add(trial)
        return running.distributions()

    @property
    def run_is_copied(self) -> bool:
        """Whether the current run belongs to another study, whose trials were added to this one."""
        return self.run in self._copied_runs

    def settled(self) -> dict[int, FrozenTrial | None]:
        """Map the current run's finished points to their trials, and its lost points to None."""
        return self._settled[self.run]

    def rival_claims(self, asker: int) -> dict[int, int]:
        """Map each pending trial other than `asker` to the point that it claims in this run."""
        return {
            number: point
            for number, (run, point) in self._claims.items()
            if run == self.run and number != asker
        }

    def score(self, trial: FrozenTrial | None) -> Score:
        """Return the score to send to a variant. A pruned, failed or lost trial scores `inf`."""
        return math.inf if trial is None else self._scores.get(trial.number, math.inf)

    def detail(self, trial: FrozenTrial | None) -> list[float]:
        """Return a complete trial's losses and constraint values, or [] without constraints."""
        if trial is None or trial.number not in self.complete:
            return []
        constraints = read_constraints(trial)
        return [*self.losses(trial), *constraints] if constraints else []

    def losses(self, trial: FrozenTrial) -> Array:
        """Return the loss of a complete trial in each objective."""
        return to_loss(np.array(trial.values, float), self.maximize)

    def ranking(self, space: DistributionSpace) -> Iterator[tuple[int, list[float]]]:
        """Yield the number and point of each trial that has a result in `space`, best first."""
        # A trial must have every parameter, so it is enough to scan the rarest one's trials.
        ranked = min((self._ranked[name] for name in space.distributions), key=len)
        if self.objectives > 1:
            ranked = [ranked[i] for i in best_first(np.array([self._scores[n] for _, n in ranked]))]
        for _, number in ranked:
            if (point := space.encode(self.complete[number].params)) is not None:
                yield number, point

    def _record(self, trial: FrozenTrial) -> None:
        """Index a trial that is new or has changed."""
        attribute = read_attribute(trial)
        self._claims.pop(trial.number, None)
        if attribute is not None and "run" in attribute:
            self._record_attribute(trial, attribute)
        if not trial.state.is_finished():
            self.pending[trial.number] = trial
            return
        self.pending.pop(trial.number, None)
        self.finished.append(trial)
        self.tried.add(params_key(trial.params))
        self._ranges.add(trial)
        if attribute is None and "point" in (copy := trial.system_attrs.get(KEY, ())):
            # The attribute was copied from another trial. If its point is settled here, this trial
            # is a retry. Otherwise the trial was added from another study.
            run = tuple(copy["run"])
            if copy["point"] not in self._settled[run]:
                self._copied_runs.add(run)
        if trial.state == TrialState.COMPLETE:
            (self._added if attribute is None else self._sampled).add(trial)
            self._record_result(trial)

    def _record_attribute(self, trial: FrozenTrial, attribute: Attribute) -> None:
        """Index the run that the trial began, the points that it gave up on, and its claim."""
        run = (attribute["run"][0], attribute["run"][1])
        self.first_in_run = min(self.first_in_run, trial.number)
        if "plan" in attribute and run > self.run:
            self.run, self.plan = run, attribute["plan"]
        # A lost point stays lost even if its trial finishes later, because the run has moved on.
        self._settled[run].update(dict.fromkeys(attribute.get("lost", ())))
        if "point" not in attribute:
            return
        if trial.state.is_finished():
            self._settled[run].setdefault(attribute["point"], trial)
        else:
            self._claims[trial.number] = run, attribute["point"]

    def _record_result(self, trial: FrozenTrial) -> None:
        """Score a complete trial, and add it to the ranking of each of its parameters."""
        self.complete[trial.number] = trial
        row = self.losses(trial) if self.objectives == 1 else with_failed_rows(self.losses(trial))
        if constraints := read_constraints(trial):
            row = scores(row, np.maximum(constraints, 0).sum())
        if (first := row.item(0)) < math.inf:
            self._scores[trial.number] = first if self.objectives == 1 else row
            for name in trial.params:
                bisect.insort(self._ranked[name], (first, trial.number))
