"""Each unit's most profitable plan at given prices, by dynamic programming over its runs.

Ramps count only from a start, to a stop and from the initial output, so a plan's cost is a lower bound.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ...scenarios.arrays import Floats
from ...scenarios.case import Case
from ...scenarios.schema.equipment import Unit
from ..model.unit_limits import UnitLimits

_QUADRATIC_POINTS = 9
#: `state` is 1 for on before the horizon, −1 for off and 0 for free; it lasts for `held` more periods.
_UNIT = np.dtype(
    [(name, "i8") for name in ("state", "held", "min_down", "points")]
    + [(name, "f8") for name in ("initial_mw", "stop_cost", "reserves", "within_ramps")]
)
#: By period. `start_cost` is by the periods spent off, and `first_start_cost` is for a unit that has yet to run.
#: `risen_mw` and `fallen_mw` add up the widest steps so far. `earliest_stop` is that of a run that starts in it.
_PERIOD = np.dtype(
    [
        (name, "f8")
        for name in (
            "low_mw",
            "high_mw",
            "start_mw",
            "stop_mw",
            "risen_mw",
            "fallen_mw",
            "may_run",
            "must_run",
            "start_cost",
            "first_start_cost",
        )
    ]
    + [("earliest_stop", "i8")]
)
#: Stands for no limit, in sums.
_WIDEST_STEP_MW = 1e7


class Fleet(NamedTuple):
    units: Any
    periods: Any
    #: By unit: the outputs and the costs of its curve's points, padded.
    curves: Floats


class Plans(NamedTuple):
    """By unit, and all but the cost by period."""

    cost: Floats
    on: Floats
    p_mw: Floats
    reserve_mw: Floats


def _curve(case: Case, unit: Unit, low_mw: float) -> Floats:
    """A quadratic term is lowered by its chords' largest error."""
    points = np.array(
        [(point.p_mw, point.cost_per_h) for point in case.cost_curves.get(unit.name, ())] or [(low_mw, 0)]
    )
    grid_mw = np.linspace(min(low_mw, unit.p_max_mw), unit.p_max_mw, _QUADRATIC_POINTS if unit.cost_per_mw2h else 2)
    p_mw = np.union1d(points[:, 0], grid_mw)
    squared = p_mw**2 - (grid_mw[1] - grid_mw[0]) ** 2 / 4
    per_h = (
        np.interp(p_mw, *points.T) + unit.no_load_cost_per_h + unit.cost_per_mwh * p_mw + unit.cost_per_mw2h * squared
    )
    return np.array([p_mw, per_h * case.period_h])


def fleet_of(case: Case, reserving: set[str], within_ramps: set[str]) -> Fleet:
    count, hours = len(case.units), np.arange(case.periods) * case.period_h
    curves = [_curve(case, unit, case.p_min_mw[i].min()) for i, unit in enumerate(case.units)]
    padded = np.zeros((count, 2, max(curve.shape[1] for curve in curves)))
    fleet = Fleet(np.zeros(count, _UNIT), np.zeros((count, case.periods), _PERIOD), padded)
    for i, (unit, curve, row) in enumerate(zip(case.units, curves, fleet.periods, strict=True)):
        status_h, (from_h, costs) = unit.initial_status_h or 0.0, np.array(unit.start_costs).T
        limits = UnitLimits.of(case, unit)
        initial_mw = np.nan if unit.initial_p_mw is None else unit.initial_p_mw
        times, flags = (limits.held, limits.min_down), (unit.name in reserving, unit.name in within_ramps)
        fleet.units[i] = (np.sign(status_h), *times, curve.shape[1], initial_mw, unit.stop_cost, *flags)
        padded[i, :, : curve.shape[1]] = curve
        row["low_mw"], row["high_mw"], row["may_run"] = limits.low_mw, limits.high_mw, limits.available
        row["must_run"] = case.available[i] & unit.must_run
        row["start_mw"], row["stop_mw"] = limits.start_mw, limits.stop_mw
        for name, steps_mw in (("risen_mw", limits.rise_mw), ("fallen_mw", limits.fall_mw)):
            row[name] = np.minimum(steps_mw, _WIDEST_STEP_MW).cumsum()
        ends, periods = np.append(np.flatnonzero(~case.available[i]), case.periods), np.arange(case.periods)
        row["earliest_stop"] = np.minimum(periods + limits.min_up, ends[np.searchsorted(ends, periods, "right")])
        for name, off_h in (("start_cost", hours), ("first_start_cost", hours + (-status_h if status_h < 0 else inf))):
            row[name] = costs[np.searchsorted(from_h, off_h + 1e-9) - 1]
    return fleet


@njit(cache=True)
def _cost_at(curve: Floats, points: int, p_mw: float) -> float:
    for k in range(1, points):
        if p_mw <= curve[0, k]:
            share = (p_mw - curve[0, k - 1]) / (curve[0, k] - curve[0, k - 1])
            return curve[1, k - 1] + share * (curve[1, k] - curve[1, k - 1])
    return curve[1, points - 1]


@njit(cache=True)
def _run(
    unit: Any, periods: Any, curve: Floats, prices: Floats, best_mw: Floats, first: int, last: int, out: Floats
) -> float:
    """The cost less the earnings of a run, whose output and reserve go to `out`. A `first` of −1 carries one on."""
    total, stops = 0.0, last + 1 < len(periods)
    for t in range(max(first, 0), last + 1):
        low_mw, reach_mw = periods[t].low_mw, periods[t].high_mw
        if first >= 0:
            reach_mw = min(reach_mw, periods[first].start_mw + (periods[t].risen_mw - periods[first].risen_mw))
        elif not np.isnan(unit.initial_mw):
            reach_mw = min(reach_mw, unit.initial_mw + periods[t].risen_mw)
            low_mw = max(low_mw, unit.initial_mw - periods[t].fallen_mw)
        top_mw = reach_mw
        if stops:
            top_mw = min(top_mw, periods[last + 1].stop_mw + (periods[last].fallen_mw - periods[t].fallen_mw))
        if low_mw > top_mw + 1e-6 or not periods[t].may_run:
            return np.inf
        p_mw = max(min(best_mw[t], top_mw), low_mw)
        ceiling_mw = (top_mw if t == last else reach_mw) if unit.within_ramps else periods[t].high_mw
        out[0, t], out[1, t] = p_mw, unit.reserves * (ceiling_mw - p_mw)
        total += _cost_at(curve, unit.points, p_mw) - prices[0, t] * p_mw - prices[1, t] * out[1, t]
    return total


@njit(cache=True)
def _plan(unit: Any, periods: Any, curve: Floats, prices: Floats, on: Floats, out: Floats) -> float:
    count = len(periods)
    best_mw, forced = np.empty(count), np.zeros(count + 1)
    for t in range(count):
        net = prices[0, t] - unit.reserves * prices[1, t]
        best_mw[t] = curve[0, np.argmin(curve[1, : unit.points] - net * curve[0, : unit.points])]
        forced[t + 1] = forced[t] + periods[t].must_run
    # By period: the least cost up to a stop in it, and where that run began; the horizon's end counts as a stop.
    stopped, began = np.full(count + 1, np.inf), np.full(count + 1, -1)
    after_stop = np.full(count, -1)
    if unit.state > 0 and unit.held == 0 and not unit.initial_mw > periods[0].stop_mw + 1e-6:
        stopped[0] = unit.stop_cost
    for first in range(-1 if unit.state >= 0 else 0, count):
        before, earliest = 0.0, min(max(unit.held, 1), count)
        if first >= 0:
            fresh = unit.state <= 0 and first >= (unit.held if unit.state else 1) and forced[first] == 0
            before, earliest = periods[first].first_start_cost if fresh else np.inf, periods[first].earliest_stop
            for stop in range(first - unit.min_down + 1):
                if forced[first] == forced[stop] and stopped[stop] + periods[first - stop].start_cost < before:
                    before, after_stop[first] = stopped[stop] + periods[first - stop].start_cost, stop
        for end in range(earliest, count + 1 if before < np.inf else 0):
            cost = (
                before
                + _run(unit, periods, curve, prices, best_mw, first, end - 1, out)
                + unit.stop_cost * (end < count)
            )
            if cost < stopped[end]:
                stopped[end], began[end] = cost, first
    least, end = 0.0 if unit.state <= 0 and forced[count] == 0 else np.inf, -1
    for stop in range(count + 1):
        if forced[count] == forced[stop] and stopped[stop] < least:
            least, end = stopped[stop], stop
    out[:] = 0
    while end > 0:
        first = int(began[end])
        _run(unit, periods, curve, prices, best_mw, first, end - 1, out)
        on[max(first, 0) : end] = 1
        end = int(after_stop[first]) if first >= 0 else -1
    return least + (prices * out).sum()


def best_plans(fleet: Fleet, prices: Floats) -> Plans:
    """`prices` are those of a MW of output and of reserve, by period. A unit with no plan costs infinitely much."""
    on, out = np.zeros(fleet.periods.shape), np.zeros((len(fleet.units), *prices.shape))
    cost = [_plan(fleet.units[i], fleet.periods[i], fleet.curves[i], prices, on[i], out[i]) for i in range(len(on))]
    return Plans(np.array(cost), on, out[:, 0], out[:, 1])
