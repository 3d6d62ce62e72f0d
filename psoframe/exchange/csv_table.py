"""Writes runs as a CSV table, with a row for each run or for each point of their fronts."""

import csv
from collections.abc import Iterable
from typing import TextIO

from psoframe.core.errors import InputError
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


def write_fronts(runs: Iterable[Record], file: TextIO) -> None:
    """Write a row for each point of each run's front: its values f1, f2, ..., and x1, x2, ....

    Raises:
        InputError: No run has a front.
    """
    found = [(run, run.front, run.x) for run in runs if run.front is not None and run.x is not None]
    if not found:
        raise InputError("no run has a front. Only problems with several objectives have them.")
    objectives, dim = max(run.objectives for run, *_ in found), max(run.dim for run, *_ in found)
    writer, keys = csv.writer(file, lineterminator="\n"), (*COLUMNS[:4], "instance")
    numbered = [f"{c}{i + 1}" for c, count in (("f", objectives), ("x", dim)) for i in range(count)]
    writer.writerow([*keys, *numbered])
    for run, front, x in found:
        labels = [escape_formula(getattr(run, key)) for key in keys]
        no_values, no_variables = [""] * (objectives - run.objectives), [""] * (dim - run.dim)
        for values, point in zip(front.tolist(), x.tolist(), strict=True):
            writer.writerow([*labels, *values, *no_values, *point, *no_variables])


def escape_formula(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value
