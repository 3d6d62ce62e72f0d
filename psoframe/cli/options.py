"""The options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from psoframe.experiment.planning.definition import KEYS
from psoframe.experiment.planning.values import listed, written

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


def keys(*names: str) -> Callable[[Any], Any]:
    """Return a decorator that adds the flags for these keys of an experiment file to a command.

    With no names, it adds the flag of every key that has one.
    """

    def decorate(command: Any) -> Any:
        for name in reversed(names or KEYS):  # Click lists the last option that is added first.
            key = KEYS[name]
            if not key.metadata["flag"]:
                continue
            *flags, metavar = key.metadata["flag"].split()
            several = isinstance(key.default, tuple)
            notes = [key.metadata["help"], "Repeatable." if several else ""]
            notes += [f"[default: {one}]" for one in listed(written(key.default) or ())]
            about = " ".join(filter(None, notes))
            click.option(*flags, key.name, multiple=several, metavar=metavar, help=about)(command)
        return command

    return decorate
