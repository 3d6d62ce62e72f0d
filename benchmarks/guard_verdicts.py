"""Judges the results of benchmarks/guard.py with psoframe's own verdicts, and writes the tables."""

import csv
import math
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import guard_problems
import guard_studies
import numpy as np
from manual import publish, table

import psoframe

PAGE = "docs/defaults.md"
MARGIN = 0.05  # Two sets of runs are equivalent if the interval of A12 lies within 0.5 ± this.

Key = tuple[str, str, str, str]
"""A kind of problem, a budget, a measure and a problem."""
Results = dict[Key, list[float]]
"""The score of each run. Under the measure "check" is a value that identifies the problem."""
Scores = dict[str, list[float]]
"""The scores of each problem in one row of a table."""


def judge(current: Results, releases: dict[str, Results], rivals: dict[str, Results]) -> bool:
    """Publish every table, and return whether all kinds have run and no row is worse."""
    for name, results in (releases | rivals).items():
        _check_problems(current, name, results)
    auto = list(_auto_rows(current, releases))
    header = ["Problems", "Budget", "AOCC"]
    header += [f"{measure} against {name}" for name in releases for measure in ("Error", "AOCC")]
    publish(PAGE, "auto", table(header, auto))
    sampler = list(_sampler_rows(current, releases))
    header = ["Studies", "Trials", "Regret"]
    publish(PAGE, "sampler", table([*header, *(f"Against {name}" for name in releases)], sampler))
    for name, rival in rivals.items():
        # A rival may have fewer kinds and fewer studies. Ours are cut down to the same seeds.
        ours = {key: current[key][: len(scores)] for key, scores in rival.items()}
        rows = _sampler_rows(ours, {name: rival})
        publish("docs/optuna.md", name, table([*header, f"Against {name}"], rows))
    _publish_headline(current, rivals["TPE"])
    kinds = [*guard_problems.KINDS, *guard_studies.KINDS]
    if missing := [kind for kind in kinds if kind not in _kinds_in(current, kinds)]:
        print(f"\nThese kinds have not been run: {'; '.join(missing)}.")
    return not missing and not any("worse" in cell for row in auto + sampler for cell in row[3:])


def _publish_headline(ours: Results, tpe: Results) -> None:
    """Write the ratio of the mean regrets on the tables into the README."""
    kind, trials = next(iter(guard_studies.KINDS)), guard_studies.TRIALS[-1]
    row = (kind, str(trials), "regret")
    ratio = _mean(_scores(ours, row)) / _mean(_scores(tpe, row))
    text = "On recorded training runs that were not used to develop `PSOSampler`, its mean regret "
    publish("README.md", "tuning", f"{text}after {trials} trials is {ratio:.2f} times that of TPE.")


def _check_problems(current: Results, name: str, stored: Results) -> None:
    """Refuse stored results that are of other problems than today's."""
    for key, (value, *_) in stored.items():
        if key[2] == "check" and not np.allclose(current.get(key, value), value, 1e-4, 0, True):
            raise SystemExit(
                f"The problem {key[3]!r} has changed since the results of {name} were stored. "
                f'Store them again with: python benchmarks/guard.py --run {name} --only "{key[0]}"'
            )


def _auto_rows(current: Results, releases: dict[str, Results]) -> Iterator[list[str]]:
    for name in _kinds_in(current, guard_problems.KINDS):
        for budget in guard_problems.KINDS[name].budgets:
            errors, aoccs = ((name, str(budget), measure) for measure in ("error", "aocc"))
            mean = _mean(_scores(current, aoccs))
            row = [name, f"{budget:,}", "" if math.isnan(mean) else f"{mean:.3f}"]
            for release in releases.values():
                row.append(_verdict(_scores(current, errors), _scores(release, errors)))
                # A higher AOCC is better, so the verdict is on 1 - AOCC.
                ours, theirs = (_scores(results, aoccs) for results in (current, release))
                losses = [{p: [1 - a for a in s[p]] for p in s} for s in (ours, theirs)]
                row.append("" if math.isnan(mean) else f"{_mean(theirs):.3f}; {_verdict(*losses)}")
            yield row


def _sampler_rows(current: Results, others: dict[str, Results]) -> Iterator[list[str]]:
    for name in _kinds_in(current, guard_studies.KINDS):
        for trials in guard_studies.TRIALS:
            ours = _scores(current, key := (name, str(trials), "regret"))
            row = [name, str(trials), f"{_mean(ours):.3f}"]
            for results in others.values():
                theirs = _scores(results, key)
                verdict = _verdict(ours, theirs)
                row.append(f"{_mean(theirs):.3f}; {verdict}")
            yield row


def _kinds_in(results: Results, kinds: Iterable[str]) -> list[str]:
    """Return the kinds that have been run."""
    return [kind for kind in kinds if any(key[0] == kind for key in results)]


def _scores(results: Results, row: tuple[str, str, str]) -> Scores:
    return {key[3]: scores for key, scores in results.items() if key[:3] == row}


def _mean(scores: Scores) -> float:
    return float(np.mean(list(scores.values())))


def _verdict(ours: Scores, theirs: Scores) -> str:
    """Return A12 and the outcome for two sets of scores, in which lower is better."""
    if {p: len(s) for p, s in ours.items()} != {p: len(s) for p, s in theirs.items()}:
        raise SystemExit(
            "Some stored results are not of today's problems and runs. Run them again."
        )
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "scores.csv")).open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["optimizer", "problem", "dim", "run", "best"])
            for number, problem in enumerate(ours):
                for run, pair in enumerate(zip(ours[problem], theirs[problem], strict=True), 1):
                    for label, score in zip(("ours", "theirs"), pair, strict=True):
                        writer.writerow([label, f"problem {number}", 1, run, score])
        results = psoframe.compare([], [], imported=[path], baseline="theirs", margin=MARGIN)
    (pair,) = results.pairs
    outcome = f"**{pair.outcome}**" if pair.outcome == "worse" else pair.outcome
    return f"{pair.a12:.2f} {outcome}"
