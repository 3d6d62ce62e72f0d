"""Scores the candidates of `gp_swarm` by the lower confidence bound of a Gaussian process."""

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import Array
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
        modelled: The rows of `x` to fit, best first.
        explores: Whether to favour the candidates that the model knows least about.
    """
    from scipy.special import ndtri

    known, ordered = x[modelled], values[modelled]
    pending = x[np.isnan(values)][-_MAX_PENDING:]
    # Normal scores of ranks make the model indifferent to outliers. Ties share their mean rank.
    ranks = (ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right")) / 2
    scores = ndtri(ranks / len(ranks))
    z, column_variables = space.features(np.vstack([known, pending, candidates]), known)
    z_known, z_pending, z_candidates = np.split(z, [len(known), len(known) + len(pending)])
    mean, sd = GaussianProcess(z_known, scores, column_variables).predict(z_candidates, z_pending)
    kappa = _KAPPA_STEPPED + space.float_share * (_KAPPA_CONTINUOUS - _KAPPA_STEPPED)
    return mean - (_KAPPA_EXPLORING if explores else kappa) * sd
