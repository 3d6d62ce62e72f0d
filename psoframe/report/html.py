"""Renders the report as one HTML file that works offline."""

import re

import jinja2
from markupsafe import Markup

from psoframe.report import style
from psoframe.report.document import Picture, Section
from psoframe.store.folder import MARK


def to_html(report: Section) -> str:
    """Return the text of report.html."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("psoframe.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    template = environment.get_template("report.html")
    return template.render(report=report, mark=MARK, swatch=_swatch, inline=_inline)


def _swatch(optimizer: int) -> Markup:
    """Return a short SVG line in the optimizer's colour and dashes."""
    pattern = " ".join(f"{2 * length:g}" for length in style.dashes(optimizer)) or "none"
    return Markup(
        '<svg class="swatch" viewBox="0 0 24 6" aria-hidden="true"><path d="M0 3H24" '
        'stroke="{}" stroke-width="3" stroke-dasharray="{}"/></svg>'
    ).format(style.colour(optimizer), pattern)


def _inline(picture: Picture) -> Markup:
    """Return the figure as inline SVG, which shrinks with the page but stays legible."""
    root, _, rest = next(iter(picture.files.values())).decode().partition(">")
    width, height = map(float, re.findall(r'viewBox="0 0 ([\d.]+) ([\d.]+)"', root)[0])
    opening = Markup(
        '<svg role="img" aria-label="{}" viewBox="0 0 {:g} {:g}" style="--width:{:.0f}px">'
    ).format(picture.caption, width, height, width)
    return opening + Markup(rest)  # Matplotlib has escaped the text inside.
