"""How the default sampler treats failed, pruned and partly enqueued trials."""

import contextlib
from collections import Counter

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from psoframe.bridges.optuna import PSOSampler
from psoframe.bridges.optuna.history import History
from psoframe.bridges.optuna.trial_table import TrialTable


def new_study(seed=1, direction="minimize", **keys):
    return optuna.create_study(sampler=PSOSampler(seed=seed, **keys), direction=direction)


def settings(trials):
    return [tuple(trial.params.values()) for trial in trials]


def twelve_settings(trial, fails=lambda kind, depth: False):
    kind, depth = trial.suggest_categorical("kind", "pqr"), trial.suggest_int("depth", 2, 5)
    if fails(kind, depth):
        raise ArithmeticError
    return "pqr".index(kind) + depth


@pytest.mark.parametrize("before, failures", [(0, 5), (0, 40), (4, 6), (4, 40)])
def test_settings_that_a_typo_failed_are_retried_before_a_finished_one(before, failures):
    study = new_study()
    study.optimize(twelve_settings, before)
    study.optimize(lambda t: twelve_settings(t, lambda *_: True), failures, catch=ArithmeticError)
    # Once every setting has failed twice, only a success shows that the typo is mended.
    spare = int(before > 0 and failures > 12)
    study.optimize(twelve_settings, 12 - before + spare)
    assert len(set(settings(study.get_trials(states=[TrialState.COMPLETE])))) == 12


def test_a_setting_that_ctrl_c_stopped_is_retried():
    def interrupt(*setting):
        raise KeyboardInterrupt

    study = new_study()
    study.optimize(twelve_settings, 3)
    with contextlib.suppress(KeyboardInterrupt):
        study.optimize(lambda trial: twelve_settings(trial, interrupt), 1)
    study.optimize(twelve_settings, 9)
    assert settings(study.trials)[-1] == settings(study.trials)[3]


def test_a_setting_that_always_fails_is_given_up():
    study = new_study(direction="maximize")
    study.optimize(lambda t: twelve_settings(t, lambda _, d: d == 2), 60, catch=ArithmeticError)
    failures = Counter(settings(study.get_trials(states=[TrialState.FAIL])))
    assert len(failures) == 3
    assert 2 <= min(failures.values()) <= max(failures.values()) <= 3


def test_a_pruned_setting_is_not_taken_for_a_failed_one():
    def objective(trial):
        if (value := twelve_settings(trial)) > 3:
            raise optuna.TrialPruned
        return value

    (study := new_study()).optimize(objective, 14)
    assert study.trials[12].state == TrialState.COMPLETE


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_violations_of_pruned_trials_lead_to_a_small_feasible_region(direction):
    """The ball is 0.2% of the box, so 60 random trials would most often miss it."""

    def excess(trial):
        return [sum((x - 3) ** 2 for x in trial.params.values()) - 2]

    def objective(trial):
        total = sum(trial.suggest_float(f"x{i}", -5, 5) for i in range(4))
        if excess(trial)[0] > 0:
            raise optuna.TrialPruned
        return total

    (study := new_study(direction=direction, constraints_func=excess)).optimize(objective, 60)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) >= 10


def test_the_order_of_every_kind_of_trial():
    best_first = [
        ("COMPLETE", [0.0], {}, 9.0),
        ("COMPLETE", [-1.0], {}, -3.0),
        ("PRUNED", [-1.0], {5: -7.0}, None),
        ("PRUNED", [-1.0], {2: 8.0}, None),
        ("PRUNED", [-1.0], {2: 1.0}, None),
        ("PRUNED", [0.1, -5.0], {}, None),
        ("COMPLETE", [0.1, 0.2], {}, 99.0),
        ("PRUNED", [4.0], {9: 99.0}, None),
        ("PRUNED", [], {9: 0.0}, None),
        ("PRUNED", [], {}, None),
        ("FAIL", [], {}, None),
    ]
    study = new_study(direction="maximize")
    for rank, (state, constraints, reports, value) in reversed(list(enumerate(best_first))):
        trial = optuna.create_trial(
            state=TrialState[state],
            value=value,
            params={"x": rank},
            distributions={"x": FloatDistribution(0, 20)},
            intermediate_values=reports,
            system_attrs={"constraints": constraints} if constraints else {},
        )
        study.add_trial(trial)

    def spy(task):
        scores = yield task.starts
        assert len(set(scores)) == len(scores)
        seen.extend(task.starts[scores.argsort(), 0])
        yield task.lower[None]

    seen, history, asker = [], History(maximize=True), study.ask()
    history.update(study)
    rng = np.random.default_rng(1)
    TrialTable(spy, history).proposal(study.trials[asker.number], trial.distributions, rng)
    assert seen == list(range(len(best_first)))


HELD = {
    "integer": (lambda trial: trial.suggest_int("held", 0, 9), 7),
    "log integer": (lambda trial: trial.suggest_int("held", 1, 90, log=True), 7),
    "float": (lambda trial: trial.suggest_float("held", 0.5, 9, log=True), 7.0),
    "category": (lambda trial: trial.suggest_categorical("held", [1, 7, 2]), 7),
}


@pytest.mark.parametrize("suggest, value", HELD.values(), ids=HELD)
def test_a_partly_enqueued_trial_gets_the_rest_chosen_for_its_values(suggest, value):
    """The free trials learn that a is small. With `held` at 7, the best a is 7."""

    def objective(trial):
        held, a, b = suggest(trial), trial.suggest_int("a", 0, 9), trial.suggest_int("b", -5, 5)
        return (a - held) ** 2 + (b - 2) ** 2 + 3 * held

    (study := new_study()).optimize(objective, 20)
    for _ in range(35):
        study.enqueue_trial({"held": value})
    study.optimize(objective, 35)
    later = settings(study.trials[20:])
    assert len(set(later)) == 35
    assert (7, 7, 2) in settings(study.trials)


def test_floats_are_solved_for_an_enqueued_value():
    def objective(trial):
        held, x, y = (trial.suggest_float(name, -5, 5) for name in ("held", "x", "y"))
        return (x - held) ** 2 + (y + held) ** 2 + held**2

    (study := new_study()).optimize(objective, 20)
    for _ in range(25):
        study.enqueue_trial({"held": 3.0})
    study.optimize(objective, 25)
    assert min(trial.value for trial in study.trials[20:]) == pytest.approx(9, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_trial_that_failed_between_two_suggestions_does_not_ban_its_category(seed):
    def objective(trial, typo=False):
        kind = trial.suggest_categorical("kind", "pqr")
        if typo:
            raise ArithmeticError
        return suggest(trial) ** 2 + "rpq".index(kind)

    for suggest, trials in [
        (lambda trial: trial.suggest_int("depth", 0, 3), 12),
        (lambda trial: trial.suggest_float("x", -2, 5), 60),
    ]:
        (study := new_study(seed)).optimize(lambda t: objective(t, True), 5, catch=ArithmeticError)
        study.optimize(objective, trials)
        assert len(set(settings(study.trials[5:]))) == trials
        assert study.best_value < 0.01, suggest


def test_a_complete_trial_with_an_infinite_value_is_not_retried():
    (study := new_study()).optimize(lambda t: v if (v := twelve_settings(t)) > 2 else np.inf, 14)
    assert np.isfinite([trial.value for trial in study.trials[12:]]).all()


@pytest.mark.parametrize("unit", [1e-17, 1e17])
def test_the_unit_of_a_constraint_does_not_matter(unit):
    def trials(scale):
        study = new_study(constraints_func=lambda t: [scale * ((t.params["x"] - 3) ** 2 - 1e-4)])
        study.optimize(lambda t: t.suggest_float("x", -5, 5), 15)
        return settings(study.trials)

    assert trials(unit) == trials(1)


def test_pruned_trials_with_equal_reports_are_tied():
    def spy(task):
        seen.extend((yield task.starts))
        yield task.lower[None]

    study, space = new_study(), {"x": FloatDistribution(0, 20)}
    for x, loss in enumerate([2.0, 1.0, 2.0]):
        keys = {"params": {"x": x}, "distributions": space, "intermediate_values": {3: loss}}
        study.add_trial(optuna.create_trial(state=TrialState.PRUNED, **keys))
    seen, history, asker = [], History(maximize=False), study.ask()
    history.update(study)
    TrialTable(spy, history).proposal(study.trials[asker.number], space, np.random.default_rng(1))
    assert seen[1] < seen[0] == seen[2]


def test_a_long_study_on_a_grid_repeats_no_setting():
    study = new_study()
    study.optimize(lambda t: t.suggest_int("a", 0, 15) + t.suggest_int("b", 0, 14), 240)
    assert len(set(settings(study.trials))) == 240


def test_an_enqueued_trial_retries_only_a_failed_setting_that_has_its_value():
    failing = {("p", 5), ("q", 4), ("r", 3)}
    study = new_study()
    study.optimize(lambda t: twelve_settings(t, lambda *s: s in failing), 12, catch=ArithmeticError)
    study.enqueue_trial({"kind": "p"})
    study.optimize(twelve_settings, 1)
    assert settings(study.trials)[-1] == ("p", 5)


@pytest.mark.parametrize("direction, sign", [("minimize", 1), ("maximize", -1)])
def test_an_optimum_on_a_constraint_is_approached_from_both_sides(direction, sign):
    """With a sum of at least 6, the bowl around 0 is lowest at (1.5, ..., 1.5), where it is 9."""

    def objective(trial):
        return sign * sum(trial.suggest_float(f"x{i}", -4, 5) ** 2 for i in range(4))

    for seed in range(3):
        study = new_study(seed, direction, constraints_func=lambda t: [6 - sum(t.params.values())])
        study.optimize(objective, 45)
        assert 9 <= sign * study.best_value < 9.6
