"""The file that keeps every finished evaluation of a search; docs/minimize.md has its format."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from psoframe.core.errors import InputError, brief
from psoframe.core.measure import Measured, Row
from psoframe.core.task import Array

FORMAT = 1
_KEY = "psoframe checkpoint"
_SECONDS_BETWEEN_SYNCS = 1.0

Evaluation = tuple[Array, Row]

_held: set[IO[bytes]] = set()


class CheckpointFile:
    """Lines of JSON. Nothing is written until something is added.

    Attributes:
        header: What the search was started with; None in a new file.
        objectives: The fingerprints that the problem's functions have had.
        evaluations: Those since the optimizer last began, by their place in its sequence.
        earlier: Those from before that.
    """

    def __init__(self, file: IO[bytes], path: Path) -> None:
        self.path, self._file, self._synced = path, file, time.monotonic()
        self.header: dict[str, Any] | None = None
        self.objectives: set[str] = set()
        self.evaluations: dict[int, Evaluation] = {}
        self.earlier: list[Evaluation] = []
        self._end: int | None = 0
        self._read()

    def begin(self, header: dict[str, Any]) -> None:
        """Start a new file."""
        self.header = header
        self._write({_KEY: FORMAT} | header)

    def add(self, place: int, x: Array, row: Row) -> None:
        """Keep an evaluation."""
        parts = [np.asarray(p)[0].tolist() for p in row] if isinstance(row, Measured) else [row]
        self._write([place, x.tolist(), *parts])

    def add_objective(self, fingerprint: str | None) -> None:
        """Keep a state in which the problem's functions are known to be the same problem."""
        if fingerprint is not None and fingerprint not in self.objectives:
            self.objectives.add(fingerprint)
            self._write({"objective": fingerprint})

    def restart(self) -> None:
        """The optimizer begins anew, from all that has been evaluated."""
        self._write({"restart": True})
        self._take({"restart": True})

    def _read(self) -> None:
        first = self._file.readline(2**24)
        if not first:
            return
        try:
            self.header = json.loads(first)
            version = self.header.pop(_KEY)
        except (ValueError, AttributeError, KeyError, TypeError):
            raise InputError(
                f"{self.path} is no checkpoint, and is left as it is. Name another file."
            ) from None
        if version != FORMAT:
            raise InputError(
                f"the checkpoint {self.path} has format {brief(version)}, and this psoframe reads "
                f"format {FORMAT}. Upgrade psoframe. The file is unchanged."
            )
        self._end = len(first)
        # A last line without its end was cut short by a kill, and is written again.
        for number, line in enumerate(
            (line for line in self._file if line.endswith(b"\n")), start=2
        ):
            try:
                self._take(json.loads(line))
            except (ValueError, TypeError, KeyError):
                raise InputError(
                    f"line {number:,} of the checkpoint {self.path} is damaged. Delete the lines "
                    "from there on, to go on from those before it."
                ) from None
            self._end += len(line)

    def _take(self, entry: Any) -> None:
        if isinstance(entry, list):
            place, x, value, *constraints = entry
            row = Measured(np.array([value]), *(np.array([c], float) for c in constraints))
            self.evaluations[place] = np.array(x, float), row if constraints else float(value)
        elif "restart" in entry:
            self.earlier += [self.evaluations[place] for place in sorted(self.evaluations)]
            self.evaluations = {}
        else:
            self.objectives.add(entry["objective"])

    def _write(self, entry: object) -> None:
        try:
            if self._end is not None:
                self._file.truncate(self._end)
                self._end = None
            self._file.write(json.dumps(entry, separators=(",", ":")).encode() + b"\n")
            self._file.flush()
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise _unusable(self.path, error) from error


@contextlib.contextmanager
def open_checkpoint(path: Path) -> Iterator[CheckpointFile]:
    """The file, created if there is none, and held against a second search."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    except OSError as error:
        raise _unusable(path, error) from error
    try:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"the checkpoint {path} is in use by another search.") from None
            except OSError:
                pass  # The file system has no locks.
        file.seek(0)
        _held.add(file)
        yield CheckpointFile(file, path)
    finally:
        _held.discard(file)
        with contextlib.suppress(OSError):  # A write that failed has been reported.
            file.close()


def _let_go() -> None:
    """A forked worker shares the lock, and may outlive the search."""
    with Path(os.devnull).open("ab") as nothing:
        while _held:
            os.dup2(nothing.fileno(), _held.pop().fileno())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go)


def _unusable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write the checkpoint {path}: {error.strerror or error}. What it holds is kept. "
        "Free some disk space, or name a file that you may write to."
    )
