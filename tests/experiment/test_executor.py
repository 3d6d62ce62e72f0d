"""One executor runs several plans, as if each had been run alone."""

import importlib
import os
import sys
from pathlib import Path

import pytest
from commands import findings, local_cluster, plugin, write

import psoframe
from psoframe.experiment.executor import Executor
from psoframe.experiment.planning.definition import Experiment
from psoframe.experiment.planning.plan import Plan
from psoframe.host.registry import Registry

KEYS = {"dims": [2], "budget": 30, "runs": 2, "first_instance": 3}


def plan(optimizers, problems, **keys):
    keys |= KEYS | {"optimizers": optimizers, "problems": problems}
    experiment = Experiment().with_keys(keys, Path())
    return Plan(experiment, Registry(experiment.plugins))


@pytest.fixture(params=["local", "cluster"])
def workers(request):
    if request.param == "local":
        yield {"jobs": 1}
        return
    with local_cluster() as cluster:
        yield {"cluster": cluster}


def test_each_plan_gives_what_it_gives_alone(here, workers):
    def corner(task):
        yield task.upper[None]

    studies = [
        (["pso(size=4)"], ["shifted(sphere)"]),
        (["pso(size=5)", "clpso"], ["shifted(sphere)", "rippled_sinc"]),
        ([corner], [psoframe.Problem(sum, [(1, 2)] * 2, maximize=True)]),
    ]
    with Executor(here / "out", **workers) as executor:
        together = [executor.run(plan(*study)).runs for study in studies]
    for study, runs in zip(studies, together, strict=True):
        assert findings(runs) == findings(psoframe.compare(*study, jobs=1, **KEYS).runs)


def test_plans_share_their_worker_and_their_store(here, workers):
    source = """
        import os

        def process_id(dim: int):
            return psoframe.Problem(lambda x: os.getpid(), [(0, 1)] * dim)
    """
    plugins = [plugin("ids.py", source, problems="process_id")]
    with Executor(here / "out", **workers) as executor:
        first, second, again = (
            executor.run(plan([f"pso(size={size})"], ["process_id"], plugins=plugins)).runs
            for size in (4, 5, 4)
        )
        with pytest.raises(psoframe.InputError, match="in use"):
            psoframe.compare(["pso"], ["sphere"], out=here / "out", **KEYS)
    assert len({run.best for run in first + second} - {os.getpid()}) == 1
    assert [run.seconds for run in again] == [run.seconds for run in first]  # They were reused.


def test_a_later_plan_may_bring_a_plugin_file(here):
    source = "def seven(): return psoframe.Problem(lambda x: 7, [(0, 1)])"
    with Executor(here / "out", jobs=1) as executor:
        executor.run(plan(["pso"], ["sphere"]))
        plugins = [plugin("seven.py", source, problems="seven")]
        assert executor.run(plan(["pso"], ["seven"], plugins=plugins)).runs[0].best == 7


def test_a_global_that_one_plan_set_is_no_concern_of_the_next(here, monkeypatch):
    write("executor_model.py", "WEIGHT = 1.0\ndef loss(x): return WEIGHT")
    monkeypatch.syspath_prepend(here)
    model = importlib.import_module("executor_model")
    model.WEIGHT = 5.0
    problems = [psoframe.Problem(model.loss, [(0, 1)])]
    with Executor(here / "out", jobs=1) as executor:
        first, again, other = (
            executor.run(plan(["pso"], given)) for given in (problems, problems, ["sphere"])
        )
    del sys.modules["executor_model"]
    assert first.runs[0].best == 5
    assert "WEIGHT" in first.design.warnings[0]
    assert (again.design.warnings, other.design.warnings) == (first.design.warnings, [])
