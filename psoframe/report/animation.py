"""Draws a swarm on the contours of a two-dimensional problem."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from psoframe.core.problem import Problem
from psoframe.core.sense import to_loss
from psoframe.core.task import Array
from psoframe.report import style

_GRID = 120  # points a side: a judgement between smooth contours and the cost of evaluating them

Frame = tuple[Array, Array, str]
"""The points of one batch, the best point so far, and a title."""


def draw(problem: Problem, frames: list[Frame], suffix: str) -> bytes:
    """Return the bytes of a GIF if `suffix` is `.gif`, or else of a picture of up to six frames."""
    with style.styled():
        return _gif(problem, frames) if suffix == ".gif" else _snapshots(problem, frames, suffix)


def _landscape(problem: Problem) -> tuple[Array, Array, Array]:
    """Return a grid's x, y and heights. A height is the share of the grid with a better value.

    Such heights give useful contours on any scale. Infeasible points are NaN, and stay blank.
    """
    x, y = np.meshgrid(*np.linspace(problem.lower, problem.upper, _GRID).T)
    grid = np.column_stack([x.ravel(), y.ravel()])
    losses = to_loss(np.asarray(problem(grid)), problem.maximize)
    usable = np.isfinite(losses) & (problem.violation(grid) == 0)
    shares = np.sort(losses[usable]).searchsorted(losses) / max(usable.sum(), 1)
    return x, y, np.where(usable, shares, np.nan).reshape(x.shape)


def _draw_contours(axes: Axes, problem: Problem, landscape: Any) -> Callable[[Frame], None]:
    """Draw the contours, and return a function that shows a frame on them."""
    axes.contourf(*landscape, levels=np.linspace(0, 1, 13) ** 2, cmap="Blues_r", alpha=0.75)
    if problem.solution is not None:
        axes.plot(*problem.solution, "+", color="white", ms=11, mew=1.6)
    [swarm] = axes.plot([], [], "o", color=style.COLOURS[4], mec="black", mew=0.4, ms=4)
    [best] = axes.plot([], [], "*", color=style.COLOURS[1], mec="white", mew=0.6, ms=12)
    axes.set(xlim=(problem.lower[0], problem.upper[0]), ylim=(problem.lower[1], problem.upper[1]))

    def show(frame: Frame) -> None:
        swarm.set_data(*frame[0].T)
        best.set_data(*frame[1][:, None])
        axes.set_title(frame[2])

    return show


def _gif(problem: Problem, frames: list[Frame]) -> bytes:
    figure = Figure((4.6, 4.5), dpi=100)
    canvas, images, file = FigureCanvasAgg(figure), [], io.BytesIO()
    show = _draw_contours(
        style.add_axes(figure, 0.55, 0.35, 3.85, 3.85), problem, _landscape(problem)
    )
    for frame in frames:
        show(frame)
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
        images.append(Image.frombytes("RGBA", size, pixels).convert("RGB"))
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=150, loop=0)
    return file.getvalue()


def _snapshots(problem: Problem, frames: list[Frame], suffix: str) -> bytes:
    # The power puts more of the six frames near the start, where the swarm moves most.
    picks = np.unique((np.linspace(0, 1, 6) ** 1.5 * (len(frames) - 1)).round().astype(int))
    columns, rows = min(len(picks), 3), (1 if len(picks) <= 3 else 2)
    figure = Figure((3.0 * columns + 0.1, 3.0 * rows))
    landscape, file = _landscape(problem), io.BytesIO()
    for index, pick in enumerate(picks):
        row, column = divmod(index, 3)
        axes = style.add_axes(figure, 3.0 * column + 0.5, 3.0 * (rows - 1 - row) + 0.3, 2.4, 2.4)
        _draw_contours(axes, problem, landscape)(frames[pick])
    figure.savefig(file, format=suffix[1:], dpi=120)
    return file.getvalue()
