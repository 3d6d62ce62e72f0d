"""Opens a store's SQLite file safely on any disk, and turns SQLite's errors into advice."""

import contextlib
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from psoframe.core.errors import InputError
from psoframe.store.schema import APPLICATION, FORMAT, migrate

_UNWRITABLE = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM)
_MOUNTS = Path("/proc/self/mounts")
_LOCAL_FILE_SYSTEMS = {"btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}

_BUSY_SECONDS = 60
"""How long to wait for another program's lock. A judgement: long enough for a slow reader."""

_PRIMARY_CODE = 0xFF  # The low byte of SQLite's extended result code is the primary code.


@contextlib.contextmanager
def writing(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the store for writing, and create or migrate it if necessary.

    The connection commits each statement on its own.
    """
    with explained(path):
        connection = sqlite3.connect(path, isolation_level=None, timeout=_BUSY_SECONDS)
    with contextlib.closing(connection):
        with explained(path):
            if (version := _checked_version(connection, path)) < FORMAT:
                migrate(connection, version)
            # A write-ahead log makes a commit cheap. It needs memory that all readers share, which
            # a network file system does not give.
            mode = "WAL; PRAGMA synchronous = NORMAL" if is_local(path) else "DELETE"
            connection.executescript(f"PRAGMA journal_mode = {mode}")
        try:
            yield connection
        finally:
            # Merge the log, so that a closed store is a single file. A reader may prevent that.
            with contextlib.suppress(sqlite3.Error):
                connection.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")


@contextlib.contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a consistent snapshot of the store, in the current format.

    A store of an older format is migrated in memory, so its file does not change.
    """
    with explained(path), contextlib.ExitStack() as stack:

        def connect(file: Path) -> tuple[sqlite3.Connection, int]:
            # With mode=ro, SQLite could not roll back a write that was cut short by a kill.
            uri = f"{file.resolve().as_uri()}?mode=rw"
            opened = sqlite3.connect(uri, timeout=_BUSY_SECONDS, uri=True)
            stack.callback(opened.close)
            opened.execute("BEGIN")
            return opened, _checked_version(opened, path)

        try:
            connection, version = connect(path)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & _PRIMARY_CODE not in _UNWRITABLE:
                raise
            # SQLite must write to replay a leftover log. The folder is read-only, so use a copy.
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for file in (Path(f"{path}{suffix}") for suffix in ("", "-wal", "-journal")):
                with contextlib.suppress(FileNotFoundError):
                    shutil.copyfile(file, scratch / file.name)
            connection, version = connect(scratch / path.name)
        if version < FORMAT:
            copy = stack.enter_context(contextlib.closing(sqlite3.connect(":memory:")))
            connection.backup(copy)
            connection = copy
            migrate(connection, version)
        yield connection


def is_local(path: Path) -> bool:
    """Return whether `path` is known to be on a local disk. Only Linux can tell."""
    try:
        mounts = [line.split()[1:3] for line in _MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return False
    kinds = {Path(point.replace("\\040", " ")): kind for point, kind in mounts}
    # The nearest mount point above the path decides.
    return (
        next((kinds[p] for p in path.resolve().parents if p in kinds), None) in _LOCAL_FILE_SYSTEMS
    )


def _checked_version(connection: sqlite3.Connection, path: Path) -> int:
    """Return the store's format version, or 0 for an empty database.

    Raises `InputError`, and changes nothing, if the file is foreign, too new or damaged.
    """

    def value(query: str) -> Any:
        return connection.execute(query).fetchone()[0]

    version = value("PRAGMA user_version")
    if not version and not value("SELECT count(*) FROM sqlite_master"):
        return 0
    if value("PRAGMA application_id") != APPLICATION:
        raise InputError(f"{path} is not a psoframe store. Move it, or choose another folder.")
    if version > FORMAT:
        raise InputError(
            f"{path} has format version {version}, written by a newer psoframe; this one reads up "
            f"to version {FORMAT}. Upgrade psoframe. The store is unchanged."
        )
    if (verdict := value("PRAGMA quick_check(1)")) != "ok":
        raise _damaged(path, " ".join(verdict.split()))
    # This raises if a table is missing.
    connection.execute("SELECT design, file, cell FROM experiments, runs LIMIT 0")
    return version


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"the store {path} is damaged ({cause}), and is left as it is. Restore it from a copy, "
        "salvage it with the .recover command of sqlite3, or choose another folder."
    )


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn an error from SQLite, or from decoding a row, into an `InputError` with advice."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, KeyError) as error:
        raise _damaged(path, repr(error)) from error
    except OSError as error:
        raise InputError(
            f"cannot read the store {path}: {error}. Check that you may read all the files in its "
            "folder, and that the disk for temporary files has room."
        ) from error
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & _PRIMARY_CODE
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            fix = "The disk may be full. Free some space, or choose a disk that has file locks"
        elif code in _UNWRITABLE:
            fix = "Check that it is a file that you may write to"
        elif code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            fix = "Close the program that has it open"
        else:
            raise _damaged(path, str(error)) from error
        raise InputError(
            f"cannot use the store {path}: {error}. {fix}, and run the same command again. "
            "The runs stored so far are kept."
        ) from error
