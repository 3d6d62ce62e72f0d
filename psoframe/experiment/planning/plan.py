"""From an experiment to its runs. Everything that can be checked is checked here."""

import contextlib
import dataclasses
import difflib
import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from psoframe.core import limits
from psoframe.core.digest import digest
from psoframe.core.errors import InputError, brief, suggest, within
from psoframe.core.kinds import Kind
from psoframe.core.landmarks import is_centred, is_diagonal
from psoframe.experiment.job import Cell, PackedRecipe
from psoframe.experiment.planning import describe
from psoframe.experiment.planning.definition import Entry, Experiment
from psoframe.experiment.planning.imported import Imported, completed
from psoframe.host.recipe import Recipe
from psoframe.host.registry import Registry
from psoframe.host.resolve import Resolver, try_build, try_start
from psoframe.host.spec import Spec, parse_value
from psoframe.store.design import Block, Design, find_label
from psoframe.store.record import ImportedRun
from psoframe.workers.pool import pickled


class Plan:
    """The runs of an experiment.

    Attributes:
        optimizers, problems: With sweeps and suites expanded, each under its own label.
        design: What the store keeps of the plan, but for the keys of its cells.
        recipes: Every recipe that a run needs, and its form for workers.
        places: The label of each cell's optimizer, and the name of its block.
        samples: A few cells that between them use every recipe.
        imported: The runs from elsewhere. Their optimizers come last in the design.
    """

    def __init__(
        self, experiment: Experiment, registry: Registry, imported: Sequence[ImportedRun] = ()
    ) -> None:
        self.experiment = experiment = completed(experiment, imported)
        self.plugin_files = registry.files
        self._registry = registry
        self._started: set[tuple[int, int]] = set()
        self._indices: dict[object, int] = {}
        self._cells: dict[tuple[str, int], list[Cell]] = {}
        self.recipes: dict[Recipe, PackedRecipe] = {}
        self.places: dict[Cell, tuple[str, str]] = {}
        self._problems: dict[str, Recipe] = {}
        alone = imported and not experiment.optimizers
        self.optimizers = (
            {} if alone else _distinct(self._expand(Kind.variant, experiment.optimizers))
        )
        self.problems = self._expand(Kind.problem, experiment.problems)
        self._names = describe.Names([*self.optimizers.values(), *(r for _, r in self.problems)])
        self._check_size()
        design = Design(
            title=experiment.title,
            seed=experiment.seed,
            runs=experiment.runs,
            first_instance=experiment.first_instance,
            metric=experiment.metric,
            baseline=experiment.baseline,
            optimizers=[self._names.optimizer(*pair) for pair in self.optimizers.items()],
            blocks=self._blocks(),
            warnings=[],
        )
        optimum = functools.cache(self._optimum)
        self.imported = Imported(
            imported,
            design,
            "runs" in experiment.stated,
            self._spec,
            lambda block, instance: optimum(
                block.spec, block.dim, instance if block.instanced else 1
            ),
        )
        self.experiment = dataclasses.replace(experiment, runs=self.imported.runs)
        design = dataclasses.replace(
            design, runs=self.imported.runs, optimizers=design.optimizers + self.imported.optimizers
        )
        if design.baseline is not None:
            find_label("baseline", design.baseline, design.labels)
        design.ranked_by(design.metric, design.baseline)
        self.design = dataclasses.replace(
            design, warnings=self.imported.warnings() + _slips(design) + _shared(self.problems)
        )
        using = {index: cell for cell in self.places for index in (cell.optimizer, cell.problem)}
        self.samples = list(dict.fromkeys(using.values()))

    def placed(self, keys: dict[Cell, str]) -> Design:
        """The design, with the key of each cell in the store."""
        blocks = [
            dataclasses.replace(block, cells=[keys[cell] for cell in cells] + imported)
            for block, cells, imported in zip(
                self.design.blocks, self._cells.values(), self.imported.cells, strict=True
            )
        ]
        return dataclasses.replace(self.design, blocks=blocks)

    def _spec(self, text: str) -> str | None:
        """A problem's spec as the blocks spell it."""
        for folder in dict.fromkeys(entry.folder for entry, _ in self.problems):
            with contextlib.suppress(InputError):
                recipe = Resolver(self._registry, folder.joinpath).one(Kind.problem, text)
                return self._names.spec(recipe, text)
        return None

    def _optimum(self, spec: str, dim: int, instance: int) -> float | None:
        return try_build(self._problems[spec], dim, instance).optimum

    def _expand(self, kind: Kind, entries: tuple[Entry, ...]) -> list[tuple[Entry, Recipe]]:
        what, example, most = (
            ("optimizers", "-o pso", limits.OPTIMIZERS)
            if kind is Kind.variant
            else ("problems", "-p bbob", limits.BLOCKS)
        )
        found: list[tuple[Entry, Recipe]] = []
        for entry in entries:
            for label, recipe in self._labelled(kind, entry):
                found.append((dataclasses.replace(entry, label=label), recipe))
            limits.whole_number(f"the number of {what}", len(found), most)
        if not found:
            raise InputError(f"the experiment has no {what}. List some, or add one with {example}.")
        return found

    def _labelled(self, kind: Kind, entry: Entry) -> Iterator[tuple[str, Recipe]]:
        resolver = Resolver(self._registry, entry.folder.joinpath)
        if not isinstance(entry.spec, str):
            recipe = resolver.one(kind, entry.spec)
            yield entry.label or recipe.plugin.name, recipe
            return
        for spec, choices in resolver.sweep(kind, entry.spec):
            if entry.label:
                label = f"{entry.label} ({', '.join(choices)})" if choices else entry.label
            else:
                typed = entry.spec.strip()
                label = typed if typed.isprintable() and not choices else repr(spec)
            yield label, resolver.recipe(kind, spec)

    def _check_size(self) -> None:
        experiment = self.experiment
        blocks = sum(len(entry.dims or experiment.dims) for entry, _ in self.problems)
        limits.whole_number("the number of problems times dimensions", blocks, limits.BLOCKS)
        total = blocks * max(len(self.optimizers), 1) * experiment.runs
        limits.whole_number("the total number of runs", total, limits.TOTAL_RUNS)

    def _blocks(self) -> list[Block]:
        blocks: dict[tuple[str, int], Block] = {}
        for entry, recipe in self.problems:
            with within(f"problem {brief(entry.label)}"):
                optimizers = self._overridden(entry)
            for dim in entry.dims or self.experiment.dims:
                block, cells = self._block(entry, recipe, dim, optimizers)
                key = block.problem, block.dim
                if (blocks.setdefault(key, block), self._cells.setdefault(key, cells)) != (
                    block,
                    cells,
                ):
                    raise InputError(
                        f"the problem {block.name} is listed twice, with different settings. "
                        "Give each its own label."
                    )
        return list(blocks.values())

    def _block(
        self, entry: Entry, recipe: Recipe, dim: int, optimizers: dict[str, Recipe]
    ) -> tuple[Block, list[Cell]]:
        experiment, label = self.experiment, str(entry.label)
        problem = try_build(recipe, dim, experiment.first_instance)
        dim, budget = problem.dim, (entry.budget or experiment.budget).at(problem.dim)
        targets = experiment.targets if entry.targets is None else entry.targets
        if problem.optimum is not None and min(targets, default=0) < 0:
            raise InputError(
                f"a target for {label} is negative. Its optimum is known, so a target is "
                "an error: the distance from that optimum."
            )
        index, name = self._pack(label, recipe)
        self._problems[name] = recipe
        shared = (dim, budget, targets, experiment.seed, experiment.first_instance)
        stream, cells = describe.stream(recipe, label), []
        for optimizer_label, optimizer in optimizers.items():
            own, own_name = self._pack(optimizer_label, optimizer)
            request = digest(own_name, repr(optimizer.spec(self._names.path)), name, shared)
            cells.append(
                Cell(request, own, index, stream, *shared, describe.pinned_instance(recipe))
            )
            self.places.setdefault(cells[-1], (optimizer_label, f"{label}, {dim}-D"))
            if (own, dim) not in self._started:
                self._started.add((own, dim))
                try_start(optimizer, problem, budget)
        centred, diagonal = is_centred(problem), is_diagonal(problem)
        if (centred or diagonal) and describe.moves(recipe, problem):
            centred = diagonal = False
        return Block(
            problem=label,
            spec=name,
            unshifted=self._names.spec(describe.unshifted(recipe), label),
            function=self._names.function(recipe, problem),
            dim=dim,
            budget=budget,
            targets=list(targets),
            maximize=bool(problem.maximize),
            optimum_known=problem.optimum is not None,
            instanced=describe.has_instances(recipe),
            centred=centred,
            diagonal=diagonal and not centred,
            tags=problem.tags,
            published={
                label: {m: v[d] for m, v in measures.items() for d in (None, dim) if d in v}
                for label, measures in entry.published.items()
            },
            cells=[],
        ), cells

    def _overridden(self, entry: Entry) -> dict[str, Recipe]:
        """The optimizers, each with those of a problem's `settings` that it has."""
        optimizers = dict(self.optimizers)
        known = {name for o in optimizers.values() for name in o.plugin.signature.parameters}
        for name in entry.settings.keys() - known:
            raise InputError(f"no optimizer has the setting {name!r}. {suggest(name, known)}")
        resolver = Resolver(self._registry, entry.folder.joinpath)
        for label, recipe in self.optimizers.items():
            if names := entry.settings.keys() & recipe.plugin.signature.parameters.keys():
                overrides = {name: _setting(entry.settings[name]) for name in names}
                spec = Spec("", (), recipe.spec().kwargs | overrides)
                optimizers[label] = resolver.bind(recipe.plugin, spec)
        return optimizers

    def _pack(self, label: str, recipe: Recipe) -> tuple[int, str]:
        """A recipe's index among `recipes`, which equal ones share, and its name."""
        given, name = recipe.plugin.given, self._names.spec(recipe, label)
        key = (recipe.plugin.kind, name, repr(recipe.spec()), id(given))
        if key not in self._indices:
            self._indices[key] = len(self.recipes)
            value = None if given is None else pickled(given)
            self.recipes[recipe] = PackedRecipe(recipe.plugin.kind, name, recipe.spec(), value)
        return self._indices[key], name


def _slips(design: Design) -> list[str]:
    """Published values may be those of an optimizer that is not run, or have a misspelt label."""
    named = {label for block in design.blocks for label in block.published}
    others = {label.lower(): label for label in design.labels if label not in named}
    return [
        f"The published values of {label} stand apart, as no optimizer has that label. "
        f"Did you mean {others[close]}?"
        for label in design.published_only
        for close in difflib.get_close_matches(label.lower(), others, n=1, cutoff=0.8)
    ]


def _shared(problems: list[tuple[Entry, Recipe]]) -> list[str]:
    """The members of a suite or a sweep all get the published values of its entry."""
    counts = Counter(id(entry.published) for entry, _ in problems if entry.published)
    if shared := [str(entry.label) for entry, _ in problems if counts[id(entry.published)] > 1]:
        return [
            f"The same published values stand for {brief(shared)}. List each problem with its own."
        ]
    return []


def _setting(value: Any) -> Any:
    """Text in a `settings` table is read as it would be inside a spec, if it can be."""
    if isinstance(value, np.generic):
        return value.item()
    try:
        return parse_value(value) if isinstance(value, str) else value
    except InputError:
        return value


def _distinct(optimizers: list[tuple[Entry, Recipe]]) -> dict[str, Recipe]:
    """Drop plain repeats; refuse two different optimizers under one label."""
    by_label: dict[str, Recipe] = {}
    for entry, recipe in optimizers:
        first = by_label.setdefault(str(entry.label), recipe)
        if first.spec() != recipe.spec() or first.plugin.given is not recipe.plugin.given:
            raise InputError(f"two optimizers have the label {entry.label!r}. Give each its own.")
    return by_label
