"""What each run of a block scored."""

import functools
import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from psoframe.core.metric import METRICS
from psoframe.core.search import is_informative
from psoframe.core.sense import to_loss
from psoframe.core.task import Array
from psoframe.core.trace import ERROR_TARGETS, aocc, best_so_far, checkpoints, time_to_reach
from psoframe.store.design import Block
from psoframe.store.record import Record

FLOOR = 1e-8
"""Errors below this are equal, on a problem that states its optimum and has an ordinary scale."""

_TINY_START = 1e-4
_ROUNDING = 16 * np.finfo(float).eps

# One scale orders every run, so that medians and ranks need no special case.
UNSOLVED = 1e150
_INFEASIBLE, _NO_VALUE, _FAILED = 1e200, 1e250, 1e300


@dataclass(frozen=True)
class Reach:
    """How one optimizer did on one target.

    Attributes:
        ert: The expected running time: all evaluations spent in the attempt, per success.
        evaluations, seconds: The means over the successful runs.
    """

    successes: int
    runs: int
    ert: float
    evaluations: float | None
    seconds: float | None


class Scores:
    """The runs of one block, with a list or an array for each optimizer.

    Args:
        untraced: The optimizers of whose runs only the end is known. Their AOCCs are NaN.

    Attributes:
        floor: Errors up to this are equal.
        targets: The 51 errors that AOCC and the ECDF count.
        errors: At least `floor`. Above `UNSOLVED` come infeasible runs, by their violation, then
            those that saw no finite value, then failed ones.
    """

    def __init__(
        self, block: Block, runs: list[list[Record]], untraced: Collection[int] = ()
    ) -> None:
        self.block = block
        self.runs = runs
        self.untraced = untraced
        self._sign = -1.0 if block.maximize else 1.0
        self._best_found: dict[int, float] = {}
        self.solved = [run for cell in runs for run in cell if is_solved(run)]
        for run in self.solved:
            instance, loss = self._instance(run), self._loss(run)
            self._best_found[instance] = min(loss, self._best_found.get(instance, math.inf))
        self.traced = [
            run
            for i, cell in enumerate(runs)
            if i not in untraced
            for run in cell
            if is_solved(run)
        ]
        self.floor, self.targets = self._scale()
        # Each is drawn or printed more than once.
        self.quartiles, self.curves = (
            functools.cache(self._quartiles),
            functools.cache(self._curves),
        )
        self.errors = [np.array([self._error(run) for run in cell]) for cell in runs]
        self.aoccs = [
            np.array([np.nan if i in untraced else self._aocc(run) for run in cell])
            for i, cell in enumerate(runs)
        ]

    @property
    def paired(self) -> bool:
        """Whether runs compare only within an instance, as errors are from each one's best."""
        return self.block.instanced and not self.block.optimum_known

    @property
    def by_value(self) -> bool:
        """Whether true values say more than errors: there is no optimum, and only one instance."""
        return not self.block.optimum_known and not self.block.instanced

    @property
    def optimum_beaten(self) -> bool:
        """Whether a run did better than the stated optimum, beyond its rounding or any noise."""
        return any(
            self.offset(run) - self._loss(run) > 1e-6 * max(abs(run.optimum), self.floor / FLOOR)
            for run in self.solved
            if run.optimum is not None and not run.fresh_evaluations
        )

    def unsolved(self, optimizer: int) -> int:
        """How many of its runs failed, ended infeasible or saw no value."""
        return int((self.errors[optimizer] > UNSOLVED).sum())

    def repeats_one_run(self, optimizer: int) -> bool:
        """Whether several runs are all the same, short of the optimum: it ignores its seed."""
        runs = self.runs[optimizer]
        ways = {run.trace["loss"].tobytes() for run in runs}
        return len(runs) > len(ways) == 1 and self.floor < self.errors[optimizer][0] <= UNSOLVED

    @property
    def complete(self) -> bool:
        """Whether every optimizer has a run here."""
        return all(self.runs)

    def ranked(self, metric: str) -> list[Array]:
        """The samples that the tests compare, lower being better."""
        chosen = METRICS[metric]
        return [
            np.where(errors > UNSOLVED, errors, to_loss(scores, chosen.maximize))
            for errors, scores in zip(self.errors, chosen.score(self), strict=True)
        ]

    def best_first(self, metric: str, order: list[int]) -> list[int]:
        """Those optimizers of `order` that have a run here, by their median."""
        samples = self.ranked(metric)
        return sorted((i for i in order if self.runs[i]), key=lambda i: np.median(samples[i]))

    def _quartiles(self, optimizer: int) -> list[float]:
        """The lower quartile, the median and the upper quartile of the final errors."""
        return np.quantile(self.errors[optimizer], [0.25, 0.5, 0.75]).tolist()

    def values(self, optimizer: int) -> dict[str, float]:
        """The count, mean, sd, best and worst of the true final values of its solved runs."""
        sample = np.array([run.best for run in self.runs[optimizer] if is_solved(run)])
        if not (n := len(sample)):
            return {"runs": 0}
        best, worst = self._sign * np.sort(self._sign * sample)[[0, -1]]
        mean, sd = _mean_and_sd(sample)
        return {"runs": n, "mean": mean, "sd": sd, "best": best, "worst": worst}

    def mean_and_sd(self, optimizer: int) -> tuple[float, float] | None:
        """Of its solved runs: their errors, with 0 up to the floor, or values with no optimum."""
        if self.by_value:
            found = self.values(optimizer)
            return (found["mean"], found["sd"]) if found["runs"] else None
        errors = self.errors[optimizer][self.errors[optimizer] <= UNSOLVED]
        return _mean_and_sd(np.where(errors > self.floor, errors, 0.0)) if errors.size else None

    def error_of(self, value: float | None) -> float | None:
        """The error of a true value in print; None unless all runs share one optimum.

        It is negative only if the value beats the optimum by more than three digits can explain.
        """
        optima = {run.optimum for cell in self.runs for run in cell} - {None}
        if value is None or len(optima) != 1:
            return None
        error = self._sign * (value - (optimum := optima.pop() or 0.0))
        return 0.0 if -0.005 * abs(optimum) <= error <= self.floor else error

    def box(self, optimizer: int) -> tuple[Array, Array]:
        """Tukey's box of the errors' logarithms: whiskers and quartiles in order, and outliers.

        Runs with no result count as the worst, and so may take the upper parts above `UNSOLVED`.
        """
        logs = np.log10(self.errors[optimizer])
        low, median, high = np.log10(self.quartiles(optimizer))
        solved = logs[self.errors[optimizer] <= UNSOLVED]
        near = np.abs(solved - solved.clip(low, high)) <= 1.5 * (high - low)
        ends = solved[near].min(initial=low), solved[near].max(initial=high)
        return np.array([ends[0], low, median, high, ends[1]]), solved[~near]

    def spread(self, optimizer: int) -> tuple[Array, Array] | None:
        """Evaluations, and its runs' median spread of points there; None if none recorded it."""
        samples = [
            r.spread
            for r in self.runs[optimizer]
            if r.spread is not None and len(r.spread) and r.status == "ok"
        ]
        if not samples:
            return None
        marks = max(samples, key=len)["evaluation"]
        rows = [np.interp(marks, s["evaluation"], s["spread"]) for s in samples]
        return marks.astype(float), np.median(rows, axis=0)

    def offset(self, run: Record) -> float:
        """The loss that errors are measured from: the optimum, or the instance's best found."""
        if run.optimum is not None:
            return self._sign * run.optimum
        return max(self._best_found.get(self._instance(run), 0.0), -UNSOLVED)

    def _curves(self, optimizer: int) -> Array:
        """The lower quartile, median and upper quartile of the error at each checkpoint."""
        marks = checkpoints(self.block.budget)
        rows = [
            best_so_far(run.trace, marks) - self.offset(run)
            if run.status == "ok"
            else np.full(len(marks), np.inf)
            for run in self.runs[optimizer]
        ]
        return np.quantile(np.clip(rows, self.floor, _FAILED), [0.25, 0.5, 0.75], axis=0)

    def hitting_times(self, optimizer: int) -> Array:
        """The evaluations to each of the 51 error targets, for all runs together."""
        never = np.full(len(self.targets), np.inf)
        times = [
            time_to_reach(run.trace, self.offset(run), self.targets) if is_solved(run) else never
            for run in self.runs[optimizer]
        ]
        return np.ravel(times)

    def reach(self, optimizer: int, target: float) -> Reach:
        """`target` is an error, or a value if the optimum is unknown."""
        runs, known = self.runs[optimizer], self.block.optimum_known
        level = np.array([target if known else self._sign * target])
        evaluations, seconds, spent = [], [], 0.0
        for run in runs:
            offset = self.offset(run) if known else 0.0
            hit = time_to_reach(run.trace, offset, level)[0] if is_solved(run) else math.inf
            spent += min(hit, run.evaluations if run.status == "ok" else run.budget)
            if hit < math.inf:
                evaluations.append(hit)
                seconds.append(time_to_reach(run.trace, offset, level, "seconds")[0])
        if not (n := len(evaluations)):
            return Reach(0, len(runs), math.inf, None, None)
        if optimizer in self.untraced:
            return Reach(n, len(runs), math.nan, None, None)
        return Reach(n, len(runs), spent / n, sum(evaluations) / n, sum(seconds) / n)

    def _scale(self) -> tuple[float, Array]:
        """The floor and the targets. With no stated optimum they follow the objective's units."""
        # A first feasible point that came late may be the optimum itself, and shows no units.
        early = [r for r in self.traced if r.optimum is None or r.trace["evaluation"][0] <= 3]
        first = np.array([run.trace["loss"][0] - self.offset(run) for run in early])
        first = first[(first > 0) & (first < UNSOLVED)]
        if self.block.optimum_known:
            improving = any(len(run.trace) > 1 for run in self.solved)
            # A penalty may stand beside values in tiny units.
            if len(set(first[first < FLOOR])) >= max(3, first.size / 4):
                first = first[first < _TINY_START]
            if not (improving and first.size and first.max() < _TINY_START):
                return float(self.block.tags.get("floor", FLOOR)), ERROR_TARGETS
            unit = 10.0 ** math.ceil(math.log10(first.max())) / ERROR_TARGETS[0]
            return FLOOR * unit, ERROR_TARGETS * unit
        last = [error for run in self.solved if 0 < (error := self._distance(run)) < UNSOLVED]
        floor = max(min(last) / 10 if last else FLOOR * first.min(initial=np.inf), 1e-300)
        if floor == np.inf:  # Every run has one and the same value.
            return FLOOR, ERROR_TARGETS
        top = max(float(np.median(first)), floor) if first.size else floor
        # Not quite the top itself, which is some run's own error and would hang on its rounding.
        return floor, np.geomspace(0.999 * top, min(floor, 1e-10 * top), len(ERROR_TARGETS))

    def _distance(self, run: Record) -> float:
        offset = self.offset(run)
        distance = self._loss(run) - offset
        return 0.0 if run.optimum is None and distance <= _ROUNDING * abs(offset) else distance

    def _instance(self, run: Record) -> int:
        return run.instance if self.block.instanced else 0

    def _loss(self, run: Record) -> float:
        return math.inf if run.best is None else self._sign * run.best

    def _error(self, run: Record) -> float:
        if run.status == "failed":
            return _FAILED
        if not is_informative(self._loss(run), run.violation or 0.0):
            return _NO_VALUE
        if not run.feasible:
            return _INFEASIBLE * (1 + math.log1p(min(run.violation or 0.0, 1e300)))
        distance = self._distance(run)
        # An error of just the floor comes back a little larger from a sum with the optimum.
        at_floor = distance <= self.floor + math.ulp(run.optimum or 0.0)
        return self.floor if at_floor else min(distance, UNSOLVED)

    def _aocc(self, run: Record) -> float:
        if run.aocc is not None and self.targets is ERROR_TARGETS:
            return run.aocc
        return (
            aocc(run.trace, self.offset(run), run.budget, self.targets) if is_solved(run) else 0.0
        )


def _mean_and_sd(sample: Array) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        # By `hypot`, since the squares of a swarm's tiniest errors underflow to 0.
        return sample.mean(), np.hypot.reduce(sample - sample.mean()) / np.sqrt(len(sample) - 1)


def is_solved(run: Record) -> bool:
    """Whether the run ended with a feasible point that has a value."""
    return run.status == "ok" and run.feasible and len(run.trace) > 0


def geometric_mean(values: Array) -> float | None:
    """Of those errors that belong to solved runs; None if there is none."""
    solved = values[values <= UNSOLVED]
    return float(np.exp(np.log(solved).mean())) if solved.size else None
