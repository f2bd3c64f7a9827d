"""A unit's limits by period, once its outages and profiles have overridden its ramps and minimum times."""

from dataclasses import dataclass
from math import inf
from typing import Self

import numpy as np

from ...scenarios.case import Case
from ...scenarios.schema.derived.run_up import has_runs
from ...scenarios.schema.equipment import Unit


@dataclass(frozen=True)
class UnitLimits:
    """Lists are by period, from 0. Ramps are in MW for one period."""

    low_mw: list[float]
    high_mw: list[float]
    available: list[bool]
    #: For how many periods, this one included, it has been available.
    available_periods: list[int]
    ramp_up_mw: float
    ramp_down_mw: float
    #: The widest step into a period: the ramp, or more where a limit moves faster than that.
    rise_mw: list[float]
    fall_mw: list[float]
    #: The highest output in a period that it starts in, and just before a period that it stops in.
    start_mw: list[float]
    stop_mw: list[float]
    min_up_periods: int
    min_down_periods: int
    #: The least that it stays at or above its minimum output.
    min_running_periods: int
    #: For how long it must keep its initial status.
    initial_periods: int

    @classmethod
    def of(cls, case: Case, unit: Unit) -> Self:
        row = case.position[unit.name]
        low_mw, high_mw = case.p_min_mw[row], case.p_max_mw[row]
        available = case.available[row]
        ramp_up_mw = (unit.ramp_mw_per_h or inf) * case.period_h
        ramp_down_mw = (unit.ramp_down_mw_per_h or inf) * case.period_h
        status_h = unit.initial_status_h or 0.0

        ramps_into_first = status_h > 0 and unit.initial_p_mw is not None
        may_stay_on = available & np.append(ramps_into_first, available[:-1])
        initial_mw = unit.initial_p_mw or 0.0
        forced_rise_mw = np.where(may_stay_on, np.diff(low_mw, prepend=initial_mw), 0)
        forced_fall_mw = np.where(may_stay_on, -np.diff(high_mw, prepend=initial_mw), 0)
        start_mw = np.maximum(ramp_up_mw if unit.start_ramp_mw is None else unit.start_ramp_mw, low_mw)
        low_before_mw = np.append(low_mw[0], low_mw[:-1])
        stop_mw = np.maximum(ramp_down_mw if unit.stop_ramp_mw is None else unit.stop_ramp_mw, low_before_mw)

        # A unit that must run is off only for an outage, and is back when that ends.
        min_down_h = 0.0 if unit.must_run else unit.min_down_h
        min_up_periods = max(case.periods_in(unit.min_up_h), 1)
        periods = np.arange(case.periods)
        last_outage = np.maximum.accumulate(np.where(available, -1, periods))
        initial_periods = 0
        if status_h > 0:
            periods_before_outage = int((last_outage < 0).sum())
            initial_periods = min(case.periods_in(unit.min_up_h - status_h), periods_before_outage)
        elif status_h < 0:
            initial_periods = case.periods_in(min_down_h + status_h)
        return cls(
            low_mw=low_mw.tolist(),
            high_mw=high_mw.tolist(),
            available=available.tolist(),
            available_periods=(periods - last_outage).tolist(),
            ramp_up_mw=ramp_up_mw,
            ramp_down_mw=ramp_down_mw,
            rise_mw=np.maximum(ramp_up_mw, forced_rise_mw).tolist(),
            fall_mw=np.maximum(ramp_down_mw, forced_fall_mw).tolist(),
            start_mw=start_mw.tolist(),
            stop_mw=np.where(available, stop_mw, inf).tolist(),
            min_up_periods=min_up_periods,
            min_running_periods=1 if has_runs(unit, case.period_h) else min_up_periods,
            min_down_periods=max(case.periods_in(min_down_h), 1),
            initial_periods=initial_periods,
        )
