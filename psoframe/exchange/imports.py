"""Reads the runs that an experiment imports."""

from collections.abc import Iterable
from pathlib import Path

from psoframe.core.errors import InputError
from psoframe.exchange.coco import read_coco
from psoframe.exchange.csv_table import read_csv
from psoframe.store.record import ImportedRun


def read_imports(paths: Iterable[Path]) -> list[ImportedRun]:
    """Return the runs in CSV files and folders of COCO data. A repeated path is read once."""
    runs: list[ImportedRun] = []
    for path in {path.resolve(): path for path in paths}.values():
        if not path.exists():
            raise InputError(f"there is no file or folder {path} to import. Check the path.")
        runs += read_coco(path) if path.is_dir() else read_csv(path)
    return runs
