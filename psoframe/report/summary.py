"""A short form of the report for a terminal or a notebook: verdict, ranking and warnings."""

import html

from psoframe.analysis.comparison import Comparison
from psoframe.report import tables
from psoframe.report.verdict import verdict
from psoframe.report.warnings import warnings


def as_text(comparison: Comparison) -> str:
    """Return the summary as plain text, with the table's columns aligned."""
    table = tables.ranking(comparison)
    rows = [table.header, *([cell.text for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = [">" if numeric else "<" for numeric in table.numeric]
    formats = [f"{align}{width}" for align, width in zip(aligns, widths, strict=True)]
    lines = ["  ".join(map(format, row, formats)) for row in rows]
    headline, *support = verdict(comparison)
    notes = [*tables.hybrids(comparison), *(f"Warning: {text}" for text in warnings(comparison))]
    return "\n".join([headline, *lines, " ".join(support), *notes])


def as_html(comparison: Comparison) -> str:
    """Return the summary as an HTML fragment with no style of its own."""

    def tagged(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    table = tables.ranking(comparison)
    rows = [tagged("th", table.header), *(tagged("td", [c.text for c in r]) for r in table.rows)]
    return (
        tagged("p", [" ".join(verdict(comparison))])
        + f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
        + tagged("p", tables.hybrids(comparison))
        + f"<ul>{tagged('li', warnings(comparison))}</ul>"
    )
