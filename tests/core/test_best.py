"""What a run keeps as its best point, and what enters its trace."""

import numpy as np

from psoframe import Problem
from psoframe.core.best import BestPoint


def test_a_thinned_trace_keeps_the_evaluation_that_reached_a_maximised_target():
    best = BestPoint(Problem(sum, [(0, 1)], maximize=True), 5000, [3777.5])
    best.add(np.zeros((5000, 1)), -np.arange(1.0, 5001), None, 0, 0.0)
    assert len(best.trace()) < 5000
    assert -3778 in best.trace()["loss"]


def test_an_infeasible_point_never_enters_the_trace():
    best = BestPoint(Problem(sum, [(0, 1)]), 10)
    best.add(np.zeros((2, 1)), np.array([-9.0, 3.0]), np.array([1.0, 0.0]), 0, 0.0)
    assert best.trace()["loss"].tolist() == [3]
