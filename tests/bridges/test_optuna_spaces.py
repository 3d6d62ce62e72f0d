"""How Optuna's parameters reach the swarm."""

import math
from collections import Counter

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

import psoframe
from psoframe.bridges.optuna import PSOSampler


def uniform(task):
    while True:
        yield task.rng.uniform(task.lower, task.upper, (50, task.dim))


def run(spec, objective, trials, **settings):
    study = optuna.create_study(sampler=PSOSampler(spec, seed=1, **settings))
    study.optimize(objective, trials)
    return study


def draws(distribution, trials=1200):
    study = optuna.create_study(sampler=PSOSampler(uniform, seed=1, budget=trials))
    for _ in range(trials):
        study.tell(study.ask({"x": distribution}), 0.0)
    return [trial.params["x"] for trial in study.get_trials(deepcopy=False)]


@pytest.mark.parametrize(
    "distribution",
    [
        IntDistribution(-1, 2),
        IntDistribution(3, 18, step=5),
        FloatDistribution(0.1, 0.4, step=0.1),
        CategoricalDistribution(["a", None, 3, 0.5]),
    ],
)
def test_each_value_gets_an_equal_share(distribution):
    counts = Counter(draws(distribution))
    assert len(counts) == 4
    assert all(250 < count < 350 for count in counts.values())


def test_log_parameters_move_in_log_space():
    decades = Counter(math.floor(math.log10(x)) for x in draws(FloatDistribution(1e-4, 1, True)))
    assert all(250 < decades[power] < 350 for power in (-4, -3, -2, -1))
    ones = draws(IntDistribution(1, 40, log=True)).count(1)
    assert ones / 1200 == pytest.approx(math.log(1.5 / 0.5) / math.log(40.5 / 0.5), abs=0.04)


def test_a_category_is_not_reached_through_its_neighbours():
    def to_and_fro(task):
        # A line between the points of two options passes through no third option.
        first, last = np.eye(task.dim)[[0, -1]]
        yield task.lower + np.linspace(first, last, 20) * (task.upper - task.lower)

    study = run(to_and_fro, lambda trial: len(trial.suggest_categorical("c", "abcde")), 21)
    assert {trial.params["c"] for trial in study.trials[1:]} == {"a", "e"}


def test_a_mixed_space_is_solved():
    def objective(trial):
        return (
            (trial.suggest_float("x", -5, 5) - 1) ** 2
            + (math.log10(trial.suggest_float("rate", 1e-8, 1, log=True)) + 6) ** 2
            + abs(trial.suggest_float("share", 0, 1, step=0.25) - 0.75)
            + (9 - trial.suggest_int("depth", 1, 9))
            + (trial.suggest_categorical("kind", ["a", "b", "c"]) != "b")
            + trial.suggest_categorical("flag", [True, False])
            + trial.suggest_int("fixed", 0, 0)
        )

    best = run("pso(size=15)", objective, 600).best_params
    assert (best["share"], best["depth"], best["kind"], best["flag"]) == (0.75, 9, "b", False)
    assert (best["x"], best["rate"]) == pytest.approx((1, 1e-6), rel=0.1)


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
@pytest.mark.parametrize("choices", [(math.nan, 1.0, None), (0, False, 1), ([1], [2], {"a": 1})])
def test_odd_choices_do_not_break_the_run(spy, choices):
    def objective(trial):
        trial.suggest_categorical("c", choices)
        return trial.suggest_float("x", 0, 1)

    run(spy, objective, 40)
    assert len(spy.tasks) == 1
    assert len(spy.values) == 36


def test_an_infinite_range_is_refused():
    with pytest.raises(psoframe.InputError, match="range of 'x' is not finite"):
        run("pso", lambda trial: trial.suggest_float("x", 0, math.inf), 1)


def test_conditional_parameters_are_optimized_outside_the_swarm(spy):
    def objective(trial):
        shared = trial.suggest_float("x", -5, 5) ** 2
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            return shared + 30 + trial.suggest_float("a", 0, 1)
        return shared + abs(trial.suggest_float("b", -5, 5) - 2)

    study = run(spy, objective, 200)
    assert [task.dim for task in spy.tasks] == [3, 2]
    assert spy.closed == 1
    late = [trial.params["b"] for trial in study.trials[150:] if "b" in trial.params]
    assert np.median(np.abs(np.array(late) - 2)) < 0.3


def test_the_swarm_takes_up_a_new_range_and_a_new_parameter(spy):
    def after(trial):
        return abs(trial.suggest_float("x", 0, 30) - 25) + abs(trial.suggest_float("y", -1, 1))

    study = run(spy, lambda trial: 50 + trial.suggest_float("x", 0, 10), 30)
    study.optimize(after, 170)
    assert spy.tasks[-1].upper.tolist() == [30, 1]
    assert len(spy.tasks) == 2
    assert study.best_value < 0.2


def test_a_range_that_keeps_changing_is_left_out(spy):
    def objective(trial):
        x = trial.suggest_float("x", 1, 2)
        return x + trial.suggest_float("y", 0, x + trial.number)

    run(spy, objective, 80)
    assert [task.dim for task in spy.tasks] == [2, 1]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_partly_fixed_sampler_narrows_the_swarm(spy):
    study = run(spy, lambda t: t.suggest_float("x", 0, 1) + t.suggest_float("y", 0, 1), 10)
    study.sampler = optuna.samplers.PartialFixedSampler({"y": 0.5}, study.sampler)
    study.optimize(lambda t: t.suggest_float("x", 0, 1) + t.suggest_float("y", 0, 1), 30)
    assert [task.dim for task in spy.tasks] == [2, 1]


def test_spare_points_on_a_grid_seldom_repeat_a_trial():
    space = {name: IntDistribution(0, 20) for name in "xyz"}
    study = optuna.create_study(sampler=PSOSampler("pso(size=10)", seed=1))
    for _ in range(100):
        trial = study.ask(space)
        study.tell(trial, sum((value - 7) ** 2 for value in trial.params.values()))
    spares = [tuple(study.ask(space).params.values()) for _ in range(30)][10:]
    assert len(set(spares)) >= 18
