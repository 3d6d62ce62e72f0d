"""The options that each algorithm of minionpy really reads, with their defaults.

minionpy ignores an unknown option, an unknown name of a strategy and a number of the wrong type,
and its docstrings list some options that it never reads. This table was therefore made by trial
with minionpy 1.9.1. The tests check that each default and each option in it is real.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from psoframe import InputError
from psoframe_rivals.settings import check_name, without_effect


@dataclass(frozen=True)
class Algorithm:
    """One of minionpy's algorithms.

    Attributes:
        title: The method's usual name, and where minionpy is known to depart from its paper.
        population: The size that `population_size=0` stands for, in D dimensions. It is None for a
            method that searches from one point.
        options: Each option's default, which also gives its type.
    """

    title: str
    population: str | None
    options: Mapping[str, Any]


_SIZE = {"population_size": 0}
_ITERATIONS = {"maxiters": -1}
_TOLERANCES = {"x_tol": 1e-8, "f_tol": -1.0}
_USUAL = _SIZE | _ITERATIONS | _TOLERANCES
_WALL = {"bound_strategy": "reflect-random"}
_SHRINKING = {"minimum_population_size": 4}
_PBEST = _SHRINKING | {
    "mutation_strategy": "current_to_pbest_A_1bin",
    "reduction_strategy": "linear",
}
_SUCCESS_RATE = _USUAL | {"memory_size": 5, "success_rate": 0.5}
_CMA = _USUAL | {"rel_initial_step": 0.3}
_RESTARTED_CMA = _SIZE | _TOLERANCES | {"rel_initial_step": 0.3, "max_restarts": -1}
_SWARM = _USUAL | _WALL | {"inertia_weight": 0.7, "velocity_clamp": 0.2}
_QUASI_NEWTON = _ITERATIONS | {
    "m": 10,
    "g_epsilon": 1e-5,
    "g_epsilon_rel": 0.0,
    "f_reltol": 1e-9,
    "max_linesearch": 20,
    "c_1": 1e-3,
    "c_2": 0.9,
    "func_noise_ratio": 0.0,
    "N_points_derivative": 3,
    "fd_epsilon": 0.0,
}
_CMA_SIZE = "4 + 3 ln D"
_BY_BUDGET = "chosen from D and the budget"


def _algorithm(title: str, population: str | None, *shared: Any, **own: Any) -> Algorithm:
    return Algorithm(title, population, {k: v for part in (*shared, own) for k, v in part.items()})


ALGORITHMS = {
    "LSHADE": _algorithm(
        "L-SHADE. By default it redraws a coordinate that leaves the box, where the paper moves "
        "it halfway from its parent to the bound",
        "18 D",
        _USUAL,
        _PBEST,
        memory_size=6,
        archive_size_ratio=2.6,
        bound_strategy="random",
    ),
    "LSHADE_cnEpSin": _algorithm(
        "LSHADE-cnEpSin",
        "18 D",
        _USUAL | _WALL | _SHRINKING,
        memory_size=5,
        archive_rate=1.4,
        p_best_fraction=0.11,
        rotation_probability=0.4,
        neighborhood_fraction=0.5,
        freq_init=0.5,
        learning_period=20,
        sin_freq_base=0.5,
    ),
    "NLSHADE_RSP": _algorithm(
        "NL-SHADE-RSP", "30 D", _USUAL, memory_size=100, archive_size_ratio=2.6
    ),
    "NLSHADE_LBC": _algorithm(
        "NL-SHADE-LBC", "23 D", _USUAL, memory_size=0, archive_size_ratio=1.0
    ),
    "jSO": _algorithm(
        "jSO",
        "25 ln(D) sqrt(D)",
        _USUAL | _SHRINKING,
        memory_size=5,
        archive_size_ratio=1.0,
        bound_strategy="random",
    ),
    "j2020": _algorithm("j2020", "8 D, and at least 32", _WALL, tau1=0.1, tau2=0.1, myEqs=0.4),
    "JADE": _algorithm(
        "JADE. By default its population shrinks, where the paper's is constant",
        "30 to 400, rising with D",
        _USUAL | _WALL | _PBEST,
        c=0.1,
        archive_size_ratio=1.0,
    ),
    "DE": _algorithm(
        "differential evolution",
        "5 D",
        _USUAL | _WALL,
        mutation_strategy="best1bin",
        mutation_rate=0.5,
        crossover_rate=0.8,
    ),
    "ARRDE": _algorithm("ARRDE", _BY_BUDGET, _SIZE | _WALL),
    "RDEX": _algorithm(
        "RDEx", "18 D", _SUCCESS_RATE, eb_hybrid_rate_init=0.7, perturbation_rate=0.4
    ),
    "LSRTDE": _algorithm("L-SRTDE", "20 D", _SUCCESS_RATE),
    "IMODE": _algorithm(
        "IMODE", "6 D^2", _USUAL | _SHRINKING, memory_size=0, archive_size_ratio=2.6
    ),
    "AGSK": _algorithm(
        "AGSK", "40 D, or 100 up to 5-D", _USUAL | _WALL, minimum_population_size=12
    ),
    "CMAES": _algorithm("CMA-ES", _CMA_SIZE, _CMA),
    "ACMAES": _algorithm("active CMA-ES", _CMA_SIZE, _CMA),
    "RCMAES": _algorithm("RCMAES, a CMA-ES with restarts", _BY_BUDGET, _RESTARTED_CMA),
    "BIPOP_aCMAES": _algorithm(
        "BIPOP active CMA-ES. Unlike the paper's, it restarts on flat values only if f_tol is set, "
        "and it converges poorly to an optimum on a bound",
        _CMA_SIZE,
        _RESTARTED_CMA,
    ),
    "PSO": _algorithm("PSO", "40", _SWARM, cognitive_coefficient=1.5, social_coefficient=1.5),
    "SPSO2011": _algorithm(
        "Standard PSO 2011. Its default coefficients are those of Clerc and Kennedy, where the "
        "standard has 0.721 and 1.193",
        "40",
        _USUAL,
        inertia_weight=0.729844,
        cognitive_coefficient=1.49618,
        social_coefficient=1.49618,
        informant_degree=3,
        velocity_clamp=0.0,
        normalize=False,
    ),
    "DMSPSO": _algorithm(
        "dynamic multi-swarm PSO. Unlike the paper's, its particles follow the global best too",
        "40",
        _SWARM,
        cognitive_coefficient=1.2,
        local_coefficient=1.4,
        global_coefficient=0.8,
        subswarm_count=4,
        regroup_period=5,
    ),
    "ABC": _algorithm("artificial bee colony", "3 D", _SIZE | _ITERATIONS, limit=100),
    "NelderMead": _algorithm(
        "Nelder-Mead method", None, _ITERATIONS | _TOLERANCES | _WALL, locality_factor=0.05
    ),
    "DA": _algorithm(
        "dual annealing",
        None,
        visit_par=2.67,
        initial_temp=5230.0,
        use_local_search=True,
        local_search_algo="L_BFGS_B",
        func_noise_ratio=1e-16,
        N_points_derivative=3,
        bound_strategy="periodic",
    ),
    "L_BFGS_B": _algorithm("L-BFGS-B", None, _QUASI_NEWTON),
    "L_BFGS": _algorithm("L-BFGS", None, _QUASI_NEWTON),
    "GradientDescent": _algorithm(
        "gradient descent",
        None,
        _ITERATIONS | _TOLERANCES,
        base_learning_rate=1e-2,
        lr_decay=1.0,
        update_rule="adam",
        beta1=0.9,
        beta2=0.999,
        epsilon=1e-8,
        momentum=0.0,
        gradient_estimator="coordinate_fd",
        coordinate_batch_size=0,
        gradient_samples=16,
        N_points_derivative=2,
        fd_epsilon=0.0,
        func_noise_ratio=1e-10,
        use_line_search=False,
        max_linesearch=8,
        line_search_c1=1e-4,
        line_search_rho=0.5,
        g_tol=1e-6,
    ),
}

_MUTATIONS = [
    f"{rule}1{kind}" for rule in ("best", "rand", "current_to_pbest") for kind in ("bin", "exp")
]
_WITH_ARCHIVE = ["current_to_pbest_A_1bin", "current_to_pbest_A_1exp"]
_CHOICES = {
    "bound_strategy": ["reflect-random", "clip", "reflect", "random", "periodic", "none"],
    "reduction_strategy": ["linear", "exponential", "agsk"],
    "local_search_algo": ["L_BFGS_B", "NelderMead"],
    "update_rule": ["adam", "sgd", "gd"],
    "gradient_estimator": ["coordinate_fd", "random_direction_fd"],
}
# These options are read only if another option, where the algorithm has it, has one of some values.
_CONDITIONS: dict[str, tuple[str, list[Any]]] = {
    "archive_size_ratio": ("mutation_strategy", _WITH_ARCHIVE),
    "momentum": ("update_rule", ["sgd"]),
    "coordinate_batch_size": ("gradient_estimator", ["coordinate_fd"]),
    "gradient_samples": ("gradient_estimator", ["random_direction_fd"]),
    **dict.fromkeys(("beta1", "beta2", "epsilon"), ("update_rule", ["adam"])),
    **dict.fromkeys(
        ("max_linesearch", "line_search_c1", "line_search_rho"), ("use_line_search", [True])
    ),
    **dict.fromkeys(
        ("local_search_algo", "func_noise_ratio", "N_points_derivative"),
        ("use_local_search", [True]),
    ),
}
_TYPES = {bool: "True or False", int: "a whole number", float: "a number"}
_LARGEST_INTEGER = 2**31 - 1  # The largest signed 32-bit integer, for minionpy's C++ code.


def choices(name: str, option: str) -> list[str]:
    """Return the names that an algorithm accepts for an option whose value is a name."""
    if option == "mutation_strategy":
        return _MUTATIONS if name == "DE" else _MUTATIONS + _WITH_ARCHIVE
    return _CHOICES[option]


def used_options(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return all options that an algorithm will read, with `given` in the types that it needs.

    Raises:
        InputError: The algorithm would ignore one of the given options, or its value.
    """
    options = dict(ALGORITHMS[name].options)
    for option, value in given.items():
        check_name(f"{name} option", option, options)
        options[option] = _converted(name, option, value)
    used = dict(options)
    for option, (other, values) in _CONDITIONS.items():
        unread = option in options and other in options and options[other] not in values
        if unread and used.pop(option) != ALGORITHMS[name].options[option]:
            raise without_effect(option, f"with {other}={options[other]!r}")
    return used


def _converted(name: str, option: str, value: Any) -> Any:
    wanted = type(ALGORITHMS[name].options[option])
    if wanted is str:
        check_name(f"{option} of {name} called", str(value), choices(name, option))
        return value
    if wanted is bool:
        fits = value in (0, 1)
    else:
        fits = isinstance(value, int | float) and not isinstance(value, bool)
        fits = fits and (wanted is float or (value % 1 == 0 and abs(value) <= _LARGEST_INTEGER))
    if not fits:
        raise InputError(f"{option} must be {_TYPES[wanted]}, not {value!r}.")
    return wanted(value)
