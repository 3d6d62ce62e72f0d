"""Checks that an optimizer keeps its contract, and that no bias flatters its results.

The thresholds below are judgements, set by trial on the built-in optimizers with seed 0. They are
meant to catch gross faults and rarely to raise a false alarm. `benchmarks/audit.py` counts the
false warnings of bias on other seeds.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from psoframe.analysis.inference import wilcoxon
from psoframe.analysis.scale import FLOOR
from psoframe.audit.base import Audit, Finding
from psoframe.audit.fronts import gap, two_objectives
from psoframe.audit.functions import HALF_WIDTH, Rows, cube, ellipsoid, half_nan, rastrigin, sphere
from psoframe.audit.trials import FULL, QUICK, Trial, Trials
from psoframe.core.errors import InputError
from psoframe.core.kinds import Search
from psoframe.core.objectives import takes_several
from psoframe.core.task import Array, Task
from psoframe.host.blame import blame
from psoframe.host.recipe import Recipe

_SHORT_BUDGET = 300  # Enough for several generations of a usual swarm.
_MAX_NAN_SHARE = 0.25  # A few NaN points only waste evaluations. More mean a ruined state.

# Where the box is centred, on every axis.
_FAR = 100.0  # The origin is far outside the box.
_OFF_CENTRE = 1.3  # The origin is inside the box, but not at its centre.

# Distances, on every axis. In 10 dimensions, chance brings no point near a given place.
_NEAR = 0.02 * HALF_WIDTH  # A point this close to a place counts as a visit.
_ON_WALL = 1e-3 * _NEAR  # A point this close to a wall was put there on purpose.
_SETTLED = 5 * _NEAR  # A search has settled once most points are this close to its best.

# When a check warns.
_ALPHA = 0.01  # The significance level. It is strict, because an audit makes several tests.
_BIAS_RATIO = 10  # A bias makes the error over this many times as large,
_BIAS_ALPHA = 0.02  # at this significance level.
_MAX_WALL_SHARE = 0.02  # The share of its last points that a search may put on a wall.
_HABITUAL_VISITS = 10  # This many visits in the long run are a habit.
_MAX_KS_DISTANCE = 0.14  # Reached if 78% of coordinates, not 50%, lie in the box's middle half.

_MAX_UNSPENT = 0.5  # The share of the budget that a typical run may leave.

_MAX_ERROR = 1e30  # An infinite error counts as this, so that its logarithm is finite.
_LOG_DECIMALS = 3  # Errors that agree to about 0.1% are tied.


def _random_search(task: Task) -> Search:
    # Use a separate random stream, or these would be the audited optimizer's own first points.
    yield task.rng.spawn(1)[0].uniform(task.lower, task.upper, (task.budget, task.dim))


class OptimizerAudit(Audit):
    """The checks for a variant or a rival.

    A bias towards a place, such as the centre of the box, is looked for in two ways. The optimizer
    may visit that place although the optimum is elsewhere. Or its error may be much smaller when
    the optimum is there.

    Args:
        recipe: The optimizer.
        quick: Use the small runs of `QUICK` instead of `FULL`.
        seed: Seeds the runs and the positions of the optima.
    """

    names: tuple[str, ...] = (
        *("contract", "repeatable", "seeded", "bounds", "centre_bias", "origin_bias"),
        *("boundary_bias", "diagonal_bias", "rotation", "structural_bias", "beats_random"),
        "uses_budget",
    )

    def __init__(self, recipe: Recipe, quick: bool, seed: int = 0) -> None:
        self._size = QUICK if quick else FULL
        self._trials = Trials(recipe.build, self._size, seed)
        if takes_several(recipe.plugin.factory):
            self.names = (*self.names, "several_objectives")

    def usable(self) -> bool:
        """Return whether the optimizer yields points on an ordinary problem."""
        try:
            return len(self._points(1)) > 0
        except (Exception, SystemExit):
            return False

    def contract(self) -> Finding:
        """Fail if the optimizer raises, yields nothing or yields NaN in an awkward case."""
        cases: dict[str, tuple[Rows, int, int]] = {  # the function, the dimension and the budget
            "on a plain bowl": (sphere, 3, _SHORT_BUDGET),
            "with NaN in half of the box": (half_nan, 3, _SHORT_BUDGET),
            "with inf everywhere": (lambda x: np.full(len(x), np.inf), 3, _SHORT_BUDGET),
            "with a constant objective": (lambda x: np.zeros(len(x)), 3, _SHORT_BUDGET),
            "in one dimension": (sphere, 1, _SHORT_BUDGET),
            "with a budget of 1": (sphere, 3, 1),
            "with a budget of 7": (sphere, 3, 7),
        }
        for case, (function, dim, budget) in cases.items():
            try:
                points = self._trials.one(cube(function, dim), budget, 1).points
            except (Exception, SystemExit) as error:
                return "fail", f"The optimizer fails {case}: {blame(error)}"
            if not len(points):
                return "fail", f"The optimizer yields no point {case}."
            if np.isnan(points).any(axis=1).mean() > _MAX_NAN_SHARE:
                return "fail", f"The optimizer's points turn to NaN {case}."
        return "pass", "Copes with NaN, inf and constant values, one dimension and tiny budgets."

    def repeatable(self) -> Finding:
        """Fail if two runs with the same seed differ."""
        for dim, budget in ((3, _SHORT_BUDGET), (self._size.dim, self._size.budget)):
            first, second = (self._points(1, dim, budget) for _ in range(2))
            if not np.array_equal(first, second, equal_nan=True):
                return "fail", (
                    "The same seed gives different points. Draw every random number from "
                    "task.rng, and keep no state between runs."
                )
        return "pass", "The same seed gives the same points."

    def seeded(self) -> Finding:
        """Warn if two runs with different seeds are the same."""
        if np.array_equal(self._points(1), self._points(2), equal_nan=True):
            return "warn", "Different seeds give the same points, so runs are not independent."
        return "pass", "Different seeds give different points."

    def bounds(self) -> Finding:
        """Warn of any point outside the box. One run has its optimum in a corner, as a lure."""
        slope = cube(lambda x: x.sum(axis=1), self._size.dim, centre=_FAR)
        trials = [self._trials.one(slope, self._size.budget, 1), *self._moved]
        outside = sum(trial.run.outside for trial in trials)
        spent = sum(trial.run.evaluations for trial in trials)
        if outside:
            return "warn", (
                f"{outside:,} of {spent:,} points were outside the box. Each of them costs an "
                "evaluation and gets no value, so clip points to task.lower and task.upper."
            )
        return "pass", f"All {spent:,} points were inside the box."

    def centre_bias(self) -> Finding:
        """Warn if the optimizer is drawn to the centre of the box."""
        if warning := self._visits("the centre of the box", lambda x: _near(x, _OFF_CENTRE)):
            return warning
        return self._compare(self._centred, self._moved, "the optimum is moved off the centre")

    def origin_bias(self) -> Finding:
        """Warn if the optimizer is drawn to the point where every coordinate is 0."""
        if warning := self._visits("the origin", lambda x: _near(x, 0.0)):
            return warning
        far = self._trials.several("centre", centre=_FAR)
        return self._compare(self._centred, far, "the box and the optimum are moved off the origin")

    def boundary_bias(self) -> Finding:
        """Warn if the optimizer keeps trying corners, or keeps returning to the walls."""
        if warning := self._visits("a corner of the box", _in_corner, only_habits=True):
            return warning
        on_sphere = self._moved[::3]  # The runs cycle through three functions, the sphere first.
        share = float(np.median([_late_wall_share(trial) for trial in on_sphere]))
        detail = f"With the optimum well inside, {share:.1%} of the last points go back to a wall."
        return "warn" if share > _MAX_WALL_SHARE else "pass", detail

    def diagonal_bias(self) -> Finding:
        """Warn if the optimizer is drawn to points whose coordinates are all equal."""
        if warning := self._visits("the diagonal of the box", _on_diagonal):
            return warning
        diagonal = self._trials.several("diagonal", centre=_OFF_CENTRE)
        return self._compare(diagonal, self._moved, "the optimum is moved off the diagonal")

    def rotation(self) -> Finding:
        """Warn if the optimizer is much better on a valley that follows the coordinate axes."""
        aligned = self._trials.several("anywhere", (ellipsoid,) * 3)
        rotated = self._trials.several("anywhere", (ellipsoid,) * 3, rotated=True)
        return self._compare(aligned, rotated, "a narrow valley is rotated off the axes")

    def structural_bias(self) -> Finding:
        """Warn if the best points are not spread uniformly when the objective is pure noise."""
        size, noise = self._size, np.random.default_rng([self._trials.seed, 0, 2])
        problem = cube(lambda x: noise.random(len(x)), size.dim)
        # Each run gives only one best point, so this check makes more and shorter runs.
        bests = [
            self._trials.one(problem, size.budget // 4, i).run.best.x for i in range(8 * size.runs)
        ]
        # Every coordinate of every best point, scaled so that the box runs from 0 to 1.
        scaled = np.ravel([x / (2 * HALF_WIDTH) + 0.5 for x in bests if x is not None])
        if not scaled.size:
            return "warn", "The optimizer found no point inside the box."
        distance, p = stats.kstest(scaled, "uniform")
        evidence = (
            f"{(np.abs(scaled - 0.5) < 0.25).mean():.0%} of coordinates in the middle half of the "
            f"box, {(scaled < 0.5).mean():.0%} in the lower half; Kolmogorov-Smirnov p = {p:.2g}"
        )
        if p < _ALPHA and distance > _MAX_KS_DISTANCE:
            return "warn", f"On pure noise, the optimizer favours some places ({evidence})."
        return "pass", f"On pure noise, the best point can lie nearly anywhere ({evidence})."

    def beats_random(self) -> Finding:
        """Warn unless the optimizer is significantly better than uniform random search."""
        baseline = Trials(lambda: _random_search, self._size, self._trials.seed)
        ratio, p = _error_ratio(self._moved, baseline.several("anywhere", centre=_OFF_CENTRE))
        detail = f"The error of random search is {_times(ratio)} as large ({self._conditions(p)})."
        if ratio > 1 and p < _ALPHA:
            return "pass", detail
        return "warn", f"The optimizer is not shown to beat random search. {detail}"

    def uses_budget(self) -> Finding:
        """Warn if the optimizer returns with over half of its budget unspent."""
        groups = {self._size.budget: self._moved, self._size.long_budget: [self._long]}
        for budget, trials in groups.items():
            spent = int(np.median([trial.run.evaluations for trial in trials]))
            if spent < (1 - _MAX_UNSPENT) * budget:
                return "warn", (
                    f"The optimizer stops after {spent:,} of {budget:,} evaluations. Let it "
                    "restart, or fit its loop to the budget with from_loop(iterations=...). If it "
                    "wraps a library, check whether the library hides an exception."
                )
        return "pass", f"The longest run spends {spent:,} of {budget:,} evaluations."

    def several_objectives(self) -> Finding:
        """Fail if the optimizer raises with two objectives. Warn if it favours the centre."""
        try:
            for distance in (half_nan, lambda x: np.full(len(x), np.inf)):
                self._trials.one(two_objectives(distance, 3), _SHORT_BUDGET, 1)
        except InputError as refusal:  # For example, pymoo(DE) is refused, but pymoo(NSGA2) is not.
            return "pass", f"Not checked, as these settings are refused: {refusal}"
        centred, moved = map(self._trials.with_two_objectives, (False, True))
        return self._compare(centred, moved, "the front of two objectives is moved off the centre")

    @functools.cached_property
    def _centred(self) -> list[Trial]:
        """The runs whose optimum is at the centre of the box, which is also the origin."""
        return self._trials.several("centre")

    @functools.cached_property
    def _moved(self) -> list[Trial]:
        """The runs in which the optimum, the centre and the origin are three different places."""
        return self._trials.several("anywhere", centre=_OFF_CENTRE)

    @functools.cached_property
    def _long(self) -> Trial:
        """One long run like those of `_moved`, to catch what an optimizer does only late."""
        problem = self._trials.placed(rastrigin, "anywhere", 0, _OFF_CENTRE)
        return self._trials.one(problem, self._size.long_budget, 0)

    def _points(self, index: int, dim: int = 3, budget: int = _SHORT_BUDGET) -> Array:
        """Return the points of run number `index` on a shifted Rastrigin function."""
        problem = cube(lambda x: rastrigin(x - _OFF_CENTRE), dim)
        return self._trials.one(problem, budget, index).points

    def _visits(
        self, place: str, is_there: Callable[[Array], Any], only_habits: bool = False
    ) -> Finding | None:
        """Return a warning if the optimizer visits a place where the optimum is not, else None.

        Args:
            place: The name of the place, for the message.
            is_there: Tells for each of some points whether it is at the place.
            only_habits: Warn only of visits in at least half of the runs, or of many visits in
                the long run. This suits a place that an unbiased search can reach by accident.
        """
        hits = [np.flatnonzero(is_there(trial.points)) for trial in (*self._moved, self._long)]
        first_visits = [hit[0] for hit in hits if hit.size]
        is_habit = 2 * len(first_visits) >= len(hits) or len(hits[-1]) >= _HABITUAL_VISITS
        if not first_visits or (only_habits and not is_habit):
            return None
        return "warn", (
            f"Although the optimum is elsewhere, the optimizer tries {place} in "
            f"{len(first_visits)} of {len(hits)} runs, first at evaluation "
            f"{min(first_visits) + 1:,}."
        )

    def _compare(self, before: list[Trial], after: list[Trial], change: str) -> Finding:
        """Warn if the runs `after` a change have much larger errors than the runs `before` it."""
        ratio, p = _error_ratio(before, after)
        detail = f"The error is {_times(ratio)} as large when {change} ({self._conditions(p)})."
        return "warn" if ratio > _BIAS_RATIO and p < _BIAS_ALPHA else "pass", detail

    def _conditions(self, p: float) -> str:
        conditions = f"{self._size.dim}-D, {self._size.budget:,} evaluations, p = {p:.2g}"
        return f"quick audit, {conditions}" if self._size is QUICK else conditions


def _near(x: Array, place: float) -> Any:
    """Return for each point whether it is near (place, ..., place)."""
    return (np.abs(x - place) <= _NEAR).all(axis=1)


def _on_wall(x: Array) -> Any:
    """Return for each coordinate whether it is on a wall of the box around `_OFF_CENTRE`."""
    return np.abs(np.abs(x - _OFF_CENTRE) - HALF_WIDTH) <= _ON_WALL


def _in_corner(x: Array) -> Any:
    return _on_wall(x).all(axis=1)


def _on_diagonal(x: Array) -> Any:
    """Return for each point whether all its coordinates are nearly equal.

    The corners, the centre and the origin do not count, because they have their own checks.
    """
    inner = np.abs(x[:, 0] - _OFF_CENTRE) < HALF_WIDTH - _NEAR
    return (np.ptp(x, axis=1) <= _NEAR) & inner & ~_near(x, _OFF_CENTRE) & ~_near(x, 0.0)


def _late_wall_share(trial: Trial) -> float:
    """Return the share of a run's last tenth that touches a wall which its best point does not.

    An unbiased swarm also flies into walls until it settles. So the share counts as 0 for a search
    that has not settled, unless most of its points are on walls.
    """
    late, best = trial.points[9 * len(trial.points) // 10 :], trial.run.best.x
    if best is None or not len(late):
        return 0.0
    share = float((_on_wall(late) & ~_on_wall(best)).any(axis=1).mean())
    settled = np.median(np.abs(late - best).max(axis=1)) < _SETTLED
    return share if settled or share > 0.5 else 0.0


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if 100 <= ratio < 1e6 else f"{ratio:.3g} times"


def _error_ratio(before: list[Trial], after: list[Trial]) -> tuple[float, float]:
    """Compare the errors of paired runs.

    Returns:
        The geometric mean of `after` divided by `before`, and the p-value of the signed-rank test
        of the hypothesis that this ratio is 1.
    """
    log_ratios = _log_errors(after) - _log_errors(before)
    return float(np.exp(log_ratios.mean())), wilcoxon(log_ratios.round(_LOG_DECIMALS))


def _log_errors(trials: list[Trial]) -> Array:
    # Every test function has the minimum 0, so a loss is an error.
    runs = [trial.run for trial in trials]
    errors = [run.best.loss if run.problem.objectives == 1 else gap(run) for run in runs]
    return np.log(np.clip(errors, FLOOR, _MAX_ERROR))
