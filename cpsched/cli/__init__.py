"""The command line. Each command imports the library only when it runs, so help is instant.

Each of ``commands`` hands its options to the function of the same name in ``workflow``, and
``terminal`` prints. A command's docstring is its help.
"""

import atexit
import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from cpsched.cli import cache, commands, experiments
from cpsched.cli.interrupts import Interruptible
from cpsched.cli.typed import check_typing
from cpsched.errors import AT_COMMAND_LINE, InputError
from cpsched.version import __version__

COMMANDS = (
    commands.plan,
    commands.replan,
    commands.locate,
    commands.prepare,
    commands.init,
    commands.example,
    commands.check,
    commands.solve,
    commands.resume,
    commands.report,
    commands.evaluate,
    commands.export,
    experiments.study,
)
"""In the order in which help lists them."""

app = typer.Typer(
    cls=Interruptible,
    help="Schedule the crews that answer a drinking-water contamination.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in COMMANDS:
    app.command()(command)
app.add_typer(experiments.bench, name="bench")
app.add_typer(cache.app, name="cache")
check_typing(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cpsched {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # sys.stderr is looked up each time, because a progress bar stands in for it.
        """Print ``record`` as a warning."""
        print(f"Warning: {record.getMessage()}", file=sys.stderr)


def main() -> None:
    """Run the command line. Bad input prints its error and exits with 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows pipe cannot carry every ID
    gc.set_threshold(50_000)  # a search keeps what it simulates, so collecting often finds little
    atexit.register(gc.freeze)  # and the last collection would take a third of a second
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the workers: more would only spin
    logging.getLogger("cpsched").handlers = [_Warnings(logging.WARNING)]
    before = AT_COMMAND_LINE.set(True)
    try:
        # On Windows, Typer would expand ~, * and $ in every argument, and so mangle IDs.
        app(prog_name="cpsched", windows_expand_args=False)
    except (InputError, OSError) as error:  # such as a full disk, wherever a library meets it
        print(f"Error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(2)
    finally:
        AT_COMMAND_LINE.reset(before)
