"""Gaussian process regression with a length scale for each variable.

The kernel is the sum of two parts. A Matérn 5/2 kernel lets all variables interact. An additive
kernel gives each variable an effect of its own, which takes far fewer points to learn.
"""

import numpy as np
from numpy.typing import NDArray

from psoframe_variants.parts.series import Array

# The log-normal priors: their medians, and the standard deviations of their logarithms.
# A variable's relevance is 1 / length^2. The prior splits this total evenly among the variables.
_TOTAL_RELEVANCE, _RELEVANCE_SD = 3.0, 2.0
# The variance of the noise, as a fraction of the variance of the process.
_NOISE, _NOISE_SD = 0.08, 3.0
# The weight of the additive kernel, relative to that of the Matérn kernel, for each variable. Among
# few variables the interactions can be learnt too, so the additive kernel matters less.
_ADDITIVE_PER_VARIABLE, _MAX_ADDITIVE, _ADDITIVE_SD = 0.04, 1.0, 2.0
# A variable's own effect is the sum of a slow and a fast wave, with these amplitudes.
# The features span about -0.5 to 0.5. Beyond this limit, the effect is taken to stay constant.
_WAVE_AMPLITUDES, _WAVE_LIMIT = (0.5, 0.2), 0.7
# Rprop's number of steps and its first step size. Each step costs a Cholesky factorisation.
_RPROP_STEPS, _FIRST_RATE = 4, 0.8
# The factors for a step size after its gradient keeps or changes its sign.
_RATE_GROWTH, _RATE_SHRINK = 1.3, 0.5
# The noise assumed at pending points. It keeps their covariance matrix invertible.
_PENDING_NOISE = 1e-3
# Keeps the variance positive when all values are equal.
_MIN_VARIANCE = 1e-12


class GaussianProcess:
    """A Gaussian process with a constant mean, fitted to values of about unit variance.

    The length scales, the additive part's weight and the noise start at their priors. A few steps
    of Rprop, a gradient ascent that uses only the gradient's signs, then move them towards the
    posterior's mode. The fit therefore depends on the data alone, and not on any earlier fit.

    Args:
        z: The features, with one row for each point.
        y: The values.
        column_variables: The variable that each column of `z` belongs to. The columns of one
            variable share a length scale.

    Attributes:
        lengths: The fitted length scale of each column.
        additive: The fitted weight of the additive kernel.
        mean, variance: The fitted mean and variance of the process.
        noise: The fitted variance of the noise, as a fraction of `variance`.
    """

    def __init__(self, z: Array, y: Array, column_variables: NDArray[np.intp]) -> None:
        self._z, self._y, self._column_variables = z, y, column_variables
        count = int(column_variables.max()) + 1
        self._waves = _waves(z)
        # theta holds the logarithms of the relevances, the additive weight and the noise.
        additive = min(_ADDITIVE_PER_VARIABLE * count, _MAX_ADDITIVE)
        prior = np.log([*[_TOTAL_RELEVANCE / count] * count, additive, _NOISE])
        precision = np.array([*[_RELEVANCE_SD] * count, _ADDITIVE_SD, _NOISE_SD]) ** -2
        theta = prior.copy()
        rates, last_signs = np.full(len(theta), _FIRST_RATE), np.zeros(len(theta))
        for _ in range(_RPROP_STEPS):
            signs = np.sign(self.condition(theta) - precision * (theta - prior))
            rates[signs * last_signs > 0] *= _RATE_GROWTH
            rates[signs * last_signs < 0] *= _RATE_SHRINK
            theta = theta + rates * signs
            last_signs = signs
        self.condition(theta)

    def predict(self, z: Array, pending: Array) -> tuple[Array, Array]:
        """Return the posterior mean and standard deviation at each row of `z`.

        `pending` holds points whose values are not known yet. They are treated as if their values
        equalled the prediction, which lowers the standard deviation near them and leaves the mean.
        """
        new, known = self._scaled(z, _waves(z)), self._scaled(self._z, self._waves)
        k_new = _kernel(new, known)
        weighted = k_new @ self._inverse
        variance = 1 + np.einsum("ij,ij->i", new[1], new[1])
        variance -= np.einsum("ij,ij->i", weighted, k_new)
        if len(pending):
            running = self._scaled(pending, _waves(pending))
            k_pending = _kernel(running, known)
            covariance = _kernel(running, running) - k_pending @ self._inverse @ k_pending.T
            covariance += _PENDING_NOISE * np.eye(len(pending))
            cross_covariance = _kernel(new, running) - weighted @ k_pending.T
            explained = np.linalg.solve(covariance, cross_covariance.T).T
            variance -= np.einsum("ij,ij->i", explained, cross_covariance)
        return self.mean + k_new @ self._alpha, np.sqrt(self.variance * variance.clip(0))

    def condition(self, theta: Array) -> Array:
        """Fit the data with the parameters `theta`, and return the log likelihood's gradient."""
        from scipy.linalg import lapack

        self.lengths = np.exp(-theta[self._column_variables] / 2)
        self.additive, self.noise = np.exp(theta[-2:])
        (z, waves), y = self._scaled(self._z, self._waves), self._y
        kernel, slope = _matern(z, z)
        kernel += waves @ waves.T
        kernel.flat[:: len(z) + 1] += self.noise
        cholesky = lapack.dpotrf(kernel, lower=True)[0]
        root = lapack.dtrtri(cholesky, lower=True)[0]
        self._inverse = inverse = root.T @ root
        row_sums = inverse.sum(axis=1)
        self.mean = row_sums @ y / row_sums.sum()
        self._alpha = alpha = inverse @ (y - self.mean)
        self.variance = max(alpha @ (y - self.mean) / len(y), _MIN_VARIANCE)
        # dL / dtheta = tr((alpha alpha' / variance - K^-1) dK / dtheta) / 2
        outer = np.outer(alpha, alpha / self.variance) - inverse
        slope *= outer
        by_column = slope.sum(axis=1) @ (z * z) - np.einsum("ij,ij->j", z, slope @ z)
        by_wave = np.einsum("ij,ij->j", waves, outer @ waves) / 2
        by_column += by_wave.reshape(-1, z.shape[1]).sum(axis=0)
        by_variable = np.bincount(self._column_variables, by_column, len(theta) - 2)
        return np.append(by_variable, [by_wave.sum(), self.noise * outer.trace() / 2])

    def _scaled(self, z: Array, waves: Array) -> tuple[Array, Array]:
        """Return the inputs of the Matérn kernel and of the additive kernel."""
        weights = np.sqrt(self.additive) / np.tile(self.lengths, 2 * len(_WAVE_AMPLITUDES))
        return z / self.lengths, waves * weights


def _waves(z: Array) -> Array:
    """Return four waves of each column. Their inner product is the additive kernel.

    A sine and a cosine together give cos(a - b), which depends only on the distance. Otherwise the
    model would be less certain, and so explore more, at the ends of each range.
    """
    angle = np.pi * z.clip(-_WAVE_LIMIT, _WAVE_LIMIT)
    sine, cosine = np.sin(angle), np.cos(angle)
    slow, fast = _WAVE_AMPLITUDES
    return np.hstack(
        [slow * sine, slow * cosine, 2 * fast * sine * cosine, fast * (1 - 2 * sine**2)]
    )


def _kernel(a: tuple[Array, Array], b: tuple[Array, Array]) -> Array:
    return _matern(a[0], b[0])[0] + a[1] @ b[1].T


def _matern(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the kernel between the rows of `a` and `b`, and its slope in the squared distance."""
    squares = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    r = np.sqrt(5 * np.maximum(squares, 0))
    decay = np.exp(-r)
    first = (1 + r) * decay
    return first + r * r / 3 * decay, -5 / 6 * first
