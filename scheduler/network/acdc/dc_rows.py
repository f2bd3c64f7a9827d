"""The equations of converter stations and DC grids."""

from math import inf

import casadi as ca

from ....scenarios.case import Case
from ....scenarios.grid.station import station_stages
from ....scenarios.schema.acdc import Terminal
from .symbols import Symbols, column

#: Rounds the kink of |I| in a converter's loss, where Ipopt would stall. An idle one counts as carrying 0.01 pu.
_SMOOTH = 1e-4
#: The overlap factor in an LCC's power factor.
_OVERLAP = 0.995
_STATION_ROWS = ("taken", "inner_vm", "current", "power", "droop", "lcc")
#: The rows of `lcc` that each terminal has.
_LCC_LAWS = 4


def lcc_rows(terminal: int) -> slice:
    return slice(_LCC_LAWS * terminal, _LCC_LAWS * (terminal + 1))


def dc_bus_index(case: Case, name: str) -> int:
    return [bus.name for bus in case.dc_buses].index(name)


def _station(case: Case, x: Symbols, given: Symbols, k: int, terminal: Terminal) -> Symbols:
    """Walks from the AC bus through transformer, filter and reactor to the converter; then an LCC's laws."""
    row = case.position[terminal.name]
    on = given["on"][row]
    vm = x["vm"][case.network.position[terminal.bus]] if terminal.bus else x["outer_vm"][k]
    # The AC side is the reference of the phasors, and the current flows towards it.
    v_re, v_im = vm / terminal.transformer_ratio, 0
    i_re, i_im = x["p"][row] / v_re, -x["q"][row] / v_re
    for r_pu, x_pu, b_pu in station_stages(terminal):
        v_re, v_im = v_re + r_pu * i_re - x_pu * i_im, v_im + r_pu * i_im + x_pu * i_re
        i_re, i_im = i_re - on * b_pu * v_im, i_im + on * b_pu * v_re
    p = v_re * i_re + v_im * i_im
    q = v_im * i_re - v_re * i_im
    i_squared = i_re**2 + i_im**2
    inner_vm = ca.sqrt(v_re**2 + v_im**2)
    loss = terminal.loss_a_pu + terminal.loss_b_pu * ca.sqrt(i_squared + _SMOOTH) + terminal.loss_c_pu * i_squared
    taken = p + on * (loss + terminal.loss_fraction * ca.sqrt(p**2 + _SMOOTH))
    v_dc = x["v_dc"][dc_bus_index(case, terminal.dc_bus)]
    rows = {
        "taken": taken,
        "inner_vm": inner_vm,
        "power": p**2 - x["overcurrent"][k],
        "droop": taken - (v_dc - terminal.v_dc_set_pu) / (terminal.dc_droop_pu or inf),
    }
    if terminal.kind == "vsc":
        return rows | {"lcc": ca.SX(_LCC_LAWS, 1), "current": i_squared - x["overcurrent"][k]}
    i_dc = x["current"][k]
    p_dc = terminal.poles * v_dc * i_dc
    source = x["tap"][k] * inner_vm
    laws = (
        v_dc - source * ca.cos(x["angle"][k]) + terminal.commutation_x_pu * i_dc,
        v_dc - _OVERLAP * source * ca.cos(x["phi"][k]),
        taken - (p_dc if terminal.inverts else -p_dc),
        q + p_dc * ca.tan(x["phi"][k]),
    )
    return rows | {"lcc": column(laws), "current": i_dc**2 - x["overcurrent"][k]}


def dc_rows(case: Case, x: Symbols, given: Symbols) -> Symbols:
    """Each station's rows, each DC bus's supply less demand, and each line's power at both ends and its current."""
    position = {bus.name: index for index, bus in enumerate(case.dc_buses)}
    stations = [_station(case, x, given, k, terminal) for k, terminal in enumerate(case.terminals)]
    balance = x["short_dc"] - x["spare_dc"] - column(bus.load_mw / case.settings.base_mva for bus in case.dc_buses)
    for terminal, station in zip(case.terminals, stations, strict=True):
        balance[position[terminal.dc_bus]] -= station["taken"]
    flows, currents = [], []
    for k, line in enumerate(case.dc_lines):
        from_bus, to_bus = position[line.from_bus], position[line.to_bus]
        v_from, v_to = x["v_dc"][from_bus], x["v_dc"][to_bus]
        current = given["dc_line_on"][k] * (v_from - v_to) / line.r_pu
        p_from = line.poles * v_from * current
        p_to = -line.poles * v_to * current
        balance[from_bus] -= p_from
        balance[to_bus] -= p_to
        flows += [p_from, p_to]
        currents.append(current)
    rows = {name: ca.densify(column(station[name] for station in stations)) for name in _STATION_ROWS}
    return rows | {"dc": balance, "dc_flow": column(flows), "dc_current": column(currents)}
