"""Measures how much CPU time psoframe adds to a rival, against a direct call to its library.

    python benchmarks/rival_speed.py

The direct call evaluates with minionpy's own CEC2022 functions, and counts nothing but the number
of points. The script writes its table into docs/performance.md.
"""

import functools
import os
import time
from collections.abc import Callable
from typing import Any

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as in psoframe's workers

import cma
import minionpy
import numpy as np
from manual import publish, table
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy import stats

import psoframe

DIM, BOUND, FUNCTIONS = 10, 100.0, range(1, 13)
MINION_MIN_BUDGET = 1000  # minionpy can crash on a budget below its population size.


class Counted:
    """One of minionpy's functions, which counts the points that it is given."""

    def __init__(self, number: int) -> None:
        self._function, self.count = minionpy.CEC2022Functions(number, DIM), 0

    def __call__(self, points: Any) -> list[float]:
        self.count += len(points)
        return self._function(points)


def call_minionpy(name: str, f: Counted, left: int, seed: int) -> None:
    bounds = [(-BOUND, BOUND)] * DIM
    minionpy.Minimizer(f, bounds, [], name, max(left, MINION_MIN_BUDGET), seed=seed).optimize()


def call_pycma(f: Counted, left: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    options = {"bounds": [-BOUND, BOUND], "maxfevals": left, "seed": seed}
    cma.fmin2(
        None,
        lambda: rng.uniform(-0.8 * BOUND, 0.8 * BOUND, DIM),
        0.4 * BOUND,
        options | {"verbose": -9, "verb_log": 0},
        parallel_objective=lambda points: f(np.asarray(points).tolist()),
        restarts=9,
        bipop=True,
    )


def call_pymoo(f: Counted, left: int, seed: int) -> None:
    class Function(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = np.array(f(x.tolist()))

    minimize(Function(n_var=DIM, n_obj=1, xl=-BOUND, xu=BOUND), DE(), ("n_eval", left), seed=seed)


Direct = Callable[[Counted, int, int], None]
MINION = ("LSHADE", "ARRDE", "BIPOP_aCMAES")
# Each rival's direct call and budget. The Python libraries get less, to keep the benchmark short.
RIVALS: dict[str, tuple[Direct, int]] = {
    **{f"minion({name})": (functools.partial(call_minionpy, name), 200_000) for name in MINION},
    "cma(bipop=True)": (call_pycma, 10_000),
    "pymoo(DE)": (call_pymoo, 10_000),
}


def microseconds(spec: str, direct: Direct, budget: int, number: int) -> tuple[float, float]:
    """Return the CPU time of an evaluation inside psoframe, and in a direct call."""
    problem = psoframe.get_problem(f"cec2022_function({number})", dim=DIM)
    began = time.process_time()
    spent = psoframe.minimize(problem, optimizer=spec, budget=budget, seed=number).nfev
    inside = (time.process_time() - began) / spent
    f, began = Counted(number), time.process_time()
    while f.count < budget:  # Restart, as psoframe does.
        direct(f, budget - f.count, number + f.count)
    return 1e6 * inside, 1e6 * (time.process_time() - began) / f.count


def main() -> None:
    rows, ratios = [], {}
    for spec, (direct, budget) in RIVALS.items():
        microseconds(spec, direct, 2000, 1)  # This loads the libraries.
        inside, outside = np.mean(
            [microseconds(spec, direct, budget, n) for n in FUNCTIONS], axis=0
        )
        ratios[spec] = inside / outside
        rows.append([f"`{spec}`", f"{budget:,}", f"{inside:.3g}", f"{outside:.3g}"])
        rows[-1].append(f"{ratios[spec]:.2f}")
    mean = stats.gmean([ratios[f"minion({name})"] for name in MINION])
    rows.insert(len(MINION), ["Geometric mean of these three", "", "", "", f"{mean:.2f}"])
    header = ["Rival", "Budget", "µs inside", "µs directly", "Ratio"]
    publish("docs/performance.md", "rival speed", table(header, rows))


if __name__ == "__main__":
    main()
