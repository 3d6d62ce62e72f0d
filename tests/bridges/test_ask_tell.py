"""The parts that both bridges share: runs, overdue evaluations, proposals and categories."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, strategies as st

import psoframe
from psoframe.bridges.ask_tell import AskTell
from psoframe.bridges.categories import key_count, keys_for, pick
from psoframe.bridges.overdue import overdue
from psoframe.bridges.proposal import PROPOSER, propose
from psoframe.host.resolve import get_variant


def task(budget=100, starts=None):
    return psoframe.Task([0, 0], [1, 1], budget, np.random.default_rng(1), starts=starts)


def drive(search, f, count, choose=min):
    seen = {}
    while search.waiting and len(seen) < count:
        number = choose(list(search.waiting))
        seen[number] = search.waiting[number].tolist()
        search.tell(number, f(search.waiting[number]))
    return seen


@given(st.randoms())
def test_the_order_of_tells_does_not_matter(random):
    variant = get_variant("pso(size=5)")
    in_order = drive(AskTell(variant, task()), np.sum, 30)
    assert drive(AskTell(variant, task()), np.sum, 30, random.choice) == in_order


def test_points_outside_the_box_and_known_starts_are_answered_unasked():
    sent = []

    def variant(task):
        sent.extend((yield [task.starts[0], [2, 0], [np.nan, 0], [0.1, 0.2], task.starts[0]]))

    search = AskTell(variant, task(starts=[[0.5, 0.5]]), known=[7.0])
    assert list(drive(search, lambda x: x[0], 9)) == [3, 4]
    assert sent == [7.0, np.inf, np.inf, 0.1, 0.5]


def test_a_variant_that_never_comes_inside_the_box_ends():
    def variant(task):
        while True:
            yield task.upper[None] + 1

    assert not AskTell(variant, task(budget=10**12)).waiting


def test_a_run_ends_past_its_budget_only_if_it_stalls(spy):
    assert 100 < len(drive(AskTell(spy, task()), lambda x: 1.0, 600)) < 120
    assert spy.closed == 1
    falling = iter(range(0, -600, -1))
    assert len(drive(AskTell(spy, task()), lambda x: next(falling), 600)) == 600


@pytest.mark.parametrize(
    ("pending", "issued", "lost"),
    [
        (range(1000), 1000, set()),
        ([3], 13, set()),
        ([3], 14, {3}),
        ([3, 4, 5, 6], 17, {3, 4, 5, 6}),
        ([3, *range(80, 87)], 87, set()),
        ([3, *range(84, 91)], 91, {3}),
    ],
)
def test_patience_grows_with_the_number_of_workers(pending, issued, lost):
    assert overdue(pending, issued) == lost


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scores", [[], [1] * 20, range(20), [-np.inf, np.nan, 1] * 4, [-1e308, 0, 1e-300, 1e308] * 4]
)
def test_proposals_differ_and_stay_inside_though_the_results_share_a_corner(scores):
    box = psoframe.Task([0.0, -1e12, 3.0], [1e-12, 1e12, 3.0], 1, rng := np.random.default_rng(1))
    known = np.tile(box.lower, (len(scores), 1)), np.array(scores, float)
    points = np.array([propose(get_variant(PROPOSER), box, rng, *known) for _ in range(40)])
    assert ((points >= box.lower) & (points <= box.upper)).all()
    assert len(np.unique(points, axis=0)) > 20


@pytest.mark.parametrize("options", [1, 2, 3, 7])
def test_keys_pick_the_option_that_they_were_made_for(options):
    for index in range(options):
        keys = keys_for(index, options)
        assert len(keys) == key_count(options)
        assert pick(np.array([9.0, *keys]), 1, options) == index


def test_keys_that_tie_at_a_wall_favour_no_option():
    picks = Counter(pick(np.array([x, 1, 1, 0, 1]), 1, 4) for x in np.linspace(0, 1, 900))
    assert picks.keys() == {0, 1, 3}
    assert min(picks.values()) > 250
