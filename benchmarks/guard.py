"""Checks that neither default is worse than in any earlier release, on any kind of problem.

    python benchmarks/guard.py                        run today's defaults, then judge them
    python benchmarks/guard.py --only Noise           the same, for the kinds that contain this text
    python benchmarks/guard.py --run 5571b96          store the results of a release, or of a rival
    python benchmarks/guard.py --judge                judge the stored results, and run nothing

Judging writes the tables of docs/defaults.md. The exit status is 1 if a row is worse than in some
release. The results are kept in benchmarks/guard, in one file for each release.
"""

import argparse
import csv
import functools
import multiprocessing
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"

import guard_problems
import guard_studies
import optuna
from guard_verdicts import Results, judge
from releases import release_module, unpack

from psoframe.bridges.optuna import PSOSampler

FOLDER = Path(__file__).parent / "guard"
CURRENT = "current"
RELEASES = ("37e1936", "5571b96")
RIVALS = {"TPE": optuna.samplers.TPESampler, "GPSampler": optuna.samplers.GPSampler}
# `GPSampler` needs PyTorch, and is so slow that it gets only this fraction of the studies.
_GP_SAMPLER_SHARE = 0.06


def auto_results(name: str, kind_name: str, problem: int) -> Results:
    """Make all runs of `auto` on one problem."""
    kind = guard_problems.KINDS[kind_name]
    auto = "auto" if name == CURRENT else release_module(name, "psoframe_variants").auto
    (spec, dim), first = kind.problems[problem], guard_problems.FIRST_INSTANCE
    label, found = f"{spec} {dim or ''}".strip(), {}
    for instance in range(first, first + kind.runs):
        for budget in kind.budgets:
            scores = guard_problems.run_scores(auto, kind, spec, dim, instance, budget)
            for measure, score in zip(("error", "aocc"), scores, strict=True):
                found.setdefault((kind_name, str(budget), measure, label), []).append(score)
    last = guard_problems.problem_of(spec, dim, instance)
    return found | {(kind_name, "", "check", label): [last(0.4 * last.lower + 0.6 * last.upper)]}


def sampler_results(name: str, kind_name: str, problem: int) -> Results:
    """Run all studies of a sampler on one objective."""
    kind = guard_studies.KINDS[kind_name]
    sampler = {CURRENT: PSOSampler, **RIVALS}.get(name)
    sampler = sampler or release_module(name, "psoframe.bridges.optuna").PSOSampler
    label = str(argument := kind.arguments[problem])
    objective, median = guard_studies.objective_and_median(kind.make, argument)
    count = max(round(kind.studies * _GP_SAMPLER_SHARE), 2) if name == "GPSampler" else kind.studies
    seeds = range(1000 * problem, 1000 * problem + count)
    regrets = [guard_studies.regrets(sampler(seed=s), objective, median, s) for s in seeds]
    found = {
        (kind_name, str(trials), "regret", label): list(column)
        for trials, column in zip(guard_studies.TRIALS, zip(*regrets, strict=True), strict=True)
    }
    return found | {(kind_name, "", "check", label): [median]}


def jobs_of(name: str, only: list[str]) -> Iterator[Any]:
    """Yield a function for each problem, which returns that problem's results."""
    counts = [(sampler_results, k, len(v.arguments)) for k, v in guard_studies.KINDS.items()]
    if name not in RIVALS:
        counts += [(auto_results, k, len(v.problems)) for k, v in guard_problems.KINDS.items()]
    for function, kind, count in counts:
        if not only or any(text in kind for text in only):
            yield from (functools.partial(function, name, kind, i) for i in range(count))


def _call(job: Any) -> Results:
    return job()


def read(name: str) -> Results:
    if not (path := FOLDER / f"{name}.csv").exists():
        return {}
    with path.open(newline="") as file:
        return {tuple(row[:4]): list(map(float, row[4:])) for row in csv.reader(file)}


def run(name: str, only: list[str], processes: int | None) -> None:
    """Run the chosen kinds, and replace their stored results."""
    if unknown := [text for text in only if not any(jobs_of(name, [text]))]:
        raise SystemExit(f"No kind contains {unknown[0]!r}. docs/defaults.md lists the kinds.")
    if name not in (CURRENT, *RIVALS):
        unpack(name)  # The forked workers share this copy.
    found: Results = {}
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        for results in pool.imap(_call, jobs_of(name, only)):
            found |= results
    kinds = {kind for kind, *_ in found}
    kept = {key: scores for key, scores in read(name).items() if key[0] not in kinds}
    with (FOLDER / f"{name}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [*key, *(f"{score:.5g}" for score in scores)]
            for key, scores in sorted((kept | found).items())
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--run", metavar="NAME", help="a commit, TPE, GPSampler or current")
    parser.add_argument("--only", metavar="TEXT", action="append", default=[])
    parser.add_argument("--judge", action="store_true")
    parser.add_argument("--jobs", type=int, help="the number of processes")
    options = parser.parse_args()
    if not options.judge:
        run(options.run or CURRENT, options.only, options.jobs)
    if options.run:
        return 0
    releases = {name: read(name) for name in RELEASES}
    rivals = {name: results for name in RIVALS if (results := read(name))}
    return 0 if judge(read(CURRENT), releases, rivals) else 1


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    sys.exit(main())
