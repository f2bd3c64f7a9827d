"""A long horizon in parts: each part's case, the state that it starts from, and the whole schedule at the end."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from ...scenarios.case import Case
from ...scenarios.equipment import Unit
from ...scenarios.operating_point import OperatingPoint, stored_energy_mwh
from ...scenarios.schedule import Schedule
from ...scheduler.checker import check_schedule, schedule_cost
from ..options import options_for
from ..result import Result
from ..security_cost import with_security_cost

#: A free initial state has lasted longer than any minimum time, and any start after it is cold.
_FOR_EVER_H = 1e5


def window(case: Case, first: int, periods: int) -> Case:
    """Up to `periods` periods from `first`, which counts from 0. The initial state stays as it is."""
    settings, periods = case.settings, min(periods, case.periods - first)
    start = settings.start and settings.start + timedelta(hours=first * case.period_h)
    profiles = [row.model_copy(update={"values": row.values[first : first + periods]}) for row in case.profiles]
    return case.replace(settings=settings.model_copy(update={"periods": periods, "start": start}), profiles=profiles)


def _unit_state(case: Case, unit: Unit, done: Schedule) -> dict[str, float]:
    on = done.series(unit.name, "on") > 0.5
    changes, sign = np.flatnonzero(on != on[-1]), 1 if on[-1] else -1
    if len(changes):
        held_h = (len(on) - 1 - int(changes[-1])) * case.period_h
    else:
        earlier_h = _FOR_EVER_H if unit.initial_status_h is None else max(sign * unit.initial_status_h, 0)
        held_h = len(on) * case.period_h + earlier_h
    return {"initial_status_h": sign * held_h, "initial_p_mw": float(done.series(unit.name)[-1] * on[-1])}


def next_part(case: Case, done: Schedule | None, periods: int) -> Case:
    """The periods after those that are done, with each status, time in state, output and stored energy carried."""
    if done is None:
        return window(case, 0, periods)
    # Copies skip the rows' own checks, which know neither profiles nor rounding.
    units = [unit.model_copy(update=_unit_state(case, unit, done)) for unit in case.units]
    links = [link.model_copy(update={"initial_p_mw": float(done.series(link.name)[-1])}) for link in case.links]
    stores = []
    for store in case.stores:
        energy_mwh = float(np.clip(stored_energy_mwh(case, store, done.series(store.name))[-1], 0, store.energy_mwh))
        stores.append(store.model_copy(update={"initial_energy_mwh": energy_mwh}))
    return window(case, done.periods, periods).replace(units=units, links=links, stores=stores)


def extended(case: Case, done: Schedule | None, part: Schedule, periods: int) -> Schedule:
    """What is done, followed by the first periods of the next part."""
    before = [done.in_period(t + 1) for t in range(done.periods)] if done else []
    return Schedule.from_periods(case, before + [part.in_period(t + 1) for t in range(min(periods, part.periods))])


def conclude(
    case: Case, command: str, options: Mapping[str, Any], whole: Schedule, unsecured: Schedule | None
) -> Result:
    """The joined schedule is checked, and after `secure` simulated, afresh and as a whole."""
    from ..studies import validate

    chosen = options_for(command, options)
    if command == "secure":
        result = replace(validate(case, whole, workers=chosen.workers), command=command, options=chosen)
        result = with_security_cost(result, unsecured) if chosen.price_security else result
    else:
        points = tuple(OperatingPoint.of(case, whole, t + 1) for t in range(case.periods))
        message = "A schedule was found. It has not been simulated; run `validate` on it."
        result = Result(
            command, "solved", message, case, chosen, whole, cost=schedule_cost(case, whole), _points=points
        )
        result = replace(result, breaches=tuple(check_schedule(case, whole)))
    if result.breaches and result.status in ("secure", "solved"):
        return replace(result, status="unverified", message=f"The checker refuses the schedule. {result.breaches[0]}")
    return result
