"""The tables of a case, and the plain ways to look something up in them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from math import ceil

import numpy as np

from ..arrays import Floats, Integers
from .acdc import Control, DcBus, DcLine, Terminal
from .converter_models import Inverter, LccModel
from .converters import Converter, Link, Plant, Store
from .dynamic_models import BusRelay, DynamicModel, LoadModel, OmittedModel, WatchedRelay
from .equipment import Branch, Bus, CostPoint, Machine, Unit
from .events import EventStep
from .limits import LimitOverride
from .model_library import ROLE_OF
from .record import Record
from .requirements import EnergyLimit, Interface, Outage, Profile, Relay, Reserve
from .services import Offer, Service
from .settings import Area, Settings
from .topology import Topology, components

Element = Unit | Link | Plant | Store | Terminal | Control | Offer

#: Every table of a case, by the name of its attribute and of its CSV file.
TABLES: dict[str, type[Record]] = {
    "buses": Bus,
    "branches": Branch,
    "areas": Area,
    "units": Unit,
    "cost_points": CostPoint,
    "machines": Machine,
    "dynamic_models": DynamicModel,
    "links": Link,
    "plants": Plant,
    "stores": Store,
    "dc_buses": DcBus,
    "dc_lines": DcLine,
    "terminals": Terminal,
    "controls": Control,
    "reserves": Reserve,
    "events": EventStep,
    "limit_overrides": LimitOverride,
    "relays": Relay,
    "outages": Outage,
    "load_models": LoadModel,
    "omitted_models": OmittedModel,
    "watched_relays": WatchedRelay,
    "bus_relays": BusRelay,
    "inverters": Inverter,
    "lcc_models": LccModel,
    "energy_limits": EnergyLimit,
    "interfaces": Interface,
    "services": Service,
    "offers": Offer,
}


@dataclass(frozen=True, repr=False)
class Tables:
    """What a case says, before it is checked. `checks` and `derived` work on this, and `Case` joins the three."""

    settings: Settings
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...] = ()
    areas: tuple[Area, ...] = ()
    units: tuple[Unit, ...] = ()
    cost_points: tuple[CostPoint, ...] = ()
    machines: tuple[Machine, ...] = ()
    dynamic_models: tuple[DynamicModel, ...] = ()
    links: tuple[Link, ...] = ()
    plants: tuple[Plant, ...] = ()
    stores: tuple[Store, ...] = ()
    dc_buses: tuple[DcBus, ...] = ()
    dc_lines: tuple[DcLine, ...] = ()
    terminals: tuple[Terminal, ...] = ()
    controls: tuple[Control, ...] = ()
    reserves: tuple[Reserve, ...] = ()
    events: tuple[EventStep, ...] = ()
    limit_overrides: tuple[LimitOverride, ...] = ()
    relays: tuple[Relay, ...] = ()
    outages: tuple[Outage, ...] = ()
    profiles: tuple[Profile, ...] = ()
    notes: tuple[str, ...] = ()
    load_models: tuple[LoadModel, ...] = ()
    omitted_models: tuple[OmittedModel, ...] = ()
    watched_relays: tuple[WatchedRelay, ...] = ()
    bus_relays: tuple[BusRelay, ...] = ()
    inverters: tuple[Inverter, ...] = ()
    lcc_models: tuple[LccModel, ...] = ()
    energy_limits: tuple[EnergyLimit, ...] = ()
    interfaces: tuple[Interface, ...] = ()
    services: tuple[Service, ...] = ()
    offers: tuple[Offer, ...] = ()

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.name != "settings":
                object.__setattr__(self, field.name, tuple(getattr(self, field.name)))

    @property
    def name(self) -> str:
        """The case's name."""
        return self.settings.name

    @property
    def periods(self) -> int:
        """The number of periods in the horizon."""
        return self.settings.periods

    @property
    def period_h(self) -> float:
        """The length of a period."""
        return self.settings.period_minutes / 60

    def periods_in(self, hours: float) -> int:
        """Count the periods in a duration.

        Args:
            hours: The duration.

        Returns:
            The fewest whole periods that cover it.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> case.periods_in(2.5)
            3
        """
        return max(0, ceil(hours / self.period_h - 1e-9))

    def periods_near(self, periods: Iterable[int], hours: int) -> set[int]:
        """These periods, and those within as many hours, or at least as many periods, of them."""
        reach = max(hours, self.periods_in(hours))
        return {near for period in periods for near in range(period - reach, period + reach + 1)}

    @cached_property
    def network(self) -> Topology:
        """The positions, areas and zones of the buses."""
        return Topology(self.buses, self.branches)

    @cached_property
    def elements(self) -> tuple[Element, ...]:
        """All that a schedule dispatches. Units come first, so a unit has the same position in both."""
        return (*self.units, *self.links, *self.plants, *self.stores, *self.terminals, *self.controls, *self.offers)

    @cached_property
    def position(self) -> dict[str, int]:
        """By name: an element's place in `elements`, which is its row in a schedule."""
        return {element.name: i for i, element in enumerate(self.elements)}

    def element(self, name: str) -> Element:
        """Find something that a schedule dispatches.

        Args:
            name: The name of a unit, link, plant, store, terminal, control or offer.

        Returns:
            Its row.

        Raises:
            KeyError: If there is none of that name.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> case.element("HVDC1").p_max_mw
            1000.0
        """
        return self.elements[self.position[name]]

    @cached_property
    def responders(self) -> tuple[Link | Plant | Store, ...]:
        """The links, plants and stores that respond to frequency."""
        return tuple(e for e in self.elements if isinstance(e, Converter) and e.responds)

    def area_of(self, element: Element) -> int:
        """Find the area whose frequency an element sees.

        Args:
            element: One of `elements`.

        Returns:
            The area's position in `network.areas`.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> case.network.areas[case.area_of(case.element("HVDC1"))]
            'system'
        """
        bus = self.bus_of(element)
        return 0 if bus is None else self.network.area_at(bus)

    def bus_of(self, element: Element) -> str | None:
        """For a link, the end that it supports. A control and a terminal outside the case have none."""
        if isinstance(element, Offer):
            return element.load_bus or self.bus_of(self.element(element.element or ""))
        if isinstance(element, Link):
            return element.supported_bus or element.from_bus or element.to_bus
        return None if isinstance(element, Control) else element.bus

    def service_of(self, offer: Offer) -> Service:
        """The product that an offer is for."""
        return next(service for service in self.services if service.name == offer.service)

    @cached_property
    def dc_grids(self) -> dict[str, str]:
        """By DC bus: the name of its grid."""
        at = {bus.name: i for i, bus in enumerate(self.dc_buses)}
        grids = components(
            len(at), [at[line.from_bus] for line in self.dc_lines], [at[line.to_bus] for line in self.dc_lines]
        )
        return {name: f"DC grid {grid + 1}" for name, grid in zip(at, grids.tolist(), strict=True)}

    def controlled(self, control: Control) -> int:
        """The position of the bus or branch that a control sets."""
        rows = self.buses if control.kind == "shunt" else self.branches
        return next(i for i, row in enumerate(rows) if row.name == control.element)

    def usual_setting(self, control: Control) -> float:
        """The value that a control's bus or branch has in its own table."""
        rows = self.buses if control.kind == "shunt" else self.branches
        return getattr(rows[self.controlled(control)], control.field)

    @cached_property
    def unit_area(self) -> Integers:
        """By unit: the position of its area."""
        return np.array([self.area_of(unit) for unit in self.units], dtype=np.int64)

    @cached_property
    def unit_bus(self) -> Integers:
        """By unit: the position of its bus."""
        return np.array([self.network.position[unit.bus] for unit in self.units], dtype=np.int64)

    @cached_property
    def unit_inertia_mws(self) -> Floats:
        """By unit: its kinetic energy at nominal speed."""
        return np.array([unit.inertia_mws for unit in self.units])

    def _by_area(self, field: str) -> Floats:
        own = {area.name: getattr(area, field) for area in self.areas if getattr(area, field) is not None}
        return np.array([own.get(name, getattr(self.settings, field)) for name in self.network.areas])

    @cached_property
    def nominal_hz(self) -> Floats:
        """By area: its nominal frequency."""
        return self._by_area("frequency_hz")

    @cached_property
    def initial_hz(self) -> Floats:
        """By area: the frequency at which each event begins."""
        own, settings = {area.name: area.initial_frequency_hz for area in self.areas}, self.settings
        usual_hz = {settings.frequency_hz: settings.initial_frequency_hz}
        areas = zip(self.network.areas, self.nominal_hz.tolist(), strict=True)
        return np.array([own.get(name) or usual_hz.get(nominal_hz) or nominal_hz for name, nominal_hz in areas])

    @cached_property
    def load_damping(self) -> Floats:
        """By area: the change of load, per unit, for each per unit of frequency."""
        return self._by_area("load_damping")

    @cached_property
    def _profiles(self) -> dict[str, tuple[float, ...]]:
        return {profile.name: profile.values for profile in self.profiles}

    def series(self, profile: str | None, otherwise: float) -> Floats:
        """Give a profile's values, or a constant where none is named.

        Args:
            profile: A profile's name, or None.
            otherwise: The constant.

        Returns:
            A value for each period.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> case.series("load_factor", 1).tolist(), case.series(None, 1).tolist()
            ([0.775, 0.745], [1.0, 1.0])
        """
        return np.full(self.periods, float(otherwise)) if profile is None else np.array(self._profiles[profile])

    def high_mw(self, plant: Plant) -> Floats:
        """The most that a plant could suddenly give, by period."""
        return self.series(plant.high_profile or plant.profile, plant.capacity_mw)

    @cached_property
    def cost_curves(self) -> dict[str, list[CostPoint]]:
        """By unit that has any: its cost points."""
        curves: dict[str, list[CostPoint]] = {}
        for point in self.cost_points:
            curves.setdefault(point.unit, []).append(point)
        return curves

    def machine(self, unit: Unit) -> Machine:
        """A unit's row of `machines`, or the defaults."""
        return self._machines.get(unit.name) or Machine(name=unit.name)

    @cached_property
    def own_models(self) -> dict[tuple[str, str], DynamicModel]:
        """By unit and role."""
        return {(row.unit, ROLE_OF[row.model]): row for row in self.dynamic_models}

    @cached_property
    def _machines(self) -> dict[str, Machine]:
        return {machine.name: machine for machine in self.machines}

    def plants_at(self, place: str) -> list[Plant]:
        """Find the plants that an event at a place acts on.

        Args:
            place: The name of a plant, a zone or an area.

        Returns:
            The plant of that name, or else the PV plants of that zone or area.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> [plant.name for plant in case.plants_at("system")]
            ['PV1']
        """
        if named := [plant for plant in self.plants if plant.name == place]:
            return named
        return [p for p in self.plants if p.technology == "pv" and self.network.is_in(p.bus, place)]
