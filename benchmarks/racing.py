"""Tests whether racing finds better settings than the defaults, and than random search.

    python benchmarks/racing.py

Settings are tuned on BBOB and tested on CEC2017. The script writes its table into docs/tuning.md.
"""

import itertools
import warnings
from collections import defaultdict

import numpy as np
from manual import publish, table
from scipy import stats

import psoframe
from psoframe.host.registry import installed
from psoframe.host.resolve import Resolver
from psoframe.host.space import Space
from psoframe.host.spec import parse
from psoframe.tuner.proposals import Proposals

SWARMS, SEEDS, EFFORT = ("pso", "clpso"), range(1, 11), 300
STUDY = {"dims": [10], "budget": 2000}
TEST_RUNS = 3
RUNS_PER_SETTING = (5, 10)  # Random search is tried with both ways to split the effort.


def random_search(name: str, runs: int, seed: int) -> str:
    """Return the spec with the best mean rank, among random specs that each get `runs` runs."""
    space = Space.of(parse(name), Resolver(installed()))
    drawn = Proposals(space.template, seed).new({})  # With no scores, the proposals are random.
    specs = [name, *map(repr, itertools.islice(drawn, EFFORT // runs - 1))]
    numbers = np.random.default_rng(seed).permutation(24)[:runs] + 1
    problems = f"bbob(functions={numbers.tolist()})"
    results = psoframe.compare(specs, problems, runs=1, first_instance=1001, seed=seed, **STUDY)
    values = np.reshape([run.best for run in results.runs], (len(specs), runs))
    return specs[stats.rankdata(values, axis=0).mean(axis=1).argmin()]


def a12_against_each(name: str, raced: str, seed: int) -> dict[str, float]:
    """Return the A12 of the raced spec on the test problems, against each other way to choose."""
    others = {"The defaults": name} | {
        f"Random search, {EFFORT // runs} settings with {runs} runs": random_search(
            name, runs, seed
        )
        for runs in RUNS_PER_SETTING
    }
    keys = {"runs": TEST_RUNS, "seed": seed, "baseline": "raced", **STUDY}
    pairs = psoframe.compare({"raced": raced, **others}, "cec2017", **keys).pairs
    return {p.b if p.a == "raced" else p.a: p.a12 if p.a == "raced" else 1 - p.a12 for p in pairs}


def with_interval(values: list[float]) -> str:
    low, high = stats.t.interval(0.95, len(values) - 1, np.mean(values), stats.sem(values))
    return f"{np.mean(values):.2f} ({low:.2f} to {high:.2f})"


def main() -> None:
    warnings.filterwarnings("ignore", "The design is too small")  # Tuning needs no verdict.
    found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for seed in SEEDS:
        keys = {"tune": EFFORT, "tune_on": "bbob", "runs": 1, "seed": seed, **STUDY}
        for name, raced in psoframe.compare(SWARMS, "cec2017_function(1)", **keys).tuned.items():
            for other, a12 in a12_against_each(name, raced, seed).items():
                found[other][name].append(a12)
            print(seed, raced, flush=True)
    rows = [
        [other, *(with_interval(a12s[name]) for name in SWARMS)] for other, a12s in found.items()
    ]
    publish("docs/tuning.md", "racing", table(["Against", *(f"`{s}`" for s in SWARMS)], rows))


if __name__ == "__main__":
    main()
