"""The audit, on plugins built to have each fault."""

import itertools
import json

import numpy as np
import pytest
from commands import cli, plugin, refusal

import psoframe
from psoframe import Problem, testing
from psoframe.audit import audit_of
from psoframe.core.kinds import Kind
from psoframe.host.registry import Registry, installed
from psoframe.host.resolve import Resolver


def status(subject, name, kind=Kind.variant):
    return audit_of(Resolver(installed()).one(kind, subject)).check(name)


def evolving(change=lambda x, task: x, stream=lambda task: task.rng, clip=True):
    """Return a plain evolution strategy. Each argument can put a fault into it."""

    def variant(task):
        rng, spread = stream(task), 0.2 * (task.upper - task.lower)
        x = rng.uniform(task.lower, task.upper, (40, task.dim))
        while True:
            values = yield x
            x = change(rng.normal(x[values.argmin()], spread, x.shape), task)
            x, spread = x.clip(task.lower, task.upper) if clip else x, 0.95 * spread

    return variant


def drawn_to(place):
    """Return a variant that pulls a quarter of its points towards `place`."""

    def change(x, task):
        x[:10] = place(task) + (x[:10] - place(task)) * task.rng.random((10, 1)) ** 4
        return x

    return evolving(change)


def coordinate_search(task):
    x = task.rng.uniform(task.lower, task.upper)
    for turn in range(task.budget):
        batch, axis = np.tile(x, (20, 1)), turn % task.dim
        batch[1:, axis] += 10 * 0.3 ** (turn // task.dim) * task.rng.uniform(-1, 1, 19)
        batch = batch.clip(task.lower, task.upper)
        x = batch[(yield batch).argmin()]


def visiting(place, when):
    """Return a variant that also tries `place` in each generation for which `when` is true."""

    def variant(task):
        search, values = evolving()(task), None
        for generation in itertools.count():
            x = search.send(values)
            if when(generation):
                x[0] = place(task, x[1])
            values = yield x

    return variant


def centre(task, x):
    return (task.lower + task.upper) / 2


def corner(task, x):
    return np.where(x > centre(task, x), task.upper, task.lower)


def weighted_mean(task):
    x = task.rng.uniform(task.lower, task.upper, (10, task.dim))
    while True:
        weights = np.exp(-(yield x))
        x = weights @ x / weights.sum() + task.rng.normal(size=x.shape)


def needs_two_dimensions(task):
    yield task.lower[None] + 0 * task.upper[1]


def divides_the_budget(task):
    yield task.lower[None] + 1 / (task.budget // 20)


def flat_batch(task):
    yield task.lower


def no_generator(task):
    return task.lower[None]


def silent(task):
    yield from ()


@pytest.mark.parametrize(
    "variant, name, expected, detail",
    [
        (flat_batch, "contract", "fail", "flat_batch (" + __file__),
        (no_generator, "contract", "fail", "no_generator (" + __file__),
        (silent, "contract", "fail", "no point"),
        (weighted_mean, "contract", "fail", "turn to NaN with inf everywhere"),
        (needs_two_dimensions, "contract", "fail", "in one dimension: IndexError"),
        (divides_the_budget, "contract", "fail", "with a budget of 1: ZeroDivisionError"),
        (evolving(stream=lambda task: np.random.default_rng()), "repeatable", "fail", "task.rng"),
        (evolving(stream=lambda task: np.random.default_rng(0)), "seeded", "warn", "same points"),
        (evolving(clip=False), "bounds", "warn", "outside the box"),
        (drawn_to(lambda task: (task.lower + task.upper) / 2), "centre_bias", "warn", "centre"),
        (drawn_to(lambda task: (task.lower + task.upper) / 2), "origin_bias", "pass", "origin"),
        (drawn_to(lambda task: 0), "origin_bias", "warn", "origin"),
        (visiting(centre, lambda n: n == 0), "centre_bias", "warn", "first at evaluation 1."),
        (visiting(centre, lambda n: n == 900), "centre_bias", "warn", "in 1 of 13 runs"),
        (visiting(corner, lambda n: n % 50 == 9), "boundary_bias", "warn", "a corner"),
        (visiting(lambda task, x: [task.lower[0], *x[1:]], bool), "boundary_bias", "warn", "wall"),
        (
            visiting(lambda task, x: x.mean() + 1, bool),
            "diagonal_bias",
            "warn",
            "tries the diagonal",
        ),
        ("sc_pso", "diagonal_bias", "warn", "off the diagonal"),
        (coordinate_search, "rotation", "warn", "off the axes"),
        (evolving(), "rotation", "pass", "off the axes"),
        (drawn_to(lambda task: task.lower), "structural_bias", "warn", "favours"),
        ("random_search", "structural_bias", "pass", "anywhere"),
        ("random_search", "beats_random", "warn", "not shown to beat"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_an_optimizers_fault_is_found(variant, name, expected, detail):
    check = status(variant, name)
    assert (check.status, detail in check.detail) == (expected, True), check


def test_plain_pso_is_warned_of_rotation_alone():
    result = cli("check", "pso", "--json")
    checks = {check["name"]: check["status"] for check in json.loads(result.stdout)["checks"]}
    assert result.exit_code == 0
    assert len(checks) == 12
    assert {name: status for name, status in checks.items() if status != "pass"} == {
        "rotation": "warn"
    }


@pytest.mark.parametrize(
    "body, cause",
    [("os._exit(5)", "exit status 5"), ("time.sleep(999)", "timed out"), ("1 / 0", "bad.py:6")],
)
def test_a_crash_or_a_hang_is_a_failed_check(here, body, cause):
    plugin(
        "bad.py",
        f"import os, time\nprint('noise')\ndef bad(task):\n    {body}\n    yield",
        variants="bad",
    )
    result = cli("check", "bad", "--plugin", "bad.py", "--timeout", 1, "--json")
    contract, *rest = json.loads(result.stdout)["checks"]
    assert (result.exit_code, contract["status"], cause in contract["detail"]) == (1, "fail", True)
    assert {check["status"] for check in rest} == {"warn"}


def test_each_batch_restarts_the_timeout(here):
    """`contract` makes seven runs, which together take longer than the timeout."""
    steady = """
        import time
        def steady(task):
            time.sleep(0.3 if task.budget in (1, 7, 300) else 0)
            yield task.rng.uniform(task.lower, task.upper, (task.budget, task.dim))
    """
    plugin("steady.py", steady, variants="steady")
    result = cli("check", "steady", "--plugin", "steady.py", "--quick", "--timeout", 1.8)
    assert result.exit_code == 0, result.stdout


def test_a_solution_outside_the_box_is_a_failed_check(here):
    plugin(
        "p.py", "def off(): return psoframe.Problem(sum, [(0, 1)], solution=[2])", problems="off"
    )
    result = cli("check", "off", "--plugin", "p.py")
    assert (result.exit_code, "solution lies outside" in result.stdout) == (1, True)


def test_check_refuses_bad_input():
    assert "setting size" in refusal("check", "pso(size=big)")
    assert "low" in refusal("check", "uniform(2, 1)")
    assert 'Check "pso(wall=reflect)"' in refusal("check", "reflect")


def bowl(x):
    return ((x - 1) ** 2).sum(axis=1)


def made(function=bowl, **stated):
    return Problem(
        function, [(-5, 5)] * 3, vectorized=True, **{"optimum": 0, "solution": [1] * 3} | stated
    )


def moving_about():
    offset = np.random.default_rng().random()
    return made(lambda x: bowl(x + offset))


@pytest.mark.parametrize(
    "problem, name, expected",
    [
        (made(lambda x: x.sum(axis=0)), "contract", "fail"),
        (moving_about, "repeatable", "fail"),
        (made(lambda x: bowl(x) + np.random.default_rng().random(len(x))), "repeatable", "warn"),
        (made(lambda x: bowl(x) - bowl(x).min()), "batches", "fail"),
        (made(solution=[1, 1, 2]), "solution", "fail"),
        (made(constraints=lambda x: x[:, 0]), "solution", "fail"),
        (made(optimum=1, solution=[1, 1, 2]), "optimum", "fail"),
        (made(lambda x: np.minimum(bowl(x), bowl(-x / 3) - 1)), "optimum", "fail"),
        (made(lambda x: -7 - bowl(x), maximize=True, optimum=-7), "optimum", "pass"),
        (made(lambda x: 7 - bowl(x), maximize=True, optimum=7), "optimum", "pass"),
        (made(lambda x: -7 - bowl(x), maximize=True, optimum=-8), "optimum", "fail"),
        (made(optimum=None), "optimum", "warn"),
        (made(lambda x: bowl(x + 1), solution=[0] * 3), "centred", "warn"),
    ],
)
def test_a_problems_fault_is_found(problem, name, expected):
    assert status(problem, name, Kind.problem).status == expected


@pytest.mark.parametrize(
    "sampler, name, expected",
    [
        (lambda: lambda rng, shape: rng.random(), "contract", "fail"),
        (lambda: lambda rng, shape: np.log(rng.normal(size=shape)), "contract", "fail"),
        (lambda: lambda rng, shape: np.random.default_rng().random(shape), "repeatable", "fail"),
        ("constant", "seeded", "warn"),
    ],
)
def test_a_samplers_fault_is_found(sampler, name, expected):
    assert status(sampler, name, Kind.sampler).status == expected


def test_the_conformance_tests_can_fail_and_check_takes_objects():
    with pytest.raises(AssertionError, match="must yield shape"):
        testing.VariantTests().test_contract(flat_batch)
    assert {check.status for check in testing.check(made())} == {"pass"}


@pytest.mark.parametrize(
    "spec, message",
    [
        ("pso(sampler=row)", r"sampler row \(.*parts.py:3\) was asked for shape \(40, 2\).*\(2,\)"),
        ("pso(init=number)", r"sampler number \(.*parts.py:4\) must return a function"),
        ("pso(inertia=three)", r"schedule three.*parts.py:5.*shape \(40,\)"),
        ("pso(topology=leader)", r"topology leader.*parts.py:6.*40 integers"),
    ],
)
def test_a_faulty_part_is_pointed_at(here, spec, message):
    path = plugin(
        "parts.py",
        "def row(): return lambda rng, shape: rng.random(shape[-1])\n"
        "def number(): return 0.5\n"
        "def three(): return lambda swarm: [1, 2, 3]\n"
        "def leader(): return lambda swarm: swarm.best_x[0]\n",
        samplers="row number",
        schedules="three",
        topologies="leader",
    )
    variant = Resolver(Registry([path])).one(Kind.variant, spec).build()
    with pytest.raises(psoframe.InputError, match=message):
        psoframe.minimize(sum, [(0, 1)] * 2, optimizer=variant)


def test_a_slow_optimizer_gets_the_same_audit_and_a_quick_one_says_so(here):
    slow = """
        import time
        def slow(task, pause: float = 0.0):
            while True:
                time.sleep(pause)
                yield task.rng.uniform(task.lower, task.upper, (100, task.dim))
    """
    plugin("slow.py", slow, variants="slow")
    fast, late = (
        cli("check", spec, "--plugin", "slow.py", "--quick").stdout
        for spec in ("slow", "slow(0.005)")
    )
    assert fast == late
    assert "This was the quick audit" in fast
