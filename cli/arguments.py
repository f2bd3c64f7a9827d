"""The arguments that commands share. Nothing heavy is imported until a command runs."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from inspect import Signature, signature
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
NoCache = Annotated[bool, typer.Option("--no-cache", help="Reuse no stored result. Only campaigns store any.")]
DcFile = Annotated[Path | None, typer.Option("--dc", metavar="FILE", help="The DC file of a MatACDC pair.")]
Dyr = Annotated[Path | None, typer.Option(metavar="FILE", help="A PSS/E file of dynamic models.")]
Infeeds = Annotated[
    list[str] | None,
    typer.Option("--infeed", metavar="NAME", help="A generator, or a bus with negative load, that is HVDC."),
]
Given = Annotated[str, typer.Argument(metavar="[SCHEDULE]", help="A file or folder. Default: the case's own dispatch.")]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


@dataclass(frozen=True)
class CaseArguments:
    """The arguments of every command that reads a case."""

    source: Source
    start: Start = None
    periods: Periods = None
    changes: Changes = None
    dc: DcFile = None
    dyr: Dyr = None
    infeeds: Infeeds = None

    def load(self, **flags: Any) -> tuple["Case", dict[str, Any]]:
        """The case, and the study's options: the flags that were given, and the `--set` keys that are no settings."""
        from ..scenarios import Settings, load_case

        values = key_values(self.changes, "--set")
        options = {}
        if any(key.partition(".")[0] not in Settings.model_fields for key in values):
            from ..validation.options import Options

            options = {key: values.pop(key) for key in list(values) if key in Options.model_fields}
        files: Any = {"dc": self.dc, "dyr": self.dyr, "infeeds": self.infeeds or ()}
        case = load_case(self.source, start=self.start, periods=self.periods, settings=values, **files)
        return case, options | {name: value for name, value in flags.items() if value is not None}


def reads_case(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer the fields of `CaseArguments` in place of a command's first parameter."""
    source, *shared = signature(CaseArguments).parameters.values()
    own = list(signature(command).parameters.values())[1:]

    @wraps(command)
    def call(**values: Any) -> None:
        command(CaseArguments(*(values.pop(each.name) for each in (source, *shared))), **values)

    parameters = [source, *own, *shared]
    call.__signature__ = Signature(parameters)  # pyright: ignore[reportAttributeAccessIssue]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call


def key_values(pairs: list[str] | None, flag: str) -> dict[str, str]:
    from ..scenarios.errors import InputError

    if bare := [pair for pair in pairs or () if "=" not in pair]:
        raise InputError(f"{bare[0]!r} has no value", "Write KEY=VALUE.", where=flag)
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs or ())}


def require_writable(*folders: Path | None) -> None:
    """Fail before the study rather than after it."""
    from ..scenarios.errors import InputError

    for folder in filter(None, folders):
        nearest = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
        try:
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            problem = f"it cannot be written: {error.strerror}"
            raise InputError(problem, "Choose another folder.", where=str(folder)) from None
