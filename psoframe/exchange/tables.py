"""Reads runs from the tables in CSV files and workbooks. docs/imports.md describes the layouts."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, listing, within
from psoframe.core.text_file import read_text_file
from psoframe.exchange.csv_table import escape_formula
from psoframe.exchange.layout import RESULTS, Layout, lacking, layout_of
from psoframe.exchange.spreadsheet import Numbers, Row, text_rows, workbook_sheets
from psoframe.store.record import ImportedRun

# The search for the header has two limits. Both are judgements, generous for a real table.
_LINES_ABOVE_HEADER = 50
_LONGEST_HEADER = 100_000  # characters
# The columns that hold whole numbers, each with its largest value.
_COUNTS = {
    "dim": limits.DIM,
    "run": limits.RUNS,
    "instance": limits.INSTANCE,
    "budget": limits.BUDGET,
}
_YES, _NO = dict.fromkeys(("true", "1", "yes"), True), dict.fromkeys(("false", "0", "no"), False)
# What each word in these columns means.
_WORDS: dict[str, dict[str, Any]] = {
    "status": {"": False, "ok": False, "failed": True},
    "feasible": {"": True} | _YES | _NO,
    "maximize": {"": False} | _YES | _NO,
    "measure": {"": "value_or_error", "error": "error", "value": "best"},
}
_MERGED = ("optimizer", "problem", "dim", "measure")  # the columns whose cells may span rows
_DIMENSION = re.compile(r"d(?:im)? ?=? ?(\d+)|(\d+) ?-?d", re.IGNORECASE)  # as in D10 or 10-D
_DIMENSION_IN_TITLE = re.compile(rf"(?<![a-z\d])(?:{_DIMENSION.pattern})(?![a-z\d])", re.IGNORECASE)


class NoTable(InputError):
    """A file or a sheet has no header of a table of runs."""


def read_csv(path: Path, source: str) -> Iterator[ImportedRun | str]:
    """Yield the runs of a text file whose cells are separated by commas, tabs or the like."""
    with within(str(path)):
        lines = read_text_file(path, limits.IMPORTED_BYTES).split("\n", _LINES_ABOVE_HEADER)
    candidates = (
        (row, delimiter)
        for index, line in enumerate(lines[:_LINES_ABOVE_HEADER])
        for delimiter in ",;\t|"
        for row in text_rows(line[:_LONGEST_HEADER], delimiter, index)
    )

    def rows_below(line: int, delimiter: str) -> Iterator[Row]:
        return text_rows("\n".join(lines[line:]), delimiter, line)

    yield from _read_table(candidates, rows_below, source, str(path), [path.stem])


def read_workbook(path: Path, source: str) -> Iterator[ImportedRun | str]:
    """Yield the runs of each sheet that has a table, and a warning that names the other sheets."""
    with within(str(path)):
        sheets = workbook_sheets(path)
    faults = {}
    for name, rows in sheets.items():
        candidates = ((row, ",") for row in rows[:_LINES_ABOVE_HEADER])

        def rows_below(line: int, delimiter: str, rows: list[Row] = rows) -> Iterator[Row]:
            return (row for row in rows if row[0] > line)

        try:
            # A lone sheet's name is rarely more than "Sheet1".
            titles = [name, path.stem] if len(sheets) > 1 else [path.stem, name]
            yield from _read_table(candidates, rows_below, source, f"{path}, sheet {name}", titles)
        except NoTable as fault:
            faults[name] = fault
    if len(faults) == len(sheets):
        raise next(iter(faults.values()), NoTable(f"{path}: its sheets are empty."))
    if faults:
        yield f"These sheets of {path.name} have no table of runs: {listing(list(faults), 5)}."


def _read_table(
    candidates: Iterator[tuple[Row, str]],
    rows_below: Callable[[int, str], Iterator[Row]],
    source: str,
    place: str,
    titles: list[str],
) -> Iterator[ImportedRun | str]:
    """Yield the runs of one table.

    Args:
        candidates: The rows that may be the header, each with the delimiter that it was split at.
        rows_below: Takes the header's line and delimiter, and returns the rows below it.
        titles: The names of the sheet and the file, which stand in for missing columns.
    """
    (line, header), delimiter, layout = _find_header(candidates, place)
    with within(place):
        rows = list(_data_rows(rows_below(line, delimiter), header, delimiter))
        if not rows:
            raise InputError("it has no runs under its header.")
        columns = layout.results or [layout.fields[k] for k in RESULTS if k in layout.fields]
        cells = ((line, row[i]) for line, row in rows for i in columns if i < len(row))
        numbers = Numbers(delimiter, cells)
    defaults = _from_titles(titles)
    if "optimizer" not in layout.fields and "run" in layout.fields:
        yield from _how_columns_were_read(header, layout, rows, defaults, source)
    above: dict[str, str] = {}
    for line, row in rows:
        named = {field: row[i] if i < len(row) else "" for field, i in layout.fields.items()}
        if layout.results:  # A merged cell gives its text to its first row alone.
            above = {k: named[k] or above.get(k, "") for k in named.keys() & {*_MERGED}}
        with within(at := f"{place}, line {line}"):
            for cells_of_run in _runs_of_row(defaults | named | above, row, layout):
                fields = _read_run(cells_of_run, numbers)
                yield ImportedRun(
                    source=source, place=at, batch=place, exported=layout.is_exported, **fields
                )


def _from_titles(titles: list[str]) -> dict[str, str]:
    """Return the optimizer and the dimension that names such as `GWO_20D` give. The first wins."""
    found: dict[str, str] = {}
    for title in titles:
        if dim := _DIMENSION_IN_TITLE.search(title):
            found.setdefault("dim", dim[0])
        if rest := _DIMENSION_IN_TITLE.sub("", title).strip(" _-,()"):
            found.setdefault("optimizer", rest)
    return found


def _how_columns_were_read(
    header: list[str], layout: Layout, rows: list[Row], defaults: dict[str, str], source: str
) -> Iterator[str]:
    """Yield a warning for a table without a column optimizer, whose headings may mislead."""
    filled = {i for _, row in rows for i, cell in enumerate(row) if cell and i in layout.results}
    places = ("problem", "dim", "run", "measure", *RESULTS)
    used = filled | {layout.fields[name] for name in places if name in layout.fields}
    others = [name for i, name in enumerate(header) if name and i not in used]
    if layout.results:
        text = (
            f"each of these columns as an optimizer: {', '.join(header[i] for i in sorted(filled))}"
        )
    else:
        text = f"as the runs of {defaults.get('optimizer')}, since it has no column optimizer"
    rest = f" These columns are not read as optimizers: {', '.join(others)}." if others else ""
    yield f"A table in {source} is read {'with ' * bool(layout.results)}{text}.{rest}"


def _find_header(candidates: Iterator[tuple[Row, str]], place: str) -> tuple[Row, str, Layout]:
    hint = ""
    with within(place):
        for (line, cells), delimiter in candidates:
            with within(f"line {line}"):
                if layout := layout_of(cells):
                    return (line, cells), delimiter, layout
            if not hint and (missing := lacking(cells)):
                hint = f" The line most like a header has no column {' or '.join(missing)}."
    raise NoTable(
        f"{place}: none of its first {_LINES_ABOVE_HEADER} lines is a header with a column "
        f"problem, and either a column run or a column for each run.{hint}"
    )


def _data_rows(rows: Iterator[Row], header: list[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows of data, passing over empty rows and repeats of the header."""
    names = [name.casefold() for name in header]
    width = max(i for i, name in enumerate(names, start=1) if name)
    for line, cells in rows:
        if not any(cells) or [cell.casefold() for cell in cells] == names:
            continue
        if any(cells[width:]):
            raise InputError(
                f"line {line} has more cells than the header has names. A spec or a number with "
                f"{delimiter!r} in it needs quotes, and every column a name."
            )
        yield line, cells


def _runs_of_row(named: dict[str, str], row: list[str], layout: Layout) -> Iterator[dict[str, str]]:
    """Yield the cells of each run in a row, by their fields."""
    if not layout.results:
        # A column measure says what a single column of results holds, whatever its heading.
        given = [name for name in RESULTS if name in named]
        is_stated = named.get("measure", "").lower() in ("error", "value")
        if given == ["result"] or (len(given) == 1 and is_stated):
            named[_meaning("measure", named)] = named.pop(given[0])
        yield named
        return
    # An empty cell is a run that was not made, as one optimizer may have fewer runs than another.
    for index, cell in enumerate(row):
        if cell and index in layout.results:
            yield named | layout.results[index] | {_meaning("measure", named): cell}


def _meaning(column: str, cells: dict[str, str]) -> Any:
    if (word := cells.get(column, "").lower()) not in _WORDS[column]:
        words = ", ".join(filter(None, _WORDS[column]))
        raise InputError(f"{column} must be one of {words}, not {brief(cells[column])}.")
    return _WORDS[column][word]


def _read_run(cells: dict[str, str], numbers: Numbers) -> dict[str, Any]:
    """Check the cells of one run, and return them as the fields of an `ImportedRun`."""
    if "optimizer" not in cells:
        raise InputError("the table needs a column optimizer. Add one.")
    if empty := [k for k in ("optimizer", "problem", "dim", "run") if cells.get(k) == ""]:
        raise InputError(f"{empty[0]} is empty. Fill it in on every row.")
    fields: dict[str, Any] = {"dim": None}
    for name in ("optimizer", "problem"):
        text = " ".join(cells[name].split())
        # Remove the apostrophe that the export puts before a formula.
        fields[name] = text[1:] if escape_formula(text[1:]) == text else text
    if found := _DIMENSION.fullmatch(cells.get("dim", "")):
        cells = cells | {"dim": found[1] or found[2]}
    for name, most in _COUNTS.items():
        if (count := numbers.read(name, cells.get(name, ""), whole=True)) is not None:
            # Runs may be numbered from 0.
            fields[name] = limits.whole_number(name, count, most, least=int(name != "run"))
    spent = numbers.read("evaluations", cells.get("evaluations", ""), whole=True)
    if spent and spent > fields.get("budget", 0):
        fields["budget"] = limits.whole_number("evaluations", spent, limits.BUDGET)
    fields["failed"] = _meaning("status", cells)
    fields |= {name: _meaning(name, cells) for name in ("feasible", "maximize")}
    # The last of these that is given is the one that is used.
    for name in ("value_or_error", "best", "error"):
        called = f"the result of {fields['optimizer']}" if name == "value_or_error" else name
        if cell := cells.get(name):
            fields |= {
                name: numbers.read(called, cell),
                "written": numbers.as_written(called, cell),
            }
    if "written" not in fields and fields["feasible"] and not fields["failed"]:
        raise InputError(
            "the run has no value. Fill it in; for a crash, write failed in a column status."
        )
    return fields
