"""Checks that each step of an event names something that it can happen to, in time."""

from ...errors import RowError, suggest
from ..derived.events import studied_events
from ..tables import Tables
from .names import places


def check_events(case: Tables) -> None:
    links, units = {link.name for link in case.links}, {unit.name for unit in case.units}
    sunny = {plant.name for plant in case.plants} | {place for place in places(case) if case.plants_at(place)}
    loaded = places(case) | {bus.name for bus in case.buses}
    targets = {
        "hvdc_block": (links | {terminal.name for terminal in case.terminals}, "link or terminal"),
        "commutation_failure": (links, "link"),
        **dict.fromkeys(("pv_drop", "pv_rise", "permissible_drop", "permissible_rise"), (sunny, "plant or PV zone")),
        "pole_block": ({link.name for link in case.links if link.poles == 2}, "link with two poles"),
        "emergency_power": ({link.name for link in case.links if link.emergency_mw}, "link with emergency_mw"),
        "unit_trip": (units, "unit"),
        "largest_unit_trip": (places(case), "zone or area"),
        "load_step": (loaded, "bus, zone or area"),
    }
    limits = case.settings.limits
    for row, step in enumerate(case.events):
        names, what = targets[step.kind]
        if step.element not in names:
            raise RowError(
                "events", row, "element", f"there is no {what} {step.element!r}", suggest(step.element, names)
            )
        if step.at_s + step.ramp_s > limits.duration_s - limits.settled_window_s:
            problem = "the step is not over before the settled frequency is measured"
            raise RowError("events", row, "at_s", problem, "Make it earlier, or raise limits.duration_s.")
        if step in case.events[:row]:
            raise RowError("events", row, "name", "the row repeats an earlier one", "Remove it.")
        if step.kind == "load_step" and step.element in places(case) and step.element in case.network.position:
            problem = f"{step.element!r} names both a bus and a zone or area"
            raise RowError("events", row, "element", problem, "Rename one of them.")
    for event in studied_events(case):
        if event.steps[0] in case.events and event.steps[-1] not in case.events:
            row = case.events.index(event.steps[0])
            raise RowError("events", row, "name", "a default event has the same name", "Rename it.")
