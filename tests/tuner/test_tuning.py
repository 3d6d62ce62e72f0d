"""Tuning through `compare` and the command, with real workers and a real store."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from commands import cli, local_cluster, refusal, write

import psoframe
from psoframe.core.kinds import Kind
from psoframe.host.ranges import extremes
from psoframe.host.registry import installed
from psoframe.host.resolve import Resolver
from psoframe.host.space import Space
from psoframe.host.spec import parse

PLUGIN = """
    import numpy as np
    import psoframe

    def climber(task, step: float = 300.0, crash_below: float = 0.0):
        if step > 900:
            raise psoframe.InputError("the step is too long.")
        return climb(task, step, crash_below)

    def climb(task, step, crash_below):
        if step < crash_below:
            raise ZeroDivisionError
        x = task.rng.uniform(task.lower, task.upper, (1, task.dim))
        while True:
            trials = np.vstack([x, task.rng.normal(x, step, (9, task.dim)).clip(-5, 5)])
            x = trials[[(yield trials).argmin()]]

    def timed(task, wait: int = 70):
        "The longer it waits in a corner, the nearer it gets to the top, which it works out."
        yield np.full((wait, 2), 5.0)
        f = yield np.array([[0, 0], [1, 0], [0, 1]])
        yield (f[0] - f[1:] + 1)[None] / 2 + 0.1 / (1 + wait)

    def hill(dim: int, instance: int, scale: float = 1.0, most: int = 10**6):
        if instance > most:
            raise ValueError("no such instance")
        top = np.random.default_rng(instance).uniform(-3, 3, dim)
        height = lambda x: scale * (7 - ((x - top) ** 2).sum(axis=1))
        return psoframe.Problem(height, [(-5, 5)] * dim, vectorized=True, maximize=True)

    @psoframe.hookimpl
    def register_variants(register):
        register("climber", climber, tunable={"step": "between(1e-3, 1e3, log=True)"})
        register("timed", timed)
        register("wrong", climber, tunable={"step": "between(2.0, 1.0)"})

    @psoframe.hookimpl
    def register_problems(register):
        register("hill", hill)
"""
STUDY = {"dims": [2], "budget": 150, "runs": 3, "plugins": ["mine.py"], "tune": 24, "jobs": 1}


@pytest.fixture(autouse=True)
def plugin_file(here):
    write("mine.py", PLUGIN)


def stored(query):
    with closing(sqlite3.connect("out/runs.sqlite")) as connection:
        return connection.execute(query).fetchall()


def step_of(spec):
    return parse(spec).kwargs["step"]


def test_tuning_is_stored_reported_and_repeatable_and_sees_no_tested_instance():
    optimizers = {"Tuned": "climber", "Fixed": "climber(step=300.0)", "Random": "random_search"}
    keys = STUDY | {"first_instance": 999, "tune": 48, "out": "out"}
    results = psoframe.compare(optimizers, "hill", **keys)
    assert list(results.tuned) == ["Tuned"] and 0.03 < step_of(results.tuned["Tuned"]) < 3
    best = {label: [r.best for r in results.runs if r.optimizer == label] for label in optimizers}
    assert min(best["Tuned"]) > 6.9 > max(best["Fixed"])
    assert psoframe.load("out").tuned == results.tuned
    assert not any("tuned on" in warning for warning in results.warnings)

    instances = [instance for (instance,) in stored("SELECT instance FROM runs")]
    tuning = [instance for instance in instances if instance > 2000]
    assert sorted(set(instances) - set(tuning)) == [999, 1000, 1001]
    assert len(instances) - len(tuning) == 9 and 43 <= len(tuning) <= 48
    data = json.loads(Path("out/report.json").read_text())
    assert data["tuning"]["optimizers"]["Tuned"]["runs"] == len(tuning)
    assert data["tuning"]["instances"] == [2001, max(tuning)]
    report = Path("out/report.md").read_text()
    assert "Nothing to tune, so run as given: Fixed, Random." in report
    assert f"step=between(0.001, 1000, log=True) | {results.tuned['Tuned']} |" in report

    # The file that was written tunes the same way, with any number of workers, and reuses the runs.
    with closing(sqlite3.connect("out/runs.sqlite")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE instance > 2002")  # as if it had been killed
    again = cli("run", "out/experiment.toml", "--out", "out", "--jobs", 2, "--no-report")
    kept = sum(instance <= 2002 for instance in tuning)
    assert f"Tuning: {len(tuning) - kept} runs done, {kept} reused." in again.stderr
    assert "Runs: 0 to do, 9 reused." in again.stderr
    assert psoframe.load("out").tuned == results.tuned


def test_the_scale_of_a_problem_does_not_matter_and_a_cluster_chooses_the_same():
    def chosen(scale, **keys):
        hill = psoframe.Problem(lambda x: scale * (x - 1) @ (x - 1), [(-5, 5)] * 2)
        return psoframe.compare("climber", {"hill": hill}, **STUDY | keys).tuned

    with local_cluster() as cluster:
        assert chosen(2.0**-60) == chosen(2.0**60, jobs=None, cluster=cluster)


def test_tuning_uses_other_seeds_and_warns_if_it_must_use_the_tested_problem():
    results = psoframe.compare("pso(size=among(5, 9))", "sphere", **STUDY, out="out", report=False)
    assert any(re.search("tuned on the problems .*: sphere.", text) for text in results.warnings)
    points = [x for (x,) in stored("SELECT x FROM runs")]
    assert len(set(points)) == len(points) > 3 + 6
    assert "pso(size=among(5, 9))" in Path("out/experiment.toml").read_text()


def test_tune_on_takes_other_problems_with_their_own_keys():
    tune_on = {"spec": "hill(most=5)", "budget": 77, "dims": [3]}
    results = psoframe.compare("climber", "sphere", **STUDY, tune_on=tune_on, out="out")
    assert not any("tuned on" in warning for warning in results.warnings)
    tuning = stored("SELECT instance, length(x), best FROM runs WHERE evaluations = 77")
    # The problem has few instances, so the next two are used in turn, each time with a new seed.
    assert {row[:2] for row in tuning} == {(4, 3 * 8), (5, 3 * 8)}
    assert len(set(tuning)) > 18
    assert "budget = 77" in Path("out/experiment.toml").read_text()


def test_the_studys_metric_decides_the_race():
    spec = "timed(wait=among(0, 140))"
    assert psoframe.compare(spec, "hill", **STUDY).tuned == {spec: "timed(wait=140)"}
    assert psoframe.compare(spec, "hill", **STUDY, metric="aocc").tuned == {spec: "timed(wait=0)"}


def test_a_setting_that_a_problem_overrides_is_not_tuned():
    problem = {"spec": "hill", "settings": {"step": 1.0}}
    assert psoframe.compare("climber", problem, **STUDY).tuned == {}
    with pytest.raises(psoframe.InputError, match="step cannot be tuned"):
        psoframe.compare("climber(step=between(1.0, 2.0))", problem, **STUDY)


def test_settings_that_crash_or_are_refused_lose():
    spec = "climber(step=among(0.5, 5.0, 50.0, 1000.0), crash_below=1.0)"
    results = psoframe.compare({"C": spec}, "hill", **STUDY)
    assert step_of(results.tuned["C"]) == 5.0
    assert all(run.status == "ok" for run in results.runs)
    assert any("tuning of C, 2 of 5 candidates failed" in text for text in results.warnings)


@pytest.mark.parametrize(
    "spec, flags, message",
    [
        ("pso(size=between(50, 10))", "--tune 50", "is reversed"),
        ("pso(size=between(10, 10))", "--tune 50", "is empty"),
        ("pso(topology=among())", "--tune 50", "is empty"),
        ("pso(c1=between(0, 2.0, log=True))", "--tune 50", "above 0"),
        ("pso(c1=between(1))", "--tune 50", "two finite numbers"),
        ("pso(size=between(0, 10))", "--tune 50", "at least 1"),
        ("pso(size=between(5.0, 10.5))", "--tune 50", "whole number"),
        ("pso(topology=among(star, rign))", "--tune 50", "Did you mean 'ring'?"),
        ("minion(DE, momentum=between(0.1, 0.9))", "--tune 50", "no DE option 'momentum'"),
        ("among(pso, clpso)", "--tune 50", "is not an optimizer"),
        ("wrong", "--tune 50", "the tunable ranges of wrong"),
        ("pso(size=between(10, 50))", "", "--tune 300"),
        ("pso", "--tune 19", "at least 20 runs"),
        ("pso", "--tune-on bbob", "tune_on needs tune"),
        ("pso", "--tune 50 --tune-on hill(most=15)", "untested instances"),
    ],
)
def test_bad_tuning_is_refused_before_any_run(spec, flags, message):
    arguments = ("-o", spec, "-p", "sphere", "--runs", 15, "--plugin", "mine.py", "--out", "out")
    assert message in refusal("run", *arguments, *flags.split())
    assert not Path("out/runs.sqlite").exists()


@pytest.mark.parametrize(
    "spec, defaults, tuned",
    [
        ("pso(40, c1=1.496180)", "pso(size=40, c1=1.49618)", ["inertia", "c2", "topology"]),
        ("pso(size=between(5, 1e2), c1=2)", "pso(c1=2)", ["size"]),
        (
            "restarts(clpso(size=between(5, 9), gap=3))",
            "restarts(variant=clpso(gap=3))",
            ["variant"],
        ),
        ("minion(ARRDE)", "minion(name=ARRDE)", ["population_size"]),
        ("pyswarms(options={'w': 0.5, 'c1': 1})", None, ["n_particles", "c2", "bh_strategy"]),
        ("auto", "auto", []),
    ],
)
def test_what_is_tuned_and_what_its_defaults_are(spec, defaults, tuned):
    space = Space.of(parse(spec), Resolver(installed()))
    assert (repr(space.defaults), list(space.ranges)) == (defaults or spec, tuned)


RIVALS = "cma pyswarms pymoo(PSO) pymoo(DE) pymoo(GA) pymoo(ES) scipy scipy(dual_annealing)"
RIVALS += " optuna optuna(CmaEsSampler) optuna(NSGAIISampler) nevergrad(DE) nevergrad(PSO)"
MINION = "LSHADE LSHADE_cnEpSin NLSHADE_RSP jSO JADE RDEX ARRDE AGSK IMODE DMSPSO BIPOP_aCMAES ABC"


@pytest.mark.parametrize(
    "spec",
    [
        *(p.name for p in installed().of_kind(Kind.variant) if not p.hybrid),
        *RIVALS.split(),
        *(f"minion({name})" for name in MINION.split()),
    ],
)
def test_each_built_in_range_runs_at_both_ends(spec):
    space = Space.of(parse(spec), Resolver(installed()))
    assert space.ranges
    budget = 15 if "optuna" in spec else 40 if "nevergrad" in spec else 250
    for text in set(map(repr, extremes(space.template))):
        keys = {"optimizer": text, "budget": budget, "seed": 1, "vectorized": True}
        result = psoframe.minimize(lambda x: np.abs(x - 1).sum(axis=1), [(-5, 5)] * 3, **keys)
        assert result.nfev == budget, text
