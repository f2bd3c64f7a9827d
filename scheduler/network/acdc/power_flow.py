"""Power flow with DC grids: for a source's own operating point, and for the DC side of another tool's schedule."""

from collections.abc import Iterator
from math import inf

import numpy as np

from ....scenarios.cut import Violation
from ....scenarios.errors import InputError
from ....scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from .equations import SLACKS, Equations, Solved
from .set_points import active_mw, with_terminal_states
from .subproblem import TOLERANCE_MVA, Subproblem


def _balancing_units(point: OperatingPoint) -> list[int]:
    """In each area: the first unit at a reference bus, or else the largest."""
    case, units = point.case, []
    for area, name in enumerate(case.network.areas):
        if not (online := [i for i in np.flatnonzero(point.unit_on).tolist() if case.unit_area[i] == area]):
            raise InputError(f"area {name} has no unit in service", "Put one in service.")
        at_reference = [i for i in online if case.buses[case.unit_bus[i]].reference]
        units.append(at_reference[0] if at_reference else max(online, key=lambda i: case.units[i].p_max_mw))
    return units


def solve_at_set_points(equations: Equations, point: OperatingPoint) -> Solved:
    """The power flow of the source's own set points and control modes. No limit is enforced."""
    case, base_mva = point.case, equations.base_mva
    problem = Subproblem(equations, point)
    problem.lift("flow", "across", "dc_flow", "dc_current", "inner_vm", "current", "power")
    for name in SLACKS:
        problem.fix(name, slice(None), 0)
    for name in ("vm", "v_dc"):
        problem.low[name][:], problem.high[name][:] = 0.3, 2
    problem.fix("setting", slice(None), [case.usual_setting(control) for control in case.controls])
    problem.low["va"][:], problem.high["va"][:] = -inf, inf
    for i in _balancing_units(point):
        problem.low["p"][i], problem.high["p"][i] = -inf, inf
        problem.fix("va", case.unit_bus[i], 0)
    for i in np.flatnonzero(point.unit_on).tolist():
        if (mvar := case.units[i].q_set_mvar) is not None:
            problem.fix("q", i, mvar / base_mva)
            continue
        problem.low["q"][i], problem.high["q"][i] = -inf, inf
        problem.fix("vm", case.unit_bus[i], case.units[i].v_set_pu)
        problem.given["anchor_q_price"][i] = 1e-6
    for k, link in enumerate(case.links):
        problem.fix("q", case.position[link.name], link.q_set_mvar / base_mva)
        problem.fix("q_from", k, link.q_from_set_mvar / base_mva)
    for k, terminal in enumerate(case.terminals):
        row, bus = case.position[terminal.name], case.network.position.get(terminal.bus or "")
        if terminal.kind == "lcc":
            # The tap holds the angle at its least, as far as the voltage set by the other end allows.
            problem.low["tap"][k], problem.high["tap"][k] = 0.3, 3
            problem.fix("angle", k, np.radians(terminal.angle_min_deg))
        elif terminal.v_set_pu is not None and bus is not None and problem.low["vm"][bus] < problem.high["vm"][bus]:
            problem.low["q"][row], problem.high["q"][row] = -inf, inf
            problem.fix("vm", bus, terminal.v_set_pu)
        else:
            problem.fix("q", row, terminal.q_set_mvar / base_mva)
        problem.fix("outer_vm", k, 1)
        if terminal.control != "power":
            problem.low["p"][row], problem.high["p"][row] = -inf, inf
        if terminal.control == "droop" and terminal.dc_droop_pu is not None:
            problem.row_low["droop"][k] = problem.row_high["droop"][k] = terminal.p_dc_set_mw / base_mva
        elif terminal.control != "power":
            problem.fix("v_dc", [each.name for each in case.dc_buses].index(terminal.dc_bus), terminal.v_dc_set_pu)
    return problem.solve()


def own_dc_set_points(equations: Equations, point: OperatingPoint) -> OperatingPoint | None:
    """The point with the powers that the terminals' control modes give, which the areas' slacks then balance.

    None if those modes have no solution.
    """
    case, column = point.case, point.period - 1
    if not point.inertia_mws.all() or not (solved := solve_at_set_points(equations, point)).converged:
        return None
    rows = [case.position[terminal.name] for terminal in case.terminals]
    p_mw, solved_mw = point.p_mw.copy(), active_mw(case, solved)
    p_mw[rows] = np.clip(solved_mw[rows], case.p_min_mw[rows, column], case.p_max_mw[rows, column])
    fed_mw = case.network.by_area(point.with_values(p_mw=p_mw).injection_mw - point.injection_mw)
    for i, mw in zip(_balancing_units(point), fed_mw.tolist(), strict=True):
        p_mw[i] = np.clip(p_mw[i] - mw, case.p_min_mw[i, column], case.p_max_mw[i, column])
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
        problem.lift("flow", "across", "p", "q")
        for name in ("va", *SLACKS[:4]):
            problem.fix(name, slice(None), 0)
        problem.fix("vm", slice(None), 1 if point.flow is None else abs(point.flow.voltage_pu))
        for terminal in self.case.terminals:
            row, mvar = self.case.position[terminal.name], point.terminal_mvar(terminal)
            problem.given["anchor_q"][row], problem.given["anchor_q_price"][row] = mvar / problem.base_mva, 1e-2
            if terminal.kind == "vsc" and terminal.bus is not None:
                problem.fix("q", row, mvar / problem.base_mva)
        return problem

    def complete(self, point: OperatingPoint) -> OperatingPoint:
        """Let the terminals that hold the DC voltage take up the losses, and find what each LCC draws."""
        for _ in range(8):
            problem = self._subproblem(point)
            holding = {self.case.dc_grids[each.dc_bus] for each in self.case.terminals if each.control != "power"}
            for each in self.case.terminals:
                if each.control != "power" or (each.bus is not None and self.case.dc_grids[each.dc_bus] not in holding):
                    problem.release(row := self.case.position[each.name])
                    problem.given["anchor_p"][row], problem.given["anchor_p_price"][row] = (
                        point.p_mw[row] / problem.base_mva,
                        1e-1,
                    )
            if not (solved := problem.solve()).converged:
                break
            moved = with_terminal_states(
                point.with_values(
                    p_mw=np.where(
                        [e in self.case.terminals for e in self.case.elements], active_mw(self.case, solved), point.p_mw
                    )
                ),
                solved,
            )
            if abs(moved.converter_mva - point.converter_mva).max() < SET_POINT_TOLERANCE_MW:
                return point if not np.isnan(point.values["v_dc_pu"]).all() else moved
            point = moved
        return point

    def violations(self, point: OperatingPoint) -> Iterator[Violation]:
        problem = self._subproblem(point)
        if not (solved := problem.solve()).converged:
            yield Violation("Ipopt found no state of the DC grids", proved=False)
        elif (mismatch_mva := problem.mismatch_mva(solved)) > 10 * TOLERANCE_MVA:
            yield Violation(
                f"the DC side is left with a mismatch of {mismatch_mva:.2f} MW, most at {problem.worst_bus(solved)}"
            )
        elif (
            abs(with_terminal_states(point, solved).converter_mva - point.converter_mva).max()
            > 5 * SET_POINT_TOLERANCE_MW
        ):
            yield Violation("an LCC cannot draw the reactive power that the schedule gives it")
