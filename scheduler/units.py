"""A unit's commitment, output and ramps, in the tight three-binary form (Knueven, Ostrowski and Watson, 2020)."""

from collections.abc import Sequence
from math import inf
from typing import Any

from ..scenarios.case import Case
from ..scenarios.equipment import Unit
from .model import Model

#: An expression for the output between two levels, and those levels in MW.
Band = tuple[Any, float, float]


def add_unit(model: Model, unit: Unit) -> None:
    add_status(model, unit)
    add_minimum_times(model, unit)
    add_output_limits(model, unit)
    add_ramps(model, unit)


def add_status(model: Model, unit: Unit) -> None:
    """on − previous on = start − stop. A free initial state has no transition into period 1."""
    case, program, name = model.case, model.program, unit.name
    status_h = unit.initial_status_h or 0.0
    held_on = case.periods_in(unit.min_up_h - status_h) if status_h > 0 else 0
    held_off = case.periods_in(unit.min_down_h + status_h) if status_h < 0 else 0
    on, start, stop = [], [], []
    for t in model.periods:
        available = bool(case.available[case.position[name], t])
        on.append(
            program.binary(int(unit.must_run and available), int(available), unit.no_load_cost_per_h * case.period_h)
        )
        changes = int(t > 0 or status_h != 0)
        start.append(program.binary(0, changes))
        stop.append(program.binary(0, changes, unit.stop_cost))
        if changes:
            program.require("status", on[t] - (on[t - 1] if t else int(status_h > 0)) == start[t] - stop[t])
        if t < max(held_on, held_off):
            program.require("initial_status", on[t] == int(status_h > 0))
    model["on", name], model["start", name], model["stop", name] = on, start, stop


def add_minimum_times(model: Model, unit: Unit) -> None:
    """A unit started within `min_up_h` is still on, and likewise off (Rajan and Takriti, 2005)."""
    on, start, stop = (model[quantity, unit.name] for quantity in ("on", "start", "stop"))
    up, down = (max(model.case.periods_in(hours), 1) for hours in (unit.min_up_h, unit.min_down_h))
    for t in model.periods:
        model.program.require("min_up", sum(start[k] for k in model.window(t, up)) <= on[t])
        model.program.require("min_down", sum(stop[k] for k in model.window(t, down)) <= 1 - on[t])


def transition_limits_mw(case: Case, unit: Unit, t: int) -> tuple[float, float]:
    """The highest output in period `t` if the unit starts in it, and if it stops after it."""
    low_mw = float(case.p_min_mw[case.position[unit.name], max(t, 0)])

    def limit(stated_mw: float | None, ramp_mw_per_h: float | None) -> float:
        return max((ramp_mw_per_h or inf) * case.period_h, low_mw) if stated_mw is None else stated_mw

    return limit(unit.start_ramp_mw, unit.ramp_mw_per_h), limit(unit.stop_ramp_mw, unit.ramp_down_mw_per_h)


def _trajectories_mw(case: Case, unit: Unit, t: int, top_mw: float) -> tuple[list[float], list[float]]:
    """The highest output in period `t` after a start 0, 1, … periods ago, and before a stop 1, 2, … periods ahead.

    They end at `top_mw`, and where the minimum up time no longer rules out a start together with a stop.
    """
    up_mw, down_mw = ((ramp or inf) * case.period_h for ramp in (unit.ramp_mw_per_h, unit.ramp_down_mw_per_h))
    start_mw, stop_mw = transition_limits_mw(case, unit, t)
    rising, falling = [start_mw], [stop_mw] * (t + 1 < case.periods)
    most = case.periods_in(unit.min_up_h)
    while (k := len(rising)) <= t and k + len(falling) < most:
        if (reach_mw := transition_limits_mw(case, unit, t - k)[0] + k * up_mw) >= top_mw:
            break
        rising.append(reach_mw)
    while (k := len(falling)) and t + k + 1 < case.periods and k + len(rising) < most:
        if (reach_mw := transition_limits_mw(case, unit, t + k)[1] + k * down_mw) >= top_mw:
            break
        falling.append(reach_mw)
    return rising, falling


def limit_bands(model: Model, unit: Unit, t: int, family: str, bands: Sequence[Band], reserve: bool = False) -> None:
    """Hold each band of output to what starts and stops allow (Gentile, 2017; Pan and Guan, 2016).

    A `reserve` need not ramp down to a later stop.
    """
    on, start, stop = (model[quantity, unit.name] for quantity in ("on", "start", "stop"))
    rising, falling = _trajectories_mw(model.case, unit, t, bands[-1][2]) if bands else ([], [])
    lasts = model.case.periods_in(unit.min_up_h) > 1
    for power, floor_mw, top_mw in bands:
        starting, stopping = (
            [top_mw - min(max(mw, floor_mw), top_mw) for mw in path]
            for path in (rising, falling[: 1 if reserve else None])
        )
        pairs = [(starting, stopping)]
        if not lasts and any(starting) and any(stopping):
            # It may start and stop around this one period, so the two reductions must not add up.
            pairs = [(starting, [max(stopping[0] - starting[0], 0)]), ([max(starting[0] - stopping[0], 0)], stopping)]
        for at_starts, at_stops in pairs:
            terms = [-mw * start[t - k] for k, mw in enumerate(at_starts) if mw]
            terms += [-mw * stop[t + 1 + k] for k, mw in enumerate(at_stops) if mw]
            model.program.require(family, power <= sum([(top_mw - floor_mw) * on[t], *terms]))


def add_output_limits(model: Model, unit: Unit) -> None:
    """A cost curve's segments already keep the limits at which it ends."""
    low_mw, high_mw = model.range_mw(unit.name)
    on, cost = model["on", unit.name], unit.cost_per_mwh * model.case.period_h
    p = model["p_mw", unit.name] = [model.program.variable(min(low_mw[t], 0), high_mw[t], cost) for t in model.periods]
    points = model.case.cost_curves.get(unit.name)
    for t in model.periods:
        if not points or points[0].p_mw < low_mw[t]:
            model.program.require("p_min", p[t] >= low_mw[t] * on[t])
        if (
            not points
            or points[-1].p_mw > high_mw[t]
            or points[0].p_mw > min(transition_limits_mw(model.case, unit, t))
        ):
            limit_bands(model, unit, t, "p_max", [(p[t], 0.0, high_mw[t])])
        model.injected[unit.bus, t].append(p[t])


def add_ramps(model: Model, unit: Unit) -> None:
    """The two-period ramp inequalities of Damcı-Kurt et al. (2016), where they can bind."""
    case, program = model.case, model.program
    on, start, stop, p = (model[quantity, unit.name] for quantity in ("on", "start", "stop", "p_mw"))
    low_mw, high_mw = model.range_mw(unit.name)
    up_mw, down_mw = ((ramp or inf) * case.period_h for ramp in (unit.ramp_mw_per_h, unit.ramp_down_mw_per_h))
    for t in model.periods:
        if t == 0 and (unit.initial_p_mw is None or (unit.initial_status_h or 0) < 0):
            continue
        before: Any = p[t - 1] if t else unit.initial_p_mw
        low_before, high_before = (low_mw[t - 1], high_mw[t - 1]) if t else (before, before)
        start_mw = min(transition_limits_mw(case, unit, t)[0], high_mw[t])
        stop_mw = min(transition_limits_mw(case, unit, t - 1)[1], high_before)
        stays = on[t] - start[t]
        if up_mw < high_mw[t] - low_before and unit.name not in model.reserve_within_ramps:
            program.require("ramp_up", p[t] - before <= up_mw * stays + start_mw * start[t] - low_before * stop[t])
        if down_mw < high_before - low_mw[t] or t == 0:
            fall_mw = min(down_mw, high_before)
            program.require("ramp_down", before - p[t] <= fall_mw * stays + stop_mw * stop[t] - low_mw[t] * start[t])


def add_reserve_within_ramps(model: Model, unit: Unit, t: int, reserve: Any) -> None:
    """Output plus reserve keeps the limits of starts, stops and the ramp up, as in pglib-uc."""
    on, start, stop, p = (model[quantity, unit.name] for quantity in ("on", "start", "stop", "p_mw"))
    low_mw, high_mw = model.range_mw(unit.name)
    limit_bands(model, unit, t, "reserve_within_ramps", [(p[t] + reserve, 0.0, high_mw[t])], reserve=True)
    before, low_before = (p[t - 1], low_mw[t - 1]) if t else (unit.initial_p_mw, unit.initial_p_mw)
    up_mw = (unit.ramp_mw_per_h or inf) * model.case.period_h
    if before is not None and low_before is not None and up_mw < high_mw[t] - low_before:
        start_mw = min(transition_limits_mw(model.case, unit, t)[0], high_mw[t])
        reach_mw = up_mw * (on[t] - start[t]) + start_mw * start[t] - low_before * stop[t]
        model.program.require("reserve_within_ramps", p[t] + reserve - before <= reach_mw)
