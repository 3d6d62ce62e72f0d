"""Compares `PSOSampler` with TPE in real Optuna studies, and writes the tables of docs/optuna.md.

    python benchmarks/tuning.py [tables] [models] [bbob] [cost]

With no arguments, all four parts run.
"""

import functools
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, get_args

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import optuna
from manual import publish, table
from scipy import stats

import psoframe
from psoframe.bridges.optuna import PSOSampler
from psoframe.core.sense import to_loss
from psoframe.core.trace import ERROR_TARGETS
from psoframe_problems.tuning import Table

SAMPLERS = (PSOSampler, optuna.samplers.TPESampler)
# `gp_swarm` was tuned on these tables, so they are left out of the comparison.
TUNED_ON = ("naval_propulsion", "cifar10", "australian", "car", "phoneme")
# The numbers of trials after which a study is scored. Training real models allows fewer.
TRIALS, MODEL_TRIALS = (25, 50, 100, 200), (25, 50, 100)
STUDIES, MODEL_STUDIES = 20, 12  # For each table or model. More would only take longer.
OPEN = 8  # The number of trials that run at once in a parallel study.
SEEDS_PER_CASE = 100  # Each case has its own block of this many seeds.
PAGE = "docs/optuna.md"

optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.simplefilter("ignore")


def run_all(function: Callable[..., Any], cases: Iterable[Any], seeds: int) -> Any:
    """Call `function(sampler, case, seed)` in parallel, with `seeds` seeds for each case.

    Return an array indexed by sampler, case, seed, and position in the function's result.
    """
    cases = list(cases)
    jobs = [
        (sampler, case, SEEDS_PER_CASE * i + seed)
        for sampler in SAMPLERS
        for i, case in enumerate(cases)
        for seed in range(1, seeds + 1)
    ]
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(function, *zip(*jobs, strict=True), chunksize=5)))
    return results.reshape(len(SAMPLERS), len(cases), seeds, -1)


def run_study(sampler: Any, problem: psoframe.Problem, open_trials: int) -> tuple[Any, Any]:
    """Run a study with `open_trials` running at once. Return its points and losses, in order."""
    study, running, told = optuna.create_study(sampler=sampler), [], []

    def suggest(trial: optuna.Trial, i: int) -> float:
        low, high = problem.lower[i], problem.upper[i]
        if problem.categorical[i]:
            return trial.suggest_categorical(f"x{i}", range(int(high) + 1))
        if problem.steps[i]:
            return trial.suggest_int(f"x{i}", low, high)
        return trial.suggest_float(f"x{i}", low, high)

    while len(told) < TRIALS[-1]:
        while len(running) < min(open_trials, TRIALS[-1] - len(told)):
            trial = study.ask()
            running.append((trial, [suggest(trial, i) for i in range(problem.dim)]))
        trial, x = running.pop(0)
        loss = to_loss(problem(x), problem.maximize)
        told.append((x, loss))
        study.tell(trial, loss)
    return np.array([x for x, _ in told], float), np.array([loss for _, loss in told])


@functools.cache
def table_and_median(name: str) -> tuple[psoframe.Problem, float]:
    """Return a tuning table without noise, and its median value over all settings."""
    problem = psoframe.get_problem(f"tuning_table({name})")
    grid = np.indices(problem.upper.astype(int) + 1).reshape(problem.dim, -1).T
    return problem, float(np.median(problem(grid)))


def regrets(open_trials: int, sampler: Any, name: str, seed: int) -> list[float]:
    """Return the regret of one study's best trial, after each number of trials in `TRIALS`."""
    np.random.seed(seed)  # noqa: NPY002
    noisy = psoframe.get_problem(f"tuning_table({name}, noisy=True)")
    x, losses = run_study(sampler(seed=seed), noisy, open_trials)
    problem, median = table_and_median(name)
    chosen = problem(x[[losses[:count].argmin() for count in TRIALS]])
    return list((chosen - problem.optimum) / (median - problem.optimum))


def tables() -> None:
    """Publish the comparison on tables of real training runs."""
    names = [name for name in get_args(Table) if name not in TUNED_ON]
    families = np.array([table_and_median(name)[0].tags["group"] for name in names])
    found = [
        run_all(functools.partial(regrets, count), names, studies)
        for count, studies in ((1, STUDIES), (OPEN, STUDIES // 2))
    ]
    rows, ratios = [], []
    for family in dict.fromkeys(families):
        sequential, parallel = (part[:, families == family].mean(axis=(1, 2)) for part in found)
        ratios.append([ours.mean() / theirs.mean() for ours, theirs in (sequential, parallel)])
        cells = [f"{ours:.3f}, {theirs:.3f}" for ours, theirs in sequential.T]
        rows.append([family, *cells, *(f"{ratio:.2f}" for ratio in ratios[-1])])
    rows.append(["Geometric mean", *[""] * 4, *(f"**{r:.2f}**" for r in stats.gmean(ratios))])
    header = ["Regret: ours, TPE", *(f"{n} trials" for n in TRIALS), "Ratio", f"With {OPEN} open"]
    ours, theirs = found[0].mean(axis=(2, 3))
    ahead = f"Ours is ahead on {(ours < theirs).sum()} of the {len(names)} tables"
    p = stats.wilcoxon(np.log(ours / theirs)).pvalue
    headline = f"its regret is {stats.gmean(ratios)[0]:.2f} times that of TPE."
    publish(
        "README.md",
        "tuning",
        f"On recorded training runs that were not used to develop `PSOSampler`, {headline}",
    )
    publish(PAGE, "tables", f"{table(header, rows)}\n\n{ahead} (Wilcoxon's p = {p:.2g}).")


def best_losses(sampler: Any, objective: Any, seed: int) -> list[float]:
    """Return one study's best loss after each number of trials in `MODEL_TRIALS`."""
    study = optuna.create_study(sampler=sampler(seed=seed), pruner=optuna.pruners.MedianPruner())
    study.optimize(objective, MODEL_TRIALS[-1])
    losses = [t.value if t.state.name == "COMPLETE" else np.inf for t in study.trials]
    return [min(losses[:count]) for count in MODEL_TRIALS]


def models() -> None:
    """Publish the comparison on scikit-learn models."""
    from tuning_tasks import TASKS

    found, rows = run_all(best_losses, TASKS, MODEL_STUDIES), []
    for task, (ours, theirs) in zip(TASKS, found.swapaxes(0, 1), strict=True):
        test = stats.mannwhitneyu(theirs.mean(axis=1), ours.mean(axis=1))
        cells = [f"{a:.4f}, {b:.4f}" for a, b in zip(ours.mean(0), theirs.mean(0), strict=True)]
        a12 = test.statistic / len(ours) ** 2
        rows.append([task.__doc__, *cells, f"{a12:.2f}", f"{test.pvalue:.2g}"])
    header = ["Best loss: ours, TPE", *(f"{n} trials" for n in MODEL_TRIALS), "A12", "p"]
    publish(PAGE, "models", table(header, rows))


def aocc(open_trials: int, sampler: Any, function: int, seed: int) -> float:
    """Return the AOCC of one study on a BBOB function in five dimensions."""
    instance = seed % SEEDS_PER_CASE
    problem = psoframe.get_problem(f"bbob_function({function})", dim=5, instance=instance)
    errors = run_study(sampler(seed=seed), problem, open_trials)[1] - problem.optimum
    return float((np.minimum.accumulate(errors)[:, None] <= ERROR_TARGETS).mean())


def bbob() -> None:
    """Publish the comparison on BBOB."""
    rows = []
    for count, instances in ((1, 8), (OPEN, 3)):
        found = run_all(functools.partial(aocc, count), range(1, 25), instances)
        rows.append([count, instances, *(f"{mean:.3f}" for mean in found.mean(axis=(1, 2, 3)))])
    publish(PAGE, "bbob", table(["Open trials", "Instances", "AOCC: ours", "TPE"], rows, left=0))


def cost() -> None:
    """Publish the CPU time for a trial."""

    def floats(trial: optuna.Trial) -> float:
        return sum(abs(trial.suggest_float(f"x{i}", -5, 5) - 1) ** 0.5 for i in range(5))

    def mixed(trial: optuna.Trial) -> float:
        kinds = sum(trial.suggest_categorical(name, range(5)) for name in "abc")
        return kinds + sum(abs(trial.suggest_int(name, 0, 20) - 7) for name in "uvwxyz")

    rows, ends, turn_trials = [], (200, 2000), 10
    for name, objective in (("5 floats", floats), ("3 categories, 6 integers", mixed)):
        studies = [optuna.create_study(sampler=sampler(seed=1)) for sampler in SAMPLERS]
        # The samplers take turns, so that a change in the machine's load affects both.
        ms_per_trial = np.zeros((ends[-1] // turn_trials, len(SAMPLERS)))
        for turn, i in np.ndindex(ms_per_trial.shape):
            began = time.process_time()
            studies[i].optimize(objective, turn_trials)
            ms_per_trial[turn, i] = 1000 * (time.process_time() - began) / turn_trials
        # The first turn includes start-up costs. "At n" is the median of the turns within 5 of n.
        turns = [end // turn_trials for end in ends]
        spans = [ms_per_trial[1 : turns[0]], *(ms_per_trial[t - 5 : t + 5] for t in turns)]
        rows.append([name, *("{:.1f}, {:.1f}".format(*np.median(s, axis=0)) for s in spans)])
    header = ["CPU ms a trial: ours, TPE", "First 200 trials", *(f"At {n:,}" for n in ends)]
    publish(PAGE, "cost", table(header, rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tables, models, bbob, cost)}
    for name in sys.argv[1:] or parts:
        parts[name]()
