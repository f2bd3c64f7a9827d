"""An operating point as a MATPOWER case. Converters are part of the buses' loads."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...grid.operating_point import OperatingPoint


def _matrix(name: str, rows: Iterable[Iterable[Any]]) -> str:
    return f"mpc.{name} = [\n" + "".join("\t" + "\t".join(f"{x:.12g}" for x in row) + ";\n" for row in rows) + "];\n"


def _names(name: str, texts: Iterable[str]) -> str:
    quoted = (" ".join(text.split()).replace("'", "''") for text in texts)
    return f"mpc.{name} = {{\n" + "".join(f"\t'{text}';\n" for text in quoted) + "};\n"


def matpower_text(point: OperatingPoint) -> str:
    case, network, flow = point.case, point.network, point.flow
    assert flow is not None
    online, voltage_pu, column = np.flatnonzero(point.unit_on), flow.voltage_pu, point.period - 1
    load_mva = point.load_mw + 1j * case.load_mvar[:, column] - point.converter_mva
    kinds = np.ones(len(case.buses))
    kinds[case.unit_bus[online]] = 2
    kinds[list({case.unit_area[i]: case.unit_bus[i] for i in online[::-1]}.values())] = 3
    buses = [
        (i + 1, kinds[i], mva.real, mva.imag, bus.shunt_mw, bus.shunt_mvar, network.bus_area[i] + 1, abs(v), *rest)
        for i, (bus, mva, v) in enumerate(zip(network.buses, load_mva, voltage_pu, strict=True))
        for rest in [(np.angle(v, deg=True), bus.base_kv, 1, bus.v_max_pu, bus.v_min_pu)]
    ]
    outputs = zip(case.units, case.unit_bus, point.unit_p_mw, point.unit_q_mvar(flow), point.unit_on, strict=True)
    units = [
        (bus + 1, mw, mvar, unit.q_max_mvar, unit.q_min_mvar, abs(voltage_pu[bus]), unit.rating_mva, on, *limits)
        for i, (unit, bus, mw, mvar, on) in enumerate(outputs)
        for limits in [(case.p_max_mw[i, column], case.p_min_mw[i, column], *[0] * 11)]
    ]
    branches = [
        (start + 1, end + 1, b.r_pu, b.x_pu, b.b_pu, *ratings, b.tap, b.shift_deg, 1, b.angle_min_deg, b.angle_max_deg)
        for b, start, end in zip(network.branches, network.from_bus, network.to_bus, strict=True)
        for ratings in [(b.rating_mva or 0, *[b.emergency_rating_mva or 0] * 2)]
    ]
    head = f"function mpc = operating_point\nmpc.version = '2';\nmpc.baseMVA = {case.settings.base_mva:.12g};\n"
    tables = _matrix("bus", buses) + _matrix("gen", units) + _matrix("branch", branches)
    return head + tables + _names("bus_name", network.position) + _names("gen_name", (u.name for u in case.units))
