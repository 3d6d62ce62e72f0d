"""Proposes new candidates near the best ones so far, with Optuna's TPE."""

import contextlib
import functools
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import optuna

from psoframe.host.ranges import Among, Range, fill
from psoframe.host.spec import Spec

# A number is rounded to this many digits, so that the chosen spec is easy to read and to publish.
# A narrow range gets more digits.
_DIGITS = 3
_RESOLUTION = 0.01  # Rounding moves a number by at most this share of its range.
# TPE repeats itself in a small space. After so many repeats, the proposals are random,
_TPE_ATTEMPTS = 5
_ATTEMPTS = 100  # and after so many, every spec in the space is taken to have been tried.


class Proposals:
    """Draws specs from the ranges in `template`, and never the same spec twice."""

    def __init__(self, template: Spec, seed: int) -> None:
        self._template = template
        self._trials: dict[str, Any] = {}  # the trial that proposed each spec
        self._exhausted = False
        with _quiet():
            # Without any scored candidate TPE samples at random, which fills the first step.
            self._tpe = optuna.samplers.TPESampler(seed=seed, n_startup_trials=2, multivariate=True)
        self._random = optuna.samplers.RandomSampler(seed=seed)

    def new(self, scores: dict[str, float]) -> Iterator[Spec]:
        """Yield new specs until none is left.

        Args:
            scores: The score of each spec so far, by its text. Lower is better.
        """
        with _quiet():
            guided, random = (optuna.create_study(sampler=s) for s in (self._tpe, self._random))
            for text, trial in self._trials.items():
                if text in scores:
                    known = {"params": trial.params, "distributions": trial.distributions}
                    guided.add_trial(optuna.trial.create_trial(**known, value=scores[text]))
        while not self._exhausted:
            if spec := self._untried(guided, random):
                yield spec
            else:
                self._exhausted = True

    def _untried(self, guided: optuna.Study, random: optuna.Study) -> Spec | None:
        with _quiet():
            for attempt in range(_ATTEMPTS):
                trial = (guided if attempt < _TPE_ATTEMPTS else random).ask()
                spec = fill(self._template, functools.partial(_suggest, trial))
                if self._trials.setdefault(repr(spec), trial) is trial:
                    return spec
        return None


def _suggest(trial: optuna.Trial, path: str, range_: Range) -> Any:
    if isinstance(range_, Among):
        return range_.options[trial.suggest_categorical(path, range(len(range_.options)))]
    low, high = range_.options
    if range_.is_whole:
        return trial.suggest_int(path, int(low), int(high), log=range_.log)
    value = trial.suggest_float(path, low, high, log=range_.log)
    for digits in range(_DIGITS, sys.float_info.dig):
        rounded = float(f"{value:.{digits}g}")
        if low <= rounded <= high and abs(rounded - value) <= _RESOLUTION * (high - low):
            return rounded
    return value


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Hide Optuna's log of each study, and its warnings of experimental features."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
