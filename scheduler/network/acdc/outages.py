"""Steady-state security: outages with corrective re-dispatch, and secondary regulation after a block."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from math import inf

import numpy as np

from ....scenarios.cut import Cut, Violation
from ....scenarios.grid.network import Network, components
from ....scenarios.grid.operating_point import SET_POINT_TOLERANCE_MW, OperatingPoint
from ....scenarios.grid.power_flow import PowerFlow, solve_power_flow
from ....scenarios.schema.converters import Link, Plant
from ....scenarios.schema.equipment import Unit
from .benders import benders_cut
from .equations import Equations, Solved
from .subproblem import TOLERANCE_MVA, Subproblem

_FAILING_MVA = 5 * TOLERANCE_MVA
#: Cuts are made above a smaller mismatch than the one that fails a schedule.
_CUT_ABOVE_MVA = 0.5 * _FAILING_MVA
_RELAXED_CUT_ABOVE_MVA = 10 * _FAILING_MVA


class _LossCheck(ABC):
    """Preventive cuts for each loss that no corrective action can ride out."""

    name = ""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.case = equations, equations.case
        self._numbers = count()
        self._starts: dict[tuple[int, str], Solved] = {}
        #: By element: the most load that its loss cuts off from every unit, which no schedule can prevent.
        self.islanded_mw: dict[str, float] = {}

    @abstractmethod
    def _losses(self, point: OperatingPoint) -> list[str]:
        """The elements whose loss needs a subproblem."""

    @abstractmethod
    def _correct(self, subproblem: Subproblem) -> None:
        """Allow the corrective actions."""

    def _solve(self, point: OperatingPoint) -> Iterator[tuple[str, Subproblem, Solved]]:
        for name in self._losses(point):
            subproblem = Subproblem(self.equations, point, margins=False)
            self._correct(subproblem)
            if lost_mw := subproblem.take_out(name):
                self.islanded_mw[name] = max(lost_mw, self.islanded_mw.get(name, 0))
            solved = subproblem.solve(self._starts.get((point.period, name)))
            self._starts[point.period, name] = solved
            yield name, subproblem, solved

    def __call__(self, point: OperatingPoint) -> list[Cut]:
        tolerance_mva = _RELAXED_CUT_ABOVE_MVA if point.is_fractional else _CUT_ABOVE_MVA
        cuts = []
        for name, subproblem, solved in self._solve(point):
            if solved.converged and subproblem.mismatch_mva(solved) > tolerance_mva:
                cut = benders_cut(subproblem, solved, self.name, f"loss of {name}")
                cuts.append(replace(cut, variant=next(self._numbers)))
        return cuts

    def violations(self, point: OperatingPoint) -> Iterator[Violation]:
        for name, subproblem, solved in self._solve(point):
            if not solved.converged:
                yield Violation(f"Ipopt did not converge for the loss of {name}", proved=False)
            elif (mismatch_mva := subproblem.mismatch_mva(solved)) > _FAILING_MVA:
                place = subproblem.worst_bus(solved)
                yield Violation(f"the loss of {name} leaves a mismatch of {mismatch_mva:.2f} MVA, most at {place}")


class OutageCheck(_LossCheck):
    """After an outage units move within their ramps, plants down, and converters freely: (28)–(42) in Lotfjou et al."""

    name = "outages"

    def _losses(self, point: OperatingPoint) -> list[str]:
        return [
            name
            for name in self.case.studied_outages
            if self._is_in_service(point, name) and not self._needs_no_action(point, name)
        ]

    def _is_in_service(self, point: OperatingPoint, name: str) -> bool:
        """False for a unit that is off."""
        return name not in self.case.position or bool(point.values["on"][self.case.position[name]] > 1e-6)

    def _needs_no_action(self, point: OperatingPoint, name: str) -> bool:
        """The screen: whether the AC power flow keeps every limit without a branch, at the present set points."""
        network = point.network
        kept = np.array([branch.name != name for branch in network.branches], dtype=bool)
        has_other_limits = self.case.terminals or self.case.interfaces or len(self.equations.angle_limited)
        if kept.all() or point.flow is None or has_other_limits:
            return False
        if components(len(network.buses), network.from_bus[kept], network.to_bus[kept]).max() >= len(network.areas):
            return False
        rest = Network(network.buses, [branch for branch in network.branches if branch.name != name], network.base_mva)
        flow = solve_power_flow(replace(point.flow.problem, network=rest), start=point.flow)
        return flow is not None and self._units_can_balance(point, flow) and self._keeps_limits(rest, flow)

    def _units_can_balance(self, point: OperatingPoint, flow: PowerFlow) -> bool:
        units = self.case.units
        moves_mw = point.unit_shares * flow.imbalance_mw[self.case.unit_area]
        up_mw, down_mw = point.scheduled_room_mw("up"), point.scheduled_room_mw("down")
        rooms_mw = np.where(moves_mw > 0, up_mw[: len(units)], down_mw[: len(units)])
        reach_mw = np.minimum(rooms_mw, [min(self._reach_mw(unit)) for unit in units])
        return bool((abs(moves_mw) <= reach_mw + 1e-6).all())

    def _keeps_limits(self, network: Network, flow: PowerFlow) -> bool:
        flow_mva = network.flow_mva(flow.voltage_pu, self.case.settings.flow_limit == "mw")
        if not (abs(flow_mva) <= network.emergency_rating_mva).all():
            return False
        voltages = zip(network.buses, abs(flow.voltage_pu), strict=True)
        return all(bus.v_min_pu <= v_pu <= bus.v_max_pu for bus, v_pu in voltages)

    def _reach_mw(self, unit: Unit) -> tuple[float, float]:
        """Down and up."""
        if unit.corrective_mw is not None:
            return unit.corrective_mw, unit.corrective_mw
        hours = self.case.settings.corrective_minutes / 60
        down_mw = inf if unit.ramp_down_mw_per_h is None else unit.ramp_down_mw_per_h * hours
        up_mw = inf if unit.ramp_mw_per_h is None else unit.ramp_mw_per_h * hours
        return down_mw, up_mw

    def _correct(self, subproblem: Subproblem) -> None:
        subproblem.rate_branches(emergency=True)
        for row, element in enumerate(self.case.elements):
            if isinstance(element, Unit):
                subproblem.release(row, *self._reach_mw(element))
            elif isinstance(element, Link):
                reach_mw = (element.ramp_mw_per_h or inf) * max(self.case.settings.corrective_minutes / 60, 1e-9)
                subproblem.release(row, reach_mw, reach_mw)
            elif isinstance(element, Plant):
                subproblem.release(row, up_mw=0)
            elif element in self.case.terminals:
                subproblem.release(row)


class SecondaryCheck(_LossCheck):
    """After a block, scheduled reserve restores the balance within normal ratings: Zhang et al., (12)–(14)."""

    name = "secondary regulation"

    def _losses(self, point: OperatingPoint) -> list[str]:
        blocked = (
            step.element for event in self.case.studied_events for step in event.steps if step.kind == "hvdc_block"
        )
        return [
            name
            for name in dict.fromkeys(blocked)
            if abs(point.p_mw[self.case.position[name]]) > SET_POINT_TOLERANCE_MW
        ]

    def _correct(self, subproblem: Subproblem) -> None:
        hours = (self.case.settings.secondary_minutes or 0) / 60
        for row, unit in enumerate(self.case.units):
            subproblem.release(row, (unit.ramp_down_mw_per_h or inf) * hours, 0)
            subproblem.raise_limit(row, {("p_mw", unit.name): 1.0, ("secondary_mw", unit.name): 1.0})
        for terminal in self.case.terminals:
            subproblem.release(self.case.position[terminal.name])
