"""Finds the files that an experiment imports, and hands each to the reader of its format."""

import dataclasses
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from psoframe.core.errors import InputError, listing, within
from psoframe.exchange import archives, cec, coco, ioh
from psoframe.exchange.tables import NoTable, read_csv, read_workbook
from psoframe.store.record import ImportedRun

Found = Iterator[ImportedRun | str]
"""What a reader yields: runs, and warnings for the report."""

_WORKBOOKS = (".xlsx", ".xlsm")
_TABLES = (".csv", ".tsv", *_WORKBOOKS)
# Files that may hold results, but are not read inside a folder.
_OTHER_RESULTS = (".xls", ".ods", ".mat", ".txt", ".out", *archives.SUFFIXES)
_FORMATS = "a CSV file, an .xlsx workbook, NAME_F_D.txt files, or COCO's or IOHprofiler's data"


def read_imports(paths: Iterable[Path]) -> list[ImportedRun]:
    """Return the runs in files, folders and archives. A repeated path is read once."""
    runs: list[ImportedRun] = []
    for path in {path.resolve(): path for path in paths}.values():
        if not path.exists():
            raise InputError(f"there is no file or folder {path} to import. Check the path.")
        found = list(_read(path))
        notes = tuple(dict.fromkeys(note for note in found if isinstance(note, str)))
        if not (own := [run for run in found if isinstance(run, ImportedRun)]):
            raise InputError(
                f"{path} holds no finished runs. It must hold {_FORMATS}. {' '.join(notes)}".strip()
            )
        own[0] = dataclasses.replace(own[0], notes=notes)
        runs += own
    return runs


def _read(path: Path) -> Found:
    if path.is_dir():
        return _read_folder(path, path.resolve().name)
    return _read_archive(path) if archives.is_archive(path) else _read_file(path, path.name)


def _read_file(path: Path, source: str) -> Found:
    if path.suffix == ".info":
        return coco.read_index(path, source)
    if ioh.is_index(path):
        return ioh.read_index(path, source)
    if cec.is_result_file(path):
        return cec.read_results(path, source)
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx or as CSV.")
    return (read_workbook if path.suffix.lower() in _WORKBOOKS else read_csv)(path, source)


def _read_folder(folder: Path, source: str) -> Found:
    """Read every file of a known format under `folder`, and name the others that may be results."""
    passed_over = []
    for path in sorted(folder.rglob("*")):
        inner = path.relative_to(folder)
        # Operating systems and spreadsheets leave such files beside the real ones.
        if not path.is_file() or any(
            part.startswith((".", "~$", "__MACOSX")) for part in inner.parts
        ):
            continue
        name = path.name.lower()
        if name.endswith((".info", *_TABLES)) or ioh.is_index(path) or cec.is_result_file(path):
            try:
                yield from _read_file(path, source)
            except NoTable:
                passed_over.append(inner.as_posix())
        elif name.endswith(_OTHER_RESULTS) and not name.startswith("readme"):
            passed_over.append(inner.as_posix())
    if passed_over:
        yield (
            f"These files in {source} were not imported: {listing(passed_over, 5)}. If one holds "
            "results, import it by its own path."
        )


def _read_archive(path: Path) -> Found:
    """Read an archive like a folder. Messages name the archive, and not the temporary folder."""
    with tempfile.TemporaryDirectory(prefix="psoframe-") as temporary:
        folder = Path(temporary, path.name.partition(".")[0] or "archive")
        with within(str(path)):
            archives.unpack(path, folder)

        def renamed(text: str) -> str:
            return text.replace(str(folder), str(path))

        try:
            for found in _read_folder(folder, path.name):
                if isinstance(found, str):
                    yield renamed(found)
                else:
                    yield dataclasses.replace(
                        found, place=renamed(found.place), batch=renamed(found.batch)
                    )
        except InputError as error:
            raise InputError(renamed(str(error))) from None
