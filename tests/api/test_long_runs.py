"""Stopping a search, and going on with it."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, python, wait_until, write
from hypothesis import given, settings, strategies as st
from scipy.optimize import rosen

from psoframe import InputError, minimize

BOX = [(-2, 2)] * 3


class Breaking:
    """Rosenbrock's function, which counts its points and raises once at one of them."""

    def __init__(self, at=0, error=KeyboardInterrupt):
        self.calls, self.at, self.error = 0, at, error

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.at:
            raise self.error
        return rosen(x)


def same(a, b):
    return (a.x.tolist(), a.nfev, a.history["nfev"].tolist()) == (
        b.x.tolist(),
        b.nfev,
        b.history["nfev"].tolist(),
    )


def test_the_history_has_every_improvement_in_the_problems_sense():
    seen = []
    result = minimize(
        lambda x, k: seen.append(-k * rosen(x)) or seen[-1], BOX, args=3, maximize=True, seed=1
    )
    better = np.flatnonzero(np.diff(np.maximum.accumulate(seen), prepend=-np.inf))
    assert result.history["nfev"].tolist() == (better + 1).tolist()
    assert result.history["fun"].tolist() == np.take(seen, better).tolist()


def test_a_target_ends_the_search_with_the_batch_that_reaches_it():
    keys = {"optimizer": "pso(size=10)", "maximize": True, "seed": 1}
    result = minimize(lambda x: -rosen(x), BOX, target=-3, **keys)
    assert (
        result.history["fun"][-1]
        >= -3
        > result.history["fun"][result.history["nfev"] <= result.nfev - 10].max()
    )
    assert minimize(rosen, BOX, target=1e9, constraints=lambda x: 1, budget=50).nfev == 50


def test_the_time_limit_does_not_wait_for_the_end_of_a_batch():
    result = minimize(
        lambda x: time.sleep(0.01) or x[0], BOX, optimizer="random_search", max_seconds=0
    )
    assert (result.nfev, result.fun, result.message) == (1, result.x[0], "The time is up.")


@pytest.mark.parametrize(
    "callback, spent",
    [
        (lambda r: 7, 50),
        (lambda r: "yes", 50),
        (lambda r: np.True_, 10),
        (lambda r: next(iter([])), 10),
    ],
)
def test_only_true_or_stop_iteration_stops_the_search(callback, spent):
    assert (
        minimize(rosen, BOX, optimizer="pso(size=10)", budget=50, callback=callback).nfev == spent
    )


def test_ctrl_c_shows_the_best_point_of_a_batch_that_it_cut():
    with pytest.raises(KeyboardInterrupt, match="after 25 evaluations") as caught:
        minimize(Breaking(26), BOX, optimizer="pso", seed=1)
    best = minimize(rosen, BOX, optimizer="pso", seed=1, budget=25)
    assert same(caught.value.result, best)
    assert str(best.x.tolist()) in caught.value.__notes__[0]


@settings(max_examples=12)
@given(
    st.integers(1, 150),
    st.sampled_from(["auto", "pso(wall=invisible, size=7)", "scipy"]),
    st.sampled_from([{}, {"equalities": lambda x: x.sum() - 1}, {"steps": [0, 0, 0.5]}]),
    st.sampled_from([KeyboardInterrupt, OSError]),
)
def test_a_broken_search_ends_as_an_unbroken_one(tmp_path_factory, at, optimizer, keys, error):
    keys = keys | {"optimizer": optimizer, "budget": 400, "seed": 1}
    path, broken, whole = tmp_path_factory.mktemp("fit") / "fit", Breaking(at, error), Breaking()
    with pytest.raises(error):
        minimize(broken, BOX, checkpoint=path, **keys)
    assert same(minimize(broken, BOX, checkpoint=path, **keys), minimize(whole, BOX, **keys))
    # The call that raised is made again, and up to two stored points are checked.
    assert broken.calls - whole.calls in ([1] if at == 1 else [2, 3])


def test_after_a_kill_an_unseeded_search_with_workers_goes_on(here):
    script = """
        import os, psoframe
        def loss(x):
            with open("calls", "a") as log:
                log.write(".")
            if os.path.getsize("calls") >= 50 and not os.path.exists("killed"):
                open("killed", "w").close()
                os.kill(os.getppid(), 9)
            return x @ x
        psoframe.minimize(loss, [(-1, 2)] * 3, budget=90, workers=2, checkpoint="fit")
    """
    command = [sys.executable, write("fit.py", script)]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    with Path("fit").open("a") as file:
        file.write("[77,[0.1")
    assert subprocess.run(command, capture_output=True).stderr == b""
    entries = map(json.loads, Path("fit").read_text().splitlines())
    assert sorted(entry[0] for entry in entries if isinstance(entry, list)) == list(range(90))
    assert 90 < len(Path("calls").read_text()) <= 93 + 2


@pytest.mark.parametrize(
    "change, message",
    [
        ({"bounds": [(-2, 3)] * 3}, "differs in its bounds"),
        ({"f": lambda x, k: k * rosen(x) + 1}, "another value"),
        ({"args": 2}, "another value"),
        ({"seed": 2}, "another seed"),
        ({"optimizer": "pso"}, "another optimizer"),
        ({"checkpoint": "notes.txt"}, "not a checkpoint"),
    ],
)
def test_a_checkpoint_of_something_else_is_refused_and_left_alone(here, change, message):
    keys = {"f": lambda x, k: k * rosen(x), "bounds": BOX, "args": 1, "budget": 40, "seed": 1}
    minimize(checkpoint="fit", **keys)
    write("notes.txt", "mine")
    before = {path: path.read_bytes() for path in here.iterdir()}
    with pytest.raises(InputError, match=message):
        minimize(**{"checkpoint": "fit"} | keys | change)
    assert before == {path: path.read_bytes() for path in here.iterdir()}


def test_a_repaired_objective_goes_on_at_the_cost_of_two_evaluations(here):
    minimize(rosen, BOX, budget=50, optimizer="pso", checkpoint="fit")
    minimize(repaired := Breaking(), BOX, budget=80, optimizer="pso", checkpoint="fit")
    assert repaired.calls == 2 + 30


def test_a_change_near_the_best_point_alone_is_noticed(here):
    best = minimize(rosen, BOX, budget=200, seed=1, checkpoint="fit").fun
    with pytest.raises(InputError, match="another value"):
        minimize(lambda x: max(rosen(x), best + 1e-6), BOX, budget=200, checkpoint="fit")


@pytest.mark.parametrize("data", [[1, 2], [1000, 1]], ids=["moved", "rescaled"])
def test_an_edited_data_file_is_noticed(here, data):
    def loss(x):
        weight, centre = np.loadtxt("data.txt")
        return -weight * float(((x - centre) ** 2).sum())

    keys = {"budget": 300, "steps": 1, "maximize": True, "optimizer": "pso", "checkpoint": "fit"}
    np.savetxt("data.txt", [1, 1])
    assert minimize(loss, BOX, seed=1, **keys).fun == 0
    np.savetxt("data.txt", data)
    with pytest.raises(InputError, match="another value"):
        minimize(loss, BOX, **keys)


def test_a_checkpoint_in_use_is_refused_under_any_name_and_no_lock_is_left(here):
    def second_search(result):
        for name in ("fit", "link"):
            with pytest.raises(InputError, match="in use by another search"):
                minimize(rosen, BOX, budget=5, checkpoint=name)
        return True

    Path("link").symlink_to("fit")
    assert (
        minimize(rosen, BOX, optimizer="pso", callback=second_search, checkpoint="fit").nfev == 40
    )
    assert sorted(path.name for path in here.iterdir()) == ["fit", "link"]


def test_a_forked_worker_that_outlives_a_killed_search_does_not_hold_its_checkpoint(here):
    script = """
        import os, time, psoframe
        def loss(x):
            if child := os.fork():
                print(child, flush=True)
                os.kill(os.getpid(), 9)
            open("forked", "w").close()
            time.sleep(60)
            os._exit(0)
        psoframe.minimize(loss, [(-2, 2)] * 3, budget=5, checkpoint="fit")
    """
    command = [sys.executable, write("fit.py", script)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as search:
        child = int(search.stdout.readline())
    try:
        wait_until(Path("forked").exists)
        assert minimize(rosen, BOX, budget=5, checkpoint="fit").nfev == 5
    finally:
        os.kill(child, signal.SIGKILL)


def test_a_repaired_noisy_objective_goes_on_with_a_warning_and_another_does_not(here):
    noise, keys = np.random.default_rng(1), {"optimizer": "pso", "checkpoint": "fit"}
    minimize(lambda x: x[0] + noise.normal(), BOX, budget=50, seed=1, **keys)
    with pytest.raises(InputError, match="another value"):
        minimize(lambda x: x[0] + 99 + noise.normal(), BOX, budget=60, **keys)
    with pytest.warns(UserWarning, match="noisy"):
        assert minimize(lambda x: noise.normal() + x[0], BOX, budget=60, **keys).nfev == 60


@pytest.mark.parametrize(
    "head, value, module",
    [
        ("import knobs", "knobs.A - knobs.B", "knobs.py"),
        ("import knobs", "getattr(knobs, 'A')", "knobs.py"),
        ("import lab.knobs", "lab.knobs.A", "lab/knobs.py"),
        ("", "__import__('knobs').A", "knobs.py"),
        ("def late():\n    from knobs import A\n    return A", "late()", "knobs.py"),
    ],
)
def test_an_edited_module_is_noticed_however_it_is_reached(here, head, value, module):
    call = f"psoframe.minimize(lambda x: {value}, [(0, 1)], budget=5, checkpoint='fit')"
    command = [sys.executable, "-B", write("fit.py", f"import psoframe\n{head}\n{call}")]
    write(module, "A, B = 1, 2")
    subprocess.run(command, check=True)
    write(module, "A, B = 2, 1")
    assert b"another value" in subprocess.run(command, capture_output=True).stderr


def test_a_generator_as_the_seed_moves_on_as_it_does_without_a_checkpoint(here):
    plain, kept = (np.random.Generator(np.random.MT19937(1)) for _ in range(2))
    for name in "ab":
        with pytest.raises(KeyboardInterrupt):
            minimize(Breaking(9), BOX, budget=50, seed=kept, checkpoint=name)
        resumed = minimize(rosen, BOX, budget=50, seed=kept, checkpoint=name)
        assert same(resumed, minimize(rosen, BOX, budget=50, seed=plain))
    with pytest.raises(InputError, match="another seed"):
        minimize(rosen, BOX, budget=50, seed=kept, checkpoint="a")


def test_the_time_limit_keeps_all_that_a_map_has_handed_back():
    loss, keys = Breaking(), {"optimizer": "pso(size=10)", "max_seconds": 0}
    result = minimize(loss, BOX, workers=lambda f, points: list(map(f, points)), **keys)
    assert result.nfev == loss.calls == 10


def test_a_forked_worker_that_outlives_the_search_does_not_hold_its_checkpoint(here):
    script = """
        import concurrent.futures, multiprocessing, psoframe
        def loss(x): return x[0]
        with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            for budget in (5, 9):
                keys = dict(optimizer="pso", workers=pool.map, checkpoint="fit")
                print(psoframe.minimize(loss, [(0, 1)], budget=budget, **keys).nfev)
    """
    assert python(write("fit.py", script)).stdout.split() == ["5", "9"]


def test_an_optimizer_that_does_not_repeat_goes_on_from_the_best_stored_point(here):
    counter = itertools.count()

    def changeable(task):
        yield task.starts
        while True:
            yield np.full((1, 3), 1 / (2 + next(counter)))

    loss, keys = Breaking(11), {"optimizer": changeable, "budget": 30, "checkpoint": "fit"}
    with pytest.raises(KeyboardInterrupt):
        minimize(loss, BOX, **keys)
    with pytest.warns(UserWarning, match="does not repeat"):
        result = minimize(loss, BOX, **keys)
    assert (result.nfev, loss.calls, result.history["fun"][0]) == (30, 33, rosen([0.5] * 3))


def test_a_checkpoint_of_format_1_goes_on(here):
    """The fixture is never written again."""
    shutil.copy(ROOT / "tests/store/checkpoint-1.jsonl", "fit")
    keys = {"optimizer": "pso(size=4)", "budget": 12, "seed": 1, "constraints": lambda x: x[:2]}
    assert same(
        minimize(loss := Breaking(), BOX, checkpoint="fit", **keys), minimize(rosen, BOX, **keys)
    )
    assert loss.calls == 2 + 6


def test_noise_from_the_global_generator_repeats_in_workers():
    def noise(seed):
        return minimize(lambda x: np.random.rand(), BOX, budget=20, workers=2, seed=seed).fun  # noqa: NPY002

    assert noise(1) == noise(1) != noise(2)
