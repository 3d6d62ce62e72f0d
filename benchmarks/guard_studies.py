"""The Optuna studies in which benchmarks/guard.py runs the sampler. It was tuned on none of them.

Every objective takes well under a millisecond, so each can have dozens of studies.
"""

import functools
import itertools
import math
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
from guard_models import FOLDER, MODELS, Choice, Float, Int, Params, Space, coded
from guard_problems import FIRST_INSTANCE, TABLES
from scipy.optimize import differential_evolution
from sklearn.ensemble import RandomForestRegressor

import psoframe
from psoframe.core.sense import to_loss

TRIALS = (25, 50, 100)
_TREES = 20
_EPOCHS = 4


class Objective(NamedTuple):
    """What a study tunes.

    Attributes:
        loss: The true loss of a setting.
        lowest: The lowest loss.
        observed: Takes a setting and a generator, and returns a noisy loss. If it is None, the
            study sees the true loss.
        pruned: Whether a trial reports a learning curve, which Optuna's `MedianPruner` may cut.
        running: The number of trials that run at once.
        constraint: A function of a setting that must be at most 0, or None.
    """

    space: Space
    loss: Callable[[Params], float]
    lowest: float = 0.0
    observed: Callable[[Params, np.random.Generator], float] | None = None
    pruned: bool = False
    running: int = 1
    constraint: Callable[[Params], float] | None = None


def _unit(space: Space, params: Params) -> Any:
    """Return the position of each numeric parameter in its range, from 0 to 1."""
    return np.array(
        [
            math.log(params[name] / d.low) / math.log(d.high / d.low)
            if d.log
            else (params[name] - d.low) / (d.high - d.low)
            for name, d in space.distributions.items()
            if not isinstance(d, Choice)
        ]
    )


def of_problem(problem: psoframe.Problem) -> Objective:
    """Return a psoframe problem as an objective with one parameter for each variable."""

    def distribution(i: int) -> Any:
        low, high = problem.lower[i], problem.upper[i]
        if problem.categorical[i]:
            return Choice(range(int(high) + 1))
        return Int(int(low), int(high)) if problem.steps[i] else Float(low, high)

    return Objective(
        Space({f"x{i}": distribution(i) for i in range(problem.dim)}),
        lambda params: to_loss(problem(list(params.values())), problem.maximize),
        to_loss(problem.optimum, problem.maximize),
    )


def table(name: str) -> Objective:
    """A table of real training runs. A trial sees the result of one training seed."""
    noisy = of_problem(psoframe.get_problem(f"tuning_table({name}, noisy=True)"))

    def observed(params: Params, rng: np.random.Generator) -> float:
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        return noisy.loss(params)

    return of_problem(psoframe.get_problem(f"tuning_table({name})"))._replace(observed=observed)


def parallel_table(name: str) -> Objective:
    return table(name)._replace(running=8)


def bbob(function: int, instance: int = FIRST_INSTANCE) -> Objective:
    return of_problem(psoframe.get_problem(f"bbob_function({function})", dim=5, instance=instance))


def surrogate(model: str, folder: Path = FOLDER) -> Objective:
    """A random forest that predicts a model's error. It is flat between the trees' splits."""
    space = MODELS[model][1]
    rows = np.nan_to_num(np.loadtxt(folder / f"{model}.csv", delimiter=",", skiprows=1), nan=-2)
    forest = RandomForestRegressor(_TREES, random_state=1).fit(rows[:, :-1], rows[:, -1])

    def losses(settings: list[Params]) -> Any:
        x = np.nan_to_num(np.array([coded(space, s) for s in settings], np.float32), nan=-2)
        return sum(tree.tree_.predict(x).ravel() for tree in forest.estimators_) / _TREES

    def setting_at(unit: Any) -> Params:
        positions = dict(zip(space.distributions, unit, strict=True))

        def value(name: str, d: Any) -> Any:
            u = positions[name]
            if isinstance(d, Choice):
                return d.choices[min(int(u * len(d.choices)), len(d.choices) - 1)]
            number = d.low * (d.high / d.low) ** u if d.log else d.low + u * (d.high - d.low)
            return round(number) if isinstance(d, Int) else number

        return space.choose(value)

    # The forest's minimum is not known, so a long search stands in for it.
    lowest = differential_evolution(
        lambda units: losses([setting_at(unit) for unit in units.T]),
        [(0, 1)] * len(space.distributions),
        strategy="rand1bin",
        maxiter=150,
        popsize=25,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=1,
    ).fun
    return Objective(space, lambda params: losses([params])[0], lowest)


def pruned_surrogate(model: str, folder: Path = FOLDER) -> Objective:
    return surrogate(model, folder)._replace(pruned=True)


def categorical_surrogate(model: str, folder: Path = FOLDER) -> Objective:
    """A `surrogate` whose numeric parameters are categories, each with four values in any order."""
    inner, rng = surrogate(model, folder), np.random.default_rng(4)

    def category(d: Any) -> Any:
        if isinstance(d, Choice):
            return d
        values = (np.geomspace if d.log else np.linspace)(d.low, d.high, 9)[1::2]
        values = np.unique(values.round().astype(int) if isinstance(d, Int) else values)
        return Choice(rng.permutation(values).tolist())

    choices = {name: category(d) for name, d in inner.space.distributions.items()}
    settings = itertools.product(*(d.choices for d in choices.values()))
    lowest = min(inner.loss(dict(zip(choices, values, strict=True))) for values in settings)
    return Objective(Space(choices), inner.loss, lowest)


def mixed(seed: int) -> Objective:
    """The settings of a neural network: log scales, integers and categories, with a smooth loss.

    In even-numbered objectives, the best learning rate depends on the optimizer.
    """
    rng = np.random.default_rng([1, seed])
    space = Space(
        {"rate": Float(1e-5, 1, log=True), "decay": Float(1e-8, 0.1, log=True)}
        | {"dropout": Float(0, 0.8), "width": Int(8, 1024, log=True), "layers": Int(1, 8)}
        | {"optimizer": Choice(range(3)), "activation": Choice(range(4))}
    )
    best = _unit(space, space.random(1, seed)[0]).clip([0.15] * 3 + [0] * 2, [0.85] * 3 + [1] * 2)
    weights = 10 ** rng.uniform([0.7, 0, -0.5, -0.5, -0.5], [1.5, 1, 0.5, 0.7, 0.5])
    penalties = [rng.permutation(np.append(0, rng.uniform(0.1, 1, n - 1))) for n in (3, 4)]
    rate_shifts = rng.uniform(-0.15, 0.15, 3) * (seed % 2 == 0)

    def loss(params: Params) -> float:
        offsets = _unit(space, params) - best
        offsets[0] -= rate_shifts[params["optimizer"]]
        choices = penalties[0][params["optimizer"]] + penalties[1][params["activation"]]
        return float(weights @ offsets**2 + choices)

    return Objective(space, loss)


def constrained(seed: int) -> Objective:
    """A bowl in six floats. A linear constraint cuts off its bottom, and most of the space."""
    rng = np.random.default_rng([4, seed])
    space = Space({f"x{i}": Float(0, 1) for i in range(6)})
    best, weights = rng.uniform(0.25, 0.75, 6), 10 ** rng.uniform(0, 1, 6)
    normal = rng.choice([-1, 1], 6) * rng.uniform(0.3, 1, 6)
    normal *= -1 if normal @ (best - 0.5) < 0 else 1
    # At `best`, the gradient of the loss is a multiple of `normal`, so it is the optimum.
    bottom = best - 0.3 * normal / weights
    return Objective(
        space,
        lambda params: float(weights @ (_unit(space, params) - bottom) ** 2),
        float(weights @ (best - bottom) ** 2),
        constraint=lambda params: float(normal @ (best - _unit(space, params))),
    )


def categories(seed: int) -> Objective:
    """Seven categories of 3 to 8 choices, with added effects. In even seeds, pairs interact too."""
    rng = np.random.default_rng([2, seed])
    sizes = rng.integers(3, 9, 7)
    grids = np.ix_(*map(range, sizes))
    losses = sum(
        rng.uniform(0.3, 1) * rng.random(n)[at] for n, at in zip(sizes, grids, strict=True)
    )
    for i in range(0, 6 * (seed % 2 == 0), 2):
        losses = losses + 0.3 * rng.random(sizes[i : i + 2])[grids[i], grids[i + 1]]
    space = Space({f"c{i}": Choice(range(n)) for i, n in enumerate(sizes)})
    return Objective(space, lambda params: losses[tuple(params.values())], losses.min())


def mostly_inert(seed: int) -> Objective:
    """The seven parameters of `mixed`, among 17 floats, integers and categories with no effect."""
    inner = mixed(1000 + seed)
    kinds = (Float(0, 1), Float(1e-4, 1, log=True), Int(0, 20), Choice(range(4)))
    # The names are mixed, because a sampler may sort the parameters by name.
    inert = {f"{chr(97 + i)}{i}": kinds[i % len(kinds)] for i in range(17)}
    return inner._replace(space=Space(inner.space.distributions | inert))


class Kind(NamedTuple):
    """A kind of study: a function that makes an objective, its arguments, and studies for each."""

    make: Callable[..., Objective]
    arguments: Any
    studies: int


KINDS = {
    "Tables of real training runs": Kind(table, TABLES, 30),
    "The same, in parallel": Kind(parallel_table, TABLES, 30),
    "Forests fitted to scikit-learn's errors": Kind(surrogate, list(MODELS), 50),
    "The same, with pruning": Kind(pruned_surrogate, list(MODELS), 50),
    "Mixed, with log scales": Kind(mixed, range(1, 7), 50),
    "Seven categories": Kind(categories, range(1, 7), 50),
    "Forests with six or seven categories": Kind(
        categorical_surrogate, ["forest", "boosting", "network", "sgd"], 75
    ),
    "17 of 24 parameters do nothing": Kind(mostly_inert, range(1, 7), 50),
    "Floats with a constraint": Kind(constrained, range(1, 7), 50),
    "Floats: BBOB, 5-D": Kind(bbob, range(1, 25), 12),
}


@functools.cache
def objective_and_median(
    make: Callable[..., Objective], *arguments: Any
) -> tuple[Objective, float]:
    """Return an objective, and its median loss at random settings."""
    objective = make(*arguments)
    return objective, float(np.median([objective.loss(p) for p in objective.space.random(1001, 0)]))


def regrets(sampler: Any, objective: Objective, median: float, seed: int) -> list[float]:
    """Run a study, and return the regret of its best trial after each number of `TRIALS`.

    Regret is (loss - lowest) / (median - lowest), with the true loss. It is 1 while no trial is
    feasible.
    """
    rng = np.random.default_rng([3, seed])

    def run_trial(trial: optuna.Trial) -> float:
        params = objective.space.choose(trial._suggest)
        loss = objective.observed(params, rng) if objective.observed else objective.loss(params)
        if objective.constraint:
            trial.set_constraint("limit", objective.constraint(params))
        if objective.pruned:
            # The curve starts a random distance above the final loss, and falls towards it.
            start = rng.uniform(0, 0.5) * (median - objective.lowest)
            for epoch in range(_EPOCHS):
                trial.report(loss + start / 3**epoch, epoch)
                if trial.should_prune():
                    raise optuna.TrialPruned
        return loss

    study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.MedianPruner())
    if objective.running == 1:
        study.optimize(run_trial, TRIALS[-1])
    else:
        untold: deque[tuple[optuna.Trial, float]] = deque()
        for _ in range(TRIALS[-1]):
            untold.append((trial := study.ask(), run_trial(trial)))
            if len(untold) == objective.running:
                study.tell(*untold.popleft())
        for finished in untold:
            study.tell(*finished)
    trials = study.get_trials(deepcopy=False)
    valid = [t.state.name == "COMPLETE" and t.constraints.get("limit", 0) <= 0 for t in trials]
    seen = np.array([t.value if ok else np.inf for t, ok in zip(trials, valid, strict=True)])
    best = [seen[:count].argmin() for count in TRIALS]
    losses = [objective.loss(trials[i].params) if valid[i] else median for i in best]
    return [max(loss - objective.lowest, 0) / (median - objective.lowest) for loss in losses]
