"""The commands that run many studies: those of a campaign, or of a paper."""

from pathlib import Path
from typing import Annotated

import typer

from ..arguments import NoCache, Output, Periods, Quiet, require_writable


def campaign(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A campaign file.")],
    output: Output = Path("out"),
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Studies at once. Default: one for each core.")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    no_cache: NoCache = False,
    quiet: Quiet = False,
) -> None:
    """Run many studies. A second run resumes the first."""
    from ...validation import run_campaign
    from ...validation.results.result import EXIT_CODES
    from ..terminal import progress
    from ..views.campaign import show_campaign

    require_writable(output)
    result = run_campaign(file, output, workers=workers, cluster=cluster, reuse=not no_cache, progress=progress(quiet))
    show_campaign(result, output)
    raise typer.Exit(EXIT_CODES[result.status])


def reproduce(
    paper: Annotated[str, typer.Argument(metavar="PAPER", help="ye, lotfjou, jiang, zhou or zhang")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Also write a page with plots.")
    ] = None,
    periods: Periods = None,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="For lotfjou: IIT's 118-bus tables.")] = None,
    quiet: Quiet = False,
) -> None:
    """Rerun a paper's study, and print its figures beside ours."""
    from ...scenarios.errors import InputError, suggest
    from ...validation.papers import jiang, lotfjou, ye, zhang, zhou
    from ..terminal import progress
    from ..views.reproduction import show_reproduction

    papers = {"ye": ye, "lotfjou": lotfjou, "jiang": jiang, "zhou": zhou, "zhang": zhang}
    if paper not in papers:
        raise InputError(f"there is no paper {paper!r}", suggest(paper, papers))
    if data is not None and paper != "lotfjou":
        raise InputError(f"{paper} runs on bundled cases only", "Leave it out.", where="options", field="data")
    if output is not None:
        require_writable(output)
    say = progress(quiet) or (lambda _: None)
    reproduction = papers[paper].reproduce(say, periods) if data is None else lotfjou.reproduce(say, periods, data)
    show_reproduction(reproduction)
    if output is not None:
        reproduction.write(output)
