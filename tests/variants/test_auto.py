"""`auto`, its stages and `adaptive_pso`, on problems whose answers are known."""

import functools
import itertools

import cmaes
import numpy as np
import pytest
from scipy import optimize, stats

import psoframe
from psoframe import Task
from psoframe.core.task import Valued, inform
from psoframe.host.resolve import get_variant
from psoframe_variants.auto import stages
from psoframe_variants.auto.cma_es import CMAES
from psoframe_variants.auto.coordinate_jumps import jump
from psoframe_variants.auto.descent import descend
from psoframe_variants.auto.evolution import evolve
from psoframe_variants.auto.hybrid import _take_turns
from psoframe_variants.auto.progress import Progress
from psoframe_variants.auto.shade import shade
from psoframe_variants.parts.series import Series
from psoframe_variants.parts.unit_cube import mirror
from psoframe_variants.surrogate.quadratic_model import QuadraticModel

pytestmark = pytest.mark.filterwarnings("error")

minimize = functools.partial(psoframe.minimize, vectorized=True, optimizer="auto", seed=1)


def tilted_valley(dim, condition):
    rotation = stats.special_ortho_group.rvs(dim, random_state=1)
    weights, solution = np.geomspace(1, condition, dim), np.linspace(0.2, 0.7, dim)
    return lambda x: ((x - solution) @ rotation) ** 2 @ weights


def run_stage(stage, f, x, steps=None):
    """Run a stage from `x` until it returns."""
    x = np.array(x, dtype=float)
    task = Task(np.zeros(len(x)), np.ones(len(x)), 10_000, np.random.default_rng(1), steps)
    series = Series()
    search, values = series.run(stage(task, x, f(x[None])[0])), None
    with pytest.raises(StopIteration):
        for _ in range(5000):
            values = f(search.send(values))
    return series


def test_auto_is_the_default_and_its_help_calls_it_a_hybrid():
    f, bounds = tilted_valley(2, 10), [(0, 1)] * 2
    default = psoframe.minimize(f, bounds, budget=50, seed=1)
    assert default.fun == psoframe.minimize(f, bounds, budget=50, seed=1, optimizer="auto").fun
    assert get_variant("auto").__doc__.startswith("A hybrid")


def test_the_model_recovers_a_quadratic_and_ignores_failed_points():
    f = tilted_valley(3, 10)
    points = np.random.default_rng(1).random((16, 3))
    values = np.append(7 + 1e5 * f(points[:-2]), [np.inf, 1e18])
    model = QuadraticModel.fit(points, values)
    assert model.minima(np.array([100.0]))[0] == pytest.approx([0.2, 0.45, 0.7], abs=1e-3)


def test_the_models_minimum_within_a_radius_agrees_with_scipy_on_a_saddle():
    model = QuadraticModel(
        np.zeros(2), np.ones(2), np.array([1, 0.5]), np.array([[2, 1], [1, -1]]), 0
    )
    (ours,) = model.minima(np.array([1.0]))
    radius = np.linalg.norm(ours)
    inside = {"type": "ineq", "fun": lambda x: radius**2 - x @ x}
    theirs = min(optimize.minimize(model, x, constraints=inside).fun for x in ([0, 1], [0, -1]))
    assert 0.7 < radius <= 1
    assert model(ours) == pytest.approx(theirs, abs=1e-5)


def test_the_descent_follows_rosenbrocks_valley_to_its_end():
    end = run_stage(descend, lambda x: optimize.rosen(4 * x.T - 2), [0.2, 0.75, 0.5])
    assert end.x == pytest.approx(0.75, abs=1e-7)
    assert end.spent < 1000


def test_the_descent_agrees_with_bounded_least_squares():
    rng = np.random.default_rng(2)
    a, b = rng.normal(size=(9, 6)), 3 * rng.normal(size=9)
    truth = optimize.lsq_linear(a, b, bounds=(0, 1), method="bvls")
    end = run_stage(descend, lambda x: ((x @ a.T - b) ** 2).sum(axis=1), np.full(6, 0.5))
    assert 0 < np.count_nonzero(truth.active_mask) < 6
    assert end.x == pytest.approx(truth.x, abs=1e-6)


def test_the_descent_leaves_stepped_variables_alone():
    end = run_stage(descend, lambda x: ((x - 0.3) ** 2).sum(axis=1), [0.9, 0.9], steps=[0.1, 0])
    assert end.x == pytest.approx([0.9, 0.3])


def test_noise_leaves_the_budget_to_cma_es():
    sizes, rng = [], np.random.default_rng(1)
    minimize(lambda x: sizes.append(len(x)) or rng.random(len(x)), [(0, 1)] * 5, budget=3000)
    assert set(sizes[sizes.index(1) + 1 : -1]) <= {16, 32, 64}


def test_the_descent_wastes_little_on_a_plateau():
    assert run_stage(descend, lambda x: np.ones(len(x)), np.full(5, 0.5)).spent <= 1 + 4 * 5


def test_jumps_take_each_variable_from_its_false_valley_to_the_true_one():
    def two_valleys(x):
        return np.minimum(np.abs(x - 0.2) + 0.1, np.abs(x - 0.8)).sum(axis=1)

    assert run_stage(
        functools.partial(jump, patience=180), two_valleys, np.full(6, 0.2)
    ).x == pytest.approx(0.8, abs=0.1)


def test_mirrors_keep_the_inside_exact_and_fold_the_rest():
    assert mirror(np.array([1e-300, 0.3, 1, -0.25, 1.25, 2.25, -1.25])).tolist() == [
        *(1e-300, 0.3, 1),
        *(0.25, 0.75, 0.25, 0.75),
    ]


def test_a_few_dozen_evaluations_solve_a_bowl():
    assert minimize(tilted_valley(5, 1), [(0, 1)] * 5, budget=64).fun < 1e-10


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_an_ill_conditioned_valley_is_solved_at_any_scale(scale):
    f = tilted_valley(10, 1e6)
    assert minimize(lambda x: scale * f(x), [(0, 1)] * 10, budget=1500).fun < scale * 1e-10


def test_terraces_that_give_the_descent_no_slope_are_solved():
    f = tilted_valley(5, 100)
    assert minimize(lambda x: np.floor(1e4 * f(x)), [(0, 1)] * 5, budget=2000).fun == 0


def test_a_line_of_optima_raises_no_warning():
    """CMA-ES stretches along the line until its covariance is singular."""
    assert (
        minimize(lambda x: (x.sum(axis=1) - 0.7) ** 2, [(0, 1)] * 2, budget=6000, seed=2).fun
        < 1e-20
    )


def test_an_optimum_in_a_corner_is_hit_exactly():
    assert minimize(lambda x: x @ [1, -2, 3], [(2, 7)] * 3, budget=100).x.tolist() == [2, 7, 2]


def test_an_optimum_on_a_curved_constraint():
    """The lowest sum on the unit ball is at -1 / sqrt(dim) in every coordinate."""
    result = minimize(
        lambda x: x.sum(axis=1), [(-5, 5)] * 4, constraints=lambda x: (x * x).sum(axis=1) - 1
    )
    assert result.fun == pytest.approx(-2, abs=1e-6)


def test_a_needle_of_finite_values_is_found_and_searched():
    def f(x):
        distance = np.abs(x - 3).max(axis=1)
        return np.where(distance < 0.4, distance, np.nan)

    assert minimize(f, [(-5, 5)] * 2, budget=3000).fun < 1e-6


def test_adaptive_pso_follows_a_tilted_valley_in_which_pso_is_stuck():
    f, bounds = tilted_valley(5, 1e6), [(0, 1)] * 5
    assert minimize(f, bounds, optimizer="adaptive_pso").fun < 1e-8
    assert minimize(f, bounds, optimizer="pso").fun > 1e-3


def test_the_descent_leaves_ripples_after_one_gradient():
    def f(x):
        return ((x - 0.5) ** 2).sum(axis=1) + 0.01 * np.sin(3000 * x).sum(axis=1)

    points = np.random.default_rng(1).random((40, 5))
    with_samples = functools.partial(descend, samples=(points, f(points)))
    start = points[f(points).argmin()]
    assert run_stage(with_samples, f, start).spent == 5 < 50 < run_stage(descend, f, start).spent


@pytest.mark.parametrize("dim, size", [(2, 6), (7, 21), (30, 14)])
def test_cma_es_takes_the_steps_of_the_cmaes_package(dim, size):
    rng, f = np.random.default_rng(1), tilted_valley(dim, 1e4)
    ours, theirs = (
        CMAES(np.full(dim, 0.5), 0.1, size),
        cmaes.CMA(np.full(dim, 0.5), 0.1, population_size=size),
    )
    ours.period = 1
    for _ in range(40):
        y = ours.steps(z := rng.standard_normal((size, dim)))
        values = f(x := ours.mean + ours.sigma * y)
        ours.update(z[values.argsort()], y[values.argsort()])
        theirs.tell(list(zip(x, values, strict=True)))
        assert [*ours.mean, ours.sigma] == pytest.approx([*theirs.mean, theirs._sigma], rel=1e-5)
        np.testing.assert_allclose(ours.C, theirs._C, atol=1e-5)


def test_the_diagonal_cma_es_learns_the_scales_of_many_variables():
    weights = np.geomspace(1, 1e4, 120)
    task = Task(np.zeros(120), np.ones(120), 1, np.random.default_rng(1))
    search, series = evolve(task, np.full(120, 0.5), 0.15, 18), Series()
    search, values = series.run(search), None
    for _ in range(1500):
        values = (search.send(values) - 0.3) ** 2 @ weights
    assert series.value < 1e-8


def test_the_margin_lets_an_integer_change_after_the_floats_have_converged():
    def stage(task, x, value):
        return evolve(task, x, 1e-6, 10)

    def f(x):
        return np.abs(np.floor(10 * x[:, 0]) - 7) + (x[:, 1] - 0.3) ** 2

    assert run_stage(stage, f, [0.45, 0.3], steps=[0.1, 0]).value < 1e-12


def test_shade_solves_rastrigins_function_within_its_budget():
    def f(x):
        return (100 * (x - 0.3) ** 2 + 10 - 10 * np.cos(20 * np.pi * (x - 0.3))).sum(axis=1)

    end = run_stage(lambda task, x, value: shade(task, 9000), f, np.zeros(5))
    assert (end.value < 1e-8, end.spent < 9010) == (True, True)


def test_a_bowl_in_many_dimensions_is_not_taken_for_ripples():
    assert minimize(lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * 150, budget=2000).fun < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_a_huge_range_may_be_meant_as_it_is(seed):
    def f(x):
        return ((x / 1e8 - 3) ** 2).sum(axis=1)

    assert minimize(f, [(0, 1e9)] * 5, budget=300, seed=seed).fun < 1e-6


def test_slight_noise_does_not_blind_the_solver_on_an_equality():
    rng = np.random.default_rng(1)
    result = minimize(
        lambda x: ((x - 1) ** 2).sum(axis=1) + 1e-5 * rng.normal(size=len(x)),
        [(-5, 5)] * 4,
        equalities=lambda x: x.sum(axis=1),
        budget=500,
    )
    assert result.fun == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("dim, size", [(3, 7), (6, 4)])
def test_cma_es_draws_orthogonal_rows_that_are_each_standard_normal(dim, size):
    strategy, rng = CMAES(np.zeros(dim), 1, size), np.random.default_rng(1)
    draws = np.array([strategy.normal_rows(rng) for _ in range(1500)])
    assert draws.shape == (1500, size, dim)
    assert np.abs(np.einsum("ki,ki->k", draws[:, 0], draws[:, 2])).max() < 1e-12
    for row, column in [(0, 0), (1, 1), (size - 1, 0)]:
        assert stats.kstest(draws[:, row, column], "norm").pvalue > 1e-3


def test_a_cma_es_run_that_keeps_improving_is_not_interrupted():
    """Only CMA-ES can solve these blends of functions, and it needs over 3,000 evaluations."""
    for number in (103, 107, 115):
        problem = psoframe.get_problem(f"mabbob_function({number})", dim=10)
        goal = problem.optimum + 1e-7
        assert psoframe.minimize(problem, budget=10_000, seed=1, target=goal).nfev < 8000


def test_jumps_that_gain_nothing_give_up_early():
    stage = functools.partial(jump, patience=400)
    assert run_stage(stage, tilted_valley(5, 1), np.linspace(0.2, 0.7, 5)).spent == 120


def test_the_stage_that_found_the_best_point_gets_four_times_the_evaluations(monkeypatch):
    """Each stage marks its points. Only SLSQP's stand-in, or only L-SHADE's, ever improves."""

    def shares(leader):
        def stand_in(mark):
            def run():
                yield np.full((10, 1), mark)

            return lambda task, progress: (run() for _ in itertools.count())

        names = ["sqp_restarts", "first_cma_run", "shade_runs", "cma_restarts"]
        for mark, name in enumerate(names):
            monkeypatch.setattr(stages, name, stand_in(mark))
        task = Task([0], [1], 1, np.random.default_rng(1))
        search, values, marks = _take_turns(task, Progress(task)), None, []
        for _ in range(3000):
            marks.append(int(search.send(values)[0, 0]))
            values = np.full(10, -1.0 * (marks[-1] == leader))
        return np.bincount(marks[-1400:]) / 200

    assert shares(0) == pytest.approx([4, 1, 1, 1], abs=0.02)
    assert shares(2) == pytest.approx([1, 1, 4, 1], abs=0.02)


@pytest.mark.parametrize("failure", [np.inf, np.nan, 1.0])
@pytest.mark.parametrize("objective_fails", [False, True])
def test_a_constraint_that_only_says_that_the_model_failed(failure, objective_fails):
    """The nearest point to 0 with x + y >= 3 is (1.5, 1.5, 0, 0)."""

    def fails(x):
        return x[:, 0] + x[:, 1] < 3

    result = minimize(
        lambda x: np.where(fails(x) & objective_fails, np.nan, -(x * x).sum(axis=1)),
        [(-5, 5)] * 4,
        constraints=lambda x: np.where(fails(x), failure, 0.01 * x[:, 2] - 1),
        maximize=True,
    )
    assert result.fun == pytest.approx(-4.5, abs=1e-3)


def test_a_failing_model_beside_a_constraint_that_slsqp_can_follow():
    """With z >= 1 as well, the nearest point is (1.5, 1.5, 1, 0)."""
    result = minimize(
        lambda x: (x * x).sum(axis=1),
        [(-5, 5)] * 4,
        constraints=[lambda x: np.where(x[:, 0] + x[:, 1] < 3, np.inf, -1), lambda x: 1 - x[:, 2]],
    )
    assert result.fun == pytest.approx(5.5, abs=1e-2)


@pytest.mark.parametrize(
    "scores, suits",
    [
        ([1, 2], True),
        ([1, 1.5e18, 1.5e18], False),
        ([1.5e18, 2e18, np.inf], False),
        ([1.2e18, 1.5e18, np.inf], True),
    ],
)
def test_slsqp_needs_violations_that_differ(scores, suits):
    task = Task([0], [1], 9, np.random.default_rng(1))
    inform(task, 0, Valued(np.empty(0), np.empty((0, 1)), np.empty((0, 0)), 0))
    progress = Progress(task)
    for score in scores:
        progress.record(np.zeros((1, 1)), np.array([score], float))
    assert progress.suits_sqp == suits
