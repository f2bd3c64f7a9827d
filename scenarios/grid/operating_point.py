"""One period of a schedule on the grid: its AC power flow, and the cuts that pass through it."""

from dataclasses import dataclass
from functools import cached_property
from math import isnan
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..cut import Cut, Term, Terms
from ..schema.equipment import Unit
from .continuation import FlowSearch, describe_breakdown, is_doubtful, search_power_flow
from .dispatch import SET_POINT_TOLERANCE_MW, Dispatch
from .power_flow import FlowProblem, PowerFlow, solve_power_flow
from .quantities import quantities
from .sharing import share_imbalance
from .short_circuit import ShortCircuit
from .stored_energy import stored_energy_mwh

__all__ = ["SET_POINT_TOLERANCE_MW", "OperatingPoint", "stored_energy_mwh"]

#: Smaller coefficients only make a cut dense.
_TINY = 1e-6


class _Solution(NamedTuple):
    flow: PowerFlow | None
    unit_shares: Floats


def _reactive_range_mvar(unit: Unit, at_own_voltage: bool) -> tuple[float, float]:
    """What a source's own power flow does applies only where the schedule gives no voltage."""
    if at_own_voltage and unit.q_set_mvar is not None:
        return unit.q_set_mvar, unit.q_set_mvar
    if at_own_voltage and unit.q_slack_mvar is not None:
        return min(unit.q_min_mvar, unit.q_slack_mvar), max(unit.q_max_mvar, unit.q_slack_mvar)
    return unit.q_min_mvar, unit.q_max_mvar


@dataclass(frozen=True, eq=False)
class OperatingPoint(Dispatch):
    """A dispatch with its AC power flow. Arrays are by element unless they say otherwise."""

    def _unit_shares(self, lacking_mw: Floats) -> Floats:
        """By unit: its share of its area's imbalance, in proportion to its room in that direction."""
        count = len(self.case.units)
        # Where no unit has room, those that are on share by their size.
        least_mw = 1e-9 * self.of_units_on("rating_mva") * (self.of_units_on("p_max_mw") + 1e-6)
        up_mw = self.free_room_mw("up")[:count] + least_mw
        down_mw = self.free_room_mw("down")[:count] + least_mw
        return share_imbalance(lacking_mw, up_mw, down_mw, self.case.unit_area).shares

    @cached_property
    def reactive_range_mvar(self) -> tuple[Floats, Floats]:
        """By unit, while it is on: its lowest and highest reactive output."""
        ranges = [
            _reactive_range_mvar(unit, isnan(v_set_pu))
            for unit, v_set_pu in zip(self.case.units, self.values["v_set_pu"].tolist(), strict=False)
        ]
        low_mvar, high_mvar = np.array(ranges).T
        return low_mvar, high_mvar

    def _committed_range_mvar(self) -> tuple[Floats, Floats]:
        low_mvar, high_mvar = self.reactive_range_mvar
        return low_mvar * self.unit_on, high_mvar * self.unit_on

    def flow_problem(self, unit_shares: Floats) -> FlowProblem:
        low_mvar, high_mvar = self._committed_range_mvar()
        # A unit with no reactive range has no say in its bus's voltage.
        unit_weight = self.of_units_on("rating_mva") * np.where(low_mvar < high_mvar, 1, 1e-12)
        weight = self.units_by_bus(unit_weight)
        held_pu = self.units_by_bus(
            unit_weight * [self.value("v_set_pu", unit, unit.v_set_pu) for unit in self.case.units]
        )
        return FlowProblem(
            self.network,
            self.injection_mw + 1j * (self.converter_mva.imag - self.case.load_mvar[:, self.period - 1]),
            self.units_by_bus(unit_shares),
            np.divide(held_pu, weight, out=np.full(len(weight), np.nan), where=weight > 0),
            self.units_by_bus(low_mvar),
            self.units_by_bus(high_mvar),
        )

    @cached_property
    def _search(self) -> FlowSearch:
        return search_power_flow(self.flow_problem(self._unit_shares(-self.network.by_area(self.injection_mw))))

    @cached_property
    def _solved(self) -> _Solution:
        shares = self._unit_shares(np.ones(len(self.inertia_mws)))
        if not self.inertia_mws.all():
            return _Solution(None, shares)
        flow = solve_power_flow(self.flow_problem(shares))
        searched = is_doubtful(flow) and not self.is_fractional and self._search.flow is not None
        if searched:
            flow = self._search.flow
        if flow is not None and (searched or (flow.imbalance_mw < 0).any()):
            shares = self._unit_shares(flow.imbalance_mw)
            flow = solve_power_flow(self.flow_problem(shares), start=flow)
        return _Solution(flow, shares)

    @cached_property
    def why_no_flow(self) -> str:
        """Where the power flow breaks down and what may help, as a clause for a message. Empty if it does not."""
        if self.flow is not None:
            return ""
        if not self.inertia_mws.all():
            return f"area {self.network.areas[self.inertia_mws.argmin()]} has no unit on to hold its voltage. Start one"
        return describe_breakdown(self.flow_problem(self.unit_shares), self._search)

    @property
    def flow(self) -> PowerFlow | None:
        """The AC power flow, or None where it has no solution."""
        return self._solved.flow

    @property
    def unit_shares(self) -> Floats:
        return self._solved.unit_shares

    @cached_property
    def short_circuit(self) -> ShortCircuit:
        return ShortCircuit(self)

    @cached_property
    def unit_p_mw(self) -> Floats:
        """By unit: its scheduled output and its share of the imbalance."""
        scheduled_mw = self.p_mw[: len(self.case.units)]
        if self.flow is None:
            return scheduled_mw
        return scheduled_mw + self.unit_shares * self.flow.imbalance_mw[self.case.unit_area]

    def unit_q_mvar(self, flow: PowerFlow) -> Floats:
        """By unit: units on one bus work at the same point of their reactive ranges."""
        bus = self.case.unit_bus
        low_mvar, high_mvar = self._committed_range_mvar()
        weight = high_mvar - low_mvar + 1e-9 * self.unit_on
        above_lowest_mvar = flow.q_mvar - self.units_by_bus(low_mvar)
        return low_mvar + above_lowest_mvar[bus] * weight / (self.units_by_bus(weight)[bus] + 1e-300)

    def room_mw(self, direction: str, balanced: bool) -> Floats:
        """As `scheduled_room_mw`; if `balanced`, after the units have taken up the imbalance."""
        room_mw, count = self.scheduled_room_mw(direction), len(self.case.units)
        if balanced:
            taken_mw = self.unit_p_mw - self.p_mw[:count]
            room_mw[:count] = np.maximum(room_mw[:count] + (-taken_mw if direction == "up" else taken_mw), 0)
        return room_mw

    def cut_through(self, terms: Terms, change: float, limit: str, element: str, event: str, source: str) -> Cut:
        """The cut that lets `terms` rise by at most `change` from their value here."""
        kept = {term: float(coefficient) for term, coefficient in terms.items() if abs(coefficient) > _TINY}
        return Cut(self.period, limit, element, event, source, kept, self.evaluate(kept) + float(change))

    @cached_property
    def _quantities(self) -> dict[Term, float]:
        return quantities(self)

    def knows(self, terms: Terms) -> bool:
        """False for an expression with quantities that only the scheduler's model has."""
        return terms.keys() <= self._quantities.keys()

    def evaluate(self, terms: Terms) -> float:
        """A linear expression's value here, with every unit offering all the response it has room for."""
        return float(sum(coefficient * self._quantities[term] for term, coefficient in terms.items()))
