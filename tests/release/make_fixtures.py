"""Writes what a user may have stored with a release. Run it with that release installed.

    python make_fixtures.py COMMIT

The fixtures of a release are never written again: every later version must read them. This script
uses what the newest release offers, so an older folder has fewer files.
"""

import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import nevergrad as ng
import numpy as np
import optuna
from scipy.optimize import LinearConstraint, rosen

import psoframe
import psoframe.testing
from psoframe.bridges.nevergrad import PSOOptimizer
from psoframe.bridges.optuna import PSOSampler

VARIANTS = """adaptive_pso restarts(pso(size=4)) pso spso2011 clpso fips bare_bones qpso cso pso_ud
ngpso npso gpso sc_pso dcw_pso ldc_pso dpso ss_pso""".split()  # noqa: SIM905
PROBLEMS = ["rosenbrock", "pressure_vessel"]


def every_fiftieth_point(variant, name):
    problem, seen = psoframe.get_problem(name, dim=3), []
    function = problem.function
    problem.function = lambda x: seen.extend(x.tolist()) or function(x)
    psoframe.minimize(problem, budget=400, optimizer=variant, seed=7)
    return seen[49::50]


def tune(study, trials):
    study.optimize(lambda t: rosen([t.suggest_float(x, -2, 2) for x in "xy"]), trials)
    return [trial.params for trial in study.trials]


def step(optimizer, evaluations):
    points = []
    for _ in range(evaluations):
        candidate = optimizer.ask()
        optimizer.tell(candidate, float(rosen(candidate.value)))
        points.append(candidate.value.tolist())
    return points


def step_mixed(optimizer, evaluations):
    settings = []
    for _ in range(evaluations):
        candidate = optimizer.ask()
        value = candidate.value
        optimizer.tell(candidate, value["rate"] + value["depth"] + len(value["kind"]))
        settings.append(value)
    return settings


def resume(checkpoint, budget, objective=rosen):
    """A constrained search with a checkpoint."""
    limit = LinearConstraint([[1, 1]], ub=1.5)
    return psoframe.minimize(
        objective,
        [(-2, 2)] * 2,
        constraints=limit,
        budget=budget,
        optimizer="pso(size=5)",
        seed=2,
        checkpoint=checkpoint,
    )


def started_optimizer(spec, space, advance):
    space.random_state = np.random.RandomState(3)
    optimizer = PSOOptimizer(spec)(space, budget=30)
    advance(optimizer, 10)
    return optimizer


def main(folder):
    folder.mkdir()
    # Inside the project, since a store holds the paths from its folder to the plugins.
    with tempfile.TemporaryDirectory(dir=folder.resolve().parent) as out:
        results = psoframe.compare(
            ["auto", "pso", "scipy(each(dual_annealing, direct))"],
            ["sphere", "shifted(sphere)", "rotated(shifted(sphere(bounds=(-1, 3))))", "ackley"],
            dims=[2],
            budget=20,
            runs=2,
            out=out,
            report=False,
        )
        for name in ("runs.sqlite", "experiment.toml", ".psoframe-files.json"):
            shutil.copy(Path(out, name), folder)
    study = optuna.create_study(sampler=PSOSampler("pso(size=4)", seed=3, budget=30))
    tune(study, 10)
    default_study = optuna.create_study(sampler=PSOSampler(seed=3))
    tune(default_study, 10)
    optimizer = started_optimizer("pso(size=4)", ng.p.Array(shape=(2,), lower=-2, upper=2), step)
    optimizer.ask()  # One candidate is still out.
    mixed = ng.p.Dict(
        rate=ng.p.Log(lower=1e-3, upper=1),
        depth=ng.p.TransitionChoice([1, 2, 4, 8]),
        kind=ng.p.Choice(["a", "bb", "ccc"]),
    )
    above_three = {"type": "ineq", "fun": np.subtract, "args": (3.0,)}
    objects = {
        "result": psoframe.minimize(rosen, [(-2, 2)] * 2, budget=50, optimizer="pso", seed=1),
        "record": results.runs[0],
        "rank": results.ranking()[0],
        "pair": results.pairs[0],
        "results": results,
        "problem": psoframe.Problem(sum, [(0, 5)] * 2, steps=[1, 0]),
        "constrained": psoframe.Problem(sum, [(0, 2)] * 2, constraints=above_three, maximize=True),
        "task": psoframe.Task([0], [1], 5, np.random.default_rng(1)),
        "check": psoframe.testing.Check("contract", "pass", "Fine."),
        "sampler": study.sampler,
        "study": study,
        "default_study": default_study,
        "optimizer": optimizer,
        "mixed_optimizer": started_optimizer("pso(size=4)", mixed, step_mixed),
        "default_optimizer": started_optimizer("auto", ng.p.Array(shape=(2,)), step),
    }
    for name, value in objects.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
    resume(folder / "checkpoint.jsonl", 20)
    expected = {
        "fun": objects["result"].fun,
        "best": [run.best for run in results.runs],
        "shift_loss": {rank.optimizer: rank.shift_loss for rank in results.ranking()},
        "resumed": resume(None, 40).fun,
        "study": tune(study, 10),
        "optimizer": step(optimizer, 10),
        "mixed_optimizer": step_mixed(objects["mixed_optimizer"], 10),
        "points": {v: {p: every_fiftieth_point(v, p) for p in PROBLEMS} for v in VARIANTS},
    }
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
