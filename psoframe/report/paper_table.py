"""The table that papers print: mean ± SD, a sign against the baseline, totals and mean ranks."""

import math
from collections import Counter

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.inference import ALPHA, DECIMALS
from psoframe.analysis.scores import Scores
from psoframe.core.sense import to_loss
from psoframe.report import wording
from psoframe.report.document import Table, TableCell
from psoframe.report.tables import number_cell, rank_cells, unwinnable
from psoframe.report.wording import NOTHING, number, scientific

BETTER, TIED, WORSE = SIGNS = "+", "=", "\N{MINUS SIGN}"


def paper_tables(comparison: Comparison) -> list[Table]:
    """Return the tables of final errors, whatever metric the comparison ranks by.

    There is one table, or one for each dimension if some problem was run in several.
    """
    final = comparison.by_final_error
    blocks = final.started
    # The heading says how these mean ranks differ from those of the report's ranking.
    heading = "Mean rank" if final is comparison else "Mean rank by final error"
    if len({scores.block.problem for scores in blocks}) == len(blocks):
        return [_table(final, blocks, heading)] if blocks else []
    return [
        _table(final, [s for s in blocks if s.block.dim == dim], f"{heading} in {dim}-D")
        for dim in sorted({scores.block.dim for scores in blocks})
    ]


def _table(comparison: Comparison, blocks: list[Scores], rank_heading: str) -> Table:
    """Return the table of these blocks. The baseline, or else the first optimizer, comes first."""
    labels, published = comparison.labels, comparison.design.published_only
    published = [
        q for q in published if any("mean" in s.block.published.get(q, {}) for s in blocks)
    ]
    base = comparison.baseline or 0
    order = [base, *(i for i in range(len(labels)) if i != base)]
    titles = wording.titles(comparison.design.blocks)
    signs = [{i: _sign(comparison, scores, i, base) for i in order} for scores in blocks]
    rows = [
        [
            TableCell(titles[scores.block.problem]),
            *_measured_cells(scores, signed),
            *(_published_cell(scores, label) for label in published),
        ]
        for scores, signed in zip(blocks, signs, strict=True)
    ]
    totals = [TableCell("/".join(SIGNS)), TableCell("", 0)]
    for counts in (Counter(signed[i] for signed in signs) for i in order[1:]):
        totals.append(TableCell("/".join(str(counts[sign]) for sign in SIGNS), counts[BETTER]))
    ranks, ranked = [TableCell(rank_heading)], [s.block for s in blocks if s.complete]
    if ranked:
        mean = comparison.mean(comparison.block_ranks, ranked.__contains__).round(DECIMALS)[order]
        ranks += rank_cells(mean)
    header = [
        "Problem",
        *(labels[i] for i in order),
        *(f"{label} (published)" for label in published),
    ]
    footer = [totals, ranks] if any(any(signed.values()) for signed in signs) else [ranks]
    footer = [row + [TableCell("", 0)] * (len(header) - len(row)) for row in footer]
    return Table(_caption(comparison, blocks, labels[base]), header, rows, footer)


def _sign(comparison: Comparison, scores: Scores, optimizer: int, base: int) -> str:
    """Return the sign of the block's test against `base`, or "" if it could show nothing."""
    found = comparison.block_pair(scores, optimizer, base)
    if found is None or scores not in comparison.winnable:
        return ""
    a12, p = found
    if p >= ALPHA or a12 == 0.5:
        return TIED
    return BETTER if a12 > 0.5 else WORSE


def _measured_cells(scores: Scores, signs: dict[int, str]) -> list[TableCell]:
    """Return a cell with the mean, the SD and the sign for each optimizer in `signs`.

    Bold goes to the fewest runs with no result, and then to the best mean. Means are compared as
    they are printed, so that two that look equal are both bold.
    """
    found = {i: scores.mean_and_sd(i) for i in signs if scores.runs[i]}
    maximize = scores.by_value and scores.block.maximize
    texts = {i: _mean(scores, pair[0]) for i, pair in found.items() if pair}
    printed = {i: float(text.replace(",", "").replace("∞", "inf")) for i, text in texts.items()}
    merits = {i: (scores.without_result(i), to_loss(mean, maximize)) for i, mean in printed.items()}
    cells = []
    for i, sign in signs.items():
        mark = f"({sign})" if sign else ""  # A bare sign would read as part of the SD.
        if not (pair := found.get(i)):
            cells.append(TableCell("none" if scores.runs[i] else NOTHING, math.inf, second=mark))
            continue
        missing = scores.without_result(i)
        text = f"{texts[i]} ({missing})" if missing else texts[i]
        best = len(signs) > 1 and merits[i] == min(merits.values())
        second = f"{_sd(pair[1])} {mark}".strip()
        cells.append(TableCell(text, pair[0], tone="best" if best else "", second=second))
    return cells


def _published_cell(scores: Scores, label: str) -> TableCell:
    """Return a cell for a published mean, which is blank if it cannot be turned into an error."""
    measures = scores.block.published.get(label, {})
    mean = measures.get("mean") if scores.by_value else scores.error_of(measures.get("mean"))
    if mean is None or (mean < 0 and not scores.by_value):
        return number_cell(None)
    return TableCell(_mean(scores, mean), mean, second=_sd(measures.get("sd", math.nan)))


def _mean(scores: Scores, mean: float) -> str:
    return number(mean, 6) if scores.by_value else scientific(mean, 3)


def _sd(sd: float) -> str:
    return "" if math.isnan(sd) else f"± {scientific(sd, 2)}"


def _caption(comparison: Comparison, blocks: list[Scores], base: str) -> str:
    dims = {scores.block.dim for scores in blocks}
    titles = wording.titles([scores.block for scores in blocks])
    where = f" in {min(dims)}-D" if len(dims) == 1 else ""
    what = "value" if all(scores.by_value for scores in blocks) else "error"
    text = (
        f"Final {what}{where}, mean ± SD of "
        f"{wording.count(comparison.design.runs, 'run')}; the best mean is bold."
    )
    if winnable := [scores for scores in blocks if scores in comparison.winnable]:
        tests = {"the sign test" if scores.paired else "Mann-Whitney's test" for scores in winnable}
        text += (
            f" ({BETTER}) means better than {base}, ({WORSE}) worse and ({TIED}) not shown to "
            f"differ, by {' or '.join(sorted(tests))} with Holm's correction at {ALPHA} on each "
            "problem."
        )
    text = " ".join([text, *unwinnable(comparison, blocks, "There are no signs")])
    if len(comparison.labels) > 1:
        text += " Ranks are based on the medians in this table's blocks."
    if len({scores.block.function for scores in blocks}) < len(blocks):
        text += " The rows of one function count as one problem in the mean rank."
    kinds = {
        "Published means are omitted, as instances differ in their optimum": [
            s for s in blocks if s.block.published and not s.by_value and s.error_of(0) is None
        ],
        "Values are shown instead of errors, as no optimum is known": [
            s for s in blocks if s.by_value and what == "error"
        ],
        "Higher is better": [s for s in blocks if s.by_value and s.block.maximize],
        "Errors are measured from the best value found on each instance": [
            s for s in blocks if s.paired and not (s.beyond_optimum or s.block.senses)
        ],
        "Errors are gaps in hypervolume": [s for s in blocks if s.block.senses],
        "Errors are measured from the best value found, which beats the stated optimum": [
            s for s in blocks if s.optimum_beaten
        ],
    }
    for kind, named in kinds.items():
        if named:
            text += f" {kind}: {wording.listing([titles[s.block.problem] for s in named])}."
    if floors := sorted({s.floor for s in blocks if s.block.optimum_known}, reverse=True):
        text += f" Errors up to {wording.listing([*map(number, floors)], last='or')} count as 0."
    if any(scores.without_result(i) for scores in blocks for i in range(len(comparison.labels))):
        text += (
            " A number in brackets counts the runs that failed or had no feasible value. The mean "
            "leaves them out, and the tests rank them last. Only an optimizer with the fewest such "
            "runs can be bold."
        )
    if imported := [o.label for o in comparison.design.optimizers if o.source]:
        text += f" Imported, so psoframe did not count their evaluations: {', '.join(imported)}."
    return text
