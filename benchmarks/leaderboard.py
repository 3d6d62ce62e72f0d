"""Writes the tables of docs/leaderboard.md, from the runs stored under reports/leaderboard.

    python benchmarks/leaderboard.py

Stores are not kept in git. A study that has not been run in this clone keeps its row.
"""

import functools
import tomllib

import numpy as np
from manual import ROOT, publish, table

from psoframe.analysis.comparison import Comparison
from psoframe.report.wording import fixed
from psoframe.store.database import read_store

REPORTS = ROOT / "reports/leaderboard"
# Each row's description, the folder of its study, and what our optimizer was tuned on.
ROWS = [
    ("Hard continuous: CEC2017, 10-D, 10,000 evaluations", "cec2017", "no"),
    ("Small budget: MA-BBOB, 10-D, 500 evaluations", "mabbob", "other functions"),
    ("Large budget: MA-BBOB, 10-D, 10,000 evaluations", "mabbob-long", "other functions"),
    ("Hyperparameters: 10 tables, 100 evaluations", "tuning", "other tables"),
    ("Integers: bbob-mixint, 10-D, 5,000 evaluations", "mixint", "other instances"),
    ("Inequalities: CEC2006, 10,000 evaluations", "inequalities", "4 of 13"),
    ("Equalities: CEC2006, 10,000 evaluations", "equalities", "8 of 10"),
    ("Continuous: BBOB, 5-D to 20-D, 1,000 evaluations a variable", "bbob", "other instances"),
    ("Very small budget: BBOB, 5-D, 200 evaluations", "small", "other instances"),
    (
        "Two objectives: bbob-biobj, 5-D and 10-D, 1,000 evaluations a variable",
        "biobj",
        "other functions",
    ),
    ("Loss against training time: 10 tables, 100 evaluations", "tuning-biobj", "other tables"),
    ("Pure swarms: CEC2017, 10-D, 10,000 evaluations", "swarms", "no"),
    ("The same, after equal tuning on BBOB", "swarms-tuned", "no"),
]
# The README shows the first rows, whose problems our optimizers were not tuned on.
README_ROWS = 4
# An optimizer is a rival if its spec begins with one of these names.
RIVALS = ("minion", "cma", "scipy", "optuna", "nevergrad", "pymoo", "pyswarms")


@functools.cache
def study(name: str) -> Comparison:
    """Return the statistics of the study in the folder `name`."""
    return Comparison(read_store(REPORTS / name))


def score(comparison: Comparison, optimizer: int) -> float:
    """Return an optimizer's mean AOCC if the study ranks by AOCC, and otherwise its mean rank."""
    rank = comparison.ranks[optimizer]
    return rank.mean_aocc if comparison.metric == "aocc" else rank.mean_rank


def row(text: str, name: str, tuned: str) -> list[str]:
    """Return the cells that compare the best of our optimizers with its strongest rival."""
    comparison = study(name)
    specs = tomllib.loads(comparison.stored.file)["optimizers"]
    by_aocc = comparison.metric == "aocc"
    order = sorted(comparison.order, key=lambda i: score(comparison, i), reverse=by_aocc)
    is_rival = [specs[label].partition("(")[0] in RIVALS for label in comparison.labels]
    ours = next(i for i in order if not is_rival[i])
    pairs = {i: pair for i in order if is_rival[i] and (pair := comparison.pair(ours, i))}
    rival, pair = min(pairs.items(), key=lambda item: item[1].a12 or 0)
    differs = pair.outcome in ("better", "worse")
    decimals = 3 if by_aocc else 2
    return [
        f"[{text}](../reports/leaderboard/{name}/report.md)",
        tuned,
        "AOCC" if by_aocc else f"mean rank among {len(order)}",
        *(f"{comparison.labels[i]}: {score(comparison, i):.{decimals}f}" for i in (ours, rival)),
        f"{fixed(pair.a12)} ({fixed(pair.a12_low)} to {fixed(pair.a12_high)})",
        f"**{pair.outcome}**",
        "yes" if pair.generalizes else "not shown" if differs else "",
    ]


def has_run(name: str) -> bool:
    return (REPORTS / name / "runs.sqlite").exists()


def published_row(name: str) -> list[str]:
    """Return the cells of a study's row as the page has them now."""
    lines = (ROOT / "docs/leaderboard.md").read_text("utf-8").splitlines()
    if not (found := [line for line in lines if f"/{name}/report.md) |" in line]):
        raise SystemExit(f"Run the study in {REPORTS / name} first.")
    return [cell.strip() for cell in found[0].split("|")[1:-1]]


def swarm_rows() -> list[list[str]]:
    """Return each pure swarm's rank before and after tuning, and what it gained by tuning."""
    before, after = study("swarms"), study("swarms-tuned")
    rows = []
    for i in after.order:
        label = after.labels[i]
        j = before.labels.index(label)
        # On each problem: the share of pairs of runs in which the tuned swarm has the lower error.
        wins = [
            (1 + np.sign(old.errors[j][:, None] - new.errors[i]).mean()) / 2
            for old, new in zip(before.scores, after.scores, strict=True)
        ]
        ranks = (f"{score(before, j):.2f}", f"{score(after, i):.2f}")
        rows.append([label, *ranks, f"{np.mean(wins):.2f}"])
    return rows


def main() -> None:
    """Write the leaderboard, its extract in the README, and the ranking of the pure swarms."""
    header = ["Problems and budget", "Tuned on", "Measure", "Best of ours", "Strongest rival"]
    header += ["A12", "Ours is", "Generalizes"]
    rows = [row(*entry) if has_run(entry[1]) else published_row(entry[1]) for entry in ROWS]
    publish("docs/leaderboard.md", "leaderboard", table(header, rows, left=8))
    held_out = [[cells[0].replace("../", ""), *cells[2:]] for cells in rows[:README_ROWS]]
    publish("README.md", "leaderboard", table([header[0], *header[2:]], held_out, left=7))
    if has_run("swarms") and has_run("swarms-tuned"):
        header = [
            "Swarm",
            "Mean rank at its defaults",
            "Mean rank after tuning",
            "Tuned beats default",
        ]
        publish("docs/leaderboard.md", "swarms", table(header, swarm_rows()))


if __name__ == "__main__":
    main()
