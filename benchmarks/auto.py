"""Measures each part of `auto`, its response to the budget, and its accuracy under noise.

    python benchmarks/auto.py [stages] [budgets] [noise]

It writes the tables of docs/auto.md. An experiment file cannot do this, because a part is switched
off by patching the code.
"""

import contextlib
import itertools
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest.mock import patch

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from manual import publish, table

import psoframe
from psoframe.core.trace import ERROR_TARGETS, TRACE, aocc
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


def empty_search(*arguments: object) -> Iterable[Any]:
    return ()


def skip_every_turn(*arguments: object) -> Iterable[None]:
    return itertools.repeat(None)


def short_shade(task: psoframe.Task, series: Any) -> Iterable[psoframe.Search]:
    """Replace CMA-ES. The end of the budget is too short for L-SHADE's turn, but must be spent."""
    while True:
        left = task.budget - series.spent
        yield shade(task, left) if left <= 100 * task.dim else None


LONG = ["BBOB", "CEC2022", "mixint"]
# Maps each part to the name to patch, its replacement, and the suites on which the part matters.
WITHOUT: dict[str, tuple[str, object, list[str]]] = {
    "the models for small budgets": ("opening._COSTLY_BUDGET", 0, ["mixint at 800", "MA-BBOB"]),
    "the descent": ("hybrid._descend", empty_search, [*LONG, "MA-BBOB"]),
    "its test for ripples": ("descent._RUGGED_RATIO", np.inf, ["mixint", "MA-BBOB"]),
    "the jumps": ("hybrid._jump", empty_search, LONG),
    "CMA-ES": ("hybrid._cma_runs", short_shade, [*LONG, "mixint at 800", "MA-BBOB"]),
    "its margin": ("evolution._MARGIN", 0, ["mixint at 800"]),
    "L-SHADE": ("hybrid._shade_runs", skip_every_turn, LONG),
    "SLSQP": ("sqp._MAX_VARIABLES", 0, ["CEC2006"]),
}


def in_parallel(function: Callable[..., Any], jobs: Iterable[tuple[Any, ...]]) -> Any:
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(function, *zip(*jobs, strict=True), chunksize=4)))


def score(removed: str | None, name: str, dim: int, budget: int, run: int) -> tuple[float, float]:
    """Return the AOCC and the final error on instance `run`, without the part `removed`."""
    problem = psoframe.get_problem(name, dim=dim, instance=run)
    with contextlib.ExitStack() as stack:
        if removed:
            target, replacement, _ = WITHOUT[removed]
            stack.enter_context(patch(f"psoframe_variants.auto.{target}", replacement))
        history = psoframe.minimize(problem, budget=budget, seed=run + sum(name.encode())).history
    trace = np.zeros(len(history["fun"]), TRACE)
    trace["evaluation"], trace["loss"] = history["nfev"], history["fun"] - problem.optimum
    error = trace["loss"].min(initial=1e9)
    return aocc(trace, 0.0, budget), max(error, ERROR_TARGETS[-1])


def stages() -> None:
    def cell(removed: str | None, suite: str) -> str:
        if removed and suite not in WITHOUT[removed][2]:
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


def budgets() -> None:
    sizes = (100, 150, 200, 250, 300, 400, 500, 700, 1000, 2000, 2500, 4000, 7000)
    names = [f"mabbob_function({k})" for k in range(1, 51)]
    jobs = [(None, name, 10, size, run) for size in sizes for name in names for run in (1, 2, 3)]
    medians = np.median(in_parallel(score, jobs)[:, 1].reshape(len(sizes), -1), axis=1)
    header = ["Budget", *(f"{size:,}" for size in sizes)]
    publish(PAGE, "budgets", table(header, [["Median error", *(f"{m:.2g}" for m in medians)]]))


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
    parts = {part.__name__: part for part in (stages, budgets, noise)}
    for part in sys.argv[1:] or parts:
        parts[part]()
