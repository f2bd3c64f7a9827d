"""From a name or a path to a case."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path

from .case import Case
from .errors import InputError, listing, suggest
from .formats.common.draft import Draft
from .formats.common.horizon import Horizon, cut_to_horizon
from .formats.common.infeeds import declare_infeeds
from .formats.common.request import Request
from .formats.common.source_flow import settle
from .formats.native.layering import add_layer
from .formats.pandapower.reader import read_net
from .formats.psse.dyr import read_dyr, units_by_id
from .formats.pypsa.csv_folder import is_csv_folder
from .formats.readers import read_draft
from .formats.rts_gmlc import source_folder
from .schema.record import RawFields, parse
from .schema.settings import Settings

BUNDLED = Path(__file__).parent / "cases"
_MAX_LAYERS = 20
_UNIT_RULES = (
    *("p_min_mw", "p_min_profile", "min_up_h", "min_down_h"),
    *("start_cost", "stop_cost", "no_load_cost_per_h", "cost_per_mw2h"),
)


def bundled_cases() -> list[str]:
    """List the cases that come with Ridethrough.

    Returns:
        The names that `load_case` accepts in place of a path, in alphabetical order.

    Example:
        >>> from ridethrough.scenarios import bundled_cases
        >>> "ieee39-hvdc" in bundled_cases()
        True
    """
    return sorted(path.parent.name for path in BUNDLED.glob("*/case.toml"))


def locate(source: str | Path, folder: Path) -> Path:
    """The path of a case that a file in `folder` names."""
    path = folder / Path(source).expanduser()
    if (path / "case.toml").is_file():
        return path / "case.toml"
    # An output folder that happens to bear a bundled name is not a case.
    if str(source) in bundled_cases() and not (path.is_file() or is_csv_folder(path)) and source_folder(path) is None:
        return BUNDLED / source / "case.toml"
    if not path.exists():
        remedy = f"Check the path. For a bundled case: {suggest(str(source), bundled_cases())}"
        raise InputError("there is no such file, folder or bundled case", remedy, where=str(path))
    return path


def _keep_operating_data(draft: Draft, unit: RawFields, link: RawFields) -> None:
    """A generator that becomes an infeed keeps those of its hourly limits, prices and ramps that a link can have."""
    kept = ["p_max_profile", "cost_profile", "ramp_mw_per_h", "initial_p_mw"]
    if unit.get("must_run"):
        kept += ["p_min_mw", "p_min_profile"]
    link |= {field: unit[field] for field in kept if field in unit}
    lost = [field for field in _UNIT_RULES if unit.get(field) and field not in kept]
    if unit.get("ramp_down_mw_per_h", unit.get("ramp_mw_per_h")) != unit.get("ramp_mw_per_h"):
        lost.append("ramp_down_mw_per_h")
    if lost:
        draft.notes.append(f"As an infeed, {link['name']} has no {listing(lost, len(lost))}.")


def _amend(draft: Draft, dyr: Path | None, infeeds: Sequence[str]) -> None:
    # IDs count the generators of the file, infeeds included.
    names = {key: name for key, name in units_by_id(draft).items() if name not in infeeds}
    units = {unit.get("name"): unit for unit in draft.rows("units")}
    declare_infeeds(draft, infeeds)
    for link in draft.rows("links"):
        if link.get("name") in infeeds and link["name"] in units:
            _keep_operating_data(draft, units[link["name"]], link)
    if dyr is not None:
        read_dyr(dyr, draft, names)


def _read(path: Path, horizon: Horizon, zone: str | None, dc: Path | None, depth: int = 0) -> Draft:
    """A file with all its bases. `zone` is the time zone that is set over it, by whose clock its series are cut."""
    layer = read_draft(Request(path, horizon, dc, zone))
    if layer.base is None:
        return layer
    if depth >= _MAX_LAYERS:
        raise InputError("the bases form a circle", "End them at a case with none.", where=layer.where, field="base")
    timing = {key: layer.settings[key] for key in ("start", "periods", "time_zone") if key in layer.settings}
    own = parse(Settings, timing, layer.where)
    zone = zone or own.time_zone
    horizon = Horizon(horizon.start or own.start, horizon.periods or own.given().get("periods"))
    base = _read(locate(layer.base, path.parent), horizon, zone, dc, depth + 1)
    _amend(base, layer.dyr, layer.infeeds)
    add_layer(base, layer, horizon, zone)
    return base


def _nested(settings: Mapping[str, object]) -> RawFields:
    nested: RawFields = {}
    for key, value in settings.items():
        block, _, field = key.partition(".")
        if field:
            nested[block] = nested.get(block, {}) | {field: value}
        else:
            nested[block] = value
    return nested


def load_case(
    source: str | Path | Mapping[str, object],
    *,
    start: str | date | None = None,
    periods: int | None = None,
    settings: Mapping[str, object] | None = None,
    dc: str | Path | None = None,
    dyr: str | Path | None = None,
    infeeds: Sequence[str] = (),
) -> Case:
    """Read a bundled case, a case folder, a file or a pandapower net.

    Args:
        source: A bundled name, the path of a folder or file, or a pandapower net.
        start: The local date and time at which the horizon begins, if later than the case's own.
        periods: The number of periods. By default, all that the case has from `start`.
        settings: Changes to the case's own, by dotted keys such as `"limits.nadir_hz"`.
        dc: The DC file of a MatACDC pair.
        dyr: A PSS/E file of dynamic models.
        infeeds: The generators, and the buses with a negative load, that are HVDC infeeds.

    Returns:
        The checked case. Its `assumptions` list whatever the source did not say.

    Raises:
        InputError: If the source cannot be read, or contradicts itself.

    Example:
        >>> from ridethrough.scenarios import load_case
        >>> case = load_case("ieee39-hvdc", periods=6, settings={"limits.nadir_hz": 49.5})
        >>> case
        <Case ieee39-hvdc: 39 buses, 10 units, 6 periods>
        >>> case.limits(0).nadir_hz
        49.5
    """
    changes = _nested(settings or {})
    start = changes.pop("start", None) if start is None else start
    periods = changes.pop("periods", None) if periods is None else periods
    if isinstance(start, date) and not isinstance(start, datetime):
        start = start.isoformat()
    timing: RawFields = {"start": start, "time_zone": changes.get("time_zone")}
    if periods is not None:
        timing["periods"] = periods
    asked = parse(Settings, timing, "options")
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
