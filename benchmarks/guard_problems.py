"""The problems on which benchmarks/guard.py runs `auto`.

It was tuned on other instances of BBOB and bbob-mixint, other functions of MA-BBOB, other tables,
CEC2014 and CEC2022, and the odd-numbered problems of CEC2006.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import psoframe
from psoframe.core.sense import to_loss, to_value
from psoframe.core.trace import ERROR_TARGETS, TRACE, aocc

FIRST_INSTANCE = 2001
# `gp_swarm` was not tuned on these tables.
TABLES = (
    *("parkinsons_telemonitoring", "protein_structure", "slice_localization", "cifar100"),
    *("imagenet", "blood_transfusion", "credit_g", "kc1", "segment", "vehicle"),
)
_NO_RESULT = 1e30  # The error of a run that found no feasible point.
_NOISE = 0.1  # The standard deviation of the noise, as a fraction of the error.


class Kind(NamedTuple):
    """A kind of problem.

    Attributes:
        problems: The spec and the dimension of each problem.
        runs: The number of runs on each problem, each on an instance of its own.
        budgets: The small, medium and large budget, in evaluations for each variable.
        change: Takes a problem and a seed, and returns the problem that `auto` is given.
    """

    problems: Sequence[tuple[str, int | None]]
    runs: int
    budgets: tuple[int, int, int] = (50, 250, 1000)
    change: Callable[[psoframe.Problem, int], psoframe.Problem] | None = None


def _bounds(problem: psoframe.Problem) -> Any:
    return np.column_stack([problem.lower, problem.upper])


def with_noise(problem: psoframe.Problem, seed: int) -> psoframe.Problem:
    """Multiply the error by log-normal noise."""
    rng = np.random.default_rng([1, seed])

    def noisy(x: Any) -> Any:
        return (problem(x) - problem.optimum) * rng.lognormal(0, _NOISE, len(x))

    return psoframe.Problem(noisy, _bounds(problem), vectorized=True)


def with_failing_constraint(problem: psoframe.Problem, seed: int) -> psoframe.Problem:
    """Add a constraint that only says whether the model fails, as inf, NaN or a flag.

    The model fails beyond a random plane that passes close to the optimum.
    """
    normal = np.random.default_rng([2, seed]).standard_normal(problem.dim)
    edge = (problem.solution @ normal) + 0.01 * np.linalg.norm(normal)
    failure = (np.inf, np.nan, 1.0)[seed % 3]
    return psoframe.Problem(
        problem,
        _bounds(problem),
        vectorized=True,
        optimum=problem.optimum,
        constraints=lambda x: np.where(x @ normal > edge, failure, -1.0),
    )


def numbered(suite: str, numbers: Any, *dims: int | None) -> list[tuple[str, int | None]]:
    return [(f"{suite}_function({k})", dim) for dim in dims for k in numbers]


_24 = range(1, 25)
KINDS = {
    "BBOB, 5-D and 20-D": Kind(numbered("bbob", _24, 5, 20), 6),
    "MA-BBOB, 10-D": Kind(numbered("mabbob", range(1, 73), 10), 4),
    "CEC2017, 10-D": Kind(numbered("cec2017", [1, *range(3, 31)], 10), 10),
    "Integers: bbob-mixint, 10-D": Kind(numbered("bbob_mixint", _24, 10), 12, (30, 210, 500)),
    # g20 has no known feasible point.
    "Constraints: CEC2006": Kind(numbered("cec2006", [k for k in _24 if k != 20], None), 12),
    "A model that fails: BBOB, 5-D": Kind(
        numbered("bbob", _24, 5), 12, change=with_failing_constraint
    ),
    "Noise: BBOB, 5-D and 20-D": Kind(numbered("bbob", _24, 5, 20), 6, change=with_noise),
    "Grids: tuning tables": Kind([(f"tuning_table({t})", None) for t in TABLES], 28, (5, 20, 100)),
}


@functools.lru_cache(maxsize=1)
def problem_of(spec: str, dim: int | None, instance: int) -> psoframe.Problem:
    return psoframe.get_problem(spec, dim=dim, instance=instance)


def run_scores(
    optimizer: Any, kind: Kind, spec: str, dim: int | None, instance: int, per_variable: int
) -> tuple[float, float]:
    """Return the `scores` of the run on one instance of one of a kind's problems."""
    true, seed = problem_of(spec, dim, instance), instance * 10_000 + sum(spec.encode())
    problem = kind.change(true, seed) if kind.change else true
    return scores(optimizer, problem, true, per_variable * true.dim, seed)


def scores(
    optimizer: Any, problem: psoframe.Problem, true: psoframe.Problem, budget: int, seed: int
) -> tuple[float, float]:
    """Make a run on `problem`, and return its result's error on `true`, and its AOCC.

    A noisy problem has no optimum. The values that the run saw are not true, so its AOCC is NaN.
    """
    optimum = to_loss(true.optimum, true.maximize)
    # Nothing that a run does after it has reached the last target could change its scores.
    target = None if problem.optimum is None else to_value(optimum + 1e-9, true.maximize)
    keys = {"optimizer": optimizer, "budget": budget, "seed": seed, "target": target}
    result = psoframe.minimize(problem, **keys)
    if not result.success:
        return _NO_RESULT, 0.0
    error = max(to_loss(true(result.x), true.maximize) - optimum, ERROR_TARGETS[-1])
    if problem.optimum is None:
        return error, np.nan
    trace = np.zeros(len(result.history["fun"]), TRACE)
    trace["evaluation"] = result.history["nfev"]
    trace["loss"] = to_loss(result.history["fun"], true.maximize)
    return error, aocc(trace, optimum, budget)
