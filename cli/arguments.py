"""The arguments that commands share. Nothing heavy is imported until a command runs."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

#: By name: options of a study as they were typed, which the study validates.
OptionValues = dict[str, object]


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

    def load(self) -> "Case":
        case, _ = self.load_with_options()
        return case

    def load_with_options(self) -> tuple["Case", OptionValues]:
        """The case, and the `--set` keys that are options of a study rather than settings."""
        from ..scenarios import Settings, load_case

        settings = key_values(self.changes, "--set")
        options: OptionValues = {}
        if any(key.partition(".")[0] not in Settings.model_fields for key in settings):
            from ..validation.options import Options

            options = {key: settings.pop(key) for key in list(settings) if key in Options.model_fields}
        case = load_case(
            self.source,
            start=self.start,
            periods=self.periods,
            settings=settings,
            dc=self.dc,
            dyr=self.dyr,
            infeeds=self.infeeds or (),
        )
        return case, options


@dataclass(frozen=True)
class StudyArguments:
    """The arguments of every command that runs one study."""

    output: Output = Path("out")
    time_limit: TimeLimit = None
    no_cache: NoCache = False
    quiet: Quiet = False

    def flags(self) -> OptionValues:
        """The options that these arguments stand for. None is a flag that was not given."""
        return {"time_limit_s": self.time_limit}

    def set_up(
        self, case: CaseArguments, *, junit: Path | None = None, **own_flags: object
    ) -> tuple["Case", OptionValues]:
        """The case and the study's options, if its files can be written. A flag overrides `--set`."""
        require_writable(self.output)
        if junit is not None:
            require_writable(junit.parent)
        loaded, options = case.load_with_options()
        flags = self.flags() | own_flags
        return loaded, options | {name: value for name, value in flags.items() if value is not None}


@dataclass(frozen=True)
class SchedulingArguments(StudyArguments):
    """The arguments of the studies that commit units."""

    network: Network = None
    gap: Gap = None
    workers: Workers = None

    def flags(self) -> OptionValues:
        return super().flags() | {"network": self.network, "gap": self.gap, "workers": self.workers}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer the fields of each parameter that is a dataclass, in place of that parameter."""
    declared = signature(command).parameters.values()
    classes = {each.name: each.annotation for each in declared if isinstance(each.annotation, type)}
    groups = {name: each for name, each in classes.items() if is_dataclass(each)}
    fields = {name: signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def call(**values: object) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields[name]})
        command(**values)

    own = [each for each in declared if each.name not in groups]
    shared = [field for group in fields.values() for field in group.values()]
    required = [each for each in shared if each.default is each.empty]
    optional = [each for each in shared if each.default is not each.empty]
    parameters = [*required, *own, *optional]
    call.__signature__ = Signature(parameters)  # pyright: ignore[reportAttributeAccessIssue]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call


def key_values(pairs: list[str] | None, flag: str) -> dict[str, str]:
    from ..scenarios.errors import InputError

    values = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{pair!r} has no value", "Write KEY=VALUE.", where=flag)
        values[key.strip()] = value.strip()
    return values


def require_writable(folder: Path) -> None:
    """Fail before the study rather than after it."""
    from ..scenarios.errors import InputError

    nearest = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        problem = f"it cannot be written: {error.strerror}"
        raise InputError(problem, "Choose another folder.", where=str(folder)) from None
