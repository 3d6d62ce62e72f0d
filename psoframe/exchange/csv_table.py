"""Writes and reads runs as a CSV table, with a row for each run."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, within
from psoframe.core.text_file import read_text_file
from psoframe.exchange.spreadsheet import Numbers, read_table
from psoframe.store.record import ImportedRun, Record

COLUMNS = (
    *("optimizer", "problem", "dim", "run", "status", "evaluations", "best", "feasible", "error"),
    *("aocc", "seconds", "instance", "budget", "outside", "objective_seconds", "message"),
)
_REQUIRED = ("optimizer", "problem", "dim", "run")
# The columns that hold whole numbers, each with its largest value.
_COUNTS = {
    "dim": limits.DIM,
    "run": limits.RUNS,
    "instance": limits.INSTANCE,
    "budget": limits.BUDGET,
}
# What each word in these columns means: whether the run failed, and whether it is feasible.
_WORDS = {
    "status": {"": False, "ok": False, "failed": True},
    "feasible": dict.fromkeys(("", "true", "1", "yes"), True)
    | dict.fromkeys(("false", "0", "no"), False),
}


def write_csv(runs: Iterable[Record], file: TextIO) -> None:
    """Write the runs to `file`. Numbers keep every digit, and an unknown value is an empty cell."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    for run in runs:
        row = {column: getattr(run, column) for column in COLUMNS}
        row["message"] = run.cause
        writer.writerow(map(_escape_formula, row.values()))


def _escape_formula(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value


def read_csv(path: Path) -> Iterator[ImportedRun]:
    """Yield the runs of a CSV file, whose columns docs/imports.md describes."""
    with within(str(path)):
        delimiter, rows = read_table(read_text_file(path, limits.IMPORTED_BYTES), _REQUIRED)
        if not rows:
            raise InputError("it has no runs under its header.")
        if not rows[0][1].keys() & {"best", "error"}:
            raise InputError("it needs a column best, or a column error. Rename one.")
        values = ((line, row.get(name, "")) for line, row in rows for name in ("best", "error"))
        numbers = Numbers(delimiter, values)
    for line, row in rows:
        with within(place := f"{path}, line {line}"):
            yield ImportedRun(source=path.name, place=place, **_read_row(row, numbers))


def _read_row(row: dict[str, str], numbers: Numbers) -> dict[str, Any]:
    """Check one row, and return it as the fields of an `ImportedRun`."""
    if empty := [name for name in _REQUIRED if not row[name]]:
        raise InputError(f"{empty[0]} is empty. Fill it in on every row.")
    fields: dict[str, Any] = {}
    for name in ("optimizer", "problem"):
        text = " ".join(row[name].split())
        # Remove the apostrophe that the export puts before a formula.
        fields[name] = text[1:] if _escape_formula(text[1:]) == text else text
    for name, most in _COUNTS.items():
        if (count := numbers.read(name, row.get(name, ""), whole=True)) is not None:
            # Runs may be numbered from 0.
            fields[name] = limits.whole_number(name, count, most, least=int(name != "run"))
    spent = numbers.read("evaluations", row.get("evaluations", ""), whole=True)
    if spent and spent > fields.get("budget", 0):
        fields["budget"] = limits.whole_number("evaluations", spent, limits.BUDGET)
    for field, name in (("failed", "status"), ("feasible", "feasible")):
        if (word := row.get(name, "").lower()) not in _WORDS[name]:
            words = ", ".join(filter(None, _WORDS[name]))
            raise InputError(f"{name} must be one of {words}, not {brief(row[name])}.")
        fields[field] = _WORDS[name][word]
    fields |= {name: numbers.read(name, row.get(name, "")) for name in ("best", "error")}
    final = "best" if fields["error"] is None else "error"
    fields["written"] = numbers.as_written(final, row.get(final, ""))
    if fields["best"] is fields["error"] is None and fields["feasible"] and not fields["failed"]:
        raise InputError(
            "the run has no value. Fill it in; for a crash, write failed in a column status."
        )
    return fields
