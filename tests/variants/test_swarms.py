"""Each baseline's move, against what its published formula implies."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import psoframe
from psoframe import InputError, Task
from psoframe.host.resolve import get_variant
from psoframe.swarm import Swarm
from psoframe_variants.swarms.clpso import learning_probabilities, pick_teachers

WIDE = 1e6


def start(spec, starts, half_width=WIDE, budget=10**9):
    """A search whose first swarm is `starts`, which it has already yielded."""
    side = np.full(np.shape(starts)[1], half_width)
    search = get_variant(spec)(Task(-side, side, budget, np.random.default_rng(1), starts=starts))
    next(search)
    return search


def two_particles(dim=4000):
    """The leader at 1 and a follower at 5 in every coordinate, so one move gives a large sample."""
    return np.repeat([[1.0], [5.0]], dim, axis=1), np.array([0.0, 1.0])


def test_bare_bones_draws_a_gaussian_between_the_bests():
    x, values = two_particles()
    leader, follower = start("bare_bones(size=2)", x).send(values)
    assert (leader == 1).all()
    assert stats.kstest(follower, stats.norm(3, 4).cdf).pvalue > 0.01


def test_bare_bones_can_keep_half_of_the_personal_best():
    x, values = two_particles()
    follower = start("bare_bones(size=2, keep=0.5)", x).send(values)[1]
    assert stats.binomtest(int((follower == 5).sum()), len(follower)).pvalue > 0.01


@pytest.mark.parametrize(("budget", "contraction"), [(10**9, 1.0), (4, 0.75), (1, 0.5)])
def test_qpso_draws_from_a_well_that_narrows(budget, contraction):
    x, values = two_particles()
    moved = start("qpso(size=2, sampler=constant(0.25))", x, budget=budget).send(values)
    # Both particles are 2 from the mean best, and the follower's attractor is 0.25 p + 0.75 g.
    for particle, attractor in zip(moved, (1, 2), strict=True):
        assert stats.kstest(particle, stats.laplace(attractor, 2 * contraction).cdf).pvalue > 0.01


def test_cso_moves_and_evaluates_only_the_loser():
    search = start("cso(size=2, phi=0.2, sampler=constant(0.5))", [[0.0], [10.0]])
    # v = 0.5 (0 - 10) + 0.2 * 0.5 (5 - 10) = -5.5.
    assert search.send(np.array([1.0, 2.0])) == pytest.approx(np.array([[4.5]]))
    # Now the other one loses: v = 0.5 (4.5 - 0) + 0.1 (2.25 - 0) = 2.475.
    assert search.send(np.array([0.5])) == pytest.approx(np.array([[2.475]]))
    # And again, with its velocity: 0.5 * 2.475 + 0.5 * 2.025 + 0.1 * 1.0125.
    assert search.send(np.array([9.0])) == pytest.approx(np.array([[2.475 + 2.35125]]))


@pytest.mark.parametrize(("neighbours", "heard"), [("ring", [3, 5]), ("von_neumann", [1, 3, 5, 7])])
def test_fips_is_pulled_by_every_neighbour_and_not_by_itself(neighbours, heard):
    x = np.arange(9.0)[:, None] ** 2
    spec = f"fips(size=9, neighbours={neighbours}, sampler=constant({{}}))"
    # The first velocities are the same in both, and with r = 0 they are all that acts.
    free, pulled = (start(spec.format(r), x).send(np.arange(9.0))[4] for r in (0, 1))
    assert pulled - free == pytest.approx(0.729844 * 4.1 * (x[heard].mean() - x[4]), rel=1e-6)


def test_spso2011_draws_in_the_sphere_with_a_uniform_radius_and_direction():
    size = 3000
    x = np.vstack([[3.0, 4.0], np.zeros((size, 2))])
    search = start(f"spso2011(size={size + 1}, w=0, topology=star)", x)
    moved = search.send(np.arange(size + 1.0))
    centre = (0.5 + math.log(2)) * x[0] / 3
    dx, dy = (moved[1:] - centre).T / np.linalg.norm(centre)
    assert (moved[0] == x[0]).all()
    assert stats.kstest(np.hypot(dx, dy), stats.uniform().cdf).pvalue > 0.01
    assert stats.kstest(np.arctan2(dy, dx), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01


def test_spso2011_leaves_a_wall_at_half_its_speed():
    search = start("spso2011(size=1, w=1, c=0)", [[0.0]], half_width=1)
    path = [0.0] + [search.send(np.zeros(1)).item() for _ in range(200)]
    hit = next(i for i, x in enumerate(path) if abs(x) == 1)
    assert path[hit + 1] - path[hit] == pytest.approx(-path[1] / 2)


def test_clpso_learning_probabilities_span_the_published_curve():
    middle = 0.05 + 0.45 / (math.exp(5) + 1)
    assert learning_probabilities(3) == pytest.approx([0.05, middle, 0.5])


def test_clpso_learns_from_the_better_of_two_others():
    dim = 30_000
    swarm = Swarm(
        Task(np.zeros(dim), np.ones(dim), 1, np.random.default_rng(1)), np.zeros((4, dim))
    )
    swarm.best_values[:] = [1, 0, 2, 3]
    never, half = pick_teachers(swarm, np.array([1, 1]), np.array([0, 0.5]))
    assert np.count_nonzero(never != 1) == 1
    # Of the three pairs of others, particle 0 wins two, particle 2 one, and the worst none.
    assert np.bincount(half, minlength=4) / dim == pytest.approx([1 / 3, 1 / 2, 1 / 6, 0], abs=0.01)


def test_clpso_solves_the_separable_rastrigin_on_which_pso_is_trapped():
    problem = psoframe.get_problem("shifted(rastrigin)", dim=10)
    clpso, pso = (
        psoframe.minimize(problem, budget=20_000, optimizer=f"{name}(size=20)", seed=1).fun
        for name in ("clpso", "pso")
    )
    assert clpso < 0.99 < pso  # The nearest false minimum is 0.995.


@pytest.mark.parametrize("spec", ["clpso(size=2)", "cso(size=1)"])
def test_a_swarm_too_small_to_meet_is_refused(spec):
    with pytest.raises(InputError, match="size of at least"):
        psoframe.minimize(sum, [(0, 1)], optimizer=spec)


def test_hclpso_explorers_ignore_the_other_group_and_exploiters_follow_the_global_best():
    # The 15 explorers are at 0, the global best at 8, and the other exploiters at 2.
    x = np.repeat([[0.0]] * 15 + [[8.0]] + [[2.0]] * 34, 3000, axis=1)
    values = np.array([2.0] * 15 + [0.0] + [1.0] * 34)
    moved = start("hclpso(inertia=0, sampler=constant(0.5))", x).send(values)
    assert (moved[:15] == 0).all()
    # x + c2 r (g - x) with c2 = 0.5, unless a coordinate also learns from another place.
    assert np.median(moved[16:], axis=1) == pytest.approx(2 + 0.25 * 6)
    # The last particle learns with probability 0.25. Its teacher is the better of two of the 49
    # others: the global best with chance 2/49, or an explorer if both are explorers.
    for pull, chance in ((8 - 2, 2 / 49), (0 - 2, 15 / 49 * 14 / 48)):
        count = np.isclose(moved[-1], 3.5 + 2.5 * 0.5 * pull).sum()
        assert stats.binomtest(int(count), 3000, 0.25 * chance).pvalue > 0.01


def test_hclpso_rebuilds_an_exemplar_after_more_than_five_failures():
    x = np.repeat(np.arange(50.0)[:, None], 40, axis=1)
    search = start("hclpso(inertia=0, c=1, sampler=constant(1))", x)
    # With these settings an explorer jumps to its exemplar, and no personal best ever changes.
    values = np.arange(50.0)
    places = [search.send(values + 100 * bool(step))[:15].copy() for step in range(8)]
    assert [(a == b).all() for a, b in itertools.pairwise(places)] == [1] * 5 + [0, 1]
    # An improvement starts the count again, so these two steps without one rebuild nothing.
    search = start("hclpso(inertia=0, c=1, sampler=constant(0.5))", x)
    steps = [
        search.send(values + 100 * (step not in (0, 4)) - step)[:15].copy() for step in range(9)
    ]
    moves = np.diff(steps[4:], axis=0)
    np.testing.assert_allclose(moves[1:], moves[:-1] / 2, atol=1e-9)
