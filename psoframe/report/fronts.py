"""The figures of fronts: a scatter plot for two objectives, and parallel coordinates for more."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.scores import Scores, has_result
from psoframe.core.hypervolume import scaled
from psoframe.core.pareto import thinned
from psoframe.core.task import Array
from psoframe.report import style
from psoframe.report.panel import Panel
from psoframe.report.style import Scale
from psoframe.store.record import Record

# More points or lines would overlap, and only enlarge the file.
_MOST_POINTS, _MOST_LINES = 120, 60
# A point further beyond the nadir than this share of the range is drawn only if its front has no
# nearer point. Otherwise one stray point would squeeze all the others together.
_FAR_BEYOND = 0.5
_COLUMNS, _WIDTH, _HEIGHT = 4, 2.4, 2.3  # The number of panels in a row, and each one's inches.


def caption(scores: Scores) -> str:
    """Return the caption of `front_figure`."""
    text = "The front of each optimizer's median run, thinned and without stray points. "
    if len(scores.block.senses) == 2:
        text += "The grey box runs from the ideal to the nadir."
    else:
        text += "Each line is one point. The two grey lines mark the ideal and the nadir."
    if scores.block.instanced:
        text += " The runs may be on different instances."
    return (
        f"{text} Each objective is scaled so that its ideal is 0 and its nadir 1; lower is better."
    )


def median_run(scores: Scores, optimizer: int) -> Record | None:
    """Return the run with the median error, or the better of two. None if it has no result."""
    order = scores.errors[optimizer].argsort(kind="stable")
    run = scores.runs[optimizer][order[(len(order) - 1) // 2]] if len(order) else None
    return run if run and has_result(run) else None


def front_figure(comparison: Comparison, scores: Scores) -> Figure:
    """Draw a panel for each optimizer, with the front of its median run. All have the same axes."""
    order = [i for i in comparison.order if scores.runs[i]]
    objectives, labels = len(scores.block.senses), style.shortened(comparison.labels, 30)
    fronts = {i: _to_draw(run) for i in order if (run := median_run(scores, i))}
    everything = np.vstack([np.zeros(objectives), np.ones(objectives), *fronts.values()])
    columns = min(len(order), _COLUMNS)
    rows = math.ceil(len(order) / columns)
    figure = Figure((_WIDTH * columns + 0.3, _HEIGHT * rows + 0.1))
    for index, i in enumerate(order):
        row, column = divmod(index, columns)
        corner = column * _WIDTH + 0.7, (rows - 1 - row) * _HEIGHT + 0.5
        panel = Panel(figure, *corner, _WIDTH - 0.55, _HEIGHT - 0.7)
        front = fronts.get(i, everything[:0])
        title = labels[i] if i in fronts else f"{labels[i]}: no result"
        if objectives == 2:
            panel.x, panel.y = map(_linear_scale, everything.T)
            panel.add([panel.inches([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])], style.GREY, 0.6)
            panel.rings(front, style.colour(i))
            panel.frame("Objective 1", "" if column else "Objective 2", title)
        else:
            places = np.arange(1, objectives + 1)
            panel.x = Scale(0.8, objectives + 0.2, {place: str(place) for place in places.tolist()})
            panel.y = _linear_scale(everything)
            panel.add([panel.inches([(1, y), (objectives, y)]) for y in (0, 1)], style.GREY, 0.8)
            lines = [panel.inches(np.column_stack([places, values])) for values in front]
            panel.add(lines, style.colour(i), 0.4)
            panel.frame("Objective", "" if column else "Scaled value", title)
    return figure


def _to_draw(run: Record) -> Array:
    """Return the part of a run's front that is drawn, with the ideal at 0 and the nadir at 1."""
    front = scaled(*map(np.asarray, (run.front, run.ideal, run.nadir)))
    is_near = (front <= 1 + _FAR_BEYOND).all(axis=1)
    front = front[is_near] if is_near.any() else front
    return front[thinned(front, _MOST_POINTS if run.objectives == 2 else _MOST_LINES)]


def _linear_scale(values: Array) -> Scale:
    margin = 0.04 * float(np.ptp(values))
    low, high = values.min() - margin, values.max() + margin
    ticks = ticker.MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(low, high)
    return Scale(low, high, {tick: f"{tick + 0.0:g}" for tick in ticks if low <= tick <= high})
