"""Reads and writes the SQLite store of an output folder. docs/results.md describes its format.

A *cell* holds the runs of one optimizer on one block. Runs are stored under their cell's key.
"""

import contextlib
import functools
import itertools
import json
import sqlite3
from collections.abc import Container, Iterator
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.core.errors import InputError
from psoframe.core.spread import SPREAD
from psoframe.core.trace import TRACE
from psoframe.store.connection import explained, reading, writing
from psoframe.store.design import Block, Design
from psoframe.store.folder import EXPERIMENT, STORE
from psoframe.store.fronts import with_hypervolumes
from psoframe.store.record import Outcome, Probe, Provenance, Record
from psoframe.store.schema import COLUMNS

_INSERT = (
    f"INSERT OR REPLACE INTO runs (cell, {', '.join(COLUMNS)}) VALUES (?{', ?' * len(COLUMNS)})"
)
_SELECT = f"SELECT {', '.join(COLUMNS)} FROM runs WHERE cell = ? AND run <= ? ORDER BY run"
_CELLS = (
    "SELECT cell, request, dependencies, probe, reference_probes FROM cells ORDER BY rowid DESC"
)
_FLOAT_ARRAYS = ("x", "front", "front_history", "ideal", "nadir")
_LATEST = "SELECT design, file FROM experiments ORDER BY id DESC LIMIT 1"
# Most runs have the same versions. The cache lets them share one dict, which saves memory.
_shared_versions = functools.lru_cache(maxsize=256)(json.loads)


@dataclass(frozen=True)
class Stored:
    """The latest experiment of a folder, with the runs that have finished.

    Attributes:
        design: The optimizers and the blocks.
        file: The text of the complete experiment file.
        cells: `cells[b][o]` lists the runs of optimizer `o` on block `b`.
    """

    design: Design
    file: str
    cells: list[list[list[Record]]]

    @functools.cached_property
    def runs(self) -> list[Record]:
        """All runs, ordered by optimizer, then block, then number."""
        return [run for blocks in zip(*self.cells, strict=True) for cell in blocks for run in cell]

    def only(self, optimizers: list[int], warning: str) -> "Stored":
        """Return a copy that has only these optimizers, with `warning` added to its design."""
        design = replace(
            self.design,
            optimizers=[self.design.optimizers[i] for i in optimizers],
            warnings=[*self.design.warnings, warning],
        )
        return Stored(design, self.file, [[block[i] for i in optimizers] for block in self.cells])


class Store:
    """A store that is open for writing.

    Each run is committed on its own, so killing the process loses no finished run.
    """

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection = connection
        self._path = path

    def latest(self) -> Design | None:
        """Return the design of the folder's last experiment, or None if there is none."""
        rows = self._execute(_LATEST)
        return Design.from_keys(json.loads(rows[0][0])) if rows else None

    def begin(self, design: Design, file: str) -> None:
        """Make `design` the folder's current experiment. Earlier ones and their runs are kept."""
        new = (json.dumps(asdict(design)), file)
        if self._execute(_LATEST) != [new]:
            self._execute("INSERT INTO experiments (design, file) VALUES (?, ?)", *new)

    def done(self) -> dict[str, set[int]]:
        """Return, for each cell's key, the numbers of its stored runs that did not fail."""
        done: dict[str, set[int]] = {}
        for cell, run in self._execute("SELECT cell, run FROM runs WHERE status = 'ok'"):
            done.setdefault(cell, set()).add(run)
        return done

    def outcomes(self, cell: str, runs: int) -> list[Outcome]:
        """Return a cell's stored runs with numbers up to `runs`, in order."""
        return [Outcome(**_decode_run(row)) for row in self._execute(_SELECT, cell, runs)]

    def provenances(self, requests: Container[str] | None = None) -> list[Provenance]:
        """Return the provenance of each cell, newest first. Cells of format 1 have none.

        Args:
            requests: If given, only the cells with one of these requests are returned.
        """
        rows = [row for row in self._execute(_CELLS) if requests is None or row[1] in requests]
        with explained(self._path):
            return list(itertools.starmap(_decode_provenance, rows))

    def cell_keys(self) -> set[str]:
        """Return the key of each cell that has a provenance."""
        return {cell for (cell,) in self._execute("SELECT cell FROM cells")}

    def keep(self, origin: Provenance) -> None:
        """Store the provenance of a cell, replacing any that it had."""
        probe = origin.probe and json.dumps(astuple(origin.probe))
        references = json.dumps(list(map(astuple, origin.references)))
        row = (origin.cell, origin.request, json.dumps(origin.dependencies), probe, references)
        self._execute("INSERT OR REPLACE INTO cells VALUES (?, ?, ?, ?, ?)", *row)

    def add(self, cell: str, outcome: Outcome) -> None:
        """Store a run, replacing any run of that cell with the same number."""
        row = {name: getattr(outcome, name) for name in COLUMNS}
        row |= {k: row[k].astype("<f8").tobytes() for k in _FLOAT_ARRAYS if row[k] is not None}
        row["trace"] = outcome.trace.tobytes()
        row["spread"] = None if outcome.spread is None else outcome.spread.tobytes()
        row["versions"] = json.dumps(outcome.versions)
        row["message"] = outcome.message.encode(errors="backslashreplace").decode()
        self._execute(_INSERT, cell, *row.values())

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        with explained(self._path):
            return self._connection.execute(statement, values).fetchall()


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Open the folder's store, and create it if necessary. The caller holds the folder's lock."""
    with writing(folder / STORE) as connection:
        yield Store(connection, folder / STORE)


def read_store(folder: Path) -> Stored:
    """Return the folder's latest experiment. This needs no plugin, and no permission to write."""
    no_results = InputError(
        f"there are no results in {folder}: it has no {STORE} with an experiment. "
        "Give the folder that `psoframe run` wrote."
    )
    if not (folder / STORE).is_file():
        if (folder / EXPERIMENT).is_file():
            raise InputError(
                f"there are no results in {folder}: it has an experiment, but no {STORE} with its "
                f"runs. Make them with: psoframe run {folder / EXPERIMENT} --out {folder}"
            )
        raise no_results
    with reading(folder / STORE) as connection:
        if (latest := connection.execute(_LATEST).fetchone()) is None:
            raise no_results
        design = Design.from_keys(json.loads(latest[0]))

        def records(block: Block, label: str, cell: str) -> list[Record]:
            where = {key: getattr(block, key) for key in ("problem", "dim", "budget")}
            rows = connection.execute(_SELECT, (cell, design.runs))
            return [Record(**_decode_run(row), optimizer=label, **where) for row in rows]

        cells = [
            [records(block, *pair) for pair in zip(design.labels, block.cells, strict=True)]
            for block in design.blocks
        ]
        cells = list(map(with_hypervolumes, design.blocks, cells))
        return Stored(design, latest[1], cells)


def _decode_run(values: tuple[Any, ...]) -> dict[str, Any]:
    """Turn a row of the table `runs` into the fields of an `Outcome`."""
    row = dict(zip(COLUMNS, values, strict=True))
    row |= {k: np.frombuffer(row[k], "<f8") for k in _FLOAT_ARRAYS if row[k] is not None}
    if row["front"] is not None:
        row["front"] = row["front"].reshape(-1, row["objectives"])
        row["front_history"] = row["front_history"].reshape(-1, 2 + row["objectives"])
        row["x"] = row["x"].reshape(len(row["front"]), -1) if len(row["front"]) else None
    row["trace"] = np.frombuffer(row["trace"], TRACE)
    row["spread"] = None if row["spread"] is None else np.frombuffer(row["spread"], SPREAD)
    row["versions"] = _shared_versions(row["versions"])
    row |= {name: bool(row[name]) for name in ("feasible", "has_cec_checkpoints")}
    row["repeatable"] = None if row["repeatable"] is None else bool(row["repeatable"])
    return row


def _decode_provenance(
    cell: str, request: str, dependencies: str, probe: str | None, references: str
) -> Provenance:
    best = None if probe is None else _decode_probe(*json.loads(probe))
    others = tuple(itertools.starmap(_decode_probe, json.loads(references)))
    return Provenance(cell, request, json.loads(dependencies), best, others)


def _decode_probe(run: int, x: list[float], measured: list[float], noisy: bool) -> Probe:
    return Probe(run, tuple(x), tuple(measured), noisy)
