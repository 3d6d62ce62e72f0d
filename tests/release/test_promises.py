"""What was made with a release goes on as it would have there."""

import json
import pickle
import pickletools
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import cli, python
from release.make_fixtures import every_fiftieth_point, resume, step, step_mixed, tune
from scipy.optimize import rosen

import psoframe
from psoframe.bridges.optuna import PSOSampler


class Release:
    """The fixtures that one release wrote."""

    def __init__(self, commit):
        self.folder = Path(__file__).with_name(commit)
        self.expected = json.loads((self.folder / "expected.json").read_text())

    def load(self, name):
        return pickle.loads((self.folder / f"{name}.pickle").read_bytes())


FIRST, SECOND = Release("37e1936"), Release("5571b96")
each_release = pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda r: r.folder.name)


@each_release
@pytest.mark.parametrize("variant", FIRST.expected["points"])
def test_a_named_variant_keeps_its_points(release, variant):
    for problem, points in release.expected["points"][variant].items():
        np.testing.assert_allclose(every_fiftieth_point(variant, problem), points, rtol=1e-7)


@each_release
def test_a_pickle_loads_before_anything_is_imported(release):
    names = [str(release.folder / f"{name}.pickle") for name in ("check", "record", "result")]
    python(f"import pickle\nfor name in {names}: pickle.load(open(name, 'rb'))")


@each_release
def test_results_problems_and_tasks_load_whole(release):
    load, expected = release.load, release.expected
    result, record, results = load("result"), load("record"), load("results")
    assert type(result) is psoframe.Result
    assert result.fun == rosen(result.x) == expected["fun"]
    assert (record.optimizer, record.budget, record.best) == ("auto", 20, expected["best"][0])
    assert record == results.runs[0]
    assert [run.best for run in results.runs] == expected["best"]
    assert "Hybrid auto" in repr(results)
    assert load("rank").optimizer == results.ranking()[0].optimizer
    assert load("problem")([1.4, 1.4]) == 2.4
    assert (load("task").budget, load("check").detail) == (5, "Fine.")


def test_a_pair_and_a_constrained_problem_load_whole():
    then, now = SECOND.load("pair"), SECOND.load("results").pairs[0]
    assert (then.a, then.b, then.a12, then.p) == (now.a, now.b, now.a12, now.p)
    problem = SECOND.load("constrained")
    assert (problem([1, 0.5]), problem.violation([1, 0.5]), problem.maximize) == (1.5, 4.5, True)


@each_release
def test_both_bridges_go_on(release):
    load, expected = release.load, release.expected
    assert type(load("sampler")) is PSOSampler
    assert tune(load("study"), 10) == [pytest.approx(trial) for trial in expected["study"]]
    points = step(optimizer := load("optimizer"), 30)
    # The batch waits for a candidate that is out, so only the first point is the variant's. Spare
    # points follow. They come from `gp_swarm`, which may improve.
    np.testing.assert_allclose(points[0], expected["optimizer"][0], rtol=1e-7)
    assert optimizer.num_tell == 40
    assert len(np.unique(points, axis=0)) == 30


def test_a_nevergrad_optimizer_with_choices_goes_on():
    settings = step_mixed(SECOND.load("mixed_optimizer"), 10)
    assert settings == [pytest.approx(then) for then in SECOND.expected["mixed_optimizer"]]


def test_the_defaults_go_on_in_both_bridges():
    """The defaults may improve, so their next points are not fixed."""
    study, optimizer = SECOND.load("default_study"), SECOND.load("default_optimizer")
    before = study.best_value
    assert len({tuple(params.values()) for params in tune(study, 30)}) == 40
    assert study.best_value < before
    assert len(np.unique(step(optimizer, 10), axis=0)) == 10
    assert optimizer.num_tell == 20


def test_a_checkpoint_goes_on(tmp_path):
    checkpoint = shutil.copy(SECOND.folder / "checkpoint.jsonl", tmp_path)
    calls = []
    result = resume(checkpoint, 40, lambda x: calls.append(x) or rosen(x))
    assert result.fun == pytest.approx(SECOND.expected["resumed"], rel=1e-9)
    assert len(calls) == 20 + 2  # The new points, and two stored ones to check the objective.


def test_an_output_folder_opens_whole_and_takes_more_runs(tmp_path):
    for name in ("runs.sqlite", "experiment.toml", ".psoframe-files.json"):
        shutil.copy(SECOND.folder / name, tmp_path)
    results = psoframe.load(tmp_path)
    assert [run.best for run in results.runs] == SECOND.expected["best"]
    assert {r.optimizer: r.shift_loss for r in results.ranking()} == SECOND.expected["shift_loss"]
    more = cli("run", tmp_path / "experiment.toml", "--runs", 3, "--out", tmp_path, "--no-report")
    assert more.exit_code == 0
    now = {(r.optimizer, r.problem, r.run): r.best for r in psoframe.load(tmp_path).runs}
    for run in (run for run in results.runs if run.optimizer == "pso"):
        assert now[run.optimizer, run.problem, run.run] == pytest.approx(run.best, rel=1e-7)


@each_release
@pytest.mark.parametrize(
    "name", ["result", "record", "rank", "results", "problem", "task", "check", "sampler"]
)
def test_a_new_pickle_names_public_modules_alone(release, name):
    data = pickle.dumps(old := release.load(name))
    texts = {text for _, text, _ in pickletools.genops(data) if isinstance(text, str)}
    modules = {text for text in texts if text.startswith("psoframe.")}
    assert modules <= {"psoframe.testing", "psoframe.bridges.optuna"}
    assert vars(pickle.loads(data)).keys() == vars(old).keys()
