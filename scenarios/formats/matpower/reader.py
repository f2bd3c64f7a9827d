"""MATPOWER cases, with the DC grids of MatACDC and PowerModelsACDC in the same file or in a second one."""

import re
from cmath import rect
from collections import Counter
from math import isfinite, radians
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ..common.draft import Draft, SourceFlow
from ..common.imported import (
    UNLIMITED,
    add_cost_points,
    add_unit,
    drop_dead_islands,
    note_left_out,
    numbered,
    rating,
    terminal_holders,
    voltage_limits,
)
from ..native.layering import IDLE_LOADS
from .dc import read_dc_grids, read_dc_lines
from .kinds import kind_labels
from .tables import COLUMNS, CaseFile, Cells

_READ = {*COLUMNS, "version", "basemva", "basemvaac", "basemvadc", "gencost", "dcpol", "pol", "gen_name", "genfuel"}
_LABELS = {"bus_name", "areas"}


def _read_network(file: CaseFile, draft: Draft) -> dict[str, Cells]:
    """Returns the buses in service."""
    buses = {}
    for row in file.rows("bus"):
        if row["type"] != 4:
            buses[row.label("bus_i")] = row
            values = {"load_mw": row["pd"], "load_mvar": row["qd"], "shunt_mw": row["gs"], "shunt_mvar": row["bs"]}
            values |= {"base_kv": row["basekv"] or None} | voltage_limits(row["vmin"], row["vmax"])
            zone, reference = f"area {row.label('area')}", row["type"] == 3 or None
            draft.add("buses", row.where, name=row.label("bus_i"), zone=zone, reference=reference, **values)
    isolated = {row.label("bus_i") for row in file.rows("bus") if row["type"] == 4}
    note_left_out(draft, "isolated buses", sorted(isolated))
    seen, open_branches = Counter[str](), []
    for row in file.rows("branch"):
        ends = {"from_bus": row.label("fbus"), "to_bus": row.label("tbus")}
        name = numbered("-".join(ends.values()), seen)
        if row["status"] <= 0 or isolated & set(ends.values()):
            open_branches.append(name)
            continue
        values = {
            "r_pu": row["r"],
            "x_pu": row["x"] or 1e-7 * bool(row["r"]),
            "b_pu": row["b"],
            "tap": row["ratio"] or None,
        }
        values |= {"shift_deg": row["angle"] or None, "rating_mva": rating(row["ratea"])}
        values |= {"emergency_rating_mva": rating(row["ratec"] or row["rateb"]) if values["rating_mva"] else None}
        if not row["x"]:
            draft.notes.append("Branches with resistance alone are given a reactance of 1e-7 pu.")
        if row.get("angmin") or row.get("angmax"):
            values |= {"angle_min_deg": max(row["angmin"], -360), "angle_max_deg": min(row["angmax"], 360)}
        draft.add("branches", row.where, name=name, **ends, **values)
    note_left_out(draft, "branches out of service", open_branches)
    return buses


def _cost_fields(draft: Draft, name: str, row: list[float], where: str, span_mw: tuple[float, float]) -> dict[str, Any]:
    count = int(row[3]) * (2 if row[0] == 1 else 1) if len(row) >= 4 and 0 <= row[3] < 1e6 else -1
    if row[0] not in (1, 2) or not 0 <= count <= len(row) - 4:
        raise InputError(
            "it is not a cost of model 1 or 2 with all its values", "Correct it.", where=where, field="gencost"
        )
    data, fields = row[4 : 4 + count], {"start_cost": row[1], "stop_cost": row[2]}
    if row[0] == 1:
        add_cost_points(draft, where, name, list(zip(data[::2], data[1::2], strict=True)), span_mw)
        return fields
    if any(data[:-3]):
        raise InputError("the cost is above second order", "Give a quadratic or points.", where=where, field="gencost")
    return fields | dict(zip(("no_load_cost_per_h", "cost_per_mwh", "cost_per_mw2h"), data[::-1], strict=False))


def _add_dispatchable_load(row: Cells, name: str, cost: tuple[list[float], str] | None, draft: Draft) -> None:
    """A link out of the case: it can be scheduled, and has neither inertia nor a governor."""
    low_mw, high_mw, worth_per_mwh = max(row["pmin"], -UNLIMITED), row["pmax"], 0.0
    if cost is not None and low_mw < high_mw:
        scratch = Draft(draft.where)
        terms = _cost_fields(scratch, name, *cost, (low_mw, high_mw))
        points = [(entry.values["p_mw"], entry.values["cost_per_h"]) for entry in scratch.tables["cost_points"]]
        at_ends = np.interp([low_mw, high_mw], *np.array(points or [(0, 0)]).T)
        worth_per_mwh = float(at_ends[1] - at_ends[0]) / (high_mw - low_mw) + terms.get("cost_per_mwh", 0)
        worth_per_mwh += terms.get("cost_per_mw2h", 0) * (low_mw + high_mw)
    values = {"p_min_mw": min(low_mw, row["pg"]), "p_max_mw": high_mw, "cost_per_mwh": -worth_per_mwh}
    values |= {"q_min_mvar": max(row["qmin"], -UNLIMITED), "q_max_mvar": min(row["qmax"], UNLIMITED)}
    values |= {"p_set_mw": min(row["pg"], high_mw), "q_set_mvar": row["qg"]}
    draft.add("links", row.where, name=name, to_bus=row.label("bus"), is_load=True, **values)


def _read_units(file: CaseFile, buses: dict[str, Cells], base_mva: float, kinds: list[list[str]], draft: Draft) -> None:
    rows, costs = list(file.rows("gen")), list(file.numbers("gencost"))
    if len(costs) not in (0, len(rows), 2 * len(rows)):
        problem = f"there are {len(costs)} costs for {len(rows)} generators"
        raise InputError(problem, "Give one for each.", where=str(file.path), field="gencost")
    if len(costs) != len(rows):
        draft.notes.append("Reactive costs are not used." if costs else "The file has no costs, so all energy is free.")
    names = file.texts("gen_name", len(rows))
    every_bus = {row.label("bus_i") for row in file.rows("bus")}
    stranded, loads, idle_loads, at_load_buses = [], [], [], []
    for i, row in enumerate(rows):
        name, bus, running = names[i] or f"G{i + 1}", row.label("bus"), row["status"] > 0
        if bus not in buses and bus in every_bus:
            stranded.append(name)
            continue
        if row["pmin"] < 0 and row["pmax"] <= 0:
            (loads if running else idle_loads).append(name)
            if running:
                _add_dispatchable_load(row, name, costs[i] if costs else None, draft)
            else:
                draft.add(IDLE_LOADS, row.where, name=name)
            continue
        fields = _cost_fields(draft, name, *costs[i], (row["pmin"], row["pmax"])) if costs else {}
        fields |= {"v_set_pu": row["vg"], "ramp_mw_per_h": rating(60 * row.get("ramp_agc", 0))}
        if bus in buses and buses[bus]["type"] == 1:
            fields["v_set_pu"] = buses[bus]["vm"]
            fields["q_set_mvar"] = row["qg"]
            at_load_buses.append(name)
        # Most files repeat the system base here, which says nothing about the machine.
        fields["rating_mva"] = row["mbase"] if row["mbase"] != base_mva and row["mbase"] >= row["pmax"] > 0 else None
        draft.nameplates[name] = (row["mbase"] or base_mva, 0.25, row["qg"] * running)
        ranges = ((row["pmin"], row["pmax"]), (row["qmin"], row["qmax"]))
        add_unit(draft, row.where, name, bus, running, row["pg"], *ranges, fuel=kinds[i], **fields)
    note_left_out(draft, "generators at isolated buses", stranded)
    note_left_out(draft, "dispatchable loads out of service", idle_loads)
    if loads:
        draft.notes.append(
            f"The dispatchable loads {listing(loads)} are links out of the case, with no inertia, response or load "
            "damping. Each has the mean price of its range, and its power factor is not held."
        )
    if at_load_buses:
        draft.notes.append(f"Generators at a PQ bus give their Qg and hold no voltage: {listing(at_load_buses)}.")
    if any(row.get("pc1", 0) != row.get("pc2", 0) for row in rows):
        draft.notes.append("The generators' sloped capability curves are not used, only their P and Q limits.")


def _read_storage(file: CaseFile, draft: Draft) -> None:
    """PowerModels' stores draw their set points."""
    buses = {entry.values["name"]: entry.values for entry in draft.tables["buses"]}
    for row in file.rows("storage"):
        if row["status"] > 0 and (bus := buses.get(row.label("storage_bus"))) is not None:
            bus["load_mw"] += row["ps"]
            bus["load_mvar"] += row["qs"]
        draft.notes.append("Storage is read as load, at its set point.")


def _source_flow(file: CaseFile, buses: dict[str, Cells]) -> SourceFlow:
    """The slack's reactive limits hold, unless the file's own Qg ignores them."""
    slacks = [row for row in file.rows("gen") if row["status"] > 0 and buses.get(row.label("bus"), {}).get("type") == 3]
    beyond = any(not row["qmin"] - 0.05 <= row["qg"] <= row["qmax"] + 0.05 for row in slacks)
    solved = {name: row for name, row in buses.items() if isfinite(row["vm"] + row["va"]) and row["vm"] > 0}
    voltage_pu = {name: rect(row["vm"], radians(row["va"])) for name, row in solved.items()}
    return SourceFlow(free_slack=beyond, voltage_pu=voltage_pu)


def _partner(path: Path, own: str, other: str) -> Path | None:
    """The file whose name differs only in its last "ac" or "dc"."""
    places = [match.start() for match in re.finditer(own, path.stem, re.IGNORECASE)][-1:]
    names = [
        path.stem[:at] + (other.upper() if path.stem[at].isupper() else other) + path.stem[at + 2 :] for at in places
    ]
    return next((found for name in names if (found := path.with_stem(name)).is_file()), None)


def read_matpower(path: Path, dc_path: Path | None = None) -> Draft:
    draft = Draft(str(path))
    ac = dc = CaseFile(path, draft.notes)
    if "bus" not in ac.matrices and "busdc" in ac.matrices and (found := _partner(path, "dc", "ac")):
        ac = CaseFile(found, draft.notes)
    elif dc_path is not None or ("busdc" not in ac.matrices and (dc_path := _partner(path, "ac", "dc"))):
        dc = CaseFile(dc_path, draft.notes)
        if "busdc" not in dc.matrices:
            raise InputError("it holds no DC grid", "Give a MatACDC file with busdc.", where=str(dc_path))
    if ac is not dc:
        draft.notes.append(f"The AC grid is from {ac.path.name} and the DC grid from {dc.path.name}.")
    base_mva = ac.scalar("basemva")
    if not base_mva or not base_mva > 0 or not {"bus", "gen", "branch"} <= ac.matrices.keys():
        remedy = "A case assigns baseMVA, bus, gen and branch. For a MatACDC pair, give the AC file and --dc."
        raise InputError("this is not a MATPOWER case", remedy, where=str(path))
    draft.settings = {"name": ac.path.stem, "base_mva": base_mva}
    buses = _read_network(ac, draft)
    kinds, kind_tables = kind_labels(ac, len(ac.matrices["gen"].rows))
    _read_units(ac, buses, base_mva, kinds, draft)
    _read_storage(ac, draft)
    source = _source_flow(ac, buses)
    source.holders += read_dc_lines(ac, draft)
    read_dc_grids(dc, base_mva, draft)
    note_left_out(
        draft, "further fields of the file", sorted({*ac.matrices, *dc.matrices} - _READ - _LABELS - kind_tables.keys())
    )
    if partly := [name for name, whole in kind_tables.items() if not whole]:
        draft.notes.append(f"Of {listing(partly)}, only the columns that name a fuel or a type are read.")
    if "gen_name" in ac.matrices and "gen_name" not in kind_tables and ac.has_further_columns("gen_name", len(kinds)):
        draft.notes.append("Of gen_name, only the names are read.")
    drop_dead_islands(draft)
    source.holders += terminal_holders(draft)
    draft.solve_as(source)
    return draft
