"""Estimates a pair's mean A12 on the study's own problems, with an interval and a p-value.

The problems are taken as fixed, and only the runs as random. The interval has two candidates for
its half-width, and takes the wider:

- Brunner and Munzel's (2000), summed over the blocks. It holds whatever the two spreads are.
- One that allows for outcomes too rare to have been seen. Without it, runs that all tie, or that
  are all won, would give an interval of no width. Its variance is at most van Elteren's (1960),
  which is that of two equal optimizers.

This combination is psoframe's own. docs/statistics.md gives its measured coverage.
"""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from psoframe.core.task import Array
from psoframe.store.design import Block

_FEWEST_RUNS = 5
"""With fewer runs in all, the variance is not estimated, and the largest possible one is used.

An optimizer of wide spread may win all of four runs against a steady equal, or lose them all, in
one experiment of eight.
"""

_DECIMALS = 14  # The weights add up to 1 only within rounding, and A12 must not exceed 1.
_UNSEEN_RUNS = 4  # 1.96 squared, rounded: the runs that Agresti and Coull (1998) add to a sample.


class BlockEffect(NamedTuple):
    """The A12 of optimizer a against optimizer b in one block, with what its interval needs.

    Attributes:
        a12: The share of comparisons that a wins, with a tie as half.
        a12_of_other_runs: The same without comparisons of two runs with one number. Such runs
            share their instance and their seed, so they may be more alike than two random runs.
        variance: The variance of `a12`, if the runs of a are independent of the runs of b.
        joint_variance: Its variance if runs with one number depend on each other.
        satterthwaite_denominator: The denominator of the formula for the degrees of freedom.
        null_variance: The variance that `a12` would have for two equal optimizers with no ties.
        runs: The number of runs of the optimizer that has fewer.
        comparisons: The number of comparisons behind `a12`.
        informative: Whether any comparison is not a tie.
    """

    a12: float
    a12_of_other_runs: float
    variance: float
    joint_variance: float
    satterthwaite_denominator: float
    null_variance: float
    runs: int
    comparisons: int
    informative: bool


def paired_effect(a: Array, b: Array) -> BlockEffect:
    """Return the effect in a block where `a[i]` is compared with `b[i]` alone. Lower is better."""
    if not (n := len(a)):
        return BlockEffect(0.5, 0.5, 0.0, 0.0, 0.0, 0.25, 1, 1, False)
    won = _won(a, b)
    a12, variance = float(won.mean()), _variance_of_mean(won)
    error = variance**2 / max(n - 1, 1)
    return BlockEffect(a12, a12, variance, variance, error, 0.25 / n, n, n, bool((a != b).any()))


def unpaired_effect(
    a: Array, b: Array, in_a: NDArray[np.intp], in_b: NDArray[np.intp]
) -> BlockEffect:
    """Return the effect in a block where every run of a is compared with every run of b.

    `a[in_a]` and `b[in_b]` are the runs whose numbers both optimizers have, in the same order.
    """
    n, m, shared = len(a), len(b), len(in_a)
    # A run's *placement* is the share of its comparisons that a wins.
    of_a, of_b = 1 - _share_below(b, a), _share_below(a, b)
    a12, from_a, from_b = float(of_a.mean()), _variance_of_mean(of_a), _variance_of_mean(of_b)
    apart, covariance = a12, 0.0
    if shared > 1:
        apart = (a12 * n * m - _won(a[in_a], b[in_b]).sum()) / (n * m - shared)
        products = float((of_a[in_a] - a12) @ (of_b[in_b] - a12))
        covariance = products / (n * m) * shared / (shared - 1)
    return BlockEffect(
        a12=a12,
        a12_of_other_runs=apart,
        variance=from_a + from_b,
        joint_variance=from_a + from_b + 2 * covariance,
        satterthwaite_denominator=from_a**2 / max(n - 1, 1) + from_b**2 / max(m - 1, 1),
        null_variance=(n + m + 1) / (12 * n * m),
        runs=min(n, m),
        comparisons=n * m,
        informative=bool(min(a.min(), b.min()) < max(a.max(), b.max())),
    )


def _won(a: Array, b: Array) -> Array:
    return (a < b) + 0.5 * (a == b)


def _share_below(sample: Array, values: Array) -> Array:
    """Return the share of `sample` that is below each of `values`, with a tie as half."""
    ordered = np.sort(sample)
    below = ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")
    return below / (2 * len(sample))


def _variance_of_mean(sample: Array) -> float:
    deviations = sample - sample.mean()
    return float(deviations @ deviations) / max(len(sample) * (len(sample) - 1), 1)


@dataclass(frozen=True)
class Effect:
    """The mean A12 of a pair over the blocks. Each tuple is for the lower and for the upper side.

    Attributes:
        a12: The estimate.
        interval_starts: Where each side of the interval starts: `a12`, or `a12_of_other_runs` if
            that lies further out, plus a continuity correction.
        variance, degrees_of_freedom: Brunner and Munzel's variance, and its degrees of freedom.
        one_run_shifts: How far one more run with an extreme outcome could move `a12`.
        null_variance: The most that the allowance for such runs may raise the variance to.
        runs: The mean number of runs in a block.
    """

    a12: float
    interval_starts: tuple[float, float]
    variance: float
    degrees_of_freedom: float
    one_run_shifts: tuple[float, float]
    null_variance: float
    runs: float

    @classmethod
    def over(cls, blocks: Sequence[Block], effects: Sequence[BlockEffect]) -> "Effect":
        """Return the mean of the blocks' effects, in which a function's blocks share one weight.

        Blocks of one spec and dimension, such as a problem at two budgets, have the same seeds. So
        their runs may be nearly the same, and they count as one block with their mean variance.
        """
        sizes = Counter(block.function for block in blocks)
        weights: dict[object, float] = defaultdict(float)
        groups = defaultdict(list)
        for block, effect in zip(blocks, effects, strict=True):
            key = block.spec, block.dim, effect.informative
            weights[key] += 1 / (len(sizes) * sizes[block.function])
            groups[key].append(effect)
        means = [g[0] if len(g) == 1 else BlockEffect(*np.mean(g, axis=0)) for g in groups.values()]
        return cls.of(means, np.array([*weights.values()]))

    @classmethod
    def of(cls, effects: Sequence[BlockEffect], weights: Array) -> "Effect":
        """Combine the effects of independent blocks, whose `weights` add up to 1."""
        # Each field of `blocks` is an array, with an entry for each block.
        blocks: Any = BlockEffect(*np.transpose(effects))
        runs, differs, squares = blocks.runs, blocks.informative > 0, weights**2
        # Where the variance cannot be estimated, take its upper bound (Birnbaum and Klose, 1957).
        unknown = differs & ((runs == 1) | (runs[differs].sum() < _FEWEST_RUNS))
        variance = squares @ np.where(unknown, 0.25 / runs, blocks.variance)
        joint_variance = squares @ np.where(unknown, 0.25 / runs, blocks.joint_variance)
        denominators = blocks.satterthwaite_denominator
        # A dependence between runs only ever widens the interval. Narrowing it would be wrong for
        # imported runs that were sorted by their results.
        if joint_variance > variance:
            variance = joint_variance
            denominators = blocks.joint_variance**2 / np.maximum(runs - 1, 1)  # a paired t-test's
        denominator = squares**2 @ np.where(unknown, 0.0, denominators)
        half_steps = weights / blocks.comparisons / 2
        if differs.any():  # Blocks in which all runs tie are left out, so they weaken no verdict.
            null_variance = squares @ (blocks.null_variance * differs)
            continuity = half_steps[differs].max()
        else:
            null_variance, continuity = (squares * blocks.null_variance).max(), half_steps.max()
        run_weights = weights / runs * runs.sum() / (runs.sum() + _UNSEEN_RUNS)
        down, up = (run_weights * blocks.a12).max(), (run_weights * (1 - blocks.a12)).max()
        # Averaging the distances from 0.5 keeps an exact tie exact, whatever the weights.
        a12, other = (
            0.5 + round(float(weights @ (a12s - 0.5)), _DECIMALS)
            for a12s in (blocks.a12, blocks.a12_of_other_runs)
        )
        return cls(
            a12=a12,
            interval_starts=(min(a12, other) - continuity, max(a12, other) + continuity),
            variance=float(variance),
            degrees_of_freedom=float(variance**2 / denominator) if denominator > 0 else math.inf,
            one_run_shifts=(float(down), float(up)),
            null_variance=float(null_variance),
            runs=float(runs.mean()),
        )

    def interval(self, level: float) -> tuple[float, float]:
        """Return the two-sided interval that misses the true mean A12 with the chance `level`."""
        down, up = self.reach(level)
        return max(self.a12 - down, 0.0), min(self.a12 + up, 1.0)

    def reach(self, level: float) -> tuple[float, float]:
        """Return how far that interval reaches below and above `a12`, even beyond 0 and 1."""
        z, t = -special.ndtri(level / 2), -special.stdtrit(self.degrees_of_freedom, level / 2)
        down, up = (
            max(
                t * math.sqrt(self.variance),
                z * math.sqrt(min(self.variance + (z * step) ** 2, self.null_variance)),
            )
            for step in self.one_run_shifts
        )
        return float(self.a12 - self.interval_starts[0] + down), float(
            self.interval_starts[1] - self.a12 + up
        )

    @property
    def p(self) -> float:
        """The two-sided p-value: the least level at which the interval leaves out 0.5."""
        gap, step = self.interval_starts[0] - 0.5, self.one_run_shifts[0]
        if self.a12 < 0.5:
            gap, step = 0.5 - self.interval_starts[1], self.one_run_shifts[1]
        if gap <= 0:
            return 1.0
        t = gap / math.sqrt(self.variance) if self.variance else math.inf
        # The root of gap² = z² (variance + z² step²), as a quadratic in z².
        z_squared = 2 * gap**2 / (self.variance + math.hypot(self.variance, 2 * step * gap))
        z = math.sqrt(max(z_squared, gap**2 / self.null_variance))
        return 2 * float(max(special.stdtr(self.degrees_of_freedom, -t), special.ndtr(-z)))

    def with_runs(self, runs: int) -> "Effect":
        """Return the effect as it should be after so many runs in each block, if A12 stays."""
        share = self.runs / runs
        low, high = (self.a12 + share * (centre - self.a12) for centre in self.interval_starts)
        return dataclasses.replace(
            self,
            interval_starts=(low, high),
            variance=share * self.variance,
            degrees_of_freedom=self.degrees_of_freedom / share,
            one_run_shifts=(share * self.one_run_shifts[0], share * self.one_run_shifts[1]),
            null_variance=share * self.null_variance,
            runs=runs,
        )
