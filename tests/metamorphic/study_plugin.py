"""The problems and optimizers of the study. `study.py` copies this file beside a `form.json`.

The form is read from a file because a problem's spec seeds its runs, so the spec must be the same
in every form. All values lie on a binary grid, so adding a constant to them loses no digit and
the tests can ask for equal results, not merely close ones.
"""

import json
from pathlib import Path

import ioh
import numpy as np
from scipy.optimize import NonlinearConstraint

import psoframe

FORM = json.loads(Path(__file__).with_name("form.json").read_text())
GRID = 2.0**-30
NOISE = 0.01


def on_grid(value):
    return np.round(value / GRID) * GRID


def in_form(value):
    moved = on_grid(value) + FORM["value_offset"]
    return -moved if FORM["maximize"] else moved


def problem(function, optimum=None, **keywords):
    return psoframe.Problem(
        lambda x: in_form(function(x)),
        [(-5, 5)] * 3,
        optimum=None if optimum is None else in_form(optimum),
        maximize=FORM["maximize"],
        **keywords,
    )


def between(lower, function, upper):
    offset = FORM["limit_offset"]
    return NonlinearConstraint(
        lambda x: on_grid(function(x)) + offset, np.add(lower, offset), np.add(upper, offset)
    )


def known(instance: int) -> psoframe.Problem:
    """BBOB's sphere, whose instances each have their own optimum. Its tags let COCO export it."""
    sphere = ioh.get_problem(1, instance, 3)
    return problem(
        sphere, sphere.optimum.y, tags=psoframe.get_problem("bbob_function(1)", dim=3).tags
    )


def noisy(instance: int) -> psoframe.Problem:
    """BBOB's sharp ridge, with noise from the global generator, which psoframe seeds."""
    ridge = ioh.get_problem(13, instance, 3)
    return problem(lambda x: ridge(x) + np.random.normal(0, NOISE), ridge.optimum.y)  # noqa: NPY002


def unknown() -> psoframe.Problem:
    """One instance and no stated optimum, so the report shows values instead of errors."""
    return problem(lambda x: 20 + np.abs(x - 1.5).sum())


def paired(instance: int) -> psoframe.Problem:
    """Instances and no stated optimum, so runs compare only within an instance."""
    return problem(lambda x: 7 * instance + ((x - instance / 4) ** 2).sum())


def limited() -> psoframe.Problem:
    """An upper limit, a lower limit and a band. The optimum, at (2, -1, 1), touches all three."""
    limits = [
        between(-np.inf, lambda x: 2 * x[0], 4),
        between([-1, -3], lambda x: x[1:], [np.inf, 1]),
    ]
    return problem(lambda x: 10 + ((x - [3, -2, 2]) ** 2).sum(), 13, constraints=limits)


def quitter(task: psoframe.Task) -> psoframe.Search:
    """Try a few random points, and leave most of the budget unspent."""
    yield task.rng.uniform(task.lower, task.upper, (task.rng.integers(8, 16), task.dim))


def flaky(task: psoframe.Task) -> psoframe.Search:
    """Scatter around the best point of the last batch, and crash in about one run of eight."""
    x = task.rng.uniform(task.lower, task.upper, (16, task.dim))
    values = yield x
    if task.rng.random() < 1 / 8:
        raise RuntimeError("This run crashes.")
    while True:
        x = task.rng.normal(x[values.argmin()], 1.0, x.shape).clip(task.lower, task.upper)
        values = yield x


@psoframe.hookimpl
def register_problems(register):
    for factory in (known, noisy, unknown, paired, limited):
        register(factory.__name__, factory)


@psoframe.hookimpl
def register_variants(register):
    register("quitter", quitter)
    register("flaky", flaky)
