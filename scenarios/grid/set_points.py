"""Whether the equipment can take each value of a schedule."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Flags
from ..case import Case, Element
from ..errors import InputError
from ..schedule import Schedule
from ..schema.acdc import Control, Terminal
from ..schema.converters import Link
from ..schema.derived.run_up import has_runs
from ..schema.derived.services import supplies
from ..schema.equipment import Unit
from .dispatch import SET_POINT_TOLERANCE_MW


def starting_or_stopping(case: Case, schedule: Schedule) -> Flags:
    """By unit and period: whether it is on but below its minimum, next to a start, a stop or an end of the horizon.

    A unit that is below its minimum throughout counts only if the case says that it starts, runs up or runs down.
    """
    count = len(case.units)
    on = (schedule.on[:count] == 1) & case.available
    below = on & (schedule.p_mw[:count] < case.p_min_mw[:count] - SET_POINT_TOLERANCE_MW)
    found = np.zeros(below.shape, dtype=bool)
    for row in np.flatnonzero(below.any(axis=1)).tolist():
        unit, is_on = case.units[row], np.pad(on[row], 1)
        if below[row].all() and (unit.initial_status_h or 1) > 0 and not has_runs(unit, case.period_h):
            continue
        for first, end in np.flatnonzero(np.diff(np.pad(below[row], 1))).reshape(-1, 2).tolist():
            found[row, first:end] = not (is_on[first] and is_on[end + 1])
    return found


def impossible_set_points(case: Case, schedule: Schedule) -> Iterator[tuple[tuple[int, int], str, str]]:
    """((Element row, period column), field, problem) for each value that the equipment cannot take."""
    count = len(case.units)
    on, p_mw = schedule.on, schedule.p_mw
    low_mw, high_mw = case.p_min_mw * on, case.p_max_mw * on
    # Less than the confidence interval's lower bound is unwise, not impossible.
    plants = [case.position[plant.name] for plant in case.plants]
    low_mw[plants] = 0
    is_passing = starting_or_stopping(case, schedule)
    low_mw[:count][is_passing] = np.minimum(low_mw[:count][is_passing], 0)
    # A unit on outage that is marked as on, but gives nothing, is simply off.
    low_mw[:count][~case.available] = high_mw[:count][~case.available] = 0
    for i, t in np.argwhere((abs(p_mw[:count]) > SET_POINT_TOLERANCE_MW) & (on[:count] > 0) & ~case.available):
        problem = f"{case.units[i].name} gives {p_mw[i, t]:g} MW in period {t + 1}, when it is unavailable"
        yield (i, t), "on", f"{problem}: its profiles allow {case.p_min_mw[i, t]:g} to {case.p_max_mw[i, t]:g} MW"
    for i, t in np.argwhere((on != 0) & (on != 1)):
        yield (i, t), "on", f"{case.elements[i].name} is neither on nor off in period {t + 1}"
    for i, t in np.argwhere((p_mw < low_mw - SET_POINT_TOLERANCE_MW) | (p_mw > high_mw + SET_POINT_TOLERANCE_MW)):
        state = f"outside {low_mw[i, t]:g} to {high_mw[i, t]:g} MW" if on[i, t] else "while it is off"
        if case.elements[i] in case.offers:
            state = "but an offer's holding belongs in response_up_mw or response_down_mw"
        if i < count and 0 < p_mw[i, t] < low_mw[i, t]:
            state += ", and it is neither starting nor stopping"
        yield (i, t), "p_mw", f"{case.elements[i].name} gives {p_mw[i, t]:g} MW in period {t + 1}, {state}"
    for field in ("response_up_mw", "response_down_mw", "permissible_drop_mw", "permissible_rise_mw", "secondary_mw"):
        for i, t in np.argwhere(getattr(schedule, field) < 0):
            yield (i, t), field, f"{case.elements[i].name} has a negative value in period {t + 1}"
    for supply in supplies(case):
        wrong = "response_down_mw" if supply.service.direction == "up" else "response_up_mw"
        for t in np.flatnonzero(getattr(schedule, wrong)[supply.row] > 0).tolist():
            problem = (
                f"{supply.offer.name} holds its service in {supply.service.quantity}, but period {t + 1} has a value"
            )
            yield (supply.row, t), wrong, f"{problem} here"
    for i, element in enumerate(case.elements):
        for field, (low, high) in _setting_ranges(element).items():
            values = getattr(schedule, field)[i]
            for t in np.flatnonzero((values < low - 1e-4) | (values > high + 1e-4)).tolist():
                yield (i, t), field, f"{element.name} has {values[t]:g} in period {t + 1}, outside {low:g} to {high:g}"


def _setting_ranges(element: Element) -> dict[str, tuple[float, float]]:
    match element:
        case Unit():
            return {"v_set_pu": (0.5, 1.5)}
        case Control():
            return {"setting": (element.minimum, element.maximum)}
        case Terminal():
            return {"q_mvar": element.q_range_mvar, "dc_droop_pu": (1e-4, np.inf)}
        case Link():
            own_mvar = {"q_mvar": element.q_set_mvar, "q_from_mvar": element.q_from_set_mvar}
            low_mvar, high_mvar = element.q_min_mvar, element.q_max_mvar
            return {field: (min(low_mvar, mvar), max(high_mvar, mvar)) for field, mvar in own_mvar.items()}
    return {}


def require_possible(case: Case, schedule: Schedule) -> Schedule:
    """The schedule in the case's order, or an error for its first impossible value."""
    schedule = schedule.fitted_to(case)
    for _, field, problem in impossible_set_points(case, schedule):
        raise InputError(problem, "Correct the schedule or the case.", where="schedule", field=field)
    return schedule
