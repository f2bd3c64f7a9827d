"""A unit's status, ramps and minimum times."""

from collections.abc import Iterator
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schedule import Schedule
from ...scenarios.schema.derived.run_up import has_runs, initial_steps, run_down_mw, run_up_mw
from ...scenarios.schema.equipment import Unit
from .breach import TOLERANCE_H, TOLERANCE_MW, Breach, over


class Switch(NamedTuple):
    """A unit's start or stop."""

    #: The first period in the new state, from 0.
    t: int
    starts: bool
    #: How long it was in the state that it leaves.
    after_h: float


def switches(unit: Unit, on: Floats, period_h: float) -> Iterator[Switch]:
    if unit.initial_status_h is None:
        was_on, lasted_h = bool(on[0]), inf
    else:
        was_on, lasted_h = unit.initial_status_h > 0, abs(unit.initial_status_h)
    t = 0
    for is_on, run in groupby(on.astype(bool).tolist()):
        if is_on != was_on:
            yield Switch(t, is_on, lasted_h)
            was_on = is_on
            lasted_h = 0.0
        length = len(list(run))
        t += length
        lasted_h += length * period_h


def running(case: Case, schedule: Schedule) -> Floats:
    """By element and period: `on`, but for a unit that is on a run-up or a run-down that the case gives it."""
    found = schedule.on.copy()
    for row, unit in enumerate(case.units):
        if has_runs(unit, case.period_h):
            found[row] *= schedule.p_mw[row] >= unit.p_min_mw - TOLERANCE_MW
    return found


def _running_switches(case: Case, unit: Unit, runs: Floats) -> Iterator[Switch]:
    """When it reaches and leaves its minimum."""
    if any(initial_steps(unit, case.period_h)):
        unit = unit.model_copy(update={"initial_status_h": -case.period_h})
    return switches(unit, runs, case.period_h)


def _run_breaches(case: Case, schedule: Schedule, row: int, runs: Floats) -> Iterator[Breach]:
    """A run-up ends at the minimum or above, and a run-down in a stop. An outage ends either at once."""
    unit, on, p_mw = case.units[row], schedule.on[row], schedule.p_mw[row]
    steps_mw = {"run-up": run_up_mw(unit, case.period_h), "run-down": run_down_mw(unit, case.period_h)}
    risen, fallen = initial_steps(unit, case.period_h)
    phase, done = ("run-up", risen) if risen else ("run-down", fallen) if fallen else ("", 0)
    was_on = bool(on[0]) if unit.initial_status_h is None else unit.initial_status_h > 0
    was_running = bool(runs[0]) if unit.initial_status_h is None else was_on
    for t in range(case.periods):
        if not case.available[row, t]:
            phase = ""
        elif not phase and on[t] and not was_on:
            phase, done = "run-up", 0
        elif not phase and was_running and not runs[t]:
            phase, done = "run-down", 0
        if phase and done < len(steps_mw[phase]):
            miss_mw, done = abs(p_mw[t] * on[t] - steps_mw[phase][done]), done + 1
            if miss_mw > TOLERANCE_MW:
                yield Breach(t + 1, unit.name, f"{phase} (MW)", float(miss_mw))
        elif phase == "run-down" and on[t]:
            yield Breach(t + 1, unit.name, "stop after a run-down", 1.0)
            phase = ""
        else:
            if not runs[t] and (on[t] or phase == "run-up"):
                yield Breach(t + 1, unit.name, "lowest output (MW)", float(unit.p_min_mw - p_mw[t]))
            phase = ""
        was_on, was_running = bool(on[t]), bool(runs[t])


def _ramps_mw(case: Case, unit: Unit) -> tuple[float, float]:
    """Up and down, in one period."""
    return (unit.ramp_mw_per_h or inf) * case.period_h, (unit.ramp_down_mw_per_h or inf) * case.period_h


def _output_before_mw(unit: Unit, p_mw: Floats, unknown: float) -> Floats:
    """By period: the output in the one before."""
    return np.append(unknown if unit.initial_p_mw is None else unit.initial_p_mw, p_mw[:-1])


def unit_breaches(case: Case, schedule: Schedule, row: int, runs: Floats, overrides: bool) -> Iterator[Breach]:
    """`runs` is its row of `running`. With `overrides`, its rules give way to outages and profiles as they must."""
    unit, available = case.units[row], case.available[row]
    on, p_mw = schedule.on[row], schedule.p_mw[row]
    yield from over(unit.name, "must-run rule", (available & unit.must_run) - on)
    yield from over(unit.name, "availability", on - available)
    rise_mw, fall_mw = _ramps_mw(case, unit)
    before_mw = _output_before_mw(unit, p_mw, unknown=np.nan)
    was_running = (unit.initial_status_h or 0) > 0 and not any(initial_steps(unit, case.period_h))
    stays_on = runs * np.append(was_running, runs[:-1]) > 0
    top_mw, bottom_mw = before_mw + rise_mw, before_mw - fall_mw
    if overrides:
        top_mw = np.maximum(top_mw, case.p_min_mw[row])
        bottom_mw = np.minimum(bottom_mw, case.p_max_mw[row])
    yield from over(unit.name, "ramp-up limit (MW)", np.where(stays_on, p_mw - top_mw, 0))
    yield from over(unit.name, "ramp-down limit (MW)", np.where(stays_on, bottom_mw - p_mw, 0))
    if has_runs(unit, case.period_h):
        yield from _run_breaches(case, schedule, row, runs)
    for switch in switches(unit, on, case.period_h):
        if switch.starts or available[switch.t] or not overrides:
            yield from _minimum_time_breaches(case, row, switch, overrides)
    for switch in _running_switches(case, unit, runs):
        if switch.starts or available[switch.t] or not overrides:
            output_mw = p_mw[switch.t] if switch.starts else before_mw[switch.t]
            yield from _switch_ramp_breaches(case, row, switch, output_mw, overrides)


def _switch_limit_mw(stated_mw: float | None, ramp_mw: float, low_mw: float, overrides: bool) -> float:
    """The highest output just after a start or just before a stop."""
    if stated_mw is None:
        return max(ramp_mw, low_mw)
    return max(stated_mw, low_mw) if overrides else stated_mw


def _minimum_time_breaches(case: Case, row: int, switch: Switch, overrides: bool) -> Iterator[Breach]:
    unit = case.units[row]
    rule, least_h = ("down", unit.min_down_h) if switch.starts else ("up", unit.min_up_h)
    back_from_outage = switch.starts and overrides and unit.must_run and not case.available[row, max(switch.t - 1, 0)]
    if switch.after_h < least_h - TOLERANCE_H and not back_from_outage:
        yield Breach(switch.t + 1, unit.name, f"minimum {rule} time (h)", least_h - switch.after_h)


def _switch_ramp_breaches(case: Case, row: int, switch: Switch, output_mw: float, overrides: bool) -> Iterator[Breach]:
    """`output_mw` is the first after a start, or the last before a stop."""
    unit = case.units[row]
    rise_mw, fall_mw = _ramps_mw(case, unit)
    if switch.starts:
        rule, most_mw = (
            "start-up",
            _switch_limit_mw(unit.start_ramp_mw, rise_mw, case.p_min_mw[row, switch.t], overrides),
        )
    else:
        last_low_mw = case.p_min_mw[row, max(switch.t - 1, 0)]
        rule, most_mw = "shut-down", _switch_limit_mw(unit.stop_ramp_mw, fall_mw, last_low_mw, overrides)
    if output_mw - most_mw > TOLERANCE_MW:
        yield Breach(switch.t + 1, unit.name, f"{rule} ramp (MW)", float(output_mw - most_mw))


def ramp_room_mw(case: Case, schedule: Schedule) -> Floats:
    """How much higher each unit could have been, given the periods before and after."""
    room_mw = np.full(schedule.p_mw.shape, inf)
    for row, (unit, runs) in enumerate(zip(case.units, running(case, schedule), strict=False)):
        p_mw = schedule.p_mw[row]
        rise_mw, fall_mw = _ramps_mw(case, unit)
        top_mw = _output_before_mw(unit, p_mw, unknown=inf) + rise_mw
        for t, starts, _ in _running_switches(case, unit, runs):
            if starts:
                top_mw[t] = rise_mw if unit.start_ramp_mw is None else unit.start_ramp_mw
            elif t > 0 and case.available[row, t]:
                stop_mw = fall_mw if unit.stop_ramp_mw is None else unit.stop_ramp_mw
                top_mw[t - 1] = min(top_mw[t - 1], stop_mw)
        room_mw[row] = np.maximum(top_mw, case.p_min_mw[row]) - p_mw
    return room_mw
