"""What an experiment of a given size can show at best, whatever its runs turn out to be."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from psoframe.analysis.effect import Effect, paired_effect, unpaired_effect
from psoframe.analysis.inference import ALPHA
from psoframe.store.design import Block, Design


def count_pairs(design: Design) -> int:
    """Return the number of pairs that the design tests."""
    optimizers = len(design.ranked_by(design.metric, design.baseline))
    return math.comb(optimizers, 2) if design.baseline is None else optimizers - 1


def least_p(n: int, m: int, paired: bool) -> float:
    """Return the least p-value of the test in a block with n runs of one side and m of the other.

    For paired runs it is also that of Wilcoxon's test with n problems.
    """
    return 2 * 0.5 ** min(n, m) if paired else 2 / math.comb(n + m, n)


def least_runs(pairs: int, paired: bool) -> int:
    """Return the fewest runs with which a block can be won, after Holm's correction."""
    return next(n for n in itertools.count(1) if pairs * least_p(n, n, paired) < ALPHA)


def least_problems(pairs: int) -> int:
    """Return the fewest problems with which the test across problems can be significant."""
    return least_runs(pairs, paired=True)


def least_runs_for_a_verdict(blocks: Sequence[Block], paired: Sequence[bool], pairs: int) -> int:
    """Return the fewest runs with which an optimizer that wins every time is called better."""

    def p(runs: int) -> float:
        winner, loser, numbers = np.zeros(runs), np.ones(runs), np.arange(runs)
        best = unpaired_effect(winner, loser, numbers, numbers), paired_effect(winner, loser)
        return Effect.over(blocks, [best[is_paired] for is_paired in paired]).p

    return next(runs for runs in itertools.count(1) if pairs * p(runs) < ALPHA)
