"""The units of a case as record arrays, which numba can read."""

from math import inf
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schema.equipment import Unit
from ..model.unit_limits import UnitLimits

_QUADRATIC_POINTS = 9
#: Stands for no limit, in sums.
_WIDEST_STEP_MW = 1e7


class UnitRecord(Protocol):
    #: 1 for on before the horizon, −1 for off and 0 for free. It lasts for `initial_periods` more.
    initial_state: int
    initial_periods: int
    min_down_periods: int
    #: How many points its cost curve has.
    points: int
    initial_mw: float
    stop_cost: float
    #: 1 or 0: whether it supplies upward reserve, and whether that counts towards its ramps.
    reserves: float
    within_ramps: float


class PeriodRecord(Protocol):
    """One unit in one period."""

    low_mw: float
    high_mw: float
    start_mw: float
    stop_mw: float
    #: The widest steps so far, added up.
    risen_mw: float
    fallen_mw: float
    #: 1 or 0.
    may_run: float
    must_run: float
    #: Of a start after as many periods off as this record's index.
    start_cost: float
    #: Of a start in this period, for a unit that has yet to run.
    first_start_cost: float
    #: Of a run that starts in this period.
    earliest_stop: int


def _dtype(record: type) -> np.dtype[np.void]:
    return np.dtype([(name, "i8" if kind is int else "f8") for name, kind in record.__annotations__.items()])


class Fleet(NamedTuple):
    #: A `UnitRecord` by unit.
    units: NDArray[np.void]
    #: A `PeriodRecord` by unit and period.
    periods: NDArray[np.void]
    #: By unit: the outputs and the costs of its curve's points, padded.
    curves: Floats


def _curve(case: Case, unit: Unit, low_mw: float) -> Floats:
    """A quadratic term is lowered by its chords' largest error."""
    points = [(point.p_mw, point.cost_per_h) for point in case.cost_curves.get(unit.name, ())]
    points_mw, points_per_h = np.array(points or [(low_mw, 0)]).T
    grid_mw = np.linspace(min(low_mw, unit.p_max_mw), unit.p_max_mw, _QUADRATIC_POINTS if unit.cost_per_mw2h else 2)
    p_mw = np.union1d(points_mw, grid_mw)
    squared = p_mw**2 - (grid_mw[1] - grid_mw[0]) ** 2 / 4
    piecewise_per_h = np.interp(p_mw, points_mw, points_per_h)
    cost_per_h = piecewise_per_h + unit.no_load_cost_per_h + unit.cost_per_mwh * p_mw + unit.cost_per_mw2h * squared
    return np.array([p_mw, cost_per_h * case.period_h])


def _start_costs(unit: Unit, off_h: Floats) -> Floats:
    from_h, costs = np.array(unit.start_costs).T
    return costs[np.searchsorted(from_h, off_h + 1e-9) - 1]


def _fill_periods(records: NDArray[np.void], case: Case, unit: Unit, limits: UnitLimits) -> None:
    available = case.available[case.position[unit.name]]
    records["low_mw"], records["high_mw"] = limits.low_mw, limits.high_mw
    records["start_mw"], records["stop_mw"] = limits.start_mw, limits.stop_mw
    records["risen_mw"] = np.minimum(limits.rise_mw, _WIDEST_STEP_MW).cumsum()
    records["fallen_mw"] = np.minimum(limits.fall_mw, _WIDEST_STEP_MW).cumsum()
    records["may_run"] = available
    records["must_run"] = available & unit.must_run

    periods = np.arange(case.periods)
    forced_stops = np.append(np.flatnonzero(~available), case.periods)
    next_forced_stop = forced_stops[np.searchsorted(forced_stops, periods, "right")]
    records["earliest_stop"] = np.minimum(periods + limits.min_up_periods, next_forced_stop)

    elapsed_h = periods.astype(np.float64) * case.period_h
    status_h = unit.initial_status_h or 0.0
    initially_off_h = -status_h if status_h < 0 else inf
    records["start_cost"] = _start_costs(unit, elapsed_h)
    records["first_start_cost"] = _start_costs(unit, elapsed_h + initially_off_h)


def fleet_of(case: Case, reserving: set[str], within_ramps: set[str]) -> Fleet:
    curves = [_curve(case, unit, case.p_min_mw[row].min()) for row, unit in enumerate(case.units)]
    count = len(case.units)
    fleet = Fleet(
        units=np.zeros(count, _dtype(UnitRecord)),
        periods=np.zeros((count, case.periods), _dtype(PeriodRecord)),
        curves=np.zeros((count, 2, max(curve.shape[1] for curve in curves))),
    )
    for row, (unit, curve) in enumerate(zip(case.units, curves, strict=True)):
        limits = UnitLimits.of(case, unit)
        points = curve.shape[1]
        fleet.curves[row, :, :points] = curve
        record = fleet.units[row]
        record["initial_state"] = np.sign(unit.initial_status_h or 0.0)
        record["initial_periods"] = limits.initial_periods
        record["min_down_periods"] = limits.min_down_periods
        record["points"] = points
        record["initial_mw"] = np.nan if unit.initial_p_mw is None else unit.initial_p_mw
        record["stop_cost"] = unit.stop_cost
        record["reserves"] = unit.name in reserving
        record["within_ramps"] = unit.name in within_ramps
        _fill_periods(fleet.periods[row], case, unit, limits)
    return fleet
