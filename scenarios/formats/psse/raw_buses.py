"""The buses of a RAW file, with their loads, shunts and STATCOMs."""

from cmath import rect
from collections import defaultdict
from math import radians

import numpy as np

from ...errors import InputError
from ..common.imported import ADMITTANCE_LOADS, CURRENT_LOADS, note_left_out, voltage_limits
from .raw_grid import ISOLATED_BUS, SWING_BUS, RawGrid


def read_buses(grid: RawGrid) -> None:
    shunt = "GL BL" if grid.version == 30 else ""
    for row in grid.file.section(f"I NAME BASKV IDE {shunt} AREA ZONE {grid.file.since(31, 'OWNER')} VM VA NVHI NVLO"):
        if row.number("IDE", 1) == ISOLATED_BUS:
            grid.isolated.add(row.bus("I"))
            continue
        limits = voltage_limits(row.number("NVLO", 0), row.number("NVHI", 0)) if grid.version >= 33 else {}
        values = {"base_kv": row.number("BASKV", 0), "reference": row.number("IDE", 1) == SWING_BUS}
        values |= {"shunt_mw": row.number("GL", 0), "shunt_mvar": row.number("BL", 0)}
        stated = {field: value for field, value in values.items() if value} | limits
        grid.source.voltage_pu[row.bus("I")] = rect(row.number("VM", 0) or 1, radians(row.number("VA", 0)))
        name, zone = row.bus("I"), f"area {row.bus('AREA', 1)}"
        grid.solved[name] = row
        grid.buses[name] = grid.draft.add("buses", row.where, name=name, zone=zone, **stated)
    note_left_out(grid.draft, "isolated buses", sorted(grid.isolated))


def read_loads(grid: RawGrid) -> None:
    later = grid.file.since(34, "DGENP DGENQ DGENM")
    for row in grid.file.section(f"I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT {later}"):
        bus = row.bus("I")
        if not grid.in_service(row, "STATUS", "I"):
            grid.left_out["loads out of service"].append(bus)
            continue
        mva = complex(row.number("PL", 0), row.number("QL", 0))
        current_mva = complex(row.number("IP", 0), row.number("IQ", 0))
        admittance_mva = complex(row.number("YP", 0), row.number("YQ", 0))
        local_mva = complex(row.number("DGENP", 0), row.number("DGENQ", 0))
        if current_mva:
            mva += current_mva * abs(grid.source.voltage_pu[bus])
            grid.source.current_loads_mva[bus] = grid.source.current_loads_mva.get(bus, 0) + current_mva
            grid.remarks[CURRENT_LOADS].append(bus)
        if admittance_mva:
            grid.remarks[ADMITTANCE_LOADS].append(bus)
        if local_mva and row.number("DGENM", 0):
            mva -= local_mva
            grid.remarks["Distributed generation is netted off the load, and never trips, at buses {}."].append(bus)
        grid.add_to(bus, load_mw=mva.real, load_mvar=mva.imag)
        loads_mw, identifier = grid.draft.loads_mw.setdefault(bus, {}), row.text("ID", "1").upper()
        loads_mw[identifier] = loads_mw.get(identifier, 0) + mva.real
        grid.add_to(bus, shunt_mw=admittance_mva.real, shunt_mvar=admittance_mva.imag)


def read_fixed_shunts(grid: RawGrid) -> None:
    for row in grid.file.section("I ID STATUS GL BL"):
        if grid.in_service(row, "STATUS", "I"):
            grid.add_to(row.bus("I"), shunt_mw=row.number("GL", 0), shunt_mvar=row.number("BL", 0))


def read_switched_shunts(grid: RawGrid) -> None:
    since = grid.file.since
    names = f"I {since(35, 'ID')} MODSW {since(32, 'ADJM STAT')} VSWHI VSWLO SWREM {since(35, 'NREG')}"
    down_mvar: dict[str, float] = defaultdict(float)
    up_mvar: dict[str, float] = defaultdict(float)
    for row in grid.file.section(f"{names} RMPCT RMIDNT BINIT"):
        if not grid.in_service(row, "STAT", "I"):
            continue
        if row.number("ADJM", 0) not in (0, 1) or row.number("STAT", 1) not in (0, 1):
            remedy = "Correct the record, or the version in line 1."
            raise InputError("ADJM and STAT must be 0 or 1", remedy, where=row.where, field="STAT")
        bus, mvar = row.bus("I"), row.number("BINIT", 0)
        grid.add_to(bus, shunt_mvar=mvar)
        # A block's Mvar are the product of its status (from version 35), its steps and their size.
        values = row.numbers()
        width = 3 if grid.version >= 35 else 2
        blocks = [float(np.prod(values[k : k + width])) for k in range(0, len(values) - width + 1, width)]
        if row.number("MODSW", 1):
            down_mvar[bus] += min(sum(min(block, 0) for block in blocks) - mvar, 0)
            up_mvar[bus] += max(sum(max(block, 0) for block in blocks) - mvar, 0)
    for bus in up_mvar:
        now_mvar = grid.buses[bus]["shunt_mvar"]
        span = {"minimum": now_mvar + down_mvar[bus], "maximum": now_mvar + up_mvar[bus]}
        grid.draft.add("controls", str(grid.file.path), name=f"shunt {bus}", kind="shunt", element=bus, **span)


def read_facts(grid: RawGrid) -> list[tuple[str, float, float]]:
    """Returns (bus, voltage, Mvar either way) for each STATCOM."""
    statcoms = []
    series = "TRMX VTMN VTMX VSMX IMX LINX RMPCT OWNER SET1 SET2 VSREF"
    for row in grid.file.section(f"NAME I J MODE PDES QDES VSET SHMX {series} {grid.file.since(31, 'REMOT')}"):
        if not row.number("MODE", 1):
            continue
        if row.bus("J", 0) == "0" and row.bus("I") in grid.buses:
            # One that holds a remote bus is at its solved voltage.
            remote = row.bus("REMOT", 0) not in ("0", row.bus("I"))
            v_set_pu = abs(grid.source.voltage_pu[row.bus("I")]) if remote else row.number("VSET", 1)
            statcoms.append((row.bus("I"), v_set_pu, abs(row.number("SHMX", 9999))))
            grid.remarks["STATCOMs are fixed shunts, at their output in the file's power flow: {}."].append(
                row.text("NAME")
            )
        else:
            grid.left_out["series FACTS devices, which are not modelled"].append(row.text("NAME"))
    return statcoms
