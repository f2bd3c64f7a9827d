"""What a case holds, and what was assumed."""

from ...scenarios.case import TABLES, Case
from ...scenarios.schema.events import Event
from ..terminal import bullets, say, table


def _area_row(case: Case, area: int) -> list[str]:
    limits = case.limits(area)
    load_mw = case.load_mw[case.network.bus_area == area].sum(axis=0)
    capacity_mw = sum(unit.p_max_mw for unit in case.units if case.area_of(unit) == area)
    return [
        case.network.areas[area],
        f"{limits.nominal_hz:g}",
        f"{limits.nadir_hz:g}–{limits.zenith_hz:g}",
        f"{load_mw.min():,.0f}–{load_mw.max():,.0f}",
        f"{capacity_mw:,.0f}",
    ]


def _event_line(event: Event) -> str:
    steps = ", ".join(f"{step.kind} {step.element}" for step in event.steps)
    return f"{event.name}: {steps}"


def show_case(case: Case) -> None:
    start = f" from {case.settings.start}" if case.settings.start else ""
    say(f"{case.name}: {case.periods} × {case.settings.period_minutes:g} min{start}", "bold")
    if case.settings.description:
        say(case.settings.description)
    counts = [f"{name} {len(getattr(case, name))}" for name in TABLES if getattr(case, name) and name != "events"]
    say(", ".join(counts).replace("_", " ").capitalize())
    rows = [_area_row(case, area) for area in range(len(case.network.areas))]
    table(["Area", "Hz", "Limits, Hz", "Load, MW", "Units, MW"], rows)
    events = [_event_line(event) for event in case.studied_events]
    if case.screened_events:
        events.append(f"and {len(case.screened_events)} credible losses, which are screened")
    bullets("Events", events or ["none, so no schedule can be shown secure"])
    bullets("Assumptions", case.assumptions)
