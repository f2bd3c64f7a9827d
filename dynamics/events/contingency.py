"""An event at an operating point, as the actions that every model simulates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.cut import combine
from ...scenarios.errors import listing
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.schema.derived.converter_models import detailed_names
from ...scenarios.schema.events import Event
from .actions import (
    Action,
    ApplyFault,
    ChangePower,
    ConverterAction,
    EndResponse,
    OpenBranch,
    OrderEmergencyPower,
    Pulse,
    TripMachine,
)
from .course import Power, levels
from .kinds import STEPS
from .switched_grid import SwitchedGrid
from .timeline import Timeline

#: A change smaller than this disturbs nothing that a simulation could measure.
NEGLIGIBLE_MW = 1e-3
_NETWORK_ACTIONS = {ApplyFault.__name__: "a short circuit", OpenBranch.__name__: "the trip of a branch"}


@dataclass(frozen=True, eq=False)
class Contingency:
    point: OperatingPoint
    event: Event
    actions: tuple[Action, ...] = ()
    #: By terminal of a DC grid in which one has blocked: its injection at the end.
    terminal_powers: Mapping[str, Power] = field(default_factory=dict)
    #: Where a run had not settled: how long it is simulated instead.
    continued_s: float | None = None

    def __getstate__(self) -> dict[str, object]:
        # Workers rebuild what is derived; factorised matrices cannot be sent.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def duration_s(self) -> float:
        return self.continued_s or self.point.case.settings.limits.duration_s

    @cached_property
    def pulses(self) -> tuple[Pulse, ...]:
        return tuple(action for action in self.actions if isinstance(action, Pulse))

    @cached_property
    def trips_s(self) -> dict[int, float]:
        """By unit: when it trips."""
        return {action.unit: action.shape.start_s for action in self.actions if isinstance(action, TripMachine)}

    @cached_property
    def silenced_s(self) -> dict[str, float]:
        """By converter: when its frequency response ends."""
        return {action.converter: action.at_s for action in self.actions if isinstance(action, EndResponse)}

    @cached_property
    def faults(self) -> tuple[ApplyFault, ...]:
        return tuple(action for action in self.actions if isinstance(action, ApplyFault))

    @cached_property
    def grid(self) -> SwitchedGrid:
        return SwitchedGrid(self.point, self.actions)

    @property
    def strikes_network(self) -> bool:
        """Whether it has a fault or opens a branch, of which a lumped model knows nothing."""
        return bool(self.faults or self.grid.openings)

    def emergency_orders(self, link: str) -> list[OrderEmergencyPower]:
        return [action for action in self.actions if isinstance(action, OrderEmergencyPower) and action.link == link]

    @cached_property
    def disturbs(self) -> bool:
        """False where the event finds nothing to lose, like a PV drop at night."""
        return any(_disturbs(action) for action in self.actions)

    def unsupported_by(self, model: str, simulated: Collection[type[Action]]) -> str:
        """Why a model that simulates only these kinds of action cannot run this event. Empty if it can."""
        missing = sorted({type(action).__name__ for action in self.actions if type(action) not in simulated})
        if missing and set(missing) <= _NETWORK_ACTIONS.keys():
            what = " or ".join(_NETWORK_ACTIONS[name] for name in missing)
            return f"{model} cannot simulate {what}; only the model andes can"
        return f"{model} cannot simulate the action {listing(missing)}" if missing else ""

    @cached_property
    def reached_areas(self) -> set[int]:
        """Those that the event disturbs, directly or through links that respond, hold a service or have a model."""
        case, network = self.point.case, self.point.case.network
        reached = {int(network.bus_area[pulse.bus]) for pulse in (*self.pulses, *self.faults)}
        reached |= {int(network.branch_area[opening.branch]) for opening in self.grid.openings}
        if not reached or any(isinstance(action, OrderEmergencyPower) for action in self.actions):
            return set(range(len(network.areas)))
        serving = {offer.element for offer in case.offers if self.point.held_mw[case.position[offer.name]]}
        coupling = serving.union(detailed_names(case))
        links = [link for link in case.links if link.responds or link.name in coupling]
        for _ in network.areas:
            for link in links:
                ends = {network.area_at(bus) for bus, _ in link.ends(1.0)}
                if reached & ends:
                    reached |= ends
        return reached

    def involves(self, row: int) -> bool:
        """Whether an element's dynamics can affect the run."""
        case = self.point.case
        is_on = row >= len(case.units) or (bool(self.point.unit_on[row]) and self.trips_s.get(row) != 0)
        return is_on and case.area_of(case.elements[row]) in self.reached_areas

    @cached_property
    def shapes(self) -> Floats:
        return np.array([pulse.shape for pulse in self.pulses], dtype=float).reshape(-1, 4)

    @cached_property
    def corners_s(self) -> list[float]:
        return sorted({time_s for pulse in self.pulses for time_s in pulse.shape.corners_s})

    def lost_mw(self, pulse_mw: Floats) -> Floats:
        """By area: the largest net loss, given each pulse's MW by time. Negative for a surplus."""
        network = self.point.case.network
        net_mw = np.zeros((len(network.areas), 1 + len(pulse_mw)))
        for pulse, series_mw in zip(self.pulses, pulse_mw.T, strict=True):
            net_mw[network.bus_area[pulse.bus], 1:] -= series_mw * pulse.counted
        return np.take_along_axis(net_mw, abs(net_mw).argmax(axis=1)[:, None], axis=1)[:, 0] + 0.0

    def pulse_mw(self, times_s: list[float] | Floats) -> Floats:
        """By time and pulse: what the event should change."""
        return np.array([pulse.mw for pulse in self.pulses]) * levels(self.shapes, np.reshape(times_s, (-1, 1)))

    @cached_property
    def intended_loss_mw(self) -> Floats:
        return self.lost_mw(self.pulse_mw([time_s + shift for time_s in self.corners_s for shift in (0, 1e-6)]))

    @cached_property
    def size(self) -> Power:
        """The sum of the magnitudes of its changes of power."""
        terms = combine(*((np.sign(pulse.mw), pulse.terms) for pulse in self.pulses))
        return Power(sum(abs(pulse.mw) for pulse in self.pulses), terms)

    def scaled(self, factor: float) -> "Contingency":
        """The same event with every change of power multiplied. No model of a converter could bring that about."""
        actions: list[Action] = []
        for action in self.actions:
            if isinstance(action, Pulse):
                action = replace(action, mw=action.mw * factor, mvar=action.mvar * factor)
            if isinstance(action, ChangePower):
                action = replace(action, is_modelled=False)
            if not isinstance(action, ConverterAction):
                actions.append(action)
        return replace(self, actions=tuple(actions))


def _disturbs(action: Action) -> bool:
    if isinstance(action, ChangePower):
        return abs(action.mw) + abs(action.mvar) > NEGLIGIBLE_MW
    return not isinstance(action, EndResponse | ConverterAction)


def apply_event(point: OperatingPoint, event: Event, balanced: bool = True) -> Contingency:
    """What an event does at a point. If `balanced`, a tripped unit also loses its share of the imbalance."""
    timeline = Timeline(point, event, balanced)
    # What a branch leaves behind depends on all else that happens at its instant.
    for step in sorted(event.steps, key=lambda step: (step.at_s, step.kind == "branch_trip")):
        STEPS[step.kind](timeline, step)
    return Contingency(point, event, timeline.finish(), timeline.terminal_powers())
