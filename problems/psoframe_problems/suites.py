"""The test functions of each reproduced paper, in the paper's order and with its boxes."""


def random_values() -> list[str]:
    """The twelve functions on which Dai, Chen and Zheng compare ways to draw PSO's r1 and r2.

    The paper also limits the velocity on each function. Here that limit is the optimizer's setting
    `vmax`, a share of the box's width. It is 0.5, except for the second sphere (0.05), `sinusoidal`
    (1), `alpine` (0.4375), `hyperellipsoid` (0.25) and `schwefel` (0.375). The paper's remaining
    problem is `pressure_vessel`.

    Source: Dai, Chen and Zheng (2018), doi 10.3390/a11020023, table 1. The table prints Ackley's
    function with 1/30 in place of 1/D, but this suite uses the standard form. The table calls
    Schaffer's function rotated but gives no rotation, so it is not rotated here.
    """
    return [
        "sphere",
        "sphere(bounds=(-10, 190))",
        "rastrigin",
        "rosenbrock",
        "griewank",
        "ackley",
        "levy_montalvo",
        "sinusoidal",
        "expanded_schaffer",
        "alpine(bounds=(-9, 7))",
        "hyperellipsoid(bounds=(-10, 30))",
        "schwefel(bounds=(-300, 500))",
    ]


def uniform_design() -> list[str]:
    """The one function on which `pso_ud` was tested.

    Source: the paper of `pso_ud`, equation 12.
    """
    return ["offset_bowl"]


def gaussian_disturbance() -> list[str]:
    """The five functions on which `ngpso` was tested, each in two dimensions.

    Source: the paper of `ngpso`, section 3. It does not give the dimension of the first two
    functions, so two is psoframe's choice for them.
    """
    return [
        "griewank(dim=2)",
        "rosenbrock(dim=2, bounds=(-2.048, 2.048))",
        "ackley(dim=2, bounds=(-5, 5))",
        "rastrigin(dim=2)",
        "rippled_sinc",
    ]


def sampled_parameters() -> list[str]:
    """Ten functions that stand in for the ones on which `sc_pso` was tested.

    Source: psoframe's choice, the first ten of `random_values_suite`. The available text of Sun,
    Song and Chen (2019) lacks their table of functions.
    """
    return random_values()[:10]


def gaussian_coefficients() -> list[str]:
    """Rastrigin's function and two antenna designs, on which Gaussian r1 and r2 were tested.

    Source: the paper of `antenna_spacing`, equations 2 to 4.
    """
    return ["rastrigin(dim=3, bounds=(-10, 10))", "antenna_spacing", "antenna_null"]
