"""The verdict, word for word."""

import made_up
import numpy as np
import pytest

from psoframe.analysis.comparison import Comparison
from psoframe.report.verdict import verdict

LOW, MIXED, HIGH = np.arange(1, 11), np.arange(1.5, 11), np.arange(21, 31)


def said(errors, **keys):
    return verdict(Comparison(made_up.stored(errors), **keys))


def test_a_winner_across_problems():
    assert said([[HIGH, LOW, HIGH + 20]] * 7) == [
        "B is the best across these 7 problems.",
        "It is significantly better than every other optimizer.",
        "A run of B beats a run of A 100% of the time, counting a tie as half; "
        "it wins 7 blocks, ties 0 and loses 0.",
        "Runs are compared by final error. Friedman's test gives p = 0.00091; "
        "pairs are tested across problems, with Holm's correction at 0.049.",
    ]


def test_a_leader_that_is_level_with_another():
    assert said([[MIXED, HIGH, LOW]], metric="final")[:3] == [
        "There is no clear winner on this problem.",
        "C has the lowest mean rank, 1.00, but is not shown to be better than A.",
        "It is significantly better than B.",
    ]


def test_a_leader_that_beats_nobody():
    wide = [0.1] * 6 + [99] * 4
    assert said([[wide, LOW, HIGH]])[1:3] == [
        "A has the lowest mean rank, 1.00, but is not shown to be better than B or C.",
        "Of 3 pairs, the tests separate 1.",
    ]


def test_each_side_of_a_baseline():
    *claims, basis = said(
        [[LOW + 5, HIGH, LOW / 100, MIXED + 5, LOW / 10]] * 2, baseline="A", metric="aocc"
    )
    assert claims[0] == "C and E are better than the baseline, A, on these 2 problems."
    assert claims[1].startswith("A run of C beats a run of A 100%")
    assert claims[2:] == ["Significantly worse: B.", "Not shown to be better or worse: D."]
    assert basis.startswith("Runs are compared by AOCC. There are too few problems")
    assert "correction at 0.05 over all blocks" in basis
    assert said([[LOW, HIGH]], baseline="A")[0] == "A is the best on this problem."
    assert said([[LOW, HIGH, LOW]], baseline="A")[0].startswith(
        "No optimizer is shown to be better than the baseline"
    )


@pytest.mark.parametrize("baseline", [None, "B"])
def test_a_claim_that_rests_on_the_blocks_says_so(baseline):
    headline, *_, basis = said([[LOW, HIGH]] * 5 + [[MIXED, LOW]], baseline=baseline)
    assert headline.endswith("on these 6 problems.")
    assert "Some differences hold on these problems only" in basis
    assert "correction at 0.001 over all blocks" in basis


def test_with_many_problems_one_modest_block_is_no_verdict():
    level = [[MIXED[:6], LOW[:6]], [LOW[:6], MIXED[:6]]] * 3
    assert said([[LOW[:6], HIGH[:6]], *level])[:2] == [
        "No optimizer is shown to be better than another across these 7 problems.",
        "That does not show them to be equal: more problems or runs may tell them apart.",
    ]
