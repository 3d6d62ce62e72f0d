"""Gaussian process regression with a Matérn 5/2 kernel and a length scale for each variable."""

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import Array

# Log-normal priors, on the sum of 1 / length^2 over the variables and on the noise's variance.
_WEIGHT, _WEIGHT_SD = 3.0, 2.0
_NOISE, _NOISE_SD = 0.08, 3.0
_STEPS, _FIRST_STEP = 4, 0.8


class GaussianProcess:
    """Fits values of about unit variance, with a constant mean.

    The length scales and the noise climb their posterior for a few steps of Rprop, from the prior.
    So the fit depends on the data alone, and not on any earlier fit.

    Args:
        owners: For each column of `z`, the variable whose length scale it has.

    Attributes:
        lengths, mean, variance, noise: As fitted. The noise is a share of the variance.
    """

    def __init__(self, z: Array, y: Array, owners: NDArray[np.intp]) -> None:
        self._z, self._y, self._owners = z, y, owners
        count = int(owners.max()) + 1
        # theta holds the logarithms of 1 / length^2, and last that of the noise's variance.
        prior = np.log(np.append(np.full(count, _WEIGHT / count), _NOISE))
        precision = np.append(np.full(count, _WEIGHT_SD**-2), _NOISE_SD**-2)
        theta, rates, before = prior.copy(), np.full(count + 1, _FIRST_STEP), np.zeros(count + 1)
        for _ in range(_STEPS):
            signs = np.sign(self.condition(theta) - precision * (theta - prior))
            rates *= np.where(signs * before < 0, 0.5, np.where(signs * before > 0, 1.3, 1))
            theta, before = theta + rates * signs, signs
        self.condition(theta)

    def predict(self, z: Array, pending: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation at `z`, as if `pending` had given their means."""
        z, pending, known = (part / self.lengths for part in (z, pending, self._z))
        across = _matern(z, known)[0]
        weighted = across @ self._inverse
        variance = 1 - np.einsum("ij,ij->i", weighted, across)
        if len(pending):
            near = _matern(pending, known)[0]
            among = _matern(pending, pending)[0] - near @ self._inverse @ near.T
            shared = _matern(z, pending)[0] - weighted @ near.T
            explained = np.linalg.solve(among + 1e-3 * np.eye(len(near)), shared.T).T
            variance -= np.einsum("ij,ij->i", explained, shared)
        return self.mean + across @ self._alpha, np.sqrt(self.variance * variance.clip(0))

    def condition(self, theta: Array) -> Array:
        """Take these parameters, and give the gradient of the log likelihood at them."""
        from scipy.linalg import lapack

        self.lengths, self.noise = np.exp(-theta[self._owners] / 2), np.exp(theta[-1])
        z, y = self._z / self.lengths, self._y
        kernel, slope = _matern(z, z)
        kernel.flat[:: len(z) + 1] += self.noise
        root = lapack.dtrtri(lapack.dpotrf(kernel, lower=True)[0], lower=True)[0]
        self._inverse = inverse = root.T @ root
        ones = inverse.sum(axis=1)
        self.mean = ones @ y / ones.sum()
        self._alpha = alpha = inverse @ (y - self.mean)
        self.variance = max(alpha @ (y - self.mean) / len(y), 1e-12)
        # dL / dtheta = tr((alpha alpha' / variance - K^-1) dK / dtheta) / 2
        outer = np.outer(alpha, alpha / self.variance) - inverse
        slope *= outer
        by_column = slope.sum(axis=1) @ (z * z) - np.einsum("ij,ij->j", z, slope @ z)
        by_variable = np.bincount(self._owners, by_column, len(theta) - 1)
        return np.append(by_variable, self.noise * outer.trace() / 2)


def _matern(a: Array, b: Array) -> tuple[Array, Array]:
    """The kernel between rows, and its derivative by their squared distance."""
    squares = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    r = np.sqrt(5 * np.maximum(squares, 0))
    decay = np.exp(-r)
    first = (1 + r) * decay
    return first + r * r / 3 * decay, -5 / 6 * first
