"""The events that a case is studied under: its own, the defaults, and the other credible losses."""

from collections import Counter
from collections.abc import Iterator

from ..events import DEFAULT_PV_DROP, Event, EventStep
from ..tables import Tables
from .once import once


def takes_every_default(case: Tables) -> bool:
    wanted = case.settings.default_events
    return not case.events if wanted is None else wanted


def largest_unit_name(case: Tables, area: str) -> str:
    return "largest unit" if len(case.network.areas) == 1 else f"largest unit {area}"


def bipoles(case: Tables) -> list[str]:
    """The names that links share in order to block together."""
    return list(dict.fromkeys(link.bipole for link in case.links if link.bipole))


def default_steps(case: Tables) -> list[EventStep]:
    """Each link blocks, PV drops in each zone, and each area's largest unit trips."""
    if case.settings.default_events is False:
        return []
    # A pole block, or a block with help from other steps, can be milder than the plain block.
    lengths = Counter(step.name for step in case.events)
    blocked = {step.element for step in case.events if step.kind == "hvdc_block" and lengths[step.name] == 1}
    blocked |= {link.name for link in case.links if link.is_load}
    names = [*(link.name for link in (*case.links, *case.terminals)), *bipoles(case)]
    links = [name for name in names if name not in blocked]
    steps = [EventStep(name=f"{link} block", kind="hvdc_block", element=link) for link in links]
    if takes_every_default(case):
        zones = sorted({case.network.zone_at(plant.bus) for plant in case.plants if plant.technology == "pv"})
        steps += [EventStep(name=f"PV drop {z}", kind="pv_drop", element=z, fraction=DEFAULT_PV_DROP) for z in zones]
        for area in case.network.areas:
            steps.append(EventStep(name=largest_unit_name(case, area), kind="largest_unit_trip", element=area))
    return steps


@once
def studied_events(case: Tables) -> tuple[Event, ...]:
    """The case's own events and the defaults, which are always simulated."""
    steps: dict[str, list[EventStep]] = {}
    for step in (*case.events, *default_steps(case)):
        steps.setdefault(step.name, []).append(step)
    return tuple(Event(name, tuple(rows)) for name, rows in steps.items())


def _single_losses(case: Tables) -> Iterator[EventStep]:
    for link in (*case.links, *case.terminals):
        if not getattr(link, "is_load", False):
            yield EventStep(name=f"{link.name} block", kind="hvdc_block", element=link.name)
    for name in bipoles(case):
        yield EventStep(name=f"{name} block", kind="hvdc_block", element=name)
    for link in case.links:
        if link.poles == 2 and not link.is_load:
            yield EventStep(name=f"{link.name} pole block", kind="pole_block", element=link.name)
    for unit in case.units:
        yield EventStep(name=f"{unit.name} trip", kind="unit_trip", element=unit.name)
    for plant in case.plants:
        if plant.trip_fraction > 0:
            fraction = None if plant.trip_fraction == 1 else plant.trip_fraction
            yield EventStep(name=f"{plant.name} trip", kind="plant_trip", element=plant.name, fraction=fraction)
    for store in case.stores:
        yield EventStep(name=f"{store.name} trip", kind="plant_trip", element=store.name)
    for bus in case.buses:
        if bus.one_customer:
            yield EventStep(name=f"load {bus.name} trip", kind="load_trip", element=bus.name)


@once
def credible_losses(case: Tables) -> tuple[Event, ...]:
    """Each loss of one element that is not among the studied events."""
    listed = [event.steps[0] for event in studied_events(case) if len(event.steps) == 1]
    covered = {(step.kind, step.element, step.fraction) for step in listed}
    names, losses = {event.name for event in studied_events(case)}, []
    for step in _single_losses(case):
        if (step.kind, step.element, step.fraction) in covered:
            continue
        while step.name in names:
            step = step.replace(name=f"{step.name} alone")
        names.add(step.name)
        losses.append(Event(step.name, (step,)))
    return tuple(losses)


@once
def branch_faults(case: Tables) -> dict[str, Event]:
    """By name: a fault at each end of every branch, if the case asks for them."""
    hold_s, faults = case.settings.branch_fault_s, {}
    taken = {event.name for event in (*studied_events(case), *credible_losses(case))}
    for branch in case.branches if hold_s else ():
        for bus in (branch.from_bus, branch.to_bus):
            name = f"{branch.name} fault at {bus}"
            while name in taken:
                name = f"{name} alone"
            fault = EventStep(name=name, kind="bus_fault", element=bus, hold_s=hold_s or 0)
            faults[name] = Event(
                name, (fault, EventStep(name=name, kind="branch_trip", element=branch.name, at_s=fault.hold_s))
            )
    return faults


def screened_events(case: Tables) -> tuple[Event, ...]:
    """The credible losses that a schedule must survive. A case that lists its own events is only told of the others."""
    return (*(credible_losses(case) if takes_every_default(case) else ()), *branch_faults(case).values())


def events_by_name(case: Tables) -> dict[str, Event]:
    """Every event that a schedule must survive, whether it is studied or screened."""
    return {event.name: event for event in (*studied_events(case), *screened_events(case))}
