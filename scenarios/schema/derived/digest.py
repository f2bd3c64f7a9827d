"""The hash by which a stored result knows its case."""

from hashlib import sha256

from ..dynamic_models import DynamicModel
from ..equipment import Link, Unit
from ..record import Record
from ..settings import Settings
from ..tables import TABLES, Tables

#: Fields that the first release lacked. They are not hashed at their defaults, so that its results match their case.
_LATER_FIELDS: dict[type[Record], tuple[str, ...]] = {
    Unit: ("q_set_mvar", "q_slack_mvar"),
    Link: ("is_load",),
    DynamicModel: ("base_mva",),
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
