"""Each unit's most profitable plan at given prices, by dynamic programming over its runs.

Ramps count only from a start, to a stop and from the initial output, so a plan's cost is a lower bound.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from ...scenarios.arrays import Floats
from .fleet import Fleet, PeriodRecord, UnitRecord

#: The rows of an array of prices, or of what is supplied at them.
ENERGY, RESERVE = 0, 1
#: The rows of a cost curve.
_MW, _COST = 0, 1
#: As a run's first period: it began before the horizon.
_CARRIED_ON = -1
#: As the period of a stop: there is none.
_NO_STOP = -1


class Plans(NamedTuple):
    """By unit, and all but the cost by period."""

    cost: Floats
    on: Floats
    p_mw: Floats
    reserve_mw: Floats


@njit(cache=True)
def _cost_at(curve: Floats, points: int, p_mw: float) -> float:
    for k in range(1, points):
        if p_mw <= curve[_MW, k]:
            share = (p_mw - curve[_MW, k - 1]) / (curve[_MW, k] - curve[_MW, k - 1])
            return curve[_COST, k - 1] + share * (curve[_COST, k] - curve[_COST, k - 1])
    return curve[_COST, points - 1]


@njit(cache=True)
def _run(
    unit: UnitRecord,
    periods: Sequence[PeriodRecord],
    curve: Floats,
    prices: Floats,
    best_mw: Floats,
    first: int,
    last: int,
    supplied_mw: Floats,
) -> float:
    """The cost less the earnings of a run, whose output and reserve go to `supplied_mw`."""
    total = 0.0
    stops = last + 1 < len(periods)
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
        ceiling_mw = periods[t].high_mw
        if unit.within_ramps:
            ceiling_mw = top_mw if t == last else reach_mw
        reserve_mw = unit.reserves * (ceiling_mw - p_mw)
        supplied_mw[ENERGY, t], supplied_mw[RESERVE, t] = p_mw, reserve_mw
        total += _cost_at(curve, unit.points, p_mw) - prices[ENERGY, t] * p_mw - prices[RESERVE, t] * reserve_mw
    return total


@njit(cache=True)
def _cheapest_start(
    unit: UnitRecord, periods: Sequence[PeriodRecord], must_runs: Floats, cost_to_stop: Floats, first: int
) -> tuple[float, int]:
    """The least cost up to and including a start in period `first`, and the stop that comes before it."""
    least, previous_stop = np.inf, _NO_STOP
    earliest_start = unit.initial_periods if unit.initial_state < 0 else 1
    if unit.initial_state <= 0 and first >= earliest_start and must_runs[first] == 0:
        least = periods[first].first_start_cost
    for stop in range(first - unit.min_down_periods + 1):
        if must_runs[first] == must_runs[stop]:
            cost = cost_to_stop[stop] + periods[first - stop].start_cost
            if cost < least:
                least, previous_stop = cost, stop
    return least, previous_stop


@njit(cache=True)
def _cheapest_ending(unit: UnitRecord, must_runs: Floats, cost_to_stop: Floats) -> tuple[float, int]:
    """The least cost of the whole horizon, and its last stop."""
    least, last_stop = np.inf, _NO_STOP
    if unit.initial_state <= 0 and must_runs[-1] == 0:
        least = 0.0
    for stop in range(len(cost_to_stop)):
        if must_runs[-1] == must_runs[stop] and cost_to_stop[stop] < least:
            least, last_stop = cost_to_stop[stop], stop
    return least, last_stop


@njit(cache=True)
def _plan(
    unit: UnitRecord, periods: Sequence[PeriodRecord], curve: Floats, prices: Floats, on: Floats, supplied_mw: Floats
) -> float:
    """The cost of the best plan, which goes to `on` and `supplied_mw`."""
    count = len(periods)
    best_mw = np.empty(count)
    # By period: in how many earlier ones the unit must run.
    must_runs = np.zeros(count + 1)
    for t in range(count):
        net_price = prices[ENERGY, t] - unit.reserves * prices[RESERVE, t]
        best_mw[t] = curve[_MW, np.argmin(curve[_COST, : unit.points] - net_price * curve[_MW, : unit.points])]
        must_runs[t + 1] = must_runs[t] + periods[t].must_run

    # By period: the least cost up to a stop in it, and where that run began; the horizon's end counts as a stop.
    cost_to_stop = np.full(count + 1, np.inf)
    run_began = np.full(count + 1, _CARRIED_ON)
    # By period: the stop before the cheapest start in it.
    previous_stop = np.full(count, _NO_STOP)
    too_high_to_stop = unit.initial_mw > periods[0].stop_mw + 1e-6
    if unit.initial_state > 0 and unit.initial_periods == 0 and not too_high_to_stop:
        cost_to_stop[0] = unit.stop_cost
    for first in range(_CARRIED_ON if unit.initial_state >= 0 else 0, count):
        if first == _CARRIED_ON:
            cost_to_start = 0.0
            earliest_stop = min(max(unit.initial_periods, 1), count)
        else:
            cost_to_start, previous_stop[first] = _cheapest_start(unit, periods, must_runs, cost_to_stop, first)
            earliest_stop = periods[first].earliest_stop
        if cost_to_start == np.inf:
            continue
        for stop in range(earliest_stop, count + 1):
            cost = cost_to_start + _run(unit, periods, curve, prices, best_mw, first, stop - 1, supplied_mw)
            if stop < count:
                cost += unit.stop_cost
            if cost < cost_to_stop[stop]:
                cost_to_stop[stop], run_began[stop] = cost, first

    # Walk back through the runs of the best plan.
    least, stop = _cheapest_ending(unit, must_runs, cost_to_stop)
    supplied_mw[:] = 0
    while stop > 0:
        first = int(run_began[stop])
        _run(unit, periods, curve, prices, best_mw, first, stop - 1, supplied_mw)
        on[max(first, 0) : stop] = 1
        stop = _NO_STOP if first == _CARRIED_ON else int(previous_stop[first])
    return least + (prices * supplied_mw).sum()


def best_plans(fleet: Fleet, prices: Floats) -> Plans:
    """`prices` are those of a MW of output and of reserve, by period. A unit with no plan costs infinitely much."""
    count = len(fleet.units)
    on = np.zeros(fleet.periods.shape)
    supplied_mw = np.zeros((count, *prices.shape))
    costs = [
        _plan(fleet.units[row], fleet.periods[row], fleet.curves[row], prices, on[row], supplied_mw[row])
        for row in range(count)
    ]
    return Plans(np.array(costs), on, supplied_mw[:, ENERGY], supplied_mw[:, RESERVE])
