"""What the formats of IOHprofiler and COCO share: a row for each improvement of a run."""

import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

import numpy as np

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, within
from psoframe.core.sense import to_loss
from psoframe.core.task import Array
from psoframe.core.text_file import read_text_file
from psoframe.store.design import Block
from psoframe.store.record import Record

Cells = list[tuple[Block, list[Record]]]
"""The blocks of one function, each with one optimizer's runs on it."""

_NO_VALUE = 1e300
"""Stands for "no value yet". Both formats need a finite number for the first evaluation."""

_LONGEST_SLUG = 40  # characters; a judgement that keeps paths short


def slug(label: str) -> str:
    """Return a form of the label that is safe in a file's name."""
    return re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")[:_LONGEST_SLUG] or "optimizer"


def improvements(block: Block, run: Record) -> list[tuple[int, float]]:
    """Return rows of an evaluation and the best error by then (the loss, with no optimum).

    The first and the last evaluation always have a row. A failed run spends its budget and reaches
    nothing, because leaving it out would flatter the optimizer.
    """
    if run.status == "failed":
        return sorted({1: _NO_VALUE, run.budget: _NO_VALUE}.items())
    offset = to_loss(run.optimum or 0.0, block.maximize)
    errors = (run.trace["loss"] - offset).clip(0 if block.optimum_known else -_NO_VALUE, _NO_VALUE)
    rows = {1: _NO_VALUE}
    rows.update(zip(run.trace["evaluation"].tolist(), errors.tolist(), strict=True))
    rows[max(run.evaluations, 1)] = min(rows.values())
    return list(rows.items())


def read_rows(path: Path, starts_run: str, column: Callable[[str], int]) -> list[Array]:
    """Return an array for each run of a data file, with rows of evaluations and a result.

    Args:
        starts_run: The text with which the line before each run begins.
        column: Takes that line, and returns the index of the column with the results.
    """
    runs: list[list[tuple[float, float]]] = []
    with within(str(path)):
        lines = read_text_file(path, limits.IMPORTED_BYTES).split("\n")
        for number, line in enumerate(lines, start=1):
            if line.startswith(starts_run):
                runs.append([])
                index = column(line)
            elif cells := line.split():
                try:
                    runs[-1].append((float(cells[0]), float(cells[index])))
                except (IndexError, ValueError):
                    if number < len(lines):  # A killed run may leave its last line half written.
                        raise InputError(
                            f"line {number} is not a row of data: {brief(line)}."
                        ) from None
    return [np.reshape(rows, (-1, 2)) for rows in runs]


def with_values(rows: Array) -> Array:
    """Return the rows of evaluations and losses, less those that stand for "no value yet"."""
    return rows[rows[:, 1] < _NO_VALUE / 10]


def data_file(index: Path, name: str) -> Path:
    """Return the path of a data file that an index names. It must be in or below its folder."""
    inner = PureWindowsPath(name)
    if inner.anchor or ".." in inner.parts:
        raise InputError(f"its data file {brief(name)} lies outside its folder. Move it there.")
    return index.parent.joinpath(*inner.parts)
