"""A case: the grid, its horizon, and the events and limits that it is studied under."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from hashlib import sha256
from math import ceil, hypot, inf
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .grid.network import Network, components
from .schema.acdc import Control, DcBus, DcLine, Terminal
from .schema.checks.consistency import check_case
from .schema.checks.dynamic_tables import check_dynamic_tables
from .schema.derived.defaults import default_steps, list_assumptions
from .schema.dynamic_models import ROLE_OF, DynamicModel, LoadModel, OmittedModel, WatchedRelay
from .schema.equipment import Branch, Bus, Converter, CostPoint, Link, Machine, Plant, Store, Unit
from .schema.events import Event, EventStep
from .schema.limits import DEFAULT_BAND_HZ, AreaLimits, LimitOverride
from .schema.record import Record
from .schema.requirements import Outage, Profile, Relay, Reserve
from .schema.settings import Area, Settings

Element = Unit | Link | Plant | Store | Terminal | Control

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
}
#: Fields that the first release lacked. They are not hashed at their defaults, so that its results match their case.
_LATER_FIELDS: dict[type[Record], tuple[str, ...]] = {
    Unit: ("q_set_mvar", "q_slack_mvar"),
    Link: ("is_load",),
    DynamicModel: ("base_mva",),
}


def _hashed_text(row: Record) -> str:
    kind = type(row)
    unused = {name for name in _LATER_FIELDS.get(kind, ()) if getattr(row, name) == kind.model_fields[name].default}
    return kind.__name__ + row.model_dump_json(exclude=unused)


def _frozen(rows: Sequence[Any], periods: int) -> Floats:
    array = np.array(rows, dtype=float).reshape(len(rows), periods)
    array.setflags(write=False)
    return array


@dataclass(frozen=True, repr=False)
class Case:
    """Immutable, and checked for consistency whenever one is made. `notes` are a reader's assumptions."""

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

    def __post_init__(self) -> None:
        for field in fields(self)[1:]:
            object.__setattr__(self, field.name, tuple(getattr(self, field.name)))
        check_case(self)
        check_dynamic_tables(self)

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.buses)} buses, {len(self.units)} units, {self.periods} periods>"

    def __getstate__(self) -> dict[str, Any]:
        # Workers rebuild what is derived; factorised matrices cannot be sent.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some tables or the settings replaced."""
        return replace(self, **changes)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def periods(self) -> int:
        return self.settings.periods

    @property
    def period_h(self) -> float:
        return self.settings.period_minutes / 60

    def periods_in(self, hours: float) -> int:
        """The fewest whole periods that cover a duration."""
        return max(0, ceil(hours / self.period_h - 1e-9))

    def periods_near(self, periods: Iterable[int], hours: int) -> set[int]:
        """These periods, and those within as many hours, or at least as many periods, of them."""
        reach = max(hours, self.periods_in(hours))
        return {near for period in periods for near in range(period - reach, period + reach + 1)}

    @cached_property
    def network(self) -> Network:
        return Network(self.buses, self.branches, self.settings.base_mva)

    @cached_property
    def elements(self) -> tuple[Element, ...]:
        """All that a schedule dispatches. Units come first, so a unit has the same position in both."""
        return (*self.units, *self.links, *self.plants, *self.stores, *self.terminals, *self.controls)

    @cached_property
    def position(self) -> dict[str, int]:
        return {element.name: i for i, element in enumerate(self.elements)}

    def element(self, name: str) -> Element:
        return self.elements[self.position[name]]

    @cached_property
    def responders(self) -> tuple[Link | Plant | Store, ...]:
        return tuple(e for e in self.elements if isinstance(e, Converter) and e.responds)

    def area_of(self, element: Element) -> int:
        """The area whose frequency an element sees."""
        bus = self.bus_of(element)
        return 0 if bus is None else self.network.area_at(bus)

    def bus_of(self, element: Element) -> str | None:
        """For a link, the end that it supports. A control and a terminal outside the case have none."""
        if isinstance(element, Link):
            return element.supported_bus or element.from_bus or element.to_bus
        return None if isinstance(element, Control) else element.bus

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
        return getattr(
            (self.buses if control.kind == "shunt" else self.branches)[self.controlled(control)], control.field
        )

    @cached_property
    def studied_outages(self) -> tuple[str, ...]:
        every = (*self.branches, *self.dc_lines, *self.terminals, *self.links, *self.units)
        return (
            tuple(row.name for row in every)
            if self.settings.all_outages
            else tuple(row.element for row in self.outages)
        )

    def required_capacity_mw(self, area: int) -> Floats:
        """By period: net load and `capacity_sigmas` of its error, (20)–(22) in Jiang et al."""
        load_mw = self.load_mw[self.network.bus_area == area].sum(axis=0)
        fed = {self.dc_grids[each.dc_bus] for each in self.terminals if each.bus and self.area_of(each) == area}
        sources = [
            (p.forecast_error, self.series(p.profile, p.capacity_mw)) for p in self.plants if self.area_of(p) == area
        ]
        sources += [
            (t.forecast_error, self.series(t.profile, 0)) for t in self.terminals if self.dc_grids[t.dc_bus] in fed
        ]
        error_mw = np.hypot(self.settings.load_error * load_mw, sum(share * mw for share, mw in sources))
        return load_mw - sum(mw for _, mw in sources) + (self.settings.capacity_sigmas or 0) * error_mw

    @cached_property
    def unit_area(self) -> NDArray[np.int64]:
        return np.array([self.area_of(unit) for unit in self.units], dtype=np.int64)

    @cached_property
    def unit_bus(self) -> NDArray[np.int64]:
        return np.array([self.network.position[unit.bus] for unit in self.units], dtype=np.int64)

    @cached_property
    def unit_inertia_mws(self) -> Floats:
        return np.array([unit.inertia_mws for unit in self.units])

    def _by_area(self, field: str) -> Floats:
        own = {area.name: getattr(area, field) for area in self.areas if getattr(area, field) is not None}
        return np.array([own.get(name, getattr(self.settings, field)) for name in self.network.areas])

    @cached_property
    def nominal_hz(self) -> Floats:
        return self._by_area("frequency_hz")

    @cached_property
    def load_damping(self) -> Floats:
        return self._by_area("load_damping")

    @cached_property
    def _profiles(self) -> dict[str, tuple[float, ...]]:
        return {profile.name: profile.values for profile in self.profiles}

    def series(self, profile: str | None, otherwise: float) -> Floats:
        """A profile's values, or a constant where none is named."""
        return np.full(self.periods, float(otherwise)) if profile is None else np.array(self._profiles[profile])

    @cached_property
    def load_mw(self) -> Floats:
        """By bus and period."""
        return _frozen([bus.load_mw * self.series(bus.load_profile, 1) for bus in self.buses], self.periods)

    @cached_property
    def load_mvar(self) -> Floats:
        return _frozen(
            [bus.load_mvar * self.series(bus.load_mvar_profile or bus.load_profile, 1) for bus in self.buses],
            self.periods,
        )

    def _range_mw(self, element: Element) -> tuple[Floats, Floats]:
        match element:
            case Unit():
                high = np.minimum(self.series(element.p_max_profile, element.p_max_mw), element.p_max_mw)
                return self.series(element.p_min_profile, element.p_min_mw), high
            case Plant():
                high = self.series(element.profile, element.capacity_mw)
                return self.series(element.low_profile, 0) if element.curtailable else high, high
            case Link():
                return self.series(None, element.p_min_mw), self.series(None, element.p_max_mw)
            case Store():
                return self.series(None, -element.p_max_mw), self.series(None, element.p_max_mw)
            case Terminal():
                # The grid code keeps √(S² − P²) ≥ α·|P|: (15) in Jiang et al.
                rating_mw = (element.current_max_pu or inf) * self.settings.base_mva
                coded_mw = rating_mw / hypot(1, element.reactive_capability) if element.reactive_capability else inf
                wind_mw = self.series(element.profile, inf)
                low = np.maximum(-wind_mw, max(element.p_min_mw, -coded_mw))
                high = self.series(None, min(element.p_max_mw, coded_mw, inf if element.profile is None else 0))
                return low, high if element.curtailable or element.profile is None else -wind_mw
            case Control():
                return self.series(None, 0), self.series(None, 0)

    @cached_property
    def p_min_mw(self) -> Floats:
        """By element and period; for a unit, while it is on."""
        return _frozen([self._range_mw(element)[0] for element in self.elements], self.periods)

    @cached_property
    def p_max_mw(self) -> Floats:
        return _frozen([self._range_mw(element)[1] for element in self.elements], self.periods)

    @cached_property
    def available(self) -> NDArray[np.bool_]:
        """By unit and period: whether its profiles let it run."""
        count = len(self.units)
        profiled = np.array([unit.p_max_profile is not None for unit in self.units], dtype=bool)[:, None]
        return (self.p_max_mw[:count] >= self.p_min_mw[:count]) & ~(profiled & (self.p_max_mw[:count] <= 0))

    def high_mw(self, plant: Plant) -> Floats:
        """The most that a plant could suddenly give, by period."""
        return self.series(plant.high_profile or plant.profile, plant.capacity_mw)

    @cached_property
    def cost_curves(self) -> dict[str, list[CostPoint]]:
        curves: dict[str, list[CostPoint]] = {}
        for point in self.cost_points:
            curves.setdefault(point.unit, []).append(point)
        return curves

    def machine(self, unit: Unit) -> Machine:
        return self._machines.get(unit.name) or Machine(name=unit.name)

    @cached_property
    def own_models(self) -> dict[tuple[str, str], DynamicModel]:
        """By unit and role."""
        return {(row.unit, ROLE_OF[row.model]): row for row in self.dynamic_models}

    @cached_property
    def _machines(self) -> dict[str, Machine]:
        return {machine.name: machine for machine in self.machines}

    def plants_at(self, place: str) -> list[Plant]:
        """The plant of that name, or else the PV plants of that zone or area."""
        if named := [plant for plant in self.plants if plant.name == place]:
            return named
        return [p for p in self.plants if p.technology == "pv" and self.network.is_in(p.bus, place)]

    def reserve_mw(self, reserve: Reserve) -> Floats:
        """A product's requirement, by period."""
        covered = [self._covers(reserve, bus.name) for bus in self.buses]
        load_mw = self.load_mw[covered].sum(axis=0)
        return reserve.requirement_mw + self.series(reserve.profile, 0) + reserve.load_fraction * load_mw

    def suppliers(self, reserve: Reserve) -> list[Unit | Plant]:
        """The units and plants that may hold a product."""
        kinds = reserve.technologies
        able = [e for e in (*self.units, *self.plants) if (e.technology in kinds if kinds else isinstance(e, Unit))]
        return [element for element in able if self._covers(reserve, element.bus)]

    def _covers(self, reserve: Reserve, bus: str) -> bool:
        return not reserve.zones or any(self.network.is_in(bus, zone) for zone in reserve.zones)

    @cached_property
    def studied_events(self) -> tuple[Event, ...]:
        """The case's own events and the defaults."""
        steps: dict[str, list[EventStep]] = {}
        for step in (*self.events, *default_steps(self)):
            steps.setdefault(step.name, []).append(step)
        return tuple(Event(name, tuple(rows)) for name, rows in steps.items())

    def limits(self, area: int, event: str | None = None) -> AreaLimits:
        """The limits in force in an area for an event."""
        general, nominal_hz = self.settings.limits, float(self.nominal_hz[area])
        nadir_hz, zenith_hz = DEFAULT_BAND_HZ[nominal_hz]
        if nominal_hz == self.settings.frequency_hz:
            nadir_hz, zenith_hz = general.nadir_hz or nadir_hz, general.zenith_hz or zenith_hz
        limits = AreaLimits(
            nominal_hz, nadir_hz, zenith_hz, general.rocof_hz_per_s, general.settled_band_hz, general.max_shed_mw
        )
        for row in sorted(self.limit_overrides, key=lambda row: (row.event is not None, row.area is not None)):
            if row.area in (None, self.network.areas[area]) and row.event in (None, event):
                limits = replace(limits, **row.model_dump(exclude={"area", "event"}, exclude_none=True))
        return limits

    def gain_mw_per_hz(self, element: Unit | Link | Plant | Store) -> float:
        """The steady response of a governor or droop control."""
        if element.droop_pu is None or (isinstance(element, Unit) and element.governor == "none"):
            return 0.0
        rating = element.rating_mva if isinstance(element, Unit) else element.rating_mw
        return rating / element.droop_pu / float(self.nominal_hz[self.area_of(element)])

    @cached_property
    def widest_deviation_hz(self) -> dict[str, Floats]:
        """For response "up" and "down", by area: the largest deviation that any event is allowed."""
        names = [event.name for event in self.studied_events] or [None]
        limits = [[self.limits(area, name) for name in names] for area in range(len(self.network.areas))]
        return {
            "up": self.nominal_hz - [min(limit.nadir_hz for limit in row) for row in limits],
            "down": [max(limit.zenith_hz for limit in row) for row in limits] - self.nominal_hz,
        }

    def full_response_mw(self, element: Unit | Link | Plant | Store, direction: str) -> float:
        """What a governor or droop gives at the widest deviation allowed, within the element's range."""
        row = self.position[element.name]
        range_mw = max(float((self.p_max_mw[row] - self.p_min_mw[row]).max()), 0.0)
        deviation_hz = float(self.widest_deviation_hz[direction][self.area_of(element)])
        return min(self.gain_mw_per_hz(element) * deviation_hz, range_mw)

    def most_response_mw(self, converter: Link | Plant | Store, direction: str) -> float:
        """The most that a converter's controls can move its set point while the limits hold."""
        area = self.area_of(converter)
        steepest = max((self.limits(area, event.name).rocof_hz_per_s for event in self.studied_events), default=0)
        inertial_mw = 2 * converter.inertia_s * converter.rating_mw / float(self.nominal_hz[area]) * steepest
        if not isinstance(converter, Link):
            return self.full_response_mw(converter, direction) + inertial_mw
        serves = converter.serves(direction)
        most_mw = self.full_response_mw(converter, serves) + inertial_mw + converter.emergency_mw * (serves == "up")
        return most_mw / (1 - converter.loss_fraction)

    @cached_property
    def assumptions(self) -> tuple[str, ...]:
        """Everything that the case's data did not say and a default or a reader decided."""
        return (*self.notes, *list_assumptions(self))

    @cached_property
    def digest(self) -> str:
        """A hash of every value that a study can depend on."""
        rows = [self.settings, *(row for table in (*TABLES, "profiles") for row in getattr(self, table))]
        return sha256("\n".join(map(_hashed_text, rows)).encode()).hexdigest()
