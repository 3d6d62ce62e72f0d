"""Writes and reads COCO's data format, which cocopp uses.

An index (`.info`) has a header line for each function and dimension, and then a line that names a
data file (`.dat`) and lists its runs. In a data file, a line that begins with `%` starts a run.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, within
from psoframe.core.task import Array
from psoframe.core.text_file import read_text_file
from psoframe.exchange.improvements import Cells, improvements
from psoframe.store import folder as files
from psoframe.store.design import Optimizer
from psoframe.store.record import ImportedRun

_PROBLEMS = {"bbob": "bbob_function", "bbob-mixint": "bbob_mixint_function"}
_LARGEST_ERROR = 1e299
"""Rows with a larger error are dropped, since the export writes 1e300 for "no value yet"."""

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


def read_coco(folder: Path) -> Iterator[ImportedRun]:
    """Yield the runs that the `.info` files under `folder` list, in the order of the files."""
    if not (indices := sorted(folder.rglob("*.info"))):
        raise InputError(f"{folder} has no .info file, so it holds no COCO data. Check the path.")
    for index in indices:
        with within(str(index)):
            lines = read_text_file(index, limits.IMPORTED_BYTES).split("\n")
        header: dict[str, str] = {}
        for number, line in enumerate(map(str.strip, lines), start=1):
            with within(place := f"{index}, line {number}"):
                if "funcId" in line:
                    pairs = re.findall(r"(\w+) *= *(?:'([^']*)'|([^,]*))", line)
                    header = {key: (quoted or bare).strip() for key, quoted, bare in pairs}
                elif line and not line.startswith("%"):
                    yield from _runs_of_line(index, header, line, folder.resolve().name, place)


def _runs_of_line(
    index: Path, header: dict[str, str], line: str, source: str, place: str
) -> Iterator[ImportedRun]:
    """Yield the runs of one line of an index: `file, instance:evaluations|error, ...`."""
    name, *entries = (part.strip() for part in line.split(",") if part.strip())
    if (suite := header.get("suite", "bbob")) not in _PROBLEMS:
        raise InputError(f"the suite is {brief(suite)}; only {' and '.join(_PROBLEMS)} are read.")
    try:
        function, dim = int(header["funcId"]), int(header["DIM"])
        counts = [tuple(map(int, entry.partition("|")[0].split(":"))) for entry in entries]
        instances, spent = zip(*counts, strict=True)
    except (KeyError, ValueError):
        raise InputError(f"{brief(line)} lists no finished runs under a funcId and DIM.") from None
    data = index.parent / name.replace("\\", "/")
    # The .dat file has a row for each target reached. The optional .tdat file has rows at fixed
    # counts of evaluations.
    paths = [path for path in (data, data.with_suffix(".tdat")) if path == data or path.exists()]
    tables = list(map(_read_data_file, paths))
    if any(len(runs) != len(instances) for runs in tables):
        raise InputError(
            f"it lists {len(instances)} runs, but {name} or its .tdat file has another number."
        )
    for instance, evaluations, *parts in zip(instances, spent, *tables, strict=True):
        rows = np.vstack(parts)
        yield ImportedRun(
            source=source,
            place=place,
            batch=str(index.parent),
            optimizer=" ".join(header.get("algId", "").split()) or index.parent.resolve().name,
            problem=f"{_PROBLEMS[suite]}({function})",
            dim=dim,
            instance=instance,
            budget=evaluations,
            errors=rows[rows[:, 1] < _LARGEST_ERROR],
        )


def _read_data_file(path: Path) -> list[Array]:
    """Return an array for each run, with rows of evaluations and the best error by then."""
    runs: list[list[tuple[float, float]]] = []
    with within(str(path)):
        for number, line in enumerate(read_text_file(path, limits.IMPORTED_BYTES).split("\n"), 1):
            if line.startswith("%"):
                runs.append([])
            elif cells := line.split():
                try:
                    runs[-1].append((float(cells[0]), float(cells[2])))
                except (IndexError, ValueError):
                    raise InputError(
                        f"line {number} is not a row of COCO data: {brief(line)}."
                    ) from None
    return [np.reshape(rows, (-1, 2)) for rows in runs]
