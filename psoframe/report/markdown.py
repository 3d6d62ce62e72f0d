"""Renders the report as GitHub's flavour of Markdown."""

import re

from psoframe.report.document import Picture, Section, Table, TableCell, Text
from psoframe.store.folder import MARK


def to_markdown(report: Section) -> str:
    """Return the text of report.md."""
    return f"<!-- {MARK} -->\n{_section(report, 1)}\n"


def _escape(text: str) -> str:
    # An underscore inside a word is not markup, so `random_search` stays readable.
    text = re.sub(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])", lambda found: "\\" + found[0], text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _line(text: str) -> str:
    """Escape text that starts a line, where `- ` or `1. ` would begin a list."""
    text = re.sub(r"^([-+] )", r"\\\1", _escape(text))
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", text)


def _section(section: Section, level: int) -> str:
    parts = [f"{'#' * level} {_escape(section.title)}"]
    for item in section.items:
        if isinstance(item, Section):
            parts.append(_section(item, level + 1))
        elif isinstance(item, Table):
            parts.append(_table(item))
        elif isinstance(item, Text):
            parts.append(_text(item))
        elif item.only != "html":
            parts.append(_picture(item))
    return "\n\n".join(parts)


def _text(item: Text) -> str:
    if item.kind == "code":
        # The fence must be longer than any run of backticks in the code.
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", item.text))])
        return f"{fence}\n{item.text.rstrip()}\n{fence}"
    first, *rest = lines = [_line(line) for line in item.text.split("\n")]
    if item.kind == "warnings":
        return "\n".join(["**Warnings**", "", *(f"- {line}" for line in lines)])
    return " ".join([f"**{first}**", *rest] if item.kind == "verdict" else lines)


def _picture(picture: Picture) -> str:
    caption = _line(picture.caption)
    return f"![{caption}]({next(iter(picture.files))})\n\n{caption}"


def _table(table: Table) -> str:
    def cell(cell: TableCell) -> str:
        text = f"**{_escape(cell.text)}**" if cell.tone == "best" else _escape(cell.text)
        return f"{text} {_escape(cell.second)}".rstrip()

    rule = ["--:" if numeric else "---" for numeric in table.numeric]
    rows = [list(map(_escape, table.header)), rule]
    rows += [list(map(cell, row)) for row in table.rows + table.footer]
    return "\n".join([*(f"| {' | '.join(row)} |" for row in rows), "", _line(table.caption)])
