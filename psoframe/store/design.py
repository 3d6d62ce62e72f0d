"""What was planned, as the store keeps it: all that a report needs, with no plugin installed."""

from dataclasses import dataclass
from typing import Any

from psoframe.core.errors import InputError, suggest
from psoframe.core.metric import FINAL_ERROR, METRICS, read_metric as read_metric


def find_label(role: str, label: str, labels: list[str]) -> int:
    """The index of the optimizer that `role`, such as the baseline, names."""
    if label not in labels:
        raise InputError(f"{role} names no optimizer: {label!r}. {suggest(label, labels)}")
    return labels.index(label)


@dataclass(frozen=True)
class Optimizer:
    """An optimizer, as reports describe it.

    Attributes:
        settings: Every setting by its dotted path, defaults too. The plugin's name is under "".
        algorithm: The paths of the settings that pick an algorithm.
        source: The file or folder that its runs were imported from; None if they were run here.
        traced: Whether its runs tell when they improved, or their final values alone.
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
        unshifted: The spec without the wrappers that move its optimum, to find its twin.
        function: The same for the blocks of one function, in any size, box, shift or rotation.
        instanced: Whether each run has another instance.
        centred: Whether the solution is at the centre of the box, or at the origin, or very near.
        diagonal: Whether it is elsewhere on the diagonal of the box.
        published: Optimizer label, then measure, to the published value.
        cells: The key of each optimizer's runs in the store.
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

    @property
    def name(self) -> str:
        """The problem with its dimension."""
        return f"{self.problem}, {self.dim}-D"


@dataclass(frozen=True)
class Design:
    """An experiment's optimizers and blocks, and what was amiss when it was set up."""

    title: str
    seed: int
    runs: int
    first_instance: int
    metric: str
    baseline: str | None
    optimizers: list[Optimizer]
    blocks: list[Block]
    warnings: list[str]

    @property
    def labels(self) -> list[str]:
        """The optimizers' labels, in the experiment's order."""
        return [optimizer.label for optimizer in self.optimizers]

    @property
    def size(self) -> int:
        """The number of runs."""
        return len(self.optimizers) * len(self.blocks) * self.runs

    @property
    def published_only(self) -> list[str]:
        """The labels that have published values, and no runs."""
        named = dict.fromkeys(label for block in self.blocks for label in block.published)
        return [label for label in named if label not in self.labels]

    def ranked_by(self, metric: str, baseline: str | None) -> list[int]:
        """The optimizers whose runs can be ranked so. Final values alone give no AOCC."""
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
        """From the nested dicts of the current format."""
        keys["optimizers"] = [Optimizer(**optimizer) for optimizer in keys["optimizers"]]
        keys["blocks"] = [Block(**block) for block in keys["blocks"]]
        return cls(**keys)
