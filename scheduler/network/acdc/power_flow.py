"""Power flow with DC grids: for a source's own operating point, and for the DC side of another tool's schedule."""

from collections.abc import Iterator

import numpy as np

from ....scenarios.cut import Violation
from ....scenarios.errors import InputError
from ....scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from ....scenarios.schema.acdc import Terminal
from .dc_rows import dc_bus_index
from .equations import Equations, Solved
from .set_points import active_mw, with_terminal_states
from .subproblem import ALL, TOLERANCE_MVA, Subproblem
from .symbols import AC_SLACKS, SLACKS

#: Between the DC side and the AC power flow.
_MOST_PASSES = 8


def _balancing_units(point: OperatingPoint) -> list[int]:
    """In each area: the first unit at a reference bus, or else the largest."""
    case = point.case
    rows = []
    for area, name in enumerate(case.network.areas):
        online = [row for row in np.flatnonzero(point.unit_on).tolist() if case.unit_area[row] == area]
        if not online:
            raise InputError(f"area {name} has no unit in service", "Put one in service.")
        at_reference = [row for row in online if case.buses[case.unit_bus[row]].reference]
        rows.append(at_reference[0] if at_reference else max(online, key=lambda row: case.units[row].p_max_mw))
    return rows


def _control_units(problem: Subproblem) -> None:
    """Each holds its reactive power or its voltage, and one in each area balances it."""
    case = problem.case
    problem.free("va", ALL)
    for row in _balancing_units(problem.point):
        problem.free("p", row)
        problem.fix("va", case.unit_bus[row], 0)
    for row in np.flatnonzero(problem.point.unit_on).tolist():
        unit = case.units[row]
        if unit.q_set_mvar is not None:
            problem.fix("q", row, unit.q_set_mvar / problem.base_mva)
        else:
            problem.free("q", row)
            problem.fix("vm", case.unit_bus[row], unit.v_set_pu)
            problem.anchor("q", row, 0, price=1e-6)


def _control_terminal(problem: Subproblem, k: int, terminal: Terminal) -> None:
    case = problem.case
    row = case.position[terminal.name]
    bus = case.network.position.get(terminal.bus or "")
    if terminal.kind == "lcc":
        # The tap holds the angle at its least, as far as the voltage set by the other end allows.
        problem.limit("tap", k, 0.3, 3)
        problem.fix("angle", k, np.radians(terminal.angle_min_deg))
    elif terminal.v_set_pu is not None and bus is not None and problem.low["vm"][bus] < problem.high["vm"][bus]:
        problem.free("q", row)
        problem.fix("vm", bus, terminal.v_set_pu)
    else:
        problem.fix("q", row, terminal.q_set_mvar / problem.base_mva)
    problem.fix("outer_vm", k, 1)
    if terminal.control == "power":
        return
    problem.free("p", row)
    if terminal.control == "droop" and terminal.dc_droop_pu is not None:
        set_pu = terminal.p_dc_set_mw / problem.base_mva
        problem.limit_rows("droop", k, set_pu, set_pu)
    else:
        problem.fix("v_dc", dc_bus_index(case, terminal.dc_bus), terminal.v_dc_set_pu)


def solve_at_set_points(equations: Equations, point: OperatingPoint) -> Solved:
    """The power flow of the source's own set points and control modes. No limit is enforced."""
    case = point.case
    problem = Subproblem(equations, point)
    problem.lift("flow", "interface", "across", "dc_flow", "dc_current", "inner_vm", "current", "power")
    for name in SLACKS:
        problem.fix(name, ALL, 0)
    for name in ("vm", "v_dc"):
        problem.limit(name, ALL, 0.3, 2)
    problem.fix("setting", ALL, [case.usual_setting(control) for control in case.controls])
    _control_units(problem)
    for k, link in enumerate(case.links):
        problem.fix("q", case.position[link.name], link.q_set_mvar / problem.base_mva)
        problem.fix("q_from", k, link.q_from_set_mvar / problem.base_mva)
    for k, terminal in enumerate(case.terminals):
        _control_terminal(problem, k, terminal)
    return problem.solve()


def own_dc_set_points(equations: Equations, point: OperatingPoint) -> OperatingPoint | None:
    """The point with the powers that the terminals' control modes give, which the areas' slacks then balance.

    None if those modes have no solution.
    """
    if not point.inertia_mws.all():
        return None
    solved = solve_at_set_points(equations, point)
    if not solved.converged:
        return None
    case = point.case
    low_mw, high_mw = case.p_min_mw[:, point.period - 1], case.p_max_mw[:, point.period - 1]
    rows = [case.position[terminal.name] for terminal in case.terminals]
    p_mw = point.p_mw.copy()
    p_mw[rows] = np.clip(active_mw(case, solved)[rows], low_mw[rows], high_mw[rows])
    fed_mw = case.network.by_area(point.with_values(p_mw=p_mw).injection_mw - point.injection_mw)
    for row, mw in zip(_balancing_units(point), fed_mw.tolist(), strict=True):
        p_mw[row] = np.clip(p_mw[row] - mw, low_mw[row], high_mw[row])
    q_mvar = point.values["q_mvar"].copy()
    for row, terminal in zip(rows, case.terminals, strict=True):
        if terminal.kind == "vsc" and terminal.v_set_pu is not None:
            q_mvar[row] = np.clip(solved.x["q"][row] * equations.base_mva, *terminal.q_range_mvar)
    return point.with_values(p_mw=p_mw, q_mvar=q_mvar)


class DcSideCheck:
    """Whether the DC grids can carry the terminals' set points within their limits, at the AC voltages that result."""

    name = "DC grid"

    def __init__(self, equations: Equations) -> None:
        self.equations, self.case = equations, equations.case

    def _subproblem(self, point: OperatingPoint) -> Subproblem:
        problem = Subproblem(self.equations, point, margins=False)
        problem.lift("flow", "interface", "across", "p", "q")
        for name in ("va", *AC_SLACKS):
            problem.fix(name, ALL, 0)
        problem.fix("vm", ALL, 1 if point.flow is None else abs(point.flow.voltage_pu))
        for terminal in self.case.terminals:
            row = self.case.position[terminal.name]
            q_pu = point.terminal_mvar(terminal) / problem.base_mva
            problem.anchor("q", row, q_pu, price=1e-2)
            if terminal.kind == "vsc" and terminal.bus is not None:
                problem.fix("q", row, q_pu)
        return problem

    def _balancing_terminals(self) -> list[int]:
        """Those that hold the DC voltage or, in a grid that has none, all with an AC bus."""
        terminals, grids = self.case.terminals, self.case.dc_grids
        regulated = {grids[terminal.dc_bus] for terminal in terminals if terminal.control != "power"}
        return [
            self.case.position[terminal.name]
            for terminal in terminals
            if terminal.control != "power" or (terminal.bus is not None and grids[terminal.dc_bus] not in regulated)
        ]

    def complete(self, point: OperatingPoint) -> OperatingPoint:
        """Let the terminals that hold the DC voltage take up the losses, and find what each LCC draws."""
        is_terminal = [isinstance(element, Terminal) for element in self.case.elements]
        for _ in range(_MOST_PASSES):
            problem = self._subproblem(point)
            for row in self._balancing_terminals():
                problem.release(row)
                problem.anchor("p", row, point.p_mw[row] / problem.base_mva, price=1e-1)
            solved = problem.solve()
            if not solved.converged:
                break
            p_mw = np.where(is_terminal, active_mw(self.case, solved), point.p_mw)
            moved = with_terminal_states(point.with_values(p_mw=p_mw), solved)
            if _largest_move_mva(point, moved) < SET_POINT_TOLERANCE_MW:
                lacks_dc_voltages = np.isnan(point.values["v_dc_pu"]).all()
                return moved if lacks_dc_voltages else point
            point = moved
        return point

    def violations(self, point: OperatingPoint) -> Iterator[Violation]:
        problem = self._subproblem(point)
        solved = problem.solve()
        if not solved.converged:
            yield Violation("Ipopt found no state of the DC grids", proved=False)
        elif (mismatch_mva := problem.mismatch_mva(solved)) > 10 * TOLERANCE_MVA:
            yield Violation(
                f"the DC side is left with a mismatch of {mismatch_mva:.2f} MW, most at {problem.worst_bus(solved)}"
            )
        elif _largest_move_mva(point, with_terminal_states(point, solved)) > 5 * SET_POINT_TOLERANCE_MW:
            yield Violation("an LCC cannot draw the reactive power that the schedule gives it")


def _largest_move_mva(before: OperatingPoint, after: OperatingPoint) -> float:
    return abs(after.converter_mva - before.converter_mva).max()
