"""Writes the report's files into the output folder."""

from pathlib import Path

from psoframe.analysis.comparison import Comparison
from psoframe.report.data import to_json
from psoframe.report.document import Picture
from psoframe.report.html import to_html
from psoframe.report.markdown import to_markdown
from psoframe.report.outline import outline
from psoframe.store.folder import REPORTS
from psoframe.store.manifest import Manifest


def write_report(comparison: Comparison, folder: Path) -> Path:
    """Write HTML, Markdown, JSON and the figures, and return the path of the HTML."""
    manifest = Manifest(folder)
    manifest.check(REPORTS)
    report = outline(comparison)
    pictures = [item for item in report.walk() if isinstance(item, Picture)]
    # A figure whose name the user has taken gets another, before the reports link to it.
    names = iter(manifest.free_names(name for picture in pictures for name in picture.files))
    contents: dict[str, str | bytes] = {}
    for picture in pictures:
        picture.files = {next(names): content for content in picture.files.values()}
        contents |= picture.files
    texts = to_html(report), to_markdown(report), to_json(comparison)
    manifest.write(contents | dict(zip(REPORTS, texts, strict=True)), replacing="figures/")
    return folder / REPORTS[0]
