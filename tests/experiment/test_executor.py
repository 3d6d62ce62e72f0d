"""One executor runs several plans, as if each had been run alone."""

import os
from pathlib import Path

import pytest
from commands import findings, local_cluster, plugin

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
