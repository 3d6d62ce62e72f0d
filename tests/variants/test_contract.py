"""Checks that every baseline swarm, `restarts`, `adaptive_pso` and `auto` must pass."""

import itertools

import numpy as np
import pytest

import psoframe
from psoframe import Task
from psoframe.host.resolve import get_variant

OURS = ["auto", "adaptive_pso", "restarts(pso(size=10))"]
SPECS = [*OURS, "clpso", "spso2011", "fips", "bare_bones", "qpso", "cso"]
LOWER, UPPER = np.array([-1e-12, 3, -1e12, 2]), np.array([1e-12, 3, 1e12, 7])

pytestmark = pytest.mark.filterwarnings("error")


def bowl(x):
    return ((x[:, -1:] - 4) ** 2).sum(axis=1)


def scrambled(x):
    """Noise that depends on the point alone."""
    return np.sin(1e9 * x[:, -1])


AWKWARD = {
    "constant": lambda x: np.full(len(x), -3.0),
    "inf": lambda x: np.full(len(x), np.inf),
    "mostly inf": lambda x: np.where(x[:, -1] > 2.1, np.inf, -x[:, -1]),
    "minus inf": lambda x: np.where(x[:, -1] > 6, -np.inf, bowl(x)),
    "infeasible": lambda x: np.where(x[:, -1] > 3, 1e18 * (1 + x[:, -1] / 7), bowl(x)),
    "huge": lambda x: 1.7e308 * np.sin(x[:, -1]),
    "tiny": lambda x: 1e-310 * bowl(x),
    "noise": scrambled,
    "slope": lambda x: -x[:, -1],
    "stairs": lambda x: np.floor(bowl(x)),
}


def visited(spec, f, count, lower=LOWER, upper=UPPER, budget=None, seed=1, **more):
    """Return the first `count` points that a variant yields, with no host to check them."""
    task = Task(lower, upper, budget or count, np.random.default_rng(seed), **more)
    search = get_variant(spec)(task)
    batches = [next(search).copy()]
    while (count := count - len(batches[-1])) > 0:
        batches.append(search.send(f(batches[-1])).copy())
    return np.concatenate(batches)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("name", AWKWARD)
def test_a_variant_stays_in_an_awkward_box_whatever_the_values(spec, name):
    for lower, upper in ((LOWER, UPPER), (LOWER[-1:], UPPER[-1:])):
        points = visited(spec, AWKWARD[name], 1200, lower, upper)
        assert ((lower <= points) & (points <= upper)).all()


@pytest.mark.parametrize("spec", SPECS)
def test_a_box_that_is_one_point(spec):
    assert (visited(spec, bowl, 300, [1, 2], [1, 2]) == [1, 2]).all()


@pytest.mark.parametrize("spec", SPECS)
def test_a_variant_begins_with_the_starts_exactly(spec):
    starts = [[1e-13, 3, 0.1, 2.3], [-1e-12, 3, 1e12, 6.7]]
    assert visited(spec, bowl, 1, starts=starts)[:2].tolist() == starts


@pytest.mark.parametrize("spec", SPECS)
def test_the_seed_alone_decides_the_points(spec):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (visited(spec, bowl, 800, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[:10], other[:10])
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


@pytest.mark.parametrize("spec", SPECS)
def test_a_variant_keeps_searching_long_past_a_budget_of_one(spec):
    assert bowl(visited(spec, bowl, 3000, budget=1)).min() < 1e-4


@pytest.mark.parametrize("spec", SPECS)
def test_moving_and_stretching_the_box_moves_the_points_with_it(spec):
    """A variant must depend neither on the origin nor on the units of a variable."""
    offset, stretch = np.array([100, -7, 0]), np.array([0.5, 1000, 1])

    def f(x):
        return np.abs(x - [0.2, 0.9, 0.6]).sum(axis=1)

    # After its first steps, a descent with finite differences magnifies the offset's rounding.
    count = 100 if spec == "auto" else 120
    plain = visited(spec, f, count, np.zeros(3), np.ones(3))
    moved = visited(spec, lambda x: f((x - offset) / stretch), count, offset, offset + stretch)
    assert (moved - offset) / stretch == pytest.approx(plain, abs=1e-5)


@pytest.mark.parametrize("spec", OURS)
def test_integers_under_a_constraint_match_exhaustive_search(spec):
    def f(x):
        return ((x - [3.3, 7.8, 5.4]) ** 2 * [1, 2, 3]).sum(axis=1)

    def weight(x):
        return x @ [2, 3, 1] - 27

    grid = np.array(list(itertools.product(range(10), repeat=3)))
    result = psoframe.minimize(
        f, [(0, 9)] * 3, steps=1, constraints=weight, vectorized=True, optimizer=spec, seed=1
    )
    assert result.fun == f(grid[weight(grid) <= 0]).min()


@pytest.mark.parametrize("spec", ["auto", "adaptive_pso"])
def test_a_thousand_dimensions_need_no_large_batch(spec):
    sizes = []

    def f(x):
        sizes.append(len(x))
        return np.abs(x - 1).sum(axis=1) + scrambled(x) * 1e-3

    bounds = [(-5, 5)] * 1000
    result = psoframe.minimize(f, bounds, budget=8000, vectorized=True, optimizer=spec, seed=1)
    assert max(sizes) <= 100
    assert result.fun < 2300  # A uniform point has 2600, give or take 50.
