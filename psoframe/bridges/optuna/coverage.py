"""Finds the search space for a run of a variant: the parameters that all trials share."""

import math
from dataclasses import dataclass, field

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from psoframe.bridges.optuna.space import Signature, signature

# A new parameter or range joins the search space after this many trials. Every change of the space
# restarts the run, so a parameter that soon disappears again should not cause one.
_MIN_TRIALS = 10
# Trials that lack parameters count as early returns if they are at most about one in this many. If
# they are more frequent, the missing parameters are taken to be conditional.
_EARLY_RETURN_RARITY = 20


@dataclass
class _Group:
    """The complete trials that have exactly the same parameters and ranges.

    Attributes:
        parameters: The name and distribution of each parameter, by its signature.
        count: The number of trials.
        first, last: The lowest and the highest trial number.
        choices: Each categorical parameter's name, paired with each option that a trial chose.
    """

    parameters: dict[Signature, tuple[str, BaseDistribution]]
    count: int = 0
    first: float = math.inf
    last: int = -1
    choices: set[tuple[str, float]] = field(default_factory=set)


class Coverage:
    """Tracks the steady parameters: those that every trial has had since they first appeared.

    A parameter that appears late, or gets a new range, must first last `_MIN_TRIALS` trials. A rare
    trial that returned early is ignored. The result does not depend on the order in which trials
    are added, so all processes agree on it.
    """

    def __init__(self) -> None:
        self._groups: dict[frozenset[Signature], _Group] = {}

    def __len__(self) -> int:
        return sum(group.count for group in self._groups.values())

    def add(self, trial: FrozenTrial) -> None:
        """Record the parameters of a complete trial."""
        parameters = {
            signature(name, distribution): (name, distribution)
            for name, distribution in trial.distributions.items()
            if not distribution.single()
        }
        group = self._groups.setdefault(frozenset(parameters), _Group(parameters))
        group.count += 1
        group.first, group.last = min(group.first, trial.number), max(group.last, trial.number)
        group.choices |= {
            (name, distribution.to_internal_repr(trial.params[name]))
            for name, distribution in parameters.values()
            if isinstance(distribution, CategoricalDistribution)
        }

    def distributions(self) -> dict[str, BaseDistribution]:
        """Return the steady parameters, by name."""
        if not self._groups:
            return {}
        usual = max(self._groups.values(), key=lambda group: (group.count, group.last))
        groups = [group for group in self._groups.values() if not _returned_early(group, usual)]
        latest = max(groups, key=lambda group: group.last)
        return dict(item for key, item in latest.parameters.items() if _is_steady(key, groups))


def _returned_early(group: _Group, usual: _Group) -> bool:
    """Return whether `group` is rare and lacks parameters, with no category to explain that."""
    return (
        group.parameters.keys() < usual.parameters.keys()
        and group.count <= 1 + usual.count // _EARLY_RETURN_RARITY
        and group.choices <= usual.choices
    )


def _is_steady(key: Signature, groups: list[_Group]) -> bool:
    """Return whether enough trials have this parameter, and none has lacked it since the first."""
    having = [group for group in groups if key in group.parameters]
    first = min(group.first for group in having)
    unbroken = all(key in group.parameters or group.last < first for group in groups)
    needed = min(_MIN_TRIALS, sum(group.count for group in groups))
    return unbroken and sum(group.count for group in having) >= needed
