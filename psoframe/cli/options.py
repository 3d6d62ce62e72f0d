"""The options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from psoframe.experiment.planning.definition import KEYS
from psoframe.experiment.planning.values import listed, written

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def keys(*names: str) -> Callable[[Any], Any]:
    """The flags of these keys of an experiment; by default, of all that have one."""

    def decorate(command: Any) -> Any:
        for key in (KEYS[name] for name in reversed(names or KEYS) if KEYS[name].metadata["flag"]):
            *flags, metavar = key.metadata["flag"].split()
            several = isinstance(key.default, tuple)
            default = [f"[default: {one}]" for one in listed(written(key.default) or ())]
            about = " ".join(
                filter(None, [key.metadata["help"], "Repeatable." * several, *default])
            )
            click.option(*flags, key.name, multiple=several, metavar=metavar, help=about)(command)
        return command

    return decorate
