"""Comparisons on problems with several objectives: their errors, their store and their report."""

import csv
import io
import json

import numpy as np
import pytest
from commands import cli
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus

import psoframe

BOX = [(0, 1)] * 2
QUICK = {"budget": 60, "runs": 3, "jobs": 1, "report": False}


def make_line():
    """Workers cannot import a test module, so the function is made local, and is sent by value."""

    def line(x):
        """The front runs from (2, -30) to (3, -20). The second objective is maximised."""
        return 2 + x[0] + x[1], -(30 - 10 * x[0] + 10 * x[1])

    return line


line = make_line()


@pytest.fixture(scope="module")
def stated(tmp_path_factory):
    t = np.linspace(0, 1, 50)
    keys = {"objectives": 2, "maximize": [False, True], "optimum": 0.5}
    problem = psoframe.Problem(line, BOX, front=np.column_stack([2 + t, 10 * t - 30]), **keys)
    out, keys = tmp_path_factory.mktemp("stated"), QUICK | {"report": True, "budget": 400}
    psoframe.compare(["auto", "random_search"], [problem], out=out, **keys)
    return out


def test_errors_and_igd_agree_with_pymoo(stated):
    t = np.linspace(0, 1, 50)
    for run in psoframe.load(stated).runs:
        np.testing.assert_allclose([line(x) for x in run.x], run.front)
        z = (run.front - [2, -20]) / [1, -10]
        assert run.error == pytest.approx(0.5 - HV(np.ones(2))(z))
        assert run.igd_plus == pytest.approx(IGDPlus(np.column_stack([t, 1 - t]))(z))
        assert run.trace["loss"][-1] == -run.best
        assert 0 < run.aocc < 1


def test_the_report_and_the_export_have_the_fronts(stated):
    text = (stated / "report.md").read_text()
    assert all(part in text for part in ("## Fronts", "fronts/001.svg", "Median IGD+"))
    assert "No ideal" not in text
    runs = psoframe.load(stated).runs
    [block] = json.loads((stated / "report.json").read_text())["blocks"]
    assert block["results"][0]["median_igd_plus"] == np.median([r.igd_plus for r in runs[:3]])
    rows = list(csv.DictReader(io.StringIO(cli("export", stated, "--format", "fronts").stdout)))
    exported = [[float(row[key]) for key in ("f1", "f2", "x1", "x2")] for row in rows]
    assert exported == np.vstack([np.hstack([run.front, run.x]) for run in runs]).tolist()
    assert "--format fronts" in cli("export", stated, "--format", "ioh").output


def test_the_trace_is_the_hypervolume_at_each_checkpoint():
    @psoframe.multi_objective
    def sweep(task):
        yield np.column_stack([(np.arange(40) * 0.618) % 1, np.linspace(0.9, 0, 40)])

    keys = {"objectives": 2, "maximize": [False, True], "ideal": [2, -20], "nadir": [3, -30]}
    problem = psoframe.Problem(line, BOX, **keys)
    [run] = psoframe.compare(sweep, [problem], **QUICK | {"budget": 40, "runs": 1}).runs
    z = (problem(next(sweep(None))) - [2, -20]) / [1, -10]
    for count in range(2, 41, 2):
        distance = np.linalg.norm((z[:count] - 1).clip(0), axis=1).min()
        loss = run.trace["loss"][run.trace["evaluation"] <= count][-1]
        assert -loss == pytest.approx(HV(np.ones(2))(z[:count]) or -distance)


def test_without_a_scale_the_units_and_the_order_of_the_objectives_do_not_matter():
    def swapped(x):
        return 7 - 1e6 * line(x)[1], -1e-6 * line(x)[0]

    problems = {
        "plain": psoframe.Problem(line, BOX, objectives=2, maximize=[False, True]),
        "swapped": psoframe.Problem(swapped, BOX, objectives=2, maximize=[False, True]),
    }

    @psoframe.multi_objective
    def fixed(task, seed: int = 1):
        yield np.random.default_rng(seed).random((task.budget, 2))

    @psoframe.multi_objective
    def other(task):
        return fixed(task, 2)

    results = psoframe.compare([fixed, other], problems, **QUICK | {"runs": 1})
    errors = np.reshape([run.error for run in results.runs], (2, 2))
    np.testing.assert_allclose(errors[:, 0], errors[:, 1])
    assert errors.min() > 0
    assert any("No ideal or no nadir" in warning for warning in results.warnings)


def test_runs_beyond_the_nadir_rank_by_distance_and_before_infeasible_ones():
    def at(place):
        @psoframe.multi_objective
        def stay(task):
            yield np.array([[0.5, place]])

        return stay

    keys = {"objectives": 2, "ideal": [0, 0], "nadir": [1, 1], "constraints": lambda x: x[1] - 0.8}
    problem = psoframe.Problem(lambda x: (x[0], 10 * x[1]), BOX, optimum=1, **keys)
    places = {"d": 0.9, "c": 0.7, "e": 1.0, "a": 0.05, "b": 0.3}
    results = psoframe.compare({k: at(v) for k, v in places.items()}, [problem], **QUICK)
    assert [(r.optimizer, r.mean_rank) for r in results.ranking()] == [
        *zip("abcde", range(1, 6), strict=True)
    ]
    errors = {run.optimizer: run.error for run in results.runs}
    assert errors == pytest.approx({"a": 0.75, "b": 3, "c": 7, "d": None, "e": None})


def test_a_noisy_front_is_evaluated_again_and_stored_runs_are_reused(tmp_path):
    def noisy(x):
        return np.array([x[0], x[0] - 1]) + np.random.normal(0, 0.1, 2)  # noqa: NPY002

    problem = psoframe.Problem(
        noisy, BOX, objectives=2, maximize=[False, True], ideal=[0, 0], nadir=[1, -1]
    )
    first, second = (
        psoframe.compare("random_search", [problem], out=tmp_path, **QUICK) for _ in "12"
    )
    assert first.runs == second.runs
    assert {run.fresh_evaluations for run in first.runs} == {5}
    assert (np.vstack([run.front for run in first.runs]) @ [1, -1]).mean() > 0.93
    assert min(len(run.front) for run in first.runs) > 4


def test_tuning_ranks_by_hypervolume():
    spec = "smpso(size=among(10, 5000))"  # The larger swarm never makes a step.
    results = psoframe.compare(spec, "zdt_function(1)", dims=8, tune=20, **QUICK | {"budget": 600})
    assert results.tuned == {spec: "smpso(size=10)"}


def test_an_optimizer_for_one_objective_is_refused_before_any_run(tmp_path):
    with pytest.raises(psoframe.InputError, match=r"decomposed\(pso\)"):
        psoframe.compare(["auto", "pso"], ["sphere", "zdt"], out=tmp_path / "out", **QUICK)
    assert not (tmp_path / "out").exists()


def visiting(*places):
    @psoframe.multi_objective
    def visit(task):
        yield np.array(places, float)[:, None]

    return visit


def test_each_instance_gets_its_own_scale_and_rounding_does_not_set_it():
    """The nadir is 1.1 times the range, so the two ends dominate 1 - (1 / 1.1)^2 of the box."""

    def factory(instance):
        def f(x):
            return 10**instance * x[0], instance - x[0], 0.3 if x[0] == 0 else 0.1 + 0.2

        return psoframe.Problem(f, [(0, 1)], objectives=3)

    runs = psoframe.compare(visiting(0, 1), [factory], **QUICK).runs
    assert [run.best for run in runs] == pytest.approx([1 - 1.1**-2] * 3)
    assert [run.nadir[0] for run in runs] == pytest.approx([11, 110, 1100])


def test_a_beaten_ideal_is_reported():
    problem = psoframe.Problem(lambda x: (x[0], 1 - x[0]), [(0, 1)], objectives=2, ideal=[0.5, 0])
    results = psoframe.compare(visiting(0, 1), [problem], **QUICK)
    assert any("better than the stated ideal" in warning for warning in results.warnings)
