"""Separate processes on one storage. Run as a script, this file is the worker."""

import os
import subprocess
import sys
from contextlib import ExitStack

import optuna
import pytest
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from psoframe.bridges.optuna import PSOSampler
from psoframe.host.resolve import get_variant

SPEC = "pso(size=6, wall=resample)"
DIED = 9

each_storage = pytest.mark.parametrize("name", ["study.sqlite", "study.journal"])


def bowl(x, y):
    return (x - 1) ** 2 + (y + 2) ** 2


def objective(trial):
    return bowl(trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5))


def checked(task):
    """A swarm that fails if a point is sent the value of a different point."""
    search = get_variant(SPEC)(task)
    x = next(search)
    while True:
        values = yield x
        for point, value in zip(x.tolist(), values, strict=True):
            assert value in (bowl(*point), float("inf"))
        x = search.send(values)


def load(path, seed=1):
    journal = path.endswith("journal")
    return optuna.create_study(
        study_name="shared",
        storage=JournalStorage(JournalFileBackend(path)) if journal else f"sqlite:///{path}",
        sampler=PSOSampler(checked, seed=seed),
        load_if_exists=True,
    )


def work(path, *jobs):
    """Run a process for each `(seed, trials, dies)`, all starting at the same moment."""
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, __file__, path, *map(str, job)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            )
            for job in jobs
        ]
        for worker in workers:
            worker.stdout.readline()
        for worker in workers:
            worker.stdin.close()
    assert [worker.returncode for worker in workers] == [DIED * dies for _, _, dies in jobs]


def records(study):
    return [trial.system_attrs["psoframe"] for trial in study.trials]


@each_storage
def test_a_new_process_goes_on_where_the_last_stopped(tmp_path, name):
    whole = optuna.create_study(sampler=PSOSampler(SPEC, seed=1))
    whole.optimize(objective, 30)
    study = load(path := str(tmp_path / name))
    study.optimize(objective, 9)
    work(path, (1, 13, 0))
    study.optimize(objective, 8)
    assert [trial.params for trial in study.trials] == [trial.params for trial in whole.trials]


@each_storage
def test_processes_share_one_swarm(tmp_path, name):
    study = load(path := str(tmp_path / name))
    work(path, (1, 20, 0), (1, 20, 0), (2, 20, 0))
    study.optimize(objective, 1)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 61
    # Spare points are left out: two processes that choose one at the same moment may agree.
    claimed = [trial for trial in study.trials if "point" in trial.system_attrs["psoframe"]]
    claims = [(*record["run"], record["point"]) for record in records(study) if "point" in record]
    assert (
        len({tuple(trial.params.values()) for trial in claimed}) == len(set(claims)) == len(claims)
    )
    assert len(claims) >= 6


@each_storage
def test_a_worker_that_dies_does_not_stall_the_swarm(tmp_path, name):
    study = load(path := str(tmp_path / name))
    work(path, (1, 8, 1))
    study.optimize(objective, 25)
    assert study.trials[8].state == TrialState.RUNNING
    assert [record["lost"] for record in records(study) if "lost" in record] == [[8]]
    assert records(study)[-1]["run"] == [1, 1]
    assert records(study)[-1]["point"] > 12


if __name__ == "__main__":
    seed, trials, dies = map(int, sys.argv[2:])
    shared = load(sys.argv[1], seed)
    print("ready", flush=True)
    sys.stdin.read()
    shared.optimize(objective, trials)
    if dies:
        objective(shared.ask())
        os._exit(DIED)
