"""How a run on a noisy problem is scored."""

import itertools

import numpy as np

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
