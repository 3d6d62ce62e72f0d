"""Each export, in the tool that it is for."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from commands import cli, program, python, refusal, write

import psoframe

# Importing cocopp goes to the network, so that is closed first.
COCO_READER = """
import json, os, socket
def closed(*args, **kwargs):
    raise OSError("no network in tests")
socket.socket.connect = socket.socket.connect_ex = socket.getaddrinfo = closed
import cocopp
found = {}
for folder in FOLDERS:
    for data in cocopp.pproc.DataSetList(folder):
        found[f"{os.path.basename(folder)}/{data.funcId}/{data.dim}"] = {
            "instances": list(data.instancenumbers),
            "spent": list(map(int, data.maxevals)),
            "errors": list(map(float, data.finalfunvals)),
            "ert": float(data.detERT([1.0])[0]),
        }
print(json.dumps(found))
"""


@pytest.fixture
def folder(awkward, tmp_path):
    return shutil.copytree(awkward, tmp_path / "out")


def test_the_latex_compiles(awkward, here):
    pdflatex = program("pdflatex")
    write("tables.tex", tables := cli("export", awkward, "--format", "latex").stdout)
    write("paper.tex", r"\documentclass{article}\begin{document}\input{tables}\end{document}")
    command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert result.returncode == 0, result.stdout
    assert tables.count(r"\begin{table") == 7
    assert r"a\_b \& 5\%" in tables
    assert "粒子群" in tables


def test_iohinspector_loads_every_run(folder, labels):
    import iohinspector

    for _ in range(2):  # The second replaces the first.
        assert cli("export", folder, "--format", "ioh").exit_code == 0
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder / "ioh"))
    assert set(manager.overview["algorithm_name"]) == set(labels)
    assert set(manager.overview["function_id"]) == {1, 8, 1003}
    rows = manager.load(monotonic=False, include_meta_data=True)
    runs = psoframe.load(folder).runs
    finals = rows.group_by("data_id").last()
    assert sorted(finals["raw_y"]) == pytest.approx(sorted(run.error for run in runs))
    assert set(finals["evaluations"]) == {200}


def test_cocopp_loads_the_bbob_runs(folder, here):
    result = cli("export", folder, "--format", "coco")
    assert "Left out" in result.stderr
    folders = [str(path) for path in (folder / "coco").glob("*/")]
    private = os.environ | {"XDG_CACHE_HOME": str(here), "HOME": str(here)}
    output = python(COCO_READER.replace("FOLDERS", repr(folders)), env=private)
    found = json.loads(output.stdout.splitlines()[-1])
    assert len(found) == 8 * 2
    runs = [run for run in psoframe.load(folder).runs if run.optimizer == "$x"][:3]
    hits = [run.trace["evaluation"][run.trace["loss"] - run.optimum <= 1][0] for run in runs]
    assert found["004-x/1/2"] == {
        "instances": [1, 2, 3],
        "spent": [200] * 3,
        "errors": pytest.approx([run.error for run in runs]),
        "ert": pytest.approx(np.mean(hits)),
    }


def test_an_export_is_refused_where_it_has_no_meaning_or_would_overwrite(here):
    psoframe.compare(["pso"], ["sphere"], budget=5, runs=1, out="out", report=False)
    assert "BBOB" in refusal("export", "out", "--format", "coco")
    write("out/ioh/001-mine/notes.txt", "mine")
    assert "not written by psoframe" in refusal("export", "out", "--format", "ioh")
