"""The race, on made-up candidates whose true order is known."""

import itertools

import numpy as np
import pytest

from psoframe.core.trace import TRACE
from psoframe.host.spec import Spec, parse
from psoframe.store.design import Block
from psoframe.store.record import Outcome
from psoframe.tuner.proposals import Proposals
from psoframe.tuner.race import Race
from psoframe.tuner.tune import rank_runs


def finish(race, result, failure=lambda spec, step: None):
    """Run a race to its end, and return the entrants of each step."""
    steps = []
    while entrants := race.entrants():
        specs = [candidate.spec for candidate in entrants]
        race.record(np.array(list(map(result, specs))), [failure(s, len(steps)) for s in specs])
        steps.append(specs)
    return steps


def listed(values, effort, default=0.0):
    """A race whose proposals are `values`, in that order."""
    specs = (Spec("o", (), {"x": value}) for value in values)
    return Race(Spec("o", (), {"x": default}), lambda scores: specs, effort)


def x(spec):
    return spec.kwargs["x"]


@pytest.mark.parametrize("effort", [20, 21, 47, 300])
def test_a_race_spends_its_effort_and_no_more(effort):
    rng = np.random.default_rng(effort)
    race = listed(rng.normal(size=1000), effort)
    steps = finish(race, lambda spec: x(spec) + rng.normal())
    assert effort - 5 <= race.spent == sum(map(len, steps)) <= effort


def test_poor_candidates_get_few_runs_and_the_best_wins():
    rng = np.random.default_rng(1)
    race = listed([5, 4, -3, *rng.uniform(0, 5, 200)], 300)
    steps = finish(race, lambda spec: x(spec) + rng.normal())
    runs = {value: sum(value in map(x, specs) for specs in steps) for value in (5, -3)}
    assert x(race.winner.spec) == -3
    assert runs == {5: 3, -3: len(steps)}


def test_a_late_candidate_that_meets_only_strong_opponents_can_win():
    race = listed([-i for i in range(1, 26)] + list(range(1, 500)), 300)
    finish(race, x)
    assert x(race.winner.spec) == -25


def test_the_defaults_win_if_nothing_is_better():
    for result in (x, lambda spec: 1.0):
        race = listed(itertools.count(1), 60)
        finish(race, result)
        assert race.winner is race.candidates[0]


def test_racing_beats_equal_tests_with_the_same_effort():
    raced, equal = [], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        quality = rng.normal(size=500)
        race = listed(quality, 300)
        finish(race, lambda spec, rng=rng: x(spec) + rng.normal())
        raced.append(x(race.winner.spec))
        equal.append(quality[(quality[:20] + rng.normal(size=(15, 20))).mean(axis=0).argmin()])
    assert np.mean(raced) < np.mean(equal) - 0.15


def test_one_crash_loses_the_race_but_not_if_everyone_crashes():
    def failure(spec, step):
        return "crash" if step == 2 or (x(spec), step) == (-9, 4) else None

    race = listed([-9, -5, *range(1, 100)], 60)
    finish(race, x, failure)
    assert x(race.winner.spec) == -5
    assert [x(c.spec) for c in race.candidates if c.failure] == [-9]
    assert race.void_steps == ["crash"]


def test_nobody_wins_if_every_run_fails():
    race = listed(itertools.count(1), 30)
    finish(race, x, lambda spec, step: "crash")
    assert race.winner is None and race.spent <= 30


def test_proposals_cover_a_small_space_once_and_then_end():
    template = parse("o(n=between(1, 3), part=among(a, b(k=among(1, 2))))")
    specs = sorted(map(repr, Proposals(template, 1).new({})))
    assert specs == [f"o(n={n}, part={p})" for n in (1, 2, 3) for p in ("a", "b(k=1)", "b(k=2)")]


def test_proposals_follow_the_scores_and_the_scale():
    proposals = Proposals(parse("o(x=between(1e-6, 1.0, log=True))"), 1)
    first = list(itertools.islice(proposals.new({}), 40))
    assert -4 < np.median(np.log10(list(map(x, first)))) < -2
    scores = {repr(spec): abs(np.log10(x(spec)) + 5) for spec in first}
    later = [x(spec) for spec in itertools.islice(proposals.new(scores), 10)]
    assert abs(np.median(np.log10(later)) + 5) < 0.7


def test_rounding_keeps_a_narrow_range():
    specs = itertools.islice(Proposals(parse("o(x=between(1000.01, 1000.02))"), 1).new({}), 20)
    values = set(map(x, specs))
    assert len(values) == 20 and min(values) >= 1000.01 and max(values) <= 1000.02


def run(*improvements, violation=0.0, sign=1, status="ok"):
    trace = np.array([(*pair, 0) for pair in improvements], TRACE)
    best = sign * improvements[-1][1] if improvements else 0.0
    return Outcome(run=1, instance=1, status=status, best=best, violation=violation, trace=trace)


@pytest.mark.parametrize("maximize", [False, True])
def test_runs_are_ordered_as_the_metric_asks(maximize):
    block = Block("p", "p", "p", 1, 100, [], maximize, True, True, False, {}, {}, [], "p", False)
    sign = -1 if maximize else 1
    early, late = run((1, 2e-30), sign=sign), run((1, 9.0), (99, 1e-30), sign=sign)
    runs = [early, late, run(violation=2.0), run(violation=1.0), run((1, -5.0), status="failed")]
    assert rank_runs(runs, block, "final").argsort().tolist() == [1, 0, 3, 2, 4]
    assert rank_runs(runs[:4], block, "aocc").argsort().tolist() == [0, 1, 3, 2]
