"""The statistical tests, exact wherever that is feasible. In every sample, lower is better."""

import functools
import itertools
import math

import numpy as np
from scipy import special, stats

from psoframe.core.task import Array

ALPHA = 0.05
"""The significance level, at its conventional value."""

DECIMALS = 12
"""Mean ranks and effect sizes are rounded to so many places before they are compared.

Means that are equal in exact arithmetic then tie. Rounding errors are near 1e-16, far below this.
"""

# Beyond these limits, a normal approximation replaces the exact test. Both are judgements that
# trade a report's speed against exactness in samples where the approximation is already close.
_MOST_OPERATIONS = 10**7  # for Mann-Whitney: about 33 runs a side, or more if many of them tie
_MOST_SIGNED_RANKS = 200  # for Wilcoxon


def holm(p: Array) -> Array:
    """Return the p-values after Holm's step-down correction, with all of `p` as one family."""
    flat = p.ravel()
    order = flat.argsort()
    adjusted = np.empty(flat.size)
    adjusted[order] = np.maximum.accumulate(flat[order] * np.arange(flat.size, 0, -1))
    return adjusted.clip(max=1).reshape(p.shape)


def mann_whitney(a: Array, b: Array) -> tuple[float, float]:
    """Return A12, the chance that a value of `a` beats one of `b`, and the two-sided p-value."""
    n, m = len(a), len(b)
    _, level, counts = np.unique(np.append(a, b), return_inverse=True, return_counts=True)
    if len(counts) == 1:
        return 0.5, 1.0
    # Tied values share their mean rank. Ranks are doubled, so that they stay whole numbers.
    total = int((2 * counts.cumsum() - counts + 1)[level[:n]].sum())
    a12 = 1 - (total - n * (n + 1)) / (2 * n * m)
    if (null := _rank_sums(n, tuple(counts.tolist()))) is None:
        return a12, float(stats.mannwhitneyu(a, b, method="asymptotic").pvalue)
    return a12, _two_sided(null, total)


@functools.lru_cache(maxsize=1024)
def _rank_sums(n: int, counts: tuple[int, ...]) -> Array | None:
    """Return the null distribution of twice the rank sum of n values, or None if it is too costly.

    `counts` holds the sizes of the groups of tied values, in ascending order of value. The largest
    group is handled in closed form, so samples that mostly tie stay cheap.
    """
    size, tied = sum(counts), max(counts)
    ranks = 2 * np.cumsum(counts) - counts + 1
    largest = counts.index(tied)
    others = np.repeat(np.delete(ranks, largest), np.delete(counts, largest))
    most = min(n, len(others))
    width = 2 * size * most + 1
    if len(others) * most * width + 2 * size * n > _MOST_OPERATIONS:
        return None
    # ways[k, s] counts the ways to draw k values outside the largest group with the sum s.
    ways = np.zeros((most + 1, width))
    ways[0, 0] = 1
    for rank in others:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    # The remaining n - k values come from the largest group.
    null, draws = np.zeros(2 * size * n + 1), math.comb(size, n)
    for drawn in range(max(n - tied, 0), most + 1):
        start = (n - drawn) * ranks[largest]
        row = ways[drawn, : len(null) - start]
        null[start : start + len(row)] += row * (math.comb(tied, n - drawn) / draws)
    return null


def sign_test(a: Array, b: Array) -> tuple[float, float]:
    """Return the share of pairs that `a` wins, with a tie as half, and the two-sided p-value."""
    wins, losses = int((a < b).sum()), int((a > b).sum())
    if not wins + losses:
        return 0.5, 1.0
    p = min(2 * special.bdtr(min(wins, losses), wins + losses, 0.5), 1.0)
    return 0.5 + (wins - losses) / (2 * len(a)), float(p)


def signed_ranks(differences: Array) -> Array:
    """Return the rank of each difference's size, with the difference's sign. Zeros are left out."""
    rounded = differences.round(DECIMALS)  # so that equal effects tie
    nonzero = rounded[rounded != 0]
    return np.sign(nonzero) * stats.rankdata(np.abs(nonzero))


def wilcoxon(differences: Array) -> float:
    """Return the two-sided p-value of the signed-rank test, exact even with ties."""
    ranks = (2 * signed_ranks(differences)).astype(int)
    if len(ranks) > _MOST_SIGNED_RANKS:
        return float(stats.wilcoxon(ranks).pvalue)
    null = np.zeros(np.abs(ranks).sum() + 1)
    null[0] = 1
    for rank in np.abs(ranks):
        null = (null + np.roll(null, rank)) / 2
    return _two_sided(null, ranks[ranks > 0].sum())


def _two_sided(null: Array, observed: int) -> float:
    """Return twice the smaller tail of the distribution `null` at `observed`, at most 1."""
    return min(2 * float(min(null[: observed + 1].sum(), null[observed:].sum())), 1.0)


def friedman(ranks: Array) -> float | None:
    """Return Friedman's p-value for a row of ranks per problem, or None for one row or column."""
    problems, optimizers = ranks.shape
    if problems < 2 or optimizers < 2:
        return None
    ranks = ranks.round(DECIMALS)
    if (ranks == ranks[:, :1]).all():
        return 1.0
    if optimizers == 2:  # Friedman's test is then the sign test.
        return sign_test(*ranks.T)[1]
    return float(stats.friedmanchisquare(*ranks.T).pvalue)


def bootstrap_medians(sample: Array, count: int, rng: np.random.Generator) -> Array:
    """Return the medians of `count` bootstrap resamples, without drawing the resamples.

    A resample is the sorted sample read at n uniform positions. The k-th smallest of those
    positions has the distribution Beta(k, n + 1 - k), so the one or two middle positions are drawn
    directly.
    """
    ordered, n = np.sort(sample), len(sample)
    middle = (n + 1) // 2
    low = rng.beta(middle, n + 1 - middle, count)
    high = low if n % 2 else low + (1 - low) * rng.beta(1, n - middle, count)
    return sum(ordered[np.minimum((u * n).astype(int), n - 1)] / 2 for u in (low, high))  # type: ignore[return-value]


def pairs_to_test(optimizers: int, baseline: int | None) -> list[tuple[int, int]]:
    """Return all pairs of optimizers, or each other optimizer paired with the baseline."""
    if baseline is None:
        return list(itertools.combinations(range(optimizers), 2))
    return [(other, baseline) for other in range(optimizers) if other != baseline]
