"""Scores the runs of one block: their errors, AOCCs, curves and times to targets.

A run *has a result* if it ended with a feasible point that has a finite value. Every other run gets
an error above `MAX_ERROR`, so that it ranks after all the runs that have one.
"""

import functools
import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from psoframe.analysis import scale, ties
from psoframe.analysis.scale import MAX_ERROR
from psoframe.core.metric import METRICS
from psoframe.core.search import is_informative
from psoframe.core.sense import to_loss, to_value
from psoframe.core.task import Array
from psoframe.core.trace import ERROR_TARGETS, aocc, best_so_far, checkpoints, time_to_reach
from psoframe.store.design import Block
from psoframe.store.record import Record

_OPTIMUM_TOLERANCE = 1e-6
"""A stated optimum is taken to be right to this relative precision. It is a judgement."""

_PRINTED_TOLERANCE = 0.005
"""The largest relative error of a number that a paper prints with three significant digits."""

_EARLY_EVALUATIONS = 3
"""A first feasible value shows the objective's units only if it came within so many evaluations.

A later one may be near the optimum already, because the optimizer has searched. It is a judgement.
"""

_NOISY_T, _FEWEST_NOISY_RUNS = 6, 5
"""Noisy runs beat an optimum if their mean is beyond it by 6 standard errors, in 5 runs or more.

Runs that end exactly at the optimum do that by luck at most twice in a thousand times.
"""

_COARSE_TIES = 1e-6
"""Ties are coarse if they are wider than this share of a first error. It is a judgement."""

_QUARTILES = (0.25, 0.5, 0.75)
_WHISKER = 1.5  # Tukey's rule: a whisker reaches at most this many box lengths.


@dataclass(frozen=True)
class Reach:
    """How often and how quickly one optimizer reached one target.

    Attributes:
        successes: The number of runs that reached the target.
        runs: The number of all its runs.
        ert: The expected running time: the evaluations that all runs spent until the target or
            their end, divided by the successes. It is infinite with no success, and NaN if only the
            final values are known.
        evaluations, seconds: The mean time to the target over the successful runs, if it is known.
    """

    successes: int
    runs: int
    ert: float
    evaluations: float | None
    seconds: float | None


class Scores:
    """The scores of the runs in one block. Methods take an optimizer by its index.

    Args:
        block: The problem and its dimension.
        runs: The finished runs of each optimizer.
        untraced: The optimizers for which only final values are known. Their AOCCs are NaN.

    Attributes:
        with_result: The runs that have a result, of all optimizers together.
        traced: The runs in `with_result` whose improvements are known.
        floor: Errors up to this count as equal.
        targets: The 51 errors that AOCC and the ECDF count.
        beyond_optimum: The best losses that beat a stated optimum, by instance and optimum.
        errors: For each optimizer, the final error of each run, raised to at least `floor`. Above
            `MAX_ERROR` come infeasible runs in the order of their violations, then runs that saw no
            finite value, then failed runs.
        aoccs: For each optimizer, the AOCC of each run. It is 0 for a run with no result.
    """

    def __init__(
        self, block: Block, runs: list[list[Record]], untraced: Collection[int] = ()
    ) -> None:
        self.block = block
        self.runs = runs
        self.untraced = untraced
        self._best_found: dict[int, float] = {}
        self.with_result = [run for cell in runs for run in cell if has_result(run)]
        for run in self.with_result:
            instance, loss = self._instance(run), self._loss(run)
            self._best_found[instance] = min(loss, self._best_found.get(instance, math.inf))
        traced_cells = [cell for i, cell in enumerate(runs) if i not in untraced]
        self.traced = [run for cell in traced_cells for run in cell if has_result(run)]
        # The scale is set from the stated optima. Its floor then decides which of them were beaten.
        self.beyond_optimum: dict[tuple[int, float | None], float] = {}
        self.floor, self.targets = self._scale()
        self.beyond_optimum = self._beyond_optimum()
        # The report asks for each of these several times.
        self.quartiles = functools.cache(self._quartiles)
        self.curves = functools.cache(self._curves)
        self._samples = functools.cache(self._samples_by)
        self._numbers = [[run.run for run in cell] for cell in runs]
        self._rounded = {i for i, cell in enumerate(runs) if any(run.rounding for run in cell)}
        self.errors = [np.array([self._error(run) for run in cell]) for cell in runs]
        self.aoccs = [
            np.array([np.nan if i in untraced else self._aocc(run) for run in cell])
            for i, cell in enumerate(runs)
        ]

    @property
    def paired(self) -> bool:
        """Whether runs can be compared only with runs on the same instance.

        That is so if errors are measured from the best value found on each instance.
        """
        return self.block.instanced and (not self.block.optimum_known or bool(self.beyond_optimum))

    @property
    def by_value(self) -> bool:
        """Whether tables show values instead of errors: there is one instance, and no optimum."""
        return not (self.block.optimum_known or self.block.instanced or self.block.senses)

    @property
    def optimum_beaten(self) -> bool:
        """Whether a run beat the stated optimum by more than its printed digits explain."""
        unit = self.floor / scale.FLOOR
        return any(
            to_loss(optimum, self.block.maximize) - loss
            > _OPTIMUM_TOLERANCE * max(abs(optimum), unit)
            for (_, optimum), loss in self.beyond_optimum.items()
            if optimum is not None
        )

    @functools.cached_property
    def comparable_errors(self) -> list[Array]:
        """Like `errors`, but equal wherever they differ only by a float's rounding."""
        runs = [run for cell in self.runs for run in cell]
        errors = np.concatenate([[], *self.errors])
        has_value = errors < MAX_ERROR
        values = np.array([run.best or 0.0 for run in runs])
        tolerance = np.zeros(len(runs))
        floor = self.floor if self.block.optimum_known else None
        tolerance[has_value] = ties.tolerances(errors[has_value], values[has_value], floor)
        # The floor already joins the runs that reached it, and no other run may join those.
        if floor and not ties.is_single_precision(values[has_value]):
            tolerance[errors == floor] = 0
        for i, run in enumerate(runs):
            # The mean of a noisy run may lie beyond the optimum, and then keeps its place.
            if run.fresh_evaluations and has_value[i] and self._distance(run) < -self.floor:
                errors[i] = self._distance(run)
        return self._tied(range(len(self.runs)), ties.merge_close, errors, tolerance)

    @property
    def has_coarse_ties(self) -> bool:
        """Whether an offset is so large that runs tie whose difference may well be real."""
        if self.block.optimum_known or not self.traced:
            return False
        errors = np.concatenate(self.errors)
        hidden_by_ties = errors - np.concatenate(self.comparable_errors)
        return bool((hidden_by_ties[errors > self.floor] > _COARSE_TIES * self.targets[0]).any())

    def looks_rounded(self, optimizer: int) -> bool:
        """Whether an import has so few digits that rounding may decide its comparisons."""
        if optimizer not in self.untraced:
            return False
        cells = [[run for run in cell if has_result(run)] for cell in self.runs]
        rounding = np.array([max(run.rounding, self.floor) for run in cells[optimizer]])
        # The file may have held the values or, if the optimum is known, the errors.
        for measure in [self._loss, self._distance] if self.block.optimum_known else [self._loss]:
            others = [np.array([measure(run) for run in cell]) for cell in cells]
            imported = others.pop(optimizer)
            if any(ties.may_be_rounded_copy(imported, rounding, other) for other in others):
                return True
        return False

    @property
    def starts_at_floor(self) -> bool:
        """Whether the very first evaluation of every traced run was already at the floor."""
        return all(
            run.trace["loss"][0] - self.offset(run) <= self.floor
            and run.trace["evaluation"][0] == 1
            for run in self.traced
        )

    def without_result(self, optimizer: int) -> int:
        """Return how many of the optimizer's runs failed, ended infeasible or saw no value."""
        return int((self.errors[optimizer] > MAX_ERROR).sum())

    def repeats_one_run(self, optimizer: int) -> bool:
        """Return whether the optimizer seems to ignore its seed.

        It does if it has several runs, all with the same improvements, that end above the floor.
        """
        runs = self.runs[optimizer]
        traces = {run.trace["loss"].tobytes() for run in runs}
        return len(runs) > len(traces) == 1 and self.floor < self.errors[optimizer][0] <= MAX_ERROR

    @property
    def complete(self) -> bool:
        """Whether every optimizer has at least one run in this block."""
        return all(self.runs)

    def ranked(self, metric: str, optimizers: Sequence[int] | None = None) -> list[Array]:
        """Return the samples for the tests of these optimizers, by default all. Lower is better.

        Runs with no result keep their errors, so they rank last by any metric. If an imported
        optimizer is among them, final errors are compared only to the digits that its file has.
        """
        chosen = range(len(self.runs)) if optimizers is None else optimizers
        samples = [self._samples(metric)[i] for i in chosen]
        if METRICS[metric].needs_trace or self._rounded.isdisjoint(chosen):
            return samples
        rounding = np.array([run.rounding for i in chosen for run in self.runs[i]])
        return self._tied(chosen, ties.round_alike, np.concatenate(samples), rounding)

    def _samples_by(self, metric: str) -> list[Array]:
        chosen = METRICS[metric]
        return [
            np.where(errors > MAX_ERROR, errors, to_loss(scores, chosen.maximize))
            for errors, scores in zip(self.errors, chosen.score(self), strict=True)
        ]

    def _tied(
        self,
        optimizers: Sequence[int],
        tie: Callable[[Array, Array], Array],
        errors: Array,
        widths: Array,
    ) -> list[Array]:
        """Apply `tie` to these optimizers' pooled errors, and return an array for each optimizer.

        Paired runs are compared only on the same instance, so each instance is treated alone.
        """
        cells = [self.runs[i] for i in optimizers]
        instances = np.array([run.instance * self.paired for cell in cells for run in cell])
        for instance in np.unique(instances):
            same = instances == instance
            errors[same] = tie(errors[same], widths[same])
        return np.split(errors, np.cumsum([len(cell) for cell in cells])[:-1])

    def shared_runs(self, a: int, b: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the positions, among the runs of a and of b, of the run numbers that both have."""
        first, second = self._numbers[a], self._numbers[b]
        if first == second:
            return (np.arange(len(first)),) * 2
        return np.intersect1d(first, second, return_indices=True)[1:]

    def best_first(self, metric: str, order: list[int]) -> list[int]:
        """Return the optimizers that have a run here, by their median. `order` breaks ties."""
        samples = self.ranked(metric)
        return sorted((i for i in order if self.runs[i]), key=lambda i: np.median(samples[i]))

    def _quartiles(self, optimizer: int) -> list[float]:
        """Return the lower quartile, the median and the upper quartile of the final errors."""
        return np.quantile(self.errors[optimizer], _QUARTILES).tolist()

    def values(self, optimizer: int) -> dict[str, float]:
        """Return the count, mean, sd, best and worst of the final values of runs with a result."""
        sample = np.array([run.best for run in self.runs[optimizer] if has_result(run)])
        if not (n := len(sample)):
            return {"runs": 0}
        losses = np.sort(to_loss(sample, self.block.maximize))
        best, worst = to_value(losses[[0, -1]], self.block.maximize)
        mean, sd = _mean_and_sd(sample)
        return {"runs": n, "mean": mean, "sd": sd, "best": best, "worst": worst}

    def median_igd_plus(self, optimizer: int) -> float | None:
        """Return the median IGD+, or None if it is unknown or the median run has no result."""
        values = [
            math.inf if run.igd_plus is None else run.igd_plus for run in self.runs[optimizer]
        ]
        median = float(np.median(values)) if values else math.inf
        return median if median < math.inf else None

    def mean_and_sd(self, optimizer: int) -> tuple[float, float] | None:
        """Return the mean and the SD for the table of errors, or None if no run has a result.

        They are of the values if `by_value` is true. Otherwise they are of the errors, with errors
        up to the floor counted as 0.
        """
        if self.by_value:
            found = self.values(optimizer)
            return (found["mean"], found["sd"]) if found["runs"] else None
        errors = self.errors[optimizer][self.errors[optimizer] <= MAX_ERROR]
        return _mean_and_sd(np.where(errors > self.floor, errors, 0.0)) if errors.size else None

    def error_of(self, value: float | None) -> float | None:
        """Return the error of a published value, or None unless all runs share one optimum.

        The error is negative only if the value beats the optimum by more than its rounding
        explains.
        """
        optima = {run.optimum for cell in self.runs for run in cell} - {None}
        if value is None or len(optima) != 1:
            return None
        optimum = optima.pop() or 0.0
        error = to_loss(value, self.block.maximize) - min(
            [to_loss(optimum, self.block.maximize), *self.beyond_optimum.values()]
        )
        return 0.0 if -_PRINTED_TOLERANCE * abs(optimum) <= error <= self.floor else error

    def box(self, optimizer: int) -> tuple[Array, Array]:
        """Return Tukey's box plot of the logarithms of the errors, and its outliers.

        The box is the lower whisker, the three quartiles and the upper whisker. Runs with no result
        count as the worst, so the upper parts may stand for errors above `MAX_ERROR`.
        """
        logs = np.log10(self.errors[optimizer])
        low, median, high = np.log10(self.quartiles(optimizer))
        logs = logs[self.errors[optimizer] <= MAX_ERROR]
        near = np.abs(logs - logs.clip(low, high)) <= _WHISKER * (high - low)
        ends = logs[near].min(initial=low), logs[near].max(initial=high)
        return np.array([ends[0], low, median, high, ends[1]]), logs[~near]

    def spread(self, optimizer: int) -> tuple[Array, Array] | None:
        """Return counts of evaluations and the runs' median spread at each; None if unrecorded."""
        spreads = [run.spread for run in self.runs[optimizer] if run.status == "ok"]
        samples = [spread for spread in spreads if spread is not None and len(spread)]
        if not samples:
            return None
        marks = max(samples, key=len)["evaluation"]
        rows = [np.interp(marks, s["evaluation"], s["spread"]) for s in samples]
        return marks.astype(float), np.median(rows, axis=0)

    def offset(self, run: Record) -> float:
        """Return the loss that a run's errors are measured from.

        That is the stated optimum. If there is none, or a run has beaten it, it is the best that
        any run found on the instance.
        """
        if run.optimum is not None:
            stated = to_loss(run.optimum, self.block.maximize)
            return self.beyond_optimum.get((self._instance(run), run.optimum), stated)
        return max(self._best_found.get(self._instance(run), 0.0), -MAX_ERROR)

    def _beyond_optimum(self) -> dict[tuple[int, float | None], float]:
        """Return the best loss on each instance where a run has really beaten the optimum."""
        counts_noisy_runs = any(map(self._beat_optimum_despite_noise, self.runs))
        best: dict[tuple[int, float | None], float] = {}
        for run in self.with_result:
            # An import is refused if it beats a proven optimum by more than its rounding.
            may_be_rounding = run.x is None and not self.block.best_known
            may_be_luck = run.fresh_evaluations and not counts_noisy_runs
            if run.optimum is None or may_be_luck or may_be_rounding:
                continue
            slack = max(self.floor, ties.DOUBLE_ROUNDING * abs(run.optimum)) + run.rounding
            if self._distance(run) < -slack:
                key, loss = (self._instance(run), run.optimum), max(self._loss(run), -MAX_ERROR)
                best[key] = min(loss, best.get(key, math.inf))
        return best

    def _beat_optimum_despite_noise(self, runs: list[Record]) -> bool:
        """Whether the mean of one optimizer's noisy runs is clearly beyond the optimum."""
        errors = [self._distance(r) for r in runs if r.fresh_evaluations and has_result(r)]
        if len(errors) < _FEWEST_NOISY_RUNS:
            return False
        mean, sd = _mean_and_sd(np.array(errors))
        return mean < -_NOISY_T * sd / math.sqrt(len(errors))

    def _curves(self, optimizer: int) -> Array:
        """Return the three quartiles of the best error so far, at each checkpoint of the budget."""
        marks = checkpoints(self.block.budget)
        rows = [
            best_so_far(run.trace, marks) - self.offset(run)
            if run.status == "ok"
            else np.full(len(marks), np.inf)
            for run in self.runs[optimizer]
        ]
        return np.quantile(np.clip(rows, self.floor, scale.FAILED), _QUARTILES, axis=0)

    def hitting_times(self, optimizer: int) -> Array:
        """Return the evaluations that each run needed for each target, as one flat array."""
        never = np.full(len(self.targets), np.inf)
        times = [
            time_to_reach(run.trace, self.offset(run), self.targets) if has_result(run) else never
            for run in self.runs[optimizer]
        ]
        return np.ravel(times)

    def reach(self, optimizer: int, target: float) -> Reach:
        """Return how the optimizer did on a target: an error, or a value if no optimum is known."""
        runs, known = self.runs[optimizer], self.block.optimum_known
        level = np.array([target if known else to_loss(target, self.block.maximize)])
        evaluations, seconds, spent = [], [], 0.0
        for run in runs:
            offset = self.offset(run) if known else 0.0
            hit = time_to_reach(run.trace, offset, level)[0] if has_result(run) else math.inf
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
        """Return the floor and the targets of this block."""
        first = np.array(
            [
                run.trace["loss"][0] - self.offset(run)
                for run in self.traced
                if run.optimum is None or run.trace["evaluation"][0] <= _EARLY_EVALUATIONS
            ]
        )
        first = first[(first > 0) & (first < MAX_ERROR)]
        if self.block.optimum_known:
            improved = any(len(run.trace) > 1 for run in self.with_result)
            floor = float(self.block.tags.get("floor", scale.FLOOR))
            return scale.scale_with_optimum(first, improved, floor)
        final = np.array([self._distance(run) for run in self.with_result])
        rounding = ties.tolerances(final, np.array([run.best for run in self.with_result]), None)
        is_uncapped = final < MAX_ERROR
        floor, _ = scale.scale_without_optimum(first, [*final[is_uncapped & (final > 0)]])
        # An error that is only rounding sets no target, so that it cannot decide AOCC.
        _, targets = scale.scale_without_optimum(first, [*final[is_uncapped & (final > rounding)]])
        return floor, targets

    def _distance(self, run: Record) -> float:
        """Return the run's final error, before the floor and the cap are applied."""
        offset = self.offset(run)
        distance = self._loss(run) - offset
        return (
            0.0
            if run.optimum is None and distance <= ties.DOUBLE_ROUNDING * abs(offset)
            else distance
        )

    def _instance(self, run: Record) -> int:
        return run.instance if self.block.instanced else 0

    def _loss(self, run: Record) -> float:
        return math.inf if run.best is None else to_loss(run.best, self.block.maximize)

    def _error(self, run: Record) -> float:
        """Return the run's place on the one scale that orders all runs."""
        if run.status == "failed":
            return scale.FAILED
        if not is_informative(self._loss(run), run.violation or 0.0):
            return scale.NO_VALUE
        if not run.feasible:
            # The logarithm keeps the order of violations, and stays below `NO_VALUE`.
            return scale.INFEASIBLE * (1 + math.log1p(min(run.violation or 0.0, 1e300)))
        distance = self._distance(run)
        # Adding the optimum and subtracting it again can round an error of exactly the floor up.
        at_floor = distance <= self.floor + math.ulp(run.optimum or 0.0)
        return self.floor if at_floor else min(distance, MAX_ERROR)

    def _aocc(self, run: Record) -> float:
        """Return the stored AOCC if it has this block's targets and optimum, or else a new one."""
        if run.aocc is not None and self.targets is ERROR_TARGETS and not self.beyond_optimum:
            return run.aocc
        if not has_result(run):
            return 0.0
        return aocc(run.trace, self.offset(run), run.budget, self.targets)


def _mean_and_sd(sample: Array) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        # `hypot` avoids squaring, under which the tiniest errors would underflow to 0.
        return sample.mean(), np.hypot.reduce(sample - sample.mean()) / np.sqrt(len(sample) - 1)


def has_result(run: Record) -> bool:
    """Return whether the run ended with a feasible point that has a finite value."""
    return run.status == "ok" and run.feasible and len(run.trace) > 0


def geometric_mean(errors: Array) -> float | None:
    """Return the geometric mean over the runs that have a result, or None if none has."""
    errors = errors[errors <= MAX_ERROR]
    return float(np.exp(np.log(errors).mean())) if errors.size else None
