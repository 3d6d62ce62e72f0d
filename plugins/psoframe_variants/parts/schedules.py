"""Schedules, which give the inertia, c1 or c2 for each step of a swarm.

In the formulas, s is the fraction of the budget spent, and U is a uniform number in [0, 1). The
numbers in each function are those of the formula in its docstring.
"""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt
from numpy.typing import NDArray

from psoframe import Sampler, Schedule
from psoframe.swarm import Swarm

Array = NDArray[np.float64]


def linear(start: float = 0.9, end: float = 0.4) -> Schedule:
    """A straight line from `start` to `end` over the budget: start + (end - start) s.

    Source: Dai, Chen and Zheng (2018), doi 10.3390/a11020023, equation 4.
    """
    return lambda swarm: start + (end - start) * swarm.progress


def nonlinear(
    start: float = 0.9, end: float = 0.4, exponent: Annotated[float, Gt(0)] = 1.2
) -> Schedule:
    """A power curve from `start` to `end`: end + (start - end) (1 - s)^exponent.

    Source: Dai, Chen and Zheng (2018), doi 10.3390/a11020023, equation 5. The paper gives no
    value for the exponent. The default of 1.2 is quoted from memory, and is unverified.
    """
    return lambda swarm: end + (start - end) * (1 - swarm.progress) ** exponent


def quadratic(start: float = 0.9, end: float = 0.4) -> Schedule:
    """A parabola from `start` to `end` that is flat at first: start + (end - start) s^2.

    Source: the paper on Gaussian disturbance (see `ngpso`), equation 3.
    """
    return lambda swarm: start + (end - start) * swarm.progress**2


def exponential(start: float = 0.9, end: float = 0.4) -> Schedule:
    """A fast decay from `start` towards `end`: end + (start - end) exp(-10 s).

    Source: the paper on uniform design (see `pso_ud`), equation 5, after Chen and others (2006).
    """
    return lambda swarm: end + (start - end) * math.exp(-10 * swarm.progress)


def bell(start: float = 0.9, end: float = 0.4) -> Schedule:
    """Half a bell curve from `start` towards `end`: end + (start - end) exp(-(4 s)^2).

    Source: the paper on uniform design (see `pso_ud`), equation 6, after Chen and others (2006).
    """
    return lambda swarm: end + (start - end) * math.exp(-((4 * swarm.progress) ** 2))


def random(low: float = 0.5, high: float = 1.0) -> Schedule:
    """A uniform number from `low` to `high`, drawn again for each step.

    Source: Dai, Chen and Zheng (2018), doi 10.3390/a11020023, equation 3.
    """
    return lambda swarm: low + (high - low) * swarm.task.rng.random()


def chaotic_linear(
    start: float = 0.9,
    end: float = 0.4,
    chaos: Sampler = "logistic",  # type: ignore[assignment]
) -> Schedule:
    """A falling line with chaotic noise: (start - end) (1 - s) + end z, with z from `chaos`.

    Source: named in the paper on uniform design (see `pso_ud`), section 2. That paper gives no
    formula, so this one is quoted from memory of the literature, and is unverified.
    """
    return lambda swarm: (start - end) * (1 - swarm.progress) + end * _draw_one(chaos, swarm)


def chaotic_random(chaos: Sampler = "logistic") -> Schedule:  # type: ignore[assignment]
    """The mean of a uniform number and a chaotic one: U/2 + z/2, with z from `chaos`.

    Source: named in the paper on uniform design (see `pso_ud`), section 2. That paper gives no
    formula, so this one is quoted from memory of the literature, and is unverified.
    """
    return lambda swarm: (swarm.task.rng.random() + _draw_one(chaos, swarm)) / 2


def variance_switched(threshold: Annotated[float, Ge(0)] = 1.0) -> Schedule:
    """0.5 + U/2 while the variance of the swarm's values is at least `threshold`, else 0.4 + U/2.

    Source: the paper on uniform design (see `pso_ud`), equation 7, after Zhang and others (2005).
    Our choice: a swarm with an infinite value counts as having a large variance.
    """

    def schedule(swarm: Swarm) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            converged = swarm.values.var() < threshold
        return (0.4 if converged else 0.5) + swarm.task.rng.random() / 2

    return schedule


def fitness_ratio() -> Schedule:
    """Falls from 1.1 to 0.1 as the personal bests near the global best: 1.1 - f(g) / mean f(p).

    Source: Dai, Chen and Zheng (2018), doi 10.3390/a11020023, equation 6, which assumes positive
    values. Our choices for other values: the ratio is the smaller magnitude divided by the larger.
    It is 1 for two zeros, and 0 for opposite signs. The mean leaves out infinite values.
    """
    return lambda swarm: 1.1 - _ratio(swarm.best_values.min(), _finite_mean(swarm.best_values))


def stall_and_crowding(
    base: float = 1.0, stall: Annotated[float, Ge(0)] = 0.5, crowding: Annotated[float, Ge(0)] = 0.1
) -> Schedule:
    """Falls when the search stalls, and rises when the swarm crowds: base - stall h + crowding a.

    h is the ratio of the last two global best values. a is the ratio of the global best value to
    the swarm's mean value. The ratios and the mean are computed as in `fitness_ratio`.

    Source: the rule of `dcw_pso`, which is quoted from memory of the literature, and is unverified.
    Our choice: h is 0 on the first step.
    """
    previous = math.inf

    def schedule(swarm: Swarm) -> float:
        nonlocal previous
        best = swarm.best_values.min()
        h = _ratio(best, previous)
        previous = best
        return base - stall * h + crowding * _ratio(best, _finite_mean(swarm.values))

    return schedule


def rank(low: float = 0.4, high: float = 0.9) -> Schedule:
    """Larger for worse particles: low + (high - low) rank / size, with rank 1 for the best.

    Particles are ranked by their personal bests.

    Source: Dai, Chen and Zheng (2018), doi 10.3390/a11020023, equation 7.
    """

    def schedule(swarm: Swarm) -> Array:
        ranks = swarm.best_values.argsort(kind="stable").argsort() + 1
        return low + (high - low) * ranks / swarm.size

    return schedule


def distance() -> Schedule:
    """Smaller for particles far from the global best: U(0.5, 1) (1 - distance / largest distance).

    Source: Dai, Chen and Zheng (2018), doi 10.3390/a11020023, equations 8 and 9. Our choices: all
    particles share one uniform number in each step. If every distance is 0, the second factor is 1.
    """

    def schedule(swarm: Swarm) -> Array:
        # Squaring the distances of a diverging swarm would overflow, and hypot avoids that.
        distances = np.hypot.reduce(swarm.x - swarm.best_x[swarm.leader], axis=1, initial=0.0)
        return swarm.task.rng.uniform(0.5, 1.0) * (1 - distances / (distances.max() or 1.0))

    return schedule


def _draw_one(sampler: Sampler, swarm: Swarm) -> float:
    return float(sampler(swarm.task.rng, (1,))[0])


def _finite_mean(values: Array) -> float:
    """Return the mean of the finite values, or `inf` if there are none."""
    finite = values[np.isfinite(values)]
    return float((finite / len(finite)).sum()) if len(finite) else math.inf


def _ratio(a: float, b: float) -> float:
    """Return the smaller magnitude over the larger; 0 for opposite signs or an infinite value."""
    if not (math.isfinite(a) and math.isfinite(b)) or (a < 0) != (b < 0):
        return 0.0
    small, large = sorted((abs(float(a)), abs(float(b))))
    return small / large if large else 1.0
