"""A unit's lowest and highest output, the latter lowered after a start and before a stop."""

from collections.abc import Sequence
from typing import NamedTuple

from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Expression
from .unit_limits import UnitLimits
from .variables import Model


class Band(NamedTuple):
    """The part of a unit's output that lies between two levels."""

    power: Expression
    floor_mw: float
    top_mw: float


def _trajectories_mw(limits: UnitLimits, t: int, top_mw: float) -> tuple[list[float], list[float]]:
    """The highest output in period `t` after a start 0, 1, … periods ago, and before a stop 1, 2, … periods ahead.

    They end at `top_mw`, at an outage, and where the minimum up time no longer rules out a start together with a stop.
    """
    periods = len(limits.stop_mw)
    rising_mw = [limits.start_mw[t]]
    falling_mw = [limits.stop_mw[t + 1]] if t + 1 < periods else []
    for ago in range(1, min(limits.available_periods[t], limits.min_running_periods - len(falling_mw))):
        reach_mw = limits.start_mw[t - ago] + sum(limits.rise_mw[t - ago + 1 : t + 1])
        if reach_mw >= top_mw:
            break
        rising_mw.append(reach_mw)
    for ahead in range(2, min(periods - t, limits.min_running_periods - len(rising_mw) + 1)):
        reach_mw = limits.stop_mw[t + ahead] + sum(limits.fall_mw[t + 1 : t + ahead])
        if reach_mw >= top_mw:
            break
        falling_mw.append(reach_mw)
    return rising_mw, falling_mw


def _reductions_mw(trajectory_mw: list[float], floor_mw: float, top_mw: float) -> list[float]:
    """How much of a band lies above each point of a trajectory."""
    return [top_mw - min(max(mw, floor_mw), top_mw) for mw in trajectory_mw]


def limit_bands(model: Model, unit: Unit, t: int, family: str, bands: Sequence[Band], reserve: bool = False) -> None:
    """Hold each band of output to what starts and stops allow (Gentile, 2017; Pan and Guan, 2016).

    A `reserve` need not ramp down to a later stop.
    """
    if not bands:
        return
    on, start, stop = model.status(unit)
    limits = model.limits(unit)
    rising_mw, falling_mw = _trajectories_mw(limits, t, bands[-1].top_mw)
    if reserve:
        falling_mw = falling_mw[:1]
    for power, floor_mw, top_mw in bands:
        starting_mw = _reductions_mw(rising_mw, floor_mw, top_mw)
        stopping_mw = _reductions_mw(falling_mw, floor_mw, top_mw)
        rows = [(starting_mw, stopping_mw)]
        if limits.min_running_periods == 1 and any(starting_mw) and any(stopping_mw):
            # It may start and stop around this one period, so the two reductions must not add up.
            rows = [
                (starting_mw, [max(stopping_mw[0] - starting_mw[0], 0)]),
                ([max(starting_mw[0] - stopping_mw[0], 0)], stopping_mw),
            ]
        for at_starts_mw, at_stops_mw in rows:
            terms = [(top_mw - floor_mw) * on[t]]
            terms += [-mw * start[t - ago] for ago, mw in enumerate(at_starts_mw) if mw]
            terms += [-mw * stop[t + ahead] for ahead, mw in enumerate(at_stops_mw, start=1) if mw]
            model.program.require(family, power <= sum(terms))


def add_output_limits(model: Model, unit: Unit) -> None:
    """A cost curve's segments already keep the limits at which it ends."""
    limits = model.limits(unit)
    low_mw, high_mw = limits.low_mw, limits.high_mw
    on, costs = model.status(unit).on, model.cost_per_mw(unit.name)
    p = [model.program.variable(min(low_mw[t], 0), high_mw[t], costs[t]) for t in model.periods]
    model[model.output_term(unit)] = p
    points = model.case.cost_curves.get(unit.name)
    for t in model.periods:
        if not points or points[0].p_mw < low_mw[t]:
            model.program.require("p_min", p[t] >= low_mw[t] * on[t])
        if not points or points[-1].p_mw > high_mw[t]:
            limit_bands(model, unit, t, "p_max", [Band(p[t], 0.0, high_mw[t])])
