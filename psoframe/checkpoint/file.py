"""Reads and writes a checkpoint file. docs/minimize.md describes the format."""

import contextlib
import json
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import filelock
import numpy as np

from psoframe.core.errors import InputError, InputWarning, brief, describe
from psoframe.core.measure import Measured, Row
from psoframe.core.task import Array

FORMAT = 2
"""Format 2 adds several objectives. A search with one is still written in format 1."""

_KEY = "psoframe checkpoint"
_SECONDS_BETWEEN_SYNCS = 1.0  # Syncing is slow, and a power cut then loses about a second of work.
_LONGEST_HEADER = 2**24  # bytes; so that a huge file of another kind is not read whole

Evaluation = tuple[Array, Row]


class CheckpointFile:
    """An open checkpoint: one JSON value per line. The file is not changed until a line is added.

    Attributes:
        header: The problem and the arguments that the search began with. None in a new file.
        evaluations: The evaluations since the last restart, by their position in that sequence.
        earlier: The evaluations from before the last restart.
    """

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self.path, self._file, self._synced = path, file, time.monotonic()
        self.header: dict[str, Any] | None = None
        self.evaluations: dict[int, Evaluation] = {}
        self.earlier: list[Evaluation] = []
        self._valid_bytes: int | None = 0
        self._read()

    def begin(self, header: dict[str, Any], objectives: int = 1) -> None:
        """Start a new file."""
        self.header = header
        self._write({_KEY: FORMAT if objectives > 1 else 1} | header)

    def add(self, position: int, x: Array, row: Row) -> None:
        """Append an evaluation."""
        parts = [np.asarray(p)[0] for p in row] if isinstance(row, Measured) else [np.asarray(row)]
        self._write([position, x.tolist(), *(part.tolist() for part in parts)])

    def restart(self) -> None:
        """Record that the optimizer restarts. All evaluations so far move to `earlier`."""
        self._write({"restart": True})
        self._apply({"restart": True})

    def _read(self) -> None:
        first = self._file.readline(_LONGEST_HEADER)
        if not first:
            return
        try:
            self.header = json.loads(first)
            version = self.header.pop(_KEY)
        except (ValueError, AttributeError, KeyError, TypeError):
            raise InputError(
                f"{self.path} is not a checkpoint, and is left as it is. Name another file."
            ) from None
        if version not in (1, FORMAT):
            raise InputError(
                f"the checkpoint {self.path} has format {brief(version)}, and this psoframe reads "
                f"up to format {FORMAT}. Upgrade psoframe. The file is unchanged."
            )
        self._valid_bytes = len(first)
        # A last line without a newline was cut short by a kill. The next write replaces it.
        complete = (line for line in self._file if line.endswith(b"\n"))
        for number, line in enumerate(complete, start=2):
            try:
                self._apply(json.loads(line))
            except (ValueError, TypeError, KeyError):
                raise InputError(
                    f"line {number:,} of the checkpoint {self.path} is damaged. Delete the lines "
                    "from there on, to go on from those before it."
                ) from None
            self._valid_bytes += len(line)

    def _apply(self, entry: Any) -> None:
        if isinstance(entry, list):
            position, x, value, *constraints = entry
            row = Measured(np.array([value]), *(np.array([c], float) for c in constraints))
            values = np.array(value, float) if isinstance(value, list) else float(value)
            self.evaluations[position] = np.array(x, float), row if constraints else values
        elif "restart" in entry:
            self.earlier += [self.evaluations[position] for position in sorted(self.evaluations)]
            self.evaluations = {}
        elif "objective" not in entry:  # An earlier release wrote such lines. They are not needed.
            raise KeyError(entry)

    def _write(self, entry: object) -> None:
        try:
            if self._valid_bytes is not None:
                self._file.truncate(self._valid_bytes)
                self._valid_bytes = None
            self._file.write(json.dumps(entry, separators=(",", ":")).encode() + b"\n")
            self._file.flush()
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise _unusable(self.path, error) from error


@contextlib.contextmanager
def open_checkpoint(path: Path) -> Iterator[CheckpointFile]:
    """Open or create a checkpoint, and lock it so that no other search can use it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    except OSError as error:
        raise _unusable(path, error) from error
    try:
        with _locked(path):
            file.seek(0)
            yield CheckpointFile(file, path)
    finally:
        with contextlib.suppress(OSError):  # A write that failed has been reported.
            file.close()


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock on a hidden file beside the checkpoint, and delete that file afterwards."""
    real = path.resolve()  # so that a symbolic link shares the lock of its target
    lock = filelock.FileLock(real.with_name(f".{real.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"the checkpoint {path} is in use by another search. Wait for that to end, or name "
            "another file."
        ) from None
    except (NotImplementedError, OSError) as error:
        warnings.warn(
            f"cannot lock the checkpoint {path} ({describe(error)}). Make sure that no other "
            "search uses it at the same time.",
            InputWarning,
            stacklevel=1,
        )
    try:
        yield
    finally:
        if lock.is_locked:
            with contextlib.suppress(OSError):  # Windows cannot delete a file that is open.
                Path(lock.lock_file).unlink()
            lock.release()


def _unusable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write the checkpoint {path}: {error.strerror or error}. What it holds is kept. "
        "Free some disk space, or name a file that you may write to."
    )
