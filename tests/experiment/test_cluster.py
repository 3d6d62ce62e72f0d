"""A real Dask scheduler and workers, on loopback."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from commands import cli, findings, local_cluster, plugin, refusal, wait_until, write
from distributed import Client

import psoframe

DASK = (sys.executable, "-m", "dask")
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        note = folder / "scheduler.json"
        self._start("scheduler", "--port", "0", "--scheduler-file", note)
        wait_until(lambda: note.exists() and note.read_text().endswith("}"))
        self.address = json.loads(note.read_text())["address"]

    def add_workers(self, *environments):
        options = (self.address, "--nthreads", "1", "--no-nanny", "--local-directory", self.folder)
        workers = [self._start("worker", *options, **environment) for environment in environments]
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(sum(p.poll() is None for p in self.processes) - 1, timeout=120)
        return workers

    def _start(self, *arguments, **environment):
        self.processes.append(
            subprocess.Popen(
                [*DASK, *arguments, *LOCAL],
                cwd=self.folder,
                env=os.environ | {"PYTHONPATH": ""} | environment,
                stderr=subprocess.DEVNULL,
            )
        )
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def stored_runs():
    return len(psoframe.load("out").runs)


def test_results_are_identical_though_a_worker_is_killed_and_no_disk_is_shared(here, cluster):
    victim, _ = cluster.add_workers({"VICTIM": str(here / "stuck")}, {})
    write("weights.py", "WEIGHT = 3")
    write(
        "model.py",
        f"""
        import os, time
        from weights import WEIGHT
        def loss(x):
            import weights
            on_cluster = os.getcwd() != {str(here)!r}
            assert not on_cluster or weights.__file__.startswith({str(cluster.folder)!r})
            if "VICTIM" in os.environ:
                open(os.environ["VICTIM"], "w").close()
                time.sleep(999)
            return WEIGHT * (x @ x)
        """,
    )
    plugin(
        "mine.py",
        """
        def mine(task):
            yield task.rng.uniform(task.lower, task.upper, (task.budget, task.dim))
        def dies(task):
            yield task.lower[None]
            __import__("os")._exit(9)
        """,
        variants="mine dies",
    )
    study = (["pso", "mine"], ["python('model.py:loss', (-1, 1))", "bbob_function(2)"])
    keys = {"dims": [2], "budget": 50, "runs": 6, "plugins": ["mine.py"]}
    with ThreadPoolExecutor() as background:
        remote = background.submit(psoframe.compare, *study, cluster=cluster.address, **keys)
        wait_until(lambda: Path("stuck").exists() or remote.done())
        assert psutil.Process(victim.pid).children()
        victim.kill()
        assert findings(remote.result(120).runs) == findings(psoframe.compare(*study, **keys).runs)
    keys["runs"] = 1
    runs = psoframe.compare(["dies", "pso"], ["sphere"], cluster=cluster.address, **keys).runs
    assert [run.status for run in runs] == ["failed", "ok"]
    assert "exit status 9" in runs[0].message


def test_a_scheduler_that_dies_midway_loses_no_finished_run(here, cluster):
    cluster.add_workers({"STUCK": str(here / "stuck")})
    write(
        "model.py",
        """
        import os, time
        def loss(x):
            with open("calls", "a") as calls:
                calls.write(".")
            if "STUCK" in os.environ and os.path.getsize("calls") == 25:
                open(os.environ["STUCK"], "w").close()
                time.sleep(999)
            return x @ x
        """,
    )
    study = (["pso"], ["python('model.py:loss', (-1, 1))"])
    keys = {"budget": 10, "runs": 5, "out": "out", "report": False}
    with ThreadPoolExecutor() as background:
        remote = background.submit(psoframe.compare, *study, cluster=cluster.address, **keys)
        wait_until(lambda: remote.done() or (Path("stuck").exists() and stored_runs() == 2))
        cluster.processes[0].kill()
        with pytest.raises(psoframe.InputError, match="connection to the cluster was lost"):
            remote.result(120)
    assert stored_runs() == 2
    assert [run.status for run in psoframe.compare(*study, **keys).runs] == ["ok"] * 5


def test_a_worker_that_lacks_a_plugin_or_has_another_version_is_reported(
    here, cluster, monkeypatch
):
    for version in (1, 2):
        plugin(f"v{version}/far.py", "def far(task):\n    yield task.lower[None]", variants="far")
        write(f"v{version}/far-1.dist-info/METADATA", f"Name: far\nVersion: {version}.0\n")
        write(f"v{version}/far-1.dist-info/entry_points.txt", "[psoframe]\nfar = far\n")
    monkeypatch.syspath_prepend(here / "v1")
    cluster.add_workers({}, {"PYTHONPATH": str(here / "v2")})
    message = refusal("run", "-o", "far", "-p", "sphere", "--cluster", cluster.address)
    assert message.count("on tcp://127.0.0.1:") == 2
    assert "no optimizer named 'far'" in message
    assert "another version of far than was planned (it has far 2.0)" in message


def test_an_address_with_no_scheduler_harms_no_stored_result(here, monkeypatch):
    monkeypatch.setattr("psoframe.experiment.cluster._CONNECT_SECONDS", 1)
    study = ("run", "-o", "pso", "-p", "sphere", "--runs", 1, "--no-report", "--out", "out")
    cli(*study, "--budget", 10)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "cannot reach" in refusal(*study, "--cluster", address)
    assert [run.evaluations for run in psoframe.load("out").runs] == [10]


def test_a_worker_with_another_copy_of_a_module_runs_the_callers(here, cluster, monkeypatch):
    for folder, level in (("mine", 1), ("theirs", 1000)):
        write(f"{folder}/simulation.py", "def loss(x):\n    import level\n    return level.LEVEL")
        write(f"{folder}/level.py", f"LEVEL = {level}")
    monkeypatch.syspath_prepend(here / "mine")
    cluster.add_workers({"PYTHONPATH": str(here / "theirs")})
    problem = psoframe.Problem(__import__("simulation").loss, [(0, 1)])
    with Client(cluster.address, set_as_default=False) as client:
        assert (
            psoframe.compare(["pso"], [problem], budget=1, runs=1, cluster=client).runs[0].best == 1
        )
        assert client.status == "running"


def test_a_healthy_worker_passes_its_check(capfd):
    with local_cluster() as cluster:
        runs = psoframe.compare("pso", "sphere", budget=5, runs=1, cluster=cluster).runs
    assert runs[0].status == "ok"
    assert "no workers" not in capfd.readouterr().err


def test_a_check_that_crashes_is_reported(monkeypatch):
    monkeypatch.setattr("psoframe.experiment.cluster._Pools.check", lambda *_: 1 / 0)
    with local_cluster() as cluster, pytest.raises(psoframe.InputError, match="ZeroDivisionError"):
        psoframe.compare("pso", "sphere", budget=5, runs=1, cluster=cluster)
