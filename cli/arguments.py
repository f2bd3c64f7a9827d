"""The arguments that commands share. Nothing heavy is imported until a command runs."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..scenarios import Case

Source = Annotated[str, typer.Argument(metavar="CASE", help="A bundled name, a case folder or a file.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the result.")]
Start = Annotated[str | None, typer.Option(metavar="DATE", help="The horizon's start, such as 2020-07-15.")]
Periods = Annotated[int | None, typer.Option(metavar="N", help="The horizon's length.")]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, such as limits.nadir_hz=49.3.")
]
Network = Annotated[
    str | None, typer.Option(metavar="none|dc|soc|ac", help="Default: dc; ac for opf and for DC grids.")
]
Gap = Annotated[float | None, typer.Option(help="The relative gap. Default: 0.001, or 0.01 for a large case.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="The wall time for the whole study.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes that run ANDES. Default: one for each core.")]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Reuse no stored result. Only campaigns ever store any.")]
DcFile = Annotated[Path | None, typer.Option("--dc", metavar="FILE", help="The DC file of a MatACDC pair.")]
Dyr = Annotated[Path | None, typer.Option(metavar="FILE", help="A PSS/E file of dynamic models.")]
Infeeds = Annotated[
    list[str] | None,
    typer.Option("--infeed", metavar="NAME", help="A generator, or a bus with negative load, that is HVDC."),
]
Given = Annotated[str, typer.Argument(metavar="[SCHEDULE]", help="A file or folder. Default: the case's own dispatch.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def load(
    source: str,
    start: str | None,
    periods: int | None,
    changes: list[str] | None,
    dc: Path | None,
    dyr: Path | None,
    infeeds: list[str] | None,
) -> tuple["Case", dict[str, Any]]:
    """The case, and the `--set` keys that are options of the study rather than settings of the case."""
    from ..scenarios import InputError, Settings, load_case

    values = {}
    for change in changes or ():
        key, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"{change!r} has no value", "Write KEY=VALUE.", where="--set")
        values[key.strip()] = value.strip()
    options = {}
    if any(key.partition(".")[0] not in Settings.model_fields for key in values):
        from ..validation.options import Options

        options = {key: values.pop(key) for key in list(values) if key in Options.model_fields}
    return load_case(
        source, start=start, periods=periods, settings=values, dc=dc, dyr=dyr, infeeds=infeeds or ()
    ), options


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def require_writable(folder: Path) -> None:
    """Fail before the study rather than after it."""
    from ..scenarios import InputError

    nearest = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"it cannot be written: {error.strerror}", "Choose another folder.", where=str(folder)
        ) from None
