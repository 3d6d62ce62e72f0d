"""`auto` pays once for each point of a grid, unless the objective is noisy."""

import zlib

import numpy as np
import pytest

import psoframe

pytestmark = pytest.mark.filterwarnings("error")


def calls_of(f, bounds, **keys):
    calls = []
    result = psoframe.minimize(lambda x: calls.append(tuple(x)) or f(x), bounds, seed=1, **keys)
    assert result.nfev == len(calls)
    return result, calls


def scrambled(x):
    return zlib.crc32(x.tobytes()) / 2**32


GRIDS = {
    "integers": ([(-3, 6), (10, 17), (0, 4)], {"steps": 1}, 10 * 8 * 5),
    "steps off the bounds": ([(-0.33, 0.71), (0.1, 5.2)], {"steps": [0.1, 0.25]}, 11 * 20),
    "categories": ([(0, 4)] * 3, {"categorical": True}, 125),
    "log integers": ([(1, 60), (3, 7)], {"steps": 1, "log": True}, 60 * 5),
    "a fixed float": ([(0.37, 0.37), (0, 9), (0, 9)], {"steps": [0, 1, 1]}, 100),
}


@pytest.mark.parametrize("budget", [450, 2100])
@pytest.mark.parametrize("bounds, keys, size", GRIDS.values(), ids=GRIDS)
def test_every_point_is_tried_once_and_then_the_search_ends(bounds, keys, size, budget):
    result, calls = calls_of(scrambled, bounds, budget=budget, maximize=True, **keys)
    assert len(set(calls)) == size
    assert len(calls) - size in (10, 11)  # Noise is tested at the first repeat, and at the end.
    assert result.success
    assert result.fun == max(scrambled(np.array(x)) for x in calls)


def test_a_solved_problem_goes_on_with_new_points():
    result, calls = calls_of(lambda x: ((x - 3) ** 2).sum(), [(-20, 20)] * 3, steps=1, budget=2500)
    assert (result.fun, len(calls), len(set(calls))) == (0, 2500, 2499)


def test_known_points_keep_their_constraint_violations():
    """The best pair of integers with x y >= 21 is (5, 5)."""
    keys = {"steps": 1, "budget": 2100, "constraints": lambda x: 21 - x[0] * x[1]}
    result, calls = calls_of(lambda x: x @ x, [(0, 60)] * 2, **keys)
    assert (result.x.tolist(), len(set(calls))) == ([5, 5], 2099)


def test_a_noisy_objective_is_evaluated_again_until_the_budget_ends():
    rng = np.random.default_rng(1)
    _, calls = calls_of(lambda x: x @ x + rng.normal(), [(-3, 3)] * 2, steps=1, budget=2100)
    assert len(calls) == 2100
    assert calls.count((0, 0)) > 50


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_noticed_under_constraints_and_with_few_levels(seed):
    rng = np.random.default_rng(seed)
    keys = {"steps": 1, "budget": 2100, "seed": seed}
    constrained = psoframe.minimize(
        lambda x: x @ x + rng.normal(), [(-5, 5)] * 2, constraints=lambda x: 8 - sum(x), **keys
    )
    counted = psoframe.minimize(
        lambda x: rng.binomial(20, 0.05 + 0.02 * (x @ x)), [(-3, 3)] * 2, **keys
    )
    assert (constrained.nfev, counted.nfev) == (2100, 2100)


def test_a_grid_with_no_feasible_point_ends_too():
    result, calls = calls_of(sum, [(0, 4)] * 2, steps=1, constraints=lambda x: 1 + x[0])
    assert (result.success, len(calls)) == (False, 25 + 10)
