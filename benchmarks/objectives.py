"""Writes the tables on several objectives in docs/leaderboard.md.

    python benchmarks/objectives.py [gaps] [smpso] [speed]

The first two read the studies biobj, tuning-biobj and smpso under reports/leaderboard.
"""

import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from leaderboard import study
from manual import publish, table

import psoframe
from psoframe.core.trace import best_so_far

PAGE = "docs/leaderboard.md"
LEAST_GAP = 1e-4
BUDGETS = (10_000, 100_000)


def mean_gap(name: str, label: str, dim: int | None, evaluations: int) -> float:
    """Return the geometric mean of an optimizer's gaps after some evaluations."""
    comparison = study(name)
    found = [
        best_so_far(run.trace, np.array([evaluations]))[0] - scores.offset(run)
        for scores in comparison.scores
        for run in scores.runs[comparison.labels.index(label)]
        if dim in (None, run.dim)
    ]
    return float(np.exp(np.log(np.maximum(found, LEAST_GAP)).mean()))


def gaps() -> None:
    pymoo, rows = ("NSGA-II", "SMS-EMOA", "CMOPSO"), []
    for text, name, ours, rivals, dim, evaluations in [
        ("bbob-biobj, 5-D", "biobj", "pareto_swarm", pymoo, 5, 5000),
        ("bbob-biobj, 10-D", "biobj", "pareto_swarm", pymoo, 10, 10_000),
        ("Tables, 50 trials", "tuning-biobj", "gp_swarm", ["Optuna TPE"], None, 50),
        ("Tables, 100 trials", "tuning-biobj", "gp_swarm", ["Optuna TPE"], None, 100),
    ]:
        means = {label: mean_gap(name, label, dim, evaluations) for label in (ours, *rivals)}
        rival = min(rivals, key=means.__getitem__)
        cells = [f"{label}: {means[label]:.3g}" for label in (ours, rival)]
        rows.append([text, *cells, f"{means[ours] / means[rival]:.2f}"])
    publish(PAGE, "gaps", table(["Problems", "Our gap", "The best rival's gap", "Ratio"], rows))


def smpso() -> None:
    comparison = study("smpso")
    rows = [
        [scores.block.tags["title"], *(f"{np.median(errors):.2g}" for errors in scores.errors)]
        for twins in comparison.twins
        for scores in twins
    ]
    publish(PAGE, "smpso", table(["Median gap", *comparison.labels], rows))


def speed() -> None:
    problem = psoframe.get_problem("zdt_function(1)", dim=10)

    def microseconds(spec: str, budget: int) -> float:
        began = time.process_time()
        psoframe.minimize(problem, optimizer=spec, budget=budget, seed=1)
        return 1e6 * (time.process_time() - began) / budget

    rows = []
    for spec in ("pareto_swarm", "pymoo(NSGA2)"):
        microseconds(spec, 500)  # The first run imports the libraries.
        rows.append([f"`{spec}`", *(f"{microseconds(spec, budget):.0f}" for budget in BUDGETS)])
    header = ["µs for each evaluation", *(f"Budget {budget:,}" for budget in BUDGETS)]
    publish(PAGE, "front-speed", table(header, rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (gaps, smpso, speed)}
    for part in sys.argv[1:] or parts:
        parts[part]()
