"""CMA-ES on whole batches. The equations are those of Hansen's tutorial, arXiv:1604.00772v2."""

import math

import numpy as np

from psoframe_variants.parts.series import Array

# In more dimensions than this, a full covariance matrix takes too long to learn and to decompose.
_MAX_COUPLED_DIM = 100
# The limits below are set by floating-point precision, and are not tuned.
# A run is over when its longest axis, times sigma, leaves this range. The box is the unit cube.
_MIN_STEP, _MAX_STEP = 1e-14, 1e3
# It is also over when shortest / longest axis falls below this, just above the floor on C below.
_MIN_AXIS_RATIO = 2e-8
# These floors keep C positive: relative to the largest eigenvalue, and absolute for a diagonal C.
_MIN_EIGENVALUE_RATIO, _MIN_VARIANCE = 1e-16, 1e-300
# Keeps c_1 + c_mu strictly below 1, as the cmaes package does.
_RATE_MARGIN = 1e-8


class CMAES:
    """The (mu/mu_w, lambda) strategy with negative weights.

    In many dimensions it learns only the diagonal of C, in linear time and memory (Ros and Hansen,
    2008). C is decomposed only as often as it has changed noticeably.
    """

    def __init__(self, mean: Array, sigma: float, size: int) -> None:
        self.mean, self.sigma = mean.copy(), sigma
        n, self.mu = len(mean), size // 2
        self.coupled = n <= _MAX_COUPLED_DIM
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))  # (49)
        good, bad = raw[: self.mu], raw[self.mu :]
        self.mu_eff, mu_eff_bad = (float(w.sum() ** 2 / (w @ w)) for w in (good, bad))
        mu_eff = self.mu_eff
        faster = 1 if self.coupled else (n + 2) / 3  # A diagonal can be learnt at a higher rate.
        self.c_s = (mu_eff + 2) / (n + mu_eff + 5)  # (55)
        self.d_s = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_s
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        self.c_1 = faster * 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
        rank_mu = faster * 2 * (mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)
        self.c_mu = min(1 - self.c_1 - _RATE_MARGIN, rank_mu)  # (58)
        negative = min(  # (50) to (52)
            1 + self.c_1 / self.c_mu,
            1 + 2 * mu_eff_bad / (mu_eff + 2),
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),
        )
        self.weights = np.append(good / good.sum(), -negative * bad / bad.sum())  # (53)
        self._decay = 1 - self.c_1 - self.c_mu * float(self.weights.sum())
        self._chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        self.p_s, self.p_c, self.generation = np.zeros(n), np.zeros(n), 0
        self.C = np.eye(n) if self.coupled else np.ones(n)
        self.B, self.D, self._axes = self.C.copy(), np.ones(n), (1.0, 1.0)
        self.period = max(int(1 / (2 * n * (self.c_1 + self.c_mu))), 1) if self.coupled else 1

    @property
    def exhausted(self) -> bool:
        """Whether the steps have become too short for a float to resolve, or have diverged."""
        longest, shortest = self._axes
        return not (
            _MIN_STEP < self.sigma * longest < _MAX_STEP and shortest > _MIN_AXIS_RATIO * longest
        )

    @property
    def deviations(self) -> Array:
        """The standard deviation of each variable."""
        return self.sigma * np.sqrt(self.C.diagonal() if self.coupled else self.C)

    def normal_rows(self, rng: np.random.Generator) -> Array:
        """Return a row of standard normal numbers for each point of a generation (38).

        Each group of n rows is made orthogonal, so that it covers the directions evenly (Wang,
        Emmerich and Bäck, 2014). Every row on its own keeps its distribution.
        """
        size, n = len(self.weights), len(self.mean)
        if not self.coupled:  # In many dimensions, random rows are nearly orthogonal already.
            return rng.standard_normal((size, n))
        columns = rng.standard_normal((math.ceil(size / n), n, min(size, n)))
        q, r = np.linalg.qr(columns)
        # QR fixes each direction's sign by convention. That of R's diagonal makes it random again.
        lengths = np.copysign(np.linalg.norm(columns, axis=1), r.diagonal(axis1=1, axis2=2))
        return (q * lengths[:, None]).swapaxes(1, 2).reshape(-1, n)[:size]

    def steps(self, z: Array) -> Array:
        """Return y = B D z for rows of standard normal numbers (39). A point is mean + sigma y."""
        return (z * self.D) @ self.B.T if self.coupled else z * self.D

    def update(self, z: Array, y: Array) -> None:
        """Update the distribution from one generation's z and y, sorted with the best first."""
        n, mu, c_s, c_c = len(self.mean), self.mu, self.c_s, self.c_c
        self.generation += 1
        y_w, z_w = self.weights[:mu] @ y[:mu], self.weights[:mu] @ z[:mu]  # (41)
        self.mean += self.sigma * y_w  # (42)
        whitened = self.B @ z_w if self.coupled else z_w  # C^(-1/2) y_w
        gain = math.sqrt(c_s * (2 - c_s) * self.mu_eff)
        self.p_s = (1 - c_s) * self.p_s + gain * whitened  # (43)
        length = math.sqrt(self.p_s @ self.p_s) / self._chi
        self.sigma *= math.exp(min(c_s / self.d_s * (length - 1), 1))  # (44)
        h = length / math.sqrt(1 - (1 - c_s) ** (2 * self.generation + 2)) < 1.4 + 2 / (n + 1)
        self.p_c = (1 - c_c) * self.p_c + h * math.sqrt(c_c * (2 - c_c) * self.mu_eff) * y_w  # (45)
        weights = self.c_mu * self.weights
        weights[mu:] *= n / np.einsum("ij,ij->i", z[mu:], z[mu:])  # (46)
        self.C *= self._decay + (not h) * self.c_1 * c_c * (2 - c_c)  # (47)
        if not self.coupled:
            self.C += self.c_1 * self.p_c**2 + weights @ y**2
            self._set_axes(np.maximum(self.C, _MIN_VARIANCE, out=self.C))
            return
        self.C += (y.T * weights) @ y + self.c_1 * self.p_c[:, None] * self.p_c
        if self.generation % self.period == 0:
            squares, self.B = np.linalg.eigh(self.C)
            self._set_axes(np.maximum(squares, _MIN_EIGENVALUE_RATIO * squares[-1]))

    def _set_axes(self, squares: Array) -> None:
        self.D = np.sqrt(squares)
        self._axes = self.D.item(self.D.argmax()), self.D.item(self.D.argmin())
