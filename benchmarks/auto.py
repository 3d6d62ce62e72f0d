"""Measures each part of `auto`, and its accuracy under noise.

    python benchmarks/auto.py [stages] [noise]

It writes the tables of docs/auto.md. An experiment file cannot do this, because a part is switched
off by patching the code.
"""

import contextlib
import itertools
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest.mock import patch

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from guard_problems import scores
from manual import publish, table

import psoframe
from psoframe_variants.auto.shade import shade

PAGE = "docs/auto.md"

# `auto` was tuned on these problems, from this instance up.
FIRST_INSTANCE = 16
# Each entry is (spec, dimension, budget, number of runs).
TUNED_ON = {
    "BBOB": [(f"bbob_function({k})", 10, 10_000, 3) for k in range(1, 25)],
    "CEC2022": [(f"cec2022_function({k})", 10, 10_000, 6) for k in range(1, 13)],
    "mixint": [(f"bbob_mixint_function({k})", 10, 5000, 3) for k in range(1, 25)],
    "mixint at 800": [(f"bbob_mixint_function({k})", 10, 800, 2) for k in range(1, 25)],
    "MA-BBOB": [(f"mabbob_function({k})", 10, 500, 1) for k in range(101, 151)],
    "CEC2006": [(f"cec2006_function({k})", None, 4000, 2) for k in range(1, 25, 2)],
}


def empty_search(*arguments: object, **keywords: object) -> psoframe.Search:
    yield from ()


def no_runs(*arguments: object) -> Iterator[psoframe.Search]:
    return iter(())


def short_shade(task: psoframe.Task, progress: Any) -> Iterator[psoframe.Search]:
    """Replace CMA-ES. The end of the budget is too short for L-SHADE's turn, but must be spent."""
    while True:
        left = task.budget - progress.spent
        yield shade(task, left) if left <= 100 * task.dim else empty_search()


LONG = ["BBOB", "CEC2022", "mixint"]
# Maps each part to the names to patch with their replacements, and the suites on which it matters.
WITHOUT: dict[str, tuple[dict[str, object], list[str]]] = {
    "the models for small budgets": ({"opening._COSTLY_BUDGET": 0}, ["mixint at 800", "MA-BBOB"]),
    "the descent": ({"stages._descend": empty_search}, [*LONG, "MA-BBOB"]),
    "its test for ripples": ({"descent._RUGGED_RATIO": np.inf}, ["BBOB", "mixint", "MA-BBOB"]),
    "the jumps": ({"stages.jump": empty_search}, LONG),
    "CMA-ES": ({"stages.first_cma_run": no_runs, "stages.cma_restarts": short_shade}, LONG),
    "L-SHADE": ({"stages.shade_runs": no_runs}, LONG),
    "SLSQP": ({"progress._MAX_SQP_VARIABLES": 0}, ["CEC2006"]),
}


def in_parallel(function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]]) -> Any:
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(function, *zip(*jobs, strict=True), chunksize=4)))


def score(removed: str | None, name: str, dim: int, budget: int, run: int) -> tuple[float, float]:
    """Return the AOCC and the final error on instance `run`, without the part `removed`."""
    problem = psoframe.get_problem(name, dim=dim, instance=run)
    with contextlib.ExitStack() as stack:
        for target, replacement in WITHOUT[removed][0].items() if removed else ():
            module, attribute = f"psoframe_variants.auto.{target}".rsplit(".", 1)
            stack.enter_context(patch.object(sys.modules[module], attribute, replacement))
        error, aocc = scores("auto", problem, problem, budget, run + sum(name.encode()))
    return aocc, min(error, 1e9)


def stages() -> None:
    def cell(removed: str | None, suite: str) -> str:
        if removed and suite not in WITHOUT[removed][1]:
            return ""
        jobs = [
            (removed, *case, FIRST_INSTANCE + i)
            for *case, runs in TUNED_ON[suite]
            for i in range(runs)
        ]
        aoccs, errors = in_parallel(score, jobs).T
        return f"{aoccs.mean():.3f}, {np.log10(errors).mean():.1f}"

    rows = [
        [f"without {name}" if name else "`auto`", *(cell(name, suite) for suite in TUNED_ON)]
        for name in (None, *WITHOUT)
    ]
    publish(PAGE, "stages", table(["AOCC, mean log10 error", *TUNED_ON], rows))


def noisy_error(spec: str, name: str, run: int) -> float:
    """Minimise a noisy version of the problem, and return the result's noise-free error."""
    problem = psoframe.get_problem(name, dim=5, instance=run)
    draws = np.random.default_rng([1, run])

    def noisy(x: np.ndarray) -> np.ndarray:
        true = problem(x)
        return true + 0.1 * (1 + true) * draws.standard_normal(len(x))

    bounds = np.column_stack([problem.lower, problem.upper])
    result = psoframe.minimize(noisy, bounds, optimizer=spec, vectorized=True, seed=run)
    return problem(result.x) - problem.optimum


def noise() -> None:
    names = ["shifted(sphere)", "rotated(shifted(hyperellipsoid))", "rotated(shifted(ackley))"]
    specs = ["auto", "adaptive_pso", "cma"]
    errors = in_parallel(noisy_error, itertools.product(specs, names, range(1, 26)))
    medians = np.median(errors.reshape(len(specs), len(names), -1), axis=2)
    rows = [[f"`{s}`", *(f"{m:.2g}" for m in row)] for s, row in zip(specs, medians, strict=True)]
    publish(PAGE, "noise", table(["Median error", *names], rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stages, noise)}
    for part in sys.argv[1:] or parts:
        parts[part]()
