"""The design of a pressure vessel: a cylinder with two hemispherical heads."""

from typing import Literal

import numpy as np

from psoframe import Problem
from psoframe_problems.box import Array

_GAUGE = 0.0625  # Plates come in multiples of this thickness.
_VOLUME = 1_296_000  # The least volume, in cubic inches.

# The radius and length follow from the active constraints, and are rounded to the feasible side.
_SOLUTIONS = {
    "standard": (0.8125, 0.4375, 42.0984455958549, 176.63659584244),
    "printed": (1.125, 0.625, 62.9866038097873, 20.0),
    "tabulated": (1.25, 0.625, 62.9866038097873, 20.0),
}


def pressure_vessel(form: Literal["standard", "printed", "tabulated"] = "standard") -> Problem:
    """Minimise the cost of a pressure vessel of a given volume. The optimum is 6059.714335.

    The variables are the thickness of the shell (x1) and of the heads (x2), both in steps of
    0.0625, the radius (x3) and the length (x4). The `standard` form minimises

    0.6224 x1 x3 x4 + 1.7781 x2 x3^2 + 3.1661 x1^2 x4 + 19.84 x1^2 x3

    with x1 >= 0.0193 x3, x2 >= 0.00954 x3, a volume of at least 1,296,000, and x3 and x4 in
    [10, 200].

    Source: after Sandgren. The other two forms follow Dai, Chen and Zheng (2018), doi
    10.3390/a11020023, equations 10 and 11. Both have x3 in [40, 80], x4 in [20, 60], x1 >= 1.1,
    x2 >= 0.6, and 3.1611 in place of 3.1661. The `printed` form is as the paper prints it, with
    19.84 x2^2 x4 as the last term and 0.0163 in place of 0.0193. Its optimum is 5526.003449. The
    `tabulated` form is psoframe's reconstruction of what the authors ran. It has 19.84 x2^2 x3 and
    0.0193, and its optimum is the 5975.93 that they report.
    """
    standard = form == "standard"

    def cost(x: Array) -> Array:
        shell, head, radius, length = x.T
        material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        if standard:
            return material + shell**2 * (3.1661 * length + 19.84 * radius)
        seam = length if form == "printed" else radius
        return material + 3.1611 * shell**2 * length + 19.84 * head**2 * seam

    def constraints(x: Array) -> Array:
        shell, head, radius, length = x.T
        excess = [
            (0.0163 if form == "printed" else 0.0193) * radius - shell,
            0.00954 * radius - head,
            _VOLUME - np.pi * radius**2 * (length + 4 / 3 * radius),
        ]
        # The usual constraint x4 <= 240 is left out, because it holds everywhere in the box.
        return np.column_stack(excess if standard else [*excess, 1.1 - shell, 0.6 - head])

    sizes = [(10.0, 200.0)] * 2 if standard else [(40.0, 80.0), (20.0, 60.0)]
    return Problem(
        cost,
        [(_GAUGE, 99 * _GAUGE)] * 2 + sizes,
        vectorized=True,
        optimum=cost(np.array([_SOLUTIONS[form]]))[0],
        solution=_SOLUTIONS[form],
        constraints=constraints,
        steps=[_GAUGE, _GAUGE, 0, 0],
        tags={"group": "stepped"},
    )
