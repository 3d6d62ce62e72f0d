"""Writes runs as a CSV table, with a row for each run."""

import csv
from collections.abc import Iterable
from typing import TextIO

from psoframe.store.record import Record

COLUMNS = (
    *("optimizer", "problem", "dim", "run", "status", "evaluations", "best", "feasible", "error"),
    *("aocc", "seconds", "instance", "budget", "outside", "objective_seconds", "message"),
)


def write_csv(runs: Iterable[Record], file: TextIO) -> None:
    """Write the runs to `file`. Numbers keep every digit, and an unknown value is an empty cell."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    for run in runs:
        row = {column: getattr(run, column) for column in COLUMNS}
        row["message"] = run.cause
        writer.writerow(map(escape_formula, row.values()))


def escape_formula(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value
