"""Combines several objectives into one, so that a method for one objective can find a front."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psoframe_variants.parts.series import INFEASIBLE, Array

# This multiple of the sum is added, so that a point that dominates another always scores better.
_AUGMENTATION = 0.01


@dataclass(frozen=True)
class Chebyshev:
    """The largest weighted objective, after scaling the known front to run from 0 to 1.

    Unlike a weighted sum, it can reach every point of a front that is not convex.
    """

    ideal: Array
    span: Array
    weights: Array

    @classmethod
    def fit(cls, values: Array, weights: Array) -> Self:
        """Take the scale from the feasible rows of `values`."""
        import moocore

        known = values[values[:, 0] < INFEASIBLE]
        if not len(known):
            return cls(np.zeros(len(weights)), np.ones(len(weights)), weights)
        # A front of one or two points says little of the scale, so the next ranks join it.
        ranks = moocore.pareto_rank(known)
        best = known[ranks <= np.sort(ranks)[min(len(weights), len(ranks) - 1)]]
        span = np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), np.ptp(known, axis=0))
        return cls(best.min(axis=0), np.where(span > 0, span, 1.0), weights)

    def __call__(self, values: Array) -> Array:
        """Return a value for each row. A failed, infeasible or pending row keeps its score."""
        is_feasible = values[:, 0] < INFEASIBLE
        with np.errstate(over="ignore", invalid="ignore"):
            z = (np.where(is_feasible[:, None], values, 0) - self.ideal) / self.span
            combined = (self.weights * z).max(axis=1) + _AUGMENTATION * z.mean(axis=1)
        return np.where(is_feasible, np.fmin(combined, INFEASIBLE / 2), values[:, 0])
