"""Reads and writes experiment files."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from psoframe.core import limits
from psoframe.core.errors import InputError, brief, within
from psoframe.core.text_file import read_text_file
from psoframe.experiment.planning.definition import KEYS, OWN_KEYS, Entry, Experiment
from psoframe.experiment.planning.plan import Plan
from psoframe.experiment.planning.values import written
from psoframe.host.recipe import Recipe
from psoframe.host.spec import SLASHES, Spec
from psoframe.host.user_files import existing_file
from psoframe.store.folder import MARK


def read_experiment(path: Path) -> Experiment:
    """Return the experiment that a TOML file describes."""
    folder = existing_file(path).parent
    with within(str(path)):
        return Experiment().with_keys(_parse(read_text_file(path, limits.FILE_BYTES)), folder)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
        if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
            hint = 'Use straight quotes ("), not typographic ones.'
        elif re.search("[\u00a0\u200b\u202f\ufeff]", line):
            hint = "It has a no-break or invisible space; retype it."
        elif "\\" in line:
            hint = SLASHES
        elif re.search(r"=\s*\d+[,. ]\d", line):
            hint = "Write a number without separators."
        else:
            hint = "Specs, labels with spaces and budgets with dim need quotes."
        raise InputError(f"not valid TOML: {error}: {brief(line.strip())}. {hint}") from None


def experiment_text(plan: Plan, folder: Path) -> str:
    """Return an experiment file for `folder`, with defaults filled in and sweeps expanded."""

    def relative(path: Path) -> str:
        try:
            return Path(os.path.relpath(path, folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.as_posix()

    def spec(recipe: Recipe) -> str:
        return repr(recipe.spec(relative))

    def problem(entry: Entry, recipe: Recipe) -> dict[str, Any]:
        return _given(
            spec=spec(recipe),
            label=entry.label if entry.label != spec(recipe) else None,
            **{key: getattr(entry, key) for key in OWN_KEYS},
            settings={name: _setting(value) for name, value in entry.settings.items()} or None,
            published=_published(entry) or None,
        )

    def problems(expanded: list[tuple[Entry, Recipe]]) -> list[Any]:
        tables = [problem(*pair) for pair in expanded]
        return [table["spec"] for table in tables] if all(len(t) == 1 for t in tables) else tables

    def optimizer(label: str, recipe: Recipe) -> str:
        if (space := plan.spaces.get(label)) is None:
            return spec(recipe)
        # A rerun must tune the same settings, so keep the ranges, and any default that was stated.
        canonical, ranges = recipe.spec(relative).kwargs, space.ranges
        settings = {
            k: v if k in ranges else canonical.get(k, v) for k, v in space.given.kwargs.items()
        }
        return repr(Spec(recipe.plugin.name, (), settings))

    keys = {key: getattr(plan.experiment, key) for key in KEYS} | {
        "plugins": [relative(path) for path in plan.plugin_files] or None,
        "imported": [relative(path.resolve()) for path in plan.experiment.imported] or None,
        "targets": plan.experiment.targets or None,
        "problems": problems(plan.problems),
        "tune_on": problems(plan.tune_on) or None,
        "optimizers": {
            label: optimizer(label, recipe) for label, recipe in plan.optimizers.items()
        },
    }
    if plan.unknown:  # Only the imported files define those problems, so they must define all.
        unstated = {"dims", "budget"} - plan.experiment.given_keys
        keys |= dict.fromkeys(("problems", *unstated))
    header = f"# {MARK}. Rerun it with: psoframe run experiment.toml\n"
    if any(not isinstance(entry.spec, str) for entry in plan.experiment.entries):
        header += "# It names Python objects: register them in a plugin file, and list that file.\n"
    return header + tomli_w.dumps(_given(**keys))


def _setting(value: Any) -> Any:
    """TOML has no None and no tuples, so write those as text, which is read back as in a spec."""
    return value if isinstance(value, int | float | str) else repr(value)


def _given(**keys: Any) -> dict[str, Any]:
    """Return the keys that have a value, in the form that TOML holds."""
    return {key: written(value) for key, value in keys.items() if value is not None}


def _published(entry: Entry) -> dict[str, Any]:
    def by_dims(values: dict[int | None, float]) -> Any:
        if None in values:
            return values[None]
        dims = entry.dims or ()
        return [values[dim] for dim in dims] if dims else None

    return {
        label: _given(**{measure: by_dims(values) for measure, values in measures.items()})
        for label, measures in entry.published.items()
    }
