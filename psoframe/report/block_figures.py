"""The figures about single blocks: convergence, final errors, and the spread of the points."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.metrics import UNSOLVED, Scores
from psoframe.core.metric import FINAL_ERROR
from psoframe.core.trace import checkpoints
from psoframe.report import style, wording
from psoframe.report.figures import legend, legend_height
from psoframe.report.panel import Panel
from psoframe.report.style import ROW, Scale, log_scale

_MOST_OUTLIERS = 50
_LEAST_SPREAD = 1e-16
# A box's outline, its two whiskers with their caps, and its median.
_SIDEWAYS = 0.15 * np.array([-2, 2, 2, -2, -2, 0, 0, -1, 1, 0, 0, -1, 1, -2, 2])
_MARKS = [1, 1, 3, 3, 1, 1, 0, 0, 0, 3, 4, 4, 4, 2, 2]


def block_figure(comparison: Comparison, scores: Scores) -> Figure:
    """Convergence on the left. On the right the final errors, whose labels are the legend."""
    labels = style.shortened(comparison.labels)
    order = scores.best_first(FINAL_ERROR.name, comparison.order)
    height = max(2.0, 0.85 * ROW * len(order))
    figure = Figure((6.5 + style.width_of(labels), height + 0.55))
    _convergence(panel := Panel(figure, 0.6, 0.45, 3.2, height), scores, order)
    panel.frame("Evaluations", _error_name(scores))
    _boxes(panel := Panel(figure, 4.05, 0.45, 1.85, height), scores, order, upright=False)
    panel.frame("At the end")
    for row, i in enumerate(order):
        y = panel.inches((0, row))[1]
        panel.add([np.array([(6.07, y), (6.36, y)])], style.colour(i), dashes=style.dashes(i))
        panel.text((6.44, y), labels[i], 0)
    return figure


def convergence_panels(comparison: Comparison, blocks: list[Scores]) -> Figure:
    """The median error against evaluations."""
    return _panels(comparison, blocks, _convergence, "Evaluations", "Error")


def box_panels(comparison: Comparison, blocks: list[Scores]) -> Figure:
    """Box plots of the final errors, in the legend's order."""
    return _panels(comparison, blocks, _boxes, "", "Final error")


def spread_panels(comparison: Comparison, blocks: list[Scores]) -> Figure:
    """The median spread of the points against evaluations."""
    return _panels(comparison, blocks, _spread, "Evaluations", "Spread")


def _panels(
    comparison: Comparison,
    blocks: list[Scores],
    draw: Callable[[Panel, Scores, list[int]], None],
    across: str,
    up: str,
) -> Figure:
    columns = min(len(blocks), 3 if len(blocks) in (5, 6, 9) else 4)
    rows, width = math.ceil(len(blocks) / columns), 6.0 if columns == 1 else 9.6
    below, step, height = legend_height(comparison, width), (width - 0.3) / columns, 1.6 + 1 / rows
    figure = Figure((width, below + 0.2 + height * rows))
    named = wording.titles(comparison.design.blocks)
    titles = style.shortened([f"{named[s.block.problem]}, {s.block.dim}-D" for s in blocks])
    for index, scores in enumerate(blocks):
        row, column = divmod(index, columns)
        bottom = below + 0.45 + height * (rows - 1 - row)
        panel = Panel(figure, column * step + 0.65, bottom, step - 0.5, height - 0.5)
        draw(panel, scores, [i for i in comparison.order if scores.runs[i]])
        panel.frame(across * (index + columns >= len(blocks)), up * (not column), titles[index])
    legend(figure, comparison, below)
    return figure


def _error_name(scores: Scores) -> str:
    return "Error" if scores.block.optimum_known else "Distance from the best found"


def _convergence(panel: Panel, scores: Scores, order: list[int]) -> None:
    x = np.log10(checkpoints(scores.block.budget))
    lines, bands = {}, {}
    for i in reversed(order):  # the best on top
        curves = scores.curves(i)
        (low, median, high), shown = np.log10(curves), curves <= UNSOLVED
        lines[i] = np.column_stack([x, median])[shown[1]]
        edges = [np.column_stack([x, edge])[shown[2]] for edge in (low, high)]
        bands[i] = np.vstack([edges[0], edges[1][::-1]])
    y = np.vstack([np.empty((0, 2)), *lines.values(), *bands.values()])[:, 1]
    least, most = (y.min(), y.max()) if y.size else (0, 1)
    panel.x, panel.y = log_scale(0, x[-1], 5), log_scale(least, most, 5)
    for i, band in bands.items():
        panel.add([panel.inches(band)], style.colour(i), 0, fill=min(0.18, 0.8 / len(order)))
    for i, line in lines.items():
        panel.add([panel.inches(line)], style.colour(i), dashes=style.dashes(i))
        if len(line) == 1:
            panel.rings(line, style.colour(i))


def _boxes(panel: Panel, scores: Scores, order: list[int], upright: bool = True) -> None:
    """What lies among the runs with no result is not drawn."""
    boxes = {}
    for i in order:
        if (solved := scores.errors[i][scores.errors[i] <= UNSOLVED]).size:
            (marks, outliers), top = scores.box(i), np.log10(solved.max())
            shown = np.linspace(0, len(outliers) - 1, min(len(outliers), _MOST_OUTLIERS))
            boxes[i] = marks.clip(max=top), np.sort(outliers)[shown.astype(int)], marks[2] <= top
    drawn = np.concatenate([part for box in boxes.values() for part in box[:2]] or [[0, 1]])
    errors, last = log_scale(drawn.min(), drawn.max(), 4 + upright), max(len(order), 1) - 0.4
    panel.x, panel.y = (
        (Scale(-0.6, last, {}), errors) if upright else (errors, Scale(last, -0.6, {}))
    )
    turn = slice(None, None, 1 if upright else -1)
    for i, (marks, outliers, has_median) in boxes.items():
        place, colour = order.index(i), style.colour(i)
        points = panel.inches(np.column_stack([place + _SIDEWAYS, marks[_MARKS]])[:, turn])
        panel.add([points[:5], *points[5:13].reshape(4, 2, 2)], colour, 0.7, fill=0.25)
        panel.add([points[13:]] * bool(has_median), colour, 2)
        panel.rings(np.column_stack([np.full(len(outliers), place), outliers])[:, turn], colour)


def _spread(panel: Panel, scores: Scores, order: list[int]) -> None:
    found = {i: samples for i in reversed(order) if (samples := scores.spread(i)) is not None}
    lines = {
        i: np.column_stack([x, np.log10(y.clip(_LEAST_SPREAD))]) for i, (x, y) in found.items()
    }
    y, budget = np.concatenate([[0], *(line[:, 1] for line in lines.values())]), scores.block.budget
    panel.x = Scale(0, budget, {0: "0", budget: wording.number(budget)})
    panel.y = log_scale(np.nanmin(y), 0, 5)
    for i, line in lines.items():
        panel.add([panel.inches(line)], style.colour(i), dashes=style.dashes(i))
