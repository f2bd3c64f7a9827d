"""One period of a schedule as it stands: its injections, and the room left to respond."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Complexes, Flags, Floats
from ..case import Case
from ..schedule import Schedule
from ..schema.acdc import Terminal
from ..schema.converters import Link, Plant, Store
from ..schema.derived.services import supplies
from ..schema.limits import LONGEST_RUN_S
from ..schema.tables import Element
from .network import Network
from .stored_energy import energy_span_mwh

#: Rounding in a schedule file, and the residue of losses, may carry an element this far past its range.
SET_POINT_TOLERANCE_MW = 0.1
#: Below this a fractional commitment counts as off.
_OFF = 1e-6


@dataclass(frozen=True, eq=False)
class Dispatch:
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
    def of(cls, case: Case, schedule: Schedule, period: int) -> Self:
        backed_mw = {direction: np.full(len(case.elements), np.inf) for direction in ("up", "down")}
        for store in case.stores:
            row, one_way = case.position[store.name], store.efficiency**0.5
            least_mwh, most_mwh = energy_span_mwh(case, store, schedule.p_mw[row, :period])
            backed_mw["up"][row] = least_mwh * one_way / store.response_duration_h
            backed_mw["down"][row] = (store.energy_mwh - most_mwh) / one_way / store.response_duration_h
        return cls(case, period, schedule.in_period(period), backed_mw)

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("case", "period", "values", "backed_mw")}

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for two points of one case exactly when they would simulate alike."""
        arrays = [*self.values.values(), self.scheduled_room_mw("up"), self.scheduled_room_mw("down")]
        run_h = LONGEST_RUN_S / 3600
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
        for store in case.stores:
            if case.area_of(store) != area:
                continue
            row = case.position[store.name]
            lacking_mwh = -self.backed_mw["up"][row] * store.response_duration_h
            surplus_mwh = -self.backed_mw["down"][row] * store.response_duration_h
            if lacking_mwh > tolerance_mwh:
                yield f"store {store.name} is scheduled to deliver {lacking_mwh:.1f} MWh more than it holds"
            if surplus_mwh > tolerance_mwh:
                yield f"store {store.name} is scheduled to overfill by {surplus_mwh:.1f} MWh"

    def with_values(self, **values: Floats) -> Self:
        return replace(self, values={**self.values, **values})

    def value(self, quantity: str, element: Element, otherwise: float) -> float:
        """An optional quantity, or what stands for it where the schedule is silent."""
        given = float(self.values[quantity][self.case.position[element.name]])
        return otherwise if np.isnan(given) else given

    @cached_property
    def network(self) -> Network:
        """The case's network with this period's taps, phase shifts and shunts."""
        if not self.case.controls:
            return self.case.network
        buses: dict[int, dict[str, float]] = defaultdict(dict)
        branches: dict[int, dict[str, float]] = defaultdict(dict)
        for control in self.case.controls:
            changes = buses if control.kind == "shunt" else branches
            setting = self.value("setting", control, self.case.usual_setting(control))
            changes[self.case.controlled(control)][control.field] = setting
        return self.case.network.adjusted(buses, branches)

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
        room_mw = np.minimum(self.free_room_mw("up")[:count], reach_mw * self.unit_on)
        return np.fmin(room_mw, self.values["secondary_mw"][:count])

    @cached_property
    def unit_on(self) -> Floats:
        on = self.values["on"][: len(self.case.units)]
        return np.where(on > _OFF, on, 0.0)

    @property
    def is_fractional(self) -> bool:
        return bool((self.unit_on % 1).any())

    @cached_property
    def below_minimum(self) -> Flags:
        """By unit: whether it is on its way up or down. It then has inertia and holds voltage, but has no room."""
        count = len(self.case.units)
        low_mw = self.case.p_min_mw[:count, self.period - 1]
        return (self.unit_on == 1) & (self.p_mw[:count] < low_mw - SET_POINT_TOLERANCE_MW)

    @cached_property
    def regulating(self) -> Floats:
        """By unit: whether its governor acts. An optional one does only where the schedule says so."""
        units = self.case.units
        stated = self.values["regulating"][: len(units)]
        acts = np.where(np.isnan(stated), [unit.regulation == "always" for unit in units], stated)
        can_act = np.array([unit.governor != "none" for unit in units]) & ~self.below_minimum
        return np.where(can_act, np.minimum(acts, self.unit_on), 0.0)

    @property
    def load_mw(self) -> Floats:
        """By bus."""
        return self.case.load_mw[:, self.period - 1]

    @cached_property
    def inertia_mws(self) -> Floats:
        """By area."""
        return self.units_by_area(self.case.unit_inertia_mws * self.unit_on)

    def units_by_area(self, values: Floats) -> Floats:
        return np.bincount(self.case.unit_area, values, minlength=len(self.case.network.areas)).astype(float)

    def units_by_bus(self, values: Floats) -> Floats:
        return np.bincount(self.case.unit_bus, values, minlength=len(self.case.buses)).astype(float)

    def of_units_on(self, field: str) -> Floats:
        """By unit: a field's value, times its commitment."""
        return np.array([getattr(unit, field) for unit in self.case.units]) * self.unit_on

    def injections_mva(self, element: Element) -> list[tuple[int, complex]]:
        """(Bus, what a link, terminal, plant or store injects there), without a link's no-load loss."""
        position, p_mw = self.case.network.position, float(self.p_mw[self.case.position[element.name]])
        match element:
            case Link():
                drawn_mvar = element.mvar_per_mw * abs(p_mw) * (1 - element.compensation)
                return [
                    (position[bus], complex(factor * p_mw, self.link_mvar(element, bus) - drawn_mvar * abs(factor)))
                    for bus, factor in element.ends(p_mw)
                ]
            case Terminal() if element.bus is not None:
                return [(position[element.bus], complex(p_mw, self.terminal_mvar(element)))]
            case Plant():
                return [(position[element.bus], complex(p_mw, element.q_set_mvar))]
            case Store():
                return [(position[element.bus], complex(p_mw))]
        return []

    @cached_property
    def converter_mva(self) -> Complexes:
        """By bus: what links, terminals, plants and stores inject."""
        case = self.case
        injection = np.zeros(len(case.buses), dtype=complex)
        for element in case.elements[len(case.units) :]:
            for bus, mva in self.injections_mva(element):
                injection[bus] += mva
        for link in case.links:
            if link.from_bus is not None:
                injection[case.network.position[link.from_bus]] -= link.no_load_loss_mw
        return injection

    @cached_property
    def injection_mw(self) -> Floats:
        """By bus: scheduled supply less load."""
        return self.units_by_bus(self.p_mw[: len(self.case.units)]) + self.converter_mva.real - self.load_mw

    def range_room_mw(self, direction: str) -> Floats:
        """How far each element is from the end of its range."""
        on, column = self.values["on"], self.period - 1
        if direction == "up":
            room_mw = np.maximum(self.case.p_max_mw[:, column] * on - self.p_mw, 0)
            room_mw[np.flatnonzero(self.below_minimum)] = 0
            return room_mw
        floor_mw = self.case.p_min_mw[:, column].copy()
        floor_mw[[self.case.position[plant.name] for plant in self.case.plants if plant.curtailable]] = 0
        return np.maximum(self.p_mw - floor_mw * on, 0)

    @cached_property
    def stated_held_mw(self) -> Floats:
        """What the schedule says that each offer holds, or else what it has contracted. 0 for other elements."""
        held_mw, column = np.zeros(len(self.case.elements)), self.period - 1
        for supply in supplies(self.case):
            runs = 1.0
            if supply.supplier is not None and supply.supplier < len(self.unit_on):
                runs = self.unit_on[supply.supplier] * (not self.below_minimum[supply.supplier])
            held_mw[supply.row] = self.value(supply.service.quantity, supply.offer, supply.least_mw[column] * runs)
        return held_mw * self.values["on"]

    @cached_property
    def held_mw(self) -> Floats:
        """As much of that as is on offer. The offers of one supplier give way alike where its room is too small."""
        held_mw, sharing = self.stated_held_mw.copy(), defaultdict[tuple[int | str, str], list[int]](list)
        for supply in supplies(self.case):
            held_mw[supply.row] = min(held_mw[supply.row], supply.most_mw[self.period - 1])
            supplier = supply.offer.load_bus or "" if supply.supplier is None else supply.supplier
            sharing[supplier, supply.moves].append(supply.row)
        for (supplier, moves), rows in sharing.items():
            if isinstance(supplier, str):
                room_mw = max(self.load_mw[self.case.network.position[supplier]], 0)
            else:
                room_mw = self.range_room_mw(moves)[supplier]
            if (total_mw := held_mw[rows].sum()) > room_mw:
                held_mw[rows] *= room_mw / total_mw
        return held_mw

    @cached_property
    def served_mw(self) -> Floats:
        """By bus: the load that is connected. A link that stands for a load sheds some of it where it injects."""
        load_mw = np.maximum(self.load_mw, 0)
        for link in self.case.links:
            if link.is_load and link.to_bus is not None:
                load_mw[self.case.network.position[link.to_bus]] -= max(self.p_mw[self.case.position[link.name]], 0)
        return np.maximum(load_mw, 0)

    @cached_property
    def sheddable_mw(self) -> Floats:
        """By bus: the load behind the shedding relays. What is held for interruption cannot be shed as well."""
        load_mw = self.served_mw.copy()
        for supply in supplies(self.case):
            if supply.offer.load_bus:
                load_mw[self.case.network.position[supply.offer.load_bus]] -= self.held_mw[supply.row]
        return np.maximum(load_mw, 0)

    def free_room_mw(self, direction: str) -> Floats:
        """`range_room_mw`, less what is held for services."""
        room_mw = self.range_room_mw(direction)
        for supply in supplies(self.case):
            if supply.supplier is not None and supply.moves == direction:
                room_mw[supply.supplier] = max(room_mw[supply.supplier] - self.held_mw[supply.row], 0)
        return room_mw

    def eased_mw(self, direction: str) -> Floats:
        """A store needs no energy to charge less, and no space to discharge less."""
        return np.maximum(-self.p_mw if direction == "up" else self.p_mw, 0)

    def scheduled_room_mw(self, direction: str) -> Floats:
        """How far each element can respond. A link's "up" raises its set point; a converter keeps to its schedule."""
        backed_mw = np.maximum(self.backed_mw[direction], 0) + self.eased_mw(direction)
        room_mw, count = np.minimum(self.free_room_mw(direction), backed_mw), len(self.case.units)
        room_mw[count:] = np.fmin(room_mw, self.values[f"response_{direction}_mw"])[count:]
        return room_mw
