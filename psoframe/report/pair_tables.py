"""The tables and the text about pairs of optimizers."""

from collections.abc import Iterator

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.design_size import least_problems
from psoframe.analysis.inference import ALPHA
from psoframe.analysis.pair import Pair
from psoframe.report.document import Table, TableCell
from psoframe.report.tables import effect_cell, name_cell, number_cell, unwinnable
from psoframe.report.wording import NOTHING, fixed, p_value


def matrix(comparison: Comparison) -> Table:
    """Return the matrix of every tested pair's A12, marked with its outcome."""
    order = comparison.order
    if comparison.baseline is None:
        columns = {b: str(place) for place, b in enumerate(order, start=1)}
    else:
        columns = {comparison.baseline: f"Against {comparison.labels[comparison.baseline]}"}

    def cell(a: int, b: int) -> TableCell:
        if (pair := comparison.pair(a, b)) is None or pair.a12 is None:
            return TableCell("", 0.5)
        if pair.outcome == "equivalent":
            return TableCell(f"≈{pair.a12:.2f}", pair.a12)
        return effect_cell(pair.a12, pair.outcome == "better", pair.outcome == "worse")

    return Table(
        "A12: the chance that a run of the row's optimizer beats a run of the column's, averaged "
        "over these problems; 0.5 means no difference. ▲ marks a row that is significantly better, "
        "▼ one that is significantly worse, and ≈ one that is equivalent. The rest are undecided.",
        ["#", "Optimizer", *columns.values()],
        [
            [TableCell(str(place), place), name_cell(comparison, a), *(cell(a, b) for b in columns)]
            for place, a in enumerate(order, start=1)
        ],
    )


def _pairs(comparison: Comparison) -> Iterator[tuple[int, int, Pair]]:
    """Yield each tested pair. The better ranked optimizer is first, unless one is the baseline."""
    order, baseline = comparison.order, comparison.baseline
    for place, a in enumerate(order, start=1):
        for b in order[place:] if baseline is None else [baseline]:
            if (pair := comparison.pair(a, b)) and pair.a12 is not None:
                yield a, b, pair


def outcomes(comparison: Comparison) -> Table:
    """Return the table of each pair's A12, interval and outcome on these problems."""
    has_undecided = any(pair.runs_needed for pair in comparison.pairs)
    rows = [
        [
            *(name_cell(comparison, i) for i in (a, b)),
            number_cell(pair.a12, fixed),
            TableCell(f"{fixed(pair.a12_low)} to {fixed(pair.a12_high)}", pair.a12_low),
            number_cell(comparison.effect_p_holm[comparison.column(a, b) or 0], p_value),
            TableCell(pair.outcome),
            *([number_cell(pair.runs_needed)] if has_undecided else []),
        ]
        for a, b, pair in _pairs(comparison)
    ]
    caption = (
        "A against B on these problems. A12 is the chance that a run of A beats a run of B, "
        "averaged over the problems. Its interval and its p-value treat only the runs as random. A "
        "is better or worse if Holm p, which is corrected for the number of pairs, is below "
        f"{ALPHA}. Otherwise the two are equivalent if the interval is within "
        f"0.5 ± {comparison.margin:g}."
    )
    header = ["A", "B", "A12", "95% interval", "Holm p", "Outcome"]
    if has_undecided:
        caption += " The last column estimates the runs in all that would decide a pair."
    return Table(caption, header + ["Runs needed"] * has_undecided, rows)


def across_problems(comparison: Comparison) -> Table | None:
    """Return the table of wins, ties and losses, and of the test across problems.

    Columns that could not have shown a difference are left out. None if that is all of them.
    """
    winnable, testable = len(comparison.winnable), comparison.has_enough_problems
    rows = []
    for a, b, pair in _pairs(comparison):
        row = [name_cell(comparison, a), name_cell(comparison, b)]
        if winnable:
            row += map(number_cell, (pair.wins, winnable - pair.wins - pair.losses, pair.losses))
        if testable:
            row += [number_cell(p, p_value) for p in (pair.p, pair.p_holm)]
            differs = pair.outcome in ("better", "worse")
            row.append(
                TableCell("yes" if pair.generalizes else "not shown" if differs else NOTHING)
            )
        rows.append(row)
    header, sentences = ["A", "B"], []
    if winnable:
        header += ["Wins", "Ties", "Losses"]
        sentences.append(
            "Wins, ties and losses count the blocks in which A is significantly better than B, not "
            "shown to differ, or significantly worse, with Holm's correction within each block."
        )
    sentences += unwinnable(comparison, comparison.ranked, "Wins and losses are not counted")
    if testable:
        header += ["p across problems", "Its Holm p", "Generalizes"]
        sentences.append(
            "p is from Wilcoxon's signed-rank test of A12 across problems, and Holm p is corrected "
            "for the number of pairs. A difference generalizes, and so should hold on other "
            "problems like these, if this test agrees with the outcome."
        )
    return Table(" ".join(sentences), header, rows) if winnable or testable else None


def friedman(comparison: Comparison) -> str:
    """Return Friedman's p-value, with what it does and does not say about the verdict."""
    problems, p = len(comparison.problems), comparison.friedman_p
    text = ""
    if not comparison.has_enough_problems:
        text = (
            f"A test across problems needs at least {least_problems(len(comparison.tested))} "
            "problems on which the optimizers differ, and this study has "
            f"{comparison.informative_problems}. "
        )
    if p is None:
        return text.strip()
    text += (
        f"Friedman's test of the mean ranks over {problems} problems gives p = {p_value(p)}. It "
        "counts each problem once, and uses only the order of the medians there. "
    )
    if p < ALPHA:
        return text + "It shows that some optimizers differ across problems, but not which ones."
    if comparison.beats.any():
        return text + (
            "So it can miss a difference that the verdict, which uses every run, does show."
        )
    return text + "It finds no difference, which does not show the optimizers to be equal."
