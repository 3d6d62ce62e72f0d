"""The Nevergrad optimizer that a `PSOOptimizer` creates.

Nevergrad's `dump` pickles this optimizer with everything that it holds. The class and attribute
names throughout this package are therefore a file format, and renaming one breaks saved dumps.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.optimization.base import Optimizer
from nevergrad.parametrization.utils import float_penalty

from psoframe.bridges.ask_tell import DEFAULT_BUDGET, AskTell, Score
from psoframe.bridges.nevergrad.proposals import Proposals, stacked
from psoframe.bridges.nevergrad.run import LoggedRun
from psoframe.bridges.nevergrad.space import ParameterSpace
from psoframe.bridges.overdue import overdue
from psoframe.bridges.proposal import PROPOSER
from psoframe.bridges.restarts import MAX_STARTS, plan_restart
from psoframe.core import limits
from psoframe.core.kinds import Variant
from psoframe.core.objectives import takes_several
from psoframe.core.pareto import best_first
from psoframe.core.search import scores, with_failed_rows
from psoframe.core.task import Array
from psoframe.host.resolve import DEFAULT_OPTIMIZER, get_variant

_CLIPPED = 5e20  # Nevergrad replaces NaN, inf and any larger loss with this value.
# Up to this budget, evaluations are assumed to be costly enough to repay the proposer's slower
# steps. See `_has_runs`.
_MAX_COSTLY_BUDGET = 1000


@dataclass
class _Asked:
    """A candidate that has been asked for, but whose loss has not been told yet.

    Attributes:
        serial: The candidate's place in the order of asking, from 0.
        point: The candidate in the variant's coordinates, or None if it lies outside the box.
        number: The number of the run's point, or None if no run waits for this candidate.
    """

    serial: int
    point: Array | None
    number: int | None


class VariantOptimizer(Optimizer):  # type: ignore[misc]
    """Hands out a variant's points as candidates, and sends their losses back to the variant.

    While the whole batch is being evaluated, `ask` returns a proposal instead of waiting.

    Only the first loss shows how many objectives there are. If there are several, a variant that
    can take them starts again. Any other variant is sent the one loss that Nevergrad makes of them.
    """

    _objectives = 1  # The number of objectives that the variant is given.

    def __init__(
        self,
        parametrization: Any,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        spec: str | Callable[..., Any],
    ) -> None:
        super().__init__(parametrization, budget, num_workers)
        horizon = DEFAULT_BUDGET if budget is None else budget
        self._horizon = limits.whole_number("budget", horizon, limits.BUDGET)
        self._spec = spec
        self._variant: Variant = get_variant(spec)
        # Without this, Nevergrad drops a candidate that breaks a cheap constraint and never tells
        # its loss, so the batch would wait for it.
        self._penalize_cheap_violations = True
        self._no_hypervolume = takes_several(self._variant)  # This saves Nevergrad a slow step.
        self._run: LoggedRun | None = None
        self._out: dict[str, _Asked] = {}  # The candidates that are asked but not told, by uid.
        self._issued = 0  # The serial number of the next candidate.
        self._suggested: dict[str, int] = {}  # The serials of untold suggestions before any run.
        self._elite: list[tuple[Score, Array]] = []  # The best scores and their points, best first.

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_variant"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Early dumps call `_out` by the name `_loans`.
        state = {"_out" if name == "_loans" else name: value for name, value in state.items()}
        self.__dict__.update(state, _variant=get_variant(state["_spec"]))

    # These properties are computed on first use, because the user may seed the parametrization
    # after creating the optimizer.
    @functools.cached_property
    def _stream(self) -> np.random.Generator:
        return np.random.default_rng(self._rng.randint(2**32, size=4, dtype=np.uint32))

    @functools.cached_property
    def _space(self) -> ParameterSpace:
        return ParameterSpace(self.parametrization)

    @functools.cached_property
    def _proposals(self) -> Proposals:
        proposals = Proposals(self.parametrization)
        for score, point in self._elite:  # An early dump has no other record of its results.
            proposals.tell(self._space.decode(point), score)
        return proposals

    @functools.cached_property
    def _has_runs(self) -> bool:
        """Whether the variant is run at all. If not, every candidate is a proposal.

        That is so if the spec is the proposer. It is also so for the default spec, if the budget is
        small and there are choices or integers.
        """
        if self._spec == DEFAULT_OPTIMIZER and self._horizon <= _MAX_COSTLY_BUDGET:
            return not self._proposals.space.steps.any()
        return self._spec != PROPOSER

    def suggest(self, *args: Any, **kwargs: Any) -> None:
        """Make the next `ask` return this point. Before the first run, it is a starting point."""
        super().suggest(*args, **kwargs)
        if self._run is None:
            self._suggested[self._suggestions[-1].uid] = self._issued
            self._issued += 1

    def _internal_ask_candidate(self) -> Any:
        if self._has_runs and (found := self._next_point()) is not None:
            number, point = found
            candidate = self._space.decode(point)
            self._out[candidate.uid] = _Asked(self._issued, point, number)
        else:
            candidate = self._proposals.ask(self._stream)
            self._out[candidate.uid] = _Asked(self._issued, self._space.encode(candidate), None)
        self._issued += 1
        return candidate

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        has_several = self._no_hypervolume and candidate._losses is not None
        if has_several and self._objectives == 1 and candidate.losses.size > 1:
            self._objectives, self._run = candidate.losses.size, None
            for other in self._out.values():
                other.number = None
        score = _score(candidate, candidate.losses if has_several else loss)
        self._proposals.tell(candidate, score)
        self._suggested.pop(candidate.uid, None)
        asked = self._out.pop(candidate.uid, None)
        worst = self._elite[-1][0] if len(self._elite) >= MAX_STARTS else math.inf
        if np.any(score < worst):
            point = self._space.encode(candidate) if asked is None else asked.point
            if point is not None:
                elite = [*self._elite, (score, point)]
                order = best_first(stacked([score for score, _ in elite]))
                self._elite = [elite[i] for i in order[:MAX_STARTS]]
        if asked is not None:
            if candidate.loss is None:
                # `ask` itself rejected the candidate for breaking a cheap constraint. That took no
                # time, so it must not count towards making other candidates overdue.
                self._issued -= 1
            self._tell_run(asked, score)

    def _next_point(self) -> tuple[int, Array] | None:
        """Return the number and coordinates of a free point of the run, or None.

        First give up on overdue candidates if the batch waits only for them, and begin a new run
        if the last one has ended.
        """
        search = self._search()
        if search is not None and search.waiting and self._free_point(search) is None:
            holders = [asked for asked in self._out.values() if asked.number is not None]
            lost = self._overdue()
            if all(asked.serial in lost for asked in holders):
                for asked in holders:
                    self._tell_run(asked, math.inf)
        if search is None or not search.waiting:
            self._begin_run(search)
            search = self._search()
        return None if search is None else self._free_point(search)

    def _search(self) -> AskTell | None:
        return None if self._run is None else self._run.search(self._variant)

    def _free_point(self, search: AskTell) -> tuple[int, Array] | None:
        """Return the number and coordinates of a waiting point that is not handed out, or None."""
        taken = {asked.number for asked in self._out.values()}
        return next((item for item in search.waiting.items() if item[0] not in taken), None)

    def _tell_run(self, asked: _Asked, score: Score) -> None:
        """Send the candidate's score to the run, if the run is waiting for it."""
        number, asked.number = asked.number, None
        if self._run is not None and number is not None and asked.point is not None:
            self._run.tell(self._variant, number, asked.point, score)

    def _overdue(self) -> set[int]:
        """Return the serial numbers of the untold candidates that count as lost."""
        serials = [*self._suggested.values(), *(asked.serial for asked in self._out.values())]
        return overdue(serials, self._issued)

    def _begin_run(self, ended: AskTell | None) -> None:
        """Begin a new run from the best points so far, if `plan_restart` allows one."""
        starts_pending = not self._overdue().issuperset(self._suggested.values())
        new = plan_restart(self._run is None, ended, self._horizon, self.num_tell, starts_pending)
        if new is None:
            return
        best = self._elite[: new.starts]
        starts = [point for _, point in best]
        if self._run is None and self._space.initial is not None:
            starts.append(self._space.initial)
        for asked in self._out.values():
            asked.number = None
        seed = self._stream.integers(2**32, size=4).tolist()
        known = [score for score, _ in best]
        self._run = LoggedRun(self._space, seed, new.budget, starts, known, self._objectives)


def _score(candidate: Any, loss: Score) -> Score:
    """Return the score to send to the variant.

    A candidate that breaks a cheap constraint is scored by the size of its violation, which leads
    the search back to the feasible region.
    """
    violation = sum(
        float_penalty(check(node.value))
        for _, node in p.helpers.flatten(candidate)
        for check in node._constraint_checkers
    )
    if violation > 0:
        return float(scores(np.zeros(()), np.asarray(violation)))
    if isinstance(loss, np.ndarray):
        return with_failed_rows(loss)
    return loss if loss < _CLIPPED else math.inf
