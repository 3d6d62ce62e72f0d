"""The papers' variants: each formula on a swarm with known positions, and the contract."""

import numpy as np
import pytest

import psoframe
from psoframe import Task
from psoframe.host.resolve import get_variant
from psoframe_variants.papers.sc_pso import intermediates, stable_inertia

VARIANTS = [
    *("pso_ud", "ngpso", "npso", "gpso", "sc_pso", "dcw_pso", "ldc_pso", "dpso", "ss_pso"),
    "pso_ud(factor=printed, wall=clamp)",
    "pso_ud(factor=printed, wall=invisible)",
    "ngpso(disturbance=additive, repeat=True)",
    "ngpso(sampler=gaussian(mean=0.5, sd=0.24), init=sobol, topology=ring)",
    "sc_pso(correction=same_dimension, topology=ring, wall=invisible)",
]
SCHEDULES = [
    *("nonlinear", "quadratic", "exponential", "bell", "random", "chaotic_linear", "rank"),
    *("chaotic_random", "variance_switched", "fitness_ratio", "stall_and_crowding", "distance"),
]
AT_REST = "inertia=0, c1=0, c2=0"

pytestmark = pytest.mark.filterwarnings("error")


def squares(x):
    return (x * x).sum(axis=1)


def flat(x):
    return np.zeros(len(x))


def batches(spec, count, f=squares, starts=None, box=([-100, -100], [100, 100]), budget=1000):
    """The first batches that a variant yields."""
    search = get_variant(spec)(Task(*box, budget, np.random.default_rng(1), starts=starts))
    seen = [next(search).copy()]
    while len(seen) < count:
        seen.append(search.send(f(seen[-1])).copy())
    return seen


@pytest.mark.parametrize("spec", VARIANTS)
def test_the_first_points_are_the_starts(spec):
    assert batches(spec, 1, starts=[[1, 2], [3, 4]])[0][:2].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("spec", [*VARIANTS, *(f"pso(inertia={name})" for name in SCHEDULES)])
@pytest.mark.parametrize(
    "f", [squares, flat, lambda x: flat(x) + np.inf, lambda x: np.where(x[:, 0] > 0, np.nan, -1.0)]
)
def test_awkward_values_in_an_awkward_box(spec, f):
    for box in ([(-1, 2)], [(-1e-12, 1e-12), (3, 3), (-1e12, 1e12)]):
        result = psoframe.minimize(f, box, budget=700, optimizer=spec, vectorized=True, seed=1)
        assert result.nfev == 700
        assert np.isfinite(result.x).all()


@pytest.mark.parametrize("spec", ["pso_ud", "ngpso", "gpso", "sc_pso"])
@pytest.mark.parametrize("size", [1, 2, 5])
def test_a_budget_that_ends_in_any_phase_is_spent_exactly_and_inside_the_box(spec, size):
    phases = {"pso_ud": "period=2", "sc_pso": ""}.get(spec, "patience=1")
    for budget in range(1, 30):
        seen = []
        psoframe.minimize(
            lambda x, seen=seen: seen.append(x) or 1.0,
            [(0.1, 0.7)] * 3,
            budget=budget,
            optimizer=f"{spec}(size={size}, {phases})",
            seed=budget,
        )
        assert len(seen) == budget


@pytest.mark.parametrize("wall", ["clamp", "invisible", "reflect"])
def test_the_printed_factor_never_overflows(wall):
    spec = f"pso_ud(factor=printed, share=0, wall={wall})"
    assert np.isfinite(batches(spec, 500, f=flat)[-1]).all()


@pytest.mark.parametrize(
    ("spec", "setting"),
    [
        ("npso", "size=20, inertia=quadratic(0.9, 0.4), c1=1.49445, c2=1.49445"),
        ("ngpso(patience=99)", "size=20, inertia=quadratic(0.9, 0.4), c1=1.49445, c2=1.49445"),
        ("gpso(patience=99)", "size=20, inertia=1, c1=1.49445, c2=1.49445"),
        ("dcw_pso", "size=20, inertia=stall_and_crowding(1, 0.5, 0.1), c1=2, c2=2"),
        ("ldc_pso", "size=20, inertia=linear, c1=linear(0.5, 2.5), c2=linear(2.5, 0.5)"),
        ("dpso", "size=20, inertia=linear, c1=linear(2.5, 0.5), c2=linear(0.5, 2.5)"),
        ("ss_pso", "size=20, init=latin_hypercube"),
    ],
)
def test_a_variant_that_is_a_setting_of_pso(spec, setting):
    assert np.array_equal(batches(spec, 20), batches(f"pso({setting})", 20))


@pytest.mark.parametrize(
    ("settings", "disturbed"), [("", [11, 21]), ("repeat=True", list(range(11, 25)))]
)
def test_the_disturbance_comes_after_ten_steps_without_a_better_best(settings, disturbed):
    x = np.array(batches(f"ngpso({AT_REST}, {settings})", 25, f=flat))
    assert (np.flatnonzero(np.diff(x, axis=0).any(axis=(1, 2))) + 1).tolist() == disturbed


def test_a_swarm_that_improves_is_not_disturbed():
    falling = iter(range(0, -99, -1))
    x = batches(f"ngpso({AT_REST})", 25, f=lambda x: flat(x) + next(falling))
    assert np.array_equal(x[0], x[-1])


@pytest.mark.parametrize(
    ("disturbance", "spread"), [("multiplicative", [0, 3]), ("additive", [20, 20])]
)
def test_the_spread_of_the_disturbance(disturbance, spread):
    spec = f"ngpso(size=4000, {AT_REST}, patience=1, disturbance={disturbance})"
    x = batches(spec, 3, f=flat, starts=[[0, 3]] * 4000)[-1]
    assert x.std(axis=0) == pytest.approx(spread, rel=0.05)
    assert x.mean(axis=0) == pytest.approx([0, 3], abs=1)


@pytest.mark.parametrize(("factor", "moved"), [("scaled", [-1, -2]), ("printed", [-13, -26])])
def test_the_factor_of_pso_ud_scales_the_whole_pull(factor, moved):
    # With 2 particles, u = 0.5 is level 2. The pull on the second is 2 (g - x) = (-8, -16).
    spec = f"pso_ud(size=2, inertia=0, sampler=constant(0.5), factor={factor})"
    assert batches(spec, 2, starts=[[-1, -2], [3, 6]])[1].tolist() == [[-1, -2], moved]


def test_equation_10_of_pso_ud_is_modulo_the_squared_global_best():
    # The second particle: (2 * 3^(j-1) mod (1.5^2, 2^2)) + 1 = (3, 3), times 2 (g - x).
    starts = [[1.5, 2], [2.5, 4]]
    x = batches("pso_ud(size=2, inertia=0, factor=equation_10)", 2, starts=starts)
    assert x[1][1] == pytest.approx([2.5 - 6, 4 - 12])


def test_the_factor_of_pso_ud_scales_the_inertia_too():
    x = batches("pso_ud(c1=0, c2=0, sampler=constant(0.5))", 3)
    assert x[2] - x[1] == pytest.approx(0.4 * (x[1] - x[0]))


def test_pso_ud_replaces_its_worst_fifth_with_a_design():
    starts = [[i, 0] for i in range(20)]
    x = batches(f"pso_ud(size=20, {AT_REST})", 11, starts=starts)
    assert x[9].tolist() == starts
    assert x[10][:16].tolist() == starts[:16]
    assert np.sort(x[10][16:] // 50, axis=0).T.tolist() == [[-2, -1, 0, 1]] * 2


@pytest.mark.parametrize(("c", "interval"), [(2.0, (1 / 3, 1 / 2)), (1.5, (-0.15936, 0.78436))])
def test_the_stable_interval(c, interval):
    assert stable_inertia(c, c) == pytest.approx(interval, abs=1e-5)
    for w in stable_inertia(c, c):  # Poli's boundary
        assert 24 * (1 - w * w) / (7 - 5 * w) == pytest.approx(2 * c)


@pytest.mark.parametrize(("c1", "c2"), [(0.5, 2.0), (2.0, 0.01), (0.01, 0.01), (1.9, 1.2)])
def test_the_second_moments_stop_shrinking_at_the_ends_of_the_interval(c1, c2):
    # x' = (1 + w - phi) x - w x_before, as a linear map of E[x^2], E[x x_before], E[x_before^2].
    for w in stable_inertia(c1, c2):
        a = 1 + w - (c1 + c2) / 2
        moments = [[a * a + (c1**2 + c2**2) / 12, -2 * a * w, w * w], [a, -w, 0], [1, 0, 0]]
        assert np.abs(np.linalg.eigvals(moments)).max() == pytest.approx(1)


def test_sc_pso_draws_its_inertia_from_the_middle_half():
    # A sampler of zeros leaves v = w v. For c = 2 the middle half is (3/8, 11/24).
    spec = "sc_pso(size=5, c_range=(2, 2), sampler=constant(0))"
    x = np.array([batch[0, 0] for batch in batches(spec, 80, f=flat) if len(batch) == 5])
    w = np.diff(x)[1:] / np.diff(x)[:-1]
    assert 3 / 8 < w.min() < 0.39
    assert 0.445 < w.max() < 11 / 24


def test_the_four_intermediate_particles():
    x = np.array([[1.0, -9], [2, 0], [4, 1], [9, 4]])
    assert intermediates(x).tolist() == [[4, -1], [3, 0.5], [9, -9], [1, 4]]


def test_a_step_of_sc_pso_costs_size_plus_four_plus_dim():
    assert list(map(len, batches("sc_pso", 9))) == [20, 20, 4, 1, 1, 20, 4, 1, 1]


def test_sc_pso_corrects_the_best_point_so_far_one_coordinate_at_a_time():
    seen = batches("sc_pso", 100, box=([-9] * 3, [9] * 3))
    singles = [i for i, batch in enumerate(seen) if len(batch) == 1]
    for count, i in enumerate(singles):
        before = np.vstack(seen[:i])
        changed = seen[i][0] != before[squares(before).argmin()]
        assert not np.delete(changed, count % 3).any()


@pytest.mark.parametrize(
    ("correction", "mixes"), [("any_dimension", True), ("same_dimension", False)]
)
def test_only_one_reading_carries_values_across_dimensions(correction, mixes):
    spec = f"sc_pso(size=5, vmax=1e-9, correction={correction})"
    seen = batches(spec, 60, f=flat, starts=[[i, 50 + i] for i in range(5)])
    trials = np.vstack([batch for batch in seen if len(batch) == 1])
    assert (trials[:, 0].max() > 5) == mixes
    assert np.ptp(trials, axis=0).min() > 2
