"""How far a unit's output may move from one period to the next."""

from ...scenarios.schema.derived.run_up import initial_steps
from ...scenarios.schema.equipment import Unit
from ..solver.expressions import Expression, Linear, Variable
from .output_limits import Band, limit_bands
from .variables import Model


def _override(model: Model, unit: Unit, t: int, direction: str) -> Variable:
    """A binary: whether the unit steps to a limit that lies beyond its ramp, "up" to the lowest or "down"."""
    term = (f"override_{direction}", unit.name)
    if term not in model.quantities:
        limits = model.limits(unit)
        steps_mw = limits.rise_mw if direction == "up" else limits.fall_mw
        ramp_mw = limits.ramp_up_mw if direction == "up" else limits.ramp_down_mw
        model[term] = [model.program.binary(high=int(step_mw > ramp_mw)) for step_mw in steps_mw]
    on, start, _ = model.status(unit)
    model.program.require("override", model[term][t] <= on[t] - start[t])
    return model[term][t]


def _output_before(model: Model, unit: Unit, t: int) -> tuple[Linear, float, float] | None:
    """The output before period `t`, and its limits. None where no ramp leads into that period."""
    if t > 0:
        limits = model.limits(unit)
        return model.output(unit)[t - 1], limits.low_mw[t - 1], limits.high_mw[t - 1]
    if unit.initial_p_mw is None or (unit.initial_status_h or 0) < 0 or any(initial_steps(unit, model.case.period_h)):
        return None
    return unit.initial_p_mw, unit.initial_p_mw, unit.initial_p_mw


def _limit_rise(model: Model, unit: Unit, t: int, family: str, power: Expression) -> None:
    """`power` rises by at most the ramp, or else to a lowest output that lies beyond it, and no further."""
    if (previous := _output_before(model, unit, t)) is None:
        return
    before, low_before_mw, high_before_mw = previous
    limits = model.limits(unit)
    low_mw, high_mw = limits.low_mw[t], limits.high_mw[t]
    ramp_mw = limits.ramp_up_mw
    if ramp_mw >= high_mw - low_before_mw or low_mw >= high_mw:
        return
    on, start, stop = model.status(unit)
    reach = ramp_mw * (on[t] - start[t]) + min(limits.start_mw[t], high_mw) * start[t] - low_before_mw * stop[t]
    if limits.rise_mw[t] > ramp_mw:
        override = _override(model, unit, t, "up")
        model.program.require("override", power <= high_mw * on[t] - (high_mw - low_mw) * override)
        model.program.require("override", before <= high_before_mw - (high_before_mw + ramp_mw - low_mw) * override)
        reach = reach + (limits.rise_mw[t] - ramp_mw) * override
    model.program.require(family, power - before <= reach)


def _limit_fall(model: Model, unit: Unit, t: int) -> None:
    """Output falls by at most the ramp, or else to a highest output that lies beyond it, and no further."""
    if (previous := _output_before(model, unit, t)) is None:
        return
    before, low_before_mw, high_before_mw = previous
    limits = model.limits(unit)
    low_mw, high_mw = limits.low_mw[t], limits.high_mw[t]
    ramp_mw = limits.ramp_down_mw
    # Before the horizon, no other row keeps the limit of a stop.
    if t > 0 and (ramp_mw >= high_before_mw - low_mw or low_mw >= high_mw):
        return
    on, start, stop = model.status(unit)
    p = model.output(unit)[t]
    fall_mw = min(ramp_mw, high_before_mw - min(low_mw, 0))
    reach = fall_mw * (on[t] - start[t]) + min(limits.stop_mw[t], high_before_mw) * stop[t] - low_mw * start[t]
    if limits.fall_mw[t] > ramp_mw:
        override = _override(model, unit, t, "down")
        model.program.require("override", p >= low_mw * on[t] + (high_mw - low_mw) * override)
        least_mw = min(low_before_mw, 0)
        model.program.require("override", before >= least_mw + (high_mw + ramp_mw - least_mw) * override)
        reach = reach + (limits.fall_mw[t] - ramp_mw) * override
    model.program.require("ramp_down", before - p <= reach)


def add_ramps(model: Model, unit: Unit) -> None:
    """The two-period ramp inequalities of Damcı-Kurt et al. (2016), where they can bind."""
    for t in model.periods:
        if unit.name not in model.reserve_within_ramps:
            _limit_rise(model, unit, t, "ramp_up", model.output(unit)[t])
        _limit_fall(model, unit, t)


def add_reserve_within_ramps(model: Model, unit: Unit, t: int, reserve: Linear) -> None:
    """Output plus reserve keeps the limits of starts, stops and the ramp up, as in pglib-uc."""
    power = model.output(unit)[t] + reserve
    band = Band(power, 0.0, model.limits(unit).high_mw[t])
    limit_bands(model, unit, t, "reserve_within_ramps", [band], reserve=True)
    _limit_rise(model, unit, t, "reserve_within_ramps", power)
