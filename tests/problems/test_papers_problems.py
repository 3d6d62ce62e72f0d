"""Each paper's problem, checked against values worked out separately or printed in the paper."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from psoframe import InputError, get_problem
from psoframe_problems import antennas, suites

PI = math.pi
SPECS = [
    *suites.random_values(),
    *suites.uniform_design(),
    *suites.gaussian_disturbance(),
    *suites.gaussian_coefficients(),
    *(f"pressure_vessel({form})" for form in ("standard", "printed", "tabulated")),
]
PRINTED_FEED = [0.748, 0.737, 0.655, 0.572, 0.468, 0.360, 0.268, 0.191, 0.096, 0.058]


@pytest.mark.parametrize(
    ("spec", "x", "value"),
    [
        ("sphere", [1, -2, 3], 14),
        ("rastrigin", [0.5, 1], 21.25),
        ("rosenbrock", [0, 2, 1], 401 + 901),
        ("griewank", [PI, PI * 2**0.5], 3 * PI**2 / 4000),
        ("ackley", [0.5, -0.5], 20 - 20 * math.exp(-0.1) + math.e - 1 / math.e),
        ("levy_montalvo", [0.5, 0, 0.25], 0.1 * (1 + 0.25 + 1.5 + 0.5625 * 2)),
        ("levy_montalvo", [0.5], 0.1 * (1 + 0.25)),
        ("sinusoidal", [PI / 3, PI / 3], -0.875),
        ("expanded_schaffer", [3, 4, 0], 0.8993202 + 0.5704767 + 0.0284411),
        ("alpine", [PI / 2, -PI / 2], PI),
        ("hyperellipsoid", [1, 2, -1], 60),
        ("schwefel", [PI**2 / 4, -9 * PI**2 / 4], -2.5 * PI**2),
        ("offset_bowl", [23, 21], 25),
        ("rippled_sinc", [0.5, 0], 2 * math.sin(0.5) + 1 - math.e),
        ("pressure_vessel", [1, 0.5, 50, 100], 3112 + 2222.625 + 316.61 + 992),
        ("pressure_vessel(printed)", [2, 0.5, 50, 20], 1244.8 + 2222.625 + 252.888 + 99.2),
        ("pressure_vessel(tabulated)", [2, 0.5, 50, 20], 1244.8 + 2222.625 + 252.888 + 248),
    ],
)
def test_value(spec, x, value):
    assert get_problem(spec, dim=len(x))(x) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("spec", SPECS)
def test_the_solution_reaches_the_optimum_and_no_other_point_beats_it(spec):
    problem = get_problem(spec, dim=3)
    assert problem(problem.solution) == pytest.approx(problem.optimum, abs=1e-10)
    assert problem.violation(problem.solution) == 0
    rng = np.random.default_rng(0)
    reach = np.geomspace(1e-9, 1, 600)[:, None] * (problem.upper - problem.lower)
    x = rng.normal(problem.solution, reach).clip(problem.lower, problem.upper)
    errors = (problem(x) - problem.optimum) * (-1 if problem.maximize else 1)
    assert errors[problem.violation(x) == 0].min() > -1e-9
    assert problem(x)[::100] == pytest.approx([problem(point) for point in x[::100]])


@pytest.mark.parametrize(
    ("spec", "optimum", "tolerance"),
    [
        ("schwefel(dim=10)", -4189.829, 1e-3),
        ("pressure_vessel", 6059.714335, 1e-6),
        ("pressure_vessel(printed)", 5526.003449, 1e-6),
        ("pressure_vessel(tabulated)", 5975.925815, 1e-6),
        ("antenna_spacing", -19.237, 1e-3),
        ("antenna_null", -0.28, 1e-2),
    ],
)
def test_reference_optimum(spec, optimum, tolerance):
    assert get_problem(spec).optimum == pytest.approx(optimum, abs=tolerance)


@pytest.mark.parametrize(
    ("form", "x", "violation"),
    [
        ("standard", [1, 0.5, 100, 200], 0.93 + 0.454),
        ("standard", [1, 1, 30, 100], 1_296_000 - 126_000 * PI),
        ("printed", [1, 0.5, 80, 20], 0.304 + 0.2632 + 0.1 + 0.1),
        ("tabulated", [1, 0.5, 80, 20], 0.544 + 0.2632 + 0.1 + 0.1),
    ],
)
def test_the_constraints_of_the_vessel(form, x, violation):
    assert get_problem(f"pressure_vessel({form})").violation(x) == pytest.approx(violation)


def test_schwefel_refuses_a_box_in_which_its_optimum_is_false():
    with pytest.raises(InputError, match="lower values"):
        get_problem("schwefel(bounds=(-500, 800))", dim=2)


def test_equal_spacing_has_the_sidelobes_of_a_uniform_array():
    equal, angles = np.array([[0.25, 0.75, 1.25, 1.75]]), np.array([20.0, 45.0, 73.0])
    psi = PI * np.cos(np.radians(angles))
    dirichlet = np.sin(5 * psi) / (10 * np.sin(psi / 2))
    assert antennas.spacing_pattern(equal, angles)[0] == pytest.approx(dirichlet)
    assert get_problem("antenna_spacing")(equal[0]) == pytest.approx(-12.966, abs=1e-3)


def test_the_peak_sidelobe_is_that_of_the_direct_sum():
    x = np.vstack([np.random.default_rng(0).uniform(0, 2.25, (1100, 4)), [0] * 4, [2.25] * 4])
    u = np.cos(np.radians(np.linspace(0, 78.5, 786)))
    field = sum(np.cos(2 * PI * np.outer(d, u)) for d in [*x.T, 2.25]) / 5
    direct = 20 * np.log10(np.abs(field).max(axis=1))
    assert get_problem("antenna_spacing")(x) == pytest.approx(direct, abs=1e-10)


@pytest.mark.parametrize(("second", "depth"), [(0.737, -49.07), (0.727, -55.63)])
def test_the_printed_feed_has_its_null_only_with_one_digit_changed(second, depth):
    feed = np.array([[PRINTED_FEED[0], second, *PRINTED_FEED[2:]]])
    field = antennas.null_pattern(feed, np.linspace(50, 60, 101))
    assert 20 * np.log10(np.abs(field).max()) == pytest.approx(depth, abs=0.01)


def test_the_null_optimum_is_that_of_a_linear_program():
    tenths = np.arange(796)
    allowed = np.where((tenths >= 500) & (tenths <= 600), 10**-2.75, 10**-2.0)
    phases = np.outer(np.cos(np.radians(tenths / 10)), PI * np.arange(0.5, 10))
    # The strongest beam that keeps the field within the mask.
    fields = np.cos(phases) / allowed[:, None]
    beam = -linprog(-np.ones(10), np.vstack([fields, -fields]), np.ones(2 * 796)).fun
    assert get_problem("antenna_null").optimum == pytest.approx(-20 * math.log10(beam), abs=1e-6)


def test_an_antenna_with_no_feed_has_a_finite_and_poor_value():
    assert 20 < get_problem("antenna_null")(np.zeros(10)) < 55
