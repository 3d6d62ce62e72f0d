"""What the stages of `auto` know about the whole search so far."""

from psoframe import Task
from psoframe_variants.parts.series import INFEASIBLE, Array, Series

# The time of an SLSQP iteration grows with the cube of the number of continuous variables.
_MAX_SQP_VARIABLES = 200
# The host's score for a violation of inf or NaN. Finite violations score less.
_INFINITE_VIOLATION = 2 * INFEASIBLE


class Progress(Series):
    """The best point and the evaluations spent, and whether the constraints can guide SLSQP."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self._task = task
        self._met_infeasible = False
        self._violation_scores: set[float] = set()

    def record(self, points: Array, values: Array) -> None:
        """Count an evaluated batch, and note how far from feasible its points are."""
        super().record(points, values)
        if self._task.last is not None and len(self._violation_scores) < 2:
            infeasible = values[values >= INFEASIBLE]
            self._met_infeasible |= bool(infeasible.size)
            self._violation_scores.update(infeasible[infeasible < _INFINITE_VIOLATION].tolist())

    @property
    def allows_sqp(self) -> bool:
        """Whether there are constraints, and continuous variables for SLSQP to move."""
        task = self._task
        return task.last is not None and 0 < (task.steps == 0).sum() <= _MAX_SQP_VARIABLES

    @property
    def suits_sqp(self) -> bool:
        """Whether SLSQP is allowed, and can follow the constraints as far as they are known.

        A constraint may only say that the model has failed, as inf, NaN or a constant flag. It has
        no slope, so SLSQP cannot see it. Once the search has met an infeasible point, SLSQP is
        therefore used only if two such points have had different, finite violations.
        """
        return self.allows_sqp and (not self._met_infeasible or len(self._violation_scores) >= 2)
