"""`PSOSampler` in one process."""

import json
import math
import pickle
import random
import threading

import numpy as np
import optuna
import pytest
from commands import needs_optuna_5
from optuna.distributions import FloatDistribution
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState

import psoframe
from psoframe.bridges.optuna import PSOSampler

SPACE = {"x": FloatDistribution(-5, 5), "y": FloatDistribution(-5, 5)}


def bowl(point):
    return float((point[0] - 1) ** 2 + (point[1] + 2) ** 2)


def suggest(trial):
    return [trial.suggest_float(name, -5, 5) for name in SPACE]


def objective(trial):
    return bowl(suggest(trial))


def new_study(spec, seed=1, budget=None, **settings):
    return optuna.create_study(sampler=PSOSampler(spec, seed=seed, budget=budget), **settings)


def reload(study, spec, seed=1, **settings):
    sampler = PSOSampler(spec, seed=seed, **settings)
    return optuna.load_study(study_name=study.study_name, storage=study._storage, sampler=sampler)


def points(study):
    return [(t.params["x"], t.params["y"]) for t in study.get_trials(deepcopy=False)]


def records(study):
    return [trial.system_attrs["psoframe"] for trial in study.get_trials(deepcopy=False)]


def runs(study):
    return [record for record in records(study) if "plan" in record]


def finished(x, y):
    return optuna.create_trial(params={"x": x, "y": y}, distributions=SPACE, value=bowl([x, y]))


def assert_rightly_credited(spy, at_least):
    assert len(spy.values) >= at_least
    assert spy.values == [bowl(point) for point in spy.points]


@pytest.mark.parametrize(
    "spec", ["pso(size=7)", "pso(size=7, wall=invisible)", "scipy(dual_annealing)"]
)
def test_it_visits_the_points_of_the_native_run(spec):
    study = new_study(spec, seed=3, budget=30)
    study.optimize(objective, 20)
    native = []

    def f(x):
        native.append(tuple(x))
        return bowl(x)

    psoframe.minimize(f, [(-5, 5)] * 2, budget=30, optimizer=spec, seed=3, x0=points(study)[0])
    assert points(study) == native[:20]


def test_the_default_beats_random_search():
    study = optuna.create_study(sampler=PSOSampler(seed=1))
    study.optimize(objective, 30)
    assert study.best_value < 1e-6


def test_seeds_and_the_global_random_state():
    def trials(sampler):
        study = optuna.create_study(sampler=sampler)
        study.optimize(objective, 8)
        return points(study)

    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    seeded, unseeded = PSOSampler(seed=0), PSOSampler()
    assert trials(seeded) == trials(seeded) != trials(PSOSampler(seed=1))
    assert set(trials(unseeded)).isdisjoint(trials(unseeded))
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before  # noqa: NPY002


def test_maximizing_mirrors_minimizing():
    down, up = new_study("pso(size=5)"), new_study("pso(size=5)", direction="maximize")
    down.optimize(objective, 40)
    up.optimize(lambda trial: -objective(trial), 40)
    assert points(up) == points(down)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
@needs_optuna_5
def test_constraints_lead_the_swarm_to_the_feasible_optimum(direction, sign):
    def constrained(trial):
        x, y = suggest(trial)
        trial.set_constraint("x", 4.5 - x)
        trial.set_constraint("y", 4.5 - y)
        return sign * bowl([x, y])

    study = new_study("pso(size=10, wall=reflect)", direction=direction)
    study.optimize(constrained, 400)
    assert study.best_params == pytest.approx({"x": 4.5, "y": 4.5}, abs=0.02)


def test_trials_without_a_result_are_sent_as_inf(spy):
    def flaky(trial):
        value = objective(trial)
        trial.report(-1000, 0)
        if trial.number % 5 == 1:
            raise optuna.TrialPruned
        if trial.number % 5 == 2:
            raise RuntimeError
        return {3: math.nan, 4: math.inf}.get(trial.number % 5, value)

    study = new_study(spy)
    study.optimize(flaky, 61, catch=RuntimeError)
    assert spy.points == [list(point) for point in points(study)[:60]]
    assert spy.values == [math.inf if i % 5 else bowl(x) for i, x in enumerate(spy.points)]


def test_a_trial_that_fails_before_it_has_all_its_parameters_stalls_nothing(spy):
    study = new_study(spy)
    for _ in range(20):
        study.optimize(objective, 2)
        study.tell(study.ask(), state=TrialState.FAIL)
        study.tell(study.ask({"x": SPACE["x"]}), state=TrialState.PRUNED)
    assert len(spy.tasks) == 1
    assert len(spy.values) == 54


def test_hyperband_shares_one_swarm_among_its_brackets(spy):
    def stepwise(trial):
        value = objective(trial)
        for step in range(9):
            trial.report(value, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    new_study(spy, pruner=optuna.pruners.HyperbandPruner(1, 9)).optimize(stepwise, 61)
    assert len(spy.tasks) == 1
    assert len(spy.values) == 60


def test_earlier_trials_are_the_starting_points_and_are_not_repeated(spy):
    study = new_study(spy)
    study.add_trials([finished(4, 4), finished(1, -1)])
    study.enqueue_trial({"x": 1, "y": -2.5})
    study.enqueue_trial({"x": 1, "y": -9})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(objective, 20)
    assert spy.tasks[0].starts.tolist() == [[1, -2.5], [1, -1], [4, 4]]
    assert_rightly_credited(spy, 18)
    assert len(set(points(study))) == 22


def test_the_swarm_waits_for_an_enqueued_trial_that_is_running(spy):
    study = new_study(spy)
    study.enqueue_trial({"x": 1, "y": -2})
    slow = study.ask(SPACE)
    study.optimize(objective, 4)
    study.tell(slow, 0.0)
    study.optimize(objective, 1)
    assert spy.tasks[0].starts[0].tolist() == [1, -2]


def test_trials_that_are_enqueued_without_end_do_not_hold_the_swarm_back(spy):
    study, running = new_study(spy), []
    for _ in range(20):
        study.enqueue_trial({"x": 0, "y": 0})
        running.append(study.ask(SPACE))
        study.optimize(objective, 1)
        if len(running) > 1:
            study.tell(running.pop(0), bowl([0, 0]))
    assert_rightly_credited(spy, 18)


def test_trials_from_outside_leave_a_running_swarm_alone(spy):
    plain = new_study(spy)
    plain.optimize(objective, 31)
    expected, spy.points, spy.values = spy.points, [], []
    study = new_study(spy)
    study.optimize(objective, 9)
    study.enqueue_trial({"x": 1, "y": -2})
    study.enqueue_trial({"x": 1})
    study.add_trials([finished(1, -2), optuna.create_trial(value=-5.0), study.trials[8]])
    study.optimize(objective, 24)
    assert spy.points == expected
    assert_rightly_credited(spy, 30)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@needs_optuna_5
def test_a_retry_does_not_take_over_the_claim_that_it_copies(spy):
    study = new_study(spy)
    study.optimize(objective, 2)
    failed = study.tell(study.ask(SPACE), state=TrialState.FAIL)
    optuna.storages.RetryHeartbeatStaleTrialCallback()(study, failed)
    study.optimize(objective, 11)
    assert points(study)[3] == points(study)[2]
    assert spy.values == [math.inf if i == 2 else bowl(x) for i, x in enumerate(spy.points)]
    assert len(spy.values) == 12


@pytest.mark.parametrize("lazily", [False, True])
def test_asks_and_tells_in_any_order(spy, lazily):
    study, order, running = new_study(spy), random.Random(1), []
    for _ in range(200):
        while len(running) < 8:
            running.append(study.ask(None if lazily else SPACE))
        suggest(order.choice(running))
        trial = running.pop(order.randrange(8))
        study.tell(trial, objective(trial))
    assert_rightly_credited(spy, 48)
    assert len(spy.tasks) == 1
    done = study.get_trials(states=[TrialState.COMPLETE])
    assert len({tuple(trial.params.values()) for trial in done}) == 200


def test_asks_beyond_the_batch_get_new_points_near_the_best(spy):
    study = new_study(spy)
    study.optimize(objective, 60)
    best, told = list(study.best_params.values()), len(spy.values)
    trials = [study.ask(SPACE) for _ in range(100)]
    assert len(set(points(study))) == 160
    assert np.median(np.linalg.norm(np.array(points(study)[66:]) - best, axis=1)) < 0.5
    for trial in reversed(trials):
        study.tell(trial, objective(trial))
    study.ask(SPACE)
    assert len(spy.values) == told + 12
    assert_rightly_credited(spy, 66)


def test_threads_share_the_swarm(spy):
    together = threading.Barrier(4)

    def overlapping(trial):
        value = objective(trial)
        together.wait(60)
        return value

    study = new_study(spy)
    study.optimize(overlapping, 120, n_jobs=4)
    assert_rightly_credited(spy, 36)
    assert len(set(points(study))) == 120


def test_a_lost_trial_is_given_up_for_good(spy):
    study = new_study(spy)
    study.optimize(objective, 8)
    lost = study.ask(SPACE)
    study.optimize(objective, 51)
    assert spy.values.count(math.inf) == 1
    assert spy.values[8] == math.inf
    assert len(spy.values) >= 36
    study.tell(lost, -100.0)
    study = reload(study, spy)
    study.optimize(objective, 10)
    assert len(runs(study)) == 1
    assert -100 not in spy.values
    assert len(set(points(study))) == 70


class Interleaved(InMemoryStorage):
    """Lets another worker act between the sampler's reading and its next write."""

    meanwhile = None

    def set_trial_system_attr(self, trial_id, key, value):
        act, self.meanwhile = self.meanwhile, None
        if act:
            act()
        super().set_trial_system_attr(trial_id, key, value)


@pytest.mark.parametrize("finishes", [False, True])
@pytest.mark.parametrize("before", [1, 3, 5, 6])
def test_two_workers_that_race_for_a_point_get_different_ones(spy, before, finishes):
    storage = Interleaved()
    study = new_study(spy, storage=storage)
    study.optimize(objective, before)
    other, rivals = reload(study, spy), []

    def rival():
        rivals.append(other.ask(SPACE))
        if finishes:
            other.tell(rivals[0], objective(rivals[0]))

    storage.meanwhile = rival
    study.optimize(objective, 1)
    other.tell(rivals[0], objective(rivals[0]), skip_if_finished=True)
    for worker in (study, other) * 10:
        worker.optimize(objective, 1)
    assert len(set(points(study))) == before + 22
    assert len(runs(study)) == 1
    assert_rightly_credited(spy, 36)


def test_two_workers_that_begin_a_run_at_once_settle_on_one(spy):
    storage = Interleaved()
    study = new_study("pso", storage=storage)
    study.optimize(objective, 9)
    study, other = reload(study, spy), reload(study, spy, seed=2)
    storage.meanwhile = lambda: other.optimize(objective, 1)
    for worker in (study, other) * 10:
        worker.optimize(objective, 1)
    assert [record["run"] for record in records(study)[9:]] == [[2, 10]] * 21
    assert len(set(points(study))) == 30
    assert_rightly_credited(spy, 36)


def test_workers_that_part_ways_over_a_lost_trial_begin_a_new_run(spy):
    storage = Interleaved()
    study = new_study(spy, storage=storage)
    study.optimize(objective, 5)
    slow, other = study.ask(SPACE), reload(study, spy)
    study.optimize(objective, 20)
    assert not spy.values

    def returns_just_then():
        other.tell(slow, -1.0)
        other.optimize(objective, 1)

    storage.meanwhile = returns_just_then
    for worker in (study, other) * 20:
        worker.optimize(objective, 1)
    assert len(runs(study)) == 2
    assert len(spy.values) > 36
    for point, value in zip(spy.points, spy.values, strict=True):
        assert value == bowl(point) or tuple(point) == points(study)[5]


@pytest.mark.parametrize("spec", ["pso(size=5)", "auto", "gp_swarm"])
def test_breaks_change_nothing(spec):
    def conditional(trial):
        value = round(objective(trial))
        return value + (trial.suggest_int("n", 0, 3) if trial.number % 3 else 0)

    whole = new_study(spec, budget=20)
    whole.optimize(conditional, 160)
    study = new_study(spec, budget=20)
    for _ in range(8):
        study.optimize(conditional, 7)
        study = reload(study, spec, budget=20)
        study.optimize(conditional, 13)
        study = pickle.loads(pickle.dumps(study))
    assert [trial.params for trial in study.trials] == [trial.params for trial in whole.trials]


def test_another_seed_follows_the_stored_swarm():
    whole, study = new_study("pso(size=5)"), new_study("pso(size=5)")
    whole.optimize(objective, 30)
    study.optimize(objective, 12)
    reload(study, "pso(size=5)", seed=None).optimize(objective, 18)
    assert points(study) == points(whole)


def test_a_variant_that_cannot_repeat_the_run_starts_from_its_best_trials(spy):
    study = new_study("pso(size=6)")
    study.optimize(objective, 30)
    best = sorted(points(study), key=bowl)[:10]
    study = reload(study, spy)
    study.optimize(objective, 20)
    assert spy.tasks[-1].starts.tolist() == [list(point) for point in best]
    assert spy.closed == len(spy.tasks) - 1
    assert_rightly_credited(spy, 24)


def test_a_stalled_search_begins_afresh_with_a_longer_budget(spy):
    study = new_study(spy, budget=30)
    study.optimize(lambda trial: round(objective(trial)), 400)
    budgets = [task.budget for task in spy.tasks]
    assert len(budgets) > 2
    assert budgets[0] == 30
    assert budgets[1:] == [record["trial"] for record in runs(study)[1:]]
    assert not any(len(task.starts) for task in spy.tasks[1:])


def test_a_variant_that_returns_is_started_again():
    def brief(task):
        yield task.rng.normal(task.starts[0], 0.5, (4, task.dim))

    study = new_study(brief)
    study.optimize(objective, 100)
    assert len(runs(study)) >= 25
    assert study.best_value < 0.05


@pytest.mark.parametrize("count", [0, 3])
def test_a_variant_that_would_only_repeat_itself_is_not(count):
    def diagonal(task):
        yield np.linspace(task.lower, task.upper, count)

    study = new_study(diagonal)
    study.optimize(objective, 150)
    assert len(set(points(study))) == 150
    assert study.best_value < 0.01


def test_an_interrupted_variant_is_restored(spy):
    interruptions = [KeyboardInterrupt()]

    def variant(task):
        search = spy(task)
        values = yield next(search)
        while True:
            if interruptions:
                raise interruptions.pop()
            values = yield search.send(values)

    study = new_study(variant)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(objective, 20)
    study.optimize(objective, 13)
    assert sum("plan" in t.system_attrs.get("psoframe", {}) for t in study.trials) == 1
    assert_rightly_credited(spy, 18)


def test_a_finished_trial_is_not_read_again():
    class Counting(InMemoryStorage):
        reads = 0

        def get_trial(self, trial_id):
            self.reads += 1
            return super().get_trial(trial_id)

        def get_all_trials(self, study_id, deepcopy=True, states=None):
            trials = super().get_all_trials(study_id, deepcopy, states)
            self.reads += len(trials)
            return trials

    storage = Counting()
    study, reads = new_study("pso", budget=1000, storage=storage), []
    for _ in range(5):
        storage.reads = 0
        study.optimize(objective, 100)
        reads.append(storage.reads)
    assert reads[1] == reads[4] < 1000


def test_format_1_is_what_is_written():
    study = new_study("pso(size=5)", seed=7)
    study.optimize(objective, 3)
    plan = {"seed": [7, 0], "budget": 200, "space": "d63d1492b4a0734f", "starts": [0]}
    assert json.loads(json.dumps(records(study), allow_nan=False)) == [
        {"format": 1, "trial": 0},
        {"format": 1, "trial": 1, "run": [1, 1], "plan": plan, "point": 1},
        {"format": 1, "trial": 2, "run": [1, 1], "point": 2},
    ]


def test_a_newer_format_asks_for_an_upgrade():
    study = new_study("pso")
    study.add_trial(optuna.create_trial(value=1.0, system_attrs={"psoframe": {"format": 2}}))
    with pytest.raises(psoframe.InputError, match="format 2.*Upgrade psoframe"):
        study.optimize(objective, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spec": "psso"}, "Did you mean 'pso'"),
        ({"spec": "pso(sise=3)"}, "Did you mean 'size'"),
        ({"spec": 42}, "must be a spec or a function"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"budget": "many"}, "budget must be a whole number"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, message):
    with pytest.raises(psoframe.InputError, match=message):
        PSOSampler(**arguments)


@needs_optuna_5
def test_a_variant_hears_of_each_constraint():
    heard = []

    def variant(task):
        while True:
            x = task.rng.uniform(task.lower, task.upper, (2, 1))
            yield x
            heard.append((x, task.last, task.spent))

    def objective(trial):
        trial.set_constraint("high", (x := trial.suggest_float("x", 0, 1)) - 0.5)
        return x

    optuna.create_study(direction="maximize", sampler=PSOSampler(variant)).optimize(objective, 4)
    [(x, last, spent)] = heard
    assert (spent, last.objective.tolist()) == (2, (-x[:, 0]).tolist())
    assert last.inequalities.tolist() == (x - 0.5).tolist()


def test_the_parameters_of_the_first_trial_are_drawn_independently():
    trial = optuna.create_study(sampler=PSOSampler(seed=1)).ask()
    assert trial.suggest_float("x", 0, 1) != trial.suggest_float("y", 0, 1)
