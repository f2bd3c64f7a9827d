"""The power flow of the DC grids for given powers of their terminals. One terminal of each holds its voltage."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .dispatch import Dispatch

_MOST_ITERATIONS = 30
_TOLERANCE_PU = 1e-10
_HOLDS_FIRST = ("voltage", "droop", "power")


class DcFlow(NamedTuple):
    #: By DC bus.
    voltage_pu: Floats
    #: By DC line: towards its `to_bus`, at the sending end; and one pole's current.
    flow_mw: Floats
    current_pu: Floats
    #: By DC line, then by terminal: the change of its flow for each MW that the terminal gives its AC side.
    flow_per_mw: Floats


def _held_voltages_pu(dispatch: Dispatch, in_service: Mapping[str, float]) -> dict[str, float]:
    """By DC bus that balances its grid. A grid with no terminal left keeps any one bus at 1 pu."""
    case = dispatch.case
    held = {grid: (bus, 1.0) for bus, grid in case.dc_grids.items()}
    terminals = [terminal for terminal in case.terminals if terminal.name in in_service]
    for terminal in sorted(terminals, key=lambda each: _HOLDS_FIRST.index(each.control), reverse=True):
        voltage_pu = dispatch.value("v_dc_pu", terminal, terminal.v_dc_set_pu)
        held[case.dc_grids[terminal.dc_bus]] = (terminal.dc_bus, voltage_pu)
    return dict(held.values())


def solve_dc_flow(dispatch: Dispatch, taken_mw: Mapping[str, float]) -> DcFlow | None:
    """`taken_mw` is by terminal in service. None where Newton's method finds no solution."""
    case, base_mva = dispatch.case, dispatch.case.settings.base_mva
    position = {bus.name: row for row, bus in enumerate(case.dc_buses)}
    incidence = np.zeros((len(case.dc_lines), len(position)))
    for row, line in enumerate(case.dc_lines):
        incidence[row, [position[line.from_bus], position[line.to_bus]]] = 1, -1
    poles = np.array([line.poles for line in case.dc_lines])
    per_volt = incidence / np.array([line.r_pu for line in case.dc_lines])[:, None]
    conductance = incidence.T @ (poles[:, None] * per_volt)
    at_terminals = [position[terminal.dc_bus] for terminal in case.terminals]
    drawn_mw = np.bincount(at_terminals, [taken_mw.get(each.name, 0.0) for each in case.terminals], len(position))
    drawn_pu = (drawn_mw + [bus.load_mw for bus in case.dc_buses]) / base_mva

    held = _held_voltages_pu(dispatch, taken_mw)
    of_grid = {case.dc_grids[bus]: voltage_pu for bus, voltage_pu in held.items()}
    voltage_pu = np.array([of_grid[case.dc_grids[bus]] for bus in position])
    free = np.array([bus not in held for bus in position])
    for _ in range(_MOST_ITERATIONS):
        mismatch = (voltage_pu * (conductance @ voltage_pu) + drawn_pu)[free]
        jacobian = (voltage_pu[:, None] * conductance + np.diag(conductance @ voltage_pu))[np.ix_(free, free)]
        if abs(mismatch).max(initial=0) < _TOLERANCE_PU * max(abs(conductance).max(initial=0), 1):
            current_pu = per_volt @ voltage_pu
            sending_pu = (abs(incidence) * voltage_pu).max(axis=1)
            volts_per_drawn = np.zeros_like(conductance)
            volts_per_drawn[np.ix_(free, free)] = -np.linalg.inv(jacobian)
            slopes = (poles * sending_pu)[:, None] * per_volt @ volts_per_drawn[:, at_terminals]
            return DcFlow(voltage_pu, base_mva * poles * sending_pu * current_pu, current_pu, slopes)
        voltage_pu[free] -= np.linalg.solve(jacobian, mismatch)
        if voltage_pu.min() < 0.3:
            break
    return None
