"""Every option that a rival accepts changes its search, and the reported defaults are real."""

import hashlib
import re

import numpy as np
import pytest

import psoframe
from psoframe.core.kinds import Kind
from psoframe.experiment.planning.describe import Names
from psoframe.host.registry import installed
from psoframe.host.resolve import Resolver
from psoframe_rivals.minion_options import ALGORITHMS, choices

# For each of minionpy's options, a value far from its default.
OTHER_VALUES = {
    **{"population_size": 23, "maxiters": 3, "x_tol": 5, "f_tol": 5, "max_restarts": 0},
    **{"locality_factor": 0.2, "inertia_weight": 0.4, "velocity_clamp": 0.05, "normalize": True},
    **{"informant_degree": 6, "subswarm_count": 2, "regroup_period": 2, "memory_size": 2},
    **{"minimum_population_size": 7, "learning_period": 3, "limit": 3, "m": 1, "myEqs": 0.99},
    **{"visit_par": 2.1, "initial_temp": 10, "use_local_search": False, "use_line_search": True},
    **{"func_noise_ratio": 1e-4, "N_points_derivative": 5, "g_epsilon": 10, "g_epsilon_rel": 10},
    **{"max_linesearch": 1, "c_1": 0.45, "c_2": 0.05, "gradient_samples": 2, "g_tol": 1e9},
    **{"coordinate_batch_size": 1, "line_search_c1": 0.9, "f_reltol": 0.5},
}
# What else must be set for an option of gradient descent to be read.
NEEDS = {"momentum": {"update_rule": "sgd"}}
NEEDS["gradient_samples"] = {"gradient_estimator": "random_direction_fd"}
for option in ("max_linesearch", "line_search_c1", "line_search_rho"):
    NEEDS[option] = {"use_line_search": True, "base_learning_rate": 30}


def points(spec, budget=600, ripples=5):
    """A hash of the points that an optimizer evaluates on a valley with ripples."""
    seen = hashlib.sha256()

    def valley(x):
        seen.update(x.tobytes())
        z = (x - [1, 4.5, -2]) * [1, 3, 0.4]
        return 1 + (z**2 + ripples * (1 - np.cos(4 * z))).sum(axis=1) + (z[:, 0] * z[:, 1]) ** 2

    psoframe.minimize(valley, [(-5, 5)] * 3, optimizer=spec, budget=budget, seed=1, vectorized=True)
    return seen.hexdigest()


def minion(name, **options):
    spec = f"minion({name}, {', '.join(f'{k}={v!r}' for k, v in options.items())})"
    budget = {
        "LSHADE_cnEpSin": 4000,
        "j2020": 4000,
        "RCMAES": 6000,
        "BIPOP_aCMAES": 3000,
        "DA": 1500,
    }.get(name, 1000)
    return points(spec, budget), points(spec, budget, ripples=0)


def described(spec):
    recipe = Resolver(installed()).one(Kind.variant, spec)
    return Names([recipe]).optimizer("label", recipe)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_minionpy_has_the_defaults_and_reads_the_options_of_our_table(name):
    defaults, plain = ALGORITHMS[name].options, minion(name)
    assert minion(name, **defaults) == plain
    for option, default in defaults.items():
        if isinstance(default, str):
            results = {minion(name, **{option: value}) for value in choices(name, option)[:3]}
            assert len(results) > 1, option
            continue
        needs = NEEDS.get(option, {}) if name == "GradientDescent" else {}
        changed = minion(name, **needs, **{option: OTHER_VALUES.get(option, 0.27)})
        assert changed != (minion(name, **needs) if needs else plain), option


@pytest.mark.parametrize("name, option", [
    ("DE", "mutation_strategy"), ("JADE", "mutation_strategy"), ("PSO", "bound_strategy"),
])  # fmt: skip
def test_each_strategy_that_is_accepted_is_a_strategy_of_its_own(name, option):
    names = choices(name, option)
    assert len({minion(name, **{option: value}) for value in names}) == len(names)


def test_a_number_counts_however_it_is_written():
    plain = points("minion(PSO)")
    assert points("minion(PSO, cognitive_coefficient=2)") != plain
    assert points("minion(PSO, population_size=20.0)") == points("minion(PSO, population_size=20)")
    assert points("minion(PSO, population_size=2e1)") != plain


@pytest.mark.parametrize(
    "spec, message",
    [
        ("minion(DE, momentum=0.9)", "no DE option 'momentum'"),
        ("minion(RDEX, bound_strategy=clip)", "no RDEX option 'bound_strategy'"),
        ("minion(DE, mutation_strategy=rand2bin)", "Did you mean 'rand1bin'?"),
        ("minion(DE, population_size=20.5)", "must be a whole number"),
        ("minion(DE, mutation_rate=high)", "must be a number"),
        ("minion(GradientDescent, momentum=0.9)", "no effect with update_rule='adam'"),
        ("minion(LSHADE, mutation_strategy=rand1bin, archive_size_ratio=1)", "no effect with"),
        ("minion(AGSK, population_size=8)", "would use a population of 12 here"),
        ("minion(NLSHADE_RSP, population_size=3)", "at least 4"),
        ("pyswarms(vh_strategy=zero)", "bh_strategy acts first"),
        ("cma(verb_append=3)", "without verb_log"),
        ("pyswarms(k=5)", "k has no effect in GlobalBestPSO"),
        ("pyswarms(options={'p': 1})", "p has no effect in GlobalBestPSO"),
        ("pyswarms(ftol_iter=5)", "no effect without ftol"),
        ("pyswarms(w=0.5, options={'w': 0.2})", "also gives it"),
        ("cma(restarts=none, incpopsize=3)", "incpopsize has no effect without restarts"),
        ("cma(restarts=0, bipop=True)", "bipop has no effect without restarts"),
        ("cma(verb_disp=10)", "hides a library's output"),
        ("pymoo(DE, mutation=None)", "no DE setting 'mutation'"),
        ("pymoo(GA, verbose=True)", "hides a library's output"),
        ("scipy(trust_constr, nfev=3)", "no trust-constr option 'nfev'"),
        ("scipy(Powell, x0=[1, 1, 1])", "no Powell option 'x0'"),
        ("scipy(basinhopping, interval=5)", "not adapted"),
        ("scipy(direct, f_min_rtol=0.1)", "without f_min"),
    ],
)
def test_an_option_without_effect_is_refused(spec, message):
    with pytest.raises(psoframe.InputError, match=re.escape(message)):
        points(spec)


def test_a_setting_that_optuna_no_longer_reads_is_refused():
    pytest.importorskip("optuna", minversion="4.4")
    with pytest.raises(psoframe.InputError, match="Optuna would ignore.*restart_strategy"):
        points("optuna(CmaEsSampler, restart_strategy=ipop)")


@pytest.mark.parametrize(
    "spec", ["cma(verbose=-9)", "scipy(SLSQP, disp=False)", "pymoo(GA, verbose=False)"]
)
def test_asking_for_silence_is_allowed(spec):
    assert points(spec, 150) == points(re.sub(r"(, )?\w+=[^)]+", "", spec), 150)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "pymoo(PSO",
            "pymoo(DE",
            "pymoo(ES",
            "pyswarms(LocalBestPSO",
            "optuna(TPESampler",
            "nevergrad(DE",
        ),
        *("scipy(differential_evolution", "scipy(dual_annealing", "scipy(SLSQP", "scipy(L_BFGS_B"),
    ],
)
def test_the_reported_settings_give_the_same_points_as_the_defaults(name):
    settings = described(f"{name})").settings
    stated = [
        f"{key}={value if str(value).startswith('(') else repr(value)}"
        for key, value in settings.items()
        if key not in ("", "name") and value != "set by the budget"
    ]
    assert len(stated) >= 3
    budget = 30 if "optuna" in name else 250
    assert points(f"{name}, {', '.join(stated)})", budget) == points(f"{name})", budget)


def test_the_description_names_what_ran():
    lshade = described("minion(lshade, memory_size=3.0)")
    assert lshade.summary.startswith("minionpy's L-SHADE")
    assert (lshade.settings["memory_size"], lshade.settings["population_size"]) == (3, "18 D")
    assert described("cma(bipop=True)").summary == "pycma's CMA-ES, with BIPOP restarts."
    assert described("cma(bipop=True)").settings == described("cma(restarts=bipop)").settings
    assert described("pyswarms(options={'w': 0.2})").settings["w"] == 0.2


@pytest.mark.parametrize("name, size", [("LSHADE", 126), ("NLSHADE_RSP", 210), ("jSO", 128)])
def test_the_stated_population_is_the_first_batch(name, size):
    sizes = []
    keys = {"optimizer": f"minion({name})", "budget": 2000, "vectorized": True}
    psoframe.minimize(lambda x: sizes.append(len(x)) or x.sum(axis=1), [(0, 1)] * 7, **keys)
    formula = ALGORITHMS[name].population.replace("ln", "np.log").replace("sqrt", "np.sqrt")
    assert sizes[0] == size == int(eval(formula.replace(" ", "*"), {"np": np, "D": 7}))


@pytest.mark.parametrize("number", [5, 7])
def test_the_leaderboards_bipop_solves_a_slope_and_a_staircase(number):
    problem = psoframe.get_problem(f"bbob_function({number})", dim=3, instance=2)
    keys = {"budget": 5000, "seed": 1, "target": problem.optimum + 1e-8}
    assert psoframe.minimize(problem, optimizer="cma(bipop=True)", **keys).fun < keys["target"]
