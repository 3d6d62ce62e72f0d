"""Checks that a problem is repeatable, and that its stated optimum and solution are true."""

import functools

import numpy as np

from psoframe.audit.base import Audit, Finding
from psoframe.core.errors import brief
from psoframe.core.hypervolume import hypervolume, scaled
from psoframe.core.kinds import Search
from psoframe.core.landmarks import is_centred
from psoframe.core.objectives import multi_objective
from psoframe.core.problem import Problem
from psoframe.core.run import Run
from psoframe.core.sense import to_loss
from psoframe.core.task import Array, Task
from psoframe.host.recipe import Recipe

# The sizes are judgements that keep the audit of a whole suite quick.
_INSTANCES = (1, 2)
_SAMPLE_POINTS = 12
_SEARCH_BUDGET = 6000
_BATCH_SIZE = 30

_OPTIMUM_TOLERANCE = 1e-6  # Published optima have about seven digits.
# A judgement that allows for the rounding of sums taken in another order, as a batch may cause.
_RTOL, _ATOL = 1e-9, 1e-12

# The short search. Its step sizes, as shares of the box's width, fall to the optimum's tolerance
# three times. The two rates of differential evolution are middling values, chosen by judgement.
_STEP_SIZES = np.tile(np.geomspace(0.3, 1e-6, 20), 3)
_CROSSOVER, _WEIGHT = 0.7, 0.6


class ProblemAudit(Audit):
    """The checks for a problem. Each check builds the first two instances anew."""

    names = ("contract", "repeatable", "batches", "solution", "optimum", "centred")

    def __init__(self, recipe: Recipe, dim: int) -> None:
        self._recipe = recipe
        self._dim = dim

    def contract(self) -> Finding:
        """Fail if the problem raises or returns a wrong shape. Warn if no value is finite."""
        values = np.concatenate([_measured(p, _sample(p))[0] for p in self._problems()])
        if not np.isfinite(values).any():
            return "warn", f"None of {len(values)} random points in the box has a finite value."
        return "pass", "The problem gives one value for each point."

    def repeatable(self) -> Finding:
        """Fail if two builds of the same instance differ. Warn if the problem is noisy."""
        if self._noisy:
            return "warn", "The problem is noisy, so the best value that a run sees is partly luck."
        for first, second in zip(self._problems(), self._problems(), strict=True):
            if not _agree(_measured(first, _sample(first)), _measured(second, _sample(second))):
                return "fail", "Two builds of one instance differ. Use `instance` as the seed."
        return "pass", "The same instance gives the same values."

    def batches(self) -> Finding:
        """Fail if a point has one value alone and another in a batch."""
        if self._noisy:
            return "warn", "Not checked, because the problem is noisy."
        for problem in self._problems():
            points = _sample(problem)
            alone = np.column_stack([_measured(problem, point[None]) for point in points])
            if not _agree(_measured(problem, points), alone):
                return "fail", "A point's value depends on its batch. Reduce only along axis=1."
        return "pass", "Batches and single points agree."

    def solution(self) -> Finding:
        """Fail if the stated solution is infeasible, or does not give the stated optimum."""
        for problem in self._problems():
            if problem.solution is None or problem.optimum is None:
                return "warn", "Not checked, because the solution or the optimum is not stated."
            value = problem(problem.solution)
            if (violation := np.max(problem.violation(problem.solution))) > _tolerance(0):
                return "fail", f"The stated solution violates the constraints by {violation:.3g}."
            if problem.objectives > 1:
                if not (abs(_scaled(problem, value) - 0.5) <= 0.5 + _tolerance(0)).all():
                    detail = "A stated solution does not lie between the ideal and the nadir."
                    return "warn" if self._noisy else "fail", detail
            elif not abs(value - problem.optimum) <= _tolerance(problem.optimum):  # also for NaN
                detail = f"The solution gives {value:.10g}, not the optimum {problem.optimum:.10g}."
                return "warn" if self._noisy else "fail", detail
        return "pass", "The stated solution gives the stated optimum."

    def optimum(self) -> Finding:
        """Fail if a short search finds a feasible value better than the stated optimum."""
        for problem in self._problems():
            if problem.optimum is None:
                return "warn", "Not checked, because no optimum is stated."
            run = Run(problem, _SEARCH_BUDGET)
            if problem.objectives > 1:
                run.spend(_random_search, np.random.default_rng(0), problem.solution)
                found = hypervolume(_scaled(problem, run.best.value))
                if found > problem.optimum + _tolerance(0):
                    return "warn" if self._noisy or problem.best_known else "fail", (
                        f"A short search found the hypervolume {found:.10g}, better than the "
                        f"stated optimum {problem.optimum:.10g}."
                    )
                continue
            starts = None if problem.solution is None else problem.solution[None]
            run.spend(_short_search, np.random.default_rng(0), starts)
            least_loss = to_loss(problem.optimum, problem.maximize) - _tolerance(problem.optimum)
            if run.best.feasible and run.best.loss < least_loss:
                return "warn" if self._noisy or problem.best_known else "fail", (
                    f"A short search found {run.best.value:.10g}, better than the stated optimum "
                    f"{problem.optimum:.10g}, at {brief(np.asarray(run.best.x).tolist(), 200)}."
                )
        return "pass", f"A search of {_SEARCH_BUDGET:,} evaluations did not beat the optimum."

    def centred(self) -> Finding:
        """Warn if every instance has its solution at the centre of the box or the origin."""
        if all(map(is_centred, self._problems())):
            return "warn", (
                "The solution is at or near the centre of the box or the origin, which flatters "
                "an optimizer that is drawn there. Also run the problem inside shifted(...)."
            )
        return "pass", "No solution is stated at the centre of the box or the origin."

    @functools.cached_property
    def _noisy(self) -> bool:
        """Whether evaluating the same points twice gives different values."""
        problem = self._problems()[0]
        return not _agree(*(_measured(problem, _sample(problem)) for _ in range(2)))

    def _problems(self) -> list[Problem]:
        return [self._recipe.build(self._dim, instance) for instance in _INSTANCES]


def _tolerance(optimum: float) -> float:
    """Return how far a value may be from `optimum`: a relative tolerance, absolute below 1."""
    return _OPTIMUM_TOLERANCE * max(abs(optimum), 1)


def _sample(problem: Problem) -> Array:
    """Return random points in the box, the same ones on every call."""
    # In a square batch, a reduction along the wrong axis would have the right shape.
    rows = _SAMPLE_POINTS + 1 if problem.dim == _SAMPLE_POINTS else _SAMPLE_POINTS
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (rows, problem.dim))


def _measured(problem: Problem, points: Array) -> Array:
    """Return a row for each objective, and one for the constraint violation of each point."""
    return np.vstack([problem(points).T, problem.violation(points)])


def _scaled(problem: Problem, values: Array) -> Array:
    """Return the values of several objectives, with the ideal at 0 and the nadir at 1."""
    return scaled(values, np.asarray(problem.ideal), np.asarray(problem.nadir))


@multi_objective
def _random_search(task: Task) -> Search:
    yield task.starts
    yield task.rng.uniform(task.lower, task.upper, (task.budget, task.dim))


def _agree(first: Array, second: Array) -> bool:
    return np.allclose(first, second, rtol=_RTOL, atol=_ATOL, equal_nan=True)


def _short_search(task: Task) -> Search:
    """Search near the stated solution, if any, and then everywhere by differential evolution."""
    rng, width, shape = task.rng, task.upper - task.lower, (_BATCH_SIZE, task.dim)
    for centre in task.starts:
        best = np.inf
        for scale in _STEP_SIZES:
            # Each step changes only a random subset of the variables.
            steps = scale * width * rng.normal(size=shape) * (rng.random(shape) < rng.random())
            points = (centre + steps).clip(task.lower, task.upper)
            values = yield points
            if values.min() < best:
                centre, best = points[values.argmin()], values.min()
    x = rng.uniform(task.lower, task.upper, shape)
    values = yield x
    while True:
        a, b, c = (rng.permutation(x) for _ in range(3))
        mutant = a + _WEIGHT * (b - c)
        trial = np.where(rng.random(shape) < _CROSSOVER, mutant, x).clip(task.lower, task.upper)
        tried = yield trial
        x, values = np.where((tried <= values)[:, None], trial, x), np.minimum(tried, values)
