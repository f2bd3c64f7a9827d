"""The buses, loads, lines and generators of an ANDES case."""

from collections import Counter
from math import degrees, inf

from ...errors import InputError
from ...schema.record import RawFields
from ..common.draft import Draft, Nameplate
from ..common.generators import add_unit
from ..common.imported import numbered, rating, voltage_limits
from .rows import DeviceRow, Devices, label_of

BASE_MVA = 100.0
#: ANDES's default for every rated voltage.
DEFAULT_KV = 110


class _NetworkReader:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.buses: dict[str, RawFields] = {}
        self.branch_names = Counter[str]()

    def _bus(self, row: DeviceRow, end: str) -> RawFields:
        if row.name(end) not in self.buses:
            raise InputError(f"there is no bus {row.name(end)}", "Correct it.", where=row.where, field=end)
        return self.buses[row.name(end)]

    def _add_to(self, row: DeviceRow, end: str, **amounts_pu: float) -> None:
        bus = self._bus(row, end)
        for field, amount_pu in amounts_pu.items():
            bus[field] = bus.get(field, 0) + amount_pu * BASE_MVA

    def _impedance_base(self, row: DeviceRow, end: str, voltage: str) -> float:
        """The device's own base over the system's."""
        bus_kv = self._bus(row, end)["base_kv"]
        own_mva, own_kv = row.number("Sn", BASE_MVA), row.number(voltage, DEFAULT_KV)
        if min(bus_kv, own_mva, own_kv) <= 0:
            raise InputError("a rating is not positive", "Correct it.", where=row.where, field="Sn")
        return (own_kv / bus_kv) ** 2 * BASE_MVA / own_mva

    def add_bus(self, row: DeviceRow) -> None:
        limits = voltage_limits(row.number("vmin", 0.9), row.number("vmax", 1.1))
        zone = f"area {row.name('area')}" if "area" in row.cells else None
        name, base_kv = row.name("idx"), row.number("Vn", DEFAULT_KV)
        self.buses[name] = self.draft.add("buses", row.where, name=name, base_kv=base_kv, zone=zone, **limits)

    def add_load(self, row: DeviceRow) -> None:
        loads_mw = self.draft.loads_mw.setdefault(row.name("bus"), {})
        loads_mw[label_of(row.cells.get("idx", len(loads_mw)))] = row.number("p0", 0) * BASE_MVA
        self._add_to(row, "bus", load_mw=row.number("p0", 0), load_mvar=row.number("q0", 0))

    def add_shunt(self, row: DeviceRow) -> None:
        base = self._impedance_base(row, "bus", "Vn")
        self._add_to(row, "bus", shunt_mw=row.number("g", 0) / base, shunt_mvar=row.number("b", 0) / base)

    def add_line(self, row: DeviceRow) -> None:
        base, tap = self._impedance_base(row, "bus1", "Vn1"), row.number("tap", 1)
        from_bus, to_bus = row.name("bus1"), row.name("bus2")
        self.draft.add(
            "branches",
            row.where,
            name=numbered(f"{from_bus}-{to_bus}", self.branch_names),
            from_bus=from_bus,
            to_bus=to_bus,
            r_pu=row.number("r", 0) * base,
            x_pu=row.number("x", 1e-8) * base,
            b_pu=row.number("b", 0) / base,
            tap=tap,
            shift_deg=degrees(row.number("phi", 0)),
            rating_mva=rating(row.number("rate_a", 0)),
        )
        for end, scale in (("1", base * tap**2 or 1), ("2", base)):
            g, b = row.number(f"g{end}", 0) + row.number("g", 0) / 2, row.number(f"b{end}", 0)
            self._add_to(row, f"bus{end}", shunt_mw=g / scale, shunt_mvar=b / scale)

    def add_generator(self, row: DeviceRow, is_slack: bool) -> None:
        bus = self._bus(row, "bus")
        bus["reference"] = is_slack or bus.get("reference", False)
        p_mw, q_mvar = row.number("p0", 0) * BASE_MVA, row.number("q0", 0) * BASE_MVA
        low_mw, high_mw = row.number("pmin", -1) * BASE_MVA, row.number("pmax", 999) * BASE_MVA
        low_mvar, high_mvar = row.number("qmin", -999) * BASE_MVA, row.number("qmax", 999) * BASE_MVA
        if low_mvar >= high_mvar:
            self.draft.notes.append("Reactive limits that leave no range are not used, as in ANDES.")
            low_mvar, high_mvar = -inf, inf
        name = row.name("idx")
        add_unit(
            self.draft,
            row.where,
            name,
            row.name("bus"),
            in_service=True,
            p_mw=p_mw,
            p_range_mw=(min(low_mw, p_mw), max(high_mw, p_mw)),
            q_range_mvar=(low_mvar, high_mvar),
            v_set_pu=row.number("v0", 1),
        )
        self.draft.nameplates[name] = Nameplate(row.number("Sn", BASE_MVA), row.number("xs", 0.3), q_mvar)


def read_network(tables: Devices, draft: Draft) -> dict[str, float]:
    """Returns each bus's voltage in kV. The loads stay in `tables`, for their models."""
    reader = _NetworkReader(draft)
    for row in tables.pop("Bus"):
        reader.add_bus(row)
    for row in tables.get("PQ", []):
        reader.add_load(row)
    for row in tables.pop("Shunt", []):
        reader.add_shunt(row)
    for row in tables.pop("Line", []):
        reader.add_line(row)
    for model in ("Slack", "PV"):
        for row in tables.pop(model, []):
            reader.add_generator(row, is_slack=model == "Slack")
    return {name: bus["base_kv"] for name, bus in reader.buses.items()}
