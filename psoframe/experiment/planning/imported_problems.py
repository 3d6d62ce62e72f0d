"""Takes a study's problems from its imported files, if the study names none."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, listing
from psoframe.experiment.planning.definition import Entry, Experiment
from psoframe.experiment.planning.matching import installed_spec, normalized
from psoframe.experiment.planning.values import Budget
from psoframe.host.registry import Registry
from psoframe.store.design import Block
from psoframe.store.record import ImportedRun


def with_imported_problems(
    experiment: Experiment, runs: Sequence[ImportedRun], registry: Registry
) -> tuple[Experiment, list[Block]]:
    """If the experiment names no problems, add those of the imported runs.

    Returns:
        The experiment with the problems that are installed, and a block for each other problem.
    """
    if experiment.problems or not runs:
        return experiment, []
    given, groups = experiment.given_keys, defaultdict(list)
    for run in runs:
        if run.dim is None and ("dims" not in given or len(experiment.dims) > 1):
            raise InputError(
                f"{run.place}: the table has no column dim. Add one, or give the study its one "
                "dimension, as with --dim 10."
            )
        if run.dim is None or "dims" not in given or run.dim in experiment.dims:
            groups[normalized(run.problem), run.dim or experiment.dims[0]].append(run)
    if not groups:
        raise InputError("the imported files have no runs in the study's dims. Leave out dims.")
    limits.whole_number("the number of problems times dimensions", len(groups), limits.BLOCKS)
    entries, unknown, labels = [], [], dict[str, str]()
    for (key, dim), group in groups.items():
        label = labels.setdefault(key, group[0].problem)
        # A trace can be cut to any budget, but a final value or a checkpoint belongs to its own.
        stated = [run.budget or 0 for run in group if run.errors is None or run.checkpoints]
        budget = Budget(max(stated)) if any(stated) and "budget" not in given else None
        if spec := installed_spec(label, dim, registry):
            entries.append(Entry(spec, None if spec == label else label, (dim,), budget))
        elif experiment.optimizers:
            raise InputError(
                f"{group[0].place}: no optimizer can be run on {brief(label)}, because no such "
                "problem is installed. Name the study's problems, or leave out its optimizers."
            )
        else:
            unknown.append(
                _block(label, dim, (budget or experiment.budget).at(dim), group, experiment)
            )
    return dataclasses.replace(experiment, problems=tuple(entries)), unknown


def _block(label: str, dim: int, budget: int, runs: list[ImportedRun], study: Experiment) -> Block:
    """Return the block of a problem that only the imported runs describe."""
    with_result = [run for run in runs if run.feasible and not run.failed]
    senses = {run.maximize for run in runs}
    if len(senses) > 1:
        raise InputError(f"{runs[0].place}: only some runs on {label} are marked as maximize.")
    # Errors are taken as values of a problem whose optimum is 0.
    has_errors = all(run.error is not None for run in with_result)
    return Block(
        problem=label,
        spec=label,
        unshifted=label,
        function=label,
        dim=dim,
        budget=budget,
        targets=list(study.targets),
        maximize=senses == {True} and not has_errors,
        optimum_known=has_errors,
        instanced=not has_errors and len({run.instance for run in runs} - {None}) > 1,
        centred=False,
        diagonal=False,
        tags={},
        published={},
        cells=[],
    )


def unknown_problems_warning(blocks: list[Block]) -> list[str]:
    """Return a warning that says what was assumed of these problems, if there are any."""
    if not blocks:
        return []
    names = listing(list(dict.fromkeys(block.problem for block in blocks)), 5)
    text = (
        f"psoframe does not know these problems, so each counts as a problem of its own: {names}."
    )
    if any(not block.optimum_known and not block.maximize for block in blocks):
        text += " Lower values are taken to be better, unless a column maximize says otherwise."
    return [text]
