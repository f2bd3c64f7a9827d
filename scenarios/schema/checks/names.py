"""Checks that each name is used once, and that a row names only what exists."""

from collections.abc import Collection

from ...errors import RowError, suggest
from ..tables import Tables

_ELEMENT_TABLES = ("units", "links", "plants", "stores", "terminals", "controls", "offers")
_OTHER_NAMED_TABLES = (
    "buses",
    "branches",
    "dc_buses",
    "dc_lines",
    "areas",
    "machines",
    "reserves",
    "relays",
    "inverters",
    "lcc_models",
    "energy_limits",
    "interfaces",
    "services",
    "profiles",
)
_BUS_FIELDS = {
    "branches": ("from_bus", "to_bus"),
    "units": ("bus",),
    "links": ("from_bus", "to_bus"),
    "plants": ("bus",),
    "stores": ("bus",),
    "terminals": ("bus",),
    "relays": ("bus",),
    "offers": ("load_bus",),
}


def unknown_name(table: str, row: int, field: str, name: str, names: Collection[str], what: str) -> RowError:
    return RowError(table, row, field, f"there is no {what} {name!r}", suggest(name, names))


def require_known(case: Tables, table: str, field: str, names: Collection[str], what: str) -> None:
    """Every name in a column must be among `names`."""
    for row, record in enumerate(getattr(case, table)):
        value = getattr(record, field)
        named = value if isinstance(value, tuple) else [value]
        for name in named:
            if name is not None and name not in names:
                raise unknown_name(table, row, field, name, names, what)


def places(case: Tables) -> set[str]:
    """The names of the areas and zones."""
    return {*case.network.areas, *(bus.zone for bus in case.buses if bus.zone)}


def _require_unique(case: Tables, *tables: str) -> None:
    seen: dict[str, str] = {}
    for table in tables:
        for row, record in enumerate(getattr(case, table)):
            if record.name in seen:
                problem = f"the name {record.name!r} is already used in {seen[record.name]}"
                raise RowError(table, row, "name", problem, "Give each row its own name.")
            seen[record.name] = table


def check_names(case: Tables) -> None:
    _require_unique(case, *_ELEMENT_TABLES)
    for table in _OTHER_NAMED_TABLES:
        _require_unique(case, table)


def check_buses(case: Tables) -> None:
    buses = {bus.name for bus in case.buses}
    for table, fields in _BUS_FIELDS.items():
        for field in fields:
            require_known(case, table, field, buses, "bus")
