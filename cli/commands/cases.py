"""The commands that read a case and run no study."""

from pathlib import Path
from typing import Annotated

import typer

from ..arguments import CaseArguments, Given, with_groups


@with_groups
def check(case: CaseArguments) -> None:
    """Read a case; print what it holds, what was assumed and what is wrong."""
    from ..views.case import show_case

    show_case(case.load())


def cases() -> None:
    """List the bundled cases."""
    from ...scenarios import bundled_cases, load_case
    from ..terminal import table

    rows = [[name, load_case(name).settings.description] for name in bundled_cases()]
    table(["Name", "Description"], rows, text_columns=2)


@with_groups
def convert(
    case: CaseArguments,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new folder for the case.")],
) -> None:
    """Write a case as a folder of CSV tables."""
    from ...scenarios import write_case
    from ..terminal import say

    write_case(case.load(), output)
    say(f"Wrote {output}")


@with_groups
def export(
    case: CaseArguments,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new folder, or a new .nc file.")],
    schedule: Given = "own",
    event: Annotated[str | None, typer.Option(metavar="NAME", help="The event, as `check` lists it.")] = None,
    period: Annotated[int | None, typer.Option(metavar="N", help="The period. Default: 1.")] = None,
    pypsa: Annotated[
        Path | None, typer.Option(metavar="NETWORK", help="A PyPSA network to copy, with the schedule as its results.")
    ] = None,
) -> None:
    """Write one period and event for stock ANDES and MATPOWER, or a whole schedule for PyPSA."""
    from ...validation import export
    from ..terminal import bullets, say

    notes = export(case.load(), schedule, output, period=period, event=event, pypsa=pypsa)
    bullets("Notes", notes)
    say(f"Wrote {output}" if pypsa else f"Wrote {output}. Within it, run: andes run case.json -r tds")
