"""`Experiment`: what a user asks for. Experiment files, flags and `compare` are all read here.

Only the form of the input is checked here. Specs are resolved later, by `Plan`.
"""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, within
from psoframe.core.metric import FINAL_ERROR, MARGIN, METRICS, read_margin, read_metric
from psoframe.experiment.planning import values
from psoframe.experiment.planning.values import Budget, check_keys, listed, read_real, read_text

MEASURES = ("mean", "sd", "best", "worst", "evaluations", "seconds")

_LEAST_EFFORT = 20  # Enough for the defaults and three other settings to run five times each.

Published = dict[str, dict[str, dict[int | None, float]]]
"""A paper's results, as `published[label][measure][dim]`. A dim of None means every dimension."""


@dataclass(frozen=True)
class Entry:
    """An optimizer or a problem as the user wrote it. A sweep or a suite is a single entry.

    Attributes:
        spec: A spec as text, or a Python object.
        folder: The folder that relative paths in the spec start from.
        dims, budget, targets, published, settings: The keys that a problem's table may have; see
            docs/experiments.md.
    """

    spec: Any
    label: str | None = None
    dims: tuple[int, ...] | None = None
    budget: Budget | None = None
    targets: tuple[float, ...] | None = None
    published: Published = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    folder: Path = Path()

    def published_in(self, dim: int) -> dict[str, dict[str, float]]:
        """Return the published values for one dimension, by label and then by measure."""
        return {
            label: {
                m: by_dim[d] for m, by_dim in measures.items() for d in (None, dim) if d in by_dim
            }
            for label, measures in self.published.items()
        }


def _optimizers(value: Any) -> tuple[Entry, ...]:
    if not isinstance(value, Mapping):
        return tuple(Entry(_spec("an optimizer", spec)) for spec in listed(value))
    for label, spec in value.items():
        if label in KEYS and not _may_be_label(label, spec):
            raise InputError(f"{label!r} is under [optimizers]. Move it above that line.")
        if isinstance(spec, Mapping):
            raise InputError(
                f'the optimizer {brief(label)} must be written label = "spec". '
                "A label with a dot needs quotes."
            )
    return tuple(
        Entry(_spec(f"the optimizer {brief(label)}", spec), read_text("a label", label))
        for label, spec in value.items()
    )


def _may_be_label(key: str, value: Any) -> bool:
    """Whether a key's name, found where a label belongs, is a label and not a misplaced key."""
    return key == "baseline" or (key == "tune" and not isinstance(value, int | float))


def _problems(value: Any) -> tuple[Entry, ...]:
    labelled = isinstance(value, Mapping) and "spec" not in value
    entries = []
    for name, item in value.items() if labelled else enumerate(listed(value), start=1):
        with within(f"problem {name!r}"):
            if name in KEYS and not (name == "tune" and _may_be_label(name, item)):
                raise InputError(
                    "it is a key, not a label. Move it above [problems], or add a spec."
                )
            table = dict(item) if isinstance(item, Mapping) else {"spec": item}
            entries.append(_problem(table | {"label": name} if labelled else table))
    return tuple(entries)


def _paths(name: str, what: str, value: Any) -> tuple[Path, ...]:
    for path in (paths := listed(value)):
        if not isinstance(path, str | Path):
            raise InputError(f"{name} must list {what}, not {brief(path)}.")
    return tuple(Path(path).expanduser() for path in paths)


def _key(default: Any, read: Callable[[Any], Any], flag: str = "", about: str = "") -> Any:
    """Declare a key: its default, the function that reads it, and its flag with the flag's help."""
    return field(default=default, metadata={"read": read, "flag": flag, "help": about})


def _effort(value: Any) -> int:
    effort = values.read_whole("tune", value, limits.TUNING_RUNS, least=0)
    if effort < _LEAST_EFFORT:
        raise InputError(
            f"tune is {effort}, which is too few runs to race settings against each other. Give "
            f"each optimizer at least {_LEAST_EFFORT} runs; 300 is usual."
        )
    return effort


def _whole(name: str, most: int, least: int = 1) -> Callable[[Any], int]:
    return partial(values.read_whole, name, most=most, least=least)


@dataclass(frozen=True)
class Experiment:
    """Each field is a key of an experiment file, a keyword of `compare`, and perhaps a flag."""

    title: str = _key("Optimizer comparison", partial(read_text, "title"))
    optimizers: tuple[Entry, ...] = _key((), _optimizers, "-o --optimizer SPEC")
    problems: tuple[Entry, ...] = _key((), _problems, "-p --problem SPEC")
    plugins: tuple[Path, ...] = _key(
        (),
        partial(_paths, "plugins", "Python files"),
        "--plugin FILE.py",
        "Load a plugin that is not installed.",
    )
    imported: tuple[Path, ...] = _key(
        (),
        partial(_paths, "imported", "files or folders"),
        "--import PATH",
        "Add runs from a table, a folder of result files, or an archive.",
    )
    dims: tuple[int, ...] = _key((10,), values.read_dims, "--dim N")
    budget: Budget = _key(Budget(1000, 1), Budget.read, "--budget B", "Evaluations in each run.")
    runs: int = _key(15, _whole("runs", limits.RUNS), "--runs R", "Runs per optimizer and problem.")
    seed: int = _key(1, _whole("seed", limits.SEED, 0), "--seed S")
    first_instance: int = _key(1, _whole("first_instance", limits.INSTANCE))
    targets: tuple[float, ...] = _key((), values.read_targets)
    metric: str = _key(
        FINAL_ERROR.name, read_metric, f"--metric {'|'.join(METRICS)}", "What to rank the runs by."
    )
    baseline: str | None = _key(
        None,
        partial(read_text, "baseline"),
        "--baseline LABEL",
        "Test the others against this one.",
    )
    margin: float = _key(
        MARGIN,
        read_margin,
        "--margin M",
        "Call a pair equivalent if the 95% interval of its A12 is within M of 0.5.",
    )
    timeout: float | None = _key(
        None, values.read_timeout, "--timeout SECONDS", "Fail a run that takes longer."
    )
    tune: int | None = _key(
        None, _effort, "--tune RUNS", "First tune each optimizer's settings, with this many runs."
    )
    tune_on: tuple[Entry, ...] = _key(
        (), _problems, "--tune-on SPEC", "Tune on these problems instead of the tested ones."
    )
    # This field is not a key. It holds the names of the keys that the user set explicitly.
    given_keys: frozenset[str] = frozenset()

    @property
    def entries(self) -> tuple[Entry, ...]:
        """The optimizers and the problems, including those for tuning."""
        return self.optimizers + self.problems + self.tune_on

    def with_keys(self, keys: Mapping[str, Any], folder: Path) -> "Experiment":
        """Return a copy with `keys` set. A key whose value is None is left as it is.

        A new `dims` or `budget` also overrides that key in each problem's own table.

        Args:
            folder: The folder that relative paths in `keys` start from.
        """
        check_keys(keys, KEYS, "key")
        new = {k: KEYS[k].metadata["read"](value) for k, value in keys.items() if value is not None}
        for key in new.keys() & {"optimizers", "problems", "tune_on"}:
            new[key] = tuple(dataclasses.replace(entry, folder=folder) for entry in new[key])
        new["given_keys"] = self.given_keys | new.keys()
        for key in ("plugins", "imported"):
            new[key] = getattr(self, key) + tuple(folder / path for path in new.get(key, ()))
        dropped: dict[str, Any] = {key: None for key in ("dims", "budget") if key in new}
        if "budget" in new or "optimizers" in new:  # Published values no longer apply.
            dropped["published"] = {}
        if "optimizers" in new:
            new.setdefault("baseline", None)
        kept = self.problems
        if "dims" in new:
            kept = tuple(_pin_published(p, p.dims or self.dims, new["dims"]) for p in kept)
        new.setdefault("problems", tuple(dataclasses.replace(p, **dropped) for p in kept))
        new.setdefault("tune_on", tuple(dataclasses.replace(p, **dropped) for p in self.tune_on))
        return dataclasses.replace(self, **new)


KEYS = {key.name: key for key in dataclasses.fields(Experiment) if key.metadata}
OWN_KEYS = ("dims", "budget", "targets")
"""The keys that a problem's own table may override."""


def _pin_published(entry: Entry, old: tuple[int, ...], new: tuple[int, ...]) -> Entry:
    """When the dimensions change, tie published values that name no dimension to the `old` ones."""
    if set(new) <= set(old):
        return entry
    published: Published = {
        label: {m: dict.fromkeys(old, v[None]) if None in v else v for m, v in measures.items()}
        for label, measures in entry.published.items()
    }
    return dataclasses.replace(entry, published=published)


def _spec(what: str, value: Any) -> Any:
    if not isinstance(value, str) and not callable(value):
        raise InputError(f"{what} must be a spec in quotes, not {brief(value)}.")
    return value


def _problem(table: Mapping[str, Any]) -> Entry:
    for key in table:
        if key in KEYS and key not in OWN_KEYS:
            raise InputError(f"{key!r} is for the whole experiment. Move it above the first table.")
    check_keys(table, ("spec", "label", "published", "settings", *OWN_KEYS), "key")
    if "spec" not in table:
        raise InputError('its table needs a spec, such as spec = "rastrigin".')
    own = {key: KEYS[key].metadata["read"](table[key]) for key in OWN_KEYS if key in table}
    return Entry(
        _spec("spec", table["spec"]),
        label=read_text("label", table["label"]) if "label" in table else None,
        published=_published(_table("published", table.get("published", {})), own.get("dims")),
        settings=values.literal(_table("settings", table.get("settings", {}))),
        **own,
    )


def _table(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table, {{ name = value }}, not {brief(value)}.")
    return value


def _published(table: Mapping[str, Any], dims: tuple[int, ...] | None) -> Published:
    def by_dim(value: Any) -> dict[int | None, float]:
        if not isinstance(value, list | tuple):
            return {None: read_real("a published value", value)}
        if dims is None or len(value) != len(dims):
            raise InputError(
                f"the published list {brief(value)} must have one value for each of this "
                "problem's own dims."
            )
        return {
            dim: read_real("a published value", one) for dim, one in zip(dims, value, strict=True)
        }

    published = {}
    for label, value in table.items():
        measures = value if isinstance(value, Mapping) else {"mean": value}
        check_keys(measures, MEASURES, "published measure")
        published[label] = {measure: by_dim(values) for measure, values in measures.items()}
    return published
