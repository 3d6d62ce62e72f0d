"""Experiment files and flags, clean and otherwise."""

import re
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, cli, plugin, refusal, write

import psoframe
from psoframe.core import limits
from psoframe.experiment.planning.file import read_experiment
from psoframe.experiment.planning.plan import Plan
from psoframe.host.registry import Registry

CLEAN = """title = "Größe"
problems = ["sphere"]
dims = [10]
budget = 10000
runs = 2

[optimizers]
"Schwärmer" = "pso"
"""
TINY = ("-o", "pso", "-p", "sphere", "--budget", 10, "--runs", 1, "--no-report")


def read(data):
    Path("e.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_experiment(Path("e.toml"))


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("[10]", "10"),
        CLEAN.replace('["sphere"]', '"sphere"'),
        *(CLEAN.replace("10000", budget) for budget in ("1e4", "10_000", '"10000"', '" 1e4 "')),
    ],
    ids=range(13),
)
def test_other_ways_to_save_or_type_a_file_mean_the_same(here, data):
    assert read(data) == read(CLEAN)


@pytest.mark.parametrize(
    "text, evaluations", [("1000*dim", 3000), ("DIM * 2", 6), ("5*dim*dim", 45)]
)
def test_a_budget_may_grow_with_the_dimension(here, text, evaluations):
    assert read(f'budget = "{text}"').budget.at(3) == evaluations


@pytest.mark.parametrize(
    "data, message",
    [
        (CLEAN.encode("cp1252"), "line 1 has the byte 0xF6.*UTF-8"),
        (CLEAN.replace("10000", '"10,000"'), "ambiguous.*10000"),
        (CLEAN.replace("10000", '"10.000"'), "ambiguous"),
        (CLEAN.replace("10000", "10,000"), "line 4.*without separators"),
        (CLEAN.replace("10000", "1000*dim"), "need quotes"),
        (CLEAN.replace("10000", '"1000*n"'), "multiple of dim"),
        (CLEAN.replace("10000", "-5"), "budget must be at least 1"),
        (CLEAN.replace('"pso"', "“pso”"), "straight quotes"),
        (CLEAN.replace("budget", "budjet"), "Did you mean 'budget'"),
        (CLEAN.replace("runs = 2", "runs = true"), "runs must be a whole number"),
        (CLEAN.replace("[10]", "[]"), "dims is empty"),
        (CLEAN + "seed = 3", "'seed' is under \\[optimizers\\]"),
        (CLEAN + "a.b = 'pso'", "dot needs quotes"),
        (CLEAN + "other = 3", "spec in quotes"),
        (CLEAN + "'' = 'pso'", "not empty"),
        (CLEAN.replace('"sphere"', "{ spec = 'sphere', dim = 3 }"), "Did you mean 'dims'"),
        (CLEAN.replace('"sphere"', "{ dims = 3 }"), "needs a spec"),
        (CLEAN.replace('"sphere"', "{ spec = 'sphere', settings = { vmx = 1 } }"), "'vmax'"),
        (CLEAN.replace('"sphere"', "{ spec = 'sphere', settings = { vmax = 0 } }"), "above 0"),
        (CLEAN.replace('"sphere"', "{ spec = 'sphere', targets = -1 }"), "negative"),
        (CLEAN.replace('"sphere"', "'sphere', { spec = 'sphere', budget = 5 }"), "listed twice"),
        ("baseline = 'nobody'\n" + CLEAN, "baseline names no optimizer"),
        ("metric = 'best'\n" + CLEAN, "final or aocc"),
        ("", "no optimizers"),
        ("optimizers = ['pso']", "no problems"),
        (b"\x89PNG\r\n", "not UTF-8"),
        ("#" * 1_000_001, "over the limit of 1,000,000 bytes"),
        ("dims = " + "[" * 5000, "nested too deeply"),
        (CLEAN.replace("[10]", "1e9"), "over the limit of 100,000"),
        (CLEAN.replace("runs = 2", "runs = 1e9"), "over the limit of 100,000"),
        (CLEAN.replace("runs = 2", "runs = 1e5").replace("[10]", str([*range(1, 99)])), "total"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_a_bad_file_is_refused_before_anything_is_written(here, data, message):
    Path("e.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    assert re.search(message, refusal("run", "e.toml", "--out", "out"))
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "flags, message",
    [
        (["absent.toml"], "no file absent.toml"),
        (["."], "no file"),
        (["-o", "pso(sampler=uniform(2, 1))"], "low"),
        (["-o", "optuna(Tpe)"], "TPESampler"),
        (["-o", "pso(size=1e6)", "--dim", "1e5"], "over the limit"),
        (["-p", "rastrign"], "Did you mean 'rastrigin'"),
        (["-p", "sphere(bounds=(1, -1))"], "reversed"),
        (["--budget", "0"], "budget"),
        (["--budget", "ten"], "budget"),
        (["--dim", "0"], "dims"),
        (["--seed", "-1"], "seed"),
        (["--jobs", "0"], "jobs"),
        (["--timeout", "0"], "timeout"),
        (["--timeout", "nan"], "timeout"),
        (["--jobs", "2", "--cluster", "tcp://127.0.0.1:1"], "one of the two"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(here, flags, message):
    assert message in refusal("run", *TINY, *flags)
    assert not list(here.iterdir())


def test_flags_override_the_file_and_a_problems_own_keys(here):
    write("e.toml", CLEAN.replace('"sphere"', "{ spec = 'sphere', dims = 7, budget = 9 }"))
    cli("run", "e.toml", "--dim", 2, "--dim", 3, "--budget", "5*dim", "--runs", 1, "--no-report")
    runs = psoframe.load("results/e").runs
    assert [(r.optimizer, r.dim, r.evaluations) for r in runs] == [
        ("Schwärmer", 2, 10),
        ("Schwärmer", 3, 15),
    ]


def test_bad_input_harms_no_stored_result(here):
    cli("run", *TINY, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    refusal("run", *TINY, "-o", "nonsense", "--out", "out")
    assert before == {path: path.read_bytes() for path in Path("out").iterdir()}


def test_an_output_folder_that_cannot_be_used(here):
    write("file", "mine")
    assert "is a file" in refusal("run", *TINY, "--out", "file")
    assert "cannot write" in refusal("run", *TINY, "--out", "file/inner")
    assert "no results" in refusal("report", "absent")
    assert "no results" in refusal("export", ".")


@pytest.mark.parametrize("name", ["experiment.toml", "report.md"])
def test_a_users_own_file_is_never_overwritten(here, name):
    mine = write(f"out/{name}", CLEAN)
    assert "not written by psoframe" in refusal("run", *TINY, "--out", "out")
    if name == "experiment.toml":
        assert cli("run", mine, "--budget", 10, "--out", "out", "--no-report").exit_code == 0
    assert mine.read_text() == CLEAN


@pytest.mark.parametrize(
    "path",
    [ROOT / "psoframe/cli/demo.toml", *sorted(ROOT.glob("reports/**/experiment.toml"))],
    ids=lambda path: path.parent.name,
)
def test_the_demo_and_every_study_can_be_planned(path):
    experiment = read_experiment(path)
    design = Plan(experiment, Registry(experiment.plugins)).design
    assert len(design.labels) > 1
    assert design.blocks


def test_the_manual_states_every_limit():
    stated = (ROOT / "docs/experiments.md").read_text().partition("## Limits")[2]
    for name in (
        "SPEC_CHARACTERS",
        "SPEC_DEPTH",
        "SWEEP",
        "FILE_BYTES",
        "DIM",
        "RUNS",
        "TOTAL_RUNS",
    ):
        assert f"| {getattr(limits, name):,} |" in stated


def test_settings_reach_the_run_and_the_saved_file_as_they_were_given(here):
    shown = "def shown(task, rate=2.0, size=1, grid=None, cap=1.5):\n"
    plugin(
        "p.py",
        shown + "    raise ValueError(repr((rate, size, grid, cap)))\n    yield",
        variants="shown",
    )
    settings = {"grid": (np.float32(0.5), [np.int64(2), None]), "cap": None}
    results = psoframe.compare(
        ["shown(rate=3.0, size=each(4.0, 1e2))"],
        [{"spec": "sphere", "settings": settings}],
        **{"plugins": ["p.py"], "runs": 1, "out": "out", "report": False},
    )
    cli("run", "out/experiment.toml", "--out", "again", "--no-report")
    for found in (results, psoframe.load("again")):
        for size in ("4.0", "100"):
            assert f"(3.0, {size}, (0.5, [2, None]), None) ({here / 'p.py'}:4)" in repr(found)


@pytest.mark.parametrize("path", [r"C:\Users\me\m.py", r"lab\new.py", r"lab\model.py"])
def test_a_windows_path_gets_a_hint(here, path):
    assert "Write paths with /" in refusal("run", "-o", "pso", "-p", f"python('{path}:f', (0, 1))")
