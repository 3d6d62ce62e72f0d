"""`minimize` has one result in whatever form a problem is posed, with a checkpoint too."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import psoframe

BOUNDS = [(-5, 5)] * 2


def bowl(x):
    return (x[0] - 3) ** 2 + (x[1] - 4) ** 2 + 7


def total(x):
    return x[0] + x[1]


def on_grid(value):
    """Round to a binary grid, on which adding a small constant is exact."""
    return np.round(value * 2.0**30) / 2.0**30


AT_MOST_FOUR = {
    "upper limit": NonlinearConstraint(total, -np.inf, 4),
    "lower limit": NonlinearConstraint(lambda x: -total(x), -4, np.inf),
    "band": NonlinearConstraint(total, -20, 4),
    "arrays of limits": NonlinearConstraint(lambda x: [total(x), x[0]], [-np.inf] * 2, [4, 9]),
    "one limit for two values": NonlinearConstraint(lambda x: [total(x), x[0] - 9], -np.inf, 4),
    "linear": LinearConstraint([[1, 1]], -np.inf, 4),
    "dict": {"type": "ineq", "fun": lambda x, limit: limit - total(x), "args": (4,)},
    "function": lambda x: total(x) - 4,
}


@pytest.mark.parametrize("form", AT_MOST_FOUR)
def test_each_way_to_state_a_limit_gives_the_same_violation(form):
    problem = psoframe.Problem(bowl, BOUNDS, constraints=AT_MOST_FOUR[form])
    assert problem.violation([[-1, 0], [1, 2], [1, 3], [2, 4.5]]).tolist() == [0, 0, 0, 2.5]


@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(total, -np.inf, 4),
        NonlinearConstraint(total, -np.inf, -2),
        NonlinearConstraint(total, 8, np.inf),
        NonlinearConstraint(total, 2.5, 2.5),
        LinearConstraint([[1, 2]], 1, 6),
    ],
    ids=["at most 4", "at most -2", "at least 8", "equal to 2.5", "between 1 and 6"],
)
def test_a_limit_other_than_zero_gives_the_optimum_that_scipy_finds(constraint):
    truth = optimize.minimize(bowl, [0, 0], bounds=BOUNDS, constraints=constraint, method="SLSQP")
    result = psoframe.minimize(bowl, BOUNDS, constraints=constraint, budget=600, seed=1)
    assert result.feasible
    assert result.fun == pytest.approx(truth.fun, abs=1e-4)
    assert result.x == pytest.approx(truth.x, abs=1e-2)


def test_scipys_bounds_as_a_constraint_keep_their_limits():
    problem = psoframe.Problem(bowl, BOUNDS, constraints=Bounds([-1, -np.inf], [2, 3]))
    assert problem.violation([[2, 3], [-2, -5], [3, 5]]).tolist() == [0, 1, 3]


def search(optimizer, sign=1, value_offset=0, limit_offset=0, **keywords):
    """Solve one constrained problem in a given form. Return the result with that form undone."""
    result = psoframe.minimize(
        lambda x: sign * (on_grid(bowl(x)) + value_offset),
        BOUNDS,
        constraints=NonlinearConstraint(
            lambda x: on_grid(total(x)) + limit_offset, -np.inf, 4 + limit_offset
        ),
        maximize=sign < 0,
        target=sign * (11.6 + value_offset),  # The optimum is 11.5.
        optimizer=optimizer,
        budget=40 if optimizer == "gp_swarm" else 800,
        seed=3,
        **keywords,
    )
    values = sign * np.append(result.history["fun"], result.fun) - value_offset
    return result.x.tolist(), result.nfev, list(result.history["nfev"]), values.tolist()


@pytest.mark.parametrize("optimizer", ["auto", "gp_swarm", "pso", "adaptive_pso"])
def test_maximising_and_moving_the_limit_change_no_point(optimizer):
    assert search(optimizer, sign=-1, limit_offset=-32) == search(optimizer)


@pytest.mark.parametrize("optimizer", ["pso", "adaptive_pso"])
def test_moving_the_values_changes_no_point_of_a_swarm(optimizer):
    assert search(optimizer, value_offset=-64) == search(optimizer)


def test_a_checkpoint_goes_on_when_a_constraint_and_its_limit_move_together(here):
    search("pso", sign=-1, checkpoint="search.jsonl", callback=lambda result: True)
    assert search("pso", sign=-1, limit_offset=8, checkpoint="search.jsonl") == search("pso")


@pytest.mark.parametrize(
    ("argument", "before", "after"),
    [
        ("constraints", *(NonlinearConstraint(total, -np.inf, limit) for limit in (4, 3))),
        ("constraints", lambda x: total(x) - 4, lambda x: total(x) - 3),
        ("constraints", [lambda x: total(x) - 4], [lambda x: total(x) - 4, lambda x: x[0] - 1]),
        ("equalities", lambda x: total(x) - 4, lambda x: total(x) - 3),
    ],
    ids=["another limit", "another function", "one more", "another equality"],
)
def test_a_checkpoint_is_refused_when_only_the_constraints_have_changed(
    here, argument, before, after
):
    keywords = {"optimizer": "pso", "budget": 80, "seed": 1, "checkpoint": "search.jsonl"}
    psoframe.minimize(bowl, BOUNDS, **{argument: before}, **keywords)
    stored = (here / "search.jsonl").read_bytes()
    with pytest.raises(psoframe.InputError, match="search.jsonl"):
        psoframe.minimize(bowl, BOUNDS, **{argument: after}, **keywords)
    assert (here / "search.jsonl").read_bytes() == stored
