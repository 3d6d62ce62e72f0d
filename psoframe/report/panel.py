"""Small plots that draw themselves directly with Matplotlib's renderers.

A report can have hundreds of plots. Matplotlib's `Axes` makes an object for every tick, and would
take most of the report's time.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from psoframe.core.task import Array
from psoframe.report import style
from psoframe.report.style import GREY, GRID_GREY, Scale

_TICK = 0.05  # the length of a tick, in inches
_POINTS_PER_INCH = 72
# A small circle as an octagon around (0, 0), in inches.
_RING = 0.019 * np.array([(np.cos(a), np.sin(a)) for a in np.linspace(0, 2 * np.pi, 9)])


class Panel(Artist):
    """A plot in a rectangle of a figure, placed in inches. Set `x` and `y` before adding to it.

    Attributes:
        x, y: The scales of the two axes.
        shapes: Groups of polylines in inches, each with its colour, width, dashes and fill.
    """

    x: Scale
    y: Scale

    def __init__(
        self, figure: Figure, left: float, bottom: float, width: float, height: float
    ) -> None:
        super().__init__()
        figure.add_artist(self)
        self.corner, self.size = np.array([left, bottom]), np.array([width, height])
        self.shapes: list[tuple[list[Array], str, float, Sequence[float], float]] = []
        self._markers: list[tuple[list[Array], str]] = []
        self._texts: list[tuple[Array, str, float, float, bool]] = []

    def inches(self, points: ArrayLike) -> Array:
        """Convert points from the units of the data to inches on the figure."""
        low, high = np.array([[self.x.low, self.y.low], [self.x.high, self.y.high]])
        return self.corner + (np.asarray(points) - low) * (self.size / (high - low))

    def add(
        self,
        lines: list[Array],
        colour: str,
        width: float = 1.4,
        dashes: Sequence[float] = (),
        fill: float = 0.0,
    ) -> None:
        """Add polylines, given in inches. `fill` is the opacity of the area that they enclose."""
        if lines := [line for line in lines if len(line) > 1]:
            self.shapes.append((lines, colour, width, dashes, fill))

    def curve(self, points: Array, optimizer: int, markers: list[int] | None = None) -> None:
        """Add an optimizer's curve, given in inches. `markers` picks the points to mark."""
        self.add([points], style.colour(optimizer), dashes=style.dashes(optimizer))
        chosen = style.marked(points[:, 0], optimizer) if markers is None else markers
        outline = _marker_outline(style.marker(optimizer))
        if chosen:
            self._markers.append(([at + outline for at in points[chosen]], style.colour(optimizer)))

    def rings(self, points: Array, colour: str) -> None:
        """Add a small circle at each point, given in the units of the data."""
        self.add([centre + _RING for centre in self.inches(points)], colour, 0.6)

    def text(
        self, at: ArrayLike, text: str, align: float = 0.5, size: float = 8, upright: bool = False
    ) -> None:
        """Add text at a place in inches. `align` is 0 to start there, 0.5 to centre, 1 to end."""
        self._texts.append((np.asarray(at, float), text, align, size, upright))

    def frame(self, x_label: str = "", y_label: str = "", title: str = "") -> None:
        """Add the grid, the ticks and the labels. An axis with no ticks gets no line."""
        (left, bottom), (right, top) = self.corner, self.corner + self.size
        grid, spines = [], []
        for tick, label in self.x.ticks.items():
            x = self.inches((tick, 0))[0]
            grid.append([(x, bottom), (x, top)])
            spines.append([(x, bottom), (x, bottom - _TICK)])
            self.text((x, bottom - 0.14), label, 1 if tick == self.x.high else 0.5)
        for tick, label in self.y.ticks.items():
            y = self.inches((0, tick))[1]
            grid.append([(left, y), (right, y)])
            spines.append([(left, y), (left - _TICK, y)])
            self.text((left - 0.09, y), label, 1)
        if self.x.ticks:
            spines.append([(left, bottom), (right, bottom)])
        if self.y.ticks:
            spines.append([(left, bottom), (left, top)])
        if grid:
            self.shapes.insert(0, (list(np.array(grid)), GRID_GREY, 0.8, (), 0.0))
        self.add(list(np.array(spines)), GREY, 0.8)
        self.text(((left + right) / 2, bottom - 0.32), x_label)
        self.text((left - 0.5, (bottom + top) / 2), y_label, upright=True)
        self.text(((left + right) / 2, top + 0.12), title, size=7)

    def draw(self, renderer: Any) -> None:
        """Draw the shapes and the texts. Matplotlib calls this whenever it saves the figure."""
        point, gc = renderer.points_to_pixels(1.0), renderer.new_gc()
        scale = Affine2D().scale(_POINTS_PER_INCH * point)
        gc.set_joinstyle("round")
        shapes = [
            (lines, colour, width, dashes, to_rgba(colour, fill) if fill else None)
            for lines, colour, width, dashes, fill in self.shapes
        ]
        # Markers are white inside, and lie on top of all curves.
        shapes += [(lines, colour, 0.8, (), to_rgba("white")) for lines, colour in self._markers]
        for lines, colour, width, dashes, face in shapes:
            codes = np.full(sum(map(len, lines)), Path.LINETO)
            codes[np.cumsum([0, *map(len, lines[:-1])])] = Path.MOVETO
            gc.set_foreground(colour)
            gc.set_linewidth(width)
            gc.set_dashes(0, [width * length for length in dashes] or None)
            renderer.draw_path(gc, Path(np.concatenate(lines), codes), scale, face)
        gc.set_foreground("black")
        fonts = {size: FontProperties(size=size) for size in {text[3] for text in self._texts}}
        for at, text, align, size, upright in (entry for entry in self._texts if entry[1]):
            along = align * _length(text, size) * point if align else 0
            beside = 0.35 * size * point  # from the baseline to the middle of a digit
            x, y = at * _POINTS_PER_INCH * point + (
                (beside, -along) if upright else (-along, -beside)
            )
            y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
            renderer.draw_text(gc, x, y, text, fonts[size], 90 if upright else 0)
        gc.restore()


@functools.cache
def _marker_outline(code: str) -> Array:
    """Return a marker of Matplotlib as a closed polygon around (0, 0), in inches."""
    marker, size = MarkerStyle(code), style.MARKER_SIZE / _POINTS_PER_INCH
    if code == "o":
        return _RING * (size / 2 / _RING.max())
    return size * np.array(marker.get_path().transformed(marker.get_transform()).to_polygons()[0])


@functools.lru_cache(maxsize=4096)
def _length(text: str, size: float) -> float:
    """Return the width of the text, in points."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)[0]
