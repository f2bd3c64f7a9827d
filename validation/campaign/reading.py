"""From a campaign file to its studies. Any key is either fixed at the top, or a list under `[sweep]`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from ...scenarios.case import TABLES
from ...scenarios.errors import InputError, suggest
from ...scenarios.formats.native.folder import read_toml
from ...scenarios.schema.record import parse
from ...scenarios.schema.settings import Settings
from ..options import Options, options_for
from .schema import Errors, MonteCarlo, Plan, Rolling

FORMAT_VERSION = 1
_MOST_STUDIES = 100_000
_BLOCKS = {"monte_carlo": MonteCarlo, "rolling": Rolling}


@dataclass(frozen=True)
class Study:
    """One combination of the swept values, with every key sorted by what it changes."""

    number: int
    swept: Mapping[str, Any]
    file: Path
    plan: Plan
    settings: Mapping[str, Any]
    options: Mapping[str, Any]
    #: By `table.row.field`.
    edits: Mapping[str, Any]
    monte_carlo: MonteCarlo | None
    rolling: Rolling | None

    @property
    def label(self) -> str:
        swept = ", ".join(f"{key} = {shown(value)}" for key, value in self.swept.items())
        return f"study {self.number}" + f" ({swept})" * bool(swept)


def shown(value: Any) -> Any:
    """A swept value as one number or text."""
    if isinstance(value, list):
        return "|".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else value.isoformat() if isinstance(value, date) else value


def _is_range(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"first", "last"}


def _flat(table: Mapping[str, Any], where: str, prefix: str = "") -> dict[str, Any]:
    """TOML nests a dotted key unless it is quoted; both spellings mean the same here."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = {prefix + key: value}
        if isinstance(value, dict) and not _is_range(value):
            inner = _flat(value, where, f"{prefix}{key}.")
        if twice := inner.keys() & flat.keys():
            raise InputError("it is given twice", "Remove one.", where=where, field=min(twice))
        flat |= inner
    return flat


def _values(key: str, given: Any, where: str) -> list[Any]:
    if _is_range(given):
        first, last = given["first"], given["last"]
        step: Any = timedelta(days=1) if isinstance(first, date) else 1
        whole = type(first) is type(last) and type(first) in (int, date)
        count = min((last - first) // step + 1, _MOST_STUDIES + 1) if whole else 0
        given = [first + k * step for k in range(count)]
    if not isinstance(given, list) or not given or any(isinstance(value, dict) for value in given):
        remedy = "Write [a, b, …], or { first = a, last = b } for whole numbers or dates."
        raise InputError("it is not a list of values", remedy, where=where, field=key)
    if len({str(shown(value)) if isinstance(value, list) else shown(value) for value in given}) < len(given):
        raise InputError("a value is given twice", "Remove one.", where=where, field=key)
    return given


def _kind(key: str, where: str) -> str:
    head, dot, _ = key.partition(".")
    if dot and (head in _BLOCKS or head in TABLES):
        return head if head in _BLOCKS else "edits"
    for kind, record in (("plan", Plan), ("settings", Settings), ("options", Options)):
        if (head if head == "limits" else key) in record.model_fields:
            return kind
    blocks = [f"{name}.{field}" for name, block in _BLOCKS.items() for field in block.model_fields]
    known = [*Plan.model_fields, *Settings.model_fields, *Options.model_fields, *blocks, "sweep"]
    known += [f"limits.{field}" for field in type(Settings().limits).model_fields]
    raise InputError("this key is unknown", suggest(key, known), where=where, field=key)


def _require_sense(study: Study) -> None:
    plan, samples = study.plan, study.monte_carlo
    varied = samples is not None and any(getattr(samples, name) for name in Errors.model_fields if name != "seed")
    idle = plan.draw is None and samples is not None and samples.samples is None
    for faulty, field, problem, remedy in (
        (plan.command == "validate" and not plan.schedule, "schedule", "a value is required", 'Give a file, or "own".'),
        (plan.command == "schedule" and plan.schedule, "schedule", "`schedule` takes none", "Leave it out."),
        (study.rolling and plan.schedule, "rolling", "a given schedule is taken whole", "Leave out one of them."),
        ((samples or plan.draw) and not varied, "monte_carlo", "nothing is random", "Give an error, such as pv_error."),
        (idle, "monte_carlo.samples", "a value is required", "Give it, or sweep `draw`."),
    ):
        if faulty:
            raise InputError(problem, remedy, where=str(study.file), field=field)


@dataclass(frozen=True)
class Campaign:
    file: Path
    fixed: Mapping[str, Any]
    sweep: Mapping[str, list[Any]]
    #: The blocks that the file has, even if they are empty.
    blocks: frozenset[str]
    notes: tuple[str, ...]

    def study(self, number: int, swept: Mapping[str, Any]) -> Study:
        where = str(self.file)
        keys: dict[str, dict[str, Any]] = {kind: {} for kind in ("plan", "settings", "options", "edits", *_BLOCKS)}
        for key, value in {**self.fixed, **swept}.items():
            kind = _kind(key, where)
            keys[kind][key.partition(".")[2] if kind in _BLOCKS else key] = value
        plan = parse(Plan, keys["plan"], where)
        options_for(plan.command, keys["options"], where)
        blocks: dict[str, Any] = {
            name: parse(block, keys[name], f"{where}, [{name}]") if keys[name] or name in self.blocks else None
            for name, block in _BLOCKS.items()
        }
        study = Study(number, swept, self.file, plan, keys["settings"], keys["options"], keys["edits"], **blocks)
        _require_sense(study)
        return study

    def studies(self) -> Iterator[Study]:
        """The last swept key changes fastest."""
        for number, values in enumerate(product(*self.sweep.values()), start=1):
            yield self.study(number, dict(zip(self.sweep, values, strict=True)))


def read_campaign(file: Path) -> Campaign:
    notes, where = [], str(file)
    document = read_toml(file, notes)
    if (version := document.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        remedy = f"Write format_version = {FORMAT_VERSION}, or upgrade Ridethrough."
        raise InputError(f"version {version!r} is unknown to this release", remedy, where=where, field="format_version")
    for name in ("sweep", *_BLOCKS):
        if not isinstance(document.get(name, {}), dict):
            raise InputError("it is not a table", f"Head its keys [{name}].", where=where, field=name)
    sweep = {key: _values(key, given, where) for key, given in _flat(document.pop("sweep", {}), where).items()}
    if unknown := [key for key, value in document.items() if value == {} and key not in (*_BLOCKS, "limits")]:
        raise InputError("this table is unknown", suggest(unknown[0], _BLOCKS), where=where, field=unknown[0])
    fixed = _flat(document, where)
    if both := fixed.keys() & sweep.keys():
        raise InputError("it is both fixed and swept", "Remove one.", where=where, field=min(both))
    if (count := prod(map(len, sweep.values()))) > _MOST_STUDIES:
        raise InputError(f"{count:,} studies are more than {_MOST_STUDIES:,}", "Split it.", where=where, field="sweep")
    return Campaign(file, fixed, sweep, frozenset(_BLOCKS.keys() & document.keys()), tuple(notes))
