"""The look of the figures, and how they are saved. An optimizer keeps one look in a report."""

import contextlib
import io
import logging
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import NDArray

from psoframe.report.fonts import families

# Okabe and Ito's palette, without the yellow that vanishes on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#7f3fbf")
# Dashes and markers tell the curves apart in grey. There are five of the one and seven of the
# other, so the first 35 optimizers each have their own pair.
DASHES: tuple[tuple[float, ...], ...] = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (8, 3))
MARKERS = ("o", "s", "^", "D", "v", "P", "*")
MARKER_SIZE = 4.5  # points
_MARKERS_A_CURVE = 3
_MARKED_SHARE = 0.4  # Markers go on this last share of a curve, because curves start together.
COLUMN = 3.45
"""The width of every PDF, in inches. It fits one column of a journal, so its text is not scaled."""
GREY = "#666666"
GRID_GREY = "#e6e6e6"
ROW = 0.21
"""The height of a line of labels, in inches."""

_LONGEST_LABEL = 44  # characters; a judgement of the room that a figure can spare
_FIRST_WIDE = 0x1100  # From this code point on, most letters are of wide East Asian scripts.
_EPSILON = 1e-9  # Logarithms that are closer than this differ only by rounding.


def colour(optimizer: int) -> str:
    """Return the colour of the optimizer with this index."""
    return COLOURS[optimizer % len(COLOURS)]


def dashes(optimizer: int) -> tuple[float, ...]:
    """Return the optimizer's dash pattern."""
    return DASHES[optimizer % len(DASHES)]


def marker(optimizer: int) -> str:
    """Return Matplotlib's code for the optimizer's marker."""
    return MARKERS[optimizer % len(MARKERS)]


def marked(x: NDArray[np.float64], optimizer: int) -> list[int]:
    """Return the indices of the points of a curve that get a marker.

    They are evenly spaced along x, and shifted for each optimizer so that equal curves show all.
    """
    if not len(x):
        return []
    shift = (0.2 + optimizer * 0.382) % 1  # The golden section spreads any number of shifts evenly.
    shares = _MARKED_SHARE * (np.arange(_MARKERS_A_CURVE) + shift) / _MARKERS_A_CURVE
    wanted = x[-1] - (x[-1] - x[0]) * shares
    return np.unique(np.abs(x[:, None] - wanted).argmin(axis=0)).tolist()


def markers(optimizer: int) -> dict[str, Any]:
    """Return Matplotlib's keywords for the markers on the optimizer's line."""
    return {"marker": marker(optimizer), "ms": MARKER_SIZE, "mfc": "white", "mew": 0.8}


def line(optimizer: int) -> dict[str, Any]:
    """Return Matplotlib's keywords for the optimizer's line."""
    pattern = dashes(optimizer)
    return {"color": colour(optimizer), "linestyle": (0, pattern) if pattern else "-"}


def shortened(labels: list[str], longest: int = _LONGEST_LABEL) -> list[str]:
    """Return labels that fit a figure. Long ones lose their middle, and clashes get a number."""
    half = longest // 2
    cut = [x if len(x) <= longest else f"{x[: half - 1]}…{x[-half:]}" for x in labels]
    return [x if cut.count(x) == 1 else f"{x} [{i}]" for i, x in enumerate(cut, start=1)]


def width_of(labels: list[str]) -> float:
    """Estimate the width of the longest label, in inches."""
    return 0.1 + max(sum(0.068 if ord(c) < _FIRST_WIDE else 0.115 for c in x) for x in labels)


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Replace the user's Matplotlib settings with ours while figures are drawn and saved."""
    settings: Any = {
        "font.family": families(),
        "font.size": 8,
        "text.parse_math": False,  # A label may hold a $.
        "svg.fonttype": "none",
        "pdf.fonttype": 42,  # TrueType. Publishers such as IEEE reject the default, Type 3.
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.titlesize": 8,
        "axes.titley": 1.0,
        "grid.color": GRID_GREY,
        "xtick.color": GREY,
        "ytick.color": GREY,
        "xtick.labelcolor": "black",
        "ytick.labelcolor": "black",
        "lines.linewidth": 1.4,
    }
    fonts = logging.getLogger("fontTools")
    level = fonts.level
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(settings)
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Browsers bring their own fonts.
        fonts.setLevel(logging.ERROR)
        try:
            yield
        finally:
            fonts.setLevel(level)


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a place given in inches. A layout engine would treble a large report's time."""
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.set_axisbelow(True)
    return axes


class Scale(NamedTuple):
    """The range of an axis, and the label at each of its ticks."""

    low: float
    high: float
    ticks: dict[float, str]


def log_scale(low: float, high: float, most: int = 6) -> Scale:
    """Return a scale for data that are base-10 logarithms, with about `most` ticks at most.

    Ticks are at powers of ten. A narrow range falls back on 1, 2 and 5 times those, and then on
    evenly spaced values.
    """
    margin = max(0.03 * (high - low), 0.05) if high - low > _EPSILON else 1.0
    low, high = low - margin, high + margin
    step = max(math.ceil((high - low) / most), 1)
    ticks: list[float] = [*range(math.ceil(low / step) * step, math.floor(high) + 1, step)]
    if len(ticks) < 2:
        near = range(math.floor(low), math.ceil(high))
        finer = [n + math.log10(m) for n in near for m in (1, 2, 5)]
        ticks = [tick for tick in finer if low <= tick <= high]
    if len(ticks) < 2:
        even = ticker.MaxNLocator(3).tick_values(10**low, 10**high)
        ticks = [math.log10(value) for value in even if 10**low <= value <= 10**high]
    return Scale(low, high, {tick: _tick_label(tick) for tick in ticks})


def set_log_scale(axis: Axis, low: float, high: float, most: int = 6) -> None:
    """Give an axis the limits and the ticks of `log_scale`."""
    scale = log_scale(low, high, most)
    axis.set_ticks(list(scale.ticks), list(scale.ticks.values()))
    axis.axes.set(**{f"{axis.axis_name}lim": scale[:2]})  # type: ignore[attr-defined]


def _tick_label(exponent: float) -> str:
    """Return the label of the tick at `10 ** exponent`."""
    if -2.001 <= exponent < 3.999:  # from 0.01 to below 10,000, allowing for rounding
        return f"{10**exponent:.4g}"
    whole = math.floor(exponent + _EPSILON)
    return f"{10 ** (exponent - whole):.3g}e{whole}"


def as_svg(figure: Figure, name: str) -> dict[str, bytes]:
    """Return the figure as SVG under its path. It holds no date, so a figure's bytes repeat."""
    svg, blank = io.StringIO(), dict.fromkeys(("Date", "Creator", "Format", "Type"))
    with mpl.rc_context({"svg.hashsalt": name}):  # Gives each figure its own SVG ids.
        figure.savefig(svg, format="svg", metadata=blank)
    return {f"figures/{name}.svg": _compact(svg.getvalue())}


def as_pdf(figure: Figure, name: str) -> dict[str, bytes]:
    """Return the figure as PDF under its path. It holds no date, so a figure's bytes repeat."""
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {f"figures/{name}.pdf": pdf.getvalue()}


def as_bitmap(figure: Figure, name: str) -> dict[str, bytes]:
    """Return the figure as a PNG under its path. It is for figures too detailed for a small SVG."""
    from PIL import Image

    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=100, pil_kwargs={"compress_level": 0})
    image = Image.open(full).convert("RGB").quantize(96, Image.Quantize.FASTOCTREE)
    image.save(small, format="png")
    return {f"figures/{name}.png": small.getvalue()}


def _compact(svg: str) -> bytes:
    """Shrink an SVG: cut coordinates to one decimal, and drop white space and the ids of groups."""

    def path(found: re.Match[str]) -> str:
        return re.sub(r"(\.\d)\d+", r"\1", " ".join(found[0].split()))

    svg = re.sub(r'\bd="[-\d.\sMLCQz]*"', path, svg[svg.index("<svg") :])
    return re.sub(r">\s+<", "><", re.sub(r'<g id="\w+"', "<g", svg)).encode()
