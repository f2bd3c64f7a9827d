"""From a solution of the AC/DC equations to the set points and control modes of a schedule."""

from collections.abc import Iterator

import numpy as np

from ....scenarios.arrays import Floats
from ....scenarios.case import Case
from ....scenarios.grid.operating_point import OperatingPoint
from ....scenarios.schema.acdc import Terminal
from .dc_rows import dc_bus_index
from .equations import Solved

_AT_LIMIT_DEG = 0.01
_LEAST_VOLTAGE_ROOM_PU = 0.005
#: By a VSC's `control`: the first of its two modes.
_VSC_MODES = {"power": "CP", "voltage": "CV", "droop": "droop"}


def active_mw(case: Case, solved: Solved) -> Floats:
    """By element."""
    p_pu = solved.x["p"].copy()
    p_pu[[case.position[link.name] for link in case.links]] -= solved.x["reverse"]
    return (p_pu * case.settings.base_mva).round(6)


def _droop_pu(point: OperatingPoint, terminal: Terminal, v_dc_pu: Floats) -> float:
    """The slope at which a terminal runs out of room just as its grid runs out of voltage.

    All droop terminals of a grid then share a surplus in proportion to their room, and saturate together.
    """
    case, grid = point.case, point.case.dc_grids[terminal.dc_bus]
    room_pu = min(
        bus.v_max_pu - v for bus, v in zip(case.dc_buses, v_dc_pu, strict=True) if case.dc_grids[bus.name] == grid
    )
    row = case.position[terminal.name]
    room_mw = case.p_max_mw[row, point.period - 1] - point.p_mw[row]
    return max(max(room_pu, _LEAST_VOLTAGE_ROOM_PU) * case.settings.base_mva / max(room_mw, 1.0), 1e-4)


def with_terminal_states(point: OperatingPoint, solved: Solved) -> OperatingPoint:
    case, x = point.case, solved.x
    values = {name: point.values[name].copy() for name in ("q_mvar", "setting", "angle_deg", "v_dc_pu", "dc_droop_pu")}
    for k, terminal in enumerate(case.terminals):
        row = case.position[terminal.name]
        values["q_mvar"][row] = x["q"][row] * case.settings.base_mva
        values["v_dc_pu"][row] = x["v_dc"][dc_bus_index(case, terminal.dc_bus)]
        if terminal.kind == "lcc":
            values["setting"][row] = x["tap"][k]
            values["angle_deg"][row] = np.degrees(x["angle"][k])
        if terminal.control == "droop":
            default_pu = terminal.dc_droop_pu or _droop_pu(point, terminal, x["v_dc"])
            values["dc_droop_pu"][row] = point.value("dc_droop_pu", terminal, default_pu)
    return point.with_values(**{name: array.round(8) for name, array in values.items()})


def with_set_points(point: OperatingPoint, solved: Solved) -> OperatingPoint:
    """The point with the solution's voltages, reactive powers and settings. Its active powers stay."""
    case, x = point.case, solved.x
    base_mva = case.settings.base_mva
    values = {name: point.values[name].copy() for name in ("v_set_pu", "q_mvar", "q_from_mvar", "setting")}
    online = np.flatnonzero(point.unit_on)
    values["v_set_pu"][online] = x["vm"][case.unit_bus[online]]
    values["q_mvar"][online] = x["q"][online] * base_mva
    for k, link in enumerate(case.links):
        if link.q_min_mvar < link.q_max_mvar:
            row = case.position[link.name]
            values["q_mvar"][row] = x["q"][row] * base_mva
            values["q_from_mvar"][row] = x["q_from"][k] * base_mva
    values["setting"][[case.position[control.name] for control in case.controls]] = x["setting"]
    return with_terminal_states(point.with_values(**{name: array.round(8) for name, array in values.items()}), solved)


def _lcc_modes(point: OperatingPoint, terminals: list[Terminal]) -> dict[Terminal, list[str]]:
    """The four rules of Lotfjou et al. for the LCCs of one grid."""
    at_minimum = {each: point.value("angle_deg", each, 90) < each.angle_min_deg + _AT_LIMIT_DEG for each in terminals}
    rectifier_stuck = any(stuck for each, stuck in at_minimum.items() if not each.inverts)
    modes: dict[Terminal, list[str]] = {}
    for each in terminals:
        if not each.inverts:
            modes[each] = ["CFA", "CTR"] if at_minimum[each] else ["CC", "CV"]  # Rules 3 and 2.
        else:
            modes[each] = ["CC" if rectifier_stuck else "CP", "CTR" if at_minimum[each] else "CEA"]  # Rules 3, 4 and 2.
    inverters = [each for each in terminals if each.inverts]
    if inverters and not any("CV" in pair for pair in modes.values()):
        modes[inverters[-1]][1] = "CV"  # Rule 1.
    return modes


def _mode_set_points(point: OperatingPoint, terminal: Terminal) -> dict[str, float]:
    p_mw = point.value("p_mw", terminal, np.nan)
    v_dc_pu = point.value("v_dc_pu", terminal, np.nan)
    angle_deg = point.value("angle_deg", terminal, np.nan)
    return {
        "CP": p_mw,
        "CQ": point.terminal_mvar(terminal),
        "CV": v_dc_pu,
        "CC": abs(p_mw) / point.case.settings.base_mva / terminal.poles / v_dc_pu,
        "CFA": angle_deg,
        "CEA": angle_deg,
        "CTR": point.value("setting", terminal, np.nan),
        "droop": point.value("dc_droop_pu", terminal, np.nan),
    }


def control_modes(point: OperatingPoint) -> Iterator[tuple[Terminal, list[tuple[str, float]]]]:
    """Each terminal's two control modes with their set points: MW, Mvar, degrees or per unit."""
    case = point.case
    for grid in dict.fromkeys(case.dc_grids.values()):
        terminals = [each for each in case.terminals if case.dc_grids[each.dc_bus] == grid]
        lcc_modes = _lcc_modes(point, [each for each in terminals if each.kind == "lcc"])
        for terminal in terminals:
            modes = lcc_modes[terminal] if terminal.kind == "lcc" else [_VSC_MODES[terminal.control], "CQ"]
            set_points = _mode_set_points(point, terminal)
            yield terminal, [(mode, set_points[mode]) for mode in modes]
