"""Runs any variant as an Optuna sampler.

`PSOSampler` hands each call to one of two strategies: `strategy.ProposalStrategy` for the default
variant, and `dispatch.ReplayStrategy` for any other. docs/optuna-internals.md explains both.
"""

import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from psoframe.bridges.ask_tell import DEFAULT_BUDGET
from psoframe.bridges.optuna.constraints import ConstraintsFunc, write_constraints
from psoframe.bridges.optuna.dispatch import ReplayStrategy
from psoframe.bridges.optuna.strategy import ProposalStrategy, Strategy
from psoframe.bridges.proposal import PROPOSER
from psoframe.core import limits
from psoframe.core.errors import InputError, brief
from psoframe.core.objectives import check_objectives
from psoframe.host.resolve import get_variant

__all__ = ["PSOSampler"]

_SEED_BITS = 53  # Seeds are stored as JSON, and a reader that uses floats keeps 53 bits exactly.


class PSOSampler(BaseSampler):
    """An Optuna sampler that chooses a study's trials with a particle swarm.

    The default variant, `gp_swarm`, is made for costly trials. The sampler keeps its state in the
    study's storage. Any number of threads and processes may therefore share a study, and a process
    that loads the study continues where the last one stopped.

    Args:
        spec: The variant to run. Give its name with any settings, such as `"pso(size=20)"`, or
            a variant function.
        seed: The seed of all random draws. The same seed gives the same trials, if they run one
            at a time. By default each study gets a random seed.
        budget: The number of trials that the variant plans for, 200 by default. Optuna does not
            tell a sampler `n_trials`. The search continues past the budget, and the default
            variant ignores it.
        constraints_func: A function that takes a finished trial and returns a sequence of
            constraint values, as in Optuna's own samplers. The trial is feasible if every value is
            at most 0.

    Raises:
        InputError: `spec` names no variant or has a wrong setting, `seed` or `budget` is not a
            whole number in range, or `constraints_func` is not callable. The first trial raises it
            if the study has several objectives, and the variant takes only one.

    Examples:
        >>> import optuna
        >>> from psoframe.bridges.optuna import PSOSampler
        >>> def objective(trial):
        ...     return (trial.suggest_float("x", -5, 5) - 1) ** 2
        >>> study = optuna.create_study(sampler=PSOSampler(seed=1))
        >>> study.optimize(objective, n_trials=50)
        >>> round(study.best_params["x"], 1)
        1.0

        Run a classic swarm of ten particles instead, and require that x is at least 2:

        >>> sampler = PSOSampler(
        ...     "pso(size=10)", seed=1, budget=100, constraints_func=lambda t: [2 - t.params["x"]]
        ... )
        >>> study = optuna.create_study(sampler=sampler)
        >>> study.optimize(objective, n_trials=100)
        >>> 2 <= study.best_params["x"] < 2.5
        True
    """

    def __init__(
        self,
        spec: str | Callable[..., Any] = PROPOSER,
        *,
        seed: int | None = None,
        budget: int | None = None,
        constraints_func: ConstraintsFunc | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise InputError(f"constraints_func must be a function, not {brief(constraints_func)}.")
        self._spec, self._constraints_func = spec, constraints_func
        self._seed = None if seed is None else limits.whole_number("seed", seed, limits.SEED, 0)
        budget = DEFAULT_BUDGET if budget is None else budget
        self._budget = limits.whole_number("budget", budget, limits.BUDGET)
        self._init_transient_state()

    def __getstate__(self) -> dict[str, Any]:
        left_out = ("_variant", "_proposer", "_lock", "_strategies")
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_constraints_func": None} | state)  # Early pickles lack this one.
        self._init_transient_state()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return the parameters that the variant samples together."""
        with self._strategy(study) as strategy:
            return strategy.search_space(study)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return the trial's values for all the parameters in `search_space`."""
        with self._strategy(study) as strategy:
            return strategy.sample_relative(study, trial, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Return a value for a parameter that `sample_relative` did not provide."""
        with self._strategy(study) as strategy:
            return strategy.sample_independent(trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Call `constraints_func` on a complete or pruned trial, and store what it returns."""
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            write_constraints(self._constraints_func, study, trial)

    def reseed_rng(self) -> None:
        """Take a random seed, so that copies of this sampler differ.

        A run that has already begun keeps the seed that is stored with it.
        """
        with self._lock:
            self._seed = secrets.randbits(_SEED_BITS)
            for strategy in self._strategies.values():
                strategy.seed = self._seed

    def _init_transient_state(self) -> None:
        """Create the attributes that a pickle leaves out."""
        self._proposer = get_variant(PROPOSER)
        self._variant = get_variant(self._spec)
        self._lock = threading.Lock()
        self._strategies: WeakKeyDictionary[Study, Strategy] = WeakKeyDictionary()

    @contextmanager
    def _strategy(self, study: Study) -> Iterator[Strategy]:
        """Lock the sampler, and provide the study's strategy."""
        # With Hyperband, Optuna passes a new wrapper around the study at every call.
        study = getattr(study, "_study", study)
        with self._lock:
            if (strategy := self._strategies.get(study)) is None:
                strategy = self._strategies[study] = self._new_strategy(study)
            try:
                yield strategy
            except BaseException:
                # The strategy may be half updated. The next trial rebuilds it from the storage.
                self._strategies.pop(study).close()
                raise

    def _new_strategy(self, study: Study) -> Strategy:
        check_objectives(self._variant, len(study.directions))
        seed = secrets.randbits(_SEED_BITS) if self._seed is None else self._seed
        if self._spec == PROPOSER:
            return ProposalStrategy(study, self._proposer, seed)
        return ReplayStrategy(study, self._proposer, seed, self._variant, self._budget)
