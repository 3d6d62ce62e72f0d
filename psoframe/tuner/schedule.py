"""Chooses each tuning step's problem, with an instance and a seed that the study does not test."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psoframe.core import limits
from psoframe.core.digest import digest
from psoframe.core.errors import InputError, listing, within
from psoframe.experiment.planning.definition import Entry
from psoframe.experiment.planning.describe import has_instances, pinned_instance
from psoframe.experiment.planning.plan import Plan
from psoframe.host.resolve import try_build
from psoframe.store.design import Block

# Tuning starts at the next multiple of this after the tested instances. Adding runs to a study then
# rarely changes its tuning.
_INSTANCE_GAP = 1000


@dataclass(frozen=True)
class Step:
    """Where all candidates run in one step. `instance` is None if the problem has no instances."""

    block: Block
    problem: Entry
    instance: int | None
    seed: int


class Schedule:
    """Goes through the tuning blocks in a random order, and then again with the next instance.

    Attributes:
        warnings: A warning if tuning and testing must share a problem.
    """

    def __init__(self, plan: Plan) -> None:
        self._seed, tuning = plan.experiment.seed, plan
        if plan.experiment.tune_on:
            keys = {"problems": plan.experiment.tune_on, "tune_on": (), "baseline": None}
            with within("tune_on"):
                tuning = Plan(dataclasses.replace(plan.experiment, **keys), plan.registry)  # type: ignore[arg-type]
        self._blocks, self._problem_of = tuning.design.blocks, tuning.problem_of
        pinned = {pinned_instance(recipe) for _, recipe in plan.problems}
        last_tested = max(
            [plan.design.first_instance + plan.design.runs - 1, *filter(None, pinned)]
        )
        self._first = {b.name: self._first_instance(b, last_tested) for b in self._blocks}
        tested = {block.function for block in plan.design.blocks}
        shared = [b.problem for b in self._blocks if not b.instanced and b.function in tested]
        self.warnings = [_shared_problems_warning(shared)] if shared else []

    def steps(self) -> Iterator[Step]:
        """Yield the steps, without end."""
        rng = np.random.default_rng(tuning_seed(self._seed, "order"))
        counts = Counter[str]()  # the instances that each block has turned out to have
        for visit in itertools.count():
            for index in rng.permutation(len(self._blocks)):
                block = self._blocks[index]
                instance = self._first[block.name]
                if instance is not None:
                    # A problem that has run out of instances starts again, with the new seed.
                    if counts[block.name] == visit and self._builds(block, instance + visit):
                        counts[block.name] += 1
                    instance += visit % max(counts[block.name], 1)
                yield Step(block, self._entry(block), instance, tuning_seed(self._seed, visit))

    def _builds(self, block: Block, instance: int) -> bool:
        try:
            try_build(self._problem_of[block.name][1], block.dim, instance)
        except InputError:
            return False
        return True

    def _first_instance(self, block: Block, last_tested: int) -> int | None:
        _, recipe = self._problem_of[block.name]
        if not has_instances(recipe):
            return None
        far = -(-last_tested // _INSTANCE_GAP) * _INSTANCE_GAP + 1
        for instance in (far, last_tested + 1):  # The problem may have only a few instances.
            if self._builds(block, instance):
                return instance
        raise InputError(
            f"{block.problem} has no untested instances for tuning: instance {last_tested + 1} "
            "cannot be built. Use fewer runs, or give other problems as tune_on."
        )

    def _entry(self, block: Block) -> Entry:
        """Return an entry that stands for this block alone."""
        entry, recipe = self._problem_of[block.name]
        spec = repr(recipe.spec()) if recipe.plugin.given is None else recipe.plugin.given
        return dataclasses.replace(entry, spec=spec, dims=(block.dim,), published={})


def tuning_seed(seed: int, purpose: object) -> int:
    """Return a seed for one purpose of tuning. It follows from the study's seed, but differs."""
    return int(digest("tuning", seed, purpose), 16) % limits.SEED


def _shared_problems_warning(problems: list[str]) -> str:
    return (
        "The settings were tuned on the problems that they are tested on, because these have no "
        f"other instances: {listing(list(dict.fromkeys(problems)), 5)}. Tuning used other seeds, "
        "but the results may still flatter the tuned optimizers. Give other problems as tune_on."
    )
