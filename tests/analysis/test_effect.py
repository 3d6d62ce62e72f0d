"""The interval of the mean A12, against SciPy, worked examples and simulation (rules 1 and 6)."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import special, stats

from psoframe.analysis.effect import Effect, paired_effect, unpaired_effect

EXPERIMENTS = 400
SAMPLES = st.lists(st.integers(0, 5), min_size=1, max_size=12).map(np.array)
NONE = np.array([], int)


def effect(a, b, paired=False):
    """`a` and `b` have a row of runs for each problem."""
    numbers = np.arange(np.shape(a)[1])
    blocks = [
        paired_effect(x, y) if paired else unpaired_effect(x, y, numbers, numbers)
        for x, y in zip(np.array(a, float), np.array(b, float), strict=True)
    ]
    return Effect.of(blocks, np.full(len(blocks), 1 / len(blocks)))


def one_block(a, b):
    return Effect.of([unpaired_effect(a, b, NONE, NONE)], np.ones(1))


@pytest.mark.parametrize("seed", range(4))
def test_the_variance_and_its_degrees_of_freedom_are_brunner_and_munzels(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(0, 5, 9).round(), rng.normal(1, 2, 14).round()
    found, expected = one_block(a, b), stats.brunnermunzel(a, b)
    t = (found.a12 - 0.5) / math.sqrt(found.variance)
    assert t == pytest.approx(expected.statistic)
    assert 2 * stats.t.sf(abs(t), found.degrees_of_freedom) == pytest.approx(expected.pvalue)
    assert found.p > expected.pvalue


def test_where_every_run_is_won_the_test_is_van_elterens():
    """On one problem, that is Mann-Whitney's test with a continuity correction."""
    a, b = np.arange(6.0), np.arange(10.0, 17)
    assert one_block(a, b).p == pytest.approx(stats.mannwhitneyu(a, b, method="asymptotic").pvalue)


def test_blocks_are_combined_by_their_weights():
    rng = np.random.default_rng(0)
    blocks = [unpaired_effect(*rng.normal(size=(2, n)), NONE, NONE) for n in (6, 9)]
    found = Effect.of(blocks, np.array([0.25, 0.75]))
    assert found.a12 == pytest.approx(blocks[0].a12 / 4 + 3 * blocks[1].a12 / 4)
    assert found.variance == pytest.approx(blocks[0].variance / 16 + 9 * blocks[1].variance / 16)


@given(SAMPLES, SAMPLES)
def test_swapping_the_two_mirrors_the_interval(a, b):
    ours, theirs = one_block(a, b), one_block(b, a)
    low, high = ours.interval(0.05)
    assert 0 <= low <= ours.a12 <= high <= 1
    assert (1 - high, 1 - low, ours.p) == pytest.approx((*theirs.interval(0.05), theirs.p))


@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 12), st.booleans())
def test_the_p_value_is_the_level_at_which_the_interval_ends_at_one_half(seed, k, runs, paired):
    a, b = np.random.default_rng(seed).integers(0, 4, (2, k, runs))
    found = effect(a, b + 1, paired)
    if found.p < 1:
        assert min(abs(end - 0.5) for end in found.interval(found.p)) < 1e-7


def normal(a12, problems, runs, spread=1, shared=0):
    lead = special.ndtri(a12) * math.sqrt(1 + spread**2 + 2 * shared**2)

    def draw(rng):
        a, b, instance = rng.normal(size=(3, problems, runs))
        return spread * a - lead + shared * instance, b + abs(shared) * instance

    return draw


def solving(ours, theirs, problems, runs):
    return lambda rng: [rng.random((problems, runs)) > share for share in (ours, theirs)]


@pytest.mark.parametrize(
    "draw, truth, paired",
    [
        pytest.param(normal(0.7, 1, 3), 0.7, False, id="three runs"),
        pytest.param(normal(0.5, 1, 4, spread=30), 0.5, False, id="four runs, unlike spreads"),
        pytest.param(normal(0.6, 12, 1), 0.6, False, id="one run"),
        pytest.param(normal(0.5, 6, 6, spread=10), 0.5, False, id="unlike spreads"),
        pytest.param(normal(0.97, 2, 8), 0.97, False, id="nearly all won"),
        pytest.param(solving(0.99, 0.9, 2, 8), 0.545, False, id="nearly all tied"),
        pytest.param(normal(0.7, 12, 3, shared=3), 0.7, False, id="runs that are alike"),
        pytest.param(normal(0.5, 4, 12, shared=-3), 0.5, False, id="runs that are unlike"),
        pytest.param(normal(0.8, 3, 6), 0.8, True, id="paired"),
    ],
)
def test_6_the_interval_covers_the_true_mean(draw, truth, paired):
    rng = np.random.default_rng(6)
    intervals = [effect(*draw(rng), paired).interval(0.05) for _ in range(EXPERIMENTS)]
    misses = sum(not low <= truth <= high for low, high in intervals)
    # An interval of exactly 95% passes all nine cases with about 19 seeds in 20.
    assert misses <= stats.binom.ppf(1 - 0.05 / 9, EXPERIMENTS, 0.05)


def test_6_with_many_runs_the_interval_is_no_wider_than_it_must_be():
    rng, draw = np.random.default_rng(6), normal(0.65, 5, 40, spread=3)
    effects = [effect(*draw(rng)) for _ in range(EXPERIMENTS)]
    width = np.mean([np.diff(found.interval(0.05)) for found in effects])
    assert width / (2 * 1.96 * np.std([found.a12 for found in effects])) == pytest.approx(1, 0.12)


def test_sorting_the_runs_of_an_imported_file_does_not_narrow_the_interval():
    a, b = normal(0.6, 4, 20)(np.random.default_rng(0))
    independent = Effect.of(
        [unpaired_effect(x, y, NONE, NONE) for x, y in zip(a, b, strict=True)], np.full(4, 0.25)
    )
    assert effect(np.sort(a), np.sort(b)).p >= independent.p
