"""Reads tables and numbers as spreadsheets save them, in any locale."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal

from psoframe.core.errors import InputError, brief

Row = tuple[int, dict[str, str]]
"""A line's number, and its cells by their column's name in lower case."""

# The search for the header has two limits. Both are judgements, generous for a real table.
_LINES_ABOVE_HEADER = 50
_LONGEST_HEADER = 10_000  # characters

_INVISIBLE = re.compile("[\u200b\ufeff]")
# A space or an apostrophe between thousands, as in 1 250 or 1'250.
_DIGIT_GROUP_SEPARATOR = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(?!\d))")
# A number such as 1,250, whose mark may be decimal or may separate thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# For each decimal mark, the numbers that use it. The other mark may separate thousands.
_NUMBER_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def read_table(text: str, required: Collection[str]) -> tuple[str, list[Row]]:
    """Find the header, and return the delimiter and the rows below the header.

    The header is the first line that names all the `required` columns.
    """
    lines, nearest = text.split("\n", _LINES_ABOVE_HEADER), set[str]()
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for delimiter in ",;\t|":
            header = _cells(line[:_LONGEST_HEADER], delimiter)
            names = [cell.lower() for _, cells in header for cell in cells]
            if set(required) <= set(names):
                rest = "\n".join(lines[index + 1 :])
                return delimiter, list(_rows(rest, delimiter, names, index + 1))
            nearest = max(nearest, set(required) & set(names), key=len)
    lacking = ", ".join(name for name in required if name not in nearest)
    hint = f" The nearest lacks {lacking}." if nearest else ""
    raise InputError(
        f"none of its first {_LINES_ABOVE_HEADER} lines is a header with the columns "
        f"{', '.join(required)}.{hint}"
    )


def _cells(text: str, delimiter: str, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and cleaned cells. `skipped` lines came before `text`."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield skipped + reader.line_num, [_INVISIBLE.sub("", cell).strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}. Check its quotes.") from None


def _rows(text: str, delimiter: str, names: list[str], header_line: int) -> Iterator[Row]:
    """Yield the rows of data, passing over empty rows and repeats of the header."""
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"line {header_line}: there are two columns called {twice[0]}. Keep one.")
    for line, cells in _cells(text, delimiter, header_line):
        if not any(cells) or [cell.lower() for cell in cells] == names:
            continue
        named = max(i for i, name in enumerate(names, start=1) if name)
        if any(cells[named:]):
            raise InputError(
                f"line {line} has more cells than the header has names. A spec or a number with "
                f"{delimiter!r} in it needs quotes, and every column a name."
            )
        padded = cells + [""] * len(names)
        yield line, dict(zip(names, padded, strict=False))


class Numbers:
    """Reads the numbers of one table, whose decimal mark may be a point or a comma.

    The mark is inferred from the cells that can be read in only one way, such as `0,5`.

    Args:
        delimiter: The table's delimiter.
        cells: The cells to infer the mark from, each with the number of its line.
    """

    def __init__(self, delimiter: str, cells: Iterable[tuple[int, str]]) -> None:
        seen: dict[str, int] = {}
        for line, cell in cells:
            fitting = [mark for mark in ".," if _NUMBER_WITH_MARK[mark].fullmatch(_normalise(cell))]
            if len(fitting) == 1:
                seen.setdefault(fitting[0], line)
        if len(seen) > 1:
            raise InputError(
                f"line {seen['.']} has a decimal point and line {seen[',']} a decimal comma. "
                "Use one throughout."
            )
        # Semicolons come from locales with a decimal comma, where 1.250 may be 1250.
        self._mark = next(iter(seen), None if delimiter == ";" else ".")

    def read(self, column: str, cell: str, whole: bool = False) -> float | None:
        """Return the number in a cell: None if it is empty, and `inf` if it is not finite.

        `column` is for error messages. `whole` says that the column holds counts, so `1,250` is
        1250 in a table with decimal points. Raises `InputError` if the cell is ambiguous or not a
        number.
        """
        text = self._plain(column, cell, whole)
        return float(text) if text else None

    def as_written(self, column: str, cell: str) -> Decimal | None:
        """Return a cell's number with all the digits that it shows.

        Return None if it cannot have been rounded: it is empty, not finite, or a zero such as
        `0.00E+00`, whose notation could have shown any small number.
        """
        text = self._plain(column, cell, whole=False)
        if not text or not math.isfinite(value := float(text)) or (value == 0 and "e" in text):
            return None
        return Decimal(text)

    def _plain(self, column: str, cell: str, whole: bool) -> str:
        """Return a cell's number as Python spells it, or "" if the cell is empty."""
        if not (text := _normalise(cell)):
            return ""
        if text.lstrip("+-") in ("nan", "inf", "infinity"):
            return "inf"
        mark = self._mark or "."
        if _AMBIGUOUS.fullmatch(text) and (self._mark is None or (mark not in text and not whole)):
            raise InputError(
                f"{column} is {cell}, which may be {text.replace(',', '.')} or "
                f"{re.sub('[.,]', '', text)}. Write it with no thousands separator, or with "
                "more decimals."
            )
        if not _NUMBER_WITH_MARK[mark].fullmatch(text):
            raise InputError(f"{column} must be a number, not {brief(cell)}.")
        thousands = "," if mark == "." else "."
        return text.replace(thousands, "").replace(",", ".")


def _normalise(cell: str) -> str:
    """Return the cell in lower case, with an ASCII minus and no spaces between thousands."""
    return (
        _DIGIT_GROUP_SEPARATOR.sub("", cell.removeprefix("'"))
        .replace("\N{MINUS SIGN}", "-")
        .lower()
    )
