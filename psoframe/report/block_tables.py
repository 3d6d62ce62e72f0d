"""The tables about one block: its errors, its values and its targets."""

from collections.abc import Iterator

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.inference import ALPHA
from psoframe.analysis.scores import Reach, Scores
from psoframe.report import wording
from psoframe.report.document import Table, TableCell
from psoframe.report.tables import aocc_cell, effect_cell, name_cell, number_cell, unwinnable
from psoframe.report.wording import NOTHING, number, p_value


def block_tables(comparison: Comparison, scores: Scores) -> Iterator[Table]:
    """Yield the table of errors and tests, then those of values and targets where they apply."""
    if not (order := scores.best_first(comparison.metric, comparison.order)):
        return
    yield _errors(comparison, scores, order)
    optima = {run.optimum for run in scores.with_result}
    # Leave out the values if they equal the errors, or if each instance has its own optimum.
    if scores.block.published or (len(optima) == 1 and (optima != {0} or scores.block.maximize)):
        yield _values(comparison, scores, order)
    if scores.block.targets:
        yield _targets(comparison, scores, order)


def _errors(comparison: Comparison, scores: Scores, order: list[int]) -> Table:
    """Return the table of errors, with tests against the baseline or else the block's best."""
    block = scores.block
    reference = order[0] if comparison.baseline is None else comparison.baseline

    def test(i: int) -> list[TableCell]:
        if (found := comparison.block_pair(scores, i, reference)) is None:
            return [TableCell(NOTHING, 0.5), TableCell(NOTHING, 1.0)]
        a12, p = found
        effect = effect_cell(a12, p < ALPHA and a12 > 0.5, p < ALPHA and a12 < 0.5)
        return [effect, number_cell(p if scores in comparison.winnable else None, p_value)]

    rows, has_igd = [], any(run.igd_plus is not None for run in scores.with_result)
    for i in order:
        low, median, high = scores.quartiles(i)
        cells = [name_cell(comparison, i)]
        cells += [number_cell(q, lambda x: wording.error(x, scores)) for q in (median, low, high)]
        cells += [aocc_cell(scores.aoccs[i].mean()), *test(i)]
        if has_igd:
            cells.append(number_cell(scores.median_igd_plus(i)))
        if block.optimum_known and not block.senses:
            reach = scores.reach(i, scores.floor)
            cells += [_successes(reach.successes, reach.runs), number_cell(reach.ert)]
        rows.append(cells)
    header = ["Optimizer", "Median error", "Q1", "Q3", "AOCC", "A12", "Holm p"]
    caption = f"{block.name}, {block.budget:,} evaluations. "
    if len(order) > 1:
        caption += f"A12 and p are against {comparison.labels[reference]}"
        caption += ", paired by instance. " if scores.paired else ". "
        caption += "".join(f"{text} " for text in unwinnable(comparison, [scores], "There is no p"))
    if block.senses:
        caption += "An error is a gap in hypervolume."
        if has_igd:
            caption += " IGD+ is the mean scaled distance from the true front; lower is better."
        return Table(caption, header + ["Median IGD+"] * has_igd, rows)
    if not block.optimum_known:
        return Table(caption + "Errors are measured from the best value found.", header, rows)
    caption += (
        f"A run succeeds if it reaches an error of {number(scores.floor)}. ERT is the expected "
        "number of evaluations for one success."
    )
    return Table(caption, [*header, "Success", "ERT"], rows)


def _successes(successes: int, runs: int) -> TableCell:
    return TableCell(f"{successes}/{runs}", successes / runs)


def _beside_published(
    scores: Scores, labels: list[str], measured: dict[str, list[float | None]], digits: int
) -> tuple[list[str], list[list[TableCell]]]:
    """Return a header and rows with a column for each measure, followed by its published values.

    `labels` names the optimizer of each row, and `measured` holds each measure's value in each row.
    """
    columns = {}
    for measure, values in measured.items():
        title = "SD" if measure == "sd" else measure.capitalize()
        columns[title] = values
        published = [scores.block.published.get(label, {}).get(measure) for label in labels]
        if any(value is not None for value in published):
            columns[f"Published {title if measure == 'sd' else measure}"] = published
    rows = zip(*columns.values(), strict=True)
    return list(columns), [[number_cell(v, lambda x: number(x, digits)) for v in r] for r in rows]


def _published_only(comparison: Comparison, scores: Scores) -> list[str]:
    """Return the labels that have published values for this block, but no runs."""
    return [label for label in scores.block.published if label not in comparison.labels]


def _values(comparison: Comparison, scores: Scores, order: list[int]) -> Table:
    published_only = _published_only(comparison, scores)
    found = [scores.values(i) for i in order] + [{}] * len(published_only)
    names = [name_cell(comparison, i) for i in order] + [*map(TableCell, published_only)]
    measured = {name: [one.get(name) for one in found] for name in ("mean", "sd", "best", "worst")}
    header, rows = _beside_published(scores, [name.text for name in names], measured, 6)
    return Table(
        f"{scores.block.name}: {'hypervolumes' if scores.block.senses else 'true final values'} "
        "(not errors) of the runs that ended feasible; "
        f"{'higher' if scores.block.maximize else 'lower'} is better."
        + wording.left_out(sum(map(scores.without_result, order))),
        ["Optimizer", "Runs", *header],
        [
            [name, number_cell(one.get("runs")), *row]
            for name, one, row in zip(names, found, rows, strict=True)
        ],
    )


def _targets(comparison: Comparison, scores: Scores, order: list[int]) -> Table:
    block = scores.block
    entries: list[tuple[TableCell, float, Reach | None]] = [
        (name_cell(comparison, i), t, scores.reach(i, t)) for t in block.targets for i in order
    ]
    entries += [
        (TableCell(label), block.targets[0], None) for label in _published_only(comparison, scores)
    ]
    # Published times refer to the first target, so the other rows get no label to look up.
    labels = [name.text if t == block.targets[0] else "" for name, t, _ in entries]
    measured = {
        "evaluations": [reach.evaluations if reach else None for _, _, reach in entries],
        "seconds": [reach.seconds if reach else None for _, _, reach in entries],
    }
    header, rows = _beside_published(scores, labels, measured, 3)
    return Table(
        f"{block.name}: the time to each target {'error' if block.optimum_known else 'value'}. "
        "ERT is the expected number of evaluations for one success. "
        "Evaluations and seconds are means over the successful runs.",
        ["Optimizer", "Target", "Success", "ERT", *header],
        [
            [
                name,
                number_cell(target, lambda x: number(x, 6)),
                _successes(reach.successes, reach.runs) if reach else number_cell(None),
                number_cell(reach.ert if reach else None),
                *row,
            ]
            for (name, target, reach), row in zip(entries, rows, strict=True)
        ],
    )
