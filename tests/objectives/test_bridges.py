"""Several objectives inside Optuna and Nevergrad."""

import pickle

import nevergrad as ng
import numpy as np
import optuna
import pytest

import psoframe
from psoframe.bridges.nevergrad import PSOOptimizer
from psoframe.bridges.optuna import PSOSampler


def bowls(x):
    return [((x - [1, 2]) ** 2).sum(), ((x - [3, 2]) ** 2).sum()]


def off_front(values):
    return np.median(np.sqrt(np.abs(values)).sum(axis=1)) - 2


def objective(trial):
    a, b = bowls(np.array([trial.suggest_float(name, -5, 5) for name in "xy"]))
    if trial.number == 12:
        raise optuna.TrialPruned
    return (np.nan, 0) if trial.number == 13 else (-a, b)


@pytest.mark.parametrize(
    "spec, trials", [("gp_swarm", 60), ("pareto_swarm", 250), ("decomposed(pso(size=5))", 250)]
)
def test_a_study_with_two_directions_and_a_constraint(spec, trials):
    sampler = PSOSampler(spec, seed=1, constraints_func=lambda t: [t.params["x"] - 2.2])
    study = optuna.create_study(directions=["maximize", "minimize"], sampler=sampler)
    study.optimize(objective, trials)
    assert len(study.best_trials) > 5
    assert off_front([trial.values for trial in study.best_trials]) < 0.2
    assert np.mean([trial.params["x"] <= 2.2 for trial in study.trials[-20:]]) > 0.4


def test_a_new_sampler_continues_a_study_with_the_same_trials():
    def params(*lengths):
        study = optuna.create_study(directions=["maximize", "minimize"])
        for length in lengths:
            study.sampler = PSOSampler("smpso(size=6)", seed=1)
            study.optimize(objective, length)
        return [trial.params for trial in study.trials]

    assert params(17, 13) == params(30)


def test_optuna_refuses_a_variant_for_one_objective():
    study = optuna.create_study(directions=["maximize", "minimize"], sampler=PSOSampler("pso"))
    with pytest.raises(psoframe.InputError, match=r"decomposed\(pso\)"):
        study.optimize(objective, 1)


@pytest.mark.parametrize("spec, budget", [("auto", 500), ("gp_swarm", 60), ("smpso(size=10)", 500)])
def test_nevergrad_finds_the_front_through_a_dump(spec, budget):
    space = ng.p.Array(shape=(2,), lower=-5, upper=5)
    space.random_state.seed(1)
    optimizer = PSOOptimizer(spec)(space, budget=budget)
    for count in range(budget):
        if count == 40:
            optimizer, copy = pickle.loads(pickle.dumps(optimizer)), optimizer
        candidate = optimizer.ask()
        if count == 40:
            np.testing.assert_array_equal(candidate.value, copy.ask().value)
        optimizer.tell(candidate, bowls(candidate.value))
    assert off_front([candidate.losses for candidate in optimizer.pareto_front()]) < 0.15


def test_nevergrad_still_makes_one_loss_for_other_variants():
    optimizer = PSOOptimizer("pso(size=5)")(ng.p.Array(shape=(2,), lower=-5, upper=5), budget=40)
    optimizer.minimize(bowls)
    assert optimizer.num_tell == 40


def test_nevergrad_sends_a_row_with_a_nan_as_a_failure():
    @psoframe.multi_objective
    def spy(task):
        while True:
            seen.append((yield task.rng.uniform(task.lower, task.upper, (1, 2))).tolist())

    seen, optimizer = [], PSOOptimizer(spy)(ng.p.Array(shape=(2,), lower=-5, upper=5), budget=9)
    for losses in ([1.0, 2.0], [np.nan, 0.0], [3.0, 4.0]):
        optimizer.tell(optimizer.ask(), losses)
    assert seen == [[[np.inf, np.inf]], [[3, 4]]]
