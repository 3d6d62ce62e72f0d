"""The output folder keeps what is the user's, and opens wherever it is."""

import contextlib
import shutil
import sqlite3
from pathlib import Path

import made_up
import pytest
from commands import cli, python, write

import psoframe
from psoframe.analysis.comparison import Comparison
from psoframe.report.write import write_report
from psoframe.store import connection, manifest

TINY = ("run", "-o", "pso", "-p", "bbob_function(1)", "--budget", 9, "--runs", 1, "--out", "out")


def report(blocks):
    write_report(Comparison(made_up.stored([[[1], [2]]] * blocks)), Path("out"))


def test_only_our_own_unedited_files_are_replaced_or_removed(here):
    mine = ["figures/ecdf.svg", "figures/ecdf.png", "figures/convergence-10d.pdf"]
    for name in mine:
        write(f"out/{name}", "mine")
    report(2)
    write("out/figures/problems/002-p1-1d.svg", "mine")
    report(1)
    assert {
        Path("out", name).read_text() for name in [*mine, "figures/problems/002-p1-1d.svg"]
    } == {"mine"}
    assert not Path("out/figures/problems/002-p1-1d.pdf").exists()
    assert "(figures/ecdf.2.svg)" in Path("out/report.md").read_text()
    write("out/report.md", Path("out/report.md").read_text() + "My notes.")
    with pytest.raises(psoframe.InputError, match="report.md .* edited since"):
        report(1)


def test_a_folder_from_before_the_record_is_known_by_its_marked_report(here):
    report(2)
    Path("out", manifest.NAME).unlink()
    write("out/figures/problems/007.svg", "mine")
    report(1)
    assert sorted(path.name for path in Path("out/figures/problems").iterdir()) == [
        "001-p0-1d.pdf",
        "001-p0-1d.svg",
        "007.svg",
    ]


def test_a_users_log_and_what_they_put_in_an_export_stay(here):
    write("out/workers.log", "mine")
    cli(*TINY, "--no-report")
    cli("export", "out", "--format", "ioh")
    write("out/ioh/001-pso/notes.txt", "mine")
    cli("export", "out", "--format", "ioh")
    assert (
        Path("out/workers.log").read_text()
        == Path("out/ioh/001-pso/notes.txt").read_text()
        == "mine"
    )


def test_a_store_with_a_log_left_behind_opens_from_a_read_only_folder(here):
    cli(*TINY, "--no-report")
    with contextlib.closing(sqlite3.connect("out/runs.sqlite", isolation_level=None)) as held:
        held.executescript("PRAGMA journal_mode = WAL; UPDATE runs SET best = 42")
        shutil.copytree("out", "archive", ignore=shutil.ignore_patterns("*-shm"))
    for path in (*Path("archive").iterdir(), Path("archive")):
        path.chmod(0o555)
    for folder in (here, *here.parents[:-2]):
        folder.chmod(folder.stat().st_mode | 0o011)
    script = """
        import os, psoframe
        psoframe.load("out")
        if os.geteuid() == 0:  # who may write anywhere
            os.seteuid(65534)
        print(psoframe.load("archive").runs[0].best)
    """
    assert python(script).stdout == "42.0\n"
    Path("archive").chmod(0o755)


@pytest.mark.parametrize("kind, mode", [("nfs4", "delete"), ("lustre", "delete"), ("xfs", "wal")])
def test_only_a_local_disk_gets_a_write_ahead_log(here, monkeypatch, kind, mode):
    mounts = write("mounts", f"/dev/a / ext4 rw 0 0\nserver:/home {here} {kind} rw 0 0\n")
    monkeypatch.setattr(connection, "_MOUNTS", mounts)
    with connection.writing(here / "runs.sqlite") as store:
        assert store.execute("PRAGMA journal_mode").fetchone() == (mode,)
