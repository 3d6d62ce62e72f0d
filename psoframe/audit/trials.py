"""Makes the seeded runs that the checks of an optimizer examine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from psoframe.audit.fronts import two_objectives
from psoframe.audit.functions import HALF_WIDTH, Rows, cube, cusp, rastrigin, sphere
from psoframe.core.kinds import Variant
from psoframe.core.problem import Problem
from psoframe.core.replay import Replay
from psoframe.core.run import Run
from psoframe.core.task import Array
from psoframe.workers.child import heartbeat

Place = Literal["centre", "diagonal", "anywhere"]
"""Where in the box the optimum is put."""

# How far a moved optimum is from the centre on each axis, as shares of the way to the wall. The
# range is a judgement: it keeps the optimum well clear of both the centre and the walls.
_SHIFT_RANGE = (0.2, 0.7)
_FRONT_RUNS = 8  # With so many pairs, the signed-rank test can reach p = 0.008.


@dataclass(frozen=True)
class Size:
    """How large an audit is. It never depends on a clock, so a slow machine gets the same audit.

    Attributes:
        dim: The number of variables.
        budget: The evaluations of an ordinary run.
        runs: The number of runs on each test function.
        long_budget: The evaluations of the one long run.
    """

    dim: int
    budget: int
    runs: int
    long_budget: int


# Both sizes are judgements that trade time against the chance of missing a bias. Three functions
# with three runs each give nine pairs, for which the signed-rank test can reach p = 0.004.
FULL = Size(dim=10, budget=4000, runs=4, long_budget=40_000)
QUICK = Size(dim=5, budget=200, runs=3, long_budget=400)


@dataclass(frozen=True)
class Trial:
    """A finished run, and every point that the optimizer proposed in it."""

    run: Run
    points: Array


@dataclass(frozen=True)
class Trials:
    """Runs one optimizer. Runs with the same index have the same seed, so they form pairs.

    Attributes:
        build: Returns a new instance of the optimizer.
        size: The size of the audit.
        seed: Seeds the runs and the positions of the optima.
    """

    build: Callable[[], Variant]
    size: Size
    seed: int

    def one(self, problem: Problem, budget: int, index: int) -> Trial:
        """Make a single run. Each batch counts as progress for the timeout of `psoframe check`."""
        run, replay = Run(problem, budget), Replay(self.build(), budget)
        run.spend(replay, np.random.default_rng([self.seed, index]), None, lambda _: heartbeat())
        return Trial(run, np.concatenate([np.empty((0, problem.dim)), *replay.batches])[:budget])

    def several(
        self,
        optimum: Place,
        functions: tuple[Rows, ...] = (sphere, rastrigin, cusp),
        centre: float = 0.0,
        rotated: bool = False,
    ) -> list[Trial]:
        """Make `size.runs` runs on each function, cycling through them. See `placed`."""
        trials = []
        for index, function in enumerate(functions * self.size.runs):
            problem = self.placed(function, optimum, index, centre, rotated)
            trials.append(self.one(problem, self.size.budget, index))
        return trials

    def with_two_objectives(self, moved: bool) -> list[Trial]:
        """Make runs on a rugged problem whose front lies at the centre of the box, or is moved."""
        trials, dim = [], self.size.dim
        for index in range(_FRONT_RUNS):
            shift = _shift(np.random.default_rng([self.seed, index, 1]), dim - 1) * moved
            trials.append(self.one(two_objectives(rastrigin, dim, shift), self.size.budget, index))
        return trials

    def placed(
        self, function: Rows, optimum: Place, index: int, centre: float = 0.0, rotated: bool = False
    ) -> Problem:
        """Return the problem for run number `index`, which has its own shift and rotation.

        Args:
            function: The test function.
            optimum: Where to put the function's optimum.
            index: The number of the run.
            centre: The centre of the box, on every axis.
            rotated: Whether to rotate the function at random around its optimum.
        """
        dim, rng = self.size.dim, np.random.default_rng([self.seed, index, 1])
        shift = _shift(rng, dim)
        solution = centre + {"centre": 0.0, "diagonal": shift[0], "anywhere": shift}[optimum]
        if not rotated:
            return cube(lambda x: function(x - solution), dim, centre)
        rotation = stats.special_ortho_group.rvs(dim, random_state=rng)
        return cube(lambda x: function((x - solution) @ rotation), dim, centre)


def _shift(rng: np.random.Generator, dim: int) -> Array:
    # Half of the signs are negative, which keeps the optimum far from the diagonal.
    signs = rng.permutation(np.resize(rng.permutation([-1, 1]), dim))
    return rng.uniform(*_SHIFT_RANGE, dim) * signs * HALF_WIDTH
