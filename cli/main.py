"""The commands."""

import errno
import gc
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .arguments import (
    CaseArguments,
    Gap,
    Given,
    Junit,
    Network,
    NoCache,
    Output,
    Periods,
    Quiet,
    TimeLimit,
    Workers,
    key_values,
    reads_case,
    require_writable,
)
from .encoding import spell_out_missing_characters

if TYPE_CHECKING:
    from ..validation import Result

BAD_INPUT = 2
#: Whatever else goes wrong proves nothing, and must not look like exit code 1, which means "insecure".
FAILED = 4

app = typer.Typer(
    help="Schedule units and HVDC links so that the grid survives blocking faults and PV drops.",
    epilog="Exit codes: 0 secure or solved, 1 insecure, 2 bad input, 3 infeasible, 4 unverified.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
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


def _warm_up(command: str, options: dict[str, Any]) -> None:
    """The workers import ANDES while this process imports what will draw the report."""
    from ..dynamics.andes.model import AndesModel
    from ..validation.options import options_for

    if (chosen := options_for(command, options)).model == "andes":
        AndesModel(chosen.workers).warm()
        import_module("..validation.results.report.page", __package__)


def _finish(result: "Result", folder: Path, junit: Path | None = None, keep: Path | None = None) -> None:
    from ..validation.results.folder import write_result
    from ..validation.results.result import EXIT_CODES
    from .terminal import show_result

    write_result(result, folder, keep)
    if junit is not None:
        result.write_junit(junit)
    show_result(result, folder)
    raise typer.Exit(EXIT_CODES[result.status])


@app.command()
@reads_case
def secure(
    case: CaseArguments,
    output: Output = Path("out"),
    frequency: Annotated[
        str | None, typer.Option(metavar="sfr|single-bus", help="The model behind the cuts. Default: single-bus.")
    ] = None,
    repair: Annotated[
        str | None,
        typer.Option("--from", metavar="SCHEDULE", help="Change this schedule, or `own`, as little as possible."),
    ] = None,
    network: Network = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    quiet: Quiet = False,
) -> None:
    """Schedule, simulate, cut and repeat until ANDES confirms every period."""
    from ..validation import secure
    from .terminal import progress

    require_writable(output)
    loaded, options = case.load(frequency=frequency, network=network, gap=gap, time_limit_s=time_limit, workers=workers)
    if repair is not None and Path(repair).resolve() in (output.resolve(), (output / "schedule.csv").resolve()):
        raise typer.BadParameter("the result would replace that schedule; choose another -o", param_hint="--from")
    _finish(secure(loaded, repair=repair, progress=progress(quiet), **options), output)


@app.command()
@reads_case
def schedule(
    case: CaseArguments,
    output: Output = Path("out"),
    frequency: Annotated[
        str | None, typer.Option(metavar="none|settled|sfr|single-bus", help="The frequency constraint. Default: none.")
    ] = None,
    network: Network = None,
    gap: Gap = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    no_cache: NoCache = False,
    quiet: Quiet = False,
) -> None:
    """Schedule only, with no simulation in ANDES."""
    from ..validation import schedule
    from .terminal import progress

    require_writable(output)
    loaded, options = case.load(frequency=frequency, network=network, gap=gap, time_limit_s=time_limit, workers=workers)
    _finish(schedule(loaded, progress=progress(quiet), **options), output)


@app.command()
@reads_case
def validate(
    case: CaseArguments,
    schedule: Given = "own",
    output: Output = Path("out"),
    model: Annotated[str | None, typer.Option(metavar="sfr|single-bus|andes", help="Default: andes.")] = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    junit: Junit = None,
    no_cache: NoCache = False,
    quiet: Quiet = False,
) -> None:
    """Judge any schedule in every period and event."""
    require_writable(output, junit and junit.parent)
    loaded, options = case.load(model=model, time_limit_s=time_limit, workers=workers)
    _warm_up("validate", options)
    from ..validation import validate
    from .terminal import progress

    result = validate(loaded, schedule, progress=progress(quiet), **options)
    _finish(result, output, junit, keep=Path(schedule, "schedule.csv") if Path(schedule).is_dir() else Path(schedule))


@app.command()
@reads_case
def opf(
    case: CaseArguments,
    output: Output = Path("out"),
    network: Network = None,
    power_flow: Annotated[bool, typer.Option("--power-flow", help="Solve the file's own set points instead.")] = False,
    time_limit: TimeLimit = None,
    no_cache: NoCache = False,
    quiet: Quiet = False,
) -> None:
    """One period of optimal power flow with the file's commitment."""
    from ..validation import opf
    from .terminal import progress

    require_writable(output)
    loaded, options = case.load(network=network, time_limit_s=time_limit)
    _finish(opf(loaded, power_flow=power_flow, progress=progress(quiet), **options), output)


@app.command()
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
    from ..validation import run_campaign
    from ..validation.results.result import EXIT_CODES
    from .terminal import progress, show_campaign

    require_writable(output)
    result = run_campaign(file, output, workers=workers, cluster=cluster, reuse=not no_cache, progress=progress(quiet))
    show_campaign(result, output)
    raise typer.Exit(EXIT_CODES[result.status])


@app.command()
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
    from ..validation import compare
    from .terminal import show_comparison

    comparison = compare(before, after, **key_values(tolerances, "--tolerance"))
    if junit is not None:
        comparison.write_junit(junit)
    show_comparison(comparison)
    raise typer.Exit(int(comparison.worse))


@app.command()
@reads_case
def check(case: CaseArguments) -> None:
    """Read a case; print what it holds, what was assumed and what is wrong."""
    from .terminal import show_case

    show_case(case.load()[0])


@app.command()
def cases() -> None:
    """List the bundled cases."""
    from ..scenarios import bundled_cases, load_case
    from .terminal import table

    table(["Name", "Description"], ([name, load_case(name).settings.description] for name in bundled_cases()), left=2)


@app.command()
@reads_case
def convert(
    case: CaseArguments,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new folder for the case.")],
) -> None:
    """Write a case as a folder of CSV tables."""
    from ..scenarios import write_case
    from .terminal import say

    write_case(case.load()[0], output)
    say(f"Wrote {output}")


@app.command()
@reads_case
def export(
    case: CaseArguments,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new folder for the files.")],
    event: Annotated[str, typer.Option(metavar="NAME", help="The event, as `check` lists it.")],
    schedule: Given = "own",
    period: Annotated[int, typer.Option(metavar="N", help="The period.")] = 1,
) -> None:
    """Write one period and event for stock ANDES, and its operating point for MATPOWER."""
    from ..validation import export
    from .terminal import bullets, say

    loaded = case.load()[0]
    bullets("Notes", export(loaded, schedule, output, period=period, event=event))
    say(f"Wrote {output}. Within it, run: andes run case.json -r tds")


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result's folder.")]) -> None:
    """Redraw the report.html of a result or a campaign."""
    from ..scenarios.files import write_text
    from ..validation import read_result
    from ..validation.results.report.page import render_report
    from .terminal import say

    page = (folder if folder.is_dir() else folder.parent) / "report.html"
    write_text(page, render_report(read_result(folder)))
    say(f"Wrote {page}")


@app.command()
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
    from ..scenarios.errors import InputError, suggest
    from ..validation.papers import jiang, lotfjou, ye, zhang, zhou
    from .terminal import progress, show_reproduction

    papers = {"ye": ye, "lotfjou": lotfjou, "jiang": jiang, "zhou": zhou, "zhang": zhang}
    if paper not in papers:
        raise InputError(f"there is no paper {paper!r}", suggest(paper, papers))
    if data is not None and paper != "lotfjou":
        raise InputError(f"{paper} runs on bundled cases only", "Leave it out.", where="options", field="data")
    if output is not None:
        require_writable(output)
    study = papers[paper].reproduce(progress(quiet) or (lambda _: None), periods, *[data] * (data is not None))
    show_reproduction(study)
    if output is not None:
        study.write(output)


def run() -> None:
    spell_out_missing_characters()
    try:
        app(prog_name="ridethrough")
    except Exception as error:
        from ..scenarios import InputError
        from .terminal import say

        if isinstance(error, InputError | OSError):
            full = isinstance(error, OSError) and error.errno == errno.ENOSPC
            say(f"Error: {error}" + ". Free some space and run it again." * full, "bold red", error=True)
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
