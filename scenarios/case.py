"""A case: the grid, its horizon, and the events and limits that it is studied under."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

from .arrays import Flags, Floats
from .grid.network import Network
from .schema.checks.consistency import check_case
from .schema.derived import assumptions, digest, events, limits, loads, outages, ranges, reserves, response
from .schema.equipment import Link, Plant, Store, Unit
from .schema.events import Event
from .schema.limits import AreaLimits
from .schema.requirements import Reserve
from .schema.tables import TABLES, Element, Tables

__all__ = ["TABLES", "Case", "Element"]


@dataclass(frozen=True, repr=False)
class Case(Tables):
    """Immutable, and checked for consistency whenever one is made. `notes` are a reader's assumptions."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_case(self)

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.buses)} buses, {len(self.units)} units, {self.periods} periods>"

    def __getstate__(self) -> dict[str, object]:
        # Workers rebuild what is derived; factorised matrices cannot be sent.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: object) -> Self:
        """A checked copy with some tables or the settings replaced."""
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
        """A product's requirement, by period."""
        return reserves.reserve_mw(self, reserve)

    def suppliers(self, reserve: Reserve) -> list[Unit | Plant]:
        """The units and plants that may hold a product."""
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
        """The case's own events and the defaults."""
        return events.studied_events(self)

    def limits(self, area: int, event: str | None = None) -> AreaLimits:
        """The limits in force in an area for an event."""
        return limits.area_limits(self, area, event)

    @cached_property
    def widest_deviation_hz(self) -> dict[str, Floats]:
        """For response "up" and "down", by area: the largest deviation that any event is allowed."""
        return limits.widest_deviation_hz(self)

    def gain_mw_per_hz(self, element: Unit | Link | Plant | Store) -> float:
        """The steady response of a governor or droop control."""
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
