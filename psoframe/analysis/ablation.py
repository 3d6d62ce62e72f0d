"""Finds optimizers that differ in only one setting, so that its effect can be shown."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from psoframe.store.design import Optimizer


@dataclass(frozen=True)
class Ablation:
    """The optimizers that show the effect of one setting.

    Attributes:
        setting: The setting's dotted path, such as `sampler.sd`.
        series: Groups of optimizers whose other settings are all equal. Each member is an
            optimizer's index with its value of the setting.
    """

    setting: str
    series: list[list[tuple[int, Any]]]

    @property
    def numeric(self) -> bool:
        """Whether all the values are numbers, so that they can be drawn as a curve."""
        return all(_is_number(value) for series in self.series for _, value in series)


def find_ablations(optimizers: list[Optimizer]) -> list[Ablation]:
    """Return an `Ablation` for each setting that is the only difference between some optimizers.

    A setting that picks an algorithm, such as the name of a library's optimizer, does not count.
    """
    paths = dict.fromkeys(path for o in optimizers for path in o.settings if path)
    ablations = []
    for path in paths:
        # Group the optimizers by all their other settings.
        alike = defaultdict(list)
        for index, optimizer in enumerate(optimizers):
            if path in optimizer.settings and path not in optimizer.algorithm:
                rest = {k: v for k, v in optimizer.settings.items() if not _is_within(k, path)}
                alike[json.dumps(rest, sort_keys=True)].append(index)
        series = [
            _sorted_if_numeric([(i, _value(optimizers[i].settings, path)) for i in indices])
            for indices in alike.values()
            if len({optimizers[i].settings[path] for i in indices}) > 1
        ]
        if series:
            ablations.append(Ablation(path, series))
    return ablations


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _sorted_if_numeric(series: list[tuple[int, Any]]) -> list[tuple[int, Any]]:
    numeric = all(_is_number(value) for _, value in series)
    return sorted(series, key=lambda point: point[1]) if numeric else series


def _is_within(key: str, path: str) -> bool:
    """Return whether `key` is the setting `path`, or a setting of the part at `path`."""
    return key == path or key.startswith(f"{path}.")


def _value(settings: dict[str, Any], path: str) -> Any:
    """Return a setting's value. A part with settings of its own is written as a call."""
    inner = [f"{k[len(path) + 1 :]}={v}" for k, v in settings.items() if k.startswith(f"{path}.")]
    return f"{settings[path]}({', '.join(inner)})" if inner else settings[path]
