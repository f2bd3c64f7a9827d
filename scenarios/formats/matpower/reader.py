"""MATPOWER cases, with the DC grids of MatACDC and PowerModelsACDC in the same file or in a second one."""

import re
from cmath import rect
from collections import Counter
from math import isfinite, radians
from pathlib import Path

from ...errors import InputError, listing
from ..common.dc_grids import terminal_holders
from ..common.draft import Draft, SourceFlow
from ..common.imported import note_left_out, numbered, rating, voltage_limits
from ..common.islands import drop_dead_islands
from ..common.request import Request
from .dc import read_dc_grids, read_dc_lines
from .generators import read_units
from .kinds import kind_labels
from .tables import COLUMNS, ISOLATED_BUS, REFERENCE_BUS, CaseFile, MatrixRow

_READ = {*COLUMNS, "version", "basemva", "basemvaac", "basemvadc", "gencost", "dcpol", "pol", "gen_name", "genfuel"}
_LABELS = {"bus_name", "areas"}


def _read_network(file: CaseFile, draft: Draft) -> dict[str, MatrixRow]:
    """Returns the buses in service."""
    buses = {}
    for row in file.rows("bus"):
        if row["type"] != ISOLATED_BUS:
            buses[row.label("bus_i")] = row
            values = {"load_mw": row["pd"], "load_mvar": row["qd"], "shunt_mw": row["gs"], "shunt_mvar": row["bs"]}
            values |= {"base_kv": row["basekv"] or None} | voltage_limits(row["vmin"], row["vmax"])
            if row["type"] == REFERENCE_BUS:
                values["reference"] = True
            draft.add("buses", row.where, name=row.label("bus_i"), zone=f"area {row.label('area')}", **values)
    isolated = file.isolated_buses()
    note_left_out(draft, "isolated buses", sorted(isolated))
    seen = Counter[str]()
    open_branches = []
    for row in file.rows("branch"):
        ends = {"from_bus": row.label("fbus"), "to_bus": row.label("tbus")}
        name = numbered("-".join(ends.values()), seen)
        if row["status"] <= 0 or isolated & set(ends.values()):
            open_branches.append(name)
            continue
        values = {"r_pu": row["r"], "x_pu": row["x"], "b_pu": row["b"], "tap": row["ratio"] or None}
        values |= {"shift_deg": row["angle"] or None, "rating_mva": rating(row["ratea"])}
        if values["rating_mva"]:
            values["emergency_rating_mva"] = rating(row["ratec"] or row["rateb"])
        if row["r"] and not row["x"]:
            values["x_pu"] = 1e-7
        if not row["x"]:
            draft.notes.append("Branches with resistance alone are given a reactance of 1e-7 pu.")
        if row.get("angmin") or row.get("angmax"):
            values |= {"angle_min_deg": max(row["angmin"], -360), "angle_max_deg": min(row["angmax"], 360)}
        draft.add("branches", row.where, name=name, **ends, **values)
    note_left_out(draft, "branches out of service", open_branches)
    return buses


def _read_storage(file: CaseFile, draft: Draft) -> None:
    """PowerModels' stores draw their set points."""
    buses = {entry.values["name"]: entry.values for entry in draft.tables["buses"]}
    for row in file.rows("storage"):
        bus = buses.get(row.label("storage_bus"))
        if row["status"] > 0 and bus is not None:
            bus["load_mw"] += row["ps"]
            bus["load_mvar"] += row["qs"]
        draft.notes.append("Storage is read as load, at its set point.")


def _source_flow(file: CaseFile, buses: dict[str, MatrixRow]) -> SourceFlow:
    """The slack's reactive limits hold, unless the file's own Qg ignores them."""
    slacks = [
        row
        for row in file.rows("gen")
        if row["status"] > 0 and buses.get(row.label("bus"), {}).get("type") == REFERENCE_BUS
    ]
    beyond = any(not row["qmin"] - 0.05 <= row["qg"] <= row["qmax"] + 0.05 for row in slacks)
    solved = {name: row for name, row in buses.items() if isfinite(row["vm"] + row["va"]) and row["vm"] > 0}
    voltage_pu = {name: rect(row["vm"], radians(row["va"])) for name, row in solved.items()}
    return SourceFlow(free_slack=beyond, voltage_pu=voltage_pu)


def _partner(path: Path, own: str, other: str) -> Path | None:
    """The file whose name differs only in its last "ac" or "dc"."""
    places = [match.start() for match in re.finditer(own, path.stem, re.IGNORECASE)]
    if not places:
        return None
    at = places[-1]
    letters = other.upper() if path.stem[at].isupper() else other
    partner = path.with_stem(path.stem[:at] + letters + path.stem[at + len(own) :])
    return partner if partner.is_file() else None


def _files(path: Path, dc_path: Path | None, notes: list[str]) -> tuple[CaseFile, CaseFile]:
    """Those with the AC and the DC grid, which may be one. Either of a MatACDC pair finds the other by its name."""
    given = CaseFile(path, notes)
    has_dc = "busdc" in given.matrices
    if has_dc and "bus" not in given.matrices and (ac_path := _partner(path, "dc", "ac")):
        return CaseFile(ac_path, notes), given
    if dc_path is None and not has_dc:
        dc_path = _partner(path, "ac", "dc")
    if dc_path is None:
        return given, given
    dc = CaseFile(dc_path, notes)
    if "busdc" not in dc.matrices:
        raise InputError("it holds no DC grid", "Give a MatACDC file with busdc.", where=str(dc_path))
    return given, dc


def read_matpower(request: Request) -> Draft:
    path = request.path
    draft = Draft(str(path))
    ac, dc = _files(path, request.dc, draft.notes)
    if ac is not dc:
        draft.notes.append(f"The AC grid is from {ac.path.name} and the DC grid from {dc.path.name}.")
    base_mva = ac.scalar("basemva")
    if not base_mva or not base_mva > 0 or not {"bus", "gen", "branch"} <= ac.matrices.keys():
        remedy = "A case assigns baseMVA, bus, gen and branch. For a MatACDC pair, give the AC file and --dc."
        raise InputError("this is not a MATPOWER case", remedy, where=str(path))
    draft.settings = {"name": ac.path.stem, "base_mva": base_mva}
    buses = _read_network(ac, draft)
    kinds, kind_tables = kind_labels(ac, len(ac.matrices["gen"].rows))
    read_units(ac, buses, base_mva, kinds, draft)
    _read_storage(ac, draft)
    source = _source_flow(ac, buses)
    source.holders += read_dc_lines(ac, draft)
    read_dc_grids(dc, base_mva, draft)
    unread = {*ac.matrices, *dc.matrices} - _READ - _LABELS - kind_tables.keys()
    note_left_out(draft, "further fields of the file", sorted(unread))
    if partly := [name for name, whole in kind_tables.items() if not whole]:
        draft.notes.append(f"Of {listing(partly)}, only the columns that name a fuel or a type are read.")
    if "gen_name" in ac.matrices and "gen_name" not in kind_tables and ac.has_further_columns("gen_name", len(kinds)):
        draft.notes.append("Of gen_name, only the names are read.")
    drop_dead_islands(draft)
    source.holders += terminal_holders(draft)
    draft.solve_as(source)
    return draft
