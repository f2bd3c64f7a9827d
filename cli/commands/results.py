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
