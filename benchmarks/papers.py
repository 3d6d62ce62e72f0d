"""Writes the tables of docs/papers.md, from the runs that are stored under reports/papers.

python benchmarks/papers.py
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from manual import ROOT, publish, table

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.pair import outcome_of
from psoframe.analysis.scores import Scores
from psoframe.core.metric import METRICS
from psoframe.report.wording import fixed, number, p_value
from psoframe.store.database import read_store

# These repeat settings of the experiment files.
TARGET = 1e-6
UNIFORM_DESIGN_PARTICLES, GAUSSIAN_PARTICLES = 49, 30
ALPHA = 0.05  # The significance level of a win or a loss.


@functools.cache
def study(name: str, metric: str | None = None) -> Comparison:
    return Comparison(read_store(ROOT / "reports/papers" / name), metric)


def block(name: str, problem: str, dim: int | None = None) -> Scores:
    """Return the scores of one problem in the study `name`."""
    blocks = study(name).scores
    return next(s for s in blocks if s.block.problem == problem and dim in (None, s.block.dim))


def index(name: str, label: str) -> int:
    return study(name).labels.index(label)


def sides(name: str) -> list[Sequence[Scores]]:
    """Return two lists: the blocks as published, and the same blocks with shifted optima."""
    return list(zip(*study(name).twins, strict=True))


def mean_value(name: str, scores: Scores, label: str) -> str:
    return number(scores.values(index(name, label))["mean"])


def share(blocks: Sequence[Scores], holds: Callable[[Scores], Any]) -> str:
    return f"{sum(map(holds, blocks))} of {len(blocks)}"


def ahead(name: str, label: str, rivals: Iterable[str], metric: str = "final") -> list[str]:
    """Count the blocks where `label` has a better median than all rivals: published, shifted."""
    ours, theirs = index(name, label), [index(name, rival) for rival in rivals]

    def leads(scores: Scores) -> bool:
        medians = np.median(scores.ranked(metric), axis=1)
        return bool(medians[ours] < medians[theirs].min())

    return [share(side, leads) for side in sides(name)]


def put(place: str, header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Write a table at `place` in the page, with the first `left` columns aligned left."""
    publish("docs/papers.md", place, table(header, rows, left))


def random_values() -> None:
    main, long, controls = (f"random-values{part}" for part in ("", "/iterations", "/controls"))
    sources = ("U[0,1]", "U[-1,1]", "N(0,1)")
    rows = [
        [
            f"10,000 {unit}",
            source,
            *ahead(name, f"Fixed {source}", ["Fixed U[0,1]"]),
            *ahead(name, f"Linear {source}", ["Linear U[0,1]"]),
        ]
        for name, unit in ((main, "evaluations"), (long, "iterations"))
        for source in (*sources[1:], "0.5")
    ]
    header = ["Budget", "Source", "Fixed inertia", "Shifted", "Linear inertia", "Shifted"]
    put("sources", header, rows, left=2)
    published = block(main, "Sphere1", 30).block.published
    settings = [
        ("As published", controls, "sphere", "{}"),
        ("At 10,000 iterations", long, "Sphere1", "Fixed {}"),
        ("Velocity limit 73 in place of 100", controls, "sphere", "{}, lower limit"),
        ("A reflecting wall", controls, "sphere", "{}, reflecting"),
        ("One r for each dimension", controls, "sphere", "{}, r by dimension"),
        ("Optimum shifted", main, "Sphere1, shifted", "Fixed {}"),
    ]
    rows = [["The paper's table 2", *(number(published[f"Fixed {s}"]["mean"]) for s in sources)]]
    for text, name, problem, label in settings:
        scores = block(name, problem, 30)
        rows.append([text, *(mean_value(name, scores, label.format(s)) for s in sources)])
    put("zeros", ["Setting", *sources], rows)


def uniform_design() -> None:
    comparison, rows = study("uniform-design"), []
    for i, label in enumerate(comparison.labels):
        plain, moved = (scores.reach(i, TARGET) for scores in comparison.scores)
        generations = [
            number(r.evaluations and round(r.evaluations / UNIFORM_DESIGN_PARTICLES))
            for r in (plain, moved)
        ]
        milliseconds = number(plain.seconds and 1e3 * plain.seconds, 2)
        rows.append(
            [label, plain.successes, generations[0], milliseconds, moved.successes, generations[1]]
        )
    header = ["Optimizer", "Runs that reach 1e-6", "Their generations", "Milliseconds"]
    put("design", [*header, "Shifted: runs", "Generations"], rows)


def gaussian_disturbance() -> None:
    main, limited = "gaussian-disturbance", "gaussian-disturbance/limited"
    problems = [scores.block.problem for scores in sides(main)[0]]
    readings = (("default", main, ""), ("scalar r", main, ", scalar r"), ("limited", limited, ""))
    rows = []
    for label in ("GPSO", "NGPSO", "NPSO"):
        published = (block(main, p).block.published[label]["mean"] for p in problems[:4])
        rows.append([f"**{label}**, the paper", *map(number, published)])
        for text, name, suffix in readings:
            rows.append(
                [text, *(mean_value(name, block(name, p), label + suffix) for p in problems[:4])]
            )
    put("readings", ["Mean final value", *problems[:4]], rows)
    rows = []
    for name, text in ((main, ""), (limited, ", limited")):
        for label in (label for label in study(name).labels if "scalar" not in label):
            twins = [study(name).twins[i] for i in (0, 3, 4)]
            hits = [[s.reach(index(name, label), TARGET).successes for s in twin] for twin in twins]
            rows.append([label + text, *(f"{plain}, {moved}" for plain, moved in hits)])
    put("escapes", ["Optimizer", *(problems[i] for i in (0, 3, 4))], rows)
    rows = []
    for name, text in ((main, "default"), (limited, "limited")):
        for rival in ("GPSO", "NPSO"):
            pair = index(name, "NGPSO"), index(name, rival)
            tests = [[study(name).block_pair(s, *pair) for s in side] for side in sides(name)]
            signs = [[np.sign(a12 - 0.5) * (p < ALPHA) for a12, p in side] for side in tests]
            rows.append(
                [rival, text, *("/".join(str(s.count(k)) for k in (1, 0, -1)) for s in signs)]
            )
    put("halves", ["NGPSO against", "Reading", "Wins/ties/losses", "Shifted"], rows, left=2)


def sampled_parameters() -> None:
    name = "sampled-parameters"
    comparison, rivals = study(name), ("PSO", "DCW-PSO", "LDC-PSO", "DPSO", "SS-PSO")
    rows = [
        ["Blocks where SC-PSO's median error is below all five", *ahead(name, "SC-PSO", rivals)],
        ["Blocks where its median AOCC is above all five", *ahead(name, "SC-PSO", rivals, "aocc")],
    ]
    blocks = [[scores.block for scores in side] for side in sides(name)]
    ranks = np.array([comparison.mean(comparison.block_ranks, s.__contains__) for s in blocks])
    for label in ("SC-PSO", "DCW-PSO", "PSO", "SC-PSO, same dimension"):
        rows.append([f"Mean rank of {label}", *(f"{r:.2f}" for r in ranks[:, index(name, label)])])
    ours, plain = index(name, "SC-PSO"), index(name, "PSO")
    seconds = [
        [sum(r.seconds for s in side for r in s.runs[i]) for i in (ours, plain)]
        for side in sides(name)
    ]
    rows.append(["Time of SC-PSO over that of PSO", *(f"{a / b:.1f}" for a, b in seconds)])
    put("sampled", ["", "As published", "Shifted"], rows)


def gaussian_coefficients() -> None:
    name, labels = "gaussian-coefficients", study("gaussian-coefficients").labels

    def iterations(name: str, problem: str, text: str) -> list[str]:
        scores, cells = block(name, problem), []
        for i in range(len(labels)):
            reach = scores.reach(i, scores.block.targets[0])
            # The mean over all runs, with each failed run counted at the full budget.
            capped = reach.ert * reach.successes / reach.runs
            cells.append(
                f"{reach.evaluations / GAUSSIAN_PARTICLES:,.0f}; {capped / GAUSSIAN_PARTICLES:,.0f}"
            )
        return [text, *cells]

    def paper(name: str, text: str) -> list[str]:
        published = block(name, "antenna_spacing").block.published
        cells = (published.get(label, {}).get("evaluations") for label in labels)
        return [text, *(f"{cell / GAUSSIAN_PARTICLES:.0f}" if cell else "" for cell in cells)]

    rows = []
    for length in ("500", "5,000"):
        for side in ("", ", shifted"):
            problem = f"Rastrigin, {length} iterations{side}"
            rows.append(iterations(name, problem, problem))
    for folder, runs in ((name, 100), (f"{name}/trials", 200)):
        rows.append(paper(folder, f"Antenna, {runs} runs, in the paper"))
        rows.append(iterations(folder, "antenna_spacing", f"Antenna, {runs} runs"))
    put("iterations", ["Problem", *labels], rows)
    rows = []
    for problem in (p + side for p in ("Griewank", "Rosenbrock") for side in ("", ", shifted")):
        scores = block(name, problem)
        _, p = study(name).block_pair(scores, 1, 0)
        rows.append([problem, *(number(np.median(e), 2) for e in scores.errors), p_value(p)])
    put("figure 5", ["Median error", *labels, "p of the first two"], rows)


def outcomes() -> None:
    """Test the pair behind each main claim, on the problems as published and on the shifted."""
    escapes = (0, 3, 4)  # the functions f1, f4 and f5, which have local optima to escape from
    claims = [
        ("Random values", "random-values", "Fixed U[-1,1]", "Fixed U[0,1]", "final", None),
        ("Random values", "random-values", "Fixed N(0,1)", "Fixed U[0,1]", "final", None),
        ("Random values", "random-values", "Fixed 0.5", "Fixed U[0,1]", "final", None),
        ("Uniform design", "uniform-design", "PSO-UD, equation 10", "PSO", "aocc", None),
        ("Uniform design", "uniform-design", "PSO-UD, scaled", "PSO", "aocc", None),
        ("Uniform design", "uniform-design", "PSO-UD, scaled", "Rule alone", "aocc", None),
        ("Disturbance", "gaussian-disturbance", "NGPSO", "GPSO", "final", None),
        ("Disturbance: f1, f4, f5", "gaussian-disturbance", "NGPSO", "NPSO", "final", escapes),
        ("The same, limited", "gaussian-disturbance/limited", "NGPSO", "NPSO", "final", escapes),
        ("Sampled parameters", "sampled-parameters", "SC-PSO", "DCW-PSO", "final", None),
        ("Sampled parameters", "sampled-parameters", "SC-PSO", "DCW-PSO", "aocc", None),
        ("Gaussian coefficients", "gaussian-coefficients", "Gaussian", "Uniform", "aocc", None),
    ]
    rows = []
    for text, name, a, b, metric, chosen in claims:
        comparison, cells = study(name, metric), []
        twins = [twin for i, twin in enumerate(comparison.twins) if not chosen or i in chosen]
        for side in zip(*twins, strict=True):
            effect = comparison.effect(index(name, a), index(name, b), side)
            low, high = map(fixed, effect.interval(ALPHA))
            outcome = outcome_of(effect, effect.p, comparison.margin)
            cells.append(f"{outcome}, {effect.a12:.2f} ({low} to {high})")
        rows.append([text, a, b, METRICS[metric].title, *cells])
    put("outcomes", ["Study", "A", "B", "By", "A as published", "A shifted"], rows, left=6)


if __name__ == "__main__":
    outcomes()
    random_values()
    uniform_design()
    gaussian_disturbance()
    sampled_parameters()
    gaussian_coefficients()
