"""The islands of a network file, and those of them that have no frequency."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Integers
from ...schema.record import RawFields
from ...schema.topology import components
from .draft import Draft
from .imported import note_left_out


def joined_parts(buses: Sequence[RawFields], lines: Sequence[RawFields]) -> Integers:
    """By bus: the number of its connected part. A line to an unknown bus joins nothing."""
    at = {bus["name"]: i for i, bus in enumerate(buses)}
    known = [line for line in lines if line["from_bus"] in at and line["to_bus"] in at]
    return components(len(buses), [at[line["from_bus"]] for line in known], [at[line["to_bus"]] for line in known])


def drop_dead_islands(draft: Draft) -> None:
    """Leave out islands with no unit that have nothing attached, or that only DC feeds: they have no frequency."""
    buses = draft.rows("buses")
    at = {bus["name"]: i for i, bus in enumerate(buses)}
    island = joined_parts(buses, draft.rows("branches"))

    def ends(*tables: str) -> list[tuple[RawFields, str]]:
        rows = (row for table in tables for row in draft.rows(table))
        return [(row, end) for row in rows for end in ("bus", "from_bus", "to_bus") if row.get(end) in at]

    def in_island_with(*tables: str) -> Flags:
        return np.isin(island, island[[at[row[end]] for row, end in ends(*tables)]])

    load_mva = np.array([complex(bus.get("load_mw", 0), bus.get("load_mvar", 0)) for bus in buses])
    unfed = ~in_island_with("units", "plants", "stores")
    outside = unfed & in_island_with("links", "terminals")
    loaded = np.isin(island, island[load_mva != 0])
    empty = unfed & ~outside & ~loaded
    note_left_out(draft, "buses cut off with nothing attached", [name for name, i in at.items() if empty[i]])
    fed = f"buses with {np.real(load_mva)[outside].sum():g} MW of load that only DC feeds, now outside the case"
    note_left_out(draft, fed, [name for name, i in at.items() if outside[i]])
    dead = {name for name, i in at.items() if empty[i] or outside[i]}
    for row, end in ends("links", "terminals"):
        if row[end] in dead:
            del row[end]
    for table, key in (("buses", "name"), ("branches", "from_bus"), ("controls", "element")):
        draft.tables[table] = [entry for entry in draft.tables[table] if entry.values[key] not in dead]
