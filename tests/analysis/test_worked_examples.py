"""Small cases whose every figure can be worked by hand."""

import dataclasses

import made_up
import numpy as np
import pytest
from scipy import stats

from psoframe.analysis import inference, overall
from psoframe.analysis.ablation import find_ablations
from psoframe.analysis.comparison import Comparison, Pair, Rank
from psoframe.analysis.design_size import least_problems, least_runs
from psoframe.analysis.scale import MAX_ERROR
from psoframe.core.spread import SPREAD
from psoframe.store.design import Optimizer

LOW, HIGH = [1, 2, 3, 4, 5], [11, 12, 13, 14, 15]


def compared(errors, metric=None, baseline=None, **keys):
    return Comparison(made_up.stored(errors, **keys), metric, baseline)


def test_the_table_of_errors_keeps_to_final_errors_and_the_baseline():
    final = compared([[LOW, HIGH]], "aocc", "B").by_final_error
    assert (final.metric, final.baseline, final.by_final_error is final) == ("final", 1, True)
    assert compared([[LOW, HIGH]], "aocc").by_final_error.baseline is None


def test_equal_ranks_are_ordered_by_aocc():
    assert compared([[[2], [1e-3]], [[1], [2]]]).order == [1, 0]


def test_a_problem_on_which_all_tie_tells_nothing():
    comparison = compared([[LOW, HIGH], [[1] * 5] * 2, [[1] * 5, [2] * 5]])
    assert comparison.informative_problems == 2


def test_the_problems_and_runs_that_are_needed_depend_on_how_many_tests_there_are():
    assert [compared([[LOW, HIGH]] * n).has_enough_problems for n in (5, 6)] == [False, True]
    assert (least_problems(15), least_runs(15, paired=False)) == (10, 6)


def test_nothing_is_claimed_before_a_block_is_complete():
    comparison = compared([[LOW, []]])
    assert comparison.ranks[0] == Rank("A", None, None, None, None, None)
    assert comparison.pair(1, 0) == Pair("B", "A", None, None, None, 0, 0, 0)
    assert (comparison.beats.any(), comparison.friedman_p) == (False, None)


def test_the_sizes_of_one_function_share_its_weight_in_the_interval():
    ranks = compared([[LOW, HIGH]] * 3, problems=["f", "f", "g"]).ranks
    assert [(rank.low, rank.high) for rank in ranks] == [pytest.approx((r, r)) for r in (1, 2)]


def test_the_tests_at_their_edges():
    assert inference.sign_test(np.array([1, 3]), np.array([2, 2])) == (0.5, 1)
    assert inference.sign_test(np.ones(3), np.ones(3)) == (0.5, 1)
    assert inference.friedman(np.array([[1.0, 2]] * 2)) == 0.5
    assert inference.friedman(np.array([[1.0, 2, 3]])) is None
    assert inference.signed_ranks(np.array([0, 1, -0.5])).tolist() == [2, -1]
    many = np.random.default_rng(1).normal(0.1, 1, 300)
    assert inference.wilcoxon(many) == pytest.approx(stats.wilcoxon(many).pvalue)


def test_a_failed_run_reaches_nothing_and_spends_its_budget():
    comparison = compared([[[1, None, None], [1, 1, None]]])
    [scores] = comparison.scores
    assert overall.share_reached([scores], 0, np.array([100])) == pytest.approx(11 / 51 / 3)
    assert scores.reach(0, 1).ert == 50 + 100 + 100
    assert comparison.typical_error(0) > MAX_ERROR > comparison.typical_error(1)
    assert compared([[[None]]]).scores[0].mean_and_sd(0) is None


def test_true_values_stand_for_errors_where_no_optimum_is_known():
    [scores] = compared([[[1, 3], [None, None]]], known=False, offset=10).scores
    assert (scores.mean_and_sd(0), scores.mean_and_sd(1)) == (pytest.approx((12, 2**0.5)), None)
    assert scores.reach(0, 11).successes == 1


def test_a_whisker_reaches_one_and_a_half_boxes():
    logs = np.array([-2.1, -1.9, 1, 1, 2, 3, 3, 5.9, 6.1])
    box, outliers = compared([[list(10**logs)]]).scores[0].box(0)
    assert [*box, *outliers] == pytest.approx([-1.9, 1, 2, 3, 5.9, -2.1, 6.1])


def test_a_curve_stops_at_the_floor():
    assert compared([[[0]]]).scores[0].curves(0)[1, -1] == 1e-8


def test_the_spread_is_the_median_of_the_runs_that_have_one():
    stored = made_up.stored([[[1] * 4, [1] * 4]])
    for i, last in enumerate((0.1, 0.2, 0.9)):
        spread = np.array([(10, 0.3), (100, last)], SPREAD)
        stored.cells[0][0][i] = dataclasses.replace(stored.cells[0][0][i], spread=spread)
    [scores] = Comparison(stored).scores
    assert np.ravel(scores.spread(0)) == pytest.approx([10, 100, 0.3, 0.2])
    assert scores.spread(1) is None


def test_a_published_value_is_an_error_within_its_rounding():
    [scores] = compared([[[1]]], offset=1000).scores
    assert [scores.error_of(v) for v in (1002, 996, 990, None)] == [2, 0, -10, None]


def test_runs_with_final_values_alone_have_no_times():
    stored = made_up.stored([[[1, 5], [1, 5]]])
    stored.design.optimizers[1] = dataclasses.replace(stored.design.optimizers[1], traced=False)
    comparison = Comparison(stored)
    reach = comparison.scores[0].reach(1, 2)
    assert (reach.successes, reach.runs, np.isnan(reach.ert), reach.evaluations) == (
        1,
        2,
        True,
        None,
    )
    assert comparison.ranks[1].mean_aocc is None
    assert Comparison(stored, "aocc").labels == ["A"]


def test_places_on_the_twins():
    stored = made_up.stored([[LOW, HIGH], [HIGH, LOW]])
    stored.design.blocks[1] = dataclasses.replace(stored.design.blocks[1], unshifted="p0", dim=1)
    assert [Comparison(stored).twin_places(i) for i in (0, 1)] == [[1, 2], [2, 1]]


def test_an_ablation_holds_those_that_differ_in_one_setting_alone():
    settings = [
        {"size": 20, "wall": "clamp"},
        {"size": 10, "wall": "clamp"},
        {"size": 20, "wall": "bounce", "wall.loss": 0.5},
    ]
    optimizers = [Optimizer("", "", "", {"": "pso"} | s, False, []) for s in settings]
    assert [(a.setting, a.series, a.numeric) for a in find_ablations(optimizers)] == [
        ("size", [[(1, 10), (0, 20)]], True),
        ("wall", [[(0, "clamp"), (2, "bounce(loss=0.5)")]], False),
    ]


def test_cliques_join_neighbours_that_no_test_separates():
    chain = [[[1, 2, 3, 4, 5], [3.5, 4.5, 5.5, 6.5, 7.5], [6, 7, 8, 9, 10]]]
    assert overall.cliques(compared(chain)) == [[0, 1], [1, 2]]
    assert overall.cliques(compared(chain, baseline="A")) == [[0, 1]]
