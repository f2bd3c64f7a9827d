"""An operating point as a MATPOWER case. Converters are part of the buses' loads."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...grid.network import Network
from ...grid.operating_point import OperatingPoint
from ...grid.power_flow import PowerFlow
from .tables import PQ_BUS, PV_BUS, REFERENCE_BUS

_UNUSED_GENERATOR_COLUMNS = "pc1 pc2 qc1min qc1max qc2min qc2max ramp_agc ramp_10 ramp_30 ramp_q apf"


def _matrix(name: str, rows: Iterable[Mapping[str, float]]) -> str:
    """Each row has its cells in MATPOWER's order."""
    lines = ("\t" + "\t".join(f"{value:.12g}" for value in row.values()) + ";\n" for row in rows)
    return f"mpc.{name} = [\n{''.join(lines)}];\n"


def _names(name: str, texts: Iterable[str]) -> str:
    quoted = (" ".join(text.split()).replace("'", "''") for text in texts)
    return f"mpc.{name} = {{\n" + "".join(f"\t'{text}';\n" for text in quoted) + "};\n"


def _bus_types(point: OperatingPoint) -> list[int]:
    """The bus of each area's first unit that is on is its reference."""
    case = point.case
    types = [PQ_BUS] * len(case.buses)
    references: dict[int, int] = {}
    for unit in np.flatnonzero(point.unit_on):
        types[case.unit_bus[unit]] = PV_BUS
        references.setdefault(case.unit_area[unit], case.unit_bus[unit])
    for bus in references.values():
        types[bus] = REFERENCE_BUS
    return types


def _buses(point: OperatingPoint, flow: PowerFlow) -> Iterator[dict[str, float]]:
    load_mva = point.load_mw + 1j * point.case.load_mvar[:, point.period - 1] - point.converter_mva
    types = _bus_types(point)
    for i, bus in enumerate(point.network.buses):
        yield {
            "bus_i": i + 1,
            "type": types[i],
            "pd": load_mva[i].real,
            "qd": load_mva[i].imag,
            "gs": bus.shunt_mw,
            "bs": bus.shunt_mvar,
            "area": point.network.bus_area[i] + 1,
            "vm": abs(flow.voltage_pu[i]),
            "va": float(np.angle(flow.voltage_pu[i], deg=True)),
            "basekv": bus.base_kv,
            "zone": 1,
            "vmax": bus.v_max_pu,
            "vmin": bus.v_min_pu,
        }


def _generators(point: OperatingPoint, flow: PowerFlow) -> Iterator[dict[str, float]]:
    case, column = point.case, point.period - 1
    q_mvar = point.unit_q_mvar(flow)
    for i, unit in enumerate(case.units):
        yield {
            "bus": case.unit_bus[i] + 1,
            "pg": point.unit_p_mw[i],
            "qg": q_mvar[i],
            "qmax": unit.q_max_mvar,
            "qmin": unit.q_min_mvar,
            "vg": float(abs(flow.voltage_pu[case.unit_bus[i]])),
            "mbase": unit.rating_mva,
            "status": point.unit_on[i],
            "pmax": case.p_max_mw[i, column],
            "pmin": case.p_min_mw[i, column],
            **dict.fromkeys(_UNUSED_GENERATOR_COLUMNS.split(), 0),
        }


def _branches(network: Network) -> Iterator[dict[str, float]]:
    for i, branch in enumerate(network.branches):
        yield {
            "fbus": network.from_bus[i] + 1,
            "tbus": network.to_bus[i] + 1,
            "r": branch.r_pu,
            "x": branch.x_pu,
            "b": branch.b_pu,
            "ratea": branch.rating_mva or 0,
            "rateb": branch.emergency_rating_mva or 0,
            "ratec": branch.emergency_rating_mva or 0,
            "ratio": branch.tap,
            "angle": branch.shift_deg,
            "status": 1,
            "angmin": branch.angle_min_deg,
            "angmax": branch.angle_max_deg,
        }


def matpower_text(point: OperatingPoint) -> str:
    case, flow = point.case, point.flow
    assert flow is not None
    parts = [
        f"function mpc = operating_point\nmpc.version = '2';\nmpc.baseMVA = {case.settings.base_mva:.12g};\n",
        _matrix("bus", _buses(point, flow)),
        _matrix("gen", _generators(point, flow)),
        _matrix("branch", _branches(point.network)),
        _names("bus_name", point.network.position),
        _names("gen_name", (unit.name for unit in case.units)),
    ]
    return "".join(parts)
