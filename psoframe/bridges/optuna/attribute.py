"""The system attribute that the sampler stores with each trial.

Every later release must read this format. docs/optuna-internals.md has an example.
"""

from typing import NotRequired, TypedDict

from optuna.study import Study
from optuna.trial import FrozenTrial

from psoframe.core.errors import InputError, brief

KEY = "psoframe"
FORMAT = 1


class RunSetup(TypedDict):
    """Everything that a process needs in order to replay a run from its start.

    Attributes:
        seed: The seed of the run's random generator.
        budget: The number of evaluations that the variant plans for.
        space: The digest of the run's search space.
        starts: The numbers of the trials that become `task.starts`, best first.
    """

    seed: list[int]
    budget: int
    space: str
    starts: list[int]


class Attribute(TypedDict):
    """The record of one trial's part in the search.

    Attributes:
        format: The version of this layout.
        trial: The number of the trial that the record was written for. Optuna copies attributes
            to retried and added trials, and a different number reveals such a copy.
        run: The run that the trial belongs to, as the run's serial number and the number of the
            trial that began it. It is `[0, 0]` while the first run waits for its starting points.
        plan: The run's setup. Only the trial that began the run has it.
        point: The number of the run's point that this trial evaluates.
        lost: The numbers of the points that this trial gave up on, because they were overdue.
    """

    format: int
    trial: int
    run: NotRequired[list[int]]
    plan: NotRequired[RunSetup]
    point: NotRequired[int]
    lost: NotRequired[list[int]]


def read_attribute(trial: FrozenTrial) -> Attribute | None:
    """Return the trial's attribute, or None if it has none or only a copy of another trial's.

    Raises:
        InputError: The attribute is in a format that this release cannot read.
    """
    attribute = trial.system_attrs.get(KEY)
    if attribute is None:
        return None
    version = attribute.get("format") if isinstance(attribute, dict) else None
    if version != FORMAT:
        raise InputError(
            f"trial {trial.number} was sampled in storage format {brief(version)}, but this "
            f"psoframe reads format {FORMAT}. Upgrade psoframe to continue this study."
        )
    return attribute if attribute["trial"] == trial.number else None


def write_attribute(study: Study, trial: FrozenTrial, attribute: Attribute) -> None:
    """Store `attribute` with `trial`, replacing any earlier one."""
    # Store a copy, because the in-memory storage would keep the object that the caller changes.
    study._storage.set_trial_system_attr(trial._trial_id, KEY, dict(attribute))  # type: ignore[arg-type]
