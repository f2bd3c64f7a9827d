"""From a name or a path to a case."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from .case import Case
from .errors import InputError, suggest
from .formats.andes_case import read_andes
from .formats.common.documents import read_json, read_workbook
from .formats.common.draft import Draft, Horizon, SourceFlow
from .formats.common.imported import declare_infeeds
from .formats.common.source_flow import settle
from .formats.iit import is_iit_folder, read_iit
from .formats.matpower.reader import read_matpower
from .formats.native.folder import cut_to_horizon, read_layer, read_workbook_layer
from .formats.native.layering import add_layer
from .formats.pandapower.reader import read_net
from .formats.pandapower.tables import net_from_json
from .formats.pglib_uc import read_pglib_uc
from .formats.psse.dyr import read_dyr, units_by_id
from .formats.psse.raw import read_raw
from .formats.rts_gmlc import read_rts_gmlc, source_folder
from .schema.record import parse
from .schema.settings import Settings

BUNDLED = Path(__file__).parent / "cases"
_MAX_LAYERS = 20


def bundled_cases() -> list[str]:
    """The names that `load_case` accepts in place of a path."""
    return sorted(path.parent.name for path in BUNDLED.glob("*/case.toml"))


def locate(source: str | Path, folder: Path) -> Path:
    """The path of a case that a file in `folder` names."""
    path = folder / Path(source).expanduser()
    if (path / "case.toml").is_file():
        return path / "case.toml"
    # An output folder that happens to bear a bundled name is not a case.
    if str(source) in bundled_cases() and not path.is_file() and source_folder(path) is None:
        return BUNDLED / source / "case.toml"
    if not path.exists():
        remedy = f"Check the path. For a bundled case: {suggest(str(source), bundled_cases())}"
        raise InputError("there is no such file, folder or bundled case", remedy, where=str(path))
    return path


def _amend(draft: Draft, dyr: Path | None, infeeds: Sequence[str]) -> Draft:
    # IDs count the generators of the file, infeeds included.
    names = {key: name for key, name in units_by_id(draft).items() if name not in infeeds}
    declare_infeeds(draft, infeeds)
    if dyr is not None:
        read_dyr(dyr, draft, names)
    return draft


def _read_layers(
    layer: Draft, base: str | None, folder: Path, horizon: Horizon, zone: str | None, dc: Path | None, depth: int
) -> Draft:
    if base is None:
        return layer
    if depth >= _MAX_LAYERS:
        raise InputError("the bases form a circle", "End them at a case with none.", where=layer.where, field="base")
    timing = {key: layer.settings[key] for key in ("start", "periods", "time_zone") if key in layer.settings}
    own = parse(Settings, timing, layer.where)
    zone = zone or own.time_zone
    horizon = Horizon(horizon.start or own.start, horizon.periods or own.given().get("periods"))
    draft = _amend(_read(locate(base, folder), horizon, zone, dc, depth + 1), layer.dyr, layer.infeeds)
    if "start" in draft.settings:
        # The base's series keep their own dates, and the layer's are cut to match.
        if zone is not None:
            draft.settings["time_zone"] = layer.settings["time_zone"] = zone
        cut_to_horizon(draft, horizon)
        if layer.tables["profiles"] and "start" not in layer.settings and "original_start" in draft.settings:
            layer.notes.append(
                f"The profiles of {Path(layer.where).name} have no start of their own, so they begin at "
                f"{draft.settings['start']}. Give it a start if they begin with its base's."
            )
        clock = {key: draft.settings[key] for key in ("start", "time_zone", "period_minutes") if key in draft.settings}
        layer.settings = clock | layer.settings
        cut_to_horizon(layer, Horizon(draft.settings["start"], draft.settings["periods"]))
    if layer.tables["profiles"] and draft.source_flow is not None:
        # The file's own operating point is that of its loads before any profile. The layer may yet mend a fault.
        with suppress(InputError):
            settle(draft, draft.build())
        draft.source_flow = None
    add_layer(draft, layer)
    return draft


def _read_andes(path: Path, document: dict[str, Any], notes: list[str]) -> Draft:
    try:
        draft = read_andes(path, document, notes)
    except ArithmeticError:
        problem = "a rating, voltage or tap is too large or too small to compute with"
        raise InputError(problem, "Check Sn, Vn and tap.", where=str(path)) from None
    draft.solve_as(SourceFlow())
    return draft


def _read_json(path: Path) -> Draft:
    notes: list[str] = []
    document = read_json(path, notes)
    if document.get("_class") == "pandapowerNet":
        return read_net(net_from_json(path, document), str(path), notes)
    if "thermal_generators" in document:
        return read_pglib_uc(path, document, notes)
    if all(isinstance(rows, list) for rows in document.values()) and "Bus" in document:
        return _read_andes(path, document, notes)
    raise InputError("it is no case of pandapower, pglib-uc or ANDES", "Check the file.", where=str(path))


def _read(path: Path, horizon: Horizon, zone: str | None, dc: Path | None, depth: int = 0) -> Draft:
    """`zone` is the time zone that is set over this file, by whose clock its series are cut."""
    suffix = path.suffix.lower() if path.is_file() else ""
    if suffix == ".toml":
        return _read_layers(*read_layer(path), path.parent, horizon, zone, dc, depth)
    if suffix == ".m":
        return read_matpower(path, dc)
    if dc is not None:
        raise InputError("it goes with a MATPOWER file only", "Leave it out.", where="options", field="dc")
    if suffix == ".xlsx":
        if "Bus" not in (sheets := read_workbook(path)):
            return _read_layers(*read_workbook_layer(path, sheets), path.parent, horizon, zone, dc, depth)
        named = {
            model: [dict(zip(rows[0], row, strict=False)) for row in rows[1:] if any(row)]
            for model, rows in sheets.items()
        }
        return _read_andes(path, named, [])
    if suffix in (".raw", ".json"):
        return read_raw(path) if suffix == ".raw" else _read_json(path)
    if folder := source_folder(path):
        return read_rts_gmlc(folder, horizon)
    if is_iit_folder(path):
        return read_iit(path)
    remedy = "Give a .toml, .m, .raw, .json or .xlsx file, or a folder with a case.toml or RTS-GMLC's or IIT's tables."
    raise InputError("this is not a case in a known format", remedy, where=str(path))


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in settings.items():
        block, _, field = key.partition(".")
        nested[block] = nested.get(block, {}) | {field: value} if field else value
    return nested


def load_case(
    source: str | Path | Mapping[str, Any],
    *,
    start: str | date | None = None,
    periods: int | None = None,
    settings: Mapping[str, Any] | None = None,
    dc: str | Path | None = None,
    dyr: str | Path | None = None,
    infeeds: Sequence[str] = (),
) -> Case:
    """Read a bundled case, a case folder, a file or a pandapower net.

    `settings` changes the case's own, by dotted keys such as `"limits.nadir_hz"`.
    `dc` is the DC file of a MatACDC pair, and `dyr` a PSS/E file of dynamic models.
    `infeeds` names the generators, and the buses with a negative load, that are HVDC infeeds.
    """
    changes = _nested(settings or {})
    start = changes.pop("start", None) if start is None else start
    periods = changes.pop("periods", None) if periods is None else periods
    if isinstance(start, date) and not isinstance(start, datetime):
        start = start.isoformat()
    timing = {"start": start, "time_zone": changes.get("time_zone")}
    asked = parse(Settings, timing | ({} if periods is None else {"periods": periods}), "options")
    horizon = Horizon(asked.start, asked.given().get("periods"))
    if isinstance(source, Mapping):
        draft = read_net(source, "net", [])
    else:
        draft = _read(locate(source, Path()), horizon, asked.time_zone, None if dc is None else Path(dc))
    _amend(draft, None if dyr is None else Path(dyr), infeeds)
    if "time_zone" in changes:
        draft.settings["time_zone"] = changes["time_zone"]
    cut_to_horizon(draft, horizon)
    draft.change_settings(changes)
    parse(Settings, draft.settings, "options")
    case = draft.build()
    return draft.build() if settle(draft, case) else case
