"""A unit's limits by period, once its outages and profiles have overridden its ramps and minimum times."""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from ...scenarios.case import Case
from ...scenarios.schema.equipment import Unit


@dataclass(frozen=True)
class UnitLimits:
    """Lists are by period, from 0. Times are in periods, and ramps in MW for one period."""

    low_mw: list[float]
    high_mw: list[float]
    available: list[bool]
    #: For how many periods, this one included, it has been available.
    available_for: list[int]
    up_mw: float
    down_mw: float
    #: The widest step into a period: the ramp, or more where a limit moves faster than that.
    rise_mw: list[float]
    fall_mw: list[float]
    #: The highest output in a period that it starts in, and just before a period that it stops in.
    start_mw: list[float]
    stop_mw: list[float]
    min_up: int
    min_down: int
    #: For how long it must keep its initial status.
    held: int

    @classmethod
    def of(cls, case: Case, unit: Unit) -> Self:
        row = case.position[unit.name]
        low_mw, high_mw, available = case.p_min_mw[row], case.p_max_mw[row], case.available[row]
        up_mw, down_mw = ((ramp or inf) * case.period_h for ramp in (unit.ramp_mw_per_h, unit.ramp_down_mw_per_h))
        status_h, initial_mw = unit.initial_status_h or 0.0, unit.initial_p_mw
        stays = available & np.append(status_h > 0 and initial_mw is not None, available[:-1])
        forced_rise_mw = np.where(stays, np.diff(low_mw, prepend=initial_mw or 0.0), 0)
        forced_fall_mw = np.where(stays, -np.diff(high_mw, prepend=initial_mw or 0.0), 0)
        start_mw = np.maximum(up_mw if unit.start_ramp_mw is None else unit.start_ramp_mw, low_mw)
        low_before_mw = np.append(low_mw[0], low_mw[:-1])
        stop_mw = np.maximum(down_mw if unit.stop_ramp_mw is None else unit.stop_ramp_mw, low_before_mw)

        # A unit that must run is off only for an outage, and is back when that ends.
        min_down_h = 0.0 if unit.must_run else unit.min_down_h
        periods = np.arange(case.periods)
        available_for = periods - np.maximum.accumulate(np.where(available, -1, periods))
        held = 0
        if status_h > 0:
            held = min(case.periods_in(unit.min_up_h - status_h), int((available_for > periods).sum()))
        elif status_h < 0:
            held = case.periods_in(min_down_h + status_h)
        return cls(
            low_mw=low_mw.tolist(),
            high_mw=high_mw.tolist(),
            available=available.tolist(),
            available_for=available_for.tolist(),
            up_mw=up_mw,
            down_mw=down_mw,
            rise_mw=np.maximum(up_mw, forced_rise_mw).tolist(),
            fall_mw=np.maximum(down_mw, forced_fall_mw).tolist(),
            start_mw=start_mw.tolist(),
            stop_mw=np.where(available, stop_mw, inf).tolist(),
            min_up=max(case.periods_in(unit.min_up_h), 1),
            min_down=max(case.periods_in(min_down_h), 1),
            held=held,
        )
