"""Runs the races of all optimizers side by side, with one plan for each step."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import stats

from psoframe.core import limits
from psoframe.core.errors import InputError, within
from psoframe.core.kinds import Kind
from psoframe.core.metric import METRICS
from psoframe.core.search import is_informative
from psoframe.core.sense import to_loss
from psoframe.core.task import Array
from psoframe.core.trace import best_so_far
from psoframe.experiment.executor import Executor
from psoframe.experiment.planning.definition import Entry
from psoframe.experiment.planning.plan import Plan
from psoframe.experiment.progress import Progress
from psoframe.host.ranges import extremes
from psoframe.host.recipe import Recipe
from psoframe.host.space import Space
from psoframe.host.spec import Spec, parse
from psoframe.store.design import Block, OptimizerTuning, Tuning
from psoframe.store.fronts import with_hypervolumes
from psoframe.store.record import Outcome
from psoframe.tuner.race import Race
from psoframe.tuner.schedule import Schedule, Step, tuning_seed

_CHECKPOINTS = 20  # A trace is exact at each twentieth of the budget.


def tune(plan: Plan, executor: Executor, source: Path | None = None) -> Plan:
    """Return `plan` with the settings that win each optimizer's race, if it asks for tuning.

    Args:
        source: The experiment file that the plan came from.

    Raises:
        InputError: The optimizers cannot be tuned as asked. This is raised before any run.
    """
    if (effort := plan.experiment.tune) is None:
        return plan
    from psoframe.tuner.proposals import Proposals  # It imports Optuna, which takes a while.

    spaces = {label: space for label, space in plan.spaces.items() if space.ranges}
    if not spaces:
        return plan.with_tuning({}, Tuning(effort, [], [], {}), [])
    schedule = Schedule(plan)
    executor.check_files(source)
    for label, space in spaces.items():
        _check_ranges(plan, next(schedule.steps()), label, space)
    seed = tuning_seed(plan.experiment.seed, "proposals") % 2**32
    races = {
        label: Race(space.defaults, Proposals(space.template, seed).new, effort)
        for label, space in spaces.items()
    }
    with executor.progress() as progress:
        progress.say(f"Tuning: up to {effort:,} runs each for {', '.join(races)}.")
        progress.start(effort * len(races))
        steps = _run_races(plan, races, schedule, executor, progress)
        spent = sum(race.spent for race in races.values())
        progress.say(f"Tuning: {spent - progress.reused:,} runs done, {progress.reused:,} reused.")
        chosen = {label: _winner(spaces[label], race) for label, race in races.items()}
        for label, recipe in chosen.items():
            progress.say(f"  {label}: {recipe.spec()!r}")
    instances = sorted(step.instance for step in steps if step.instance)
    tuning = Tuning(
        effort,
        blocks=sorted({step.block.name for step in steps}),
        instances=instances[:1] + instances[-1:],
        optimizers={
            label: OptimizerTuning(spaces[label].ranges, race.spent, len(race.candidates))
            for label, race in races.items()
        },
    )
    failures = [text for label, race in races.items() for text in _failure_warnings(label, race)]
    return plan.with_tuning(chosen, tuning, schedule.warnings + failures)


def _run_races(
    plan: Plan, races: dict[str, Race], schedule: Schedule, executor: Executor, progress: Progress
) -> list[Step]:
    """Run steps until every race is over, and return the steps that were run."""
    steps: list[Step] = []
    for step in schedule.steps():
        entrants = {label: found for label, race in races.items() if (found := race.entrants())}
        if not entrants:
            break
        steps.append(step)
        entries = [
            _entry(plan.spaces[label], candidate.spec, f"{label} ({i})")
            for label, candidates in entrants.items()
            for i, candidate in enumerate(candidates)
        ]
        outcomes = iter(_run_step(plan, step, entries, executor, progress))
        for label, candidates in entrants.items():
            runs = [next(outcomes) for _ in candidates]
            failures = [run.cause if run.status == "failed" else None for run in runs]
            races[label].record(rank_runs(runs, step.block, plan.design.metric), failures)
    return steps


def _run_step(
    plan: Plan, step: Step, entries: list[Entry], executor: Executor, progress: Progress
) -> list[Outcome]:
    """Run each entry once. An entry whose settings are refused counts as a failed run."""
    most = limits.OPTIMIZERS
    if len(entries) <= most:
        try:
            step_plan = _step_plan(plan, step, entries)
        except InputError as error:
            if len(entries) == 1:
                return [Outcome(run=1, instance=1, status="failed", message=str(error))]
            most = (len(entries) + 1) // 2  # Halve the list to find the entries at fault.
        else:
            [cells] = executor.run_for_tuning(step_plan, progress)
            return [outcome for [outcome] in cells]
    parts = (entries[i : i + most] for i in range(0, len(entries), most))
    return [run for part in parts for run in _run_step(plan, step, part, executor, progress)]


def _step_plan(plan: Plan, step: Step, entries: list[Entry]) -> Plan:
    """Return the plan in which each entry runs once on the step's problem."""
    plugins = {plan.registry.get(Kind.variant, parse(entry.spec).name) for entry in entries}
    known = {name for plugin in plugins for name in plugin.signature.parameters}
    settings = {name: value for name, value in step.problem.settings.items() if name in known}
    experiment = dataclasses.replace(
        plan.experiment,
        optimizers=tuple(entries),
        problems=(dataclasses.replace(step.problem, settings=settings),),
        first_instance=step.instance or 1,
        seed=step.seed,
        runs=1,
        baseline=None,
        tune=None,
        tune_on=(),
    )
    return Plan(experiment, plan.registry)


def _entry(space: Space, spec: Spec, label: str) -> Entry:
    """Return the entry of a candidate. Its paths start where those of the user's spec did."""
    return Entry(repr(spec), label, folder=space.resolver.find("."))


def _check_ranges(plan: Plan, step: Step, label: str, space: Space) -> None:
    """Raise `InputError` if the optimizer refuses every end and option of its ranges."""
    refusals = []
    for spec in extremes(space.template):
        try:
            _step_plan(plan, step, [_entry(space, spec, label)])
            return
        except InputError as error:
            refusals.append(error)
    with within(f"the ranges of {label}"):
        raise refusals[0]


def rank_runs(runs: list[Outcome], block: Block, metric: str) -> Array:
    """Return a number for each run on one instance. Lower is better, and only the order counts.

    If the metric rewards early progress, a run's result is its mean rank over the budget. Unlike
    AOCC, that does not depend on the problem's scale.
    """
    [runs] = with_hypervolumes(block, [runs])
    final = [_violation_and_loss(run, block) for run in runs]
    ranks = [stats.rankdata([sorted(final).index(pair) for pair in final])]
    if METRICS[metric].needs_trace:
        marks = np.rint(np.linspace(0, block.budget, _CHECKPOINTS + 1)[1:-1]).astype(np.int64)
        ranks += list(stats.rankdata([best_so_far(run.trace, marks) for run in runs], axis=0).T)
    return np.sum(ranks, axis=0)


def _violation_and_loss(run: Outcome, block: Block) -> tuple[float, float]:
    """Return a run's final violation and loss. Both are inf if it has no result."""
    if run.status == "failed" or run.best is None or run.violation is None:
        return np.inf, np.inf
    loss = to_loss(run.best, block.maximize)
    return (run.violation, loss) if is_informative(loss, run.violation) else (np.inf, np.inf)


def _winner(space: Space, race: Race) -> Recipe:
    return space.resolver.recipe(Kind.variant, (race.winner or race.candidates[0]).spec)


def _failure_warnings(label: str, race: Race) -> Iterator[str]:
    if failed := [candidate for candidate in race.candidates if candidate.failure]:
        result = " and were dropped" if race.winner else ", so it keeps its defaults"
        yield (
            f"In the tuning of {label}, {len(failed):,} of {len(race.candidates):,} candidates "
            f"failed{result}. The first was {failed[0].spec!r}: {failed[0].failure}"
        )
    if race.void_steps:
        yield (
            f"In the tuning of {label}, every run failed in {len(race.void_steps):,} of the steps, "
            f"so part of its effort was lost. The first cause was: {race.void_steps[0]}"
        )
