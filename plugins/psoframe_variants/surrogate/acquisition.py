"""Scores the candidates of `gp_swarm` with Gaussian processes of the objective and constraints."""

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import INFEASIBLE, Array
from psoframe_variants.surrogate.gaussian_process import GaussianProcess
from psoframe_variants.surrogate.mixed_space import MixedSpace

Indices = NDArray[np.intp]

MAX_MODELLED = 64
"""The model sees at most this many evaluated points. Its time grows with their cube."""

_MAX_PENDING = 32
# The lower confidence bound is mean - kappa * sd, so a larger kappa explores more. It goes linearly
# from the first value, if all variables are stepped, to the second, if all are floats.
_KAPPA_STEPPED, _KAPPA_CONTINUOUS = 2.0, 0.7
_KAPPA_EXPLORING = 4.0
# The distance in the unit cube that is assumed for a variable that either of two points lacks.
_ABSENT_DISTANCE = 0.5
# Keeps a standard deviation positive, so that it can be divided by.
_MIN_SD = 1e-9


def modelled_points(x: Array, order: Indices, centre: int | None) -> Indices:
    """Return the part of `order` that the model is fitted to. Half of it is the best points.

    The other half is the nearest neighbours of `x[centre]`, which locate an optimum precisely. If
    `centre` is None, it is points of all ranks, which describe the whole space.
    """
    if len(order) <= MAX_MODELLED:
        return order
    best, rest = np.split(order, [MAX_MODELLED // 2])
    if centre is None:
        chosen = np.linspace(0, len(rest) - 1, len(best)).astype(int)
    else:
        offsets = np.nan_to_num(x[rest] - x[centre], nan=_ABSENT_DISTANCE)
        squared_distances = np.einsum("ij,ij->i", offsets, offsets)
        chosen = np.sort(squared_distances.argsort()[: len(best)])
    return np.append(best, rest[chosen])


def confidence_bounds(
    space: MixedSpace,
    x: Array,
    values: Array,
    modelled: Indices,
    candidates: Array,
    explores: bool,
) -> Array:
    """Fit a Gaussian process, and return its lower confidence bound at each candidate.

    Args:
        modelled: The rows of `x` to fit.
        explores: Whether to favour the candidates that the model knows least about.
    """
    scores = _normal_scores(values[modelled])
    mean, sd = _predict(space, x[modelled], scores, x[np.isnan(values)], candidates)
    kappa = _KAPPA_STEPPED + space.float_share * (_KAPPA_CONTINUOUS - _KAPPA_STEPPED)
    return mean - (_KAPPA_EXPLORING if explores else kappa) * sd


def constrained_improvements(
    space: MixedSpace, x: Array, values: Array, parts: Array, modelled: Indices, candidates: Array
) -> tuple[Array, Array]:
    """Return each candidate's expected improvement, and its chance of being feasible.

    The values jump at a constraint, which is just where the optimum tends to lie. So the objective
    and the constraints get a model each, as in Gardner and others (2014).

    Args:
        parts: For each row of `x`, its objective and its largest constraint value.
        modelled: The rows of `x` to fit. The first is the best, and is feasible.
    """
    from scipy.special import ndtr

    (losses, excess), pending = parts[modelled].T, x[np.isnan(values)]
    known = (losses < np.inf) | (excess <= 0)  # The objective may not run at an infeasible point.
    scores = _normal_scores(losses[known])
    mean, sd = _predict(space, x[modelled][known], scores, pending, candidates)
    z = (scores[0] - mean) / sd
    improvement = sd * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    # asinh keeps the sign and the shape near 0, and tames large values. inf counts as large.
    sizes = np.abs(excess[np.isfinite(excess) & (excess != 0)])
    scaled = excess / (np.median(sizes) if sizes.size else 1)
    scaled = np.arcsinh(np.nan_to_num(scaled, posinf=1, neginf=-1).clip(-INFEASIBLE, INFEASIBLE))
    mean, sd = _predict(space, x[modelled], scaled, pending[:0], candidates)
    return improvement, ndtr(-mean / sd)


def _normal_scores(values: Array) -> Array:
    """Return the normal scores of the ranks, which ignore outliers. Ties share their mean rank."""
    from scipy.special import ndtri

    ordered = np.sort(values)
    ranks = (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2
    return ndtri(ranks / len(ranks))


def _predict(
    space: MixedSpace, known: Array, y: Array, pending: Array, candidates: Array
) -> tuple[Array, Array]:
    """Fit a Gaussian process to `y` at `known`, and return its mean and SD at each candidate."""
    pending = pending[-_MAX_PENDING:]
    z, column_variables = space.features(np.vstack([known, pending, candidates]), known)
    z_known, z_pending, z_candidates = np.split(z, [len(known), len(known) + len(pending)])
    mean, sd = GaussianProcess(z_known, y, column_variables).predict(z_candidates, z_pending)
    return mean, sd.clip(_MIN_SD)
