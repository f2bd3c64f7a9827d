"""A branch opens. What it cuts off runs on as an island, or is lost with all that stands there."""

import numpy as np

from ....scenarios.arrays import Flags
from ....scenarios.schema.events import EventStep
from ....scenarios.schema.topology import components
from ..actions import OpenBranch
from ..timeline import Timeline
from .block import block
from .load_trip import trip_load
from .plant_trip import trip_plant
from .unit_trip import running_units, trip_unit

#: Machines that are left with less demand than this share of their output trip on overspeed.
LEAST_DEMAND = 0.1


def _sides(timeline: Timeline, branch: int) -> list[Flags]:
    """The buses on either side of a branch that has opened, or nothing if another path joins them."""
    network, closed = timeline.network, np.ones(len(timeline.case.branches), dtype=bool)
    closed[[branch, *timeline.open_branches]] = False
    part = components(len(network.buses), network.from_bus[closed], network.to_bus[closed])
    start, end = part[network.from_bus[branch]], part[network.to_bus[branch]]
    return [] if start == end else [part == start, part == end]


def _machines(timeline: Timeline, side: Flags) -> list[int]:
    return [unit for unit in running_units(timeline) if side[timeline.case.unit_bus[unit]]]


def _demand_mw(timeline: Timeline, side: Flags) -> float:
    point = timeline.point
    return float((np.maximum(point.load_mw, 0) + np.maximum(-point.converter_mva.real, 0))[side].sum())


def _standing(timeline: Timeline, side: Flags) -> tuple[bool, float, float]:
    """The side that ranks higher goes on as the area."""
    machines = _machines(timeline, side)
    return bool(machines), _demand_mw(timeline, side), float(timeline.case.unit_inertia_mws[machines].sum())


def _lose(timeline: Timeline, side: Flags, step: EventStep) -> None:
    case, position = timeline.case, timeline.network.position

    def loss(kind: str, element: str) -> EventStep:
        return EventStep(name=step.name, kind=kind, element=element, at_s=step.at_s)

    def is_there(*buses: str | None) -> bool:
        return any(bus is not None and side[position[bus]] for bus in buses)

    for unit in _machines(timeline, side):
        trip_unit(timeline, loss("unit_trip", case.units[unit].name))
    for plant in (*case.plants, *case.stores):
        if is_there(plant.bus):
            trip_plant(timeline, loss("plant_trip", plant.name))
    blocked = [link.name for link in case.links if is_there(link.from_bus, link.to_bus)]
    for name in blocked + [terminal.name for terminal in case.terminals if is_there(terminal.bus)]:
        block(timeline, loss("hvdc_block", name))
    for bus in np.flatnonzero(side).tolist():
        if timeline.point.load_mw[bus] or timeline.load_change_mw[bus]:
            trip_load(timeline, loss("load_trip", case.buses[bus].name))
        timeline.unloaded_buses.add(bus)


def _cut_off(timeline: Timeline, branch: int) -> Flags:
    """The buses that a branch's opening would part from the rest."""
    nothing = np.zeros(len(timeline.case.buses), dtype=bool)
    return min(_sides(timeline, branch), key=lambda side: _standing(timeline, side), default=nothing)


def _open(timeline: Timeline, branch: int, side: Flags, step: EventStep) -> None:
    machines, demand_mw = _machines(timeline, side), _demand_mw(timeline, side)
    is_island = bool(machines) and demand_mw > LEAST_DEMAND * max(timeline.unit_p_mw[machines].sum(), 0)
    if side.any() and not is_island:
        _lose(timeline, side, step)
    timeline.actions.append(OpenBranch(branch, step.at_s, tuple(np.flatnonzero(side).tolist()), is_island))


def trip_branch(timeline: Timeline, step: EventStep) -> None:
    """All that open at its instant go together, from the outside in, so that each part is judged as it is left."""
    names = {each.element for each in timeline.event.steps if (each.kind, each.at_s) == (step.kind, step.at_s)}
    rows = [row for row, branch in enumerate(timeline.case.branches) if branch.name in names]
    while sides := {
        row: _cut_off(timeline, row)
        for row in rows
        if row not in timeline.open_branches and timeline.network.from_bus[row] not in timeline.dead_buses
    }:
        branch = min(sides, key=lambda row: sides[row].sum())
        _open(timeline, branch, sides[branch], step)


STEPS = {"branch_trip": trip_branch}
