"""The `psoframe` command.

Each subcommand imports the heavy modules only when it runs, so that `--help` is quick.
"""

from typing import Any

import click

from psoframe.cli import catalogue, check, new, reports, run
from psoframe.core.errors import InputError


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """A group of commands that shows an `InputError` as a message, with exit status 2."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None
        except ImportError as error:
            if error.name == "numpy":  # NumPy is missing or too old.
                raise _BadInput(str(error)) from None
            raise


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="psoframe")
def main() -> None:
    """A fair trial for particle swarm optimizers.

    psoframe runs optimizers on the same problems with the same budget of evaluations, and reports
    which is better. For a demo, type: psoframe run

    Optimizers and problems are named by specs. A spec is a plugin's name, with any settings in
    Python's call syntax, such as pso or "pso(size=30)".

    The exit status is 0 for success, 1 if runs or checks failed, and 2 for bad input.
    """


for _command in (run.run, reports.report, reports.export):  # for experiments
    main.add_command(_command)
for _command in (catalogue.list_, catalogue.show, check.check, new.new):  # for plugins
    main.add_command(_command)
