"""A quadratic fitted to the best points so far, which predicts where to look next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psoframe_variants.parts.series import Array

# The time of a fit grows with the cube of the number of points.
_MAX_POINTS = 150
# The prior variances of the linear terms and of the products of two variables. The round bowl,
# sum(z^2), has a prior variance of 1.
_LINEAR_PRIOR, _PRODUCT_PRIOR = 10.0, 0.2
# A point's noise variance is _NOISE (_NOISE_OFFSET + height)^2, so the best points fit closest.
# A height is the gap to the best value, in units of the median gap.
_NOISE, _NOISE_OFFSET = 1e-6, 0.1
# A point this high has failed or is infeasible, and says nothing about the objective's shape.
_OUTLIER_HEIGHT = 1e9
# `minima` tries these shifts of the Hessian, in units of the gradient's norm.
_SHIFTS = np.geomspace(1e-9, 100, 80)
# Keeps the shifts positive when the gradient is zero.
_MIN_GRADIENT = 1e-100


@dataclass(frozen=True)
class QuadraticModel:
    """A model of the objective up to its offset and scale: g z + z H z / 2.

    Attributes:
        centre, scale: They define z = (x - centre) / scale. The centre is the best point.
        gradient, hessian: g and H.
        error: The median leave-one-out error, as a fraction of the median gap to the best value.
    """

    centre: Array
    scale: Array
    gradient: Array
    hessian: Array
    error: float

    @classmethod
    def fit(cls, points: Array, values: Array) -> Self | None:
        """Return a model of the best points, or None if their finite values are all equal.

        The fit uses about two points for each coefficient. It is a Bayesian regression, so it also
        works with fewer. The prior then prefers the simplest shape: a plane, then a round bowl,
        then a bowl along the axes, and last a rotated bowl.
        """
        dim = points.shape[1]
        best = values.argsort(kind="stable")[: min((dim + 1) * (dim + 2), _MAX_POINTS)]
        centre = points[best[0]]
        with np.errstate(invalid="ignore", over="ignore"):
            y = values[best] - values[best[0]]
            worse = y[(y > 0) & (y < np.inf)]
            if not worse.size:
                return None
            y /= worse[(len(worse) - 1) // 2]
        inliers = y < _OUTLIER_HEIGHT
        y, z = y[inliers], points[best[inliers]] - centre
        scale = np.sqrt(dim * (z * z).mean(axis=0)) + np.finfo(float).eps
        z /= scale

        # In the dual form the cost grows with the points, and not with the dim^2 / 2 coefficients.
        inner, squares = z @ z.T, z * z
        bowl = squares.sum(axis=1)
        kernel = _LINEAR_PRIOR * (1 + inner) + np.outer(bowl, bowl)
        kernel += dim * squares @ squares.T + _PRODUCT_PRIOR * inner**2
        inverse = np.linalg.inv(kernel + np.diag(_NOISE * (_NOISE_OFFSET + y) ** 2))
        weights = inverse @ y
        errors = np.abs(weights / inverse.diagonal())  # Leave-one-out, in closed form.
        gradient = _LINEAR_PRIOR * weights @ z
        diagonal = np.diag(weights @ bowl + dim * weights @ squares)
        hessian = 2 * (diagonal + _PRODUCT_PRIOR * (weights * z.T) @ z)
        return cls(centre, scale, gradient, hessian, float(np.median(errors)))

    def __call__(self, x: Array) -> Array:
        """Return the prediction for each point. The last axis of `x` holds the coordinates."""
        z = (x - self.centre) / self.scale
        return (z * (self.gradient + z @ self.hessian / 2)).sum(axis=-1)

    def minima(self, radii: Array) -> Array:
        """Return the approximate minimum within each radius in z. Duplicates are dropped."""
        curvatures, axes = np.linalg.eigh(self.hessian)
        # The minima are -(H + s I)^-1 g, with H + s I positive definite. A larger s is closer.
        shifts = _SHIFTS[:, None] * max(float(np.linalg.norm(self.gradient)), _MIN_GRADIENT)
        path = -(self.gradient @ axes) / (curvatures - min(curvatures[0], 0) + shifts)
        within = np.unique((-np.linalg.norm(path, axis=1)).searchsorted(-radii))
        return self.centre + self.scale * (path[within] @ axes.T)
