"""Response products and frequency limits as operators publish them, each with its source and its standing."""

from typing import NamedTuple


class Preset(NamedTuple):
    values: dict[str, object]
    source: str


_NESO = "NESO's specification of its dynamic services"
_FINGRID = "Fingrid's requirements for fast frequency reserve"
_GUIDELINE = "Annex III of Regulation (EU) 2017/1485"


def _dynamic(curve: tuple[tuple[float, float], ...], delay_s: float, full_s: float, minutes: int) -> dict[str, object]:
    return {"curve": curve, "delay_s": delay_s, "full_s": full_s, "duration_s": 60.0 * minutes}


def _triggered(trigger_hz: float, full_s: float, duration_s: float | None) -> dict[str, object]:
    """The terms say only when it must be full, so it gives nothing before."""
    return {"trigger_hz": trigger_hz, "delay_s": full_s, "full_s": full_s, "duration_s": duration_s}


SERVICE_PRESETS = {
    "gb_containment": Preset(_dynamic(((0.015, 0.0), (0.2, 0.05), (0.5, 1.0)), 0.5, 1.0, 15), _NESO),
    "gb_moderation": Preset(
        _dynamic(((0.015, 0.0), (0.1, 0.05), (0.2, 1.0)), 0.5, 1.0, 30), f"{_NESO}; the curve is second-hand"
    ),
    "gb_regulation": Preset(_dynamic(((0.015, 0.0), (0.2, 1.0)), 2.0, 10.0, 60), f"{_NESO}; the curve is second-hand"),
    "gb_static": Preset(_triggered(49.7, 30.0, 1800.0), "NESO's static firm frequency response; unconfirmed"),
    "nordic_ffr_a": Preset(_triggered(49.7, 1.3, 30.0), _FINGRID),
    "nordic_ffr_b": Preset(_triggered(49.6, 1.0, 30.0), _FINGRID),
    "nordic_ffr_c": Preset(_triggered(49.5, 0.7, 30.0), _FINGRID),
    "nordic_fcr_d": Preset(
        _dynamic(((0.1, 0.0), (0.5, 1.0)), 0.0, 8.72, 20),
        "the Nordic operators' requirements for FCR, second-hand: 86% by 7.5 s; the duration is unconfirmed",
    ),
    "ercot_ffr": Preset(_triggered(59.85, 0.25, 900.0), "ERCOT's fast frequency response; second-hand"),
    "ercot_load": Preset(_triggered(59.7, 0.5, None), "ERCOT's load resources on under-frequency relays; second-hand"),
}

LIMIT_PRESETS = {
    "gb": Preset(
        {"nadir_hz": 49.2, "zenith_hz": 50.5, "settled_band_hz": 0.5},
        "NESO's statutory 1% either way; the 49.2 Hz that its security standard allows for a minute is unconfirmed",
    ),
    "continental_europe": Preset(
        {"nadir_hz": 49.2, "zenith_hz": 50.8, "settled_band_hz": 0.2}, f"{_GUIDELINE}; second-hand"
    ),
    "nordic": Preset(
        {"nadir_hz": 49.0, "zenith_hz": 51.0, "settled_band_hz": 0.5},
        f"Fingrid for the nadir; {_GUIDELINE} for the rest, unconfirmed",
    ),
    "ireland": Preset({"nadir_hz": 49.0, "zenith_hz": 51.0, "settled_band_hz": 0.5}, f"{_GUIDELINE}; unconfirmed"),
    "ercot": Preset(
        {"nadir_hz": 59.3, "damping_pct": 3.0, "dip_pu": 0.9, "dip_s": 5.0},
        "the first stage of load shedding in ERCOT's Nodal Operating Guides, 2.6.1, second-hand; the damping and the "
        "dip, from its Planning Guide, are unconfirmed",
    ),
    "wecc": Preset(
        {"nadir_hz": 59.5, "dip_pu": 0.8, "dip_s": 2.0},
        "the first stage of load shedding in WECC, and its criterion TPL-001-WECC-CRT-3; unconfirmed",
    ),
}
