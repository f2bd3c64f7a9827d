"""The case and the schedule of one study of a campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...scenarios.case import TABLES, Case
from ...scenarios.errors import InputError, suggest
from ...scenarios.formats.schedules.schedule_csv import read_schedule
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.loading import load_case, locate
from ...scenarios.schedule import Schedule
from ...scenarios.schema.record import parse
from ..studies.given import own_dispatch
from .monte_carlo.draws import draw_samples, under_errors
from .reading import Study


@dataclass(frozen=True)
class Inputs:
    case: Case
    schedule: Schedule | None


def _edited(case: Case, edits: Mapping[str, Any]) -> Case:
    """A key is `table.row.field`, where the row `*` stands for all."""
    tables: dict[str, list[Any]] = {}
    changes: dict[tuple[str, int], dict[str, Any]] = {}
    for key, value in sorted(edits.items(), key=lambda edit: ".*." not in edit[0]):
        table, _, rest = key.partition(".")
        name, _, field = rest.rpartition(".")
        rows = tables.setdefault(table, list(getattr(case, table)))
        names = [getattr(row, "name", None) for row in rows]
        if not (chosen := [i for i, own in enumerate(names) if name in (own, "*")]):
            remedy = suggest(name, filter(None, names)) if name else "Write table.row.field."
            raise InputError(f"the case's {table} have no row {name!r}", remedy, field=key)
        for i in chosen:
            changes.setdefault((table, i), {})[field] = value
    for (table, i), fields in changes.items():
        row = tables[table][i]
        tables[table][i] = parse(TABLES[table], row.given() | fields, f"{table}.{getattr(row, 'name', '*')}")
    return case.replace(**tables) if tables else case


def _only_events(case: Case, names: Sequence[str]) -> Case:
    events = {event.name: event for event in case.studied_events}
    if unknown := [name for name in names if name not in events]:
        raise InputError(f"the case has no event {unknown[0]!r}", suggest(unknown[0], events), field="events")
    left_out = [name for name in events if name not in names]
    defaults = [line for line in case.assumptions for name in names if line.startswith(f"Default event {name!r}")]
    return case.replace(
        settings=case.settings.replace(default_events=False),
        events=[step for name in events if name in names for step in events[name].steps],
        limit_overrides=[row for row in case.limit_overrides if row.event not in left_out],
        notes=(*case.notes, *defaults, *[f"These events were not studied: {', '.join(left_out)}."] * bool(left_out)),
    )


def _rebalanced(case: Case, schedule: Schedule, drawn: Case, actual: Schedule) -> Schedule:
    """The units take up the errors as far as their room goes, so that these do not count as a faulty schedule."""
    p_mw, count, area = actual.p_mw.copy(), len(case.units), case.unit_area
    for t in range(case.periods):
        before, after = OperatingPoint.of(case, schedule, t + 1), OperatingPoint.of(drawn, actual, t + 1)
        lacking_mw = case.network.by_area(before.injection_mw - after.injection_mw)[area]
        room_mw = np.where(lacking_mw >= 0, *(after.scheduled_room_mw(way)[:count] for way in ("up", "down")))
        p_mw[:count, t] += room_mw * np.clip(lacking_mw / np.maximum(np.bincount(area, room_mw)[area], 1e-9), -1, 1)
    return replace(actual, p_mw=p_mw)


def _load(study: Study) -> Inputs:
    plan, folder = study.plan, study.file.parent
    files: Any = {name: path and folder / path for name, path in (("dc", plan.dc), ("dyr", plan.dyr))}
    case = load_case(locate(plan.case, folder), settings=study.settings, infeeds=plan.infeeds, **files)
    case, schedule, notes = _edited(case, study.edits), None, []
    if plan.events is not None:
        case = _only_events(case, plan.events)
    if plan.schedule == "own":
        schedule = own_dispatch(case, notes)
    elif plan.schedule is not None:
        schedule = read_schedule(folder / plan.schedule, case, notes)
    if plan.draw is not None and study.monte_carlo is not None:
        drawn, actual = under_errors(case, schedule, draw_samples(case, study.monte_carlo, [plan.draw - 1]), 0)
        case, schedule = drawn, schedule and actual and _rebalanced(case, schedule, drawn, actual)
        notes.append(f"The case carries the errors of sample {plan.draw}, with seed {study.monte_carlo.seed}.")
    return Inputs(case.replace(notes=(*case.notes, *notes)) if notes else case, schedule)


def load_inputs(study: Study) -> Inputs:
    try:
        return _load(study)
    except InputError as error:
        where = ", ".join(part for part in (str(study.file), study.label, error.where) if part not in ("", "options"))
        raise InputError(error.problem, error.remedy, where=where, field=error.field) from None
