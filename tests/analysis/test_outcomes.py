"""Which outcome a pair gets, whether it generalizes, and how many runs it needs."""

import dataclasses
import json
import warnings

import made_up
import numpy as np
import pytest
from commands import cli, refusal
from scipy import stats

import psoframe
from psoframe.analysis.comparison import Comparison
from psoframe.core.errors import InputWarning
from psoframe.report.pair_tables import across_problems
from psoframe.report.paper_table import paper_tables
from psoframe.report.warnings import before_running, warnings as warnings_of


def errors(seed, runs, *leads):
    """Log-normal errors. Each lead has a number for each problem; the last optimizer has none."""
    means = -np.transpose([*leads, np.zeros(len(leads[0]))])[..., None]
    return np.random.default_rng(seed).lognormal(means, 1, (*means.shape[:2], runs))


def compared(errors, problems=None, **keys):
    return Comparison(made_up.stored(errors, problems=problems), **keys)


def test_a_lead_on_average_decides_these_problems_but_does_not_generalize():
    comparison = compared(errors(5, 20, [2] * 5 + [-2] * 2))
    [pair] = comparison.pairs
    assert (pair.outcome, pair.generalizes, pair.runs_needed) == ("better", False, None)
    assert (comparison.winner, pair.losses) == (0, 2)
    assert [block.problem for block in comparison.lost_blocks(0, 1)] == ["p5", "p6"]
    mirrored = comparison.pair(1, 0)
    assert (mirrored.outcome, mirrored.a12_low) == ("worse", 1 - pair.a12_high)


@pytest.mark.parametrize("lead, outcome", [(1, "better"), (-1, "worse")])
def test_a_lead_on_many_problems_generalizes(lead, outcome):
    [pair] = compared(errors(0, 10, [lead] * 9)).pairs
    assert (pair.outcome, pair.generalizes) == (outcome, True)


def test_a_result_does_not_generalize_if_the_test_across_problems_points_the_other_way():
    slightly_behind, far_ahead = [np.arange(20) + 1.5, np.arange(20) + 1], [[1] * 20, [2] * 20]
    [pair] = compared([slightly_behind] * 30 + [far_ahead] * 6).pairs
    assert (pair.outcome, pair.p_holm < 0.05, pair.generalizes) == ("better", True, False)


def test_a_difference_generalizes_only_after_holms_correction():
    pair = compared(np.ones((6, 3, 9)).cumsum(axis=1)).pairs[0]
    assert (pair.outcome, pair.p, pair.generalizes) == ("better", 2 / 2**6, False)


def test_1_the_same_runs_at_several_budgets_are_no_more_evidence():
    runs = errors(0, 10, [0.8])
    stored = made_up.stored([runs[0]] * 4, problems=["f"] * 4)
    stored.design.blocks[:] = [dataclasses.replace(b, dim=1) for b in stored.design.blocks]
    [once], [four_times] = compared(runs).pairs, Comparison(stored).pairs
    assert (four_times.a12_low, four_times.a12_high) == pytest.approx((once.a12_low, once.a12_high))


def test_2_problems_on_which_all_runs_tie_leave_the_p_value_as_it_is():
    won, tied = [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10]], [[0] * 5] * 2
    assert compared([won, *[tied] * 9]).effects[0].p == pytest.approx(compared([won]).effects[0].p)


def test_the_sizes_of_one_function_share_one_weight():
    won, lost = [[1] * 9, [2] * 9], [[2] * 9, [1] * 9]
    assert compared([won, won, won, lost], ["f", "f", "f", "g"]).pairs[0].a12 == 0.5


def test_equivalence_needs_the_whole_interval_inside_the_margin():
    runs = errors(1, 30, [0] * 20)
    [pair] = compared(runs).pairs
    reach = max(0.5 - pair.a12_low, pair.a12_high - 0.5)
    outcomes = [compared(runs, margin=reach + d).pairs[0].outcome for d in (1e-6, -1e-6)]
    assert (pair.outcome, outcomes) == ("equivalent", ["equivalent", "undecided"])
    assert compared(runs[:, ::-1], margin=reach - 1e-6).pairs[0].outcome == "undecided"


def test_a_significant_difference_inside_the_margin_is_still_a_difference():
    [pair] = compared(errors(0, 30, [0.5] * 10), margin=0.3).pairs
    assert (pair.outcome, pair.a12_high < 0.8) == ("better", True)


def test_a_few_runs_that_all_tie_are_not_yet_equivalent():
    assert [compared([[[0] * n] * 2]).pairs[0].outcome for n in (5, 50)] == [
        "undecided",
        "equivalent",
    ]


def test_1_equal_optimizers_get_a_difference_in_at_most_one_experiment_of_twenty():
    alarms = [compared(errors(seed, 8, *[[0] * 3] * 4)).beats.any() for seed in range(200)]
    assert 0 < sum(alarms) <= stats.binom.ppf(0.95, 200, 0.05)


def test_the_runs_needed_decide_about_four_pairs_of_five():
    rng, decided = np.random.default_rng(0), []
    for seed in range(100):
        runs = errors(seed, 400, [rng.normal(0, 0.25)] * 6)
        if needed := compared(runs[..., :5]).pairs[0].runs_needed:
            decided.append(compared(runs[..., :needed]).pairs[0].outcome != "undecided")
    assert 0.7 < np.mean(decided) < 0.92


def test_more_pairs_need_more_runs():
    runs = errors(3, 5, *[[0.1] * 4] * 7)
    assert compared(runs).pairs[0].runs_needed > compared(runs[:, :2]).pairs[0].runs_needed


def test_the_margin_is_stored_and_a_report_may_choose_another(here):
    runs = errors(1, 20, [0] * 4)
    made_up.imported(here, {"A": runs[:, 0], "B": runs[:, 1]}, margin=0.3, out="out")
    assert psoframe.load("out").pairs[0].outcome == "equivalent"
    assert "undecided" in cli("report", "out", "--margin", 0.01).stdout
    data = json.loads((here / "out/report.json").read_text())
    assert (data["margin"], data["pairs"][0]["outcome"]) == (0.01, "undecided")
    for margin in (0, 0.5, "6%", "nan"):
        assert "above 0 and below 0.5" in refusal("report", "out", "--margin", margin)


def test_8_a_design_that_can_decide_nothing_is_warned_of_before_it_runs(here):
    keys = {"dims": 2, "budget": 5, "runs": 4, "jobs": 1, "out": "out"}
    with pytest.raises(InputWarning, match="at least 5 runs"), warnings.catch_warnings():
        warnings.simplefilter("error")
        psoframe.compare(["pso", "cso"], "sphere", **keys)
    assert not (here / "out").exists()
    flags = ("-o", "pso", "-o", "cso", "-p", "sphere", "--budget", 5, "--jobs", 1, "--no-report")
    said = cli("run", *flags, "--runs", 4).stderr
    assert said.index("too small for any verdict") < said.index("Runs: 8 to do")
    assert "too small" not in cli("run", *flags, "--runs", 5).output


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("problems, optimizers", [(1, 2), (1, 6), (2, 13), (6, 3)])
def test_8_a_design_is_called_too_small_exactly_when_a_perfect_record_wins_nothing(
    problems, optimizers, paired
):
    for runs in range(1, 11):
        tiers = np.ones((problems, optimizers, runs)).cumsum(axis=1)
        stored = made_up.stored(tiers, known=not paired, instanced=paired)
        comparison = Comparison(stored)
        assert bool(before_running(stored.design)) == (comparison.winner is None)
        assert len(comparison.winnable) == comparison.pairs[0].wins


def test_8_a_report_has_no_wins_ties_or_signs_where_no_block_can_be_won():
    def tables(runs):
        comparison = compared(np.ones((2, 13, runs)).cumsum(axis=1))
        [errors] = paper_tables(comparison)
        return across_problems(comparison), errors, warnings_of(comparison)

    counts, errors, said = tables(5)
    assert counts is None
    assert all(cell.second.endswith("0") for row in errors.rows[:2] for cell in row[1:])
    assert "with fewer than 7 runs" in errors.caption
    assert any("5 runs where at least 7" in text for text in said)
    counts, errors, _ = tables(7)
    assert [cell.text for cell in counts.rows[0][2:]] == ["2", "0", "0"]
    assert errors.rows[0][-1].second.endswith("(\N{MINUS SIGN})")
    assert "with fewer than" not in errors.caption
