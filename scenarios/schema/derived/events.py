"""The events that a case is studied under: its own, and the defaults."""

from collections import Counter

from ..events import DEFAULT_PV_DROP, Event, EventStep
from ..tables import Tables
from .once import once


def default_steps(case: Tables) -> list[EventStep]:
    """Each link blocks, PV drops in each zone, and each area's largest unit trips."""
    wanted = case.settings.default_events
    if wanted is False:
        return []
    # A pole block, or a block with help from other steps, can be milder than the plain block.
    lengths = Counter(step.name for step in case.events)
    blocked = {step.element for step in case.events if step.kind == "hvdc_block" and lengths[step.name] == 1}
    blocked |= {link.name for link in case.links if link.is_load}
    links = [link.name for link in (*case.links, *case.terminals) if link.name not in blocked]
    steps = [EventStep(name=f"{link} block", kind="hvdc_block", element=link) for link in links]
    if wanted or not case.events:
        zones = sorted({case.network.zone_at(plant.bus) for plant in case.plants if plant.technology == "pv"})
        steps += [EventStep(name=f"PV drop {z}", kind="pv_drop", element=z, fraction=DEFAULT_PV_DROP) for z in zones]
        for area in case.network.areas:
            name = "largest unit" if len(case.network.areas) == 1 else f"largest unit {area}"
            steps.append(EventStep(name=name, kind="largest_unit_trip", element=area))
    return steps


@once
def studied_events(case: Tables) -> tuple[Event, ...]:
    """The case's own events and the defaults."""
    steps: dict[str, list[EventStep]] = {}
    for step in (*case.events, *default_steps(case)):
        steps.setdefault(step.name, []).append(step)
    return tuple(Event(name, tuple(rows)) for name, rows in steps.items())
