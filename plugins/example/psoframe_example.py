"""A variant, a sampler and a problem, as a third party would write them."""

import numpy as np

import psoframe


def drift(
    task: psoframe.Task, size: int = 20, step: float = 0.3, shrink: float = 0.9
) -> psoframe.Search:
    """Sample around the best point of the last generation, with a shrinking spread.

    `size` is the number of points in a generation. `step` is the first standard deviation, as a
    fraction of each variable's range. Each generation multiplies it by `shrink`.
    """
    x = task.rng.uniform(task.lower, task.upper, (size, task.dim))
    x[: len(task.starts)] = task.starts[:size]
    spread = step * (task.upper - task.lower)
    while True:
        values = yield x
        x = task.rng.normal(x[values.argmin()], spread, x.shape).clip(task.lower, task.upper)
        spread *= shrink


def beta(a: float = 2.0, b: float = 2.0) -> psoframe.Sampler:
    """Beta-distributed coefficients."""
    return lambda rng, shape: rng.beta(a, b, shape)


def styblinski_tang(dim: int) -> psoframe.Problem:
    """Two wells in each variable, of which the left is deeper: sum(x^4 - 16 x^2 + 5 x) / 2."""

    def function(x: np.ndarray) -> np.ndarray:
        return (x**4 - 16 * x**2 + 5 * x).sum(axis=-1) / 2

    solution = np.full(dim, np.roots([4, 0, -32, 5]).real.min())  # The derivative's lowest root.
    return psoframe.Problem(
        function,
        [(-5, 5)] * dim,
        vectorized=True,
        optimum=float(function(solution)),
        solution=solution,
    )


@psoframe.hookimpl
def register_variants(register: psoframe.Register) -> None:
    register("drift", drift)


@psoframe.hookimpl
def register_samplers(register: psoframe.Register) -> None:
    register("beta", beta)


@psoframe.hookimpl
def register_problems(register: psoframe.Register) -> None:
    register("styblinski_tang", styblinski_tang)
