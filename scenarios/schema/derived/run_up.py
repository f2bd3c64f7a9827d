"""The outputs that a unit passes through below its minimum, after a start and before a stop."""

from math import ceil

from ..equipment import Unit

#: A step this close to the minimum output has reached it.
_REACHED_MW = 0.5


def _steps_mw(unit: Unit, rate_mw_per_h: float | None, period_h: float) -> list[float]:
    if rate_mw_per_h is None:
        return []
    step_mw = rate_mw_per_h * period_h
    return [k * step_mw for k in range(1, ceil((unit.p_min_mw - _REACHED_MW) / step_mw))]


def run_up_mw(unit: Unit, period_h: float) -> list[float]:
    """Its output in each period after a start, until it can give its minimum."""
    return _steps_mw(unit, unit.run_up_mw_per_h, period_h)


def run_down_mw(unit: Unit, period_h: float) -> list[float]:
    """Its output in each period from when it leaves its minimum until it stops."""
    return _steps_mw(unit, unit.run_down_mw_per_h, period_h)[::-1]


def has_runs(unit: Unit, period_h: float) -> bool:
    return bool(run_up_mw(unit, period_h) or run_down_mw(unit, period_h))


def initial_steps(unit: Unit, period_h: float) -> tuple[int, int]:
    """How many periods of a run-up, and of a run-down, it has just been through before period 1. One at least is 0."""
    status_h, p_mw = unit.initial_status_h or 0, unit.initial_p_mw
    if status_h <= 0 or p_mw is None or p_mw >= unit.p_min_mw - _REACHED_MW / 2:
        return 0, 0
    rising_mw, falling_mw = run_up_mw(unit, period_h), run_down_mw(unit, period_h)
    is_rising = bool(rising_mw) and (not falling_mw or round(status_h / period_h) <= len(rising_mw))
    steps_mw = rising_mw if is_rising else falling_mw
    done = 1 + min(range(len(steps_mw)), key=lambda k: abs(steps_mw[k] - p_mw), default=-1)
    return (done, 0) if is_rising else (0, done)
