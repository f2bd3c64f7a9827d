"""The commands that read stored results."""

from pathlib import Path
from typing import Annotated

import typer

from ..arguments import Junit, key_values


def compare(
    before: Annotated[Path, typer.Argument(metavar="DIR", help="The earlier result, or a baseline file.")],
    after: Annotated[Path, typer.Argument(metavar="DIR", help="The later result.")],
    tolerances: Annotated[
        list[str] | None,
        typer.Option("--tolerance", metavar="KEY=VALUE", help="Also fail on a drift, such as margin_pct=2."),
    ] = None,
    junit: Junit = None,
) -> None:
    """Say what changed between two results, and exit with 1 if security got worse."""
    from ...validation import compare
    from ..views.comparison import show_comparison

    comparison = compare(before, after, **key_values(tolerances, "--tolerance"))
    if junit is not None:
        comparison.write_junit(junit)
    show_comparison(comparison)
    raise typer.Exit(1 if comparison.worse else 0)


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result's folder.")]) -> None:
    """Redraw the report.html of a result or a campaign."""
    from ...scenarios.files import write_text
    from ...validation import read_result
    from ...validation.results.report.page import render_report
    from ..terminal import say

    page = (folder if folder.is_dir() else folder.parent) / "report.html"
    write_text(page, render_report(read_result(folder)))
    say(f"Wrote {page}")


def overlay(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The result of validate or secure.")],
    trace: Annotated[Path, typer.Argument(metavar="TRACE", help="A CSV file of times and measured frequencies.")],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When the event began, in the trace's time.")] = None,
    until: Annotated[float | None, typer.Option(metavar="SECONDS", help="Default: the end of the simulation.")] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The trace's column of frequency.")] = None,
    event: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if the result has several.")] = None,
    period: Annotated[int | None, typer.Option(metavar="N", help="Likewise.")] = None,
    area: Annotated[str | None, typer.Option(metavar="NAME", help="Likewise.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Also write overlay.csv and overlay.png.")
    ] = None,
) -> None:
    """Lay a measured frequency over a simulated one, and give the error."""
    from ...validation import overlay
    from ..views.overlay import show_overlay, write_overlay

    errors = overlay(folder, trace, at=at, until_s=until, column=column, event=event, period=period, area=area)
    show_overlay(errors)
    if output is not None:
        write_overlay(errors, output, trace)
