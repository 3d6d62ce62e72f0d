"""The design of an experiment as it is stored: all that a report needs, without any plugin."""

from dataclasses import dataclass, field
from typing import Any

from psoframe.core.errors import InputError, suggest
from psoframe.core.metric import FINAL_ERROR, MARGIN, METRICS


def find_label(role: str, label: str, labels: list[str]) -> int:
    """Return the index of `label`. If it is unknown, the error names its `role`, as "baseline"."""
    if label not in labels:
        raise InputError(f"{role} names no optimizer: {label!r}. {suggest(label, labels)}")
    return labels.index(label)


@dataclass(frozen=True)
class Optimizer:
    """An optimizer, as reports describe it.

    Attributes:
        label: Its name in the report.
        spec: The text that builds it, such as `pso(size=20)`.
        summary: Its method in one sentence.
        settings: Every setting by its dotted path, defaults included. The plugin's name is under
            "".
        hybrid: Whether it combines a swarm with other methods, which the report points out.
        algorithm: The paths of the settings that pick an algorithm instead of tuning one.
        source: The file or folder that its runs were imported from, or None if psoframe ran them.
        traced: Whether its runs record when they improved. If not, only final values are known.
    """

    label: str
    spec: str
    summary: str
    settings: dict[str, Any]
    hybrid: bool
    algorithm: list[str]
    source: str | None = None
    traced: bool = True


@dataclass(frozen=True)
class Block:
    """One problem in one dimension.

    Attributes:
        problem: The problem's label.
        spec: The text that builds the problem, such as `shifted(sphere)`.
        unshifted: The spec without the wrappers that move the optimum. The block with that spec is
            this block's twin.
        dim: The number of variables.
        budget: The evaluations that each run may spend.
        targets: The user's targets: errors, or values if the optimum is unknown.
        maximize: Whether higher values are better. With several objectives, a run's value is its
            hypervolume, so this is True.
        optimum_known: Whether the problem states its optimum.
        instanced: Whether each run has a different instance of the problem.
        centred: Whether the solution is at or very near the centre of the box or the origin.
        tags: The problem's tags, such as its title and its group.
        published: Values from papers, as `published[label][measure]`.
        cells: The key in the store of each optimizer's runs.
        function: A name that all blocks of one function share, whatever their size, box, shift or
            rotation. The statistics count these blocks as one problem.
        diagonal: Whether the solution is on the diagonal of the box, without being centred.
        best_known: Whether the stated optimum is only the best value known, so a run may beat it.
        overridden: The names of the optimizers' settings that this problem overrides.
        senses: With several objectives, whether each is maximised. It is empty for one objective.
        scale_known: False if the problem has several objectives, but lacks an ideal or a nadir.
    """

    problem: str
    spec: str
    unshifted: str
    dim: int
    budget: int
    targets: list[float]
    maximize: bool
    optimum_known: bool
    instanced: bool
    centred: bool
    tags: dict[str, str]
    published: dict[str, dict[str, float]]
    cells: list[str]
    function: str
    diagonal: bool
    best_known: bool = False
    overridden: list[str] = field(default_factory=list)
    senses: list[bool] = field(default_factory=list)
    scale_known: bool = True

    @property
    def name(self) -> str:
        """The problem's label with the dimension, such as `sphere, 10-D`."""
        return f"{self.problem}, {self.dim}-D"


@dataclass(frozen=True)
class OptimizerTuning:
    """How one optimizer was tuned. The spec that was chosen is its `Optimizer.spec`.

    Attributes:
        ranges: The text of the range of each setting that was tuned.
        runs: The runs that it spent.
        candidates: The number of specs that it tried.
    """

    ranges: dict[str, str]
    runs: int
    candidates: int


@dataclass(frozen=True)
class Tuning:
    """How the optimizers' settings were chosen before the comparison.

    Attributes:
        effort: The runs that each optimizer was allowed.
        blocks: The names of the blocks that the tuning runs used.
        instances: The lowest and the highest instance that they used. It is empty if the problems
            have no instances.
        optimizers: Each optimizer that had something to tune, by its label.
    """

    effort: int
    blocks: list[str]
    instances: list[int]
    optimizers: dict[str, OptimizerTuning]


@dataclass(frozen=True)
class Design:
    """What an experiment compares, and how.

    Attributes:
        title: The report's title.
        seed: The seed from which each run's seed is derived.
        runs: The number of runs of each optimizer on each block.
        first_instance: The problem instance of the first run.
        metric: The name of the metric to rank by.
        baseline: The label of the optimizer that the others are tested against, or None.
        optimizers, blocks: Both are in the experiment's order.
        warnings: What psoframe noticed while it planned and ran the experiment.
        margin: Two optimizers are equivalent if their A12 is shown to be within 0.5 ± margin.
        tuning: How the settings were tuned, or None if they were not.
    """

    title: str
    seed: int
    runs: int
    first_instance: int
    metric: str
    baseline: str | None
    optimizers: list[Optimizer]
    blocks: list[Block]
    warnings: list[str]
    margin: float = MARGIN
    tuning: Tuning | None = None

    @property
    def tuned(self) -> dict[str, str]:
        """The spec that tuning chose, by label, for each optimizer that had something to tune."""
        labels = self.tuning.optimizers if self.tuning else ()
        return {o.label: o.spec for o in self.optimizers if o.label in labels}

    @property
    def labels(self) -> list[str]:
        """The optimizers' labels, in the experiment's order."""
        return [optimizer.label for optimizer in self.optimizers]

    @property
    def size(self) -> int:
        """The number of runs in the whole experiment."""
        return len(self.optimizers) * len(self.blocks) * self.runs

    @property
    def published_only(self) -> list[str]:
        """The labels that have published values but no runs."""
        named = dict.fromkeys(label for block in self.blocks for label in block.published)
        return [label for label in named if label not in self.labels]

    @property
    def untraced_labels(self) -> list[str]:
        """The labels of the optimizers that were imported as final values."""
        return [optimizer.label for optimizer in self.optimizers if not optimizer.traced]

    def ranked_by(self, metric: str, baseline: str | None) -> list[int]:
        """Return the indices of the optimizers that the metric with this name can score.

        Raises `InputError` if there are none, or if the baseline is not among them.
        """
        needs_trace = METRICS[metric].needs_trace
        kept = [i for i, o in enumerate(self.optimizers) if o.traced or not needs_trace]
        lacking = [label for i, label in enumerate(self.labels) if i not in kept]
        if not kept or baseline in lacking:
            raise InputError(
                f"{baseline if kept else lacking[0]} was imported with final values alone, which "
                f"give no {METRICS[metric].title}. Rank by the metric {FINAL_ERROR.name}."
            )
        return kept

    @classmethod
    def from_keys(cls, keys: dict[str, Any]) -> "Design":
        """Build a design from its JSON form, which must be in the current format."""
        keys["optimizers"] = [Optimizer(**optimizer) for optimizer in keys["optimizers"]]
        keys["blocks"] = [Block(**block) for block in keys["blocks"]]
        if tuning := keys.get("tuning"):
            tuned = {
                label: OptimizerTuning(**fields) for label, fields in tuning["optimizers"].items()
            }
            keys["tuning"] = Tuning(**tuning | {"optimizers": tuned})
        return cls(**keys)
