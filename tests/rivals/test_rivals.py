import re
import threading

import numpy as np
import pytest
from commands import python

from psoframe import InputError, from_loop, minimize

RIVALS = [
    "random_search",
    "optuna(TPESampler, multivariate=True)",
    "optuna(CmaEsSampler)",
    "nevergrad(TwoPointsDE, popsize=10)",
    "nevergrad(CMA)",
    "nevergrad(Powell)",
    "scipy(differential_evolution)",
    "scipy(dual_annealing)",
    "scipy(basinhopping)",
    "scipy(direct)",
    "scipy(shgo)",
    "scipy(SLSQP)",
    "scipy(COBYLA)",
    "scipy(nelder_mead)",
    "scipy(L_BFGS_B)",
    "cma",
    "cma(surrogate=True)",
    "minion(LSHADE)",
    "minion(RDEX)",
    "minion(NelderMead)",
    "pyswarms(GlobalBestPSO, n_particles=10)",
    "pyswarms(LocalBestPSO, n_particles=10)",
    "pymoo(PSO)",
    "pymoo(DE, pop_size=20)",
]


def visited(optimizer, bounds=((-5, 5),) * 2, budget=101, function=None, **keywords):
    seen = []

    def objective(x):
        seen.append(x.tolist())
        return function(x) if function else ((x - 1) ** 2).sum()

    minimize(objective, bounds, budget=budget, optimizer=optimizer, **{"seed": 1} | keywords)
    return seen


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rival", RIVALS)
def test_a_rival_keeps_the_budget_repeats_and_leaves_nothing_behind(rival, here, capfd):
    threads, state = threading.active_count(), np.random.get_state()[1].copy()  # noqa: NPY002
    seen = visited(rival)
    assert len(seen) == 101
    assert np.linalg.norm(np.subtract(seen, 1), axis=1).min() < 1
    assert seen == visited(rival)
    assert threading.active_count() <= threads
    assert np.array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    assert capfd.readouterr() == ("", "")
    assert not list(here.iterdir())


@pytest.mark.parametrize("rival", RIVALS)
def test_a_rival_takes_x0_an_awkward_box_and_no_values(rival):
    bounds, x0 = [(0, 1e-12), (3, 3), (0, 1e12)], [2e-13, 3, 7e11]
    seen = visited(rival, bounds, budget=40, x0=x0)
    assert len(seen) == 40
    assert seen[0] == pytest.approx(x0)
    assert len(visited(rival, [(0, 1)], budget=40, function=lambda x: np.nan)) == 40


def test_the_real_optuna_does_the_work():
    import optuna

    # The rival seeds its sampler with the first draw of the run's stream.
    sampler = optuna.samplers.TPESampler(seed=int(np.random.default_rng(1).integers(1, 2**31)))
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda t: sum((t.suggest_float(f"x{i}", -5, 5) - 1) ** 2 for i in (0, 1)), 20)
    assert visited("optuna(TPESampler)", budget=20) == [[*t.params.values()] for t in study.trials]


def test_threaded_rivals_let_the_process_end_and_logging_stay(here):
    result = python("""
        import logging, psoframe
        kept = []
        for rival in ["nevergrad(Cobyla)", "nevergrad(NelderMead)", "nevergrad(NGOpt)", "pyswarms"]:
            psoframe.minimize(lambda x: x @ x, [(-1, 2)] * 3, budget=30, optimizer=rival)
            try:
                psoframe.minimize(lambda x: 1 // 0, [(-1, 2)] * 3, optimizer=rival)
            except ZeroDivisionError as error:
                kept.append(error)  # Its traceback keeps the optimizer alive.
        assert not logging.root.handlers and not logging.root.manager.disable
    """)
    assert result.stdout + result.stderr == ""
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    "spec, message",
    [
        ("optuna(TPE)", "Did you mean 'TPESampler'?"),
        ("optuna(TPESampler, multivariat=True)", "Did you mean 'multivariate'?"),
        ("optuna(TPESampler, seed=1)", "set by the experiment"),
        ("optuna(GridSampler)", "search_space"),
        ("nevergrad(ngopt)", "Did you mean 'NGOpt'?"),
        ("nevergrad(NGOpt, popsize=3)", "takes no settings"),
        ("scipy(diferential_evolution)", "Did you mean 'differential_evolution'?"),
        ("scipy(workers=2)", "set by the experiment"),
        ("scipy(SLSQP, ftl=1)", "Did you mean 'ftol'?"),
        ("minion(SHADE)", "Did you mean 'LSHADE'?"),
        ("minion(jSO, popsize=9)", "Did you mean 'population_size'?"),
        ("cma(surrogate=True, bipop=True)", "IPOP restarts only"),
        ("cma(popsiz=3)", "Did you mean 'popsize'?"),
        ("pymoo(PSO, popsize=3)", "Did you mean 'pop_size'?"),
    ],
)
def test_a_slip_in_a_rivals_name_or_setting_is_caught(spec, message):
    with pytest.raises(InputError, match=re.escape(message)):
        visited(spec)


def test_a_loop_is_stopped_exactly_at_the_budget_and_unwinds():
    log = []

    @from_loop
    def climb(objective, task, size: int = 4):
        try:
            while True:
                try:
                    log.append(objective(task.lower))
                    log.append(objective(np.tile(task.upper, (size, 1))).tolist())
                except Exception:
                    log.append("swallowed")
        finally:
            log.append("unwound")

    threads = threading.active_count()
    assert len(visited(climb, [(0, 3)], budget=8)) == 8
    assert log == [1, [4] * 4, 1, "unwound"]
    assert threading.active_count() <= threads


def test_a_loop_may_return_or_raise():
    assert len(visited(from_loop(lambda objective, task: objective(task.lower)))) == 1
    with pytest.raises(KeyError):
        visited(from_loop(lambda objective, task: {}[objective(task.lower)]))
    with pytest.raises(InputError, match=r"test_rivals.py.*shape \(2,\) or \(n, 2\), not \(5,\)"):
        visited(from_loop(lambda objective, task: objective([0] * 5)))


def test_a_loop_that_swallows_everything_or_is_left_open_cannot_hang_the_process():
    python("""
        import numpy as np, psoframe
        @psoframe.from_loop
        def stubborn(objective, task):
            while True:
                try:
                    objective(task.lower)
                except BaseException:
                    pass
        assert psoframe.minimize(sum, [(0, 1)], budget=5, optimizer=stubborn).nfev == 5
        left_open = stubborn(psoframe.Task([0], [1], 5, np.random.default_rng()))
        next(left_open)
    """)


@pytest.mark.parametrize(
    "spec, plain",
    [
        ("pymoo(DE, CR=0.9)", "pymoo(DE)"),
        ("pyswarms(velocity_clamp=(-1, 1))", "pyswarms"),
        ("pyswarms(options={'w': 0.2})", "pyswarms"),
        ("pyswarms(oh_strategy={'w': 'lin_variation'})", "pyswarms"),
        ("scipy(basinhopping, stepsize=0.01)", "scipy(basinhopping)"),
    ],
)
def test_a_setting_from_a_rivals_manual_takes_effect(spec, plain):
    assert visited(spec, budget=250) != visited(plain, budget=250)


def test_scipys_evolution_polishes_within_the_budget():
    keys = {"budget": 600, "seed": 1}
    polished, rough = (
        minimize(lambda x: 100 + (x - 1) @ (x - 1), [(-5, 5)] * 4, optimizer=spec, **keys).fun
        for spec in ("scipy", "scipy(polish=False)")
    )
    assert polished - 100 < 1e-10 < 1e-3 < rough - 100


def test_pycma_is_told_of_integers():
    def ellipsoid(x):
        return np.geomspace(1e-3, 1e3, 6) @ (x - 1) ** 2

    keys = {"steps": [1, 1, 1, 0, 0, 0], "optimizer": "cma(restarts=0)", "target": 1e-8}
    assert sum(minimize(ellipsoid, [(-5, 5)] * 6, seed=s, **keys).fun < 1e-8 for s in range(6)) >= 5


def test_optuna_gets_each_kind_of_variable_as_its_own():
    import optuna

    def objective(trial):
        rate, kind = (
            trial.suggest_float("x0", 1e-4, 1, log=True),
            trial.suggest_categorical("x1", [0, 1, 2]),
        )
        return ((np.array([rate, kind, trial.suggest_int("x2", 1, 9)]) - 1) ** 2).sum()

    sampler = optuna.samplers.TPESampler(seed=int(np.random.default_rng(1).integers(1, 2**31)))
    (study := optuna.create_study(sampler=sampler)).optimize(objective, 15)
    kinds = {"log": [True, False, False], "categorical": [False, True, False], "steps": [0, 0, 1]}
    seen = visited("optuna", [(1e-4, 1), (0, 2), (1, 9)], 15, **kinds)
    np.testing.assert_allclose(seen, [[*trial.params.values()] for trial in study.trials])


def test_the_real_minionpy_does_the_work():
    from minionpy import Minimizer

    seen = []

    def objective(points):
        seen.extend(points)
        return ((np.array(points) - 1) ** 2).sum(axis=1).tolist()

    seed = int(np.random.default_rng(1).integers(1, 2**31, 2)[1])  # the run's second draw
    Minimizer(objective, [(-5, 5)] * 2, [], "jSO", 300, seed=seed).optimize()
    assert visited("minion(jSO)", budget=300)[:290] == seen[:290]


@pytest.mark.parametrize("name", ["SLSQP", "COBYLA"])
def test_a_local_method_gets_each_constraint_and_pays_for_every_point(name):
    calls = []
    result = minimize(
        lambda x: calls.append(1) or x @ x,
        [(-5, 5)] * 3,
        constraints=lambda x: 2 - x[0],
        equalities=lambda x: x.sum() - 3,
        optimizer=f"scipy({name})",
        budget=120,
        seed=1,
    )
    assert (len(calls), result.feasible) == (120, True)
    assert result.x == pytest.approx([2, 0.5, 0.5], abs=1e-3)
