"""The program: its list of commands, and the exit code of whatever goes wrong."""

import errno
import gc
import sys
from typing import Annotated

import typer

from .commands import batches, cases, results, studies
from .encoding import spell_out_missing_characters

BAD_INPUT = 2
#: Whatever else goes wrong proves nothing, and must not look like exit code 1, which means "insecure".
FAILED = 4

#: In the order of `--help`.
_COMMANDS = (
    studies.secure,
    studies.schedule,
    studies.validate,
    studies.opf,
    batches.campaign,
    results.compare,
    results.overlay,
    cases.check,
    cases.cases,
    cases.convert,
    cases.export,
    results.report,
    batches.reproduce,
)

app = typer.Typer(
    help="Schedule units and HVDC links so that the grid survives blocking faults and PV drops.",
    epilog="Exit codes: 0 secure or solved, 1 insecure, 2 bad input, 3 infeasible, 4 unverified.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in _COMMANDS:
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        # At the top it would add a third to the time of `--help`.
        from importlib.metadata import version

        print(version("ridethrough"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run() -> None:
    spell_out_missing_characters()
    try:
        app(prog_name="ridethrough")
    except Exception as error:
        from ..scenarios import InputError
        from .terminal import say

        if isinstance(error, InputError | OSError):
            message = f"Error: {error}"
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                message += ". Free some space and run it again."
            say(message, "bold red", error=True)
            sys.exit(BAD_INPUT)
        sys.excepthook(type(error), error, error.__traceback__)
        say("Ridethrough failed, so nothing is proved. Please report the lines above.", "bold red", error=True)
        sys.exit(FAILED)


def main() -> None:
    """The program. Its libraries and models are millions of objects, which the garbage collector need not revisit."""
    gc.set_threshold(100_000)
    try:
        run()
    finally:
        gc.freeze()
