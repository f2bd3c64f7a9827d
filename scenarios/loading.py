"""From a name or a path to a case."""

from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

from .case import Case
from .errors import InputError, suggest
from .formats.draft import Draft, Horizon
from .formats.iit import is_iit_folder, read_iit
from .formats.matpower import read_matpower
from .formats.native import cut_to_horizon, read_layer
from .formats.rts_gmlc import read_rts_gmlc, source_folder
from .record import parse
from .study import Settings

BUNDLED = Path(__file__).parent / "cases"
_MAX_LAYERS = 20


def bundled_cases() -> list[str]:
    """The names that `load_case` accepts in place of a path."""
    return sorted(path.parent.name for path in BUNDLED.glob("*/case.toml"))


def _locate(source: str | Path, folder: Path) -> Path:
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


def _read(path: Path, horizon: Horizon, dc: Path | None, depth: int = 0) -> Draft:
    if path.suffix.lower() == ".toml" and path.is_file():
        layer, base = read_layer(path)
        if base is None:
            return layer
        if depth >= _MAX_LAYERS:
            raise InputError("the bases form a circle", "End them at a case with none.", where=str(path), field="base")
        own = parse(
            Settings, {key: layer.settings[key] for key in ("start", "periods") if key in layer.settings}, layer.where
        )
        horizon = Horizon(horizon.start or own.start, horizon.periods or own.given().get("periods"))
        draft = _read(_locate(base, path.parent), horizon, dc, depth + 1)
        if "start" in draft.settings:
            # The base's series keep their own dates, and the layer's are cut to match.
            cut_to_horizon(draft, horizon)
            layer.settings = {"start": draft.settings["start"], **layer.settings}
            cut_to_horizon(layer, Horizon(draft.settings["start"], draft.settings["periods"]))
        draft.overlay(layer)
        return draft
    if path.suffix.lower() == ".m":
        return read_matpower(path, dc)
    if dc is not None:
        raise InputError("it goes with a MATPOWER file only", "Leave it out.", where="options", field="dc")
    if folder := source_folder(path):
        return read_rts_gmlc(folder, horizon)
    if is_iit_folder(path):
        return read_iit(path)
    remedy = "Give a folder with a case.toml, a .toml or .m file, or a folder of RTS-GMLC's or IIT's tables."
    raise InputError("this is not a case in a known format", remedy, where=str(path))


def _nested(settings: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in settings.items():
        block, _, field = key.partition(".")
        nested[block] = nested.get(block, {}) | {field: value} if field else value
    return nested


def load_case(
    source: str | Path,
    *,
    start: str | date | None = None,
    periods: int | None = None,
    settings: Mapping[str, Any] | None = None,
    dc: str | Path | None = None,
) -> Case:
    """Read a bundled case, a case folder or a file.

    `settings` changes the case's own, by dotted keys such as `"limits.nadir_hz"`.
    `dc` is the DC file of a MatACDC pair.
    """
    changes = _nested(settings or {})
    start = changes.pop("start", None) if start is None else start
    periods = changes.pop("periods", None) if periods is None else periods
    if isinstance(start, date) and not isinstance(start, datetime):
        start = start.isoformat()
    asked = parse(Settings, {"start": start} | ({} if periods is None else {"periods": periods}), "options")
    horizon = Horizon(asked.start, asked.given().get("periods"))
    draft = _read(_locate(source, Path()), horizon, None if dc is None else Path(dc))
    cut_to_horizon(draft, horizon)
    draft.change_settings(changes)
    parse(Settings, draft.settings, "options")
    return draft.build()
