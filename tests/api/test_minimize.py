import math
import os
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from commands import python
from hypothesis import given, strategies as st
from scipy.optimize import Bounds, rosen

import psoframe
from psoframe import InputError, minimize

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-5, 5)] * 3


def bowl(x):
    return float(((x - 1) ** 2).sum())


def recording(function=bowl):
    seen = []

    def objective(x):
        seen.append(x.copy())
        return function(x)

    return objective, seen


@pytest.fixture(params=["pso", None], ids=["pso", "default"])
def solve(request):
    """`minimize`, with the canonical swarm and with whichever variant is the default."""
    chosen = {"optimizer": request.param} if request.param else {}
    return lambda f, bounds=BOX, **more: minimize(
        f, bounds, **{"budget": 3000, "seed": 1} | chosen | more
    )


def test_finds_the_minimum_of_scipys_rosenbrock(solve):
    result = solve(rosen, [(-2, 2)] * 2, budget=8000)
    assert result.x == pytest.approx([1, 1], abs=1e-3)
    assert (result.fun, result.nfev, result.success) == (rosen(result.x), 8000, True)


@pytest.mark.parametrize("dim, budget", [(1, 50), (3, 1), (3, 7), (3, 101), (2, 1e4)])
def test_spends_exactly_the_budget(solve, dim, budget):
    objective, seen = recording()
    result = solve(objective, [(-5, 5)] * dim, budget=budget)
    assert len(seen) == result.nfev == budget
    assert result.fun == min(map(bowl, seen))


@given(st.integers(1, 30), st.integers(1, 200), st.integers(1, 4))
def test_any_size_spends_exactly_any_budget(size, budget, dim):
    objective, seen = recording()
    minimize(objective, [(0, 1)] * dim, budget=budget, optimizer=f"pso(size={size})")
    assert len(seen) == budget


@pytest.mark.parametrize("bad", [math.inf, math.nan])
def test_goes_on_when_the_first_values_are_not_finite(solve, bad):
    objective, seen = recording(lambda x: bad if len(seen) < 100 else bowl(x))
    assert solve(objective, budget=6000).fun < 1e-3


@pytest.mark.parametrize("bad", [math.inf, math.nan])
def test_says_when_no_value_is_ever_finite(solve, bad):
    result = solve(lambda x: bad, budget=200)
    assert (result.success, result.nfev, result.fun) == (False, 200, math.inf)
    assert "finite" in result.message


@pytest.mark.parametrize("dress", [lambda v: v[:, None], list, lambda v: v.astype(np.float32)])
def test_accepts_the_usual_forms_of_a_vectorized_result(solve, dress):
    assert solve(lambda x: dress(((x - 1) ** 2).sum(axis=1)), vectorized=True).fun < 1e-3


@pytest.mark.parametrize("dress", [np.array, lambda v: np.array([v]), np.float32, round])
def test_accepts_the_usual_forms_of_a_plain_result(solve, dress):
    assert solve(lambda x: dress(bowl(x))).fun < 1e-3


@pytest.mark.parametrize(
    "function, vectorized, message",
    [
        (lambda x: x, True, r"shape \(40,\).*shape \(40, 3\)"),
        (lambda x: x.sum(), True, r"shape \(40,\).*shape \(\)"),
        (lambda x: x, False, r"shape \(\).*shape \(3,\)"),
        (lambda x: None, False, "real numbers.*None"),
        (lambda x: "1", False, "real numbers"),
        (lambda x: 1j, False, "real numbers"),
    ],
)
def test_refuses_any_other_result(function, vectorized, message):
    with pytest.raises(InputError, match=message):
        minimize(function, BOX, optimizer="pso", vectorized=vectorized)


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_objective_that_scribbles_on_its_argument_changes_nothing(solve, vectorized):
    def scribble(x):
        x -= 1
        x **= 2
        return x.sum(axis=-1)

    assert np.array_equal(solve(scribble, vectorized=vectorized).x, solve(bowl).x)


@pytest.mark.parametrize("error", [ZeroDivisionError, StopIteration])
def test_lets_the_objectives_exception_through(solve, error):
    def broken(x):
        raise error

    with pytest.raises(error):
        solve(broken)


@pytest.mark.parametrize("wall", ["absorb", "clamp", "reflect", "invisible", "resample"])
def test_a_variable_without_width_stays_fixed_beside_tiny_and_huge_ones(wall):
    objective, seen = recording(lambda x: x.sum())
    bounds = np.array([(2, 2), (0, 1e-12), (-1e12, 0)])
    minimize(objective, bounds, budget=2000, optimizer=f"pso(wall={wall})", seed=1)
    assert ((bounds[:, 0] <= seen) & (seen <= bounds[:, 1])).all()
    assert len(seen) == 2000 or wall == "invisible"


def test_all_forms_of_bounds_give_the_same_result(solve):
    forms = [
        [(-5.0, 5.0)] * 3,
        np.array(BOX),
        Bounds([-5] * 3, 5),
        zip([-5] * 3, [5] * 3, strict=True),
    ]
    assert {solve(bowl, form, budget=200).fun for form in forms} == {solve(bowl, budget=200).fun}


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"bounds": [(0, 1), (5, -5)]}, "variable 1.*reversed"),
        ({"bounds": [(0, math.inf)]}, "variable 0.*not finite"),
        ({"bounds": [(0, 1), (math.nan, 1)]}, "variable 1.*not finite"),
        ({"bounds": [(None, 1)]}, "variable 0.*not finite"),
        ({"bounds": [(-1e308, 1e308)]}, "too far apart"),
        ({"bounds": []}, "empty"),
        ({"bounds": ([0, 0, 0], [1, 1, 1])}, r"\(lows, highs\)"),
        ({"bounds": (-5, 5)}, "pair for each variable"),
        ({"bounds": None}, "needs bounds"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"budget": 10.5}, "whole number"),
        ({"budget": math.inf}, "whole number"),
        ({"budget": True}, "whole number"),
        ({"x0": [0, 0, 9]}, "variable 2 is 9"),
        ({"x0": [0, 0]}, "3 values per point"),
        ({"steps": [1, 1]}, "steps must be"),
        ({"bounds": [(0.2, 0.8)], "steps": 1}, "no multiple"),
        ({"constraints": [{"type": "ineq"}]}, "one function"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
        ({"optimizer": "psoo"}, "Did you mean 'pso'"),
        ({"optimizer": "pso(size=each(1, 2))"}, "stands for 2"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        minimize(bowl, **{"bounds": BOX} | arguments)


@pytest.mark.parametrize(
    "function, best", [(lambda x: x.sum(), -15), (lambda x: bowl(x) - 100, -100), (lambda x: 7, 7)]
)
def test_a_corner_negative_values_and_a_constant(solve, function, best):
    assert solve(function).fun == pytest.approx(best, abs=1e-3)


def test_seeds_decide_the_result_and_the_global_state_is_untouched(solve):
    before = np.random.get_state()[1].copy(), random.getstate()  # noqa: NPY002
    first, again, *others = (solve(bowl, budget=30, seed=s).fun for s in (1, 1, 2, None, None))
    assert first == again
    assert len({first, *others}) == 4
    assert np.array_equal(before[0], np.random.get_state()[1])  # noqa: NPY002
    assert before[1] == random.getstate()


def test_import_and_minimize_leave_no_trace(here):
    result = python("""
        import logging, sys, psoframe
        assert "numpy" not in sys.modules
        psoframe.minimize(lambda x: x @ x, [(-1, 1)] * 2, budget=100)
        assert not logging.root.handlers and logging.root.level == logging.WARNING
        assert not {"matplotlib", "optuna", "numba", "ioh"} & sys.modules.keys()
    """)
    assert result.stdout + result.stderr == ""
    assert not list(here.iterdir())


def test_only_grid_points_are_seen(solve):
    objective, seen = recording(lambda x: bowl(x - 1.3))
    result = solve(objective, [(-3.5, 3.5), (0, 0.3), (-5, 5)], steps=[1, 0.1, 0])
    assert {x[0] for x in seen} <= set(range(-3, 4))
    assert {round(x[1], 12) for x in seen} <= {0, 0.1, 0.2, 0.3}
    assert result.x == pytest.approx([2, 0.3, 2.3], abs=1e-2)


def test_maximisation_reports_true_values(solve):
    assert solve(lambda x: 3 - bowl(x), maximize=True).fun == pytest.approx(3, abs=1e-4)


def test_constraints_give_the_lagrange_solution(solve):
    result = solve(lambda x: x @ x, [(-5, 5)] * 2, constraints=lambda x: [2 - x.sum()], budget=8000)
    assert (result.feasible, result.success) == (True, True)
    assert result.x.sum() >= 2
    assert result.fun == pytest.approx(2, abs=1e-2)


def test_without_a_feasible_point_the_least_violation_is_reported_with_its_true_value(solve):
    result = solve(lambda x: x[0], [(0, 1)], constraints=lambda x: 3 - x)
    assert (result.feasible, result.success) == (False, False)
    assert result.fun == pytest.approx(1, abs=1e-3)
    assert "feasible" in result.message


def test_x0_is_evaluated_first(solve):
    objective, seen = recording()
    assert solve(objective, x0=[1, 1, 1], budget=50).fun == 0
    assert seen[0].tolist() == [1, 1, 1]


def test_the_callback_sees_each_batch_and_can_stop():
    seen = []
    result = minimize(
        bowl, BOX, optimizer="pso(size=10)", callback=lambda r: seen.append(r) or r.nfev == 30
    )
    assert [r.nfev for r in seen] == [10, 20, 30]
    assert (result.nfev, result.fun) == (30, seen[-1].fun)
    assert "callback" in result.message


@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_share_the_points_and_change_nothing(tmp_path, vectorized):
    def objective(x):
        (tmp_path / str(os.getpid())).touch()
        return ((x - 1) ** 2).sum(axis=-1)

    same = {"budget": 90, "seed": 1, "optimizer": "pso", "vectorized": vectorized}
    same["constraints"] = lambda x: x[..., 0]
    spread = minimize(objective, BOX, workers=2, **same)
    assert len({path.name for path in tmp_path.iterdir()} - {str(os.getpid())}) == 2
    with ThreadPoolExecutor(2) as threads:
        mapped = minimize(objective, BOX, workers=threads.map, **same)
    assert spread.x.tolist() == mapped.x.tolist() == minimize(objective, BOX, **same).x.tolist()


def test_a_workers_exception_keeps_its_type_and_its_death_is_reported():
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 // 0, BOX, workers=2)
    with pytest.raises(RuntimeError, match="exit status 3"):
        minimize(lambda x: os._exit(3), BOX, workers=2)


def test_a_problem_brings_its_own_bounds():
    problem = psoframe.get_problem("sphere", dim=2)
    assert minimize(problem, seed=1, optimizer="pso").nfev == 2000
    with pytest.raises(InputError, match="its own bounds"):
        minimize(problem, BOX)
