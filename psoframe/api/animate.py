"""`animate`: draws an optimizer's search on a two-dimensional problem."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from psoframe.api.minimize import minimize
from psoframe.core import limits
from psoframe.core.errors import InputError
from psoframe.core.problem import Problem
from psoframe.core.replay import Replay
from psoframe.host.resolve import get_problem, get_variant
from psoframe.report.animation import Frame, draw
from psoframe.store.folder import replace

_PICTURES = (".png", ".svg", ".pdf")
_MOST_FRAMES = 60  # More would make a GIF slow to draw and large.
_MOST_EVALUATIONS = 1_000_000  # Every point is held in memory.


def animate(
    spec: str | Callable[..., Any],
    problem: str | Problem,
    path: str | os.PathLike[str] = "swarm.gif",
    *,
    budget: int = 1200,
    seed: int | None = 1,
) -> Path:
    """Draw the points that an optimizer tries on the contours of a two-dimensional problem.

    Drawing the contours takes 14,400 evaluations beyond the budget. The optimizer sees none.

    Args:
        spec: The optimizer: a spec such as `"pso(size=20)"`, or a variant function.
        problem: A spec such as `"rastrigin"`, or a `Problem` with two variables.
        path: The file to write. A `.gif` is an animation. A `.png`, `.svg` or `.pdf` shows six
            moments of the search side by side.
        budget: The number of evaluations that the optimizer gets.
        seed: The same seed gives the same picture. None gives a new search each time.

    Returns:
        The path of the file.

    Raises:
        InputError: A spec is wrong, the problem does not have exactly two free variables, or the
            file's extension is not one of those above.

    Examples:
        >>> import psoframe
        >>> psoframe.animate("pso(size=10)", "rastrigin", "search.png", budget=60).exists()
        True
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".gif", *_PICTURES):
        raise InputError(f"cannot save {path.name}. Use .gif, or one of {', '.join(_PICTURES)}.")
    if not isinstance(problem, Problem):
        problem = get_problem(problem, dim=2)
    if problem.dim != 2 or (problem.lower == problem.upper).any():
        raise InputError("animate needs a problem with exactly two variables, both free to move.")
    if problem.objectives > 1:
        raise InputError("animate draws one objective, and the problem has several.")
    frames = _frames(spec, problem, limits.whole_number("budget", budget, _MOST_EVALUATIONS), seed)
    replace(path, draw(problem, frames, suffix))
    return path


def _frames(spec: Any, problem: Problem, budget: int, seed: int | None) -> list[Frame]:
    replay, results = Replay(get_variant(spec), budget), []  # type: ignore[var-annotated]
    minimize(problem, budget=budget, optimizer=replay, seed=seed, callback=results.append)
    if not results:
        raise InputError("the optimizer yielded no point, so there is nothing to draw.")
    points, frames, shown = np.concatenate(replay.batches), [], 0
    points[:, problem.log] = np.exp(points[:, problem.log])
    for result in results:
        # Small batches share a frame.
        if result.nfev - shown >= budget / _MOST_FRAMES or result is results[-1]:
            title = f"{result.nfev:,} evaluations, best {result.fun:.4g}"
            frames.append((points[shown : result.nfev], result.x, title))
            shown = result.nfev
    return frames
