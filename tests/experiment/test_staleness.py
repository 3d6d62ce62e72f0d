"""A stored run stands while it is what a fresh run would give, and no longer."""

import functools
import importlib
import os
import random
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, cli, plugin, python, write

import psoframe

BOX = [(-5, 5)] * 2
SMALL = {"dims": [2], "budget": 30, "runs": 2, "jobs": 1, "report": False}
FLAGS = ("--dim", 2, "--budget", 30, "--runs", 2, "--jobs", 1, "--no-report", "--out", "out")
MODEL = ("-p", "python('model.py:loss', (-5, 5))")


def edit(name, old, new):
    """With the same size and time, which a cached .pyc would not notice."""
    path, before = Path(name), Path(name).stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def bests(results):
    return [run.best for run in results.runs]


@pytest.fixture
def module(here, monkeypatch):
    """Writes a module and imports it, as a script would."""
    monkeypatch.syspath_prepend(here)

    def imported(name, text):
        write(f"{name}.py", text)
        importlib.invalidate_caches()
        monkeypatch.delitem(sys.modules, name, raising=False)
        return importlib.import_module(name)

    yield imported
    for path in here.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.parametrize(
    "model, name, text",
    [
        ("def loss(x):\n    import deep\n    return deep.LEVEL", "deep.py", "LEVEL = 1"),
        (
            "import importlib\ndef loss(x): return importlib.import_module('lab.deep').LEVEL",
            "lab/deep.py",
            "LEVEL = 1",
        ),
        ("import numpy as np\ndef loss(x): return np.loadtxt('level.txt')", "level.txt", "1"),
    ],
    ids=["import in a function", "import by name", "data"],
)
def test_whatever_the_objective_uses_is_watched_and_named(here, model, name, text):
    write("model.py", model), write(name, text)
    cli("run", "-o", "pso", *MODEL, *FLAGS)
    assert "0 to do, 2 reused" in cli("run", "-o", "pso", *MODEL, *FLAGS).stderr
    edit(name, "1", "7")
    said = cli("run", "-o", "pso", *MODEL, *FLAGS).stderr
    assert f"because {Path(name).name} changed: pso (2)" in said
    assert bests(psoframe.load("out")) == [7, 7]


def test_one_edited_variant_of_a_plugin_reruns_alone_and_an_undone_edit_costs_nothing(here):
    for name in "ab":
        write(f"{name}.txt", "1")
        write(
            f"{name}.py", f"def {name}(task):\n    yield [[float(open('{name}.txt').read())] * 2]"
        )
    plugin("both.py", "from a import a\nfrom b import b", variants="a b")
    command = ("run", "--plugin", "both.py", "-o", "a", "-o", "b", "-p", "sphere", *FLAGS)
    cli(*command)
    edit("b.txt", "1", "2")
    said = cli(*command).stderr
    assert "Reused: a (2)\n  Done again, because b.txt changed: b (2)" in said
    assert bests(psoframe.load("out")) == [2, 2, 8, 8]
    edit("b.txt", "2", "1")
    assert "0 to do" in cli(*command).stderr
    assert bests(psoframe.load("out")) == [2] * 4
    assert "4 to do, 0 reused" in cli(*command, "--fresh").stderr


def test_a_change_that_no_file_shows_is_found_by_valuing_a_point_again(here, monkeypatch):
    write("model.py", "import os\ndef loss(x): return x @ x + float(os.environ['LEVEL'])")
    for level in ("1", "1000"):
        monkeypatch.setenv("LEVEL", level)
        said = cli("run", "-o", "pso", *MODEL, *FLAGS).stderr
    assert "another value at a stored point" in said
    assert min(bests(psoframe.load("out"))) >= 1000


@pytest.mark.parametrize(
    "problem",
    [
        lambda: psoframe.Problem(lambda x: float(os.environ["LEVEL"]) * (x @ x), BOX, steps=1),
        lambda: psoframe.Problem(
            lambda x: x @ x,
            BOX,
            steps=1,
            constraints=lambda x: float(os.environ["LEVEL"]) * (x @ x),
        ),
    ],
    ids=["objective", "constraint"],
)
def test_a_rescaled_function_is_noticed_though_it_is_0_at_the_best_point(
    here, monkeypatch, problem
):
    def runs(level):
        monkeypatch.setenv("LEVEL", level)
        results = psoframe.compare("pso", [problem], out="out", **SMALL | {"budget": 400})
        assert bests(results) == [0, 0]
        return [run.seconds for run in results.runs]

    assert runs("1") == runs("1") != runs("1.001")


@pytest.mark.parametrize("later", ["5000", "10.00001"])
def test_a_change_is_noticed_though_most_of_the_box_has_a_huge_penalty(here, monkeypatch, later):
    def loss(x):
        return float(os.environ["LEVEL"]) if x[0] < -4.9 else 1e20

    for level in ("10", later):
        monkeypatch.setenv("LEVEL", level)
        problem = psoframe.Problem(loss, BOX)
        results = psoframe.compare("random_search", [problem], out="out", **SMALL | {"budget": 999})
    assert bests(results) == [float(later)] * 2


def test_a_moved_and_commented_script_resumes_until_a_value_in_it_changes(here):
    script = """
        import dataclasses, json, pathlib, psoframe
        HERE = pathlib.Path(__file__).parent
        @dataclasses.dataclass
        class Model:
            words: set
            def __call__(self, x): return x @ x + len(self.words) + HERE.is_file()
        problem = psoframe.Problem(Model({"a", "b", "c"}), [(-5, 5)] * 2)
        results = psoframe.compare("pso", problem, runs=1, budget=9, out=HERE / "o", report=False)
        print(results.runs[0].seconds)
    """
    first = python(write("one/study.py", script)).stdout
    shutil.move("one", "two")
    edit("two/study.py", "HERE = ", "# A comment.\nHERE = ")
    assert python(Path("two/study.py")).stdout == first
    edit("two/study.py", '"c"', '"d"')
    assert python(Path("two/study.py")).stdout != first


def test_a_simulators_scratch_files_and_an_unseeded_generator_do_not_prevent_reuse(here):
    model = """
        import numpy as np, subprocess, tempfile
        rng, WORK = np.random.default_rng(), tempfile.mkdtemp(dir=".")
        def loss(x):
            subprocess.run(f"echo {x @ x} > {WORK}/result.txt; cp {WORK}/result.txt .", shell=True)
            return float(open("result.txt").read()) + rng.normal()
    """
    write("model.py", model)
    cli("run", "-o", "pso", *MODEL, *FLAGS)
    assert "0 to do, 2 reused" in cli("run", "-o", "pso", *MODEL, *FLAGS).stderr


def test_no_state_passes_between_runs(module):
    counting = "calls = []\ndef loss(x):\n    calls.append(1)\n    return -len(calls)"
    write("model.py", counting)
    calls = []
    problems = [
        "python('model.py:loss', (0, 1))",
        psoframe.Problem(module("counter", counting).loss, BOX),
        psoframe.Problem(lambda x: calls.append(1) or -len(calls), BOX),
    ]
    runs = psoframe.compare(["pso", "random_search"], problems, **SMALL).runs
    assert {run.trace["loss"][-1] for run in runs} == {-30}


def test_what_the_caller_set_in_a_module_reaches_the_runs(module):
    lab = module("lab", "LEVEL = 1\nclass Box:\n    size = 1\ndef loss(x): return LEVEL * Box.size")
    lab.LEVEL, lab.Box.size = 5, 3
    results = psoframe.compare(["pso"], [psoframe.Problem(lab.loss, BOX)], **SMALL)
    assert bests(results) == [15, 15]
    assert "lab.LEVEL in this process is not what its file sets" in repr(results)
    write("lab.py", "LEVEL = 1\ndef loss(x): return -LEVEL")
    with pytest.raises(psoframe.InputError, match="reload the module lab"):
        psoframe.compare(["pso"], [psoframe.Problem(lab.loss, BOX)], **SMALL)


def test_what_the_caller_set_reaches_the_runs_however_the_module_is_reached(module):
    knobs = module("knobs", "LEVEL = 1")
    named = module("named", "LEVEL = 1\ndef loss(x): return LEVEL")

    def late(x):
        import knobs

        return knobs.LEVEL

    held = functools.partial(lambda x, settings, name: getattr(settings, name), name="LEVEL")
    problems = {
        "late": psoframe.Problem(late, BOX),
        "held": psoframe.Problem(functools.partial(held, settings=named), BOX),
    }
    for knobs.LEVEL in (5, 7):
        named.LEVEL = knobs.LEVEL
        results = psoframe.compare(["pso"], problems, out="out", **SMALL)
        assert bests(results) == [knobs.LEVEL] * 4
    assert bests(psoframe.compare("pso", "python('named:loss', (0, 1))", **SMALL)) == [7, 7]


def test_data_from_the_future_or_in_a_hidden_folder_is_watched(here, monkeypatch):
    monkeypatch.setenv("HOME", str(here))
    write("model.py", "def loss(x): return float(open('.data/level').read())")
    for level in ("1", "2"):
        os.utime(write(".data/level", level), (4e9, 4e9))
        said = cli("run", "-o", "pso", *MODEL, *FLAGS).stderr
    assert "because level changed" in said


def test_a_problem_never_reads_the_data_beside_another(here):
    for folder, level in (("a", 1), ("b", 2)):
        write(f"{folder}/level.txt", str(level))
        read = "float(open('level.txt').read())"
        write(f"{folder}/model.py", f"L = {read}\ndef loss(x): return L + {read}")
    problems = [
        part for name in "ab" for part in ("-p", MODEL[1].replace("model", f"{name}/model"))
    ]
    cli("run", "-o", "pso", *problems, *FLAGS)
    assert bests(psoframe.load("out")) == [2, 2, 4, 4]


def test_a_cached_simulation_in_a_script_reaches_the_workers(here):
    script = """
        import functools, psoframe
        @functools.lru_cache(1)
        def simulate(a): return 3.0
        problem = psoframe.Problem(lambda x: simulate(*x), [(0, 1)])
        print(psoframe.compare("pso", problem, budget=2, runs=1, report=False).runs[0].best)
    """
    assert python(write("study.py", script)).stdout == "3.0\n"


def test_a_problem_that_differs_at_every_import_is_warned_of(here):
    write("model.py", "import numpy as np\nAT = np.random.rand(2)\ndef loss(x): return x @ AT")
    assert "AT is another value at every import" in cli("run", "-o", "pso", *MODEL, *FLAGS).stdout


def test_files_of_one_name_keep_their_neighbours_and_count_as_two_problems(here):
    for folder, level in (("old", 1), ("new", 2)):
        write(f"{folder}/knobs.py", f"LEVEL = {level}")
        write(f"{folder}/late.py", f"LEVEL = {10 * level}")
        loss = "def loss(x):\n    import late\n    return knobs.LEVEL + late.LEVEL"
        write(f"{folder}/model.py", f"import knobs\n{loss}")
    problems = [f"python('{folder}/model.py:loss', (0, 1))" for folder in ("old", "new")]
    results = psoframe.compare(["pso", "random_search"], problems, **SMALL)
    assert bests(results) == [11, 11, 22, 22] * 2
    assert "on these 2 problems" in results.verdict


def test_two_objects_under_one_label_are_refused():
    problems = [psoframe.Problem(lambda x, k=k: k, BOX) for k in (1, 2)]
    with pytest.raises(psoframe.InputError, match="listed twice"):
        psoframe.compare(["pso"], problems, **SMALL)


def test_the_runs_of_format_1_are_done_again_with_the_reason(here):
    shutil.copy(ROOT / "tests/release/37e1936/runs.sqlite", write("out/runs.sqlite", ""))
    assert "an earlier release" in cli("run", "-o", "pso", "-p", "sphere", *FLAGS).stderr


def test_a_noisy_run_is_scored_by_fresh_values_outside_its_budget():
    problem = psoframe.Problem(lambda x: 1 + np.random.randn(), BOX, optimum=0)  # noqa: NPY002
    results = psoframe.compare(["pso"], [problem], **SMALL | {"budget": 1000, "runs": 4})
    assert {(run.evaluations, run.fresh_evaluations) for run in results.runs} == {(1000, 100)}
    assert [run.error for run in results.runs] == pytest.approx([1] * 4, abs=0.4)
    assert max(run.trace["loss"][-1] for run in results.runs) < -1
    assert "noisy" in results.warnings[0]


@pytest.mark.parametrize(
    "loss",
    [
        lambda x: 1e9 + x @ x + 0.1 * random.random(),
        lambda x: x @ x + random.random() if x @ x < 3 else 99.0,
    ],
    ids=["under an offset", "only where it matters"],
)
def test_noise_is_noticed(loss):
    stays = lambda task: (yield [[4, 4]])  # noqa: E731
    results = psoframe.compare(
        {"a": stays, "b": "pso"}, psoframe.Problem(loss, BOX), **SMALL | {"budget": 200}
    )
    assert any("noisy" in text for text in results.warnings)


def test_a_noisy_run_is_not_lost_to_one_fresh_evaluation_with_no_value():
    problem = psoframe.Problem(lambda x: random.choice([np.inf, random.random()]), BOX)
    results = psoframe.compare(["pso"], [problem], **SMALL | {"budget": 1000})
    assert bests(results) == pytest.approx([0.5, 0.5], abs=0.15)
    assert any("no value in some fresh evaluations" in text for text in results.warnings)


def test_a_steady_problem_costs_four_evaluations_a_block_beyond_its_runs(here):
    write("model.py", "def loss(x):\n    open('calls', 'a').write('.')\n    return x @ x")
    result = cli("run", "-o", "pso", "-o", "cso", *MODEL, *FLAGS)
    assert (len(Path("calls").read_text()), "nois" in result.stdout) == (4 * 30 + 4, False)


def test_an_objective_whose_asserts_pytest_rewrote_is_not_taken_for_edited(here):
    test = """
        import psoframe
        def loss(x):
            assert len(x) == 1
            return 3
        def test_it():
            results = psoframe.compare("pso", psoframe.Problem(loss, [(0, 1)]), budget=1, runs=1)
            assert (results.runs[0].best, results.warnings) == (3, [])
    """
    write("test_mine.py", test)
    python("import pytest; raise SystemExit(pytest.main(['test_mine.py']))")
