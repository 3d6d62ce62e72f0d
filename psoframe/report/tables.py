"""The tables about the whole experiment, and the cells that all tables share."""

import math
from collections.abc import Callable

from psoframe.analysis.ablation import Ablation
from psoframe.analysis.comparison import Comparison
from psoframe.analysis.design_size import least_runs
from psoframe.analysis.overall import own_microseconds
from psoframe.analysis.scores import Scores
from psoframe.core.metric import METRICS
from psoframe.core.task import Array
from psoframe.report import wording
from psoframe.report.document import Table, TableCell
from psoframe.report.wording import NOTHING, fixed, number

TIMES = "\N{MULTIPLICATION SIGN}"


def name_cell(comparison: Comparison, optimizer: int) -> TableCell:
    """Return a cell with an optimizer's label and its colour."""
    return TableCell(comparison.labels[optimizer], optimizer=optimizer)


def number_cell(value: float | None, as_text: Callable[[float | None], str] = number) -> TableCell:
    """Return a cell for a number. A missing number sorts last."""
    return TableCell(as_text(value), math.inf if value is None or math.isnan(value) else value)


def aocc_cell(aocc: float | None) -> TableCell:
    """Return a cell for an AOCC, to three decimal places."""
    return number_cell(aocc, lambda x: fixed(x, 3))


def rank_cells(ranks: Array) -> list[TableCell]:
    """Return a cell for each mean rank, with the lowest marked as the best."""
    return [TableCell(fixed(r), r, tone="best" if r == ranks.min() else "") for r in ranks.tolist()]


def ranking(comparison: Comparison) -> Table:
    """Return the table of mean ranks with their intervals, best first."""
    scale, rows = max(len(comparison.labels) - 1, 1), []
    for place, i in enumerate(comparison.order, start=1):
        rank, interval = comparison.ranks[i], TableCell(NOTHING, math.inf)
        if rank.low is not None and rank.mean_rank is not None and rank.high is not None:
            low, mean, high = ((x - 1) / scale for x in (rank.low, rank.mean_rank, rank.high))
            text = f"{fixed(rank.low)} to {fixed(rank.high)}"
            interval = TableCell(text, rank.low, span=(low, mean, high))
        row = [TableCell(str(place), place), name_cell(comparison, i)]
        row += [number_cell(rank.mean_rank, fixed), interval, aocc_cell(rank.mean_aocc)]
        if comparison.twins:
            unit = TIMES if rank.shift_loss else ""
            loss = number_cell(rank.shift_loss, lambda x: number(x, 2))
            row.append(TableCell(loss.text + unit, loss.value))
        rows.append(row)
    by = METRICS[comparison.metric].title
    caption = (
        f"Mean rank over the problems, by the median {by} on each; 1 is best. The interval comes "
        "from a bootstrap over problems and runs. AOCC, the area over the convergence curve, runs "
        "from 0 to 1 and is higher when small errors are reached early."
    )
    if comparison.winner not in (None, comparison.order[0]):
        caption += (
            " Ranks use only the order of the medians, so the winner, which is judged by all its "
            "runs, need not rank first."
        )
    shift = ["Loss from shift"] if comparison.twins else []
    if shift:
        caption += " Loss from shift is the factor by which moving the optimum raises errors."
        twins = {scores for twin in comparison.twins for scores in twin}
        missing = sum(s.without_result(i) for s in twins for i in comparison.order)
        caption += wording.left_out(missing)
    return Table(
        caption, ["#", "Optimizer", "Mean rank", "Its 95% interval", "Mean AOCC", *shift], rows
    )


def hybrids(comparison: Comparison) -> list[str]:
    """Return a note for each optimizer that combines a swarm with other methods."""
    mixed = [o for o in comparison.design.optimizers if o.hybrid]
    return [f"Hybrid {o.label}: {o.summary.replace('`', '')}" for o in mixed]


def effect_cell(a12: float, better: bool, worse: bool) -> TableCell:
    """Return a cell for an A12, with an arrow if the difference is significant."""
    if better:
        return TableCell(f"▲{a12:.2f}", a12, tone="win")
    return TableCell(f"▼{a12:.2f}", a12, tone="loss") if worse else number_cell(a12, fixed)


def unwinnable(comparison: Comparison, blocks: list[Scores], omission: str) -> list[str]:
    """Return a sentence that explains `omission` if some blocks have too few runs to be won."""
    few = [s for s in blocks if s.complete and s not in comparison.winnable]
    if not (few and comparison.tested):
        return []
    pairs = len(comparison.tested)
    needed = max(least_runs(pairs, scores.paired) for scores in few)
    where = "" if len(few) == len(blocks) else f" for {wording.count(len(few), 'block')}"
    correction = f" once it is corrected for {pairs:,} pairs" if pairs > 1 else ""
    return [
        f"{omission}{where}: with fewer than {needed} runs, no test within a block can be "
        f"significant{correction}."
    ]


def split(comparison: Comparison, what: str, ranks: dict[str, Array]) -> Table:
    """Return the table of mean ranks within classes of blocks. `what` says how they are classed."""
    columns = list(map(rank_cells, ranks.values()))
    return Table(
        f"Mean rank by {what}. The lowest of each column is bold, which does not imply a "
        "significant difference.",
        ["Optimizer", *ranks],
        [[name_cell(comparison, i), *(column[i] for column in columns)] for i in comparison.order],
    )


def ablation(comparison: Comparison, found: Ablation) -> Table:
    """Return the table of the results for each value of one setting."""
    return Table(
        f"Optimizers that differ only in {found.setting}. The typical error is the geometric mean "
        "of the blocks' median errors. It is missing if half the runs of a block have no result.",
        ["Optimizer", found.setting, "Mean rank", "Typical error", "Mean AOCC"],
        [
            [
                name_cell(comparison, i),
                TableCell(f"{value:g}", value) if found.numeric else TableCell(str(value)),
                number_cell(comparison.ranks[i].mean_rank, fixed),
                number_cell(comparison.typical_error(i), wording.error),
                aocc_cell(comparison.ranks[i].mean_aocc),
            ]
            for series in found.series
            for i, value in series
        ],
    )


def cost(comparison: Comparison) -> Table:
    """Return the table of the wall time that each optimizer's runs took."""
    rows = []
    for i in comparison.order:
        if comparison.design.optimizers[i].source:  # Imported runs have no times.
            continue
        runs = [run for scores in comparison.scores for run in scores.runs[i]]
        total = sum(run.seconds for run in runs)
        own = total - sum(run.objective_seconds for run in runs)
        figures = (own_microseconds(comparison, i), own, total)
        rows.append([name_cell(comparison, i), *map(number_cell, figures)])
    return Table(
        "Wall time, which depends on the machine and its load. The time outside the objective is "
        "not all the optimizer's: it includes psoframe's bookkeeping and, for a rival, the "
        "wrapper around its library. "
        "The figure per evaluation is the median over the runs that did not fail.",
        ["Optimizer", "Outside the objective: µs per evaluation", "Seconds", "All seconds"],
        rows,
    )
