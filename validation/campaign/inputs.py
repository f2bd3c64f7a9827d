"""The case and the schedule of one study of a campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...scenarios.case import TABLES, Case
from ...scenarios.errors import InputError, listing, suggest
from ...scenarios.formats.schedules.schedule_csv import read_schedule
from ...scenarios.grid.operating_point import OperatingPoint
from ...scenarios.grid.sharing import share_imbalance
from ...scenarios.loading import load_case, locate
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.events import events_by_name
from ...scenarios.schema.record import Record, parse
from ..studies.given import own_dispatch
from .monte_carlo.draws import case_under_errors, draw_samples, schedule_under_errors
from .study import Study


@dataclass(frozen=True)
class Inputs:
    case: Case
    schedule: Schedule | None


def _edited(case: Case, edits: Mapping[str, object]) -> Case:
    """A key is `table.row.field`, where the row `*` stands for all."""
    tables: dict[str, list[Record]] = {}
    changes: dict[tuple[str, int], dict[str, object]] = {}
    # Edits of all rows come first, so that one of a single row overrides them.
    for key in sorted(edits, key=lambda key: ".*." not in key):
        table, _, rest = key.partition(".")
        name, _, field = rest.rpartition(".")
        rows = tables.setdefault(table, list(getattr(case, table)))
        names = [getattr(row, "name", None) for row in rows]
        chosen = [index for index, own in enumerate(names) if name in (own, "*")]
        if not chosen:
            remedy = suggest(name, filter(None, names)) if name else "Write table.row.field."
            raise InputError(f"the case's {table} have no row {name!r}", remedy, field=key)
        for index in chosen:
            changes.setdefault((table, index), {})[field] = edits[key]
    for (table, index), fields in changes.items():
        row = tables[table][index]
        tables[table][index] = parse(TABLES[table], row.given() | fields, f"{table}.{getattr(row, 'name', '*')}")
    return case.replace(**tables) if tables else case


def _only_events(case: Case, names: Sequence[str]) -> Case:
    events = events_by_name(case)
    if unknown := [name for name in names if name not in events]:
        raise InputError(f"the case has no event {unknown[0]!r}", suggest(unknown[0], events), field="events")
    left_out = [name for name in events if name not in names]
    notes = [line for line in case.assumptions for name in names if line.startswith(f"Default event {name!r}")]
    if left_out:
        notes.append(f"These events were not studied: {listing(left_out, 12)}.")
    return case.replace(
        settings=case.settings.replace(default_events=False),
        events=[step for name in events if name in names for step in events[name].steps],
        limit_overrides=[row for row in case.limit_overrides if row.event not in left_out],
        notes=(*case.notes, *notes),
    )


def _rebalanced(case: Case, schedule: Schedule, drawn: Case, actual: Schedule) -> Schedule:
    """The units take up the errors as far as their room goes, so that these are not held against the schedule."""
    p_mw = actual.p_mw.copy()
    units = slice(len(case.units))
    for t in range(case.periods):
        before = OperatingPoint.of(case, schedule, t + 1)
        after = OperatingPoint.of(drawn, actual, t + 1)
        lacking_mw = case.network.by_area(before.injection_mw - after.injection_mw)
        up_mw = after.scheduled_room_mw("up")[units]
        down_mw = after.scheduled_room_mw("down")[units]
        p_mw[units, t] += share_imbalance(lacking_mw, up_mw, down_mw, case.unit_area).taken_mw
    return replace(actual, p_mw=p_mw)


def _load(study: Study) -> Inputs:
    definition, folder = study.definition, study.file.parent
    case = load_case(
        locate(definition.case, folder),
        settings=study.settings,
        infeeds=definition.infeeds,
        dc=folder / definition.dc if definition.dc else definition.dc,
        dyr=folder / definition.dyr if definition.dyr else definition.dyr,
    )
    case = _edited(case, study.edits)
    if definition.events is not None:
        case = _only_events(case, definition.events)
    notes: list[str] = []
    schedule = None
    if definition.schedule == "own":
        schedule = own_dispatch(case, notes)
    elif definition.schedule is not None:
        schedule = read_schedule(folder / definition.schedule, case, notes)
    if definition.draw is not None and study.monte_carlo is not None:
        draw = draw_samples(case, study.monte_carlo, [definition.draw - 1]).take(0)
        drawn = case_under_errors(case, draw)
        if schedule is not None:
            schedule = _rebalanced(case, schedule, drawn, schedule_under_errors(case, schedule, draw))
        case = drawn
        notes.append(f"The case carries the errors of sample {definition.draw}, with seed {study.monte_carlo.seed}.")
    if notes:
        case = case.replace(notes=(*case.notes, *notes))
    return Inputs(case, schedule)


def load_inputs(study: Study) -> Inputs:
    try:
        return _load(study)
    except InputError as error:
        where = ", ".join(part for part in (str(study.file), study.label, error.where) if part not in ("", "options"))
        raise InputError(error.problem, error.remedy, where=where, field=error.field) from None
