"""MATPOWER cases, with the DC grids of MatACDC and PowerModelsACDC in the same file or in a second one."""

import re
from collections import Counter
from collections.abc import Iterator
from math import hypot, isnan, sqrt
from pathlib import Path
from typing import Any

from ..errors import InputError
from .draft import Draft
from .imported import add_cost_points, add_unit, drop_dead_islands, note_left_out, numbered, rating
from .matlab import Matrix, read_matlab

#: The columns by position; those after the bar may be missing.
_COLUMNS = {
    "bus": "bus_i type pd qd gs bs area vm va basekv zone vmax vmin |",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin | pc1 pc2 qc1min qc1max qc2min qc2max ramp_agc",
    "branch": "fbus tbus r x b ratea rateb ratec ratio angle status | angmin angmax",
    "dcline": "fbus tbus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1 |",
    "busdc": "busdc_i busac_i grid pdc vdc basekvdc vdcmax vdcmin | cdc",
    "convdc": "busdc_i type_dc type_ac p_g q_g vtar rtf xtf bf rc xc basekvac vmmax vmmin imax status lossa lossb "
    "losscrec losscinv | droop pdcset vdcset dvdcset",
    "branchdc": "fbusdc tbusdc r l c ratea rateb ratec status |",
}
_READ = {*_COLUMNS, "version", "basemva", "basemvaac", "basemvadc", "gencost", "dcpol", "pol", "gen_name", "genfuel"}
_LABELS = {"bus_name", "gentype", "areas"}
_DC_ALIASES = {"dcbus": "busdc", "dcconv": "convdc", "dcbranch": "branchdc"}


class _Cells(dict[str, float]):
    where = ""

    def __missing__(self, column: str) -> float:
        raise InputError("the column is missing", "Add it.", where=self.where, field=column)

    def label(self, column: str) -> str:
        return f"{self[column]:.15g}"


class _File:
    def __init__(self, path: Path, notes: list[str]) -> None:
        self.path = path
        self.matrices = {_DC_ALIASES.get(name, name): matrix for name, matrix in read_matlab(path, notes).items()}

    def numbers(self, name: str) -> Iterator[tuple[list[float], str]]:
        matrix = self.matrices.get(name, Matrix(0, []))
        for row, line in zip(matrix.rows, matrix.lines, strict=True):
            where = f"{self.path}, line {line}"
            if any(isinstance(value, str) or isnan(value) for value in row):
                raise InputError("a value is not a number", "Correct it.", where=where, field=name)
            if len(row) != len(matrix.rows[0]) and "cost" not in name:
                problem = f"the row has {len(row)} values and the first has {len(matrix.rows[0])}"
                raise InputError(problem, "Make them equal.", where=where, field=name)
            yield row, where  # pyright: ignore[reportReturnType]

    def scalar(self, *names: str) -> float | None:
        return next((row[0] for name in names for row, _ in self.numbers(name)), None)

    def rows(self, name: str) -> Iterator[_Cells]:
        required, optional = (part.split() for part in _COLUMNS[name].split("|"))
        named = self.matrices[name].columns if name.endswith("dc") and name in self.matrices else []
        for row, where in self.numbers(name):
            cells = _Cells(zip(named or required + optional, row, strict=False))
            cells.where = where
            if not named and len(row) < len(required):
                raise InputError("the row ends too soon", "Add the column.", where=where, field=required[len(row)])
            yield cells

    def texts(self, name: str, count: int) -> list[str | None]:
        rows = self.matrices[name].rows if name in self.matrices else []
        cells = rows[0] if len(rows) == 1 and count > 1 else [row[0] for row in rows]
        return [str(cell).strip() for cell in cells] if len(cells) == count else [None] * count


def _read_network(file: _File, draft: Draft) -> dict[str, _Cells]:
    """Returns the buses in service."""
    buses = {}
    for row in file.rows("bus"):
        if row["type"] != 4:
            buses[row.label("bus_i")] = row
            values = {"load_mw": row["pd"], "load_mvar": row["qd"], "shunt_mw": row["gs"], "shunt_mvar": row["bs"]}
            values |= {"base_kv": row["basekv"] or None, "v_min_pu": row["vmin"], "v_max_pu": row["vmax"]}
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


def _read_units(file: _File, buses: dict[str, _Cells], base_mva: float, draft: Draft) -> None:
    rows, costs = list(file.rows("gen")), list(file.numbers("gencost"))
    if len(costs) not in (0, len(rows), 2 * len(rows)):
        problem = f"there are {len(costs)} costs for {len(rows)} generators"
        raise InputError(problem, "Give one for each.", where=str(file.path), field="gencost")
    if len(costs) != len(rows):
        draft.notes.append("Reactive costs are not used." if costs else "The file has no costs, so all energy is free.")
    names, fuels, stranded = file.texts("gen_name", len(rows)), file.texts("genfuel", len(rows)), []
    if not any(fuels) and all(names):
        fuels = [str(cells[2]) if len(cells) == 3 else None for cells in file.matrices["gen_name"].rows]
        fuels += [None] * len(rows)
    for i, row in enumerate(rows):
        name, bus = names[i] or f"G{i + 1}", row.label("bus")
        if bus not in buses and any(each.label("bus_i") == bus for each in file.rows("bus")):
            stranded.append(name)
            continue
        fields = _cost_fields(draft, name, *costs[i], (row["pmin"], row["pmax"])) if costs else {}
        holds_voltage = bus not in buses or buses[bus]["type"] != 1
        fields |= {
            "v_set_pu": row["vg"] if holds_voltage else buses[bus]["vm"],
            "ramp_mw_per_h": rating(60 * row.get("ramp_agc", 0)),
        }
        # Most files repeat the system base here, which says nothing about the machine.
        fields["rating_mva"] = row["mbase"] if row["mbase"] != base_mva and row["mbase"] >= row["pmax"] > 0 else None
        draft.nameplates[name] = (row["mbase"] or base_mva, 0.25, row["qg"] * (row["status"] > 0))
        ranges = ((row["pmin"], row["pmax"]), (row["qmin"], row["qmax"]))
        add_unit(draft, row.where, name, bus, row["status"] > 0, row["pg"], *ranges, fuel=fuels[i], **fields)
    note_left_out(draft, "generators at isolated buses", stranded)
    if any(row.get("pc1", 0) != row.get("pc2", 0) for row in rows):
        draft.notes.append("The generators' sloped capability curves are not used, only their P and Q limits.")


def _read_dc_lines(file: _File, draft: Draft) -> None:
    """MATPOWER limits the power sent; a link's set point is the power delivered."""
    seen, idle = Counter[str](), []
    for row in file.rows("dcline"):
        name = numbered(f"DC {row.label('fbus')}-{row.label('tbus')}", seen)
        if row["status"] <= 0:
            idle.append(name)
            continue
        fields = zip(("p_min_mw", "p_max_mw", "p_set_mw"), (row["pmin"], row["pmax"], row["pf"]), strict=True)
        values = {
            field: sent_mw * (1 - row["loss1"]) - row["loss0"] if sent_mw > 0 else sent_mw for field, sent_mw in fields
        }
        values |= {"loss_fraction": row["loss1"], "no_load_loss_mw": row["loss0"] / (1 - min(row["loss1"], 0.5))}
        values |= {
            "q_min_mvar": max(row["qminf"], row["qmint"], -1e5),
            "q_max_mvar": min(row["qmaxf"], row["qmaxt"], 1e5),
        }
        if (row["qminf"], row["qmaxf"]) != (row["qmint"], row["qmaxt"]):
            draft.notes.append(f"Both ends of {name} get the narrower of their reactive ranges.")
        ends = {"from_bus": row.label("fbus"), "to_bus": row.label("tbus")}
        draft.add("links", row.where, name=name, **ends, q_set_mvar=row["qt"], q_from_set_mvar=row["qf"], **values)
    note_left_out(draft, "DC lines out of service", idle)


def _terminal_fields(row: _Cells, name: str, base_mva: float, draft: Draft) -> dict[str, Any]:
    """Losses are given in MW, kV and ohms, for the current in kA."""
    rating_mw = row.get("pacmax", row["imax"] * base_mva)
    p_mw, q_mvar = (row.get("pacmin", -rating_mw), rating_mw), (row.get("qacmin"), row.get("qacmax"))
    needed_pu = hypot(max(map(abs, p_mw)), max(abs(mvar or 0) for mvar in q_mvar)) / base_mva
    if needed_pu > row["imax"] + 1e-9:
        draft.notes.append(
            "Current limits below a converter's P and Q ratings are raised to them, as PowerModelsACDC does."
        )
    if row["losscrec"] != row["losscinv"]:
        draft.notes.append(
            "A converter's inverter loss coefficient is used in both directions, as PowerModelsACDC does."
        )
    if row["basekvac"] <= 0:
        raise InputError("it is not positive", "Give the converter's AC voltage.", where=row.where, field="basekVac")
    base_ka = base_mva / sqrt(3) / row["basekvac"]
    transformer, filtered, reactor = (row.get(part, 1) for part in ("transformer", "filter", "reactor"))
    fields: dict[str, Any] = {
        "transformer_r_pu": row["rtf"] * transformer,
        "transformer_x_pu": row["xtf"] * transformer,
        "transformer_ratio": row.get("tm") if transformer else None,
        "filter_b_pu": row["bf"] * filtered,
        "reactor_r_pu": row["rc"] * reactor,
        "reactor_x_pu": row["xc"] * reactor,
        "v_min_pu": row["vmmin"],
        "v_max_pu": row["vmmax"],
        "current_max_pu": max(row["imax"], needed_pu),
        "loss_a_pu": row["lossa"] / base_mva,
        "loss_b_pu": row["lossb"] * base_ka / base_mva,
        "loss_c_pu": row["losscinv"] * base_ka**2 / base_mva,
        "control": {1: "power", 2: "voltage", 3: "droop"}.get(row["type_dc"], f"type_dc {row['type_dc']:g}"),  # pyright: ignore
        "p_set_mw": row["p_g"],
        "q_set_mvar": row["q_g"],
        "v_set_pu": row["vtar"] if row["type_ac"] == 2 else None,
    }
    if row["type_dc"] == 3:
        fields |= {"dc_droop_pu": row["droop"], "p_dc_set_mw": row["pdcset"], "v_dc_set_pu": row["vdcset"]}
        if row.get("dvdcset"):
            draft.notes.append(f"The dead band of {name}'s voltage droop is not used.")
    if not row.get("islcc"):
        if p_mw[0] == -rating_mw < 0:
            # The rating is the converter's own; the AC bus also carries the station's losses.
            fields["converter_p_max_mw"], p_mw = rating_mw, (-1.2 * rating_mw, 1.2 * rating_mw)
        return fields | dict(zip(("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), (*p_mw, *q_mvar), strict=True))
    inverts = row["p_g"] > 0 or p_mw[0] >= 0
    return fields | {
        "kind": "lcc",
        "p_min_mw": max(p_mw[0], 0) if inverts else p_mw[0],
        "p_max_mw": p_mw[1] if inverts else min(p_mw[1], 0),
    }


def _read_dc_grids(file: _File, base_mva: float, draft: Draft) -> None:
    if file.scalar("basemvaac") not in (None, base_mva):
        raise InputError("it differs from the AC file's", "Use one base.", where=str(file.path), field="baseMVAac")
    poles, buses, seen, idle = file.scalar("dcpol", "pol") or 2, {}, Counter[str](), []
    for row in file.rows("busdc"):
        buses[name := row.label("busdc_i")] = row
        limits = {"v_min_pu": row["vdcmin"], "v_max_pu": row["vdcmax"]}
        # In MatACDC's own files the column is a result, the converter's injection; in the others it is a load.
        draft.add("dc_buses", row.where, name=name, load_mw=None if "busac_i" in row else row["pdc"], **limits)
    for row in file.rows("branchdc"):
        ends = {"from_bus": row.label("fbusdc"), "to_bus": row.label("tbusdc")}
        name, r_pu = (
            numbered("DC " + "-".join(ends.values()), seen),
            row["r"] * base_mva / (file.scalar("basemvadc") or base_mva),
        )
        if row["status"] > 0:
            draft.add("dc_lines", row.where, name=name, **ends, r_pu=r_pu, poles=poles, rating_mw=rating(row["ratea"]))
        else:
            idle.append(name)
    for i, row in enumerate(file.rows("convdc"), start=1):
        name, dc_bus = f"C{i}", buses.get(row.label("busdc_i"))
        if row["status"] <= 0:
            idle.append(name)
        elif dc_bus is None:
            raise InputError("there is no such DC bus", "Add it to busdc.", where=row.where, field="busdc_i")
        else:
            fields = {"v_dc_set_pu": dc_bus["vdc"]} | _terminal_fields(row, name, base_mva, draft)
            bus = (row if "busac_i" in row else dc_bus).label("busac_i")
            fields["poles"] = poles if fields.get("kind") else None
            draft.add("terminals", row.where, name=name, bus=bus, dc_bus=row.label("busdc_i"), **fields)
    note_left_out(draft, "DC lines and converters out of service", idle)


def _partner(path: Path, own: str, other: str) -> Path | None:
    """The file whose name differs only in its last "ac" or "dc"."""
    places = [match.start() for match in re.finditer(own, path.stem, re.IGNORECASE)][-1:]
    names = [
        path.stem[:at] + (other.upper() if path.stem[at].isupper() else other) + path.stem[at + 2 :] for at in places
    ]
    return next((found for name in names if (found := path.with_stem(name)).is_file()), None)


def read_matpower(path: Path, dc_path: Path | None = None) -> Draft:
    draft = Draft(str(path))
    ac = dc = _File(path, draft.notes)
    if "bus" not in ac.matrices and "busdc" in ac.matrices and (found := _partner(path, "dc", "ac")):
        ac = _File(found, draft.notes)
    elif dc_path is not None or ("busdc" not in ac.matrices and (dc_path := _partner(path, "ac", "dc"))):
        dc = _File(dc_path, draft.notes)
        if "busdc" not in dc.matrices:
            raise InputError("it holds no DC grid", "Give a MatACDC file with busdc.", where=str(dc_path))
    if ac is not dc:
        draft.notes.append(f"The AC grid is from {ac.path.name} and the DC grid from {dc.path.name}.")
    base_mva = ac.scalar("basemva")
    if not base_mva or not base_mva > 0 or not {"bus", "gen", "branch"} <= ac.matrices.keys():
        remedy = "A case assigns baseMVA, bus, gen and branch. For a MatACDC pair, give the AC file and --dc."
        raise InputError("this is not a MATPOWER case", remedy, where=str(path))
    draft.settings = {"name": ac.path.stem, "base_mva": base_mva}
    _read_units(ac, _read_network(ac, draft), base_mva, draft)
    _read_dc_lines(ac, draft)
    _read_dc_grids(dc, base_mva, draft)
    note_left_out(draft, "further fields of the file", sorted({*ac.matrices, *dc.matrices} - _READ - _LABELS))
    drop_dead_islands(draft)
    return draft
