"""The commands that run one study and write its result."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..arguments import (
    CaseArguments,
    Given,
    Junit,
    Network,
    OptionValues,
    SchedulingArguments,
    StudyArguments,
    Workers,
    with_groups,
)

if TYPE_CHECKING:
    from ...validation import Result


def _warm_up(command: str, options: OptionValues) -> None:
    """The workers import ANDES while this process imports what will draw the report."""
    from ...dynamics.andes.model import AndesModel
    from ...validation.options import options_for

    chosen = options_for(command, options)
    if chosen.model == "andes":
        AndesModel(chosen.workers).warm()
        import_module("...validation.results.report.page", __package__)


def _finish(result: "Result", folder: Path, junit: Path | None = None, keep: Path | None = None) -> None:
    from ...validation.results.folder import write_result
    from ...validation.results.result import EXIT_CODES
    from ..views.result import show_result

    write_result(result, folder, keep)
    if junit is not None:
        result.write_junit(junit)
    show_result(result, folder)
    raise typer.Exit(EXIT_CODES[result.status])


@with_groups
def secure(
    study: SchedulingArguments,
    case: CaseArguments,
    frequency: Annotated[
        str | None, typer.Option(metavar="sfr|single-bus", help="The model behind the cuts. Default: single-bus.")
    ] = None,
    repair: Annotated[
        str | None,
        typer.Option("--from", metavar="SCHEDULE", help="Change this schedule, or `own`, as little as possible."),
    ] = None,
) -> None:
    """Schedule, simulate, cut and repeat until ANDES confirms every period."""
    from ...validation import secure
    from ..terminal import progress

    loaded, options = study.set_up(case, frequency=frequency)
    replaced = (study.output.resolve(), (study.output / "schedule.csv").resolve())
    if repair is not None and Path(repair).resolve() in replaced:
        raise typer.BadParameter("the result would replace that schedule; choose another -o", param_hint="--from")
    _finish(secure(loaded, repair=repair, progress=progress(study.quiet), **options), study.output)


@with_groups
def schedule(
    study: SchedulingArguments,
    case: CaseArguments,
    frequency: Annotated[
        str | None, typer.Option(metavar="none|settled|sfr|single-bus", help="The frequency constraint. Default: none.")
    ] = None,
) -> None:
    """Schedule only, with no simulation in ANDES."""
    from ...validation import schedule
    from ..terminal import progress

    loaded, options = study.set_up(case, frequency=frequency)
    _finish(schedule(loaded, progress=progress(study.quiet), **options), study.output)


@with_groups
def validate(
    study: StudyArguments,
    case: CaseArguments,
    schedule: Given = "own",
    model: Annotated[str | None, typer.Option(metavar="sfr|single-bus|andes", help="Default: andes.")] = None,
    workers: Workers = None,
    junit: Junit = None,
    clearing_time: Annotated[
        bool, typer.Option("--clearing-time", help="Also find each simulated fault's critical clearing time.")
    ] = False,
) -> None:
    """Judge any schedule in every period and event."""
    loaded, options = study.set_up(case, junit=junit, model=model, workers=workers, clearing_time=clearing_time or None)
    _warm_up("validate", options)
    from ...validation import validate
    from ..terminal import progress

    result = validate(loaded, schedule, progress=progress(study.quiet), **options)
    given_file = Path(schedule, "schedule.csv") if Path(schedule).is_dir() else Path(schedule)
    _finish(result, study.output, junit, keep=given_file)


@with_groups
def opf(
    study: StudyArguments,
    case: CaseArguments,
    network: Network = None,
    power_flow: Annotated[bool, typer.Option("--power-flow", help="Solve the file's own set points instead.")] = False,
) -> None:
    """One period of optimal power flow with the file's commitment."""
    from ...validation import opf
    from ..terminal import progress

    loaded, options = study.set_up(case, network=network)
    _finish(opf(loaded, power_flow=power_flow, progress=progress(study.quiet), **options), study.output)
