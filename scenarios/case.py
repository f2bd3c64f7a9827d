"""A case: the grid, its horizon, and the events and limits that it is studied under."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

from .arrays import Flags, Floats
from .grid.network import Network
from .schema.checks.consistency import check_case
from .schema.converters import Link, Plant, Store
from .schema.derived import assumptions, digest, events, limits, loads, outages, ranges, reserves, response
from .schema.equipment import Unit
from .schema.events import Event
from .schema.limits import AreaLimits
from .schema.requirements import Reserve
from .schema.tables import TABLES, Element, Tables

__all__ = ["TABLES", "Case", "Element"]


@dataclass(frozen=True, repr=False)
class Case(Tables):
    """A grid with its horizon, events and limits. It is immutable, and checked for consistency whenever one is made.

    Each table may be given as any sequence of rows. Only `buses` and `units` must have one.

    Args:
        settings: The name, the horizon, the limits and the rest of `case.toml`.
        buses: The AC buses with their loads.
        branches: The lines and transformers.
        areas: The settings of those synchronous areas that differ.
        units: The synchronous machines.
        cost_points: The points of the units' piecewise-linear costs.
        machines: The data of the units' built-in machines and exciters.
        dynamic_models: The units' and plants' own dynamic models.
        links: The HVDC links.
        plants: The PV, wind and other inverter-based plants.
        stores: The batteries and other stores.
        dc_buses: The nodes of the DC grids.
        dc_lines: The lines of the DC grids.
        terminals: The converter stations of the DC grids.
        controls: The tap changers, phase shifters and switched shunts.
        reserves: The spinning reserve products.
        events: The steps of the case's own events.
        limit_overrides: The limits of single areas or events.
        relays: The stages of load shedding and generator tripping.
        outages: The losses that the network must survive in steady state.
        profiles: The time series that rows name.
        notes: A reader's assumptions.
        load_models: How the loads follow their voltage.
        omitted_models: The models of the real grid that are not simulated.
        watched_relays: The relays that do not act in the simulation.
        bus_relays: The definite-time relays that watch a bus.
        inverters: The controls of plants, stores and VSCs that are simulated in detail.
        lcc_models: The converters of line-commutated links that are.
        energy_limits: The bounds on the energy of several elements over the horizon.
        interfaces: The bounds on the summed flow of several branches.
        services: The frequency-response products.
        offers: What each supplier can hold of them.

    Raises:
        InputError: If the tables contradict each other.

    Example:
        >>> from ridethrough.scenarios import Bus, Case, Settings, Unit
        >>> case = Case(
        ...     Settings(name="island", frequency_hz=50),
        ...     buses=[Bus(name="town", load_mw=80)],
        ...     units=[Unit(name="G1", bus="town", p_max_mw=100)],
        ... )
        >>> case
        <Case island: 1 buses, 1 units, 1 periods>
        >>> [event.name for event in case.studied_events]
        ['largest unit']
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        check_case(self)

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.buses)} buses, {len(self.units)} units, {self.periods} periods>"

    def __getstate__(self) -> dict[str, object]:
        # Workers rebuild what is derived; factorised matrices cannot be sent.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: object) -> Self:
        """Make a copy with some tables or the settings replaced.

        Args:
            **changes: The new tables or settings, by the names of `Case`'s arguments.

        Returns:
            The checked copy.

        Raises:
            InputError: If the tables then contradict each other.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> lighter = case.replace(units=[unit.replace(inertia_s=2) for unit in case.units])
            >>> lighter.units[0].inertia_s, case.units[0].inertia_s
            (2.0, 4.5)
        """
        return replace(self, **changes)

    @cached_property
    def network(self) -> Network:
        """The AC network: its areas and zones, admittances and DC sensitivities."""
        return Network(self.buses, self.branches, self.settings.base_mva)

    @cached_property
    def load_mw(self) -> Floats:
        """The active load, by bus and period."""
        return loads.load_mw(self)

    @cached_property
    def load_mvar(self) -> Floats:
        """The reactive load, by bus and period."""
        return loads.load_mvar(self)

    @cached_property
    def p_min_mw(self) -> Floats:
        """The lowest output, by element and period; for a unit, while it is on."""
        return ranges.power_range(self).low_mw

    @cached_property
    def p_max_mw(self) -> Floats:
        """The highest output, by element and period."""
        return ranges.power_range(self).high_mw

    @cached_property
    def available(self) -> Flags:
        """By unit and period: whether its profiles let it run."""
        return ranges.available(self)

    def reserve_mw(self, reserve: Reserve) -> Floats:
        """Add up a reserve product's requirement.

        Args:
            reserve: The product.

        Returns:
            The MW that must be held, by period.

        Example:
            >>> from ridethrough.scenarios import Reserve, load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> case.reserve_mw(Reserve(name="spinning", requirement_mw=500)).tolist()
            [500.0, 500.0]
        """
        return reserves.reserve_mw(self, reserve)

    def suppliers(self, reserve: Reserve) -> list[Unit | Plant]:
        """Find who may hold a reserve product.

        Args:
            reserve: The product.

        Returns:
            The units and plants of its technologies in its zones.

        Example:
            >>> from ridethrough.scenarios import Reserve, load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> [plant.name for plant in case.suppliers(Reserve(name="solar", technologies="pv"))]
            ['PV1']
        """
        return reserves.suppliers(self, reserve)

    def required_capacity_mw(self, area: int) -> Floats:
        """By period: an area's net load and `capacity_sigmas` of its error."""
        return reserves.required_capacity_mw(self, area)

    @cached_property
    def studied_outages(self) -> tuple[str, ...]:
        """The names of the elements whose loss the network must survive in steady state."""
        return outages.studied_outages(self)

    @cached_property
    def studied_events(self) -> tuple[Event, ...]:
        """The case's own events and the defaults, which are always simulated."""
        return events.studied_events(self)

    @cached_property
    def screened_events(self) -> tuple[Event, ...]:
        """The other credible losses that a schedule must survive. They are simulated where a screen is in doubt."""
        return events.screened_events(self)

    def limits(self, area: int, event: str | None = None) -> AreaLimits:
        """Find the limits in force, from the defaults, the settings and the overrides.

        Args:
            area: The area's position in `network.areas`.
            event: An event's name. With None, no override for a single event applies.

        Returns:
            The limits, with the area's nominal frequency.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> case.limits(0, "HVDC1").nadir_hz
            49.2
        """
        return limits.area_limits(self, area, event)

    @cached_property
    def widest_deviation_hz(self) -> dict[str, Floats]:
        """For response "up" and "down", by area: the largest deviation that any event is allowed."""
        return limits.widest_deviation_hz(self)

    def gain_mw_per_hz(self, element: Unit | Link | Plant | Store) -> float:
        """Find the steady response of a governor or droop control.

        Args:
            element: A unit, link, plant or store.

        Returns:
            The MW that it gives for each Hz beyond its dead band; 0 if it does not respond.

        Example:
            >>> from ridethrough.scenarios import load_case
            >>> case = load_case("ieee39-hvdc", periods=2)
            >>> case.gain_mw_per_hz(case.units[0])
            520.0
        """
        return response.gain_mw_per_hz(self, element)

    def full_response_mw(self, element: Unit | Link | Plant | Store, direction: str) -> float:
        """What a governor or droop gives at the widest deviation allowed, within the element's range."""
        return response.full_response_mw(self, element, direction)

    def most_response_mw(self, converter: Link | Plant | Store, direction: str) -> float:
        """The most that a converter's controls can move its set point while the limits hold."""
        return response.most_response_mw(self, converter, direction)

    @cached_property
    def assumptions(self) -> tuple[str, ...]:
        """Everything that the case's data did not say and a default or a reader decided."""
        return (*self.notes, *assumptions.list_assumptions(self))

    @cached_property
    def digest(self) -> str:
        """A hash of every value that a study can depend on."""
        return digest.digest(self)
