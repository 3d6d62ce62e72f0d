"""The contract between the host and a variant."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st

from psoframe import InputError, Problem, minimize
from psoframe.core.best import BestPoint
from psoframe.core.run import Run
from psoframe.core.trace import ERROR_TARGETS, aocc, best_so_far, checkpoints, time_to_reach

LINE = [(0, 10)]


def sent_for(batch, function=lambda x: x[0], **keywords):
    sent = []

    def variant(task):
        sent.append((yield np.array(batch, dtype=float)[:, None]))

    result = minimize(function, LINE, optimizer=variant, **keywords)
    return sent[0].tolist(), result


def test_a_point_outside_costs_an_evaluation_and_never_reaches_the_objective():
    seen = []
    sent, result = sent_for([-1, 3, np.nan, 11, np.inf], lambda x: seen.append(x[0]) or x[0])
    assert sent == [np.inf, 3, np.inf, np.inf, np.inf]
    assert (seen, result.nfev, result.fun) == ([3], 5, 3)


def test_nothing_inside_is_no_success():
    _, result = sent_for([-1], maximize=True)
    assert not result.success
    assert "inside the bounds" in result.message


def test_nan_is_sent_as_inf_and_a_maximum_is_flipped():
    sent, result = sent_for([1, 2, 3], lambda x: np.nan if x[0] == 3 else x[0], maximize=True)
    assert (sent, result.fun) == ([-1, -2, np.inf], 2)


def test_a_violation_is_sent_by_the_stated_formula():
    sent, result = sent_for([5, 4, 2], constraints=lambda x: [5 - x[0], -1])
    assert sent == [5, 1e18 * (1 + 1 / 2), 1e18 * (1 + 3 / 4)]
    assert result.fun == 5


def test_a_huge_feasible_value_still_ranks_before_an_infeasible_one():
    sent, result = sent_for([9, 1, 0], lambda x: 1e30 * x[0], constraints=lambda x: 5 - x)
    assert sent[0] < sent[1] < sent[2] < 5e20
    assert (result.fun, result.feasible) == (9 * 1e30, True)


def test_the_last_batch_is_cut_and_the_generator_closed():
    log = []

    def variant(task):
        try:
            while True:
                log.append(len((yield np.ones((4, 1)))))
        finally:
            log.append("closed")

    assert minimize(lambda x: log.append("f") or 0, LINE, budget=6, optimizer=variant).nfev == 6
    assert log == [*"ffff", 4, *"ff", "closed"]


def test_a_variant_cannot_corrupt_the_host():
    def vandal(task):
        x = np.array([[2.0], [3.0]])
        values = yield x
        x[:], values[:], task.lower[:] = 9, -1, -100
        yield np.array([[-50.0]])

    run = Run(Problem(lambda x: x[0], LINE), 10)
    assert run.spend(vandal, np.random.default_rng()) == "returned"
    assert (run.best.x.tolist(), run.best.value, run.outside) == ([2], 2, 1)
    assert run.best.trace()["loss"].tolist() == [2]


def test_an_objective_may_reuse_its_output_array():
    out, kept = np.empty(1), []

    def variant(task):
        for x in (1, 2):
            kept.append((yield [[x]]))

    minimize(lambda x: x.sum(axis=1, out=out), LINE, optimizer=variant, vectorized=True)
    assert np.ravel(kept).tolist() == [1, 2]


def test_empty_batches_cannot_loop_for_ever():
    def idle(task):
        while True:
            yield np.empty((0, task.dim))

    with pytest.raises(InputError, match="empty batches"):
        minimize(sum, LINE, optimizer=idle)


@given(st.integers(0, 2**32), st.integers(1, 3000), st.integers(1, 70))
def test_a_thinned_trace_is_exact_where_it_claims_to_be(seed, budget, size):
    rng = np.random.default_rng(seed)
    values = 3 + np.geomspace(1e3, 1e-9, budget) * rng.uniform(1, 1.05, budget)
    stream, targets = iter(values), np.array([0.123, 4.56e-5])
    problem = Problem(lambda x: next(stream), LINE, optimum=3)
    run = Run(problem, budget, BestPoint(problem, budget, targets))
    run.spend(lambda task: (np.ones((size, 1)) for _ in values), rng)
    trace, best = run.best.trace(), np.minimum.accumulate(values)
    errors = best - 3
    assert len(trace) <= 140
    assert aocc(trace, 3, budget) == pytest.approx((errors[:, None] <= ERROR_TARGETS).mean())
    hits = [(errors <= t).argmax() + 1 if errors[-1] <= t else np.inf for t in targets]
    assert time_to_reach(trace, 3, targets).tolist() == hits
    assert np.array_equal(best_so_far(trace, checkpoints(budget)), best[checkpoints(budget) - 1])


def test_aocc_of_a_worked_example():
    # Two evaluations at an error of 200 reach no target; two at 0.9 reach 1e2 to 1e0, 11 of 51.
    values = iter([200, 300, 0.9, 5])
    run = Run(Problem(lambda x: next(values), LINE, optimum=0), 4)
    run.spend(lambda task: (x for x in [np.ones((4, 1))]), np.random.default_rng())
    assert aocc(run.best.trace(), 0, 4) == pytest.approx(2 * 11 / (4 * 51))


def test_memory_does_not_grow_with_the_budget_even_if_every_point_improves():
    def peak(budget):
        def falling(task):
            for start in range(0, budget, 1000):
                yield 10 - np.arange(start, start + 1000)[:, None] / budget

        tracemalloc.start()
        minimize(lambda x: x[:, 0], LINE, budget=budget, optimizer=falling, vectorized=True)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(5_000_000) < 1.2 * peak(500_000)
