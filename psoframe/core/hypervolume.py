"""The indicators of a front. They take losses that are scaled: the ideal is 0, and the nadir 1."""

import numpy as np

from psoframe.core.task import Array

# Scaled losses are capped here, so that no sum of their squares overflows.
_LARGEST = 1e50


def scaled(losses: Array, ideal: Array, nadir: Array) -> Array:
    """Return the losses with the ideal at 0 and the nadir at 1.

    Values give the same result as their losses, if the ideal and the nadir are values too.
    """
    with np.errstate(over="ignore"):
        return ((losses / 2 - ideal / 2) / (nadir / 2 - ideal / 2)).clip(-_LARGEST, _LARGEST)


def hypervolume(front: Array) -> float:
    """Return the volume that a front dominates, up to the nadir. Higher is better.

    If no point dominates the nadir, return minus the least distance to the box between the ideal
    and the nadir, as COCO does. Such fronts can then still be ranked. An empty front gives -inf.
    """
    import moocore

    inside = front[(front < 1).all(axis=1)]
    if len(inside):
        return float(moocore.hypervolume(inside, ref=np.ones(front.shape[1])))
    return 0.0 - float(np.linalg.norm((front - 1).clip(min=0), axis=1).min(initial=np.inf))


def igd_plus(front: Array, true_front: Array) -> float:
    """Return IGD+: the mean distance by which a front falls short of the true front's points."""
    import moocore

    return float(moocore.igd_plus(front, ref=true_front))
