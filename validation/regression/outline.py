"""What two results are compared by. As JSON, it is a regression test's baseline."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from itertools import product
from math import isfinite
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from ...scenarios.errors import InputError
from ...scenarios.formats.common.documents import read_json
from ...scenarios.versions import BASELINE, check_version
from ..results.dataset import stored_verdicts
from ..results.folder import read_result
from ..results.result import Result
from ..security.criteria import STORED_LIMITS
from ..security.verdict import Status, Verdict


@dataclass(frozen=True)
class Outline:
    status: Status
    message: str
    #: The model that judged it, if any did.
    model: str | None
    cost: float | None
    #: By unit: a 0 or 1 for each period.
    commitment: dict[str, str]
    #: By "field under event in area".
    limits: dict[str, float]
    verdicts: tuple[Verdict, ...]
    #: The losses that have a verdict only in the periods in which the screen did not pass them.
    screened_events: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # A case strips its names, but an older result or baseline may hold them with outer spaces.
        verdicts = (replace(each, event=each.event.strip(), area=each.area.strip()) for each in self.verdicts)
        object.__setattr__(self, "verdicts", tuple(verdicts))
        object.__setattr__(self, "commitment", {name.strip(): on for name, on in self.commitment.items()})
        object.__setattr__(self, "limits", {" ".join(key.split()): value for key, value in self.limits.items()})

    def to_json(self) -> str:
        """One line for each verdict, so that a change reads well in version control."""
        head = {"format_version": BASELINE.version} | asdict(self)
        del head["verdicts"]
        unclosed = json.dumps(head, indent=2, ensure_ascii=False).removesuffix("\n}")
        lines = ",\n".join(f"    {_verdict_json(verdict)}" for verdict in self.verdicts)
        return f'{unclosed},\n  "verdicts": [\n{lines}\n  ]\n}}\n'


def _verdict_json(verdict: Verdict) -> str:
    """Rounded, and without what was not measured."""
    fields = {}
    for name, value in asdict(verdict).items():
        if not isinstance(value, float):
            fields[name] = value
        elif isfinite(value):
            fields[name] = round(value, 6)
    return json.dumps(fields, ensure_ascii=False)


def _limit_name(field: str, event: str, area: str) -> str:
    return f"{field} under {event} in {area}"


def _statuses(on: Iterable[float]) -> str:
    return "".join(str(round(value)) for value in on)


def _of_result(result: Result) -> Outline:
    case, schedule = result.case, result.schedule
    verdicts = tuple(result.verdicts)
    commitment = {}
    if schedule is not None:
        commitment = {unit.name: _statuses(schedule.series(unit.name, "on")) for unit in case.units}
    limits = {}
    for event, area in dict.fromkeys((verdict.event, verdict.area) for verdict in verdicts):
        in_force = case.limits(case.network.areas.index(area), event)
        stated = {field: value for field in STORED_LIMITS if (value := getattr(in_force, field)) is not None}
        limits |= {_limit_name(field, event, area): value for field, value in stated.items()}
    model = result.options.model if verdicts else None
    screened = tuple(event.name for event in case.screened_events) if verdicts else ()
    return Outline(result.status, result.message, model, result.cost, commitment, limits, verdicts, screened)


def _of_folder(path: Path) -> Outline:
    dataset = read_result(path)
    summary = json.loads(dataset.attrs["summary"])
    if summary["command"] == "campaign":
        remedy = "Give the folder of one of its studies, from campaign.csv."
        raise InputError("it is a campaign", remedy, where=str(path))
    verdicts = stored_verdicts(dataset)
    commitment = {}
    if summary["cost"] is not None:
        units = dataset.on.isel(element=(dataset.kind == "unit").values)
        commitment = dict(zip(units.element.values.tolist(), map(_statuses, units.values), strict=True))
    limits = {}
    if "verdict" in dataset:
        events, areas = dataset.event.values.tolist(), dataset.area.values.tolist()
        stored = [field for field in STORED_LIMITS if f"limit_{field}" in dataset]
        for (row, event), (column, area), field in product(enumerate(events), enumerate(areas), stored):
            if isfinite(value := float(dataset[f"limit_{field}"].values[row, column])):
                limits[_limit_name(field, event, area)] = value
    model = summary["model"] if verdicts else None
    screened = tuple((summary.get("scope") or {}).get("screened_events", ()))
    status, message = summary["status"], summary["message"]
    return Outline(status, message, model, summary["cost"], commitment, limits, tuple(verdicts), screened)


def _of_baseline(path: Path) -> Outline:
    document = read_json(path, [])
    check_version(BASELINE, document.get("format_version"), str(path))
    try:
        return TypeAdapter(Outline).validate_python(document)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        raise InputError(first["msg"], BASELINE.remedy, where=str(path), field=field) from None


def outline(source: Result | str | Path) -> Outline:
    """Of a result, of its folder, or of a baseline file."""
    if isinstance(source, Result):
        return _of_result(source)
    path = Path(source)
    if path.name == "summary.json":
        return _of_folder(path.parent)
    if path.suffix.lower() == ".json" and not path.is_dir():
        return _of_baseline(path)
    return _of_folder(path)
