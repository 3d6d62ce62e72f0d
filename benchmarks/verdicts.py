"""Measures the verdict's tests on simulated runs, and writes the tables of docs/statistics.md.

python benchmarks/verdicts.py
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from manual import publish, table
from numpy.random import Generator
from scipy import special, stats

from psoframe.analysis.effect import Effect, paired_effect, unpaired_effect
from psoframe.analysis.inference import ALPHA, friedman, holm, wilcoxon
from psoframe.analysis.pair import outcome_of, runs_to_decide
from psoframe.core.metric import MARGIN
from psoframe.core.task import Array

EXPERIMENTS = 2000  # A share of 5% is then measured to within one percentage point.

# Draws the logarithms of one experiment's errors, indexed by optimizer, problem and run.
Draw = Callable[[Generator], Array]


def normal(
    a12s: list[float], runs: int, optimizers: int = 2, spread: float = 1, shared: float = 0
) -> Draw:
    """Return normal runs, where the first optimizer has the given A12 on each problem.

    Args:
        spread: The first optimizer's SD. The others have an SD of 1, and are equal.
        shared: The SD of a term that all runs with one number share, as on one instance. If it is
            negative, the term has the opposite sign for the first optimizer.
    """
    lead = special.ndtri(a12s)[:, None] * math.sqrt(1 + spread**2 + 2 * shared**2)

    def draw(rng: Generator) -> Array:
        logs = rng.normal(size=(optimizers, len(a12s), runs))
        instances = rng.normal(size=(len(a12s), runs))
        logs[0] = spread * logs[0] - lead + shared * instances
        logs[1:] += abs(shared) * instances
        return logs

    return draw


def solved_or_not(shares: list[float], problems: int, runs: int) -> Draw:
    """Return runs that either solve the problem or fail alike, so that most of them tie."""
    return lambda rng: 1.0 * (shares < rng.random((len(shares), problems, runs)).T).T


def effect(a: Array, b: Array, paired: bool = False) -> Effect:
    numbers = np.arange(a.shape[1])
    unpaired = functools.partial(unpaired_effect, in_a=numbers, in_b=numbers)
    blocks = list(map(paired_effect if paired else unpaired, a, b))
    return Effect.of(blocks, np.full(len(a), 1 / len(a)))


def experiments(draw: Draw, count: int = EXPERIMENTS) -> Iterator[Array]:
    rng = np.random.default_rng(20)
    return (draw(rng) for _ in range(count))


def percent(hits: list[bool]) -> str:
    return f"{np.mean(hits):.1%}"


@functools.cache
def critical_difference(optimizers: int, problems: int) -> float:
    """Return Nemenyi's critical difference of mean ranks, as Demšar (2006) gives it."""
    q = stats.studentized_range.ppf(1 - ALPHA, optimizers, np.inf) / math.sqrt(2)
    return q * math.sqrt(optimizers * (optimizers + 1) / (6 * problems))


def findings(logs: Array) -> Array:
    """Return a row for each method, with 1 for each pair whose first is found better, or -1."""
    pairs = list(itertools.combinations(range(len(logs)), 2))
    effects = [effect(logs[a], logs[b]) for a, b in pairs]
    ours = [np.sign(e.a12 - 0.5) for e in effects] * (
        holm(np.array([e.p for e in effects])) < ALPHA
    )
    # The two usual methods see one number for each optimizer and problem: the mean over the runs.
    means = logs.mean(axis=2)
    ranks = stats.rankdata(means.T, axis=1)
    gaps = np.array([ranks[:, b].mean() - ranks[:, a].mean() for a, b in pairs])
    nemenyi = np.sign(gaps) * (abs(gaps) > critical_difference(*means.shape))
    leads = np.array([means[b] - means[a] for a, b in pairs])
    signed = np.sign(leads.mean(axis=1)) * (holm(np.array([*map(wilcoxon, leads)])) < ALPHA)
    return np.array([ours, nemenyi * ((friedman(ranks) or 1) < ALPHA), signed])


def size(draw: Draw) -> list[int]:
    return list(draw(np.random.default_rng(0)).shape)


METHODS = ["psoframe", "Friedman, Nemenyi", "Wilcoxon, Holm"]
SIZES = ["Optimizers", "Problems", "Runs"]


def false_alarms() -> None:
    cases = [
        ("Alike", normal([0.5], 15)),
        ("Alike", normal([0.5] * 24, 15)),
        ("Alike", normal([0.5] * 10, 5, optimizers=5)),
        ("One has 10 times the spread", normal([0.5], 8, spread=10)),
        ("One has 10 times the spread", normal([0.5] * 12, 5, optimizers=3, spread=10)),
        ("Each solves 80% of runs", solved_or_not([0.8] * 3, 12, 10)),
        ("Instances differ in hardness", normal([0.5] * 12, 10, optimizers=3, shared=1)),
    ]
    rows = []
    for text, draw in cases:
        found = np.array([findings(logs).any(axis=1) for logs in experiments(draw)])
        rows.append([text, *size(draw), *map(percent, found.T)])
    publish(
        "docs/statistics.md", "false alarms", table(["Equal optimizers", *SIZES, *METHODS], rows)
    )


def power() -> None:
    cases = [
        ("0.8", normal([0.8], 15)),
        ("0.7 on each", normal([0.7] * 5, 10)),
        ("0.6 on each", normal([0.6] * 12, 15)),
        ("0.6 on each", normal([0.6] * 12, 15, optimizers=5)),
        ("0.55 on each", normal([0.55] * 29, 30)),
        ("0.9 on 7, and 0.2 on 3", normal([0.9] * 7 + [0.2] * 3, 15)),
        ("0.9 on 4, and 0.5 on 20", normal([0.9] * 4 + [0.5] * 20, 15, optimizers=3)),
    ]
    rows = []
    for text, draw in cases:
        found = np.array([findings(logs)[:, 0] > 0 for logs in experiments(draw)])
        rows.append([text, *size(draw), *map(percent, found.T)])
    publish("docs/statistics.md", "power", table(["True A12", *SIZES, *METHODS], rows))


def coverage() -> None:
    # Paired runs are compared within an instance, where the shared term cancels.
    within_instance = float(special.ndtr(special.ndtri(0.6) * math.sqrt(10)))
    cases = [
        ("Alike in spread", normal([0.7], 5), 0.7, False),
        ("Alike in spread", normal([0.6] * 24, 15), 0.6, False),
        ("Two runs", normal([0.6] * 24, 2), 0.6, False),
        ("Nearly all runs won", normal([0.97] * 3, 10), 0.97, False),
        ("One has 10 times the spread", normal([0.7] * 6, 5, spread=10), 0.7, False),
        ("They solve 95% and 75% of runs", solved_or_not([0.95, 0.75], 4, 10), 0.6, False),
        ("Instances differ in hardness", normal([0.7] * 12, 5, shared=1), 0.7, False),
        ("Instances that help one hurt the other", normal([0.5] * 4, 5, shared=-3), 0.5, False),
        ("The same, in the smallest design", normal([0.5], 5, shared=-3), 0.5, False),
        ("Paired errors", normal([0.6] * 6, 10, shared=3), within_instance, True),
    ]
    rows = []
    for text, draw, truth, paired in cases:
        low, high = np.transpose([effect(*x, paired).interval(ALPHA) for x in experiments(draw)])
        covered = percent((low <= truth) & (truth <= high))
        rows.append([text, *size(draw)[1:], f"{truth:.2f}", covered, f"{(high - low).mean():.2f}"])
    header = ["The runs", *SIZES[1:], "True A12", "Coverage", "Mean width"]
    publish("docs/statistics.md", "coverage", table(header, rows))


def outcome(logs: Array, runs: int) -> str:
    """Return the outcome of a pair after its first `runs` runs."""
    found = effect(*logs[:, :, :runs])
    return outcome_of(found, found.p, MARGIN)


def more_runs() -> None:
    """Measure what happens if an undecided study of 10 problems and 5 runs is given more runs."""
    first, most, rows = 5, 400, []
    for a12 in (0.5, 0.53, 0.56, 0.6):
        needed, outcomes = [], []
        for logs in experiments(normal([a12] * 10, most)):
            if outcome(logs, first) == "undecided":
                needed.append(runs_to_decide(effect(*logs[:, :, :first]), ALPHA, MARGIN))
                outcomes.append(outcome(logs, needed[-1]))
        shares = [percent(np.equal(outcomes, kind)) for kind in ("better", "worse", "equivalent")]
        rows.append(
            [a12, f"{np.median(needed):.0f}", *shares, percent(np.equal(outcomes, "undecided"))]
        )
    header = ["True A12", "Median runs needed", "Better", "Worse", "Equivalent", "Still undecided"]
    publish("docs/statistics.md", "more runs", table(header, rows))
    looks = range(first, 51, first)
    alarms = np.array(
        [
            [outcome(logs, runs) in ("better", "worse") for runs in looks]
            for logs in experiments(normal([0.5] * 10, looks[-1]))
        ]
    )
    text = (
        f"For two equal optimizers on 10 problems, one test after {looks[-1]} runs gave "
        f"{percent(alarms[:, -1])} false alarms.\nTesting after every {first} runs up to "
        f"{looks[-1]}, and stopping at the first difference, gave {percent(alarms.any(axis=1))}."
    )
    publish("docs/statistics.md", "stopping", text)


if __name__ == "__main__":
    false_alarms()
    power()
    coverage()
    more_runs()
