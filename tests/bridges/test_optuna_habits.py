"""Everyday uses of Optuna, in which each trial is costly."""

import copy
import os
import warnings

import numpy as np
import optuna
import pytest
from commands import ROOT, python

from psoframe.bridges.optuna import PSOSampler


def tuned(objective, trials, *spec, seed=1, direction="minimize", **keys):
    study = optuna.create_study(sampler=PSOSampler(*spec, seed=seed, **keys), direction=direction)
    study.optimize(objective, trials)
    return study


def settings(trials):
    return [frozenset(trial.params.items()) for trial in trials]


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz")


def grid(trial):
    return trial.suggest_int("n", 1, 6, log=True) + trial.suggest_float("q", 0, 1, step=0.25)


def branches(trial):
    if (kind := trial.suggest_categorical("kind", ["none", "a", "b"])) == "none":
        return 5
    return trial.suggest_int(kind, 1, 7) + (kind == "b" and trial.suggest_categorical("c", [0, 1]))


@pytest.mark.parametrize("open_trials", [1, 4])
def test_a_grid_is_exhausted_before_a_setting_comes_again(open_trials):
    study = tuned(grid, 0)
    for _ in range(32 // open_trials):
        for trial, value in [(t, grid(t)) for t in (study.ask() for _ in range(open_trials))]:
            study.tell(trial, value)
    assert len(set(settings(study.trials[:30]))) == 30


@pytest.mark.parametrize("seed", range(3))
def test_a_parameter_that_is_switched_off_makes_no_setting_new(seed):
    assert len(set(settings(tuned(branches, 22, seed=seed).trials))) == 22


def test_the_better_branch_is_found_and_solved():
    def objective(trial):
        kind = trial.suggest_categorical("kind", "abc")
        place = [trial.suggest_float(f"{kind}{i}", -5, 5) - 1 for i in range(2)]
        return np.dot(place, place) + 3 * (kind != "b")

    assert np.median([tuned(objective, 70, seed=seed).best_value for seed in range(3)]) < 1e-3


def test_every_one_of_many_models_is_tried():
    def objective(trial):
        kind = trial.suggest_categorical("kind", range(20))
        return kind + (kind % 4 == 1 and trial.suggest_float(f"x{kind}", 0, 1))

    trials = tuned(objective, 50).trials
    assert (len({t.params["kind"] for t in trials}), len(set(settings(trials)))) == (20, 50)


def test_a_condition_that_no_one_switch_explains_brings_no_repeats():
    def objective(trial):
        a, b = (trial.suggest_int(name, 0, 2) for name in "ab")
        return a + b + (a == b == 1 and trial.suggest_float("x", 0, 1))

    assert len(set(settings(tuned(objective, 40).trials))) == 40


def test_no_trial_goes_on_a_finite_difference():
    x = np.array([[*trial.params.values()] for trial in tuned(bowl, 100).trials])
    assert min(np.abs(x[:i] - x[i]).max(axis=1).min() for i in range(1, 100)) > 1e-6


@pytest.mark.parametrize("direction, sign", [("minimize", 1), ("maximize", -1)])
def test_pruned_trials_alone_lead_the_search(direction, sign):
    def pruned(trial):
        trial.report(sign * bowl(trial), 0)
        raise optuna.TrialPruned

    trials = tuned(pruned, 60, direction=direction).trials
    assert np.median([abs(trial.intermediate_values[0]) for trial in trials[40:]]) < 1


@pytest.mark.parametrize("spec", ["gp_swarm", "pso(size=6)"])
def test_some_of_an_old_studys_trials_are_a_warm_start(spec):
    old, new = tuned(bowl, 40, spec), tuned(bowl, 0, spec, seed=2)
    new.add_trials(kept := old.trials[:4] + old.trials[6:])
    new.optimize(bowl, 20)
    assert not set(settings(old.trials)) & set(settings(new.trials[len(kept) :]))
    assert min(t.value for t in new.trials[len(kept) :]) < old.best_value + 1e-3


def test_an_early_return_costs_a_named_variant_that_trial_alone(spy):
    def objective(trial):
        return trial.suggest_float("x", -5, 5) + 99 if trial.number == 5 else bowl(trial)

    tuned(objective, 40, spy)
    assert ([task.dim for task in spy.tasks], len(spy.values)) == ([3], 36)


@pytest.mark.parametrize("spec", ["gp_swarm", "pso(size=8)"])
def test_constraints_func_leads_to_the_boundary(spec):
    study = tuned(
        bowl,
        80 if spec == "gp_swarm" else 400,
        spec,
        constraints_func=lambda trial: [2 - trial.params["x"]],
    )
    assert study.best_params["x"] >= 2
    assert study.best_value < 1.3
    with pytest.raises(ValueError, match="NaN for trial 0"):
        tuned(bowl, 1, constraints_func=lambda trial: [np.nan])


def test_copies_differ_once_reseeded():
    def first(sampler):
        return bowl(optuna.create_study(sampler=sampler).ask())

    other = copy.deepcopy(sampler := PSOSampler(seed=1))
    assert first(other) == first(sampler)
    other.reseed_rng()
    assert first(other) != first(sampler)


def test_a_range_that_depends_on_another_parameter_is_kept_and_searched():
    def objective(trial):
        high = trial.suggest_float("high", 1, 10)
        return (high - 6) ** 2 + (trial.suggest_float("low", 0, high) - 4) ** 2

    with warnings.catch_warnings(action="error"):
        assert tuned(objective, 50).best_value < 1e-3


def test_the_oldest_optuna_that_we_support(here):
    """`make test` installs the oldest supported Optuna in a folder of its own."""
    if not (floor := ROOT / ".venv-dev/optuna-floor").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("run make test")
    script = """
        import optuna, psoframe
        from psoframe.bridges.optuna import PSOSampler
        def objective(trial):
            trial.report(value := (trial.suggest_float("x", -5, 5) - 1) ** 2, 0)
            if trial.suggest_categorical("c", "ab") == "b" and trial.should_prune():
                raise optuna.TrialPruned
            return value
        for spec, storage in (("gp_swarm", "sqlite:///s.db"), ("pso(size=5)", None)):
            sampler = PSOSampler(spec, seed=1, constraints_func=lambda t: [2 - t.params["x"]])
            study = optuna.create_study(sampler=sampler, storage=storage)
            study.optimize(objective, 30 if storage else 80)
            assert 2 <= study.best_params["x"] < 2.3
        assert psoframe.minimize(sum, [(0, 1)], optimizer="optuna", budget=12).nfev == 12
        print(optuna.__version__)
    """
    version = python(script, env=os.environ | {"PYTHONPATH": str(floor)}).stdout.strip()
    assert f'"optuna>={version.removesuffix(".0")}"' in (ROOT / "pyproject.toml").read_text()
