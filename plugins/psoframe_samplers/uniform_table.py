"""The search for a uniform design: n points of low discrepancy in the unit cube."""

import functools
import itertools
import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Computing one discrepancy sums n^2 dim terms. A search may sum this many terms in all, which
# takes about a second.
_MAX_TERMS = 200_000_000
# A judgement: a search that can compare fewer candidates than this is skipped.
_MIN_TRIALS = 8
# Each term is a product over the dimensions, which can overflow if there are many more than this.
_MAX_DIM = 500


@functools.lru_cache(maxsize=8)
def uniform_table(n: int, dim: int) -> Array:
    """Return a read-only design. Each column is a permutation of (k - 0.5) / n, k = 1 to n."""
    from scipy.stats import qmc

    q = _prime_above(n)
    trials = _MAX_TERMS // (n * n * dim) if dim <= _MAX_DIM else 0
    affordable = trials >= _MIN_TRIALS
    if affordable and dim <= (q - 1) // 2:
        sigmas = [sigma for sigma in range(1, q) if _columns_differ(q, sigma, dim)]
        tried = sigmas[:: math.ceil(len(sigmas) / trials)]
        table = min((_centred(levels(q, sigma, dim)[:n]) for sigma in tried), key=_discrepancy)
    else:
        optimization = "random-cd" if affordable else None
        table = qmc.LatinHypercube(dim, scramble=False, optimization=optimization, rng=0).random(n)
    table.flags.writeable = False
    return table


def levels(q: int, sigma: int, dim: int) -> NDArray[np.int64]:
    """Return U[i, j] = (i sigma^(j-1) mod q) + 1, for i from 1 to q and j from 1 to dim."""
    return np.outer(np.arange(1, q + 1), _powers(q, sigma, dim)) % q + 1


def _powers(q: int, sigma: int, dim: int) -> list[int]:
    return [pow(sigma, j, q) for j in range(dim)]


def _columns_differ(q: int, sigma: int, dim: int) -> bool:
    """Return whether no column of the lattice repeats or mirrors another."""
    # Equal powers give equal columns, and powers that sum to q give mirrored ones.
    return len({min(power, q - power) for power in _powers(q, sigma, dim)}) == dim


def _centred(table: NDArray[np.int64]) -> Array:
    """Replace each level with (rank - 0.5) / n, where ranks count from 1 within a column."""
    return (table.argsort(axis=0).argsort(axis=0) + 0.5) / len(table)


def _discrepancy(table: Array) -> float:
    """Return the centred discrepancy, rounded to 7 digits.

    Mirror images have the same discrepancy up to rounding errors. The rounding makes them tie, so
    that every machine picks the smallest sigma.
    """
    from scipy.stats import qmc

    return float(f"{qmc.discrepancy(table, method='CD'):.6e}")


def _prime_above(n: int) -> int:
    return next(
        q for q in itertools.count(n + 1) if all(q % k for k in range(2, math.isqrt(q) + 1))
    )
