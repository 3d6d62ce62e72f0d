"""Reads cells and numbers as spreadsheets save them, in any locale."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from pathlib import Path

from psoframe.core.errors import InputError, brief, describe
from psoframe.exchange.archives import check_size

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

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


def workbook_sheets(path: Path) -> dict[str, list[Row]]:
    """Return the rows that are not empty, for each sheet of an .xlsx workbook that has any.

    A number keeps all its digits, however it is displayed. A formula gives its saved result.
    """
    import openpyxl

    sheets = {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            check_size(len(members), sum(member.file_size for member in members))
        with (
            warnings.catch_warnings(action="ignore"),  # of styles and extensions that it skips
            closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as workbook,
        ):
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # Some programs state a wrong size.
                rows = (
                    (line, [_clean("" if value is None else str(value)) for value in values])
                    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1)
                )
                sheets[sheet.title] = [row for row in rows if any(row[1])]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file.
        raise InputError(f"it is not a workbook that can be read: {describe(error)}") from None
    return {name: rows for name, rows in sheets.items() if rows}


def text_rows(text: str, delimiter: str, skipped: int = 0) -> Iterator[Row]:
    """Yield the rows of delimited text. `skipped` lines came before `text`."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield skipped + reader.line_num, list(map(_clean, cells))
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}. Check its quotes.") from None


def _clean(cell: str) -> str:
    return _INVISIBLE.sub("", cell).strip()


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
