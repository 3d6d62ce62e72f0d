"""The figures about single blocks: convergence, final errors, and the spread of the points."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores
from psoframe.core.metric import FINAL_ERROR
from psoframe.core.trace import checkpoints
from psoframe.report import style, wording
from psoframe.report.figures import legend, legend_height
from psoframe.report.panel import Panel
from psoframe.report.style import ROW, Scale, log_scale

_TITLE_CHARACTERS_AN_INCH = 18
_MOST_OUTLIERS = 50  # for each box; more would overlap, and only enlarge the file
_NARROW = 1.5  # inches; a narrower panel has room for fewer ticks
_LEAST_SPREAD = 1e-16  # about a float's precision; a spread of 0 has no logarithm

# The 15 points that draw a box: five for its outline, four for each whisker with its cap, and two
# for the median. Each has an offset from the box's axis, and an index into `Scores.box`.
_BOX_SIDEWAYS = 0.15 * np.array([-2, 2, 2, -2, -2, 0, 0, -1, 1, 0, 0, -1, 1, -2, 2])
_BOX_LEVELS = [1, 1, 3, 3, 1, 1, 0, 0, 0, 3, 4, 4, 4, 2, 2]


def block_figure(comparison: Comparison, scores: Scores) -> Figure:
    """Draw one block: convergence on the left, and box plots of the final errors on the right.

    The labels of the boxes serve as the legend for both.
    """
    labels = style.shortened(comparison.labels)
    order = scores.best_first(FINAL_ERROR.name, comparison.order)
    height = max(2.0, 0.85 * ROW * len(order))
    figure = Figure((6.5 + style.width_of(labels), height + 0.55))
    panel = Panel(figure, 0.6, 0.45, 3.2, height)
    _convergence(panel, scores, order)
    y_label = "Error" if scores.block.optimum_known else "Distance from the best found"
    panel.frame("Evaluations", y_label)
    panel = Panel(figure, 4.05, 0.45, 1.85, height)
    _boxes(panel, scores, order, upright=False)
    panel.frame("At the end")
    for row, i in enumerate(order):
        y = panel.inches((0, row))[1]
        panel.curve(np.array([(6.02, y), (6.2, y), (6.38, y)]), i, markers=[1])
        panel.text((6.44, y), labels[i], 0)
    return figure


def convergence_panels(comparison: Comparison, blocks: list[Scores], paper: bool = False) -> Figure:
    """Draw a panel for each block, with the median error against evaluations."""
    return _panels(comparison, blocks, _convergence, "Evaluations", "Error", paper)


def box_panels(comparison: Comparison, blocks: list[Scores], paper: bool = False) -> Figure:
    """Draw a panel for each block, with box plots of the final errors in the legend's order."""
    return _panels(comparison, blocks, _boxes, "", "Final error", paper)


def spread_panels(comparison: Comparison, blocks: list[Scores], paper: bool = False) -> Figure:
    """Draw a panel for each block, with the median spread of the points against evaluations."""
    return _panels(comparison, blocks, _spread, "Evaluations", "Spread", paper)


def _panels(
    comparison: Comparison,
    blocks: list[Scores],
    draw: Callable[[Panel, Scores, list[int]], None],
    x_label: str,
    y_label: str,
    paper: bool,
) -> Figure:
    """Lay out a grid of panels above one legend, and call `draw` for each block.

    With `paper`, the figure is as wide as one column of a journal.
    """
    columns = min(len(blocks), 2 if paper else 3 if len(blocks) in (5, 6, 9) else 4)
    rows, width = math.ceil(len(blocks) / columns), 6.0 if columns == 1 else 9.6
    height = 1.6 + 1 / rows
    if paper:
        width, height = style.COLUMN, 2.2 if columns == 1 else 1.6
    below, step = legend_height(comparison, width), (width - 0.3) / columns
    figure = Figure((width, below + 0.2 + height * rows))
    named = wording.titles(comparison.design.blocks)
    titles = style.shortened(
        [f"{named[s.block.problem]}, {s.block.dim}-D" for s in blocks],
        min(int(step * _TITLE_CHARACTERS_AN_INCH), 44),
    )
    for index, scores in enumerate(blocks):
        row, column = divmod(index, columns)
        bottom = below + 0.45 + height * (rows - 1 - row)
        panel = Panel(figure, column * step + 0.65, bottom, step - 0.5, height - 0.5)
        draw(panel, scores, [i for i in comparison.order if scores.runs[i]])
        lowest = index + columns >= len(blocks)
        panel.frame(x_label if lowest else "", y_label if column == 0 else "", titles[index])
    legend(figure, comparison, below)
    return figure


def _convergence(panel: Panel, scores: Scores, order: list[int]) -> None:
    """Draw each optimizer's median error, with a band between its quartiles."""
    x = np.log10(checkpoints(scores.block.budget))
    lines, bands = {}, {}
    for i in reversed(order):  # The best is drawn last, so that it lies on top.
        curves = scores.curves(i)
        (low, median, high), shown = np.log10(curves), curves <= MAX_ERROR
        lines[i] = np.column_stack([x, median])[shown[1]]
        edges = [np.column_stack([x, edge])[shown[2]] for edge in (low, high)]
        bands[i] = np.vstack([edges[0], edges[1][::-1]])
    y = np.vstack([np.empty((0, 2)), *lines.values(), *bands.values()])[:, 1]
    least, most = (y.min(), y.max()) if y.size else (0, 1)
    x_ticks = 5 if panel.size[0] > _NARROW else 2
    panel.x, panel.y = log_scale(0, x[-1], x_ticks), log_scale(least, most, 5)
    for i, band in bands.items():
        panel.add([panel.inches(band)], style.colour(i), 0, fill=min(0.18, 0.8 / len(order)))
    for i, line in lines.items():
        panel.curve(panel.inches(line), i)


def _boxes(panel: Panel, scores: Scores, order: list[int], upright: bool = True) -> None:
    """Draw a box for each optimizer, cut off at its worst run that has a result."""
    boxes = {}
    for i in order:
        errors = scores.errors[i][scores.errors[i] <= MAX_ERROR]
        if errors.size:
            marks, outliers = scores.box(i)
            top = np.log10(errors.max())
            shown = np.linspace(0, len(outliers) - 1, min(len(outliers), _MOST_OUTLIERS))
            boxes[i] = marks.clip(max=top), np.sort(outliers)[shown.astype(int)], marks[2] <= top
    drawn = np.concatenate([part for box in boxes.values() for part in box[:2]] or [[0, 1]])
    scale = log_scale(drawn.min(), drawn.max(), 5 if upright else 4)
    last = max(len(order), 1) - 0.4
    panel.x, panel.y = (Scale(-0.6, last, {}), scale) if upright else (scale, Scale(last, -0.6, {}))
    turn = [0, 1] if upright else [1, 0]  # A box on its side swaps x and y.
    for i, (marks, outliers, has_median) in boxes.items():
        place, colour = order.index(i), style.colour(i)
        points = panel.inches(np.column_stack([place + _BOX_SIDEWAYS, marks[_BOX_LEVELS]])[:, turn])
        panel.add([points[:5], *points[5:13].reshape(4, 2, 2)], colour, 0.7, fill=0.25)
        if has_median:  # Its marker says whose box this is, even in grey.
            panel.add([points[13:]], colour, 2)
            panel.curve(points[13:].mean(axis=0, keepdims=True), i)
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
        panel.curve(panel.inches(line), i)
