"""Gives the names by which rows refer to each other the spelling of what they name."""

from collections.abc import Callable, Collection

from ...case import TABLES
from ...errors import RowError, listing
from ...schema.record import RawFields
from .spelling import Spellings

#: Gives a draft's rows of a table.
Rows = Callable[[str], list[RawFields]]

#: The `name` of these tables' rows is that of an element, or is no element's concern.
_NOT_ELEMENTS = ("events", "machines", "inverters", "lcc_models", "relays", "reserves", "areas")


def _names(rows: Rows, *tables: str) -> list[str]:
    return [str(row["name"]) for table in tables for row in rows(table) if "name" in row]


def _respell(rows: list[RawFields], column: str, spellings: Spellings, notes: list[str]) -> bool:
    """False if no name in the column changes."""
    changed = {}
    for row in rows:
        value = row.get(column)
        if isinstance(value, str) and "|" not in value:
            given, own = [value], [spellings.own(value)]
            row[column] = own[0]
        elif isinstance(value, str | list):
            given = [str(part).strip() for part in (value.split("|") if isinstance(value, str) else value)]
            if (own := [spellings.own(name) for name in given]) != given:
                row[column] = "|".join(own) if isinstance(value, str) else own
        else:
            continue
        changed |= {name: other for name, other in zip(given, own, strict=True) if name != other}
    if changed:
        pairs = listing((f"{name} as {other}" for name, other in changed.items()), 12)
        notes.append(f"These names in the column {column} are read as the case spells them: {pairs}.")
    return bool(changed)


def _meant_by(rows: Rows, table: str, column: str) -> Spellings:
    """The names that a column may hold."""
    if column.endswith("profile"):
        return Spellings(_names(rows, "profiles"))
    if column.endswith("bus") or column == "sheds_at":
        return Spellings(_names(rows, "dc_buses" if column == "dc_bus" or table == "dc_lines" else "buses"))
    if column == "event":
        return Spellings(_names(rows, "events"))
    if column in ("unit", "name", "trips") and table != "areas":
        return Spellings(_names(rows, "units", "links", "plants", "stores", "terminals"))
    places = ["system", *(str(bus[key]) for bus in rows("buses") for key in ("area", "zone") if key in bus)]
    if column in ("area", "zones") or table == "areas":
        return Spellings(places)
    return Spellings([*_names(rows, *(each for each in TABLES if each not in (table, *_NOT_ELEMENTS))), *places])


def profiles_named(rows: Rows) -> set[str]:
    """Those that some row follows."""
    fields = (item for table in TABLES for row in rows(table) for item in row.items())
    return {str(name) for column, name in fields if column.endswith("profile")}


def respell_unknown(error: RowError, rows: Rows, notes: list[str]) -> bool:
    """Whether it mended a column in which the schema found an unknown name. A case that is valid is never changed."""
    if not error.remedy.startswith(("Did you mean", "Use one of")):
        return False
    return _respell(rows(error.table), error.field, _meant_by(rows, error.table, error.field), notes)


def respell_layer(layer: Rows, base: Rows, by_unit: Collection[str], notes: list[str]) -> None:
    """A row that could not stand alone can only mean one of the base. `by_unit` are the tables that a unit owns."""
    for table, kind in TABLES.items():
        required = {name for name, field in kind.model_fields.items() if field.is_required()}
        changes = [row for row in layer(table) if "remove" in row or not required <= row.keys()]
        if changes and table != "events":
            _respell(changes, "name", Spellings(_names(base, table)), notes)
    followed = profiles_named(layer) | profiles_named(base)
    idle = [row for row in layer("profiles") if str(row.get("name")) not in followed]
    _respell(idle, "name", Spellings(_names(base, "profiles")), notes)
    units = Spellings(_names(base, "units", "plants") + _names(layer, "units", "plants"))
    for table in by_unit:
        _respell(layer(table), "unit", units, notes)
    _respell(layer("machines"), "name", units, notes)
