"""The verdict, word for word."""

import dataclasses
import shlex
from pathlib import Path

import made_up
import numpy as np
import pytest
from commands import cli

import psoframe
from psoframe.analysis.comparison import Comparison
from psoframe.report import figures, pair_tables
from psoframe.report.verdict import verdict
from psoframe.store.database import read_store

LOW, MIXED, HIGH = np.arange(1, 11), np.arange(1.5, 11), np.arange(21, 31)


def said(errors, problems=None, **keys):
    return verdict(Comparison(made_up.stored(errors, problems=problems), **keys))


def test_a_winner_that_generalizes():
    assert said([[HIGH, LOW, HIGH + 20]] * 7) == [
        "B is the best on these 7 problems.",
        "On average, it is significantly better than every other optimizer.",
        "A run of B beats a run of A 100% of the time (95% interval: 95% to 100%). "
        "Runs are compared by final error, and a tie counts as half.",
        "The differences should hold on other problems like these: the test across problems "
        "agrees.",
    ]


def test_a_winner_on_average_is_shown_with_the_problems_that_it_loses():
    won, lost = [LOW, HIGH, HIGH], [HIGH, LOW, HIGH + 20]
    problems = ["f", "f", "g", "g", *"hijklm"]
    headline, _, _, losses, scope = said([lost, lost, won, lost] + [won] * 6, problems)
    assert headline == "A is the best on these 8 problems overall, but not on each."
    assert losses == "A loses to B on f and g (4-D)."
    assert scope.startswith("The result of A against B may not hold on other problems")


def test_a_winner_that_owes_its_lead_to_the_place_of_the_optimum():
    stored = made_up.stored([[LOW, HIGH], [MIXED, LOW]])
    stored.design.blocks[1] = dataclasses.replace(stored.design.blocks[1], unshifted="p0", dim=1)
    sentences = verdict(Comparison(stored))
    assert "With the optimum moved, A falls to place 2 of 2 by mean rank." in sentences


def test_a_leader_that_is_level_with_another():
    assert said([[MIXED, HIGH, LOW]])[:3] == [
        "There is no clear winner on this problem.",
        "C is significantly better than B.",
        "It is undecided whether C differs from A.",
    ]


def test_equivalent_leaders():
    assert said([[LOW, HIGH, LOW]] * 30, margin=0.1)[:3] == [
        "A is equivalent to C on these 30 problems.",
        "A is significantly better than B.",
        "Equivalent means that each wins 40% to 60% of the time, with a tie as half.",
    ]


def test_each_side_of_a_baseline():
    claims = said(
        [[LOW + 5, HIGH, LOW / 100, MIXED + 5, LOW / 10]] * 2, baseline="A", metric="aocc"
    )
    assert claims[0] == "C and E are better than the baseline, A, on these 2 problems."
    assert claims[1:3] == ["Significantly worse: B.", "Undecided: D."]
    assert claims[3].startswith("A run of C beats a run of A 100%") and "by AOCC" in claims[3]
    assert "needs at least 8 problems" in claims[4]
    assert said([[LOW, HIGH]], baseline="A")[0] == "A is the best on this problem."
    assert said([[LOW, HIGH, LOW]], baseline="A")[0].startswith(
        "No optimizer is shown to be better than the baseline"
    )


def test_friedmans_test_does_not_contradict_a_winner_whose_medians_are_no_better():
    level, ahead = [1, 2, 5, 8, 9] * 8, [0.1, 0.2, 5, 6, 7] * 8
    comparison = Comparison(made_up.stored([[ahead, level, level]] * 8))
    assert (comparison.friedman_p, comparison.winner) == (1, 0)
    assert "can miss a difference that the verdict" in pair_tables.friedman(comparison)


def test_the_command_that_the_verdict_gives_makes_the_runs_that_it_asks_for(here, monkeypatch):
    keys = {"dims": 2, "budget": 5, "runs": 2, "jobs": 1, "report": False}
    psoframe.compare({"my pso": "pso", "B": "cso"}, "sphere", out="out", **keys)
    monkeypatch.chdir("out")
    comparison = Comparison(read_store(Path()), baseline="my pso", margin=0.4)
    command = shlex.split(verdict(comparison)[-1].partition(": psoframe ")[2])
    assert "4 reused" in cli(*command, "--no-report", "--jobs", 1).stderr
    design = read_store(Path()).design
    assert (design.baseline, design.margin) == ("my pso", 0.4)
    assert design.runs == comparison.pairs[0].runs_needed


def test_the_runs_asked_for_are_enough_for_every_undecided_rival():
    comparison = Comparison(made_up.stored([[LOW, MIXED, LOW + 2.5]]), baseline="A")
    fewer, more = sorted(pair.runs_needed for pair in comparison.pairs)
    assert fewer < more and f"--runs {more} " in verdict(comparison)[-1]


@pytest.mark.parametrize("baseline, rival, a12", [(None, "A", 0.02), ("A", "B", 0.98)])
def test_the_picture_shows_each_rival_against_the_leader_or_the_baseline(baseline, rival, a12):
    stored = made_up.stored([[[9.5, 9.6, *range(13, 21)], LOW]] * 2)
    comparison = Comparison(stored, baseline=baseline, margin=0.1)
    [axes] = figures.effects(comparison).axes
    pair = comparison.pair(comparison.labels.index(rival), comparison.reference)
    _, interval, dot = (list(line.get_xdata()) for line in axes.lines)
    assert (dot, interval) == (pytest.approx([a12]), [pair.a12_low, pair.a12_high])
    assert [text.get_text() for text in axes.texts[::2]] == [rival, pair.outcome]
    assert (axes.patches[0].get_x(), axes.patches[0].get_width()) == pytest.approx((0.4, 0.2))
