"""How a run on a noisy problem is scored."""

import itertools
import random

import numpy as np
import pytest

import psoframe

KEYS = {"budget": 50, "runs": 1, "jobs": 1}


def test_a_noisy_constraint_is_judged_by_its_median():
    def problem():
        values, excesses = itertools.count(), itertools.cycle([-1.0, 1.0, 2.0, 3.0, 9.0])
        return psoframe.Problem(
            lambda x: next(values), [(0, 1)], constraints=lambda x: next(excesses)
        )

    [run] = psoframe.compare("random_search", [problem], **KEYS).runs
    assert (run.fresh_evaluations, run.violation, run.feasible) == (5, 2, False)


def test_a_maximised_run_with_no_fresh_value_is_the_worst():
    def problem():
        calls = itertools.count()
        return psoframe.Problem(
            lambda x: n if (n := next(calls)) >= 5 else [np.nan, np.inf][n % 2],
            [(0, 1)],
            maximize=True,
        )

    [run] = psoframe.compare("random_search", [problem], **KEYS).runs
    assert (run.fresh_evaluations, run.best) == (5, -np.inf)


def moved_bowls(draw_shift, noise):
    def problem(dim):
        shift = draw_shift(dim)
        return psoframe.Problem(
            lambda x: ((x - shift) ** 2).sum() + noise * random.random(), [(-5, 5)] * dim, optimum=0
        )

    return problem


SEARCH = {"dims": 2, "budget": 1000, "runs": 3, "jobs": 1, "report": False}


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_problem_that_draws_its_shift_from_a_global_generator_is_scored_on_itself(here, noise):
    problem = moved_bowls(lambda dim: np.random.uniform(-4, 4, dim) + random.random(), noise)  # noqa: NPY002
    first, again = (psoframe.compare("pso", [problem], out="out", **SEARCH) for _ in range(2))
    assert [run.best for run in first.runs] == pytest.approx([noise / 2] * 3, abs=0.01)
    assert [bool(run.fresh_evaluations) for run in first.runs] == [bool(noise)] * 3
    assert [run.seconds for run in again.runs] == [run.seconds for run in first.runs]


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_problem_that_cannot_be_built_again_is_warned_of_and_not_scored_on_another(noise):
    problem = moved_bowls(lambda dim: np.random.default_rng().uniform(-4, 4, dim), noise)
    results = psoframe.compare("pso", [problem], **SEARCH)
    assert all(run.best < 0.05 and not run.fresh_evaluations for run in results.runs)
    assert any("other values when it is built again" in text for text in results.warnings)


@pytest.mark.parametrize("reseeds", [False, True])
def test_runs_on_random_problems_with_no_optimum_are_compared_problem_by_problem(reseeds):
    def problem(dim):
        if reseeds:
            random.seed(0)
        base = random.uniform(0, 1000)
        return psoframe.Problem(lambda x: base + x @ x, [(-4, 5)] * dim)

    results = psoframe.compare(["pso", "random_search"], [problem], **SEARCH | {"runs": 6})
    assert (results.pairs[0].a12, results.winner) == (1, "pso")
    assert results._stored.design.blocks[0].instanced != reseeds
