"""The figures about the whole experiment."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from psoframe.analysis.ablation import Ablation
from psoframe.analysis.comparison import Comparison
from psoframe.analysis.overall import cliques, share_reached
from psoframe.analysis.scale import MAX_ERROR
from psoframe.report import style
from psoframe.report.style import GREY, ROW
from psoframe.report.verdict import against_reference

# In a figure for a paper, a label beside the axes has at most this many characters.
_LABEL_BESIDE_AXES = 18
_LEGEND_CHARACTERS_AN_INCH = 11


def _labels(comparison: Comparison, paper: bool) -> list[str]:
    labels = comparison.labels
    return style.shortened(labels, _LABEL_BESIDE_AXES) if paper else style.shortened(labels)


def effects(comparison: Comparison, paper: bool = False) -> Figure:
    """Draw each rival's A12 against the leader or the baseline, with its interval and outcome."""
    rivals, labels = against_reference(comparison), _labels(comparison, paper)
    reference, margin = labels[comparison.reference], comparison.margin
    left, span = style.width_of([labels[i] for i, _ in rivals]) + 0.1, 4.2
    height = (len(rivals) + 0.4) * ROW
    right = 0.75 if paper else 2.0
    if paper:
        span = max(style.COLUMN - left - right, 1.0)
    figure = Figure((left + span + right, height + 0.62))
    axes = style.add_axes(figure, left, 0.42, span, height)
    axes.axvspan(0.5 - margin, 0.5 + margin, color=style.GRID_GREY, lw=0)
    axes.axvline(0.5, color=GREY, lw=0.8)
    furthest = margin
    for row, (i, pair) in enumerate(rivals):
        low, a12, high = np.array([pair.a12_low, pair.a12, pair.a12_high], dtype=float)
        axes.plot([low, high], [row, row], color=style.colour(i), lw=2, solid_capstyle="butt")
        axes.plot(a12, row, "o", color=style.colour(i), ms=5, clip_on=False)
        place: Any = {"transform": axes.get_yaxis_transform(), "va": "center"}
        axes.text(-0.02, row, labels[i], ha="right", **place)
        if not paper:
            axes.text(1.03, row, f"{a12:.2f} ({low:.2f} to {high:.2f})", color=GREY, **place)
        axes.text(1.05 if paper else 1.3, row, pair.outcome, **place)
        furthest = max(furthest, 0.5 - low, high - 0.5)
    reach = min(math.ceil(10 * furthest + 0.2) / 10, 0.5)  # whole tenths, with a little room
    axes.set(xlim=(0.5 - reach, 0.5 + reach), ylim=(len(rivals) - 0.3, -0.7), yticks=[])
    axes.set_xlabel(f"A12{' against' if paper else ': the chance of beating a run of'} {reference}")
    axes.set_title("← worse", loc="left", color=GREY, pad=3)
    axes.set_title("better →", loc="right", color=GREY, pad=3)
    axes.spines["left"].set_visible(False)
    return figure


def critical_difference(comparison: Comparison, paper: bool = False) -> Figure:
    """Draw the mean ranks on a line, with a bar joining each group that no test separates."""
    labels, order = _labels(comparison, paper), comparison.order
    groups = cliques(comparison)
    ranks, k = [rank.mean_rank or 0.0 for rank in comparison.ranks], len(labels)
    first_row = 0.8 + 0.45 * len(groups)
    height, left = (first_row + k - 0.4) * ROW, style.width_of(labels) + 0.4
    span = max(style.COLUMN - left - 0.15, 1.0) if paper else min(1.9 + 0.12 * k, 4.5)
    figure = Figure((left + span + 0.15, height + 0.5))
    axes = style.add_axes(figure, left, 0.05, span, height)
    edge = 1 - 0.04 * k
    for row, i in enumerate(order):
        y = first_row + row
        axes.plot([ranks[i], ranks[i], edge], [0, y, y], **style.line(i), clip_on=False)
        axes.text(edge - 0.01 * k, y, f"{labels[i]} ({ranks[i]:.2f})", ha="right", va="center")
    for row, group in enumerate(groups):
        x = [ranks[i] for i in group]
        axes.plot(x, [0.55 + 0.45 * row] * len(x), "o-", color="black", lw=2.5, ms=4, clip_on=False)
    axes.set(xlim=(edge, k), ylim=(first_row + k - 0.4, 0), yticks=[])
    axes.set_xticks(range(1, k + 1, math.ceil(k / (7 if paper else 12))))
    axes.xaxis.tick_top()
    axes.set_title("Mean rank (1 is best)", pad=20)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, k))
    return figure


def legend(figure: Figure, comparison: Comparison, top: float) -> None:
    """Add a legend of all optimizers, best first, with its upper edge at `top` inches."""
    labels = _legend_labels(comparison, figure.get_figwidth())
    figure.legend(
        [Line2D([], [], **style.line(i), **style.markers(i)) for i in comparison.order],
        [f" {labels[i]}" for i in comparison.order],  # A leading _ would hide the entry.
        loc="upper center",
        bbox_to_anchor=(0.5, top / figure.get_figheight()),
        ncols=_legend_columns(comparison, figure.get_figwidth()),
        frameon=False,
        handlelength=3,
        handletextpad=0.3,
        columnspacing=1.2,
    )


def legend_height(comparison: Comparison, width: float) -> float:
    """Return the inches of height that `legend` needs in a figure `width` inches wide."""
    return 0.15 + 0.175 * math.ceil(len(comparison.labels) / _legend_columns(comparison, width))


def _legend_labels(comparison: Comparison, width: float) -> list[str]:
    if width > style.COLUMN:
        return style.shortened(comparison.labels)
    return style.shortened(comparison.labels, int(width * _LEGEND_CHARACTERS_AN_INCH))


def _legend_columns(comparison: Comparison, width: float) -> int:
    return max(int(width / (style.width_of(_legend_labels(comparison, width)) + 0.5)), 1)


def ecdf(comparison: Comparison, paper: bool = False) -> Figure:
    """Draw the share of targets reached against evaluations, with a panel for each dimension."""
    dims = sorted({scores.block.dim for scores in comparison.ranked})
    columns, height = (1, 2.2) if paper else (min(len(dims), 3), 3.0)
    width = style.COLUMN if paper else (6.0, 7.6, 8.4)[columns - 1]
    rows = math.ceil(len(dims) / columns)
    below, panel = legend_height(comparison, width), (width - 0.15) / columns
    figure = Figure((width, below + height * rows))
    for index, dim in enumerate(dims):
        row, column = divmod(index, columns)
        bottom = below + height * (rows - 1 - row) + 0.45
        axes = style.add_axes(figure, column * panel + 0.55, bottom, panel - 0.55, height - 0.7)
        blocks = [scores for scores in comparison.ranked if scores.block.dim == dim]
        marks = np.geomspace(1, max(scores.block.budget for scores in blocks), 80).round()
        for i in (i for i in reversed(comparison.order) if i not in blocks[0].untraced):
            shares = share_reached(blocks, i, marks)
            marked = style.marked(np.log10(marks), i)
            axes.plot(
                np.log10(marks), shares, **style.line(i), **style.markers(i), markevery=marked
            )
        style.set_log_scale(axes.xaxis, 0, math.log10(marks[-1]))
        axes.set(title=f"{dim}-D", xlabel="Evaluations", ylim=(0, None))
        axes.set_ylabel("" if column else "Share of targets reached")
        axes.grid()
    legend(figure, comparison, below)
    return figure


def sweep(comparison: Comparison, ablation: Ablation, paper: bool = False) -> Figure:
    """Draw mean rank and typical error against a numeric setting, with a line for each series."""
    several = len(ablation.series) > 1
    width = style.COLUMN if paper else 7.0
    below = legend_height(comparison, width) if several else 0.0
    figure = Figure((width, (4.2 if paper else 2.7) + below))
    # For a paper, the two plots stand one above the other.
    corners, height = (
        ([(0.6, 2.55), (0.6, 0.45)], 1.55) if paper else ([(0.55, 0.45), (4.1, 0.45)], 2.15)
    )
    left, right = (style.add_axes(figure, x, below + y, 2.75, height) for x, y in corners)
    values = sorted({value for series in ablation.series for _, value in series})
    gaps = [b - a for a, b in itertools.pairwise(values)]
    # Use a logarithmic axis for values such as 10, 20, 40, 80: uneven gaps over a wide range.
    logarithmic = values[0] > 0 and max(gaps) > 3 * min(gaps) and values[-1] >= 8 * values[0]
    errors = []
    for series in ablation.series:
        x = np.array([value for _, value in series], dtype=float)
        x = np.log10(x) if logarithmic else x
        ranks = [comparison.ranks[i] for i, _ in series]
        low, mean, high = np.array([[r.low, r.mean_rank, r.high] for r in ranks], dtype=float).T
        error = np.log10([comparison.typical_error(i) or np.nan for i, _ in series])
        error[error > np.log10(MAX_ERROR)] = np.nan
        errors += error[np.isfinite(error)].tolist()
        left.vlines(x, low, high, colors=[style.colour(i) for i, _ in series])
        for axes, y in ((left, mean), (right, error)):
            axes.plot(x, y, color=GREY, lw=1)
            for (i, _), *point in zip(series, x, y, strict=True):
                axes.plot(*point, color=style.colour(i), **style.markers(i))
    for axes, name in ((left, "Mean rank, 95% interval"), (right, "Typical error")):
        axes.set(xlabel=ablation.setting, ylabel=name)
        axes.grid()
        shown = values[:: math.ceil(len(values) / 7)]
        axes.set_xticks(np.log10(shown) if logarithmic else shown, [f"{x:g}" for x in shown])
    style.set_log_scale(right.yaxis, min(errors, default=0), max(errors, default=1))
    if several:
        legend(figure, comparison, below)
    return figure
