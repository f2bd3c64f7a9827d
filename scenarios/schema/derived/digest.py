"""The hash by which a stored result knows its case."""

from hashlib import sha256

from ..converters import Link, Plant, Store
from ..dynamic_models import DynamicModel
from ..equipment import Bus, Unit
from ..events import EventStep
from ..limits import LimitOverride, Limits
from ..record import Record
from ..requirements import Relay
from ..settings import Settings
from ..tables import TABLES, Tables

_LATER_LIMITS = ("bus_nadir_hz", "bus_rocof_hz_per_s", "damping_pct", "dip_pu", "swell_pu")
#: Fields that the first release lacked. They are not hashed at their defaults, so that its results match their case.
_LATER_FIELDS: dict[type[Record], tuple[str, ...]] = {
    Bus: ("one_customer",),
    Unit: (
        *("q_set_mvar", "q_slack_mvar", "field_limit_pct", "field_delay_s"),
        *("cost_profile", "run_up_mw_per_h", "run_down_mw_per_h"),
    ),
    Link: ("is_load", "bipole", "cost_profile", "p_max_profile", "p_min_profile"),
    Plant: ("trip_fraction", "p_set_mw", "q_set_mvar", "cost_profile"),
    Store: ("cost_profile",),
    Relay: ("bus", "rocof_hz_per_s", "window_s"),
    EventStep: ("fault_x_pu",),
    DynamicModel: ("base_mva", "bus", "branch"),
    LimitOverride: _LATER_LIMITS,
    Limits: (*_LATER_LIMITS, "oscillation_hz", "dip_s", "swell_s", "min_scr", "margin_pct"),
}


def _unused(row: Record) -> set[str]:
    kind = type(row)
    return {name for name in _LATER_FIELDS.get(kind, ()) if getattr(row, name) == kind.model_fields[name].default}


def _hashed_text(row: Record) -> str:
    unused = {"limits": _unused(row.limits)} if isinstance(row, Settings) else _unused(row)
    return type(row).__name__ + row.model_dump_json(exclude=unused)


def digest(case: Tables) -> str:
    rows = [case.settings, *(row for table in TABLES for row in getattr(case, table)), *case.profiles]
    return sha256("\n".join(map(_hashed_text, rows)).encode()).hexdigest()
