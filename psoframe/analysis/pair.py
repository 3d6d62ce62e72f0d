"""`Pair`, and the rules that decide a pair's outcome."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from psoframe.analysis.effect import Effect
from psoframe.analysis.inference import ALPHA

PairOutcome = Literal["better", "worse", "equivalent", "undecided"]

_POWER = 0.8  # The customary chance of success for which an experiment is planned.
_GROWTH = 1.1  # The search for enough runs goes up in these steps; the estimate is no finer.


@dataclass(frozen=True)
class Pair:
    """The tests of optimizer `a` against optimizer `b`, as `Results.pairs` lists them.

    They answer two questions. `outcome` says which is better on average on the study's own
    problems; more runs always settle that. `generalizes` says whether the result should hold on
    other problems like these; only more problems settle that.

    A block is one problem in one dimension. `a12`, its interval, `p` and `p_holm` are None until
    some block has a run of every optimizer.

    Attributes:
        a, b: The labels of the two optimizers. If there is a baseline, it is `b`.
        a12: The effect size: the chance that a run of `a` beats a run of `b`, with a tie counted as
            half, averaged over the problems. Above 0.5, `a` is ahead.
        a12_low, a12_high: The ends of a 95% interval of `a12` on these problems.
        outcome: `"better"` or `"worse"` if `a12` is significantly above or below 0.5, after Holm's
            correction for the number of pairs. Otherwise `"equivalent"` if the interval lies within
            the experiment's margin of 0.5, and `"undecided"` if it does not.
        runs_needed: For an undecided pair, about how many runs in all would decide it. Else None.
        generalizes: True if the outcome is better or worse, and the test across problems agrees.
        p: The two-sided p-value of the test across problems, which is Wilcoxon's signed-rank test
            that A12 is centred on 0.5. Each problem is one observation, so `p` is large when
            problems are few, however clear each of them is.
        p_holm: `p` after Holm's correction for the number of pairs.
        wins: The number of blocks in which `a` is significantly better. Each block has its own
            test, at the level 0.05 with Holm's correction over the pairs.
        ties: The number of blocks in which neither is shown to be better. That does not show the
            two to be equal: with few runs, no block can be won at all.
        losses: The number of blocks in which `b` is significantly better.

    Examples:
        >>> import psoframe
        >>> results = psoframe.compare(
        ...     ["pso", "random_search"], "shifted(sphere)", dims=5, budget=2000, runs=5, jobs=1
        ... )
        >>> pair = results.pairs[0]
        >>> pair.a, pair.outcome, pair.b
        ('pso', 'better', 'random_search')
        >>> pair.a12, round(pair.a12_low, 2), pair.a12_high
        (1.0, 0.6, 1.0)
        >>> pair.generalizes  # One problem says nothing about other problems.
        False
    """

    __module__ = "psoframe"

    a: str
    b: str
    a12: float | None
    p: float | None
    p_holm: float | None
    wins: int
    ties: int
    losses: int
    a12_low: float | None = None
    a12_high: float | None = None
    outcome: PairOutcome = "undecided"
    generalizes: bool = False
    runs_needed: int | None = None


def reverse(pair: Pair) -> Pair:
    """Return the same tests as those of `pair.b` against `pair.a`."""
    a12, high, low = (None if x is None else 1 - x for x in (pair.a12, pair.a12_low, pair.a12_high))
    opposites: dict[PairOutcome, PairOutcome] = {"better": "worse", "worse": "better"}
    return dataclasses.replace(
        pair,
        a=pair.b,
        b=pair.a,
        a12=a12,
        a12_low=low,
        a12_high=high,
        outcome=opposites.get(pair.outcome, pair.outcome),
        wins=pair.losses,
        losses=pair.wins,
    )


def outcome_of(effect: Effect, p_holm: float, margin: float) -> PairOutcome:
    """Return a pair's outcome, given its effect's p-value after Holm's correction."""
    if p_holm < ALPHA:
        return "better" if effect.a12 > 0.5 else "worse"
    low, high = effect.interval(ALPHA)
    return "equivalent" if 0.5 - margin < low and high < 0.5 + margin else "undecided"


def runs_to_decide(effect: Effect, level: float, margin: float) -> int:
    """Return the runs in all after which an undecided pair is decided four times out of five.

    The runs so far are kept, and the true A12 is taken to be as uncertain as its interval says.

    Args:
        level: The significance level that the pair must reach, after Holm's correction.
    """
    low, high = effect.interval(ALPHA)
    error, runs = (high - low) / (2 * special.ndtri(1 - ALPHA / 2)), math.floor(effect.runs)
    while True:
        runs = math.ceil(_GROWTH * runs)
        later = effect.with_runs(runs)
        (far_down, far_up), (down, up) = (later.reach(a) for a in (level, ALPHA))
        # A future estimate leaves the pair undecided in a range on each side of 0.5.
        ranges = [[-far_up, min(down - margin, 0)], [max(margin - up, 0), far_down]]
        drift = error * math.sqrt(1 - effect.runs / runs)
        chances = special.ndtr((np.array(ranges) + 0.5 - effect.a12) / drift)
        if np.diff(chances).clip(min=0).sum() <= 1 - _POWER:
            return runs
