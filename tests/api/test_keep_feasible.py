"""SciPy's `keep_feasible=True`, and a starting point that rounding has put outside the box."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

import psoframe

BOX = [(-5, 5)] * 2
ORDERED = LinearConstraint([[1, -1]], 2, np.inf, keep_feasible=True)


def log_gap(x):
    """It raises an error unless x0 - x1 >= 2. Its minimum is 2 log(2)^2, at (1, -1)."""
    assert x[0] - x[1] >= 2
    return 2 * math.log(x[0] - x[1]) ** 2 + (x[0] + x[1]) ** 2


@pytest.mark.parametrize("optimizer", ["auto", "pso", "scipy(differential_evolution)", "cma"])
def test_the_objective_is_not_called_where_the_constraint_fails(optimizer):
    result = psoframe.minimize(log_gap, BOX, constraints=ORDERED, optimizer=optimizer, seed=1)
    assert result.fun == pytest.approx(
        2 * math.log(2) ** 2, abs=1e-7 if optimizer == "auto" else 0.05
    )


def test_it_holds_for_a_vectorized_objective_for_workers_and_for_a_checkpoint(tmp_path):
    def rows(x):
        assert len(x)
        return np.array([log_gap(point) for point in x])

    keys = {"constraints": ORDERED, "optimizer": "pso(size=3)", "budget": 90, "seed": 1}
    plain = psoframe.minimize(log_gap, BOX, **keys)
    others = [
        psoframe.minimize(rows, BOX, vectorized=True, **keys),
        psoframe.minimize(log_gap, BOX, workers=map, **keys),
        *(psoframe.minimize(log_gap, BOX, checkpoint=tmp_path / "c", **keys) for _ in range(2)),
    ]
    assert [other.x.tolist() for other in others] == [plain.x.tolist()] * 4


def test_other_constraints_are_not_called_there_either():
    """x0 + x1 >= 1 moves the minimum up by 1."""

    def total(x):
        log_gap(x)
        return 1 - x[0] - x[1]

    result = psoframe.minimize(log_gap, BOX, constraints=[total, ORDERED], seed=1)
    assert result.fun == pytest.approx(2 * math.log(2) ** 2 + 1, abs=1e-5)


@pytest.mark.parametrize("optimizer", ["pso", "cma"])
@pytest.mark.parametrize("both", [False, True])
def test_the_search_does_not_settle_just_outside_the_kept_constraint(optimizer, both):
    """The ball's nearest point to the origin is at a distance of 6 - 1."""
    kept = NonlinearConstraint(lambda x: x[0], 0, np.inf, keep_feasible=True)
    ball = NonlinearConstraint(lambda x: ((x - 3) ** 2).sum(), -np.inf, 1, keep_feasible=both)
    keys = {"constraints": [kept, ball], "optimizer": optimizer, "budget": 2100, "seed": 1}
    assert psoframe.minimize(lambda x: x @ x, [(-5, 5)] * 4, **keys).fun == pytest.approx(25, 0.01)


def test_the_least_violation_counts_the_constraints_that_were_skipped():
    kept = NonlinearConstraint(lambda x: x[0], 0, np.inf, keep_feasible=True)
    keys = {"constraints": [kept, lambda x: 7 + x[0]], "optimizer": "pso", "seed": 1}
    assert "least violation is 7" in psoframe.minimize(sum, BOX, **keys).message


def test_every_kept_constraint_blocks_and_its_limits_are_allowed():
    calls = []
    kept = [LinearConstraint(row, 1, 3, keep_feasible=True) for row in ([[1, 0]], [[0, 1]])]
    psoframe.minimize(lambda x: calls.append(tuple(x)) or 0, BOX, constraints=kept, steps=1, seed=1)
    assert set(calls) == {(a, b) for a in (1, 2, 3) for b in (1, 2, 3)}


def test_an_interrupted_batch_keeps_the_points_that_were_done():
    def interrupt_third(x):
        calls.append(x)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return x[0]

    calls, always = [], LinearConstraint([[1, 0]], -9, 9, keep_feasible=True)
    with pytest.raises(KeyboardInterrupt) as caught:
        psoframe.minimize(interrupt_third, BOX, constraints=always, optimizer="pso", seed=1)
    assert caught.value.result.nfev == 2


def test_slsqp_takes_differences_on_the_allowed_side_of_an_upper_limit():
    def f(x):
        return (x - 3) ** 2 @ [1, 2, 3, 9] + np.exp(x[0])

    limit = ([[1] * 4], -np.inf, 4)
    truth = minimize(f, np.zeros(4), constraints=LinearConstraint(*limit), tol=1e-12).fun
    keys = {"constraints": LinearConstraint(*limit, keep_feasible=True), "budget": 180}
    for seed in range(3):
        assert psoframe.minimize(f, [(-5, 5)] * 4, seed=seed, **keys).fun < truth + 0.02


def test_only_the_flagged_inequalities_guard_the_objective():
    calls = []
    limits = NonlinearConstraint(
        lambda x: x, [0, 1, 2], [4, 4, 2], keep_feasible=[True, False, True]
    )
    keys = {"constraints": limits, "optimizer": "random_search", "budget": 300, "seed": 1}
    result = psoframe.minimize(lambda x: calls.append(x) or 0, [(-5, 5)] * 3, **keys)
    (first, second, _), count = np.transpose(calls), len(calls)
    assert 0 <= first.min() < first.max() <= 4
    assert second.min() < 1
    assert (result.nfev, count) == (300, pytest.approx(120, abs=25))


def test_a_constraint_that_returns_nan_keeps_the_objective_from_being_called():
    failing = NonlinearConstraint(lambda x: np.nan, [0, 0], [1, 1], keep_feasible=True)
    result = psoframe.minimize(lambda x: 1 / 0, BOX, constraints=failing, budget=50, seed=1)
    assert not result.success


def test_flags_that_do_not_match_the_bounds_are_refused():
    limits = NonlinearConstraint(lambda x: x, [0, 0], [1, 1], keep_feasible=[True] * 3)
    with pytest.raises(psoframe.InputError, match="2 bounds and 3 flags"):
        psoframe.minimize(sum, BOX, constraints=limits)


@pytest.mark.parametrize(
    "start, bounds, expected",
    [
        (0.1 + 0.2, (0.1, 0.3), 0.3),
        (0.3 - 0.1 - 0.2, (0, 1), 0),
        (np.float32(0.3), (0.1, 0.3), 0.3),
        (np.float32(0.3), (0.3, 0.3), 0.3),
        (math.exp(math.log(1e-5)), (1e-5, 1), 1e-5),
    ],
)
def test_a_start_that_rounding_has_put_outside_is_moved_onto_the_bound(start, bounds, expected):
    assert not bounds[0] <= float(start) <= bounds[1]
    assert psoframe.minimize(sum, [bounds], x0=[start], budget=1).x.tolist() == [expected]


@pytest.mark.parametrize(
    "start, bounds",
    [
        *[(0.30001, (0.1, 0.3)), (1e9 + 2, (1e9, 1e9 + 1)), (0, (1e-9, 1))],
        *[(0, (1e-8, 1e8)), (-0.5, (0, 1e15)), (1e7 + 1, (0, 1e7))],
    ],
)
def test_a_start_that_is_really_outside_is_refused(start, bounds):
    with pytest.raises(psoframe.InputError, match=f"is {start:.15g}, not in"):
        psoframe.minimize(sum, [bounds], x0=[start])
