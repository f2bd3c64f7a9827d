"""A unit's commitment, output and ramps, in the tight three-binary form (Knueven, Ostrowski and Watson, 2020)."""

from collections.abc import Sequence
from typing import Any

from ...scenarios.schema.equipment import Unit
from .unit_limits import UnitLimits
from .variables import Model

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
    status_h, limits = unit.initial_status_h or 0.0, model.limits(unit)
    on, start, stop = [], [], []
    for t, available in enumerate(limits.available):
        on.append(
            program.binary(int(unit.must_run and available), int(available), unit.no_load_cost_per_h * case.period_h)
        )
        changes = int(t > 0 or status_h != 0)
        start.append(program.binary(0, changes))
        stop.append(program.binary(0, changes, unit.stop_cost))
        if changes:
            program.require("status", on[t] - (on[t - 1] if t else int(status_h > 0)) == start[t] - stop[t])
        if t < limits.held:
            program.require("initial_status", on[t] == int(status_h > 0))
    model["on", name], model["start", name], model["stop", name] = on, start, stop


def add_minimum_times(model: Model, unit: Unit) -> None:
    """A unit started within `min_up_h` is still on, and likewise off (Rajan and Takriti, 2005).

    An outage ends a run however short it was.
    """
    on, start, stop = (model[quantity, unit.name] for quantity in ("on", "start", "stop"))
    limits = model.limits(unit)
    for t in model.periods:
        up = max(min(limits.min_up, limits.available_for[t]), 1)
        model.program.require("min_up", sum(start[k] for k in model.window(t, up)) <= on[t])
        model.program.require("min_down", sum(stop[k] for k in model.window(t, limits.min_down)) <= 1 - on[t])


def _trajectories_mw(limits: UnitLimits, t: int, top_mw: float) -> tuple[list[float], list[float]]:
    """The highest output in period `t` after a start 0, 1, … periods ago, and before a stop 1, 2, … periods ahead.

    They end at `top_mw`, at an outage, and where the minimum up time no longer rules out a start together with a stop.
    """
    rising, falling = [limits.start_mw[t]], limits.stop_mw[t + 1 : t + 2]
    while (k := len(rising)) < limits.available_for[t] and k + len(falling) < limits.min_up:
        if (reach_mw := limits.start_mw[t - k] + sum(limits.rise_mw[t - k + 1 : t + 1])) >= top_mw:
            break
        rising.append(reach_mw)
    while (k := len(falling)) and t + k + 1 < len(limits.stop_mw) and k + len(rising) < limits.min_up:
        if (reach_mw := limits.stop_mw[t + k + 1] + sum(limits.fall_mw[t + 1 : t + k + 1])) >= top_mw:
            break
        falling.append(reach_mw)
    return rising, falling


def limit_bands(model: Model, unit: Unit, t: int, family: str, bands: Sequence[Band], reserve: bool = False) -> None:
    """Hold each band of output to what starts and stops allow (Gentile, 2017; Pan and Guan, 2016).

    A `reserve` need not ramp down to a later stop.
    """
    on, start, stop = (model[quantity, unit.name] for quantity in ("on", "start", "stop"))
    limits = model.limits(unit)
    rising, falling = _trajectories_mw(limits, t, bands[-1][2]) if bands else ([], [])
    lasts = limits.min_up > 1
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
    limits = model.limits(unit)
    low_mw, high_mw = limits.low_mw, limits.high_mw
    on, cost = model["on", unit.name], unit.cost_per_mwh * model.case.period_h
    p = model["p_mw", unit.name] = [model.program.variable(min(low_mw[t], 0), high_mw[t], cost) for t in model.periods]
    points = model.case.cost_curves.get(unit.name)
    for t in model.periods:
        if not points or points[0].p_mw < low_mw[t]:
            model.program.require("p_min", p[t] >= low_mw[t] * on[t])
        if not points or points[-1].p_mw > high_mw[t]:
            limit_bands(model, unit, t, "p_max", [(p[t], 0.0, high_mw[t])])
        model.injected[unit.bus, t].append(p[t])


def _override(model: Model, unit: Unit, t: int, direction: str) -> Any:
    """A binary: whether the unit steps to a limit that lies beyond its ramp, "up" to the lowest or "down"."""
    if (key := (f"override_{direction}", unit.name)) not in model.quantities:
        limits = model.limits(unit)
        steps_mw, ramp_mw = (limits.rise_mw, limits.up_mw) if direction == "up" else (limits.fall_mw, limits.down_mw)
        model[key] = [model.program.binary(0, int(step_mw > ramp_mw)) for step_mw in steps_mw]
    model.program.require("override", model[key][t] <= model["on", unit.name][t] - model["start", unit.name][t])
    return model[key][t]


def _before(model: Model, unit: Unit, t: int) -> tuple[Any, float, float] | None:
    """The output before period `t`, and its limits. None where no ramp leads into that period."""
    if t > 0:
        limits = model.limits(unit)
        return model["p_mw", unit.name][t - 1], limits.low_mw[t - 1], limits.high_mw[t - 1]
    if unit.initial_p_mw is None or (unit.initial_status_h or 0) < 0:
        return None
    return unit.initial_p_mw, unit.initial_p_mw, unit.initial_p_mw


def _limit_rise(model: Model, unit: Unit, t: int, family: str, power: Any) -> None:
    """`power` rises by at most the ramp, or else to a lowest output that lies beyond it, and no further."""
    if (previous := _before(model, unit, t)) is None:
        return
    on, start, stop = (model[quantity, unit.name][t] for quantity in ("on", "start", "stop"))
    (before, low_before, high_before), limits = previous, model.limits(unit)
    low_mw, high_mw = limits.low_mw[t], limits.high_mw[t]
    if limits.up_mw >= high_mw - low_before or low_mw >= high_mw:
        return
    reach_mw = limits.up_mw * (on - start) + min(limits.start_mw[t], high_mw) * start - low_before * stop
    if limits.rise_mw[t] > limits.up_mw:
        override = _override(model, unit, t, "up")
        model.program.require("override", power <= high_mw * on - (high_mw - low_mw) * override)
        model.program.require("override", before <= high_before - (high_before + limits.up_mw - low_mw) * override)
        reach_mw = reach_mw + (limits.rise_mw[t] - limits.up_mw) * override
    model.program.require(family, power - before <= reach_mw)


def _limit_fall(model: Model, unit: Unit, t: int) -> None:
    """Output falls by at most the ramp, or else to a highest output that lies beyond it, and no further."""
    if (previous := _before(model, unit, t)) is None:
        return
    on, start, stop, p = (model[quantity, unit.name][t] for quantity in ("on", "start", "stop", "p_mw"))
    (before, low_before, high_before), limits = previous, model.limits(unit)
    low_mw, high_mw = limits.low_mw[t], limits.high_mw[t]
    # Before the horizon, no other row keeps the limit of a stop.
    if t > 0 and (limits.down_mw >= high_before - low_mw or low_mw >= high_mw):
        return
    fall_mw = min(limits.down_mw, high_before - min(low_mw, 0))
    reach_mw = fall_mw * (on - start) + min(limits.stop_mw[t], high_before) * stop - low_mw * start
    if limits.fall_mw[t] > limits.down_mw:
        override = _override(model, unit, t, "down")
        model.program.require("override", p >= low_mw * on + (high_mw - low_mw) * override)
        least_mw = min(low_before, 0)
        model.program.require("override", before >= least_mw + (high_mw + limits.down_mw - least_mw) * override)
        reach_mw = reach_mw + (limits.fall_mw[t] - limits.down_mw) * override
    model.program.require("ramp_down", before - p <= reach_mw)


def add_ramps(model: Model, unit: Unit) -> None:
    """The two-period ramp inequalities of Damcı-Kurt et al. (2016), where they can bind."""
    for t in model.periods:
        if unit.name not in model.reserve_within_ramps:
            _limit_rise(model, unit, t, "ramp_up", model["p_mw", unit.name][t])
        _limit_fall(model, unit, t)


def add_reserve_within_ramps(model: Model, unit: Unit, t: int, reserve: Any) -> None:
    """Output plus reserve keeps the limits of starts, stops and the ramp up, as in pglib-uc."""
    power = model["p_mw", unit.name][t] + reserve
    limit_bands(model, unit, t, "reserve_within_ramps", [(power, 0.0, model.limits(unit).high_mw[t])], reserve=True)
    _limit_rise(model, unit, t, "reserve_within_ramps", power)
