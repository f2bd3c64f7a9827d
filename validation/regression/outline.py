"""What two results are compared by. As JSON, it is a regression test's baseline."""

import json
from dataclasses import asdict, dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...scenarios.errors import InputError
from ...scenarios.formats.common.documents import read_json
from ..results.folder import read_result
from ..results.result import Result
from ..results.summary import without_nan
from ..security.verdict import Status, Verdict

FORMAT_VERSION = 1
LIMITS = ("nadir_hz", "zenith_hz", "rocof_hz_per_s", "settled_band_hz")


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

    def __post_init__(self) -> None:
        # A case strips its names, but an older result or baseline may hold them with outer spaces.
        verdicts = (replace(each, event=each.event.strip(), area=each.area.strip()) for each in self.verdicts)
        object.__setattr__(self, "verdicts", tuple(verdicts))
        object.__setattr__(self, "commitment", {name.strip(): on for name, on in self.commitment.items()})
        object.__setattr__(self, "limits", {" ".join(key.split()): value for key, value in self.limits.items()})

    def to_json(self) -> str:
        """One line for each verdict, so that a change reads well in version control."""
        head = {"format_version": FORMAT_VERSION} | asdict(self)
        rows = (
            {
                key: round(value, 6) if isinstance(value, float) else value
                for key, value in row.items()
                if value is not None
            }
            for row in without_nan(head.pop("verdicts"))
        )
        lines = ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in rows)
        return json.dumps(head, indent=2, ensure_ascii=False)[:-2] + f',\n  "verdicts": [\n{lines}\n  ]\n}}\n'


def _statuses(on: Any) -> str:
    return "".join(str(round(value)) for value in on)


def _of_result(result: Result) -> Outline:
    case, schedule = result.case, result.schedule
    cells = dict.fromkeys((verdict.event, verdict.area) for verdict in result.verdicts)
    return Outline(
        result.status,
        result.message,
        result.options.model if cells else None,
        result.cost,
        {} if schedule is None else {unit.name: _statuses(schedule.series(unit.name, "on")) for unit in case.units},
        {
            f"{name} under {event} in {area}": getattr(case.limits(case.network.areas.index(area), event), name)
            for event, area in cells
            for name in LIMITS
        },
        tuple(result.verdicts),
    )


def _of_folder(path: Path) -> Outline:
    from ..results.dataset import stored_verdicts

    dataset = read_result(path)
    summary = json.loads(dataset.attrs["summary"])
    if summary["command"] == "campaign":
        remedy = "Give the folder of one of its studies, from campaign.csv."
        raise InputError("it is a campaign", remedy, where=str(path))
    commitment, limits, verdicts = {}, {}, stored_verdicts(dataset)
    if summary["cost"] is not None:
        units = dataset.on.isel(element=(dataset.kind == "unit").values)
        commitment = dict(zip(units.element.values.tolist(), map(_statuses, units.values), strict=True))
    if "verdict" in dataset:
        events, areas = dataset.event.values.tolist(), dataset.area.values.tolist()
        for e, a, name in product(range(len(events)), range(len(areas)), LIMITS):
            limits[f"{name} under {events[e]} in {areas[a]}"] = float(dataset[f"limit_{name}"].values[e, a])
    model = summary["model"] if verdicts else None
    return Outline(summary["status"], summary["message"], model, summary["cost"], commitment, limits, tuple(verdicts))


def _of_baseline(path: Path) -> Outline:
    document, remedy = read_json(path, []), "Restore the file, write the baseline anew, or upgrade Ridethrough."
    if (version := document.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"version {version!r} is unknown to this release", remedy, where=str(path), field="format_version"
        )
    try:
        return TypeAdapter(Outline).validate_python(document)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(fault["msg"], remedy, where=str(path), field=".".join(map(str, fault["loc"]))) from None


def outline(source: Result | str | Path) -> Outline:
    """Of a result, of its folder, or of a baseline file."""
    if isinstance(source, Result):
        return _of_result(source)
    path = Path(source)
    if path.name == "summary.json":
        return _of_folder(path.parent)
    return _of_baseline(path) if path.suffix.lower() == ".json" and not path.is_dir() else _of_folder(path)
