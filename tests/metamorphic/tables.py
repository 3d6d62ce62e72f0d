"""Reads the tables of a report as their reader sees them, from Markdown, HTML or LaTeX."""

import html
import re
from typing import NamedTuple

NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e-?\d+)?")
LATEX_SYMBOLS = {
    "$-$": "\N{MINUS SIGN}",
    r"$\pm$": "±",
    r"$\infty$": "∞",
    r"$\le$": "≤",
    r"$\uparrow$": "▲",
    r"$\downarrow$": "▼",
    "--": "\N{EN DASH}",
    r"\,": " ",
}


class Cell(NamedTuple):
    text: str
    bold: bool

    @property
    def numbers(self):
        return [float(found.replace(",", "")) for found in NUMBER.findall(self.text)]

    @property
    def sign(self):
        """The sign that ends a cell in the table of errors: "+", "=", "-" or none."""
        last = self.text.removesuffix(")")[-1:].replace("\N{MINUS SIGN}", "-")
        return last if last in "+=-" else ""


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[Cell]]

    def row(self, name):
        """The cells of the row that begins with `name`, by the heading of their column."""
        [found] = [row for row in self.rows if row[0].text == name]
        return dict(zip(self.header[1:], found[1:], strict=True))


def table_of_errors(tables, problem):
    """The table that has a row for each problem, one of which is `problem`."""
    [found] = [table for table in tables if any(row[0].text == problem for row in table.rows)]
    return found


def from_markdown(text):
    def cell(source):
        return Cell(re.sub(r"\*\*|\\", "", source).strip(), "**" in source)

    tables = []
    for lines, caption in re.findall(r"((?:^\|.*\n)+)\n(.*)", text, re.MULTILINE):
        rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines.splitlines()]
        header, _rule, *body = [[cell(source) for source in row] for row in rows]
        tables.append(Table(caption, [heading.text for heading in header], body))
    return tables


def from_html(text):
    def cells(row):
        return [
            Cell(html.unescape(re.sub("<[^>]*>", "", content)).strip(), "best" in attributes)
            for attributes, content in re.findall(r"<t[dh]\b([^>]*)>(.*?)</t[dh]>", row, re.DOTALL)
        ]

    tables = []
    for table, caption in re.findall("<table>(.*?)<figcaption>(.*?)</figcaption>", text, re.DOTALL):
        header, *body = map(cells, re.findall("<tr>(.*?)</tr>", table, re.DOTALL))
        tables.append(Table(caption, [heading.text for heading in header], body))
    return tables


def from_latex(text):
    def joined(lines):
        """One row of cells, from the lines over which they are set."""
        columns = zip(*(line.removesuffix(r" \\").split(" & ") for line in lines), strict=True)
        return [_latex_cell(" ".join(parts)) for parts in columns]

    tables = []
    pattern = r"\\caption\{([^\n]*)\}\n.*?\\hline\n(.*?)\\hline\n(.*?)\\end\{tabular\}"
    for caption, header, body in re.findall(pattern, text, re.DOTALL):
        # A line that begins with an empty cell continues the row above it.
        rows = re.split(r"\n(?! &)", body.replace("\\hline\n", "").strip())
        headings = [heading.text for heading in joined(header.splitlines())]
        tables.append(Table(caption, headings, [joined(row.splitlines()) for row in rows]))
    return tables


def _latex_cell(source):
    text = source.replace(r"\textbf", "")
    for command, symbol in LATEX_SYMBOLS.items():
        text = text.replace(command, symbol)
    return Cell(" ".join(re.sub(r"[\\{}]", "", text).split()), r"\textbf" in source)
