"""What runs score, against figures worked by hand."""

import dataclasses

import made_up
import numpy as np
import pytest

from psoframe.analysis import overall
from psoframe.analysis.comparison import Comparison
from psoframe.analysis.scale import MAX_ERROR
from psoframe.analysis.scores import Scores
from psoframe.core.trace import TRACE


def scores(*cells, **block):
    """Each run is a list of (evaluation, loss), or a dict of its fields."""
    base = made_up.stored([[[0]]])
    block = dataclasses.replace(base.design.blocks[0], **block)
    sign, optimum = -1 if block.maximize else 1, 10.0 if block.optimum_known else None

    def record(number, run):
        if not isinstance(run, dict):
            trace = np.array([(n, loss, n / 10) for n, loss in run], TRACE)
            run = {"trace": trace, "best": sign * run[-1][1]}
        place = {"run": number, "instance": number, "optimum": optimum}
        return dataclasses.replace(base.runs[0], **place | run)

    return Scores(block, [[record(*run) for run in enumerate(cell, start=1)] for cell in cells])


EMPTY = np.empty(0, TRACE)
FAILED = {"status": "failed", "best": None, "evaluations": 3}


def test_a_first_feasible_point_at_the_optimum_is_no_sign_of_tiny_units():
    assert scores([[(40, 10 + 1e-9), (50, 10)], [(30, 10 + 2e-9)]]).floor == 1e-8


def test_a_penalty_at_the_start_does_not_hide_tiny_units():
    study = made_up.stored([[[1, 2, 3, 4], [11, 12, 13, 14]]], scale=1e-14)
    study.runs[0].trace["loss"][0] = 1e6
    better, worse = Comparison(study).scores[0].errors
    assert better.max() < worse.min()


def test_errors_values_and_times_of_a_maximised_problem():
    found = scores([[(1, -2), (20, -9)], [(5, -7)], [(2, -1), (60, -10)], FAILED], maximize=True)
    assert found.errors[0][:3].tolist() == [1, 3, 1e-8]
    assert found.values(0) == pytest.approx(
        {"runs": 3, "mean": 26 / 3, "sd": np.std([9, 7, 10], ddof=1), "best": 10, "worst": 7}
    )
    assert dataclasses.astuple(found.reach(0, 1)) == (2, 4, (20 + 100 + 60 + 100) / 2, 40, 4)
    assert dataclasses.astuple(found.reach(0, -1)) == (0, 4, np.inf, None, None)
    # An error of 3 reaches 8 targets, and holds for 96 evaluations of the 100.
    assert found.aoccs[0][[1, 3]] == pytest.approx([8 / 51 * 0.96, 0])
    assert (found.without_result(0), found.optimum_beaten) == (1, False)
    assert scores([FAILED]).values(0) == {"runs": 0}


def test_without_an_optimum_a_target_is_a_value_and_errors_are_from_each_instances_best():
    cells = [[(1, -2), (30, -9)], [(1, -50)]], [[(1, -5)], [(1, -10), (7, -70)]]
    found = scores(*cells, maximize=True, optimum_known=False, instanced=True)
    assert (found.paired, found.floor) == (True, 0.4)
    assert [errors.tolist() for errors in found.errors] == [[0.4, 20], [4, 0.4]]
    assert found.targets[[0, -1]] == pytest.approx([0.999 * 13.5, 13.5e-10])
    assert found.reach(0, 8).evaluations == (30 + 1) / 2
    together = scores(*cells, maximize=True, optimum_known=False)
    assert (together.paired, together.errors[0].tolist()) == (False, [61, 20])


def test_rounding_is_no_difference_and_a_constant_has_a_floor():
    found = scores([[(1, 1e6 + 1e-9)]], [[(1, 1e6)]], [[(1, 1e6 + 1e-8)]], optimum_known=False)
    assert found.errors[0] == found.errors[1] < found.errors[2]
    assert scores([[(1, 5)]], optimum_known=False).floor == 1e-8
    assert scores([[(1, 8), (2, 5)]], optimum_known=False).floor == pytest.approx(3e-8)


@pytest.mark.parametrize("start, floor", [(2e-4, 1e-8), (2e-5, 1e-14), (2e-7, 1e-16)])
def test_the_floor_follows_a_tiny_start(start, floor):
    found = scores([[(1, 10 + start), (2, 10)]])
    assert (found.floor, found.targets[-1]) == pytest.approx((floor, floor), rel=1e-9, abs=0)
    assert scores([[(1, 10 + start)]]).floor == 1e-8


def test_runs_without_a_result_rank_in_their_order_by_either_metric():
    barred = {"feasible": False, "trace": EMPTY}
    runs = [
        [(1, 1e100)],
        barred | {"violation": 1.0, "best": np.inf},
        barred | {"violation": 2.0},
        {"best": np.inf, "violation": 0.0, "trace": EMPTY},
        FAILED,
    ]
    found = scores(runs)
    assert found.errors[0][0] < MAX_ERROR < found.errors[0][1]
    for metric in ("final", "aocc"):
        assert (np.diff(found.ranked(metric)[0]) > 0).all()
    assert found.best_first("final", [0]) == [0]


def test_curves_are_quartiles_in_which_a_failed_run_is_the_worst():
    found = scores([[(1, 30), (50, 10 + k)] for k in (1, 2, 3, 4)] + [FAILED])
    assert found.curves(0)[:, [0, -1]].tolist() == [[20, 2], [20, 3], [20, 4]]
    assert found.quartiles(0) == [2, 3, 4]


def test_a_beaten_optimum_and_a_repeated_run_are_noticed():
    assert [scores([[(1, 10 - gap)]]).optimum_beaten for gap in (5e-6, 2e-5)] == [False, True]
    assert not scores([{"best": 9.0, "fresh_evaluations": 5}]).optimum_beaten
    found = scores(
        [[(1, 11)]] * 2, [[(1, 11)], [(1, 12)]], [[(1, 11)]], [[(1, 10)]] * 2, [FAILED] * 2
    )
    assert [found.repeats_one_run(i) for i in range(5)] == [True, False, False, False, False]


def test_the_loss_from_the_shift_and_the_typical_error_are_geometric_means():
    stored = made_up.stored([[[1, 4]], [[8, 32]], [[3, 3]], [[6, 6]], [[1, 1]]])
    blocks = stored.design.blocks
    for i, twin, dim in ((1, "p0", 1), (3, "p2", 3), (4, "p0", 9)):
        blocks[i] = dataclasses.replace(blocks[i], unshifted=twin, dim=dim)
    comparison = Comparison(stored)
    assert comparison.ranks[0].shift_loss == pytest.approx((8 * 2) ** 0.5)
    assert comparison.typical_error(0) == pytest.approx((2.5 * 20 * 3 * 6) ** 0.2)


def test_mean_aocc_time_and_versions():
    stored = made_up.stored([[[1, 1, None]], [[0.01]], [[0.01]]], problems=["a", "b", "b"])
    stored.cells[0][0][0] = dataclasses.replace(stored.cells[0][0][0], versions={"x": "2"})
    for cell, seconds in zip(stored.cells[1:], (3, 5), strict=True):
        cell[0][0] = dataclasses.replace(
            cell[0][0], seconds=seconds, objective_seconds=1, versions={"x": "1"}
        )
    comparison = Comparison(stored)
    assert comparison.ranks[0].mean_aocc == pytest.approx((2 / 3 * 11 + 21) / 2 / 51 * 0.51)
    assert overall.own_microseconds(comparison, 0) == pytest.approx(3e4)
    assert overall.versions(comparison) == {"x": ["1", "2"]}


def test_paired_runs_are_matched_by_their_number():
    stored = made_up.stored([[[1, 11, 21], [2, 12, 22]]], known=False, instanced=True)
    del stored.cells[0][0][0]
    comparison = Comparison(stored)
    assert (comparison.block_a12.item(), comparison.block_p.item()) == (1, 0.5)
    assert (comparison.pairs[0].a12, comparison.winnable) == (1, [])
