"""One optimizer's race: ranks its candidates in each step, and drops those that fall behind.

As in irace (López-Ibáñez and others, 2016), only the order of the results on one instance counts,
so the problems' scales do not matter. Unlike irace, this race never starts again. A candidate that
is dropped makes room for a new one at once, and the others keep their results.

Candidates therefore meet different opponents. To compare them, the ranks are fitted by

    rank of candidate c in step s = score of c + offset of s + noise

and a candidate is dropped once its score is clearly worse than the leader's.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from psoframe.core.task import Array
from psoframe.host.spec import Spec

# These constants are judgements, made on BBOB in 5 dimensions.
_PLACES_PER_ROOT_EFFORT = 0.6  # A race with 300 runs has 10 candidates at a time.
_FEWEST_PLACES = 4
_FIRST_TEST = 3  # No candidate is dropped for its score before it has this many runs.
_DROP_AT = 1.0  # standard errors behind the leader
_FINAL_SHARE = 0.25  # This last share of the effort goes to the candidates that are left.
_FINAL_DROP_AT = 1.5  # With no replacement for a dropped candidate, more evidence is needed.
# A candidate's score is shrunk towards the mean as if it had this many more, average, runs. A
# newcomer then cannot lead by luck alone.
_PRIOR_RUNS = 2
_FITTING_ROUNDS = 30
_BROUGHT_BACK = 2  # of the candidates that were dropped for a leader which later failed

Propose = Callable[[dict[str, float]], Iterator[Spec]]
"""Takes the candidates' scores by their text, and yields new specs that are worth trying."""


@dataclass(eq=False)
class Candidate:
    """One spec in a race.

    Attributes:
        ranks: Its rank in each step that it ran in, scaled to lie between 0 and 1.
        score: Its fitted score. Lower is better.
        failure: Why it lost at once, if one of its runs failed or its settings were refused.
        beaten_by: The leader at the time when it was dropped for its score.
    """

    spec: Spec
    ranks: dict[int, float] = field(default_factory=dict)
    score: float = 0.0
    failure: str | None = None
    beaten_by: "Candidate | None" = None


_score = operator.attrgetter("score")


class Race:
    """Spends at most `effort` runs to choose between `defaults` and the specs that are proposed.

    Call `entrants`, run each of them once, and give the results to `record`. Repeat that until
    there are no entrants.

    Attributes:
        candidates: Every candidate so far. The first one has the default settings.
        spent: The number of runs so far.
        void_steps: For each step that was ignored because all its runs failed, the first cause.
    """

    def __init__(self, defaults: Spec, propose: Propose, effort: int) -> None:
        self.candidates, self.spent = [Candidate(defaults)], 0
        self.void_steps: list[str] = []
        self._propose, self._effort = propose, effort
        self._racing, self._steps = list(self.candidates), 0
        self._places = max(round(_PLACES_PER_ROOT_EFFORT * math.sqrt(effort)), _FEWEST_PLACES)

    @property
    def winner(self) -> Candidate | None:
        """The best candidate that has not failed, or None if all have failed."""
        return min((c for c in self._racing if c.ranks), key=_score, default=None)

    def entrants(self) -> list[Candidate]:
        """Return the candidates to run in the next step. The race is over if there are none."""
        left = self._effort - self.spent
        # In the final, new candidates enter only so that the leader is not left without opponents.
        places = 2 if self._is_final else self._places
        places = min(places, left // _FIRST_TEST)
        if places >= 2 and (wanted := places - len(self._racing)) > 0:
            worst = 1 + max(c.score for c in self.candidates)
            scores = {repr(c.spec): worst if c.failure else c.score for c in self.candidates}
            new = [Candidate(spec) for spec in itertools.islice(self._propose(scores), wanted)]
            self.candidates += new
            self._racing += new
        if len(self._racing) > left >= 2:
            self._racing = sorted(self._racing, key=_score)[:left]
        return list(self._racing) if 2 <= len(self._racing) <= left else []

    def record(self, results: Array, failures: list[str | None]) -> None:
        """Take the results of the entrants, and drop those that have failed or fallen behind.

        Args:
            results: A number for each entrant, where lower is better. Only their order counts.
            failures: For each entrant, the cause of its failure, or None.
        """
        entrants, self._steps = self._racing, self._steps + 1
        self.spent += len(entrants)
        # If all fail, the fault may be the problem's. Those that have run before then stay.
        excused = all(failures)
        for candidate, failure in zip(entrants, failures, strict=True):
            candidate.failure = None if excused and candidate.ranks else failure
        self._racing = [c for c in entrants if c.failure is None]
        if excused:
            if self._racing:
                self.void_steps.append(str(failures[0]))
            return
        for failed in (c for c in entrants if c.failure):
            self._withdraw(failed)
        ranks = stats.rankdata(results[[failure is None for failure in failures]])
        for candidate, rank in zip([c for c in entrants if not c.failure], ranks, strict=True):
            candidate.ranks[self._steps] = (rank - 0.5) / len(ranks)
        self._drop_the_worse(self._fit())

    def _withdraw(self, failed: Candidate) -> None:
        """Forget a failed candidate's results, and bring back the best of those that it beat."""
        failed.ranks.clear()
        beaten = sorted((c for c in self.candidates if c.beaten_by is failed), key=_score)
        for candidate in beaten[:_BROUGHT_BACK]:
            candidate.beaten_by = None
            self._racing.append(candidate)

    @property
    def _is_final(self) -> bool:
        return self.spent >= (1 - _FINAL_SHARE) * self._effort

    def _fit(self) -> float:
        """Fit each candidate's score by least squares, and return the SD of the noise."""
        rows = [(i, *item) for i, c in enumerate(self.candidates) for item in c.ranks.items()]
        candidate, step, rank = map(np.array, zip(*rows, strict=True))
        runs = np.bincount(candidate, minlength=len(self.candidates))
        entrants, scores = np.bincount(step).clip(min=1), np.zeros(len(runs))
        for _ in range(_FITTING_ROUNDS):
            offsets = np.bincount(step, rank - scores[candidate]) / entrants
            scores = np.bincount(candidate, rank - offsets[step], len(runs)) / (runs + _PRIOR_RUNS)
        for one, score in zip(self.candidates, scores.tolist(), strict=True):
            one.score = round(score, 12)  # Candidates that always tie must have equal scores.
        residuals = rank - scores[candidate] - offsets[step]
        return math.sqrt((residuals**2).sum() / max(len(rank) - len(set(step)), 1))

    def _drop_the_worse(self, noise: float) -> None:
        leader = min(self._racing, key=_score)
        limit = _FINAL_DROP_AT if self._is_final else _DROP_AT

        def is_behind(candidate: Candidate) -> bool:
            error = noise * math.sqrt(1 / len(candidate.ranks) + 1 / len(leader.ranks))
            enough_runs = min(len(candidate.ranks), len(leader.ranks)) >= _FIRST_TEST
            return enough_runs and candidate.score - leader.score > limit * error

        for candidate in filter(is_behind, self._racing):
            candidate.beaten_by = leader
        self._racing = [candidate for candidate in self._racing if candidate.beaten_by is None]
