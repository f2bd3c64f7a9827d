"""Cuts that move a bus voltage, through the dispatch and through the reactive range of nearby units."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...scenarios.cut import Cut, Term, combine
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.power_flow import FlowProblem, PowerFlow, solve_power_flow

#: Cuts are in MW, and a thousandth of a per-unit voltage counts as one.
MW_PER_PU = 1000.0
MARGIN_PU = 0.002
#: What a cut asks of the weakest bus where there is no voltage to measure.
STRENGTHENING_PU = 0.02
_NEAREST_UNITS = 14


def _switched(point: OperatingPoint, problem: FlowProblem, unit: int, change: float) -> FlowProblem:
    """The same active injections, with a share of one unit's reactive range added or taken away."""
    bus = point.case.unit_bus[unit]
    v_set_pu = problem.v_set_pu.copy()
    q_min_mvar, q_max_mvar = problem.q_min_mvar.copy(), problem.q_max_mvar.copy()
    low_mvar, high_mvar = point.reactive_range_mvar
    q_min_mvar[bus] += change * low_mvar[unit]
    q_max_mvar[bus] += change * high_mvar[unit]
    if np.isnan(v_set_pu[bus]):
        v_set_pu[bus] = point.case.units[unit].v_set_pu
    elif point.unit_on[point.case.unit_bus == bus].sum() + change < 1e-6:
        v_set_pu[bus] = np.nan
    return replace(problem, v_set_pu=v_set_pu, q_min_mvar=q_min_mvar, q_max_mvar=q_max_mvar)


def _nearest_units(point: OperatingPoint, bus: int) -> list[list[int]]:
    """The units that may be switched, nearest first by reactance, in groups that act alike on the voltage."""
    case = point.case
    reactance = abs(case.network.admittance)
    reactance.data = 1 / np.maximum(reactance.data, 1e-9)
    distance = dijkstra(reactance, indices=bus)[case.unit_bus]
    alike: dict[tuple[object, ...], list[int]] = {}
    for row in np.argsort(distance, kind="stable").tolist():
        unit = case.units[row]
        if np.isfinite(distance[row]) and not unit.must_run:
            alike.setdefault((unit.bus, unit.q_min_mvar, unit.q_max_mvar, point.unit_on[row]), []).append(row)
    return list(alike.values())[:_NEAREST_UNITS]


def _voltage_per_status_pu(point: OperatingPoint, flow: PowerFlow, bus: int, unit: int) -> float:
    """Found by switching the unit the other way."""
    on = float(point.unit_on[unit])
    change = -on if on > 0.5 else 1 - on
    switched = solve_power_flow(_switched(point, flow.problem, unit, change), start=flow)
    if switched is not None:
        return (abs(switched.voltage_pu[bus]) - abs(flow.voltage_pu[bus])) / change
    # Where there is no power flow at all without the unit, it is worth much.
    return 5 * STRENGTHENING_PU if change < 0 else 0.0


def voltage_terms(point: OperatingPoint, flow: PowerFlow, bus: int) -> dict[Term, float]:
    """A bus's voltage in per unit, linear in the injections and the commitment near `flow`."""
    case = point.case
    slopes = zip(case.network.position, flow.voltage_per_mw(bus), strict=True)
    terms = {("injection_mw", name): slope for name, slope in slopes}
    for rows in _nearest_units(point, bus):
        slope = _voltage_per_status_pu(point, flow, bus, rows[0])
        terms |= {("on", case.units[row].name): slope for row in rows}
    return terms


def voltage_cut(point: OperatingPoint, flow: PowerFlow, bus: int, sign: int, excess_pu: float) -> Cut:
    """Ask a bus's voltage to rise (`sign` 1) or fall (−1) by a little more than `excess_pu`, which may be negative."""
    terms = combine((-sign * MW_PER_PU, voltage_terms(point, flow, bus)))
    change = -(excess_pu + MARGIN_PU) * MW_PER_PU
    return point.cut_through(terms, change, "voltage", point.case.buses[bus].name, "", "ac")


def nearest_flow(problem: FlowProblem) -> PowerFlow | None:
    """The power flow or, where it has no solution, that of the heaviest share of its injections that has one."""
    flows = (solve_power_flow(problem.scaled(share)) for share in (1, 0.95, 0.9, 0.8, 0.65, 0.5, 0.3))
    return next((flow for flow in flows if flow is not None), None)


def _transfer_cut(point: OperatingPoint, flow: PowerFlow) -> Cut:
    """Send no more from the buses that lead to those that lag than `flow`, which has a solution, does."""
    network = point.case.network
    angle_rad = network.dc_angle_rad(point.injection_mw)
    angle_rad -= (network.by_area(angle_rad) / network.by_area(np.ones(len(angle_rad))))[network.bus_area]
    weights = angle_rad / max(float(np.ptp(angle_rad)), 1e-9)
    terms = {("injection_mw", bus): weight for bus, weight in zip(network.position, weights, strict=True)}
    change_mw = float(weights @ (flow.problem.injection_mva.real - point.injection_mw))
    return point.cut_through(terms, change_mw, "transfer", point.case.buses[angle_rad.argmax()].name, "", "ac")


def strengthening_cut(point: OperatingPoint) -> Cut:
    """For a point with no power flow: raise its weakest bus, or send less, or failing that run one more unit."""
    if (flow := nearest_flow(point.flow_problem(point.unit_shares))) is not None:
        weakest = int(abs(flow.voltage_pu).argmin())
        if flow.controlled[weakest]:
            # No bus sags, so it is the angles that have no solution.
            return _transfer_cut(point, flow)
        beyond_pu = -flow.voltage_per_mw(weakest) @ (point.injection_mw - flow.problem.injection_mva.real)
        return voltage_cut(point, flow, weakest, 1, STRENGTHENING_PU + float(np.clip(beyond_pu, 0, 0.1)))
    terms = {("on", unit.name): -1.0 for unit in point.case.units}
    return point.cut_through(terms, -1, "power flow", point.case.network.areas[0], "", "ac")
