"""The candidate moves of `gp_swarm`, among which its model chooses the next point."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import Array
from psoframe_variants.parts.unit_cube import mirror
from psoframe_variants.surrogate.mixed_space import MixedSpace
from psoframe_variants.surrogate.tried_points import TriedPoints

# The number of candidates. More of them find a better one, and take longer to predict.
_CANDIDATES = 160
# Of those, this many follow a valley, and this many are uniformly random.
_VALLEY_CANDIDATES, _UNIFORM_CANDIDATES = _CANDIDATES // 3, 16
# Among few variables, a mutation soon tries each one. For each variable beyond the first few, this
# many candidates recombine the particles, up to a limit.
_FEW_VARIABLES, _RECOMBINED_PER_VARIABLE, _MAX_RECOMBINED = 5, 2, 32
# A recombined number is blurred by up to this multiple of the particles' standard deviation.
_MAX_BLUR = 0.8
# This many of the best points are the particles.
_PARTICLES = 10
# A particle moves by up to this multiple of its offset to the best point, so it may overshoot.
_MAX_PULL = 1.5
# The range of the base-10 logarithm of the scale of a move along a valley.
_VALLEY_LOG_SCALES = (-1.2, 0)
# A mutation's standard deviation is log-uniform. For a float, its lower limit is this fraction of
# the spread of the best points. For a stepped variable, that limit is one step.
_SPREAD_SHARE = 0.3
# The lower limit is at least the first of these, and the upper limit is the second.
_MIN_SIGMA, _MAX_SIGMA = 1e-5, 0.3
# The chance that a coordinate outside the cube is clipped and not mirrored. Clipping helps
# because optima often lie on a bound.
_CLIP_CHANCE = 0.5
# `spread_out` chooses among this many random points. It compares them with this many of the latest
# points, and cuts each range into this many parts.
_SPREAD_CANDIDATES, _SPREAD_MEMORY, _STRATA = 24, 32, 4
# A point that has failed this many times is taken to fail always.
_MAX_FAILURES = 2


def propose(rng: np.random.Generator, space: MixedSpace, known: Array) -> Array:
    """Return candidate points in the unit cube. `known` holds evaluated points, best first."""
    dim, stepped = known.shape[1], space.levels > 0
    shape = (_CANDIDATES, dim)
    known = _fill_absent(rng, known)

    # Move random particles p towards the best point g. A category is copied from either of them.
    p, g = known[rng.integers(min(len(known), _PARTICLES), size=_CANDIDATES)], known[0]
    r = rng.random(shape)
    x = np.where(space.categorical, np.where(r < 0.5, p, g), p + _MAX_PULL * r * (g - p))

    # Choose the variables to mutate: one for certain, and on average about one more.
    mutated = rng.random(shape) < 1 / dim
    mutated[range(_CANDIDATES), rng.integers(dim, size=_CANDIDATES)] = True

    # The offsets from g to the next best points outline a valley. Some candidates take their
    # floats from a random combination of those offsets instead, and do not mutate them.
    runners_up = known[1 : 2 * dim + 2] if len(known) > 1 else r[:1]
    offsets = runners_up - g
    x[:_VALLEY_CANDIDATES] = np.where(
        stepped, x[:_VALLEY_CANDIDATES], g + _valley_moves(rng, offsets)
    )
    mutated[:_VALLEY_CANDIDATES] &= stepped

    x = np.where(mutated, _mutations(rng, space, x, offsets), x)
    recombined, end = _recombinations(rng, space, known), _CANDIDATES - _UNIFORM_CANDIDATES
    x[end - len(recombined) : end] = recombined
    x = np.where(rng.random(shape) < _CLIP_CHANCE, x.clip(0, 1), mirror(x))
    x[-_UNIFORM_CANDIDATES:] = rng.random((_UNIFORM_CANDIDATES, dim))
    return x


def untried(
    rng: np.random.Generator, space: MixedSpace, x: Array, values: Array, candidates: Array
) -> tuple[Array, Array]:
    """Return the candidates that are not among the rows of `x`, and their `space.snapped` forms.

    If all of them have been tried, return untried random points, or else untried points from the
    whole grid, or else points that failed and deserve another try. If there are none of those
    either, return all of `candidates`.
    """
    tried = TriedPoints(x)
    sources = (lambda: candidates, lambda: rng.random((_CANDIDATES, x.shape[1])), space.all_points)
    for source in sources:
        if (points := source()) is None:
            continue
        points = space.holding(points)
        on_grid = space.on_grid(points)
        snapped = space.masked(on_grid)
        new = np.flatnonzero(~tried.contains(on_grid, snapped))[:_CANDIDATES]
        if new.size:
            return points[new], snapped[new]
    failed = x[_to_retry(tried.keys(x), values) & space.holds(x)]
    if len(failed):
        candidates = np.where(np.isnan(failed), rng.random(failed.shape), failed)
    candidates = space.holding(candidates)
    return candidates, space.snapped(candidates)


def spread_out(rng: np.random.Generator, space: MixedSpace, x: Array, values: Array) -> Array:
    """Return the one of several random points that is least like the rows of `x`.

    Two points are alike in a variable if they have the same category, or lie in the same quarter of
    its range. Unlike a Latin hypercube, this needs no plan, so it can continue from any points.
    """
    draws = rng.random((_SPREAD_CANDIDATES, x.shape[1]))
    points, snapped = untried(rng, space, x, values, draws)
    strata = np.where(space.categorical, space.levels, _STRATA)
    shared = np.floor(snapped * strata)[:, None] == np.floor(x[-_SPREAD_MEMORY:] * strata)
    return points[(shared.sum(axis=2) ** 2).sum(axis=1).argmin()]


def _to_retry(keys: NDArray[np.uint64], values: Array) -> NDArray[np.bool]:
    """Mark the rows whose point has never succeeded, and failed fewer than `_MAX_FAILURES` times.

    A fault such as a typo fails every point until it is mended. So once a streak of failures has
    ended, each point counts as having failed only once in that streak.
    """
    failed = values == np.inf
    streak_of_row = np.cumsum(values < np.inf)
    # Failures count as one if they have the same label. In the latest streak, no two do.
    is_latest = streak_of_row == streak_of_row[-1]
    labels = np.where(is_latest, -1 - np.arange(len(keys)), streak_of_row)
    failures = Counter(key for key, _ in set(zip(keys[failed], labels[failed], strict=True)))
    wanted = [key for key, count in failures.items() if count < _MAX_FAILURES]
    return np.isin(keys, np.array(wanted, np.uint64)) & ~np.isin(keys, keys[~failed])


def _fill_absent(rng: np.random.Generator, known: Array) -> Array:
    """Replace each NaN with the value in the best point that has that variable, or a random one."""
    dim, absent = known.shape[1], np.isnan(known)
    best_present = known[absent.argmin(axis=0), range(dim)]
    fillers = np.where(absent.all(axis=0), rng.random(dim), best_present)
    return np.where(absent, fillers, known)


def _valley_moves(rng: np.random.Generator, offsets: Array) -> Array:
    """Return Gaussian combinations of the rows of `offsets`, each at a random scale."""
    count = len(offsets)
    combinations = rng.standard_normal((_VALLEY_CANDIDATES, count)) @ offsets / np.sqrt(count)
    return 10 ** rng.uniform(*_VALLEY_LOG_SCALES, (_VALLEY_CANDIDATES, 1)) * combinations


def _recombinations(rng: np.random.Generator, space: MixedSpace, known: Array) -> Array:
    """Return points that take each variable from one of the best points, chosen on its own.

    These change many variables at once, which matters if most of them have no effect.
    """
    dim = known.shape[1]
    shape = (min(_RECOMBINED_PER_VARIABLE * max(dim - _FEW_VARIABLES, 0), _MAX_RECOMBINED), dim)
    best = known[: min(max(len(known) // 4, 2), _PARTICLES)]
    parents = (len(best) * rng.random(shape) ** 1.5).astype(int)  # The power favours the first.
    blur = rng.uniform(0, _MAX_BLUR, (shape[0], 1)) * best.std(axis=0) * ~space.categorical
    return np.take_along_axis(best, parents, axis=0) + blur * rng.standard_normal(shape)


def _mutations(rng: np.random.Generator, space: MixedSpace, x: Array, offsets: Array) -> Array:
    """Return a mutation of every element of `x`: Gaussian for numbers, uniform for categories."""
    spread = np.sqrt((offsets * offsets).mean(axis=0))
    lowest = np.where(space.levels > 0, 1 / space.levels.clip(1), _SPREAD_SHARE * spread)
    lowest = lowest.clip(_MIN_SIGMA, 1)
    highest = np.maximum(lowest, _MAX_SIGMA)
    sigma = lowest * (highest / lowest) ** rng.random(x.shape)
    return np.where(space.categorical, rng.random(x.shape), rng.normal(x, sigma))
