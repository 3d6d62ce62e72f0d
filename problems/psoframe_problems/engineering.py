"""The engineering design problems that papers on swarms report.

The coefficients in each formula are those of the problem's source. Each solution is the published
one, refined so that its active constraints hold exactly and then rounded to the feasible side. Many
lower values in print belong to infeasible points, or to other forms of a problem.
"""

from collections.abc import Callable, Sequence

import numpy as np

from psoframe import Problem
from psoframe_problems.box import Array


def engineering() -> list[str]:
    """Six engineering design problems, each with a fixed dimension and a best known value.

    Source: see each problem's help.
    """
    return [
        *("spring", "welded_beam", "speed_reducer"),
        *("three_bar_truss", "gear_train", "pressure_vessel"),
    ]


def spring() -> Problem:
    """Minimise the weight of a tension spring. The best known value is 0.012665233.

    The variables are the wire's diameter, the coil's diameter and the number of turns. The
    constraints are on deflection, shear stress, surge frequency and outer diameter.

    Source: Belegundu (1982) and Arora (1989), in the form of Coello (2000).
    """

    def constraints(x: Array) -> list[Array]:
        d, coil, turns = x.T
        return [
            1 - coil**3 * turns / (71785 * d**4),
            (4 * coil**2 - d * coil) / (12566 * (coil * d**3 - d**4)) + 1 / (5108 * d**2) - 1,
            1 - 140.45 * d / (coil**2 * turns),
            (d + coil) / 1.5 - 1,
        ]

    return _design(
        lambda x: (x[:, 2] + 2) * x[:, 1] * x[:, 0] ** 2,
        constraints,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        (0.0516890608879, 0.356717735105, 11.2889660279),
    )


def welded_beam() -> Problem:
    """Minimise the cost of a welded cantilever beam. The best known value is 1.724852.

    The variables are the weld's thickness and length, and the bar's depth and width. The
    constraints are on shear and bending stress, geometry, cost, deflection and buckling.

    Source: Rao (1996), in the form of Coello (2000). Forms with a different polar moment or
    buckling load have different optima.
    """
    load, span, young, shear_modulus = 6000, 14, 30e6, 12e6

    def cost(x: Array) -> Array:
        weld, length, depth, width = x.T
        return 1.10471 * weld**2 * length + 0.04811 * depth * width * (span + length)

    def constraints(x: Array) -> list[Array]:
        weld, length, depth, width = x.T
        radius = np.hypot(length, weld + depth) / 2
        polar = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + depth) ** 2 / 4)
        direct = load / (np.sqrt(2) * weld * length)
        torsional = load * (span + length / 2) * radius / polar
        shear = np.sqrt(direct**2 + direct * torsional * length / radius + torsional**2)
        buckling = 4.013 * young * depth * width**3 / (6 * span**2)
        buckling *= 1 - depth / (2 * span) * np.sqrt(young / (4 * shear_modulus))
        return [
            shear - 13_600,
            6 * load * span / (width * depth**2) - 30_000,
            weld - width,
            0.10471 * weld**2 + 0.04811 * depth * width * (span + length) - 5,
            0.125 - weld,
            4 * load * span**3 / (young * depth**3 * width) - 0.25,
            load - buckling,
        ]

    return _design(
        cost,
        constraints,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        (0.2057296397861, 3.470488665629, 9.036623910358, 0.2057296397861),
    )


def speed_reducer() -> Problem:
    """Minimise the weight of a gearbox. The best known value is 2994.471066.

    The seven variables are the face width, the module of the teeth, the pinion's number of teeth
    (an integer), the lengths of the two shafts, and their diameters.

    Source: Golinski (1973), in the form of Ray and Liew (2003), where the second shaft is at least
    7.3 long. In the form with a least length of 7.8, the optimum is 2996.348.
    """

    def weight(x: Array) -> Array:
        face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x.T
        return (
            0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
            - 1.508 * face * (shaft_1**2 + shaft_2**2)
            + 7.4777 * (shaft_1**3 + shaft_2**3)
            + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)
        )

    def constraints(x: Array) -> list[Array]:
        face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x.T
        pitch = module * teeth
        ratios = [
            27 / (face * module * pitch),
            397.5 / (face * pitch**2),
            1.93 * length_1**3 / (pitch * shaft_1**4),
            1.93 * length_2**3 / (pitch * shaft_2**4),
            np.sqrt((745 * length_1 / pitch) ** 2 + 16.9e6) / (110 * shaft_1**3),
            np.sqrt((745 * length_2 / pitch) ** 2 + 157.5e6) / (85 * shaft_2**3),
            pitch / 40,
            5 * module / face,
            face / (12 * module),
            (1.5 * shaft_1 + 1.9) / length_1,
            (1.1 * shaft_2 + 1.9) / length_2,
        ]
        return [ratio - 1 for ratio in ratios]

    return _design(
        weight,
        constraints,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        (3.5, 0.7, 17, 7.3, 7.71531991147826, 3.35021466609645, 5.28665446498023),
        steps=[0, 0, 1, 0, 0, 0, 0],
    )


def three_bar_truss() -> Problem:
    """Minimise the volume of a symmetric three-bar truss. The best known value is 263.895843.

    The variables are the cross sections of the outer bars and of the middle bar. The constraints
    limit the stress in each bar.

    Source: Nowacki (1974), in the form of Ray and Saini (2001).
    """
    root = np.sqrt(2)
    load, max_stress = 2, 2

    def constraints(x: Array) -> list[Array]:
        outer, middle = x.T
        stiffness = root * outer**2 + 2 * outer * middle
        stresses_per_load = [
            (root * outer + middle) / stiffness,
            middle / stiffness,
            1 / (outer + root * middle),
        ]
        return [load * stress - max_stress for stress in stresses_per_load]

    return _design(
        lambda x: 100 * (2 * root * x[:, 0] + x[:, 1]),
        constraints,
        [(0, 1)] * 2,
        (0.78867513459482, 0.40824829046387),  # (3 + sqrt 3) / 6 and 1 / sqrt 6
    )


def gear_train() -> Problem:
    """Choose four gears whose ratio is nearest to 1/6.931. The least squared error is 2.7e-12.

    Each variable is a gear's number of teeth, from 12 to 60. Reports resolve errors on this problem
    down to 1e-14, because published results differ far below the usual 1e-8.

    Source: Sandgren (1990).
    """

    def error(x: Array) -> Array:
        return (1 / 6.931 - x[:, 0] * x[:, 1] / (x[:, 2] * x[:, 3])) ** 2

    solution = np.array([16.0, 19, 43, 49])
    return Problem(
        error,
        [(12, 60)] * 4,
        vectorized=True,
        optimum=error(solution[None])[0],
        solution=solution,
        steps=1,
        tags={"group": "stepped", "floor": "1e-14"},
    )


def _design(
    cost: Callable[[Array], Array],
    constraints: Callable[[Array], list[Array]],
    bounds: Sequence[tuple[float, float]],
    solution: Sequence[float],
    steps: Sequence[float] | None = None,
) -> Problem:
    """Return a constrained problem whose optimum is the cost at `solution`."""

    def excess(x: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):  # At a bound, a size can be 0.
            return np.column_stack(constraints(x))

    return Problem(
        cost,
        bounds,
        vectorized=True,
        optimum=cost(np.array([solution]))[0],
        best_known=True,
        solution=solution,
        constraints=excess,
        steps=steps,
        tags={"group": "continuous" if steps is None else "stepped"},
    )
