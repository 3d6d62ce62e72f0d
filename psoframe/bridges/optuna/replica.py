"""Replays a study's current run in this process, from what the storage holds."""

import numpy as np
from optuna.trial import TrialState

from psoframe.bridges.ask_tell import AskTell
from psoframe.bridges.optuna.attribute import RunSetup
from psoframe.bridges.optuna.history import History
from psoframe.bridges.optuna.space import DistributionSpace
from psoframe.core.kinds import Variant
from psoframe.core.task import Task


class Replica:
    """This process's copy of the current run.

    The copy advances only by reading stored trials. Resuming a study and keeping up with other
    processes are therefore the same operation.
    """

    def __init__(self, variant: Variant, history: History) -> None:
        self._variant = variant
        self._history = history
        self._following: object = None  # The run and the space that `_search` was started for.
        self._search: AskTell | None = None

    def follow(self, space: DistributionSpace) -> AskTell | None:
        """Tell the current run every new result, and return the run.

        Return None if there is no run, or if the replay has diverged. It has diverged if a complete
        trial's parameters differ from the point that the variant yields here.
        """
        history = self._history
        if self._following != (history.run, space):
            self.close()
            self._following = (history.run, space)
            self._search = self._start(history.plan, space) if history.plan else None
        if history.run_is_copied:  # Continuing it would repeat the other study's next trials.
            self.close()
        settled = history.settled()
        search = self._search
        while search and (ready := search.waiting.keys() & settled.keys()):
            for number in ready:
                trial, point = settled[number], search.waiting[number]
                is_complete = trial is not None and trial.state == TrialState.COMPLETE
                if trial and is_complete and not space.agrees(point, trial.params):
                    self.close()
                    return None
                search.tell(number, history.score(trial), history.detail(trial))
        return search

    def close(self) -> None:
        """Close the variant's generator, and forget the run."""
        search, self._search = self._search, None
        if search is not None:
            search.close()

    def _start(self, plan: RunSetup, space: DistributionSpace) -> AskTell | None:
        """Start the run that `plan` describes. Return None if the plan does not fit `space`."""
        trials = [self._history.complete.get(number) for number in plan["starts"]]
        starts = [point for trial in trials if trial and (point := space.encode(trial.params))]
        if plan["space"] != space.digest or len(starts) < len(trials):
            return None
        rng = np.random.default_rng(plan["seed"])
        given = (space.lower, space.upper, plan["budget"], rng, space.steps, starts)
        task = Task(*given, objectives=self._history.objectives)
        return AskTell(self._variant, task, [self._history.score(trial) for trial in trials])
