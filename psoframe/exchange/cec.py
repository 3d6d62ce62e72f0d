"""Reads and writes the result files of the CEC competitions, NAME_FUNCTION_DIM.txt.

A file has a column for each run, and a row with the errors at each checkpoint. A file of 2022 has
one more row, with the evaluations that each run used.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from psoframe.core import limits
from psoframe.core.competitions import CEC2017, COMPETITIONS, SOLVED, Competition, competition_of
from psoframe.core.errors import InputError, listing, within
from psoframe.core.task import Array
from psoframe.core.text_file import read_text_file
from psoframe.core.trace import best_so_far, checkpoints, time_to_reach
from psoframe.exchange.spreadsheet import Numbers
from psoframe.store.database import Stored
from psoframe.store.folder import MARK
from psoframe.store.record import ImportedRun, Record

_NAME = re.compile(r"(.+)_F?(\d{1,2})_D?(\d{1,3})D?\.txt", re.IGNORECASE)
# The files do not state their budget, so our export states it in its README.
_BUDGET_LINE = "{} F{} in {}-D has a budget of "
_BUDGET_SLACK = 0.01  # a share of the budget; more than a last generation of any usual size
_ROUNDING = 1e-6  # An error may rise by this share between two checkpoints.
_LONGEST_NAME = 60  # characters; a judgement that keeps paths short


def is_result_file(path: Path) -> bool:
    """Whether a file has the competitions' kind of name, and no words as a table's header has."""
    if not _NAME.fullmatch(path.name):
        return False
    with within(str(path)):
        return not re.search(r"[a-zA-Z]{4}", read_text_file(path, limits.IMPORTED_BYTES))


def read_results(path: Path, source: str) -> Iterator[ImportedRun | str]:
    """Yield the runs of one file. Its number of rows tells the year."""
    found = _NAME.fullmatch(path.name)
    assert found is not None
    name, number, dim = found[1], int(found[2]), int(found[3])
    with within(str(path)):
        competition, matrix, cells, numbers = _read_matrix(path)
        if competition is CEC2017 and number == 2:
            _check_numbering(path, found)
        budget = _budget(path, competition, number, dim, matrix)
    if budget != competition.budgets[dim]:
        yield f"{source} has files with a budget of {budget:,}, which is not the competition's."
    marks = competition.checkpoints(dim, budget)
    for index, column in enumerate(matrix.T):
        errors = column[: len(marks)]
        if errors[-1] < -SOLVED:
            raise InputError(f"{path}, column {index + 1}: an error cannot be negative.")
        rows = np.column_stack([marks, np.where(errors <= SOLVED, 0.0, errors)])
        written: Decimal | None = numbers.as_written("each cell", cells[len(marks) - 1][index])
        if errors[-1] <= SOLVED:
            written = None
            if competition.counts_evaluations:
                rows = np.vstack([rows[rows[:, 1] > 0], (column[-1], 0.0)])
        yield ImportedRun(
            source=source,
            place=f"{path}, column {index + 1}",
            optimizer=name,
            problem=f"{competition.title} F{number}",
            dim=dim,
            run=index + 1,
            budget=budget,
            written=written,
            errors=rows[rows[:, 0] > 0],
            checkpoints=tuple(marks),
        )


def _read_matrix(path: Path) -> tuple[Competition, Array, list[list[str]], Numbers]:
    """Return a file's competition, its numbers and cells by checkpoint, and the cells' reader."""
    text = read_text_file(path, limits.IMPORTED_BYTES).replace('"', "")
    # A comma is a decimal mark if something else separates the cells, as in "1,5 2,5".
    has_decimal_commas = re.search(r"\d,\d[^\s,;]*(?:[ \t]+|[ \t]*;[ \t]*)[-+\d]", text)
    separators = r"[^\s;]+" if has_decimal_commas else r"[^\s;,]+"
    lines = [(n, re.findall(separators, line)) for n, line in enumerate(text.split("\n"), start=1)]
    lines = [(n, cells) for n, cells in lines if cells]
    for n, cells in lines:
        if len(cells) != len(lines[0][1]):
            raise InputError(
                f"line {n} has {len(cells)} numbers, and line {lines[0][0]} has "
                f"{len(lines[0][1])}. Every line must have one for each run."
            )
    numbers = Numbers(",", ((n, cell) for n, cells in lines for cell in cells))
    rows = [cells for _, cells in lines]
    values, fault = (
        np.array([[numbers.read("each cell", c) for c in row] for row in rows], float),
        "",
    )
    transposed = list(map(list, zip(*rows, strict=True)))  # Some files have a row for each run.
    for matrix, cells in ((values, rows), (values.T, transposed)):
        for competition in (c for c in COMPETITIONS.values() if len(cells) == c.rows):
            errors = matrix[: competition.rows - competition.counts_evaluations].clip(min=SOLVED)
            if not (rises := errors[1:] > errors[:-1] * (1 + _ROUNDING)).any():
                return competition, matrix, cells, numbers
            checkpoint, run = np.argwhere(rises)[0] + 1
            fault = fault or f"the error of run {run} rises after checkpoint {checkpoint}."
    if fault:
        raise InputError(f"{fault} The file must hold the best errors so far, and no other column.")
    known = " or ".join(f"{c.rows} for {c.title}" for c in COMPETITIONS.values())
    raise InputError(f"it has {len(rows)} rows, and a competition's file has {known}.")


def _check_numbering(path: Path, name: re.Match[str]) -> None:
    """Refuse files of 2017 that renumber F3 to F30 as F2 to F29."""

    def exists(number: int) -> bool:
        digits = str(number).zfill(len(name[2]))
        return path.with_name(
            path.name[: name.start(2)] + digits + path.name[name.end(2) :]
        ).exists()

    if exists(29) and not exists(30):
        raise InputError(
            "these files are numbered 1 to 29, but psoframe follows the organisers' code, which "
            "has F1 and F3 to F30. Add 1 to each function's number from 2 on."
        )


def _budget(path: Path, competition: Competition, number: int, dim: int, matrix: Array) -> int:
    """Return the budget that a file's checkpoints refer to."""
    if dim not in competition.budgets:
        dims = ", ".join(f"{known}-D" for known in competition.budgets)
        raise InputError(f"the file's name says {dim}-D, but {competition.title} has {dims}.")
    budget = competition.budgets[dim]
    if (readme := path.with_name("README.txt")).is_file():
        line = re.escape(_BUDGET_LINE.format(competition.title, number, dim))
        if stated := re.search(rf"{line}(\d+)", readme.read_text(errors="replace")):
            budget = int(stated[1])
    if competition.counts_evaluations:
        used, unsolved = matrix[-1], matrix[-2] > SOLVED
        if not (np.isfinite(used) & (used >= 1) & (used % 1 == 0)).all():
            raise InputError("its last row must hold the evaluations that each run used.")
        # A run that is not solved has used the whole budget, give or take a last generation.
        # So if several such runs agree on another number, that was the budget.
        ends = used[unsolved]
        agree = len(ends) > 1 and ends.max() <= ends.min() * (1 + _BUDGET_SLACK)
        if agree and abs(ends.min() - budget) > _BUDGET_SLACK * budget:
            budget = int(ends.min())
        used.clip(max=budget, out=used)
    return budget


def cec_files(stored: Stored) -> tuple[dict[str, str], list[str]]:
    """Return the text of each file by its name, and a note on each thing that was left out."""
    files, readme = {}, [f"{MARK}. The next export replaces its files."]
    lacking: dict[str, list[str]] = {}
    notes, labels = [], stored.design.labels
    names = [
        re.sub(r"[^\w+.=-]+", "_", label).strip("._")[:_LONGEST_NAME] or "optimizer"
        for label in labels
    ]
    folded = [name.casefold() for name in names]
    names = [n if folded.count(n.casefold()) == 1 else f"{n}-{i}" for i, n in enumerate(names, 1)]
    found = [competition_of(block.spec) for block in stored.design.blocks]
    has_both_years = len({one[0].name for one in found if one}) > 1
    taken = set()
    for block, cells, one in zip(stored.design.blocks, stored.cells, found, strict=True):
        if one is None or (key := (one[0].name, one[1], block.dim)) in taken:
            cause = "its function is already written" if one else "it is not of CEC2017 or CEC2022"
            notes.append(f"Left out, as {cause}: {block.name}")
            continue
        taken.add(key)
        (competition, number), folder = one, f"{one[0].name}/" if has_both_years else ""
        readme.append(
            _BUDGET_LINE.format(competition.title, number, block.dim)
            + f"{block.budget} evaluations."
        )
        marks = np.array(competition.checkpoints(block.dim, block.budget))
        for label, name, runs in zip(labels, names, cells, strict=True):
            columns = [_column(run, competition, marks) for run in runs]
            if runs and all(column is not None for column in columns):
                lines = (
                    " ".join(f"{x:.16e}" for x in row) for row in np.transpose(np.array(columns))
                )
                files[f"{folder}{name}_{number}_{block.dim}.txt"] = "\n".join(lines) + "\n"
            elif runs:
                lacking.setdefault(label, []).append(block.name)
    for label, blocks in lacking.items():
        notes.append(
            f"Left out, as a stored run lacks the error at a checkpoint: {label} on "
            f"{listing(blocks, 5)}. Such a run has failed, was imported, or was made by an earlier "
            "release; in the last case, run the study again with --fresh."
        )
    for folder in {name[: name.rfind("/") + 1] for name in files} | ({""} if files else set()):
        files[f"{folder}README.txt"] = "\n".join(readme) + "\n"
    return files, notes


def _column(run: Record, competition: Competition, marks: NDArray[np.int64]) -> list[float] | None:
    """Return a run's column, or None if its error at some checkpoint is not known exactly."""
    if run.status != "ok" or run.optimum is None:
        return None
    # A tiny budget can put a checkpoint at 0 evaluations, where there is no error yet.
    at = marks.clip(min=1)
    losses = best_so_far(run.trace, at)
    if not run.has_cec_checkpoints:
        if not run.versions:  # An imported run may not have recorded every improvement.
            return None
        # The trace is exact at its own checkpoints, and so between two at which it is equal.
        exact = checkpoints(run.budget)
        before, after = exact[exact.searchsorted(at, "right") - 1], exact[exact.searchsorted(at)]
        if (best_so_far(run.trace, before) != best_so_far(run.trace, after)).any():
            return None
    errors = losses - run.optimum
    if not competition.counts_evaluations:
        return np.where(errors < SOLVED, 0.0, errors).tolist()
    [solved_at] = time_to_reach(run.trace, run.optimum, np.array([SOLVED]))
    return [*errors.clip(min=SOLVED).tolist(), min(solved_at, run.budget)]
