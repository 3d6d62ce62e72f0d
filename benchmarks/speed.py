"""Measures the time per evaluation of psoframe and other libraries, each by its own interface.

    python benchmarks/speed.py [swarm] [auto]

It writes its tables into docs/performance.md. Each library runs in a process of its own. The
libraries take turns, and each one's fastest round counts, so other load matters little.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from manual import publish, table
from numpy.typing import NDArray

from psoframe.workers.pool import Pool

Rows = Callable[[NDArray[np.float64]], NDArray[np.float64]]

PAGE = "docs/performance.md"
SHAPES = ((40, 10), (40, 30), (100, 100))  # (particles, dimensions)
STEPS = 300
ROUNDS = 12
LIMIT = 5.12  # The usual bound of Rastrigin's function.
W, C = 0.729844, 1.496180  # The default inertia and coefficients of `pso`.


def sphere(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return (x * x).sum(axis=1)


def rastrigin(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def floor(f: Rows, size: int, dim: int) -> int:
    """Do only what every swarm must: call the objective and draw r1 and r2.

    The points lie near the optimum, as in a real run. Like each contender below, this function
    returns the number of evaluations that it made.
    """
    rng = np.random.default_rng(1)
    x = rng.normal(0, 0.01, (size, dim))
    for _ in range(STEPS):
        f(x), rng.random((size, dim)), rng.random((size, dim))
    return size * STEPS


def ours(f: Rows, size: int, dim: int) -> int:
    """Run `pso` through `minimize`, which also counts the budget and keeps the trace."""
    import psoframe

    bounds, spec = [(-LIMIT, LIMIT)] * dim, f"pso(size={size})"
    return psoframe.minimize(
        f, bounds, budget=size * STEPS, optimizer=spec, vectorized=True, seed=1
    ).nfev


def pyswarms(f: Rows, size: int, dim: int) -> int:
    from pyswarms.single import GlobalBestPSO

    bounds = (np.full(dim, -LIMIT), np.full(dim, LIMIT))
    GlobalBestPSO(size, dim, {"w": W, "c1": C, "c2": C}, bounds).optimize(f, STEPS, verbose=False)
    return size * STEPS


def pymoo(f: Rows, size: int, dim: int) -> int:
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Vectorized(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = f(x)

    algorithm = PSO(size, w=W, c1=C, c2=C, adaptive=False, pertube_best=False)
    problem = Vectorized(n_var=dim, xl=-LIMIT, xu=LIMIT)
    return minimize(problem, algorithm, ("n_gen", STEPS // 10), seed=1).algorithm.evaluator.n_eval


def pygmo(f: Rows, size: int, dim: int) -> int:
    """Run pygmo's generational swarm, with a batch evaluator so that it calls `f` once a step."""
    import pygmo as pg

    class Vectorized:
        def fitness(self, x: Any) -> Any:
            return f(x[None])

        def batch_fitness(self, x: Any) -> Any:
            return f(x.reshape(-1, dim))

        def get_bounds(self) -> Any:
            return [-LIMIT] * dim, [LIMIT] * dim

    swarm = pg.pso_gen(gen=STEPS - 1, omega=W, eta1=C, eta2=C, variant=1, neighb_type=1, seed=1)
    swarm.set_bfe(pg.bfe(pg.member_bfe()))
    pg.algorithm(swarm).evolve(pg.population(Vectorized(), size, b=pg.member_bfe(), seed=1))
    return size * STEPS


def nevergrad(f: Rows, size: int, dim: int) -> int:
    import nevergrad as ng

    space, budget = ng.p.Array(shape=(dim,), lower=-LIMIT, upper=LIMIT), 3 * size
    optimizer = ng.families.ConfPSO(popsize=size, omega=W, phip=C, phig=C)(space, budget)
    optimizer.minimize(lambda x: float(f(x[None])[0]))
    return budget


# Maps each row of the table to its function and its value of PSOFRAME_FAST.
CONTENDERS = {
    "floor": (floor, "0"),
    "psoframe, fast": (ours, "1"),
    "psoframe, NumPy": (ours, "0"),
    "pygmo": (pygmo, "0"),
    "pyswarms": (pyswarms, "0"),
    "pymoo": (pymoo, "0"),
    "Nevergrad": (nevergrad, "0"),
}
CASES = [(f, size, dim) for f in (sphere, rastrigin) for size, dim in SHAPES]


def prepared(name: str, scratch: str) -> Callable[[int], float]:
    """Warm up a contender in a worker. Return a function from a case to µs per evaluation."""
    contender, os.environ["PSOFRAME_FAST"] = CONTENDERS[name]
    os.chdir(scratch)  # pyswarms writes a log file.
    warnings.simplefilter("ignore")
    contender(*CASES[0])

    def timed(case: int) -> float:
        cpu, wall = time.process_time(), time.perf_counter()
        evaluations = contender(*CASES[case])
        # pygmo's idle threads spin, so CPU time alone would overstate its cost.
        return 1e6 * min(time.process_time() - cpu, time.perf_counter() - wall) / evaluations

    return timed


def swarm() -> None:
    least = {name: np.full(len(CASES), np.inf) for name in CONTENDERS}
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        pools = {
            name: stack.enter_context(Pool(functools.partial(prepared, name, scratch), 1))
            for name in CONTENDERS
        }
        for _ in range(ROUNDS):
            for name, pool in pools.items():
                for case, microseconds in pool.results(range(len(CASES))):
                    least[name][case] = min(least[name][case], microseconds)
    means = {name: np.exp(np.log(times).mean()) for name, times in least.items()}
    header = [f"{f.__name__} {size}x{dim}" for f, size, dim in CASES]
    rows = [
        [
            name,
            *(f"{x:.3g}" for x in (*times, means[name])),
            f"{means['pyswarms'] / means[name]:.2g}",
        ]
        for name, times in least.items()
    ]
    publish(PAGE, "swarm", table(["µs", *header, "Geometric mean", "Against pyswarms"], rows))


def auto() -> None:
    from minionpy import Minimizer
    from scipy.stats import special_ortho_group
    from threadpoolctl import threadpool_limits

    import psoframe

    def microseconds(dim: int, budget: int, seed: int, is_ours: bool) -> float:
        rotation = special_ortho_group.rvs(dim, random_state=1)
        bounds, began = [(-LIMIT, LIMIT)] * dim, time.process_time()

        def f(x: Any) -> Any:
            return rastrigin((np.asarray(x) - np.linspace(-2, 2, dim)) @ rotation)

        if is_ours:
            result = psoframe.minimize(f, bounds, budget=budget, vectorized=True, seed=seed)
        else:
            peer = Minimizer(lambda x: f(x).tolist(), bounds, [], "BIPOP_aCMAES", budget, seed=seed)
            result = peer.optimize()
        return 1e6 * (time.process_time() - began) / result.nfev

    dims, large = (5, 10, 30), (100, 300, 1000)
    with threadpool_limits(1):
        turns = [
            [[microseconds(dim, 2000 * dim, seed, side) for dim in dims] for side in (True, False)]
            for seed in range(1, 8)
        ]
        alone = [f"{microseconds(dim, 20_000, 1, True):.3g}" for dim in large]
    times = np.median(turns, axis=0)
    times = np.column_stack([times, np.exp(np.log(times).mean(axis=1))])
    rows = [
        ["`auto`", *(f"{x:.3g}" for x in times[0]), *alone],
        ["BIPOP-CMA-ES in C++", *(f"{x:.3g}" for x in times[1]), "", "", ""],
        ["Ratio", *(f"{x:.2g}" for x in times[0] / times[1]), "", "", ""],
    ]
    header = ["µs", *(f"{d}-D" for d in dims), "Geometric mean", *(f"{d:,}-D" for d in large)]
    publish(PAGE, "auto", table(header, rows))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("swarm", "auto"):
        {"swarm": swarm, "auto": auto}[part]()
