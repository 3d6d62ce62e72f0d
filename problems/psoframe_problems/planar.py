"""Test functions of exactly two variables."""

import numpy as np

from psoframe import Problem
from psoframe_problems.box import UNBOUNDED, Array


def offset_bowl() -> Problem:
    """The bowl (x - 20)^2 + (y - 25)^2. The minimum is 0, at (20, 25).

    Source: the paper on uniform design (see `pso_ud`), equation 12. The box, [-100, 100], is
    psoframe's choice.
    """
    centre = np.array([20.0, 25.0])
    return Problem(
        lambda x: ((x - centre) ** 2).sum(axis=1),
        [(-100.0, 100.0)] * 2,
        vectorized=True,
        optimum=0.0,
        solution=centre,
        tags=UNBOUNDED,
    )


def rippled_sinc() -> Problem:
    """A broad hill under a grid of peaks, maximised on [-2, 2]. The maximum is 1, at the origin.

    sin(r) / r + exp((cos(2 pi x) + cos(2 pi y)) / 2) - e, with r the distance from the origin.

    Source: f5 of the paper on Gaussian disturbance (see `ngpso`). The paper gives the maximum as
    1.0156. This formula cannot reach that: its first term is at most 1, and the rest at most 0.
    """

    def function(x: Array) -> Array:
        hill = np.sinc(np.hypot(x[:, 0], x[:, 1]) / np.pi)
        return hill + np.e * np.expm1(np.cos(2 * np.pi * x).mean(axis=1) - 1)

    return Problem(
        function,
        [(-2.0, 2.0)] * 2,
        vectorized=True,
        optimum=1.0,
        solution=[0, 0],
        maximize=True,
        tags=UNBOUNDED,
    )
