"""Bootstrap intervals of the mean ranks.

The random numbers are seeded. They are handed out in an order that depends on the data alone, so
reordering or renaming the optimizers or the problems does not change an interval.
"""

import numpy as np
from scipy.stats import rankdata

from psoframe.analysis.inference import bootstrap_medians
from psoframe.core.task import Array

_RESAMPLES = 1000
"""A customary number for a 95% interval. More would steady its ends and slow the report."""

Samples = list[Array]
"""The scores in one block, with an array for each optimizer."""


def rank_intervals(problems: dict[str, list[Samples]]) -> Array:
    """Return the lower ends and the upper ends of the optimizers' 95% intervals.

    `problems` holds the blocks of each function. Each resample draws the problems with replacement,
    and also the runs within each block.
    """
    rng, n = np.random.default_rng(0), len(problems)
    weights = rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES) / n
    blocks = {name: sorted(found, key=_sort_key) for name, found in problems.items()}
    order = sorted(blocks, key=lambda name: (list(map(_sort_key, blocks[name])), name))
    total = 0.0
    for weight, name in zip(weights.T, order, strict=True):
        for block in blocks[name]:
            patterns = _patterns(block)
            # Optimizers with the same pattern share their draws, so they tie in every resample.
            medians = {
                pattern: bootstrap_medians(block[patterns.index(pattern)], _RESAMPLES, rng)
                for pattern in sorted(patterns)
            }
            ranks = rankdata([medians[pattern] for pattern in patterns], axis=0)
            total += weight[:, None] * ranks.T / len(blocks[name])
    return np.quantile(total, [0.025, 0.975], axis=0)


def _patterns(block: Samples) -> list[tuple[int, ...]]:
    """Return each sample's pattern: the sorted places of its values among all the block's."""
    pooled = np.sort(np.concatenate(block))
    return [tuple(pooled.searchsorted(np.sort(sample)).tolist()) for sample in block]


def _sort_key(block: Samples) -> list[tuple[int, ...]]:
    """Return a key for a block that depends on neither its units nor the optimizers' order."""
    return sorted(_patterns(block))
