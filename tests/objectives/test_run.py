"""`minimize` with several objectives."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import psoframe
from psoframe.core import archive
from psoframe.core.pareto import thinned
from psoframe.core.problem import Problem

BOX = [(-5, 5)] * 3


def bowls(x):
    """The front is the segment between the two centres, where the two distances add up to 2."""
    return [((x - [1, 2, -1]) ** 2).sum(), ((x - [3, 2, -1]) ** 2).sum()]


def brute_force_front(losses):
    losses = np.unique(losses, axis=0)
    beaten = (losses[:, None] >= losses).all(axis=2).sum(axis=1) > 1
    return losses[~beaten]


@pytest.mark.parametrize(
    "optimizer", ["auto", "smpso(size=30)", "decomposed(pso(size=8))", "random_search"]
)
def test_the_result_is_every_nondominated_feasible_evaluation(optimizer):
    def f(x):
        a, b = bowls(x)
        values = [np.nan, -1e9] if x[2] > 2 else [-a, b, round(abs(x[1]))][:3]
        values = [*values, 0][:3]
        if x[0] <= 2.5 and x[2] <= 2:
            seen.append(values)
        return values

    seen, signs = [], np.array([-1, 1, 1])
    keys = {"objectives": 3, "maximize": [True, False, False], "optimizer": optimizer}
    result = psoframe.minimize(f, BOX, constraints=lambda x: x[0] - 2.5, budget=700, seed=1, **keys)
    np.testing.assert_array_equal(result.fun * signs, brute_force_front(np.array(seen) * signs))
    np.testing.assert_array_equal([f(x) for x in result.x], result.fun)
    assert (result.success, result.nfev) == (True, 700)


@pytest.mark.parametrize(
    "optimizer, budget, tolerance",
    [
        *[("pareto_swarm", 2000, 0.01), ("smpso", 3000, 0.1), ("gp_swarm", 80, 0.3)],
        *[("decomposed(auto)", 2100, 0.05), ("pymoo(NSGA2, pop_size=20)", 600, 0.1)],
        *[("pymoo(SMSEMOA, pop_size=20)", 600, 0.1), ("pymoo(CMOPSO, pop_size=20)", 600, 0.1)],
        *[("optuna(TPESampler)", 100, 1), ("optuna(NSGAIISampler, population_size=10)", 200, 1.2)],
        ("nevergrad(DE)", 600, 0.5),
    ],
)
def test_each_optimizer_approaches_the_front_in_any_units(optimizer, budget, tolerance):
    units = np.array([-1e3, 1e-2])
    keys = {"objectives": 2, "maximize": [True, False], "budget": budget, "optimizer": optimizer}
    result = psoframe.minimize(lambda x: bowls(x) * units, BOX, seed=1, **keys)
    distances = np.sqrt(result.fun / units)
    assert np.median(distances.sum(axis=1)) - 2 < tolerance
    assert np.ptp(distances[:, 0]) > 1


def test_workers_batches_and_an_interrupted_checkpoint_give_the_same_front(tmp_path):
    def interrupted(x):
        calls.append(x)
        if len(calls) == 45:
            raise KeyboardInterrupt
        return bowls(x)

    def rows(x):
        return np.array([bowls(point) for point in x])

    for constraints in (None, LinearConstraint([[1, 0, 0]], -9, 4, keep_feasible=True)):
        keys = {"objectives": 2, "budget": 400, "seed": 1, "constraints": constraints}
        calls, path = [], tmp_path / str(constraints is None)
        with pytest.raises(KeyboardInterrupt) as caught:
            psoframe.minimize(interrupted, BOX, checkpoint=path, **keys)
        assert caught.value.result.fun.shape[1] == 2
        others = [
            psoframe.minimize(interrupted, BOX, checkpoint=path, **keys),
            psoframe.minimize(bowls, BOX, workers=map, **keys),
            psoframe.minimize(rows, BOX, vectorized=True, **keys),
        ]
        assert len(calls) <= 400 + 3
        plain = psoframe.minimize(bowls, BOX, **keys)
        assert [other.x.tolist() for other in others] == [plain.x.tolist()] * 3
    with pytest.raises(psoframe.InputError, match="differs in its objectives"):
        psoframe.minimize(sum, BOX, checkpoint=path, seed=1)


@pytest.mark.parametrize("budget", [120, 1500])
def test_steps_logarithms_and_categories(budget):
    """Only the category 2 and the rate 1e-3 are on the front, which has one point for each n."""

    def f(x):
        penalty = (x[1] != 2) + abs(np.log10(x[2]) + 3)
        return x[0] + 9 * penalty, 5 - x[0] + 9 * penalty

    kinds = {"steps": [1, 1, 0], "categorical": [False, True, False], "log": [False, False, True]}
    box = [(0, 5), (0, 4), (1e-6, 1)]
    result = psoframe.minimize(f, box, objectives=2, budget=budget, seed=1, **kinds)
    assert set(result.x[:, 1]) == {2}
    assert len(result.x) >= 5
    np.testing.assert_allclose(np.log10(result.x[:, 2]), -3, atol=0.2)


def test_a_search_with_no_result_says_why():
    keys = {"objectives": 2, "budget": 400, "seed": 1}
    failed = psoframe.minimize(lambda x: np.nan, BOX, **keys)
    assert (failed.success, failed.x.shape) == (False, (1, 3))
    assert "never returned a finite value" in failed.message
    infeasible = psoframe.minimize(bowls, BOX, constraints=lambda x: 7 + x[0], **keys)
    assert (infeasible.success, infeasible.feasible, infeasible.x[0, 0]) == (False, False, -5)
    assert "least violation is 2." in infeasible.message


@pytest.mark.parametrize(
    "f, keys, message",
    [
        (bowls, {}, "set objectives=2"),
        (bowls, {"objectives": 3}, "must return 3 numbers"),
        (sum, {"objectives": 2}, "must return 2 numbers"),
        (lambda x: (x[:, 0], x[:, 1]), {"objectives": 2, "vectorized": True}, "column_stack"),
        (
            lambda x: [x[:, 0], x[:, 1]],
            {"objectives": 2, "vectorized": True, "optimizer": "smpso(size=2)"},
            "column_stack",
        ),
        (bowls, {"objectives": 6}, "over the limit of 5"),
        (bowls, {"maximize": [True, False]}, "Add objectives=2"),
        (bowls, {"objectives": 2, "maximize": [True] * 3}, "a list of 2"),
        (bowls, {"objectives": 2, "target": 1}, "target is for one objective"),
        (bowls, {"objectives": 2, "optimizer": "pso"}, r"decomposed\(pso\)"),
        (bowls, {"objectives": 2, "optimizer": "pymoo(DE)"}, r"decomposed\(pymoo\(DE\)\)"),
        (bowls, {"objectives": 2, "optimizer": "optuna(CmaEsSampler)"}, "decomposed"),
    ],
)
def test_mistakes_name_their_fix(f, keys, message):
    with pytest.raises(psoframe.InputError, match=message):
        psoframe.minimize(f, BOX, budget=50, **keys)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"ideal": [0, 0], "nadir": [1, 1], "maximize": [False, True]}, "objective 2"),
        ({"front": [[0, 0]]}, "gives no scale"),
        ({"ideal": [0, 0, 0]}, "2 finite numbers"),
        ({"optimum": 0.5}, "needs an ideal and a nadir"),
    ],
)
def test_a_wrong_scale_is_refused(keys, message):
    with pytest.raises(psoframe.InputError, match=message):
        Problem(bowls, BOX, objectives=2, **keys)


def test_a_loop_can_take_several_objectives():
    @psoframe.multi_objective
    @psoframe.from_loop(iterations="count")
    def loop(objective, task, count=5):
        for _ in range(count):
            assert objective(task.rng.uniform(task.lower, task.upper)).shape == (2,)

    assert psoframe.minimize(bowls, BOX, objectives=2, optimizer=loop, budget=30).nfev == 30


def test_a_large_front_is_thinned_evenly_and_keeps_its_ends(monkeypatch):
    monkeypatch.setitem(archive.MAX_FRONT, 2, 200)
    seen, keys = [], {"objectives": 2, "optimizer": "random_search", "budget": 6000, "seed": 1}
    result = psoframe.minimize(lambda x: seen.append(x[0]) or (x[0], -x[0]), [(2, 3)], **keys)
    assert 80 <= len(result.x) <= 200
    assert result.x[[0, -1], 0].tolist() == [min(seen), max(seen)]
    assert np.diff(result.x[:, 0]).max() < 0.05


def test_thinning_ignores_the_units_and_the_order_of_the_objectives():
    front = np.random.default_rng(1).dirichlet([1, 2, 3], 3000)
    other = (front * [4.0, 2.0**-20, 1.0])[:, [2, 0, 1]]
    np.testing.assert_array_equal(thinned(front, 300), thinned(other, 300))


def test_minus_infinity_and_a_barely_infeasible_point_are_left_out():
    def f(x):
        return (-np.inf, 9) if x[0] == 0 else (x[0], -x[0])

    keys = {"steps": 1, "constraints": lambda x: 1e-12 * (x[0] - 3), "seed": 1}
    assert psoframe.minimize(f, [(0, 5)], objectives=2, **keys).x.ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize("budget", [100, 2000])
def test_auto_tries_each_point_of_a_grid_once(budget):
    calls, keys = [], {"steps": 1, "objectives": 2, "budget": budget, "seed": 1}
    psoframe.minimize(lambda x: calls.append(tuple(x)) or (sum(x), -x[0]), [(0, 5)] * 2, **keys)
    assert len(set(calls)) == 36
    assert len(calls) <= 36 + 11  # The rest test for noise.


def test_smpso_makes_the_published_steps():
    """The wall reverses the velocity, and the next negative factor reverses it again."""

    class Draws:
        def uniform(self, low, high, shape):
            return np.array([[9.0], [1.0]]) if shape == (2, 1) else np.full(shape, 2.5)

        def integers(self, *limits, size=None):
            return np.zeros(2, int)

        def random(self, shape):
            return np.full(shape, 0.5)  # The mutation is then 0.

    from psoframe_variants.pareto.smpso import smpso

    search = smpso(psoframe.Task([0], [10], 99, Draws(), objectives=2), size=2)
    next(search)
    # With c1 + c2 = 5 the factor is negative, so the step leads away from the leader, to a wall.
    assert search.send(np.array([[1.0, 1], [0, 0]]))[0] == 10
    after = search.send(np.array([[-1.0, -1], [0, 0]]))[0]
    assert after == 10
