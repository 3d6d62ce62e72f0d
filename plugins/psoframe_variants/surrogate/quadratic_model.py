"""A quadratic fitted to the best points so far, which predicts where to look next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psoframe_variants.parts.series import Array

_MOST_POINTS = 150
# The prior variances of the plane, and of the products of two variables, beside 1 for the bowl.
_PLANE, _PRODUCTS = 10.0, 0.2
_NOISE = 1e-6
_OUTLIER = 1e9
_SHIFTS = np.geomspace(1e-9, 100, 80)


@dataclass(frozen=True)
class QuadraticModel:
    """g z + z H z / 2, with z = (x - centre) / scale: the objective, up to its offset and scale.

    Attributes:
        error: Its median miss of a point that is left out, as a share of the median height.
    """

    centre: Array
    scale: Array
    gradient: Array
    hessian: Array
    error: float

    @classmethod
    def fit(cls, points: Array, values: Array) -> Self | None:
        """Fit the best of the points, two for each coefficient; None if their values tell nothing.

        It is a Bayesian regression, so it needs no least number of points. What they leave open,
        the prior fills in with the simplest shape: a plane, then a round bowl, then a bowl along
        the axes, and last a tilted one. A point may miss the model by more, the worse it is.
        """
        dim = points.shape[1]
        best = values.argsort(kind="stable")[: min((dim + 1) * (dim + 2), _MOST_POINTS)]
        centre = points[best[0]]
        with np.errstate(invalid="ignore", over="ignore"):
            y = values[best] - values[best[0]]
            worse = y[(y > 0) & (y < np.inf)]
            if not worse.size:
                return None
            y /= worse[(len(worse) - 1) // 2]
        usual = y < _OUTLIER  # Failed and infeasible points are no part of the landscape.
        y, z = y[usual], points[best[usual]] - centre
        scale = np.sqrt(dim * (z * z).mean(axis=0)) + np.finfo(float).eps
        z /= scale

        # In the dual form the cost grows with the points, and not with the dim^2 / 2 coefficients.
        inner, squares = z @ z.T, z * z
        bowl = squares.sum(axis=1)
        kernel = _PLANE * (1 + inner) + np.outer(bowl, bowl)
        kernel += dim * squares @ squares.T + _PRODUCTS * inner**2
        inverse = np.linalg.inv(kernel + np.diag(_NOISE * (0.1 + y) ** 2))
        weights = inverse @ y
        misses = np.abs(weights / inverse.diagonal())  # of each point, were it left out
        half = np.diag(weights @ bowl + dim * weights @ squares) + _PRODUCTS * (weights * z.T) @ z
        return cls(centre, scale, _PLANE * weights @ z, 2 * half, float(np.median(misses)))

    def __call__(self, x: Array) -> Array:
        """The prediction for each point; the last axis of `x` holds the coordinates."""
        z = (x - self.centre) / self.scale
        return (z * (self.gradient + z @ self.hessian / 2)).sum(axis=-1)

    def minima(self, radii: Array) -> Array:
        """About the lowest point within each radius of the centre, in z, without repeats."""
        curvatures, axes = np.linalg.eigh(self.hessian)
        # They lie on the path -(H + s I)^-1 g, with H + s I positive; it shortens as s grows.
        shifts = _SHIFTS[:, None] * max(float(np.linalg.norm(self.gradient)), 1e-100)
        path = -(self.gradient @ axes) / (curvatures - min(curvatures[0], 0) + shifts)
        within = np.unique((-np.linalg.norm(path, axis=1)).searchsorted(-radii))
        return self.centre + self.scale * (path[within] @ axes.T)
