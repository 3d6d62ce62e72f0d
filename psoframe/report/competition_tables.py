"""The tables that the CEC competitions ask for: the score, and five statistics of each function."""

import math

import numpy as np

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.competition import CompetitionResult, competition_errors
from psoframe.report.document import Table, TableCell
from psoframe.report.tables import number_cell
from psoframe.report.wording import count, fixed, listing, scientific, titles

_RULES = {
    "cec2017": "Up to 50 points come from the sum of the mean errors, and up to 50 from the sum of "
    "their ranks. 10, 30, 50 and 100 dimensions weigh 0.1, 0.2, 0.3 and 0.4.",
    "cec2022": "It counts the pairs of runs on a function that an optimizer wins, by solving the "
    "function with fewer evaluations, or else by the smaller error.",
}


def score_table(comparison: Comparison, standing: CompetitionResult) -> Table:
    """Return the table of the competition's score, best first."""
    competition, design = standing.competition, comparison.by_final_error.design
    dims = sorted({scores.block.dim for scores in standing.blocks})
    caption = (
        f"The score of {competition.title} in {listing([f'{dim}-D' for dim in dims])}; higher is "
        f"better. {_RULES[competition.name]} A score depends on which optimizers take part."
    )
    departures = []
    if len(standing.blocks) < (whole := competition.functions * len(dims)):
        departures.append(f"{len(standing.blocks)} of the {whole} blocks")
    if design.runs != competition.runs:
        departures.append(f"{count(design.runs, 'run')} in place of {competition.runs}")
    if departures:
        caption += f" Unlike the competition, this study has {' and '.join(departures)}."
    if competition.counts_evaluations and (untraced := design.untraced_labels):
        caption += (
            f" Only final errors are known of {listing(untraced)}, so a solved run counts as "
            "having used the whole budget."
        )
    best = max(standing.scores.values())
    rows = [
        [TableCell(label), TableCell(fixed(score), score, tone="best" if score == best else "")]
        for label, score in sorted(standing.scores.items(), key=lambda item: -item[1])
    ]
    return Table(caption, ["Optimizer", "Score"], rows)


def statistics_tables(comparison: Comparison, standing: CompetitionResult) -> list[Table]:
    """Return a table of the final errors' statistics for each optimizer and dimension."""
    named, tables = titles(comparison.design.blocks), []
    for i, label in enumerate(standing.scores):
        for dim in sorted({scores.block.dim for scores in standing.blocks}):
            rows = []
            for scores in (s for s in standing.blocks if s.block.dim == dim):
                errors = competition_errors(scores.runs[i])
                sd = errors.std(ddof=1) if len(errors) > 1 and errors.max() < math.inf else math.nan
                figures = (errors.min(), errors.max(), np.median(errors), errors.mean(), sd)
                cells = [number_cell(float(x), lambda x: scientific(x or 0, 5)) for x in figures]
                rows.append([TableCell(named[scores.block.problem]), *cells])
            caption = (
                f"Final errors of {label} on {standing.competition.title} in {dim}-D, over "
                f"{count(comparison.design.runs, 'run')}. Errors up to 1e-8 count as 0, and a run "
                "with no result as infinite."
            )
            tables.append(
                Table(caption, ["Function", "Best", "Worst", "Median", "Mean", "SD"], rows)
            )
    return tables
