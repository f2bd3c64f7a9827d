"""The lines and transformers of a RAW file."""

from math import sqrt

import numpy as np

from ...errors import InputError
from ...schema.record import RawFields
from ..common.imported import numbered, rating
from .raw_grid import RawGrid
from .records import RawFile, RawRecord

#: PSS/E's own threshold for a line of no impedance.
_LEAST_X_PU = 1e-4
_MORE_RATES = " ".join(f"RATE{k}" for k in range(4, 13))


def _rate_fields(file: RawFile) -> str:
    return f"RATE1 RATE2 RATE3 {file.since(34, _MORE_RATES)}"


def _add_branch(
    grid: RawGrid, where: str, ends: tuple[str, str], z_pu: complex, rates: RawRecord, **values: float
) -> RawFields:
    name = numbered("-".join(ends), grid.names)
    # A star point's reactance can cancel, up to rounding.
    if abs(z_pu.imag) < 1e-10:
        z_pu = complex(z_pu.real, _LEAST_X_PU)
        grid.draft.notes.append(f"Branches of no reactance are given {_LEAST_X_PU:g} pu.")
    normal_mva = rating(rates.number("RATE1", 0))
    second_mva, third_mva = rating(rates.number("RATE2", 0)), rating(rates.number("RATE3", 0))
    from_bus, to_bus = ends
    return grid.draft.add(
        "branches",
        where,
        name=name,
        from_bus=from_bus,
        to_bus=to_bus,
        r_pu=z_pu.real,
        x_pu=z_pu.imag,
        rating_mva=normal_mva,
        emergency_rating_mva=(second_mva or third_mva) if normal_mva else None,
        **values,
    )


def read_branches(grid: RawGrid) -> None:
    rates = _rate_fields(grid.file)
    layouts = [f"I J CKT R X B {grid.file.since(34, 'NAME')} {rates} GI BI GJ BJ ST"]
    if grid.version >= 34:
        # Switching devices have a section of their own.
        layouts.append(f"I J CKT X {rates} ST")
    for row in (row for layout in layouts for row in grid.file.section(layout)):
        ends = (row.bus("I"), row.bus("J"))
        if not grid.in_service(row, "ST", "I", "J"):
            grid.left_out["branches out of service"].append(numbered("-".join(ends), grid.names))
            continue
        _add_branch(grid, row.where, ends, complex(row.number("R", 0), row.number("X")), row, b_pu=row.number("B", 0))
        for bus, end in zip(ends, "IJ", strict=True):
            mw, mvar = row.number(f"G{end}", 0) * grid.base_mva, row.number(f"B{end}", 0) * grid.base_mva
            grid.add_to(bus, shunt_mw=mw, shunt_mvar=mvar)


def _impedance_pu(grid: RawGrid, head: RawRecord, row: RawRecord, pair: str) -> complex:
    code, r, x = head.number("CZ", 1), row.number(f"R{pair}", 0), row.number(f"X{pair}")
    own_mva = row.number(f"SBASE{pair}", 0) or grid.base_mva
    if code == 3:
        r /= 1e6 * own_mva
        x = sqrt(max(x**2 - r**2, 0))
    return complex(r, x) * (1 if code == 1 else grid.base_mva / own_mva)


def _ratio(grid: RawGrid, head: RawRecord, winding: RawRecord, bus: str) -> float:
    code, base_kv = head.number("CW", 1), grid.buses.get(bus, {}).get("base_kv")
    if code == 2 and not base_kv and bus in grid.buses:
        raise InputError(f"bus {bus} has no base voltage", "Give it one.", where=winding.where, field="WINDV")
    if code == 2:
        return winding.number("WINDV", base_kv) / (base_kv or 1)
    nominal_kv = winding.number("NOMV", 0)
    if code == 3 and nominal_kv and base_kv:
        return winding.number("WINDV", 1) * (nominal_kv / base_kv)
    return winding.number("WINDV", 1)


def _add_winding(
    grid: RawGrid, head: RawRecord, winding: RawRecord, ends: tuple[str, str], z_pu: complex, far: float
) -> None:
    tap, shift_deg = _ratio(grid, head, winding, ends[0]), winding.number("ANG", 0)
    branch = _add_branch(
        grid, winding.where, ends, z_pu * far**2, winding, tap=tap / (far or 1e-9), shift_deg=shift_deg
    )
    if table := winding.number("TAB", 0):
        at = shift_deg if abs(winding.number("COD", 0)) in (3, 5) else tap
        grid.corrected.append((branch, table, at))


def _add_magnetising(grid: RawGrid, head: RawRecord, impedances: RawRecord, winding: RawRecord) -> None:
    bus = head.bus("I")
    g, b = head.number("MAG1", 0) * grid.base_mva, head.number("MAG2", 0) * grid.base_mva
    if head.number("CM", 1) == 2:
        base_kv, nominal_kv = grid.buses[bus].get("base_kv"), winding.number("NOMV", 0)
        scale = (base_kv / nominal_kv) ** 2 if base_kv and nominal_kv else 1
        g = head.number("MAG1", 0) / 1e6 * scale
        mva = head.number("MAG2", 0) * (impedances.number("SBASE12", 0) or grid.base_mva) * scale
        b = -sqrt(max(mva**2 - g**2, 0))
    grid.add_to(bus, shunt_mw=g, shunt_mvar=b)


def read_transformers(grid: RawGrid) -> None:
    rates = _rate_fields(grid.file)
    layout = f"WINDV NOMV ANG {rates} COD CONT {grid.file.since(35, 'NODE')} RMA RMI VMA VMI NTP TAB"
    for head in grid.file.section("I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT"):
        ends = "IJ" if head.bus("K", 0) == "0" else "IJK"
        row = grid.file.record("R12 X12 SBASE12 R23 X23 SBASE23 R31 X31 SBASE31")
        windings = [grid.file.record(layout) for _ in ends]
        buses = [head.bus(end) for end in ends]
        open_end = {2: "J", 3: "K", 4: "I"}.get(int(head.number("STAT", 1))) if len(ends) == 3 else None
        closed = [end for end in ends if grid.in_service(head, "STAT", end) and end != open_end]
        if len(closed) < 2:
            grid.left_out["branches out of service"].append(numbered("-".join(buses), grid.names))
            continue
        if "I" in closed:
            _add_magnetising(grid, head, row, windings[0])
        if len(ends) == 2:
            far = _ratio(grid, head, windings[1], buses[1])
            _add_winding(grid, head, windings[0], (buses[0], buses[1]), _impedance_pu(grid, head, row, "12"), far)
            continue
        star = numbered(f"star {'-'.join(buses)}", grid.names)
        zone = grid.buses[head.bus(closed[0])]["zone"]
        grid.draft.add("buses", head.where, name=star, zone=zone, v_min_pu=0, v_max_pu=2)
        pairs_pu = {pair: _impedance_pu(grid, head, row, pair) for pair in ("12", "23", "31")}
        for end, winding, opposite in zip(ends, windings, ("23", "31", "12"), strict=True):
            if end in closed:
                z_pu = sum(pairs_pu.values()) / 2 - pairs_pu[opposite]
                _add_winding(grid, head, winding, (head.bus(end), star), z_pu, 1)


def read_corrections(grid: RawGrid) -> None:
    tables = {}
    width = 3 if grid.version >= 34 else 2
    for row in grid.file.section("I"):
        values = row.numbers()
        # From version 34 the factors are complex, and a table runs on until a point of zeros.
        while width == 3 and len(values) % 18 == 0 and any(values[-3:]):
            values += grid.file.record("").numbers()
        points = np.array(values[: len(values) // width * width]).reshape(-1, width)
        tables[row.number("I")] = points[points[:, 1:].any(axis=1)]
    for branch, table, at in grid.corrected:
        points = tables.get(table, [])
        if not len(points):
            problem = f"branch {branch['name']} names the impedance correction table {table:g}, which is missing"
            raise InputError(problem, "Add it.", where=str(grid.file.path), field="TAB")
        factors = points[:, 1] + 1j * points[:, 2:].sum(axis=1)
        z_pu = complex(branch["r_pu"], branch["x_pu"]) * np.interp(at, points[:, 0], factors)
        branch |= {"r_pu": float(z_pu.real), "x_pu": float(z_pu.imag)}
