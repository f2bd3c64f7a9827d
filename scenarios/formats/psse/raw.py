"""PSS/E RAW files of versions 30 to 35: the AC network. Taps and switched shunts stay where the file has them."""

from cmath import rect
from collections import Counter, defaultdict
from math import acos, copysign, radians, sqrt, tan
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ..common.draft import Draft, SourceFlow, VoltageHolder
from ..common.imported import (
    ADMITTANCE_LOADS,
    CURRENT_LOADS,
    add_unit,
    drop_dead_islands,
    note_left_out,
    numbered,
    rating,
    terminal_holders,
    voltage_limits,
)
from .dc import read_multi_terminal, read_two_terminal, read_vsc
from .records import Fields, RawFile

#: PSS/E's own threshold for a line of no impedance.
_LEAST_X_PU = 1e-4
_MORE_RATES = " ".join(f"RATE{k}" for k in range(4, 13))


class _Reader:
    def __init__(self, path: Path) -> None:
        self.draft = Draft(str(path))
        self.file = RawFile(path, self.draft.notes)
        self.version, self.base_mva = self.file.version, self.file.base_mva
        #: By bus in service: its record, and its row in the draft.
        self.solved: dict[str, Fields] = {}
        self.buses: dict[str, dict[str, Any]] = {}
        self.isolated: set[str] = set()
        self.left_out: dict[str, list[str]] = defaultdict(list)
        #: By note, with {} for the names: what it is about.
        self.remarks: dict[str, list[str]] = defaultdict(list)
        self.source = SourceFlow(shared_slack=True)
        self.names = Counter[str]()
        #: (Branch, table, tap or angle) for each impedance correction.
        self.corrected: list[tuple[dict[str, Any], float, float]] = []

    def since(self, version: int, fields: str) -> str:
        return fields if self.version >= version else ""

    def in_service(self, row: Fields, status: str, *ends: str) -> bool:
        for end in ends:
            if row.bus(end) not in self.buses and row.bus(end) not in self.isolated:
                raise InputError(f"there is no bus {row.bus(end)}", "Correct it.", where=row.where, field=end)
        return row.number(status, 1) != 0 and all(row.bus(end) in self.buses for end in ends)

    def add_to(self, bus: str, **amounts: float) -> None:
        for field, amount in amounts.items():
            self.buses[bus][field] = self.buses[bus].get(field, 0.0) + amount

    def read_buses(self) -> None:
        shunt = "GL BL" if self.version == 30 else ""
        for row in self.file.section(f"I NAME BASKV IDE {shunt} AREA ZONE {self.since(31, 'OWNER')} VM VA NVHI NVLO"):
            if row.number("IDE", 1) == 4:
                self.isolated.add(row.bus("I"))
                continue
            limits = voltage_limits(row.number("NVLO", 0), row.number("NVHI", 0)) if self.version >= 33 else {}
            values = {"base_kv": row.number("BASKV", 0), "reference": row.number("IDE", 1) == 3}
            values |= {"shunt_mw": row.number("GL", 0), "shunt_mvar": row.number("BL", 0)}
            stated = {field: value for field, value in values.items() if value} | limits
            self.source.voltage_pu[row.bus("I")] = rect(row.number("VM", 0) or 1, radians(row.number("VA", 0)))
            self.draft.add("buses", row.where, name=row.bus("I"), zone=f"area {row.bus('AREA', 1)}", **stated)
            self.solved[row.bus("I")], self.buses[row.bus("I")] = row, self.draft.tables["buses"][-1].values
        note_left_out(self.draft, "isolated buses", sorted(self.isolated))

    def read_loads(self) -> None:
        later = self.since(34, "DGENP DGENQ DGENM")
        for row in self.file.section(f"I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT {later}"):
            bus = row.bus("I")
            if not self.in_service(row, "STATUS", "I"):
                self.left_out["loads out of service"].append(bus)
                continue
            mva, current_mva, admittance_mva, local_mva = (
                complex(row.number(mw, 0), row.number(mvar, 0))
                for mw, mvar in (("PL", "QL"), ("IP", "IQ"), ("YP", "YQ"), ("DGENP", "DGENQ"))
            )
            if current_mva:
                mva += current_mva * abs(self.source.voltage_pu[bus])
                self.source.current_loads_mva[bus] = self.source.current_loads_mva.get(bus, 0) + current_mva
                self.remarks[CURRENT_LOADS].append(bus)
            if admittance_mva:
                self.remarks[ADMITTANCE_LOADS].append(bus)
            if local_mva and row.number("DGENM", 0):
                mva -= local_mva
                self.remarks["Distributed generation is netted off the load, and never trips, at buses {}."].append(bus)
            self.add_to(bus, load_mw=mva.real, load_mvar=mva.imag)
            loads_mw, identifier = self.draft.loads_mw.setdefault(bus, {}), row.text("ID", "1").upper()
            loads_mw[identifier] = loads_mw.get(identifier, 0) + mva.real
            self.add_to(bus, shunt_mw=admittance_mva.real, shunt_mvar=admittance_mva.imag)
        for row in self.file.section("I ID STATUS GL BL") if self.version > 30 else ():
            if self.in_service(row, "STATUS", "I"):
                self.add_to(row.bus("I"), shunt_mw=row.number("GL", 0), shunt_mvar=row.number("BL", 0))

    def _reactive_range_mvar(self, row: Fields) -> list[float]:
        """A wind machine's may follow from its power factor."""
        if (mode := row.number("WMOD", 0)) not in (2, 3):
            return [row.number("QB", -9999), row.number("QT", 9999)]
        factor = row.number("WPF", 0) or 1
        mvar = row.number("PG", 0) * copysign(tan(acos(min(abs(factor), 1))), factor)
        return [-abs(mvar), abs(mvar)] if mode == 2 else [mvar, mvar]

    def _held_voltage_pu(self, row: Fields, running: bool) -> float:
        """A unit that holds another bus is given the voltage that its own must have for that."""
        bus, held = row.bus("I"), row.bus("IREG", 0)
        if held == bus or held not in self.solved or self.solved[held].number("IDE", 1) == 3:
            return row.number("VS", 1)
        if running and self.solved[bus].number("IDE", 1) == 2:
            self.source.remote_control[bus] = (held, row.number("VS", 1))
            self.remarks["Units that hold a remote bus hold their own, where the file's power flow has it: {}."].append(
                f"{bus}_{row.text('ID', '1')}"
            )
        return abs(self.source.voltage_pu[bus])

    def read_generators(self) -> None:
        owners = "O1 F1 O2 F2 O3 F3 O4 F4"
        names = f"I ID PG QG QT QB VS IREG {self.since(35, 'NREG')} MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
        for row in self.file.section(f"{names} {self.since(35, 'BASLOD')} {owners} WMOD WPF"):
            bus, running = row.bus("I"), self.in_service(row, "STAT", "I")
            name = f"{bus}_{row.text('ID', '1')}"
            if bus not in self.buses:
                self.left_out["generators at isolated buses"].append(name)
                continue
            if running and self.solved[bus].number("IDE", 1) == 1:
                running = False
                self.remarks["Generators at a load bus (IDE = 1) are out of service, as in PSS/E: {}."].append(name)
            p_mw, q_mvar = row.number("PG", 0), row.number("QG", 0)
            p_range, q_range = [row.number("PB", -9999), row.number("PT", 9999)], self._reactive_range_mvar(row)
            if row.number("WMOD", 0) in (2, 3):
                q_mvar = min(max(q_mvar, q_range[0]), q_range[1])
            if running and not (
                p_range[0] - 0.05 <= p_mw <= p_range[1] + 0.05 and q_range[0] - 0.05 <= q_mvar <= q_range[1] + 0.05
            ):
                self.remarks["The limits of {} are widened to the file's own output."].append(name)
                p_range, q_range = ([min(a, x), max(b, x)] for (a, b), x in ((p_range, p_mw), (q_range, q_mvar)))
            fields: dict[str, Any] = {"v_set_pu": self._held_voltage_pu(row, running)}
            mbase = row.number("MBASE", 0) or self.base_mva
            # The system base is the default, and would give a small machine the inertia of a large one.
            least_mw = 0.5 * mbase if mbase == self.base_mva else 0
            fields["rating_mva"] = mbase if least_mw < p_range[1] <= 1.5 * mbase else None
            fuel = "wind" if row.number("WMOD", 0) else None
            add_unit(self.draft, row.where, name, bus, running, p_mw, p_range, q_range, fuel, **fields)
            self.draft.nameplates[name] = (mbase, row.number("ZX", 1), q_mvar * running)
            if row.number("XT", 0):
                self.left_out["step-up transformers within generator records"].append(name)

    def add_branch(self, where: str, ends: tuple[str, str], z_pu: complex, rates: Fields, **values: Any) -> None:
        name = numbered("-".join(ends), self.names)
        # A star point's reactance can cancel, up to rounding.
        if abs(z_pu.imag) < 1e-10:
            z_pu = complex(z_pu.real, _LEAST_X_PU)
            self.draft.notes.append(f"Branches of no reactance are given {_LEAST_X_PU:g} pu.")
        limits_mva = [rating(rates.number(f"RATE{k}", 0)) for k in (1, 2, 3)]
        values |= {
            "rating_mva": limits_mva[0],
            "emergency_rating_mva": limits_mva[0] and (limits_mva[1] or limits_mva[2]),
        }
        values |= {"from_bus": ends[0], "to_bus": ends[1], "r_pu": z_pu.real, "x_pu": z_pu.imag}
        self.draft.add("branches", where, name=name, **values)

    def read_branches(self) -> None:
        rates = f"RATE1 RATE2 RATE3 {self.since(34, _MORE_RATES)}"
        layouts = [
            f"I J CKT R X B {self.since(34, 'NAME')} {rates} GI BI GJ BJ ST",
            self.since(34, f"I J CKT X {rates} ST"),
        ]
        for row in (row for layout in layouts if layout for row in self.file.section(layout)):
            ends = (row.bus("I"), row.bus("J"))
            if not self.in_service(row, "ST", "I", "J"):
                self.left_out["branches out of service"].append(numbered("-".join(ends), self.names))
                continue
            self.add_branch(row.where, ends, complex(row.number("R", 0), row.number("X")), row, b_pu=row.number("B", 0))
            for bus, end in zip(ends, "IJ", strict=True):
                mw, mvar = (row.number(part + end, 0) * self.base_mva for part in "GB")
                self.add_to(bus, shunt_mw=mw, shunt_mvar=mvar)

    def _impedance_pu(self, head: Fields, row: Fields, pair: str) -> complex:
        code, r, x = head.number("CZ", 1), row.number(f"R{pair}", 0), row.number(f"X{pair}")
        own_mva = row.number(f"SBASE{pair}", 0) or self.base_mva
        if code == 3:
            r /= 1e6 * own_mva
            x = sqrt(max(x**2 - r**2, 0))
        return complex(r, x) * (1 if code == 1 else self.base_mva / own_mva)

    def _ratio(self, head: Fields, winding: Fields, bus: str) -> float:
        code, base_kv = head.number("CW", 1), self.buses.get(bus, {}).get("base_kv")
        if code == 2 and not base_kv and bus in self.buses:
            raise InputError(f"bus {bus} has no base voltage", "Give it one.", where=winding.where, field="WINDV")
        if code == 2:
            return winding.number("WINDV", base_kv) / (base_kv or 1)
        nominal_kv = winding.number("NOMV", 0)
        return winding.number("WINDV", 1) * (nominal_kv / base_kv if code == 3 and nominal_kv and base_kv else 1)

    def _add_winding(self, head: Fields, winding: Fields, ends: tuple[str, str], z_pu: complex, far: float) -> None:
        tap, shift_deg = self._ratio(head, winding, ends[0]), winding.number("ANG", 0)
        self.add_branch(winding.where, ends, z_pu * far**2, winding, tap=tap / (far or 1e-9), shift_deg=shift_deg)
        if table := winding.number("TAB", 0):
            at = shift_deg if abs(winding.number("COD", 0)) in (3, 5) else tap
            self.corrected.append((self.draft.tables["branches"][-1].values, table, at))

    def _add_magnetising(self, head: Fields, impedances: Fields, winding: Fields) -> None:
        bus, g, b = head.bus("I"), head.number("MAG1", 0) * self.base_mva, head.number("MAG2", 0) * self.base_mva
        if head.number("CM", 1) == 2:
            base_kv, nominal_kv = self.buses[bus].get("base_kv"), winding.number("NOMV", 0)
            scale = (base_kv / nominal_kv) ** 2 if base_kv and nominal_kv else 1
            g = head.number("MAG1", 0) / 1e6 * scale
            mva = head.number("MAG2", 0) * (impedances.number("SBASE12", 0) or self.base_mva) * scale
            b = -sqrt(max(mva**2 - g**2, 0))
        self.add_to(bus, shunt_mw=g, shunt_mvar=b)

    def read_transformers(self) -> None:
        rates = f"RATE1 RATE2 RATE3 {self.since(34, _MORE_RATES)}"
        layout = f"WINDV NOMV ANG {rates} COD CONT {self.since(35, 'NODE')} RMA RMI VMA VMI NTP TAB"
        for head in self.file.section("I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT"):
            ends = "IJ" if head.bus("K", 0) == "0" else "IJK"
            row = self.file.record("R12 X12 SBASE12 R23 X23 SBASE23 R31 X31 SBASE31")
            windings, buses = [self.file.record(layout) for _ in ends], [head.bus(end) for end in ends]
            open_end = {2: "J", 3: "K", 4: "I"}.get(int(head.number("STAT", 1))) if len(ends) == 3 else None
            closed = [end for end in ends if self.in_service(head, "STAT", end) and end != open_end]
            if len(closed) < 2:
                self.left_out["branches out of service"].append(numbered("-".join(buses), self.names))
                continue
            if "I" in closed:
                self._add_magnetising(head, row, windings[0])
            if len(ends) == 2:
                far = self._ratio(head, windings[1], buses[1])
                self._add_winding(head, windings[0], (buses[0], buses[1]), self._impedance_pu(head, row, "12"), far)
                continue
            star, zone = numbered(f"star {'-'.join(buses)}", self.names), self.buses[head.bus(closed[0])]["zone"]
            self.draft.add("buses", head.where, name=star, zone=zone, v_min_pu=0, v_max_pu=2)
            pairs = [self._impedance_pu(head, row, pair) for pair in ("12", "23", "31")]
            for end, winding, opposite in zip(ends, windings, (1, 2, 0), strict=True):
                if end in closed:
                    self._add_winding(head, winding, (head.bus(end), star), sum(pairs) / 2 - pairs[opposite], 1)

    def read_corrections(self) -> None:
        tables, width = {}, 3 if self.version >= 34 else 2
        for row in self.file.section("I"):
            values = row.numbers()
            # From version 34 the factors are complex, and a table runs on until a point of zeros.
            while width == 3 and len(values) % 18 == 0 and any(values[-3:]):
                values += self.file.record("").numbers()
            points = np.array(values[: len(values) // width * width]).reshape(-1, width)
            tables[row.number("I")] = points[points[:, 1:].any(axis=1)]
        for branch, table, at in self.corrected:
            if not len(points := tables.get(table, [])):
                problem = f"branch {branch['name']} names the impedance correction table {table:g}, which is missing"
                raise InputError(problem, "Add it.", where=str(self.file.path), field="TAB")
            factors = points[:, 1] + 1j * points[:, 2:].sum(axis=1)
            z_pu = complex(branch["r_pu"], branch["x_pu"]) * np.interp(at, points[:, 0], factors)
            branch |= {"r_pu": float(z_pu.real), "x_pu": float(z_pu.imag)}

    def read_switched_shunts(self) -> None:
        names = (
            f"I {self.since(35, 'ID')} MODSW {self.since(32, 'ADJM STAT')} VSWHI VSWLO SWREM {self.since(35, 'NREG')}"
        )
        ranges: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for row in self.file.section(f"{names} RMPCT RMIDNT BINIT"):
            if not self.in_service(row, "STAT", "I"):
                continue
            if row.number("ADJM", 0) not in (0, 1) or row.number("STAT", 1) not in (0, 1):
                remedy = "Correct the record, or the version in line 1."
                raise InputError("ADJM and STAT must be 0 or 1", remedy, where=row.where, field="STAT")
            self.add_to(bus := row.bus("I"), shunt_mvar=(mvar := row.number("BINIT", 0)))
            values, width = row.numbers(), 3 if self.version >= 35 else 2
            blocks = [float(np.prod(values[k : k + width])) for k in range(0, len(values) - width + 1, width)]
            if row.number("MODSW", 1):
                ranges[bus][0] += min(sum(min(block, 0) for block in blocks) - mvar, 0)
                ranges[bus][1] += max(sum(max(block, 0) for block in blocks) - mvar, 0)
        for bus, changes_mvar in ranges.items():
            low, high = (self.buses[bus]["shunt_mvar"] + mvar for mvar in changes_mvar)
            span = {"minimum": low, "maximum": high}
            self.draft.add("controls", str(self.file.path), name=f"shunt {bus}", kind="shunt", element=bus, **span)

    def read_facts(self) -> list[tuple[str, float, float]]:
        """Returns (bus, voltage, Mvar either way) for each STATCOM."""
        statcoms = []
        series = "TRMX VTMN VTMX VSMX IMX LINX RMPCT OWNER SET1 SET2 VSREF"
        for row in self.file.section(f"NAME I J MODE PDES QDES VSET SHMX {series} {self.since(31, 'REMOT')}"):
            if not row.number("MODE", 1):
                continue
            if row.bus("J", 0) == "0" and row.bus("I") in self.buses:
                # One that holds a remote bus is at its solved voltage.
                remote = row.bus("REMOT", 0) not in ("0", row.bus("I"))
                v_set_pu = abs(self.source.voltage_pu[row.bus("I")]) if remote else row.number("VSET", 1)
                statcoms.append((row.bus("I"), v_set_pu, abs(row.number("SHMX", 9999))))
                self.remarks["STATCOMs are fixed shunts, at their output in the file's power flow: {}."].append(
                    row.text("NAME")
                )
            else:
                self.left_out["series FACTS devices, which are not modelled"].append(row.text("NAME"))
        return statcoms

    def skip(self, sections: int) -> None:
        for _ in range(sections):
            for _ in self.file.section(""):
                pass


def read_raw(path: Path) -> Draft:
    reader = _Reader(path)
    file, draft = reader.file, reader.draft
    draft.settings = {"name": path.stem, "base_mva": file.base_mva}
    draft.settings |= {"frequency_hz": file.frequency_hz} if file.frequency_hz else {}
    reader.read_buses()
    reader.read_loads()
    reader.read_generators()
    reader.read_branches()
    reader.read_transformers()
    reader.skip(1)
    read_two_terminal(file, reader.solved, draft)
    read_vsc(file, reader.solved, draft)
    if file.version == 30:
        reader.read_switched_shunts()
    reader.read_corrections()
    read_multi_terminal(file, reader.solved, draft)
    reader.skip(4)
    statcoms = reader.read_facts()
    if file.version > 30:
        reader.read_switched_shunts()
    for bus, v_set_pu, mvar in statcoms:
        given_mvar = reader.buses[bus].get("shunt_mvar", 0)
        reader.source.holders.append(VoltageHolder(bus, v_set_pu, -mvar, mvar, "buses", bus, "shunt_mvar", given_mvar))
    for what, names in reader.left_out.items():
        note_left_out(draft, what, names)
    draft.notes += [note.format(listing(dict.fromkeys(names))) for note, names in reader.remarks.items()]
    if file.rates_current and any("rating_mva" in entry.values for entry in draft.tables["branches"]):
        draft.notes.append("Ratings that the file gives as currents are read as MVA, which is exact at 1 pu.")
    if file.has_more():
        draft.notes.append("GNE devices, induction machines and substations are not read.")
    draft.notes.append("A RAW file has no costs, so all energy is free.")
    drop_dead_islands(draft)
    reader.source.holders += terminal_holders(draft)
    draft.solve_as(reader.source)
    return draft
