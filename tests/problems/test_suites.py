"""The published suites, checked against their own libraries and their published values."""

import itertools

import cocoex
import hpo_benchmarks
import ioh
import minionpy
import numpy as np
import pygmo
import pytest
from commands import refusal

import psoframe
from psoframe import get_problem


def inside(problem, count=3):
    return np.random.default_rng(1).uniform(problem.lower, problem.upper, (count, problem.dim))


def test_both_years_of_cec_keep_their_own_values_side_by_side():
    suites = {2017: minionpy.CEC2017Functions, 2022: minionpy.CEC2022Functions}
    numbers = [(2017, k) for k in (1, *range(3, 31))] + [(2022, k) for k in range(1, 13)]
    x = np.random.default_rng(1).uniform(-100, 100, (2, 10))
    # In this order, no function follows the other year's of its number.
    truths = {(year, k): suites[year](k, 10)(x.tolist()) for year, k in numbers}
    live = {(year, k): get_problem(f"cec{year}_function({k})", dim=10) for year, k in numbers}
    for year, k in sorted(numbers, key=lambda pair: pair[1]):
        problem = live[year, k]
        assert problem(x).tolist() == truths[year, k]
        assert year == 2022 or problem.optimum == 100 * k
        if (year, k) != (2017, 9):
            assert problem(problem.solution) == pytest.approx(problem.optimum, abs=1e-8)


def test_a_study_may_hold_both_years():
    problems = ["cec2017(functions=[1])", "cec2022(functions=[1])"]
    runs = psoframe.compare("pso", problems, budget=50, runs=2, jobs=1, report=False).runs
    assert [run.best for run in runs] == [get_problem(r.problem, dim=10)(r.x) for r in runs]
    assert [run.optimum for run in runs] == [100, 100, 300, 300]


def test_cec2006_has_its_published_optima_and_true_equalities():
    published = {1: -15, 3: -1.0005001, 6: -6961.81387558, 13: 0.053941514, 24: -5.50801327}
    for number in (k for k in range(1, 25) if k != 20):
        problem = get_problem(f"cec2006_function({number})")
        x, source = inside(problem, 1)[0], pygmo.problem(pygmo.cec2006(number))
        value, h, g = np.split(source.fitness(x), [1, 1 + source.get_nec()])
        excess = (abs(h) - 1e-4).clip(0).sum() + g.clip(0).sum()
        assert (problem(x), problem.violation(x)) == pytest.approx((value[0], excess))
        assert problem.violation(problem.solution) < 1e-6
        assert problem.optimum == pytest.approx(published.get(number, problem.optimum), rel=1e-7)
    assert get_problem("cec2006_function(20)").optimum is None


@pytest.mark.parametrize("number, instance", [(1, 1), (10, 3), (24, 15)])
def test_bbob_mixint_is_cocos(number, instance, here):
    problem = get_problem(f"bbob_mixint_function({number})", dim=10, instance=instance)
    source = cocoex.Suite("bbob-mixint", f"instances: {instance}", "dimensions: 10")[number - 1]
    x = inside(problem)
    assert problem(x).tolist() == [source(point) for point in x]
    assert problem.steps.tolist() == [1] * 8 + [0] * 2
    assert not source.final_target_hit
    assert source(problem.solution) == problem.optimum
    assert source.final_target_hit
    assert not list(here.iterdir())


def test_mabbob_is_iohs():
    problem, source = get_problem("mabbob_function(7)", dim=5), ioh.problem.ManyAffine(7, 5)
    assert problem(inside(problem)).tolist() == list(source(inside(problem).tolist()))
    assert problem(problem.solution) == pytest.approx(problem.optimum, abs=1e-8)


@pytest.mark.parametrize(
    "name, point, value",
    [
        ("spring", (0.051689, 0.356718, 11.288966), 0.012665),
        ("welded_beam", (0.205730, 3.470489, 9.036624, 0.205730), 1.724852),
        ("speed_reducer", (3.5, 0.7, 17, 7.3, 7.715320, 3.350215, 5.286654), 2994.471066),
        ("three_bar_truss", (0.788675, 0.408248), 263.895843),
        ("gear_train", (19, 16, 43, 49), 2.700857e-12),
    ],
)
def test_a_design_has_its_published_best_and_a_search_finds_none_better(name, point, value):
    problem = get_problem(name)
    assert [problem(point), problem.optimum] == pytest.approx([value] * 2, rel=3e-5)
    assert problem.violation(problem.solution) == 0
    found = psoframe.minimize(
        problem, optimizer="scipy" if problem.steps.any() else "scipy(SLSQP)", budget=3000, seed=1
    )
    assert found.fun >= problem.optimum * (1 - 1e-9)
    assert name == "gear_train" or found.fun < problem.optimum * 1.02


def test_no_gear_train_is_better():
    products = np.unique([a * b for a, b in itertools.product(range(12, 61), repeat=2)])
    least = ((1 / 6.931 - products[:, None] / products) ** 2).min()
    assert get_problem("gear_train").optimum == least


@pytest.mark.parametrize(
    "problem, dim, message",
    [
        ("cec2022", 30, "has the dimensions 10, 20, not 30"),
        ("cec2017", 20, "10, 30, 50, 100, not 20"),
        ("bbob_mixint", 3, "not 3"),
        ("cec2017(functions=[2])", 10, "no F2"),
    ],
)
def test_what_a_suite_lacks_is_refused_before_any_run(problem, dim, message, here):
    assert message in refusal("run", "-o", "pso", "-p", problem, "--dim", dim)
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    "family, name",
    [("HPOLib", "protein_structure"), ("NASBench201", "imagenet"), ("HPOBench", "kc1")],
)
def test_a_tuning_table_is_the_mean_of_its_packages_draws(family, name):
    source = getattr(hpo_benchmarks, family)(name, seed=1)
    problem, noisy = (get_problem(f"tuning_table({name}, noisy={flag})") for flag in (False, True))
    setting = {
        k: options[int(i)]
        for (k, options), i in zip(source.search_space.items(), problem.solution, strict=True)
    }
    draws = [value for _ in range(300) for value in source(setting).values()]
    assert set(noisy(np.tile(problem.solution, (300, 1)))) == set(draws)
    assert problem.optimum == pytest.approx(np.mean(draws), abs=np.std(draws) / 4 + 1e-12)
    assert problem.maximize == (family != "HPOLib") == (problem(problem.lower) < problem.optimum)
    assert problem.categorical.tolist() == [kind is str for kind in source.param_types.values()]
