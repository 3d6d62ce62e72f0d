"""Turns an experiment into a plan of runs. Every mistake that can be found early is found here."""

import contextlib
import dataclasses
import difflib
import functools
import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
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
from psoframe.experiment.planning.imported import Imported
from psoframe.experiment.planning.imported_problems import (
    unknown_problems_warning,
    with_imported_problems,
)
from psoframe.host.recipe import Recipe
from psoframe.host.registry import Registry
from psoframe.host.resolve import Resolver, try_build, try_start
from psoframe.host.space import Space
from psoframe.host.spec import Spec, parse_value
from psoframe.store.design import Block, Design, Tuning, find_label
from psoframe.store.record import ImportedRun
from psoframe.workers.pool import pickled

# Stricter than difflib's 0.6, because the labels of different optimizers are often much alike.
_TYPO_SIMILARITY = 0.8


class Plan:
    """An experiment whose specs are resolved and checked, ready for an `Executor`.

    Attributes:
        optimizers, problems: The recipes, with sweeps and suites expanded, each under its label.
        cells: Maps each cell to its optimizer's label and its block's name.
        recipes: Maps every recipe that a run needs to the form in which workers get it.
        objects: A pickle of each Python object among the recipes, by its `object_key`.
        unknown: The blocks of the imported problems that are not installed.
        imported: The runs from other tools. Their optimizers come last in the design.
        problem_of: The entry and the recipe of each block, by the block's name.
        spaces: If the experiment has `tune`, what the tuner may choose for each optimizer that is
            given as a spec. Until `with_tuning`, `optimizers` has their defaults.
        design: The description that the store keeps. `design_to_store` adds the cells' keys.
    """

    def __init__(
        self,
        experiment: Experiment,
        registry: Registry,
        imported: Sequence[ImportedRun] = (),
        chosen: Mapping[str, Recipe] = {},
    ) -> None:
        if experiment.tune_on and experiment.tune is None:
            raise InputError("tune_on needs tune, the number of runs for tuning, such as 300.")
        self._arguments = (experiment, registry, imported)
        experiment, self.unknown = with_imported_problems(experiment, imported, registry)
        self.experiment = experiment
        self.plugin_files = registry.files
        self.cells: dict[Cell, tuple[str, str]] = {}
        self.recipes: dict[Recipe, PackedRecipe] = {}
        self.objects: dict[str, bytes] = {}
        self.problem_of: dict[str, tuple[Entry, Recipe]] = {}
        self.spaces: dict[str, Space] = {}
        self.registry = registry
        self._started: set[tuple[PackedRecipe, int, int]] = set()  # with the dim and objectives
        self._packed: dict[object, PackedRecipe] = {}
        self._block_cells: dict[tuple[str, int], list[Cell]] = {}
        self._problems_by_spec: dict[str, Recipe] = {}
        self.optimizers: dict[str, Recipe] = {}
        if experiment.optimizers or not imported:
            self.optimizers = _by_label(self._expand(Kind.variant, experiment.optimizers))
        self.optimizers |= chosen
        self.problems: list[tuple[Entry, Recipe]] = []
        if experiment.problems or not self.unknown:
            self.problems = self._expand(Kind.problem, experiment.problems)
        self.tune_on = self._expand(Kind.problem, experiment.tune_on) if experiment.tune_on else []
        self._names = describe.Names([*self.optimizers.values(), *(r for _, r in self.problems)])
        self._check_size()

        blocks, optimum = self._blocks() + self.unknown, functools.cache(self._optimum)
        self._block_cells |= {(block.problem, block.dim): [] for block in self.unknown}
        optimizers = [self._names.optimizer(*pair) for pair in self.optimizers.items()]
        self.imported = Imported(
            imported,
            experiment,
            blocks,
            list(self.optimizers),
            self._canonical_spec,
            optimum,
            self.unknown,
        )
        self.experiment = dataclasses.replace(experiment, runs=self.imported.runs)
        self.design = design = Design(
            title=experiment.title,
            seed=experiment.seed,
            runs=self.imported.runs,
            first_instance=experiment.first_instance,
            metric=experiment.metric,
            baseline=experiment.baseline,
            optimizers=optimizers + self.imported.optimizers,
            blocks=blocks,
            warnings=unknown_problems_warning(self.unknown) + self.imported.warnings(),
            margin=experiment.margin,
        )
        if design.baseline is not None:
            find_label("baseline", design.baseline, design.labels)
        design.ranked_by(design.metric, design.baseline)  # It refuses an impossible ranking.
        design.warnings.extend(_label_typos(design) + _repeated_published_values(self.problems))

    def with_tuning(self, chosen: dict[str, Recipe], tuning: Tuning, warnings: list[str]) -> "Plan":
        """Return this plan with the optimizers that the tuner chose, and the tuner's record."""
        plan = Plan(*self._arguments, chosen)
        warnings = warnings + plan.design.warnings
        plan.design = dataclasses.replace(plan.design, tuning=tuning, warnings=warnings)
        return plan

    def design_to_store(self, keys: dict[Cell, str], warnings: list[str]) -> Design:
        """Return the design with each cell's key in the store, and with more warnings."""
        parts = zip(
            self.design.blocks, self._block_cells.values(), self.imported.cells, strict=True
        )
        blocks = [
            dataclasses.replace(block, cells=[keys[cell] for cell in cells] + imported)
            for block, cells, imported in parts
        ]
        warnings = warnings + self.design.warnings
        return dataclasses.replace(self.design, blocks=blocks, warnings=warnings)

    def _canonical_spec(self, text: str) -> str | None:
        """Return a problem's spec as a block would spell it, or None if `text` is not a spec."""
        for folder in dict.fromkeys(entry.folder for entry, _ in self.problems):
            with contextlib.suppress(InputError):
                recipe = Resolver(self.registry, folder.joinpath).one(Kind.problem, text)
                return self._names.spec(recipe, text)
        return None

    def _optimum(self, spec: str, dim: int, instance: int) -> float | None:
        return try_build(self._problems_by_spec[spec], dim, instance).optimum

    def _expand(self, kind: Kind, entries: tuple[Entry, ...]) -> list[tuple[Entry, Recipe]]:
        """Return an entry with its own label, and a recipe, for each member of a sweep or suite."""
        what, example, most = "problems", "-p bbob", limits.BLOCKS
        if kind is Kind.variant:
            what, example, most = "optimizers", "-o pso", limits.OPTIMIZERS
        found: list[tuple[Entry, Recipe]] = []
        for entry in entries:
            for label, recipe in self._labelled(kind, entry):
                found.append((dataclasses.replace(entry, label=label), recipe))
            limits.whole_number(f"the number of {what}", len(found), most)
        if not found:
            raise InputError(f"the experiment has no {what}. List some, or add one with {example}.")
        return found

    def _labelled(self, kind: Kind, entry: Entry) -> Iterator[tuple[str, Recipe]]:
        resolver = Resolver(self.registry, entry.folder.joinpath)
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
            if kind is Kind.variant and self.experiment.tune is not None:
                overridden = {name for one in self.experiment.entries for name in one.settings}
                space = Space.of(spec, resolver, overridden)
                if self.spaces.setdefault(label, space).given != space.given:
                    raise _shared_label(label)
                spec = space.defaults
            yield label, resolver.recipe(kind, spec)

    def _check_size(self) -> None:
        experiment = self.experiment
        blocks = sum(len(entry.dims or experiment.dims) for entry, _ in self.problems)
        blocks += len(self.unknown)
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
                self.problem_of.setdefault(block.name, (entry, recipe))
                first = blocks.setdefault(key, block), self._block_cells.setdefault(key, cells)
                if first != (block, cells):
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
        packed = self._pack(label, recipe)
        self._problems_by_spec[packed.name] = recipe
        shared = (dim, budget, targets, experiment.seed, experiment.first_instance)
        stream, instance, cells = (
            describe.stream(recipe, label),
            describe.pinned_instance(recipe),
            [],
        )
        for optimizer_label, optimizer in optimizers.items():
            own = self._pack(optimizer_label, optimizer)
            request = digest(own.name, repr(optimizer.spec(self._names.path)), packed.name, shared)
            cells.append(Cell(request, own, packed, stream, *shared, instance))
            self.cells.setdefault(cells[-1], (optimizer_label, f"{label}, {dim}-D"))
            if (own, dim, problem.objectives) not in self._started:
                self._started.add((own, dim, problem.objectives))
                try_start(optimizer, problem, budget)
        centred, diagonal = is_centred(problem), is_diagonal(problem)
        if (centred or diagonal) and describe.solution_moves(recipe, problem):
            centred = diagonal = False
        has_several = problem.objectives > 1
        return Block(
            problem=label,
            spec=packed.name,
            unshifted=self._names.spec(describe.unshifted(recipe), label),
            function=self._names.function(recipe, problem),
            dim=dim,
            budget=budget,
            targets=list(targets),
            maximize=has_several or bool(problem.maximize),
            senses=problem.maximize.tolist() if has_several else [],
            scale_known=not has_several or not (problem.ideal is None or problem.nadir is None),
            optimum_known=problem.optimum is not None,
            best_known=problem.best_known,
            # Without an optimum, the values of different random problems cannot be compared.
            instanced=describe.has_instances(recipe)
            or (problem.optimum is None and describe.draws_at_random(recipe, problem.dim)),
            centred=centred,
            diagonal=diagonal and not centred,
            tags=problem.tags,
            published=entry.published_in(dim),
            overridden=sorted(entry.settings),
            cells=[],
        ), cells

    def _overridden(self, entry: Entry) -> dict[str, Recipe]:
        """Return the optimizers, each with those of the problem's `settings` that it accepts."""
        optimizers = dict(self.optimizers)
        known = {name for o in optimizers.values() for name in o.plugin.signature.parameters}
        if unknown := entry.settings.keys() - known:
            name = min(unknown, key=str)
            raise InputError(f"no optimizer has the setting {name!r}. {suggest(name, known)}")
        resolver = Resolver(self.registry, entry.folder.joinpath)
        for label, recipe in self.optimizers.items():
            if names := entry.settings.keys() & recipe.plugin.signature.parameters.keys():
                overrides = {name: _setting(entry.settings[name]) for name in names}
                spec = Spec("", (), recipe.spec().kwargs | overrides)
                optimizers[label] = resolver.bind(recipe.plugin, spec)
        return optimizers

    def _pack(self, label: str, recipe: Recipe) -> PackedRecipe:
        """Return a recipe as workers get it. Equal recipes are packed only once."""
        kind, given, spec = recipe.plugin.kind, recipe.plugin.given, recipe.spec()
        name = self._names.spec(recipe, label)
        if (identity := (kind, name, repr(spec), id(given))) not in self._packed:
            object_key = None
            if given is not None:
                object_key = hashlib.sha256(content := pickled(given)).hexdigest()
                self.objects[object_key] = content
            key = digest(kind.value, name, repr(spec), object_key)
            self.recipes[recipe] = PackedRecipe(kind, name, spec, object_key, key)
            self._packed[identity] = self.recipes[recipe]
        return self._packed[identity]


def _label_typos(design: Design) -> list[str]:
    """Warn of published values whose label is nearly, but not quite, an optimizer's label."""
    named = {label for block in design.blocks for label in block.published}
    others = {label.lower(): label for label in design.labels if label not in named}
    return [
        f"The published values of {label} are shown separately, as no optimizer has that label. "
        f"Did you mean {others[close]}?"
        for label in design.published_only
        for close in difflib.get_close_matches(label.lower(), others, n=1, cutoff=_TYPO_SIMILARITY)
    ]


def _repeated_published_values(problems: list[tuple[Entry, Recipe]]) -> list[str]:
    """Warn if a suite or a sweep has published values, since all its members get the same ones."""
    counts = Counter(id(entry.published) for entry, _ in problems if entry.published)
    if shared := [str(entry.label) for entry, _ in problems if counts[id(entry.published)] > 1]:
        return [
            f"The same published values stand for {brief(shared)}. List each problem with its own."
        ]
    return []


def _setting(value: Any) -> Any:
    """Read text in a `settings` table as it would be read inside a spec, where that is possible."""
    if isinstance(value, np.generic):
        return value.item()
    try:
        return parse_value(value) if isinstance(value, str) else value
    except InputError:
        return value


def _by_label(optimizers: list[tuple[Entry, Recipe]]) -> dict[str, Recipe]:
    """Return the optimizers by label. Drop exact repeats, and refuse two that share a label."""
    by_label: dict[str, Recipe] = {}
    for entry, recipe in optimizers:
        first = by_label.setdefault(str(entry.label), recipe)
        if first.spec() != recipe.spec() or first.plugin.given is not recipe.plugin.given:
            raise _shared_label(str(entry.label))
    return by_label


def _shared_label(label: str) -> InputError:
    return InputError(f"two optimizers have the label {label!r}. Give each its own.")
