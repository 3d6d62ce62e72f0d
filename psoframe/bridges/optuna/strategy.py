"""What the sampler's two strategies share, and the default strategy. `dispatch` has the other."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from psoframe.bridges.optuna.attribute import FORMAT, Attribute, write_attribute
from psoframe.bridges.optuna.history import History, params_key
from psoframe.bridges.optuna.nearby import NEIGHBOURS, nearby
from psoframe.bridges.optuna.space import Distributions, DistributionSpace
from psoframe.bridges.optuna.trial_table import TrialTable
from psoframe.core.kinds import Variant

# The share of independent draws that ignore the best trials, so that the whole range stays in play.
_UNIFORM_SHARE = 0.2
# The draws spent on avoiding a repeated trial. A small discrete space may have no new value left.
_MAX_DRAWS = 30


class Strategy(ABC):
    """A way to choose the trials of one study. All its state can be rebuilt from the storage.

    Args:
        study: The study to sample for.
        proposer: The variant that makes proposals. See `bridges.proposal`.
        seed: The seed of all random draws.
    """

    def __init__(self, study: Study, proposer: Variant, seed: int) -> None:
        self.seed = seed
        flags = [direction == StudyDirection.MAXIMIZE for direction in study.directions]
        self._history = History(flags[0] if len(flags) == 1 else np.array(flags))
        self._table = TrialTable(proposer, self._history)

    @abstractmethod
    def search_space(self, study: Study) -> dict[str, BaseDistribution]:
        """Read the study's new trials, and return the parameters to sample together."""

    def sample_relative(
        self, study: Study, trial: FrozenTrial, distributions: Distributions
    ) -> dict[str, Any]:
        """Return the trial's values for `distributions`, and store the trial's attribute."""
        if trial.number >= self._history.size:
            self._history.update(study)
        attribute = Attribute(format=FORMAT, trial=trial.number)
        return self._choose(study, trial, distributions, attribute)

    def sample_independent(
        self, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> Any:
        """Return a value for one parameter on its own, usually near its best values so far."""
        return next(self._draws(trial, name, distribution))

    def close(self) -> None:  # noqa: B027
        """Release whatever the strategy keeps running."""

    def _choose(
        self, study: Study, trial: FrozenTrial, distributions: Distributions, attribute: Attribute
    ) -> dict[str, Any]:
        """Store `attribute`, and return a proposal that is made from all the trials so far."""
        write_attribute(study, trial, attribute)
        if not distributions:
            return {}
        return self._table.proposal(trial, distributions, self._rng(trial))

    def _draws(
        self, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> Iterator[Any]:
        """Yield values for one parameter. Only the first can be near the best trials' values."""
        space, rng = DistributionSpace({name: distribution}), self._rng(trial, name)
        elite = [point for _, point in islice(self._history.ranking(space), NEIGHBOURS)]
        if len(elite) < NEIGHBOURS or rng.random() < _UNIFORM_SHARE:
            elite = []
        while True:
            yield space.decode(nearby(rng, elite, space.lower, space.upper))[name]
            elite = []

    def _rng(self, trial: FrozenTrial, name: str = "") -> np.random.Generator:
        """Return a generator for this trial and parameter, so that no random state is stored."""
        key = (trial.number, zlib.crc32(name.encode(errors="replace")))
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


class ProposalStrategy(Strategy):
    """The default strategy: start the proposer anew for each trial, from all the trials so far."""

    def search_space(self, study: Study) -> dict[str, BaseDistribution]:
        """Return every parameter of the recent trials, including the conditional ones."""
        self._history.update(study)
        return self._history.recent_distributions()

    def sample_independent(
        self, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> Any:
        """Return a value for one parameter. Draw again if it would repeat a finished trial."""
        for value in islice(self._draws(trial, name, distribution), _MAX_DRAWS):
            if params_key(trial.params | {name: value}) not in self._history.tried:
                break
        return value
