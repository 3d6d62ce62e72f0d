"""Gives each trial of one study its point, with no lock between processes.

A trial acts only by writing its own attribute and then reading the study again. Of two trials that
claim one point, at least the later writer sees the other's claim, and whoever sees a rival
withdraws. So a point has one owner at most; if both withdraw, the next trial takes it.

Without a lock, two processes can still part ways: one gives up on a point in the instant that
another reads its value. Their points then differ, the first result shows it, and a new run begins.
"""

from itertools import islice
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import Study
from optuna.trial import FrozenTrial

from psoframe.bridges.ask_tell import AskTell
from psoframe.bridges.optuna.attribute import Attribute, RunSetup, write_attribute
from psoframe.bridges.optuna.replica import Replica
from psoframe.bridges.optuna.space import Distributions, DistributionSpace
from psoframe.bridges.optuna.strategy import Strategy
from psoframe.bridges.overdue import overdue
from psoframe.bridges.restarts import plan_restart
from psoframe.core.kinds import Variant
from psoframe.core.task import Array

# A trial that has won no point after this many writes takes a spare one. Giving up on lost points,
# beginning a run and claiming a point take one write each, which leaves two for collisions.
_MAX_WRITES = 5


class ReplayStrategy(Strategy):
    """The strategy for a named variant: replay its run from the storage, and claim its next point.

    A trial that cannot have a point of the run gets a proposal instead, called a *spare point*.

    Args:
        study, proposer, seed: As in `Strategy`.
        variant: The variant to run.
        budget: The number of trials that the variant plans for.
    """

    def __init__(
        self, study: Study, proposer: Variant, seed: int, variant: Variant, budget: int
    ) -> None:
        super().__init__(study, proposer, seed)
        self._budget = budget
        self._replica = Replica(variant, self._history)
        self._space: DistributionSpace | None = None

    def search_space(self, study: Study) -> dict[str, BaseDistribution]:
        """Return the parameters that all trials share, because a run needs a fixed box."""
        self._history.update(study)
        return self._history.steady_distributions()

    def close(self) -> None:
        """Close the variant's generator."""
        self._replica.close()

    def _choose(
        self, study: Study, trial: FrozenTrial, distributions: Distributions, attribute: Attribute
    ) -> dict[str, Any]:
        """Return the parameters of the run's next free point, or else those of a spare point."""
        # A trial with fixed parameters would not evaluate the point that it was given.
        fixed = [*trial.params, *trial.system_attrs.get("fixed_params", ())]
        if distributions and distributions.keys().isdisjoint(fixed):
            if self._space is None or self._space.distributions != distributions:
                self._space = DistributionSpace(distributions)
            point = self._claim(study, trial, self._space, attribute)
            if point is not None:
                return self._space.decode(point)
            attribute.pop("point", None)
        return super()._choose(study, trial, distributions, attribute)

    def _claim(
        self, study: Study, trial: FrozenTrial, space: DistributionSpace, attribute: Attribute
    ) -> Array | None:
        """Try to win a point of the current run for `trial`. Return the point, or None.

        Each pass makes one change to `attribute`, stores it and reads the study again. The change
        begins a new run, claims a free point, or gives up on the points of overdue trials.
        """
        history = self._history
        may_begin = True
        for _ in range(_MAX_WRITES):
            search = self._replica.follow(space)
            if attribute.get("run") != list(history.run):
                _move_to_run(attribute, list(history.run))
            point = None
            if search is None or not search.waiting:
                plan = self._plan_run(trial, space, search) if may_begin else None
                if plan is None:
                    break
                may_begin = False
                _move_to_run(attribute, [history.run[0] + 1, trial.number])
                attribute["plan"] = plan
            elif (number := self._free_point(trial, search, "point" in attribute)) is not None:
                attribute["point"], point = number, search.waiting[number]
            elif self._batch_is_overdue(trial, search):
                attribute.pop("point", None)
                attribute["lost"] = [*attribute.get("lost", ()), *search.waiting]
            else:
                break
            write_attribute(study, trial, attribute)
            history.update(study)
            if point is not None and self._claim_holds(attribute):
                return point
        return None

    def _plan_run(
        self, trial: FrozenTrial, space: DistributionSpace, ended: AskTell | None
    ) -> RunSetup | None:
        """Return the setup of a run for `trial` to begin, or None if no run should begin now."""
        history = self._history
        alive = history.pending.keys() - overdue(history.pending, history.size)
        starts_pending = any(number < min(trial.number, history.first_in_run) for number in alive)
        new = plan_restart(history.plan is None, ended, self._budget, trial.number, starts_pending)
        return new and RunSetup(
            # NumPy ignores a trailing 0 in a seed. So the usual first run, which trial 1 begins,
            # draws the same numbers as `minimize` with this seed.
            seed=[self.seed, max(trial.number - 1, 0)],
            budget=new.budget,
            space=space.digest,
            starts=[number for number, _ in islice(history.ranking(space), new.starts)],
        )

    def _free_point(self, trial: FrozenTrial, search: AskTell, collided: bool) -> int | None:
        """Return the number of a waiting point that no other trial claims, or None."""
        taken = set(self._history.rival_claims(trial.number).values())
        free = (number for number in search.waiting if number not in taken)
        # After a collision, two trials that both took the first free point would collide again.
        if collided and (choices := list(free)):
            return choices[trial.number % len(choices)]
        return next(free, None)

    def _batch_is_overdue(self, trial: FrozenTrial, search: AskTell) -> bool:
        """Return whether every trial that the batch waits for is overdue."""
        lost = overdue(self._history.pending, self._history.size)
        claims = self._history.rival_claims(trial.number)
        return all(number in lost for number, point in claims.items() if point in search.waiting)

    def _claim_holds(self, attribute: Attribute) -> bool:
        """Return whether the claimed point is in the current run, unsettled and uncontested."""
        return (
            attribute["run"] == list(self._history.run)
            and attribute["point"] not in self._history.settled()
            and attribute["point"] not in self._history.rival_claims(attribute["trial"]).values()
        )


def _move_to_run(attribute: Attribute, run: list[int]) -> None:
    """Assign `attribute` to `run`, and drop what it recorded about its previous run."""
    attribute.pop("plan", None)
    attribute.pop("point", None)
    attribute.pop("lost", None)
    attribute["run"] = run
