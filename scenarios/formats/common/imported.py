"""What the readers of other tools' network files have in common."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import InputError, listing, suggest
from ...grid.network import components
from .draft import Draft, Entry, VoltageHolder
from .generator_kinds import UNKNOWN_KIND, kind_of, unknown_labels

#: Stands in for a limit that a file gives as infinite.
UNLIMITED = 1e5
#: The rating of a converter that has none.
UNRATED_MW = 1e4
#: The resistance of a DC line that has none.
LEAST_DC_R_PU = 1e-6
#: Files write this or more for a highest output that they do not know.
PLACEHOLDER_MW = 9900
#: Notes on load models, with a place for the buses.
CURRENT_LOADS = (
    "The constant-current loads at buses {} are read at the voltage of the file's power flow, and then behave as all "
    "other load does: see load_voltage_exponent."
)
ADMITTANCE_LOADS = (
    "The constant-admittance loads at buses {} are read as shunts. They follow the voltage squared, but no profile, "
    "load damping or relay, and a schedule with no network leaves them out."
)
#: A condenser's highest output is below this.
_NO_OUTPUT_MW = 1.0


def voltage_limits(low_pu: float, high_pu: float) -> dict[str, float]:
    """Files write 0 and a large number for no limit, and two zeros where they say nothing."""
    if not high_pu:
        return {"v_min_pu": low_pu} if low_pu else {}
    return {"v_min_pu": max(low_pu, 0), "v_max_pu": min(high_pu, 2)}


def numbered(stem: str, seen: Counter[str]) -> str:
    seen[stem] += 1
    return stem if seen[stem] == 1 else f"{stem}#{seen[stem]}"


def rating(value: float) -> float | None:
    """Files write 0, or a huge number, for no limit."""
    return value if 0 < value < 1e9 else None


def note_left_out(draft: Draft, what: str, names: Sequence[object]) -> None:
    if names:
        draft.notes.append(f"Left out, as {what}: {listing(names)}.")


def _kind_fields(draft: Draft, labels: Sequence[str], produces: bool) -> dict[str, Any]:
    kind, unknown = kind_of(labels, produces), unknown_labels(labels, produces)
    if kind is None and unknown and produces:
        draft.notes += [
            f"The fuel or type {label!r} names no known kind of producer, so the default machine stands in for it. "
            "Give such a unit its technology in a layer."
            for label in unknown
        ]
        return {"unsupported_model": f"{UNKNOWN_KIND} {unknown[0]}"}
    draft.notes += [f"The fuel or type {label!r} is not known, and is not used." for label in unknown]
    if kind == "inverter":
        draft.notes.append("Wind, solar and storage generators are read as machines of 1 s with no governor.")
        return {"unsupported_model": "inverter", "governor": "none", "inertia_s": 1}
    return {} if kind in (None, "machine") else {"technology": kind}


def add_unit(
    draft: Draft,
    where: str,
    name: str,
    bus: str,
    in_service: bool,
    p_mw: float,
    p_range_mw: Sequence[float],
    q_range_mvar: Sequence[float],
    fuel: str | Sequence[str] | None = None,
    **fields: Any,
) -> None:
    """A unit out of service is off in the file's own operating point, and may be started by a schedule.

    `fuel` is the label, or the labels, of its fuel and type.
    """
    limits = [min(max(limit, -UNLIMITED), UNLIMITED) for limit in (*p_range_mw, *q_range_mvar)]
    if not in_service and limits[0] > limits[1]:
        limits[0] = limits[1]
        draft.notes.append("Where a unit out of service has a minimum above its maximum, the maximum is both.")
    if limits[0] < 0 and limits[1] <= 0:
        limits[1], fields["governor"] = 0, "none"
        draft.notes.append("Machines that can only consume, such as pumps, have no governor unless a model gives one.")
    elif in_service and limits[0] < 0 and p_mw <= -_NO_OUTPUT_MW:
        fields["governor"] = "none"
        draft.notes.append("Machines that consume in the file's power flow have no governor unless a model gives one.")
    fields |= _kind_fields(draft, [fuel] if isinstance(fuel, str) else fuel or [], limits[1] >= _NO_OUTPUT_MW)
    if limits[:2] == [0, 0]:
        fields["technology"] = "condenser"
    if fields.get("rating_mva") is None and limits[1] >= PLACEHOLDER_MW and not fields.get("unsupported_model"):
        # The default rating follows the highest output, and would give it a vast inertia.
        fields["unsupported_model"] = "no rating"
    if fields.get("rating_mva") is None and limits[1] <= 0:
        fields["rating_mva"] = min(max(1.0, *map(abs, limits)), 1000.0)
    fields = dict(zip(("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), limits, strict=True)) | fields
    draft.add(
        "units",
        where,
        name=name,
        bus=bus,
        p_set_mw=p_mw if in_service else None,
        initial_status_h=24 if in_service else -24,
        **fields,
    )


def terminal_holders(draft: Draft) -> list[VoltageHolder]:
    """The VSC terminals that hold their AC voltage."""
    holders = []
    for row in (entry.values for entry in draft.tables["terminals"]):
        if {"bus", "v_set_pu"} <= row.keys() and row.get("kind") != "lcc":
            q_range_mvar = (row.get("q_min_mvar", -UNLIMITED), row.get("q_max_mvar", UNLIMITED))
            target = ("terminals", row["name"], "q_set_mvar", row.get("q_set_mvar", 0))
            holders.append(VoltageHolder(row["bus"], row["v_set_pu"], *q_range_mvar, *target))
    return holders


def balance_dc_grids(draft: Draft) -> None:
    """A converter that holds the DC voltage takes what the others leave, losses aside, whatever its file says."""
    buses, lines, terminals = ([e.values for e in draft.tables[name]] for name in ("dc_buses", "dc_lines", "terminals"))
    at = {bus["name"]: i for i, bus in enumerate(buses)}
    joined = [line for line in lines if {line["from_bus"], line["to_bus"]} <= at.keys()]
    grids = components(len(buses), *([at[line[end]] for line in joined] for end in ("from_bus", "to_bus")))
    for grid in np.unique(grids):
        own = [each for each in terminals if grids[at[each["dc_bus"]]] == grid]
        holding = [each for each in own if each["control"] == "voltage"]
        taken_mw = sum(each["p_set_mw"] for each in own if each["control"] != "voltage")
        taken_mw += sum(bus.get("load_mw", 0) for bus, other in zip(buses, grids, strict=True) if other == grid)
        for each in holding:
            each["p_set_mw"] = min(max(-taken_mw / len(holding), each["p_min_mw"]), each["p_max_mw"])


def add_cost_points(
    draft: Draft, where: str, unit: str, points: list[tuple[float, float]], span_mw: tuple[float, float]
) -> None:
    """Extend the end segments over the unit's range, and drop points that only rounding puts above the convex hull."""
    if not all(abs(value) < 1e15 for point in points for value in point):
        raise InputError("a point of the cost curve is not finite", "Correct it.", where=where, field="cost")
    points = sorted(dict(points).items())
    span_mw = (max(span_mw[0], -UNLIMITED), span_mw[1])
    if len(points) < 2:
        points = [(mw, points[0][1] if points else 0.0) for mw in dict.fromkeys(span_mw)]
    for end, (a, b), mw in ((0, (points * 2)[:2], span_mw[0]), (-1, (points * 2)[-2:], min(span_mw[1], UNLIMITED))):
        if (mw < a[0] if end == 0 else mw > b[0]) and a[0] != b[0]:
            points[end] = (mw, a[1] + (b[1] - a[1]) / (b[0] - a[0]) * (mw - a[0]))
    hull: list[tuple[float, float]] = []
    for point in points:
        hull.append(point)
        while len(hull) > 2 and np.diff([(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(hull[-3:])])[0] < 0:
            del hull[-2]
    if any(cost - np.interp(mw, *np.array(hull).T) > 1e-4 * abs(cost) + 1e-9 for mw, cost in points):
        problem = f"the cost curve of {unit} is not convex"
        raise InputError(problem, "Each segment must be as steep as the last.", where=where, field="cost")
    for mw, cost in hull:
        draft.add("cost_points", where, unit=unit, p_mw=mw, cost_per_h=cost)


def take_unit(draft: Draft, entry: Entry) -> dict[str, Any]:
    """Remove a unit, and the rows that belong to it."""
    draft.tables["units"] = [other for other in draft.tables["units"] if other is not entry]
    for table, key in (("cost_points", "unit"), ("dynamic_models", "unit"), ("machines", "name")):
        draft.tables[table] = [row for row in draft.tables[table] if row.values.get(key) != entry.values["name"]]
    return entry.values


def declare_infeeds(draft: Draft, names: Sequence[str]) -> None:
    """Turn a generator, or a bus's negative load, into a link from outside that may carry up to what it does now."""
    for name in names:
        units, buses = ({str(e.values.get("name")): e for e in draft.tables[table]} for table in ("units", "buses"))
        if (entry := units.get(name) or buses.get(name)) is None:
            negative = (bus for bus, entry in buses.items() if entry.values.get("load_mw", 0) < 0)
            remedy = suggest(name, [*negative, *units])
            raise InputError(f"there is no unit or bus {name!r}", remedy, where=draft.where, field="infeed")
        if name in units:
            unit = take_unit(draft, entry)
            link = {"name": name, "to_bus": unit.get("bus"), "p_max_mw": unit.get("p_max_mw")}
            link |= {"p_set_mw": unit.get("p_set_mw", 0), "q_set_mvar": draft.nameplates.get(name, (0, 0, 0))[2]}
            link["cost_per_mwh"] = unit.get("cost_per_mwh")
        else:
            bus = entry.values
            if bus.get("load_mw", 0) >= 0 or bus.get("load_profile"):
                problem = f"bus {name} has no constant negative load"
                raise InputError(
                    problem, "Name another, or add a link in case.toml.", where=entry.where, field="infeed"
                )
            p_mw, q_mvar = -bus.pop("load_mw"), -bus.pop("load_mvar", 0)
            link = {"name": f"infeed {name}", "to_bus": name, "p_max_mw": p_mw, "p_set_mw": p_mw, "q_set_mvar": q_mvar}
        draft.add("links", entry.where, **link)
        draft.notes.append(f"{link['name']} is an HVDC infeed of {link['p_set_mw']:g} MW.")


def drop_dead_islands(draft: Draft) -> None:
    """Leave out islands with no unit that have nothing attached, or that only DC feeds: they have no frequency."""
    buses, tables = draft.tables["buses"], draft.tables
    at = {entry.values["name"]: i for i, entry in enumerate(buses)}
    pairs = [[at.get(entry.values[end], -1) for end in ("from_bus", "to_bus")] for entry in tables["branches"]]
    island = components(len(buses), *np.array([pair for pair in pairs if min(pair) >= 0], dtype=int).reshape(-1, 2).T)

    def ends(*names: str) -> list[tuple[dict[str, Any], str]]:
        rows = (entry.values for name in names for entry in tables[name])
        return [(row, end) for row in rows for end in ("bus", "from_bus", "to_bus") if row.get(end) in at]

    def islands_with(*names: str) -> Any:
        return np.isin(island, island[[at[row[end]] for row, end in ends(*names)]])

    load_mva = np.array([complex(e.values.get("load_mw", 0), e.values.get("load_mvar", 0)) for e in buses])
    unfed = ~islands_with("units", "plants", "stores")
    outside, loaded = unfed & islands_with("links", "terminals"), np.isin(island, island[load_mva != 0])
    empty = unfed & ~outside & ~loaded
    note_left_out(draft, "buses cut off with nothing attached", [name for name, i in at.items() if empty[i]])
    fed = f"buses with {np.real(load_mva)[outside].sum():g} MW of load that only DC feeds, now outside the case"
    note_left_out(draft, fed, [name for name, i in at.items() if outside[i]])
    dead = {name for name, i in at.items() if empty[i] or outside[i]}
    for row, end in ends("links", "terminals"):
        if row[end] in dead:
            del row[end]
    for table, key in (("buses", "name"), ("branches", "from_bus"), ("controls", "element")):
        tables[table] = [entry for entry in tables[table] if entry.values[key] not in dead]
