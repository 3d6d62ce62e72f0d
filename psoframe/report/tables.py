"""The tables about the whole experiment."""

import math
from collections.abc import Callable

from psoframe.analysis.ablation import Ablation
from psoframe.analysis.comparison import Comparison
from psoframe.analysis.overall import own_microseconds
from psoframe.core.metric import METRICS
from psoframe.report import wording
from psoframe.report.document import Table, TableCell
from psoframe.report.wording import NOTHING, fixed, number, p_value
from psoframe.store.design import Block

TIMES = "\N{MULTIPLICATION SIGN}"


def name_cell(comparison: Comparison, optimizer: int) -> TableCell:
    """An optimizer's label, with its colour."""
    return TableCell(comparison.labels[optimizer], optimizer=optimizer)


def number_cell(value: float | None, spell: Callable[[float | None], str] = number) -> TableCell:
    """A number; a missing one sorts last."""
    return TableCell(spell(value), math.inf if value is None or math.isnan(value) else value)


def ranking(comparison: Comparison) -> Table:
    """Mean ranks with their intervals."""
    scale, rows = max(len(comparison.labels) - 1, 1), []
    for place, i in enumerate(comparison.order, start=1):
        rank, interval = comparison.ranks[i], TableCell(NOTHING, math.inf)
        if rank.low is not None and rank.mean_rank is not None and rank.high is not None:
            low, mean, high = ((x - 1) / scale for x in (rank.low, rank.mean_rank, rank.high))
            text = f"{fixed(rank.low)} to {fixed(rank.high)}"
            interval = TableCell(text, rank.low, span=(low, mean, high))
        row = [
            TableCell(str(place), place),
            name_cell(comparison, i),
            number_cell(rank.mean_rank, fixed),
        ]
        if comparison.twins:
            row.append(
                number_cell(rank.shift_loss, lambda x: f"{number(x, 2)}{TIMES if x else ''}")
            )
        rows.append([*row, interval, number_cell(rank.mean_aocc, lambda x: fixed(x, 3))])
    by = METRICS[comparison.metric].title
    caption = (
        f"Mean rank of the median {by} on each problem; 1 is best. The interval is a bootstrap "
        "over problems and runs. AOCC, from 0 to 1, rewards small errors reached early."
    )
    shift = ["Loss from shift"] if comparison.twins else []
    if shift:
        caption += " The loss from the shift is how many times larger errors are on shifted twins."
        twins = {scores for twin in comparison.twins for scores in twin}
        unsolved = sum(s.unsolved(i) for s in twins for i in comparison.order)
        caption += wording.left_out(unsolved, "It leaves")
    return Table(
        caption, ["#", "Optimizer", "Mean rank", *shift, "95% interval", "Mean AOCC"], rows
    )


def hybrids(comparison: Comparison) -> list[str]:
    """A note for the ranking on each optimizer that is more than a swarm."""
    mixed = [o for o in comparison.design.optimizers if o.hybrid]
    return [f"Hybrid {o.label}: {o.summary.replace('`', '')}" for o in mixed]


def effect_cell(a12: float, better: bool, worse: bool) -> TableCell:
    """An effect size, marked if it is significant."""
    if better:
        return TableCell(f"▲{a12:.2f}", a12, tone="win")
    return TableCell(f"▼{a12:.2f}", a12, tone="loss") if worse else number_cell(a12, fixed)


def matrix(comparison: Comparison) -> Table:
    """Every tested pair's effect size, marked where it is significant."""
    order = comparison.order
    if comparison.baseline is None:
        columns = {b: str(place) for place, b in enumerate(order, start=1)}
    else:
        columns = {comparison.baseline: f"Against {comparison.labels[comparison.baseline]}"}

    def cell(a: int, b: int) -> TableCell:
        if (pair := comparison.pair(a, b)) is None or pair.a12 is None:
            return TableCell("", 0.5)
        return effect_cell(pair.a12, comparison.beats[a, b], comparison.beats[b, a])

    return Table(
        "A12: the chance that a run of the row beats a run of the column, averaged over problems. "
        "▲ marks a row that is significantly better, ▼ one that is significantly worse.",
        ["#", "Optimizer", *columns.values()],
        [
            [TableCell(str(place), place), name_cell(comparison, a), *(cell(a, b) for b in columns)]
            for place, a in enumerate(order, start=1)
        ],
    )


def pairs(comparison: Comparison) -> Table:
    """The tests of each pair, the better ranked first, and its wins, ties and losses."""
    order, baseline = comparison.order, comparison.baseline
    rows = [
        [
            *(name_cell(comparison, i) for i in (a, b)),
            *map(number_cell, (pair.wins, pair.ties, pair.losses)),
            number_cell(pair.a12, fixed),
            *(number_cell(p, p_value) for p in (pair.p, pair.p_holm)),
        ]
        for place, a in enumerate(order, start=1)
        for b in (order[place:] if baseline is None else [baseline])
        if (pair := comparison.pair(a, b))
    ]
    return Table(
        "Blocks that A wins, ties and loses against B, by an exact test with Holm's correction in "
        "each block; and Wilcoxon's signed-rank test of A12 across problems.",
        ["A", "B", "Wins", "Ties", "Losses", "A12", "p", "Holm p"],
        rows,
    )


def split(comparison: Comparison, what: str, of: Callable[[Block], str | None]) -> Table | None:
    """Mean ranks within each class of blocks, if there are several classes."""
    blocks = sorted((scores.block for scores in comparison.ranked), key=lambda block: block.dim)
    classes = [name for name in dict.fromkeys(map(of, blocks)) if name]
    if len(classes) < 2:
        return None

    def within(name: str) -> list[TableCell]:
        ranks = comparison.mean(comparison.block_ranks, lambda block: of(block) == name)
        return [
            TableCell(fixed(r), r, tone="best" if r == ranks.min() else "") for r in ranks.tolist()
        ]

    columns = [within(name) for name in classes]
    return Table(
        f"Mean rank by {what}. The lowest of each column is bold; that is no test.",
        ["Optimizer", *classes],
        [[name_cell(comparison, i), *(column[i] for column in columns)] for i in comparison.order],
    )


def ablation(comparison: Comparison, found: Ablation) -> Table:
    """One setting's values, and how each did."""
    return Table(
        f"Optimizers that differ in {found.setting} alone. The typical error is the geometric mean "
        "of the blocks' median errors; there is none if half the runs of a block have no result.",
        ["Optimizer", found.setting, "Mean rank", "Typical error", "Mean AOCC"],
        [
            [
                name_cell(comparison, i),
                TableCell(f"{value:g}", value) if found.numeric else TableCell(str(value)),
                number_cell(comparison.ranks[i].mean_rank, fixed),
                number_cell(comparison.typical_error(i), wording.error),
                number_cell(comparison.ranks[i].mean_aocc, lambda x: fixed(x, 3)),
            ]
            for series in found.series
            for i, value in series
        ],
    )


def cost(comparison: Comparison) -> Table:
    """The time that each optimizer's runs take."""
    rows = []
    for i in (i for i in comparison.order if not comparison.design.optimizers[i].source):
        runs = [run for scores in comparison.scores for run in scores.runs[i]]
        total = sum(run.seconds for run in runs)
        own = total - sum(run.objective_seconds for run in runs)
        figures = (own_microseconds(comparison, i), own, total)
        rows.append([name_cell(comparison, i), *map(number_cell, figures)])
    return Table(
        "Wall time, which depends on the machine and its load. The time outside the objective is "
        "not the optimizer's own: it includes psoframe's bookkeeping and, for a rival, a wrapper "
        "that can take far longer than the library does. Do not compare libraries' speed by it. "
        "The figure per evaluation is the median over the runs that did not fail.",
        ["Optimizer", "Outside the objective: µs per evaluation", "Seconds", "All seconds"],
        rows,
    )


def specs(comparison: Comparison) -> Table:
    """What each label stands for."""
    optimizers = comparison.design.optimizers
    return Table(
        "What each label stands for. Settings at their defaults are left out.",
        ["Optimizer", "Spec", "Method"],
        [
            [
                name_cell(comparison, i),
                TableCell(optimizers[i].spec),
                TableCell(optimizers[i].summary),
            ]
            for i in comparison.order
        ],
    )
