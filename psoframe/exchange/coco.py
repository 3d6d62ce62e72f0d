"""Writes and reads COCO's data format, which cocopp uses.

An index (`.info`) has a header line for each function and dimension, and then a line that names a
data file (`.dat`) and lists its runs. In a data file, a line that begins with `%` starts a run.
"""

import dataclasses
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, within
from psoframe.core.task import Array
from psoframe.core.text_file import read_text_file
from psoframe.exchange.improvements import Cells, data_file, improvements, read_rows, with_values
from psoframe.store import folder as files
from psoframe.store.design import Optimizer
from psoframe.store.record import ImportedRun

_PROBLEMS = {"bbob": "bbob_function", "bbob-mixint": "bbob_mixint_function"}

_COCO_HEADER = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt ({:.12e}) + sum g_i+ | "
    "measured fitness | best measured fitness or single-digit g-values"
)


def coco_files(optimizer: Optimizer, function: int, cells: Cells) -> Iterator[tuple[str, str]]:
    """Yield the path and the text of each file for one optimizer on one function."""
    # The index has no way to escape a quote or a comma, and cocopp reads it as ASCII.
    label = re.sub(r"""[',"\\]""", " ", optimizer.label).encode("ascii", "namereplace").decode()
    label = label.replace("\\N", "")
    index = []
    for block, runs in cells:
        stem = f"data_f{function}/bbobexp_f{function}_DIM{block.dim}"
        lines, summaries = [], []
        for run in runs:
            rows, optimum = improvements(block, run), run.optimum or 0.0
            lines.append(_COCO_HEADER.format(optimum))
            lines += [f"{n} 0 {e:+.9e} {e + optimum:+.9e} {e + optimum:+.9e}" for n, e in rows]
            summaries.append(f"{run.instance}:{rows[-1][0]}|{rows[-1][1]:.1e}")
        for suffix in ("dat", "tdat"):
            yield f"{stem}.{suffix}", "\n".join(lines) + "\n"
        index += [
            f"suite = 'bbob', funcId = {function}, DIM = {block.dim}, Precision = 1.000e-08, "
            f"algId = '{label}', coco_version = '', logger = 'bbob', data_format = 'bbob-new2'",
            f"% {files.MARK}",
            ", ".join([f"{stem}.dat", *summaries]),
        ]
    yield f"bbobexp_f{function}.info", "\n".join(index) + "\n"


def read_index(index: Path, source: str) -> Iterator[ImportedRun | str]:
    """Yield the runs that an `.info` file lists, and a warning of any unfinished run."""
    with within(str(index)):
        lines = read_text_file(index, limits.IMPORTED_BYTES).split("\n")
    header: dict[str, str] = {}
    # Several lines may name one data file, which then has their runs one after another.
    listed: dict[str, list[ImportedRun]] = {}
    for number, line in enumerate(map(str.strip, lines), start=1):
        with within(place := f"{index}, line {number}"):
            if "funcId" in line:
                pairs = re.findall(r"(\w+) *= *(?:'([^']*)'|([^,]*))", line)
                header = {key: (quoted or bare).strip() for key, quoted, bare in pairs}
            elif line and not line.startswith("%"):
                name, *entries = (part.strip() for part in line.split(","))
                new = _listed_runs(index, header, list(filter(None, entries)), source, place)
                listed.setdefault(name, []).extend(new)
    for name, runs in listed.items():
        with within(str(index)):
            data = data_file(index, name)
        # The .dat file has a row for each target reached. The optional .tdat file has rows at fixed
        # counts of evaluations.
        paths = [
            path
            for path in (data, data.with_suffix(".tdat"))
            if path.exists() or (runs and path == data)
        ]
        tables = [read_rows(path, "%", lambda header: 2) for path in paths]
        finished = [_finished(runs, table, path) for table, path in zip(tables, paths, strict=True)]
        for run, *parts in zip(runs, *finished, strict=True):
            yield dataclasses.replace(run, error=None, errors=with_values(np.vstack(parts)))
        if not runs or len(tables[0]) > len(runs):
            yield f"An unfinished run in {data.name} of {source} is left out."


def _listed_runs(
    index: Path, header: dict[str, str], entries: list[str], source: str, place: str
) -> Iterator[ImportedRun]:
    """Yield the finished runs of one line of an index, each with the error that the line states."""
    if (suite := header.get("suite", "bbob")) not in _PROBLEMS:
        raise InputError(f"the suite is {brief(suite)}; only {' and '.join(_PROBLEMS)} are read.")
    if entries and "|" not in entries[-1]:  # A run's instance is written when the run begins.
        entries = entries[:-1]
    try:
        function, dim = int(header["funcId"]), int(header["DIM"])
        for entry in entries:
            instance, evaluations, error = re.split("[:|]", entry)
            yield ImportedRun(
                source=source,
                place=place,
                batch=str(index.parent),
                optimizer=" ".join(header.get("algId", "").split()) or index.parent.resolve().name,
                problem=f"{_PROBLEMS[suite]}({function})",
                dim=dim,
                instance=int(instance),
                budget=int(evaluations),
                error=float(error),
            )
    except (KeyError, ValueError):
        raise InputError(
            "it must list runs as instance:evaluations|error, below a line with funcId and DIM."
        ) from None


def _finished(runs: list[ImportedRun], table: list[Array], path: Path) -> list[Array]:
    """Return the rows of each listed run. The data file may also hold runs that never finished."""
    spare, found, unread = len(table) - len(runs), [], iter(table)
    for run in runs:
        for rows in unread:
            if spare <= 0 or _fits(rows, run):
                found.append(rows)
                break
            spare -= 1
    if len(found) < len(runs) or (len(table) > len(runs) and not all(map(_fits, found, runs))):
        raise InputError(
            f"{runs[0].place}: it lists {len(runs)} runs, which do not match the {len(table)} in "
            f"{path.name}. Check that the data are whole."
        )
    return found


def _fits(rows: Array, run: ImportedRun) -> bool:
    """Whether these rows end as the index says that `run` did: at its evaluations, or its error."""
    if not len(rows) or rows[-1, 0] > (run.budget or 0):
        return False
    # The index has two digits. Older versions of COCO subtract the last target, 1e-8, from it.
    is_close = math.isclose(rows[:, 1].min(), run.error or 0, rel_tol=0.1, abs_tol=2e-8)
    return bool(rows[-1, 0] == run.budget or is_close)
