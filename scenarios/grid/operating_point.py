"""One period of a schedule on the grid: its injections, its AC power flow, and the room left to respond."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import isnan
from typing import Any

import numpy as np

from ..arrays import Complexes, Floats
from ..case import Case, Element
from ..cut import RESPONSE_SLICES, Cut, Term, Terms, slice_quantity
from ..schedule import Schedule
from ..schema.acdc import Control, Terminal
from ..schema.equipment import Link, Store, Unit
from .continuation import Reach, describe_breakdown, is_doubtful, search_power_flow
from .network import Network
from .power_flow import FlowProblem, PowerFlow, solve_power_flow
from .sharing import share_imbalance

#: Rounding in a schedule file, and the residue of losses, may carry an element this far past its range.
SET_POINT_TOLERANCE_MW = 0.1
#: Below this a fractional commitment counts as off.
_OFF = 1e-6
#: Smaller coefficients only make a cut dense.
_TINY = 1e-6


def stored_energy_mwh(case: Case, store: Store, p_mw: Floats) -> Floats:
    """A store's energy before each period and after the last."""
    one_way = store.efficiency**0.5
    drawn_mwh = np.where(p_mw > 0, p_mw / one_way, p_mw * one_way) * case.period_h
    return store.initial_energy_mwh - np.concatenate([[0.0], np.cumsum(drawn_mwh)])


def _reactive_range_mvar(unit: Unit, at_own_voltage: bool) -> tuple[float, float]:
    """What a source's own power flow does applies only where the schedule gives no voltage."""
    if at_own_voltage and unit.q_set_mvar is not None:
        return unit.q_set_mvar, unit.q_set_mvar
    if at_own_voltage and unit.q_slack_mvar is not None:
        return min(unit.q_min_mvar, unit.q_slack_mvar), max(unit.q_max_mvar, unit.q_slack_mvar)
    return unit.q_min_mvar, unit.q_max_mvar


def _energy_span_mwh(case: Case, store: Store, p_mw: Floats) -> tuple[float, float]:
    """A store's least and most energy in the last of these periods. It starts each period within its limits."""
    before_mwh = after_mwh = store.initial_energy_mwh
    for change_mwh in np.diff(stored_energy_mwh(case, store, p_mw)).tolist():
        before_mwh = min(max(after_mwh, 0.0), store.energy_mwh)
        after_mwh = before_mwh + change_mwh
    return min(before_mwh, after_mwh), max(before_mwh, after_mwh)


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Arrays are by element unless they say otherwise. The commitment may be fractional."""

    case: Case
    period: int
    values: Mapping[str, Floats]
    #: For response "up" and "down": what each element's stored energy can back. Negative if it is overdrawn.
    backed_mw: Mapping[str, Floats]

    def __post_init__(self) -> None:
        on_outage = np.flatnonzero(~self.case.available[:, self.period - 1])
        if self.values["on"][on_outage].any():
            on, p_mw = self.values["on"].copy(), self.values["p_mw"].copy()
            on[on_outage] = p_mw[on_outage] = 0
            object.__setattr__(self, "values", {**self.values, "on": on, "p_mw": p_mw})

    @classmethod
    def of(cls, case: Case, schedule: Schedule, period: int) -> "OperatingPoint":
        backed_mw = {direction: np.full(len(case.elements), np.inf) for direction in ("up", "down")}
        for store in case.stores:
            row, one_way = case.position[store.name], store.efficiency**0.5
            least_mwh, most_mwh = _energy_span_mwh(case, store, schedule.p_mw[row, :period])
            backed_mw["up"][row] = least_mwh * one_way / store.response_duration_h
            backed_mw["down"][row] = (store.energy_mwh - most_mwh) / one_way / store.response_duration_h
        return cls(case, period, schedule.in_period(period), backed_mw)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("case", "period", "values", "backed_mw")}

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for two points of one case exactly when they would simulate alike."""
        arrays = [*self.values.values(), self.scheduled_room_mw("up"), self.scheduled_room_mw("down")]
        run_h = self.case.settings.limits.duration_s / 3600
        for store in self.case.stores:
            # Energy beyond what a run could use makes no difference.
            ample_mw = 2 * store.p_max_mw * run_h / store.response_duration_h
            arrays.append(np.minimum([mw[self.case.position[store.name]] for mw in self.backed_mw.values()], ample_mw))
        return np.nan_to_num(np.concatenate([[self.period], *arrays]), nan=-1e300).tobytes()

    @property
    def p_mw(self) -> Floats:
        return self.values["p_mw"]

    def store_energy_mwh(self, direction: str) -> Floats:
        """The least that each store can deliver ("up") or absorb ("down") at its terminals within the period.

        It is infinite for every other element.
        """
        energy_mwh = np.full(len(self.case.elements), np.inf)
        for store in self.case.stores:
            row = self.case.position[store.name]
            energy_mwh[row] = max(self.backed_mw[direction][row], 0) * store.response_duration_h
        return energy_mwh

    def store_violations(self, area: int) -> Iterator[str]:
        """Each store of an area that the schedule takes past empty or full in this period."""
        case = self.case
        # The rounding of each earlier period's power adds up like a random walk.
        tolerance_mwh = SET_POINT_TOLERANCE_MW * case.period_h * self.period**0.5
        for store in (store for store in case.stores if case.area_of(store) == area):
            for direction, fault in (
                ("up", "deliver {:.1f} MWh more than it holds"),
                ("down", "overfill by {:.1f} MWh"),
            ):
                excess_mwh = -self.backed_mw[direction][case.position[store.name]] * store.response_duration_h
                if excess_mwh > tolerance_mwh:
                    yield f"store {store.name} is scheduled to {fault.format(excess_mwh)}"

    def with_values(self, **values: Floats) -> "OperatingPoint":
        return replace(self, values={**self.values, **values})

    def value(self, quantity: str, element: Element, otherwise: float) -> float:
        """An optional quantity, or what stands for it where the schedule is silent."""
        given = float(self.values[quantity][self.case.position[element.name]])
        return otherwise if np.isnan(given) else given

    @cached_property
    def network(self) -> Network:
        """The case's network with this period's taps, phase shifts and shunts."""
        changes: tuple[dict[int, dict[str, float]], dict[int, dict[str, float]]] = ({}, {})
        for control in self.case.controls:
            setting = self.value("setting", control, self.case.usual_setting(control))
            changes[control.kind != "shunt"].setdefault(self.case.controlled(control), {})[control.field] = setting
        return self.case.network.adjusted(*changes) if self.case.controls else self.case.network

    def link_mvar(self, link: Link, bus: str) -> float:
        """What a link injects at one end, apart from an LCC's draw and its filters."""
        if bus == link.to_bus:
            return self.value("q_mvar", link, link.q_set_mvar)
        return self.value("q_from_mvar", link, link.q_from_set_mvar)

    def terminal_mvar(self, terminal: Terminal) -> float:
        """Until the DC grid has been solved, an LCC is taken to draw half its power, less its compensation."""
        lcc_mvar = terminal.filter_b_pu * self.case.settings.base_mva - abs(self.value("p_mw", terminal, 0)) / 2
        return self.value("q_mvar", terminal, lcc_mvar if terminal.kind == "lcc" else terminal.q_set_mvar)

    @cached_property
    def secondary_mw(self) -> Floats:
        """By unit: the reserve that secondary regulation can call on."""
        minutes, count = self.case.settings.secondary_minutes or 0, len(self.case.units)
        reach_mw = [
            min((unit.ramp_mw_per_h or 1e9) * minutes / 60, unit.p_max_mw - unit.p_min_mw) for unit in self.case.units
        ]
        return np.fmin(
            np.minimum(self._range_room_mw("up")[:count], reach_mw * self.unit_on), self.values["secondary_mw"][:count]
        )

    @cached_property
    def unit_on(self) -> Floats:
        on = self.values["on"][: len(self.case.units)]
        return np.where(on > _OFF, on, 0.0)

    @property
    def is_fractional(self) -> bool:
        return bool((self.unit_on % 1).any())

    @cached_property
    def regulating(self) -> Floats:
        """By unit: whether its governor acts. An optional one does only where the schedule says so."""
        units = self.case.units
        stated = self.values["regulating"][: len(units)]
        acts = np.where(np.isnan(stated), [unit.regulation == "always" for unit in units], stated)
        return np.where([unit.governor != "none" for unit in units], np.minimum(acts, self.unit_on), 0.0)

    @property
    def load_mw(self) -> Floats:
        """By bus."""
        return self.case.load_mw[:, self.period - 1]

    @cached_property
    def inertia_mws(self) -> Floats:
        """By area."""
        return self._units_by_area(self.case.unit_inertia_mws * self.unit_on)

    def _units_by_area(self, values: Floats) -> Floats:
        return np.bincount(self.case.unit_area, values, minlength=len(self.case.network.areas)).astype(float)

    def _units_by_bus(self, values: Floats) -> Floats:
        return np.bincount(self.case.unit_bus, values, minlength=len(self.case.buses)).astype(float)

    def _of_units(self, field: str) -> Floats:
        return np.array([getattr(unit, field) for unit in self.case.units]) * self.unit_on

    @cached_property
    def converter_mva(self) -> Complexes:
        """By bus: what links, terminals, plants and stores inject."""
        case = self.case
        injection = np.zeros(len(case.buses), dtype=complex)
        for element, p_mw in zip(case.elements, self.p_mw, strict=True):
            if isinstance(element, Link):
                for bus, factor in element.ends(p_mw):
                    drawn_mvar = element.mvar_per_mw * abs(factor * p_mw) * (1 - element.compensation)
                    injection[case.network.position[bus]] += complex(
                        factor * p_mw, self.link_mvar(element, bus) - drawn_mvar
                    )
                if element.from_bus is not None:
                    injection[case.network.position[element.from_bus]] -= element.no_load_loss_mw
            elif isinstance(element, Terminal):
                if element.bus is not None:
                    injection[case.network.position[element.bus]] += complex(p_mw, self.terminal_mvar(element))
            elif not isinstance(element, Unit | Control):
                injection[case.network.position[element.bus]] += p_mw
        return injection

    @cached_property
    def injection_mw(self) -> Floats:
        """By bus: scheduled supply less load."""
        return self._units_by_bus(self.p_mw[: len(self.case.units)]) + self.converter_mva.real - self.load_mw

    def _range_room_mw(self, direction: str) -> Floats:
        on, column = self.values["on"], self.period - 1
        if direction == "up":
            return np.maximum(self.case.p_max_mw[:, column] * on - self.p_mw, 0)
        floor_mw = self.case.p_min_mw[:, column].copy()
        floor_mw[[self.case.position[plant.name] for plant in self.case.plants if plant.curtailable]] = 0
        return np.maximum(self.p_mw - floor_mw * on, 0)

    def scheduled_room_mw(self, direction: str) -> Floats:
        """How far each element can respond. A link's "up" raises its set point; a converter keeps to its schedule."""
        # A store needs no energy to charge less, and no space to discharge less.
        eased_mw = np.maximum(-self.p_mw if direction == "up" else self.p_mw, 0)
        room_mw = np.minimum(self._range_room_mw(direction), np.maximum(self.backed_mw[direction], 0) + eased_mw)
        count = len(self.case.units)
        room_mw[count:] = np.fmin(room_mw, self.values[f"response_{direction}_mw"])[count:]
        return room_mw

    def _unit_shares(self, lacking_mw: Floats) -> Floats:
        """By unit: its share of its area's imbalance, in proportion to its room in that direction."""
        count = len(self.case.units)
        # Where no unit has room, those that are on share by their size.
        least_mw = 1e-9 * self._of_units("rating_mva") * (self._of_units("p_max_mw") + 1e-6)
        up_mw = self._range_room_mw("up")[:count] + least_mw
        down_mw = self._range_room_mw("down")[:count] + least_mw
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

    def flow_problem(self, unit_shares: Floats) -> FlowProblem:
        low_mvar, high_mvar = (mvar * self.unit_on for mvar in self.reactive_range_mvar)
        # A unit with no reactive range has no say in its bus's voltage.
        unit_weight = self._of_units("rating_mva") * np.where(low_mvar < high_mvar, 1, 1e-12)
        weight = self._units_by_bus(unit_weight)
        held_pu = self._units_by_bus(
            unit_weight * [self.value("v_set_pu", unit, unit.v_set_pu) for unit in self.case.units]
        )
        return FlowProblem(
            self.network,
            self.injection_mw + 1j * (self.converter_mva.imag - self.case.load_mvar[:, self.period - 1]),
            self._units_by_bus(unit_shares),
            np.divide(held_pu, weight, out=np.full(len(weight), np.nan), where=weight > 0),
            self._units_by_bus(low_mvar),
            self._units_by_bus(high_mvar),
        )

    @cached_property
    def _search(self) -> Reach:
        return search_power_flow(self.flow_problem(self._unit_shares(-self.network.by_area(self.injection_mw))))

    @cached_property
    def _solved(self) -> tuple[PowerFlow | None, Floats]:
        shares = self._unit_shares(np.ones(len(self.inertia_mws)))
        if not self.inertia_mws.all():
            return None, shares
        flow = solve_power_flow(self.flow_problem(shares))
        searched = is_doubtful(flow) and not self.is_fractional and self._search.flow is not None
        if searched:
            flow = self._search.flow
        if flow is not None and (searched or (flow.imbalance_mw < 0).any()):
            shares = self._unit_shares(flow.imbalance_mw)
            flow = solve_power_flow(self.flow_problem(shares), start=flow)
        return flow, shares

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
        return self._solved[0]

    @property
    def unit_shares(self) -> Floats:
        return self._solved[1]

    @cached_property
    def unit_p_mw(self) -> Floats:
        """By unit: its scheduled output and its share of the imbalance."""
        scheduled_mw = self.p_mw[: len(self.case.units)]
        if self.flow is None:
            return scheduled_mw
        return scheduled_mw + self.unit_shares * self.flow.imbalance_mw[self.case.unit_area]

    def unit_q_mvar(self, flow: PowerFlow) -> Floats:
        """By unit: units on one bus work at the same point of their reactive ranges."""
        bus, (low, high) = self.case.unit_bus, (mvar * self.unit_on for mvar in self.reactive_range_mvar)
        weight = high - low + 1e-9 * self.unit_on
        return low + (flow.q_mvar - self._units_by_bus(low))[bus] * weight / (self._units_by_bus(weight)[bus] + 1e-300)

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
        case, network = self.case, self.case.network
        known: dict[Term, float] = {}
        arrays = {name: np.nan_to_num(values) for name, values in self.values.items()}
        arrays |= {"regulating": self.regulating, "secondary_mw": self.secondary_mw}
        for direction in ("up", "down"):
            room_mw = self.scheduled_room_mw(direction)
            width_mw = [
                case.full_response_mw(unit, direction) / RESPONSE_SLICES for unit in case.units
            ] * self.regulating
            slices = [np.clip(room_mw[: len(width_mw)] - k * width_mw, 0, width_mw) for k in range(RESPONSE_SLICES)]
            arrays |= {slice_quantity(direction, k): values for k, values in enumerate(slices)}
            arrays[f"response_{direction}_mw"] = np.concatenate([np.sum(slices, axis=0), room_mw[len(width_mw) :]])
        for quantity, values in arrays.items():
            known |= {(quantity, name): value for name, value in zip(case.position, values, strict=False)}
        known |= {("injection_mw", bus): mw for bus, mw in zip(network.position, self.injection_mw, strict=True)}
        for quantity, values in (("inertia_mws", self.inertia_mws), ("losses_mw", network.by_area(self.injection_mw))):
            known |= {(quantity, area): value for area, value in zip(network.areas, values, strict=True)}
        return known

    def knows(self, terms: Terms) -> bool:
        """False for an expression with quantities that only the scheduler's model has."""
        return terms.keys() <= self._quantities.keys()

    def evaluate(self, terms: Terms) -> float:
        """A linear expression's value here, with every unit offering all the response it has room for."""
        return float(sum(coefficient * self._quantities[term] for term, coefficient in terms.items()))
