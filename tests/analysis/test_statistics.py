import itertools

import made_up
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import psoframe
from psoframe.analysis import inference
from psoframe.analysis.comparison import Comparison
from psoframe.report.verdict import verdict
from psoframe.report.warnings import warnings

# Hollander and Wolfe (1973), Nonparametric Statistical Methods, as in the examples of R's
# friedman.test: the seconds that 22 players took for three ways of rounding first base.
ROUNDING_TIMES = np.fromstring(
    """5.40 5.50 5.55  5.85 5.70 5.75  5.20 5.60 5.50  5.55 5.50 5.40  5.90 5.85 5.70
    5.45 5.55 5.60  5.40 5.40 5.35  5.45 5.50 5.35  5.25 5.15 5.00  5.85 5.80 5.70
    5.25 5.20 5.10  5.65 5.55 5.45  5.60 5.35 5.45  5.05 5.00 4.95  5.50 5.50 5.40
    5.45 5.55 5.50  5.55 5.55 5.35  5.45 5.50 5.55  5.50 5.45 5.25  5.65 5.60 5.40
    5.70 5.65 5.55  6.30 6.30 6.25""",
    sep=" ",
).reshape(22, 3, 1)


def compared(errors, **keywords):
    return Comparison(made_up.stored(errors, **keywords))


def test_friedman_on_the_published_example():
    comparison = compared(ROUNDING_TIMES)
    assert [22 * rank.mean_rank for rank in comparison.ranks] == pytest.approx([53, 47, 32])
    assert comparison.friedman_p == pytest.approx(0.003805, abs=5e-7)


def test_mann_whitney_and_wilcoxon_on_published_examples():
    # From the same book, as in R's wilcox.test: W = 35 and V = 40, one-sided p 0.1272 and 0.01953.
    term = np.array([0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46])
    early = np.array([1.15, 0.88, 0.90, 0.74, 1.21])
    a12, p = inference.mann_whitney(early, term)
    assert (a12, p / 2) == pytest.approx((35 / 50, 0.1272), abs=5e-5)
    before = np.array([1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30])
    after = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29])
    assert inference.wilcoxon(before - after) / 2 == pytest.approx(0.01953, abs=5e-6)


def test_holm_worked_by_hand():
    p = np.array([0.01, 0.04, 0.03, 0.005, 0.6])
    assert inference.holm(p) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


@pytest.mark.parametrize("problems, runs", [(7, 5), (20, 15)])
def test_a_whole_comparison_agrees_with_scipy(problems, runs):
    errors = np.random.default_rng(problems).lognormal([[0], [0.7], [0.8]], 1, (problems, 3, runs))
    comparison = compared(errors)
    medians = np.median(errors, axis=2)
    assert comparison.friedman_p == pytest.approx(stats.friedmanchisquare(*medians.T).pvalue)
    assert [r.mean_rank for r in comparison.ranks] == pytest.approx(
        stats.rankdata(medians, axis=1).mean(axis=0)
    )
    for column, (a, b) in enumerate(itertools.combinations(range(3), 2)):
        a12 = (errors[:, a, :, None] < errors[:, b, None, :]).mean(axis=(1, 2))
        block_p = [
            stats.mannwhitneyu(block[a], block[b], method="exact").pvalue for block in errors
        ]
        effects = (a12 - 0.5).round(12)
        assert comparison.block_a12[:, column] == pytest.approx(a12)
        assert comparison.block_p[:, column] == pytest.approx(block_p)
        # With ties among 20 effects, SciPy approximates.
        expected = pytest.approx(
            stats.wilcoxon(effects).pvalue, rel=1e-9, abs=0.01 * (problems > 7)
        )
        assert comparison.pairs[column].p == expected


@given(st.lists(st.integers(-4, 4).filter(bool), min_size=2, max_size=6))
def test_wilcoxon_with_ties_agrees_with_scipy(differences):
    expected = stats.wilcoxon(differences).pvalue
    assert inference.wilcoxon(np.array([0, *differences], dtype=float)) == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 4, 5])
def test_bootstrap_medians_match_plain_resampling(n):
    rng, sample = np.random.default_rng(0), 2.0 ** np.arange(n)
    plain = np.median(rng.choice(sample, (20_000, n)), axis=1)
    assert stats.ks_2samp(inference.bootstrap_medians(sample, 20_000, rng), plain).pvalue > 0.01


@pytest.mark.parametrize("problems, optimizers", [(12, 3), (5, 2), (3, 3)])
def test_equal_optimizers_are_called_different_in_at_most_about_5_percent(problems, optimizers):
    rng, experiments = np.random.default_rng(0), 300
    scales = rng.lognormal(0, 3, (problems, 1, 1))
    alarms = sum(
        compared(scales * rng.lognormal(size=(problems, optimizers, 10))).beats.any()
        for _ in range(experiments)
    )
    assert 0 < alarms <= 0.065 * experiments


def test_a_real_difference_is_found_and_worded():
    errors = np.random.default_rng(0).lognormal([[3], [0], [3]], 1, (10, 3, 10))
    comparison = compared(errors)
    assert comparison.winner == 1
    assert verdict(comparison)[0] == "B is the best on these 10 problems."
    assert comparison.ranks[1].high < comparison.ranks[0].low
    assert (comparison.pairs[0].wins, comparison.pairs[0].losses) == (0, 10)


def test_with_few_problems_the_verdict_speaks_of_those_alone():
    clear = [range(1, 11), range(21, 31)]
    assert verdict(compared([clear] * 2))[0] == "A is the best on these 2 problems."
    assert "Too few problems" in warnings(compared([clear] * 2))[0]
    assert "needs at least 6 problems" in verdict(compared([clear] * 2))[-1]


def test_one_won_block_makes_no_winner_against_the_run_of_the_others():
    won, slightly_behind = [range(1, 11), range(21, 31)], [range(3, 13), range(1, 11)]
    comparison = compared([won, *[slightly_behind] * 4])
    assert (comparison.pairs[0].wins, comparison.pairs[0].losses) == (1, 0)
    assert comparison.pairs[0].a12 < 0.5 and not comparison.beats.any()


def test_three_tied_runs_cannot_be_significant():
    comparison = compared([[[1, 1, 1], [2, 2, 2]]])
    assert comparison.block_p.tolist() == [[0.1]]
    assert "too small" in warnings(comparison)[0]


def test_a_problems_dimensions_count_once():
    first, second = [[1], [2]], [[2], [1]]
    comparison = compared([first] * 9 + [second], problems=["many"] * 9 + ["one"])
    assert [rank.mean_rank for rank in comparison.ranks] == [1.5, 1.5]
    assert comparison.pairs[0].p == 1


def test_errors_below_the_floor_tie_and_failed_runs_rank_last():
    comparison = compared([[[1e-9] * 3, [0] * 3, [1e200] * 3, [0, None, None]]] * 3)
    assert [rank.mean_rank for rank in comparison.ranks] == [1.5, 1.5, 3, 4]


def test_a_baseline_narrows_holms_family():
    errors = np.random.default_rng(0).lognormal([[0], [3], [6], [6]], 1, (8, 4, 10))
    comparison = Comparison(made_up.stored(errors), baseline="B")
    assert [(pair.a, pair.b) for pair in comparison.pairs] == [("A", "B"), ("C", "B"), ("D", "B")]
    assert comparison.pairs[0].p_holm == pytest.approx(3 * 2 / 2**8)
    assert verdict(comparison)[0].startswith("A is better than the baseline, B")


def test_expected_running_time_counts_the_evaluations_of_unsuccessful_runs():
    reach = compared([[[0.5, 7, None, 0.1]]]).scores[0].reach(0, 1.0)
    assert (reach.successes, reach.ert, reach.evaluations) == (2, (50 + 100 + 100 + 50) / 2, 50)


def test_real_runs_rank_by_feasibility_sense_and_instance():
    def at(*points):
        def variant(task):
            yield np.array(points, dtype=float)[:, None]

        return variant

    def hill(instance):  # Its offset, not the optimizer, decides the raw value.
        return psoframe.Problem(
            lambda x: x[0] + 1000 * instance, [(0, 10)], constraints=lambda x: x - 5, maximize=True
        )

    optimizers = {
        "far out": at(9),
        "out": at(6),
        "low": at(1),
        "late": at(0, 0, 4),
        "soon": at(3.9),
    }
    results = psoframe.compare(optimizers, [hill], budget=3, runs=3)
    assert [r.optimizer for r in results.ranking()] == ["late", "soon", "low", "out", "far out"]
    assert [r.optimizer for r in results.ranking("aocc")][:3] == ["late", "soon", "low"]
    scores = results._comparison.scores[0]
    assert scores.errors[2].tolist() == [3, 3, 3]


def test_the_interval_of_a_rank_resamples_runs_as_well_as_problems():
    overlapping, apart = [[1, 3, 5, 7, 9], [2, 4, 6, 8, 10]], [[1, 2, 3], [4, 5, 6]]
    intervals = [
        [(rank.low, rank.high) for rank in compared(errors).ranks]
        for errors in ([overlapping], [apart], [apart, apart[::-1]])
    ]
    assert intervals == [[(1, 2), (1, 2)], [(1, 1), (2, 2)], [(1, 2), (1, 2)]]
