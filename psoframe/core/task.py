"""`Task`: everything that a variant may know about its problem."""

from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Installing another package can downgrade NumPy, and pip then only prints a note. Every use of
# psoframe that needs NumPy imports this module.
if int(np.__version__.partition(".")[0]) < 2:
    raise ImportError(
        f"psoframe needs NumPy 2.0 or later, but {np.__version__} is installed. Another package "
        'may have downgraded it. Upgrade it with: pip install "numpy>=2"',
        name="numpy",
    )

Array = NDArray[np.float64]
Mask = NDArray[np.bool]


@dataclass(frozen=True, eq=False)
class Valued:
    """The objective and the constraints at a batch of points. Failed evaluations are `inf`.

    Attributes:
        objective: The loss at each point, even at an infeasible one. Lower is better. With several
            objectives, it has a row for each point.
        inequalities: A row for each point. A point is feasible if all its values are at most 0.
        equalities: A row for each point. Each value must be within `tolerance` of 0.
    """

    objective: Array
    inequalities: Array
    equalities: Array
    tolerance: float


@dataclass(frozen=True, eq=False, init=False)
class Task:
    """What a variant is told about its problem: the box, the budget and a random generator.

    A task never contains the objective or its optimum. psoframe makes the task and passes it to the
    variant. Make one yourself only to test a variant. For an inner search, such as a local search
    in a smaller box, use `dataclasses.replace(task, ...)`: the copy shares `last`, and counts its
    own `spent` from 0.

    Attributes:
        lower, upper: The bounds, with one value for each variable.
        budget: The number of evaluations to plan for. Inside Optuna or Nevergrad, the variant may
            be asked for more points than this.
        rng: A NumPy `Generator`. It is the only source of randomness that a variant may use.
        steps: Each variable's grid: 0 for a continuous variable, 1 for an integer. A variant may
            ignore the grid, because psoframe rounds each point before evaluating it.
        starts: The points that the user suggests starting from, one per row, best first. There
            are often none.
        categorical: True for each variable whose values have no order. Such a variable has step
            1, and its bounds lie half a step beyond its first and last values.
        log: True for each variable that is the natural logarithm of the user's variable. Such a
            variable has step 0.
        log_steps: For each log variable, the step of the user's variable, such as 1 for an integer
            on a log scale. It is 0 for all other variables.
        objectives: The number of objectives. It is 1 unless the variant has `multi_objective`.

    Examples:
        >>> import numpy as np
        >>> import psoframe
        >>> task = psoframe.Task([-5, 0], [5, 1], budget=100, rng=np.random.default_rng(1))
        >>> task.dim, task.spent, task.last
        (2, 0, None)
        >>> task.rng.uniform(task.lower, task.upper, (10, task.dim)).shape  # a batch to yield
        (10, 2)
    """

    __module__ = "psoframe"

    lower: Array
    upper: Array
    budget: int
    rng: np.random.Generator
    steps: Array
    starts: Array
    categorical: Mask
    log: Mask
    log_steps: Array
    objectives: int
    # The run's count of evaluations and its last batch. This is a field so that a task made by
    # `dataclasses.replace` shares the same object.
    _progress: Any = field(repr=False)

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        budget: int,
        rng: np.random.Generator,
        steps: ArrayLike | None = None,
        starts: ArrayLike | None = None,
        *,
        categorical: ArrayLike | None = None,
        log: ArrayLike | None = None,
        log_steps: ArrayLike | None = None,
        objectives: int = 1,
        _progress: Any = None,
    ) -> None:
        dim, progress = np.size(lower), _progress or SimpleNamespace(count=0, last=None)

        def each(given: Any, dtype: type) -> Any:
            # An inner task with another number of variables does not inherit the outer kinds.
            return np.array(given, dtype) if np.shape(given) == (dim,) else np.zeros(dim, dtype)

        # The arrays are copied, so a variant that writes into them cannot change the problem.
        vars(self).update(
            lower=np.array(lower, dtype=float),
            upper=np.array(upper, dtype=float),
            budget=int(budget),
            rng=rng,
            steps=np.zeros(dim) if steps is None else np.array(steps, dtype=float),
            starts=np.array([] if starts is None else starts, dtype=float).reshape(-1, dim),
            categorical=each(categorical, bool),
            log=each(log, bool),
            log_steps=each(log_steps, float) * each(log, bool),
            objectives=objectives,
            _progress=progress,
            _count_at_start=progress.count,
        )

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def spent(self) -> int:
        """The number of evaluations since this task was made, including those of inner searches."""
        return self._progress.count - vars(self)["_count_at_start"]

    @property
    def last(self) -> Valued | None:
        """The objective and each constraint at the batch that was just evaluated.

        It has `objective` of shape (n,), `inequalities` (n, m), `equalities` (n, k) and
        `tolerance`. It is None if the problem has no constraints, or if Optuna or Nevergrad
        does not pass them on. It is also None for an inner search that has combined several
        objectives into one.
        """
        last = self._progress.last
        return None if last and self.objectives == 1 and last.objective.ndim == 2 else last

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of earlier releases lack some attributes, or have them under other names.
        renamed = {"_news": "_progress", "_began": "_count_at_start"}
        vars(self).update(vars(Task(state["lower"], state["upper"], 1, state["rng"])))
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})


def value_shape(task: Task, count: int) -> tuple[int, ...]:
    """Return the shape of the values that a variant is sent for `count` points."""
    return (count,) if task.objectives == 1 else (count, task.objectives)


def inform(task: Task, count: int, last: Valued | None) -> None:
    """Update `task.spent` and `task.last` after `count` more points have been evaluated."""
    task._progress.count += count
    task._progress.last = last


Context = Literal["seeded", "unseeded", "worker"]
"""Where a run takes place, which decides whether a loop gets its own global generators.

In a "seeded" run it does. An "unseeded" run need not repeat, and the user may have seeded the
global generators instead. A "worker" has seeded them for this run alone.
"""


def set_context(task: Task, context: Context) -> None:
    task._progress.context = context


def context_of(task: Task) -> Context:
    return getattr(task._progress, "context", "seeded")
