"""Renders the report's tables as LaTeX that needs no package and compiles with any engine."""

import dataclasses
import itertools
import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence

from psoframe.analysis.comparison import Comparison
from psoframe.analysis.competition import standings
from psoframe.core.errors import InputError, suggest
from psoframe.report import pair_tables, settings_tables, tables
from psoframe.report.block_tables import block_tables
from psoframe.report.competition_tables import score_table, statistics_tables
from psoframe.report.document import Table, TableCell
from psoframe.report.method import method
from psoframe.report.paper_table import paper_tables
from psoframe.report.warnings import warnings
from psoframe.store.folder import MARK

# These limits are judgements of what fits a page of LaTeX's article class.
_TABLES_A_PAGE = 4  # LaTeX stops with an error if too many floats wait to be placed.
_MOST_FLOATS = 16  # The same limit for chosen tables, among which a page break is unwelcome.
_MOST_ROWS = 30  # of two lines each
_MOST_COLUMNS = 8  # of optimizers
_HEADER_WIDTH, _LEAST_HEADING_WIDTH = 76, 9  # in characters: all headings together, and each one
_NAME_WIDTH, _NARROW_NAME_WIDTH = 30, 14  # in characters: usually, and in a crowded table
_TEXT_WIDTH = 80  # in characters: all columns of long text together
_CAPITAL_EXTRA = 0.4  # A capital is about this much wider than a small letter.

# Sets the table in the largest type that keeps it, with its caption, inside the margins.
_FIT = r"""\providecommand{\psoframefit}[1]{\dimen0=\textheight \advance\dimen0 -8\baselineskip
\def\psoframetry##1##2{\ifvoid2 \setbox2\hbox{\fontsize{##1}{##2}\selectfont
\setlength{\tabcolsep}{0.35em}#1}\ifnum##1>5 \ifdim\wd2>\linewidth \setbox4\box2 \fi
\ifdim\dimexpr\ht2+\dp2\relax>\dimen0 \setbox4\box2 \fi\fi\fi}\setbox2\hbox{}\setbox4\box2
\psoframetry{8}{9.5}\psoframetry{7}{8}\psoframetry{6}{6.8}\psoframetry{5}{6}\leavevmode
\ifdefined\resizebox \ifdim\wd2>\linewidth \resizebox{\linewidth}{!}{\box2 }\fi\fi \box2 }"""
_SYMBOLS = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\N{EN DASH}": "--",
    tables.TIMES: r"$\times$",
    "\N{MINUS SIGN}": "$-$",
    "±": r"$\pm$",
    "∞": r"$\infty$",
    "≤": r"$\le$",
    "▲": r"$\uparrow$",
    "▼": r"$\downarrow$",
}
# The accents that pdfLaTeX's default encoding can set.
_ACCENTED = re.compile("[A-Za-z][\u0300-\u0303\u0308\u030a\u0327]")


def to_latex(comparison: Comparison, names: Sequence[str] = ()) -> str:
    """Return LaTeX for use with `\\input`.

    Args:
        names: The parts to give, from `PARTS`. By default they are all that the study has.

    Raises:
        InputError: A name is unknown, or the study has nothing for it.
    """
    for name in names:
        if name not in PARTS:
            raise InputError(f"there is no table {name!r}. {suggest(name, PARTS)}")
    parts, floats = [f"% {MARK}. Use it with \\input; it needs no package.", _FIT], 0
    for name in dict.fromkeys(names or PARTS):
        found = PARTS[name](comparison)
        if names and not found:
            has = ", ".join(other for other, part in PARTS.items() if part(comparison))
            raise InputError(f"this study has nothing for the table {name}. It has: {has}.")
        if isinstance(found, str):
            if found:
                parts.append(found)
            continue
        pieces = [piece for table in found for piece in _split_rows(table)]
        for number, table in enumerate(pieces, start=1):
            floats += 1
            parts.append(_table(table, f"tab:{name}" + (f"-{number}" if number > 1 else "")))
            if not floats % (_MOST_FLOATS if names else _TABLES_A_PAGE):
                parts[-1] += "\n\\clearpage"
    return "\n\n".join(parts) + "\n"


def _warnings(comparison: Comparison) -> str:
    items = "".join(f"\\item {_escape(text)}\n" for text in warnings(comparison))
    return items and f"\\paragraph{{Warnings}}\n\\begin{{itemize}}\n{items}\\end{{itemize}}"


def _ranking(comparison: Comparison) -> list[Table]:
    table = tables.ranking(comparison)
    caption = " ".join([table.caption, *tables.hybrids(comparison)])
    return [dataclasses.replace(table, caption=caption)]


def _with_rows(*found: Table | None) -> list[Table]:
    return [table for table in found if table and table.rows]


PARTS: dict[str, Callable[[Comparison], list[Table] | str]] = {
    "warnings": _warnings,
    "method": lambda c: f"{{\\sloppy {_escape(method(c))}\\par}}",  # Labels are hard to hyphenate.
    "errors": lambda c: [part for table in paper_tables(c) for part in _split_columns(table)],
    "ranking": _ranking,
    "pairs": lambda c: _with_rows(pair_tables.outcomes(c)),
    "across": lambda c: _with_rows(pair_tables.across_problems(c)),
    "score": lambda c: [score_table(c, standing) for standing in standings(c)],
    "statistics": lambda c: [t for one in standings(c) for t in statistics_tables(c, one)],
    "settings": lambda c: _with_rows(settings_tables.settings(c)),
    "tuning": lambda c: _with_rows(settings_tables.tuning(c)),
    "blocks": lambda c: [table for scores in c.scores for table in block_tables(c, scores)],
}
"""What `--table` can name: each gives tables, or text that is already LaTeX."""


def _pdflatex_can_set(char: str) -> bool:
    accented = ord(char) < 0x100 and _ACCENTED.fullmatch(unicodedata.normalize("NFD", char))
    return char.isascii() or char in _SYMBOLS or char == "ß" or bool(accented)


def _escape(text: str) -> str:
    def foreign(found: re.Match[str]) -> str:
        if all(map(_pdflatex_can_set, found[0])):
            return found[0]
        codes = "".join(c if _pdflatex_can_set(c) else f"(U+{ord(c):04X})" for c in found[0])
        # XeLaTeX and LuaLaTeX set any script; pdfLaTeX would stop, so it shows code points.
        return rf"\ifdefined\Umathchar {found[0]}\else {codes}\fi{{}}"

    return re.sub(r"[^\x00-\x7f]+", foreign, "".join(_SYMBOLS.get(char, char) for char in text))


def _split_columns(table: Table) -> list[Table]:
    """Split a table so that its columns fit a page. Each part repeats the first two."""
    step, parts = _MOST_COLUMNS - 1, []
    for first in range(2, max(len(table.header), 3), step):
        kept = [0, 1, *range(first, min(first + step, len(table.header)))]
        rows, footer = ([[row[i] for i in kept] for row in r] for r in (table.rows, table.footer))
        parts.append(Table(table.caption, [table.header[i] for i in kept], rows, footer))
    return parts


def _split_rows(table: Table) -> list[Table]:
    """Split a table so that its rows fit a page. The last part has the footer."""
    step = _MOST_ROWS * (1 if table.footer else 2)
    return [
        Table(
            "Continued." if first else table.caption,
            table.header,
            table.rows[first : first + step],
            table.footer if first + step >= len(table.rows) else [],
        )
        for first in range(0, len(table.rows), step)
    ]


def _wrapped(text: str, width: int) -> list[str]:
    """Wrap text to `width`. A line may end at a space, or after `(`, `,`, `_` or `=`."""
    capitals = sum(map(str.isupper, text))
    width = round(width / (1 + _CAPITAL_EXTRA * capitals / max(len(text), 1)))
    # A tab marks each extra place where a line may end.
    marked = re.sub(r"(?<=\S[(,_=])(?=\S)", "\t", text) if len(text) > width else text
    lines = textwrap.wrap(marked, width, expand_tabs=False, replace_whitespace=False)
    return [line.replace("\t", "") for line in lines]


def _table(table: Table, label: str) -> str:
    columns = len(table.header)
    # A wide table of errors puts each SD on a line below its mean.
    stacked = bool(table.footer) and columns > 4
    heading_width = max(_HEADER_WIDTH // columns + 1, _LEAST_HEADING_WIDTH)
    name_width = _NARROW_NAME_WIDTH if stacked and columns >= _MOST_COLUMNS else _NAME_WIDTH
    # A table of long texts, such as the settings, spans the page and shares it among them.
    longest = [max(len(row[i].text) for row in table.rows) for i in range(columns)]
    long_columns = sum(length > 2 * _NAME_WIDTH for length in longest[1:])
    if long_columns:
        name_width = _TEXT_WIDTH // long_columns

    def lines(cell: TableCell) -> list[str]:
        if cell.value is None and long_columns:  # Keep each `name=value` on one line.
            return [*map(_escape, textwrap.wrap(cell.text, name_width, break_on_hyphens=False))]
        if cell.value is None:
            return [*map(_escape, _wrapped(cell.text, name_width))]
        text = rf"\textbf{{{_escape(cell.text)}}}" if cell.tone == "best" else _escape(cell.text)
        second = _escape(cell.second).replace(" ", r"\," if stacked else " ")
        return [text, second] if stacked and second else [f"{text} {second}".strip()]

    def row(cells: list[list[str]]) -> list[str]:
        return [" & ".join(line) + r" \\" for line in itertools.zip_longest(*cells, fillvalue="")]

    def body(rows: list[list[TableCell]]) -> list[str]:
        text = [line for cells in rows for line in row([*map(lines, cells)])]
        return [*text, r"\hline"] if rows else []

    # A starred table spans both columns of a journal's page.
    wide = "*" if table.footer or columns > 5 or long_columns else ""
    alignment = "".join("r" if numeric else "l" for numeric in table.numeric)
    return "\n".join(
        [
            rf"\begin{{table{wide}}}[{'tp' if wide else 'htbp'}]",
            r"\centering",
            rf"\caption{{{_escape(table.caption)}}}",
            rf"\label{{{label}}}",
            r"\smallskip",
            r"\psoframefit{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\hline",
            *row([[*map(_escape, _wrapped(name, heading_width))] for name in table.header]),
            r"\hline",
            *body(table.rows),
            *body(table.footer),
            r"\end{tabular}}",
            rf"\end{{table{wide}}}",
        ]
    )
