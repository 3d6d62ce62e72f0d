"""Samplers that spread the rows of each draw evenly over the unit cube."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from psoframe import Sampler
from psoframe_samplers.uniform_table import uniform_table

Array = NDArray[np.float64]

_BITS = 53  # The precision of a float64.


def uniform_design() -> Sampler:
    """The rows of a uniform design: a lattice that covers the cube more evenly than chance.

    Row i has the level (i sigma^(j-1) mod q) + 1 in column j.

    Source: the paper on uniform design (see `pso_ud`), equation 8, after Fang and Wang. Our
    choices:

    - For n points, q is the smallest prime above n, and sigma minimises the centred discrepancy.
      The levels are replaced by their ranks.
    - Above (q - 1) / 2 dimensions, every such lattice repeats or mirrors a column. SciPy's
      optimized Latin hypercube is used instead.
    - With thousands of points, or over 500 dimensions, a plain Latin hypercube is used.
    - Each draw shuffles the rows and adds a random shift, modulo 1, to each column. Runs therefore
      differ, and no place, such as the centre, is favoured.
    """

    def draw(rng: np.random.Generator, n: int, dim: int) -> Array:
        return (rng.permutation(uniform_table(n, dim)) + rng.random(dim)) % 1.0

    return _in_any_shape(draw)


def sobol() -> Sampler:
    """The first points of a scrambled Sobol sequence, most even when their number is a power of 2.

    Source: SciPy's `qmc.Sobol`. Each draw shuffles the rows and flips a random set of bits in
    every column, which preserves the evenness of the points.
    """

    def draw(rng: np.random.Generator, n: int, dim: int) -> Array:
        flipped = rng.permutation(_sobol_bits(n, dim)) ^ rng.integers(2**_BITS, size=dim)
        return flipped / 2.0**_BITS

    return _in_any_shape(draw)


def latin_hypercube() -> Sampler:
    """A Latin hypercube: of n points, one falls in each n-th of every variable's range.

    Source: SciPy's `qmc.LatinHypercube`.
    """

    def draw(rng: np.random.Generator, n: int, dim: int) -> Array:
        from scipy.stats import qmc

        # Given a generator, SciPy would spawn from its seed and ignore its state.
        return qmc.LatinHypercube(dim, rng=int(rng.integers(2**63))).random(n)

    return _in_any_shape(draw)


def _in_any_shape(draw: Callable[[np.random.Generator, int, int], Array]) -> Sampler:
    """Turn `draw(rng, n, dim)` into a sampler. The first axis is n, and the rest form dim."""

    def sample(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        n, dim = math.prod(shape[:1]), math.prod(shape[1:])
        return draw(rng, n, dim).reshape(shape) if n and dim else np.empty(shape)

    return sample


@functools.lru_cache(maxsize=8)
def _sobol_bits(n: int, dim: int) -> NDArray[np.int64]:
    """Return scrambled Sobol points as integers. Scrambling is too slow to repeat on each step."""
    from scipy.stats import qmc

    rng = np.random.default_rng(0)
    blocks = []
    for first in range(0, dim, qmc.Sobol.MAXDIM):
        engine = qmc.Sobol(min(dim - first, qmc.Sobol.MAXDIM), rng=rng)
        blocks.append(rng.permutation(engine.random_base2((n - 1).bit_length())[:n]))
    return (np.hstack(blocks) * 2.0**_BITS).astype(np.int64)
