"""The swarm for costly evaluations, and its model."""

import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern

import psoframe
from psoframe_variants.surrogate.gaussian_process import GaussianProcess
from psoframe_variants.surrogate.tried_points import TriedPoints


def kernel_of(model, z):
    """Return the model's kernel between the rows of `z`, from its definition."""
    angle = np.pi * z.clip(-0.7, 0.7)
    gaps = angle[:, None] - angle
    additive = (0.25 * np.cos(gaps) + 0.04 * np.cos(2 * gaps)) @ model.lengths**-2
    return Matern(model.lengths, nu=2.5)(z) + model.additive * additive


def test_the_model_is_the_textbooks_and_finds_the_variable_that_matters():
    """The equations are 2.25 and 2.26 of Rasmussen and Williams."""
    points = np.random.default_rng(1).random((50, 3)) - 0.5
    z, new, pending = np.split(points, [40, 47])
    y = np.sin(6 * z[:, 0])
    model = GaussianProcess(z, y, np.arange(3))
    assert model.lengths[0] < model.lengths[1:].min() / 5
    kernel, noise = kernel_of(model, points), np.append(np.full(40, model.noise), [1e-3] * 3)

    def posterior(rows):
        covariance = kernel[np.ix_(rows, rows)] + np.diag(noise[: len(rows)])
        weights = np.linalg.solve(covariance, cross := kernel[rows, 40:47])
        variances = kernel.diagonal()[40:47] - (weights * cross).sum(axis=0)
        return weights, np.sqrt(model.variance * variances)

    weights, sd = posterior(np.arange(40))
    found = model.predict(new, pending[:0])
    assert found[0] == pytest.approx(model.mean + (y - model.mean) @ weights)
    assert found[1] == pytest.approx(sd, rel=1e-4)
    assert model.predict(new, pending)[1] == pytest.approx(
        posterior(np.r_[:40, 47:50])[1], rel=1e-4
    )


def test_the_likelihoods_gradient_is_that_of_finite_differences():
    rng = np.random.default_rng(1)
    z, y, theta = rng.random((20, 3)), rng.normal(size=20), rng.normal(size=4)
    model = GaussianProcess(z, y, np.array([0, 1, 1]))

    def likelihood(theta):
        model.condition(theta)
        kernel = kernel_of(model, z) + model.noise * np.eye(20)
        return -(20 * np.log(model.variance) + np.linalg.slogdet(kernel)[1]) / 2

    slopes = [(likelihood(theta + h) - likelihood(theta - h)) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert model.condition(theta) == pytest.approx(slopes, rel=1e-4)


def test_gp_swarm_beats_random_search_on_a_table_of_real_runs():
    table = psoframe.get_problem("tuning_table(cifar10)")
    ours, chance = (
        [psoframe.minimize(table, optimizer=spec, budget=60, seed=seed).fun for seed in range(4)]
        for spec in ("gp_swarm", "random_search")
    )
    assert min(ours) > np.median(chance)


def test_a_point_counts_as_tried_whatever_it_holds_for_variables_that_its_branch_lacks():
    tried = TriedPoints(np.array([[0.25, 0.5, np.nan], [0.75, np.nan, 0.0]]))
    points = np.array([[0.25, 0.5, 0.9], [0.75, 0.9, 0.0], [0.25, 0.6, 0.0], [0.75, 0.5, 0.1]])
    assert tried.contains(points, points).tolist() == [True, True, False, False]


def test_a_trial_that_returned_early_does_not_rule_out_the_points_that_begin_like_it():
    tried = TriedPoints(np.array([[0.25, np.nan], [0.25, 0.5]]))
    points = np.array([[0.25, 0.5], [0.25, 0.6]])
    assert tried.contains(points, points).tolist() == [True, False]


def test_a_repeat_is_found_among_hundreds_of_branches():
    rng = np.random.default_rng(1)
    points = rng.random((300, 12))
    masked = np.where(rng.random(points.shape) < 0.4, np.nan, points)
    found = TriedPoints(masked[:200]).contains(points, masked)
    assert found.tolist() == [True] * 200 + [False] * 100


def test_the_first_points_cover_the_categories_better_than_chance():
    """Eight uniform draws from eight categories hit 8 (1 - (7/8)^8) = 5.25 of them on average."""
    calls = []
    for seed in range(10):
        keys = {"optimizer": "gp_swarm", "categorical": True, "budget": 8, "seed": seed}
        psoframe.minimize(lambda x: calls.append(x) or x.sum(), [(0, 7)] * 3, **keys)
    columns = np.reshape(calls, (10, 8, 3)).swapaxes(1, 2).reshape(30, 8)
    assert np.mean([len(set(column)) for column in columns]) > 7


def test_a_few_variables_that_matter_are_found_among_many():
    def f(x):
        return ((x[::4] - np.linspace(0.2, 0.8, 6)) ** 2).sum()

    keys = {"optimizer": "gp_swarm", "steps": 0.04, "budget": 70}
    found = [psoframe.minimize(f, [(0, 1)] * 24, seed=seed, **keys).fun for seed in range(3)]
    assert np.median(found) < 0.03  # The best of 70 random points is typically 0.14.
