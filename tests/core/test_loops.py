"""`from_loop`: the number of iterations, the global generators, and direct calls."""

import random
import re
import threading

import numpy as np
import pytest
from commands import ROOT

import psoframe
import psoframe.testing
from psoframe import InputError, from_loop, minimize

BOX = [(-5, 5), (2, 2), (10, 30)]


def anywhere(task, n):
    return task.rng.uniform(task.lower, task.upper, (n, task.dim))


@pytest.mark.parametrize("budget", [130, 2001, 50_000])
@pytest.mark.parametrize(
    "cost, tolerance",
    [
        (lambda t, n: 20, 0),
        (lambda t, n: round(30 - 25 * t / n), 0.03),  # a population that shrinks
        (lambda t, n: 10 + 40 * (t % 10 == 9), 0.03),  # a local search now and then
        (lambda t, n: 10 + 10 * (t > 100), 0.03),
    ],
    ids=["constant", "shrinking", "periodic", "costlier later"],
)
def test_the_last_iteration_ends_the_budget(cost, tolerance, budget):
    calls, totals = [], []

    @from_loop(iterations="n")
    def loop(objective, task, n: int = 7):
        costs = [cost(t, n) for t in range(n)]
        totals.append((35 + sum(costs), costs[-1]))
        for size in (35, *costs):
            objective(anywhere(task, size))

    def counted(x):
        calls.append(len(x))
        return x.sum(axis=1)

    result = minimize(counted, BOX, optimizer=loop, budget=budget, vectorized=True)
    planned, last = totals[-1]
    slack = max(tolerance * budget, 40 * bool(tolerance))
    assert budget - slack <= planned < budget + last + slack
    assert sum(calls) == result.nfev == min(planned, budget)


def test_a_loop_that_converges_on_the_stand_in_still_gets_the_right_number():
    counts = []

    @from_loop(iterations="n")
    def loop(objective, task, n):
        counts.append(n)
        for t in range(n):
            if objective(anywhere(task, 10)).min() > 0 and t == n * 2 // 3 > 4:
                return

    minimize(lambda x: -1, BOX, optimizer=loop, budget=1000)
    assert counts[-1] == 100


def test_the_trials_leave_each_seed_its_own_global_numbers():
    @from_loop(iterations="n")
    def loop(objective, task, n, **others):
        for _ in range(n):
            objective(task.lower + random.random() * (task.upper - task.lower))

    assert visited(loop, 1) == visited(loop, 1) != visited(loop, 2)
    with pytest.raises(InputError, match="n is set from the budget"):
        loop(None, n=7)


def test_without_a_seed_a_loop_draws_from_the_callers_generators():
    def after(seed):
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        return visited(drawing, None)

    assert after(1) == after(1) != after(2)


def test_a_wrong_name_for_the_iterations_is_refused():
    def loop(objective, task, max_iter=5, patience=3):
        for _ in range(max_iter):
            objective(task.lower)

    with pytest.raises(InputError, match="Did you mean 'max_iter'"):
        from_loop(iterations="maxiter")(loop)
    with pytest.raises(InputError, match="from_loop takes a function"):
        from_loop("max_iter")
    with pytest.raises(InputError, match="no more evaluations with patience=6"):
        minimize(sum, BOX, optimizer=from_loop(loop, iterations="patience"))


@from_loop
def drawing(objective, task, steps: int = 10**9):
    for _ in range(steps):
        share = (np.random.rand() + random.random() + np.tanh(np.random.randn()) + 1) / 4  # noqa: NPY002
        objective(task.lower + share * (task.upper - task.lower))


def visited(optimizer, seed, draw=lambda: 0):
    seen = []
    minimize(lambda x: seen.append(x[0]) or draw(), BOX, optimizer=optimizer, budget=21, seed=seed)
    return seen


def test_global_generators_repeat_and_the_callers_streams_go_on_undisturbed():
    def draw():
        noise.append((np.random.randn(), random.random()))  # noqa: NPY002
        return 0

    first, noise = visited(drawing, 1), []
    np.random.seed(5)  # noqa: NPY002
    random.seed(5)
    assert visited(drawing, 1, draw) == first != visited(drawing, 2)
    assert len(set(first)) == 21
    draw()
    numpy, python = np.random.RandomState(5), random.Random(5)
    assert noise == [(numpy.randn(), python.random()) for _ in range(22)]


def test_a_restart_draws_new_global_numbers():
    def twice(task):
        yield from drawing(task, steps=10)
        yield from drawing(task, steps=11)

    assert len(set(visited(twice, 1))) == 21


def test_a_loop_that_uses_task_rng_gets_its_first_numbers():
    loop = from_loop(lambda objective, task: objective(anywhere(task, 21)))
    assert visited(loop, 4) == np.random.default_rng(4).uniform(-5, 5, (21, 3))[:, 0].tolist()


def test_a_direct_loop_runs_in_this_thread_and_cannot_hide_the_objectives_error():
    threads = []

    @from_loop(direct=True)
    def loop(objective, task):
        threads.append(threading.current_thread())
        for _ in range(100):
            try:
                objective(task.lower)
            except BaseException as error:
                raise RuntimeError("as a compiled library wraps it") from error

    assert len(visited(loop, 1)) == 21 and threads == [threading.current_thread()]
    with pytest.raises(ZeroDivisionError):
        visited(loop, 1, lambda: 1 / 0)


@pytest.mark.parametrize("rival", ["minion(DE)", "cma", "pyswarms(n_particles=5)"])
def test_a_rival_has_the_same_points_in_a_thread_and_around_an_inner_search(rival):
    variant = psoframe.host.resolve.get_variant(rival)

    def in_a_thread(task):
        yield from variant(task)

    def inner_search():
        np.random.rand()  # noqa: NPY002
        return 0 * minimize(sum, BOX, optimizer=rival, budget=12, seed=2).fun

    assert visited(rival, 1) == visited(in_a_thread, 1) == visited(rival, 1, inner_search)


def test_the_audit_passes_global_draws_and_warns_of_an_unspent_budget():
    def statuses(steps):
        def variant(task):
            return drawing(task, steps=steps)

        checks = {c.name: c.status for c in psoframe.testing.check(variant, quick=True)}
        return checks["repeatable"], checks["uses_budget"]

    assert statuses(201) == ("pass", "pass")
    assert statuses(199) == ("pass", "warn")  # The long run has 400 evaluations.


def test_a_crash_inside_niapy_fails_the_run_of_the_manuals_example(monkeypatch):
    page = (ROOT / "docs/own-optimizer.md").read_text()
    [example] = [code for code in re.findall(r"```python\n(.*?)```", page, re.S) if "niapy" in code]
    names = {"psoframe": psoframe, "problem": psoframe.get_problem("sphere", dim=2)}
    exec(example, names)
    colony = names["niapy"].algorithms.basic.ArtificialBeeColonyAlgorithm
    monkeypatch.setattr(colony, "run_iteration", lambda *arguments, **keywords: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        minimize(names["problem"], optimizer=names["bee_colony"])
