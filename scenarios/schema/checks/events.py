"""Checks that each step of an event names something that it can happen to, in time."""

from ...errors import RowError, suggest
from ..derived.events import bipoles, studied_events
from ..events import EVENT_KINDS, EventKind
from ..tables import Tables
from .names import places


def _names(case: Tables, kind: EventKind, table: str) -> set[str]:
    if table == "places":
        return places(case)
    if table == "bipoles":
        return set(bipoles(case))
    if table == "PV places":
        return {place for place in places(case) if case.plants_at(place)}
    if table == "links" and kind.suits_link is not None:
        return {link.name for link in case.links if kind.suits_link(link)}
    return {row.name for row in getattr(case, table)}


def check_events(case: Tables) -> None:
    for row, link in enumerate(case.links):
        if link.bipole in case.position:
            raise RowError("links", row, "bipole", "an element has the same name", "Give the bipole its own.")
        if link.bipole and sum(other.bipole == link.bipole for other in case.links) < 2:
            problem = f"no other link has the bipole {link.bipole!r}, so nothing would block with it"
            raise RowError("links", row, "bipole", problem, "Give both poles the same name, or leave it empty.")
    targets: dict[str, set[str]] = {}
    limits = case.settings.limits
    for row, step in enumerate(case.events):
        kind = EVENT_KINDS[step.kind]
        if step.kind not in targets:
            targets[step.kind] = {name for table in kind.tables for name in _names(case, kind, table)}
        if step.element not in targets[step.kind]:
            problem = f"there is no {kind.target} {step.element!r}"
            raise RowError("events", row, "element", problem, suggest(step.element, targets[step.kind]))
        length, latest_s = (
            "hold_s" if step.kind == "bus_fault" else "ramp_s",
            limits.duration_s - limits.settled_window_s,
        )
        if step.at_s + getattr(step, length) > latest_s:
            problem = "the step is not over before the settled frequency is measured"
            field = length if getattr(step, length) > latest_s else "at_s"
            raise RowError("events", row, field, problem, "Make it earlier or shorter, or raise limits.duration_s.")
        if step in case.events[:row]:
            raise RowError("events", row, "name", "the row repeats an earlier one", "Remove it.")
        if step.kind == "load_step" and step.element in places(case) and step.element in case.network.position:
            problem = f"{step.element!r} names both a bus and a zone or area"
            raise RowError("events", row, "element", problem, "Rename one of them.")
    for event in studied_events(case):
        if event.steps[0] in case.events and event.steps[-1] not in case.events:
            row = case.events.index(event.steps[0])
            raise RowError("events", row, "name", "a default event has the same name", "Rename it.")
