"""Checks that each rival does as well inside psoframe as when its library is called directly.

    python benchmarks/rivals.py

The direct call uses the library's own defaults, and restarts from a random point when it stops.
The script writes its table into docs/suites.md.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from manual import publish, table
from scipy import optimize, stats

import psoframe
from psoframe.core.trace import ERROR_TARGETS

BBOB = [f"bbob_function({number})" for number in range(1, 25)]
CEC2006 = [f"cec2006_function({number})" for number in (1, 3, 4, 5, 6, 7, 9, 10, 11, 13, 15, 24)]
MINION = ("LSHADE", "jSO", "NLSHADE_RSP", "LSRTDE", "IMODE", "ARRDE", "RDEX", "BIPOP_aCMAES")
LOCAL = ("SLSQP", "COBYLA", "COBYQA", "trust-constr", "L-BFGS-B", "TNC", "Nelder-Mead", "Powell")
DIM = 5
CACHED_POINTS = 4096  # As inside psoframe, the objective and constraints share one evaluation.
MINION_MIN_BUDGET = 200  # minionpy can crash on a budget below its population size.


class Spent(BaseException):
    """Ends a direct call at the budget. A library's `except Exception` cannot swallow it."""


class Counted:
    """A problem that records the error of each new point, and raises `Spent` at the budget."""

    def __init__(self, problem: psoframe.Problem, budget: int) -> None:
        self.problem, self.budget = problem, budget
        self.errors: list[float] = []
        self._value = functools.lru_cache(CACHED_POINTS)(self._count)

    def __call__(self, x: Any) -> float:
        return self._value(np.clip(x, self.problem.lower, self.problem.upper).tobytes())

    def _count(self, point: bytes) -> float:
        if len(self.errors) == self.budget:
            raise Spent
        x = np.frombuffer(point)
        value = self.problem(x)
        self.errors.append(np.inf if self.problem.violation(x) else value - self.problem.optimum)
        return value

    def constraint(self, function: Any, x: Any) -> Any:
        """Return the values of a constraint function at `x`, and count `x` as evaluated."""
        self(x)
        return function(np.clip(x, self.problem.lower, self.problem.upper)[None])[0]


def minion(name: str, f: Counted, x0: Any, seed: int) -> None:
    """Call a minionpy algorithm directly."""
    from minionpy import Minimizer

    def rows(points: Any) -> list[float]:
        # Past the budget, answer with a huge value instead of raising through the C++ code.
        return [f(x) if len(f.errors) < f.budget else 1e300 for x in points]

    bounds = list(zip(f.problem.lower, f.problem.upper, strict=True))
    left = max(f.budget - len(f.errors), MINION_MIN_BUDGET)
    with contextlib.suppress(RuntimeError):
        Minimizer(rows, bounds, [], name, left, seed=seed).optimize()


def pycma(surrogate: bool, f: Counted, x0: Any, seed: int) -> None:
    """Call pycma's lq-CMA-ES or BIPOP-CMA-ES directly."""
    import cma

    # These are the rival's defaults, written out for BBOB's box.
    options = {"bounds": [-5, 5], "seed": seed, "verbose": -9, "verb_log": 0}
    rng = np.random.default_rng(seed)
    search = cma.fmin_lq_surr2 if surrogate else functools.partial(cma.fmin2, bipop=True)
    search(f, lambda: rng.uniform(-4, 4, len(x0)), 2, options, restarts=9)


def local(name: str, f: Counted, x0: Any, seed: int) -> None:
    """Call a local method of `scipy.optimize.minimize` directly."""
    kinds = ((f.problem.constraints, -np.inf), (f.problem.equalities, 0))
    constraints = [
        optimize.NonlinearConstraint(functools.partial(f.constraint, function), lower, 0)
        for function, lower in kinds
        if function
    ]
    bounds = optimize.Bounds(f.problem.lower, f.problem.upper)
    optimize.minimize(f, x0, method=name, bounds=bounds, constraints=constraints)


Direct = Callable[[Counted, Any, int], None]
# Each row: the spec, the direct call, the problems, the budget and the runs on each problem.
RIVALS: list[tuple[str, Direct, list[str], int, int]] = [
    *((f"minion({name})", functools.partial(minion, name), BBOB, 3000, 3) for name in MINION),
    ("cma(bipop=True)", functools.partial(pycma, False), BBOB, 2000, 2),
    ("cma(surrogate=True)", functools.partial(pycma, True), BBOB, 200, 2),
    *((f"scipy('{name}')", functools.partial(local, name), BBOB, 300, 2) for name in LOCAL),
    *((f"scipy('{name}')", functools.partial(local, name), CEC2006, 400, 3) for name in LOCAL[:2]),
]


def aocc(best: Any) -> float:
    """Return the AOCC of a run, from its best error after each evaluation."""
    return float((np.asarray(best)[:, None] <= ERROR_TARGETS).mean())


def aocc_inside_and_direct(
    spec: str, direct: Direct, budget: int, name: str, run: int
) -> tuple[float, float]:
    """Return the AOCC of one run inside psoframe, and of one run by the direct call."""
    warnings.simplefilter("ignore")
    problem = psoframe.get_problem(name, dim=DIM if name in BBOB else None, instance=run)
    history = psoframe.minimize(problem, optimizer=spec, budget=budget, seed=run).history
    # The history lists only improvements. Expand it to the best error after each evaluation.
    reached = np.searchsorted(history["nfev"], np.arange(1, budget + 1), side="right")
    inside = np.append(np.inf, history["fun"] - problem.optimum)[reached]
    f, rng = Counted(problem, budget), np.random.default_rng(run)
    with contextlib.suppress(Spent):
        while len(f.errors) < budget:
            direct(f, rng.uniform(problem.lower, problem.upper), int(rng.integers(1, 2**31)))
    return aocc(inside), aocc(np.minimum.accumulate(f.errors))


def main() -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for spec, direct, names, budget, runs in RIVALS:
            cases = [(name, run) for name in names for run in range(1, runs + 1)]
            work = functools.partial(aocc_inside_and_direct, spec, direct, budget)
            inside, outside = np.transpose(list(pool.map(work, *zip(*cases, strict=True))))
            p = stats.wilcoxon(inside, outside).pvalue if (inside != outside).any() else 1.0
            suite = "BBOB" if names is BBOB else "CEC2006"
            figures = (f"{inside.mean():.3f}", f"{outside.mean():.3f}", f"{p:.2g}")
            rows.append([f"`{spec}`", suite, f"{budget:,}", len(cases), *figures])
            print(*rows[-1], flush=True)
    header = ["Rival", "Problems", "Budget", "Runs", "AOCC inside", "Called directly", "p"]
    publish("docs/suites.md", "rivals", table(header, rows, left=2))


if __name__ == "__main__":
    main()
